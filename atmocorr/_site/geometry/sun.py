"""Where the sun stands at a site, and where the surface faces."""

import numpy as np
import pandas as pd
import pvlib

from atmocorr._conditions import calendar
from atmocorr._conditions.calendar import Dates
from atmocorr._conditions.columns import Array, Mask, pressure_at
from atmocorr._conditions.planes import Plane
from atmocorr._conditions.site import Site, solar_position
from atmocorr._errors import InputError
from atmocorr._site.geometry.installation import Installation


def daylight_hours(dates: Dates, site: Site) -> Array:
    """Return the length of each day."""
    declination = pvlib.solarposition.declination_spencer71(calendar.day_of_year(dates))
    cosine = -np.tan(np.radians(site.latitude)) * np.tan(declination)
    return np.arccos(np.clip(cosine, -1.0, 1.0)) * 24 / np.pi


def may_be_risen(dates: Dates, mean_solar_hours: Array, site: Site) -> Mask:
    """Return (dates x hours), False where the sun is surely down, and not worth working out."""
    declination = pvlib.solarposition.declination_spencer71(calendar.day_of_year(dates))
    zenith = pvlib.solarposition.solar_zenith_analytical(
        np.radians(site.latitude), np.radians(15 * (mean_solar_hours - 12)), declination[:, None]
    )
    return ~(np.degrees(zenith) > 96.5)  # The equation of time is worth 4 degrees.


def risen_sun(times: pd.DatetimeIndex, site: Site) -> pd.DataFrame:
    """Return ``apparent_zenith`` and ``azimuth`` at those times when the sun is up."""
    sun = solar_position(times, site)
    sun = sun[sun["apparent_zenith"] < 90.0]
    if sun.empty:
        raise InputError(
            f"{site.name}: the sun never rises at latitude {site.latitude:g}, longitude "
            f"{site.longitude:g} at these times; check the position and the time zone"
        )
    return sun


def oriented(
    conditions: pd.DataFrame, sun: pd.DataFrame, site: Site, installation: Installation
) -> pd.DataFrame:
    """Return the conditions with the sun, the surface, the ground and, if unknown, the pressure."""
    zenith, azimuth = sun["apparent_zenith"].to_numpy(), sun["azimuth"].to_numpy()
    standard = pressure_at(site.elevation)
    conditions = conditions.assign(
        apparent_zenith=zenith,
        airmass_relative=pvlib.atmosphere.get_relative_airmass(zenith),
        pressure=conditions["pressure"].fillna(standard) if "pressure" in conditions else standard,
    )
    conditions = installation.grounds.at_site(conditions, installation.plane)
    if installation.plane is not Plane.TILTED:
        return conditions
    tilt, facing = installation.mounting.orientation(zenith, azimuth)
    return conditions.assign(surface_tilt=tilt, relative_azimuth=azimuth_from_sun(facing, azimuth))


def azimuth_from_sun(surface_azimuth: Array, solar_azimuth: Array) -> Array:
    """Return ``relative_azimuth``: 0 facing the sun, 180 facing away."""
    return np.abs((surface_azimuth - solar_azimuth + 180.0) % 360.0 - 180.0)
