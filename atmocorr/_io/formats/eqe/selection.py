"""Select the curves of a table that are the device's subcells."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from atmocorr._errors import InputError
from atmocorr._io.formats.eqe import words
from atmocorr._io.formats.eqe.curves import AmbiguousTableError, Curve
from atmocorr._spectra.reference import reference_spectrum, standard_wavelength
from atmocorr._spectra.weights import trapezoid_weights

# The subcells of a multijunction cell absorb different parts of the spectrum, so their overlap is
# below 0.5 even with luminescent coupling. One cell at two temperatures, or two separate devices,
# have an overlap of 0.8 or more.
_MAX_SUBCELL_OVERLAP = 0.6
_SAME_BAND_OVERLAP = 0.85
_SAME_SHAPE_TOLERANCE = 0.02
# This tolerance also covers a response in A/W, and an integral over the direct spectrum.
_INTEGRAL_TOLERANCE = 0.12


def find_curve(curves: Sequence[Curve], wanted: str | int) -> Curve:
    """Return the curve with this label or this column number, counted from 1."""
    for curve in curves:
        if str(curve.label).casefold() == str(wanted).strip().casefold() and type(wanted) is str:
            return curve
    for curve in curves:
        if curve.number == wanted:
            return curve
    raise InputError(
        f"{curves[0].source}: the table has no column {wanted!r}. Its columns are "
        f"{_format_labels(curves)}",
        code="missing-column",
    )


def select_subcell_curves(curves: Sequence[Curve]) -> tuple[list[Curve], list[str]]:
    """Return the curves that are the device's subcells, and a note that lists the unused columns.

    Raise `AmbiguousTableError` if more than one selection is plausible.
    """
    source = curves[0].source
    kept = [curve for curve in curves if not words.names_other_quantity(curve.heading)]
    # A constant column beside other curves is an instrument setting. Alone, it is an ideal cell.
    kept = [curve for curve in kept if np.ptp(curve.values) > 0 or curve.peak == 0] or kept
    kept = _drop_repeated_scans(
        _drop_raw_signals(_drop_responses_duplicating_eqe(_drop_cumulative_currents(kept)))
    )
    if not kept:
        raise AmbiguousTableError(
            f"{source}: none of the columns ({_format_labels(curves)}) is labelled as an external "
            "quantum "
            "efficiency or a spectral response",
            [
                ({"columns": [curve.label]}, "if this column is the EQE or response")
                for curve in curves
            ],
        )
    if overlap(kept) > _MAX_SUBCELL_OVERLAP:
        raise AmbiguousTableError(
            f"{source}: the columns {_format_labels(kept)} respond at the same wavelengths, so "
            "they do not seem to be subcells of one device. They may be different temperatures, "
            "repeated scans or separate devices",
            [({"columns": [curve.label]}, "") for curve in kept],
        )
    unused = [curve for curve in curves if curve not in kept]
    if possible_subcells := [curve for curve in unused if _could_be_another_subcell(curve, kept)]:
        all_subcells = [curve for curve in curves if curve in kept or curve in possible_subcells]
        raise AmbiguousTableError(
            f"{source}: the column {_format_labels(possible_subcells)} is not labelled as a "
            "response, but has the shape of "
            "another subcell",
            [
                ({"columns": [curve.label for curve in all_subcells]}, "if it is a subcell"),
                ({"columns": [curve.label for curve in kept]}, "if it is not a subcell"),
            ],
        )
    return kept, [f"{source}: columns not used: {_format_labels(unused)}"] if unused else []


def check_series_overlap(curves: Sequence[Curve]) -> None:
    """Raise an error if the curves overlap too much to be subcells of one multijunction cell."""
    if overlap(curves) > _SAME_BAND_OVERLAP:
        raise InputError(
            f"{' and '.join(curve.location for curve in curves)} respond at the same wavelengths, "
            "so "
            "they cannot be subcells in series. Measure each subcell inside the multijunction "
            "cell, below the subcells that filter its light",
            code="invalid-device",
        )


def overlap(curves: Sequence[Curve]) -> float:
    """Return the largest overlap between any two curves, from 0 to 1.

    Each curve is scaled to a peak of 1. The overlap is their common area divided by the smaller of
    their areas.
    """
    weights = trapezoid_weights(standard_wavelength())
    shapes = [values / values.max() for curve in curves if (values := curve.on_standard_grid).any()]
    return max(
        (
            float(
                np.minimum(shape, other_shape)
                @ weights
                / min(shape @ weights, other_shape @ weights)
            )
            for shape, other_shape in combinations(shapes, 2)
        ),
        default=0.0,
    )


def _format_labels(curves: Sequence[Curve]) -> str:
    labels = ", ".join(repr(curve.label) for curve in curves[:12])
    return f"{labels}, ..." if len(curves) > 12 else labels


def _has_similar_peak(curve: Curve, other: Curve) -> bool:
    return other.peak / 2 < curve.peak < 1.5 * other.peak


def _could_be_another_subcell(curve: Curve, subcells: Sequence[Curve]) -> bool:
    """Return whether a curve peaks in a separate band, about as high as the subcells."""
    return (
        any(_has_similar_peak(curve, other) for other in subcells)
        and curve.values[[0, -1]].max() < 0.25 * curve.peak
        and all(overlap([curve, other]) < _MAX_SUBCELL_OVERLAP for other in subcells)
    )


def _drop_cumulative_currents(curves: list[Curve]) -> list[Curve]:
    """Drop columns whose shape shows that they are another curve's cumulative photocurrent."""
    wavelength = standard_wavelength()
    photons = reference_spectrum("global") * wavelength * trapezoid_weights(wavelength)

    def is_integral_of(curve: Curve, other: Curve) -> bool:
        current = np.interp(
            curve.wavelength, wavelength, np.cumsum(other.on_standard_grid * photons)
        )
        misfit = np.abs(current - current[-1] * curve.values / curve.peak).max()
        return bool(misfit < _INTEGRAL_TOLERANCE * current[-1])

    nonzero = [curve for curve in curves if curve.on_standard_grid.any()]
    return [
        curve
        for curve in curves
        if curve not in nonzero
        or words.quantity_in(curve.heading)
        or not any(is_integral_of(curve, other) for other in nonzero if other is not curve)
    ]


def _drop_responses_duplicating_eqe(curves: list[Curve]) -> list[Curve]:
    """Drop each spectral response column for which the table also has the equivalent EQE column."""
    efficiencies = [curve for curve in curves if words.quantity_in(curve.heading) == "eqe"]
    return [
        curve
        for curve in curves
        if words.quantity_in(curve.heading) != "sr"
        or not any(
            _same_shape(curve.on_standard_grid / standard_wavelength(), efficiency)
            for efficiency in efficiencies
        )
    ]


def _same_shape(values: np.ndarray, curve: Curve) -> bool:
    other = curve.on_standard_grid
    if not values.any() or not other.any():
        return False
    return bool(np.abs(values / values.sum() - other / other.sum()).sum() < _SAME_SHAPE_TOLERANCE)


def _drop_raw_signals(curves: list[Curve]) -> list[Curve]:
    """Drop unlabelled columns that cover the same band as a labelled curve, on a different scale.

    A column on the same scale is kept, because it may be another measurement.
    """

    def is_labelled(curve: Curve) -> bool:
        in_percent = words.quantity_in(curve.preamble) == "eqe" and "%" in curve.preamble
        return bool(words.quantity_in(curve.heading)) or (in_percent and 5 < curve.peak <= 110)

    labelled = [curve for curve in curves if is_labelled(curve)]
    return [
        curve
        for curve in curves
        if curve in labelled
        or not any(
            overlap([curve, other]) > _SAME_BAND_OVERLAP and not _has_similar_peak(curve, other)
            for other in labelled
        )
    ]


def _drop_repeated_scans(curves: list[Curve]) -> list[Curve]:
    """Keep only the first of several curves that have the same name and nearly the same values."""
    kept: list[Curve] = []
    for curve in curves:
        same_name = (other for other in kept if other.heading == curve.heading)
        if not any(
            np.abs(curve.on_standard_grid - other.on_standard_grid).sum()
            < _SAME_SHAPE_TOLERANCE * other.on_standard_grid.sum()
            for other in same_name
        ):
            kept.append(curve)
    return kept
