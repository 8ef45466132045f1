"""Read a table's columns, and convert them to atmocorr's standard names and units."""

from collections.abc import Container, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from atmocorr._conditions import channels
from atmocorr._conditions.calendar import to_utc_seconds
from atmocorr._conditions.columns import AIR, QUANTITIES, Array, is_possible
from atmocorr._conditions.screening import RowCount
from atmocorr._conditions.site_data import INTERPOLATED
from atmocorr._errors import InputError, ignore_errors_if_unused, warn
from atmocorr._io.formats.layout import Cells, Layout
from atmocorr._io.sensors import average_sensors
from atmocorr._io.table import mask_missing_codes, read_columns
from atmocorr._io.table.column_names import (
    TEXT_COLUMNS,
    Column,
    aod_without_wavelength_message,
    channel_wavelength,
    find_columns,
    name_match_score,
    quantity_of,
    sensor_quantity,
    target_column,
)
from atmocorr._io.table.likely_columns import warn_about_similar_columns
from atmocorr._io.table.units import infer_unit
from atmocorr._site.weather.series import variable_time_steps

# If any channel has a higher AOD than this, a zero in another channel is a missing value.
_MIN_SIGNIFICANT_AOD = 0.05
_AOD550_COMPONENT_PREFIX = "part of aod550: "


def column_names_for(layout: Layout, asked: Mapping[str, str]) -> dict[str, str]:
    """Return the column name of each quantity. The user's names override the file format's."""
    overridden = set(map(target_column, asked))
    return {
        name: column_name
        for name, column_name in layout.quantity_columns.items()
        if target_column(name) not in overridden
        and (not column_name or name_match_score(layout.header.names, column_name))
    } | dict(asked)


def read_cells(
    layout: Layout, asked: Mapping[str, str], needs: Container[str] | None = None
) -> Cells:
    """Read every recognised column, and warn about other columns that look like inputs.

    An invalid column is an error only if it is in ``needs`` (by default, all are). The AOD channels
    are reduced to ``aod500``, ``alpha`` and ``alpha_curvature``.
    """
    column_names, source, requested_names = (
        layout.header.names,
        layout.source,
        column_names_for(layout, asked),
    )
    columns = find_columns(
        column_names, source, asked=requested_names, needs=needs, units=layout.units
    )
    if layout.extra_aod550_columns and "aod500" not in map(target_column, asked):
        columns |= _aod550_component_columns(layout, columns["aod550"])
    used_positions = {column.position for column in columns.values()}
    others = [
        column_name
        for position, column_name in enumerate(column_names)
        if position not in used_positions
    ]
    if layout.broadband_aod and (
        broadband := [
            column_name for column_name in others if aod_without_wavelength_message([column_name])
        ]
    ):
        warn(
            "column-unused",
            source,
            f"the column {broadband[0]!r} was not used, because it is broadband AOD in this file "
            "format",
        )
        others.remove(broadband[0])
    warn_about_similar_columns(others, [*columns, *requested_names], source)
    excluded_by_format = {
        name
        for name, column_name in requested_names.items()
        if not column_name and name not in asked
    }
    if ignored_columns := [
        column_name
        for column_name in others
        if quantity_of(column_name) in excluded_by_format & {*QUANTITIES}
    ]:
        warn(
            "column-unused",
            source,
            "atmocorr does not use these columns of this file format: "
            f"{', '.join(map(repr, ignored_columns))}",
        )
    optional = {name for name in columns if needs is not None and target_column(name) not in needs}
    if isinstance(layout.body, pd.DataFrame):
        frame = _reduce_aod_channels(
            _select_dataframe_columns(layout.body, columns, optional, source)
        )
        cells = Cells(source, frame, columns, RowCount(len(frame)))
    else:
        read = read_columns(
            layout.body,
            layout.header,
            {name: column.position for name, column in columns.items() if name not in TEXT_COLUMNS},
            {name: column.position for name, column in columns.items() if name in TEXT_COLUMNS},
            optional=optional,
            each=_reduce_aod_channels,
            text_type="category",
        )
        cells = Cells(source, read.frame, columns, read.rows, read.text_rows)
    return average_sensors(_convert_units(cells, layout.missing_value_codes))


def _aod550_component_columns(layout: Layout, first: Column) -> dict[str, Column]:
    """Return the columns of the aerosol components whose sum is the total AOD at 550 nm."""
    column_names = layout.extra_aod550_columns
    others = {
        f"{_AOD550_COMPONENT_PREFIX}{column_name}": Column(
            layout.header.names.index(column_name), column_name
        )
        for column_name in column_names
    }
    return {
        "aod550": replace(first, column_name=" + ".join([first.column_name, *column_names])),
        **others,
    }


def _select_dataframe_columns(
    frame: pd.DataFrame, columns: Mapping[str, Column], optional: Container[str], source: str
) -> pd.DataFrame:
    """Return the selected columns of a DataFrame under their standard names, indexed from 1."""
    selected: dict[str, object] = {}
    for name, column in columns.items():
        values = frame.iloc[:, column.position]
        if name in TEXT_COLUMNS:
            selected[name] = values.astype(object).map(str).to_numpy(dtype=object)
            continue
        with ignore_errors_if_unused(name in optional):
            try:
                selected[name] = mask_missing_codes(values.to_numpy(dtype=float, na_value=np.nan))
            except (TypeError, ValueError) as error:
                raise InputError(
                    f"{source}: the column {column.column_name} must contain numbers: {error}",
                    code="invalid-value",
                ) from error
    return pd.DataFrame(selected, index=pd.RangeIndex(1, len(frame) + 1))


def _reduce_aod_channels(frame: pd.DataFrame) -> pd.DataFrame:
    """Replace the AOD channel columns with ``aod500``, ``alpha`` and ``alpha_curvature``."""
    if parts := [name for name in frame if name.startswith(_AOD550_COMPONENT_PREFIX)]:
        total = frame[["aod550", *parts]].sum(axis=1, skipna=False)
        frame = frame.drop(columns=parts).assign(aod550=total)
    channel_names = {wavelength: name for name in frame if (wavelength := channel_wavelength(name))}
    if set(channel_names) <= {500.0}:
        return frame
    present = sorted(
        w for w, name in channel_names.items() if w == 500.0 or frame[name].notna().any()
    )
    wavelengths = np.array(present or [500.0])
    depths = frame.reindex(columns=[f"aod{w:.0f}" for w in wavelengths]).to_numpy(dtype=float)
    measured_aod500, alpha = _column_or_nan(frame, "aod500"), _column_or_nan(frame, "alpha")
    # A zero marks a missing value if another channel shows aerosol.
    if (zero := depths == 0).any():
        has_aerosol = np.fmax.reduce(depths, axis=1) > _MIN_SIGNIFICANT_AOD
        depths = np.where(zero & has_aerosol[:, None], np.nan, depths)
        measured_aod500[has_aerosol & (measured_aod500 == 0)] = np.nan
    gaps = np.isnan(alpha)
    alpha[gaps] = channels.angstrom_exponent(wavelengths, depths[gaps])
    aod500, gaps = measured_aod500.copy(), np.isnan(measured_aod500)
    aod500[gaps] = channels.aod_at_500(wavelengths, depths[gaps], alpha[gaps])
    curvature = _column_or_nan(frame, "alpha_curvature")
    curvature = np.where(
        np.isnan(curvature), channels.curvature(wavelengths, depths, aod500, alpha), curvature
    )
    return frame.drop(columns=list(channel_names.values())).assign(
        aod500=aod500,
        alpha=alpha,
        alpha_curvature=curvature,
        **{INTERPOLATED: gaps & ~np.isnan(aod500)},
    )


def _column_or_nan(frame: pd.DataFrame, name: str) -> Array:
    """Return a copy of a column as floats, or all NaN if the column is absent."""
    return np.array(frame[name], dtype=float) if name in frame else np.full(len(frame), np.nan)


def _convert_units(cells: Cells, missing_value_codes: Mapping[str, float]) -> Cells:
    """Convert each column to its standard unit, and replace the format's missing code by NaN."""
    converted = {}
    for name, column in cells.columns.items():
        if name in TEXT_COLUMNS or name not in cells.frame:
            continue
        values = cells.frame[name]
        if name in missing_value_codes:
            values = converted[name] = values.mask(values == missing_value_codes[name])
        unit = column.unit or infer_unit(
            sensor_quantity(name), column.column_name, values, cells.source
        )
        # A column in degrees south or west may already be negative. Do not negate it again.
        if unit and (unit.scale > 0 or (values > 0).any()):
            converted[name] = values * unit.scale + unit.offset
    return replace(cells, frame=cells.frame.assign(**converted))


def index_by_time(
    cells: Cells, times: pd.DatetimeIndex, *, has_missing_value_codes: bool = False
) -> pd.DataFrame:
    """Return the columns indexed by time, with energy per time step converted to W/m2.

    If ``has_missing_value_codes`` is True, physically impossible values become NaN.
    """
    frame = cells.frame.set_axis(times.rename("time"))
    if energy_columns := [name for name in energy_per_step_columns(cells) if name in frame]:
        valid_times = times.dropna()
        intervals = np.diff(
            np.unique(
                to_utc_seconds(valid_times if valid_times.tz else valid_times.tz_localize("UTC"))
            )
        )
        seconds = (
            np.quantile(intervals.astype(float), 0.5, method="lower") if len(intervals) else np.nan
        )
        if (
            steps := variable_time_steps(ordered := valid_times.unique().sort_values())
        ) is not None:
            seconds = pd.Series(steps, ordered).reindex(times).to_numpy()
        frame = frame.assign(**{name: frame[name] / seconds for name in energy_columns})
    if has_missing_value_codes:
        coded_columns = [name for name in frame if name in QUANTITIES or name in AIR]
        frame = frame.assign(
            **{name: frame[name].where(is_possible(frame[name], name)) for name in coded_columns}
        )
    # BHI is the beam horizontal irradiance.
    if "bhi" in frame and "dhi" in frame and "ghi" not in frame:
        frame = frame.assign(ghi=frame["bhi"] + frame["dhi"])
    elif "bhi" in frame and "ghi" in frame and "dhi" not in frame and "dni" not in frame:
        frame = frame.assign(dhi=frame["ghi"] - frame["bhi"])
    return frame


def energy_per_step_columns(cells: Cells) -> list[str]:
    """Return the names of the columns that hold energy per time step, such as Wh/m2."""
    return [name for name, column in cells.columns.items() if column.unit and column.unit.per_step]
