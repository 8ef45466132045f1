"""The water that a yield program will put into the coefficients, which need not be the site's."""

import pandas as pd

from atmocorr._conditions.columns import WATER
from atmocorr._conditions.site_data import SiteData
from atmocorr._errors import warn
from atmocorr._site.estimates import water_from_air


def from_humidity(weather: SiteData) -> pd.Series | None:
    """Return Gueymard's estimate, if the file has the humidity or dew point that programs need."""
    if not (weather.has("relative_humidity") or weather.has("temp_dew")):
        return None
    estimate = water_from_air(weather)
    return None if estimate is None else estimate[0]


def own_or_estimated(program: str, weather: SiteData | None) -> pd.Series | None:
    """Return the weather file's column, though a station may outrank it, or else the estimate."""
    if weather is None:
        warn(
            "assumed",
            "",
            f"the coefficients are fitted to the site's water. If {program} gets its water from "
            "humidity, their gain may be a point or more off: add its weather file with --weather",
        )
        return None
    if weather.has(WATER):
        return weather.data[WATER]
    if (estimate := from_humidity(weather)) is None:
        warn(
            "doubtful",
            weather.source,
            f"has neither water nor humidity, so {program} cannot run these coefficients on it: "
            "use the monthly values or --series",
        )
    else:
        warn(
            "assumed",
            weather.source,
            "has no precipitable water, so the coefficients are fitted to the water that "
            f"{program} estimates from its humidity (Gueymard 1994), and hold only with that",
        )
    return estimate
