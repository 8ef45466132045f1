"""Integration as a matrix product: spectra (rows x wavelengths) @ weights (wavelengths x k).

Integrals over a band of wavelengths, as weights.
"""

import numpy as np
from scipy import constants

from atmocorr._conditions.columns import Array
from atmocorr._spectra.reference import standard_wavelength


def trapezoid_weights(wavelength: Array) -> Array:
    """Return w such that ``values @ w`` is the trapezoid rule over rising ``wavelength``."""
    half_steps = np.diff(wavelength) / 2
    return np.append(half_steps, 0.0) + np.insert(half_steps, 0, 0.0)


def curve_weights(wavelength: Array, curves: Array) -> Array:
    """Return weights that integrate spectra on ``wavelength`` against each of ``curves``.

    ``curves`` is (standard wavelengths x k). A spectrum is taken as linear between its own points
    and zero outside them, and the product is integrated on the union of the two grids, so that
    neither a coarse spectrum nor a fine one loses detail.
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

EV_NM: float = constants.h * constants.c / constants.e * 1e9  # A photon's energy times wavelength.
BROADBAND: Band = (280.0, 4000.0)
APE_BAND: Band = (350.0, 1050.0)
BLUE_EDGE = 650.0


def band_weights(wavelength: Array, band: Band, *, moment: int = 0) -> Array:
    """Return w such that ``spectra @ w`` integrates wavelength**moment x spectra over a band.

    It is the trapezoid rule with the spectrum interpolated at the band's edges. What lies beyond
    ``wavelength`` counts as zero.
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
    """Return 1 inside a band and 0 outside it, on the standard wavelengths.

    The wavelengths at an edge take a fraction, so that the curve integrates as the band does.
    """
    wavelength = standard_wavelength()
    return band_weights(wavelength, band) / trapezoid_weights(wavelength)
