"""Build one checked irradiance series with a constant time step from weather files.

Every row then has the same weight in time. If the time step changes within the data, the shorter
steps are averaged to the longest step.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, pairwise

import numpy as np
import pandas as pd

from atmocorr._conditions.calendar import is_typical_year, to_utc_seconds
from atmocorr._conditions.columns import (
    AIR,
    ATMOSPHERE,
    IRRADIANCE,
    ON_ARRAY,
    POA,
    Array,
    Mask,
    has_usable_irradiance,
)
from atmocorr._conditions.screening import RowCount, screen
from atmocorr._conditions.site import distance_km
from atmocorr._conditions.site_data import Label, SiteData
from atmocorr._errors import InputError, counted, plural, warn
from atmocorr._quality import clock
from atmocorr._quality.air import without_air_faults
from atmocorr._quality.ranges import mask_impossible_values, with_station_pressure
from atmocorr._site.weather.irradiance_components import complete_irradiance

LONGEST_STEP = pd.Timedelta(minutes=61)
# Missing or extra rows do not produce this many equal gaps in sequence, so such a run is a real
# time step.
_MIN_CONSECUTIVE_STEPS = 8
_MIN_DURATION_OF_A_STEP_LENGTH = pd.Timedelta(hours=23)
# Two gaps with a smaller ratio are the same time step with clock jitter.
_MIN_RATIO_OF_DISTINCT_STEPS = 1.3


def variable_time_steps(times: pd.DatetimeIndex) -> Array | None:
    """Return the time step in seconds at each sorted timestamp, or None if it is constant."""
    gaps = pd.Series(np.diff(to_utc_seconds(times)).astype(float))
    gaps = gaps.where(gaps < 45, (gaps / 60).round() * 60)
    run_length = gaps.groupby((gaps != gaps.shift()).cumsum()).transform("size")
    steady = gaps.where(
        (run_length >= _MIN_CONSECUTIVE_STEPS) & (gaps <= LONGEST_STEP.total_seconds())
    )
    seconds_by_step = steady.groupby(steady).sum()
    steps = seconds_by_step.index[seconds_by_step >= _MIN_DURATION_OF_A_STEP_LENGTH.total_seconds()]
    if len(steps) < 2 or (steps[1:] < _MIN_RATIO_OF_DISTINCT_STEPS * steps[:-1]).any():
        return None
    kept = steady.where(steady.isin(steps)).ffill().bfill().to_numpy()
    # The row at a change belongs to the longer step, because it may start or end one of those
    # intervals.
    return np.maximum(np.append(kept, 0.0), np.insert(kept, 0, 0.0))


def split_by_step(part: SiteData) -> list[SiteData]:
    """Split sorted rows into one group for each time step length, the shortest step first."""
    if (steps := variable_time_steps(part.data.index)) is None:
        return [part]
    first, *others = (part.data[steps == step] for step in np.unique(steps))
    rest = replace(part.rows, read=part.rows.read - sum(map(len, others)))
    return [
        replace(part, data=first, rows=rest),
        *(replace(part, data=data, rows=RowCount(len(data))) for data in others),
    ]


def _average_to_longer_step(dense: SiteData, coarse: SiteData) -> SiteData:
    """Average ``dense`` over the time steps of ``coarse``.

    Both series have timestamps at the middle of each step. A row that spans two intervals is shared
    between them. An interval is kept only if rows cover at least half of it.
    """
    if dense.data.empty:
        return dense
    origin, width = coarse.data.index[len(coarse.data) // 2], dense.step / coarse.step
    start = (((dense.data.index - origin) / coarse.step).to_numpy() + (1 - width) / 2).round(9)
    first = np.floor(start)
    inside = np.minimum(first + 1 - start, width)
    slots, shares = np.append(first, first + 1), np.append(inside, width - inside)
    doubled = pd.concat([dense.data, dense.data], ignore_index=True)
    sums, weights = (
        frame.mul(shares, axis=0).groupby(slots).sum() for frame in (doubled, doubled.notna())
    )
    means = (sums / weights)[weights[_main_irradiance(dense)] > 0.499]
    times = pd.DatetimeIndex(origin + means.index * coarse.step, name=dense.data.index.name)
    warn(
        "data-resampled",
        dense.source,
        f"the time step changes within the data, so {len(dense.data):,} rows of "
        f"{_format_minutes(dense.step)} were averaged to {counted(len(means), 'row')} of "
        f"{_format_minutes(coarse.step)}",
    )
    dense = dense.keep_rows(
        np.isin(np.floor(start + width / 2), means.index), "in a half-empty step"
    )
    return replace(
        dense, data=means.set_axis(times.as_unit(coarse.data.index.unit)), step=coarse.step
    )


def _main_irradiance(part: SiteData) -> str:
    """Return "ghi", or the POA column of a series that has no other irradiance."""
    return next(filter(part.has, ("ghi", *POA)))


def _format_minutes(step: pd.Timedelta) -> str:
    minutes = step / pd.Timedelta(minutes=1)
    return f"{minutes:g} {plural(minutes, 'minute')}"


_SAME_PLACE_KM = 1.0


class NotASeries(InputError):
    """The timestamps are too few, too far apart or too irregular to form an irradiance series."""


def weather_series(parts: Sequence[SiteData]) -> SiteData:
    """Join one site's weather files, such as yearly NSRDB files, into one series.

    Every row has ``dni``, ``dhi`` and ``ghi``, also at night. The index is sorted and unique, and
    gives the middle of each time step. Shorter steps are averaged to the longest step. The files
    must not overlap in time.

    If the files have only POA irradiance, `on_plane` checks the timestamps and adds the three
    components later, because that needs the mounting.
    """
    files = [_constant_step_segments(part) for part in parts]
    coarsest = max(chain(*files), key=lambda segment: segment.step)
    default_label: Label = "middle"
    step_changes = any(segment.step != coarsest.step for segment in chain(*files))
    if coarsest.label is None and step_changes and has_usable_irradiance(coarsest.data):
        # A logger labels its intervals in the same way when its time step changes. The label is
        # easiest to detect at the longest step.
        default_label = _detect_timestamp_label(coarsest, default_label)[0]
    series = [_series_from_segments(segments, default_label) for segments in files]
    series.sort(key=lambda part: part.data.index[0])
    for before, after in pairwise(series):
        if reason := _reason_not_joinable(before, after):
            raise InputError(
                f"{before.source} and {after.source} cannot be joined, because {reason}",
                code="inconsistent-inputs",
            )
    return _concatenate_series(series)


def _concatenate_series(series: Sequence[SiteData]) -> SiteData:
    """Concatenate several series into one, at the longest of their time steps."""
    coarsest = max(series, key=lambda part: (not part.data.empty, part.step))
    series = [
        part if part.step == coarsest.step else _average_to_longer_step(part, coarsest)
        for part in series
    ]
    joined = replace(
        series[0],
        data=pd.concat([part.data for part in series]).sort_index(kind="stable"),
        step=coarsest.step,
        rows=sum((part.rows for part in series), RowCount(0)),
        sources=tuple(dict.fromkeys(source for part in series for source in part.sources)),
        files=tuple(dict.fromkeys(file for part in series for file in part.files)),
        sensor_faults=tuple(dict.fromkeys(chain(*(part.sensor_faults for part in series)))),
        constant_temperature=tuple(chain(*(part.constant_temperature for part in series))),
        origins={name: origin for part in series[::-1] for name, origin in part.origins.items()},
    )
    # The last row of one file may also be the first row of the next file.
    return joined.keep_rows(~joined.data.index.duplicated(), "repeated time")


def _reason_not_joinable(before: SiteData, after: SiteData) -> str | None:
    if distance_km(before.site, after.site.latitude, after.site.longitude) > _SAME_PLACE_KM:
        return "they are from different places"
    if before.has("ghi") != after.has("ghi"):
        return "one of them has only POA irradiance"
    if before.typical_year or after.typical_year:
        return "a TMY file cannot be combined with other weather files"
    return "they overlap in time" if after.data.index[0] < before.data.index[-1] else None


def _constant_step_segments(part: SiteData) -> list[SiteData]:
    """Sort a file's rows and split them into segments of constant time step, the shortest first."""
    known = list(filter(part.has, (*IRRADIANCE, *ATMOSPHERE, *AIR, *ON_ARRAY)))
    part = _sort_and_deduplicate(replace(part, data=part.data[known]))
    part = with_station_pressure(
        mask_impossible_values(without_air_faults(part), (*ATMOSPHERE, *AIR, *ON_ARRAY))
    )
    segments = []
    for segment in split_by_step(part):
        step = _regular_time_step(segment.data.index, segment.source)
        on_grid = ~_surplus_rows(segment.data.index, step)
        segments.append(replace(segment.keep_rows(on_grid, "between the usual steps"), step=step))
    return segments


def _drop_unusable_irradiance(part: SiteData) -> SiteData:
    usable, screened = screen(part.data, IRRADIANCE, source=part.source)
    return replace(part, data=part.data[usable], rows=part.rows.with_dropped(screened.dropped))


def _with_only_poa(part: SiteData) -> SiteData:
    if column_names := part.quoted_column_names(IRRADIANCE):
        warn(
            "column-unused",
            part.source,
            f"the column {column_names} was not used, because it needs GHI or the other of DNI "
            "and DHI",
        )
    origins = {name: origin for name, origin in part.origins.items() if name not in IRRADIANCE}
    return replace(part.without(IRRADIANCE), origins=origins)


def _series_from_segments(segments: Sequence[SiteData], default_label: Label) -> SiteData:
    part = _concatenate_series(
        [
            _drop_unusable_irradiance(
                complete_irradiance(_shift_to_interval_middles(segment, default_label))
            )
            if has_usable_irradiance(segment.data)
            else _with_only_poa(segment)
            for segment in segments
        ]
    )
    data, rows = part.data, part.rows
    if not (data.filter(items=["ghi"] if part.has("ghi") else POA) > 0).any(axis=None):
        raise InputError(
            f"{part.source}: the file has no usable row with irradiance above zero. Rows dropped: "
            f"{rows.reasons() or 'none'}",
            code="no-usable-data",
        )
    if rows.dropped:
        warn(
            "rows-dropped",
            part.source,
            f"some of the {rows.read:,} rows were dropped: {rows.reasons()}",
        )
    typical = part.typical_year or is_typical_year(data.index)
    return replace(part, data=data.dropna(axis=1, how="all"), typical_year=typical)


def _sort_and_deduplicate(part: SiteData) -> SiteData:
    """Return the rows sorted by time, with only the first row of each repeated timestamp."""
    data, repeated = part.data, part.data.index.duplicated()
    # A plant's log may repeat the weather for each array, with that array's own measurements.
    weather = part.without(ON_ARRAY).data if has_usable_irradiance(data) else data
    conflicts = repeated & ~weather.reset_index().duplicated().to_numpy()
    if np.count_nonzero(conflicts) > max(2, 0.02 * len(data)):
        raise InputError(
            f"{part.source}: {counted(np.count_nonzero(conflicts), 'row repeats', 'rows repeat')} "
            "an earlier timestamp with different values, first at "
            f"{data.index[conflicts][0]:%Y-%m-%d %H:%M} UTC. Check whether the file contains "
            "several sites, or whether its timestamps lack the minutes or AM/PM",
            code="invalid-time",
        )
    part = part.keep_rows(~repeated, "repeated time")
    return replace(part, data=part.data.sort_index())


def _regular_time_step(times: pd.DatetimeIndex, source: str) -> pd.Timedelta:
    """Return the median time step. Raise `NotASeries` if it is too long or irregular."""
    gaps = np.diff(to_utc_seconds(times)).astype(float)
    if not len(gaps) or not (seconds := np.quantile(gaps, 0.5, method="lower")):
        raise NotASeries(
            f"{source}: the file has too few different timestamps to form an irradiance time "
            "series",
            code="too-little-data",
        )
    step = pd.Timedelta(seconds=seconds)
    if step > LONGEST_STEP:
        raise NotASeries(
            f"{source}: the file has one row every {seconds / 3600:g} hours. At least one row per "
            "hour is needed to weight by irradiance and to model clouds",
            code="too-little-data",
        )
    # Every row has the same weight, so a period with a different time step would bias the average.
    within_days = gaps[gaps <= LONGEST_STEP.total_seconds()]
    is_typical = np.abs(within_days / seconds - 1) < 0.3
    if is_typical.mean() < 0.8 or within_days[is_typical].sum() < 0.5 * within_days.sum():
        raise NotASeries(
            f"{source}: the rows are not evenly spaced in time. The typical time step is "
            f"{_format_minutes(pd.Timedelta(seconds=seconds))}, but much of the file has a "
            "different step. Resample the file to one time step",
            code="invalid-time",
        )
    return step


def _surplus_rows(times: pd.DatetimeIndex, step: pd.Timedelta) -> Mask:
    """Return True for the extra rows between regular time steps.

    If they were kept, their period would have too much weight.
    """
    steps = ((times - times[0]) / step).to_numpy()
    close = np.diff(steps) < 0.7
    dense = np.append(close, False) | np.insert(close, 0, False)
    if not dense.any():
        return dense
    steps = steps - steps[~dense][0] if not dense.all() else steps
    slots = np.floor(steps + 0.5)
    order = np.lexsort((np.abs(steps - slots), slots))
    return dense & pd.Index(slots[order]).duplicated()[np.argsort(order)]


def _shift_to_interval_middles(part: SiteData, default_label: Label) -> SiteData:
    """Return the rows with each timestamp moved to the middle of its time step."""
    label, timing = _detect_timestamp_label(part, default_label)
    clock.check_timing(timing, part.site, part.source)
    return at_interval_middles(part, label)


def at_interval_middles(part: SiteData, label: Label) -> SiteData:
    """Move timestamps that have this label to the middles of their time steps."""
    shift = clock.LABELS[label] * part.step
    return replace(part, data=part.data.shift(freq=shift), label="middle", shift=shift)


def _detect_timestamp_label(part: SiteData, default_label: Label) -> tuple[Label, clock.Timing]:
    """Detect whether timestamps mark the start, middle or end of each time step.

    The irradiance is compared with the solar position. The remaining clock offset is also returned.
    """
    step, source = part.step, part.source
    signal = clock.daylight_signal(part.data, step, part.site)
    expected = label = part.label or default_label
    timing = clock.timing(signal.shift(freq=clock.LABELS[label] * step), part.site)
    minutes = _format_minutes(step)
    coarse = step > pd.Timedelta(minutes=20)
    if coarse or (part.label is None and step >= pd.Timedelta(minutes=10)):
        evident = clock.infer_timestamp_label(timing.whole, step, expected)
        if evident and evident != expected:
            label = evident
            timing = clock.timing(signal.shift(freq=clock.LABELS[label] * step), part.site)
            warn(
                "time-assumed",
                source,
                "a comparison with the solar position shows that each timestamp marks the "
                f"{label} of its time step of {minutes}, so the file was read that way. A wrong "
                "time zone can have the same effect, so check the time zone",
            )
        elif evident is None and part.label is None and coarse:
            warn(
                "time-assumed",
                source,
                "the file is too short to show whether a timestamp marks the start, middle or "
                f"end of its time step of {minutes}. The {label} was assumed",
            )
    return label, timing
