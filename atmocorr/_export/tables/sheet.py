"""Tables, equations and notes that are independent of the markup, and their number formats."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np

from atmocorr._errors import counted, warn

ALL_DIGITS = 17
_MIN_DIGITS = 5
# Thresholds for the change of a spectral factor by rounding. A note gives a change above the first.
# The default number of digits keeps it below the second. A change above the third gives a warning.
_NOTE_THRESHOLD, _DEFAULT_TOLERANCE, _WARNING_THRESHOLD = 1e-6, 1e-4, 1e-3
_ENGINE_NAMES = {"builtin": "atmocorr's builtin engine", "smarts": "SMARTS", "spectrl2": "SPECTRL2"}


@dataclass(frozen=True)
class Math:
    """A number, symbol or equation, as plain text and for LaTeX's math mode."""

    plain: str
    latex: str


# A table cell or a note. Each format must escape the `str` parts, which may be a user's text.
Line: TypeAlias = str | Math | tuple[str | Math, ...]


@dataclass(frozen=True)
class Table:
    """A table whose first column names the rows, and whose other columns hold numbers."""

    caption: str
    header: Sequence[Line]
    rows: Sequence[Sequence[Line]]


@dataclass(frozen=True)
class Sheet:
    """The tables, equations and notes of one export."""

    tables: Sequence[Table]
    # Each equation has a label, which may be empty.
    equations: Sequence[tuple[str, Math]]
    notes: Sequence[Line]


def line_parts(line: Line) -> tuple[str | Math, ...]:
    return line if isinstance(line, tuple) else (line,)


def plain_text(line: Line) -> str:
    """Return a cell or a note as plain text."""
    return "".join(part if isinstance(part, str) else part.plain for part in line_parts(line))


def math_number(text: str) -> Math:
    """Return a formatted number as `Math`. In LaTeX, an exponent becomes a power of ten."""
    mantissa, _, power = text.partition("e")
    return Math(text, rf"{mantissa}{{\times}}10^{{{int(power)}}}" if power else text)


def round_significant(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")


def format_decimal(value: float, digits: int = 6) -> str:
    """Return a number with ``digits`` significant digits and no exponent, for use in a sentence."""
    return np.format_float_positional(round_significant(value, digits), trim="-")


def format_numbers(values: Iterable[float], digits: int) -> dict[float, Math]:
    """Format all values in the same notation: decimal, or scientific if any would be too long.

    Trailing zeros are added only up to the number of digits that another value has. A published
    table therefore keeps its published digits.
    """
    decimals = {
        value: Decimal(repr(round_significant(value, digits) or 0.0)).normalize()
        for value in values
    }
    digits = max((len(rounded.as_tuple().digits) for rounded in decimals.values()), default=1)
    if not all(-5 < rounded.adjusted() < 5 for rounded in decimals.values()):
        return {
            value: math_number(f"{float(rounded):.{digits - 1}e}")
            for value, rounded in decimals.items()
        }
    places = max((-int(rounded.as_tuple().exponent) for rounded in decimals.values()), default=0)
    return {
        value: math_number(f"{rounded:.{max(0, min(places, digits - 1 - rounded.adjusted()))}f}")
        for value, rounded in decimals.items()
    }


def choose_digits(
    requested_digits: int | None, rounding_error: Callable[[int], float], quantity: str
) -> tuple[int, list[str]]:
    """Return the number of significant digits to print, and a note on the rounding error.

    ``rounding_error`` returns the largest change of ``quantity`` for a number of digits. By
    default, the fewest digits that keep it within 0.0001 are used. High powers and terms that
    nearly cancel make this change much larger than the last digit suggests.
    """
    sufficient_digits = next(
        n for n in range(_MIN_DIGITS, ALL_DIGITS + 1) if rounding_error(n) <= _DEFAULT_TOLERANCE
    )
    digits = requested_digits or sufficient_digits
    if (error := rounding_error(digits)) < _NOTE_THRESHOLD:
        return digits, []
    text = (
        f"to {counted(digits, 'significant digit')} changes {quantity} by up to "
        f"{format_decimal(error, 2)} within the valid range"
    )
    if error <= _WARNING_THRESHOLD:
        return digits, [f"Rounding {text}."]
    text = (
        f"rounding {text}. Use {sufficient_digits} digits to keep the change below "
        f"{format_decimal(_DEFAULT_TOLERANCE)}"
    )
    warn("weak-fit", "", text)
    return digits, [f"Warning: {text}."]


def describe_engine(source: Mapping[str, Any]) -> str:
    """Return the name and version of the engine that simulated the data, or "" if none did."""
    engine = source.get("engine") or ""
    details = engine if isinstance(engine, Mapping) else {"name": engine}
    name, version = str(details.get("name", "")), details.get("version")
    return _ENGINE_NAMES.get(name, name) + (f" ({version})" if name and version else "")


def caption_with_engines(caption: str, sources: Iterable[Mapping[str, Any]]) -> str:
    """Return the caption, followed by the engines that simulated the spectra, if any did."""
    engines = [describe_engine(source) for source in sources]
    if not any(engines):
        return caption
    qualifier = "" if all(engines) else "partly "
    return (
        f"{caption}, {qualifier}from spectra simulated with {join_with_and(filter(None, engines))}"
    )


def source_notes(source: Mapping[str, Any]) -> list[str]:
    """Return a note that cites the source of the data, or none if the source is not stated."""
    items = [str(source[key]) for key in ("reference", "citation", "data") if key in source]
    if engine := describe_engine(source):
        items.append(f"engine: {engine}")
    if "sun" in source:
        items.append(f"sun: {source['sun']}")
    if "doi" in source:
        items.append(f"doi {source['doi']}")
    return [f"Source: {'; '.join(items)}."] if items else []


def join_with_and(names: Iterable[str]) -> str:
    """Join the distinct names as in "a, b and c"."""
    *others, last = dict.fromkeys(names)
    return f"{', '.join(others)} and {last}" if others else last


def distinct_names(*candidates: Sequence[str]) -> Sequence[str]:
    """Return the first list of names that has no duplicates, or else the last list with numbers."""
    numbered = [f"{name} ({i})" for i, name in enumerate(candidates[-1], 1)]
    return next((names for names in candidates if len(set(names)) == len(names)), numbered)


def merged_notes(labels: Sequence[str], notes: Sequence[Sequence[Line]]) -> list[Line]:
    """Return each note once, given a list of notes for each label.

    Notes that apply to all labels come first. The others follow, after the labels they apply to.
    """
    labels_by_note: dict[Line, list[str]] = {}
    for label, label_notes in zip(labels, notes, strict=True):
        for note in dict.fromkeys(label_notes):
            labels_by_note.setdefault(note, []).append(label)
    merged: dict[str, tuple[str | Math, ...]] = {}
    for note, names in labels_by_note.items():
        if len(names) < len(labels):
            prefix = join_with_and(names)
            merged[prefix] = (*merged.get(prefix, (f"{prefix}:",)), " ", *line_parts(note))
    return [
        *(note for note, names in labels_by_note.items() if len(names) == len(labels)),
        *merged.values(),
    ]
