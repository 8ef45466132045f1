"""Reader for the archival files of the University of Oregon's SRML network.

A column's name is a data element number: three digits for the quantity, and one character for the
instrument. The timestamps are in UTC-8, and pvlib moves them to the start of each interval.
"""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd
import pvlib
from pvlib.iotools.srml import VARIABLE_MAP

from atmocorr._errors import warn
from atmocorr._io.formats.layout import Layout, frame_layout
from atmocorr._io.formats.networks.reading import complete_rows, read_with_pvlib
from atmocorr._io.table import Row, Table

# The station number and the year, then each element number with a zero above its flag column.
_HEADER = re.compile(r"\d{5} (?:19|20)\d\d(?: \d{3}\w 0)+")
_FLAG_KEY = re.compile(r"(?:ghi|dni|dhi|100|201|300)\wflag")
_QUANTITIES = ("ghi", "dni", "dhi", "temp_air", "temp_dew", "relative_humidity", "wind_speed")


def recognises(table: Table) -> bool:
    return _find_header_row(table) is not None


def _find_header_row(table: Table) -> Row | None:
    return next((row for row in table.head[:10] if _HEADER.fullmatch(row.text)), None)


def layout(table: Table) -> Layout:
    header = _find_header_row(table)
    assert header
    rows = complete_rows(table, header.line + 1, header.width)
    lines = ["\t".join(row.cells[: header.width]) for row in (header, *rows)]
    data = read_with_pvlib(table, "SRML", pvlib.iotools.read_srml, lines)
    # pvlib subtracts the difference of the first two times from every time.
    hours, minutes = divmod(int(rows[0].cells[1]), 100)
    start = data.index[0]
    subtracted = start.normalize() + pd.Timedelta(hours=hours, minutes=minutes) - start
    if subtracted != data.index.to_series().diff().median():
        raise table.error(
            "the first two rows are not one time step apart, so pvlib cannot read the timestamps "
            "of this SRML file. Use the file as it was downloaded",
            rows[0].line,
            code="invalid-time",
        )
    return apply_conventions(
        replace(frame_layout(data, table.name), name=f"SRML {header.cells[0]}"), {}
    )


def matches_provider(keys: Collection[str], meta: Mapping[str, Any]) -> bool:
    return any(map(_FLAG_KEY.fullmatch, keys))


def apply_conventions(file_layout: Layout, meta: Mapping[str, Any]) -> Layout:
    """Return the layout of SRML data read by pvlib. Each quantity's first instrument is used."""
    quantity_columns = {}
    for element, name in VARIABLE_MAP.items():
        pattern = re.compile(rf"(?:{element}|{name}_)\w")
        columns = list(filter(pattern.fullmatch, file_layout.header.names))
        if columns and name in _QUANTITIES:
            quantity_columns[name], *others = columns
            if others:
                warn(
                    "column-unused",
                    file_layout.source,
                    f"several instruments measure {name}. The default is {columns[0]!r}. To use "
                    f"another, give `columns={{{name!r}: {others[0]!r}}}`",
                )
    return replace(file_layout, quantity_columns=quantity_columns, label="start")
