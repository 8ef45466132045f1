"""Reader for the tables of NREL's Measurement and Instrumentation Data Center (MIDC).

The name of the time column is the station's standard time zone. A raw file gives the year, the day
of the year and the time as HHMM. Other files have a date column, and are read as plain tables.
"""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import pvlib
from pvlib.iotools.midc import MIDC_VARIABLE_MAP, TZ_MAP

from atmocorr._io.formats import plain
from atmocorr._io.formats.layout import Layout, frame_layout, map_provider_columns
from atmocorr._io.formats.networks.reading import complete_rows, read_with_pvlib
from atmocorr._io.table import Row, Table, is_data_row, name_key, stated_zone
from atmocorr._io.table.column_names import quantity_of

_ZONE = re.compile("[pmceh]st")
_PYRHELIOMETERS = ("dni_chp1", "dni_nip")
# pvlib's names for each station's instruments. It takes the temperature of one station's
# pyrheliometer for the air temperature.
_PROVIDER_COLUMNS = {
    column_name: ("dni" if name in _PYRHELIOMETERS else name, "")
    for station in MIDC_VARIABLE_MAP.values()
    for column_name, name in station.items()
    if not column_name.startswith("CHP1 Temp")
} | dict.fromkeys(_PYRHELIOMETERS, ("dni", ""))


def recognises(table: Table) -> bool:
    return _find_header_row(table) is not None


def _find_header_row(table: Table) -> Row | None:
    return next((row for row in table.head[:20] if _is_raw(row) or _has_date_column(row)), None)


def _is_raw(row: Row) -> bool:
    year, day, time = (name_key(row.cell(position)) for position in (1, 2, 3))
    return (year, day) == ("year", "doy") and bool(_ZONE.fullmatch(time))


def _has_date_column(row: Row) -> bool:
    return name_key(row.cell(0)) == "datemmddyyyy" and bool(_ZONE.fullmatch(name_key(row.cell(1))))


def layout(table: Table) -> Layout:
    header = _find_header_row(table)
    assert header
    if _is_raw(header):
        file_layout, time_column = _raw_layout(table, header), header.cells[3].upper()
    else:
        file_layout, time_column = plain.layout_from_header_row(table, header), header.cells[1]
    zone = stated_zone(time_column) or TZ_MAP.get(time_column.upper())
    file_layout = map_provider_columns(file_layout, {time_column: ("time", "")})
    return apply_conventions(replace(file_layout, zone=zone), {})


def _raw_layout(table: Table, header: Row) -> Layout:
    """Return the layout of a raw file. Its rows may end with cells that have no column name."""
    below = [row.width for row in table.head if row.line > header.line and is_data_row(row)]
    width = max(header.width, max(set(below), key=below.count, default=0))
    names = ["", "Year", "DOY", header.cells[3].upper(), *header.cells[4 : header.width]]
    rows = [row.cells[: header.width] for row in complete_rows(table, header.line + 1, width)]
    lines = ["\t".join(cells) for cells in (names, *rows)]
    reader = partial(pvlib.iotools.read_midc, raw_data=True, sep="\t")
    return frame_layout(read_with_pvlib(table, "MIDC", reader, lines), table.name)


def matches_provider(keys: Collection[str], meta: Mapping[str, Any]) -> bool:
    return any(map(_ZONE.fullmatch, keys)) and ("doy" in keys or "date" in keys)


def apply_conventions(file_layout: Layout, meta: Mapping[str, Any]) -> Layout:
    """Return the layout with pvlib's choice of instrument for each quantity that has no column."""
    recognised = set(map(quantity_of, file_layout.header.names))
    return map_provider_columns(
        file_layout,
        {name: column for name, column in _PROVIDER_COLUMNS.items() if column[0] not in recognised},
    )
