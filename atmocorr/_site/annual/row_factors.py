"""A site's spectral factor for each row of its weather files, in their order, night included."""

import numpy as np
import pandas as pd

from atmocorr._conditions import calendar
from atmocorr._conditions.site import solar_zenith
from atmocorr._conditions.site_data import SiteData
from atmocorr._errors import InputError, warn
from atmocorr._site.annual.result import SiteResult


def weather_of(result: SiteResult) -> SiteData | None:
    """Return the weather that a result was simulated under, or None for clear days."""
    return result.steps.resource.weather if result.steps else None


def row_factors(result: SiteResult) -> pd.Series:
    """Return SF on the files' own stamps: 1 in the dark, and the month's where a row has none."""
    if (weather := weather_of(result)) is None or result.steps is None:
        raise InputError(
            f"a series has a factor for each row of a weather file, and {result.facts.site.name} "
            "has no irradiance: add --weather FILE (weather= in Python)"
        )
    stamps = _stamps(weather)
    middles = stamps.tz_convert("UTC") + weather.shift
    timeline = result.steps.timeline
    own = np.where(timeline.irradiance > 0, result.steps.factors.sf, 1.0)
    timed = middles.dropna()
    # A stretch of shorter steps was averaged, so several rows may share one.
    near = timeline.conditions.index.get_indexer(timed, "nearest", tolerance=weather.step / 2)
    found = np.where(near >= 0, own[near], np.nan)
    found[np.isnan(found) & (solar_zenith(timed, weather.site) >= 90.0)] = 1.0
    months = calendar.month_of(calendar.solar_day(timed, weather.site.longitude))
    usual = np.nan_to_num(result.gain.monthly, nan=result.gain.sf)[months - 1]
    sf = np.full(len(stamps), result.gain.sf)
    sf[middles.notna()] = np.where(np.isnan(found), usual, found)
    if filled := np.count_nonzero(np.isnan(found)) + len(stamps) - len(timed):
        warn(
            "assumed",
            weather.source,
            f"{filled:,} of the series' {len(stamps):,} rows have no result of their own, and take "
            "their month's factor or, failing that, the whole period's",
        )
    return pd.Series(sf, stamps, name="sf")


def _stamps(weather: SiteData) -> pd.DatetimeIndex:
    for file in weather.files:
        if file.unread:
            warn(
                "dropped",
                file.source,
                f"the series lacks the lines that could not be read ({file.unread:,}), so it does "
                "not line up with the file: mend them, or match the rows by their times",
            )
    first, *others = (pd.DatetimeIndex(file.times) for file in weather.files)
    return first.append([each.tz_convert(first.tz) for each in others]).rename("time")
