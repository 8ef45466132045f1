"""The sampling uncertainty of an annual average that is based on few days or years.

The average is a ratio of sums, so to first order its error is a sum over days. The bootstrap
variance for whole days or whole years then has a closed form, and no random sampling is needed.
"""

import numpy as np
from scipy import special

from atmocorr._conditions import calendar
from atmocorr._conditions.calendar import Dates, Integers
from atmocorr._conditions.columns import Array
from atmocorr._site.averages import weighted
from atmocorr._site.timeline import Timeline

# Each month's variance is shrunk towards the pooled variance, which has the weight of this many
# days.
_POOLED_DAYS = 2.0
_MAX_CORRELATION = 0.9
_LAGS_IN_DAYS = np.arange(1, 31)
# With two years of data, Student's t would be 12.7. That would hide the information from the days.
_MIN_DEGREES_OF_FREEDOM = 3.0


def sampling_margin(timeline: Timeline, values: Array, *, daily: bool = True) -> float | None:
    """Return the half-width of the 95 % interval, or None if there are too few data.

    The result is the larger of the estimates from day-to-day and year-to-year variation. Set
    ``daily`` to False for monthly means, which contain no day-to-day variation.
    """
    observed = timeline.observed
    days, position = np.unique(timeline.day[observed], return_inverse=True)
    weighted_values, energy = weighted(values, timeline.weight)
    residual = (weighted_values - energy * weighted_values.sum() / energy.sum()) / energy.sum()
    # Each day's contribution to the annual error, if that day alone represented its month.
    month = calendar.month_of(days) - 1
    count = np.bincount(month, minlength=12)
    contributions = np.bincount(position, residual[observed]) * count[month]
    deviations = (
        contributions - (np.bincount(month, contributions, 12) / np.maximum(count, 1))[month]
    )

    margins = [_margin_from_years(days, month, deviations)]
    if daily:
        filled = int(np.count_nonzero(timeline.days == 0))
        margins.append(_margin_from_days(days, month, deviations, filled))
    return max((margin for margin in margins if margin is not None), default=None)


def _margin_from_days(days: Dates, month: Integers, deviations: Array, filled: int) -> float | None:
    """Return the 95 % half-width from variation between days, allowing for autocorrelation."""
    count = np.bincount(month, minlength=12)
    present = count > 0
    squares = np.bincount(month, deviations**2, 12)[present]
    if (count[present] - 1).sum() < _MIN_DEGREES_OF_FREEDOM:
        return None
    if not squares.any():
        return 0.0
    pairs = _count_day_pairs_by_lag(days)[present]
    neighbours = (np.diff(days.astype(np.int64)) == 1) & (np.diff(month) == 0)
    daily_changes = np.diff(deviations)[neighbours]
    correlation = 0.0
    for _ in range(8):  # The variance and the autocorrelation depend on each other, so iterate.
        # Weather persists, so this many observed days count as one independent day.
        days_per_independent_day = 1 + 2 * pairs @ correlation**_LAGS_IN_DAYS / count[present]
        degrees = count[present] - days_per_independent_day
        pooled = squares.sum() / degrees.sum()
        variance = (squares + _POOLED_DAYS * pooled) / (degrees + _POOLED_DAYS)
        if len(daily_changes) >= 10:
            expected = 2 * variance[np.cumsum(present)[month[1:][neighbours]] - 1].mean()
            correlation = float(
                np.clip(1 - np.mean(daily_changes**2) / expected, 0, _MAX_CORRELATION)
            )
    by_month = variance * days_per_independent_day / count[present]
    # A filled month is assumed to be as uncertain as a month with one day of data.
    total = by_month.sum() + filled * pooled
    independent = count[present] / days_per_independent_day - 1 + _POOLED_DAYS
    return _student_t_margin(total, total**2 / (by_month**2 / independent).sum())


def _count_day_pairs_by_lag(days: Dates) -> Array:
    """Count the pairs of observed days that are 1 to 30 days apart, for each calendar month."""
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


def _margin_from_years(days: Dates, month: Integers, deviations: Array) -> float | None:
    """Return the 95 % half-width from variation between years, such as a wet or smoky year."""
    years, year = np.unique(calendar.year_of(days), return_inverse=True)
    cells = year * 12 + month
    day_counts = np.bincount(cells, minlength=len(years) * 12).reshape(-1, 12)
    count = np.maximum(day_counts.sum(axis=0), 1)
    share = day_counts / count
    if np.count_nonzero((share > 0).sum(axis=0) > 1) < 6:
        return None
    sums = np.bincount(cells, deviations, day_counts.size).reshape(-1, 12) / count
    # A year that supplies most of a month's data pulls the mean towards itself. Correct for this
    # leverage, which would hide that year's error.
    by_year = (sums / np.sqrt(np.maximum(1 - share, 1e-6))).sum(axis=1)
    weight = share.sum(axis=1) / share.sum()
    return _student_t_margin((by_year**2).sum(), 1 / (weight**2).sum() - 1)


def _student_t_margin(variance: float, degrees: float) -> float:
    return float(special.stdtrit(max(degrees, _MIN_DEGREES_OF_FREEDOM), 0.975) * np.sqrt(variance))
