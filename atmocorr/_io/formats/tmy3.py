"""Reader for NREL's TMY3 files, and for real years in the same format.

The format is described in Wilcox and Marion (2008), NREL/TP-581-43156.
"""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from atmocorr._io.formats.layout import Layout, read_metadata_numbers
from atmocorr._io.table import Header, Row, Table, is_number, name_key

_FIRST_COLUMNS = ["datemmddyyyy", "timehhmm"]
_STATION_FIELDS = {"zone": 3, "latitude": 4, "longitude": 5, "elevation": 6}
_MENTIONS_TYPICAL_YEAR = re.compile(r"typical|\btmy", re.IGNORECASE)


def recognises(table: Table) -> bool:
    return _find_header_rows(table) is not None


def _find_header_rows(table: Table) -> tuple[Row, Row] | None:
    """Return the station row and the row of column names, or None."""
    for row in table.head[:20]:
        if [name_key(cell) for cell in row.cells[:2]] == _FIRST_COLUMNS:
            return (station, row) if (station := find_station_row(table, row)) else None
    return None


def find_station_row(table: Table, header_row: Row) -> Row | None:
    """Return the row with the station's number, name, state, time zone and position, or None."""
    above = reversed(table.head[: table.head.index(header_row)])
    return next((row for row in above if is_number(row.cell(4))), None)


def layout(table: Table) -> Layout:
    header_rows = _find_header_rows(table)
    assert header_rows
    return station_layout(table, *header_rows)


def matches_provider(keys: Collection[str], meta: Mapping[str, Any]) -> bool:
    return "USAF" in meta or "ghisource" in keys


def apply_conventions(file_layout: Layout, meta: Mapping[str, Any]) -> Layout:
    """Return the layout of TMY3 data read by pvlib.

    pvlib keeps the file's units, missing-value codes and timestamps.
    """
    return replace(
        file_layout, has_missing_value_codes=True, label="end", modelled=True, broadband_aod=True
    )


def station_layout(table: Table, station: Row, header_row: Row) -> Layout:
    """Return the layout of a file that starts with a TMY3 station row.

    Each timestamp is the end of an hour, in local standard time.
    """
    position = read_metadata_numbers(table, station, _STATION_FIELDS)
    return Layout(
        table.name,
        table,
        Header(header_row.cells[: header_row.width], header_row.line),
        has_missing_value_codes=True,
        name=station.cell(1),
        zone=position.pop("zone", None),
        position=position,
        label="end",
        modelled=True,
        broadband_aod=True,
        typical_year=bool(_MENTIONS_TYPICAL_YEAR.search(station.text)),
    )
