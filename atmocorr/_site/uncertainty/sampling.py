"""How far an annual average may be from the site's long-term one, for want of days and years.

The average is a ratio of sums, so to first order its error is a sum over days. The variance that
resampling whole days, or whole years, would give then has a closed form, and needs no random draws.
"""

import numpy as np
from scipy import special

from atmocorr._conditions import calendar
from atmocorr._conditions.calendar import Dates, Integers
from atmocorr._conditions.columns import Array
from atmocorr._site.averages import weighted
from atmocorr._site.timeline import Timeline

_POOLED_DAYS = 2.0  # The pooled variance counts as this many days in each month's own.
_MAX_CORRELATION = 0.9
_GAPS = np.arange(1, 31)
_FEWEST_DEGREES = 3.0  # Student's t for two years alone, 12.7, would swamp what the days tell.


def sampling_margin(timeline: Timeline, values: Array, *, daily: bool = True) -> float | None:
    """Return the half-width of the 95 % interval, or None if the record cannot tell it.

    It is the wider of the intervals from days and from years. ``daily`` is False for monthly
    means, whose days say nothing of the real ones.
    """
    observed = timeline.observed
    days, position = np.unique(timeline.day[observed], return_inverse=True)
    gained, energy = weighted(values, timeline.weight)
    residual = (gained - energy * gained.sum() / energy.sum()) / energy.sum()
    # Each day's part in the annual error, as if it alone stood for its month.
    month = calendar.month_of(days) - 1
    count = np.bincount(month, minlength=12)
    parts = np.bincount(position, residual[observed]) * count[month]
    deviations = parts - (np.bincount(month, parts, 12) / np.maximum(count, 1))[month]

    margins = [_between_years(days, month, deviations)]
    if daily:
        filled = int(np.count_nonzero(timeline.days == 0))
        margins.append(_between_days(days, month, deviations, filled))
    return max((margin for margin in margins if margin is not None), default=None)


def _between_days(days: Dates, month: Integers, deviations: Array, filled: int) -> float | None:
    """Resample days within calendar months, allowing for weather that lasts several days."""
    count = np.bincount(month, minlength=12)
    present = count > 0
    squares = np.bincount(month, deviations**2, 12)[present]
    if (count[present] - 1).sum() < _FEWEST_DEGREES:
        return None
    if not squares.any():
        return 0.0
    pairs = _pairs_by_gap(days)[present]
    neighbours = (np.diff(days.astype(np.int64)) == 1) & (np.diff(month) == 0)
    steps = np.diff(deviations)[neighbours]
    correlation = 0.0
    for _ in range(8):  # The variance and the correlation each need the other.
        # How many of a month's days repeat a typical day's weather, itself included.
        alike = 1 + 2 * pairs @ correlation**_GAPS / count[present]
        degrees = count[present] - alike
        pooled = squares.sum() / degrees.sum()
        variance = (squares + _POOLED_DAYS * pooled) / (degrees + _POOLED_DAYS)
        if len(steps) >= 10:
            expected = 2 * variance[np.cumsum(present)[month[1:][neighbours]] - 1].mean()
            correlation = float(np.clip(1 - np.mean(steps**2) / expected, 0, _MAX_CORRELATION))
    by_month = variance * alike / count[present]
    # A filled month is taken to be known as poorly as a month seen on one day.
    total = by_month.sum() + filled * pooled
    independent = count[present] / alike - 1 + _POOLED_DAYS
    return _margin(total, total**2 / (by_month**2 / independent).sum())


def _pairs_by_gap(days: Dates) -> Array:
    """Return how many pairs of observed days lie 1 to 30 days apart within each calendar month."""
    months = days.astype("datetime64[M]")
    distinct, row = np.unique(months, return_inverse=True)
    seen = np.zeros((len(distinct), 31), dtype=bool)
    seen[row, (days - months).astype(np.int64)] = True
    pairs = np.zeros((12, len(_GAPS)))
    counts = np.column_stack([(seen[:, gap:] & seen[:, :-gap]).sum(axis=1) for gap in _GAPS])
    np.add.at(pairs, calendar.month_of(distinct) - 1, counts)
    return pairs


def _between_years(days: Dates, month: Integers, deviations: Array) -> float | None:
    """Resample whole years, which carries a smoky season or a wet year along in one piece."""
    years, year = np.unique(calendar.year_of(days), return_inverse=True)
    cells = year * 12 + month
    held = np.bincount(cells, minlength=len(years) * 12).reshape(-1, 12)
    count = np.maximum(held.sum(axis=0), 1)
    share = held / count
    if np.count_nonzero((share > 0).sum(axis=0) > 1) < 6:
        return None
    sums = np.bincount(cells, deviations, held.size).reshape(-1, 12) / count
    # A month's mean is drawn towards the year that fills most of it, and hides that year's error.
    by_year = (sums / np.sqrt(np.maximum(1 - share, 1e-6))).sum(axis=1)
    weight = share.sum(axis=1) / share.sum()
    return _margin((by_year**2).sum(), 1 / (weight**2).sum() - 1)


def _margin(variance: float, degrees: float) -> float:
    return float(special.stdtrit(max(degrees, _FEWEST_DEGREES), 0.975) * np.sqrt(variance))
