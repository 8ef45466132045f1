"""How a set of spectra spreads over APE, and how far APE fixes their shape."""

from itertools import pairwise

import numpy as np
import pandas as pd
import scipy

from atmocorr._conditions.columns import Array
from atmocorr._errors import InputError
from atmocorr._spectra.weights import APE_BAND, BROADBAND
from atmocorr.indices._shape import average_photon_energy
from atmocorr.indices._sunlight import Spectra, Sunlight, band_weigh, ratio, sunlight

BAND_WIDTH = 50.0
BIN_WIDTH = 0.02
TRIM = 10.0
DISTRIBUTION_STEP = 0.001


def _possible(ape: Array) -> Array:
    """Noise can give any quotient, but light's lies between the band's own photon energies."""
    return np.where((ape > 1.18) & (ape < 3.55), ape, np.nan)


def ape_distribution(spectra: Spectra) -> pd.Series:
    """Return the percentage of the irradiation in each 0.001 eV of APE (350-1050 nm).

    It is a Gaussian kernel density estimate with Scott's bandwidth. The index holds the intervals'
    centres.

    References
    ----------
    Sevillano-Bendezu et al. (2023), figure 4, doi 10.1016/j.solener.2023.04.067.
    """
    light = sunlight(spectra)
    ape = np.atleast_1d(average_photon_energy(light))
    return distribution(ape, light.band(BROADBAND))


def distribution(ape: Array, irradiance: Array) -> pd.Series:
    lit = np.isfinite(_possible(ape)) & (irradiance > 0)
    if not lit.any():
        raise InputError("none of the spectra holds any light")
    steps, share = ape[lit] / DISTRIBUTION_STEP, irradiance[lit] / irradiance[lit].sum()
    spread = np.sqrt(share @ (steps - share @ steps) ** 2)
    width = spread * (share @ share) ** 0.2
    margin = int(np.ceil(4 * width))
    bins = np.rint(steps).astype(int)
    first = bins.min() - margin
    percent = 100 * np.bincount(bins - first, share, minlength=bins.max() + margin + 1 - first)
    if width > 0.1:
        percent = scipy.ndimage.gaussian_filter1d(percent, width, mode="constant", radius=margin)
    centres = np.round((first + np.arange(len(percent))) * DISTRIBUTION_STEP, 3)
    return pd.Series(percent, pd.Index(centres, name="ape"), name="irradiation_percent")


def ape_uniqueness(
    spectra: Spectra,
    *,
    bin_width: float = BIN_WIDTH,
    band_width: float = BAND_WIDTH,
    trim: float = TRIM,
) -> pd.DataFrame:
    """Return how much spectra of one APE differ in shape, band by band, over 350-1050 nm.

    Parameters
    ----------
    spectra : DataFrame
    bin_width : float
        Of the APE bins, in eV. Their edges are its multiples.
    band_width : float
        In nm; it must divide 700.
    trim : float
        In each bin and band, shares below this percentile or above its complement are left out.

    Returns
    -------
    DataFrame
        A row per bin and band: ``ape`` (the bin's centre), ``low`` and ``high`` (nm), ``spectra``
        (in the bin, before trimming), and the ``mean``, standard deviation ``sd`` and coefficient
        of variation ``cv`` of the band's share of the irradiance, all three in percent.

    References
    ----------
    Nofuentes et al. (2021), section 2.3, doi 10.3390/app11030897.
    """
    light = sunlight(spectra)
    ape = np.atleast_1d(average_photon_energy(light))
    return variation(ape, band_shares(light, band_width), bin_width=bin_width, trim=trim)


def band_shares(light: Sunlight, width: float = BAND_WIDTH) -> pd.DataFrame:
    """Return each band's percentage of the 350-1050 nm irradiance, under its (low, high)."""
    count = (APE_BAND[1] - APE_BAND[0]) / width if width >= 1 else 0.5
    if count % 1:
        raise InputError(f"band_width must divide 350-1050 nm evenly, which {width:g} does not")
    bands = list(pairwise(np.linspace(*APE_BAND, int(count) + 1)))
    parts = light.integrals(band_weigh(*bands))
    shares = 100 * ratio(parts, parts.sum(axis=1, keepdims=True))
    return pd.DataFrame(shares, columns=pd.MultiIndex.from_tuples(bands, names=["low", "high"]))


def variation(
    ape: Array, shares: pd.DataFrame, *, bin_width: float = BIN_WIDTH, trim: float = TRIM
) -> pd.DataFrame:
    if not (bin_width > 0 and 0 <= trim < 50):
        raise InputError("bin_width must be above 0, and trim from 0 to below 50")
    centres = np.round((np.floor(_possible(ape) / bin_width) + 0.5) * bin_width, 9)
    bins = []
    for centre, group in shares.groupby(centres):
        kept = group.where(
            group.ge(group.quantile(trim / 100)) & group.le(group.quantile(1 - trim / 100))
        )
        mean, sd = kept.mean(), kept.std()
        figures = {"spectra": len(group), "mean": mean, "sd": sd, "cv": 100 * sd / mean}
        bins.append(pd.DataFrame({"ape": centre, **figures}).reset_index())
    if not bins:
        raise InputError("none of the spectra holds any light")
    return pd.concat(bins, ignore_index=True)[["ape", "low", "high", *figures]]
