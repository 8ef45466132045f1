"""The precipitable water and the clear-sky GHI that SAM gets from a weather file.

SAM's behaviour is taken from SSC's source files lib_weatherfile.cpp and lib_irradproc.cpp.
"""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd
import pvlib

from atmocorr._conditions.columns import STANDARD_PRESSURE, WATER, column
from atmocorr._conditions.site_data import SiteData
from atmocorr._errors import collect_warnings, warn
from atmocorr._io.formats import sam, tmy2
from atmocorr._io.inputs import Input
from atmocorr._io.table import read_columns

_WATER_COLUMN_NAMES = ("pwater", "precipitable water", "precipitation", "rainfall")
_IRRADIANCE_COLUMN_NAMES = {
    "ghi": ("ghi", "gh", "global horizontal", "global horizontal irradiance"),
    "dni": ("dni", "dn", "direct normal", "direct normal irradiance", "direct (beam) irradiance"),
    "dhi": ("dhi", "df", "diffuse horizontal", "diffuse horizontal irradiance"),
}
_MIN_PRESSURE = 80_000.0  # In Pa. SAM replaces a lower pressure with sea-level pressure.
_MAX_AIRMASS = 15.25


def precipitable_water(weather: SiteData | None, files: Sequence[Input]) -> pd.Series | None:
    """Return the weather file's precipitable water (cm), and warn if SAM will misread it."""
    if weather is None:
        return None
    site_water, sam_water = (
        weather.data.get(WATER),
        _read_sam_column(weather, files, _WATER_COLUMN_NAMES),
    )
    if any(file.format.layout is tmy2.layout for file in files):
        problem = (
            "SAM reads a TMY2 file's precipitable water in mm as if it were in cm, so the gain "
            "is wrong"
        )
    elif sam_water is None:
        problem = (
            "SAM stops with an error, because it reads precipitable water only from a SAM CSV "
            "file with a 'Pwater' column"
        )
    elif site_water is None or not np.isclose(sam_water.mean(), site_water.mean(), rtol=0.1):
        problem = (
            "SAM reads precipitable water from the last column named 'Pwater', 'Precipitable "
            "Water', 'Precipitation' or 'Rainfall'. In this file that column is not precipitable "
            "water in cm, so the gain is wrong"
        )
    else:
        return site_water
    warn(
        "yield-program-limit",
        weather.source,
        f"do not use the first-solar coefficients with this file. {problem}. Use the monthly "
        "values, or export with `form='pvspec'`, `form='sapm'` or `series=`",
    )
    return site_water


def clearsky_ghi(weather: SiteData, files: Sequence[Input], conditions: pd.DataFrame) -> pd.Series:
    """Return the clear-sky GHI (W/m²) that SAM uses at each time step.

    SAM uses the file's values if it has clear-sky GHI, DNI and DHI. Otherwise it uses Ineichen's
    model with a Linke turbidity of 1, which gives much more irradiance than any real sky.
    """
    column_names = {
        name: [f"clearsky {alias}" for alias in aliases]
        for name, aliases in _IRRADIANCE_COLUMN_NAMES.items()
    }
    from_file = {
        name: _read_sam_column(weather, files, names) for name, names in column_names.items()
    }
    steps = conditions.index
    pressure = weather.data.reindex(steps, columns=["pressure"])["pressure"]
    pressure = pressure.where(pressure > _MIN_PRESSURE, STANDARD_PRESSURE)
    airmass = np.minimum(column(conditions, "airmass_relative"), _MAX_AIRMASS)
    modelled = pvlib.clearsky.ineichen(
        conditions["apparent_zenith"],
        pvlib.atmosphere.get_absolute_airmass(airmass, pressure),
        linke_turbidity=1.0,
        altitude=max(weather.site.elevation, 0.0),
        dni_extra=pvlib.irradiance.get_extra_radiation(steps, solar_constant=1367, method="asce"),
        perez_enhancement=True,
    )["ghi"]
    if from_file["ghi"] is None or any(values is None for values in from_file.values()):
        return modelled
    return from_file["ghi"].reindex(steps).fillna(modelled)


def _read_sam_column(
    weather: SiteData, files: Sequence[Input], names: Collection[str]
) -> pd.Series | None:
    """Return the raw values, by time step, of the last column that has one of these names.

    Return None unless every file is a SAM CSV file with such a column.
    """
    times_by_file, parts = {record.source: record.times for record in weather.files}, []
    for file in files:
        if file.format.layout is not sam.layout:
            return None
        header = file.layout({}).header
        positions = [i for i, name in enumerate(header.names) if name.strip().lower() in names]
        if not positions:
            return None
        with collect_warnings():  # These warnings were given when the file was first read.
            frame = read_columns(file.table, header, {0: positions[-1]}, optional=[0]).frame
        times = times_by_file[file.name].dropna()
        values = frame.reindex(times.index, columns=[0])[0]
        parts.append(values.set_axis(pd.DatetimeIndex(times).tz_convert("UTC") + weather.shift))
    return pd.concat(parts).groupby(level=0).first()
