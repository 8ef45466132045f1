"""Open a table: read its first rows, and find its delimiter, decimal mark and column names."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from atmocorr._codes import ErrorCode
from atmocorr._errors import InputError
from atmocorr._files import PathLike
from atmocorr._io.table.numbers import decimal_marks, parse_number
from atmocorr._io.table.sources import Source, as_source, open_contained_files
from atmocorr._io.table.splitting import Row, find_delimiter, is_value, split_rows
from atmocorr._io.table.text import text_chunks

_MAX_HEAD_LINES = 400
SECOND_TABLE_MESSAGE = (
    "a second table with other columns or units starts here. Split the file in two"
)
_HEAD_BYTES = 100_000
_MIN_HEAD_LINES = 20


@dataclass(frozen=True)
class Table:
    """A file of rows and cells.

    Only ``head``, the first few hundred rows, is held in memory. ``marks`` are the decimal marks
    (point or comma) that those rows use.
    """

    source: Source
    delimiter: str
    marks: frozenset[str]
    head: tuple[Row, ...]

    @property
    def name(self) -> str:
        return self.source.name

    @cached_property
    def data_lines(self) -> frozenset[int]:
        """The line numbers of the rows of ``head`` that certainly hold data, and not names."""
        return frozenset(
            row.line for row in self.head if any(map(is_value, row.cells[1:3])) and is_data_row(row)
        )

    def rows(self) -> Iterator[Row]:
        """Yield every row that is not blank, as text."""
        for first_line, chunk in text_chunks(self.source):
            yield from split_rows(first_line, chunk, self.delimiter)

    def number(self, cell: str) -> float | None:
        """Return a cell's number, NaN if it is missing, or None if it is text."""
        return parse_number(cell, self.marks)

    def error(
        self, message: str, line: int | None = None, *, code: ErrorCode = "invalid-value"
    ) -> InputError:
        """Return an `InputError` whose message starts with the file name and any line number."""
        return InputError(f"{self.name}{f', line {line}' if line else ''}: {message}", code=code)


@dataclass(frozen=True)
class Header:
    """A table's column names, and the line number at which the header ends.

    If another table follows in the file, ``end`` is the number of its first line.
    """

    names: tuple[str, ...]
    line: int
    end: int | None = None


def open_table(file: PathLike | Source) -> Table:
    """Open a text table or a workbook. It may be compressed, or the only file in a zip archive."""
    source = as_source(file)
    if source.member is None and source.path.suffix.lower() == ".zip":
        with open_contained_files([source]) as archive_files:
            if len(archive_files) == 1 and archive_files[0].member is not None:
                source = archive_files[0]
    start = _first_lines(source)
    lines = [line for line in start.decode(errors="replace").split("\n") if line.strip()]
    delimiter = find_delimiter(lines[-30:])
    head = tuple(split_rows(1, start, delimiter))
    if not head:
        raise InputError(f"{source.name}: the file is empty", code="empty-file")
    cells = {cell for row in head for cell in row.cells[:200]}
    return Table(source, delimiter, decimal_marks(cells), head)


def _first_lines(source: Source) -> bytes:
    start = b""
    for _, chunk in text_chunks(source):
        start += chunk
        if len(start) > _HEAD_BYTES and start.count(b"\n") > _MIN_HEAD_LINES:
            break
    leading_whitespace = len(start) - len(start.lstrip())
    count = min(
        max(
            start.count(b"\n", leading_whitespace, leading_whitespace + _HEAD_BYTES),
            _MIN_HEAD_LINES,
        ),
        _MAX_HEAD_LINES,
    )
    return start[:leading_whitespace] + b"\n".join(
        start[leading_whitespace:].split(b"\n", count + 1)[: count + 1]
    )


def find_header(table: Table, score: Callable[[Sequence[str]], int]) -> Header | None:
    """Return the first row with the highest ``score`` as the header, or None if no row scores.

    ``score`` counts the column names that the caller recognises in a row. Text above the header is
    ignored. A row of units below the header is added to the names, as ``name [unit]``.
    """
    scores = [0 if row.line in table.data_lines else score(row.cells) for row in table.head]
    if max(scores) <= 0:
        return None
    position = scores.index(max(scores))
    row, below = table.head[position], table.head[position + 1 : position + 2]
    if any(
        _is_header_above_data(table.head[earlier:position], scores[earlier])
        for earlier in range(position)
    ):
        raise table.error(SECOND_TABLE_MESSAGE, row.line, code="inconsistent-inputs")
    names = [row.cells[0].lstrip("#% "), *row.cells[1 : row.width]]
    if table.delimiter == " " and not names[0]:
        del names[0]  # The first cell was only a comment sign.
    if below and _is_unit_row(below[0]):
        units = (below[0].cell(place).strip("[]() -") for place in range(len(names)))
        names = [f"{n} [{unit}]" if unit else n for n, unit in zip(names, units, strict=True)]
        return Header(tuple(names), below[0].line)
    return Header(tuple(names), row.line)


def _is_header_above_data(rows: Sequence[Row], score: int) -> bool:
    """Return whether the first row is a header with data rows below it.

    A metadata section can look similar: one line of keys and one line of values.
    """
    needed = 1 if score > 5 else 3
    below = rows[1 : 1 + needed]
    return (
        score > 1
        and len(below) == needed
        and all(row.width > 2 and is_data_row(row) for row in below)
    )


def is_data_row(row: Row) -> bool:
    """Return whether at least a third of a row's filled cells are numbers, dates or times."""
    filled = [cell for cell in row.cells[:30] if cell]
    min_values = max(math.ceil(len(filled) / 3), 1)
    return len(list(islice(filter(is_value, filled), min_values))) == min_values


def _is_unit_row(row: Row) -> bool:
    return len(row.cells) > 1 and not any(is_value(cell) and cell != "1" for cell in row.cells)


def name_key(name: str) -> str:
    """Return a name in lower case with letters and digits only, for comparing spellings."""
    return re.sub(r"[\W_]+", "", name.casefold().replace("\u03bc", "u"))
