"""Reader for tables with ERA5's short variable names.

Radiation is in J/m2, accumulated over the hour before the timestamp. Timestamps are in UTC.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from atmocorr._io.formats import plain
from atmocorr._io.formats.layout import Layout, find_header_row, map_provider_columns
from atmocorr._io.table import Table

_PROVIDER_COLUMNS = {
    "valid_time": ("date", ""),
    "ssrd": ("ghi", "J/m2"),
    "fdir": ("bhi", "J/m2"),
    "tcwv": ("precipitable_water", "kg/m2"),
    "tco3": ("ozone", "kg/m2"),
    "sp": ("pressure", "Pa"),
    "t2m": ("temp_air", "K"),
    "d2m": ("temp_dew", "K"),
    "fal": ("albedo", ""),
}


def matches_provider(keys: Collection[str], meta: Mapping[str, Any]) -> bool:
    has_variable = not {*_PROVIDER_COLUMNS}.isdisjoint(keys)
    return "ssrd" in keys or ("validtime" in keys and has_variable) or "jobID" in meta


def recognises(table: Table) -> bool:
    return find_header_row(table, matches_provider) is not None


def layout(table: Table) -> Layout:
    return apply_conventions(
        plain.layout_from_header_row(table, find_header_row(table, matches_provider)), {}
    )


def apply_conventions(file_layout: Layout, meta: Mapping[str, Any]) -> Layout:
    """Return the layout with the column names, units and time convention of ERA5.

    Columns that pvlib has renamed are already in pvlib's units.
    """
    return replace(
        map_provider_columns(file_layout, _PROVIDER_COLUMNS),
        default_zone="UTC",
        label="end",
        modelled=True,
        split_by_variable=True,
    )
