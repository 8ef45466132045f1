"""CAMS Radiation and McClear. A row is the interval in its first cell, and holds its Wh/m2."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd
import pvlib

from atmocorr._errors import InputError, warn
from atmocorr._io.formats import plain
from atmocorr._io.formats.layout import Cells, Layout, in_words, row_titled
from atmocorr._io.table import Table, name_key
from atmocorr._io.table.clock import Clock, read_clock

_PERIOD = "Observation period"
_ALL_SKY = {"GHI": "ghi", "BNI": "dni", "DHI": "dhi"}
_AIR = {"tcwv": ("precipitable_water", "kg/m2"), "tco3": ("ozone", "DU")}
_PARTIAL_AOD = re.compile(r"aod(bc|du|ss|or|su|ni|am)")
_SOLAR_TIME = re.compile(r"true solar time", re.IGNORECASE)


def is_theirs(keys: Collection[str], meta: Mapping[str, Any]) -> bool:
    return name_key(_PERIOD) in keys


def recognises(table: Table) -> bool:
    return row_titled(table, is_theirs) is not None


def layout(table: Table) -> Layout:
    found = plain.under(table, row_titled(table, is_theirs))
    reference = [text for text in plain.lines_above(found) if "timereference" in name_key(text)]
    return described(found, {"radiation_unit": "Wh/m2", "Time reference": " ".join(reference)})


def described(found: Layout, meta: Mapping[str, Any]) -> Layout:
    """pvlib gives W/m2 unless ``meta`` says otherwise, and either end of a step as the index."""
    names = found.header.names
    is_file = isinstance(found.body, Table)
    # In a file, pvlib's names show that pvlib has converted it.
    unit = "W/m2" if is_file and "ghi_extra" in names else meta.get("radiation_unit", "W/m2")
    light = dict(_ALL_SKY) | {"dni": "dni"}
    if "ghi" not in map(name_key, names):
        light = {f"Clear sky {title}": name for title, name in _ALL_SKY.items()}
        light |= {f"{name}_clear": name for name in _ALL_SKY.values()}
        warn("assumed", found.source, "holds the irradiance of cloudless skies (McClear) alone")
    words = {title: (name, unit) for title, name in light.items()} | _AIR
    parts = [title for title in names if _PARTIAL_AOD.fullmatch(name_key(title))]
    found = in_words(found, words | {_PERIOD: ("time", "")})
    in_solar_time = _SOLAR_TIME.search(meta.get("Time reference", ""))
    longitude = found.position.get("longitude") if in_solar_time else None
    if in_solar_time and longitude is None:
        raise InputError(f"{found.source}: is in true solar time, but states no longitude")
    return replace(
        found,
        body=found.body if isinstance(found.body, Table) else found.body.reset_index(drop=True),
        titles={**found.titles, "bhi": ""} | ({"aod550": parts[0]} if parts else {}),
        more_aod550=tuple(parts[1:]),
        usual_zone="UTC",
        clock=partial(_clock, solar_time_at=longitude),
        label="start",
        modelled=True,
    )


def _clock(cells: Cells, date_order: str | None, solar_time_at: float | None) -> Clock:
    starts = cells.frame["time"].astype(str).str.partition("/")[0]
    clock = read_clock(cells.frame.assign(time=starts), cells.columns, cells.source, None)
    if solar_time_at is None or clock.averaging != "instant":
        return clock
    ahead = 4 * solar_time_at + pvlib.solarposition.equation_of_time_spencer71(
        clock.times.day_of_year
    )
    return Clock(clock.times - pd.to_timedelta(ahead, unit="min").round("s"), "UTC")
