"""Reader for Open-Meteo CSV files.

Irradiance is the mean over the time step before the timestamp, unless the column name ends in
``_instant``.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from atmocorr._conditions.site import POSITION
from atmocorr._errors import warn
from atmocorr._io.formats import plain
from atmocorr._io.formats.layout import (
    Layout,
    find_header_row,
    map_provider_columns,
    read_metadata_numbers,
)
from atmocorr._io.table import Row, Table, name_key

_IRRADIANCE_COLUMNS = {
    "shortwave_radiation": "ghi",
    "direct_normal_irradiance": "dni",
    "diffuse_radiation": "dhi",
    "direct_radiation": "bhi",
}
_PROVIDER_COLUMNS = {
    "total_column_integrated_water_vapour": ("precipitable_water", "kg/m2"),
    "aerosol_optical_depth": ("aod550", ""),
    "surface_pressure": ("pressure", "hPa"),
    "temperature_2m": ("temp_air", "C"),
    "wind_speed_10m": ("wind_speed", "km/h"),
}
_UTC_OFFSET_KEY = "utcoffsetseconds"


def matches_provider(keys: Collection[str], meta: Mapping[str, Any]) -> bool:
    unique_columns = {"shortwaveradiationinstant", "totalcolumnintegratedwatervapour"} & set(keys)
    supporting_columns = {"temperature2m", "diffuseradiation", "directradiation"} & set(keys)
    return bool(unique_columns or (supporting_columns and "shortwaveradiation" in keys))


def recognises(table: Table) -> bool:
    return _find_column_names(table) is not None


def _find_metadata_keys(table: Table) -> Row | None:
    return find_header_row(table, lambda keys, meta: _UTC_OFFSET_KEY in keys)


def _find_column_names(table: Table) -> Row | None:
    row_with_time = _find_metadata_keys(table) and find_header_row(
        table, lambda keys, meta: "time" in keys
    )
    return find_header_row(table, matches_provider) or row_with_time


def layout(table: Table) -> Layout:
    file_layout = apply_conventions(
        plain.layout_from_header_row(table, _find_column_names(table)), {}
    )
    file_layout = _without_later_tables(table, file_layout)
    if (keys := _find_metadata_keys(table)) is None or keys.line >= file_layout.header.line:
        return file_layout
    names = list(map(name_key, keys.cells))
    if "locationid" in names:
        raise table.error(
            "the file contains several locations. Download one location per file",
            keys.line,
            code="several-sites",
        )
    values = table.head[table.head.index(keys) + 1]
    indices = {name: names.index(name) for name in (*POSITION, _UTC_OFFSET_KEY) if name in names}
    metadata = read_metadata_numbers(table, values, indices)
    # One UTC offset applies to the whole file, even if the named zone has daylight saving time.
    seconds = metadata.pop(_UTC_OFFSET_KEY, None)
    return replace(file_layout, position=metadata, zone=None if seconds is None else seconds / 3600)


def _without_later_tables(table: Table, file_layout: Layout) -> Layout:
    """End the table where the next one starts. Daily values follow the hourly ones, for example."""
    header = file_layout.header
    for row in table.rows():
        is_header = row.line > header.line and row.cells[0].lower() == "time"
        if is_header and row.cells[: row.width] != header.names:
            warn(
                "rows-dropped",
                f"{table.name}, line {row.line}",
                "a second table starts here, for example with daily values. It was not used",
            )
            return replace(file_layout, header=replace(header, end=row.line))
    return file_layout


def apply_conventions(file_layout: Layout, meta: Mapping[str, Any]) -> Layout:
    """Return the layout with the column names, units and time convention of Open-Meteo."""
    instantaneous = map_provider_columns(
        file_layout,
        {f"{column_name}_instant": (name, "") for column_name, name in _IRRADIANCE_COLUMNS.items()},
    )
    if "ghi" in instantaneous.quantity_columns or {"dni", "dhi"} <= set(
        instantaneous.quantity_columns
    ):
        file_layout = replace(
            instantaneous,
            quantity_columns=dict.fromkeys(_IRRADIANCE_COLUMNS.values(), "")
            | {**instantaneous.quantity_columns},
        )
        file_layout = replace(file_layout, label="middle")
    else:
        file_layout = map_provider_columns(
            file_layout,
            {column_name: (name, "") for column_name, name in _IRRADIANCE_COLUMNS.items()},
        )
        file_layout = replace(file_layout, label="end")
    file_layout = map_provider_columns(file_layout, _PROVIDER_COLUMNS)
    # Open-Meteo's ozone is a surface concentration, not a total column, so it is not read.
    return replace(
        file_layout, quantity_columns={**file_layout.quantity_columns, "ozone": ""}, modelled=True
    )
