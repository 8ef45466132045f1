"""Filters that detect radiometer outages. Each returns True for the rows of an outage.

An outage is a run of similar readings, some of which are physically impossible. The whole run is
flagged, including dawns and cloudy days. Otherwise those dim rows alone would represent the month.

Irradiance is in W/m2, and NaN where unknown. ``cosine`` is cos(solar zenith), and ``step`` is the
time step in hours.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
import pvlib

from atmocorr._conditions.calendar import Integers
from atmocorr._conditions.columns import IRRADIANCE, Array, Mask, is_possible
from atmocorr._quality.closure import HIGH_SUN, SOLAR_CONSTANT
from atmocorr._quality.straight_lines import rows_in_windows, scatter_about_line, window_means

_COS_ZENITH_HIGH_SUN = np.cos(np.radians(HIGH_SUN))
_COS_ZENITH_80 = np.cos(np.radians(80.0))
_COS_ZENITH_85 = np.cos(np.radians(85.0))
# The largest reading of a working radiometer in the dark, in W/m2.
_MAX_ZERO_OFFSET = 5.0
_SYMPTOM_ZERO = "stays at zero"


class Fault(NamedTuple):
    """An irradiance column, and the description of its fault for a warning."""

    sensor: str
    symptom: str


def readings(data: pd.DataFrame) -> dict[str, Array]:
    """Return the table's DNI, DHI and GHI columns in W/m2, with NaN for impossible values."""
    irradiance = {name: data[name].to_numpy(float) for name in IRRADIANCE if name in data}
    return {
        name: np.where(is_possible(values, name), values, np.nan)
        for name, values in irradiance.items()
    }


def faulty_sensors(
    irradiance: Mapping[str, Array], cosine: Array, step: float
) -> dict[Fault, Mask]:
    """Return the rows in which a sensor is stuck, interpolated or at zero, for each fault."""
    # A whole row repeats by chance much less often than one value does, unless all the irradiance
    # is diffuse.
    all_readings = np.array(list(irradiance.values()))
    dimmest = np.where(all_readings > 10 * _MAX_ZERO_OFFSET, all_readings, np.inf).min(axis=0)
    distinct = all_readings.max(axis=0) > 1.2 * dimmest
    logger_stuck = distinct & frozen(all_readings, cosine, step, hours=2.5)
    faults = {
        Fault(name, "is stuck at one value"): logger_stuck | frozen(values, cosine, step)
        for name, values in irradiance.items()
    }
    for (name, _), stuck in list(faults.items()):
        faults[Fault(name, "is interpolated along a straight line")] = interpolated(
            np.where(stuck, np.nan, irradiance[name]), cosine, step
        )
    return faults | {
        Fault(name, _SYMPTOM_ZERO): dead(values, cosine, step)
        for name, values in irradiance.items()
        if name != "dni"
    }


def direct_irradiance_faults(
    irradiance: Mapping[str, Array],
    cosine: Array,
    time_of_day: Integers,
    step: float,
    *,
    polar: bool,
) -> dict[Fault, Mask]:
    """Return the rows in which DNI or DHI shows no direct irradiance although it must exist."""
    dni, dhi, ghi = (irradiance[name] for name in IRRADIANCE)
    has_dni, has_dhi, has_ghi = np.isfinite([dni, dhi, ghi])
    no_beam, unshaded = no_dni(dni), all_diffuse(dhi, ghi)
    shows_no_beam = no_beam & unshaded
    reference_ghi = np.where(has_dni | has_dhi, ghi, np.nan)
    # Over polar snow, an overcast sky can be as bright as a hazy sky is elsewhere.
    stalled = stalled_tracker(
        shows_no_beam, reference_ghi, cosine, step, clearness=0.8 if polar else 0.6
    )
    stalled |= recurring(stalled, shows_no_beam & (cosine > _COS_ZENITH_80), time_of_day)
    endless = implausibly_long_overcast(
        shows_no_beam & ~has_ghi, np.where(has_dni, cosine, 0.0), step
    )
    dead_dni = missed_beam(no_beam, np.where(has_dni, ghi - dhi, np.nan), ghi, cosine, step)
    no_shade = missed_beam(unshaded, np.where(has_dhi, dni * cosine, np.nan), ghi, cosine, step)
    return {
        Fault("dni", _SYMPTOM_ZERO): has_dni & (dead_dni | stalled | endless),
        Fault("dhi", "is as high as GHI"): has_dhi & has_ghi & (no_shade | stalled),
    }


def frozen(
    columns: Array, cosine: Array, step: float, *, hours: float = 5.0, sun_ratio: float = 1.02
) -> Mask:
    """Flag readings that are constant for ``hours`` while ``cosine`` changes by ``sun_ratio``."""
    columns = np.atleast_2d(columns)
    run = np.cumsum((columns != np.roll(columns, 1, axis=1)).any(axis=0))
    stuck = (columns > _MAX_ZERO_OFFSET).any(axis=0) & (np.bincount(run)[run] * step >= hours)
    sun = pd.Series(cosine[stuck]).groupby(run[stuck])
    highest, lowest = sun.transform("max"), sun.transform("min")
    stuck[stuck] = (highest > _COS_ZENITH_85) & (highest > sun_ratio * lowest)
    return stuck


def interpolated(
    values: Array, cosine: Array, step: float, *, hours: int = 8, scatter: float = 0.35
) -> Mask:
    """Flag readings that follow a straight line for ``hours``, while the solar elevation does not.

    ``scatter`` is the RMS residual in W/m2. It allows for rounding to whole numbers.
    """
    stride = max(round(1 / step), 1) if step > 0 else 1
    hourly = np.where(values > _MAX_ZERO_OFFSET, values, np.nan)[::stride]
    if len(hourly) < hours:
        return np.zeros(len(values), dtype=bool)
    straight = scatter_about_line(hourly, hours) <= scatter
    implausible = (
        straight
        & (scatter_about_line(cosine[::stride], hours) > 0.02)
        & (hourly[hours - 1 :] != hourly[: 1 - hours])  # `frozen` judges constant readings.
        & (window_means(hourly, hours) > 4 * _MAX_ZERO_OFFSET)
    )
    # The line continues through the night, when the solar elevation gives no evidence.
    on_line = rows_in_windows(straight, hours)
    found = _count_in_run(_label_runs(on_line), rows_in_windows(implausible, hours)) > 0
    return np.repeat(found, stride)[: len(values)]


def dead(
    values: Array,
    cosine: Array,
    step: float,
    *,
    offset: float = _MAX_ZERO_OFFSET,
    clearness: float = 0.005,
    hours: float = 2.0,
    long_hours: float = 10.0,
) -> Mask:
    """Flag GHI or DHI readings within ``offset`` of zero that are too low for any cloud.

    A run of such readings is flagged in three cases. It has a reading of zero or less under a high
    sun. It stays below the clearness index ``clearness`` for ``hours``, including a high sun or
    solar noon. Or it lasts for ``long_hours`` of daylight.
    """
    run, high = _label_runs(~(values > offset)), cosine > _COS_ZENITH_HIGH_SUN
    zero_at_high_sun = _count_in_run(run, high & (values <= 0.0)) > 0
    very_dark = (cosine > _COS_ZENITH_85) & (values < clearness * SOLAR_CONSTANT * cosine)
    noon = (cosine >= np.roll(cosine, 1)) & (cosine >= np.roll(cosine, -1))
    too_dark = (_count_in_run(run, very_dark) * step >= hours) & (
        _count_in_run(run, very_dark & (high | noon)) > 0
    )
    too_long = (
        _count_in_run(run, (cosine > _COS_ZENITH_80) & (values <= offset)) * step >= long_hours
    )
    return (values <= offset) & (zero_at_high_sun | too_dark | too_long)


def missed_beam(
    shows_no_beam: Mask,
    beam: Array,
    ghi: Array,
    cosine: Array,
    step: float,
    *,
    least: float = 50.0,
    share: float = 0.2,
    hours: float = 1.0,
) -> Mask:
    """Flag the rows in which one sensor shows no direct irradiance, but the others do.

    ``beam`` is the direct horizontal irradiance according to the other sensors.
    """
    others_show_beam = (cosine > _COS_ZENITH_85) & (beam > least) & (beam > share * ghi)
    return shows_no_beam & (
        _count_in_run(_label_runs(shows_no_beam), others_show_beam) * step >= hours
    )


def no_dni(dni: Array, *, offset: float = 2 * _MAX_ZERO_OFFSET) -> Mask:
    """Flag the rows in which DNI is near zero or missing, because of either cloud or a fault."""
    return ~(dni > offset)


def all_diffuse(dhi: Array, ghi: Array, *, share: float = 0.95) -> Mask:
    """Flag the rows in which DHI equals GHI within the tolerance of two pyranometers."""
    return ~(dhi < share * ghi - _MAX_ZERO_OFFSET)


def stalled_tracker(
    shows_no_beam: Mask,
    ghi: Array,
    cosine: Array,
    step: float,
    *,
    clearness: float = 0.6,
    hours: float = 3.0,
    max_beam_fraction: float = 0.15,
) -> Mask:
    """Flag a stalled sun tracker: no direct irradiance for ``hours``, although GHI is high.

    GHI is high if the clearness index exceeds ``clearness``, which an overcast sky cannot reach.
    The sun crosses the view of a stalled tracker once a day. Two runs are therefore one outage if
    less than ``max_beam_fraction`` of the daylight rows between them have direct irradiance.
    """
    height = np.maximum(cosine, _COS_ZENITH_80)
    index = ghi / (SOLAR_CONSTANT * height)
    # A clear winter sky also has a low clearness index. Perez's zenith-independent index corrects
    # for this.
    zenith_independent_index = pvlib.irradiance.clearness_index_zenith_independent(
        index, 1 / height
    )
    bright = (cosine > _COS_ZENITH_80) & (
        (index > clearness) | (zenith_independent_index > clearness + 0.1)
    )
    stalled = shows_no_beam & (_count_in_run(_label_runs(shows_no_beam), bright) * step >= hours)
    run = _label_runs(stalled)
    between = (run > run[0]) & (run < run[-1])
    return stalled | (
        between
        & (
            _count_in_run(run, ~shows_no_beam)
            < max_beam_fraction * _count_in_run(run, cosine > 0.0)
        )
    )


def recurring(outage: Mask, shows_no_beam: Mask, time_of_day: Integers, *, days: int = 3) -> Mask:
    """Extend an outage that recurs at the same time on several ``days`` to adjacent cloudy days."""
    order = np.argsort(time_of_day, kind="stable")
    run = np.empty_like(order)
    run[order] = _label_runs(shows_no_beam[order]) + time_of_day[order]
    return shows_no_beam & (_count_in_run(run, outage) >= days)


def implausibly_long_overcast(
    shows_no_beam: Mask, cosine: Array, step: float, *, hours: float = 150.0
) -> Mask:
    """Flag runs without direct irradiance for ``hours`` of high sun.

    This test is for files that have no GHI to compare with.
    """
    return shows_no_beam & (
        _count_in_run(_label_runs(shows_no_beam), cosine > _COS_ZENITH_HIGH_SUN) * step >= hours
    )


def _label_runs(rows: Mask) -> Integers:
    """Return a run number for each row. The number increases whenever the value changes."""
    return np.cumsum(np.diff(rows, prepend=rows[:1]))


def _count_in_run(run: Integers, rows: Mask) -> Integers:
    """Return, for each row, the number of rows in its run for which ``rows`` is True."""
    return np.bincount(run[rows], minlength=run.max(initial=0) + 1)[run]
