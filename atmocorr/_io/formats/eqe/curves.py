"""Scans become curves: each column of values against the axis that belongs to it, in nm."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from atmocorr._conditions.columns import Array
from atmocorr._devices.response import resampled
from atmocorr._errors import InputError
from atmocorr._io.formats.eqe import words
from atmocorr._io.formats.eqe.layout import FEWEST_POINTS, Scan
from atmocorr._spectra.weights import EV_NM

AXIS_UNITS = ("nm", "um", "ev")

_TO_NM = {"nm": 1.0, "um": 1e3, "m": 1e9, "angstrom": 0.1}
_MOST_CURVES = 200


class Ambiguity(InputError):
    """A table can be read in several ways. ``choices`` are the options that would settle it."""

    def __init__(self, message: str, choices: Sequence[tuple[dict[str, object], str]] = ()) -> None:
        super().__init__(message)
        self.choices = choices


@dataclass(frozen=True, eq=False)
class Curve:
    """A column as the file has it, on rising wavelengths. ``columns`` picks it by ``label``."""

    source: str
    label: str | int
    number: int
    heading: str
    preamble: str
    axis: str
    wavelength: Array
    values: Array
    name: str  # The subcell's, if a title row gives one. A legend only describes its columns.

    @property
    def place(self) -> str:
        return f"{self.source}, column {self.label!r}"

    @property
    def peak(self) -> float:
        return float(self.values.max())

    @property
    def standard(self) -> Array:
        """The values on the standard wavelengths, without the noise below zero."""
        return np.maximum(resampled(self.wavelength, self.values), 0.0)


def curves_of(scans: Sequence[Scan], source: str, axis: str | None) -> list[Curve]:
    """Return every column that is not an axis. Repeated headings are numbered: ``EQE #2``."""
    curves = [curve for scan in scans for curve in _scan_curves(scan, source, axis)]
    if not curves:
        raise InputError(f"{source}: has no column of values beside its wavelengths")
    seen: Counter[str | int] = Counter()
    for place, curve in enumerate(curves):
        seen[curve.label] += 1
        if seen[curve.label] > 1:
            curves[place] = replace(curve, label=f"{curve.label} #{seen[curve.label]}")
    return curves


def _scan_curves(scan: Scan, source: str, unit: str | None) -> list[Curve]:
    filled = [place for place, column in enumerate(scan.values.T) if np.isfinite(column).any()]
    if len(filled) > _MOST_CURVES:
        raise InputError(f"{source}: has {len(filled):,} columns; it needs a row per wavelength")
    filled = [place for place in filled if not _counts_rows(scan.values[:, place])]
    axes = _axes(scan, filled)
    curves = []
    for place in (place for place in filled if place not in axes):
        own = max((axis for axis in axes if axis < place), default=axes[0])
        # Absurd values are refused later, and must not overflow on the way.
        x, y = scan.values[:, own], np.clip(scan.values[:, place], -1e30, 1e30)
        kept = (x > 0) & np.isfinite(y)
        if np.count_nonzero(kept) < FEWEST_POINTS:
            continue
        heading = scan.headings[place]
        name = "" if scan.from_legend else words.own_name(heading)
        wavelength, read = _in_nm(x[kept], scan.headings[own], unit, source)
        for rows in _sweeps(wavelength):
            points = _rising(wavelength[rows], y[kept][rows], f"{source}, column {place + 1}")
            if len(points[0]) >= FEWEST_POINTS:
                label = heading or place + 1
                curves.append(
                    Curve(source, label, place + 1, heading, scan.preamble, read, *points, name)
                )
    return curves


def _counts_rows(column: Array) -> bool:
    return column[0] in (0, 1) and bool((np.diff(column) == 1).all())


def _axes(scan: Scan, filled: list[int]) -> list[int]:
    """Return the columns that are named as axes or, running one way in nm, can be nothing else."""
    axes = []
    for place in filled:
        column = scan.values[:, place]
        column = column[column > 0]
        steps = np.diff(column)
        in_nm = len(steps) > 1 and column.min() > 150 and ((steps > 0).all() or (steps < 0).all())
        heading = scan.headings[place]
        if words.is_axis(heading) or (in_nm and not words.quantity_in(heading)):
            axes.append(place)
    return axes or filled[:1]


def _in_nm(x: Array, heading: str, given: str | None, source: str) -> tuple[Array, str]:
    unit = given or words.axis_unit(heading) or _evident_unit(x, heading, source)
    with np.errstate(over="ignore"):
        wavelength = EV_NM / x if unit == "ev" else x * _TO_NM[unit]
    if (
        wavelength.min() < 100
        or wavelength.max() > 30_000
        or not 280 < np.median(wavelength) < 4000
    ):
        raise InputError(
            f"{source}: the axis {heading!r} runs from {x.min():g} to {x.max():g}, which as "
            f"{unit} is not the range of sunlight. A response table has wavelengths in nm or um, "
            "or photon energies in eV, and a column per subcell"
        )
    return wavelength, {"ev": "eV"}.get(unit, unit)


def _evident_unit(x: Array, heading: str, source: str) -> str:
    if x.max() < 1e-4:
        return "m"
    if np.median(x) > 20:
        return "angstrom" if x.min() >= 2000 and words.is_wavelength(heading) else "nm"
    # No solar cell starts beyond 0.5 um and lasts to 2.6 um, nor spans 0.5 to 2.6 eV and more.
    if words.is_wavelength(heading) or (x.min() < 0.5 and x.max() <= 2.6):
        return "um"
    if x.min() >= 0.5 and x.max() > 2.6:
        return "ev"
    raise Ambiguity(
        f"{source}: an axis from {x.min():g} to {x.max():g} may be in um or in eV",
        [({"axis": "um"}, "if it is wavelength"), ({"axis": "ev"}, "if it is photon energy")],
    )


def _sweeps(wavelength: Array) -> list[np.ndarray]:
    """Return the rows of each sweep, where several stand one below the other with no header."""
    steps = np.diff(wavelength)
    back = np.flatnonzero(steps * np.sign(np.median(steps)) < -np.ptp(wavelength) / 20)
    parts = np.split(np.arange(len(wavelength)), back + 1)
    whole = all(len(part) >= 2 * FEWEST_POINTS for part in parts) and len(parts) <= _MOST_CURVES
    return parts if whole else [np.arange(len(wavelength))]


def _rising(wavelength: Array, values: Array, place: str) -> tuple[Array, Array]:
    """Sort the points, and average those that repeat a wavelength."""
    distinct, group, counts = np.unique(wavelength, return_inverse=True, return_counts=True)
    means = np.bincount(group, values) / counts
    apart = np.abs(values - means[group]) > 0.05 * np.abs(values).max(initial=0.0)
    if len(repeated := np.unique(wavelength[apart])) > 2:
        raise InputError(
            f"{place}: has several different values at {repeated[0]:g} nm and "
            f"{len(repeated) - 1} other wavelengths. Give each curve its own column"
        )
    return distinct, means
