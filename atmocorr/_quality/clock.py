"""Check a weather file's timestamps by comparing its irradiance with the solar position."""

from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
import pvlib

from atmocorr._conditions.calendar import (
    MONTH_NAMES,
    Integers,
    day_of_year,
    month_of,
    solar_day,
    to_utc_seconds,
)
from atmocorr._conditions.columns import Array
from atmocorr._conditions.site import Site
from atmocorr._conditions.site_data import Label
from atmocorr._errors import InputError, warn
from atmocorr._quality import outages

# For each timestamp label, the distance from the timestamp to the middle of its interval, in time
# steps.
LABELS: dict[Label, float] = {"start": 0.5, "middle": 0.0, "end": -0.5}

_TRIAL_SHIFTS_MINUTES = np.arange(-720, 720, 5)
# Added to cos(zenith) to represent twilight.
_TWILIGHT_COS_ZENITH = 0.005
_MAX_SAMPLE_ROWS = 20_000
_WARNING_LAG_MINUTES = 20
_ERROR_LAG_MINUTES = 45
_CLOCK_ADVICE = (
    "Check the time zone and the position (longitudes west are negative). If the clock follows "
    "daylight saving time, give a zone name such as `timezone='Europe/Madrid'`"
)


@dataclass(frozen=True)
class Lag:
    """A clock offset in minutes, positive if the timestamps are late compared with the sun.

    ``uncertainty`` is the uncertainty in minutes that clouds cause.
    """

    exact: float
    uncertainty: float

    @property
    def minutes(self) -> int:
        """The offset rounded to 5 minutes, for messages."""
        return 5 * round(self.exact / 5)


@dataclass(frozen=True)
class Timing:
    """The clock offset of a whole file and of each calendar month.

    ``impossible_fraction`` is the fraction of the GHI that exceeds the physical limit for the solar
    position. ``late_season`` has the consecutive months whose clock is most clearly later than that
    of the other months, and the difference.
    """

    whole: Lag
    months: dict[int, Lag]
    impossible_fraction: float
    late_season: tuple[list[int], Lag]


def daylight_signal(data: pd.DataFrame, step: pd.Timedelta, site: Site) -> pd.Series:
    """Return the irradiance for the clock check: GHI, or DHI if GHI is missing or always zero.

    Sensor outages are removed, because a morning of zeros or a value stuck overnight would look
    like a clock offset.
    """
    constant, amplitude, hour_angle = _cos_zenith_terms(data.index, site)
    cosine = np.maximum(constant + amplitude * np.cos(hour_angle), 0.0)
    irradiance = outages.readings(data)
    for fault, rows in outages.faulty_sensors(
        irradiance, cosine, step / pd.Timedelta(hours=1)
    ).items():
        irradiance[fault.sensor][rows] = np.nan
    with_daylight = (
        name for name in ("ghi", "dhi") if name in irradiance and (irradiance[name] > 0.0).any()
    )
    name = next(with_daylight, "ghi" if "ghi" in irradiance else "dhi")
    return pd.Series(irradiance[name], data.index).dropna()


def timing(ghi: pd.Series, site: Site) -> Timing:
    """Find the time shift at which GHI, on a UTC index, best follows the solar elevation.

    Let m be cos(zenith). The cost sum(ghi^2 / m) sum(m) is smallest when GHI is proportional to m.
    It depends mostly on sunrise and sunset, so cloudy afternoons have little effect.
    """
    if len(ghi) > _MAX_SAMPLE_ROWS:
        # The sample is random, because every n-th row could fall at the same few times of day.
        ghi = ghi.sample(_MAX_SAMPLE_ROWS, random_state=0)
    irradiance = np.maximum(ghi.to_numpy(), 0.0)
    days = solar_day(ghi.index, site.longitude)
    constant, amplitude, hour_angle = _cos_zenith_terms(ghi.index, site)
    along, across = amplitude * np.cos(hour_angle), amplitude * np.sin(hour_angle)
    month = month_of(days)
    misfit, cos_zenith_sum = np.zeros((2, len(_TRIAL_SHIFTS_MINUTES), 13))
    for i, angle in enumerate(np.radians(_TRIAL_SHIFTS_MINUTES / 4)):
        cos_zenith = (
            np.maximum(constant + along * np.cos(angle) + across * np.sin(angle), 0)
            + _TWILIGHT_COS_ZENITH
        )
        misfit[i] = np.bincount(month, irradiance**2 / cos_zenith, 13)
        cos_zenith_sum[i] = np.bincount(month, cos_zenith, 13)
    # A day shows the clock offset only if both the irradiance and the solar elevation vary. This
    # excludes days with one row, and days near the poles.
    by_day = (
        pd.Series(np.where(amplitude > constant / 3, irradiance, 0.0))
        .groupby(days)
        .agg(["min", "max"])
    )
    informative_days = by_day.index[(by_day["max"] > 50.0) & (by_day["min"] < by_day["max"] / 2)]
    days_by_month = np.bincount(informative_days.month, minlength=13)
    ceiling = 1420.0 * np.maximum(constant + along, 0.0) + 20.0
    return Timing(
        _best_fit_lag(misfit.sum(axis=1) * cos_zenith_sum.sum(axis=1), days_by_month.sum()),
        {
            number: _best_fit_lag(
                misfit[:, number] * cos_zenith_sum[:, number], days_by_month[number]
            )
            for number in range(1, 13)
            if days_by_month[number] >= 10
        },
        float(np.maximum(irradiance - ceiling, 0.0).sum() / max(irradiance.sum(), 1.0)),
        _late_season(misfit, cos_zenith_sum, days_by_month),
    )


def _late_season(misfit: Array, cos_zenith_sum: Array, days: Integers) -> tuple[list[int], Lag]:
    """Compare each run of months with the other months, to find daylight saving time.

    One month may have too few days to show it. Also, timestamps at the start of each hour, if read
    as the middle, are 30 minutes early in winter and only 30 minutes late in summer.
    """

    def lag(months: Integers) -> Lag:
        cost = misfit[:, months].sum(axis=1) * cos_zenith_sum[:, months].sum(axis=1)
        return _best_fit_lag(cost, days[months].sum())

    present = np.flatnonzero(days)
    seasons: list[tuple[list[int], Lag]] = [([], Lag(0, np.inf))]
    for first, count in product(range(len(present)), range(1, len(present))):
        months = np.roll(present, -first)
        late, other = lag(months[:count]), lag(months[count:])
        difference = Lag(late.exact - other.exact, np.hypot(late.uncertainty, other.uncertainty))
        seasons.append((months[:count].tolist(), difference))
    return max(seasons, key=lambda season: season[1].exact / season[1].uncertainty)


def clock_offset_minutes(data: pd.DataFrame, label: Label, site: Site) -> float:
    """Return the absolute clock offset in minutes, or NaN if the rows cannot show it."""
    lag = _overall_lag(data, label, site)
    return abs(lag.exact) if np.isfinite(lag.uncertainty) else np.nan


def _overall_lag(data: pd.DataFrame, label: Label, site: Site) -> Lag:
    data = data[data.index.notna()].sort_index()
    if len(data) < 2:
        return Lag(0, np.inf)
    step = data.index.diff().median()
    signal = daylight_signal(data, step, site)
    return timing(signal.shift(freq=LABELS[label] * step), site).whole


def infer_utc_offset(data: pd.DataFrame, label: Label, site: Site) -> float | None:
    """Estimate the UTC offset in hours of local standard timestamps that were parsed as UTC.

    The result is None if the irradiance does not show the offset.
    """
    nominal = round(site.longitude / 15)
    lag = _overall_lag(data.shift(freq=pd.Timedelta(hours=-nominal)), label, site)
    if not np.isfinite(lag.uncertainty):
        return None
    # A few days of data are not enough to detect a half-hour time zone.
    minutes = 30 if lag.uncertainty < 10 else 60
    hours = nominal + round(lag.exact / minutes) * minutes / 60
    return hours if abs(hours) <= 14 else None


def _best_fit_lag(cost: Array, days: int) -> Lag:
    if not days:
        return Lag(0, np.inf)
    best = int(np.argmin(cost))
    before, least, after = cost.take([best - 1, best, best + 1], mode="wrap")
    curvature = before + after - 2 * least
    refinement = (
        (_TRIAL_SHIFTS_MINUTES[1] - _TRIAL_SHIFTS_MINUTES[0]) * (before - after) / (2 * curvature)
        if curvature > 0
        else 0.0
    )
    # On single days of real files, 95 % of the false offsets that clouds cause are under 45
    # minutes.
    return Lag(_TRIAL_SHIFTS_MINUTES[best] + refinement, 45.0 / np.sqrt(days))


def _cos_zenith_terms(times: pd.DatetimeIndex, site: Site) -> tuple[Array, Array, Array]:
    """Return a, b and h such that the cosine of the zenith angle is a + b cos(h)."""
    seconds = to_utc_seconds(times)
    day = day_of_year(seconds.astype("datetime64[D]"))
    minutes = seconds.astype(np.int64) % 86400 / 60
    minutes += pvlib.solarposition.equation_of_time_spencer71(day)
    declination = pvlib.solarposition.declination_spencer71(day)
    latitude = np.radians(site.latitude)
    return (
        np.sin(latitude) * np.sin(declination),
        np.cos(latitude) * np.cos(declination),
        np.radians(minutes / 4 - 180 + site.longitude),
    )


def infer_timestamp_label(lag: Lag, step: pd.Timedelta, assumed: Label) -> Label | None:
    """Return whether timestamps mark the start, middle or end of their intervals.

    ``lag`` is the clock offset with the ``assumed`` label. The result is None if the uncertainty
    from clouds is too large to decide.
    """
    minutes = step / pd.Timedelta(minutes=1)
    if lag.uncertainty > minutes / 4:
        return None
    residual_lag = {
        label: abs(lag.exact + (share - LABELS[assumed]) * minutes)
        for label, share in LABELS.items()
    }
    best = min(residual_lag, key=residual_lag.__getitem__)
    # An offset that no label explains comes from a wrong time zone. Changing the label would hide
    # part of that error.
    return best if residual_lag[best] < min(minutes / 4, _WARNING_LAG_MINUTES) else assumed


def check_timing(result: Timing, site: Site, source: str) -> None:
    """Raise InputError for a large clock offset or impossible GHI. Warn about a small offset."""
    lag = result.whole
    where = f"expected at latitude {site.latitude:g}, longitude {site.longitude:g}"
    difference = f"{abs(lag.minutes)} minutes {'later' if lag.minutes > 0 else 'earlier'}"
    offset = f"the daily irradiance curve is about {difference} than {where}. {_CLOCK_ADVICE}"
    wrong_months = [m for m, month_lag in result.months.items() if _is_clock_error(month_lag)]
    correct_months = [
        m for m, month_lag in result.months.items() if abs(month_lag.minutes) < _WARNING_LAG_MINUTES
    ]
    if len(wrong_months) > 1 and correct_months:
        raise InputError(
            f"{source}: in {', '.join(MONTH_NAMES[m - 1] for m in wrong_months)}, the daily "
            f"irradiance curve is about {abs(result.months[wrong_months[0]].minutes)} minutes "
            f"from the time {where}. Other months are correct, so daylight saving time is "
            f"probably handled wrongly. {_CLOCK_ADVICE}",
            code="clock-error",
        )
    if _is_clock_error(lag) or (
        result.impossible_fraction > 0.01 and abs(lag.minutes) >= _ERROR_LAG_MINUTES
    ):
        raise InputError(f"{source}: {offset}", code="clock-error")
    late_months, difference_of_seasons = result.late_season
    if len(late_months) > 1 and _is_clock_error(difference_of_seasons):
        raise InputError(
            f"{source}: in {', '.join(MONTH_NAMES[m - 1] for m in late_months)}, the daily "
            f"irradiance curve is about {difference_of_seasons.minutes} minutes later than in the "
            f"other months, so daylight saving time is probably handled wrongly. {_CLOCK_ADVICE}",
            code="clock-error",
        )
    if result.impossible_fraction > 0.02:
        raise InputError(
            f"{source}: {result.impossible_fraction:.0%} of the GHI occurs at night or exceeds the "
            f"maximum {where}. Check the position and its signs, the order of day and month, and "
            "that GHI is in W/m2 on a horizontal plane",
            code="implausible-irradiance",
        )
    if abs(lag.minutes) >= _WARNING_LAG_MINUTES:
        warn("suspect-time", source, offset)
        return
    for month in wrong_months:
        warn(
            "suspect-time",
            source,
            f"in {MONTH_NAMES[month - 1]}, the daily irradiance curve is about "
            f"{abs(result.months[month].minutes)} minutes from the time {where}. {_CLOCK_ADVICE}",
        )


def warn_if_clock_offset(ghi: pd.Series, site: Site) -> None:
    """Warn if GHI is shifted in time from the solar position. Naive timestamps are read as UTC."""
    times = ghi.index if ghi.index.tz else ghi.index.tz_localize("UTC")
    lag = timing(ghi.astype(float).set_axis(times).dropna(), site).whole
    if abs(lag.minutes) >= _WARNING_LAG_MINUTES + lag.uncertainty:
        warn(
            "suspect-time",
            "",
            f"the daily irradiance curve in the weather data is about {abs(lag.minutes)} minutes "
            f"{'later' if lag.minutes > 0 else 'earlier'} than the solar position implies, which "
            "biases the spectra. Check the time zone, and put the timestamp of each average at "
            "the middle of its interval",
        )


def _is_clock_error(lag: Lag) -> bool:
    return abs(lag.minutes) >= max(_ERROR_LAG_MINUTES, _WARNING_LAG_MINUTES + 2 * lag.uncertainty)
