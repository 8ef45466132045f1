"""Precipitable water from surface air, by Gueymard's (1994) formula, and its limit at a site.

``air`` has the columns ``temp_air``, ``relative_humidity`` and ``temp_dew``, which may be NaN.
"""

import numpy as np
import pandas as pd
import pvlib

from atmocorr._conditions.calendar import Dates
from atmocorr._conditions.site import Site

# Precipitable water above this multiple of `max_plausible_water` is rejected.
WATER_ERROR_FACTOR = 1.3
# The dew point is assumed to be this far below the day's minimum air temperature.
_DEW_POINT_DEPRESSION_K = 2.0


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


def max_plausible_water(site: Site) -> float:
    """Return an upper limit in cm for sustained precipitable water at a site.

    The limit is above the values of a monsoon or a polar summer.
    """
    at_sea_level = np.interp(abs(site.latitude), [40.0, 80.0], [7.0, 3.0])
    return float(at_sea_level * np.exp(-max(site.elevation, 0.0) / 3500.0))
