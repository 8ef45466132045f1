"""A site's position, distances between sites, and the solar position at a site."""

from dataclasses import dataclass

import numpy as np
import numpy.typing as npt
import pandas as pd
import pvlib

from atmocorr._conditions.columns import Array, pressure_at
from atmocorr._errors import InputError

POSITION = ("latitude", "longitude", "elevation")
SAME_PLACE_KM = 30.0
_RANGES = {"latitude": (-90.0, 90.0), "longitude": (-180.0, 360.0), "elevation": (-500.0, 9000.0)}
_EARTH_RADIUS_KM = 6371.0


@dataclass(frozen=True)
class Site:
    """A named position, in degrees north, degrees east and metres above sea level."""

    name: str
    latitude: float
    longitude: float
    elevation: float

    @property
    def position(self) -> str:
        return f"{self.latitude:g}, {self.longitude:g}, {self.elevation:g} m"


def site_key(name: str) -> str:
    """Return a site name for comparison: in lower case, with underscores in place of spaces."""
    return str(name).strip().casefold().replace(" ", "_")


def check_position(name: str, value: object, source: str = "") -> float:
    """Return a latitude, longitude or elevation as a float.

    Raise InputError if it is out of range. A longitude above 180 degrees is converted to a negative
    one.
    """
    low, high = _RANGES[name]
    try:
        number = float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        number = np.nan
    if not low <= number <= high:
        subject = f"{source}: {name}" if source else f"`{name}=`"
        hint = ". A spreadsheet may have removed its decimal point" if abs(number) > 10_000 else ""
        raise InputError(
            f"{subject} must be between {low:g} and {high:g}, not {value}{hint}",
            code="invalid-value" if source else "invalid-option",
        )
    return number - 360.0 if name == "longitude" and number > 180.0 else number


def distance_km(site: Site, latitude: npt.ArrayLike, longitude: npt.ArrayLike) -> Array:
    """Return the great-circle distance in km from a site to positions in degrees north and east."""
    here, there = np.radians(site.latitude), np.radians(latitude)
    east = np.radians(longitude) - np.radians(site.longitude)
    haversine = (
        np.sin((there - here) / 2) ** 2 + np.cos(here) * np.cos(there) * np.sin(east / 2) ** 2
    )
    return 2 * _EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.clip(haversine, 0.0, 1.0)))


def solar_position(times: pd.DatetimeIndex, site: Site) -> pd.DataFrame:
    """Return the sun's ``apparent_zenith`` and ``azimuth`` in degrees."""
    # This algorithm is within 0.01 degrees of pvlib's default, and ten times faster.
    sun = pvlib.solarposition.ephemeris(
        times, site.latitude, site.longitude, pressure=pressure_at(site.elevation)
    )
    return sun[["apparent_zenith", "azimuth"]]


def solar_zenith(times: pd.DatetimeIndex, site: Site) -> Array:
    """Return the sun's apparent zenith angle in degrees."""
    return solar_position(times, site)["apparent_zenith"].to_numpy(dtype=float)
