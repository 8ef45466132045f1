"""Checking a weather file's clock against the sun."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pvlib

from atmocorr._conditions.calendar import MONTH_NAMES, day_of_year, instants, month_of, solar_day
from atmocorr._conditions.columns import Array
from atmocorr._conditions.site import Site
from atmocorr._conditions.site_data import Label
from atmocorr._errors import InputError, warn
from atmocorr._quality import outages

# Where a time stamp lies in its interval, as the steps from it to the middle.
LABELS: dict[Label, float] = {"start": 0.5, "middle": 0.0, "end": -0.5}

_SHIFTS = np.arange(-720, 720, 5)  # minutes
_TWILIGHT = 0.005  # As a cosine of the zenith angle.
_MOST_ROWS = 20_000
_SUSPECT_MINUTES = 20
_WRONG_MINUTES = 45
_REMEDY = (
    "Check its time zone (--timezone takes a name such as Europe/Madrid for a clock that follows "
    "summer time), and its position, with longitudes west negative"
)


@dataclass(frozen=True)
class Lag:
    """The minutes by which stamps are later than the sun, and how far clouds could fake that."""

    exact: float
    doubt: float

    @property
    def minutes(self) -> int:
        """The lag as far as it is worth telling."""
        return 5 * round(self.exact / 5)


@dataclass(frozen=True)
class Timing:
    """The lag of a whole file and of each calendar month, and its share of impossible light."""

    whole: Lag
    months: dict[int, Lag]
    beyond_sun: float


def daylight_signal(data: pd.DataFrame, step: pd.Timedelta, site: Site) -> pd.Series:
    """Return what stands for GHI before the sun's position is trusted: GHI, or else DHI.

    Outages are left out, since dead mornings or a value frozen overnight would pass for a lag.
    """
    constant, swing, hour_angle = _sun_path(data.index, site)
    cosine = np.maximum(constant + swing * np.cos(hour_angle), 0.0)
    light = outages.readings(data)
    for fault, rows in outages.faulty_sensors(light, cosine, step / pd.Timedelta(hours=1)).items():
        light[fault.sensor][rows] = np.nan
    lit = (name for name in ("ghi", "dhi") if name in light and (light[name] > 0.0).any())
    name = next(lit, "ghi" if "ghi" in light else "dhi")
    return pd.Series(light[name], data.index).dropna()


def timing(ghi: pd.Series, site: Site) -> Timing:
    """Find the shift of time at which GHI, on a UTC index, best follows the sun's height.

    With m the cosine of the zenith angle, sum(ghi^2 / m) sum(m) is least where the two are in
    proportion. It turns on sunrise and sunset, so cloudy afternoons hardly move it.
    """
    if len(ghi) > _MOST_ROWS:
        # At random, since every n-th row could be the same few times of day.
        ghi = ghi.sample(_MOST_ROWS, random_state=0)
    light = np.maximum(ghi.to_numpy(), 0.0)
    days = solar_day(ghi.index, site.longitude)
    constant, swing, hour_angle = _sun_path(ghi.index, site)
    along, across = swing * np.cos(hour_angle), swing * np.sin(hour_angle)
    month = month_of(days)
    misfit, size = np.zeros((2, len(_SHIFTS), 13))
    for i, turn in enumerate(np.radians(_SHIFTS / 4)):
        height = np.maximum(constant + along * np.cos(turn) + across * np.sin(turn), 0) + _TWILIGHT
        misfit[i] = np.bincount(month, light**2 / height, 13)
        size[i] = np.bincount(month, height, 13)
    # A day tells the hour only if its light and its sun rise or fall: not one row, nor a pole's.
    by_day = pd.Series(np.where(swing > constant / 3, light, 0.0)).groupby(days).agg(["min", "max"])
    telling = by_day.index[(by_day["max"] > 50.0) & (by_day["min"] < by_day["max"] / 2)]
    lit = np.bincount(telling.month, minlength=13)
    ceiling = 1420.0 * np.maximum(constant + along, 0.0) + 20.0
    return Timing(
        _lag(misfit.sum(axis=1) * size.sum(axis=1), lit.sum()),
        {m: _lag(misfit[:, m] * size[:, m], lit[m]) for m in range(1, 13) if lit[m] >= 10},
        float(np.maximum(light - ceiling, 0.0).sum() / max(light.sum(), 1.0)),
    )


def minutes_off(data: pd.DataFrame, label: Label, site: Site) -> float:
    """Return how far the daylight in some rows is from the sun's, or NaN if they cannot tell."""
    lag = _whole_lag(data, label, site)
    return abs(lag.exact) if np.isfinite(lag.doubt) else np.nan


def _whole_lag(data: pd.DataFrame, label: Label, site: Site) -> Lag:
    data = data[data.index.notna()].sort_index()
    if len(data) < 2:
        return Lag(0, np.inf)
    step = data.index.diff().median()
    signal = daylight_signal(data, step, site)
    return timing(signal.shift(freq=LABELS[label] * step), site).whole


def zone_of_daylight(data: pd.DataFrame, label: Label, site: Site) -> float | None:
    """Return the hours east of a clock that keeps standard time, from its stamps taken for UTC."""
    nominal = round(site.longitude / 15)
    lag = _whole_lag(data.shift(freq=pd.Timedelta(hours=-nominal)), label, site)
    if not np.isfinite(lag.doubt):
        return None
    minutes = 30 if lag.doubt < 10 else 60  # A few days cannot show a zone of half hours.
    hours = nominal + round(lag.exact / minutes) * minutes / 60
    return hours if abs(hours) <= 14 else None


def _lag(cost: Array, days: int) -> Lag:
    if not days:
        return Lag(0, np.inf)
    best = int(np.argmin(cost))
    before, least, after = cost.take([best - 1, best, best + 1], mode="wrap")
    bend = before + after - 2 * least
    between = (_SHIFTS[1] - _SHIFTS[0]) * (before - after) / (2 * bend) if bend > 0 else 0.0
    # On single days of real files, 95 % of the lags that clouds fake are under 45 minutes.
    return Lag(_SHIFTS[best] + between, 45.0 / np.sqrt(days))


def _sun_path(times: pd.DatetimeIndex, site: Site) -> tuple[Array, Array, Array]:
    """Return a, b and h such that the cosine of the zenith angle is a + b cos(h)."""
    seconds = instants(times)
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


def evident_label(lag: Lag, step: pd.Timedelta, assumed: Label) -> Label | None:
    """Return which point of its interval a stamp is, from the lag under the assumed one.

    It is None if clouds could hide the difference.
    """
    minutes = step / pd.Timedelta(minutes=1)
    if lag.doubt > minutes / 4:
        return None
    left = {
        label: abs(lag.exact + (share - LABELS[assumed]) * minutes)
        for label, share in LABELS.items()
    }
    best = min(left, key=left.__getitem__)
    # A lag that no label explains is a wrong time zone, which must not be half hidden.
    return best if left[best] < min(minutes / 4, _SUSPECT_MINUTES) else assumed


def check_timing(found: Timing, site: Site, source: str) -> None:
    """Refuse times that cannot be right, and point out those that are in doubt."""
    lag = found.whole
    where = f"the sun at latitude {site.latitude:g}, longitude {site.longitude:g}"
    late = f"{abs(lag.minutes)} minutes {'later' if lag.minutes > 0 else 'earlier'}"
    offset = f"its daylight comes about {late} than {where}. {_REMEDY}"
    wrong = [m for m, each in found.months.items() if _is_wrong(each)]
    right = [m for m, each in found.months.items() if abs(each.minutes) < _SUSPECT_MINUTES]
    if len(wrong) > 1 and right:
        raise InputError(
            f"{source}: in {', '.join(MONTH_NAMES[m - 1] for m in wrong)} its daylight is about "
            f"{abs(found.months[wrong[0]].minutes)} minutes off {where}, but not in the other "
            f"months, as if summer time were mistaken. {_REMEDY}"
        )
    if _is_wrong(lag) or (found.beyond_sun > 0.01 and abs(lag.minutes) >= _WRONG_MINUTES):
        raise InputError(f"{source}: {offset}")
    if found.beyond_sun > 0.02:
        raise InputError(
            f"{source}: {found.beyond_sun:.0%} of its GHI comes at night or is more than {where} "
            "can give. Check the position and its signs, the order of day and month, and that GHI "
            "is in W/m2 on a horizontal plane"
        )
    if abs(lag.minutes) >= _SUSPECT_MINUTES:
        warn("doubtful", source, offset)
        return
    for month in wrong:
        off = f"about {abs(found.months[month].minutes)} minutes off {where}"
        warn("doubtful", source, f"in {MONTH_NAMES[month - 1]} its daylight is {off}. {_REMEDY}")


def check_lag(ghi: pd.Series, site: Site) -> None:
    """Point out GHI that is out of step with the sun at its own times, naive ones as UTC."""
    times = ghi.index if ghi.index.tz else ghi.index.tz_localize("UTC")
    lag = timing(ghi.astype(float).set_axis(times).dropna(), site).whole
    if abs(lag.minutes) >= _SUSPECT_MINUTES + lag.doubt:
        warn(
            "doubtful",
            "",
            f"the weather's daylight comes about {abs(lag.minutes)} minutes "
            f"{'later' if lag.minutes > 0 else 'earlier'} than the sun, which biases the spectra. "
            "Check its time zone, and stamp each average at the middle of its interval",
        )


def _is_wrong(lag: Lag) -> bool:
    return abs(lag.minutes) >= max(_WRONG_MINUTES, _SUSPECT_MINUTES + 2 * lag.doubt)
