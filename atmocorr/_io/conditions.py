"""Read a table of conditions to simulate. Such a table needs no location and no timestamps."""

from collections.abc import Collection, Iterable

import numpy as np
import pandas as pd

from atmocorr._conditions.clear_sky import CLEARSKY_INDEX
from atmocorr._conditions.columns import AIR, IRRADIANCE, QUANTITIES, SUN, WATER, with_pressure
from atmocorr._conditions.site import POSITION
from atmocorr._conditions.site_data import INTERPOLATED
from atmocorr._errors import InputError, collect_warnings, counted, warn
from atmocorr._io.cells import energy_per_step_columns, index_by_time, read_cells
from atmocorr._io.formats.layout import Cells, frame_layout
from atmocorr._io.formats.plain import NO_KNOWN_COLUMNS_MESSAGE
from atmocorr._io.inputs import Input
from atmocorr._io.options import ReadingOptions, user_column_names
from atmocorr._io.table import AmbiguousDates, Zone, to_utc
from atmocorr._io.table.clock import TableTimes, has_date_column, read_table_times
from atmocorr._io.table.column_names import (
    TEXT_COLUMNS,
    channel_wavelength,
    name_match_score,
    quantity_of,
)
from atmocorr._io.table.likely_columns import warn_about_similar_columns
from atmocorr._io.table.units import infer_unit
from atmocorr._models.measured_factors import is_factor_column, is_sensor_reading_column

_STRICTLY_CHECKED_COLUMNS = {*QUANTITIES, CLEARSKY_INDEX, "airmass_absolute", "elevation"}


def read_conditions(
    file: Input, options: ReadingOptions, also: Collection[str] = ()
) -> pd.DataFrame:
    """Return a table's conditions, its ``sf`` columns, and the columns named in ``also``.

    The values are not range-checked. A file's timestamps become the index, and are only labels.
    They are in UTC if their time zone is known, and otherwise as written. A DataFrame keeps its
    index, and must use the standard column names.
    """
    if not file.is_file:
        return _conditions_from_dataframe(file.content)
    requested_names = user_column_names(options)
    layout = file.layout(requested_names)
    factors = {
        name for name in map(quantity_of, layout.header.names) if name and is_factor_column(name)
    }
    # A column with a vague name such as "Global" may not be irradiance, so it is optional.
    vaguely_named = {
        name for name in IRRADIANCE if not name_match_score(layout.header.names, name)
    } - set(requested_names)
    cells = read_cells(
        layout,
        requested_names,
        {
            *_STRICTLY_CHECKED_COLUMNS,
            *factors,
            *(name for name in also if name not in (*AIR, *POSITION)),
        }
        - vaguely_named,
    )
    if INTERPOLATED in cells.frame and (count := cells.frame[INTERPOLATED].sum()):
        warn(
            "aerosol-estimated",
            file.name,
            f"AOD at 500 nm was calculated from other wavelengths in {counted(count, 'row')}",
        )
    if clock := _read_optional_timestamps(cells, options.get("date_order")):
        times = _to_utc_if_zone_known(clock, clock.zone or layout.zone, options.get("timezone"))
        frame = index_by_time(cells, times, has_missing_value_codes=layout.has_missing_value_codes)[
            ~times.isna()
        ]
    else:
        frame = cells.frame.drop(columns=energy_per_step_columns(cells)).reset_index(drop=True)
        if energy_columns := ", ".join(energy_per_step_columns(cells)):
            warn(
                "column-unused",
                file.name,
                "the table has no timestamps, so energy per time step cannot be converted to "
                f"irradiance. These columns were not used: {energy_columns}",
            )
    frame = with_pressure(frame)
    known = (*QUANTITIES, CLEARSKY_INDEX, *also)
    if not (wanted := [name for name in frame if name in known or is_factor_column(name)]):
        raise InputError(
            f"{file.name}, line {layout.header.line}: {NO_KNOWN_COLUMNS_MESSAGE}",
            code="missing-column",
        )
    return frame[wanted]


def table_quantity_names(file: Input, options: ReadingOptions) -> list[str]:
    """Return the quantities that the user named, then each column's quantity or its raw name."""
    requested_names = user_column_names(options)
    column_names = (
        file.layout(requested_names).header.names if file.is_file else file.content.columns
    )
    return [
        *requested_names,
        *(quantity_of(str(column_name)) or str(column_name) for column_name in column_names),
    ]


def read_log(file: Input, options: ReadingOptions) -> pd.DataFrame:
    """Return a log of device readings and weather, indexed in UTC if the time zone is known."""
    readings = filter(is_sensor_reading_column, table_quantity_names(file, options))
    log = read_conditions(file, options, [*readings, "poa_global", *AIR, *POSITION])
    if isinstance(log.index, pd.DatetimeIndex):
        log = log.set_axis(
            _to_utc_if_zone_known(TableTimes(log.index), None, options.get("timezone"))
        )
    return log


def _read_optional_timestamps(cells: Cells, date_order: str | None) -> TableTimes | None:
    """Return a table's timestamps, or None if they are absent, unreadable or have no year."""
    if not has_date_column(cells.columns):
        return None
    try:
        clock = read_table_times(cells.frame, cells.columns, cells.source, date_order)
    except InputError as error:
        if date_order and not isinstance(error, AmbiguousDates):
            raise
        warn("column-unused", "", f"{error}. The timestamps were ignored")
        return None
    return clock if clock.has_years else None


def _to_utc_if_zone_known(
    clock: TableTimes, stated: Zone | None, given: Zone | None
) -> pd.DatetimeIndex:
    """Return the timestamps in UTC, or unchanged if no time zone is known.

    The time zone that the file states has priority over the user's.
    """
    zone = given if stated is None else stated
    return clock.times if zone is None or clock.times.tz else to_utc(clock.times, zone)


def with_time_index(frame: pd.DataFrame, source: str, date_order: str | None) -> pd.DataFrame:
    """Return a DataFrame indexed by the timestamps in its columns or its text index, if any."""
    if isinstance(frame.index, pd.DatetimeIndex) or frame.empty:
        return frame
    flat = frame.reset_index(allow_duplicates=True)
    is_time_column = np.array(
        [quantity_of(str(column_name)) in TEXT_COLUMNS for column_name in flat.columns]
    )
    # Only the time columns are read here, so warnings about other columns do not apply.
    with collect_warnings():
        cells = read_cells(frame_layout(flat.loc[:, is_time_column], source), {})
    clock = _read_optional_timestamps(cells, date_order)
    return frame if clock is None else frame.set_axis(clock.times)


def _conditions_from_dataframe(frame: pd.DataFrame) -> pd.DataFrame:
    """Return a DataFrame of conditions in standard units, and warn about misnamed columns."""
    source = "the conditions"
    _warn_about_misnamed_columns(map(str, frame.columns), source)
    for name in QUANTITIES.keys() - {WATER}:
        values = frame.get(name)
        if isinstance(values, pd.Series) and pd.api.types.is_numeric_dtype(values):
            unit = infer_unit(name, name, values, source)
            frame = frame.assign(**{name: values * unit.scale}) if unit else frame
    return with_pressure(frame)


def _warn_about_misnamed_columns(columns: Iterable[str], source: str) -> None:
    """Warn about each column that seems meant for a missing input, which would get its default."""
    column_names = list(columns)[:200]
    # The solar position has no default, so a missing one is an error elsewhere.
    present = {*column_names, *SUN}
    for column_name in (
        column_name for column_name in column_names if column_name not in QUANTITIES
    ):
        name = quantity_of(column_name) or ""
        if name in QUANTITIES and name not in present:
            remedy = f"If it holds {name}, rename it to {name}, and use the standard unit of {name}"
        elif name in ("elevation", "airmass_absolute") and not present & {name, "pressure"}:
            remedy = f"If it holds {name}, rename it to {name}"
        elif channel_wavelength(name) not in (None, 500.0) and "alpha" not in present:
            remedy = (
                "Give the wavelength dependence of AOD as an Angstrom exponent, in a column "
                "named alpha"
            )
        else:
            continue
        warn("column-unused", "", f"the column {column_name!r} was not used. {remedy}")
    warn_about_similar_columns(column_names, present, source)
