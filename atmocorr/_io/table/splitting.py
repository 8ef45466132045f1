"""Detect the delimiter of a text table, and split its lines into cells."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from atmocorr._io.table.numbers import is_number

SPACES = " "

_TIMESTAMP = re.compile(
    r"(?:\d{1,4}[-/:.]\w{1,4}|\d\d? [^\W\d]{3,9}\.? \d{4}|[^\W\d]{3,9}\.? \d\d?,? \d{4})"
    r"(?:[-/:. T+]++\w{1,9}+){0,8}(?:(?<=:\d\d:\d\d),\d+)?"
)
_SPACE_SEPARATED_CELL = re.compile(r'"([^"]*)"|(\S+(?:\s+(?:\([^()]*\)|\[[^\[\]]*\]))?)')
_QUOTED_WHOLE_LINE = re.compile(r'"((?:[^"]|"")*+)"[;\t]*')
_TEXT_BETWEEN_DELIMITERS = re.compile(r"[^;\t|]+")
# The second pattern is AERONET's "-999." after a spreadsheet saved it with a comma.
_DECIMAL_COMMA = re.compile(r"[^,].*[^,]|-9{3,},")
_SUMMARY_ROW_LABEL = re.compile(
    r"(?:(?:grand )?totals?|sum|mean|average|median|min|max):?", re.IGNORECASE
)
_MAX_LINES_PER_CELL = 5
_SAMPLE_SIZE = 10_000


@dataclass(frozen=True, slots=True)
class Row:
    """A line that is not blank: its line number, and its cells without surrounding spaces."""

    line: int
    cells: tuple[str, ...]

    @property
    def text(self) -> str:
        """The non-empty cells joined by spaces, for searching the metadata above a table."""
        return " ".join(filter(None, self.cells))

    @property
    def width(self) -> int:
        """The number of cells up to the last filled one."""
        end = len(self.cells)
        while end and not self.cells[end - 1]:
            end -= 1
        return end

    def cell(self, position: int) -> str:
        """Return a cell, or an empty one beyond the row's end."""
        return self.cells[position] if position < len(self.cells) else ""


def is_value(cell: str) -> bool:
    """Return whether a cell is a number, a date or a time."""
    return is_number(cell) or (len(cell) < 50 and bool(_TIMESTAMP.fullmatch(cell)))


def is_summary(label: str) -> bool:
    """Return whether a row's first cell is a label such as "Total" or "Mean"."""
    return bool(_SUMMARY_ROW_LABEL.fullmatch(label.strip()))


def find_delimiter(lines: Sequence[str]) -> str:
    """Return the delimiter that the data rows among these lines use."""
    lines = [_unquote_whole_line(line)[:_SAMPLE_SIZE].strip(" ") for line in lines]
    # Trailing semicolons are only padding from a spreadsheet.
    lines = [line if ";" in line.rstrip(";") else line.rstrip(";") for line in lines]
    lines = [line for line in lines if _is_data_line(line)] or lines
    if 2 * sum(map(_is_space_separated, lines)) > len(lines):
        return SPACES
    # clevercsv does not know values such as "-999," or "Jun 13, 2020", and would split them.
    lines = [_TEXT_BETWEEN_DELIMITERS.sub(_replace_value_with_zero, line) for line in lines]
    sample = "\n".join(lines[-(_SAMPLE_SIZE // max([1, *map(len, lines)])) :])
    candidates = [mark for mark in ",;\t|" if mark in sample] or [","]
    if len(candidates) == 1:
        return candidates[0]
    from clevercsv import Detector  # It is slow to import, and most files have only one candidate.

    dialect = Detector().detect(sample, delimiters=candidates, method="consistency")
    return (dialect and dialect.delimiter) or candidates[-1]


def _replace_value_with_zero(cell: re.Match[str]) -> str:
    """Return "0" in place of a number or a date, so that its commas are not seen as delimiters."""
    return "0" if cell[0] != cell.string and is_value(cell[0].strip()) else cell[0]


def _is_data_line(line: str) -> bool:
    words = re.findall(r'[^\s,;|"]+', line[:500])
    return len(words) > 1 and 3 * sum(map(is_value, words)) >= len(words)


def _is_space_separated(line: str) -> bool:
    """Return whether a line holds values that are separated by spaces."""
    words = line[:2000].split()
    if "\t" in line or not 2 * sum(map(is_value, words)) >= len(words) > 1:
        return False
    words_with_delimiters = [word for word in words if any(mark in word for mark in ",;|")]
    if all(_DECIMAL_COMMA.fullmatch(word) and is_number(word) for word in words_with_delimiters):
        return True
    # If spaces separate numbers and the other delimiters do not, those are part of a note.
    spaced = any(is_number(one) and is_number(other) for one, other in pairwise(words))
    return spaced and not any(is_number(cell.strip('" ')) for cell in re.split("[,;|]", line))


def _unquote_whole_line(line: str) -> str:
    """Remove the quotes that a spreadsheet adds when it treats a whole line as one cell."""
    if line.startswith('"') and (whole := _QUOTED_WHOLE_LINE.fullmatch(line)):
        return whole[1].replace('""', '"')
    return line


def split(line: str, delimiter: str) -> list[str]:
    """Return the cells of a line.

    If the delimiter is a space, a unit in brackets stays with the name before it.
    """
    if delimiter == ",":
        line = line.rstrip(";")  # Padding from a spreadsheet that splits at semicolons.
    if '"' not in line and delimiter != SPACES:
        return list(map(str.strip, line.split(delimiter)))
    if delimiter == SPACES:
        if not any(mark in line for mark in '"(['):
            return line.split()
        return [(quoted or word).strip() for quoted, word in _SPACE_SEPARATED_CELL.findall(line)]
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        cells = line.split(delimiter)
    if len(cells) == 1 and delimiter in cells[0] and cells[0] != line:
        return split(cells[0], delimiter)
    return [cell.strip() for cell in cells]


def split_rows(first_line: int, chunk: bytes, delimiter: str) -> Iterator[Row]:
    """Yield the rows in a chunk of text. ``first_line`` is the number of its first line."""
    lines = chunk.decode(errors="replace").split("\n")
    for position, line in enumerate(lines):
        if line.count('"') % 2 and f'{delimiter}"' in delimiter + line:
            line = _join_multiline_cell(lines, position, delimiter)
        if line and any(cells := split(line, delimiter)):
            yield Row(first_line + position, tuple(cells))


def _join_multiline_cell(lines: list[str], start: int, delimiter: str) -> str:
    """Return the lines of a multi-line quoted cell as one line, and blank them in ``lines``.

    If the quote is not closed, the first line is returned unchanged.
    """
    for end in range(start + 1, min(start + _MAX_LINES_PER_CELL, len(lines))):
        if lines[end].count('"') % 2:
            if f'"{delimiter}' not in lines[end] + delimiter:
                break
            joined = " ".join(lines[start : end + 1])
            lines[start + 1 : end + 1] = [""] * (end - start)
            return joined
    return lines[start]
