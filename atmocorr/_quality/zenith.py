"""Compare a sun photometer's timestamps with the sun, to detect a wrong time zone or position."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from atmocorr._conditions.columns import Array
from atmocorr._conditions.screening import NIGHT
from atmocorr._conditions.site import Site, solar_zenith
from atmocorr._conditions.site_data import SiteData
from atmocorr._errors import InputError, warn

_MAX_SAMPLE_ROWS = 150
_TRIAL_SHIFTS_HOURS = sorted(np.arange(-12.0, 12.5, 0.5).tolist(), key=abs)
# This angle corresponds to a clock error of about 15 minutes or more.
_ZENITH_TOLERANCE_DEGREES = 3.0


def zenith_misfit(times: pd.DatetimeIndex, zenith: Array, site: Site) -> float:
    """Return the 90th percentile of the error in the given zenith angles, in degrees."""
    return float(_zenith_errors_by_shift(times, zenith, site, [0.0])[0])


def _zenith_errors_by_shift(
    times: pd.DatetimeIndex, zenith: Array, site: Site, shifts: Sequence[float]
) -> Array:
    """Return `zenith_misfit` for each shift, in hours, that is added to the timestamps."""
    known = _sample_rows(np.flatnonzero(~times.isna() & (zenith > 0) & (zenith < 90)))
    if not len(known):
        return np.zeros(len(shifts))
    calculated = _shifted_zeniths(times[known], site, shifts)
    return np.quantile(np.abs(calculated - zenith[known, None]), 0.9, axis=0, method="lower")


def _shifted_zeniths(times: pd.DatetimeIndex, site: Site, shifts: Sequence[float]) -> Array:
    later = pd.to_timedelta(np.tile(shifts, len(times)), "h")
    return solar_zenith(times.repeat(len(shifts)) + later, site).reshape(len(times), -1)


def _sample_rows(rows: np.ndarray) -> np.ndarray:
    return (
        rows
        if len(rows) <= _MAX_SAMPLE_ROWS
        else np.random.default_rng(0).choice(rows, _MAX_SAMPLE_ROWS)
    )


def infer_timezone_from_zenith(local: pd.DatetimeIndex, zenith: Array, site: Site) -> str | None:
    """Infer the time zone of naive timestamps from a zenith column.

    The result is None unless exactly one UTC offset fits.
    """
    fits = np.array(_TRIAL_SHIFTS_HOURS)[
        _zenith_errors_by_shift(local.tz_localize("UTC"), zenith, site, _TRIAL_SHIFTS_HOURS) < 1
    ]
    return f"UTC{0 - fits[0]:+g}" if len(fits) == 1 else None


def check_zeniths(part: SiteData) -> None:
    """Raise InputError if the zenith column disagrees with the timestamps.

    For an AERONET file, only warn.
    """
    if not part.has("apparent_zenith"):
        return
    times, zenith = part.data.index, part.data["apparent_zenith"].to_numpy()
    if (misfit := zenith_misfit(times, zenith, part.site)) <= _ZENITH_TOLERANCE_DEGREES:
        return
    misfits = _zenith_errors_by_shift(times, zenith, part.site, _TRIAL_SHIFTS_HOURS)
    shift = (
        _TRIAL_SHIFTS_HOURS[np.argmin(misfits)]
        if min(misfits) < _ZENITH_TOLERANCE_DEGREES
        else None
    )
    cause = f"the zenith angles differ by up to {misfit:.0f} degrees from those calculated"
    _report_time_mismatch(part, cause, shift, is_error=not part.product)


def keep_daytime_rows(part: SiteData) -> SiteData:
    """Return the daytime rows.

    Warn or raise InputError if AOD readings at night indicate a clock error.
    """
    times, site = part.data.index, part.site
    day = solar_zenith(times, site) < 90.0
    measured = np.flatnonzero(part.data["aod500"].notna())
    if len(measured) and (night_fraction := np.mean(~day[measured])) > 0.02:
        night_fraction_by_shift = np.mean(
            _shifted_zeniths(times[_sample_rows(measured)], site, _TRIAL_SHIFTS_HOURS) > 90.0,
            axis=0,
        )
        # Modelled data cover all 24 hours, so no time shift moves all their rows into daytime.
        if min(night_fraction_by_shift) < night_fraction / 10 or night_fraction == 1:
            cause = f"{night_fraction:.0%} of the AOD readings occur at night"
            _report_time_mismatch(part, cause, None, is_error=bool(night_fraction > 0.2))
    return part.keep_rows(day, NIGHT)


def _report_time_mismatch(
    part: SiteData, cause: str, shift: float | None, *, is_error: bool
) -> None:
    remedy = f" They would agree if the times were {shift:+g} h later." if shift else ""
    text = (
        f"{cause} at latitude {part.site.latitude:g}, longitude {part.site.longitude:g}.{remedy} "
        "Check `timezone=`, `date_order=` and the position (south and west are negative)"
    )
    if is_error:
        raise InputError(f"{part.source}: {text}", code="clock-error")
    warn("suspect-time", part.source, text)
