"""From files' irradiance to one checked series, in which each row weighs the same.

Records whose time step changes: telling their stretches apart, and averaging to one step.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, pairwise

import numpy as np
import pandas as pd

from atmocorr._conditions.calendar import instants, is_typical_year
from atmocorr._conditions.columns import AIR, ATMOSPHERE, IRRADIANCE, Array, Mask
from atmocorr._conditions.screening import RowCount, screen
from atmocorr._conditions.site import distance_km
from atmocorr._conditions.site_data import Label, SiteData
from atmocorr._errors import InputError, warn
from atmocorr._quality import clock
from atmocorr._quality.ranges import with_station_pressure, without_impossible
from atmocorr._site.weather.irradiance_components import completed

LONGEST_STEP = pd.Timedelta(minutes=61)
# Missing and stray rows do not keep to one spacing for so long.
_FEWEST_IN_A_ROW = 8
_SHORTEST_USE = pd.Timedelta(hours=23)
_DISTINCT = 1.3  # The ratio under which two spacings are one step with jitter.


def changing_steps(times: pd.DatetimeIndex) -> Array | None:
    """Return in seconds the step of each of some sorted times, or None if they keep to one."""
    gaps = pd.Series(np.diff(instants(times)).astype(float))
    gaps = gaps.where(gaps < 45, (gaps / 60).round() * 60)
    in_a_row = gaps.groupby((gaps != gaps.shift()).cumsum()).transform("size")
    steady = gaps.where((in_a_row >= _FEWEST_IN_A_ROW) & (gaps <= LONGEST_STEP.total_seconds()))
    use = steady.groupby(steady).sum()
    steps = use.index[use >= _SHORTEST_USE.total_seconds()]
    if len(steps) < 2 or (steps[1:] < _DISTINCT * steps[:-1]).any():
        return None
    kept = steady.where(steady.isin(steps)).ffill().bfill().to_numpy()
    # The row at a change goes with the longer step, one of whose intervals it may end or start.
    return np.maximum(np.append(kept, 0.0), np.insert(kept, 0, 0.0))


def split_by_step(part: SiteData) -> list[SiteData]:
    """Return the sorted rows apart for each step that they keep to, the shortest first."""
    if (steps := changing_steps(part.data.index)) is None:
        return [part]
    first, *others = (part.data[steps == step] for step in np.unique(steps))
    rest = replace(part.rows, read=part.rows.read - sum(map(len, others)))
    return [
        replace(part, data=first, rows=rest),
        *(replace(part, data=data, rows=RowCount(len(data))) for data in others),
    ]


def averaged(dense: SiteData, like: SiteData) -> SiteData:
    """Return means over the intervals of a series with a longer step. Both are stamped at middles.

    A row that straddles two intervals is shared. An interval needs rows for half of its length.
    """
    if dense.data.empty:
        return dense
    origin, width = like.data.index[len(like.data) // 2], dense.step / like.step
    start = (((dense.data.index - origin) / like.step).to_numpy() + (1 - width) / 2).round(9)
    first = np.floor(start)
    inside = np.minimum(first + 1 - start, width)
    slots, shares = np.append(first, first + 1), np.append(inside, width - inside)
    twice = pd.concat([dense.data, dense.data], ignore_index=True)
    sums, weights = (
        each.mul(shares, axis=0).groupby(slots).sum() for each in (twice, twice.notna())
    )
    means = (sums / weights)[weights["ghi"] > 0.499]
    times = pd.DatetimeIndex(origin + means.index * like.step, name=dense.data.index.name)
    warn(
        "assumed",
        dense.source,
        f"the time step changes: {len(dense.data):,} rows of {_minutes(dense)} minutes were "
        f"averaged to {len(means):,} of {_minutes(like)}",
    )
    dense = dense.keeping(np.isin(np.floor(start + width / 2), means.index), "in a half-empty step")
    return replace(dense, data=means.set_axis(times.as_unit(like.data.index.unit)), step=like.step)


def _minutes(part: SiteData) -> str:
    return f"{part.step / pd.Timedelta(minutes=1):g}"


_SAME_PLACE_KM = 1.0


class NotASeries(InputError):
    """A table's times are too few, too far apart or too uneven for its irradiance to be weights."""


def weather_series(parts: Sequence[SiteData]) -> SiteData:
    """Return one site's files as one series, such as NSRDB's file for each year.

    It has ``dni``, ``dhi`` and ``ghi`` in every row, night included, on a sorted and unique index
    that gives the middle of each step. Denser files and stretches are averaged to the longest
    step. The files must share no stretch of time.
    """
    files = [_stretches(part) for part in parts]
    coarsest = max(chain(*files), key=lambda stretch: stretch.step)
    usual: Label = "middle"
    if coarsest.label is None and any(each.step != coarsest.step for each in chain(*files)):
        # A logger keeps its convention when its step changes, and the longest step shows it best.
        usual = _label(coarsest, usual)[0]
    series = [_series(stretches, usual) for stretches in files]
    series.sort(key=lambda part: part.data.index[0])
    for before, after in pairwise(series):
        if obstacle := _obstacle(before, after):
            raise InputError(f"{before.source} and {after.source} cannot be joined: {obstacle}")
    return _joined(series)


def _joined(series: Sequence[SiteData]) -> SiteData:
    """Return several series as one, at the longest of their steps."""
    coarsest = max(series, key=lambda part: (not part.data.empty, part.step))
    series = [part if part.step == coarsest.step else averaged(part, coarsest) for part in series]
    joined = replace(
        series[0],
        data=pd.concat([part.data for part in series]).sort_index(kind="stable"),
        step=coarsest.step,
        rows=sum((part.rows for part in series), RowCount(0)),
        sources=tuple(dict.fromkeys(source for part in series for source in part.sources)),
        files=tuple(dict.fromkeys(file for part in series for file in part.files)),
        origins={name: origin for part in series[::-1] for name, origin in part.origins.items()},
    )
    # One file may end on the row that starts the next.
    return joined.keeping(~joined.data.index.duplicated(), "repeated time")


def _obstacle(before: SiteData, after: SiteData) -> str | None:
    if distance_km(before.site, after.site.latitude, after.site.longitude) > _SAME_PLACE_KM:
        return "they are from different places"
    if before.typical_year or after.typical_year:
        return "a typical year stands alone"
    return "they overlap in time" if after.data.index[0] < before.data.index[-1] else None


def _stretches(part: SiteData) -> list[SiteData]:
    """Return a file's rows in order, apart for each step that it keeps to, the shortest first."""
    known = list(filter(part.has, (*IRRADIANCE, *ATMOSPHERE, *AIR)))
    part = _in_order(replace(part, data=part.data[known]))
    part = with_station_pressure(without_impossible(part, (*ATMOSPHERE, *AIR)))
    stretches = []
    for each in split_by_step(part):
        step = _step(each.data.index, each.source)
        usual = ~_between_steps(each.data.index, step)
        stretches.append(replace(each.keeping(usual, "between the usual steps"), step=step))
    return stretches


def _screened(part: SiteData) -> SiteData:
    usable, screened = screen(part.data, IRRADIANCE, source=part.source)
    return replace(part, data=part.data[usable], rows=part.rows.dropping(screened.dropped))


def _series(stretches: Sequence[SiteData], usual: Label) -> SiteData:
    part = _joined([_screened(completed(_at_middles(each, usual))) for each in stretches])
    data, rows = part.data, part.rows
    if not (data["ghi"] > 0).any():
        raise InputError(
            f"{part.source}: has no usable daylight. Left out: {rows.reasons() or 'nothing'}"
        )
    if rows.dropped:
        warn("dropped", part.source, f"of {rows.read:,} rows, left out {rows.reasons()}")
    typical = part.typical_year or is_typical_year(data.index)
    return replace(part, data=data.dropna(axis=1, how="all"), typical_year=typical)


def _in_order(part: SiteData) -> SiteData:
    """Return the rows on a sorted index, each time once."""
    data, repeated = part.data, part.data.index.duplicated()
    conflicts = repeated & ~data.reset_index().duplicated().to_numpy()
    if np.count_nonzero(conflicts) > max(2, 0.02 * len(data)):
        raise InputError(
            f"{part.source}: {np.count_nonzero(conflicts):,} rows repeat another's time with other "
            f"values, first at {data.index[conflicts][0]:%Y-%m-%d %H:%M} UTC. It may hold several "
            "sites, or have lost its minutes or its AM and PM"
        )
    part = part.keeping(~repeated, "repeated time")
    return replace(part, data=part.data.sort_index())


def _step(times: pd.DatetimeIndex, source: str) -> pd.Timedelta:
    gaps = np.diff(instants(times)).astype(float)
    if not len(gaps) or not (seconds := np.quantile(gaps, 0.5, method="lower")):
        raise NotASeries(f"{source}: has too few different times to be a series of irradiance")
    step = pd.Timedelta(seconds=seconds)
    if step > LONGEST_STEP:
        raise NotASeries(
            f"{source}: has a row every {seconds / 3600:g} hours; weights and clouds need one at "
            "least every hour"
        )
    # Every row weighs the same, so a stretch of denser or sparser rows would bias the average.
    within_days = gaps[gaps <= LONGEST_STEP.total_seconds()]
    usual = np.abs(within_days / seconds - 1) < 0.3
    if usual.mean() < 0.8 or within_days[usual].sum() < 0.5 * within_days.sum():
        raise NotASeries(
            f"{source}: is not evenly spaced: its usual step is {seconds / 60:g} minutes, "
            "but much of it has another. Average it to one step"
        )
    return step


def _between_steps(times: pd.DatetimeIndex, step: pd.Timedelta) -> Mask:
    """Return the rows to thin out of any denser stretch, which would weigh several times over."""
    steps = ((times - times[0]) / step).to_numpy()
    close = np.diff(steps) < 0.7
    dense = np.append(close, False) | np.insert(close, 0, False)
    if not dense.any():
        return dense
    steps = steps - steps[~dense][0] if not dense.all() else steps
    slots = np.floor(steps + 0.5)
    order = np.lexsort((np.abs(steps - slots), slots))
    return dense & pd.Index(slots[order]).duplicated()[np.argsort(order)]


def _at_middles(part: SiteData, usual: Label) -> SiteData:
    """Return the rows stamped at the middles of their intervals."""
    label, found = _label(part, usual)
    clock.check_timing(found, part.site, part.source)
    shift = clock.LABELS[label] * part.step
    return replace(part, data=part.data.shift(freq=shift), label="middle", shift=shift)


def _label(part: SiteData, usual: Label) -> tuple[Label, clock.Timing]:
    """Return where a stamp lies in its interval, as the sun shows it, and the lag that is left."""
    step, source = part.step, part.source
    signal = clock.daylight_signal(part.data, step, part.site)
    expected = label = part.label or usual
    found = clock.timing(signal.shift(freq=clock.LABELS[label] * step), part.site)
    minutes = f"{step / pd.Timedelta(minutes=1):g} minutes"
    coarse = step > pd.Timedelta(minutes=20)
    if coarse or (part.label is None and step >= pd.Timedelta(minutes=10)):
        evident = clock.evident_label(found.whole, step, expected)
        if evident and evident != expected:
            label = evident
            found = clock.timing(signal.shift(freq=clock.LABELS[label] * step), part.site)
            warn(
                "assumed",
                source,
                f"by the sun, each time marks the {label} of its {minutes}, and was read so. A "
                "wrong time zone can look the same",
            )
        elif evident is None and part.label is None and coarse:
            warn(
                "assumed",
                source,
                f"is too short to show whether a time marks the start, middle or end of its "
                f"{minutes}; the {label} was assumed",
            )
    return label, found
