"""Find the measurement time of each spectrum among the dates and times in an instrument file."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from atmocorr._io.table import Row, name_key, stated_zone
from atmocorr._io.table.times import has_date_and_time, join_dates_and_times, offset_hours

_SAMPLE_SIZE = 50
_TIME_PART_NAMES = (
    ("year",),
    ("month",),
    ("day",),
    ("hour",),
    ("minute", "min"),
    ("second", "sec"),
)
_TIME_WORDS = re.compile(r"dat[eu]|time|hour|fecha|hora|heure|zeit", re.I)
_MEASUREMENT_TIME_NAME = re.compile(r"meas|acqui|^\W*(?:local\W*)?(?:dat[eu]|time)", re.I)
_OTHER_EVENT_WORDS = (
    r"(?:calib|(?<![a-z])cal(?![a-z])|expos|integ|durat|elaps|interval|sunri|sunset|noon|zone"
    r"|offset|export|print|modif|firmware|manufact|install|expir|dark)"
)
# "Calibration date" is not the measurement time, and is ignored. A name such as "Calibrated
# irradiance" only mentions another event, so it gets the lowest priority.
_OTHER_EVENT_TIME_NAME = re.compile(
    rf"{_OTHER_EVENT_WORDS}[a-z]*(?:[\W_]+(?:date|time|on|at|due))*[\W_]*$", re.I
)
_MENTIONS_OTHER_EVENT = re.compile(_OTHER_EVENT_WORDS, re.I)
_DURATION = re.compile(r"0?0:0\d")
_DURATION_UNIT = re.compile(r"[(\[] ?(?:m?s|m?sec\w*|min\w*) ?[)\]]", re.I)
_DATE = re.compile(
    r"(?<![\d.])(?:\d{1,4}([-/.])\d\d?\1\d{2,4}|(?:19|20)\d\d[01]\d[0-3]\d(?:[T_ ]?\d{4,6})?\b)"
    r"|\d[a-z]{0,2}[-/ .]+[a-z]{3,9}[-/ .,]+\d\d|[a-z]{3,9}[ .]+\d\d?[a-z]{0,2},? \d{4}"
    r"|^[3-6]\d{4}(?:[.,]\d+)?$",
    re.IGNORECASE,
)
_UNIX_TIME = re.compile(r"1\d{9}(?:\d{3}|\.\d+)?")
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d")

_DATE_IN_TEXT = (
    r"\d{1,4}[-/.]\d\d?[-/.]\d{2,4}|\d\d?[- ][a-z]{3,9}\.?[- ]\d{4}|[a-z]{3,9}\.? \d\d?,? \d{4}"
)
_TIME_IN_TEXT = r"\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?:\s?[ap]\.?\s?m\b\.?)?"
_TIME_ZONE_IN_TEXT = r"(?:UTC|GMT) ?[-+]\d\d?(?::?\d\d)?|[-+]\d\d:?[0-5]\d(?!:)|[a-z]{1,4}\b"
_TIMESTAMP_IN_TEXT = re.compile(
    rf"(?<![\d.:])(?:(?P<date>{_DATE_IN_TEXT})(?:T|[ ,]+(?:at )?|$))?"
    rf"(?:(?P<clock>{_TIME_IN_TEXT}) ?(?P<zone>{_TIME_ZONE_IN_TEXT})?)?",
    re.I,
)
# The date format of C and Java: Tue Jun 20 12:00:00 CEST 2023.
_CTIME_FORMAT = re.compile(r"([A-Z][a-z]{2}) +(\d\d?) (\d\d:\d\d:\d\d(?: [A-Z]{3,4})?) (\d{4})")


def is_date(cell: str) -> bool:
    """Return whether a cell holds a date with a year, or a spreadsheet's serial date."""
    return bool(_DATE.search(cell[:100]))


@dataclass(frozen=True, eq=False)
class Field:
    """A metadata item of an instrument file: its name and its text in each record."""

    name: str
    cells: Sequence[str]

    @property
    def sample(self) -> Sequence[str]:
        return self.cells[:: len(self.cells) // _SAMPLE_SIZE + 1]

    @property
    def stem(self) -> str:
        """The field's name without any text in brackets."""
        return re.sub(r"\([^()]*\)|\[[^\[\]]*\]", "", self.name[:300])

    @property
    def has_time_name(self) -> bool:
        return bool(_TIME_WORDS.search(self.name) or stated_zone(self.name))

    @property
    def holds_dates(self) -> bool:
        """Whether most cells are dates. A plain number counts only if the name suggests a time."""
        if self.has_time_name:
            return _is_mostly_true(
                is_date(cell) or _UNIX_TIME.fullmatch(cell) for cell in self.sample
            )
        return _is_mostly_true(is_date(cell) and not cell[:5].isdigit() for cell in self.sample)


def _is_mostly_true(conditions: Iterable[object]) -> bool:
    results = [bool(condition) for condition in conditions]
    return 2 * sum(results) > len(results)


def record_timestamps(fields: Sequence[Field]) -> tuple[list[str] | None, str]:
    """Return each record's timestamp as text (None if absent), and the names of the fields used."""
    fields = sorted(
        (field for field in fields if not _OTHER_EVENT_TIME_NAME.search(field.stem)),
        key=lambda field: (bool(_MENTIONS_OTHER_EVENT.search(field.stem)), not field.has_time_name),
    )
    parts = [
        next((f for f in fields if name_key(f.stem) in names), None) for names in _TIME_PART_NAMES
    ]
    date_fields = sorted(
        (field for field in fields if field.holds_dates),
        key=lambda field: (
            bool(_MENTIONS_OTHER_EVENT.search(field.stem)),
            not stated_zone(field.name),
            not _MEASUREMENT_TIME_NAME.search(field.name),
        ),
    )
    timestamp_field = next((f for f in date_fields if any(map(has_date_and_time, f.sample))), None)
    date = _join_fields(parts[:3], "-") if None not in parts[:3] else next(iter(date_fields), None)
    if date is None:
        return None, ""
    clock = _find_time_of_day_field(
        [field for field in fields if field not in (date, *parts)], parts[3:]
    )
    if timestamp_field and (timestamp_field is date or clock is None):
        return list(timestamp_field.cells), timestamp_field.name
    if clock is None:
        return list(date.cells), date.name
    return join_dates_and_times(date.cells, clock.cells), f"{date.name} {clock.name}"


def _join_fields(parts: Sequence[Field | None], separator: str) -> Field:
    """Return one field that joins date or time parts with a separator."""
    present = [part for part in parts if part]
    rows = zip(*(part.cells for part in present), strict=True)
    cells = [separator.join(re.sub(r"[.,]0*$", "", cell) for cell in row) for row in rows]
    return Field(" ".join(part.name for part in present), cells)


def _find_time_of_day_field(fields: Sequence[Field], parts: Sequence[Field | None]) -> Field | None:
    """Return the field that holds the time of day, or None."""
    hour, minute, _ = parts
    if hour and minute:
        return _join_fields(parts, ":")
    for field in fields:
        find = _TIME_OF_DAY.search if field.has_time_name else _TIME_OF_DAY.match
        if _is_mostly_true(map(find, field.sample)) and not all(map(_DURATION.match, field.sample)):
            return field
    for field in filter(None, (hour, *fields)):
        named = name_key(field.stem) == "time" or stated_zone(field.name) == field.name
        if (field is hour or named) and any(field.sample):
            # This is elapsed time from an unknown start, so it must not be parsed as a time of day.
            if _DURATION_UNIT.search(field.name):
                return Field(field.name, [f"+{cell} s" for cell in field.cells])
            return field
    return None


def preamble_fields(rows: Sequence[Row]) -> Iterator[Field]:
    """Yield each date or time in the free text above a record, named by the words before it."""
    for row in rows:
        text, start = _CTIME_FORMAT.sub(r"\2 \1 \4 \3", row.text[:300]), 0
        for match in _TIMESTAMP_IN_TEXT.finditer(text):
            if match[0]:
                # Software writes CEST in summer, so its CET always means UTC+1. A person may not.
                zone = (match["zone"] or "").replace("CET", "+01:00")
                zone = "" if offset_hours(zone) is None else zone
                cell = " ".join(filter(None, (match["date"], match["clock"], zone)))
                yield Field(text[start : match.start()], [cell])
                start = match.end()
