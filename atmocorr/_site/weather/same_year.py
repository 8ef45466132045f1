"""Recognise a weather series that was moved to other years, as pvlib's ``coerce_year`` does."""

from dataclasses import replace

import numpy as np
import pandas as pd

from atmocorr._conditions import calendar
from atmocorr._conditions.site_data import SiteData

# The GHI of a day is the same if it is within this fraction. Two real years rarely come so close.
_TOLERANCE = 0.02
_MIN_SHARE_OF_DAYS = 0.9
_MIN_DAYS = 3


def on_dates_of(weather: SiteData, ghi: pd.Series) -> SiteData:
    """Move the weather's rows to the years of ``ghi``, if both are the same weather.

    They are the same if their daily GHI agrees, by month and day. The weather's AOD and
    precipitable water then belong to those days. Otherwise the weather is returned unchanged.
    """
    if not weather.has("ghi"):
        return weather
    days, own_days = calendar.solar_day(ghi.index, weather.site.longitude), weather.days
    theirs, ours = _daily_ghi(ghi, days), _daily_ghi(weather.data["ghi"], own_days)
    if len(theirs) < _MIN_DAYS or ours.index.has_duplicates:
        return weather
    ours = ours.reindex(theirs.index)
    same = np.isclose(ours["ghi"], theirs["ghi"], rtol=_TOLERANCE)
    if same.mean() < _MIN_SHARE_OF_DAYS:
        return weather
    moves = pd.DataFrame({"from": ours["day"].to_numpy(), "to": theirs["day"].to_numpy()}).dropna()
    # The merge below drops days whose GHI is too low to compare. Skip it if no date changes.
    if (moves["from"] == moves["to"]).all():
        return replace(weather, typical_year=True)
    rows = pd.DataFrame({"from": own_days.astype(moves["from"].dtype)}).reset_index().merge(moves)
    data = weather.data.iloc[rows["index"]]
    data = data.set_axis(data.index + (rows["to"] - rows["from"]).to_numpy()).sort_index()
    return replace(weather, data=data, typical_year=True)


def _daily_ghi(ghi: pd.Series, days: calendar.Dates) -> pd.DataFrame:
    """Return each day's date and its mean GHI in daylight, indexed by month and day."""
    # A sum would depend on the time step, and on whether the series has night rows.
    daily = ghi.astype(float).where(ghi > 20.0).groupby(days).mean().dropna()
    dates = pd.DatetimeIndex(daily.index)
    return pd.DataFrame({"day": dates, "ghi": daily.to_numpy()}, 100 * dates.month + dates.day)
