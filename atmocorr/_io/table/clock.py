"""The times of a table's rows, from whichever columns hold them."""

from collections.abc import Container, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from atmocorr._conditions.site_data import Averaging
from atmocorr._errors import InputError, warn
from atmocorr._io.table import date_of, is_instant, parse_times, stated_zone, why_not_a_time
from atmocorr._io.table.column_names import TIME_PARTS, Column

_ANY_YEAR, _ANY_LEAP_YEAR = "2001", "2004"  # For rows that give none.


@dataclass(frozen=True, eq=False)
class Clock:
    """Times as a table writes them, NaT where unreadable, and the zone that its titles state."""

    times: pd.DatetimeIndex
    zone: str | None = None
    has_years: bool = True

    @property
    def averaging(self) -> Averaging:
        """Dates without a time of day are daily rows, and one date a month are monthly rows."""
        local = self.times.dropna().tz_localize(None)
        hours = set((local - local.normalize()).unique() / pd.Timedelta(hours=1))
        # Noon UTC is the stamp of AERONET's averages, and of ours.
        if hours != {0} and not (hours == {12} and str(self.times.tz) == "UTC"):
            return "instant"
        monthly = local.nunique() > 1 and set(local.day.unique()) in ({1}, {15})
        return "monthly" if monthly else "daily"

    def labels(self, averaging: Averaging) -> pd.DatetimeIndex:
        """Return the stamps of averages: 12:00 on their date, or on the 15th of their month."""
        unit, hours = ("M", 14 * 24 + 12) if averaging == "monthly" else ("D", 12)
        starts = self.times.tz_localize(None).to_numpy().astype(f"datetime64[{unit}]")
        stamps = starts.astype("datetime64[ns]") + np.timedelta64(hours, "h")
        return pd.DatetimeIndex(stamps, tz="UTC")


def has_times(columns: Container[str]) -> bool:
    """Tell whether these columns give a date."""
    by_day = "year" in columns and "day_of_year" in columns
    return by_day or any(name in columns for name in ("date", "time", "month"))


def no_times(source: str) -> InputError:
    """Return the error for a table without a date."""
    return InputError(f"{source}: has no date or time column; name it with --column time=TITLE")


def read_clock(
    frame: pd.DataFrame, columns: Mapping[str, Column], source: str, date_order: str | None
) -> Clock:
    """Return the times in one column, in a date and a time column, or in a column per part."""
    has_years = not _lacks_years(frame)
    if not has_years:
        frame = frame.assign(year=_any_year(frame))
    dates, times, titles = _cells(frame, columns)
    hint = titles[0] if titles else ""
    parsed = parse_times(dates, times, source=source, date_order=date_order, hint=hint)
    if lost := np.count_nonzero(parsed.isna()):
        row = int(np.argmax(parsed.isna()))
        text = " ".join(part.iloc[row] for part in (dates, times) if part is not None)
        order = f" in the order {date_order}" if date_order else ""
        cause = why_not_a_time(dates.iloc[row]) or f"{text[:60]!r} is not a date and time{order}"
        place, cause = f"{source}, line {frame.index[row]}", f"{cause} ({lost:,} of {len(frame):,}"
        if lost > max(2, len(frame) / 10) or lost == len(frame):
            raise InputError(
                f"{place}: {cause} rows are like this). If a spreadsheet rewrote the dates, use "
                "the original file; 2024-06-30 14:05 always works"
            )
        warn("dropped", place, f"{cause} rows are like this, and were left out)")
    if parsed.tz is not None and times is None and not any(map(is_instant, dates)):
        # Local midnights stand for their days, which in UTC they would leave.
        days = parse_times(map(date_of, dates), source=source, date_order=date_order, hint=hint)
        return Clock(days, "UTC")
    return Clock(parsed, next(filter(None, map(stated_zone, reversed(titles))), None), has_years)


def _lacks_years(frame: pd.DataFrame) -> bool:
    """Tell a climatology's months, or a typical year's days, from dates."""
    if "month" not in frame or "year" in frame or "date" in frame:
        return False
    if "time" in frame and ("day" not in frame or is_instant(frame["time"].iloc[-1])):
        return False
    return bool(_whole(frame, "month").str.fullmatch(r"\d\d?|\D+").all())


def _any_year(frame: pd.DataFrame) -> str:
    month, day = (_whole(frame, part).str.lstrip("0") for part in ("month", "day"))
    return _ANY_LEAP_YEAR if ((month == "2") & (day == "29")).any() else _ANY_YEAR


def _cells(
    frame: pd.DataFrame, columns: Mapping[str, Column]
) -> tuple[pd.Series, pd.Series | None, list[str]]:
    """Return the dates, any separate times of day, and the titles of the columns that they fill."""
    for name in ("time", "date"):
        if name in columns and any(map(is_instant, frame[name].iloc[:: len(frame) // 7 + 1])):
            if name == "time" and "date" in columns and _dates_are_a_filler(frame):
                break
            return frame[name], None, [columns[name].title]
    titles = [columns[name].title for name in ("date", "time", "hour") if name in columns]
    times = (
        frame["time"] if "time" in columns else _times_of_day(frame) if "hour" in columns else None
    )
    if "date" in columns:
        return frame["date"], times, titles
    if "year" in frame and {"month", "day_of_year"} & set(columns):
        return _dates(frame), times, titles
    return frame["time" if "time" in columns else "month"], None, titles


def _dates_are_a_filler(frame: pd.DataFrame) -> bool:
    """Tell whether times of day were all given one date, as pandas gives them today's."""
    days = {cell[: len("yyyy-mm-dd")] for cell in frame["time"].unique()}
    return len(days) == 1 and frame["date"].nunique() > 2


def _whole(frame: pd.DataFrame, part: str, default: str = "1") -> pd.Series:
    if part not in frame:
        return pd.Series(default, index=frame.index, dtype=object)
    return frame[part].astype(str).str.replace(r"[.,]0*$", "", regex=True).astype(object)


def _dates(frame: pd.DataFrame) -> pd.Series:
    year, month, day = (_whole(frame, part) for part in TIME_PARTS[:3])
    if "day" in frame or "day_of_year" not in frame:
        return year + "-" + month + "-" + day
    days = frame["day_of_year"].where(frame["day_of_year"].between(1, 367))
    dates = pd.to_datetime(year, format="%Y", errors="coerce") + pd.to_timedelta(days - 1, "D")
    return dates.dt.round("s").dt.strftime("%Y-%m-%d %H:%M:%S").fillna("").astype(object)


def _times_of_day(frame: pd.DataFrame) -> pd.Series:
    hour, minute, second = (_whole(frame, part, "0") for part in TIME_PARTS[3:])
    if "minute" not in frame:
        return hour
    if "second" not in frame:  # The middle of a quarter of an hour is minute 7.5.
        part = minute.str.extract(r"^(\d+)[.,](\d+)$")
        minute = part[0].fillna(minute).astype(object)
        second = (60 * ("0." + part[1].fillna("0")).astype(float)).map("{:.3f}".format)
    return hour.where(hour.str.contains(":"), hour + ":" + minute + ":" + second.astype(object))
