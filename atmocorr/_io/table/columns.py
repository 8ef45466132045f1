"""Read selected columns of a regular table of any length, one chunk at a time."""

import io
from collections import Counter
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Any, Literal

import numpy as np
import pandas as pd

from atmocorr._conditions.screening import RowCount
from atmocorr._errors import counted, warn
from atmocorr._io.table.blocks import is_truncated_row
from atmocorr._io.table.numbers import (
    decimal_marks,
    is_number,
    looks_truncated,
    mask_missing_codes,
    parse_numbers,
)
from atmocorr._io.table.splitting import SPACES, Row, is_summary, is_value, split_rows
from atmocorr._io.table.tables import SECOND_TABLE_MESSAGE, Header, Table, is_data_row, name_key
from atmocorr._io.table.text import text_chunks

_REASON_TOO_FEW_CELLS = "incomplete row"
_REASON_TOO_MANY_CELLS = "row with too many cells"
_REASON_UNREADABLE_NUMBER = "unreadable number"
_MAX_TEXT_ROWS = 10_000
_TOTALS_SEARCH_BYTES = (
    2**18
)  # A row of totals is searched for in this many bytes at the end of a chunk.
# Other spellings of a missing value are handled by the row-by-row parser.
_COMMON_MISSING_VALUES = ("", "N/A", "NA", "NaN", "NAN", "nan")


@dataclass(frozen=True, eq=False)
class Columns:
    """The values that were read, indexed by line number, and the count of dropped rows.

    ``text_rows`` are rows of text among the data, such as a repeated header. They are not counted.
    """

    frame: pd.DataFrame
    rows: RowCount
    text_rows: tuple[Row, ...]


def read_columns(
    table: Table,
    header: Header,
    numbers: Mapping[Any, int],
    text: Mapping[Any, int] | None = None,
    *,
    optional: Collection[Any] = (),
    each: Callable[[pd.DataFrame], pd.DataFrame] | None = None,
    text_type: Literal["object", "category"] = "object",
) -> Columns:
    """Read columns from the rows below a header.

    ``numbers`` and ``text`` map each output label to a column position. A missing number is NaN. A
    row that is too short, is too long or has an unreadable number is dropped and counted. Many such
    rows are an error.

    In an ``optional`` column, an unreadable number becomes NaN and the row is kept. If more than a
    tenth of such a column is unreadable, the column is dropped, and ``each`` receives it as all
    NaN.

    ``each`` is applied to the numbers of every chunk. It reduces them to fewer columns, which saves
    memory.
    """
    if header.end is not None:
        table = replace(table, head=tuple(row for row in table.head if row.line < header.end))
    # A spreadsheet may change the decimal mark in the data but not in the lines above the header.
    below = {cell for row in table.head if row.line > header.line for cell in row.cells[:200]}
    table = replace(table, marks=decimal_marks(below) or table.marks)
    reader = _ColumnReader(
        table, header, numbers, text or {}, _usual_row_width(table, header), optional
    )
    frame, cells = reader.read(each)
    rows, asides = reader.count_rows(len(frame)), tuple(reader.text_rows)
    if unused := reader.unused_columns(len(frame)):
        if each:  # Read again, because `each` may have used the dropped columns to compute others.
            frame, _ = reader.read(each, blank=unused)
            unused = [label for label in unused if label in frame and frame[label].isna().all()]
        frame = frame.drop(columns=unused)
    for label in reader.text:
        codes, distinct = pd.factorize(cells[label])
        merged, names = pd.factorize(np.array([cell.strip() for cell in distinct], dtype=object))
        column = pd.Categorical.from_codes(merged[codes], pd.Index(names, dtype=object))
        frame[label] = pd.Series(column, frame.index).astype(text_type)
    return Columns(frame, rows, asides)


def _usual_row_width(table: Table, header: Header) -> int:
    """Return the usual number of cells in a data row. The header may have more columns."""
    below = [row for row in table.head if row.line > header.line]
    if {len(row.cells) for row in below} == {len(header.names)}:
        return len(header.names)
    widths = [len(row.cells) for row in below if is_data_row(row)]
    return Counter(widths).most_common(1)[0][0] if len(widths) > 2 else len(header.names)


@dataclass
class _ColumnReader:
    """A reader that parses a table in chunks, and counts its invalid rows and cells."""

    table: Table
    header: Header
    numbers: Mapping[Hashable, int]
    text: Mapping[Hashable, int]
    width: int
    optional: Collection[Hashable]
    dropped_rows: Counter[str] = field(default_factory=Counter)
    examples: dict[str, tuple[int, str]] = field(default_factory=dict)
    unreadable: Counter[Hashable] = field(default_factory=Counter)
    first_unreadable: dict[Hashable, tuple[int, str]] = field(default_factory=dict)
    text_rows: list[Row] = field(default_factory=list)

    def read(
        self,
        transform: Callable[[pd.DataFrame], pd.DataFrame] | None,
        blank: Collection[Hashable] = (),
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Return the numeric columns and the text columns. The ``blank`` columns are set to NaN."""
        numbers, texts = [], []
        for values, cells in self._parse_chunks():
            if len(values):
                for label in blank:
                    values[label] = np.nan
                numbers.append(transform(values) if transform else values)
                texts.append(cells)
        if not numbers:
            return pd.DataFrame(), pd.DataFrame()
        return pd.concat(numbers).rename_axis("line"), pd.concat(texts)

    def count_rows(self, kept: int) -> RowCount:
        """Return the row count and warn about dropped rows. Raise an error if many were dropped."""
        rows = RowCount(kept + self.dropped_rows.total(), dict(self.dropped_rows))
        if self.dropped_rows.total() > max(2, rows.read / 10) or (self.dropped_rows and not kept):
            reason, number = self.dropped_rows.most_common(1)[0]
            line, cause = self.examples[reason]
            share = f"{number:,} of {counted(rows.read, 'row')}"
            raise self.table.error(
                f"{cause}. The same kind of problem occurs in {share}",
                line,
                code="invalid-value",
            )
        if not kept:
            raise self.table.error("the table has column names but no data rows", code="empty-file")
        for reason, (line, cause) in self.examples.items():
            warn(
                "rows-dropped",
                self._file_and_line(line),
                f"{cause}. Rows dropped for this reason: {self.dropped_rows[reason]:,}",
            )
        return rows

    def unused_columns(self, kept: int) -> list[Hashable]:
        """Warn about unreadable cells in optional columns. Return the columns with too many."""
        unused = [label for label, number in self.unreadable.items() if number > kept / 10]
        for label, (line, cause) in self.first_unreadable.items():
            location, share = (
                self._file_and_line(line),
                f"{self.unreadable[label]:,} of {counted(kept, 'cell')}",
            )
            if label in unused:
                warn(
                    "column-unused",
                    location,
                    f"{cause}. The column was not used, because {share} are unreadable",
                )
            else:
                warn(
                    "values-dropped",
                    location,
                    f"{cause}. In that column, {share} were treated as missing",
                )
        return unused

    def _parse_chunks(self) -> Iterator[tuple[pd.DataFrame, pd.DataFrame]]:
        """Yield the numeric columns and the text columns of each chunk below the header."""
        for first_line, chunk in text_chunks(self.table.source):
            if (above := self.header.line + 1 - first_line) > 0:
                first_line, chunk = first_line + above, b"".join(chunk.split(b"\n", above)[above:])
            if self.header.end is not None:
                if (count := self.header.end - first_line) <= 0:
                    return
                chunk = b"".join(chunk.splitlines(keepends=True)[:count])
            yield self._parse_with_pandas(first_line, chunk) or self._parse_row_by_row(
                first_line, chunk
            )

    def _has_regular_rows(self, chunk: bytes) -> bool:
        """Return whether every line of a chunk has the same, expected number of cells.

        pandas cannot check this, because it pads a short row and trims a long one.
        """
        delimiter, header_width = self.table.delimiter.encode(), len(self.header.names)
        if self.table.delimiter == SPACES or self.width < max(header_width, 2):
            return False
        if not chunk.endswith(b"\n") or (delimiter == b"," and chunk.endswith(b";\n")):
            return False
        separators = chunk.translate(None, bytes(range(256)).translate(None, delimiter + b'"\n'))
        lines, extra_delimiters = (
            len(separators) // self.width,
            delimiter * (self.width - header_width),
        )
        if extra_delimiters and chunk.count(extra_delimiters + b"\n") != lines:
            return False
        return separators == (delimiter * (self.width - 1) + b"\n") * lines

    def _parse_with_pandas(
        self, first_line: int, chunk: bytes
    ) -> tuple[pd.DataFrame, pd.DataFrame] | None:
        """Parse a chunk quickly with pandas, or return None if it must be parsed row by row."""
        if not self.numbers or not self._has_regular_rows(chunk):
            return None
        numbers, text = list(self.numbers.values()), list(self.text.values())
        cells = pd.read_csv(
            io.BytesIO(chunk),
            sep=self.table.delimiter,
            decimal="," if self.table.marks == {","} else ".",
            header=None,
            usecols=sorted({*numbers, *text}),
            dtype=dict.fromkeys(text, object),
            keep_default_na=False,
            na_values={
                column_position: _COMMON_MISSING_VALUES
                for column_position in numbers
                if column_position not in text
            },
            skip_blank_lines=False,
            low_memory=False,
        )
        if any(dtype.kind not in "if" for dtype in cells.dtypes[numbers]):
            return None
        values = mask_missing_codes(cells[numbers].to_numpy(dtype=float))
        if not self.table.marks and (values % 1 > 0).any():
            return None  # The point may be a thousands separator: 1.010 may mean 1010.
        last_lines = chunk[-_TOTALS_SEARCH_BYTES:].decode(errors="replace").split("\n")[-11:]
        labels = (line.partition(self.table.delimiter)[0] for line in last_lines)
        if np.isnan(values).all(axis=1).any() or any(map(is_summary, labels)):
            return None  # The chunk may contain notes, totals or rows of only delimiters.
        lines = np.arange(first_line, first_line + len(cells))
        return (
            pd.DataFrame(values, lines, list(self.numbers), copy=False),
            cells[text].set_axis(list(self.text), axis="columns"),
        )

    def _parse_row_by_row(self, first_line: int, chunk: bytes) -> tuple[pd.DataFrame, pd.DataFrame]:
        rows = [
            row
            for row in split_rows(first_line, chunk, self.table.delimiter)
            if self._accept_data_row(row)
        ]
        lacks_line_ending = rows and rows[-1].line == first_line + chunk.count(b"\n")
        if lacks_line_ending:
            self._check_truncated_last_row(rows)
        values = np.empty((len(rows), len(self.numbers)))
        is_readable = np.ones(len(rows), dtype=bool)
        for column, (label, column_position) in enumerate(self.numbers.items()):
            cells = [row.cell(column_position) for row in rows]
            values[:, column], unreadable = parse_numbers(cells, self.table.marks)
            for position in np.flatnonzero(unreadable):
                line, cause = (
                    rows[position].line,
                    self._describe_unreadable_cell(cells[position], column_position),
                )
                if label in self.optional:
                    self.unreadable[label] += 1
                    self.first_unreadable.setdefault(label, (line, cause))
                elif is_readable[position]:
                    self._record_dropped_row(_REASON_UNREADABLE_NUMBER, line, cause)
                    is_readable[position] = False
        rows = list(compress(rows, is_readable))
        text = {
            label: [row.cell(column_position) for row in rows]
            for label, column_position in self.text.items()
        }
        return (
            pd.DataFrame(
                values[is_readable], np.array([row.line for row in rows]), list(self.numbers)
            ),
            pd.DataFrame(text, dtype=object),
        )

    def _file_and_line(self, line: int) -> str:
        return f"{self.table.name}, line {line}"

    def _accept_data_row(self, row: Row) -> bool:
        """Return whether a row is a complete data row. Otherwise record why it is not."""
        header_width = len(self.header.names)
        below_data = row.line > self.header.line + 2
        # A sentence with a comma and a year can look like two cells of data.
        prose = row.width == 2 < header_width and row.cells[0].count(" ") > 2
        if (below_data and is_summary(row.cells[0])) or prose or not any(map(is_value, row.cells)):
            self._record_text_row(row)
        elif len(row.cells) < min(self.width, header_width):
            self._record_dropped_row(
                _REASON_TOO_FEW_CELLS,
                row.line,
                f"the row has only {len(row.cells)} of {header_width} cells",
            )
        elif row.width > header_width:
            cause = (
                f"the row has {row.width} cells, but the header has "
                f"{counted(header_width, 'column name')}"
            )
            if self.table.delimiter == "," and "." not in self.table.marks:
                cause += (
                    " (if the numbers have decimal commas, quote them or separate cells with "
                    "semicolons)"
                )
            self._record_dropped_row(_REASON_TOO_MANY_CELLS, row.line, cause)
        else:
            return True
        return False

    def _record_text_row(self, row: Row) -> None:
        """Record a row of text. Raise an error if it is the header of a different table."""
        names, cells = self.header.names, row.cells[: row.width]
        header_keys, row_keys = (
            [name_key(cell.partition(" [")[0]) for cell in line] for line in (names, cells)
        )
        # The header's names may include units that came from the row below them.
        same = row_keys == header_keys and all(
            map(str.startswith, map(name_key, names), map(name_key, cells))
        )
        shared = set(row_keys) & set(header_keys) - {""}
        starts_alike = len(cells) > 1 and row_keys[0] == header_keys[0] in ("time", "date")
        if not same and (
            2 * len(shared) >= max(len(set(header_keys)), 3)
            or (starts_alike and row.line > self.header.line + 2)
        ):
            raise self.table.error(SECOND_TABLE_MESSAGE, row.line, code="inconsistent-inputs")
        if len(self.text_rows) < _MAX_TEXT_ROWS:
            self.text_rows.append(row)

    def _check_truncated_last_row(self, rows: list[Row]) -> None:
        """Drop a last line that is clearly truncated, or warn if it may be truncated."""
        last, above, column_position = rows[-1], rows[-200:-1], len(rows[-1].cells) - 1
        if column_position not in {*self.numbers.values(), *self.text.values()}:
            return
        shorter = sum(
            looks_truncated(last.cell(column_position), [row.cell(column_position)])
            for row in above
        )
        if above and is_truncated_row(last, above):
            self._record_dropped_row(
                _REASON_TOO_FEW_CELLS,
                rows.pop().line,
                "the last number in the file seems to be truncated",
            )
        elif 2 * shorter >= len(above):
            warn(
                "file-truncated",
                self._file_and_line(last.line),
                f"the file ends with {last.cell(column_position)!r} and no line ending. Check "
                "that this value is complete",
            )

    def _describe_unreadable_cell(self, cell: str, column_position: int) -> str:
        problem = "is not a number"
        if is_number(cell):
            problem = "has an ambiguous decimal mark, which could also be a thousands separator"
        return f"the value {cell[:40]!r} in column {self.header.names[column_position]!r} {problem}"

    def _record_dropped_row(self, reason: str, line: int, cause: str) -> None:
        self.dropped_rows[reason] += 1
        self.examples.setdefault(reason, (line, cause))
