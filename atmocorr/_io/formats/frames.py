"""DataFrames, alone or with the metadata that pvlib's readers and ours return beside them.

pvlib renames columns more often than it converts them, so a frame's maker is found, by its
metadata or by titles that no other has.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from atmocorr._errors import InputError
from atmocorr._io.formats import (
    cams,
    epw,
    era5,
    merra2,
    nasa_power,
    open_meteo,
    pvgis,
    sam,
    solaranywhere,
    solargis,
    solcast,
    tmy2,
    tmy3,
)
from atmocorr._io.formats.layout import Layout, frame_layout
from atmocorr._io.table import name_key
from atmocorr._io.table.column_names import stem_key

# Each has ``is_theirs(keys, meta)`` and ``described(layout, meta)``. The first that fits is taken.
_MAKERS = (
    *(pvgis, sam, epw, tmy2, solaranywhere, tmy3, cams, solargis),
    *(solcast, nasa_power, era5, merra2, open_meteo),
)
_STATED = {
    "latitude": ("latitude", "Latitude", "lat"),
    "longitude": ("longitude", "Longitude", "lon"),
    "elevation": ("elevation", "altitude", "Elevation"),
}


def layout(frame: pd.DataFrame, meta: Mapping[str, Any], source: str) -> Layout:
    if frame.empty:
        raise InputError(f"{source}: has no rows")
    # Meteonorm's service gives steps, or their middles.
    at_middles = isinstance(frame.index, pd.IntervalIndex) or "frequency" in meta
    if isinstance(frame.index, pd.IntervalIndex):
        frame = frame.set_axis(frame.index.mid)
    if not isinstance(frame.index, pd.DatetimeIndex) and frame.index.name:
        frame = frame.reset_index(allow_duplicates=True)
    found = replace(
        frame_layout(frame, source),
        name=str(meta.get("name") or meta.get("city") or meta.get("Name") or "").strip('"'),
        position={
            name: meta[key]
            for name, keys in _STATED.items()
            for key in reversed(keys)
            if meta.get(key) is not None
        },
        label="middle" if at_middles else None,
    )
    if merra2.is_from_pvlib(frame):
        return merra2.described(found, meta)
    keys = {*map(stem_key, found.header.names), name_key(str(frame.index.name))}
    maker = next((each for each in _MAKERS if each.is_theirs(keys, meta)), None)
    return maker.described(found, meta) if maker else found
