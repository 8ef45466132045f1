"""Read the timestamps of a table from its date and time columns."""

from collections.abc import Container, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from atmocorr._conditions.site_data import Averaging
from atmocorr._errors import InputError, counted, warn
from atmocorr._io.table import (
    date_of,
    explain_invalid_timestamp,
    has_date_and_time,
    parse_times,
    stated_zone,
)
from atmocorr._io.table.column_names import TIME_PARTS, Column

_PLACEHOLDER_YEAR, _PLACEHOLDER_LEAP_YEAR = (
    "2001",
    "2004",
)  # Placeholder years for rows that have no year.


@dataclass(frozen=True, eq=False)
class TableTimes:
    """The timestamps as a table gives them, and any time zone that its column names state.

    An unreadable timestamp is NaT.
    """

    times: pd.DatetimeIndex
    zone: str | None = None
    has_years: bool = True

    @property
    def averaging(self) -> Averaging:
        """The averaging period, judged from the timestamps.

        Dates without a time of day are daily means. One date in each month means monthly means.
        """
        local = self.times.dropna().tz_localize(None)
        hours = set((local - local.normalize()).unique() / pd.Timedelta(hours=1))
        # AERONET and atmocorr both give daily and monthly means a timestamp of 12:00 UTC.
        if hours != {0} and not (hours == {12} and str(self.times.tz) == "UTC"):
            return "instant"
        monthly = local.nunique() > 1 and set(local.day.unique()) in ({1}, {15})
        return "monthly" if monthly else "daily"

    def labels(self, averaging: Averaging) -> pd.DatetimeIndex:
        """Return timestamps for means: 12:00 UTC on the date, or on the 15th of the month."""
        unit, hours = ("M", 14 * 24 + 12) if averaging == "monthly" else ("D", 12)
        starts = self.times.tz_localize(None).to_numpy().astype(f"datetime64[{unit}]")
        timestamps = starts.astype("datetime64[ns]") + np.timedelta64(hours, "h")
        return pd.DatetimeIndex(timestamps, tz="UTC")


def has_date_column(columns: Container[str]) -> bool:
    """Return whether these columns include a date."""
    has_day_of_year = "year" in columns and "day_of_year" in columns
    return has_day_of_year or any(name in columns for name in ("date", "time", "month"))


def missing_time_error(source: str) -> InputError:
    """Return the error for a table that has no date column."""
    return InputError(
        f"{source}: the table has no date or time column. If the column has an unusual name, give "
        f"`columns={{'time': NAME}}`",
        code="missing-time",
    )


def read_table_times(
    frame: pd.DataFrame, columns: Mapping[str, Column], source: str, date_order: str | None
) -> TableTimes:
    """Return the timestamps of a table.

    They may be in one column, in a date column and a time column, or in separate columns for the
    year, month, day and so on.
    """
    has_years = not _lacks_years(frame)
    if not has_years:
        frame = frame.assign(year=_placeholder_year(frame))
    dates, times, column_names = _date_and_time_text(frame, columns)
    hint = column_names[0] if column_names else ""
    parsed = parse_times(dates, times, source=source, date_order=date_order, hint=hint)
    if unreadable_count := np.count_nonzero(parsed.isna()):
        row = int(np.argmax(parsed.isna()))
        explanation = explain_invalid_timestamp(dates.iloc[row])
        has_only_time = "time" in columns and "date" not in columns
        if unreadable_count == len(frame) and has_only_time and not explanation:
            _check_time_column_has_dates(dates, hint, source)
        text = " ".join(part.iloc[row] for part in (dates, times) if part is not None)
        order = f" in the order {date_order}" if date_order else ""
        cause = explanation or f"{text[:60]!r} is not a date and time{order}"
        place = f"{source}, line {frame.index[row]}"
        problem = (
            f"{cause}. The timestamp is unreadable in {unreadable_count:,} of "
            f"{counted(len(frame), 'row')}"
        )
        if unreadable_count > max(2, len(frame) / 10) or unreadable_count == len(frame):
            raise InputError(
                f"{place}: {problem}. If a spreadsheet changed the dates, use the original file. "
                "The format 2024-06-30 14:05 is always accepted",
                code="invalid-time",
            )
        warn("rows-dropped", place, f"{problem}. Those rows were dropped")
    if parsed.tz is not None and times is None and not any(map(has_date_and_time, dates)):
        # Each local midnight represents a whole day. Conversion to UTC could change its date.
        days = parse_times(map(date_of, dates), source=source, date_order=date_order, hint=hint)
        return TableTimes(days, "UTC")
    return TableTimes(
        parsed, next(filter(None, map(stated_zone, reversed(column_names))), None), has_years
    )


def _check_time_column_has_dates(cells: pd.Series, column_name: str, source: str) -> None:
    """Raise an error if the only known column of timestamps holds times of day."""
    any_date = [f"{_PLACEHOLDER_YEAR}-01-01"] * len(cells)
    if parse_times(any_date, cells, source=source).notna().all():
        raise InputError(
            f"{source}: the column {column_name!r} has only times of day, and no date column was "
            "recognised. Name the date column with `columns={'date': NAME}`",
            code="missing-time",
        )


def _lacks_years(frame: pd.DataFrame) -> bool:
    """Return whether the rows have a month but no year, as in a climatology or a typical year."""
    if "month" not in frame or "year" in frame or "date" in frame:
        return False
    if "time" in frame and ("day" not in frame or has_date_and_time(frame["time"].iloc[-1])):
        return False
    return bool(_part_as_text(frame, "month").str.fullmatch(r"\d\d?|\D+").all())


def _placeholder_year(frame: pd.DataFrame) -> str:
    month, day = (_part_as_text(frame, part).str.lstrip("0") for part in ("month", "day"))
    return _PLACEHOLDER_LEAP_YEAR if ((month == "2") & (day == "29")).any() else _PLACEHOLDER_YEAR


def _date_and_time_text(
    frame: pd.DataFrame, columns: Mapping[str, Column]
) -> tuple[pd.Series, pd.Series | None, list[str]]:
    """Return the text of the dates, the text of any separate times, and their column names."""
    for name in ("time", "date"):
        if name in columns and any(
            map(has_date_and_time, frame[name].iloc[:: len(frame) // 7 + 1])
        ):
            if name == "time" and "date" in columns and _time_column_has_dummy_date(frame):
                break
            return frame[name], None, [columns[name].column_name]
    column_names = [
        columns[name].column_name for name in ("date", "time", "hour") if name in columns
    ]
    times = (
        frame["time"]
        if "time" in columns
        else _times_from_parts(frame)
        if "hour" in columns
        else None
    )
    if "date" in columns:
        return frame["date"], times, column_names
    if "year" in frame and {"month", "day_of_year"} & set(columns):
        return _dates_from_parts(frame), times, column_names
    return frame["time" if "time" in columns else "month"], None, column_names


def _time_column_has_dummy_date(frame: pd.DataFrame) -> bool:
    """Return whether the time column repeats one dummy date, while the date column varies.

    pandas adds today's date when it parses a time of day that has no date.
    """
    days = {cell[: len("yyyy-mm-dd")] for cell in frame["time"].unique()}
    return len(days) == 1 and frame["date"].nunique() > 2


def _part_as_text(frame: pd.DataFrame, part: str, default: str = "1") -> pd.Series:
    """Return a date or time part as text without a trailing ``.0``, or ``default`` if absent."""
    if part not in frame:
        return pd.Series(default, index=frame.index, dtype=object)
    return frame[part].astype(str).str.replace(r"[.,]0*$", "", regex=True).astype(object)


def _dates_from_parts(frame: pd.DataFrame) -> pd.Series:
    year, month, day = (_part_as_text(frame, part) for part in TIME_PARTS[:3])
    if "day" in frame or "day_of_year" not in frame:
        return year + "-" + month + "-" + day
    days = frame["day_of_year"].where(frame["day_of_year"].between(1, 367))
    dates = pd.to_datetime(year, format="%Y", errors="coerce") + pd.to_timedelta(days - 1, "D")
    return dates.dt.round("s").dt.strftime("%Y-%m-%d %H:%M:%S").fillna("").astype(object)


def _times_from_parts(frame: pd.DataFrame) -> pd.Series:
    hour, minute, second = (
        _part_as_text(frame, minute_parts, "0") for minute_parts in TIME_PARTS[3:]
    )
    if "minute" not in frame:
        return hour
    # Minutes can be fractional: the middle of a 15-minute step is minute 7.5.
    if "second" not in frame:
        minute_parts = minute.str.extract(r"^(\d+)[.,](\d+)$")
        minute = minute_parts[0].fillna(minute).astype(object)
        second = (60 * ("0." + minute_parts[1].fillna("0")).astype(float)).map("{:.3f}".format)
    return hour.where(hour.str.contains(":"), hour + ":" + minute + ":" + second.astype(object))
