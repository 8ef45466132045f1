"""The sampling uncertainty of an annual or monthly average that is based on few days or years.

The average is a ratio of sums, so to first order its error is a sum over days. The bootstrap
variance for whole days or whole years then has a closed form, and no random sampling is needed.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from atmocorr._conditions import calendar
from atmocorr._conditions.calendar import Dates, Integers
from atmocorr._conditions.columns import Array, Mask
from atmocorr._site.averages import ratio, weighted
from atmocorr._site.timeline import Timeline
from atmocorr._site.uncertainty.periods import MONTHS, OBSERVED, PERIOD_COUNT, YEAR

# Each month's variance is shrunk towards the pooled variance, which has the weight of this many
# days.
_POOLED_DAYS = 2.0
_MAX_CORRELATION = 0.9
_LAGS_IN_DAYS = np.arange(1, 31)
# With two years of data, Student's t would be 12.7. That would hide the information from the days.
_MIN_DEGREES_OF_FREEDOM = 3.0


def daily_deviations(timeline: Timeline, values: Array) -> Array:
    """Return each period's error if one day alone represented its month, as (days x periods).

    The mean of the observed days has no sampling error, so its column is zero.
    """
    observed = timeline.observed
    days, position = np.unique(timeline.day[observed], return_inverse=True)
    month = calendar.month_of(days) - 1
    count = np.maximum(np.bincount(month, minlength=12), 1)
    parts = weighted(values, timeline.weight)
    total_output, total_energy = (part.sum() for part in parts)
    output, energy = (np.bincount(position, part[observed]) * count[month] for part in parts)
    monthly_output, monthly_energy = (
        (np.bincount(month, part, 12) / count)[month] for part in (output, energy)
    )
    deviations = np.zeros((len(days), PERIOD_COUNT))
    annual_residual = (
        output - monthly_output - (energy - monthly_energy) * total_output / total_energy
    )
    deviations[:, YEAR] = annual_residual / total_energy
    monthly_residual = output - energy * ratio(monthly_output, monthly_energy)
    deviations[:, MONTHS][np.arange(len(days)), month] = np.nan_to_num(
        ratio(monthly_residual, monthly_energy)
    )
    return deviations


def sampling_margins(timeline: Timeline, deviations: Array, *, daily: bool = True) -> Array:
    """Return each period's 95 % half-width from `daily_deviations`. NaN means too few data.

    The result is the larger of the estimates from day-to-day and year-to-year variation. Set
    ``daily`` to False for monthly means, which contain no day-to-day variation.
    """
    days = np.unique(timeline.day[timeline.observed])
    month = calendar.month_of(days) - 1
    annual, monthly = deviations[:, YEAR], np.nansum(deviations[:, MONTHS], axis=1)
    margins = np.full(PERIOD_COUNT, np.nan)
    margins[OBSERVED] = 0.0
    margins[YEAR] = _YearlyErrors.of(days, month, annual).annual_margin()
    margins[MONTHS] = _YearlyErrors.of(days, month, monthly).monthly_margins()
    if daily and len(days) - len(np.unique(month)) >= _MIN_DEGREES_OF_FREEDOM:
        filled = int(np.count_nonzero(timeline.days == 0)) if timeline.has_year else 0
        from_days = _variances_from_days(days, month, annual).annual_margin(filled)
        margins[YEAR] = np.fmax(margins[YEAR], from_days)
        by_month = _variances_from_days(days, month, monthly).monthly_margins()
        margins[MONTHS] = np.fmax(margins[MONTHS], by_month)
    return margins


@dataclass(frozen=True, eq=False)
class _MonthlyVariances:
    """The variance of each observed month's mean deviation, from the variation between days."""

    present: Mask  # Which of the 12 months were observed.
    variance: Array
    degrees: Array  # The degrees of freedom of each variance.
    one_day: float  # The variance of a month with one day of data. It is used for a filled month.

    def annual_margin(self, filled_months: int) -> float:
        if not (total := self.variance.sum() + filled_months * self.one_day):
            return 0.0
        return float(_student_t_margin(total, total**2 / (self.variance**2 / self.degrees).sum()))

    def monthly_margins(self) -> Array:
        margins = np.full(12, _student_t_margin(self.one_day, self.degrees.sum()))
        margins[self.present] = _student_t_margin(self.variance, self.degrees)
        return margins


def _variances_from_days(days: Dates, month: Integers, deviations: Array) -> _MonthlyVariances:
    """Return the variances from variation between days, allowing for autocorrelation."""
    count = np.bincount(month, minlength=12)
    present = count > 0
    squares = np.bincount(month, deviations**2, 12)[present]
    if not squares.any():
        return _MonthlyVariances(present, np.zeros(len(squares)), np.ones(len(squares)), 0.0)
    pairs = _count_day_pairs_by_lag(days.tobytes())[present]
    neighbours = (np.diff(days.astype(np.int64)) == 1) & (np.diff(month) == 0)
    daily_changes = np.diff(deviations)[neighbours]
    correlation = 0.0
    position_of_change = np.cumsum(present)[month[1:][neighbours]] - 1
    mean_square_change = np.mean(daily_changes**2) if len(daily_changes) >= 10 else None
    for _ in range(8):  # The variance and the autocorrelation depend on each other, so iterate.
        # Weather persists, so this many observed days count as one independent day.
        days_per_independent_day = 1 + 2 * pairs @ correlation**_LAGS_IN_DAYS / count[present]
        degrees = count[present] - days_per_independent_day
        pooled = squares.sum() / degrees.sum()
        variance = (squares + _POOLED_DAYS * pooled) / (degrees + _POOLED_DAYS)
        if mean_square_change is not None:
            expected = 2 * variance[position_of_change].mean()
            correlation = min(max(1 - mean_square_change / expected, 0.0), _MAX_CORRELATION)
    by_month = variance * days_per_independent_day / count[present]
    independent = count[present] / days_per_independent_day - 1 + _POOLED_DAYS
    return _MonthlyVariances(present, by_month, independent, pooled)


@lru_cache(maxsize=2)  # Every device and basis of a site has the same days.
def _count_day_pairs_by_lag(packed_days: bytes) -> Array:
    """Count the pairs of observed days that are 1 to 30 days apart, for each calendar month."""
    days = np.frombuffer(packed_days, "datetime64[D]")
    months = days.astype("datetime64[M]")
    distinct, row = np.unique(months, return_inverse=True)
    is_observed = np.zeros((len(distinct), 31), dtype=bool)
    is_observed[row, (days - months).astype(np.int64)] = True
    pairs = np.zeros((12, len(_LAGS_IN_DAYS)))
    counts = np.column_stack(
        [(is_observed[:, gap:] & is_observed[:, :-gap]).sum(axis=1) for gap in _LAGS_IN_DAYS]
    )
    np.add.at(pairs, calendar.month_of(distinct) - 1, counts)
    return pairs


@dataclass(frozen=True, eq=False)
class _YearlyErrors:
    """The variation between years, such as a wet or smoky year. Arrays are (years x 12)."""

    errors: Array  # Each year's contribution to the error of each calendar month.
    share: Array  # Each year's share of the days of each calendar month.

    @classmethod
    def of(cls, days: Dates, month: Integers, deviations: Array) -> "_YearlyErrors":
        years, year = np.unique(calendar.year_of(days), return_inverse=True)
        cells = year * 12 + month
        day_counts = np.bincount(cells, minlength=len(years) * 12).reshape(-1, 12)
        count = np.maximum(day_counts.sum(axis=0), 1)
        share = day_counts / count
        sums = np.bincount(cells, deviations, day_counts.size).reshape(-1, 12) / count
        # A year that supplies most of a month's data pulls the mean towards itself. Correct for
        # this leverage, which would hide that year's error.
        return cls(sums / np.sqrt(np.maximum(1 - share, 1e-6)), share)

    @property
    def _has_several_years(self) -> Mask:
        return np.count_nonzero(self.share, axis=0) > 1

    def annual_margin(self) -> float:
        if np.count_nonzero(self._has_several_years) < 6:
            return np.nan
        weight = self.share.sum(axis=1) / self.share.sum()
        variance = (self.errors.sum(axis=1) ** 2).sum()
        return float(_student_t_margin(variance, 1 / (weight**2).sum() - 1))

    def monthly_margins(self) -> Array:
        degrees = ratio(np.ones(12), (self.share**2).sum(axis=0)) - 1
        margins = _student_t_margin((self.errors**2).sum(axis=0), degrees)
        return np.where(self._has_several_years, margins, np.nan)


def _student_t_margin(variance: Array | float, degrees: Array | float) -> Array:
    return special.stdtrit(np.maximum(degrees, _MIN_DEGREES_OF_FREEDOM), 0.975) * np.sqrt(variance)
