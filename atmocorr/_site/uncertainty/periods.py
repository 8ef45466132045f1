"""The periods that get an interval. Arrays in this package have them on their last axis."""

import numpy as np

from atmocorr._conditions.calendar import Integers
from atmocorr._conditions.columns import Array
from atmocorr._site.averages import average, ratio
from atmocorr._site.timeline import Timeline

YEAR = 0  # The long-term year. Without an annual result, it holds the observed days.
OBSERVED = 1  # The observed days themselves.
MONTHS = slice(2, 14)  # The long-term calendar months.
PERIOD_COUNT = 14


def period_means(timeline: Timeline, values: Array) -> Array:
    """Return the energy-weighted mean over each period. It is NaN for a month without energy."""
    averages = average(timeline, values)
    return np.array([averages.overall, averages.period, *averages.monthly])


def period_scales(timeline: Timeline, months: Integers) -> Array:
    """Return how much energy from these calendar months counts in each period: (periods x n)."""
    pooling = timeline.pooling[:, months - 1]
    observed = timeline.days[months - 1] > 0
    return np.vstack([pooling.sum(axis=0) if timeline.has_year else observed, observed, pooling])


def daily_error_fraction(timeline: Timeline, affected: Array) -> Array:
    """Return the fraction of an error that remains in each period if each day's is independent.

    ``affected`` is 1 in the time steps that have the error, and 0 in the others.
    """
    _, first, day = np.unique(timeline.day, return_index=True, return_inverse=True)
    scales = period_scales(timeline, timeline.month[first])
    with_error = scales * np.bincount(day, timeline.energy * affected)
    return ratio(np.linalg.norm(with_error, axis=1), scales @ np.bincount(day, timeline.energy))
