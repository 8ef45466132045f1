"""The distribution of average photon energy (APE), and how well APE determines spectral shape."""

from itertools import pairwise

import numpy as np
import pandas as pd
import scipy

from atmocorr._conditions.columns import Array
from atmocorr._errors import InputError
from atmocorr._spectra.weights import APE_BAND, BROADBAND
from atmocorr.indices._checked_spectra import (
    CheckedSpectra,
    Spectra,
    as_checked_spectra,
    band_weight_function,
    ratio_or_nan,
)
from atmocorr.indices._shape import average_photon_energy

BAND_WIDTH_NM = 50.0
BIN_WIDTH_EV = 0.02
TRIM_PERCENT = 10.0
DISTRIBUTION_STEP_EV = 0.001


def _mask_impossible_ape(ape: Array) -> Array:
    """Replace with NaN any APE outside the photon energies of 350-1050 nm. Only noise gives one."""
    return np.where((ape > 1.18) & (ape < 3.55), ape, np.nan)


def ape_distribution(spectra: Spectra) -> pd.Series:
    """Return the distribution of the irradiation over average photon energy (APE).

    The APE is calculated over 350-1050 nm. The distribution is a Gaussian kernel density estimate
    with Scott's bandwidth.

    Parameters
    ----------
    spectra : DataFrame or Series
        Spectral irradiance in W/m2/nm. A DataFrame has one row per spectrum, and wavelengths in nm
        as its columns. A Series is one spectrum, indexed by wavelength in nm.

    Returns
    -------
    Series
        The percentage of the irradiation in each APE interval of 0.001 eV. The index gives the
        centre of each interval in eV.

    Raises
    ------
    InputError
        If every spectrum is dark or incomplete.

    References
    ----------
    Sevillano-Bendezu et al. (2023), figure 4, doi 10.1016/j.solener.2023.04.067.
    """
    checked = as_checked_spectra(spectra)
    ape = np.atleast_1d(average_photon_energy(checked))
    return irradiation_by_ape(ape, checked.band_irradiance(BROADBAND))


def irradiation_by_ape(ape: Array, irradiance: Array) -> pd.Series:
    """Return the result of `ape_distribution` from each spectrum's APE and irradiance."""
    is_valid = np.isfinite(_mask_impossible_ape(ape)) & (irradiance > 0)
    if not is_valid.any():
        raise InputError(
            "every spectrum is dark or incomplete, so there is no APE distribution",
            code="no-usable-data",
        )
    ape_in_steps, share = (
        ape[is_valid] / DISTRIBUTION_STEP_EV,
        irradiance[is_valid] / irradiance[is_valid].sum(),
    )
    standard_deviation = np.sqrt(share @ (ape_in_steps - share @ ape_in_steps) ** 2)
    bandwidth = standard_deviation * (share @ share) ** 0.2
    margin = int(np.ceil(4 * bandwidth))
    bins = np.rint(ape_in_steps).astype(int)
    first_bin = bins.min() - margin
    percent = 100 * np.bincount(
        bins - first_bin, share, minlength=bins.max() + margin + 1 - first_bin
    )
    if bandwidth > 0.1:
        percent = scipy.ndimage.gaussian_filter1d(
            percent, bandwidth, mode="constant", radius=margin
        )
    centres = np.round((first_bin + np.arange(len(percent))) * DISTRIBUTION_STEP_EV, 3)
    return pd.Series(percent, pd.Index(centres, name="ape"), name="irradiation_percent")


def ape_uniqueness(
    spectra: Spectra,
    *,
    bin_width: float = BIN_WIDTH_EV,
    band_width: float = BAND_WIDTH_NM,
    trim: float = TRIM_PERCENT,
) -> pd.DataFrame:
    """Return how much the shape varies among spectra with the same average photon energy (APE).

    The spectra are grouped into APE bins, and 350-1050 nm is divided into wavelength bands.

    Parameters
    ----------
    spectra : DataFrame or Series
        Spectral irradiance in W/m2/nm. A DataFrame has one row per spectrum, and wavelengths in nm
        as its columns. A Series is one spectrum, indexed by wavelength in nm.
    bin_width : float, default 0.02
        The width of the APE bins in eV. The bin edges are multiples of this width.
    band_width : float, default 50
        The width of the wavelength bands in nm. It must divide 700 nm exactly.
    trim : float, default 10
        The percentage of values that is removed as outliers from each end, in each bin and band.

    Returns
    -------
    DataFrame
        One row per bin and band. ``ape`` is the centre of the bin in eV. ``low`` and ``high`` are
        the edges of the band in nm. ``spectra`` is the number of spectra in the bin before
        trimming. ``mean``, ``sd`` and ``cv`` are the mean, standard deviation and coefficient of
        variation of the band's share of the irradiance, all in percent.

    Raises
    ------
    InputError
        If an option is out of range, or if every spectrum is dark or incomplete.

    References
    ----------
    Nofuentes et al. (2021), section 2.3, doi 10.3390/app11030897.
    """
    checked = as_checked_spectra(spectra)
    ape = np.atleast_1d(average_photon_energy(checked))
    return band_variation_by_ape(
        ape, band_shares(checked, band_width), bin_width=bin_width, trim=trim
    )


def band_shares(checked: CheckedSpectra, width: float = BAND_WIDTH_NM) -> pd.DataFrame:
    """Return each band's percentage of the 350-1050 nm irradiance, in columns named (low, high)."""
    count = (APE_BAND[1] - APE_BAND[0]) / width if width >= 1 else 0.5
    if count % 1:
        raise InputError(
            "`band_width=` must divide 350-1050 nm into equal bands of at least 1 nm, but it is "
            f"{width:g}",
            code="invalid-option",
        )
    bands = list(pairwise(np.linspace(*APE_BAND, int(count) + 1)))
    band_irradiance = checked.integrals(band_weight_function(*bands))
    shares = 100 * ratio_or_nan(band_irradiance, band_irradiance.sum(axis=1, keepdims=True))
    return pd.DataFrame(shares, columns=pd.MultiIndex.from_tuples(bands, names=["low", "high"]))


def band_variation_by_ape(
    ape: Array, shares: pd.DataFrame, *, bin_width: float = BIN_WIDTH_EV, trim: float = TRIM_PERCENT
) -> pd.DataFrame:
    """Return the result of `ape_uniqueness` from each spectrum's APE and `band_shares`."""
    if not (bin_width > 0 and 0 <= trim < 50):
        raise InputError(
            "`bin_width=` must be above 0, and `trim=` must be at least 0 and below 50. They are "
            f"{bin_width!r} and {trim!r}",
            code="invalid-option",
        )
    centres = np.round((np.floor(_mask_impossible_ape(ape) / bin_width) + 0.5) * bin_width, 9)
    bins = []
    for centre, group in shares.groupby(centres):
        trimmed = group.where(
            group.ge(group.quantile(trim / 100)) & group.le(group.quantile(1 - trim / 100))
        )
        mean, sd = trimmed.mean(), trimmed.std()
        statistics = {"spectra": len(group), "mean": mean, "sd": sd, "cv": 100 * sd / mean}
        bins.append(pd.DataFrame({"ape": centre, **statistics}).reset_index())
    if not bins:
        raise InputError(
            "every spectrum is dark or incomplete, so the spectra cannot be grouped by APE",
            code="no-usable-data",
        )
    return pd.concat(bins, ignore_index=True)[["ape", "low", "high", *statistics]]
