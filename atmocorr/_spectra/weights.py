"""Weights that turn integration over wavelength into a matrix product.

``spectra @ weights`` gives the integrals. The spectra have shape (rows, wavelengths), and the
weights have shape (wavelengths, integrals).
"""

import numpy as np
from scipy import constants

from atmocorr._conditions.columns import Array
from atmocorr._spectra.reference import standard_wavelength


def trapezoid_weights(wavelength: Array) -> Array:
    """Return w such that ``values @ w`` is the trapezoid integral over sorted ``wavelength``."""
    half_steps = np.diff(wavelength) / 2
    return np.append(half_steps, 0.0) + np.insert(half_steps, 0, 0.0)


def curve_weights(wavelength: Array, curves: Array) -> Array:
    """Return weights that integrate the product of a spectrum and each of ``curves``.

    ``curves`` has shape (standard wavelengths, curves). A spectrum is linear between its own
    wavelengths and zero outside them. The product is integrated on the union of the two wavelength
    grids, so that no detail of either is lost.
    """
    standard = standard_wavelength()
    union = np.union1d(wavelength, standard)
    union = union[
        (union >= max(wavelength[0], standard[0])) & (union <= min(wavelength[-1], standard[-1]))
    ]
    weights = np.zeros((len(wavelength), curves.shape[1]))
    if len(union) < 2:
        return weights
    on_union = np.column_stack([np.interp(union, standard, curve) for curve in curves.T])
    on_union *= trapezoid_weights(union)[:, None]
    left = np.minimum(np.searchsorted(wavelength, union, side="right") - 1, len(wavelength) - 2)
    share = ((union - wavelength[left]) / np.diff(wavelength)[left])[:, None]
    np.add.at(weights, left, on_union * (1 - share))
    np.add.at(weights, left + 1, on_union * share)
    return weights


Band = tuple[float, float]

# hc in eV nm: photon energy times wavelength.
EV_NM: float = constants.h * constants.c / constants.e * 1e9
BROADBAND: Band = (280.0, 4000.0)
APE_BAND: Band = (350.0, 1050.0)
BLUE_EDGE = 650.0


def band_weights(wavelength: Array, band: Band, *, moment: int = 0) -> Array:
    """Return w such that ``spectra @ w`` integrates wavelength**moment * spectra over a band.

    The trapezoid rule is used, and the spectrum is interpolated at the edges of the band. The
    spectrum is zero outside the range of ``wavelength``.
    """
    low, high = max(band[0], wavelength[0]), min(band[1], wavelength[-1])
    if low >= high:
        return np.zeros(len(wavelength))
    nodes = np.concatenate([[low], wavelength[(wavelength > low) & (wavelength < high)], [high]])
    at_nodes = trapezoid_weights(nodes) * nodes**moment
    left = np.minimum(np.searchsorted(wavelength, nodes, side="right") - 1, len(wavelength) - 2)
    share = (nodes - wavelength[left]) / np.diff(wavelength)[left]
    weights = np.zeros(len(wavelength))
    np.add.at(weights, left, at_nodes * (1 - share))
    np.add.at(weights, left + 1, at_nodes * share)
    return weights


def band_curve(band: Band) -> Array:
    """Return a curve on the standard wavelengths that is 1 inside a band and 0 outside it.

    The values at the edges are fractions, so that the curve gives the same integral as the band.
    """
    wavelength = standard_wavelength()
    return band_weights(wavelength, band) / trapezoid_weights(wavelength)
