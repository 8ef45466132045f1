"""Instantaneous indices of a device's bandgap."""

from numbers import Real
from typing import TypeAlias

import pandas as pd

from atmocorr._conditions.columns import Array
from atmocorr._devices.bandgap import bandgaps
from atmocorr._devices.step import absorption_limit
from atmocorr._spectra.reference import reference_spectrum, standard_wavelength
from atmocorr._spectra.weights import BROADBAND, Band
from atmocorr.indices._response import (
    DeviceLike,
    Reference,
    as_device,
    reference_for,
    series_current,
)
from atmocorr.indices._sunlight import (
    Spectra,
    Sunlight,
    band_weigh,
    check_reference,
    ratio,
    sunlight,
)

Absorber: TypeAlias = DeviceLike | float


def bandgap(device: DeviceLike) -> float | pd.Series:
    """Return a device's bandgap in eV from its EQE or, for several junctions, a Series of them.

    It is the mean energy under dEQE/dE between the half maxima of its peak, after smoothing over
    10 meV.

    References
    ----------
    Rau et al. (2017), Physical Review Applied 7, as Sevillano-Bendezu et al. (2023) apply it,
    doi 10.1016/j.solener.2023.04.067.
    """
    device = as_device(device)
    gaps = bandgaps(device)
    return gaps[0] if len(gaps) == 1 else pd.Series(gaps, list(device.subcells), name="bandgap")


def useful_band(device: Absorber) -> Band:
    """Return the wavelengths above a bandgap, or above a device's lowest."""
    gap = float(device) if isinstance(device, Real) else min(bandgaps(as_device(device)))
    return BROADBAND[0], absorption_limit(gap)


def useful_parts(
    spectra: Spectra, device: Absorber, reference: Reference
) -> tuple[Sunlight, Array, Array]:
    """Return the checked spectra, their irradiance and their useful-fraction ratio."""
    if isinstance(reference, pd.Series):
        light, total, relative = useful_parts(spectra, device, "global")
        return light, total, relative / useful_parts(reference, device, "global")[2]
    if isinstance(device, Real):
        reference = check_reference(reference or "global")
    else:
        reference = reference_for(as_device(device), reference)
    light, weigh = sunlight(spectra, reference), band_weigh(useful_band(device), BROADBAND)
    useful, total = light.integrals(weigh).T
    rated_useful, rated_total = reference_spectrum(reference) @ weigh(standard_wavelength())
    return light, total, ratio(useful, total) * (rated_total / rated_useful)


def useful_fraction(spectra: Spectra, device: Absorber) -> pd.Series | float:
    """Return the useful fraction (UF): the share of the irradiance above the bandgap.

    ``device`` may be a bandgap in eV. Of several junctions, the lowest gap counts.

    References
    ----------
    Rodrigo et al. (2017), equation 28, Sol. Energy Mater. Sol. Cells 163, 73.
    """
    light = sunlight(spectra)
    useful, total = light.integrals(band_weigh(useful_band(device), BROADBAND)).T
    return light.result(ratio(useful, total), "useful_fraction")


def useful_fraction_ratio(
    spectra: Spectra, device: Absorber, *, reference: Reference = None
) -> pd.Series | float:
    """Return `useful_fraction` over that of the reference spectrum.

    Its `weighted_average` is the integrated useful fraction ratio.

    References
    ----------
    Rodrigo et al. (2017), equations 30 and 32, Sol. Energy Mater. Sol. Cells 163, 73.
    """
    light, _, values = useful_parts(spectra, device, reference)
    return light.result(values, "useful_fraction_ratio")


def effective_responsivity(spectra: Spectra, device: DeviceLike) -> pd.Series | float:
    """Return the spectral effective responsivity in A/W: current over irradiance above the bandgap.

    References
    ----------
    Rodrigo et al. (2017), equation 36, Sol. Energy Mater. Sol. Cells 163, 73.
    """
    light, current = series_current(spectra, device)
    useful = light.band(useful_band(device))
    return light.result(ratio(current, useful), "effective_responsivity")
