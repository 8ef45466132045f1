"""Reader for EnergyPlus weather (EPW) files, including those from PVGIS."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pvlib

from atmocorr._errors import warn
from atmocorr._io.formats.layout import Cells, Layout, read_metadata_numbers
from atmocorr._io.table import Header, Row, Table, name_key
from atmocorr._io.table.clock import TableTimes, read_table_times

_FIELD_COUNT = 35
_MIN_SUNNY_HOURS = 10
# The keys are field positions, from 0. The minute field is not read, because programs that write
# EPW files give it different meanings.
_COLUMN_NAMES = {
    **dict(enumerate(("year", "month", "day", "hour"))),
    6: "Dry Bulb Temperature (C)",
    7: "Dew Point Temperature (C)",
    8: "Relative Humidity (%)",
    9: "Station Pressure (Pa)",
    13: "GHI",
    14: "DNI",
    15: "DHI",
    21: "Wind Speed (m/s)",
    28: "Precipitable Water (mm)",
    29: "Aerosol Optical Depth",
    30: "Snow Depth (cm)",
    32: "Albedo",
}
_LOCATION_FIELDS = {"latitude": 6, "longitude": 7, "zone": 8, "elevation": 9}
_OFFSET = re.compile(r"irradiance time offset \(h\): ?(-?\d+[.,]?\d*)", re.IGNORECASE)


def recognises(table: Table) -> bool:
    return bool(_find_header_rows(table))


def _find_header_rows(table: Table) -> tuple[Row, ...]:
    """Return the rows from LOCATION to DATA PERIODS."""
    keys = [name_key(row.cells[0]) for row in table.head[:30]]
    if "location" not in keys or "dataperiods" not in keys:
        return ()
    return table.head[keys.index("location") : keys.index("dataperiods") + 1]


def layout(table: Table) -> Layout:
    """Return the layout of an EPW file.

    Hour 1 ends at 01:00 local standard time. In files from PVGIS, it ends at 01:00 UTC.
    """
    location, *_, last = header_rows = _find_header_rows(table)
    position = read_metadata_numbers(table, location, _LOCATION_FIELDS)
    # Older files stop before the last few fields.
    width = len(table.head[-2].cells) if table.head[-2].line > last.line else _FIELD_COUNT
    column_names = [_COLUMN_NAMES.get(index, f"field {index + 1}") for index in range(width)]
    file_layout = Layout(
        table.name,
        table,
        Header(tuple(column_names), last.line),
        has_missing_value_codes=True,
        name="" if location.cell(1).lower() == "unknown" else location.cell(1),
        zone=position.pop("zone", None),
        position=position,
        clock=_read_timestamps,
        label="end",
        modelled=True,
        broadband_aod=True,
    )
    if offset := _OFFSET.search(" ".join(row.text for row in header_rows)):
        hours = float(offset[1].replace(",", "."))
        return replace(file_layout, zone="UTC", offset=pd.Timedelta(hours=hours), label="middle")
    if name_key(location.text).startswith("locationunknownunknownecmwfera"):
        # Older PVGIS files do not give the irradiance time offset.
        return replace(file_layout, zone="UTC", offset=pd.Timedelta(minutes=-30), label=None)
    return file_layout


def matches_provider(keys: Collection[str], meta: Mapping[str, Any]) -> bool:
    return "WMO_code" in meta or "datasourceunct" in keys


def apply_conventions(file_layout: Layout, meta: Mapping[str, Any]) -> Layout:
    """Return the layout of EPW data read by pvlib.

    pvlib keeps the file's units and missing-value codes. Its timestamps mark the start of each
    hour.
    """
    units = {"precipitable_water": "mm"}
    file_layout = replace(
        file_layout,
        units=units,
        has_missing_value_codes=True,
        label="start",
        modelled=True,
        broadband_aod=True,
    )
    frame = file_layout.body
    is_from_pvgis = (meta.get("city"), meta.get("data_type")) == ("unknown", "ECMWF/ERA")
    if not (
        is_from_pvgis
        and isinstance(frame, pd.DataFrame)
        and isinstance(frame.index, pd.DatetimeIndex)
        and frame.index.tz is not None
    ):
        return file_layout
    # pvlib applies the header's time zone, but the times in a PVGIS file are in UTC.
    frame = frame.set_axis(frame.index.tz_convert("UTC") + pd.Timedelta(hours=meta["TZ"]))
    if (minutes := _fit_irradiance_minute(frame, meta)) is None:
        return replace(file_layout, body=frame, name="", offset=pd.Timedelta("30min"), label=None)
    warn(
        "time-assumed",
        file_layout.source,
        "pvlib does not return the irradiance time offset of a PVGIS file. The irradiance was "
        f"assumed to apply at minute {minutes} of each hour, where GHI matches DNI and DHI best",
    )
    offset = pd.Timedelta(minutes=minutes)
    return replace(file_layout, body=frame, name="", offset=offset, label="middle")


def _fit_irradiance_minute(frame: pd.DataFrame, meta: Mapping[str, Any]) -> int | None:
    """Return the minute at which GHI = DHI + DNI cos(zenith) holds best, or None without sun."""
    if not {"ghi", "dni", "dhi"} <= set(frame):
        return None
    sunny = frame[frame["dni"].between(200, 1200) & frame[["ghi", "dhi"]].lt(1500).all(axis=1)]
    if len(sunny) < _MIN_SUNNY_HOURS:
        return None
    sunny = sunny.iloc[:: len(sunny) // 100 + 1]
    minutes = np.arange(61)
    times = sunny.index.repeat(len(minutes)) + pd.to_timedelta(np.tile(minutes, len(sunny)), "min")
    sun = pvlib.solarposition.ephemeris(times, meta["latitude"], meta["longitude"])
    cosine = np.cos(np.radians(sun["zenith"].to_numpy())).reshape(len(sunny), -1)
    measured = ((sunny["ghi"] - sunny["dhi"]) / sunny["dni"]).to_numpy()
    return int(np.abs(cosine - measured[:, None]).sum(axis=0).argmin())


def _read_timestamps(cells: Cells, date_order: str | None) -> TableTimes:
    """Return the end of each time step, dividing an hour equally among its rows.

    Weather generators write a year of one or two digits, such as 0 or 1, if the data have no real
    year.
    """
    years = cells.frame["year"].astype(str)
    is_short_year = years.str.fullmatch(r"\d\d?")
    frame = cells.frame.assign(year=years.mask(is_short_year, "20" + years.str.zfill(2)))
    ends = read_table_times(frame, cells.columns, cells.source, None).times
    hours = ends.to_series().groupby(level=0, dropna=False)
    rows_per_hour = int(hours.size().median())
    hours_before_end = 1 - (hours.cumcount().to_numpy() % rows_per_hour + 1) / rows_per_hour
    times = ends - pd.to_timedelta(hours_before_end, unit="h").round("s")
    return TableTimes(times, has_years=not is_short_year.any())
