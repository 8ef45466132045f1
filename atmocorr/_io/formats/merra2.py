"""Reader for tables with MERRA-2's variable names.

Each timestamp is the middle of a one-hour interval, in UTC.
"""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd
import pvlib

from atmocorr._conditions.columns import QUANTITIES, WATER
from atmocorr._errors import warn
from atmocorr._io.formats import plain
from atmocorr._io.formats.layout import Layout, find_header_row, map_provider_columns
from atmocorr._io.table import Table, name_key
from atmocorr._io.table.column_names import quantity_of

_PROVIDER_COLUMNS = {
    "TOTEXTTAU": ("aod550", ""),
    "TQV": (WATER, "kg/m2"),
    "TO3": ("ozone", "DU"),
    "SWGDN": ("ghi", "W/m2"),
    "PS": ("pressure", "Pa"),
    "T2M": ("temp_air", "K"),
    "T2MDEW": ("temp_dew", "K"),
}
_IDENTIFYING_COLUMNS = {"totexttau", "totangstr", "swgdn", "tqv"}
# Older versions of pvlib do not rename TQV.
_PVLIB_NAMES = set(map(name_key, [*pvlib.iotools.merra2.VARIABLE_MAP.values(), WATER]))
_HOURS_IN_MOST_OF_A_YEAR = 300 * 24


def matches_provider(keys: Collection[str], meta: Mapping[str, Any]) -> bool:
    return (
        bool(_IDENTIFYING_COLUMNS & set(keys))
        or str(meta.get("dataset", "")).strip("['")[:2] == "M2"
    )


def recognises(table: Table) -> bool:
    return find_header_row(table, matches_provider) is not None


def layout(table: Table) -> Layout:
    return apply_conventions(
        plain.layout_from_header_row(table, find_header_row(table, matches_provider)), {}
    )


def is_from_pvlib(frame: pd.DataFrame) -> bool:
    """Return whether a DataFrame comes from pvlib's ``get_merra2``, judging by its labels alone."""
    return frame.index.name == "Timestamp (UTC)" and all(map(_is_variable_name, map(str, frame)))


def _is_variable_name(name: str) -> bool:
    """Return whether pvlib can give a column this name. It renames only a few variables."""
    if name_key(name) in _PVLIB_NAMES | _IDENTIFYING_COLUMNS or name in _PROVIDER_COLUMNS:
        return True
    return bool(re.fullmatch(r"[A-Z][A-Z0-9_]+", name)) and quantity_of(name) is None


def apply_conventions(file_layout: Layout, meta: Mapping[str, Any]) -> Layout:
    """Return the layout with the column names, units and time convention of MERRA-2."""
    file_layout = replace(
        map_provider_columns(file_layout, _PROVIDER_COLUMNS),
        default_zone="UTC",
        label="middle",
        modelled=True,
    )
    if isinstance(file_layout.body, Table) or WATER not in file_layout.body:
        return file_layout
    # pvlib renames TQV and leaves it in kg/m2, but its user may have converted it since.
    water = pd.to_numeric(file_layout.body[WATER], errors="coerce")
    if water.max() > QUANTITIES[WATER].high:
        return map_provider_columns(file_layout, {WATER: (WATER, "kg/m2")})
    unit, other_unit = ("cm", "mm") if len(water) > _HOURS_IN_MOST_OF_A_YEAR else ("mm", "cm")
    remedy = f"If it is in {other_unit}, rename the column to '{WATER} [{other_unit}]'"
    warn(
        "unit-assumed",
        file_layout.source,
        f"the MERRA-2 column {WATER} was assumed to be in {unit}. {remedy}",
    )
    return map_provider_columns(file_layout, {WATER: (WATER, unit)})
