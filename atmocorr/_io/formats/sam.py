"""Reader for SAM's CSV weather format, which NSRDB also uses for real and typical years."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from atmocorr._conditions.site import POSITION
from atmocorr._io.formats import plain
from atmocorr._io.formats.layout import Cells, Layout, map_provider_columns, read_metadata_numbers
from atmocorr._io.table import Row, Table, name_key, parse_number
from atmocorr._io.table.clock import TableTimes, read_table_times
from atmocorr._io.table.column_names import quantity_of

_METADATA_ALIASES = {
    "timezone": "zone",
    "tz": "zone",
    "localtimezone": "local zone",
    "el": "elevation",
}
_UNITS = {"precipitable_water": "cm", "pressure": "mbar", "ozone": "atm-cm", "temp_air": "C"}
# NSRDB's AOD comes from MERRA-2, at 550 nm. In other providers' files it may be at any wavelength,
# or broadband.
_NSRDB_AOD = dict.fromkeys(("AOD", "Aerosol Optical Depth"), ("aod550", ""))
_SOURCE_KEYS = ("source", "src", "datasource")
_SITE_ID_KEYS = ("locationid", "id", "location", "station", "stationid", "wban", "site")


def recognises(table: Table) -> bool:
    return _find_header_rows(table) is not None


def _find_header_rows(table: Table) -> tuple[Row, Row, Row] | None:
    """Return the rows of metadata keys, metadata values and column names, or None."""
    for index, keys in enumerate(table.head[:20]):
        if {"latitude", "longitude"} <= set(_metadata_indices(keys)):
            for header_row in table.head[index + 2 : index + 10]:  # Notes may come first.
                if {"month", "day"} <= set(map(quantity_of, header_row.cells[:200])):
                    return keys, table.head[index + 1], header_row
    return None


def _metadata_indices(keys: Row) -> dict[str, int]:
    names = [
        _METADATA_ALIASES.get(name_key(key)) or quantity_of(key) or "" for key in keys.cells[:200]
    ]
    return {
        name: names.index(name)
        for name in (*POSITION, *_METADATA_ALIASES.values())
        if name in names
    }


def layout(table: Table) -> Layout:
    """Return the layout of a SAM or NSRDB file.

    Values apply at the instant of their timestamp. As in SAM, a row with no minute column applies
    at half past the hour.
    """
    header_rows = _find_header_rows(table)
    assert header_rows
    keys, values, row = header_rows
    numbers = read_metadata_numbers(table, values, _metadata_indices(keys))
    metadata = dict(zip(map(name_key, keys.cells), values.cells, strict=False))
    header = plain.header_at(table, row)
    publisher, site_id = (
        next(filter(None, map(metadata.get, aliases)), "")
        for aliases in (_SOURCE_KEYS, _SITE_ID_KEYS)
    )
    file_layout = Layout(
        table.name,
        table,
        header,
        units=_UNITS,
        has_missing_value_codes=True,
        name=f"{publisher} {site_id}".strip(),
        position={key: numbers[key] for key in POSITION if key in numbers},
        zone=numbers.get("zone", numbers.get("local zone")),
        offset=pd.Timedelta(minutes=0 if "minute" in map(quantity_of, header.names) else 30),
        clock=_read_timestamps,
        label="middle",
        modelled=True,
    )
    return (
        map_provider_columns(file_layout, _NSRDB_AOD)
        if "nsrdb" in publisher.lower()
        else file_layout
    )


def _read_timestamps(cells: Cells, date_order: str | None) -> TableTimes:
    """Return the timestamps. If the hours run from 1 to 24, hour 1 is the first hour of the day."""
    frame = cells.frame
    if "hour" in frame:
        hours = pd.to_numeric(frame["hour"].astype(object), errors="coerce")
        # 24:00 is a valid time, in a file whose timestamps are the ends of the hours.
        is_on_the_hour = "minute" in frame and all(
            parse_number(cell, frozenset(".,")) == 0 for cell in frame["minute"][hours == 24]
        )
        if (hours.min(), hours.max()) == (1, 24) and not is_on_the_hour:
            frame = frame.assign(hour=(hours - 1).map("{:g}".format).astype(object))
    return read_table_times(frame, cells.columns, cells.source, date_order)


def matches_provider(keys: Collection[str], meta: Mapping[str, Any]) -> bool:
    return meta.get("Source") == "NSRDB" or ("minute" in keys and "fillflag" in keys)


def apply_conventions(file_layout: Layout, meta: Mapping[str, Any]) -> Layout:
    """Return the layout of NSRDB data read by pvlib."""
    provider_columns = _NSRDB_AOD | {"Precipitable Water": ("precipitable_water", "cm")}
    return replace(map_provider_columns(file_layout, provider_columns), modelled=True)
