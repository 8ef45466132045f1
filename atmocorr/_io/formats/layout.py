"""What a format knows of a file, beyond its cells."""

import math
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from atmocorr._conditions.screening import RowCount
from atmocorr._conditions.site_data import Averaging, Label
from atmocorr._io.table import Header, NotATable, Row, Table, Zone, holds_values
from atmocorr._io.table.clock import Clock
from atmocorr._io.table.column_names import Column, stem_key

_LONGEST_OPENING = 150  # Rows.
_LABEL = re.compile(r"\b(?:(start|beginning)|(middle|cent(?:er|re))|(end))\b", re.IGNORECASE)


class OtherKind(NotATable):
    """The file is sound, but holds something else. In a folder or an archive it is passed over."""


@dataclass(frozen=True, eq=False)
class Cells:
    """A table's recognised columns in their own units, unscreened, on an index of line numbers."""

    source: str
    frame: pd.DataFrame
    columns: Mapping[str, Column]
    rows: RowCount
    asides: tuple[Row, ...] = ()  # Rows of text among the data.


@dataclass(frozen=True, eq=False)
class Layout:
    """A file's table, and what its format or its opening lines say of it.

    A format stops here. Titles, units, times, the position and the user's options are then handled
    alike for all of them.
    """

    source: str
    body: Table | pd.DataFrame
    header: Header
    # Titles that mean a quantity in this format alone, as ``--column`` would give them.
    titles: Mapping[str, str] = field(default_factory=dict)
    # The units of titles that state none.
    units: Mapping[str, str] = field(default_factory=dict)
    # Whether it marks gaps with numbers that are impossible as values, such as 9999.
    has_codes: bool = False
    # The number that marks a gap in a quantity, where it could pass for a value.
    no_value: Mapping[str, float] = field(default_factory=dict)
    # The titles of partial optical depths, which are added to that of ``titles["aod550"]``.
    more_aod550: tuple[str, ...] = ()
    # False if `source` only describes a DataFrame, so that a site cannot be named after it.
    has_file_name: bool = True
    name: str = ""
    # Whether `name` is a station's, by which its files are merged, and whether others may follow.
    named: bool = False
    several_sites: bool = False
    position: Mapping[str, float] = field(default_factory=dict)
    zone: Zone | None = None
    # Where neither the file nor the user gives a zone: its maker's, or else the sun's choice
    # if its clock is known to keep one offset all year.
    usual_zone: Zone | None = None
    standard_time: bool = False
    # The format's own way to its times, from its cells and the order of day and month.
    clock: Callable[[Cells, str | None], Clock] | None = None
    # What is added to a time to reach the stamp that `label` describes.
    offset: pd.Timedelta = field(default_factory=lambda: pd.Timedelta(0))
    label: Label | None = None
    averaging: Averaging | None = None
    typical_year: bool = False
    # Whether its aerosol and water come from a reanalysis or a satellite model.
    modelled: bool = False
    # Whether its AOD is one for all wavelengths, which says nothing of the light's colour.
    broadband_aod: bool = False
    # AERONET's name for the file, and its quality level where no column gives it.
    product: str | None = None
    level: float = 0.0
    acknowledgement: str | None = None  # With ``{site}`` for the site's name.


def frame_layout(frame: pd.DataFrame, source: str) -> Layout:
    """Return the layout of a table that is already in memory."""
    return Layout(source, frame, Header(tuple(map(str, frame.columns)), 0))


def row_titled(
    table: Table, fits: Callable[[Collection[str], Mapping[str, Any]], bool]
) -> Row | None:
    """Return the first row of text whose titles fit, each given as its `stem_key`."""
    texts = (
        row for row in table.head[:_LONGEST_OPENING] if row.width > 1 and not holds_values(row)
    )
    return next((row for row in texts if fits(set(map(stem_key, row.cells[:100])), {})), None)


def in_words(found: Layout, words: Mapping[str, tuple[str, str]]) -> Layout:
    """Add those of a maker's titles that a table has, each with its quantity and usual unit.

    Of two titles for one quantity, the first is taken.
    """
    present = {stem_key(title): title for title in reversed(found.header.names)}
    titles, units = dict(found.titles), dict(found.units)
    for word, (name, unit) in words.items():
        if name not in titles and (title := present.get(stem_key(word))):
            titles[name] = title
            if unit:
                units[name] = unit
    return replace(found, titles=titles, units=units)


def label_in(text: str) -> Label | None:
    """Return the point of its step that a note such as "End of Period" says a stamp marks."""
    if (match := _LABEL.search(text)) is None:
        return None
    return "start" if match[1] else "middle" if match[2] else "end"


def stated_numbers(table: Table, row: Row, places: Mapping[str, int]) -> dict[str, float]:
    """Return the numbers in some cells of a row above the data. An empty cell states nothing."""
    numbers = {}
    for name, place in places.items():
        if (number := table.number(row.cell(place))) is None:
            raise table.error(f"its {name}, {row.cell(place)!r}, must be a number", row.line)
        if not math.isnan(number):
            numbers[name] = number
    return numbers
