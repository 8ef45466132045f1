"""Dates, times and zones in their usual spellings. The order of day and month is never guessed."""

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
_EPOCH = datetime.date(1970, 1, 1).toordinal()
_SPREADSHEET_EPOCH = datetime.date(1899, 12, 30).toordinal() - _EPOCH
_DAY = 86400
_YEARS = range(1901, 2200)
_SHORTEST_DATE = len("1/1/20")

_TIME = re.compile(
    r"(?:^|[ T_,])(\d\d?)[:h](\d\d?)(?::(\d\d?(?:[.,]\d+)?))? ?(?:([AP])\.? ?M\.?)?"
    r" ?((?:UTC|GMT)?[-+]\d\d?(?::?\d\d)?|[A-Z]{1,4})?$",
    re.IGNORECASE | re.ASCII,
)
# Short cuts for the spellings of which a long AERONET file has tens of thousands.
_PLAIN_DATE = re.compile(r"(\d\d):(\d\d):(\d{4})", re.ASCII)
_PLAIN_TIME = re.compile(r"(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d", re.ASCII)
_COMPACT = re.compile(r"((?:19|20)\d{6})[T_: ]?(\d\d)(\d\d)(\d\d)?(Z)?", re.ASCII)
_DECIMAL = re.compile(r"\d{1,13}(?:[.,]\d+)?(?:e[-+]\d\d?)?", re.IGNORECASE | re.ASCII)
_PARTS = re.compile(r"[0-9]+|[a-zäéû]+")
_FILLERS = re.compile(r"\b(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(?:st|nd|rd|th)\b")
_BARE_TIME = re.compile(r"\d{1,6}(?:[.,]\d+)?(?:e-\d\d?)?", re.IGNORECASE | re.ASCII)
_DOTTED_TIME = re.compile(r"\d\d?\.\d\d\.\d\d", re.ASCII)

# Abbreviations with one meaning in practice. CST, IST and BST each have several.
_HOURS = {"UTC": 0, "UT": 0, "GMT": 0, "Z": 0, "HST": -10, "AKST": -9, "PST": -8, "MST": -7}
_HOURS |= {"EST": -5, "PDT": -7, "MDT": -6, "EDT": -4, "CEST": 2, "SAST": 2, "JST": 9}
_OFFSET = re.compile(r"(?:UTC?|GMT)? ?([-+]?)(\d\d?)(?::?([0-5]\d)|(\.\d+))?", re.ASCII)
_STATED = re.compile(
    r"(?<![A-Z])(?:(?:UTC|GMT) ?[-+] ?\d\d?(?::?\d\d|\.\d+)?"
    rf"|(?:{'|'.join(name for name in _HOURS if name != 'Z')})(?![A-Z]))"
)


class AmbiguousDates(InputError):
    """The dates read as well day first as month first."""

    def __init__(self, source: str, reason: str) -> None:
        super().__init__(source, reason)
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
    """Return the times in a column of dates, with or without times, and a column of times.

    They are in UTC if the cells give their zone, and otherwise have none. What is not a date is
    NaT. ``hint`` is the column's name, which may spell out the order: ``DATE (MM/DD/YYYY)``.
    """
    if date_order not in (None, *DATE_ORDERS):
        raise unknown_name("date order", date_order, DATE_ORDERS)
    codes, distinct = _distinct(dates)
    stamps = [_split_stamp(cell) for cell in distinct]
    day_codes, day_texts = _distinct(stamp[0] for stamp in stamps)
    days = _days(day_texts, source, date_order, hint)[day_codes][codes]
    clock = np.array([stamp[1:] for stamp in stamps], dtype=float).reshape(-1, 2)[codes]
    if times is not None:
        codes, distinct = _distinct(times)
        clock = np.array([_time_of_day(cell) for cell in _with_colons(distinct)], dtype=float)
        clock = clock.reshape(-1, 2)[codes]
    seconds, offsets = days * _DAY + clock[:, 0], clock[:, 1]
    if np.isnan(offsets).all():
        return _index(seconds)
    return _index(seconds - 3600 * offsets).tz_localize("UTC")


def is_instant(cell: str) -> bool:
    """Tell whether a cell holds both a date and a time of day other than midnight."""
    date, seconds, _ = _split_stamp(cell)
    numbers, order = _fields(date)
    return seconds > 0 and not all(np.isnan(_day(numbers, order or each)) for each in DATE_ORDERS)


def date_of(cell: str) -> str:
    """Return a cell's date, without its time or zone."""
    return _split_stamp(cell)[0]


def why_not_a_time(cell: str, date_order: str | None = None) -> str:
    """Return why `parse_times` gave NaT for a cell, or nothing if it is simply not a date."""
    date, seconds, _ = _split_stamp(cell)
    numbers, own = _fields(date)
    orders = [order] if (order := own or date_order) else ["dmy", "mdy"]
    if not numbers:
        return ""
    if not all(np.isnan(_day(numbers, order)) for order in orders):
        clock = cell.removeprefix(date).strip(" T_,")
        return f"{clock} is not a time of day in a known zone" if np.isnan(seconds) else ""
    for year, month, day in (_year_month_day(numbers, order) for order in orders):
        if 1 <= month <= 12 and day <= 31 and year in _YEARS:
            return f"{day} {calendar.month_name[month]} {year} does not exist"
    return ""


def joined_stamps(dates: Sequence[str], times: Sequence[str]) -> list[str]:
    """Return each date with its time of day as one cell, which `parse_times` reads or does not."""
    clocks = ((cell, _TIME.search(_tidy(cell))) for cell in _with_colons(times))
    return [
        f"{date_of(date)} {clock[0].lstrip(' T_,') if clock else cell or '(no time)'}"
        for date, (cell, clock) in zip(dates, clocks, strict=True)
    ]


def offset_hours(text: str) -> float | None:
    """Return the hours east of Greenwich in ``-7``, ``+05:30``, ``UTC+2`` or ``MST``."""
    text = text.replace("\u2212", "-").replace(" ", "").upper()
    if text in _HOURS:
        return _HOURS[text]
    if not (match := _OFFSET.fullmatch(text)):
        return None
    hours = int(match[2]) + int(match[3] or 0) / 60 + float(match[4] or 0)
    return None if hours > 14 else -hours if match[1] == "-" else hours


def time_zone(zone: Zone) -> datetime.tzinfo:
    """Return the zone for an IANA name, or for an offset from UTC as text or in hours."""
    if isinstance(zone, datetime.tzinfo):
        return zone
    if (hours := offset_hours(str(zone))) is not None:
        return datetime.timezone(datetime.timedelta(minutes=round(60 * hours)))
    try:
        return zoneinfo.ZoneInfo(str(zone))
    except (KeyError, OSError, ValueError):
        raise InputError(
            f"unknown time zone {zone!r}. Give a name such as Europe/Madrid, for a clock that "
            "follows summer time, or an offset such as UTC-7 or +05:30"
        ) from None


def stated_zone(text: str) -> str | None:
    """Return the zone in a column name such as ``MST`` or ``time (UTC+2)``, if there is one."""
    match = _STATED.search(text.replace("\u2212", "-").upper())
    return match[0] if match and offset_hours(match[0]) is not None else None


def to_utc(times: pd.DatetimeIndex, zone: Zone) -> pd.DatetimeIndex:
    """Return local times in UTC: NaT for those that summer time skips or leaves in doubt."""
    clock = time_zone(zone)
    try:
        local = times.tz_localize(clock, ambiguous="infer", nonexistent="NaT")
    except Exception:  # pandas 2 raises pytz's own error here, and pandas 3 a ValueError.
        local = times.tz_localize(clock, ambiguous="NaT", nonexistent="NaT")
    return local.tz_convert("UTC")


def _tidy(cell: str) -> str:
    """Return a cell without a spreadsheet's apostrophe, or the odd spaces around a.m. and p.m."""
    return " ".join(cell[:100].split()).removeprefix("'")


def _distinct(cells: Iterable[str]) -> tuple[Any, list[str]]:
    array = cells if isinstance(cells, pd.Series) else np.fromiter(cells, object)
    codes, distinct = pd.factorize(array)
    return codes, np.asarray(distinct, dtype=object).tolist()


def _index(seconds: Array) -> pd.DatetimeIndex:
    known = ~np.isnan(seconds)
    times = np.full(len(seconds), np.datetime64("NaT", "ms"))
    times[known] = np.round(1000 * seconds[known]).astype("int64")
    return pd.DatetimeIndex(times.astype("datetime64[ns]"))


def _split_stamp(cell: str) -> tuple[str, float, float]:
    """Return a cell's date as text, its seconds since midnight, and its zone in hours or NaN."""
    if _PLAIN_DATE.fullmatch(cell):
        return cell, 0.0, np.nan
    cell = _tidy(cell)
    if compact := _COMPACT.fullmatch(cell):
        cell = f"{compact[1]} {compact[2]}:{compact[3]}:{compact[4] or 0}{compact[5] or ''}"
    if _DECIMAL.fullmatch(cell):
        number = float(cell.replace(",", "."))
        if 20_000 < number < 80_000:  # A spreadsheet's count of days.
            return _iso(_SPREADSHEET_EPOCH + int(number)), round(number % 1 * _DAY), np.nan
        number /= 1000 if number > 3e11 else 1
        if 3e8 < number < 4e9:  # Unix time.
            return _iso(int(number // _DAY)), number % _DAY, 0.0
    if (match := _TIME.search(cell)) and match.start():
        return cell[: match.start()], *_clock(match)
    return cell, 0.0, np.nan


def _iso(days: int) -> str:
    return datetime.date.fromordinal(_EPOCH + days).isoformat()


def _time_of_day(cell: str) -> tuple[float, float]:
    if _PLAIN_TIME.fullmatch(cell):
        return 3600 * int(cell[:2]) + 60 * int(cell[3:5]) + int(cell[6:]), np.nan
    cell = _tidy(cell)
    if (match := _TIME.search(cell)) and (not match.start() or match.start() >= _SHORTEST_DATE):
        return _clock(match)
    return np.nan, np.nan


def _clock(match: re.Match[str]) -> tuple[float, float]:
    hour, minute, second, half, zone = match.groups()
    hours, seconds = int(hour), float(second.replace(",", ".")) if second else 0.0
    if half:
        hours = hours % 12 + 12 * (half in "Pp") if hours <= 12 else 99
    total = 3600 * hours + 60 * int(minute) + seconds
    offset = offset_hours(zone) if zone else np.nan
    if total > _DAY or int(minute) > 59 or seconds >= 61 or offset is None:
        return np.nan, np.nan
    return total, offset


def _days(texts: list[str], source: str, date_order: str | None, hint: str) -> Array:
    """Return days since 1970 under the one order of day and month that the column allows."""
    dates = [_fields(text) for text in texts]
    is_open = np.array([own is None for _, own in dates], dtype=bool)
    orders = {"dmy", "mdy", date_order}
    if any("-" in text for text in compress(texts, is_open)):
        orders.add("ymd")  # Only dashes go with a year of two digits in front.
    readings = {
        order: np.array([_day(numbers, own or order) for numbers, own in dates], dtype=float)
        for order in DATE_ORDERS
        if order in orders
    }
    _check_half_converted(texts, is_open, readings, source)
    if date_order:
        return readings[date_order]
    counts = {order: np.count_nonzero(~np.isnan(days)) for order, days in readings.items()}
    best = [order for order in readings if counts[order] == max(counts.values())]
    chosen = readings[best[0]]
    if all(np.array_equal(chosen, readings[order], equal_nan=True) for order in best):
        return chosen
    example = next(
        text
        for text, *days in zip(texts, *(readings[order] for order in best), strict=True)
        if len(set(np.nan_to_num(days))) > 1
    )
    if (usual := _usual_order(example, hint)) in best:
        return readings[usual]
    raise AmbiguousDates(
        source,
        f"the order of day and month in {example!r} is ambiguous; give "
        + " or ".join(f"--date-order {order}" for order in best),
    )


def _fields(text: str) -> tuple[list[str], str | None]:
    """Return a date's three numbers, and their order if the spelling settles it."""
    if plain := _PLAIN_DATE.fullmatch(text):
        return list(plain.groups()), None
    parts = _PARTS.findall(_FILLERS.sub("", text.lower()))
    words = [part for part in parts if part.isalpha()]
    numbers, order = [part for part in parts if part.isdigit()], None
    if len(words) == 1 and (month := _MONTH.match(words[0])) and numbers:
        if len(numbers) == 1 and (parts[0] == words[0] or len(numbers[0]) == 4):
            numbers.insert(len(numbers[0]) == 4, "1")  # A month and a year.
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


def _day(numbers: list[str], order: str) -> float:
    try:
        date = datetime.date(*_year_month_day(numbers, order))
    except (IndexError, ValueError, OverflowError):
        return np.nan
    return date.toordinal() - _EPOCH if date.year in _YEARS else np.nan


def _usual_order(example: str, hint: str) -> str:
    """Return the order that a column's name spells with this date's separator, or that dots imply.

    A spreadsheet that rewrites the dates leaves the name as it was, so other separators void it.
    """
    spelled = re.search(r"(dd|mm|yy)y*([-/.:])(dd|mm)\2(dd|yy)", hint.lower())
    if spelled and spelled[2] in example:
        return spelled[1][0] + spelled[3][0] + spelled[4][0]
    return "dmy" if "." in example or ":" in example else ""


def _check_half_converted(
    texts: list[str], is_open: Mask, readings: dict[str, Array], source: str
) -> None:
    """Refuse a column in which a spreadsheet swapped day and month wherever it could."""
    day_first, month_first = ~np.isnan(readings["dmy"]), ~np.isnan(readings["mdy"])
    as_text, converted = is_open & (day_first | month_first), ~is_open & day_first
    if not as_text.any() or not converted.any() or (is_open & day_first & month_first).any():
        return
    if (_index(readings["dmy"][converted] * _DAY).day <= 12).all():
        raise InputError(
            f"{source}: dates such as {texts[converted.argmax()]!r} are mixed with dates such as "
            f"{texts[as_text.argmax()]!r}. A spreadsheet has probably swapped day and month in "
            "the former; use the original file"
        )


def _with_colons(cells: Sequence[str]) -> list[str]:
    """Return a column of times with its numbers as ``h:mm:ss``, where they read only one way."""
    if all(":" in cell for cell in cells):
        return list(cells)
    cells = [cell.strip().removeprefix("'") for cell in cells]
    numbers = sorted({cell for cell in cells if _BARE_TIME.fullmatch(cell)})
    if len(numbers) < len({cell for cell in cells if ":" in cell}):
        # Among clocks, a number is a spreadsheet's part of a day or a cell cut short.
        numbers = [cell for cell in numbers if 0 < float(cell.replace(",", ".")) < 1]
    seconds = _bare_seconds(numbers).round() if numbers else ()
    clocks = {
        cell: f"{each // 3600:.0f}:{each // 60 % 60:02.0f}:{each % 60:02.0f}"
        for cell, each in zip(numbers, seconds, strict=True)
        if not np.isnan(each)
    }
    clocks |= {cell: cell.replace(".", ":") for cell in cells if _DOTTED_TIME.fullmatch(cell)}
    return [clocks.get(cell, cell) for cell in cells]


def _bare_seconds(cells: Sequence[str]) -> Array:
    values = np.array([float(cell.replace(",", ".")) for cell in cells])
    fractions, most = np.round(values % 1, 6), values.max()
    if np.mean(values <= 1) > 0.9 and (fractions.any() or not most):  # Parts of a day.
        return np.where(values <= 1, 86400 * values, np.nan)
    padded = {len(cell) for cell in cells if cell.isdigit() and cell.startswith("0")}
    if most <= 24 and not padded & {4, 6}:
        # 9.30 may be half past nine, but nobody writes 9.75 or only ever 9.50 for minutes.
        if fractions.max() >= 0.6 or set(fractions) <= {0, 0.5}:
            return 3600 * values
    elif not fractions.any() and (values % 100 < 60).all():
        # A count of the day's minutes or seconds would soon end in 60 or more.
        if most <= 2400 and 6 not in padded and (4 in padded or most > 1440 or len(cells) > 12):
            return 3600 * (values // 100) + 60 * (values % 100)
        if 6 in padded or most > 86400:
            minutes = values // 100 % 100
            seconds = 3600 * (values // 10000) + 60 * minutes + values % 100
            return np.where(minutes < 60, seconds, np.nan)
    return np.full(len(cells), np.nan)
