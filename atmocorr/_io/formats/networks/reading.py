"""Pass a station's file to pvlib's reader, and apply the network's quality flags."""

import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import pandas as pd

from atmocorr._errors import counted, warn
from atmocorr._io.formats.layout import Layout
from atmocorr._io.table import Row, Table, is_data_row

_Result = TypeVar("_Result")


def read_with_pvlib(
    table: Table, network: str, reader: Callable[[Path], _Result], lines: Sequence[str]
) -> _Result:
    """Return what a pvlib reader gives for these lines of a file.

    The reader gets a plain copy, because the file may be compressed or have another encoding.
    """
    with tempfile.TemporaryDirectory(prefix="atmocorr-") as folder:
        copy = Path(folder) / "station.txt"
        copy.write_text("".join(f"{line}\n" for line in lines), "ascii", errors="replace")
        try:
            return reader(copy)
        except (ArithmeticError, LookupError, NameError, TypeError, ValueError) as error:
            cause = str(error).partition("\n")[0].partition(". ")[0][:200]
            raise table.error(
                f"pvlib cannot read this {network} file ({cause}). Use the file as it was "
                "downloaded",
                code="damaged-file",
            ) from error


def complete_rows(table: Table, first_line: int, width: int) -> list[Row]:
    """Return the data rows from a line onwards that have ``width`` cells, with decimal points.

    pvlib would fill a short row with NaN, and shift the columns of a long one.
    """
    rows: list[Row] = []
    others: list[Row] = []
    for row in table.rows():
        if row.line >= first_line:
            is_complete = row.width <= width <= len(row.cells) and row.cells[1].isdecimal()
            (rows if is_complete else others).append(row)
    if others:
        first = others[0]
        cause = (
            f"the row has {counted(first.width, 'cell')}, but this format has {width}"
            if first.width != width and is_data_row(first)
            else "the line is not a row of data"
        )
        if len(others) > max(2, len(rows) / 10):
            raise table.error(
                f"{cause}. {counted(len(others), 'row is', 'rows are')} unreadable", first.line
            )
        warn(
            "rows-dropped",
            f"{table.name}, line {first.line}",
            f"{cause}. Unreadable rows that were dropped: {len(others):,}",
        )
    if not rows:
        raise table.error("the file has no data rows", code="empty-file")
    if "," in table.marks:
        return [Row(row.line, tuple(c.replace(",", ".") for c in row.cells)) for row in rows]
    return rows


def drop_flagged_values(file_layout: Layout, flag_columns: Mapping[str, str]) -> Layout:
    """Replace each value whose quality flag is not zero by NaN.

    ``flag_columns`` maps the name of a column to the name of its flag column.
    """
    frame = file_layout.body
    assert isinstance(frame, pd.DataFrame)
    counts = []
    for name, flag in flag_columns.items():
        if name in frame and flag in frame:
            is_flagged = pd.to_numeric(frame[flag], errors="coerce").gt(0) & frame[name].notna()
            if is_flagged.any():
                frame = frame.assign(**{name: frame[name].mask(is_flagged)})
                counts.append(f"{is_flagged.sum():,} of {name}")
    if counts:
        warn(
            "values-dropped",
            file_layout.source,
            f"values that failed the network's quality checks were dropped: {', '.join(counts)}",
        )
    return replace(file_layout, body=frame)
