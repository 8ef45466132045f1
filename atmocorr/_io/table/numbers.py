"""Parse numbers with a decimal point or comma, thousands separators, and missing-value codes."""

import math
import re
from collections.abc import Iterable, Sequence
from itertools import filterfalse

import numpy as np
import pandas as pd

from atmocorr._conditions.columns import Array, Mask

MISSING_CODES: tuple[float, ...] = (
    -999.0,
    -999.9,
    -999.99,
    -999.999,
    -9999.0,
    -9999.9,
    -9999.99,
    -99999.0,
)
MISSING_CODES += (-6999.0, -7999.0)  # Campbell Scientific's data loggers write these.

# NetCDF files and data loggers mark missing values with numbers larger than this.
_FILL_VALUE_THRESHOLD = 1e30
_MISSING_VALUE_TEXT = re.compile(
    r"|[-+]?(?:nan|inf|infinity)|n/?a|n\.a\.|<na>|null|none|nil|missing|nd|[-\u2013\u2014.?*]+"
    r"|#(?:n/a|nv|[a-z/0]+[!?])|-?1\.#[a-z]+0*",
    re.IGNORECASE,
)
_PLAIN_NUMBER = re.compile(
    r"[-+]?(?:\d+([.,])?\d*|([.,])\d+)(?:[ed][-+]?\d+)?", re.IGNORECASE | re.ASCII
)
_CERTAIN_DECIMAL_POINT = re.compile(r"-?\d{1,20}\.(?:\d{4,20}|\d\d?)", re.ASCII)
_ACCOUNTING_NEGATIVE = re.compile(r"\((\d++[.,][\d.,]+)\)|(\d++[.,][\d.,]+)-")
_NUMBER_WITH_THOUSANDS = re.compile(
    r"[-+]?[1-9]\d{0,2}([,.' ])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?", re.ASCII
)
_FOUR_DIGITS_WITH_SEPARATOR = re.compile(r"-?[1-9]([.,])\d{3}")
_INTEGER_BELOW_1000 = re.compile(r"-?\d{1,3}")


def _normalise_number_text(cell: str) -> str:
    """Return a cell without a leading apostrophe or a percent sign, and with a plain minus sign."""
    text = cell.strip().replace("\u2212", "-").removeprefix("'").removesuffix("%").rstrip()
    if text.endswith((")", "-")) and (negative := _ACCOUNTING_NEGATIVE.fullmatch(text)):
        return f"-{negative[1] or negative[2]}"
    return text


def is_number(cell: str) -> bool:
    """Return whether a cell is a number, with either a decimal point or a decimal comma."""
    if len(cell) < 100 and _PLAIN_NUMBER.fullmatch(cell):
        return True
    text = _normalise_number_text(cell)
    return len(text) < 100 and bool(
        _PLAIN_NUMBER.fullmatch(text) or _NUMBER_WITH_THOUSANDS.fullmatch(text)
    )


def is_missing(cell: str) -> bool:
    """Return whether a cell is empty, a word for a missing value, or a spreadsheet error."""
    return bool(_MISSING_VALUE_TEXT.fullmatch(cell.strip()))


def decimal_marks(cells: Iterable[str]) -> frozenset[str]:
    """Return the decimal marks (point or comma) that these cells certainly use.

    ``0,5`` shows a decimal comma. ``1,234`` does not, because its comma may separate thousands.
    """
    cells = list(cells)
    # Most cells need no closer look.
    others = list(filterfalse(_CERTAIN_DECIMAL_POINT.fullmatch, cells))
    marks = {"."} if len(others) < len(cells) else set()
    for text in map(_normalise_number_text, others):
        if len(text) >= 100:
            continue
        if grouped := _NUMBER_WITH_THOUSANDS.fullmatch(text):
            marks.add(grouped[2])
        elif plain := _PLAIN_NUMBER.fullmatch(text):
            marks.add(plain[1] or plain[2])
    return frozenset(marks - {None})


def parse_number(cell: str, marks: frozenset[str] = frozenset(".")) -> float | None:
    """Return a cell's number, NaN if it is missing, or None if it is not a number.

    ``marks`` are the file's `decimal_marks`, which say what ``1,234`` and ``1.234`` mean.
    A percent sign is dropped: ``85 %`` is 85.
    """
    if not is_number(cell):
        return math.nan if is_missing(cell) else None
    text = _normalise_number_text(cell)
    if grouped := _NUMBER_WITH_THOUSANDS.fullmatch(text):
        separator = grouped[1]
        if grouped[2] or separator in "' " or (marks and separator not in marks):
            text = text.replace(separator, "")
        elif text.count(separator) > 1 or (separator == "," and not marks):
            return None
    value = float(text.replace(",", ".").lower().replace("d", "e"))
    return value if abs(value) < _FILL_VALUE_THRESHOLD and value not in MISSING_CODES else math.nan


def parse_numbers(cells: Sequence[str], marks: frozenset[str]) -> tuple[Array, Mask]:
    """Return a column's numbers (NaN where there is none), and a mask of its unreadable cells."""
    if separator := _thousands_separator(cells):
        cells = [cell.replace(separator, "") for cell in cells]
    if marks == {"."} and "_" not in "".join(cells):
        try:
            return mask_missing_codes(np.array(cells, dtype=float)), np.zeros(
                len(cells), dtype=bool
            )
        except ValueError:
            pass
    codes, distinct = pd.factorize(np.array(cells, dtype=object))
    marks |= decimal_marks(distinct)
    parsed = [parse_number(cell, marks) for cell in distinct]
    unreadable = np.array([value is None for value in parsed], dtype=bool)
    return np.array(parsed, dtype=float)[codes], unreadable[codes]


def _thousands_separator(cells: Sequence[str]) -> str | None:
    """Return the thousands separator of a column such as 970, 980, 990, 1.000, or None.

    In such a column, only the values above 999 contain a point or a comma.
    """
    hundreds, separators = set(), set()
    for cell in cells:
        if match := _FOUR_DIGITS_WITH_SEPARATOR.fullmatch(cell):
            separators.add(match[1])
        elif len(cell) == 3 and cell.isdecimal():
            hundreds.add(cell)
        elif not _INTEGER_BELOW_1000.fullmatch(cell) and is_number(cell):
            return None
    return separators.pop() if len(separators) == 1 and len(hundreds) > 2 else None


def mask_missing_codes(values: Array) -> Array:
    """Return the values with NaN in place of missing-value codes, fill values and infinities."""
    values = np.where(np.abs(values) < _FILL_VALUE_THRESHOLD, values, np.nan)
    if (low := values <= max(MISSING_CODES)).any():
        values[low & np.isin(values, MISSING_CODES)] = np.nan
    return values


def looks_truncated(cell: str, above: Sequence[str]) -> bool:
    """Return whether a file's last cell looks truncated: it is shorter than all cells above it."""
    if numbers := [_digit_count_key(other) for other in above if is_number(other)]:
        return not cell[:1].isalpha() and _digit_count_key(cell) < min(numbers)
    return len(cell) < min(map(len, above))


def _digit_count_key(cell: str) -> tuple[int, int]:
    """Return a key that sorts numbers by their count of decimals, and integers by their length."""
    whole, mark, decimals = cell.replace(",", ".").rpartition(".")
    return (len(decimals) + 1, 0) if mark else (0, len((whole + decimals).lstrip("-+")))
