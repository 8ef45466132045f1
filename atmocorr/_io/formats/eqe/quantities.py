"""Whether curves are quantum efficiencies or spectral responses, and on what scale."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from atmocorr._conditions.columns import Array
from atmocorr._devices.response import band
from atmocorr._errors import InputError, warn
from atmocorr._io.formats.eqe import words
from atmocorr._io.formats.eqe.curves import Ambiguity, Curve
from atmocorr._spectra.reference import standard_wavelength
from atmocorr._spectra.weights import EV_NM

QUANTITIES = ("eqe", "sr")

# Calibration error can lift a measured quantum efficiency a little above 1.
_HIGHEST_EQE = 1.1
# Across its band a quantum efficiency is level and a response rises in proportion to wavelength:
# slopes of 0 and 1 between their logarithms.
_RISING = 0.4
_STEEP = 0.7


@dataclass(frozen=True, eq=False)
class Subcell:
    """A curve in A/W on the standard wavelengths. A ``relative`` one has only its shape right."""

    curve: Curve
    response: Array
    reading: str
    relative: bool

    @property
    def edge(self) -> float:
        return band(self.response / standard_wavelength())[1]


def interpreted(curves: Sequence[Curve], quantity: str | None) -> list[Subcell]:
    """Return one table's curves as responses. ``quantity`` overrules what the table says."""
    for curve in curves:
        _check_values(curve)
    normalised = _are_normalised(curves)
    subcells = []
    for curve in curves:
        relative = normalised or words.is_relative(curve.heading)
        kind = quantity or _stated(curve, curves, relative) or _evident(curves, relative)
        subcells.append((_as_eqe if kind == "eqe" else _as_response)(curve, relative))
    return subcells


def _check_values(curve: Curve) -> None:
    if not curve.standard.any():
        raise InputError(f"{curve.place}: has no response between 280 and 4000 nm")
    lowest = curve.values.argmin()
    if curve.values[lowest] < -0.2 * curve.peak:
        raise InputError(
            f"{curve.place}: has {curve.values[lowest]:g} at {curve.wavelength[lowest]:g} nm. "
            "A response cannot be negative; leave the cell empty if it is a missing value"
        )
    highest, runner_up = np.sort(curve.values)[[-1, -2]]
    if highest > 3 * runner_up and len(curve.values) > 20:
        raise InputError(
            f"{curve.place}: has {highest:g} at {curve.wavelength[curve.values.argmax()]:g} nm "
            f"but no other value above {runner_up:g}. Correct it, or leave the cell empty"
        )
    # Little sunlight lies outside these wavelengths.
    for end, word, is_lit in ((0, "starts", 360), (-1, "ends", 1790)):
        share, wavelength = curve.values[end] / curve.peak, curve.wavelength[end]
        if share > 0.25 and (wavelength < is_lit if end else wavelength > is_lit):
            warn(
                "assumed",
                curve.place,
                f"{word} at {wavelength:g} nm, at {share:.0%} of its peak, as if "
                "cut short. It is taken as zero beyond",
            )


def _are_normalised(curves: Sequence[Curve]) -> bool:
    """Tell whether each curve was divided by its own peak; an ideal step of 0 and 1 was not."""
    if all(np.isin(curve.values, (0, curve.peak)).all() for curve in curves):
        return False
    # One good cell may peak near 100 %; several subcells do not.
    near = 0.01 if len(curves) > 1 else 1e-4
    return all(abs(curve.peak / _eqe_scale(curve.peak) - 1) < near for curve in curves)


def _stated(curve: Curve, curves: Sequence[Curve], relative: bool) -> str | None:
    """Return the quantity that the file names, where its word can be trusted."""
    # One heading often stands for its neighbours too, as a merged cell does.
    texts = (curve.heading, " ".join(other.heading for other in curves), curve.preamble)
    text = next((text for text in texts if words.quantity_in(text)), "")
    kind = words.quantity_in(text)
    # A preamble may name the instrument, a "QE system", whatever it has saved.
    if kind == "eqe" and text is curve.preamble and _looks_like_response(curves):
        raise _either(curve, "has no unit, and rises with wavelength as a response does")
    if kind != "sr":
        return kind
    if words.amperes_per_watt(text):
        if not relative and _implied_eqe(curve) / _response_scale(curve) > _HIGHEST_EQE:
            raise _either(curve, "is headed A/W, but would be over one electron a photon")
        return kind
    # "Spectral response" is also said of quantum efficiency, above all of normalised curves.
    if curve.peak <= 2 and not words.is_relative(text):
        slope = np.mean([_slope(other) for other in curves])
        could_be_absolute = max(map(_implied_eqe, curves)) <= _HIGHEST_EQE
        if slope > (_RISING if could_be_absolute else _STEEP):
            return kind
    raise _either(curve, "is a response with no unit")


def _looks_like_response(curves: Sequence[Curve]) -> bool:
    slope = np.mean([_slope(curve) for curve in curves])
    return bool(slope > _RISING and max(map(_implied_eqe, curves)) <= _HIGHEST_EQE)


def _evident(curves: Sequence[Curve], relative: bool) -> str:
    """Return ``eqe`` for curves that nothing names if they can be nothing else."""
    slope = np.mean([_slope(curve) for curve in curves])
    peak = max(curve.peak for curve in curves)
    if relative or not 0.2 < peak / _eqe_scale(peak) < _HIGHEST_EQE:
        raise _either(curves[0], f"has no unit, and peaks at {peak:g}")
    if max(map(_implied_eqe, curves)) <= (_eqe_scale(peak) if slope > _RISING else 1.0):
        raise _either(curves[0], "has no unit, and is low enough to be A/W")
    if slope > _STEEP or (slope > _RISING and peak / _eqe_scale(peak) > 0.95):
        raise _either(curves[0], "has no unit, and rises with wavelength as a response does")
    return "eqe"


def _either(curve: Curve, cause: str) -> Ambiguity:
    return Ambiguity(
        f"{curve.place}: {cause}, so it may be a quantum efficiency or a spectral response",
        [
            ({"quantity": "sr"}, "if it is current per watt of light, absolute or relative"),
            ({"quantity": "eqe"}, "if it is electrons per photon, absolute or relative"),
        ],
    )


def _slope(curve: Curve) -> float:
    values, wavelength = curve.standard, standard_wavelength()
    start, end = band(values)
    inside = (wavelength >= 0.9 * start + 0.1 * end) & (wavelength <= 0.15 * start + 0.85 * end)
    inside &= values > 0
    if np.count_nonzero(inside) < 3:
        return 0.0
    return float(np.polyfit(np.log(wavelength[inside]), np.log(values[inside]), 1)[0])


def _implied_eqe(curve: Curve) -> float:
    """Return the highest quantum efficiency that the curve would mean if it were in A/W."""
    return float((curve.standard * EV_NM / standard_wavelength()).max())


def _eqe_scale(peak: float) -> float:
    return 1.0 if peak <= 2 else 100.0


def _response_scale(curve: Curve) -> float:
    return 1000.0 if curve.peak > 100 * _HIGHEST_EQE else _eqe_scale(curve.peak)


def _as_eqe(curve: Curve, relative: bool) -> Subcell:
    scale = _eqe_scale(curve.peak)
    if curve.peak > _HIGHEST_EQE * scale and not relative:
        raise InputError(
            f"{curve.place}: reaches {curve.peak:g} at "
            f"{curve.wavelength[curve.values.argmax()]:g} nm, which is no quantum efficiency, "
            "as a fraction or in percent"
        )
    reading = "relative EQE" if relative else "EQE as a fraction" if scale == 1 else "EQE in %"
    return Subcell(curve, curve.standard / scale * standard_wavelength() / EV_NM, reading, relative)


def _as_response(curve: Curve, relative: bool) -> Subcell:
    scale = _response_scale(curve)
    in_milli = scale == 1000 or words.in_milliamperes(curve.heading)
    scale = 1000.0 if in_milli else scale
    relative = relative or scale == 100 or _implied_eqe(curve) / scale > _HIGHEST_EQE
    unit = "mA/W" if in_milli else "A/W"
    reading = "relative spectral response" if relative else f"spectral response in {unit}"
    return Subcell(curve, curve.standard / scale, reading, relative)
