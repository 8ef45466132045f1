"""Add measured irradiance to an atmosphere, to model clouds and to weight the time steps."""

import numpy as np
import pandas as pd
import pvlib

from atmocorr._conditions.columns import IRRADIANCE, Array, column
from atmocorr._conditions.site import Site, distance_km
from atmocorr._errors import warn
from atmocorr._site.geometry.mountings import Mounting
from atmocorr._spectra.grounds import ground_albedo

_MAX_STATION_DISTANCE_KM = 100.0
_MAX_ELEVATION_DIFFERENCE_M = 300.0
# For these columns, the site's weather file is more accurate than a distant sun photometer.
_WEATHER_FILE_COLUMNS = ("pressure", "albedo")


def measured_conditions(atmosphere: pd.DataFrame, measured: pd.DataFrame) -> pd.DataFrame:
    """Return the atmosphere with the measured irradiance added, scaled to one astronomical unit."""
    earth_sun_distance_factor = pvlib.irradiance.get_extra_radiation(
        measured.index, solar_constant=1.0
    )
    irradiance = {
        name: measured[name].clip(lower=0.0) / earth_sun_distance_factor for name in IRRADIANCE
    }
    local = {name: measured[name] for name in _WEATHER_FILE_COLUMNS if name in measured}
    return atmosphere.assign(**local, **irradiance)


def plane_irradiance(measured: pd.DataFrame, conditions: pd.DataFrame, mounting: Mounting) -> Array:
    """Return the plane-of-array irradiance in W/m2, transposed as in pvlib's ModelChain."""
    dni, dhi, ghi = (column(measured, name) for name in IRRADIANCE)
    if not mounting.plane.sloped:
        return column(measured, mounting.plane.component)
    tilt, azimuth = mounting.plane.orientation(conditions)
    return pvlib.irradiance.get_total_irradiance(
        tilt,
        azimuth,
        column(conditions, "apparent_zenith"),
        np.zeros(len(conditions)),
        dni=dni,
        ghi=ghi,
        dhi=dhi,
        dni_extra=pvlib.irradiance.get_extra_radiation(measured.index).to_numpy(),
        albedo=ground_albedo(conditions),
        model="haydavies",
    )["poa_global"]


def is_near(station: Site, site: Site) -> bool:
    """Return True if a station is close enough in distance and elevation to represent the site."""
    distance = distance_km(station, site.latitude, site.longitude)
    return bool(
        distance <= _MAX_STATION_DISTANCE_KM
        and abs(station.elevation - site.elevation) <= _MAX_ELEVATION_DIFFERENCE_M
    )


def check_distance(station: Site, site: Site) -> None:
    """Warn if the station is far from the site, or at a very different elevation."""
    distance = distance_km(station, site.latitude, site.longitude)
    height = station.elevation - site.elevation
    if distance > _MAX_STATION_DISTANCE_KM:
        warn(
            "distant-station",
            "",
            f"the station {station.name} is {distance:,.0f} km from the site, so its AOD and "
            "precipitable water may not represent the site",
        )
    if abs(height) > _MAX_ELEVATION_DIFFERENCE_M:
        warn(
            "distant-station",
            "",
            f"the station {station.name} is {abs(height):,.0f} m "
            f"{'higher' if height > 0 else 'lower'} than the site. AOD and precipitable water "
            "decrease with elevation, but they were not corrected for this difference",
        )
