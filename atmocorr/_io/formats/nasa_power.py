"""Reader for NASA POWER CSV files.

Each timestamp is the start of an hour, in UTC or in the time zone given by the longitude.
"""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from atmocorr._io.formats import plain
from atmocorr._io.formats.layout import Layout, find_header_row, map_provider_columns
from atmocorr._io.table import Table, name_key

_PROVIDER_COLUMNS = {
    "DY": ("day", ""),
    "ALLSKY_SFC_SW_DWN": ("ghi", "W/m2"),
    "ALLSKY_SFC_SW_DNI": ("dni", "W/m2"),
    "ALLSKY_SFC_SW_DIFF": ("dhi", "W/m2"),
    "ALLSKY_SRF_ALB": ("albedo", ""),
    "AOD_55": ("aod550", ""),
    "AOD_84": ("aod840", ""),
    "PW": ("precipitable_water", "cm"),
    "TQV": ("precipitable_water", "kg/m2"),
    "TO3": ("ozone", "DU"),
    "PS": ("pressure", "kPa"),
    "T2M": ("temp_air", "C"),
    "T2MDEW": ("temp_dew", "C"),
}
_IDENTIFYING_COLUMNS = {"allskysfcswdwn", "allskysfcswdni", "aod55"}
_NUMBER = r"(-?\d+(?:[.,]\d+)?)"
_POSITION_PATTERNS = {
    "latitude": re.compile(rf"latitude\W*?{_NUMBER}", re.IGNORECASE),
    "longitude": re.compile(rf"longitude\W*?{_NUMBER}", re.IGNORECASE),
    "elevation": re.compile(rf"elevation[^=]*= *{_NUMBER}", re.IGNORECASE),
}
_PARAMETER = re.compile(r"(\w+) .*?\(([^()]*)\)")


def matches_provider(keys: Collection[str], meta: Mapping[str, Any]) -> bool:
    return bool(_IDENTIFYING_COLUMNS & set(keys)) or ("parameters" in meta and "times" in meta)


def recognises(table: Table) -> bool:
    return find_header_row(table, _is_data_header) is not None


def _is_data_header(keys: Collection[str], meta: Mapping[str, Any]) -> bool:
    """Return whether a row holds the column names.

    A line that describes a parameter can also contain a parameter's name, but it names no time
    column.
    """
    has_time = not {"year", "time", "date", "timestamp", "datetime"}.isdisjoint(keys)
    return (has_time and matches_provider(keys, meta)) or {"year", "mo", "dy"} <= set(keys)


def layout(table: Table) -> Layout:
    file_layout = plain.layout_from_header_row(table, find_header_row(table, _is_data_header))
    preamble = plain.preamble_lines(file_layout)
    text = " ".join(preamble)
    matches = {key: pattern.search(text) for key, pattern in _POSITION_PATTERNS.items()}
    position = {
        key: float(position_match[1].replace(",", "."))
        for key, position_match in matches.items()
        if position_match
    }
    units = {
        match[1]: {"units": match[2]} for match in map(_PARAMETER.fullmatch, preamble) if match
    }
    file_layout = apply_conventions(replace(file_layout, position=position), {"parameters": units})
    if re.search(r"\bin UTC\b", text, re.IGNORECASE):
        return replace(file_layout, zone="UTC")
    if "nasapower" in name_key(text) and "longitude" in position:
        # NASA POWER's default "local solar time" is the time at the centre of a 15-degree band of
        # longitude.
        return replace(file_layout, zone=float(round(position["longitude"] / 15)))
    return file_layout


def apply_conventions(file_layout: Layout, meta: Mapping[str, Any]) -> Layout:
    """Return the layout with the column names, units and time convention of NASA POWER.

    The irradiance unit depends on the user community in the request, and pvlib does not convert it.
    """
    provider_columns = dict(_PROVIDER_COLUMNS)
    for column_name, parameter in meta.get("parameters", {}).items():
        if column_name.startswith("ALLSKY_SFC_SW") and column_name in provider_columns:
            name = provider_columns[column_name][0]
            provider_columns[column_name] = provider_columns[name] = (name, parameter["units"])
    return replace(
        map_provider_columns(file_layout, provider_columns), label="start", modelled=True
    )
