"""The units that are accepted for each quantity, and their conversion factors."""

import math
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from atmocorr._conditions.aerosol import SCATTERING
from atmocorr._conditions.columns import IRRADIANCE, POA, QUANTITIES, TRACKER_ANGLE, WATER
from atmocorr._errors import warn
from atmocorr._io.table.tables import name_key


@dataclass(frozen=True)
class Unit:
    """A conversion to a quantity's standard unit: ``value * scale + offset``.

    If ``per_step`` is True, the value is an energy per time step. It is then also divided by the
    length of the time step in seconds.
    """

    scale: float
    offset: float = 0.0
    per_step: bool = False


def _units_from_scales(**scales: float) -> dict[str, Unit]:
    return {key: Unit(scale) for key, scale in scales.items()}


_ANGLE_UNITS = _units_from_scales(deg=1, degree=1, degrees=1, rad=float(np.degrees(1))) | {
    "°": Unit(1)
}
_RATIO_UNITS = {"1": Unit(1), "01": Unit(1), "%": Unit(0.01), "percent": Unit(0.01)}
_JOULES_PER_UNIT = {"jm2": 1, "kjm2": 1e3, "mjm2": 1e6, "jcm2": 1e4, "whm2": 3600, "kwhm2": 3.6e6}
_JOULES_PER_UNIT |= {"kwhrm2day": 3.6e6, "mjm2day": 1e6}
# NASA POWER writes MJ/hr for MJ/m2 per hour.
_IRRADIANCE_UNITS = _units_from_scales(wm2=1, kwm2=1000, mjhr=1e6 / 3600) | {
    key: Unit(joules, per_step=True) for key, joules in _JOULES_PER_UNIT.items()
}
_TEMPERATURE_COLUMNS = ("temp_air", "temp_dew", "temp_cell")
_TEMPERATURE_UNITS = {
    **dict.fromkeys(("c", "degc", "degreesc", "celsius"), Unit(1)),
    **dict.fromkeys(("k", "kelvin"), Unit(1, -273.15)),
    **dict.fromkeys(("f", "degf", "degreesf"), Unit(5 / 9, -160 / 9)),
}
# The conversions for each quantity, by the `unit_key` of the unit.
UNITS: Mapping[str, Mapping[str, Unit]] = {
    WATER: _units_from_scales(
        cm=1, gcm2=1, atmcm=1, mm=0.1, kgm2=0.1, inch=2.54, inches=2.54, m=100
    )
    | {"in": Unit(2.54)},
    "pressure": _units_from_scales(pa=1, hpa=100, mbar=100, mb=100, kpa=1000, bar=1e5)
    | _units_from_scales(atm=101325, mmhg=133.322, inhg=3386.39),
    "ozone": _units_from_scales(atmcm=1, cm=1, du=1e-3, dobson=1e-3, dobsons=1e-3, kgm2=46.70),
    "elevation": _units_from_scales(m=1, meters=1, metres=1, masl=1, km=1000, ft=0.3048),
    "snow_depth": _units_from_scales(cm=1, mm=0.1, m=100, inch=2.54, inches=2.54),
    "relative_humidity": {"%": Unit(1), "percent": Unit(1), "01": Unit(100)},
    **dict.fromkeys(_TEMPERATURE_COLUMNS, _TEMPERATURE_UNITS),
    "wind_speed": _units_from_scales(
        ms=1, ms1=1, msec=1, mps=1, meterssecond=1, kmh=1 / 3.6, kph=1 / 3.6, mph=0.44704
    )
    | _units_from_scales(kn=0.51444, kt=0.51444, knots=0.51444),
    **dict.fromkeys(
        ("apparent_zenith", "surface_tilt", "relative_azimuth", TRACKER_ANGLE), _ANGLE_UNITS
    ),
    **dict.fromkeys(("albedo", "ssa", *SCATTERING["ssa"].values()), _RATIO_UNITS),
    **dict.fromkeys((*IRRADIANCE, "bhi", *POA), _IRRADIANCE_UNITS),
}
_AMBIGUOUS_UNIT_SUFFIXES = {"1", "01", "c", "k", "f", "ms", "ms1", "msec", "kt"}
KNOWN_UNITS = {unit for units in UNITS.values() for unit in units} - _AMBIGUOUS_UNIT_SUFFIXES
NO_UNIT = re.compile(r"|units?|value|unitless|dimensionless|none|na|fraction|\d{3,4}nm")

# Units that can be inferred from the size of the values. Each entry gives the lowest and highest
# median, the unit's name, and its key.
_UNITS_BY_MEDIAN_RANGE = {
    "pressure": ((300.0, 1120.0, "hPa", "hpa"), (50.0, 112.0, "kPa", "kpa")),
    "ozone": ((50.0, 800.0, "Dobson units", "du"), (0.001, 0.02, "kg/m2", "kgm2")),
    "albedo": ((2.0, 98.0, "percent", "%"),),
    "relative_humidity": ((0.02, 1.05, "fractions of 1", "01"),),
    **dict.fromkeys(_TEMPERATURE_COLUMNS, ((200.0, 360.0, "kelvin", "k"),)),
}
_DAMAGED_EXPONENT = re.compile("(?<=m)(?:\ufffd+|\\?+|\u00ef\u00bf1\u20442)")
# These names for precipitable water are defined in kg/m2, which equals mm.
_WATER_NAMES_IN_MM = ("iwv", "tcwv", "tqv")


def unit_key(unit: str) -> str:
    """Return the normalised spelling of a unit, which is its key in `UNITS`."""
    unit = unicodedata.normalize("NFKC", unit).strip()
    # A wrong encoding turns the exponent of m2 into other characters, and adds one before a degree
    # sign.
    unit = _DAMAGED_EXPONENT.sub("2", unit).replace("\u00c2", "")
    return unit if unit in ("%", "°") else name_key(unit)


def infer_unit(name: str, column_name: str, values: pd.Series, source: str) -> Unit | None:
    """Infer the unit of a column that states none, from its name or the size of its values.

    Return None if there is no sign of a non-standard unit.
    """
    if name == WATER and column_name != WATER:
        unit, other = ("mm", "cm") if name_key(column_name) in _WATER_NAMES_IN_MM else ("cm", "mm")
        override = {name: f"{column_name}[{other}]"}
        # Larger values can only be in mm. If they are read as cm, the range check reports it.
        if not values.dropna().median() > QUANTITIES[WATER].high:
            warn(
                "unit-assumed",
                source,
                f"the column {column_name!r} states no unit, so {unit} was assumed. If the unit "
                f"is {other}, give `columns={override!r}`",
            )
        return UNITS[WATER][unit]
    ranges = _UNITS_BY_MEDIAN_RANGE.get(name, ())
    median = values.dropna().median() if ranges else math.nan
    for low, high, unit, key in ranges:
        if low <= median <= high:
            warn(
                "unit-assumed",
                source,
                f"the unit of the column {column_name!r} was assumed to be {unit}, from the size "
                "of its values",
            )
            return UNITS[name][key]
    return None
