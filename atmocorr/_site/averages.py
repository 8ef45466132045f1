"""Energy-weighted averages over a timeline: its period, its calendar months, its years.

Weights under which the observed steps alone give a whole year's average.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from atmocorr._conditions import calendar
from atmocorr._conditions.columns import WATER, Array, Mask, column
from atmocorr._site.timeline import Timeline


@dataclass(frozen=True)
class Averages:
    """``monthly`` has twelve values, NaN for a month without data or without light."""

    period: float
    annual: float | None
    monthly: Array

    @property
    def overall(self) -> float:
        """The annual average or, if the data do not cover a year, the period's."""
        return self.period if self.annual is None else self.annual


def average(timeline: Timeline, values: Array) -> Averages:
    """Return sum(value x energy) / sum(energy). A step whose value is NaN counts in neither."""
    observed = _sums_by_month(timeline, values, timeline.observed).sum(axis=0)
    whole = timeline.pooling @ _sums_by_month(timeline, values)
    annual = float(ratio(*whole.sum(axis=0))) if timeline.has_year else None
    return Averages(float(ratio(*observed)), annual, ratio(*whole.T))


def yearly_averages(timeline: Timeline, values: Array) -> dict[int, float]:
    """Return the average of each year with enough months; the rest are the whole record's."""
    usual = timeline.pooling @ _sums_by_month(timeline, values)
    years, date_years = calendar.year_of(timeline.day), calendar.year_of(timeline.observed_dates)
    first = min(years.min(), date_years.min())
    span = max(years.max(), date_years.max()) - first + 1
    cells = 12 * (years - first) + timeline.month - 1
    parts = weighted(values, timeline.energy)
    sums = np.stack([np.bincount(cells, part, 12 * span) for part in parts], axis=-1)
    averages = {}
    for year in np.unique(date_years):
        days = calendar.days_per_month(timeline.observed_dates[date_years == year])
        if np.count_nonzero(days) >= calendar.MONTHS_FOR_A_YEAR:
            own = sums.reshape(span, 12, 2)[year - first]
            own *= (calendar.MONTH_LENGTHS / np.maximum(days, 1))[:, None]
            whole = np.where(days[:, None] > 0, own, usual)
            averages[int(year)] = float(ratio(*whole.sum(axis=0)))
    return averages


def monthly_energy(timeline: Timeline) -> Array:
    """Return each whole calendar month's energy on the plane, in kWh/m2."""
    return timeline.pooling @ np.bincount(timeline.month - 1, timeline.energy, 12) / 1000


def hourly_averages(timeline: Timeline, values: Array) -> Array:
    """Return the average in each month and hour of local mean solar time, (12 x 24)."""
    times = calendar.instants(timeline.conditions.index)
    clock = times + calendar.solar_offset(timeline.site.longitude) - timeline.day
    cells = (timeline.month - 1) * 24 + clock // np.timedelta64(1, "h")
    sums = (
        np.bincount(cells, part, 12 * 24).astype(float)
        for part in weighted(values, timeline.energy)
    )
    return ratio(*sums).reshape(12, 24)


def weighted(values: Array, weights: Array) -> tuple[Array, Array]:
    """Return value x weight and weight, both zero where the value is NaN."""
    known = np.isfinite(values)
    return np.where(known, values * weights, 0.0), np.where(known, weights, 0.0)


def ratio(numerator: Array, denominator: Array) -> Array:
    """Return the quotient, NaN where there is nothing to divide by."""
    return numerator / np.where(denominator > 0, denominator, np.nan)


def _sums_by_month(timeline: Timeline, values: Array, steps: Mask | slice = slice(None)) -> Array:
    parts = weighted(values[steps], timeline.energy[steps])
    return np.column_stack([np.bincount(timeline.month[steps] - 1, part, 12) for part in parts])


_LIKENESS = ("airmass_relative", "aod500", WATER)
# How far each trait's mean may miss, which keeps the weights even. That of SF is all but exact.
_SLACK = np.array([0.01, 0.01, 0.01, 1e-9])


def observed_weights(timeline: Timeline, sf: Array) -> Array:
    """Return the Wh/m2 of a year, or else of the period, that each observed step stands for.

    A month that was filled has no observed steps. Its energy goes to those of the months on either
    side, leaning to steps like its own in air mass, aerosol, water and ``sf``. That is a survey's
    calibration by raking, and makes the mean of ``sf`` the annual one.
    """
    weight, seen = np.where(np.isfinite(sf), timeline.weight, 0.0), timeline.observed
    if not weight[~seen].any():
        return weight[seen]
    month = timeline.month - 1
    filled, held = (np.bincount(month[rows], weight[rows], 12) for rows in (~seen, seen))
    borrowed = filled @ calendar.borrowing(held > 0)
    extra = weight[seen] * np.nan_to_num(ratio(borrowed, held.astype(float)))[month[seen]]
    airmass, aod, water = (column(timeline.conditions, name) for name in _LIKENESS)
    traits = np.column_stack([np.log(airmass), airmass * aod, np.sqrt(airmass * water), sf])
    traits = np.nan_to_num(traits)
    traits -= np.average(traits[~seen], axis=0, weights=weight[~seen])
    used = extra > 0
    extra[used] = extra.sum() * _raked(extra[used], traits[seen][used])
    return weight[seen] + extra


def _raked(weight: Array, traits: Array) -> Array:
    """Return the shares nearest to the weights under which each trait's mean is zero."""
    spread = traits.std(axis=0)
    logs, traits = np.log(weight), traits / np.where(spread > 1e-9, spread, np.inf)

    def cost(slopes: Array) -> tuple[float, Array]:
        leaning = logs + traits @ slopes
        means = special.softmax(leaning) @ traits
        return special.logsumexp(leaning) + _SLACK @ slopes**2 / 2, means + _SLACK * slopes

    best = optimize.minimize(cost, np.zeros(len(_SLACK)), jac=True, tol=1e-9)
    return special.softmax(logs + traits @ best.x)
