"""Choose the time steps that represent clear days.

Every time step is on a grid of 15 minutes. A month with many days uses every second or fourth time
step, and each day starts at another position on the grid. The days of a month then cover the whole
grid, so the errors at sunrise and sunset cancel. docs/benchmarks.md gives the remaining error.
"""

from functools import lru_cache

import numpy as np
import pandas as pd
import pvlib
from pvlib.tools import cosd, sind

from atmocorr._conditions import calendar
from atmocorr._conditions.calendar import Dates, Integers
from atmocorr._conditions.columns import Array
from atmocorr._conditions.planes import Plane
from atmocorr._conditions.site import Site
from atmocorr._site.geometry.mountings import Mounting
from atmocorr._site.geometry.sun import daylight_solar_position, sun_may_be_up

STEP_HOURS = "step_hours"
_SHORTEST_STEP = np.timedelta64(900, "s")
_HOUR = np.timedelta64(3600, "s")
# Nearer the poles, a winter day has too few time steps to omit any.
_MAX_LATITUDE = 55.0
# A month of one year needs this many days. With fewer, the errors do not cancel within that year.
_MIN_DAYS_FOR_LONGER_STEPS = 12
# The spectrum of a low sun changes quickly, so a plane that gets much of its energy from a low sun
# needs short time steps. The cosines are those of the angle of incidence.
_LOW_SUN_ZENITH, _STEEP_TILT = 85.0, 55.0
_MAX_LOW_SUN_COSINE, _MIN_NOON_COSINE = 0.65, 0.2
_DECLINATIONS = np.linspace(-23.4, 23.4, 5)
# For each stride, the first grid position of successive days. Neighbouring days are far apart.
_FIRST_POSITIONS = {1: (0,), 2: (0, 1), 4: (0, 2, 1, 3)}


def longest_stride(site: Site, dates: Dates, mounting: Mounting) -> int:
    """Return how many steps of 15 minutes one time step can represent in monthly averages."""
    months = np.count_nonzero(calendar.days_per_month(dates))
    if abs(site.latitude) > _MAX_LATITUDE or months < calendar.MIN_MONTHS_FOR_ANNUAL_RESULT:
        return 1
    if mounting.plane is Plane.TILTED:
        return _stride_on_tilted_plane(mounting, site.latitude)
    return 4 if mounting.plane is Plane.HORIZONTAL else 2


def _stride_on_tilted_plane(mounting: Mounting, latitude: float) -> int:
    """Return the stride, from the plane's orientation to the low sun and to the noon sun."""

    def tilt_and_cosine(zenith: Array, azimuth: Array) -> tuple[Array, Array]:
        tilt, surface_azimuth = mounting.orientation(zenith, azimuth)
        return tilt, pvlib.irradiance.aoi_projection(tilt, surface_azimuth, zenith, azimuth)

    sunrise = np.degrees(np.arccos(sind(_DECLINATIONS) / cosd(latitude)))
    azimuth = np.concatenate([sunrise, 360 - sunrise])
    tilt, at_low_sun = tilt_and_cosine(np.full(len(azimuth), _LOW_SUN_ZENITH), azimuth)
    if tilt.max() > _STEEP_TILT:
        return 1
    to_south = latitude - _DECLINATIONS
    _, at_noon = tilt_and_cosine(np.abs(to_south), np.where(to_south > 0, 180.0, 0.0))
    faces_low_sun = np.abs(at_low_sun).max() > _MAX_LOW_SUN_COSINE
    return 2 if faces_low_sun or at_noon.min() < _MIN_NOON_COSINE else 4


def daylight_steps(site: Site, dates: Dates, stride: int) -> pd.DataFrame:
    """Return the solar position and `STEP_HOURS` of each daylight time step of these dates."""
    return _daylight_steps(site, dates.tobytes(), stride)


@lru_cache(maxsize=2)  # The mountings of a site share the solar positions.
def _daylight_steps(site: Site, packed_dates: bytes, longest: int) -> pd.DataFrame:
    dates = np.frombuffer(packed_dates, "datetime64[D]")
    clock = np.arange(_SHORTEST_STEP / 2, 24 * _HOUR, _SHORTEST_STEP)
    stride, first = _strides_and_first_positions(dates, longest)
    is_used = np.arange(len(clock)) % stride[:, None] == first[:, None]
    times = dates[:, None] + (clock - calendar.solar_offset(site.longitude))
    times = times[is_used & sun_may_be_up(dates, clock / _HOUR, site)]
    sun = daylight_solar_position(pd.DatetimeIndex(times, tz="UTC", name="time"), site)
    day = np.searchsorted(dates, calendar.solar_day(sun.index, site.longitude))
    return sun.assign(**{STEP_HOURS: stride[day] * (_SHORTEST_STEP / _HOUR)})


def _strides_and_first_positions(dates: Dates, longest: int) -> tuple[Integers, Integers]:
    _, month, day_counts = np.unique(
        dates.astype("datetime64[M]"), return_inverse=True, return_counts=True
    )
    is_long = day_counts[month] >= _MIN_DAYS_FOR_LONGER_STEPS
    # Count the days by calendar month, so that each month uses every position equally often.
    rank = np.argsort(np.argsort(calendar.month_of(dates[is_long]), kind="stable"))
    first = np.zeros(len(dates), dtype=np.int64)
    first[is_long] = np.array(_FIRST_POSITIONS[longest])[rank % longest]
    return np.where(is_long, longest, 1), first
