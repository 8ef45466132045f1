"""When each record was measured, out of all the dates and clocks that an instrument saves."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from atmocorr._io.table import Row, name_key, stated_zone
from atmocorr._io.table.times import is_instant, joined_stamps, offset_hours

_SAMPLE = 50
_PARTS = (("year",), ("month",), ("day",), ("hour",), ("minute", "min"), ("second", "sec"))
_TIMELY = re.compile(r"dat[eu]|time|hour|fecha|hora|heure|zeit", re.I)
_OF_THE_SCAN = re.compile(r"meas|acqui|^\W*(?:local\W*)?(?:dat[eu]|time)", re.I)
_EVENT = (
    r"(?:calib|(?<![a-z])cal(?![a-z])|expos|integ|durat|elaps|interval|sunri|sunset|noon|zone"
    r"|offset|export|print|modif|firmware|manufact|install|expir|dark)"
)
# "Calibration date" is another event's. "Calibrated irradiance" may be, and comes last.
_OF_ANOTHER_EVENT = re.compile(rf"{_EVENT}[a-z]*(?:[\W_]+(?:date|time|on|at|due))*[\W_]*$", re.I)
_NEAR_ANOTHER_EVENT = re.compile(_EVENT, re.I)
_DURATION = re.compile(r"0?0:0\d")
_IN_SECONDS = re.compile(r"[(\[] ?(?:m?s|m?sec\w*|min\w*) ?[)\]]", re.I)
_DATE = re.compile(
    r"(?<![\d.])(?:\d{1,4}([-/.])\d\d?\1\d{2,4}|(?:19|20)\d\d[01]\d[0-3]\d(?:[T_ ]?\d{4,6})?\b)"
    r"|\d[a-z]{0,2}[-/ .]+[a-z]{3,9}[-/ .,]+\d\d|[a-z]{3,9}[ .]+\d\d?[a-z]{0,2},? \d{4}"
    r"|^[3-6]\d{4}(?:[.,]\d+)?$",
    re.IGNORECASE,
)
_UNIX = re.compile(r"1\d{9}(?:\d{3}|\.\d+)?")
_CLOCK = re.compile(r"\d\d?:\d\d")

_FREE_DATE = (
    r"\d{1,4}[-/.]\d\d?[-/.]\d{2,4}|\d\d?[- ][a-z]{3,9}\.?[- ]\d{4}|[a-z]{3,9}\.? \d\d?,? \d{4}"
)
_FREE_CLOCK = r"\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?:\s?[ap]\.?\s?m\b\.?)?"
_FREE_ZONE = r"(?:UTC|GMT) ?[-+]\d\d?(?::?\d\d)?|[-+]\d\d:?[0-5]\d(?!:)|[a-z]{1,4}\b"
_IN_TEXT = re.compile(
    rf"(?<![\d.:])(?:(?P<date>{_FREE_DATE})(?:T|[ ,]+(?:at )?|$))?"
    rf"(?:(?P<clock>{_FREE_CLOCK}) ?(?P<zone>{_FREE_ZONE})?)?",
    re.I,
)
# As C and Java print it: Tue Jun 20 12:00:00 CEST 2023.
_YEAR_LAST = re.compile(r"([A-Z][a-z]{2}) +(\d\d?) (\d\d:\d\d:\d\d(?: [A-Z]{3,4})?) (\d{4})")


def is_date(cell: str) -> bool:
    """Tell whether a cell holds a date with its year, or a spreadsheet's count of days."""
    return bool(_DATE.search(cell[:100]))


@dataclass(frozen=True, eq=False)
class Field:
    """Something that a file says of each of its records."""

    title: str
    cells: Sequence[str]

    @property
    def sample(self) -> Sequence[str]:
        return self.cells[:: len(self.cells) // _SAMPLE + 1]

    @property
    def stem(self) -> str:
        """The title without what it has in brackets."""
        return re.sub(r"\([^()]*\)|\[[^\[\]]*\]", "", self.title[:300])

    @property
    def is_timely(self) -> bool:
        return bool(_TIMELY.search(self.title) or stated_zone(self.title))

    @property
    def holds_dates(self) -> bool:
        """A bare number is a date only under a title that says so."""
        if self.is_timely:
            return _mostly(is_date(cell) or _UNIX.fullmatch(cell) for cell in self.sample)
        return _mostly(is_date(cell) and not cell[:5].isdigit() for cell in self.sample)


def _mostly(holds: Iterable[object]) -> bool:
    found = [bool(each) for each in holds]
    return 2 * sum(found) > len(found)


def stamps_of(fields: Sequence[Field]) -> tuple[list[str] | None, str]:
    """Return each record's date and time as text, and the titles that they came under."""
    fields = sorted(
        (field for field in fields if not _OF_ANOTHER_EVENT.search(field.stem)),
        key=lambda field: (bool(_NEAR_ANOTHER_EVENT.search(field.stem)), not field.is_timely),
    )
    parts = [next((f for f in fields if name_key(f.stem) in names), None) for names in _PARTS]
    dated = sorted(
        (field for field in fields if field.holds_dates),
        key=lambda field: (
            bool(_NEAR_ANOTHER_EVENT.search(field.stem)),
            not stated_zone(field.title),
            not _OF_THE_SCAN.search(field.title),
        ),
    )
    whole = next((f for f in dated if any(map(is_instant, f.sample))), None)
    date = _together(parts[:3], "-") if None not in parts[:3] else next(iter(dated), None)
    if date is None:
        return None, ""
    clock = _clock([field for field in fields if field not in (date, *parts)], parts[3:])
    if whole and (whole is date or clock is None):
        return list(whole.cells), whole.title
    if clock is None:
        return list(date.cells), date.title
    return joined_stamps(date.cells, clock.cells), f"{date.title} {clock.title}"


def _together(parts: Sequence[Field | None], mark: str) -> Field:
    present = [part for part in parts if part]
    rows = zip(*(part.cells for part in present), strict=True)
    cells = [mark.join(re.sub(r"[.,]0*$", "", cell) for cell in row) for row in rows]
    return Field(" ".join(part.title for part in present), cells)


def _clock(fields: Sequence[Field], parts: Sequence[Field | None]) -> Field | None:
    hour, minute, _ = parts
    if hour and minute:
        return _together(parts, ":")
    for field in fields:
        find = _CLOCK.search if field.is_timely else _CLOCK.match
        if _mostly(map(find, field.sample)) and not all(map(_DURATION.match, field.sample)):
            return field
    for field in filter(None, (hour, *fields)):
        named = name_key(field.stem) == "time" or stated_zone(field.title) == field.title
        if (field is hour or named) and any(field.sample):
            if _IN_SECONDS.search(field.title):  # Since when, it does not say.
                return Field(field.title, [f"+{cell} s" for cell in field.cells])
            return field
    return None


def preamble_fields(rows: Sequence[Row]) -> Iterator[Field]:
    """Yield the dates and clocks in the free text above one record, under the words before."""
    for row in rows:
        text, start = _YEAR_LAST.sub(r"\2 \1 \4 \3", row.text[:300]), 0
        for found in _IN_TEXT.finditer(text):
            if found[0]:
                # A program that writes CET writes CEST in summer, unlike a person.
                zone = (found["zone"] or "").replace("CET", "+01:00")
                zone = "" if offset_hours(zone) is None else zone
                cell = " ".join(filter(None, (found["date"], found["clock"], zone)))
                yield Field(text[start : found.start()], [cell])
                start = found.end()
