"""Estimate AOD and precipitable water for a weather file that does not contain them."""

import numpy as np
import pandas as pd
import pvlib

from atmocorr._conditions import calendar
from atmocorr._conditions.columns import WATER, Array, column
from atmocorr._conditions.planes import Plane
from atmocorr._conditions.site import Site
from atmocorr._conditions.site_data import Origin, SiteData
from atmocorr._engines import load_engine
from atmocorr._models.simulated import irradiance

# ln(DNI) is nearly linear in AOD between these values.
_AOD_NODES = np.array([0.0, 0.05, 0.15, 0.4, 1.0, 2.5, 5.0])
# With a lower sun, DNI depends more on horizon shading and clock errors than on the atmosphere.
_MAX_AIRMASS = 4.0
# This quantile of the apparent AOD represents a cloudless sky. The minimum would be too noisy.
_CLOUDLESS_QUANTILE = 0.1
_MAX_CLOUDLESS_AOD = 2.0
# The dew point is assumed to be this far below the day's minimum air temperature.
_DEW_POINT_DEPRESSION_K = 2.0


def estimate_precipitable_water(weather: SiteData) -> tuple[pd.Series, Origin] | None:
    """Estimate precipitable water in cm with Gueymard's (1994) formula, and return its origin.

    The estimate uses the relative humidity, the dew point, or only the air temperature. The result
    is None if there is no air temperature.
    """
    if not weather.has("temp_air"):
        return None
    data = weather.data.reindex(columns=["temp_air", "relative_humidity", "temp_dew"])
    temp_air = data["temp_air"]
    humidity = data["relative_humidity"].where(data["relative_humidity"] > 0)
    humidity = humidity.fillna(pvlib.atmosphere.rh_from_tdew(temp_air, data["temp_dew"]))
    origin = Origin(weather.source, "temperature and humidity", "estimate")
    if humidity.isna().all():
        dew_point = temp_air.groupby(weather.days).transform("min") - _DEW_POINT_DEPRESSION_K
        humidity = pvlib.atmosphere.rh_from_tdew(temp_air, dew_point)
        origin = Origin(weather.source, "air temperature only", "rough estimate")
    return pvlib.atmosphere.gueymard94_pw(temp_air, humidity.clip(upper=100.0)), origin


def aod_from_turbidity(conditions: pd.DataFrame, site: Site) -> Array:
    """Estimate AOD at 500 nm from pvlib's monthly Linke turbidity and the precipitable water.

    Kasten's (1996) formula is linear in the broadband AOD, which is taken as the AOD at 700 nm.
    """
    times = conditions.index
    turbidity = pvlib.clearsky.lookup_linke_turbidity(times, site.latitude, site.longitude)
    water = conditions[WATER].groupby(times.month).transform("mean").to_numpy()
    clean, hazy = (pvlib.atmosphere.kasten96_lt(2.0, water, depth) for depth in (0.0, 1.0))
    broadband = (turbidity.to_numpy() - clean) / (hazy - clean)
    return np.maximum(broadband * (700 / 500) ** column(conditions, "alpha"), 0.01)


def aod_from_dni(conditions: pd.DataFrame, dni: Array, site: Site) -> Array:
    """Estimate AOD at 500 nm for each time step from the DNI of the same day.

    ``dni`` is in W/m2 at one astronomical unit. Clouds only reduce DNI, so the clearest time steps
    of a day give its AOD. That value is accepted if it is near the monthly AOD, or if the
    attenuation is steady, which indicates haze and not cloud. Any other day is treated as cloudy
    and uses the monthly AOD.

    The monthly AOD is the mean of two estimates: one from the month's clearest time steps, which is
    biased low, and one from the Linke turbidity.
    """
    apparent_aod = pd.Series(_clear_sky_aod_for_dni(conditions, dni))
    apparent_aod = apparent_aod.where(column(conditions, "airmass_relative") < _MAX_AIRMASS)
    days = calendar.solar_day(conditions.index, site.longitude)
    months, linke_aod = calendar.month_of(days), aod_from_turbidity(conditions, site)

    def quantile(groups: np.ndarray, share: float) -> Array:
        return apparent_aod.groupby(groups).quantile(share).reindex(groups).to_numpy()

    monthly_clearest = quantile(months, _CLOUDLESS_QUANTILE)
    monthly_aod = np.where(
        monthly_clearest < _MAX_CLOUDLESS_AOD, (monthly_clearest + linke_aod) / 2, linke_aod
    )
    clearest, typical = quantile(days, _CLOUDLESS_QUANTILE), quantile(days, 0.6)
    steady = (typical < 1.3 * clearest + 0.03) & (clearest < _MAX_CLOUDLESS_AOD)
    return np.where(steady | (clearest < 2 * monthly_aod + 0.05), clearest, monthly_aod)


def _clear_sky_aod_for_dni(conditions: pd.DataFrame, dni: Array) -> Array:
    """Return the AOD at 500 nm at which a cloudless sky would give each time step's DNI."""
    beams = [
        irradiance(load_engine(), conditions.assign(aod500=aod), Plane.DIRECT) for aod in _AOD_NODES
    ]
    attenuation = -np.log(np.maximum(beams, 1e-9))
    measured = -np.log(np.maximum(dni, 1e-3))
    shares = (measured - attenuation[:-1]) / np.maximum(np.diff(attenuation, axis=0), 1e-9)
    return np.diff(_AOD_NODES) @ np.clip(shares, 0.0, 1.0)
