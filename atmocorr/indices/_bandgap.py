"""Instantaneous spectral indices that depend on the bandgap of a device."""

from numbers import Real
from typing import TypeAlias

import pandas as pd

from atmocorr._conditions.columns import Array
from atmocorr._devices.bandgap import bandgaps
from atmocorr._devices.step import absorption_limit
from atmocorr._spectra.reference import reference_spectrum, standard_wavelength
from atmocorr._spectra.weights import BROADBAND, Band
from atmocorr.indices._checked_spectra import (
    CheckedSpectra,
    Spectra,
    as_checked_spectra,
    band_weight_function,
    check_reference,
    ratio_or_nan,
)
from atmocorr.indices._exposure import (
    DeviceLike,
    Reference,
    as_device,
    choose_reference,
    series_current,
)

Absorber: TypeAlias = DeviceLike | float


def bandgap(device: DeviceLike) -> float | pd.Series:
    """Return the bandgap of a device, calculated from its external quantum efficiency (EQE).

    The derivative dEQE/dE is smoothed over 10 meV. The bandgap is the mean photon energy E,
    weighted by that derivative, between the two half-maximum points of its peak.

    Parameters
    ----------
    device : Device, str or Series
        The result of `atmocorr.load_device`, the name of a library device, or a spectral response
        in A/W indexed by wavelength in nm.

    Returns
    -------
    float or Series
        The bandgap in eV. A multijunction cell gives a Series by subcell.

    References
    ----------
    Rau et al. (2017), Physical Review Applied 7, as applied by Sevillano-Bendezu et al. (2023), doi
    10.1016/j.solener.2023.04.067.
    """
    device = as_device(device)
    gaps = bandgaps(device)
    return gaps[0] if len(gaps) == 1 else pd.Series(gaps, list(device.subcells), name="bandgap")


def useful_band(device: Absorber) -> Band:
    """Return the wavelength range in nm whose photon energy is above the (lowest) bandgap."""
    gap = float(device) if isinstance(device, Real) else min(bandgaps(as_device(device)))
    return BROADBAND[0], absorption_limit(gap)


def irradiance_and_useful_ratio(
    spectra: Spectra, device: Absorber, reference: Reference
) -> tuple[CheckedSpectra, Array, Array]:
    """Return the checked spectra, their irradiance in W/m2, and their useful fraction ratio."""
    if isinstance(reference, pd.Series):
        checked, total, relative = irradiance_and_useful_ratio(spectra, device, "global")
        return (
            checked,
            total,
            relative / irradiance_and_useful_ratio(reference, device, "global")[2],
        )
    if isinstance(device, Real):
        reference = check_reference(reference or "global")
    else:
        reference = choose_reference(as_device(device), reference)
    checked, make_weights = (
        as_checked_spectra(spectra, reference),
        band_weight_function(useful_band(device), BROADBAND),
    )
    useful, total = checked.integrals(make_weights).T
    rated_useful, rated_total = reference_spectrum(reference) @ make_weights(standard_wavelength())
    return checked, total, ratio_or_nan(useful, total) * (rated_total / rated_useful)


def useful_fraction(spectra: Spectra, device: Absorber) -> pd.Series | float:
    """Return the useful fraction (UF): the share of the irradiance in photons above the bandgap.

    Parameters
    ----------
    spectra : DataFrame or Series
        Spectral irradiance in W/m2/nm. A DataFrame has one row per spectrum, and wavelengths in nm
        as its columns. A Series is one spectrum, indexed by wavelength in nm.
    device : Device, str, Series or float
        The result of `atmocorr.load_device`, the name of a library device, a spectral response in
        A/W indexed by wavelength in nm, or a bandgap in eV. For a multijunction cell, the lowest
        bandgap is used.

    Returns
    -------
    Series or float
        The useful fraction of each spectrum, from 0 to 1.

    References
    ----------
    Rodrigo et al. (2017), equation 28, Sol. Energy Mater. Sol. Cells 163, 73.
    """
    checked = as_checked_spectra(spectra)
    useful, total = checked.integrals(band_weight_function(useful_band(device), BROADBAND)).T
    return checked.format_result(ratio_or_nan(useful, total), "useful_fraction")


def useful_fraction_ratio(
    spectra: Spectra, device: Absorber, *, reference: Reference = None
) -> pd.Series | float:
    """Return the `useful_fraction` divided by the useful fraction of the reference spectrum.

    The `weighted_average` of the result is the integrated useful fraction ratio.

    Parameters
    ----------
    spectra : DataFrame or Series
        Spectral irradiance in W/m2/nm. A DataFrame has one row per spectrum, and wavelengths in nm
        as its columns. A Series is one spectrum, indexed by wavelength in nm.
    device : Device, str, Series or float
        The result of `atmocorr.load_device`, the name of a library device, a spectral response in
        A/W indexed by wavelength in nm, or a bandgap in eV. For a multijunction cell, the lowest
        bandgap is used.
    reference : {"global", "direct"} or Series, optional
        The reference spectrum: an ASTM G173 spectrum, or your own in W/m2/nm. The default is
        "direct" for a concentrator and "global" for a flat-plate device.

    Returns
    -------
    Series or float
        The dimensionless ratio for each spectrum.

    References
    ----------
    Rodrigo et al. (2017), equations 30 and 32, Sol. Energy Mater. Sol. Cells 163, 73.
    """
    checked, _, values = irradiance_and_useful_ratio(spectra, device, reference)
    return checked.format_result(values, "useful_fraction_ratio")


def effective_responsivity(spectra: Spectra, device: DeviceLike) -> pd.Series | float:
    """Return the spectral effective responsivity of a device.

    It is the short-circuit current density divided by the irradiance in photons above the bandgap.

    Parameters
    ----------
    spectra : DataFrame or Series
        Spectral irradiance in W/m2/nm. A DataFrame has one row per spectrum, and wavelengths in nm
        as its columns. A Series is one spectrum, indexed by wavelength in nm.
    device : Device, str or Series
        The result of `atmocorr.load_device`, the name of a library device, or a spectral response
        in A/W indexed by wavelength in nm.

    Returns
    -------
    Series or float
        The effective responsivity for each spectrum, in A/W.

    Raises
    ------
    InputError
        If the subcells are not in series.

    References
    ----------
    Rodrigo et al. (2017), equation 36, Sol. Energy Mater. Sol. Cells 163, 73.
    """
    checked, current = series_current(spectra, device)
    useful = checked.band_irradiance(useful_band(device))
    return checked.format_result(ratio_or_nan(current, useful), "effective_responsivity")
