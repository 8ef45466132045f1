"""Choose the time steps that represent clear days.

Every time step is on a grid of 15 minutes. A record with many days uses every second or fourth time
step, and each day starts at another position on the grid. The days of a month then cover the whole
grid, so the errors at sunrise and sunset cancel. docs/benchmarks.md gives the remaining error.
"""

from functools import lru_cache

import numpy as np
import pandas as pd

from atmocorr._conditions import calendar
from atmocorr._conditions.calendar import Dates
from atmocorr._conditions.planes import Plane
from atmocorr._conditions.site import Site
from atmocorr._site.geometry.sun import daylight_solar_position, sun_may_be_up

SHORTEST_STEP = np.timedelta64(900, "s")
_HOUR = np.timedelta64(3600, "s")
# Nearer the poles, a winter day has too few time steps to omit any.
_MAX_LATITUDE = 55.0
# Every calendar month needs this many days, counted over all years.
_MIN_DAYS_FOR_HALF_HOURS = 12
_MIN_DAYS_FOR_HOURS = 100
# For each stride, the first grid position of successive days. Neighbouring days are far apart.
_FIRST_POSITIONS = {1: (0,), 2: (0, 1), 4: (0, 2, 1, 3)}


def longest_stride(site: Site, dates: Dates, plane: Plane) -> int:
    """Return how many steps of 15 minutes one time step can represent in monthly averages."""
    days = calendar.days_per_month(dates)
    days = days[days > 0]
    if (
        abs(site.latitude) > _MAX_LATITUDE
        or len(days) < calendar.MIN_MONTHS_FOR_ANNUAL_RESULT
        or days.min() < _MIN_DAYS_FOR_HALF_HOURS
    ):
        return 1
    # A concentrator gets more of its energy from a low sun, where the spectrum changes quickly.
    return 2 if plane.beam_only or days.min() < _MIN_DAYS_FOR_HOURS else 4


def daylight_steps(site: Site, dates: Dates, stride: int) -> pd.DataFrame:
    """Return the solar position at each daylight time step of these dates."""
    return _daylight_steps(site, dates.tobytes(), stride)


@lru_cache(maxsize=1)  # The mountings of a site share the solar positions.
def _daylight_steps(site: Site, packed_dates: bytes, stride: int) -> pd.DataFrame:
    dates = np.frombuffer(packed_dates, "datetime64[D]")
    clock = np.arange(SHORTEST_STEP / 2, 24 * _HOUR, SHORTEST_STEP)
    # Count the days by calendar month, so that each month uses every position equally often.
    rank = np.argsort(np.argsort(calendar.month_of(dates), kind="stable"))
    first = np.array(_FIRST_POSITIONS[stride])[rank % stride]
    is_used = np.arange(len(clock)) % stride == first[:, None]
    times = dates[:, None] + (clock - calendar.solar_offset(site.longitude))
    times = times[is_used & sun_may_be_up(dates, clock / _HOUR, site)]
    return daylight_solar_position(pd.DatetimeIndex(times, tz="UTC", name="time"), site)
