"""Decide whether curves are EQE or spectral response, find their scale, and convert them to A/W."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from atmocorr._conditions.columns import Array
from atmocorr._devices.response import band
from atmocorr._errors import InputError, warn
from atmocorr._io.formats.eqe import words
from atmocorr._io.formats.eqe.curves import AmbiguousTableError, Curve
from atmocorr._spectra.reference import standard_wavelength
from atmocorr._spectra.weights import EV_NM

QUANTITIES = ("eqe", "sr")

# Calibration error can lift a measured quantum efficiency a little above 1.
_MAX_EQE = 1.1
# Within a cell's band, EQE is nearly constant and spectral response is proportional to wavelength.
# Their slopes on log-log axes are therefore about 0 and 1.
_RISING_SLOPE = 0.4
_STEEP_SLOPE = 0.7


@dataclass(frozen=True, eq=False)
class Subcell:
    """A subcell's spectral response, in A/W on the standard wavelength grid.

    If ``relative`` is true, only the shape is known and the scale is arbitrary. ``interpretation``
    tells the user how the column was read.
    """

    curve: Curve
    response: Array
    interpretation: str
    relative: bool

    @property
    def band_edge(self) -> float:
        """The long-wavelength end of the response, in nm."""
        return band(self.response / standard_wavelength())[1]


def to_subcells(curves: Sequence[Curve], quantity: str | None) -> list[Subcell]:
    """Convert one table's curves to spectral responses.

    ``quantity``, if given, overrides the table's column names.
    """
    for curve in curves:
        _check_values(curve)
    normalised = _are_normalised(curves)
    subcells = []
    for curve in curves:
        relative = normalised or words.is_relative(curve.heading)
        kind = (
            quantity
            or _quantity_from_text(curve, curves, relative)
            or _infer_quantity(curves, relative)
        )
        subcells.append(
            (_subcell_from_eqe if kind == "eqe" else _subcell_from_response)(curve, relative)
        )
    return subcells


def _check_values(curve: Curve) -> None:
    if not curve.on_standard_grid.any():
        raise InputError(
            f"{curve.location}: the curve has no response between 280 and 4000 nm",
            code="invalid-device",
        )
    lowest = curve.values.argmin()
    if curve.values[lowest] < -0.2 * curve.peak:
        raise InputError(
            f"{curve.location}: the value at {curve.wavelength[lowest]:g} nm is "
            f"{curve.values[lowest]:g}, but a response cannot be negative. If the value is "
            "missing, leave the cell empty",
            code="invalid-value",
        )
    highest, second_highest = np.sort(curve.values)[[-1, -2]]
    if highest > 3 * second_highest and len(curve.values) > 20:
        raise InputError(
            f"{curve.location}: the value at {curve.wavelength[curve.values.argmax()]:g} nm is "
            f"{highest:g}, but no other value is above {second_highest:g}. Correct this outlier, "
            "or leave the cell empty",
            code="invalid-value",
        )
    # Little sunlight lies outside these wavelengths.
    for end, verb, limit_nm in ((0, "starts", 360), (-1, "ends", 1790)):
        share, wavelength = curve.values[end] / curve.peak, curve.wavelength[end]
        if share > 0.25 and (wavelength < limit_nm if end else wavelength > limit_nm):
            warn(
                "device-assumed",
                curve.location,
                f"the curve {verb} at {wavelength:g} nm, where it is still {share:.0%} of its "
                "peak, so it may be cut short. The response is assumed to be zero outside the "
                "measured range",
            )


def _are_normalised(curves: Sequence[Curve]) -> bool:
    """Return whether each curve was divided by its own peak.

    An ideal step function from 0 to 1 does not count as normalised.
    """
    if all(np.isin(curve.values, (0, curve.peak)).all() for curve in curves):
        return False
    # A good single-junction cell can peak near 100 %. Several subcells do not all peak there.
    tolerance = 0.01 if len(curves) > 1 else 1e-4
    return all(abs(curve.peak / _eqe_scale(curve.peak) - 1) < tolerance for curve in curves)


def _quantity_from_text(curve: Curve, curves: Sequence[Curve], relative: bool) -> str | None:
    """Return "eqe" or "sr" as the column names or the preamble state it, or None.

    Raise `AmbiguousTableError` if the shape or scale of the curves does not support that statement.
    """
    # One column name often applies to the neighbouring columns too, as in a merged cell.
    texts = (curve.heading, " ".join(other.heading for other in curves), curve.preamble)
    text = next((text for text in texts if words.quantity_in(text)), "")
    kind = words.quantity_in(text)
    # A preamble may call the instrument a "QE system" even if the data are spectral response.
    if kind == "eqe" and text is curve.preamble and _looks_like_response(curves):
        raise _ambiguous_quantity_error(curve, "the curve has no unit and rises with wavelength")
    if kind != "sr":
        return kind
    if words.mentions_amperes_per_watt(text):
        if not relative and _peak_eqe_if_response(curve) / _response_scale(curve) > _MAX_EQE:
            raise _ambiguous_quantity_error(
                curve, "the unit is given as A/W, but the values would then mean an EQE above 100 %"
            )
        return kind
    # Some files use the term "spectral response" for EQE, especially for normalised curves.
    if curve.peak <= 2 and not words.is_relative(text):
        slope = np.mean([_log_log_slope(other) for other in curves])
        could_be_absolute = max(map(_peak_eqe_if_response, curves)) <= _MAX_EQE
        if slope > (_RISING_SLOPE if could_be_absolute else _STEEP_SLOPE):
            return kind
    raise _ambiguous_quantity_error(curve, "the curve is labelled as a response but has no unit")


def _looks_like_response(curves: Sequence[Curve]) -> bool:
    slope = np.mean([_log_log_slope(curve) for curve in curves])
    return bool(slope > _RISING_SLOPE and max(map(_peak_eqe_if_response, curves)) <= _MAX_EQE)


def _infer_quantity(curves: Sequence[Curve], relative: bool) -> str:
    """Return "eqe" for unlabelled curves that can only be EQE. Otherwise raise an error."""
    slope = np.mean([_log_log_slope(curve) for curve in curves])
    peak = max(curve.peak for curve in curves)
    if relative or not 0.2 < peak / _eqe_scale(peak) < _MAX_EQE:
        raise _ambiguous_quantity_error(curves[0], f"the curve has no unit and peaks at {peak:g}")
    if max(map(_peak_eqe_if_response, curves)) <= (
        _eqe_scale(peak) if slope > _RISING_SLOPE else 1.0
    ):
        raise _ambiguous_quantity_error(
            curves[0], "the curve has no unit and its values are low enough to be in A/W"
        )
    if slope > _STEEP_SLOPE or (slope > _RISING_SLOPE and peak / _eqe_scale(peak) > 0.95):
        raise _ambiguous_quantity_error(
            curves[0], "the curve has no unit and rises with wavelength"
        )
    return "eqe"


def _ambiguous_quantity_error(curve: Curve, cause: str) -> AmbiguousTableError:
    return AmbiguousTableError(
        f"{curve.location}: {cause}. It may be a quantum efficiency or a spectral response",
        [
            ({"quantity": "sr"}, "if it is current per watt of light, absolute or relative"),
            ({"quantity": "eqe"}, "if it is electrons per photon, absolute or relative"),
        ],
    )


def _log_log_slope(curve: Curve) -> float:
    """Return the slope of log(value) against log(wavelength) in the middle of the curve's band."""
    values, wavelength = curve.on_standard_grid, standard_wavelength()
    start, end = band(values)
    inside = (wavelength >= 0.9 * start + 0.1 * end) & (wavelength <= 0.15 * start + 0.85 * end)
    inside &= values > 0
    if np.count_nonzero(inside) < 3:
        return 0.0
    return float(np.polyfit(np.log(wavelength[inside]), np.log(values[inside]), 1)[0])


def _peak_eqe_if_response(curve: Curve) -> float:
    """Return the peak EQE that the curve would have if its values were in A/W."""
    return float((curve.on_standard_grid * EV_NM / standard_wavelength()).max())


def _eqe_scale(peak: float) -> float:
    """Return the divisor for a curve with this peak: 1 for a fraction, or 100 for percent."""
    return 1.0 if peak <= 2 else 100.0


def _response_scale(curve: Curve) -> float:
    """Return the divisor for a spectral response: 1 for A/W, 100 for percent or 1000 for mA/W."""
    return 1000.0 if curve.peak > 100 * _MAX_EQE else _eqe_scale(curve.peak)


def _subcell_from_eqe(curve: Curve, relative: bool) -> Subcell:
    scale = _eqe_scale(curve.peak)
    if curve.peak > _MAX_EQE * scale and not relative:
        raise InputError(
            f"{curve.location}: the curve reaches {curve.peak:g} at "
            f"{curve.wavelength[curve.values.argmax()]:g} nm. That is too high for a quantum "
            "efficiency, as a fraction or in percent",
            code="invalid-value",
        )
    interpretation = (
        "relative EQE" if relative else "EQE as a fraction" if scale == 1 else "EQE in %"
    )
    return Subcell(
        curve,
        curve.on_standard_grid / scale * standard_wavelength() / EV_NM,
        interpretation,
        relative,
    )


def _subcell_from_response(curve: Curve, relative: bool) -> Subcell:
    scale = _response_scale(curve)
    in_milliamperes = scale == 1000 or words.in_milliamperes(curve.heading)
    scale = 1000.0 if in_milliamperes else scale
    relative = relative or scale == 100 or _peak_eqe_if_response(curve) / scale > _MAX_EQE
    unit = "mA/W" if in_milliamperes else "A/W"
    interpretation = "relative spectral response" if relative else f"spectral response in {unit}"
    return Subcell(curve, curve.on_standard_grid / scale, interpretation, relative)
