"""Local solar days, and interpolation between calendar months across the end of the year."""

import numpy as np
import numpy.typing as npt
import pandas as pd

from atmocorr._conditions.columns import Array, Mask

Dates = npt.NDArray[np.datetime64]
Integers = npt.NDArray[np.int64]

MONTH_LENGTHS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
MONTH_MIDDLES = np.cumsum(MONTH_LENGTHS) - MONTH_LENGTHS / 2
YEAR_LENGTH = float(MONTH_LENGTHS.sum())
MONTH_NAMES = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
MIN_MONTHS_FOR_ANNUAL_RESULT = 9
MONTH, _DAY = np.timedelta64(1, "M"), np.timedelta64(1, "D")


def to_utc_seconds(index: pd.DatetimeIndex) -> Dates:
    """Return a time-zone-aware index as UTC ``datetime64[s]`` values."""
    return index.tz_convert(None).to_numpy().astype("datetime64[s]")


def solar_offset(longitude: float) -> np.timedelta64:
    """Return the offset of local mean solar time from UTC."""
    return np.timedelta64(round(longitude * 240), "s")


def solar_day(index: pd.DatetimeIndex, longitude: float) -> Dates:
    """Return the local solar day on which each time falls."""
    return (to_utc_seconds(index) + solar_offset(longitude)).astype("datetime64[D]")


def month_of(days: Dates) -> Integers:
    """Return the calendar month of each date, from 1 to 12."""
    return days.astype("datetime64[M]").astype(np.int64) % 12 + 1


def year_of(days: Dates) -> Integers:
    return days.astype("datetime64[Y]").astype(np.int64) + 1970


def day_of_year(days: Dates) -> Integers:
    """Return the day of the year, from 1."""
    return (days - days.astype("datetime64[Y]")).astype(np.int64) + 1


def days_per_month(days: Dates) -> Integers:
    """Return the number of the given dates in each calendar month. The dates must be distinct."""
    return np.bincount(month_of(days) - 1, minlength=12)


def whole_months(months: Dates) -> Dates:
    """Return all the dates in the given ``datetime64[M]`` months."""
    starts, ends = (edge.astype("datetime64[D]") for edge in (months, months + MONTH))
    return np.concatenate([np.arange(*span, _DAY) for span in zip(starts, ends, strict=True)])


def interpolate_months(day: Array, by_month: Array) -> Array:
    """Interpolate 12 monthly values to each day of the year in ``day``.

    NaN months are skipped, and December is followed by January.
    """
    known = ~np.isnan(by_month)
    if not known.any():
        return np.full(len(day), np.nan)
    return np.interp(day, MONTH_MIDDLES[known], by_month[known], period=YEAR_LENGTH)


def month_filling_matrix(present: Mask) -> Array:
    """Return the 12 x 12 matrix that fills missing months by interpolation between present ones."""
    units = np.where(present, np.eye(12), np.nan)
    return np.column_stack([interpolate_months(MONTH_MIDDLES, unit) for unit in units])


def is_typical_year(times: pd.DatetimeIndex) -> bool:
    """Return True if the times form one year of days selected from several years, as in a TMY."""
    days = np.unique(to_utc_seconds(times).astype("datetime64[D]"))
    span = (days[-1] - days[0]).astype(int)
    return bool(span > 550 and len(days) < 390 and len(np.unique(day_of_year(days))) > 340)


def one_date_per_calendar_day(dates: Dates, row_days: Dates) -> Dates:
    """Return a TMY's sorted dates without the fragments of days at the joins between its months.

    If the months are cut at midnight UTC, one local day is split between two years. The date with
    more entries in ``row_days`` is kept. A fragment of 29 February belongs to 28 February.
    """
    rows = pd.Series(row_days).value_counts().reindex(dates, fill_value=0)
    keys = 100 * rows.index.month + rows.index.day
    keys = np.where((keys == 229) & (rows < 0.75 * rows[keys // 100 == 2].median()), 228, keys)
    return dates[rows.groupby(keys).rank(method="first", ascending=False).to_numpy() == 1]


def without_split_days(
    dates: Dates, row_days: Dates, times: pd.DatetimeIndex, step: pd.Timedelta, longitude: float
) -> Dates:
    """Return the sorted dates, with one date for each two fragments that make up one day.

    Data that are cut at midnight UTC start and end within a local day, and so does a gap such as
    an omitted 29 February. Counting both fragments would lower the month's mean irradiation by 3 %.
    The date with more entries in ``row_days`` is kept. ``times`` are those of all the rows.
    """
    solar = to_utc_seconds(times) + solar_offset(longitude)
    days = solar.astype("datetime64[D]")
    spans = pd.Series(solar - days).groupby(days).agg(["min", "max"]).reindex(dates)
    rows = pd.Series(row_days).value_counts().reindex(dates, fill_value=0).to_numpy()
    following = np.roll(np.arange(len(dates)), -1)  # The first date follows the last.
    gap = spans["min"].to_numpy()[following] - spans["max"].to_numpy()
    is_split = (np.abs(gap - step) < step / 2) & (month_of(dates) == month_of(dates[following]))
    shorter = np.where(rows < rows[following], np.arange(len(dates)), following)
    return np.delete(dates, shorter[is_split])
