"""Reader for plain tables from any instrument or model.

The position, the time zone and the units are read from the lines above the table, if they are
there.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import filterfalse
from statistics import mode

from atmocorr._conditions.site import POSITION
from atmocorr._errors import counted, warn
from atmocorr._io.formats.layout import Layout
from atmocorr._io.table import (
    Header,
    NotATable,
    Row,
    Table,
    find_header,
    is_data_row,
    name_key,
    parse_number,
    stated_zone,
)
from atmocorr._io.table.column_names import count_known_names, is_column_number, quantity_of
from atmocorr._io.table.likely_columns import likely_irradiance_columns
from atmocorr._io.table.numbers import decimal_marks
from atmocorr._io.timestamps import is_date

NO_KNOWN_COLUMNS_MESSAGE = (
    "the table has no row of recognised column names, such as time, aod500 and "
    "precipitable_water. Give the column name of each quantity with `columns={QUANTITY: NAME}`, "
    "or its number, such as `columns={'ghi': '#3'}`"
)
_MICROTOPS_COLUMNS = {"sn", "sdcorr", "sza"}
_NUMBER = r"[-+\u2212]?\d+(?:[.,]\d+)?"
# "#Latitude: 37.1", "Longitude (positive East) = -2.4", "Lat 23°30'S" or "Elevation: 497 m a.s.l."
_METADATA_ENTRY = re.compile(
    r"\b(?<!sensor )(?<!solar )(?<!sun )(?P<name>[a-z]+)\.? ?(?:[(\[](?P<note>[^()\[\]]*)[)\]])?"
    rf" ?[:= ] *(?:(?P<before>[NSEW]) ?)?(?P<number>{_NUMBER})"
    rf"(?: ?(?:°|deg\w*)(?: ?(?P<minutes>{_NUMBER}) ?['\u2032](?: ?(?P<seconds>{_NUMBER})[^\w"
    r" ]*)?)?)?"
    r"(?= ?(?P<after>\w*))",
    re.IGNORECASE,
)
_DESCRIBES_GRID = re.compile(r"resolution|spacing|nearest|\d°? ?[x\u00d7] ", re.IGNORECASE)
_SOUTH_OR_WEST = re.compile(
    r"(?:°|deg\w*)?[ _.]*(?:positive (?:to the )?)?(?:s|w|south|west)(?: positive)?", re.IGNORECASE
)
_TO_METRES = {"m": 1.0, "masl": 1.0, "meters": 1.0, "metres": 1.0, "km": 1000.0}
_TO_METRES |= {"ft": 0.3048, "feet": 0.3048}
_NEGATES_OR_CONVERTS_ZONE = re.compile(r"\bnot\b|\bconver", re.IGNORECASE)
_MENTIONS_TIME_ZONE = re.compile(r"time ?(zone|reference)|times? (are|is) in|\btz\b", re.IGNORECASE)


def layout(table: Table, user_columns: Mapping[str, str]) -> Layout:
    """Return the layout of a plain table.

    The header is the row with the most recognised column names, including those in
    ``user_columns``.
    """
    header = find_header(table, partial(count_known_names, columns=user_columns))
    if header is None and (candidate := _header_above_data(table)):
        has_numbers = any(map(is_column_number, user_columns.values()))
        header = candidate if has_numbers or likely_irradiance_columns(candidate.names) else None
    if header is None:
        raise NotATable(f"{table.name}: {NO_KNOWN_COLUMNS_MESSAGE}", code="missing-column")
    return _layout_with_metadata(table, header)


def _header_above_data(table: Table) -> Header | None:
    """Return the header of a table that has no recognised column name, or no names at all."""
    data_rows = list(filter(is_data_row, table.head))
    if not data_rows:
        return None
    width = mode(len(row.cells) for row in data_rows)
    filled = mode(row.width for row in data_rows)
    # A spreadsheet pads the lines above the table to the same number of cells.
    full_rows = (row for row in data_rows if len(row.cells) == width and 2 * row.width > filled)
    first = next(full_rows, data_rows[0])
    above = table.head[: table.head.index(first)][-2:]
    if names := [row for row in above if row.width >= filled and not is_data_row(row)]:
        return header_at(table, names[0])
    return Header(tuple(f"#{number}" for number in range(1, width + 1)), first.line - 1)


def layout_from_header_row(table: Table, header_row: Row | None) -> Layout:
    """Return the layout of a table whose row of column names is already known."""
    assert header_row
    return _layout_with_metadata(table, header_at(table, header_row))


def header_at(table: Table, header_row: Row) -> Header:
    """Return the header that starts at this row, including a row of units directly below it."""
    header_table = replace(table, head=table.head[table.head.index(header_row) :][:2])
    return find_header(header_table, lambda cells: cells is header_row.cells) or Header(
        header_row.cells, header_row.line
    )


def preamble_lines(file_layout: Layout) -> list[str]:
    """Return the text of the lines above the column names."""
    rows = file_layout.body.head if isinstance(file_layout.body, Table) else ()
    return [row.text[:500] for row in rows if row.line < file_layout.header.line]


def _layout_with_metadata(table: Table, header: Header) -> Layout:
    preamble = preamble_lines(Layout(table.name, table, header))
    names = [_add_unit_from_legend(column_name, preamble) for column_name in header.names]
    rows = [row for row in table.head if row.line > header.line and is_data_row(row)]
    starts_with_date = any(is_date(row.cells[0]) for row in rows[:3])
    if (
        names[0] in ("", "Unnamed: 0")
        and starts_with_date
        and "date" not in map(quantity_of, names)
    ):
        names[0] = "timestamp"  # pandas writes no column name for an unnamed index.
    if starts_with_date:
        names += _unnamed_last_columns(table, header, rows)
    zones = (
        stated_zone(text[mention.end() :])
        for text in filterfalse(_NEGATES_OR_CONVERTS_ZONE.search, preamble)
        if (mention := _MENTIONS_TIME_ZONE.search(text))
    )
    file_layout = Layout(
        table.name,
        table,
        Header(tuple(names), header.line),
        position=_read_position(preamble),
        zone=next(filter(None, zones), None),
    )
    if set(map(name_key, names)) >= _MICROTOPS_COLUMNS:
        # A Microtops sun photometer logs in UTC, hPa and cm, but its files do not say so.
        return replace(
            file_layout, zone="UTC", units={"pressure": "hPa", "precipitable_water": "cm"}
        )
    return file_layout


def _unnamed_last_columns(table: Table, header: Header, rows: Sequence[Row]) -> list[str]:
    """Return names for the cells that every row has after the last named column."""
    widths = {row.width for row in rows}
    marks = decimal_marks({cell for row in rows[:50] for cell in row.cells[:200]})
    may_have_decimal_commas = table.delimiter == "," and "." not in marks
    # With spaces as the delimiter, a timestamp or a column name may fill two cells.
    if len(rows) < 3 or len(widths) > 1 or may_have_decimal_commas or table.delimiter == " ":
        return []
    width, named = widths.pop(), len(header.names)
    if width > named:
        warn(
            "column-unused",
            f"{table.name}, line {header.line}",
            f"the rows have {width} cells, but the header has only "
            f"{counted(named, 'column name')}. The names were given to the first "
            f"{counted(named, 'cell')}. Check that no name is missing between them",
        )
    return [f"#{number}" for number in range(named + 1, width + 1)]


def _add_unit_from_legend(column_name: str, preamble: Sequence[str]) -> str:
    """Return the column name, with its unit added if a line above the table gives one.

    An example of such a line is ``#PWAT - Precipitable water [kg/m2]``.
    """
    if not column_name or column_name.endswith((")", "]")):
        return column_name
    legend = re.compile(rf"\W*{re.escape(column_name)} ?[-:=] [^\[]*\[([^\]]+)\].*", re.IGNORECASE)
    match = next(filter(None, map(legend.fullmatch, preamble)), None)
    return f"{column_name} [{match[1]}]" if match else column_name


def _read_position(preamble: Sequence[str]) -> dict[str, float]:
    position: dict[str, float] = {}
    for text in filterfalse(_DESCRIBES_GRID.search, preamble):
        for entry in _METADATA_ENTRY.finditer(text):
            if (name := quantity_of(entry["name"])) in POSITION:
                value = (
                    _elevation_in_metres(entry)
                    if name == "elevation"
                    else _coordinate_in_degrees(entry)
                )
                if value is not None:
                    position.setdefault(name, value)
    return position if "latitude" in position and "longitude" in position else {}


def _parse_number_or_zero(digits: str | None) -> float:
    return parse_number(digits or "0", frozenset(".,")) or 0.0


def _elevation_in_metres(entry: re.Match[str]) -> float | None:
    units_in_note = (word for word in (entry["note"] or "").lower().split() if word in _TO_METRES)
    unit = next(units_in_note, entry["after"].lower() or "m")
    return _parse_number_or_zero(entry["number"]) * _TO_METRES[unit] if unit in _TO_METRES else None


def _coordinate_in_degrees(entry: re.Match[str]) -> float | None:
    """Return a latitude or longitude in degrees north or east, or None if it is ambiguous.

    For example, "O" means east in German (Ost) and west in Spanish (Oeste).
    """
    if entry["after"][:1].isdigit() or entry["after"] == "O":
        return None
    magnitude = abs(_parse_number_or_zero(entry["number"]))
    magnitude += (
        _parse_number_or_zero(entry["minutes"]) / 60
        + _parse_number_or_zero(entry["seconds"]) / 3600
    )
    negative, note = entry["number"].startswith(("-", "\u2212")), entry["note"] or ""
    if _SOUTH_OR_WEST.fullmatch(note) and "positive" in note.lower():
        return magnitude if negative else -magnitude
    hemispheres = (note, entry["before"] or entry["after"])
    return -magnitude if negative or any(map(_SOUTH_OR_WEST.fullmatch, hemispheres)) else magnitude
