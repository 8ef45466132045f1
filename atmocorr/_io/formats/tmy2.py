"""Reader for NREL's fixed-width TMY2 files.

pvlib's reader is not used: it accepts only a path, gives every row the year of the first row, and
fails on a city name of two words. The field positions here are the same as pvlib's, and the tests
compare the two readers.
"""

import io
import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from atmocorr._io.formats.layout import Layout, frame_layout, map_provider_columns
from atmocorr._io.table import Table, read_text

_STATION_LINE = re.compile(
    r"\d{5} +(.*?) +\w\w +(-?\d+) +([NS]) *(\d+) +(\d+) +([EW]) *(\d+) +(\d+) +(-?\d+)",
    re.IGNORECASE,
)
_FIELD_SPANS = {
    "year": (0, 2),
    "month": (2, 4),
    "day": (4, 6),
    "hour": (6, 8),
    "GHI": (16, 20),
    "DNI": (22, 26),
    "DHI": (28, 32),
    "DryBulb": (66, 70),
    "DewPoint": (72, 76),
    "RHum": (78, 81),
    "Pressure (mbar)": (83, 87),
    "Wspd": (94, 97),
    "Pwat (mm)": (122, 125),
    "AOD": (127, 130),
}
_COLUMNS_IN_TENTHS = ["DryBulb", "DewPoint", "Wspd"]
_DATA_ROW = re.compile(r"\d{20}\S{100,}")


def recognises(table: Table) -> bool:
    return any(_STATION_LINE.fullmatch(row.text) for row in table.head[:5])


def matches_provider(keys: Collection[str], meta: Mapping[str, Any]) -> bool:
    return "WBAN" in meta or "ghiuncertainty" in keys


def apply_conventions(file_layout: Layout, meta: Mapping[str, Any]) -> Layout:
    """Return the layout of TMY2 data read by pvlib.

    pvlib keeps the file's units and missing-value codes. Its timestamps mark the start of each
    hour.
    """
    assert isinstance(file_layout.body, pd.DataFrame)
    rescaled = {
        column_name: file_layout.body[column_name] / 10
        for column_name in _COLUMNS_IN_TENTHS
        if column_name in file_layout.body
    }
    return replace(
        map_provider_columns(
            file_layout, {"Pwat": ("precipitable_water", "mm"), "Pressure": ("pressure", "mbar")}
        ),
        body=file_layout.body.assign(**rescaled),
        has_missing_value_codes=True,
        name=meta.get("City", ""),
        label="start",
        modelled=True,
        broadband_aod=True,
    )


def layout(table: Table) -> Layout:
    """Return the layout of a TMY2 file.

    Each timestamp is the end of an hour, in local standard time.
    """
    station = next(filter(None, (_STATION_LINE.fullmatch(row.text) for row in table.head[:5])))
    city, zone, north, degrees, minutes, east, *longitude_and_elevation = station.groups()
    latitude = float(degrees) + float(minutes) / 60
    longitude = float(longitude_and_elevation[0]) + float(longitude_and_elevation[1]) / 60
    lines = [line.strip() for line in read_text(table.source).splitlines()]
    if not (rows := [line for line in lines if _DATA_ROW.fullmatch(line.replace(" ", "0"))]):
        raise table.error("the file has no data rows below its header", code="empty-file")
    text = io.StringIO("\n".join(rows))
    frame = pd.read_fwf(
        text, colspecs=list(_FIELD_SPANS.values()), names=list(_FIELD_SPANS), dtype=str
    )
    frame = frame.apply(pd.to_numeric, errors="coerce")
    frame["year"] += 1900
    frame[_COLUMNS_IN_TENTHS] /= 10
    return replace(
        frame_layout(frame, table.name),
        has_missing_value_codes=True,
        name=city,
        position={
            "latitude": latitude if north in "Nn" else -latitude,
            "longitude": longitude if east in "Ee" else -longitude,
            "elevation": float(longitude_and_elevation[2]),
        },
        zone=float(zone),
        label="end",
        modelled=True,
        broadband_aod=True,
    )
