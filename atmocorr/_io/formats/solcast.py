"""Reader for Solcast tables.

Each row covers the interval that ends at ``period_end``. pvlib moves the timestamp to the middle of
the interval.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from atmocorr._io.formats import plain
from atmocorr._io.formats.layout import Layout, find_header_row, map_provider_columns
from atmocorr._io.table import Table, name_key

_PROVIDER_COLUMNS = {
    "period_end": ("date", ""),
    "precipitable_water": ("precipitable_water", "kg/m2"),
    "surface_pressure": ("pressure", "hPa"),
    "albedo_daily": ("albedo", ""),
    "ebh": ("bhi", ""),
}


def matches_provider(keys: Collection[str], meta: Mapping[str, Any]) -> bool:
    return "periodmid" in keys or ("periodend" in keys and "period" in keys)


def recognises(table: Table) -> bool:
    return find_header_row(table, matches_provider) is not None


def layout(table: Table) -> Layout:
    return apply_conventions(
        plain.layout_from_header_row(table, find_header_row(table, matches_provider)), {}
    )


def apply_conventions(file_layout: Layout, meta: Mapping[str, Any]) -> Layout:
    """Return the layout with the column names, units and time convention of Solcast."""
    if "period" in map(name_key, file_layout.header.names):
        return replace(
            map_provider_columns(file_layout, _PROVIDER_COLUMNS),
            default_zone="UTC",
            label="end",
            modelled=True,
        )
    # pvlib has converted the units.
    return replace(
        map_provider_columns(file_layout, {"period_mid": ("date", "")}),
        label="middle",
        modelled=True,
    )
