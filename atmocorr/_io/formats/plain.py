"""Plain tables from any instrument or model, with whatever the lines above them state."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import filterfalse

from atmocorr._conditions.site import POSITION
from atmocorr._io.formats.layout import Layout
from atmocorr._io.table import (
    Header,
    NotATable,
    Row,
    Table,
    find_header,
    name_key,
    parse_number,
    stated_zone,
)
from atmocorr._io.table.column_names import known_names, quantity_of

UNRECOGNISED = (
    "has no row of column names that are recognised, such as time, aod500 and "
    "precipitable_water; name its columns with --column NAME=TITLE"
)
_MICROTOPS = {"sn", "sdcorr", "sza"}
_NUMBER = r"[-+\u2212]?\d+(?:[.,]\d+)?"
# "#Latitude: 37.1", "Longitude (positive East) = -2.4", "Lat 23°30'S" or "Elevation: 497 m a.s.l."
_FACT = re.compile(
    r"\b(?<!sensor )(?<!solar )(?<!sun )(?P<name>[a-z]+)\.? ?(?:[(\[](?P<note>[^()\[\]]*)[)\]])?"
    rf" ?[:= ] *(?:(?P<before>[NSEW]) ?)?(?P<number>{_NUMBER})"
    rf"(?: ?(?:°|deg\w*)(?: ?(?P<minutes>{_NUMBER}) ?['\u2032](?: ?(?P<seconds>{_NUMBER})[^\w"
    r" ]*)?)?)?"
    r"(?= ?(?P<after>\w*))",
    re.IGNORECASE,
)
_OTHER_PLACE = re.compile(r"resolution|spacing|nearest|\d°? ?[x\u00d7] ", re.IGNORECASE)
_BACKWARDS = re.compile(
    r"(?:°|deg\w*)?[ _.]*(?:positive (?:to the )?)?(?:s|w|south|west)(?: positive)?", re.IGNORECASE
)
_TO_METRES = {"m": 1.0, "masl": 1.0, "meters": 1.0, "metres": 1.0, "km": 1000.0}
_TO_METRES |= {"ft": 0.3048, "feet": 0.3048}
_OTHER_ZONE = re.compile(r"\bnot\b|\bconver", re.IGNORECASE)
_ABOUT_TIME = re.compile(r"time ?(zone|reference)|times? (are|is) in|\btz\b", re.IGNORECASE)


def layout(table: Table, asked: Mapping[str, str]) -> Layout:
    """Return the table under the row that names the most quantities, or titles ``asked`` for."""
    if (header := find_header(table, partial(known_names, columns=asked))) is None:
        raise NotATable(f"{table.name}: {UNRECOGNISED}")
    return _layout(table, header)


def under(table: Table, titles: Row | None) -> Layout:
    """Return the table under a row of titles that a format has found."""
    assert titles
    return _layout(table, header_at(table, titles))


def header_at(table: Table, titles: Row) -> Header:
    """Return a row of titles, joined by any row of units below it."""
    rest = replace(table, head=table.head[table.head.index(titles) :][:2])
    return find_header(rest, lambda cells: cells is titles.cells) or Header(
        titles.cells, titles.line
    )


def lines_above(found: Layout) -> list[str]:
    """Return the text of a file's opening lines."""
    rows = found.body.head if isinstance(found.body, Table) else ()
    return [row.text[:500] for row in rows if row.line < found.header.line]


def _layout(table: Table, header: Header) -> Layout:
    above = lines_above(Layout(table.name, table, header))
    names = [_with_unit(title, above) for title in header.names]
    if not names[0] and re.match(r"\d{4}-\d\d-\d\d", table.head[-1].cell(0)):
        names[0] = "timestamp"  # As pandas writes an index that has no name.
    zones = (
        stated_zone(text[about.end() :])
        for text in filterfalse(_OTHER_ZONE.search, above)
        if (about := _ABOUT_TIME.search(text))
    )
    found = Layout(
        table.name,
        table,
        Header(tuple(names), header.line),
        position=_position(above),
        zone=next(filter(None, zones), None),
    )
    if set(map(name_key, names)) >= _MICROTOPS:
        # This instrument logs universal time, hPa and cm, and says none of it.
        return replace(found, zone="UTC", units={"pressure": "hPa", "precipitable_water": "cm"})
    return found


def _with_unit(title: str, above: Sequence[str]) -> str:
    """Add the unit from a legend's line, such as ``#PWAT - Precipitable water [kg/m2]``."""
    if not title or title.endswith((")", "]")):
        return title
    legend = re.compile(rf"\W*{re.escape(title)} ?[-:=] [^\[]*\[([^\]]+)\].*", re.IGNORECASE)
    found = next(filter(None, map(legend.fullmatch, above)), None)
    return f"{title} [{found[1]}]" if found else title


def _position(above: Sequence[str]) -> dict[str, float]:
    position: dict[str, float] = {}
    for text in filterfalse(_OTHER_PLACE.search, above):
        for fact in _FACT.finditer(text):
            if (name := quantity_of(fact["name"])) in POSITION:
                value = _metres(fact) if name == "elevation" else _degrees(fact)
                if value is not None:
                    position.setdefault(name, value)
    return position if "latitude" in position and "longitude" in position else {}


def _number(digits: str | None) -> float:
    return parse_number(digits or "0", frozenset(".,")) or 0.0


def _metres(fact: re.Match[str]) -> float | None:
    noted = (word for word in (fact["note"] or "").lower().split() if word in _TO_METRES)
    unit = next(noted, fact["after"].lower() or "m")
    return _number(fact["number"]) * _TO_METRES[unit] if unit in _TO_METRES else None


def _degrees(fact: re.Match[str]) -> float | None:
    """Return an angle north or east, unless it is in doubt: "O" is both Ost and Oeste."""
    if fact["after"][:1].isdigit() or fact["after"] == "O":
        return None
    size = abs(_number(fact["number"]))
    size += _number(fact["minutes"]) / 60 + _number(fact["seconds"]) / 3600
    negative, note = fact["number"].startswith(("-", "\u2212")), fact["note"] or ""
    if _BACKWARDS.fullmatch(note) and "positive" in note.lower():
        return size if negative else -size
    sides = (note, fact["before"] or fact["after"])
    return -size if negative or any(map(_BACKWARDS.fullmatch, sides)) else size
