"""Simulated weather from desert to tropics, on which the forms that know clouds are fitted.

The figures are round ones for each kind of climate. No site's record went into them.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
import pvlib

from atmocorr._conditions.columns import Array, column
from atmocorr._conditions.planes import Plane
from atmocorr._engines.protocol import Engine
from atmocorr._models.simulated import irradiance

DATA = "eight climates from desert to tropics, with their clouds, simulated"
DIMENSIONS = 14


class _Climate(NamedTuple):
    latitude: float
    elevation: float  # m
    winter_water: float  # The medians, in cm.
    summer_water: float
    aod500: float  # The median.
    alpha: float
    albedo: float
    clear: float  # The shares of the time; the rest has broken cloud.
    overcast: float
    snow: float = 0.0  # The share of midwinter's days on which it lies.


_CLIMATES = {
    "dusty desert": _Climate(24, 300, 1.2, 2.2, 0.25, 0.5, 0.32, 0.75, 0.05),
    "high desert": _Climate(32, 1800, 0.4, 1.3, 0.05, 1.1, 0.24, 0.70, 0.08, 0.4),
    "mediterranean": _Climate(38, 200, 1.2, 2.5, 0.12, 1.2, 0.18, 0.55, 0.17),
    "continental": _Climate(44, 400, 0.6, 2.6, 0.11, 1.4, 0.19, 0.35, 0.33, 0.9),
    "maritime": _Climate(52, 50, 0.9, 2.3, 0.11, 1.2, 0.19, 0.20, 0.42, 0.15),
    "humid subtropics": _Climate(30, 100, 1.7, 4.2, 0.12, 1.3, 0.16, 0.40, 0.22),
    "hazy monsoon": _Climate(22, 300, 1.6, 4.8, 0.45, 1.1, 0.18, 0.45, 0.22),
    "wet tropics": _Climate(6, 100, 4.3, 5.2, 0.18, 1.2, 0.14, 0.17, 0.30),
}
# Of the light that a cloud takes, the share that it passes on, diffused: least and most.
_OVERCAST, _BROKEN = (0.05, 0.6), (0.35, 0.8)
# By quantile: the albedo of snow, and that of bare ground over its usual one.
_SNOW = (0, 0.1, 0.95, 1), (0.45, 0.6, 0.85, 0.98)
_BARE = (0, 0.02, 1), (0, 0.75, 1.25)


def climate_conditions(points: Array, plane: Plane, engine: Engine) -> pd.DataFrame:
    """Return an instant for each row of `DIMENSIONS` numbers between 0 and 1.

    Two tilted planes in three are trackers. The rest face the equator, at up to 35 degrees.
    """
    from scipy.special import ndtri

    which, season, time, sky, beam, depth, mount, cover, ground, *rest = points.T
    north, height, water, haze, size = np.clip(ndtri(rest), -3, 3)
    table = pd.DataFrame(_CLIMATES.values())
    own = table.iloc[(which * len(table)).astype(int)].reset_index(drop=True)
    latitude, day = (own["latitude"] + 3 * north).to_numpy(), 1 + 364 * season
    summer = (1 - np.cos(2 * np.pi * (day - 20) / 365)) / 2
    usual_water = own["winter_water"] ** (1 - summer) * own["summer_water"] ** summer
    snowy = cover < own["snow"] * (1 - 2 * summer)
    conditions = sun_at(np.radians(latitude), day, time).assign(
        # The wetter the air, the less it changes from day to day.
        precipitable_water=usual_water * np.exp(water * 0.4 / (1 + usual_water / 2)),
        aod500=own["aod500"] * np.exp(0.6 * haze),
        alpha=own["alpha"] + 0.25 * size,
        pressure=pvlib.atmosphere.alt2pres(own["elevation"] * (1 + height / 3)),
        albedo=np.where(
            snowy, np.interp(ground, *_SNOW), own["albedo"] * np.interp(ground, *_BARE)
        ),
    )
    conditions = _mounted(conditions, mount < 2 / 3)

    sunshine = np.select([sky < own["clear"], sky > 1 - own["overcast"]], [1.0, 0.0], beam)
    passed = np.where(sunshine > 0, *(np.interp(depth, (0, 1), e) for e in (_BROKEN, _OVERCAST)))
    dni = sunshine * irradiance(engine, conditions, Plane.DIRECT)
    ghi = (sunshine + (1 - sunshine) * passed) * irradiance(engine, conditions, Plane.HORIZONTAL)
    dhi = ghi - dni * np.cos(np.radians(column(conditions, "apparent_zenith")))
    conditions = conditions.assign(dni=dni, dhi=dhi, ghi=ghi)
    return conditions if plane is Plane.TILTED else conditions.drop(columns=[*Plane.TILTED.inputs])


def sun_at(latitude: Array, day: Array, time: Array) -> pd.DataFrame:
    """Return the geometry at latitude tilt, at a ``time`` from 0 at noon to 1 at sunset."""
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


def _mounted(conditions: pd.DataFrame, tracks: np.ndarray) -> pd.DataFrame:
    azimuth = conditions["relative_azimuth"] + 180
    tracker = pvlib.tracking.singleaxis(conditions["apparent_zenith"], azimuth, max_angle=60)
    tracker = tracker.fillna(0.0)
    return conditions.assign(
        surface_tilt=tracker["surface_tilt"].where(tracks, conditions["surface_tilt"].clip(0, 35)),
        relative_azimuth=tracker["surface_azimuth"].where(tracks, 180.0) - azimuth,
    )
