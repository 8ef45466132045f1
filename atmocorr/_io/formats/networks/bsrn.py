"""Reader for the station-to-archive files of the Baseline Surface Radiation Network (BSRN).

Each timestamp is the start of an averaging interval, in UTC.
"""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from itertools import dropwhile
from typing import Any

import pvlib
from pvlib.iotools.bsrn import BSRN_LR0100_COL_SPECS

from atmocorr._io.formats.layout import Layout, frame_layout, map_provider_columns
from atmocorr._io.formats.networks.reading import read_with_pvlib
from atmocorr._io.table import Table, read_text

_FIRST_RECORD = re.compile(r"\*[CU]0001")
# Record 0100 has the irradiance. Each of its time steps has two lines, with this many numbers.
_BASIC_RECORD = "0100"
_NUMBERS_PER_LINE = (10, 11)


def recognises(table: Table) -> bool:
    return any(_FIRST_RECORD.fullmatch(row.text) for row in table.head[:10])


def layout(table: Table) -> Layout:
    lines = read_text(table.source).rstrip().split("\n")
    _check_field_widths(table, lines)
    lines = list(dropwhile(lambda line: not _FIRST_RECORD.match(line), lines))
    data, meta = read_with_pvlib(table, "BSRN", pvlib.iotools.read_bsrn, lines)
    if data.empty:
        raise table.error(
            f"this BSRN file has no record {_BASIC_RECORD}, which holds the irradiance",
            code="missing-column",
        )
    file_layout = replace(
        frame_layout(data, table.name),
        name=f"BSRN {meta['station identification number']}",
        position={
            "latitude": meta["latitude"],
            "longitude": meta["longitude"],
            "elevation": meta["altitude"],
        },
    )
    return apply_conventions(file_layout, meta)


def _check_field_widths(table: Table, lines: list[str]) -> None:
    """Raise an error if a line of the basic record is shifted. pvlib would cut its numbers."""
    record, first = "", 0
    for number, line in enumerate(lines, 1):
        if line.startswith("*"):
            record, first = line[2:6], number + 1
        elif record == _BASIC_RECORD:
            fields = [line[start:end].strip() for start, end in BSRN_LR0100_COL_SPECS]
            position = (number - first) % 2
            numbers = fields[2 * position :][: _NUMBERS_PER_LINE[position]]
            if numbers != line.split():
                raise table.error(
                    "the numbers in this line are not at the positions that the BSRN format "
                    "requires. Use the file as it was downloaded",
                    number,
                    code="damaged-file",
                )


def matches_provider(keys: Collection[str], meta: Mapping[str, Any]) -> bool:
    return "latitude_bsrn" in meta or {"ghistd", "lwdstd"} <= set(keys)


def apply_conventions(file_layout: Layout, meta: Mapping[str, Any]) -> Layout:
    """Return the layout of BSRN data read by pvlib."""
    file_layout = map_provider_columns(file_layout, {"pressure": ("pressure", "hPa")})
    return replace(file_layout, label="start")
