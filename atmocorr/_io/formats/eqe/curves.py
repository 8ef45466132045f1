"""Pair each column of values with its wavelength axis, and convert that axis to nm."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from atmocorr._conditions.columns import Array
from atmocorr._devices.response import to_standard_wavelengths
from atmocorr._errors import InputError, counted
from atmocorr._io.formats.eqe import words
from atmocorr._io.formats.eqe.layout import MIN_CURVE_POINTS, Scan
from atmocorr._spectra.weights import EV_NM

AXIS_UNITS = ("nm", "um", "ev")

_TO_NM = {"nm": 1.0, "um": 1e3, "m": 1e9, "angstrom": 0.1}
_MAX_CURVES = 200


class AmbiguousTableError(InputError):
    """The table can be read in several ways.

    Each item of ``choices`` holds device options that select one reading, and the case in which
    they apply.
    """

    def __init__(self, message: str, choices: Sequence[tuple[dict[str, object], str]] = ()) -> None:
        super().__init__(message, code="ambiguous-device")
        self.choices = choices


@dataclass(frozen=True, eq=False)
class Curve:
    """One column of a table in the file's own scale, against increasing wavelength in nm.

    The ``columns`` option selects a curve by its ``label`` or its column ``number``.
    """

    source: str
    label: str | int
    number: int
    heading: str
    preamble: str
    axis: str
    wavelength: Array
    values: Array
    # The subcell name from the header row, or "". Legend entries are descriptions, so they are not
    # used as names.
    name: str

    @property
    def location(self) -> str:
        """The file and the column, for use in messages."""
        return f"{self.source}, column {self.label!r}"

    @property
    def peak(self) -> float:
        return float(self.values.max())

    @property
    def on_standard_grid(self) -> Array:
        """The values on the standard wavelength grid, with negative noise set to zero."""
        return np.maximum(to_standard_wavelengths(self.wavelength, self.values), 0.0)


def extract_curves(scans: Sequence[Scan], source: str, axis: str | None) -> list[Curve]:
    """Return a curve for each column that is not an axis.

    Repeated column names are numbered, as in ``EQE #2``.
    """
    curves = [curve for scan in scans for curve in _scan_curves(scan, source, axis)]
    if not curves:
        raise InputError(
            f"{source}: the table has wavelengths but no column of values", code="missing-column"
        )
    label_counts: Counter[str | int] = Counter()
    for index, curve in enumerate(curves):
        label_counts[curve.label] += 1
        if label_counts[curve.label] > 1:
            curves[index] = replace(curve, label=f"{curve.label} #{label_counts[curve.label]}")
    return curves


def _scan_curves(scan: Scan, source: str, unit: str | None) -> list[Curve]:
    nonempty_columns = [
        index for index, column in enumerate(scan.values.T) if np.isfinite(column).any()
    ]
    if len(nonempty_columns) > _MAX_CURVES:
        raise InputError(
            f"{source}: the table has {len(nonempty_columns):,} columns, so it may be transposed. "
            "It must have one row per wavelength",
            code="limit-exceeded",
        )
    nonempty_columns = [
        index for index in nonempty_columns if not _is_row_counter(scan.values[:, index])
    ]
    axes = _find_axis_columns(scan, nonempty_columns)
    curves = []
    for index in (index for index in nonempty_columns if index not in axes):
        axis_index = max((axis for axis in axes if axis < index), default=axes[0])
        # Impossible values are rejected later. Clipping prevents an overflow before that check.
        x, y = scan.values[:, axis_index], np.clip(scan.values[:, index], -1e30, 1e30)
        is_valid = (x > 0) & np.isfinite(y)
        if np.count_nonzero(is_valid) < MIN_CURVE_POINTS:
            continue
        heading = scan.headings[index]
        name = "" if scan.from_legend else words.subcell_name_in(heading)
        wavelength, axis_unit = _axis_to_nm(x[is_valid], scan.headings[axis_index], unit, source)
        for rows in _split_sweeps(wavelength):
            points = _sort_and_average(
                wavelength[rows], y[is_valid][rows], f"{source}, column {index + 1}"
            )
            if len(points[0]) >= MIN_CURVE_POINTS:
                label = heading or index + 1
                curves.append(
                    Curve(
                        source, label, index + 1, heading, scan.preamble, axis_unit, *points, name
                    )
                )
    return curves


def _is_row_counter(column: Array) -> bool:
    return column[0] in (0, 1) and bool((np.diff(column) == 1).all())


def _find_axis_columns(scan: Scan, nonempty_columns: list[int]) -> list[int]:
    """Return the indices of the wavelength or photon energy columns.

    A column is an axis if its name says so, or if it is monotonic and in the range of wavelengths
    in nm. The default is the first column.
    """
    axes = []
    for index in nonempty_columns:
        column = scan.values[:, index]
        column = column[column > 0]
        steps = np.diff(column)
        in_nm = len(steps) > 1 and column.min() > 150 and ((steps > 0).all() or (steps < 0).all())
        heading = scan.headings[index]
        if words.is_axis(heading) or (in_nm and not words.quantity_in(heading)):
            axes.append(index)
    return axes or nonempty_columns[:1]


def _axis_to_nm(x: Array, heading: str, given_unit: str | None, source: str) -> tuple[Array, str]:
    """Return the axis as wavelengths in nm, and the unit in which it was read."""
    unit = given_unit or words.axis_unit(heading) or _infer_axis_unit(x, heading, source)
    with np.errstate(over="ignore"):
        wavelength = EV_NM / x if unit == "ev" else x * _TO_NM[unit]
    if (
        wavelength.min() < 100
        or wavelength.max() > 30_000
        or not 280 < np.median(wavelength) < 4000
    ):
        raise InputError(
            f"{source}: the axis {heading!r} runs from {x.min():g} to {x.max():g}. Read as "
            f"{unit}, that is not the range of sunlight. The table needs wavelengths in nm or um, "
            "or photon energies in eV, and one column per subcell",
            code="wrong-unit",
        )
    return wavelength, {"ev": "eV"}.get(unit, unit)


def _infer_axis_unit(x: Array, heading: str, source: str) -> str:
    if x.max() < 1e-4:
        return "m"
    if np.median(x) > 20:
        return "angstrom" if x.min() >= 2000 and words.is_wavelength(heading) else "nm"
    # A cell whose response ends by 2.6 um starts below 0.5 um. An axis that starts at 0.5 or more
    # and goes beyond 2.6 must therefore be in eV.
    if words.is_wavelength(heading) or (x.min() < 0.5 and x.max() <= 2.6):
        return "um"
    if x.min() >= 0.5 and x.max() > 2.6:
        return "ev"
    raise AmbiguousTableError(
        f"{source}: the axis runs from {x.min():g} to {x.max():g} and has no unit, so it may be "
        "in um or in eV",
        [({"axis": "um"}, "if it is wavelength"), ({"axis": "ev"}, "if it is photon energy")],
    )


def _split_sweeps(wavelength: Array) -> list[np.ndarray]:
    """Return the row indices of each wavelength sweep, for sweeps with no header between them."""
    steps = np.diff(wavelength)
    restarts = np.flatnonzero(steps * np.sign(np.median(steps)) < -np.ptp(wavelength) / 20)
    sweeps = np.split(np.arange(len(wavelength)), restarts + 1)
    are_full_sweeps = (
        all(len(part) >= 2 * MIN_CURVE_POINTS for part in sweeps) and len(sweeps) <= _MAX_CURVES
    )
    return sweeps if are_full_sweeps else [np.arange(len(wavelength))]


def _sort_and_average(wavelength: Array, values: Array, location: str) -> tuple[Array, Array]:
    """Sort the points by wavelength, and average the values at a repeated wavelength."""
    distinct, group, counts = np.unique(wavelength, return_inverse=True, return_counts=True)
    means = np.bincount(group, values) / counts
    disagrees = np.abs(values - means[group]) > 0.05 * np.abs(values).max(initial=0.0)
    if len(repeated := np.unique(wavelength[disagrees])) > 2:
        raise InputError(
            f"{location}: the column has several different values at {repeated[0]:g} nm and at "
            f"{counted(len(repeated) - 1, 'other wavelength')}. Put each curve in its own column",
            code="invalid-value",
        )
    return distinct, means
