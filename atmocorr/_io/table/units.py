"""The units that a table may give each quantity in."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from atmocorr._conditions.aerosol import SCATTERING
from atmocorr._conditions.columns import IRRADIANCE, QUANTITIES, WATER
from atmocorr._errors import warn
from atmocorr._io.table.tables import name_key


@dataclass(frozen=True)
class Unit:
    """How to reach the quantity's own unit. An energy is then divided by its step in seconds."""

    scale: float
    offset: float = 0.0
    per_step: bool = False


def _scales(**scales: float) -> dict[str, Unit]:
    return {key: Unit(scale) for key, scale in scales.items()}


_ANGLE = _scales(deg=1, degree=1, degrees=1, rad=float(np.degrees(1))) | {"°": Unit(1)}
_RATIO = {"1": Unit(1), "01": Unit(1), "%": Unit(0.01), "percent": Unit(0.01)}
_JOULES = {"jm2": 1, "kjm2": 1e3, "mjm2": 1e6, "jcm2": 1e4, "whm2": 3600, "kwhm2": 3.6e6}
_JOULES |= {"kwhrm2day": 3.6e6, "mjm2day": 1e6}
# NASA POWER writes MJ/hr for MJ/m2 an hour.
_LIGHT = _scales(wm2=1, kwm2=1000, mjhr=1e6 / 3600) | {
    key: Unit(j, per_step=True) for key, j in _JOULES.items()
}
_TEMPERATURES = ("temp_air", "temp_dew", "temp_cell")
_TEMPERATURE = {
    **dict.fromkeys(("c", "degc", "degreesc", "celsius"), Unit(1)),
    **dict.fromkeys(("k", "kelvin"), Unit(1, -273.15)),
    **dict.fromkeys(("f", "degf", "degreesf"), Unit(5 / 9, -160 / 9)),
}
# By the `unit_key` of each spelling.
UNITS: Mapping[str, Mapping[str, Unit]] = {
    WATER: _scales(cm=1, gcm2=1, atmcm=1, mm=0.1, kgm2=0.1, inch=2.54, inches=2.54, m=100)
    | {"in": Unit(2.54)},
    "pressure": _scales(pa=1, hpa=100, mbar=100, mb=100, kpa=1000, bar=1e5)
    | _scales(atm=101325, mmhg=133.322, inhg=3386.39),
    "ozone": _scales(atmcm=1, cm=1, du=1e-3, dobson=1e-3, dobsons=1e-3, kgm2=46.70),
    "elevation": _scales(m=1, meters=1, metres=1, masl=1, km=1000, ft=0.3048),
    "relative_humidity": {"%": Unit(1), "percent": Unit(1), "01": Unit(100)},
    **dict.fromkeys(_TEMPERATURES, _TEMPERATURE),
    "wind_speed": _scales(ms=1, ms1=1, msec=1, mps=1, kmh=1 / 3.6, kph=1 / 3.6, mph=0.44704)
    | _scales(kn=0.51444, kt=0.51444, knots=0.51444),
    **dict.fromkeys(("apparent_zenith", "surface_tilt", "relative_azimuth"), _ANGLE),
    **dict.fromkeys(("albedo", "ssa", *SCATTERING["ssa"].values()), _RATIO),
    **dict.fromkeys((*IRRADIANCE, "bhi", "poa_global"), _LIGHT),
}
_MAY_BE_WORDS = {"1", "01", "c", "k", "f", "ms", "ms1", "msec", "kt"}
KNOWN_UNITS = {unit for units in UNITS.values() for unit in units} - _MAY_BE_WORDS
NO_UNIT = re.compile(r"|units?|value|unitless|dimensionless|none|na|fraction|\d{3,4}nm")

# Quantities whose size gives their unit away: the range of the median, the unit's name, its key.
_EVIDENT = {
    "pressure": ((300.0, 1120.0, "hPa", "hpa"), (50.0, 112.0, "kPa", "kpa")),
    "ozone": ((50.0, 800.0, "Dobson units", "du"), (0.001, 0.02, "kg/m2", "kgm2")),
    "albedo": ((2.0, 98.0, "percent", "%"),),
    "relative_humidity": ((0.02, 1.05, "fractions of 1", "01"),),
    **dict.fromkeys(_TEMPERATURES, ((200.0, 360.0, "kelvin", "k"),)),
}
_IN_MM = ("iwv", "tcwv", "tqv")  # These names of water are defined in kg/m2.


def unit_key(unit: str) -> str:
    """Return a unit's spelling as `UNITS` has it."""
    unit = unicodedata.normalize("NFKC", unit).strip()
    return unit if unit in ("%", "°") else name_key(unit)


def evident_unit(name: str, title: str, values: pd.Series, source: str) -> Unit | None:
    """Return the unit of a column that states none, where it may not be the quantity's own."""
    if name == WATER and title != WATER:
        unit, other = ("mm", "cm") if name_key(title) in _IN_MM else ("cm", "mm")
        if unit == "cm" or not values.dropna().median() > QUANTITIES[WATER].high:
            warn(
                "assumed",
                source,
                f"{title!r} states no unit and was taken to be in {unit}; if it is in {other}, "
                f"give --column '{name}={title}[{other}]'",
            )
        return UNITS[WATER][unit]
    for low, high, unit, key in _EVIDENT.get(name, ()):
        if low <= values.dropna().median() <= high:
            warn("assumed", source, f"{title!r} was taken to be in {unit}")
            return UNITS[name][key]
    return None
