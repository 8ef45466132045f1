"""Tables, equations and notes for a reader, whatever their markup, and how their numbers look."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np

from atmocorr._errors import warn

ALL_DIGITS = 17
_FEWEST_DIGITS = 5
# Changes of a spectral factor by rounding: not worth a word, allowed by default, and warned of.
_UNSEEN, _HARMLESS, _HARMFUL = 1e-6, 1e-4, 1e-3
_ENGINES = {"builtin": "atmocorr's builtin engine", "smarts": "SMARTS", "spectrl2": "SPECTRL2"}


@dataclass(frozen=True)
class Math:
    """A number, symbol or equation, as plain text and for LaTeX's math mode."""

    plain: str
    latex: str


# Any `str` is text, which a format must keep from acting as markup.
Line: TypeAlias = str | Math | tuple[str | Math, ...]


@dataclass(frozen=True)
class Table:
    """The first column names the rows; the others hold numbers."""

    caption: str
    header: Sequence[Line]
    rows: Sequence[Sequence[Line]]


@dataclass(frozen=True)
class Sheet:
    tables: Sequence[Table]
    # Each with what it is for, if there are several.
    equations: Sequence[tuple[str, Math]]
    notes: Sequence[Line]


def parts(line: Line) -> tuple[str | Math, ...]:
    return line if isinstance(line, tuple) else (line,)


def plain(line: Line) -> str:
    return "".join(part if isinstance(part, str) else part.plain for part in parts(line))


def number(written: str) -> Math:
    mantissa, _, power = written.partition("e")
    return Math(written, rf"{mantissa}{{\times}}10^{{{int(power)}}}" if power else written)


def to_digits(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")


def decimal(value: float, digits: int = 6) -> str:
    """Return a number for a sentence, never with an exponent."""
    return np.format_float_positional(to_digits(value, digits), trim="-")


def numbers(values: Iterable[float], digits: int) -> dict[float, Math]:
    """Write values in one notation: as decimals, or all with exponents if any would be too long.

    Zeros are added only as far as another value's digits go, so a published table stays as it is.
    """
    exact = {value: Decimal(repr(to_digits(value, digits) or 0.0)).normalize() for value in values}
    digits = max((len(each.as_tuple().digits) for each in exact.values()), default=1)
    if not all(-5 < each.adjusted() < 5 for each in exact.values()):
        return {value: number(f"{float(each):.{digits - 1}e}") for value, each in exact.items()}
    places = max((-int(each.as_tuple().exponent) for each in exact.values()), default=0)
    return {
        value: number(f"{each:.{max(0, min(places, digits - 1 - each.adjusted()))}f}")
        for value, each in exact.items()
    }


def rounding(asked: int | None, change: Callable[[int], float], of: str) -> tuple[int, list[str]]:
    """Return the digits to print, by default the fewest that are harmless, and their cost.

    High powers, and terms that nearly cancel, make that cost far larger than the last digit.
    """
    enough = next(n for n in range(_FEWEST_DIGITS, ALL_DIGITS + 1) if change(n) <= _HARMLESS)
    digits = asked or enough
    if (cost := change(digits)) < _UNSEEN:
        return digits, []
    text = f"to {digits} significant digits changes {of} by up to {decimal(cost, 2)} in the range"
    if cost <= _HARMFUL:
        return digits, [f"Rounding {text}."]
    text = f"rounding {text}; {enough} digits keep that under {decimal(_HARMLESS)}"
    warn("doubtful", "", text)
    return digits, [f"Warning: {text}."]


def engine_of(source: Mapping[str, Any]) -> str:
    """Return the engine that simulated some data, with its version; empty if none did."""
    engine = source.get("engine") or ""
    stated = engine if isinstance(engine, Mapping) else {"name": engine}
    name, version = str(stated.get("name", "")), stated.get("version")
    return _ENGINES.get(name, name) + (f" ({version})" if name and version else "")


def with_engines(caption: str, sources: Iterable[Mapping[str, Any]]) -> str:
    engines = [engine_of(source) for source in sources]
    if not any(engines):
        return caption
    share = "" if all(engines) else "partly "
    return f"{caption}, {share}from spectra simulated with {listed(filter(None, engines))}"


def source_notes(source: Mapping[str, Any]) -> list[str]:
    """Return where some data come from, in sentences."""
    stated = [str(source[key]) for key in ("reference", "citation", "data") if key in source]
    if engine := engine_of(source):
        stated.append(f"engine: {engine}")
    if "doi" in source:
        stated.append(f"doi {source['doi']}")
    return [f"Source: {'; '.join(stated)}."] if stated else []


def listed(names: Iterable[str]) -> str:
    *others, last = dict.fromkeys(names)
    return f"{', '.join(others)} and {last}" if others else last


def distinct(*namings: Sequence[str]) -> Sequence[str]:
    """Return the first naming that tells the items apart, or else the last one, numbered."""
    numbered = [f"{name} ({i})" for i, name in enumerate(namings[-1], 1)]
    return next((names for names in namings if len(set(names)) == len(names)), numbered)


def merged_notes(labels: Sequence[str], notes: Sequence[Sequence[Line]]) -> list[Line]:
    """Return each note once: first those that hold for all, then the rest under their owners."""
    owners: dict[Line, list[str]] = {}
    for label, own in zip(labels, notes, strict=True):
        for note in dict.fromkeys(own):
            owners.setdefault(note, []).append(label)
    merged: dict[str, tuple[str | Math, ...]] = {}
    for note, names in owners.items():
        if len(names) < len(labels):
            who = listed(names)
            merged[who] = (*merged.get(who, (f"{who}:",)), " ", *parts(note))
    return [
        *(note for note, names in owners.items() if len(names) == len(labels)),
        *merged.values(),
    ]
