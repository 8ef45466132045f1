"""Estimate AOD and precipitable water for a weather file that does not contain them."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pvlib

from atmocorr._conditions import calendar
from atmocorr._conditions.columns import QUANTITIES, WATER, Array, Mask, column
from atmocorr._conditions.planes import Plane
from atmocorr._conditions.site import Site
from atmocorr._conditions.site_data import Origin, SiteData
from atmocorr._conditions.water import (
    WATER_ERROR_FACTOR,
    max_plausible_water,
    water_from_humidity,
    water_from_position,
    water_from_temperature,
)
from atmocorr._engines import load_engine
from atmocorr._errors import counted, warn
from atmocorr._models.simulated import irradiance
from atmocorr._quality.air import SENSORS, TEMPERATURE

# ln(DNI) is nearly linear in AOD between these values.
_AOD_NODES = np.array([0.0, 0.05, 0.15, 0.4, 1.0, 2.5, 5.0])
# With a lower sun, DNI depends more on horizon shading and clock errors than on the atmosphere.
_MAX_AIRMASS = 4.0
# This quantile of the apparent AOD represents a cloudless sky. The minimum would be too noisy.
_CLOUDLESS_QUANTILE = 0.1
_MAX_CLOUDLESS_AOD = 2.0
_DAILY_RANGE_OF_A_DRY_CLIMATE_K = 12.0
# A mean over a longer time step can include both sunshine and cloud.
_MAX_STEP_THAT_RESOLVES_CLOUDS = pd.Timedelta(minutes=20)


def water_estimates(weather: SiteData) -> list[SiteData]:
    """Return records of estimated precipitable water in cm, the most accurate first.

    The first uses the humidity or the dew point. The second uses only the air temperature, and is
    scaled to agree with the first where both exist. The third uses only the position and the date,
    for a file whose temperature is constant. An empty record is omitted.
    """
    air = weather.data.reindex(columns=list(SENSORS))
    constant = weather.has_constant_temperature
    air[TEMPERATURE] = air[TEMPERATURE].mask(constant)
    typical = pd.Series(water_from_position(weather.days, weather.site), air.index).where(constant)
    position = Origin(weather.source, "the position and the season only", "estimate from position")
    from_humidity = _within_range(water_from_humidity(air), weather)
    from_temperature = water_from_temperature(air, weather.days)
    if from_humidity.notna().any():
        from_temperature *= (from_humidity / from_temperature).median()
    from_temperature = _within_range(from_temperature.where(from_humidity.isna()), weather)
    estimates = {
        Origin(weather.source, "temperature and humidity", "estimate"): from_humidity,
        _origin_without_humidity(weather, air, from_humidity): from_temperature,
        position: _within_range(typical, weather),
    }
    return [
        replace(weather, data=water.dropna().to_frame(WATER), origins={WATER: origin})
        for origin, water in estimates.items()
        if water.notna().any()
    ]


def _origin_without_humidity(
    weather: SiteData, air: pd.DataFrame, from_humidity: pd.Series
) -> Origin:
    """Return the origin of the estimate from temperature, which sets its uncertainty.

    In a dry climate, the night does not cool to the dew point. The estimate can then be twice too
    high, unless the humidity is known for long enough to scale it.
    """
    by_day = air[TEMPERATURE].groupby(weather.days)
    is_dry = (by_day.max() - by_day.min()).mean() > _DAILY_RANGE_OF_A_DRY_CLIMATE_K
    if is_dry and from_humidity.notna().mean() < 0.5:
        return Origin(weather.source, "air temperature only", "dry-climate estimate")
    return Origin(weather.source, "air temperature only", "rough estimate")


def _within_range(water: pd.Series, weather: SiteData) -> pd.Series:
    """Set the estimates to NaN that would be rejected in an option or in a file's column."""
    limit = min(QUANTITIES[WATER].high, WATER_ERROR_FACTOR * max_plausible_water(weather.site))
    if (too_high := water > limit).any():
        warn(
            "values-dropped",
            weather.source,
            f"the estimated precipitable water is above {limit:.1f} cm in "
            f"{counted(too_high.sum(), 'row')}, which is implausible at this site. These estimates "
            "are treated as missing. Check the air temperature, the humidity and the site's "
            "elevation",
        )
    return water.mask(too_high)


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


def aod_from_dni(
    conditions: pd.DataFrame, dni: Array, site: Site, step: pd.Timedelta
) -> tuple[Array, Mask]:
    """Estimate AOD at 500 nm for each time step from the DNI of the same day.

    ``dni`` is in W/m2 at one astronomical unit. Clouds only reduce DNI, so the clearest time steps
    of a day give its AOD. That value is accepted if it is near the monthly AOD, or if the
    attenuation is steady, which indicates haze and not cloud. Any other day is treated as cloudy
    and uses the monthly AOD.

    The monthly AOD is the mean of two estimates: one from the month's clearest time steps, which is
    biased low, and one from the Linke turbidity.

    Under broken cloud, no long time ``step`` is cloudless, and the clearest one only gives an upper
    limit. Such a day looks hazy, but no second time step confirms its AOD. It gets at most the
    monthly AOD. The mask that is also returned marks these days.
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
    aod = np.where(steady | (clearest < 2 * monthly_aod + 0.05), clearest, monthly_aod)
    lowest = apparent_aod.groupby(days).transform("min")
    confirmed = (apparent_aod < 1.15 * lowest + 0.02).groupby(days).transform("sum").to_numpy() > 1
    broken_cloud = ~steady & ~confirmed & (aod > linke_aod + 0.05)
    broken_cloud &= step > _MAX_STEP_THAT_RESOLVES_CLOUDS
    return np.where(broken_cloud, np.minimum(aod, monthly_aod), aod), broken_cloud


def _clear_sky_aod_for_dni(conditions: pd.DataFrame, dni: Array) -> Array:
    """Return the AOD at 500 nm at which a cloudless sky would give each time step's DNI."""
    beams = [
        irradiance(load_engine(), conditions.assign(aod500=aod), Plane.DIRECT) for aod in _AOD_NODES
    ]
    attenuation = -np.log(np.maximum(beams, 1e-9))
    measured = -np.log(np.maximum(dni, 1e-3))
    shares = (measured - attenuation[:-1]) / np.maximum(np.diff(attenuation, axis=0), 1e-9)
    return np.diff(_AOD_NODES) @ np.clip(shares, 0.0, 1.0)
