"""Sums and irradiance-weighted averages over days, months and years."""

from typing import Any

import numpy as np
import numpy.typing as npt
import pandas as pd

from atmocorr._errors import InputError, unknown_name
from atmocorr._spectra.weights import BROADBAND
from atmocorr.indices._checked_spectra import Spectra, align_to_rows, as_checked_spectra

PERIODS = {"day": "D", "month": "M", "year": "Y"}


def period_totals(table: pd.DataFrame, by: str | None) -> pd.DataFrame:
    """Return the column sums of each period that has rows, or of all rows if ``by`` is None."""
    if by is None:
        return table.sum(min_count=1).to_frame().T
    if by not in PERIODS:
        raise unknown_name("period", by, PERIODS)
    if not isinstance(table.index, pd.DatetimeIndex):
        raise InputError(
            f"the spectra have no timestamps, so they cannot be grouped by {by}",
            code="missing-time",
        )
    periods = table.index.tz_localize(None).to_period(PERIODS[by]).rename(by)
    return table.groupby(periods).sum(min_count=1)


def period_averages(table: pd.DataFrame, weights: npt.ArrayLike, by: str | None) -> pd.DataFrame:
    """Return the weighted mean of each column by period. A NaN and its weight are ignored."""
    weight = np.maximum(align_to_rows(weights, table.index, "irradiance"), 0.0)
    total_weight = period_totals(table.notna().mul(weight, axis=0), by)
    return period_totals(table.mul(weight, axis=0), by) / total_weight.where(total_weight > 0)


def scalar_or_series(values: pd.Series, by: str | None, name: str) -> pd.Series | float:
    """Return the only value as a float if ``by`` is None, or else the Series by period."""
    return float(values.iloc[0]) if by is None else values.rename(name)


def weighted_average(
    values: pd.Series | pd.DataFrame, irradiance: npt.ArrayLike, *, by: str | None = None
) -> Any:
    """Return the irradiance-weighted average of any instantaneous index.

    Parameters
    ----------
    values : Series or DataFrame
        The values of the index, with one row per time step. A NaN and its irradiance are ignored.
    irradiance : array-like
        The broadband irradiance of each row in W/m2. If the time steps differ in length, give the
        irradiation of each row instead.
    by : {"day", "month", "year"}, optional
        Give one value per period, in the time zone of the index. By default, all rows form one
        period.

    Returns
    -------
    float, Series or DataFrame
        The average of each column, in the unit of ``values``. With ``by``, there is one row per
        period.

    References
    ----------
    Sevillano-Bendezu et al. (2023), equation 6, doi 10.1016/j.solener.2023.04.067.
    """
    means = period_averages(pd.DataFrame(values), irradiance, by)
    if isinstance(values, pd.DataFrame):
        return means.iloc[0].rename(None) if by is None else means
    return scalar_or_series(means.iloc[:, 0], by, getattr(values, "name", None) or "average")


def average_spectrum(spectra: Spectra, *, by: str | None = None) -> pd.Series | pd.DataFrame:
    """Return the average spectrum, with each spectrum weighted by its broadband irradiance.

    Parameters
    ----------
    spectra : DataFrame or Series
        Spectral irradiance in W/m2/nm. A DataFrame has one row per spectrum, and wavelengths in nm
        as its columns. A Series is one spectrum, indexed by wavelength in nm.
    by : {"day", "month", "year"}, optional
        Give one value per period, in the time zone of the index. By default, all rows form one
        period.

    Returns
    -------
    Series or DataFrame
        The spectral irradiance in W/m2/nm, by wavelength in nm. With ``by``, it is a DataFrame with
        one row per period.

    References
    ----------
    Sevillano-Bendezu et al. (2023), equation 7, doi 10.1016/j.solener.2023.04.067.
    """
    checked = as_checked_spectra(spectra)
    table = pd.DataFrame(
        checked.values, checked.index, pd.Index(checked.wavelength, name="wavelength")
    )
    return weighted_average(table, checked.band_irradiance(BROADBAND), by=by)
