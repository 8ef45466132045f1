"""Reader for Solcast tables.

Each row covers the interval that ends at ``period_end``. pvlib moves the timestamp to the middle of
the interval.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from atmocorr._conditions.columns import WATER
from atmocorr._errors import warn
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
# Solcast's SDK drops the ``period`` column. Its table is then recognised by a name that is typical
# of Solcast, or else by having no name that Solcast does not use.
_TYPICAL_COLUMNS = {"period", "airtemp", "dewpointtemp", "cloudopacity", "ebh", "albedodaily"}
_TYPICAL_COLUMNS |= {"clearskyghi", "windspeed10m"}
_COMMON_COLUMNS = {"periodend", "ghi", "dni", "dhi", "gti", "zenith", "azimuth", "albedo"}
_COMMON_COLUMNS |= {"precipitablewater", "relativehumidity", "surfacepressure", "", "none"}


def matches_provider(keys: Collection[str], meta: Mapping[str, Any]) -> bool:
    return "periodmid" in keys or (
        "periodend" in keys and (bool(_TYPICAL_COLUMNS & set(keys)) or set(keys) <= _COMMON_COLUMNS)
    )


def recognises(table: Table) -> bool:
    return find_header_row(table, matches_provider) is not None


def layout(table: Table) -> Layout:
    return apply_conventions(
        plain.layout_from_header_row(table, find_header_row(table, matches_provider)), {}
    )


def apply_conventions(file_layout: Layout, meta: Mapping[str, Any]) -> Layout:
    """Return the layout with the column names, units and time convention of Solcast."""
    body, keys = file_layout.body, set(map(name_key, file_layout.header.names))
    index_key = "" if isinstance(body, Table) else name_key(str(body.index.name))
    if "periodend" in {*keys, index_key} and "periodmid" not in {*keys, index_key}:
        if WATER in file_layout.header.names and not keys & _TYPICAL_COLUMNS:
            warn(
                "unit-assumed",
                file_layout.source,
                f"the table seems to come from Solcast, so {WATER} was assumed to be in kg/m2. If "
                f"it is in cm, give `columns={{'{WATER}': '{WATER}[cm]'}}`",
            )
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
