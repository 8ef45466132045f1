"""Warnings about daylight hours that are missing on the days that have weather data."""

import numpy as np
import pandas as pd

from atmocorr._conditions import calendar
from atmocorr._conditions.columns import Array
from atmocorr._conditions.site import solar_zenith
from atmocorr._conditions.site_data import SiteData
from atmocorr._errors import warn

_DAY = np.timedelta64(86400, "s")
_MAX_MONTHLY_SHORTFALL = 0.01


def check_missing_daylight(weather: SiteData, zenith: pd.Series, dates: calendar.Dates) -> None:
    """Warn if the ``dates``, which count as whole days, lack some of their daylight.

    ``zenith`` is the solar zenith angle of each daylight time step that is used.
    """
    site, absent = weather.site, _absent_daylight(weather, dates)
    if absent.empty:
        return
    days = calendar.solar_day(zenith.index, site.longitude)
    present_month = calendar.month_of(days) - 1
    absent_month = calendar.month_of(calendar.solar_day(absent.index, site.longitude)) - 1
    # A time step on another date completes a day that was cut in two.
    is_fragment = ~np.isin(days, dates)

    def missing_and_total(absent_values: Array, present_values: Array) -> tuple[Array, Array]:
        """Return each month's sum of the values over its missing daylight and over all of it."""
        completed = np.bincount(present_month, present_values * is_fragment, 12)
        missing = np.maximum(np.bincount(absent_month, absent_values, 12) - completed, 0.0)
        return missing, missing + np.bincount(present_month, present_values, 12)

    months, sentences = np.array(calendar.MONTH_NAMES), []
    missing, total = missing_and_total(np.ones(len(absent)), np.ones(len(zenith)))
    share, incomplete = missing.sum() / total.sum(), missing > 0.15 * total
    if share >= 0.05 or incomplete.any():
        names = ", ".join(months[incomplete])
        sentences.append(
            f"{share:.0%} of the daylight hours are missing on the days that have data"
            f"{names and f', mostly in {names}'}. The remaining hours and months therefore get "
            "too much weight"
        )
    # The cosine of the zenith angle represents a time step's irradiance.
    cosines = (np.cos(np.radians(angles.to_numpy())) for angles in (absent, zenith))
    missing, total = missing_and_total(*cosines)
    if (is_short := missing > _MAX_MONTHLY_SHORTFALL * total).any():
        shortfalls = zip(months[is_short], missing[is_short] / total[is_short], strict=True)
        sizes = ", ".join(f"{shortfall:.0%} in {name}" for name, shortfall in shortfalls)
        sentences = sentences or ["some daylight hours are missing, so the others get more weight"]
        sentences.append(f"The irradiation and the energy are too low by about {sizes}")
    if sentences:
        warn("sparse-data", "", f"{weather.source}: {'. '.join(sentences)}")


def _absent_daylight(weather: SiteData, dates: calendar.Dates) -> pd.Series:
    """Return the solar zenith angle of each daylight time step that these dates lack."""
    times, step = calendar.to_utc_seconds(weather.data.index), weather.step.to_timedelta64()
    starts = dates - calendar.solar_offset(weather.site.longitude)
    slots = np.ceil((starts - times[0]) / step)[:, None] + np.arange(_DAY // step)
    slots = np.setdiff1d(slots, np.round((times - times[0]) / step))
    absent = pd.DatetimeIndex(times[0] + slots * step, tz="UTC")
    zenith = pd.Series(solar_zenith(absent, weather.site) if len(absent) else [], absent, float)
    return zenith[zenith < 90.0]
