"""What measured irradiance adds to an atmosphere: the clouds and the energy weights."""

import numpy as np
import pandas as pd
import pvlib

from atmocorr._conditions.columns import IRRADIANCE, Array, column
from atmocorr._conditions.site import Site, distance_km
from atmocorr._errors import warn
from atmocorr._site.geometry.mountings import Mounting
from atmocorr._spectra.grounds import ground_albedo

_FAR_KM = 100.0
_MUCH_HIGHER_M = 300.0
# What a weather file knows better than a sun photometer some way off.
LOCAL = ("pressure", "albedo")


def measured_conditions(atmosphere: pd.DataFrame, measured: pd.DataFrame) -> pd.DataFrame:
    """Return an atmosphere with the measured irradiance, scaled to one astronomical unit."""
    nearness = pvlib.irradiance.get_extra_radiation(measured.index, solar_constant=1.0)
    light = {name: measured[name].clip(lower=0.0) / nearness for name in IRRADIANCE}
    local = {name: measured[name] for name in LOCAL if name in measured}
    return atmosphere.assign(**local, **light)


def plane_irradiance(measured: pd.DataFrame, conditions: pd.DataFrame, mounting: Mounting) -> Array:
    """Return the measured irradiance on the plane, transposed as pvlib's ModelChain does."""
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
    """Tell whether a station's days may stand for a site's."""
    distance = distance_km(station, site.latitude, site.longitude)
    return bool(distance <= _FAR_KM and abs(station.elevation - site.elevation) <= _MUCH_HIGHER_M)


def check_distance(station: Site, site: Site) -> None:
    """Point out an atmosphere that was observed far from the site, or far above or below it."""
    distance = distance_km(station, site.latitude, site.longitude)
    height = station.elevation - site.elevation
    if distance > _FAR_KM:
        warn(
            "doubtful",
            "",
            f"{station.name} is {distance:,.0f} km away from the site: its aerosol and water may "
            "not hold there",
        )
    if abs(height) > _MUCH_HIGHER_M:
        warn(
            "doubtful",
            "",
            f"{station.name} is {abs(height):,.0f} m {'higher' if height > 0 else 'lower'} than "
            "the site: aerosol and water thin with height, and are not adjusted",
        )
