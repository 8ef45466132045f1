"""The spectral factor for each row of a site's weather files, in file order, including night."""

import numpy as np
import pandas as pd

from atmocorr._conditions import calendar
from atmocorr._conditions.columns import Array
from atmocorr._conditions.site import solar_zenith
from atmocorr._conditions.site_data import SiteData
from atmocorr._errors import InputError, collect_warnings, plural, warn
from atmocorr._site.annual.circumsolar import Circumsolar, circumsolar_factor
from atmocorr._site.annual.result import SiteResult, Steps


def result_weather(result: SiteResult) -> SiteData | None:
    """Return the weather data that a result is based on, or None for a clear-sky result."""
    return result.steps.resource.weather if result.steps else None


def row_factors(result: SiteResult) -> pd.Series:
    """Return the spectral factor (SF) at each timestamp of the weather files.

    SF is 1 at night. A row without a result gets the SF of its month.
    """
    step_sf = _steps_and_weather(result)[0].factors.sf
    return _for_each_row(result, step_sf, result.gain.monthly, result.gain.sf).rename("sf")


def row_circumsolar_factors(result: SiteResult, circumsolar: Circumsolar) -> pd.Series:
    """Return the circumsolar factor for the rows of `row_factors`, which gives the warnings."""
    conditions, averages = _steps_and_weather(result)[0].timeline.conditions, circumsolar.factor
    factor = circumsolar_factor(conditions, circumsolar.acceptance)
    with collect_warnings():
        return _for_each_row(result, factor, averages.monthly, averages.overall)


def _steps_and_weather(result: SiteResult) -> tuple[Steps, SiteData]:
    if (weather := result_weather(result)) is None or result.steps is None:
        raise InputError(
            "a time series has one spectral factor for each row of a weather file, but "
            f"{result.facts.site.name} has no irradiance data. Give `weather=FILE`",
            code="missing-option",
        )
    return result.steps, weather


def _for_each_row(result: SiteResult, by_step: Array, monthly: Array, overall: float) -> pd.Series:
    steps, weather = _steps_and_weather(result)
    timestamps = _file_timestamps(weather)
    midpoints = timestamps.tz_convert("UTC") + weather.shift
    timeline = steps.timeline
    step_sf = np.where(timeline.irradiance > 0, by_step, 1.0)
    valid_times = midpoints.dropna()
    # Short time steps may have been averaged, so several rows can share one time step.
    nearest = timeline.conditions.index.get_indexer(
        valid_times, "nearest", tolerance=weather.step / 2
    )
    row_sf = np.where(nearest >= 0, step_sf[nearest], np.nan)
    row_sf[np.isnan(row_sf) & (solar_zenith(valid_times, weather.site) >= 90.0)] = 1.0
    months = calendar.month_of(calendar.solar_day(valid_times, weather.site.longitude))
    monthly_sf = np.nan_to_num(monthly, nan=overall)[months - 1]
    sf = np.full(len(timestamps), overall)
    sf[midpoints.notna()] = np.where(np.isnan(row_sf), monthly_sf, row_sf)
    if filled := np.count_nonzero(np.isnan(row_sf)) + len(timestamps) - len(valid_times):
        warn(
            "values-filled",
            weather.source,
            f"{filled:,} of the {len(timestamps):,} rows of the time series "
            f"{plural(filled, 'has', 'have')} no result. They were given the spectral factor of "
            "their month or, if that is unknown, of the whole period",
        )
    return pd.Series(sf, timestamps)


def _file_timestamps(weather: SiteData) -> pd.DatetimeIndex:
    for file in weather.files:
        if file.unread:
            warn(
                "rows-dropped",
                file.source,
                f"the time series omits the lines that could not be read ({file.unread:,}), so "
                "its rows do not line up with the file. Correct those lines, or match the rows "
                "by timestamp",
            )
    first, *others = (pd.DatetimeIndex(file.times) for file in weather.files)
    return first.append([times.tz_convert(first.tz) for times in others]).rename("time")
