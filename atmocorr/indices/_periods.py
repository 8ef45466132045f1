"""Sums and irradiance-weighted averages over days, months and years."""

from typing import Any

import numpy as np
import numpy.typing as npt
import pandas as pd

from atmocorr._errors import InputError, unknown_name
from atmocorr._spectra.weights import BROADBAND
from atmocorr.indices._sunlight import Spectra, matched, sunlight

PERIODS = {"day": "D", "month": "M", "year": "Y"}


def totals(table: pd.DataFrame, by: str | None) -> pd.DataFrame:
    """Return the sums of each period that has rows, or one row of sums for ``by=None``."""
    if by is None:
        return table.sum(min_count=1).to_frame().T
    if by not in PERIODS:
        raise unknown_name("period", by, PERIODS)
    if not isinstance(table.index, pd.DatetimeIndex):
        raise InputError(f"the spectra have no times, so they cannot be grouped by {by}")
    periods = table.index.tz_localize(None).to_period(PERIODS[by]).rename(by)
    return table.groupby(periods).sum(min_count=1)


def averages(table: pd.DataFrame, weights: npt.ArrayLike, by: str | None) -> pd.DataFrame:
    """Return weighted means by period. A missing value takes its weight out with it."""
    weight = np.maximum(matched(weights, table.index, "irradiance"), 0.0)
    present = totals(table.notna().mul(weight, axis=0), by)
    return totals(table.mul(weight, axis=0), by) / present.where(present > 0)


def by_period(values: pd.Series, by: str | None, name: str) -> pd.Series | float:
    """Return a column of `totals` or `averages` as a number, or as a Series by period."""
    return float(values.iloc[0]) if by is None else values.rename(name)


def weighted_average(
    values: pd.Series | pd.DataFrame, irradiance: npt.ArrayLike, *, by: str | None = None
) -> Any:
    """Return the irradiance-weighted average of any instantaneous index.

    Parameters
    ----------
    values : Series or DataFrame
        Rows that are NaN are left out, with their irradiance.
    irradiance : array-like
        Broadband, in W/m2. If the time steps differ, give each row's irradiation instead.
    by : {"day", "month", "year"}, optional

    Returns
    -------
    float, Series or DataFrame
        One value per column, for all the rows or for each period.

    References
    ----------
    Sevillano-Bendezu et al. (2023), equation 6, doi 10.1016/j.solener.2023.04.067.
    """
    means = averages(pd.DataFrame(values), irradiance, by)
    if isinstance(values, pd.DataFrame):
        return means.iloc[0].rename(None) if by is None else means
    return by_period(means.iloc[:, 0], by, getattr(values, "name", None) or "average")


def average_spectrum(spectra: Spectra, *, by: str | None = None) -> pd.Series | pd.DataFrame:
    """Return the average incident spectrum in W/m2/nm, each spectrum weighted by its irradiance.

    References
    ----------
    Sevillano-Bendezu et al. (2023), equation 7, doi 10.1016/j.solener.2023.04.067.
    """
    light = sunlight(spectra)
    table = pd.DataFrame(light.values, light.index, pd.Index(light.wavelength, name="wavelength"))
    return weighted_average(table, light.band(BROADBAND), by=by)
