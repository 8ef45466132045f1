"""The solar position at a site, and the orientation of the surface relative to the sun."""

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
from atmocorr._site.geometry.tracker_angles import measured_orientation
from atmocorr._spectra.suns import with_sun


def daylight_hours(dates: Dates, site: Site) -> Array:
    """Return the time from sunrise to sunset on each date, in hours."""
    declination = pvlib.solarposition.declination_spencer71(calendar.day_of_year(dates))
    cosine = -np.tan(np.radians(site.latitude)) * np.tan(declination)
    return np.arccos(np.clip(cosine, -1.0, 1.0)) * 24 / np.pi


def sun_may_be_up(dates: Dates, mean_solar_hours: Array, site: Site) -> Mask:
    """Return a (dates x hours) mask that is False where the sun is certainly below the horizon.

    This quick test avoids calculating the exact solar position at night.
    """
    declination = pvlib.solarposition.declination_spencer71(calendar.day_of_year(dates))
    zenith = pvlib.solarposition.solar_zenith_analytical(
        np.radians(site.latitude), np.radians(15 * (mean_solar_hours - 12)), declination[:, None]
    )
    # The margin covers the equation of time, which is up to 4 degrees.
    return ~(np.degrees(zenith) > 96.5)


def daylight_solar_position(times: pd.DatetimeIndex, site: Site) -> pd.DataFrame:
    """Return ``apparent_zenith`` and ``azimuth`` for the times when the sun is up."""
    sun = solar_position(times, site)
    sun = sun[sun["apparent_zenith"] < 90.0]
    if sun.empty:
        raise InputError(
            f"{site.name}: the sun is below the horizon at every timestamp, at latitude "
            f"{site.latitude:g} and longitude {site.longitude:g}. Check the position and the time "
            "zone",
            code="no-usable-data",
        )
    return sun


def with_geometry_and_ground(
    conditions: pd.DataFrame,
    sun: pd.DataFrame,
    site: Site,
    installation: Installation,
    rotation: Array | None = None,
) -> pd.DataFrame:
    """Add the solar position, air mass, orientation, ground, sun and any missing pressure.

    ``rotation`` is the measured angle of a single-axis tracker.
    """
    zenith, azimuth = sun["apparent_zenith"].to_numpy(), sun["azimuth"].to_numpy()
    standard_pressure = pressure_at(site.elevation)
    conditions = conditions.assign(
        apparent_zenith=zenith,
        airmass_relative=pvlib.atmosphere.get_relative_airmass(zenith),
        pressure=conditions["pressure"].fillna(standard_pressure)
        if "pressure" in conditions
        else standard_pressure,
    )
    conditions = installation.grounds.apply_to_site(conditions, installation.plane, site)
    conditions = with_sun(conditions, installation.sun)
    if installation.plane is not Plane.TILTED:
        return conditions
    tilt, surface_azimuth = measured_orientation(installation.mounting, zenith, azimuth, rotation)
    return conditions.assign(
        surface_tilt=tilt, relative_azimuth=azimuth_from_sun(surface_azimuth, azimuth)
    )


def azimuth_from_sun(surface_azimuth: Array, solar_azimuth: Array) -> Array:
    """Return ``relative_azimuth`` in degrees: 0 faces the sun, and 180 faces away from it."""
    return np.abs((surface_azimuth - solar_azimuth + 180.0) % 360.0 - 180.0)
