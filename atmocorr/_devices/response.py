"""Quantum efficiency and spectral response, and curves on the standard wavelengths."""

import numpy as np

from atmocorr._conditions.columns import Array
from atmocorr._spectra.reference import standard_wavelength
from atmocorr._spectra.weights import EV_NM


def response_of(eqe: Array) -> Array:
    """Return A/W for quantum efficiencies as fractions (standard wavelengths x subcells)."""
    return eqe * (standard_wavelength() / EV_NM)[:, None]


def eqe_of(response: Array) -> Array:
    """Return quantum efficiencies as fractions for A/W (standard wavelengths x subcells)."""
    return response * (EV_NM / standard_wavelength())[:, None]


def resampled(wavelength: Array, values: Array) -> Array:
    """Return a curve on the standard wavelengths: linear between its points, zero outside them."""
    return np.interp(standard_wavelength(), wavelength, values, left=0.0, right=0.0)


def band(eqe: Array) -> tuple[float, float]:
    """Return the first and last standard wavelengths where a curve is at half its peak or more."""
    inside = standard_wavelength()[eqe >= eqe.max() / 2]
    return float(inside[0]), float(inside[-1])
