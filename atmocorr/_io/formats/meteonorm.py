"""Reader for Meteonorm's hourly export for PVsyst.

The file has a site name, a position, monthly means, and then hourly rows with no column names.
"""

from functools import partial

import pandas as pd

from atmocorr._errors import InputError, counted
from atmocorr._io.formats.layout import Cells, Layout
from atmocorr._io.table import Header, Row, Table, is_number, parse_number
from atmocorr._io.table.clock import TableTimes

_COLUMN_NAMES = ("GHI", "DHI", "Temperature (C)", "Wind speed (m/s)")
_YEAR_BY_ROW_COUNT = {8760: "2001", 8784: "2004"}


def recognises(table: Table) -> bool:
    return _find_header_rows(table) is not None


def _split_header_line(row: Row) -> list[str]:
    """Return the fields of a header line. Header lines use commas, even if the data rows do not."""
    return row.cells[0].split(",") if row.width == 1 else list(row.cells[: row.width])


def _find_header_rows(table: Table) -> tuple[Row, Row, Row] | None:
    """Return the site name row, the position row and the last row of monthly means, or None."""
    for index, (name, position_row) in enumerate(
        zip(table.head[:10], table.head[1:], strict=False)
    ):
        fields, below = _split_header_line(position_row), table.head[index + 2 : index + 9]
        if name.width == 1 and 5 <= len(fields) < 12 and all(map(is_number, fields[:5])):
            months = [row for row in below if len(_split_header_line(row)) == 12]
            if months and months[0] is below[0] and below[-1].width == len(_COLUMN_NAMES):
                return name, position_row, months[-1]
    return None


def layout(table: Table) -> Layout:
    """Return the layout of a Meteonorm file.

    The file counts longitude and time zone as positive to the west.
    """
    header_rows = _find_header_rows(table)
    assert header_rows
    name, position_row, last = header_rows
    latitude, degrees_west, elevation, hours_west, minutes = (
        parse_number(field, frozenset(".,")) or 0.0
        for field in _split_header_line(position_row)[:5]
    )
    return Layout(
        table.name,
        table,
        Header(_COLUMN_NAMES, last.line),
        name=name.text,
        position={"latitude": latitude, "longitude": -degrees_west, "elevation": elevation},
        zone=0.0 - hours_west,
        clock=partial(_read_timestamps, minutes=minutes),
        label="middle",
        typical_year=True,
    )


def _read_timestamps(cells: Cells, date_order: str | None, minutes: float) -> TableTimes:
    """Return the middle of each row's hour.

    Row n is centred ``minutes`` after hour n of the year. A value of -30 means that the row's
    interval ends at hour n.
    """
    if (count := len(cells.frame)) not in _YEAR_BY_ROW_COUNT:
        raise InputError(
            f"{cells.source}: the file has {counted(count, 'readable row')}, but a year has 8,760. "
            "Meteonorm rows have no timestamps, so every row is needed. Export the file again",
            code="damaged-file",
        )
    ends = pd.date_range(f"{_YEAR_BY_ROW_COUNT[count]}-01-01 01:00", periods=count, freq="h")
    return TableTimes(ends + pd.Timedelta(minutes=minutes), has_years=False)
