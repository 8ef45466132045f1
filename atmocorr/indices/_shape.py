"""Spectral indices that depend only on the spectrum, and not on a device."""

from collections.abc import Sequence

import numpy as np
import numpy.typing as npt
import pandas as pd

from atmocorr._conditions.columns import Array, Mask
from atmocorr._errors import InputError
from atmocorr._spectra.extension import EXTENSION_METHODS
from atmocorr._spectra.weights import APE_BAND, BLUE_EDGE, BROADBAND, EV_NM, Band, band_weights
from atmocorr.indices._checked_spectra import (
    Spectra,
    as_checked_spectra,
    band_weight_function,
    check_band,
    ratio_or_nan,
)

Bands = Band | Sequence[Band] | None

MIN_IRRADIANCE = 5.0
MAX_IRRADIANCE = 1500.0
TILTED_AOI_LIMIT = 60.0


def irradiance(spectra: Spectra, *, band: Band = BROADBAND) -> pd.Series | float:
    """Return the irradiance in a wavelength band.

    Parameters
    ----------
    spectra : DataFrame or Series
        Spectral irradiance in W/m2/nm. A DataFrame has one row per spectrum, and wavelengths in nm
        as its columns. A Series is one spectrum, indexed by wavelength in nm.
    band : (float, float), default (280, 4000)
        The wavelength range in nm.

    Returns
    -------
    Series or float
        The irradiance of each spectrum in W/m2.
    """
    checked = as_checked_spectra(spectra)
    return checked.format_result(checked.band_irradiance(check_band(band)), "irradiance")


def average_photon_energy(spectra: Spectra, *, band: Bands = APE_BAND) -> pd.Series | float:
    """Return the average photon energy (APE): the irradiance divided by the photon flux.

    Parameters
    ----------
    spectra : DataFrame or Series
        Spectral irradiance in W/m2/nm. A DataFrame has one row per spectrum, and wavelengths in nm
        as its columns. A Series is one spectrum, indexed by wavelength in nm.
    band : (float, float), list of them, or None, default (350, 1050)
        The wavelength range in nm. ``[(450, 500), (800, 850)]`` gives Kataoka's multi-band APE.
        None uses the whole range of the spectra, as pvlib does. Values from different bands cannot
        be compared.

    Returns
    -------
    Series or float
        The APE of each spectrum in eV. A bluer spectrum has a higher APE.

    Raises
    ------
    InputError
        If a band is outside 280-4000 nm, or if bands overlap.

    References
    ----------
    Rodrigo et al. (2017), equations 1 and 4, Sol. Energy Mater. Sol. Cells 163, 73.
    """
    checked = as_checked_spectra(spectra)
    bands = [(0.0, np.inf)] if band is None else check_bands(band)

    def make_weights(wavelength: Array) -> Array:
        return np.column_stack(
            [sum(band_weights(wavelength, limits, moment=n) for limits in bands) for n in (0, 1)]
        )

    integrals = (
        checked.integrate_measured(make_weights(checked.wavelength))
        if band is None
        else checked.integrals(make_weights)
    )
    energy, photons = integrals.T
    return checked.format_result(
        np.where(energy > 0, EV_NM * ratio_or_nan(energy, photons), np.nan), "ape"
    )


def check_bands(band: Band | Sequence[Band]) -> list[Band]:
    """Return one or more wavelength bands as a sorted list, after checking that none overlap."""
    try:
        pairs = np.atleast_2d(np.array(band, dtype=float))
        edges = sorted((low, high) for low, high in pairs)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"`band=` must be (low, high) in nm, or a list of such pairs, but it is {band!r}",
            code="invalid-option",
        ) from error
    bands = [check_band(pair) for pair in edges]
    if (np.diff(np.ravel(bands)) < 0).any():
        raise InputError(
            f"the wavelength bands {band!r} overlap. Give bands that do not overlap",
            code="invalid-option",
        )
    return bands


def effective_wavelength(spectra: Spectra, *, band: Bands = APE_BAND) -> pd.Series | float:
    """Return the effective wavelength: the irradiance-weighted mean wavelength, equal to hc / APE.

    Parameters
    ----------
    spectra : DataFrame or Series
        Spectral irradiance in W/m2/nm. A DataFrame has one row per spectrum, and wavelengths in nm
        as its columns. A Series is one spectrum, indexed by wavelength in nm.
    band : (float, float), list of them, or None, default (350, 1050)
        The wavelength range in nm. ``[(450, 500), (800, 850)]`` gives Kataoka's multi-band APE.
        None uses the whole range of the spectra, as pvlib does. Values from different bands cannot
        be compared.

    Returns
    -------
    Series or float
        The effective wavelength of each spectrum in nm.
    """
    checked = as_checked_spectra(spectra)
    ape = np.atleast_1d(average_photon_energy(checked, band=band))
    return checked.format_result(EV_NM / ape, "effective_wavelength")


def blue_fraction(spectra: Spectra, *, band: Band = APE_BAND) -> pd.Series | float:
    """Return the blue fraction: the share of the irradiance in a band that is below 650 nm.

    Parameters
    ----------
    spectra : DataFrame or Series
        Spectral irradiance in W/m2/nm. A DataFrame has one row per spectrum, and wavelengths in nm
        as its columns. A Series is one spectrum, indexed by wavelength in nm.
    band : (float, float), default (350, 1050)
        The wavelength range in nm. It must include 650 nm.

    Returns
    -------
    Series or float
        The blue fraction of each spectrum, from 0 to 1.

    References
    ----------
    Sevillano-Bendezu et al. (2023), equation 3, doi 10.1016/j.solener.2023.04.067.
    """
    checked = as_checked_spectra(spectra)
    low, high = check_band(band)
    if not low < BLUE_EDGE < high:
        raise InputError(
            "the blue fraction needs a band that includes 650 nm, but the band is "
            f"{low:g}-{high:g} nm",
            code="invalid-option",
        )
    blue, total = checked.integrals(band_weight_function((low, BLUE_EDGE), (low, high))).T
    return checked.format_result(ratio_or_nan(blue, total), "blue_fraction")


def extend(
    spectra: Spectra, *, reference: str = "global", method: str = EXTENSION_METHODS[0]
) -> tuple[pd.DataFrame, pd.Series] | tuple[pd.Series, float]:
    """Extend measured spectra to 280-4000 nm.

    The missing ultraviolet is the reference spectrum, scaled to the first 20 nm that were measured.

    Parameters
    ----------
    spectra : DataFrame or Series
        Spectral irradiance in W/m2/nm. A DataFrame has one row per spectrum, and wavelengths in nm
        as its columns. A Series is one spectrum, indexed by wavelength in nm.
    reference : {"global", "direct"}, default "global"
        The ASTM G173 spectrum that supplies the missing wavelengths.
    method : {"water-band", "martin-ruiz", "sevillano"}, default "water-band"
        How the missing infrared is estimated. ``"martin-ruiz"`` scales the reference spectrum to
        the measurement above 700 nm. ``"water-band"`` also matches the measured spectral slope and
        the depth of the water vapour band at 940 nm. If the spectra end below 970 nm,
        ``"martin-ruiz"`` is always used. ``"sevillano"`` first cuts the spectra to 300-1050 nm, as
        Sevillano-Bendezu et al. did, and then uses ``"martin-ruiz"``.

    Returns
    -------
    spectra : DataFrame or Series
        The extended spectra in W/m2/nm. The measured values are unchanged. The added values are on
        the wavelengths of ASTM G173.
    assumed : Series or float
        The fraction of each spectrum's irradiance that was added.

    Raises
    ------
    InputError
        If the spectra do not cover at least 420-780 nm.

    References
    ----------
    Sevillano-Bendezu et al. (2023), sections 2.1 and 3.2, doi 10.1016/j.solener.2023.04.067.
    """
    checked = as_checked_spectra(spectra, reference, method=method)
    ultraviolet, infrared = (
        checked.tail_coefficients(tail) @ tail.shapes for tail in checked.tails
    )
    extended = pd.DataFrame(
        np.hstack([ultraviolet, checked.values, infrared]),
        checked.index,
        pd.Index(checked.extended_wavelength, name="wavelength"),
    )
    total, assumed = checked.total_and_extended_integrals(band_weight_function(BROADBAND))
    share = checked.format_result(ratio_or_nan(assumed, total)[:, 0], "assumed")
    return (extended.iloc[0].rename(None), share) if checked.is_single else (extended, share)


def quality_filter(
    spectra: Spectra, *, aoi: npt.ArrayLike | None = None, max_aoi: float = TILTED_AOI_LIMIT
) -> pd.Series | bool:
    """Return which spectra pass the limits on irradiance and angle of incidence.

    A spectrum passes if it has no gaps and its irradiance is 5 to 1500 W/m2 after extension to
    280-4000 nm.

    Parameters
    ----------
    spectra : DataFrame or Series
        Spectral irradiance in W/m2/nm. A DataFrame has one row per spectrum, and wavelengths in nm
        as its columns. A Series is one spectrum, indexed by wavelength in nm.
    aoi : array-like, optional
        The sun's angle of incidence on the sensor for each spectrum, in degrees. By default, the
        angle is not checked.
    max_aoi : float, default 60
        The largest accepted angle of incidence in degrees. The paper uses 60 for a tilted sensor
        and 90 for a horizontal sensor.

    Returns
    -------
    Series of bool, or bool
        True for each spectrum that passes.

    References
    ----------
    Sevillano-Bendezu et al. (2023), section 2.1, doi 10.1016/j.solener.2023.04.067.
    """
    checked = as_checked_spectra(spectra, quiet=True)
    angles = None if aoi is None else checked.per_spectrum(aoi, "aoi")
    accepted = ~np.any(
        list(quality_rejection_masks(checked.band_irradiance(BROADBAND), angles, max_aoi).values()),
        axis=0,
    )
    return bool(accepted[0]) if checked.is_single else pd.Series(accepted, checked.index)


def quality_rejection_masks(
    broadband: Array, aoi: Array | None, max_aoi: float, min_irradiance: float = MIN_IRRADIANCE
) -> dict[str, Mask]:
    """Return, for each reason, a mask of the spectra that `quality_filter` rejects."""
    rejected = {
        "incomplete": np.isnan(broadband),
        f"below {min_irradiance:g} W/m2": broadband < min_irradiance,
        f"above {MAX_IRRADIANCE:g} W/m2": broadband > MAX_IRRADIANCE,
    }
    if aoi is not None:
        rejected[f"incidence beyond {max_aoi:g} degrees"] = ~(aoi <= max_aoi)
    return rejected
