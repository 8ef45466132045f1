"""The precipitable water that a yield program will use, which may differ from the site's."""

import pandas as pd

from atmocorr._conditions import water
from atmocorr._conditions.columns import WATER
from atmocorr._conditions.site_data import SiteData
from atmocorr._errors import warn
from atmocorr._quality.air import SENSORS


def water_from_humidity(weather: SiteData) -> pd.Series | None:
    """Return precipitable water (cm) estimated as in Gueymard 1994, as yield programs do.

    Return None if the weather data have neither relative humidity nor dew point.
    """
    estimate = water.water_from_humidity(weather.data.reindex(columns=list(SENSORS)))
    return estimate if estimate.notna().any() else None


def water_used_by_program(program: str, weather: SiteData | None) -> pd.Series | None:
    """Return the weather file's precipitable water (cm), or else the estimate from humidity.

    A yield program reads only the weather file, even where atmocorr prefers a station's values.
    """
    if weather is None:
        warn(
            "yield-program-limit",
            "",
            f"the coefficients are fitted to the site's precipitable water. If {program} "
            "estimates precipitable water from humidity, the gain may be wrong by 1 percentage "
            "point or more. Give the weather file that it will use, with `weather=`",
        )
        return None
    if weather.has(WATER):
        return weather.data[WATER]
    if weather.sensor_faults:
        warn(
            "yield-program-limit",
            weather.source,
            f"{program} will estimate precipitable water from this file's faulty temperature or "
            "humidity readings, and its gain will be wrong. Correct the file, or use the monthly "
            "values",
        )
    if (estimate := water_from_humidity(weather)) is None:
        warn(
            "yield-program-limit",
            weather.source,
            f"the file has neither precipitable water nor humidity, so {program} cannot use these "
            "coefficients with it. Use the monthly values, or export with `series=`",
        )
    else:
        warn(
            "water-estimated",
            weather.source,
            "the file has no precipitable water. The coefficients are fitted to the values that "
            f"{program} estimates from humidity (Gueymard 1994), and are valid only with that "
            "estimate",
        )
    return estimate
