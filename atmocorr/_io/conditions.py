"""Tables of conditions, which state what is to be simulated and need neither place nor time."""

from collections.abc import Collection, Iterable

import numpy as np
import pandas as pd

from atmocorr._conditions.clear_sky import CLEARSKY_INDEX
from atmocorr._conditions.columns import AIR, IRRADIANCE, QUANTITIES, SUN, WATER, with_pressure
from atmocorr._conditions.site import POSITION
from atmocorr._conditions.site_data import INTERPOLATED
from atmocorr._errors import InputError, collect_warnings, warn
from atmocorr._io.cells import on_times, per_step, read_cells
from atmocorr._io.formats.layout import Cells, frame_layout
from atmocorr._io.formats.plain import UNRECOGNISED
from atmocorr._io.inputs import Input
from atmocorr._io.options import ReadingOptions, given_titles
from atmocorr._io.table import AmbiguousDates, Zone, to_utc
from atmocorr._io.table.clock import Clock, has_times, read_clock
from atmocorr._io.table.column_names import (
    TEXT,
    channel_of,
    closeness,
    quantity_of,
    tell_lookalikes,
)
from atmocorr._io.table.units import evident_unit
from atmocorr._models.measured_factors import is_factor, is_reading

_NEEDS = {*QUANTITIES, CLEARSKY_INDEX, "airmass_absolute", "elevation"}


def read_conditions(
    file: Input, options: ReadingOptions, also: Collection[str] = ()
) -> pd.DataFrame:
    """Return a table's conditions, its ``sf`` columns and any named in ``also``, unscreened.

    A file's times become its index, as mere labels: in UTC if their zone is known, and otherwise
    as written. A DataFrame keeps its index, and is read by exact names.
    """
    if not file.is_file:
        return _of_frame(file.content)
    asked = given_titles(options)
    layout = file.layout(asked)
    factors = {name for name in map(quantity_of, layout.header.names) if name and is_factor(name)}
    # Irradiance under a loose title, such as "Global", may be something else, and stops nothing.
    loose = {name for name in IRRADIANCE if not closeness(layout.header.names, name)} - set(asked)
    cells = read_cells(
        layout,
        asked,
        {*_NEEDS, *factors, *(name for name in also if name not in (*AIR, *POSITION))} - loose,
    )
    if INTERPOLATED in cells.frame and (count := cells.frame[INTERPOLATED].sum()):
        warn("assumed", file.name, f"AOD at 500 nm comes from other channels in {count:,} rows")
    if clock := _clock(cells, options.get("date_order")):
        times = _zoned(clock, clock.zone or layout.zone, options.get("timezone"))
        frame = on_times(cells, times, has_codes=layout.has_codes)[~times.isna()]
    else:
        frame = cells.frame.drop(columns=per_step(cells)).reset_index(drop=True)
        if energies := ", ".join(per_step(cells)):
            warn("unused", file.name, f"{energies} was not used: a step's energy needs times")
    frame = with_pressure(frame)
    known = (*QUANTITIES, CLEARSKY_INDEX, *also)
    if not (wanted := [name for name in frame if name in known or is_factor(name)]):
        raise InputError(f"{file.name}, line {layout.header.line}: {UNRECOGNISED}")
    return frame[wanted]


def held_names(file: Input, options: ReadingOptions) -> list[str]:
    """Return the quantities that a table's titles or the user name, and its other titles."""
    asked = given_titles(options)
    titles = file.layout(asked).header.names if file.is_file else file.content.columns
    return [*asked, *(quantity_of(str(title)) or str(title) for title in titles)]


def read_log(file: Input, options: ReadingOptions) -> pd.DataFrame:
    """Return a lab's readings, with what it logs of the weather, on UTC if their zone is known."""
    readings = filter(is_reading, held_names(file, options))
    log = read_conditions(file, options, [*readings, "poa_global", *AIR, *POSITION])
    if isinstance(log.index, pd.DatetimeIndex):
        log = log.set_axis(_zoned(Clock(log.index), None, options.get("timezone")))
    return log


def _clock(cells: Cells, date_order: str | None) -> Clock | None:
    if not has_times(cells.columns):
        return None
    try:
        clock = read_clock(cells.frame, cells.columns, cells.source, date_order)
    except InputError as error:
        if date_order and not isinstance(error, AmbiguousDates):
            raise
        warn("unused", "", f"{error}. The times were not read")
        return None
    return clock if clock.has_years else None


def _zoned(clock: Clock, stated: Zone | None, given: Zone | None) -> pd.DatetimeIndex:
    zone = given if stated is None else stated
    return clock.times if zone is None or clock.times.tz else to_utc(clock.times, zone)


def with_time_index(frame: pd.DataFrame, source: str, date_order: str | None) -> pd.DataFrame:
    """Return a DataFrame on the times in its columns or its index of text, as its file would be."""
    if isinstance(frame.index, pd.DatetimeIndex) or frame.empty:
        return frame
    flat = frame.reset_index(allow_duplicates=True)
    timely = np.array([quantity_of(str(title)) in TEXT for title in flat.columns])
    with collect_warnings():  # The other columns are not read here, and are not missed.
        cells = read_cells(frame_layout(flat.loc[:, timely], source), {})
    clock = _clock(cells, date_order)
    return frame if clock is None else frame.set_axis(clock.times)


def _of_frame(frame: pd.DataFrame) -> pd.DataFrame:
    source = "the conditions"
    _tell_other_names(map(str, frame.columns), source)
    for name in QUANTITIES.keys() - {WATER}:
        values = frame.get(name)
        if isinstance(values, pd.Series) and pd.api.types.is_numeric_dtype(values):
            unit = evident_unit(name, name, values, source)
            frame = frame.assign(**{name: values * unit.scale}) if unit else frame
    return with_pressure(frame)


def _tell_other_names(columns: Iterable[str], source: str) -> None:
    """Point out each column that seems meant for an absent input, whose default would stand in."""
    titles = list(columns)[:200]
    held = {*titles, *SUN}  # The sun has no default.
    for title in (title for title in titles if title not in QUANTITIES):
        name = quantity_of(title) or ""
        if name in QUANTITIES and name not in held:
            remedy = f"if it is {name}, name it so, and give it in that column's unit"
        elif name in ("elevation", "airmass_absolute") and not held & {name, "pressure"}:
            remedy = f"if it is {name}, name it so"
        elif channel_of(name) not in (None, 500.0) and "alpha" not in held:
            remedy = "give the aerosol's shape as alpha"
        else:
            continue
        warn("unused", "", f"the column {title!r} was not used; {remedy}")
    tell_lookalikes(titles, held, source)
