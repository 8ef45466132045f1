"""Reader for Solargis time series and typical years.

Their header lines are parsed as for a plain table.
"""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from atmocorr._conditions.columns import IRRADIANCE, WATER
from atmocorr._io.formats import plain
from atmocorr._io.formats.layout import (
    Cells,
    Layout,
    find_header_row,
    map_provider_columns,
    parse_interval_label,
)
from atmocorr._io.table import Row, Table, name_key
from atmocorr._io.table.clock import TableTimes, read_table_times

_PROVIDER_COLUMNS = {"AP": ("pressure", "hPa"), "PWAT": (WATER, "kg/m2"), "TEMP": ("temp_air", "C")}
_MISSING_VALUE_CODES = dict.fromkeys((*IRRADIANCE, WATER, "albedo"), -9.0)
_IDENTIFYING_COLUMNS = {"flagr", "se", "sa", "ap", "pwat", "gti"}
_SITE_NAME = re.compile(r"\W*site name:? *(.*)", re.IGNORECASE)


def matches_provider(keys: Collection[str], meta: Mapping[str, Any]) -> bool:
    return "summarization type" in meta or (
        "dif" in keys and len(_IDENTIFYING_COLUMNS & set(keys)) > 1
    )


def recognises(table: Table) -> bool:
    return _find_column_names(table) is not None


def _find_column_names(table: Table) -> Row | None:
    if any("filetypesolargis" in name_key(row.text[:100]) for row in table.head[:10]):
        return find_header_row(table, lambda keys, meta: "time" in keys and "ghi" in keys)
    return find_header_row(table, matches_provider)


def layout(table: Table) -> Layout:
    file_layout = plain.layout_from_header_row(table, _find_column_names(table))
    preamble = plain.preamble_lines(file_layout)
    site = next(filter(None, map(_SITE_NAME.fullmatch, preamble)), None)
    time_reference = " ".join(text for text in preamble if "time reference" in text.lower())
    file_layout = apply_conventions(file_layout, {"site name": site[1] if site else ""})
    file_layout = replace(file_layout, label=parse_interval_label(time_reference) or "middle")
    keys = set(map(name_key, file_layout.header.names))
    if "day" in keys and not keys & {"month", "date"}:
        file_layout = map_provider_columns(file_layout, {"Day": ("day_of_year", "")})
        return replace(file_layout, clock=_read_timestamps, typical_year=True, standard_time=True)
    return file_layout


def apply_conventions(file_layout: Layout, meta: Mapping[str, Any]) -> Layout:
    """Return the layout with the column names and units of Solargis.

    The web service puts timestamps at the start, centre or end of a time step, as requested. The
    convention is therefore inferred later from the solar position.
    """
    name = meta.get("site name", "").strip()
    return replace(
        map_provider_columns(file_layout, _PROVIDER_COLUMNS),
        name=name,
        missing_value_codes=_MISSING_VALUE_CODES,
        modelled=True,
    )


def _read_timestamps(cells: Cells, date_order: str | None) -> TableTimes:
    """Return the timestamps of a typical year that has only a day of year and a time."""
    year = "2004" if (cells.frame["day_of_year"] == 366).any() else "2001"
    clock = read_table_times(cells.frame.assign(year=year), cells.columns, cells.source, None)
    return replace(clock, has_years=False)
