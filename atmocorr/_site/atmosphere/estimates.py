"""Aerosol and water for a weather file that has none, from what it does have."""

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

_DEPTHS = np.array([0.0, 0.05, 0.15, 0.4, 1.0, 2.5, 5.0])  # ln DNI is nearly straight between them.
_HIGH_SUN = 4.0  # Air mass. Lower, the beam says more of the horizon and the clock than of the air.
_CLEAREST = 0.1  # The quantile that stands for no cloud. The least value would be the noisiest.
_THICKEST_HAZE = 2.0
_NIGHT_DEFICIT = 2.0  # Kelvin by which the dew point is taken to lie under the day's coldest air.


def water_from_air(weather: SiteData) -> tuple[pd.Series, Origin] | None:
    """Return Gueymard's (1994) water, from the humidity, the dew point or the temperature alone."""
    if not weather.has("temp_air"):
        return None
    data = weather.data.reindex(columns=["temp_air", "relative_humidity", "temp_dew"])
    air = data["temp_air"]
    humidity = data["relative_humidity"].where(data["relative_humidity"] > 0)
    humidity = humidity.fillna(pvlib.atmosphere.rh_from_tdew(air, data["temp_dew"]))
    origin = Origin(weather.source, "temperature and humidity", "estimate")
    if humidity.isna().all():
        dew_point = air.groupby(weather.days).transform("min") - _NIGHT_DEFICIT
        humidity = pvlib.atmosphere.rh_from_tdew(air, dew_point)
        origin = Origin(weather.source, "temperature alone", "rough estimate")
    return pvlib.atmosphere.gueymard94_pw(air, humidity.clip(upper=100.0)), origin


def aod_from_turbidity(conditions: pd.DataFrame, site: Site) -> Array:
    """Return the AOD at 500 nm that pvlib's monthly Linke turbidity leaves beside the water.

    Kasten's (1996) formula is straight in the broadband depth, which is that at 700 nm.
    """
    times = conditions.index
    turbidity = pvlib.clearsky.lookup_linke_turbidity(times, site.latitude, site.longitude)
    water = conditions[WATER].groupby(times.month).transform("mean").to_numpy()
    clean, hazy = (pvlib.atmosphere.kasten96_lt(2.0, water, depth) for depth in (0.0, 1.0))
    broadband = (turbidity.to_numpy() - clean) / (hazy - clean)
    return np.maximum(broadband * (700 / 500) ** column(conditions, "alpha"), 0.01)


def aod_from_beam(conditions: pd.DataFrame, dni: Array, site: Site) -> Array:
    """Return each step's AOD at 500 nm from its day's DNI, at one astronomical unit.

    Cloud only dims the beam, so a day's clearest steps give its AOD. They count if they are near
    the month's level, or if the dimming is as steady as haze is and cloud is not. Any other day is
    taken as cloudy, and gets that level: the mean of what the month's clearest steps give, which
    reads low, and of what the Linke turbidity does.
    """
    allowed = pd.Series(_allowed_by_beam(conditions, dni))
    allowed = allowed.where(column(conditions, "airmass_relative") < _HIGH_SUN)
    days = calendar.solar_day(conditions.index, site.longitude)
    months, climate = calendar.month_of(days), aod_from_turbidity(conditions, site)

    def quantile(groups: np.ndarray, share: float) -> Array:
        return allowed.groupby(groups).quantile(share).reindex(groups).to_numpy()

    of_month = quantile(months, _CLEAREST)
    level = np.where(of_month < _THICKEST_HAZE, (of_month + climate) / 2, climate)
    clearest, usual = quantile(days, _CLEAREST), quantile(days, 0.6)
    steady = (usual < 1.3 * clearest + 0.03) & (clearest < _THICKEST_HAZE)
    return np.where(steady | (clearest < 2 * level + 0.05), clearest, level)


def _allowed_by_beam(conditions: pd.DataFrame, dni: Array) -> Array:
    """Return the AOD under which a cloudless sky would give each step's DNI."""
    beams = [irradiance(load_engine(), conditions.assign(aod500=d), Plane.DIRECT) for d in _DEPTHS]
    dimming = -np.log(np.maximum(beams, 1e-9))
    measured = -np.log(np.maximum(dni, 1e-3))
    shares = (measured - dimming[:-1]) / np.maximum(np.diff(dimming, axis=0), 1e-9)
    return np.diff(_DEPTHS) @ np.clip(shares, 0.0, 1.0)
