"""The `Layout` record, which describes a file's table and metadata, and helpers to build it."""

import math
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from atmocorr._conditions.screening import RowCount
from atmocorr._conditions.site_data import Averaging, Label
from atmocorr._io.table import Header, NotATable, Row, Table, Zone, is_data_row
from atmocorr._io.table.clock import TableTimes
from atmocorr._io.table.column_names import Column, name_key_without_unit

_MAX_PREAMBLE_ROWS = 150
_INTERVAL_LABEL = re.compile(
    r"\b(?:(start|beginning)|(middle|cent(?:er|re))|(end))\b", re.IGNORECASE
)


class WrongContentError(NotATable):
    """The file is valid, but it contains another type of data than the one requested.

    Such a file is skipped if it is in a folder or an archive.
    """


@dataclass(frozen=True, eq=False)
class Cells:
    """The recognised columns of a table, before unit conversion and range checks.

    The index of ``frame`` is the line number in the file.
    """

    source: str
    frame: pd.DataFrame
    columns: Mapping[str, Column]
    rows: RowCount
    text_rows: tuple[Row, ...] = ()  # Rows of text between the data rows.


@dataclass(frozen=True, eq=False)
class Layout:
    """A file's table, with the metadata from its format's conventions and its header lines.

    This is all that a format module returns. Shared code then handles column names, units,
    timestamps, the position and the user's options in the same way for every format.
    """

    source: str
    body: Table | pd.DataFrame
    header: Header
    # The column name of each quantity, for names specific to this format. It has the form of the
    # user's ``columns`` argument. An empty name means that the quantity is not read.
    quantity_columns: Mapping[str, str] = field(default_factory=dict)
    # The unit of each quantity, used if its column name gives none.
    units: Mapping[str, str] = field(default_factory=dict)
    # True if the format marks missing values with impossible numbers, such as 9999.
    has_missing_value_codes: bool = False
    # The missing-value code of each quantity, where the code could be mistaken for a value.
    missing_value_codes: Mapping[str, float] = field(default_factory=dict)
    # The columns of further aerosol species. Their AODs are added to the ``aod550`` column.
    extra_aod550_columns: tuple[str, ...] = ()
    # False if `source` only describes a DataFrame, so that a site cannot be named after it.
    has_file_name: bool = True
    name: str = ""
    # ``named``: `name` identifies a station, so files with the same name are merged.
    # ``several_sites``: later rows may belong to other stations.
    named: bool = False
    several_sites: bool = False
    position: Mapping[str, float] = field(default_factory=dict)
    zone: Zone | None = None
    # These two apply if neither the file nor the user gives a time zone. ``default_zone`` is the
    # provider's default. Without it, ``standard_time`` says that the UTC offset is constant all
    # year, so the offset can be inferred from the irradiance and the solar position.
    default_zone: Zone | None = None
    standard_time: bool = False
    # The format's timestamp parser. It takes the cells and the order of day and month.
    clock: Callable[[Cells, str | None], TableTimes] | None = None
    # This offset is added to each time in the file, to give the timestamp that `label` describes.
    offset: pd.Timedelta = field(default_factory=lambda: pd.Timedelta(0))
    label: Label | None = None
    averaging: Averaging | None = None
    typical_year: bool = False
    # True if AOD and precipitable water come from a reanalysis or a satellite model.
    modelled: bool = False
    # True if the AOD is broadband. Such an AOD gives no information on the spectrum's shape.
    broadband_aod: bool = False
    # True if the provider may put each group of variables in a separate file.
    split_by_variable: bool = False
    # The AERONET product, and the quality level to use if no column gives it.
    product: str | None = None
    level: float = 0.0
    acknowledgement: str | None = None  # ``{site}`` is replaced by the site's name.


def frame_layout(frame: pd.DataFrame, source: str) -> Layout:
    """Return the layout of a table that is already in memory."""
    return Layout(source, frame, Header(tuple(map(str, frame.columns)), 0))


def find_header_row(
    table: Table, is_header: Callable[[Collection[str], Mapping[str, Any]], bool]
) -> Row | None:
    """Return the first text row that ``is_header`` accepts, or None.

    ``is_header`` receives the `name_key_without_unit` of each cell, and empty metadata.
    """
    text_rows = (
        row for row in table.head[:_MAX_PREAMBLE_ROWS] if row.width > 1 and not is_data_row(row)
    )
    return next(
        (
            row
            for row in text_rows
            if is_header(set(map(name_key_without_unit, row.cells[:100])), {})
        ),
        None,
    )


def map_provider_columns(layout: Layout, provider_columns: Mapping[str, tuple[str, str]]) -> Layout:
    """Return the layout with a provider's column names mapped to quantities.

    ``provider_columns`` maps a column name to its quantity and default unit. Columns that the table
    does not have are ignored. If two columns give the same quantity, the first in the mapping is
    used.
    """
    names_by_key = {
        name_key_without_unit(column_name): column_name
        for column_name in reversed(layout.header.names)
    }
    column_names, units = dict(layout.quantity_columns), dict(layout.units)
    for provider_name, (name, unit) in provider_columns.items():
        if name not in column_names and (
            column_name := names_by_key.get(name_key_without_unit(provider_name))
        ):
            column_names[name] = column_name
            if unit:
                units[name] = unit
    return replace(layout, quantity_columns=column_names, units=units)


def parse_interval_label(text: str) -> Label | None:
    """Return "start", "middle" or "end" from a note such as "End of Period", or None.

    The result says which point of its time step a timestamp marks.
    """
    if (match := _INTERVAL_LABEL.search(text)) is None:
        return None
    return "start" if match[1] else "middle" if match[2] else "end"


def read_metadata_numbers(
    table: Table, row: Row, column_indices: Mapping[str, int]
) -> dict[str, float]:
    """Return the numbers in the given cells of a metadata row, by name. Empty cells are omitted."""
    numbers = {}
    for name, index in column_indices.items():
        if (number := table.number(row.cell(index))) is None:
            raise table.error(
                f"the {name} in the header must be a number, but it is {row.cell(index)!r}",
                row.line,
                code="invalid-value",
            )
        if not math.isnan(number):
            numbers[name] = number
    return numbers
