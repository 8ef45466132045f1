"""Chosen columns of a regular table of any length, read piece by piece."""

import io
from collections import Counter
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Any, Literal

import numpy as np
import pandas as pd

from atmocorr._conditions.screening import RowCount
from atmocorr._errors import warn
from atmocorr._io.table.blocks import is_cut
from atmocorr._io.table.numbers import (
    decimal_marks,
    is_number,
    looks_cut,
    parse_numbers,
    without_codes,
)
from atmocorr._io.table.splitting import SPACES, Row, is_summary, is_value, split_rows
from atmocorr._io.table.tables import OTHER_TABLE, Header, Table, holds_values, name_key
from atmocorr._io.table.text import pieces

_TOO_FEW = "incomplete row"
_TOO_MANY = "row with too many cells"
_UNREADABLE = "unreadable number"
_MOST_ASIDES = 10_000
_LAST_BYTES = 2**18  # Of a piece: where to look for a row of totals.
_NO_VALUE = ("", "N/A", "NA", "NaN", "NAN", "nan")  # Rarer spellings are read row by row.


@dataclass(frozen=True, eq=False)
class Columns:
    """What was read, on an index of line numbers, and what was not.

    ``asides`` are rows of text among the data, such as a second header: they are not counted.
    """

    frame: pd.DataFrame
    rows: RowCount
    asides: tuple[Row, ...]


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
    """Read the columns at these positions, under these labels, from the rows below a header.

    Missing numbers are NaN. Rows that are cut short, too long or hold an unreadable number are
    left out and counted; if there are many, that is an error.
    In the ``optional`` columns an unreadable number is NaN and costs no row. If over a tenth of
    one is unreadable it is left out of the frame, and ``each`` sees it as all NaN.
    ``each`` turns each batch's numbers into fewer columns, so that only those are held.
    """
    # The lines above may have kept their decimal points when a spreadsheet changed the data's.
    below = {cell for row in table.head if row.line > header.line for cell in row.cells[:200]}
    table = replace(table, marks=decimal_marks(below) or table.marks)
    reader = _Reader(table, header, numbers, text or {}, _usual_width(table, header), optional)
    frame, cells = reader.read(each)
    rows, asides = reader.count_rows(len(frame)), tuple(reader.asides)
    if unused := reader.unused_columns(len(frame)):
        if each:  # It may have worked their readable cells into other columns.
            frame, _ = reader.read(each, blank=unused)
            unused = [label for label in unused if label in frame and frame[label].isna().all()]
        frame = frame.drop(columns=unused)
    for label in reader.text:
        codes, distinct = pd.factorize(cells[label])
        merged, names = pd.factorize(np.array([cell.strip() for cell in distinct], dtype=object))
        column = pd.Categorical.from_codes(merged[codes], pd.Index(names, dtype=object))
        frame[label] = pd.Series(column, frame.index).astype(text_type)
    return Columns(frame, rows, asides)


def _usual_width(table: Table, header: Header) -> int:
    """Return how many cells a whole row has: a header can name more columns than any row fills."""
    widths = [len(row.cells) for row in table.head if row.line > header.line and holds_values(row)]
    return Counter(widths).most_common(1)[0][0] if len(widths) > 2 else len(header.names)


@dataclass
class _Reader:
    """Reads a table piece by piece, and keeps count of what is wrong with its rows and cells."""

    table: Table
    header: Header
    numbers: Mapping[Hashable, int]
    text: Mapping[Hashable, int]
    width: int
    optional: Collection[Hashable]
    faults: Counter[str] = field(default_factory=Counter)
    examples: dict[str, tuple[int, str]] = field(default_factory=dict)
    unreadable: Counter[Hashable] = field(default_factory=Counter)
    first_unreadable: dict[Hashable, tuple[int, str]] = field(default_factory=dict)
    asides: list[Row] = field(default_factory=list)

    def read(
        self, each: Callable[[pd.DataFrame], pd.DataFrame] | None, blank: Collection[Hashable] = ()
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Return the numbers, with NaN in the ``blank`` columns, and the text."""
        numbers, texts = [], []
        for values, cells in self._batches():
            if len(values):
                for label in blank:
                    values[label] = np.nan
                numbers.append(each(values) if each else values)
                texts.append(cells)
        if not numbers:
            return pd.DataFrame(), pd.DataFrame()
        return pd.concat(numbers).rename_axis("line"), pd.concat(texts)

    def count_rows(self, kept: int) -> RowCount:
        """Tell which rows were left out, or stop if they are many."""
        rows = RowCount(kept + self.faults.total(), dict(self.faults))
        if self.faults.total() > max(2, rows.read / 10) or (self.faults and not kept):
            reason, number = self.faults.most_common(1)[0]
            line, cause = self.examples[reason]
            share = f"{number:,} of {rows.read:,}"
            raise self.table.error(f"{cause} ({share} rows are like this)", line)
        if not kept:
            raise self.table.error("has column names but no rows of data")
        for reason, (line, cause) in self.examples.items():
            warn("dropped", self._at(line), f"{cause}; {self.faults[reason]:,} such left out")
        return rows

    def unused_columns(self, kept: int) -> list[Hashable]:
        """Tell of the unreadable cells in optional columns, and return those that have too many."""
        unused = [label for label, number in self.unreadable.items() if number > kept / 10]
        for label, (line, cause) in self.first_unreadable.items():
            where, share = self._at(line), f"{self.unreadable[label]:,} of {kept:,} cells"
            if label in unused:
                warn("unused", where, f"{cause} ({share} are like this); the column was not used")
            else:
                warn("dropped", where, f"{cause}; {share} of that column were taken as missing")
        return unused

    def _batches(self) -> Iterator[tuple[pd.DataFrame, pd.DataFrame]]:
        for first, piece in pieces(self.table.source):
            if (above := self.header.line + 1 - first) > 0:
                first, piece = first + above, b"".join(piece.split(b"\n", above)[above:])
            yield self._read_regular(first, piece) or self._read_rows(first, piece)

    def _is_regular(self, piece: bytes) -> bool:
        """Count the cells of every line, since pandas would pad a short row and trim a long one."""
        mark, named = self.table.delimiter.encode(), len(self.header.names)
        if self.table.delimiter == SPACES or self.width < max(named, 2):
            return False
        if not piece.endswith(b"\n") or (mark == b"," and piece.endswith(b";\n")):
            return False
        outline = piece.translate(None, bytes(range(256)).translate(None, mark + b'"\n'))
        lines, beyond_names = len(outline) // self.width, mark * (self.width - named)
        if beyond_names and piece.count(beyond_names + b"\n") != lines:
            return False
        return outline == (mark * (self.width - 1) + b"\n") * lines

    def _read_regular(self, first: int, piece: bytes) -> tuple[pd.DataFrame, pd.DataFrame] | None:
        """Read a piece with pandas, or return None if any of its rows needs a closer look."""
        if not self.numbers or not self._is_regular(piece):
            return None
        numbers, text = list(self.numbers.values()), list(self.text.values())
        cells = pd.read_csv(
            io.BytesIO(piece),
            sep=self.table.delimiter,
            decimal="," if self.table.marks == {","} else ".",
            header=None,
            usecols=sorted({*numbers, *text}),
            dtype=dict.fromkeys(text, object),
            keep_default_na=False,
            na_values={place: _NO_VALUE for place in numbers if place not in text},
            skip_blank_lines=False,
            low_memory=False,
        )
        if any(dtype.kind not in "if" for dtype in cells.dtypes[numbers]):
            return None
        values = without_codes(cells[numbers].to_numpy(dtype=float))
        if not self.table.marks and (values % 1 > 0).any():
            return None  # 1.010 may be a thousand and ten.
        last_lines = piece[-_LAST_BYTES:].decode(errors="replace").split("\n")[-11:]
        labels = (line.partition(self.table.delimiter)[0] for line in last_lines)
        if np.isnan(values).all(axis=1).any() or any(map(is_summary, labels)):
            return None  # There may be notes, totals, or rows of bare separators.
        lines = np.arange(first, first + len(cells))
        return (
            pd.DataFrame(values, lines, list(self.numbers), copy=False),
            cells[text].set_axis(list(self.text), axis="columns"),
        )

    def _read_rows(self, first: int, piece: bytes) -> tuple[pd.DataFrame, pd.DataFrame]:
        rows = [row for row in split_rows(first, piece, self.table.delimiter) if self._fits(row)]
        unended = rows and rows[-1].line == first + piece.count(b"\n")
        if unended:
            self._check_end(rows)
        values = np.empty((len(rows), len(self.numbers)))
        good = np.ones(len(rows), dtype=bool)
        for column, (label, place) in enumerate(self.numbers.items()):
            cells = [row.cell(place) for row in rows]
            values[:, column], unreadable = parse_numbers(cells, self.table.marks)
            for position in np.flatnonzero(unreadable):
                line, cause = rows[position].line, self._cause(cells[position], place)
                if label in self.optional:
                    self.unreadable[label] += 1
                    self.first_unreadable.setdefault(label, (line, cause))
                elif good[position]:
                    self._fault(_UNREADABLE, line, cause)
                    good[position] = False
        rows = list(compress(rows, good))
        text = {label: [row.cell(place) for row in rows] for label, place in self.text.items()}
        return (
            pd.DataFrame(values[good], np.array([row.line for row in rows]), list(self.numbers)),
            pd.DataFrame(text, dtype=object),
        )

    def _at(self, line: int) -> str:
        return f"{self.table.name}, line {line}"

    def _fits(self, row: Row) -> bool:
        named = len(self.header.names)
        below_data = row.line > self.header.line + 2
        # A line of prose may hold a comma and a year.
        prose = row.width == 2 < named and row.cells[0].count(" ") > 2
        if (below_data and is_summary(row.cells[0])) or prose or not any(map(is_value, row.cells)):
            self._set_aside(row)
        elif len(row.cells) < min(self.width, named):
            self._fault(
                _TOO_FEW, row.line, f"the row stops after {len(row.cells)} of {named} cells"
            )
        elif row.width > named:
            cause = f"the row has {row.width} cells under {named} column names"
            if self.table.delimiter == ",":
                cause += " (decimal commas need quotes, or semicolons between cells)"
            self._fault(_TOO_MANY, row.line, cause)
        else:
            return True
        return False

    def _set_aside(self, row: Row) -> None:
        """Pass over a row of text, unless it gives the columns below it other meanings."""
        names, cells = self.header.names, row.cells[: row.width]
        ours, theirs = ([name_key(t.partition(" [")[0]) for t in each] for each in (names, cells))
        # A name may have been joined by its unit from the row below.
        same = theirs == ours and all(
            map(str.startswith, map(name_key, names), map(name_key, cells))
        )
        if not same and 2 * len(set(theirs) & set(ours) - {""}) >= max(len(set(ours)), 3):
            raise self.table.error(OTHER_TABLE, row.line)
        if len(self.asides) < _MOST_ASIDES:
            self.asides.append(row)

    def _check_end(self, rows: list[Row]) -> None:
        """Take out a last line without a line end if it is surely cut, or warn if it may be."""
        last, above, place = rows[-1], rows[-200:-1], len(rows[-1].cells) - 1
        if place not in {*self.numbers.values(), *self.text.values()}:
            return
        shorter = sum(looks_cut(last.cell(place), [row.cell(place)]) for row in above)
        if above and is_cut(last, above):
            self._fault(_TOO_FEW, rows.pop().line, "the file seems cut short in its last number")
        elif 2 * shorter >= len(above):
            warn(
                "doubtful",
                self._at(last.line),
                f"ends without a line end in {last.cell(place)!r}; check that this value is not "
                "cut short",
            )

    def _cause(self, cell: str, place: int) -> str:
        problem = "is not a number"
        if is_number(cell):
            problem = "has an unclear decimal mark; a spreadsheet may have taken it for thousands"
        return f"{cell[:40]!r} under {self.header.names[place]!r} {problem}"

    def _fault(self, reason: str, line: int, cause: str) -> None:
        self.faults[reason] += 1
        self.examples.setdefault(reason, (line, cause))
