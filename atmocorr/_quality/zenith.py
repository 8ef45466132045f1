"""A sun photometer's times against the sun, which gives away a wrong time zone or position."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from atmocorr._conditions.columns import Array
from atmocorr._conditions.screening import NIGHT
from atmocorr._conditions.site import Site, solar_zenith
from atmocorr._conditions.site_data import SiteData
from atmocorr._errors import InputError, warn

_SAMPLE = 150
_SHIFTS = sorted(np.arange(-12.0, 12.5, 0.5).tolist(), key=abs)  # Hours.
_TOLERANCE = 3.0  # Degrees: a quarter of an hour, or more.


def zenith_misfit(times: pd.DatetimeIndex, zenith: Array, site: Site) -> float:
    """Return the degrees within which nine tenths of a zenith column agree with its times."""
    return float(_misfits(times, zenith, site, [0.0])[0])


def _misfits(times: pd.DatetimeIndex, zenith: Array, site: Site, shifts: Sequence[float]) -> Array:
    """Return `zenith_misfit` with the times later by each number of hours."""
    known = _sample(np.flatnonzero(~times.isna() & (zenith > 0) & (zenith < 90)))
    if not len(known):
        return np.zeros(len(shifts))
    suns = _shifted_zeniths(times[known], site, shifts)
    return np.quantile(np.abs(suns - zenith[known, None]), 0.9, axis=0, method="lower")


def _shifted_zeniths(times: pd.DatetimeIndex, site: Site, shifts: Sequence[float]) -> Array:
    later = pd.to_timedelta(np.tile(shifts, len(times)), "h")
    return solar_zenith(times.repeat(len(shifts)) + later, site).reshape(len(times), -1)


def _sample(rows: np.ndarray) -> np.ndarray:
    return rows if len(rows) <= _SAMPLE else np.random.default_rng(0).choice(rows, _SAMPLE)


def zone_of_zeniths(local: pd.DatetimeIndex, zenith: Array, site: Site) -> str | None:
    """Return the zone of times that state none, if only one offset fits a zenith column."""
    fits = np.array(_SHIFTS)[_misfits(local.tz_localize("UTC"), zenith, site, _SHIFTS) < 1]
    return f"UTC{0 - fits[0]:+g}" if len(fits) == 1 else None


def check_zeniths(part: SiteData) -> None:
    """Refuse a table whose zenith column contradicts its times; of a station's file, warn."""
    if not part.has("apparent_zenith"):
        return
    times, zenith = part.data.index, part.data["apparent_zenith"].to_numpy()
    if (misfit := zenith_misfit(times, zenith, part.site)) <= _TOLERANCE:
        return
    misfits = _misfits(times, zenith, part.site, _SHIFTS)
    shift = _SHIFTS[np.argmin(misfits)] if min(misfits) < _TOLERANCE else None
    cause = f"its zenith angles are up to {misfit:.0f} degrees from the sun's"
    _contradict(part, cause, shift, surely=not part.product)


def by_day(part: SiteData) -> SiteData:
    """Return the rows by day, or refuse aerosol readings that a shift would bring out of night."""
    times, site = part.data.index, part.site
    day = solar_zenith(times, site) < 90.0
    measured = np.flatnonzero(part.data["aod500"].notna())
    if len(measured) and (dark := np.mean(~day[measured])) > 0.02:
        darks = np.mean(_shifted_zeniths(times[_sample(measured)], site, _SHIFTS) > 90.0, axis=0)
        if min(darks) < dark / 10 or dark == 1:  # A model's rows round the clock are never all day.
            cause = f"{dark:.0%} of its aerosol readings fall at night"
            _contradict(part, cause, None, surely=bool(dark > 0.2))
    return part.keeping(day, NIGHT)


def _contradict(part: SiteData, cause: str, shift: float | None, *, surely: bool) -> None:
    remedy = f" They would agree if the times were {shift:+g} h later." if shift else ""
    text = (
        f"{cause} at latitude {part.site.latitude:g}, longitude {part.site.longitude:g}.{remedy} "
        "Check --timezone, --date-order and the position (south and west are negative)"
    )
    if surely:
        raise InputError(f"{part.source}: {text}")
    warn("doubtful", part.source, text)
