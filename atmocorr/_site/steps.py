"""Records whose time step changes: telling their stretches apart, and averaging to one step."""

from dataclasses import replace

import numpy as np
import pandas as pd

from atmocorr._conditions.calendar import instants
from atmocorr._conditions.columns import Array
from atmocorr._conditions.screening import RowCount
from atmocorr._conditions.site_data import SiteData
from atmocorr._errors import warn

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
