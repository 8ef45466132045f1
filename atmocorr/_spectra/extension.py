"""Extension of measured spectra to 280-4000 nm.

A tail is the missing ultraviolet or infrared end of a spectrum. Each tail is a weighted sum of a
few fixed basis spectra. The weights come from a few band integrals of the measurement. The tails
can therefore be integrated without storing them for every spectrum.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
import numpy.typing as npt
from scipy.sparse import csr_array

from atmocorr._conditions.columns import Array
from atmocorr._errors import InputError, unknown_name
from atmocorr._spectra.reference import reference_spectrum, standard_wavelength
from atmocorr._spectra.weights import BROADBAND, Band, band_weights, trapezoid_weights

SEVILLANO = "sevillano"
EXTENSION_METHODS = ("water-band", "martin-ruiz", SEVILLANO)
# Sevillano-Bendezu et al. (2023) cut all spectra to this range before they extended them.
_SEVILLANO_RANGE: Band = (300.0, 1050.0)
MIN_MEASURED_RANGE: Band = (420.0, 780.0)

# Bands in nm with almost no gas absorption, and the water vapour band that a silicon detector can
# still measure.
_ATMOSPHERIC_WINDOWS = np.array(
    [(742, 756), (774, 786), (850, 885), (1000, 1050), (1235, 1250), (1535, 1665)], dtype=float
)
_WATER_BAND: Band = (920.0, 970.0)
# Tails are tabulated for these spectral slopes, and for these multiples of the gas optical depth of
# ASTM G173.
_SLOPES = np.linspace(-1.0, 1.0, 9)
_GAS_DEPTH_SCALES = np.array([0.15, 0.35, 0.6, 1.0, 1.5, 2.2, 3.2, 4.5])


@dataclass(frozen=True, eq=False)
class Tail:
    """The missing ultraviolet or infrared end of measured spectra.

    ``coefficients(spectra @ ratio_weights) @ shapes`` gives its spectral irradiance in W/m2/nm.
    """

    wavelength: Array
    ratio_weights: Array  # Gives band ratios to the reference: (measured wavelengths, bands).
    shapes: Array  # The basis spectra, with shape (basis spectra, tail wavelengths).
    # Maps band ratios (rows, bands) to multipliers (rows, basis spectra).
    coefficients: Callable[[Array], Array | csr_array]


def check_method(method: str) -> str:
    if method not in EXTENSION_METHODS:
        raise unknown_name("extension", method, EXTENSION_METHODS)
    return method


def kept_wavelengths(wavelength: Array, method: str) -> slice:
    """Return the part of increasing ``wavelength`` that a method takes as measured."""
    if method != SEVILLANO:
        return slice(None)
    low, high = _SEVILLANO_RANGE
    start = max(int(np.searchsorted(wavelength, low, side="right")) - 1, 0)
    return slice(start, int(np.searchsorted(wavelength, high)) + 1)


def sevillano_curves(curves: Array) -> Array:
    """Return curves that integrate a whole global spectrum as if it had been cut and extended.

    This extension is linear, so it can be applied to the (standard wavelengths x curves) array
    instead of to every spectrum.
    """
    standard = standard_wavelength()
    kept, widths = kept_wavelengths(standard, SEVILLANO), trapezoid_weights(standard)[:, None]
    ultraviolet, infrared = tails(standard[kept], "global", SEVILLANO)
    weights, equivalent = curves * widths, np.zeros_like(curves)
    equivalent[kept] = (
        weights[kept]
        + ultraviolet.ratio_weights @ (ultraviolet.shapes @ weights[: kept.start])
        + infrared.ratio_weights @ (infrared.shapes @ weights[kept.stop :])
    )
    return equivalent / widths


def tails(wavelength: Array, reference: str, method: str) -> tuple[Tail, Tail]:
    """Return the ultraviolet and infrared tails of spectra measured on ``wavelength``."""
    first, last = wavelength[0], wavelength[-1]
    if first > MIN_MEASURED_RANGE[0] or last < MIN_MEASURED_RANGE[1]:
        raise InputError(
            f"the spectra cover only {first:g}-{last:g} nm. They must cover at least "
            f"{MIN_MEASURED_RANGE[0]:g}-{MIN_MEASURED_RANGE[1]:g} nm to be extended to "
            f"{BROADBAND[0]:g}-{BROADBAND[1]:g} nm",
            code="invalid-spectra",
        )
    standard = standard_wavelength()
    # The irradiance below 310 nm is too low to give a reliable scale.
    scaling_band = (first, max(first, 310.0) + 20.0)
    ultraviolet = _scaled_reference_tail(
        wavelength, scaling_band, reference, slice(np.searchsorted(standard, first))
    )
    infrared_range = slice(np.searchsorted(standard, last, side="right"), None)
    # The method of Martin and Ruiz (1999), as described by Sevillano-Bendezu et al. (2023). It is
    # also used if the spectra do not include the water vapour band, which the other method needs.
    if check_method(method) != "water-band" or last < _WATER_BAND[1]:
        return ultraviolet, _scaled_reference_tail(
            wavelength, (700.0, last), reference, infrared_range
        )
    return ultraviolet, _water_band_tail(wavelength, reference, infrared_range)


def _band_ratio_weights(wavelength: Array, band: Band, reference: str) -> Array:
    """Return weights that give a band's irradiance divided by that of the reference spectrum."""
    expected = reference_spectrum(reference) @ band_weights(standard_wavelength(), band)
    return band_weights(wavelength, band) / expected


def _scaled_reference_tail(
    wavelength: Array, scaling_band: Band, reference: str, tail_range: slice
) -> Tail:
    """Return the reference spectrum as a tail, scaled to the measurement in ``scaling_band``."""
    return Tail(
        standard_wavelength()[tail_range],
        _band_ratio_weights(wavelength, scaling_band, reference)[:, None],
        reference_spectrum(reference)[None, tail_range],
        lambda ratios: np.maximum(ratios, 0.0),
    )


def _water_band_tail(wavelength: Array, reference: str, tail_range: slice) -> Tail:
    """Return an infrared tail that matches the measured level, spectral slope and water absorption.

    In the last three atmospheric windows, log(measurement / reference) is fitted as a straight line
    against 1 / wavelength. That is the effect of an aerosol with an Angstrom exponent of 1. The
    depth of the 940 nm band below this line scales the optical depth of every gas band.
    """
    standard, spectrum = standard_wavelength(), reference_spectrum(reference)
    windows = np.minimum(
        _ATMOSPHERIC_WINDOWS[_ATMOSPHERIC_WINDOWS[:, 0] + 10 <= wavelength[-1]][-3:], wavelength[-1]
    )
    pivot = 1000 / windows[-1].mean()
    line_fit = np.linalg.pinv(np.vander(1000 / windows.mean(axis=1) - pivot, 2))
    bands = [*((low, high) for low, high in windows), _WATER_BAND]

    by_depth = spectrum * np.exp(np.outer(1 - _GAS_DEPTH_SCALES, _gas_optical_depth()))
    in_band = np.log(by_depth @ _band_ratio_weights(standard, _WATER_BAND, reference))
    by_slope = np.exp(np.outer(_SLOPES, 1000 / standard[tail_range] - pivot))

    def coefficients(ratios: Array) -> csr_array:
        logs = np.log(np.maximum(ratios, 1e-12))
        slope = logs[:, :3] @ line_fit[0]
        continuum = logs[:, :3] @ (
            line_fit[1] + line_fit[0] * (1000 / np.mean(_WATER_BAND) - pivot)
        )
        depth = np.interp(continuum - logs[:, 3], -in_band, _GAS_DEPTH_SCALES)
        return _bilinear_coefficients(np.maximum(ratios[:, 2], 0.0), slope, depth)

    return Tail(
        standard[tail_range],
        np.column_stack([_band_ratio_weights(wavelength, band, reference) for band in bands]),
        np.concatenate([slope_factor * by_depth[:, tail_range] for slope_factor in by_slope]),
        coefficients,
    )


def _bilinear_coefficients(level: Array, slope: Array, depth: Array) -> csr_array:
    """Return bilinear weights, times ``level``, of the four tabulated tails nearest to each row."""
    (row, up), (column, right) = (
        _grid_position(slope, _SLOPES),
        _grid_position(depth, _GAS_DEPTH_SCALES),
    )
    lower, upper, width = level * (1 - up), level * up, len(_GAS_DEPTH_SCALES)
    shares = np.column_stack(
        [lower * (1 - right), lower * right, upper * (1 - right), upper * right]
    )
    corners = (row * width + column)[:, None] + [0, 1, width, width + 1]
    starts = np.arange(0, shares.size + 1, 4)
    return csr_array((shares.ravel(), corners.ravel(), starts), (len(level), len(_SLOPES) * width))


def _grid_position(values: Array, nodes: Array) -> tuple[npt.NDArray[np.intp], Array]:
    """Return the index of the node below each value, and the fraction of the way to the next node.

    A value outside the grid is moved to the nearest end.
    """
    position = np.interp(values, nodes, np.arange(len(nodes)))
    below = np.fmin(position, len(nodes) - 2).astype(np.intp)
    return below, position - below


@cache
def _gas_optical_depth() -> Array:
    """Return the optical depth of the gas absorption bands in the ASTM G173 direct spectrum.

    It is measured from a baseline that is interpolated between the atmospheric windows.
    """
    standard = standard_wavelength()
    beam = reference_spectrum("direct") / reference_spectrum("extraterrestrial")
    clearest = [
        beam[(standard >= low) & (standard <= high)].max() for low, high in _ATMOSPHERIC_WINDOWS
    ]
    continuum = np.interp(standard, _ATMOSPHERIC_WINDOWS.mean(axis=1), clearest)
    return -np.log(np.clip(beam / continuum, 1e-9, 1.0))
