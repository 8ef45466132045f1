"""Energy-weighted averages over a site's observed period, calendar months and years.

The module also gives weights with which the observed time steps alone reproduce the annual average.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from atmocorr._conditions import calendar
from atmocorr._conditions.columns import WATER, Array, column
from atmocorr._site.timeline import Timeline


@dataclass(frozen=True)
class Averages:
    """Energy-weighted averages of one quantity. A month without data or irradiance is NaN."""

    period: float
    annual: float | None
    monthly: Array

    @property
    def overall(self) -> float:
        """The annual average, or that of the observed days if the data do not cover a year."""
        return self.period if self.annual is None else self.annual


def average(timeline: Timeline, values: Array) -> Averages:
    """Return sum(value x energy) / sum(energy). Time steps with a NaN value are ignored."""
    sums = _sums_by_month(timeline, values)
    observed, whole = sums[timeline.days > 0].sum(axis=0), timeline.pooling @ sums
    annual = float(ratio(*whole.sum(axis=0))) if timeline.has_year else None
    return Averages(float(ratio(*observed)), annual, ratio(*whole.T))


def yearly_averages(timeline: Timeline, values: Array) -> dict[int, float]:
    """Return the average of each individual year that has enough months of data.

    A month that is missing in one year is filled with that month's mean over all years.
    """
    years, date_years = timeline.year, calendar.year_of(timeline.observed_dates)
    first = min(years.min(), date_years.min())
    span = max(years.max(), date_years.max()) - first + 1
    bins = 12 * (years - first) + timeline.month - 1
    parts = weighted(values, timeline.energy)
    sums = np.stack([np.bincount(bins, part, 12 * span) for part in parts], axis=-1)
    long_term_sums = timeline.pooling @ sums.reshape(span, 12, 2).sum(axis=0)
    averages = {}
    for year in np.unique(date_years):
        days = calendar.days_per_month(timeline.observed_dates[date_years == year])
        if np.count_nonzero(days) >= calendar.MIN_MONTHS_FOR_ANNUAL_RESULT:
            year_sums = sums.reshape(span, 12, 2)[year - first]
            year_sums *= (calendar.MONTH_LENGTHS / np.maximum(days, 1))[:, None]
            whole = np.where(days[:, None] > 0, year_sums, long_term_sums)
            averages[int(year)] = float(ratio(*whole.sum(axis=0)))
    return averages


def monthly_energy(timeline: Timeline) -> Array:
    """Return the plane-of-array irradiation of each complete calendar month, in kWh/m2."""
    return timeline.pooling @ np.bincount(timeline.month - 1, timeline.energy, 12) / 1000


def hourly_averages(timeline: Timeline, values: Array) -> Array:
    """Return a 12 x 24 array of averages, by month and by hour of local mean solar time."""
    times = calendar.to_utc_seconds(timeline.conditions.index)
    solar_time = times + calendar.solar_offset(timeline.site.longitude) - timeline.day
    bins = (timeline.month - 1) * 24 + solar_time // np.timedelta64(1, "h")
    sums = (
        np.bincount(bins, part, 12 * 24).astype(float) for part in weighted(values, timeline.energy)
    )
    return ratio(*sums).reshape(12, 24)


def weighted(values: Array, weights: Array) -> tuple[Array, Array]:
    """Return value x weight, and the weight. Both are zero where the value is NaN."""
    if (is_finite := np.isfinite(values)).all():
        return values * weights, weights
    return np.where(is_finite, values * weights, 0.0), np.where(is_finite, weights, 0.0)


def ratio(numerator: Array, denominator: Array) -> Array:
    """Return numerator / denominator, with NaN where the denominator is not positive."""
    return numerator / np.where(denominator > 0, denominator, np.nan)


def _sums_by_month(timeline: Timeline, values: Array) -> Array:
    parts = weighted(values, timeline.energy)
    return np.column_stack([np.bincount(timeline.month, part, 13)[1:] for part in parts])


_SIMILARITY_COLUMNS = ("airmass_relative", "aod500", WATER)
# The allowed mismatch in the mean of each feature: air mass, aerosol, water and SF. Some mismatch
# keeps the weights even. The mean of SF must match almost exactly.
_RAKING_TOLERANCES = np.array([0.01, 0.01, 0.01, 1e-9])


def observed_weights(timeline: Timeline, sf: Array) -> Array:
    """Return the irradiation in Wh/m2 that each observed time step represents.

    The weights sum to one year's irradiation, or to that of the observed days if there is no annual
    result. The annual SF equals ``np.average(sf, weights=weight)``.

    A filled month has no observed time steps, so its energy is given to the months before and after
    it. Time steps with a similar air mass, AOD, precipitable water and SF get more of it. In survey
    statistics, this method is called calibration by raking.
    """
    weight, observed = np.where(np.isfinite(sf), timeline.weight, 0.0), timeline.observed
    if not weight[~observed].any():
        return weight[observed]
    month = timeline.month - 1
    filled, observed_energy = (
        np.bincount(month[rows], weight[rows], 12) for rows in (~observed, observed)
    )
    borrowed = filled @ calendar.month_filling_matrix(observed_energy > 0)
    extra = (
        weight[observed]
        * np.nan_to_num(ratio(borrowed, observed_energy.astype(float)))[month[observed]]
    )
    airmass, aod, water = (column(timeline.conditions, name) for name in _SIMILARITY_COLUMNS)
    features = np.column_stack([np.log(airmass), airmass * aod, np.sqrt(airmass * water), sf])
    features = np.nan_to_num(features)
    features -= np.average(features[~observed], axis=0, weights=weight[~observed])
    used = extra > 0
    extra[used] = extra.sum() * _raked_weights(extra[used], features[observed][used])
    return weight[observed] + extra


def _raked_weights(weight: Array, features: Array) -> Array:
    """Return normalised weights, close to ``weight``, that make the mean of each feature zero."""
    spread = features.std(axis=0)
    log_prior, features = np.log(weight), features / np.where(spread > 1e-9, spread, np.inf)

    def cost(slopes: Array) -> tuple[float, Array]:
        log_weights = log_prior + features @ slopes
        means = special.softmax(log_weights) @ features
        return special.logsumexp(
            log_weights
        ) + _RAKING_TOLERANCES @ slopes**2 / 2, means + _RAKING_TOLERANCES * slopes

    best = optimize.minimize(cost, np.zeros(len(_RAKING_TOLERANCES)), jac=True, tol=1e-9)
    return special.softmax(log_prior + features @ best.x)
