"""What SAM reads in a weather file, after SSC's lib_weatherfile.cpp and lib_irradproc.cpp."""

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

_WATER = ("pwater", "precipitable water", "precipitation", "rainfall")
_CLEAR = {
    "ghi": ("ghi", "gh", "global horizontal", "global horizontal irradiance"),
    "dni": ("dni", "dn", "direct normal", "direct normal irradiance", "direct (beam) irradiance"),
    "dhi": ("dhi", "df", "diffuse horizontal", "diffuse horizontal irradiance"),
}
_LEAST_PRESSURE = 80_000.0  # Below it, SAM takes that of sea level.
_LARGEST_AIRMASS = 15.25


def water(weather: SiteData | None, files: Sequence[Input]) -> pd.Series | None:
    """Return the weather file's water, and tell if SAM will not read it as that."""
    if weather is None:
        return None
    own, read = weather.data.get(WATER), _column(weather, files, _WATER)
    if any(file.format.layout is tmy2.layout for file in files):
        fault = "SAM reads a TMY2 file's water in mm as cm, and gives a wrong gain"
    elif read is None:
        fault = "SAM stops, since only a SAM CSV file with a 'Pwater' column gives it water"
    elif own is None or not np.isclose(read.mean(), own.mean(), rtol=0.1):
        fault = (
            "the column that SAM takes for water (the last of 'Pwater', 'Precipitable Water', "
            "'Precipitation' and 'Rainfall') is not precipitable water in cm, so its gain is wrong"
        )
    else:
        return own
    warn(
        "doubtful",
        weather.source,
        f"do not use the first-solar coefficients with this file: {fault}. Use --form pvspec or "
        "sapm, the monthly values or --series",
    )
    return own


def clear_ghi(weather: SiteData, files: Sequence[Input], conditions: pd.DataFrame) -> pd.Series:
    """Return the file's clear sky if it has all three components, or else SAM's own.

    That is Ineichen's at a Linke turbidity of 1, which is far brighter than any real sky.
    """
    titles = {name: [f"clearsky {word}" for word in words] for name, words in _CLEAR.items()}
    read = {name: _column(weather, files, each) for name, each in titles.items()}
    steps = conditions.index
    pressure = weather.data.reindex(steps, columns=["pressure"])["pressure"]
    pressure = pressure.where(pressure > _LEAST_PRESSURE, STANDARD_PRESSURE)
    airmass = np.minimum(column(conditions, "airmass_relative"), _LARGEST_AIRMASS)
    own = pvlib.clearsky.ineichen(
        conditions["apparent_zenith"],
        pvlib.atmosphere.get_absolute_airmass(airmass, pressure),
        linke_turbidity=1.0,
        altitude=max(weather.site.elevation, 0.0),
        dni_extra=pvlib.irradiance.get_extra_radiation(steps, solar_constant=1367, method="asce"),
        perez_enhancement=True,
    )["ghi"]
    if read["ghi"] is None or any(each is None for each in read.values()):
        return own
    return read["ghi"].reindex(steps).fillna(own)


def _column(weather: SiteData, files: Sequence[Input], titles: Collection[str]) -> pd.Series | None:
    """Return the last column of SAM CSV files with one of these titles, as written, by step."""
    rows, parts = {each.source: each.times for each in weather.files}, []
    for file in files:
        if file.format.layout is not sam.layout:
            return None
        header = file.layout({}).header
        places = [i for i, title in enumerate(header.names) if title.strip().lower() in titles]
        if not places:
            return None
        with collect_warnings():  # The file's faults have been told.
            frame = read_columns(file.table, header, {0: places[-1]}, optional=[0]).frame
        times = rows[file.name].dropna()
        values = frame.reindex(times.index, columns=[0])[0]
        parts.append(values.set_axis(pd.DatetimeIndex(times).tz_convert("UTC") + weather.shift))
    return pd.concat(parts).groupby(level=0).first()
