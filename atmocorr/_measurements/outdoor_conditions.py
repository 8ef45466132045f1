"""The solar position and the atmosphere at the times of outdoor measurements."""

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
from atmocorr._site.geometry.sun import daylight_solar_position, with_geometry_and_ground

# The outdoor filters of Theristis et al. (2016), doi 10.1109/JPHOTOV.2016.2606702.
STEADY_WINDOW = "5min"
STEADY_WITHIN = 0.05
# This is five minutes, with a margin for a logger's clock jitter.
_MAX_STEP_FOR_STEADINESS = pd.Timedelta(minutes=5.5)
PAPER_AOD = (0.01, 0.5)


def conditions_at(
    times: pd.DatetimeIndex, site: Site, installation: Installation, record: SiteData | None = None
) -> pd.DataFrame:
    """Return the solar position, sensor orientation and, if given, the atmosphere at each time.

    Rows at night are NaN.
    """
    sun = daylight_solar_position(times.tz_convert("UTC").unique().sort_values(), site)
    atmosphere = pd.DataFrame(index=sun.index)
    if record is not None:
        atmosphere = (climatology if record.is_climatology else same_day)(record, sun.index)
    risen = with_geometry_and_ground(atmosphere, sun, site, installation.at(site.latitude))
    return risen.reindex(times.tz_convert("UTC"))


def incidence(conditions: pd.DataFrame, plane: Plane) -> Array:
    """Return the angle of incidence on a plane in degrees. It is NaN at night."""
    tilt, azimuth = plane.orientation(conditions)
    return pvlib.irradiance.aoi(tilt, azimuth, conditions["apparent_zenith"].to_numpy(), 0.0)


def nearest(
    observed: pd.DatetimeIndex, times: pd.DatetimeIndex, minutes: float
) -> calendar.Integers:
    """Return the index of each time's nearest observation, or -1 if none is within ``minutes``."""
    known, wanted = (
        pd.Index(calendar.to_utc_seconds(index).astype(int)) for index in (observed, times)
    )
    return known.get_indexer(wanted, method="nearest", tolerance=round(60 * minutes))


def unsteady(irradiance: pd.Series) -> Mask:
    """Return True where irradiance varies by 5 % or more in 5 minutes, as with passing clouds."""
    order = irradiance.index.argsort()
    in_time_order = irradiance.iloc[order]
    window = in_time_order.rolling(STEADY_WINDOW, center=True, closed="both")
    varies = ((window.max() - window.min()) / window.mean() >= STEADY_WITHIN).to_numpy()
    # If the time step exceeds half the window, the window holds only one row, so adjacent rows are
    # also compared.
    jumps = (
        2 * in_time_order.diff().abs() / (in_time_order + in_time_order.shift()) >= STEADY_WITHIN
    )
    jumps = jumps.to_numpy() & (in_time_order.index.diff() <= _MAX_STEP_FOR_STEADINESS)
    varying = np.empty(len(order), dtype=bool)
    varying[order] = varies | jumps | np.roll(jumps, -1)
    return varying


def can_detect_unsteady(times: pd.DatetimeIndex) -> bool:
    """Return True if the median time step is short enough for `unsteady` to detect clouds."""
    return bool(times.sort_values().diff().median() <= _MAX_STEP_FOR_STEADINESS)
