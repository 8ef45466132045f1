"""Reader for PVGIS typical years and hourly series, in CSV or JSON. Timestamps are in UTC."""

import io
import json
import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd
import pvlib

from atmocorr._conditions.site import POSITION
from atmocorr._errors import InputError
from atmocorr._io.formats.layout import Layout, frame_layout
from atmocorr._io.table import Header, Row, Table, name_key, read_text

_TMY_COLUMNS = {
    "dni": "Gb(n)[W/m2]",
    "dhi": "Gd(h)[W/m2]",
    "ghi": "G(h)[W/m2]",
    "pressure": "SP[Pa]",
}
# Only series with a slope of 0 are accepted, so in-plane irradiance equals horizontal irradiance.
_HOURLY_COLUMNS = {"bhi": "Gb(i)[W/m2]", "dhi": "Gd(i)[W/m2]", "ghi": "G(i)[W/m2]", "dni": ""}
_PVLIB_HOURLY_COLUMNS = {"bhi": "poa_direct", "dhi": "poa_sky_diffuse", "ghi": "poa_global"}
_METADATA_ENTRY = re.compile(r"([a-z ]+?) ?(?:\(.*\))?:\s*(-?\d+(?:[.,]\d+)?).*")
# A tracker has no fixed azimuth. Its slope is that of its axis, which may be 0.
_NO_AZIMUTH = re.compile(r"azimuth:\s*-(?!\d)", re.IGNORECASE)


def recognises(table: Table) -> bool:
    start = name_key(" ".join(row.text[:200] for row in table.head[:10]))
    if table.head[0].text.startswith("{"):
        return "inputs" in start
    return "latitudedecimaldegrees" in start and _find_column_names(table) is not None


def _find_column_names(table: Table) -> Row | None:
    return next(
        (row for row in table.head[:40] if name_key(row.cells[0]) in ("time", "timeutc")), None
    )


def layout(table: Table) -> Layout:
    if (header_row := _find_column_names(table)) is None:
        data, meta = _read_json(table)
        return apply_conventions(frame_layout(data, table.name), meta)
    entries = (
        _METADATA_ENTRY.fullmatch(row.text.lower())
        for row in table.head
        if row.line < header_row.line
    )
    metadata = {
        entry[1].replace(" ", "_"): float(entry[2].replace(",", ".")) for entry in entries if entry
    }
    if any(_NO_AZIMUTH.match(row.text) for row in table.head if row.line < header_row.line):
        metadata.pop("slope", None)
    header = Header(header_row.cells[: header_row.width], header_row.line)
    return _apply_metadata(Layout(table.name, table, header), metadata)


def _read_json(table: Table) -> tuple[pd.DataFrame, dict[str, Any]]:
    text = read_text(table.source)
    try:
        is_tmy = "tmy_hourly" in json.loads(text)["outputs"]
        reader = pvlib.iotools.read_pvgis_tmy if is_tmy else pvlib.iotools.read_pvgis_hourly
        data, meta = reader(io.StringIO(text), pvgis_format="json", map_variables=False)
        location = meta["inputs"]["location"]
        for key in {*POSITION, *location.keys() & {"irradiance_time_offset"}}:
            location[key] = float(location[key])
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        cause = (
            f"the key {error} is missing"
            if isinstance(error, KeyError)
            else str(error).split("\n")[0]
        )
        raise table.error(
            f"this PVGIS file is damaged or cut short ({cause[:200]}). Use the file as it was "
            "downloaded",
            code="damaged-file",
        ) from error
    return data, meta


def matches_provider(keys: Collection[str], meta: Mapping[str, Any]) -> bool:
    return isinstance(meta.get("inputs"), Mapping) or {"gb", "gd", "ir"} <= set(keys)


def apply_conventions(file_layout: Layout, meta: Mapping[str, Any]) -> Layout:
    """Return the layout of PVGIS data read by pvlib."""
    inputs = meta.get("inputs", {})
    fixed = inputs.get("mounting_system", {}).get("fixed", {})
    metadata = {"slope": fixed.get("slope", {}).get("value")}
    # pvlib keeps a CSV file's slope as text, such as "Slope": "0 deg."
    for key, value in inputs.get("location", inputs).items():
        entry = _METADATA_ENTRY.fullmatch(f"{key}: {value}".lower())
        metadata[key.lower().replace(" ", "_")] = (
            float(entry[2]) if entry and key == "Slope" else value
        )
    if _NO_AZIMUTH.match(f"azimuth: {metadata.get('azimuth')}"):
        del metadata["slope"]
    return _apply_metadata(file_layout, metadata)


def _apply_metadata(file_layout: Layout, metadata: Mapping[str, Any]) -> Layout:
    position = {key: metadata[key] for key in POSITION if key in metadata}
    file_layout = replace(
        file_layout, has_missing_value_codes=True, position=position, zone="UTC", label="middle"
    )
    if {"gh", "ghi"} & set(map(name_key, file_layout.header.names)):
        # A typical year has timestamps on the hour. Adding the offset gives the instant to which
        # the irradiance applies.
        if (hours := metadata.get("irradiance_time_offset")) is None:
            return replace(
                file_layout, quantity_columns=_TMY_COLUMNS, typical_year=True, label=None
            )
        return replace(
            file_layout,
            quantity_columns=_TMY_COLUMNS,
            typical_year=True,
            offset=pd.Timedelta(hours=hours),
        )
    if metadata.get("slope") != 0:
        raise InputError(
            f"{file_layout.source}: this PVGIS series gives irradiance on a tilted or tracking "
            "plane, so DNI and DHI cannot be recovered. Download it for a fixed plane of slope 0 "
            "with radiation components, or download the typical year",
            code="wrong-file-type",
        )
    return replace(
        file_layout,
        quantity_columns=_PVLIB_HOURLY_COLUMNS
        if _has_pvlib_names(file_layout)
        else _HOURLY_COLUMNS,
    )


def _has_pvlib_names(file_layout: Layout) -> bool:
    return any(column_name.startswith("poa_") for column_name in file_layout.header.names)
