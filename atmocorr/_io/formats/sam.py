"""SAM's CSV layout, which is also that of NSRDB's real and typical years."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from atmocorr._conditions.site import POSITION
from atmocorr._io.formats import plain
from atmocorr._io.formats.layout import Layout, in_words, stated_numbers
from atmocorr._io.table import Row, Table, name_key
from atmocorr._io.table.column_names import quantity_of

_KEYS = {"timezone": "zone", "tz": "zone", "localtimezone": "local zone", "el": "elevation"}
_UNITS = {"precipitable_water": "cm", "pressure": "mbar", "ozone": "atm-cm", "temp_air": "C"}
# NSRDB's aerosol is MERRA-2's. Other publishers' may be at any wavelength, or broadband.
_NSRDB_AOD = dict.fromkeys(("AOD", "Aerosol Optical Depth"), ("aod550", ""))
_SOURCE = ("source", "src", "datasource")
_ID = ("locationid", "id", "location", "station", "stationid", "wban", "site")


def recognises(table: Table) -> bool:
    return _opening(table) is not None


def _opening(table: Table) -> tuple[Row, Row, Row] | None:
    """Return the rows of the site's keys, their values and the titles."""
    for place, keys in enumerate(table.head[:20]):
        if {"latitude", "longitude"} <= set(_places(keys)):
            for titles in table.head[place + 2 : place + 10]:  # Notes may stand above them.
                if {"month", "day"} <= set(map(quantity_of, titles.cells[:200])):
                    return keys, table.head[place + 1], titles
    return None


def _places(keys: Row) -> dict[str, int]:
    names = [_KEYS.get(name_key(key)) or quantity_of(key) or "" for key in keys.cells[:200]]
    return {name: names.index(name) for name in (*POSITION, *_KEYS.values()) if name in names}


def layout(table: Table) -> Layout:
    """A row is the instant of its stamp. SAM takes one without minutes at the half hour."""
    opening = _opening(table)
    assert opening
    keys, values, row = opening
    numbers = stated_numbers(table, values, _places(keys))
    stated = dict(zip(map(name_key, keys.cells), values.cells, strict=False))
    header = plain.header_at(table, row)
    publisher, place = (next(filter(None, map(stated.get, keys)), "") for keys in (_SOURCE, _ID))
    found = Layout(
        table.name,
        table,
        header,
        units=_UNITS,
        has_codes=True,
        name=f"{publisher} {place}".strip(),
        position={key: numbers[key] for key in POSITION if key in numbers},
        zone=numbers.get("zone", numbers.get("local zone")),
        offset=pd.Timedelta(minutes=0 if "minute" in map(quantity_of, header.names) else 30),
        label="middle",
        modelled=True,
    )
    return in_words(found, _NSRDB_AOD) if "nsrdb" in publisher.lower() else found


def is_theirs(keys: Collection[str], meta: Mapping[str, Any]) -> bool:
    return meta.get("Source") == "NSRDB" or ("minute" in keys and "fillflag" in keys)


def described(found: Layout, meta: Mapping[str, Any]) -> Layout:
    """Return the layout of what pvlib reads from NSRDB."""
    words = _NSRDB_AOD | {"Precipitable Water": ("precipitable_water", "cm")}
    return replace(in_words(found, words), modelled=True)
