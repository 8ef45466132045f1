"""Read every row and column of the user's table, and write it back with further columns."""

import re
from itertools import islice

import numpy as np
import pandas as pd

from atmocorr._files import PathLike
from atmocorr._io.formats.layout import Layout
from atmocorr._io.table import Header, Table
from atmocorr._io.table.numbers import parse_numbers
from atmocorr._io.table.writing import write_csv_chunks

_ROWS_PER_CHUNK = 50_000
_IDENTIFIER = re.compile(r"0\d+|\d{16,}")


def whole_table(layout: Layout) -> pd.DataFrame:
    """Return the rows below the header, indexed like `Cells`. A file's cells are kept as text."""
    if isinstance(layout.body, pd.DataFrame):
        return layout.body.set_axis(pd.RangeIndex(1, len(layout.body) + 1))
    rows = (row for row in layout.body.rows() if row.line > layout.header.line)
    chunks = []
    while chunk := {row.line: row.cells for row in islice(rows, _ROWS_PER_CHUNK)}:
        chunks.append(pd.DataFrame(list(chunk.values()), list(chunk), dtype=object))
    table, names = pd.concat(chunks), _written_names(layout.body, layout.header)
    filled = [position for position in table.columns[len(names) :] if table[position].any()]
    width = max([len(names) - 1, *filled]) + 1
    table = table.reindex(columns=range(width)).astype(object)
    return table.where(table.notna(), "").set_axis([*names, *[""] * (width - len(names))], axis=1)


def _written_names(table: Table, header: Header) -> tuple[str, ...]:
    """Return the column names without those that the reader made up for unnamed columns."""
    for row in table.head:
        if row.line == header.line and len(row.cells) > 1 and row.cells[1:] == header.names[1:]:
            return row.cells
    return header.names


def with_numbers(table: pd.DataFrame, layout: Layout) -> pd.DataFrame:
    """Convert each column of a file's `whole_table` to numbers, if it has no other text.

    Identifiers stay text if a number would lose their leading zeros or their last digits.
    """
    if isinstance(layout.body, Table):
        table = table.copy(deep=False)
        for position in range(table.shape[1]):
            cells = table.iloc[:, position].tolist()
            # The first rows are enough to reject a column of timestamps, which is slow to parse.
            if not parse_numbers(cells[:100], layout.body.marks)[1].all():
                numbers, is_text = parse_numbers(cells, layout.body.marks)
                if not is_text.any() and not any(map(_IDENTIFIER.fullmatch, set(cells))):
                    table.isetitem(position, _with_missing_codes(numbers, cells))
    return table


def _with_missing_codes(numbers: np.ndarray, cells: list[str]) -> np.ndarray:
    """Restore codes such as -9999, which the parser treats as missing."""
    gaps = np.flatnonzero(np.isnan(numbers))
    written = pd.Series([cells[row].replace(",", ".") for row in gaps], dtype=object)
    numbers[gaps] = pd.to_numeric(written, errors="coerce")
    return numbers


def write_like(path: PathLike, table: pd.DataFrame, layout: Layout) -> None:
    """Write a CSV file. It has semicolons and decimal commas if the input has decimal commas."""
    decimal_commas = isinstance(layout.body, Table) and layout.body.marks == {","}
    chunks = (table.iloc[i : i + _ROWS_PER_CHUNK] for i in range(0, len(table), _ROWS_PER_CHUNK))
    write_csv_chunks(path, chunks, decimal_commas=decimal_commas)
