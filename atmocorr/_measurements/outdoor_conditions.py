"""The sun and the atmosphere at the instants when something was measured outdoors."""

import numpy as np
import pandas as pd
import pvlib

from atmocorr._conditions import calendar
from atmocorr._conditions.columns import Array, Mask
from atmocorr._conditions.planes import Plane
from atmocorr._conditions.site import Site
from atmocorr._conditions.site_data import SiteData
from atmocorr._site.atmosphere.daily_values import climatology, same_day
from atmocorr._site.geometry.installation import Installation
from atmocorr._site.geometry.sun import oriented, risen_sun

# The outdoor filters of Theristis et al. (2016), doi 10.1109/JPHOTOV.2016.2606702.
STEADY_WINDOW = "5min"
STEADY_WITHIN = 0.05
_LONGEST_STEP = pd.Timedelta(minutes=5.5)  # With a logger's jitter.
PAPER_AOD = (0.01, 0.5)


def conditions_at(
    times: pd.DatetimeIndex, site: Site, installation: Installation, record: SiteData | None = None
) -> pd.DataFrame:
    """Return the sun, the sensor's orientation and any atmosphere; NaN while the sun is down."""
    sun = risen_sun(times.tz_convert("UTC").unique().sort_values(), site)
    atmosphere = pd.DataFrame(index=sun.index)
    if record is not None:
        atmosphere = (climatology if record.is_climatology else same_day)(record, sun.index)
    risen = oriented(atmosphere, sun, site, installation.at(site.latitude))
    return risen.reindex(times.tz_convert("UTC"))


def incidence(conditions: pd.DataFrame, plane: Plane) -> Array:
    """Return the sun's angle of incidence on a plane in degrees; NaN while the sun is down."""
    tilt, azimuth = plane.orientation(conditions)
    return pvlib.irradiance.aoi(tilt, azimuth, conditions["apparent_zenith"].to_numpy(), 0.0)


def nearest(
    observed: pd.DatetimeIndex, times: pd.DatetimeIndex, minutes: float
) -> calendar.Integers:
    """Return the position of the observation nearest each time, or -1 if none is that near."""
    known, wanted = (pd.Index(calendar.instants(each).astype(int)) for each in (observed, times))
    return known.get_indexer(wanted, method="nearest", tolerance=round(60 * minutes))


def unsteady(irradiance: pd.Series) -> Mask:
    """Return where timed irradiance varies too much, as it does when clouds pass the sun."""
    order = irradiance.index.argsort()
    light = irradiance.iloc[order]
    around = light.rolling(STEADY_WINDOW, center=True, closed="both")
    varies = ((around.max() - around.min()) / around.mean() >= STEADY_WITHIN).to_numpy()
    # At steps of over half the window, it holds the row alone.
    jumps = 2 * light.diff().abs() / (light + light.shift()) >= STEADY_WITHIN
    jumps = jumps.to_numpy() & (light.index.diff() <= _LONGEST_STEP)
    varying = np.empty(len(order), dtype=bool)
    varying[order] = varies | jumps | np.roll(jumps, -1)
    return varying


def shows_steadiness(times: pd.DatetimeIndex) -> bool:
    """Tell whether most readings are near enough in time for `unsteady` to compare them."""
    return bool(times.sort_values().diff().median() <= _LONGEST_STEP)
