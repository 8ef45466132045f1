"""Simulated weather for eight climates, used to fit the forms that have cloud terms.

The parameters are round values that are typical of each climate. No site's weather data were used.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
import pvlib

from atmocorr._conditions.columns import SURROUNDINGS, Array, column
from atmocorr._conditions.planes import Plane
from atmocorr._conditions.site import Site
from atmocorr._engines.protocol import Engine
from atmocorr._models.simulated import irradiance
from atmocorr._spectra.grounds import ALBEDO_LEVELS, Grounds, LandCover, broadband_albedo
from atmocorr._spectra.land_cover import cell_at

DATA_DESCRIPTION = "simulated weather with clouds for eight climates, from desert to tropics"
SAMPLE_DIMENSIONS = 14


class _Climate(NamedTuple):
    latitude: float
    longitude: float  # Of a place whose land cover is typical of the climate.
    elevation: float  # m
    winter_water: float  # The median precipitable water, in cm.
    summer_water: float
    aod500: float  # The median AOD at 500 nm.
    alpha: float
    albedo: float
    clear: float  # The fraction of time with a clear sky.
    overcast: float  # The fraction of time with an overcast sky. The rest has broken cloud.
    snow: float = 0.0  # The fraction of midwinter days with snow on the ground.


_CLIMATES = {
    "dusty desert": _Climate(24, 45, 300, 1.2, 2.2, 0.25, 0.5, 0.32, 0.75, 0.05),
    "high desert": _Climate(32, -107, 1800, 0.4, 1.3, 0.05, 1.1, 0.24, 0.70, 0.08, 0.4),
    "mediterranean": _Climate(38, -4, 200, 1.2, 2.5, 0.12, 1.2, 0.18, 0.55, 0.17),
    "continental": _Climate(44, -90, 400, 0.6, 2.6, 0.11, 1.4, 0.19, 0.35, 0.33, 0.9),
    "maritime": _Climate(52, 10, 50, 0.9, 2.3, 0.11, 1.2, 0.19, 0.20, 0.42, 0.15),
    "humid subtropics": _Climate(30, -84, 100, 1.7, 4.2, 0.12, 1.3, 0.16, 0.40, 0.22),
    "hazy monsoon": _Climate(22, 79, 300, 1.6, 4.8, 0.45, 1.1, 0.18, 0.45, 0.22),
    "wet tropics": _Climate(6, -2, 100, 4.3, 5.2, 0.18, 1.2, 0.14, 0.17, 0.30),
}
# The (minimum, maximum) fraction of the intercepted light that a cloud transmits as diffuse light.
_OVERCAST_TRANSMITTANCE, _BROKEN_CLOUD_TRANSMITTANCE = (0.05, 0.6), (0.35, 0.8)
# As (quantiles, values): the albedo of snow, and that of bare ground relative to its typical value.
_SNOW_ALBEDO = (0, 0.1, 0.95, 1), (0.45, 0.6, 0.85, 0.98)
_BARE_GROUND_ALBEDO_RATIO = (0, 0.02, 1), (0, 0.75, 1.25)


def climate_conditions(
    points: Array, plane: Plane, engine: Engine, grounds: Grounds, *, land_cover: bool
) -> pd.DataFrame:
    """Return one row of conditions for each point of `SAMPLE_DIMENSIONS` numbers between 0 and 1.

    Two thirds of the tilted planes are single-axis trackers. The others face the equator, with a
    tilt of up to 35 degrees. With ``land_cover``, the surroundings come from the map as at a site,
    so snow covers only a part of them.
    """
    from scipy.special import ndtri

    climate_choice, season, time, sky, beam, depth, mount, cover, ground, *rest = points.T
    latitude_z, elevation_z, water_z, aod_z, alpha_z = np.clip(ndtri(rest), -3, 3)
    table = pd.DataFrame(_CLIMATES.values())
    climate_number = (climate_choice * len(table)).astype(int)
    climate = table.iloc[climate_number].reset_index(drop=True)
    latitude, day = (climate["latitude"] + 3 * latitude_z).to_numpy(), 1 + 364 * season
    summer = (1 - np.cos(2 * np.pi * (day - 20) / 365)) / 2
    median_water = climate["winter_water"] ** (1 - summer) * climate["summer_water"] ** summer
    snowy = cover < climate["snow"] * (1 - 2 * summer)
    conditions = solar_geometry(np.radians(latitude), day, time).assign(
        # Precipitable water varies relatively less from day to day in humid climates.
        precipitable_water=median_water * np.exp(water_z * 0.4 / (1 + median_water / 2)),
        aod500=climate["aod500"] * np.exp(0.6 * aod_z),
        alpha=climate["alpha"] + 0.25 * alpha_z,
        pressure=pvlib.atmosphere.alt2pres(climate["elevation"] * (1 + elevation_z / 3)),
        albedo=np.where(
            snowy,
            np.interp(ground, *_SNOW_ALBEDO),
            climate["albedo"] * np.interp(ground, *_BARE_GROUND_ALBEDO_RATIO),
        ),
    )
    conditions = _with_tracker_or_fixed_tilt(conditions, mount < 2 / 3)

    sunshine = np.select([sky < climate["clear"], sky > 1 - climate["overcast"]], [1.0, 0.0], beam)
    transmitted = np.where(
        sunshine > 0,
        *(
            np.interp(depth, (0, 1), limits)
            for limits in (_BROKEN_CLOUD_TRANSMITTANCE, _OVERCAST_TRANSMITTANCE)
        ),
    )
    if land_cover:
        codes, snow_free, regional = _surroundings(climate_number, column(conditions, "albedo"))
        # The transmittances apply to snow-free land. Reflections between snow and cloud raise them.
        cloud_albedo = 1 - transmitted
        transmitted *= (1 - snow_free * cloud_albedo) / (1 - regional * cloud_albedo)
    dni = sunshine * irradiance(engine, conditions, Plane.DIRECT)
    ghi = (sunshine + (1 - sunshine) * transmitted) * irradiance(
        engine, conditions, Plane.HORIZONTAL
    )
    dhi = ghi - dni * np.cos(np.radians(column(conditions, "apparent_zenith")))
    conditions = grounds.apply_to_site(conditions.assign(dni=dni, dhi=dhi, ghi=ghi), plane)
    if land_cover:
        conditions[SURROUNDINGS] = codes
    return conditions if plane is Plane.TILTED else conditions.drop(columns=[*Plane.TILTED.inputs])


def _surroundings(climate_number: np.ndarray, albedo: Array) -> Array:
    """Return each row's land-cover code, its snow-free albedo, and its albedo with any snow."""
    values = np.empty((3, len(albedo)))
    for number, climate in enumerate(_CLIMATES.values()):
        cover = LandCover(cell=cell_at(Site("", climate.latitude, climate.longitude, 0)))
        rows = climate_number == number
        values[0, rows], values[1, rows] = cover.code, broadband_albedo(cover.reflectance)
        values[2, rows] = np.interp(albedo[rows], ALBEDO_LEVELS, broadband_albedo(cover.at_levels))
    return values


def solar_geometry(latitude: Array, day: Array, time: Array) -> pd.DataFrame:
    """Return the solar zenith and the orientation of a plane at latitude tilt.

    ``latitude`` is in radians. ``time`` runs from 0 at solar noon to 1 at sunset.
    """
    declination = pvlib.solarposition.declination_spencer71(day)
    hour_angle = time * np.arccos(np.clip(-np.tan(latitude) * np.tan(declination), -1, 1))
    zenith = pvlib.solarposition.solar_zenith_analytical(latitude, hour_angle, declination)
    azimuth = pvlib.solarposition.solar_azimuth_analytical(
        latitude, hour_angle, declination, zenith
    )
    return pd.DataFrame(
        {
            "apparent_zenith": np.minimum(np.degrees(zenith), 90.0),
            "surface_tilt": np.degrees(latitude),
            "relative_azimuth": np.degrees(azimuth) - 180,
        }
    )


def _with_tracker_or_fixed_tilt(conditions: pd.DataFrame, is_tracker: np.ndarray) -> pd.DataFrame:
    azimuth = conditions["relative_azimuth"] + 180
    tracker = pvlib.tracking.singleaxis(conditions["apparent_zenith"], azimuth, max_angle=60)
    tracker = tracker.fillna(0.0)
    return conditions.assign(
        surface_tilt=tracker["surface_tilt"].where(
            is_tracker, conditions["surface_tilt"].clip(0, 35)
        ),
        relative_azimuth=tracker["surface_azimuth"].where(is_tracker, 180.0) - azimuth,
    )
