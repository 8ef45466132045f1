"""Check that a high albedo can be snow."""

import numpy as np
import pandas as pd

from atmocorr._conditions.columns import GROUND, SURROUNDINGS, Mask
from atmocorr._conditions.site_data import SiteData
from atmocorr._errors import counted, warn
from atmocorr._spectra.grounds import (
    NO_GROUNDS,
    Grounds,
    LandCover,
    auto_shares,
    distinct_grounds,
    given_albedo,
    ground_by_name,
    ground_codes,
    replace_ground,
)

# Few natural surfaces except snow have such an albedo.
_SNOW_ALBEDO = 0.5
# Old snow survives mild days, but rarely a day with this mean air temperature in degrees C.
_MAX_SNOW_TEMPERATURE = 10.0
# The columns that can rule out snow.
SNOW_EVIDENCE = ["temp_air", "snow_depth"]


def _cannot_be_snow(weather: SiteData) -> Mask:
    """Return True for the rows whose air temperature or snow depth rules out snow."""
    data = weather.data.reindex(columns=SNOW_EVIDENCE)
    daily = data.groupby(weather.days).transform("mean")
    # Many files write 0 for an unknown depth. Zeros throughout prove nothing on a day of frost.
    depth_is_credible = (daily["temp_air"] > 0) | (data["snow_depth"] > 0).any()
    no_depth = (daily["snow_depth"] == 0) & depth_is_credible
    return (no_depth | (daily["temp_air"] > _MAX_SNOW_TEMPERATURE)).to_numpy()


def without_false_snow(weather: SiteData) -> SiteData:
    """Return the weather without the albedo values that indicate snow where there can be none."""
    albedo = given_albedo(weather.data)
    if not (bright := albedo >= _SNOW_ALBEDO).any():
        return weather
    if not (false := bright & _cannot_be_snow(weather)).any():
        return weather
    days = np.unique(weather.days[false])
    warn(
        "suspect-albedo",
        weather.source,
        f"the albedo indicates snow (median {np.median(albedo[false]):.2f}) on "
        f"{counted(len(days), 'day')} with a mean air temperature above {_MAX_SNOW_TEMPERATURE:g} "
        f"degrees C or a snow depth of zero. The first is {days[0]}. These values were ignored, "
        "and the ground's own albedo was used. If the ground is really so bright, give the values "
        "or this file with `albedo=`",
    )
    return weather.assign(albedo=np.where(false, np.nan, albedo))


def with_bright_bare_ground(
    conditions: pd.DataFrame, weather: SiteData, grounds: Grounds
) -> pd.DataFrame:
    """Stop the default grounds from taking a high albedo for snow where there can be none.

    This keeps the albedo of a bright desert, or one that the user gave for a white roof.
    """
    albedo = given_albedo(conditions)
    if SURROUNDINGS not in conditions or not (snowy := auto_shares(albedo)["snow"] > 0).any():
        return conditions
    bare = snowy & _cannot_be_snow(weather)[weather.data.index.get_indexer(conditions.index)]
    for cover in distinct_grounds(conditions, SURROUNDINGS):
        if isinstance(cover, LandCover):
            rows = bare & (ground_codes(conditions, SURROUNDINGS) == cover.code)
            snow_free = LandCover(cell=cover.cell, snow_free=True)
            conditions = replace_ground(conditions, SURROUNDINGS, rows, snow_free)
    white = bare & (albedo >= _SNOW_ALBEDO)
    if grounds != NO_GROUNDS or not white.any():
        return conditions
    warn(
        "ground-assumed",
        "",
        f"in {counted(np.count_nonzero(white), 'time step')}, the given albedo is as high as that "
        "of snow, but the weather rules out snow. A spectrally flat (grey) ground was assumed "
        "there. Give `ground=` if you know the surface",
    )
    return replace_ground(conditions, GROUND, white, ground_by_name("grey"))
