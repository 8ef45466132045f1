"""Precipitable water from surface air, by Gueymard's (1994) formula, and its limit at a site.

``air`` has the columns ``temp_air``, ``relative_humidity`` and ``temp_dew``, which may be NaN.
"""

import numpy as np
import pandas as pd
import pvlib

from atmocorr._conditions.calendar import Dates, day_of_year
from atmocorr._conditions.columns import Array
from atmocorr._conditions.site import Site

# Precipitable water above this multiple of `max_plausible_water` is rejected.
WATER_ERROR_FACTOR = 1.3
# The dew point is assumed to be this far below the day's minimum air temperature.
_DEW_POINT_DEPRESSION_K = 2.0
# The precipitable water in cm of the AFGL tropical, midlatitude and subarctic atmospheres (Anderson
# et al. 1986), and their latitudes.
_LATITUDES = (15.0, 45.0, 60.0)
_SUMMER_WATER, _WINTER_WATER = (4.12, 2.92, 2.08), (4.12, 0.85, 0.42)
_NORTHERN_MIDSUMMER_DAY = 200
_SCALE_HEIGHT_M = 2000.0


def water_from_humidity(air: pd.DataFrame) -> pd.Series:
    """Return precipitable water in cm from the relative humidity, or else from the dew point."""
    humidity = air["relative_humidity"].where(air["relative_humidity"] > 0)
    from_dew_point = pvlib.atmosphere.rh_from_tdew(air["temp_air"], air["temp_dew"])
    humidity = humidity.mask(humidity.isna().to_numpy(), from_dew_point.to_numpy())
    return pvlib.atmosphere.gueymard94_pw(air["temp_air"], humidity.clip(upper=100.0))


def water_from_temperature(air: pd.DataFrame, days: Dates) -> pd.Series:
    """Return precipitable water in cm from the air temperature alone. It is too high in deserts."""
    dew_point = air["temp_air"].groupby(days).transform("min") - _DEW_POINT_DEPRESSION_K
    return water_from_humidity(air.assign(relative_humidity=np.nan, temp_dew=dew_point.to_numpy()))


def water_from_position(days: Dates, site: Site) -> Array:
    """Return typical precipitable water in cm for the latitude, season and elevation."""
    summer, winter = (
        np.interp(abs(site.latitude), _LATITUDES, water) for water in (_SUMMER_WATER, _WINTER_WATER)
    )
    season = np.cos(2 * np.pi * (day_of_year(days) - _NORTHERN_MIDSUMMER_DAY) / 365)
    summer_share = (1 + np.sign(site.latitude) * season) / 2
    at_sea_level = winter * (summer / winter) ** summer_share
    return at_sea_level * np.exp(-max(site.elevation, 0.0) / _SCALE_HEIGHT_M)


def max_plausible_water(site: Site) -> float:
    """Return an upper limit in cm for sustained precipitable water at a site.

    The limit is above the values of a monsoon or a polar summer.
    """
    at_sea_level = np.interp(abs(site.latitude), [40.0, 80.0], [7.0, 3.0])
    return float(at_sea_level * np.exp(-max(site.elevation, 0.0) / 3500.0))
