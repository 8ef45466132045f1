"""Read a small table that has no fixed layout, as blocks of numeric rows with text above them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from atmocorr._conditions.columns import Array, Mask
from atmocorr._io.table import limits
from atmocorr._io.table.numbers import is_missing, is_number, looks_truncated, parse_numbers
from atmocorr._io.table.splitting import Row, is_summary, is_value, split_rows
from atmocorr._io.table.tables import Table
from atmocorr._io.table.text import text_chunks


@dataclass(frozen=True, eq=False)
class Block:
    """Consecutive rows of numbers, and the rows of text ``above`` them.

    ``values`` has one row for each of ``rows``. It is NaN where a cell is missing or holds text,
    and ``is_text`` is True for the text cells. ``cut`` is the file's last line, if that line was
    dropped because it is truncated.
    """

    above: tuple[Row, ...]
    rows: tuple[Row, ...]
    values: Array
    is_text: Mask
    cut: Row | None = None


def read_blocks(table: Table) -> list[Block]:
    """Return the blocks of a table, from top to bottom.

    A row is numeric if it starts with a number, a date or a time, or if most of its cells are
    numbers. So a header of wavelengths is the first row of a block, but a metadata line such as
    ``gain,2`` is text.
    """
    rows, has_line_ending = _read_all_rows(table)
    sections: list[tuple[list[Row], list[Row]]] = [([], [])]
    for row in rows:
        if _is_numeric_row(row) and not (sections[-1][1] and is_summary(row.cells[0])):
            sections[-1][1].append(row)
        elif sections[-1][1]:
            sections.append(([row], []))
        else:
            sections[-1][0].append(row)
    last_rows = sections[-1][1]
    cut = (
        last_rows.pop()
        if not has_line_ending
        and len(last_rows) > 1
        and is_truncated_row(last_rows[-1], last_rows[-200:-1])
        else None
    )
    return [
        _parse_block(table, above, numbers, cut if numbers is last_rows else None)
        for above, numbers in sections
        if numbers
    ]


def is_truncated_row(row: Row, above: Sequence[Row]) -> bool:
    """Return whether a last line that has no line ending looks truncated, given the rows above."""
    if len(row.cells) < min(len(other.cells) for other in above):
        return True
    position = len(row.cells) - 1
    column = [other.cell(position) for other in above]
    return looks_truncated(row.cells[position], column) and (
        bool(row.cells[position]) or all(column)
    )


def _read_all_rows(table: Table) -> tuple[list[Row], bool]:
    """Return every row of a table, and whether the file ends with a line ending."""
    rows: list[Row] = []
    size, has_line_ending = 0, True
    for first_line, chunk in text_chunks(table.source):
        size += len(chunk)
        limits.check_size(table.name, size, limits.SMALL_FILE_BYTES)
        rows += split_rows(first_line, chunk, table.delimiter)
        has_line_ending = not chunk[chunk.rfind(b"\n") + 1 :].strip()
    return rows, has_line_ending


def _is_numeric_row(row: Row) -> bool:
    filled = [cell for cell in row.cells[:50] if not is_missing(cell)]
    numbers = sum(map(is_number, filled))
    if not numbers:
        return False
    if is_value(filled[0]):
        return len(filled) <= 2 or any(map(is_value, filled[1:]))
    return numbers > 2 and 2 * numbers > len(filled)


def _parse_block(table: Table, above: list[Row], rows: list[Row], cut: Row | None) -> Block:
    width = max(row.width for row in rows)
    limits.check_size(table.name, width * len(rows), limits.SMALL_FILE_BYTES)
    columns = [parse_numbers([row.cell(i) for row in rows], table.marks) for i in range(width)]
    values, is_text = (np.column_stack(part) for part in zip(*columns, strict=True))
    return Block(tuple(above), tuple(rows), values, is_text, cut)
