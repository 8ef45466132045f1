"""Tables of MERRA-2 under its own names. A row is the hour around its stamp, in UTC."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd
import pvlib

from atmocorr._conditions.columns import QUANTITIES, WATER
from atmocorr._errors import warn
from atmocorr._io.formats import plain
from atmocorr._io.formats.layout import Layout, in_words, row_titled
from atmocorr._io.table import Table, name_key

_WORDS = {
    "TOTEXTTAU": ("aod550", ""),
    "TQV": (WATER, "kg/m2"),
    "TO3": ("ozone", "DU"),
    "SWGDN": ("ghi", "W/m2"),
    "PS": ("pressure", "Pa"),
    "T2M": ("temp_air", "K"),
    "T2MDEW": ("temp_dew", "K"),
}
_OWN_TITLES = {"totexttau", "totangstr", "swgdn", "tqv"}
_PVLIB_NAMES = set(map(name_key, pvlib.iotools.merra2.VARIABLE_MAP.values()))
_MOST_OF_A_YEAR = 300 * 24


def is_theirs(keys: Collection[str], meta: Mapping[str, Any]) -> bool:
    return bool(_OWN_TITLES & set(keys)) or str(meta.get("dataset", "")).strip("['")[:2] == "M2"


def recognises(table: Table) -> bool:
    return row_titled(table, is_theirs) is not None


def layout(table: Table) -> Layout:
    return described(plain.under(table, row_titled(table, is_theirs)), {})


def is_from_pvlib(frame: pd.DataFrame) -> bool:
    """Tell a frame of ``get_merra2`` without its metadata, by the service's name for the times."""
    names = {name_key(str(title)) for title in frame}
    return frame.index.name == "Timestamp (UTC)" and names <= _PVLIB_NAMES


def described(found: Layout, meta: Mapping[str, Any]) -> Layout:
    found = replace(in_words(found, _WORDS), usual_zone="UTC", label="middle", modelled=True)
    if isinstance(found.body, Table) or WATER not in found.body:
        return found
    # pvlib renames TQV and leaves it in kg/m2, but its user may have converted it since.
    water = pd.to_numeric(found.body[WATER], errors="coerce")
    if water.max() > QUANTITIES[WATER].high:
        return in_words(found, {WATER: (WATER, "kg/m2")})
    unit, other = ("cm", "mm") if len(water) > _MOST_OF_A_YEAR else ("mm", "cm")
    remedy = f"if it is in {other}, name it '{WATER} [{other}]'"
    warn("assumed", found.source, f"MERRA-2's {WATER} was taken to be in {unit}; {remedy}")
    return in_words(found, {WATER: (WATER, unit)})
