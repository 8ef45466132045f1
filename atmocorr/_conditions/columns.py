"""The columns of a conditions table, and the function that reads them.

A table holds only the columns that its source gave. `column` derives the others or supplies their
defaults on demand, so a large table does not store constant columns.
"""

from collections.abc import Container
from dataclasses import dataclass
from functools import cache

import numpy as np
import numpy.typing as npt
import pandas as pd
import pvlib

from atmocorr._conditions.aerosol import (
    RURAL_ALPHA,
    RURAL_CURVATURE,
    SCATTERING,
    SCATTERING_CHANNELS,
    interpolate_scattering,
)
from atmocorr._conditions.clear_sky import CLEARSKY_INDEX, clear_ghi
from atmocorr._errors import InputError

Array = npt.NDArray[np.float64]
Mask = npt.NDArray[np.bool_]

STANDARD_PRESSURE = 101325.0
REFERENCE_AOD500 = 0.084  # The ASTM G173 atmosphere, as Theristis 2016 rounds it.
REFERENCE_WATER = 1.42
WATER = "precipitable_water"
SUN_DISTANCE = "earthsun_distance"
GROUND, SURROUNDINGS = "ground_code", "surroundings_code"
SUN_CODE = "sun_code"


@dataclass(frozen=True)
class Quantity:
    """A column's unit, its physically possible range, and its default value."""

    unit: str
    low: float
    high: float
    default: float | None = None


QUANTITIES = {
    "apparent_zenith": Quantity("degrees", 0.0, 90.0),
    # Kasten and Young's formula gives 0.9997 at the zenith and 37.92 at the horizon.
    "airmass_relative": Quantity("1", 0.999, 38.2),
    # A sun photometer has an uncertainty of 0.01 to 0.02, so slightly negative readings are valid.
    "aod500": Quantity("1", -0.05, 10.0),
    "precipitable_water": Quantity("cm", 0.0, 10.0),
    "alpha": Quantity("1", -1.0, 4.0, RURAL_ALPHA),
    "alpha_curvature": Quantity("1", -3.0, 3.0, 0.0),
    "pressure": Quantity("Pa", 30000.0, 112000.0, STANDARD_PRESSURE),
    "ozone": Quantity("atm-cm", 0.0, 1.0, 0.344),
    "ssa": Quantity("1", 0.0, 1.0, 0.94),
    "asymmetry": Quantity("1", 0.0, 1.0, 0.66),
    "albedo": Quantity("1", 0.0, 1.0, 0.2),
    # See `_spectra.grounds`. Code 0 is a grey ground. By default, the surroundings are the same as
    # the ground.
    GROUND: Quantity("1", 0.0, 999999.0, 0.0),
    SURROUNDINGS: Quantity("1", 0.0, 99999999.0),
    # The extraterrestrial spectrum. See `_spectra.suns`. Code 0 is ASTM G173's.
    SUN_CODE: Quantity("1", 0.0, 1.0, 0.0),
    "aod1640": Quantity("1", -0.05, 10.0),
    **dict.fromkeys(SCATTERING_CHANNELS, Quantity("1", 0.0, 1.0)),
    "surface_tilt": Quantity("degrees", 0.0, 180.0),
    "relative_azimuth": Quantity("degrees", -360.0, 360.0),
    # If this column is given, measured irradiance and simulated spectra are at that distance.
    SUN_DISTANCE: Quantity("AU", 0.98, 1.02, 1.0),
    # Radiometers read a few W/m2 below zero at night. Cloud enhancement can raise GHI above the
    # solar constant.
    "dni": Quantity("W/m2", -20.0, 1420.0),
    "dhi": Quantity("W/m2", -20.0, 1400.0),
    "ghi": Quantity("W/m2", -20.0, 2000.0),
}

# The meteorological columns of a weather file. No spectral model reads them.
AIR = {
    "temp_air": Quantity("degrees C", -90.0, 65.0),
    "relative_humidity": Quantity("%", 0.0, 110.0),
    "temp_dew": Quantity("degrees C", -95.0, 40.0),
    "wind_speed": Quantity("m/s", 0.0, 75.0),
    "snow_depth": Quantity("cm", 0.0, 998.0),
    "temp_cell": Quantity("degrees C", -90.0, 150.0),
}

PYRANOMETER, REFERENCE_CELL, TRACKER_ANGLE = "poa_global", "poa_reference_cell", "tracker_theta"
POA = (PYRANOMETER, REFERENCE_CELL)
# The measurements that are made on the array. They have a meaning only together with its mounting.
ON_ARRAY = {
    **dict.fromkeys(POA, Quantity("W/m2", -20.0, 2000.0)),
    TRACKER_ANGLE: Quantity("degrees", -95.0, 95.0),
}

# Every engine reads these columns. Most of them have a default.
BASIC_ATMOSPHERE = (
    "aod500",
    "precipitable_water",
    "alpha",
    "alpha_curvature",
    "pressure",
    "ozone",
    "ssa",
    "asymmetry",
    "albedo",
)
# Optional aerosol properties at further wavelengths. They have no default.
AEROSOL_DETAIL = ("aod1640", *SCATTERING_CHANNELS)
ATMOSPHERE = (*BASIC_ATMOSPHERE, *AEROSOL_DETAIL)
AEROSOL = tuple(
    column_name
    for column_name in ATMOSPHERE
    if column_name not in (WATER, "pressure", "ozone", "albedo")
)
IRRADIANCE = ("dni", "dhi", "ghi")
SUN = ("apparent_zenith", "airmass_relative")


def column(conditions: pd.DataFrame, name: str) -> Array:
    """Return one quantity for every row: as given, derived from another column, or its default.

    Zenith angle and air mass are derived from each other. Gaps in a column that has a default are
    filled with it. ``name`` may also be ``airmass_absolute`` or ``clearsky_index``. The array may
    be a read-only view.
    """
    if name == CLEARSKY_INDEX:
        return _clearsky_index(conditions)
    if name == "airmass_absolute":
        pressure = column(conditions, "pressure")
        return column(conditions, "airmass_relative") * (pressure / STANDARD_PRESSURE)
    if name not in conditions:
        return _derived_or_default(conditions, name)
    values = conditions[name].to_numpy(dtype=float, na_value=np.nan)
    if name == "aod500" or name in IRRADIANCE:
        return np.maximum(values, 0.0)
    if QUANTITIES[name].default is not None and (gaps := np.isnan(values)).any():
        return np.where(gaps, _derived_or_default(conditions, name), values)
    return values


def _derived_or_default(conditions: pd.DataFrame, name: str) -> Array:
    if name == "airmass_relative" and "apparent_zenith" in conditions:
        return pvlib.atmosphere.get_relative_airmass(column(conditions, "apparent_zenith"))
    if name == "apparent_zenith" and "airmass_relative" in conditions:
        return np.interp(column(conditions, "airmass_relative"), *_zenith_by_airmass())
    default = QUANTITIES[name].default
    if default is None:
        raise missing_column(name)
    if name == "alpha_curvature":
        if "alpha" in conditions:
            return np.where(conditions["alpha"].isna(), RURAL_CURVATURE, default)
        default = RURAL_CURVATURE
    if name in SCATTERING and 440 in (channels := scattering_channels(conditions, name)):
        # Without the 440 nm channel, the default is a better estimate at 500 nm than the red
        # channels.
        at_500 = interpolate_scattering(channels, [500.0])[0]
        return np.where(np.isnan(channels[440]), default, at_500)
    return np.broadcast_to(default, len(conditions))


def measured_ghi(conditions: pd.DataFrame) -> Array:
    """Return GHI in W/m2, as given or calculated from DNI and DHI. It is NaN if neither exists."""
    ghi = column(conditions, "ghi") if "ghi" in conditions else np.full(len(conditions), np.nan)
    if "dni" not in conditions or "dhi" not in conditions:
        return ghi
    beam = column(conditions, "dni") * np.cos(np.radians(column(conditions, "apparent_zenith")))
    return np.where(np.isnan(ghi), beam + column(conditions, "dhi"), ghi)


def _clearsky_index(conditions: pd.DataFrame) -> Array:
    """Return the table's clear-sky index, or calculate it from GHI. It is 1 without irradiance."""
    if CLEARSKY_INDEX in conditions:
        return conditions[CLEARSKY_INDEX].to_numpy(dtype=float, na_value=np.nan)
    if not has_usable_irradiance(conditions):
        return np.ones(len(conditions))
    sky = (column(conditions, name) for name in (*SUN, "aod500", WATER, "pressure"))
    ghi = measured_ghi(conditions) * column(conditions, SUN_DISTANCE) ** 2
    return np.where(np.isnan(ghi), 1.0, ghi / clear_ghi(*sky))


def scattering_channels(conditions: pd.DataFrame, name: str) -> dict[int, Array]:
    """Return a table's spectral ``ssa`` or ``asymmetry`` columns, by wavelength in nm."""
    return {
        nm: column(conditions, column_name)
        for nm, column_name in SCATTERING[name].items()
        if column_name in conditions
    }


def is_possible(values: Array | pd.Series, name: str) -> Mask:
    """Return True for the values that are in the physically possible range of the quantity."""
    quantity = QUANTITIES.get(name) or ON_ARRAY.get(name) or AIR[name]
    return np.asarray((values >= quantity.low) & (values <= quantity.high))


def has_usable_irradiance(names: Container[str]) -> bool:
    """Return True if the columns include GHI, or both DNI and DHI."""
    return "ghi" in names or ("dni" in names and "dhi" in names)


def is_weather(names: Container[str]) -> bool:
    """Return True if the columns include GHI, both DNI and DHI, or plane-of-array irradiance."""
    return has_usable_irradiance(names) or any(name in names for name in POA)


def missing_column(name: str) -> InputError:
    """Return the error for a missing column that has no default."""
    if name in ("surface_tilt", "relative_azimuth"):
        return InputError(
            f"the conditions table has no {name} column, which the tilted plane needs. Add the "
            "column, or choose another plane: horizontal, two-axis or direct",
            code="missing-column",
        )
    wanted = " or ".join(SUN) if name in SUN else name
    return InputError(
        f"the conditions table has no {wanted} column, which this model and plane need. Add the "
        "column",
        code="missing-column",
    )


@cache
def _zenith_by_airmass() -> tuple[Array, Array]:
    # The formula is not monotonic in the first 0.02 degrees, so the lookup table skips them.
    zenith = np.concatenate([[0.0], np.linspace(0.1, 90.0, 9000)])
    return pvlib.atmosphere.get_relative_airmass(zenith), zenith


def pressure_at(elevation: float) -> float:
    """Return the standard atmosphere's pressure in Pa at an elevation in metres."""
    return float(pvlib.atmosphere.alt2pres(elevation))


def with_pressure(frame: pd.DataFrame) -> pd.DataFrame:
    """Fill in missing pressure in Pa from the absolute air mass, or else the site elevation."""
    if not {"airmass_absolute", "elevation"} & {*frame} or not {*SUN} & {*frame}:
        return frame
    if not frame.columns.is_unique:
        # `screen` reports the duplicate column later.
        return frame
    names = [name for name in (*SUN, "airmass_absolute", "elevation") if name in frame]
    known = frame[names].apply(pd.to_numeric, errors="coerce").astype(float)
    absolute, height = np.array(
        known.reindex(columns=["airmass_absolute", "elevation"]), dtype=float
    ).T
    if pd.Series(np.abs(90 - column(known, "apparent_zenith") - height)).dropna().median() < 2:
        # This column is the solar elevation, as in pvlib's solar position, not the site elevation.
        height[:] = np.nan
    implied = pressure_at(0.0) * absolute / column(known, "airmass_relative")
    with np.errstate(invalid="ignore"):
        implied = np.where(np.isnan(implied), pvlib.atmosphere.alt2pres(height), implied)
    if np.isnan(implied).all():
        return frame
    given = frame["pressure"].to_numpy() if "pressure" in frame else np.nan
    return frame.assign(pressure=np.where(pd.isna(given), implied, given))
