"""Reader for DataFrames, with or without the metadata that pvlib's or atmocorr's readers return.

pvlib often renames a column without converting its unit. The data provider must therefore be
identified, from the metadata or from column names that only that provider uses.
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
from atmocorr._io.formats.networks import bsrn, crn, midc, srml, surfrad
from atmocorr._io.table import name_key
from atmocorr._io.table.column_names import name_key_without_unit

# Each module has ``matches_provider(keys, meta)`` and ``apply_conventions(layout, meta)``. The
# first module that matches is used.
_PROVIDERS = (
    *(pvgis, sam, epw, tmy2, solaranywhere, tmy3, cams, solargis),
    *(solcast, nasa_power, era5, merra2, open_meteo),
    *(surfrad, srml, crn, bsrn, midc),
)
_POSITION_KEYS = {
    "latitude": ("latitude", "Latitude", "lat"),
    "longitude": ("longitude", "Longitude", "lon"),
    "elevation": ("elevation", "altitude", "Elevation"),
}


def layout(frame: pd.DataFrame, meta: Mapping[str, Any], source: str) -> Layout:
    """Return the layout of a DataFrame, with its provider's conventions if they are known."""
    if frame.empty:
        raise InputError(f"{source}: the table has no rows", code="empty-file")
    # Meteonorm's web service returns time intervals, or their midpoints.
    is_mid_interval = isinstance(frame.index, pd.IntervalIndex) or "frequency" in meta
    if isinstance(frame.index, pd.IntervalIndex):
        frame = frame.set_axis(frame.index.mid)
    if not isinstance(frame.index, pd.DatetimeIndex) and frame.index.name:
        frame = frame.reset_index(allow_duplicates=True)
    file_layout = replace(
        frame_layout(frame, source),
        name=str(meta.get("name") or meta.get("city") or meta.get("Name") or "").strip('"'),
        position={
            name: meta[key]
            for name, keys in _POSITION_KEYS.items()
            for key in reversed(keys)
            if meta.get(key) is not None
        },
        label="middle" if is_mid_interval else None,
    )
    if merra2.is_from_pvlib(frame):
        return merra2.apply_conventions(file_layout, meta)
    keys = {*map(name_key_without_unit, file_layout.header.names), name_key(str(frame.index.name))}
    provider = next((module for module in _PROVIDERS if module.matches_provider(keys, meta)), None)
    return provider.apply_conventions(file_layout, meta) if provider else file_layout
