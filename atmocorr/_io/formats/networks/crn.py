"""Reader for the five-minute files of the U.S. Climate Reference Network (CRN).

Each timestamp is the end of an averaging interval, in UTC.
"""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import pvlib
from pvlib.iotools.crn import HEADERS, VARIABLE_MAP, WIDTHS

from atmocorr._io.formats.layout import Layout, frame_layout, map_provider_columns
from atmocorr._io.formats.networks.reading import (
    complete_rows,
    drop_flagged_values,
    read_with_pvlib,
)
from atmocorr._io.table import Row, Table

# The station number, then the date and time in UTC and in local standard time.
_ROW_START = re.compile(r"\d{4,5}(?: (?:19|20)\d{6} \d{1,4}){2} ")
_PROVIDER_COLUMNS = {"SOLAR_RADIATION": ("ghi", ""), "WIND_1_5": ("wind_speed", "")}
_FLAG_COLUMNS = {
    "SOLAR_RADIATION": "SR_FLAG",
    "RELATIVE_HUMIDITY": "RH_FLAG",
    "WIND_1_5": "WIND_FLAG",
}


def recognises(table: Table) -> bool:
    return _find_first_row(table) is not None


def _find_first_row(table: Table) -> Row | None:
    return next(
        (
            row
            for row in table.head[:10]
            if row.width == len(HEADERS) and _ROW_START.match(row.text)
        ),
        None,
    )


def layout(table: Table) -> Layout:
    first = _find_first_row(table)
    assert first
    lines = []
    for row in complete_rows(table, first.line, len(HEADERS)):
        # pvlib reads fixed-width fields, and an editor may have changed the spacing.
        line = "".join(cell.ljust(width) for cell, width in zip(row.cells, WIDTHS, strict=False))
        if len(line) > sum(WIDTHS):
            raise table.error("a value is too long for a CRN file", row.line, code="damaged-file")
        lines.append(line)
    data = read_with_pvlib(table, "CRN", pvlib.iotools.read_crn, lines)
    return apply_conventions(
        replace(frame_layout(data, table.name), name=f"CRN {first.cells[0].zfill(5)}"), {}
    )


def matches_provider(keys: Collection[str], meta: Mapping[str, Any]) -> bool:
    return {"wbanno", "crxvn"} <= set(keys)


def apply_conventions(file_layout: Layout, meta: Mapping[str, Any]) -> Layout:
    """Return the layout of CRN data read by pvlib."""
    renamed = {VARIABLE_MAP[name]: VARIABLE_MAP[flag] for name, flag in _FLAG_COLUMNS.items()}
    file_layout = drop_flagged_values(file_layout, _FLAG_COLUMNS | renamed)
    return replace(map_provider_columns(file_layout, _PROVIDER_COLUMNS), label="end")
