"""Reader for the daily files of NOAA's SURFRAD network.

Each timestamp is the end of an averaging interval, in UTC.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import pvlib
from pvlib.iotools.surfrad import SURFRAD_COLUMNS, VARIABLE_MAP

from atmocorr._io.formats.layout import Layout, frame_layout, map_provider_columns
from atmocorr._io.formats.networks.reading import (
    complete_rows,
    drop_flagged_values,
    read_with_pvlib,
)
from atmocorr._io.table import Row, Table, is_number

_PROVIDER_COLUMNS = {
    "dw_solar": ("ghi", ""),
    "direct_n": ("dni", ""),
    "diffuse": ("dhi", ""),
    "pressure": ("pressure", "hPa"),
    "windspd": ("wind_speed", ""),
}
_FLAGGED_COLUMNS = (*_PROVIDER_COLUMNS, "temp", "rh")


def recognises(table: Table) -> bool:
    return _find_header_rows(table) is not None


def _find_header_rows(table: Table) -> tuple[Row, Row] | None:
    """Return the row with the station's name and the row with its position, or None."""
    for name, position in zip(table.head[:10], table.head[1:], strict=False):
        words = position.text.split()
        if words[3:5] == ["m", "version"] and all(map(is_number, words[:3])):
            return name, position
    return None


def layout(table: Table) -> Layout:
    header_rows = _find_header_rows(table)
    assert header_rows
    name, position = header_rows
    rows = complete_rows(table, position.line + 1, len(SURFRAD_COLUMNS))
    lines = [name.text, position.text.replace(",", ".")]
    lines += [" ".join(cell or "nan" for cell in row.cells[: row.width]) for row in rows]
    data, meta = read_with_pvlib(table, "SURFRAD", pvlib.iotools.read_surfrad, lines)
    position_in_file = {
        "latitude": meta["latitude"],
        "longitude": meta["longitude"],
        "elevation": meta["elevation"],
    }
    return apply_conventions(
        replace(frame_layout(data, table.name), name=name.text, position=position_in_file), meta
    )


def matches_provider(keys: Collection[str], meta: Mapping[str, Any]) -> bool:
    return "surfrad_version" in meta or {"jday", "uwsolar"} <= set(keys)


def apply_conventions(file_layout: Layout, meta: Mapping[str, Any]) -> Layout:
    """Return the layout of SURFRAD data read by pvlib."""
    names = [*_FLAGGED_COLUMNS, *(VARIABLE_MAP.get(name, name) for name in _FLAGGED_COLUMNS)]
    file_layout = drop_flagged_values(file_layout, {name: f"{name}_flag" for name in names})
    position = dict(file_layout.position)
    # All stations are in the United States. Some files give their longitude without a sign.
    if "longitude" in position:
        position["longitude"] = -abs(position["longitude"])
    return replace(
        map_provider_columns(file_layout, _PROVIDER_COLUMNS),
        position=position,
        named=bool(file_layout.name),
        label="end",
    )
