"""Conversions between quantum efficiency and spectral response, on the standard wavelengths."""

import numpy as np

from atmocorr._conditions.columns import Array
from atmocorr._spectra.reference import standard_wavelength
from atmocorr._spectra.weights import EV_NM


def eqe_to_response(eqe: Array) -> Array:
    """Convert EQE (0 to 1) to spectral response in A/W, as (standard wavelengths x subcells)."""
    return eqe * (standard_wavelength() / EV_NM)[:, None]


def response_to_eqe(response: Array) -> Array:
    """Convert spectral response in A/W to EQE (0 to 1), as (standard wavelengths x subcells)."""
    return response * (EV_NM / standard_wavelength())[:, None]


def to_standard_wavelengths(wavelength: Array, values: Array) -> Array:
    """Interpolate a curve linearly to the standard wavelengths. It is zero outside its range."""
    return np.interp(standard_wavelength(), wavelength, values, left=0.0, right=0.0)


def band(eqe: Array) -> tuple[float, float]:
    """Return the first and last wavelengths, in nm, where the EQE is at least half its peak."""
    inside = standard_wavelength()[eqe >= eqe.max() / 2]
    return float(inside[0]), float(inside[-1])
