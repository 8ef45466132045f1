"""Extension of a measured range to 280-4000 nm.

Each missing tail is a mixture of a few fixed shapes, in amounts that a few band integrals of the
measurement decide. So an integral over the tails never needs the tails themselves in memory.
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
from atmocorr._spectra.weights import BROADBAND, Band, band_weights

METHODS = ("water-band", "martin-ruiz")
LEAST_RANGE: Band = (420.0, 780.0)

# Bands nearly free of gas absorption, and the water band that silicon detectors still see.
_WINDOWS = np.array(
    [(742, 756), (774, 786), (850, 885), (1000, 1050), (1235, 1250), (1535, 1665)], dtype=float
)
_WATER_BAND: Band = (920.0, 970.0)
# Tails are tabulated for these tilts of the continuum, and multiples of G173's gas optical depth.
_TILTS = np.linspace(-1.0, 1.0, 9)
_DEPTHS = np.array([0.15, 0.35, 0.6, 1.0, 1.5, 2.2, 3.2, 4.5])


@dataclass(frozen=True, eq=False)
class Tail:
    """One missing end: ``amounts(spectra @ probes) @ shapes`` gives it in W/m2/nm."""

    wavelength: Array
    probes: Array  # (measured wavelengths x bands)
    shapes: Array  # (shapes x the tail's wavelengths)
    amounts: Callable[[Array], Array | csr_array]  # (rows x bands) -> (rows x shapes)


def check_method(method: str) -> str:
    if method not in METHODS:
        raise unknown_name("extension", method, METHODS)
    return method


def tails(wavelength: Array, reference: str, method: str) -> tuple[Tail, Tail]:
    """Return the ultraviolet and infrared tails of spectra measured on ``wavelength``."""
    first, last = wavelength[0], wavelength[-1]
    if first > LEAST_RANGE[0] or last < LEAST_RANGE[1]:
        raise InputError(
            f"the spectra cover {first:g}-{last:g} nm, too little to extend to "
            f"{BROADBAND[0]:g}-{BROADBAND[1]:g} nm: that takes at least "
            f"{LEAST_RANGE[0]:g}-{LEAST_RANGE[1]:g} nm"
        )
    standard = standard_wavelength()
    # Below 310 nm there is too little light to scale by.
    anchor = (first, max(first, 310.0) + 20.0)
    ultraviolet = _scaled(wavelength, anchor, reference, slice(np.searchsorted(standard, first)))
    beyond = slice(np.searchsorted(standard, last, side="right"), None)
    # Martin and Ruiz (1999), as Sevillano-Bendezu et al. (2023) state it. A range that stops short
    # of the water band holds nothing to improve on it with.
    if check_method(method) == "martin-ruiz" or last < _WATER_BAND[1]:
        return ultraviolet, _scaled(wavelength, (700.0, last), reference, beyond)
    return ultraviolet, _water_band(wavelength, reference, beyond)


def _probe(wavelength: Array, band: Band, reference: str) -> Array:
    """Return weights that give a band's irradiance as a multiple of the reference's."""
    expected = reference_spectrum(reference) @ band_weights(standard_wavelength(), band)
    return band_weights(wavelength, band) / expected


def _scaled(wavelength: Array, anchor: Band, reference: str, part: slice) -> Tail:
    """Return the reference spectrum, scaled to the measurement over the ``anchor`` band."""
    return Tail(
        standard_wavelength()[part],
        _probe(wavelength, anchor, reference)[:, None],
        reference_spectrum(reference)[None, part],
        lambda ratios: np.maximum(ratios, 0.0),
    )


def _water_band(wavelength: Array, reference: str, part: slice) -> Tail:
    """Return the reference spectrum with the measurement's level, continuum tilt and water.

    The logarithm of measurement over reference in the last three windows is a straight line
    against 1 / wavelength, as for an aerosol whose Angstrom exponent is 1. The depth of the 940 nm
    band below that line scales the optical depth of every gas band.
    """
    standard, spectrum = standard_wavelength(), reference_spectrum(reference)
    windows = np.minimum(_WINDOWS[_WINDOWS[:, 0] + 10 <= wavelength[-1]][-3:], wavelength[-1])
    pivot = 1000 / windows[-1].mean()
    line = np.linalg.pinv(np.vander(1000 / windows.mean(axis=1) - pivot, 2))
    bands = [*((low, high) for low, high in windows), _WATER_BAND]

    by_depth = spectrum * np.exp(np.outer(1 - _DEPTHS, _gas_depth()))
    in_band = np.log(by_depth @ _probe(standard, _WATER_BAND, reference))
    by_tilt = np.exp(np.outer(_TILTS, 1000 / standard[part] - pivot))

    def amounts(ratios: Array) -> csr_array:
        logs = np.log(np.maximum(ratios, 1e-12))
        tilt = logs[:, :3] @ line[0]
        continuum = logs[:, :3] @ (line[1] + line[0] * (1000 / np.mean(_WATER_BAND) - pivot))
        depth = np.interp(continuum - logs[:, 3], -in_band, _DEPTHS)
        return _bilinear(np.maximum(ratios[:, 2], 0.0), tilt, depth)

    return Tail(
        standard[part],
        np.column_stack([_probe(wavelength, band, reference) for band in bands]),
        np.concatenate([tilted * by_depth[:, part] for tilted in by_tilt]),
        amounts,
    )


def _bilinear(level: Array, tilt: Array, depth: Array) -> csr_array:
    """Return ``level`` shared among the four tabulated tails around each row's tilt and depth."""
    (row, up), (column, right) = _cell(tilt, _TILTS), _cell(depth, _DEPTHS)
    lower, upper, width = level * (1 - up), level * up, len(_DEPTHS)
    shares = np.column_stack(
        [lower * (1 - right), lower * right, upper * (1 - right), upper * right]
    )
    corners = (row * width + column)[:, None] + [0, 1, width, width + 1]
    starts = np.arange(0, shares.size + 1, 4)
    return csr_array((shares.ravel(), corners.ravel(), starts), (len(level), len(_TILTS) * width))


def _cell(values: Array, nodes: Array) -> tuple[npt.NDArray[np.intp], Array]:
    """Return the node below each value, and how far it is to the next. The ends hold."""
    position = np.interp(values, nodes, np.arange(len(nodes)))
    below = np.fmin(position, len(nodes) - 2).astype(np.intp)
    return below, position - below


@cache
def _gas_depth() -> Array:
    """Return the optical depth of G173's gas bands: its beam's, less a line through the windows."""
    standard = standard_wavelength()
    beam = reference_spectrum("direct") / reference_spectrum("extraterrestrial")
    clearest = [beam[(standard >= low) & (standard <= high)].max() for low, high in _WINDOWS]
    continuum = np.interp(standard, _WINDOWS.mean(axis=1), clearest)
    return -np.log(np.clip(beam / continuum, 1e-9, 1.0))
