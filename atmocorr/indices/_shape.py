"""Indices of a spectrum alone."""

from collections.abc import Sequence

import numpy as np
import numpy.typing as npt
import pandas as pd

from atmocorr._conditions.columns import Array, Mask
from atmocorr._errors import InputError
from atmocorr._spectra.extension import METHODS
from atmocorr._spectra.weights import APE_BAND, BLUE_EDGE, BROADBAND, EV_NM, Band, band_weights
from atmocorr.indices._sunlight import Spectra, band_weigh, check_band, ratio, sunlight

Bands = Band | Sequence[Band] | None

LEAST_IRRADIANCE = 5.0
MOST_IRRADIANCE = 1500.0
TILTED_AOI_LIMIT = 60.0


def irradiance(spectra: Spectra, *, band: Band = BROADBAND) -> pd.Series | float:
    """Return the irradiance in W/m2 over a ``band`` in nm, by default 280-4000."""
    light = sunlight(spectra)
    return light.result(light.band(check_band(band)), "irradiance")


def average_photon_energy(spectra: Spectra, *, band: Bands = APE_BAND) -> pd.Series | float:
    """Return the average photon energy (APE) in eV: irradiance over photon flux.

    Parameters
    ----------
    spectra : DataFrame or Series
    band : (float, float), a sequence of them, or None
        In nm. ``[(450, 500), (800, 850)]`` gives Kataoka's multi-band APE. None takes the spectra's
        own range, as pvlib does. Values over different bands cannot be compared.

    References
    ----------
    Rodrigo et al. (2017), equations 1 and 4, Sol. Energy Mater. Sol. Cells 163, 73.
    """
    light = sunlight(spectra)
    bands = [(0.0, np.inf)] if band is None else check_bands(band)

    def weigh(wavelength: Array) -> Array:
        return np.column_stack(
            [sum(band_weights(wavelength, each, moment=n) for each in bands) for n in (0, 1)]
        )

    integrals = light.product(weigh(light.wavelength)) if band is None else light.integrals(weigh)
    energy, photons = integrals.T
    return light.result(np.where(energy > 0, EV_NM * ratio(energy, photons), np.nan), "ape")


def check_bands(band: Band | Sequence[Band]) -> list[Band]:
    try:
        pairs = np.atleast_2d(np.array(band, dtype=float))
        edges = sorted((low, high) for low, high in pairs)
    except (TypeError, ValueError) as error:
        raise InputError(f"band must be (low, high) in nm, or a list of them: {band!r}") from error
    bands = [check_band(pair) for pair in edges]
    if (np.diff(np.ravel(bands)) < 0).any():
        raise InputError(f"the bands overlap: {band!r}")
    return bands


def effective_wavelength(spectra: Spectra, *, band: Bands = APE_BAND) -> pd.Series | float:
    """Return the irradiance-weighted mean wavelength in nm, which is hc / APE.

    ``band`` is as in `average_photon_energy`.
    """
    light = sunlight(spectra)
    ape = np.atleast_1d(average_photon_energy(light, band=band))
    return light.result(EV_NM / ape, "effective_wavelength")


def blue_fraction(spectra: Spectra, *, band: Band = APE_BAND) -> pd.Series | float:
    """Return the share of the irradiance in a ``band`` (nm) that lies below 650 nm.

    References
    ----------
    Sevillano-Bendezu et al. (2023), equation 3, doi 10.1016/j.solener.2023.04.067.
    """
    light = sunlight(spectra)
    low, high = check_band(band)
    if not low < BLUE_EDGE < high:
        raise InputError(f"a blue fraction needs a band around 650 nm, not {low:g}-{high:g}")
    blue, total = light.integrals(band_weigh((low, BLUE_EDGE), (low, high))).T
    return light.result(ratio(blue, total), "blue_fraction")


def extend(
    spectra: Spectra, *, reference: str = "global", method: str = METHODS[0]
) -> tuple[pd.DataFrame, pd.Series] | tuple[pd.Series, float]:
    """Extend spectra that cover at least 420-780 nm to 280-4000 nm.

    The ultraviolet is the reference spectrum, scaled to the first 20 nm that were measured.

    Parameters
    ----------
    spectra : DataFrame or Series
    reference : {"global", "direct"}
    method : {"water-band", "martin-ruiz"}
        For the infrared. ``martin-ruiz`` scales the reference spectrum to what was measured beyond
        700 nm. ``water-band`` also follows the measured continuum's tilt and the depth of the
        940 nm water band; for a range that ends before 970 nm it is ``martin-ruiz``.

    Returns
    -------
    spectra : DataFrame or Series
        The measured values unchanged, with the tails on G173's wavelengths.
    assumed : Series or float
        The share of each spectrum's irradiance that lies in the tails.

    References
    ----------
    Sevillano-Bendezu et al. (2023), sections 2.1 and 3.2, doi 10.1016/j.solener.2023.04.067.
    """
    light = sunlight(spectra, reference, method=method)
    before, after = (light.amounts(tail) @ tail.shapes for tail in light.tails)
    whole = pd.DataFrame(
        np.hstack([before, light.values, after]),
        light.index,
        pd.Index(light.whole_wavelength, name="wavelength"),
    )
    total, assumed = light.split(band_weigh(BROADBAND))
    share = light.result(ratio(assumed, total)[:, 0], "assumed")
    return (whole.iloc[0].rename(None), share) if light.single else (whole, share)


def quality_filter(
    spectra: Spectra, *, aoi: npt.ArrayLike | None = None, max_aoi: float = TILTED_AOI_LIMIT
) -> pd.Series | bool:
    """Return True for spectra of 5 to 1500 W/m2, once extended, and within an angle of incidence.

    Parameters
    ----------
    spectra : DataFrame or Series
    aoi : array-like, optional
        The sun's angle of incidence on the sensor for each spectrum, in degrees.
    max_aoi : float
        The paper takes 60 for a tilted sensor and 90 for a horizontal one.

    References
    ----------
    Sevillano-Bendezu et al. (2023), section 2.1, doi 10.1016/j.solener.2023.04.067.
    """
    light = sunlight(spectra, quiet=True)
    angles = None if aoi is None else light.per_spectrum(aoi, "aoi")
    kept = ~np.any(list(rejections(light.band(BROADBAND), angles, max_aoi).values()), axis=0)
    return bool(kept[0]) if light.single else pd.Series(kept, light.index)


def rejections(
    broadband: Array, aoi: Array | None, max_aoi: float, least: float = LEAST_IRRADIANCE
) -> dict[str, Mask]:
    """Return the rows that `quality_filter` rejects, by reason."""
    rejected = {
        "incomplete": np.isnan(broadband),
        f"below {least:g} W/m2": broadband < least,
        f"above {MOST_IRRADIANCE:g} W/m2": broadband > MOST_IRRADIANCE,
    }
    if aoi is not None:
        rejected[f"incidence beyond {max_aoi:g} degrees"] = ~(aoi <= max_aoi)
    return rejected
