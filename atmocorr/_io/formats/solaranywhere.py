"""Reader for SolarAnywhere's native format, which starts with a TMY3 station line.

SolarAnywhere also supplies files in TMY3 format, which the `tmy3` module reads.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import pvlib

from atmocorr._io.formats import tmy3
from atmocorr._io.formats.layout import (
    Cells,
    Layout,
    find_header_row,
    map_provider_columns,
    parse_interval_label,
)
from atmocorr._io.table import AmbiguousDates, Row, Table
from atmocorr._io.table.clock import TableTimes, read_table_times

_LOCAL_TIME = "ObservationTime(LST)"
_PROVIDER_COLUMNS = {
    column_name: (name, "")
    for column_name, name in pvlib.iotools.solaranywhere.VARIABLE_MAP.items()
    if not name.endswith("_clear")
}


def matches_provider(keys: Collection[str], meta: Mapping[str, Any]) -> bool:
    has_metadata = "time_resolution" in meta or "Averaging Method" in meta
    return "observationtime" in keys and (has_metadata or "dataversion" in keys)


def recognises(table: Table) -> bool:
    return _find_header_rows(table) is not None


def _find_header_rows(table: Table) -> tuple[Row, Row] | None:
    header_row = find_header_row(table, lambda keys, meta: "observationtime" in keys)
    station = header_row and tmy3.find_station_row(table, header_row)
    return (station, header_row) if station and header_row else None


def layout(table: Table) -> Layout:
    header_rows = _find_header_rows(table)
    assert header_rows
    file_layout = tmy3.station_layout(table, *header_rows)
    return replace(
        file_layout,
        quantity_columns={"date": _LOCAL_TIME},
        clock=_read_timestamps,
        label=parse_interval_label(header_rows[0].text.partition("Averaging Method")[2]) or "end",
    )


def apply_conventions(file_layout: Layout, meta: Mapping[str, Any]) -> Layout:
    """Return the layout of SolarAnywhere data read by pvlib.

    From the web service, ObservationTime is the middle of a time step. In a file it is the end,
    unless the metadata say otherwise.
    """
    from_file = _LOCAL_TIME in file_layout.header.names
    label = parse_interval_label(meta.get("Averaging Method", "end" if from_file else "middle"))
    return replace(map_provider_columns(file_layout, _PROVIDER_COLUMNS), label=label, modelled=True)


def _read_timestamps(cells: Cells, date_order: str | None) -> TableTimes:
    """Return the timestamps. Ambiguous dates are read with the month first."""
    try:
        return read_table_times(cells.frame, cells.columns, cells.source, date_order)
    except AmbiguousDates:
        return read_table_times(cells.frame, cells.columns, cells.source, "mdy")
