"""Reader for CAMS Radiation and McClear files.

The first cell of a row gives a time interval. The other cells give the irradiation in that
interval, in Wh/m2.
"""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd
import pvlib

from atmocorr._errors import InputError, warn
from atmocorr._io.formats import plain
from atmocorr._io.formats.layout import Cells, Layout, find_header_row, map_provider_columns
from atmocorr._io.table import Table, name_key
from atmocorr._io.table.clock import TableTimes, read_table_times

_PERIOD_COLUMN = "Observation period"
_ALL_SKY_COLUMNS = {"GHI": "ghi", "BNI": "dni", "DHI": "dhi"}
_ATMOSPHERE_COLUMNS = {"tcwv": ("precipitable_water", "kg/m2"), "tco3": ("ozone", "DU")}
_PARTIAL_AOD = re.compile(r"aod[a-z]{2}")  # Two letters name the species, such as DU for dust.
_SOLAR_TIME = re.compile(r"true solar time", re.IGNORECASE)


def matches_provider(keys: Collection[str], meta: Mapping[str, Any]) -> bool:
    return name_key(_PERIOD_COLUMN) in keys


def recognises(table: Table) -> bool:
    return find_header_row(table, matches_provider) is not None


def layout(table: Table) -> Layout:
    file_layout = plain.layout_from_header_row(table, find_header_row(table, matches_provider))
    reference = [
        text for text in plain.preamble_lines(file_layout) if "timereference" in name_key(text)
    ]
    return apply_conventions(
        file_layout, {"radiation_unit": "Wh/m2", "Time reference": " ".join(reference)}
    )


def apply_conventions(file_layout: Layout, meta: Mapping[str, Any]) -> Layout:
    """Return the layout with the column names, units and time convention of CAMS.

    Data from pvlib are in W/m2 unless ``meta`` gives another unit. Their index may be the start or
    the end of a time step, so it is not used.
    """
    names = file_layout.header.names
    is_file = isinstance(file_layout.body, Table)
    # In a file, pvlib's names show that pvlib has converted it.
    unit = "W/m2" if is_file and "ghi_extra" in names else meta.get("radiation_unit", "W/m2")
    irradiance_columns = dict(_ALL_SKY_COLUMNS) | {"dni": "dni"}
    if "ghi" not in map(name_key, names):
        irradiance_columns = {
            f"Clear sky {column_name}": name for column_name, name in _ALL_SKY_COLUMNS.items()
        }
        irradiance_columns |= {f"{name}_clear": name for name in _ALL_SKY_COLUMNS.values()}
        warn(
            "clear-sky-assumed",
            file_layout.source,
            "this CAMS McClear file has only clear-sky irradiance, so the effect of clouds is "
            "not included",
        )
    provider_columns = {
        column_name: (name, unit) for column_name, name in irradiance_columns.items()
    } | _ATMOSPHERE_COLUMNS
    species_aod_columns = [
        column_name for column_name in names if _PARTIAL_AOD.fullmatch(name_key(column_name))
    ]
    file_layout = map_provider_columns(
        file_layout, provider_columns | {_PERIOD_COLUMN: ("time", "")}
    )
    in_solar_time = _SOLAR_TIME.search(meta.get("Time reference", ""))
    longitude = file_layout.position.get("longitude") if in_solar_time else None
    if in_solar_time and longitude is None:
        raise InputError(
            f"{file_layout.source}: the timestamps are in true solar time, but the file gives no "
            "longitude to convert them to UTC. Download the data in universal time",
            code="missing-position",
        )
    return replace(
        file_layout,
        body=file_layout.body
        if isinstance(file_layout.body, Table)
        else file_layout.body.reset_index(drop=True),
        quantity_columns={**file_layout.quantity_columns, "bhi": ""}
        | ({"aod550": species_aod_columns[0]} if species_aod_columns else {}),
        extra_aod550_columns=tuple(species_aod_columns[1:]),
        default_zone="UTC",
        clock=partial(_read_timestamps, solar_time_longitude=longitude),
        label="start",
        modelled=True,
    )


def _read_timestamps(
    cells: Cells, date_order: str | None, solar_time_longitude: float | None
) -> TableTimes:
    """Return the start of each interval.

    ``solar_time_longitude`` is given, in degrees east, if the file is in true solar time. The times
    are then converted to UTC.
    """
    starts = cells.frame["time"].astype(str).str.partition("/")[0]
    clock = read_table_times(cells.frame.assign(time=starts), cells.columns, cells.source, None)
    if solar_time_longitude is None or clock.averaging != "instant":
        return clock
    minutes_ahead_of_utc = (
        4 * solar_time_longitude
        + pvlib.solarposition.equation_of_time_spencer71(clock.times.day_of_year)
    )
    return TableTimes(
        clock.times - pd.to_timedelta(minutes_ahead_of_utc, unit="min").round("s"), "UTC"
    )
