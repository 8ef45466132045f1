"""Parse dates, times and time zones. The order of day and month is never guessed."""

import calendar
import datetime
import re
import zoneinfo
from collections.abc import Iterable, Sequence
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from atmocorr._conditions.columns import Array, Mask
from atmocorr._errors import InputError, unknown_name

Zone = str | float | datetime.tzinfo

DATE_ORDERS = ("dmy", "mdy", "ymd")

# How each month's name starts in English, German, French, Spanish, Portuguese and Italian.
_MONTH_NAMES = (
    *("jan|jän|ene|gen", "feb|fév|fev", "mar|mär|mrz", "apr|avr|abr", "may|mai|mag"),
    *("jun|juin|giu", "jul|juil|lug", "aug|aoû|ago", "sep|set", "oct|okt|out|ott", "nov"),
    "dec|dez|déc|dic",
)
_MONTH = re.compile("|".join(f"({names})" for names in _MONTH_NAMES))
_UNIX_EPOCH_ORDINAL = datetime.date(1970, 1, 1).toordinal()
_SPREADSHEET_EPOCH = datetime.date(1899, 12, 30).toordinal() - _UNIX_EPOCH_ORDINAL
_SECONDS_PER_DAY = 86400
_VALID_YEARS = range(1900, 2200)
# Some typical years are dated 1900. But a spreadsheet also gives the first days of that year to a
# time of day or a duration.
_LAST_DUMMY_DAY = datetime.date(1900, 1, 31).toordinal() - _UNIX_EPOCH_ORDINAL
_MIN_DATE_LENGTH = len("1/1/20")

_TIME_OF_DAY = re.compile(
    r"(?:^|[ T_,])(\d\d?)[:h](\d\d?)(?::(\d\d?(?:[.,]\d+)?))? ?(?:([AP])\.? ?M\.?)?"
    r" ?((?:UTC|GMT)?[-+]\d\d?(?::?\d\d)?|[A-Z]{1,4})?$",
    re.IGNORECASE | re.ASCII,
)
# Fast paths for the formats that occur tens of thousands of times in a long AERONET file.
_AERONET_DATE = re.compile(r"(\d\d):(\d\d):(\d{4})", re.ASCII)
_AERONET_TIME = re.compile(r"(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d", re.ASCII)
_COMPACT_TIMESTAMP = re.compile(r"((?:19|20)\d{6})[T_: ]?(\d\d)(\d\d)(\d\d)?(Z)?", re.ASCII)
_NUMERIC_TIMESTAMP = re.compile(r"\d{1,13}(?:[.,]\d+)?(?:e[-+]\d\d?)?", re.IGNORECASE | re.ASCII)
_DATE_TOKEN = re.compile(r"[0-9]+|[a-zäéû]+")
_WEEKDAY_OR_ORDINAL_SUFFIX = re.compile(
    r"\b(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(?:st|nd|rd|th)\b"
)
_NUMERIC_TIME = re.compile(r"\d{1,6}(?:[.,]\d+)?(?:e-\d\d?)?", re.IGNORECASE | re.ASCII)
_NUMERIC_TIME_WITH_ZONE = re.compile(r"(\d{4}|\d{6})( ?(?:UTC?|GMT|Z))", re.IGNORECASE | re.ASCII)
_DOTTED_TIME = re.compile(r"\d\d?\.\d\d\.\d\d", re.ASCII)

# UTC offsets of unambiguous abbreviations. CST, IST and BST each have several meanings.
_UTC_OFFSET_HOURS = {
    "UTC": 0,
    "UT": 0,
    "GMT": 0,
    "Z": 0,
    "HST": -10,
    "AKST": -9,
    "PST": -8,
    "MST": -7,
}
_UTC_OFFSET_HOURS |= {"EST": -5, "PDT": -7, "MDT": -6, "EDT": -4, "CEST": 2, "SAST": 2, "JST": 9}
_UTC_OFFSET = re.compile(r"(?:UTC?|GMT)? ?([-+]?)(\d\d?)(?::?([0-5]\d)|(\.\d+))?", re.ASCII)
_TIME_ZONE_IN_NAME = re.compile(
    r"(?<![A-Z])(?:(?:UTC|GMT) ?[-+] ?\d\d?(?::?\d\d|\.\d+)?"
    rf"|(?:{'|'.join(name for name in _UTC_OFFSET_HOURS if name != 'Z')})(?![A-Z]))"
)


class AmbiguousDates(InputError):
    """The error for dates that are valid both as day-first and as month-first."""

    def __init__(self, source: str, reason: str) -> None:
        super().__init__(source, reason, code="ambiguous-date")
        self.source, self.reason = source, reason

    def __str__(self) -> str:
        return f"{self.source}: {self.reason}"


def parse_times(
    dates: Iterable[str],
    times: Iterable[str] | None = None,
    *,
    source: str,
    date_order: str | None = None,
    hint: str = "",
) -> pd.DatetimeIndex:
    """Return the timestamps from a column of dates and an optional column of times of day.

    The dates may include the time of day. The result is in UTC if the cells state a time zone, and
    is naive otherwise. An unreadable cell gives NaT. ``hint`` is the column name, which may state
    the date order, as in ``DATE (MM/DD/YYYY)``.
    """
    if date_order not in (None, *DATE_ORDERS):
        raise unknown_name("date order", date_order, DATE_ORDERS)
    codes, distinct = _factorize_cells(dates)
    timestamps = [_split_timestamp(cell) for cell in distinct]
    day_codes, day_texts = _factorize_cells(timestamp[0] for timestamp in timestamps)
    days = _dates_to_unix_days(day_texts, source, date_order, hint)[day_codes][codes]
    clock = np.array([timestamp[1:] for timestamp in timestamps], dtype=float).reshape(-1, 2)[codes]
    if times is not None:
        codes, distinct = _factorize_cells(times)
        clock = np.array(
            [_parse_time_of_day(cell) for cell in _numeric_times_to_hms(distinct)], dtype=float
        )
        clock = clock.reshape(-1, 2)[codes]
    seconds, offsets = days * _SECONDS_PER_DAY + clock[:, 0], clock[:, 1]
    if np.isnan(offsets).all():
        return _unix_seconds_to_index(seconds)
    return _unix_seconds_to_index(seconds - 3600 * offsets).tz_localize("UTC")


def has_date_and_time(cell: str) -> bool:
    """Return whether a cell holds both a date and a time of day other than midnight."""
    date, seconds, _ = _split_timestamp(cell)
    numbers, order = _date_numbers_and_order(date)
    return seconds > 0 and any(
        _date_to_unix_day(numbers, order or candidate) > _LAST_DUMMY_DAY
        for candidate in DATE_ORDERS
    )


def date_of(cell: str) -> str:
    """Return a cell's date, without its time or zone."""
    return _split_timestamp(cell)[0]


def explain_invalid_timestamp(cell: str, date_order: str | None = None) -> str:
    """Return why `parse_times` gave NaT for a cell, or "" if the cell is not a date at all."""
    date, seconds, _ = _split_timestamp(cell)
    numbers, evident_order = _date_numbers_and_order(date)
    orders = [order] if (order := evident_order or date_order) else ["dmy", "mdy"]
    if not numbers:
        return ""
    if all(_date_to_unix_day(numbers, order) <= _LAST_DUMMY_DAY for order in orders):
        return f"{date} is the date that a spreadsheet gives to a time without a date"
    if not all(np.isnan(_date_to_unix_day(numbers, order)) for order in orders):
        clock = cell.removeprefix(date).strip(" T_,")
        return (
            f"{clock} is not a valid time of day, or its time zone is unknown"
            if np.isnan(seconds)
            else ""
        )
    for year, month, day in (_year_month_day(numbers, order) for order in orders):
        if 1 <= month <= 12 and day <= 31 and year in _VALID_YEARS:
            return f"the date {day} {calendar.month_name[month]} {year} does not exist"
    return ""


def join_dates_and_times(dates: Sequence[str], times: Sequence[str]) -> list[str]:
    """Join each date and its time of day into one text for `parse_times`, without validation."""
    clocks = (
        (cell, _TIME_OF_DAY.search(_normalise_cell(cell))) for cell in _numeric_times_to_hms(times)
    )
    return [
        f"{date_of(date)} {clock[0].lstrip(' T_,') if clock else cell or '(no time)'}"
        for date, (cell, clock) in zip(dates, clocks, strict=True)
    ]


def offset_hours(text: str) -> float | None:
    """Return the UTC offset in hours of ``-7``, ``+05:30``, ``UTC+2`` or ``MST``, or None."""
    text = text.replace("\u2212", "-").replace(" ", "").upper()
    if text in _UTC_OFFSET_HOURS:
        return _UTC_OFFSET_HOURS[text]
    if not (match := _UTC_OFFSET.fullmatch(text)):
        return None
    hours = int(match[2]) + int(match[3] or 0) / 60 + float(match[4] or 0)
    return None if hours > 14 else -hours if match[1] == "-" else hours


def time_zone(zone: Zone) -> datetime.tzinfo:
    """Return the time zone for an IANA name, or for a UTC offset given as text or in hours."""
    if isinstance(zone, datetime.tzinfo):
        return zone
    if (hours := offset_hours(str(zone))) is not None:
        return datetime.timezone(datetime.timedelta(minutes=round(60 * hours)))
    try:
        return zoneinfo.ZoneInfo(str(zone))
    except (KeyError, OSError, ValueError):
        raise InputError(
            f"unknown time zone {zone!r}. Set `timezone=` to a name such as Europe/Madrid if the "
            "clock follows daylight saving time, or to an offset such as UTC-7 or +05:30",
            code="unknown-name",
        ) from None


def stated_zone(text: str) -> str | None:
    """Return the time zone in a column name such as ``MST`` or ``time (UTC+2)``, or None."""
    match = _TIME_ZONE_IN_NAME.search(text.replace("\u2212", "-").upper())
    return match[0] if match and offset_hours(match[0]) is not None else None


def to_utc(times: pd.DatetimeIndex, zone: Zone) -> pd.DatetimeIndex:
    """Convert local times to UTC.

    A time that does not exist, or is ambiguous, at a daylight saving change becomes NaT.
    """
    clock = time_zone(zone)
    try:
        local = times.tz_localize(clock, ambiguous="infer", nonexistent="NaT")
    except Exception:  # pandas 2 raises pytz's own error here, and pandas 3 a ValueError.
        local = times.tz_localize(clock, ambiguous="NaT", nonexistent="NaT")
    return local.tz_convert("UTC")


def _normalise_cell(cell: str) -> str:
    """Return a cell without a spreadsheet's leading apostrophe, and with single plain spaces."""
    return " ".join(cell[:100].split()).removeprefix("'")


def _factorize_cells(cells: Iterable[str]) -> tuple[Any, list[str]]:
    """Return an index into the distinct texts for each cell, and those distinct texts."""
    array = cells if isinstance(cells, pd.Series) else np.fromiter(cells, object)
    codes, distinct = pd.factorize(array)
    return codes, np.asarray(distinct, dtype=object).tolist()


def _unix_seconds_to_index(seconds: Array) -> pd.DatetimeIndex:
    known = ~np.isnan(seconds)
    times = np.full(len(seconds), np.datetime64("NaT", "ms"))
    times[known] = np.round(1000 * seconds[known]).astype("int64")
    return pd.DatetimeIndex(times.astype("datetime64[ns]"))


def _split_timestamp(cell: str) -> tuple[str, float, float]:
    """Return a cell's date as text, its seconds since midnight, and its UTC offset (h, or NaN)."""
    if _AERONET_DATE.fullmatch(cell):
        return cell, 0.0, np.nan
    cell = _normalise_cell(cell)
    if compact := _COMPACT_TIMESTAMP.fullmatch(cell):
        cell = f"{compact[1]} {compact[2]}:{compact[3]}:{compact[4] or 0}{compact[5] or ''}"
    if _NUMERIC_TIMESTAMP.fullmatch(cell):
        number = float(cell.replace(",", "."))
        if 20_000 < number < 80_000:  # This is a spreadsheet's serial date, in days.
            return (
                _unix_days_to_iso_date(_SPREADSHEET_EPOCH + int(number)),
                round(number % 1 * _SECONDS_PER_DAY),
                np.nan,
            )
        number /= 1000 if number > 3e11 else 1
        if 3e8 < number < 4e9:  # Unix time.
            return (
                _unix_days_to_iso_date(int(number // _SECONDS_PER_DAY)),
                number % _SECONDS_PER_DAY,
                0.0,
            )
    if (match := _TIME_OF_DAY.search(cell)) and match.start():
        return cell[: match.start()], *_seconds_and_utc_offset(match)
    return cell, 0.0, np.nan


def _unix_days_to_iso_date(days: int) -> str:
    return datetime.date.fromordinal(_UNIX_EPOCH_ORDINAL + days).isoformat()


def _parse_time_of_day(cell: str) -> tuple[float, float]:
    """Return a time's seconds since midnight and its UTC offset in hours. Either may be NaN."""
    if _AERONET_TIME.fullmatch(cell):
        return 3600 * int(cell[:2]) + 60 * int(cell[3:5]) + int(cell[6:]), np.nan
    cell = _normalise_cell(cell)
    if (match := _TIME_OF_DAY.search(cell)) and (
        not match.start() or match.start() >= _MIN_DATE_LENGTH
    ):
        return _seconds_and_utc_offset(match)
    return np.nan, np.nan


def _seconds_and_utc_offset(match: re.Match[str]) -> tuple[float, float]:
    """Return the seconds since midnight and the UTC offset in hours of a matched time of day."""
    hour, minute, second, am_pm, zone = match.groups()
    hours, seconds = int(hour), float(second.replace(",", ".")) if second else 0.0
    if am_pm:
        hours = hours % 12 + 12 * (am_pm in "Pp") if hours <= 12 else 99
    total = 3600 * hours + 60 * int(minute) + seconds
    offset = offset_hours(zone) if zone else np.nan
    if total > _SECONDS_PER_DAY or int(minute) > 59 or seconds >= 61 or offset is None:
        return np.nan, np.nan
    return total, offset


def _dates_to_unix_days(texts: list[str], source: str, date_order: str | None, hint: str) -> Array:
    """Return each date as days since 1970, using the only date order that fits the column."""
    dates = [_date_numbers_and_order(text) for text in texts]
    is_order_unknown = np.array([evident_order is None for _, evident_order in dates], dtype=bool)
    orders = {"dmy", "mdy", date_order}
    if any("-" in text for text in compress(texts, is_order_unknown)):
        orders.add("ymd")  # A two-digit year comes first only in dates with dashes.
    days_by_order = {
        order: np.array(
            [
                _date_to_unix_day(numbers, evident_order or order)
                for numbers, evident_order in dates
            ],
            dtype=float,
        )
        for order in DATE_ORDERS
        if order in orders
    }
    for days in days_by_order.values():
        if not ((days > _LAST_DUMMY_DAY) & (days < _LAST_DUMMY_DAY + 335)).any():
            days[days <= _LAST_DUMMY_DAY] = np.nan
    _check_swapped_day_and_month(texts, is_order_unknown, days_by_order, source)
    if date_order:
        return days_by_order[date_order]
    counts = {order: np.count_nonzero(~np.isnan(days)) for order, days in days_by_order.items()}
    best = [order for order in days_by_order if counts[order] == max(counts.values())]
    chosen = days_by_order[best[0]]
    if all(np.array_equal(chosen, days_by_order[order], equal_nan=True) for order in best):
        return chosen
    example = next(
        text
        for text, *days in zip(texts, *(days_by_order[order] for order in best), strict=True)
        if len(set(np.nan_to_num(days))) > 1
    )
    if (implied_order := _implied_date_order(example, hint)) in best:
        return days_by_order[implied_order]
    raise AmbiguousDates(
        source,
        f"the order of day and month in {example!r} is ambiguous. Give "
        + " or ".join(f"`date_order={order!r}`" for order in best),
    )


def _date_numbers_and_order(text: str) -> tuple[list[str], str | None]:
    """Return a date's three numbers, and their order (such as "ymd") if the text shows it."""
    if plain := _AERONET_DATE.fullmatch(text):
        return list(plain.groups()), None
    parts = _DATE_TOKEN.findall(_WEEKDAY_OR_ORDINAL_SUFFIX.sub("", text.lower()))
    words = [part for part in parts if part.isalpha()]
    numbers, order = [part for part in parts if part.isdigit()], None
    if len(words) == 1 and (month := _MONTH.match(words[0])) and numbers:
        if len(numbers) == 1 and (parts[0] == words[0] or len(numbers[0]) == 4):
            numbers.insert(len(numbers[0]) == 4, "1")  # The date has only a month and a year.
        numbers.insert(1, str(month.lastindex))
        order = "dmy"
    elif words:
        numbers = []
    elif len(numbers) == 1 and len(numbers[0]) == 8:
        numbers = [numbers[0][:4], numbers[0][4:6], numbers[0][6:]]
    elif len(numbers) == 2 and 4 in map(len, numbers):
        numbers = [*sorted(numbers, key=len, reverse=True), "1"]
    if len(numbers) != 3:
        return [], "ymd"
    return numbers, "ymd" if len(numbers[0]) > 2 else order


def _year_month_day(numbers: list[str], order: str) -> tuple[int, int, int]:
    year, month, day = (numbers[order.index(part)] for part in "ymd")
    century = 0 if len(year) != 2 else 1900 if year >= "69" else 2000
    return century + int(year), int(month), int(day)


def _date_to_unix_day(numbers: list[str], order: str) -> float:
    """Return a date as days since 1970, or NaN if it is not valid in this order."""
    try:
        date = datetime.date(*_year_month_day(numbers, order))
    except (IndexError, ValueError, OverflowError):
        return np.nan
    return date.toordinal() - _UNIX_EPOCH_ORDINAL if date.year in _VALID_YEARS else np.nan


def _implied_date_order(example: str, hint: str) -> str:
    """Return the date order that the column name states, or "dmy" for dots or colons, or "".

    The column name counts only if it has the same separator as the date. A spreadsheet that
    reformats the dates does not change the column name.
    """
    spelled = re.search(r"(dd|mm|yy)y*([-/.:])(dd|mm)\2(dd|yy)", hint.lower())
    if spelled and spelled[2] in example:
        return spelled[1][0] + spelled[3][0] + spelled[4][0]
    return "dmy" if "." in example or ":" in example else ""


def _check_swapped_day_and_month(
    texts: list[str], is_order_unknown: Mask, days_by_order: dict[str, Array], source: str
) -> None:
    """Raise an error if a spreadsheet swapped day and month in the dates with a day up to 12."""
    day_first, month_first = ~np.isnan(days_by_order["dmy"]), ~np.isnan(days_by_order["mdy"])
    as_text, converted = is_order_unknown & (day_first | month_first), ~is_order_unknown & day_first
    if (
        not as_text.any()
        or not converted.any()
        or (is_order_unknown & day_first & month_first).any()
    ):
        return
    if (_unix_seconds_to_index(days_by_order["dmy"][converted] * _SECONDS_PER_DAY).day <= 12).all():
        raise InputError(
            f"{source}: dates such as {texts[converted.argmax()]!r} are mixed with dates such as "
            f"{texts[as_text.argmax()]!r}. A spreadsheet has probably swapped day and month in "
            "the first kind. Use the original file",
            code="invalid-time",
        )


def _numeric_times_to_hms(cells: Sequence[str]) -> list[str]:
    """Convert times that are plain numbers, such as 930 or 9.5, to ``h:mm:ss`` if unambiguous."""
    if all(":" in cell for cell in cells):
        return list(cells)
    cells = [cell.strip().removeprefix("'") for cell in cells]
    zoned = [_NUMERIC_TIME_WITH_ZONE.fullmatch(cell) for cell in cells]
    if any(zoned):
        pairs = [
            match.groups() if match else (cell, "")
            for cell, match in zip(cells, zoned, strict=True)
        ]
        times = _numeric_times_to_hms([time for time, _ in pairs])
        return [time + zone for time, (_, zone) in zip(times, pairs, strict=True)]
    numbers = sorted({cell for cell in cells if _NUMERIC_TIME.fullmatch(cell)})
    if len(numbers) < len({cell for cell in cells if ":" in cell}):
        # Among h:mm times, a plain number is a spreadsheet's fraction of a day or a truncated cell.
        numbers = [cell for cell in numbers if 0 < float(cell.replace(",", ".")) < 1]
    seconds = _numeric_times_to_seconds(numbers).round() if numbers else ()
    converted = {
        cell: f"{total // 3600:.0f}:{total // 60 % 60:02.0f}:{total % 60:02.0f}"
        for cell, total in zip(numbers, seconds, strict=True)
        if not np.isnan(total)
    }
    converted |= {cell: cell.replace(".", ":") for cell in cells if _DOTTED_TIME.fullmatch(cell)}
    return [converted.get(cell, cell) for cell in cells]


def _numeric_times_to_seconds(cells: Sequence[str]) -> Array:
    """Return seconds since midnight for times that are plain numbers, or NaN if ambiguous.

    The numbers may be fractions of a day, decimal hours, HHMM or HHMMSS.
    """
    values = np.array([float(cell.replace(",", ".")) for cell in cells])
    fractions, largest = np.round(values % 1, 6), values.max()
    # These are fractions of a day.
    if np.mean(values <= 1) > 0.9 and (fractions.any() or not largest):
        return np.where(values <= 1, 86400 * values, np.nan)
    padded = {len(cell) for cell in cells if cell.isdigit() and cell.startswith("0")}
    if largest <= 24 and not padded & {4, 6}:
        # 9.30 may mean 9:30. The values are decimal hours if a fraction is .60 or more, or if all
        # fractions are .00 or .50.
        if fractions.max() >= 0.6 or set(fractions) <= {0, 0.5}:
            return 3600 * values
    elif not fractions.any() and (values % 100 < 60).all():
        # These are HHMM or HHMMSS: a count of minutes or seconds would sometimes end in 60 to 99.
        if (
            largest <= 2400
            and 6 not in padded
            and (4 in padded or largest > 1440 or len(cells) > 12)
        ):
            return 3600 * (values // 100) + 60 * (values % 100)
        if 6 in padded or largest > 86400:
            minutes = values // 100 % 100
            seconds = 3600 * (values // 10000) + 60 * minutes + values % 100
            return np.where(minutes < 60, seconds, np.nan)
    return np.full(len(cells), np.nan)
