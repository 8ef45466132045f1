"""A layout's columns under the conditions table's own names, and in its units."""

from collections.abc import Container, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from atmocorr._conditions import channels
from atmocorr._conditions.calendar import instants
from atmocorr._conditions.columns import AIR, QUANTITIES, Array, has_components, is_possible
from atmocorr._conditions.screening import RowCount
from atmocorr._conditions.site_data import INTERPOLATED
from atmocorr._errors import InputError, ignore_errors_if_unused, warn
from atmocorr._io.formats.layout import Cells, Layout
from atmocorr._io.table import read_columns, without_codes
from atmocorr._io.table.column_names import (
    TEXT,
    Column,
    bare_aod,
    channel_of,
    closeness,
    find_columns,
    quantity_of,
    stands_for,
    tell_lookalikes,
)
from atmocorr._io.table.units import evident_unit
from atmocorr._site.weather.series import changing_steps

_CLEAR_SIGNAL = 0.05  # In AOD.
_PART = "part of aod550: "


def titles_for(layout: Layout, asked: Mapping[str, str]) -> dict[str, str]:
    """Return the titles that a layout's columns go by: the user's, then the format's own."""
    overruled = set(map(stands_for, asked))
    return {
        name: title
        for name, title in layout.titles.items()
        if stands_for(name) not in overruled
        and (not title or closeness(layout.header.names, title))
    } | dict(asked)


def read_cells(
    layout: Layout, asked: Mapping[str, str], needs: Container[str] | None = None
) -> Cells:
    """Read every column that is recognised, and point out others that look like inputs.

    A fault in a column stops the work only if it ``needs`` the column, as by default it does.
    The aerosol's channels are reduced to ``aod500``, ``alpha`` and ``alpha_curvature``.
    """
    titles, source, wanted = layout.header.names, layout.source, titles_for(layout, asked)
    columns = find_columns(titles, source, asked=wanted, needs=needs, units=layout.units)
    if layout.more_aod550 and "aod500" not in map(stands_for, asked):
        columns |= _partial_depths(layout, columns["aod550"])
    taken = {column.position for column in columns.values()}
    others = [title for place, title in enumerate(titles) if place not in taken]
    if layout.broadband_aod and (broadband := [t for t in others if bare_aod([t])]):
        warn("unused", source, f"{broadband[0]!r} is broadband in this format, and was not used")
        others.remove(broadband[0])
    tell_lookalikes(others, [*columns, *wanted], source)
    by_format = {name for name, title in wanted.items() if not title and name not in asked}
    if passed_over := [
        title for title in others if quantity_of(title) in by_format & {*QUANTITIES}
    ]:
        warn("unused", source, f"{', '.join(map(repr, passed_over))} is not used in this format")
    optional = {name for name in columns if needs is not None and stands_for(name) not in needs}
    if "poa_global" in optional and not has_components(columns):
        cause = "weather needs GHI, or DNI and DHI"
        warn("unused", source, f"the column {columns['poa_global'].title!r} was not used: {cause}")
    if isinstance(layout.body, pd.DataFrame):
        frame = _with_aerosol(_of_frame(layout.body, columns, optional, source))
        cells = Cells(source, frame, columns, RowCount(len(frame)))
    else:
        read = read_columns(
            layout.body,
            layout.header,
            {name: column.position for name, column in columns.items() if name not in TEXT},
            {name: column.position for name, column in columns.items() if name in TEXT},
            optional=optional,
            each=_with_aerosol,
            text_type="category",
        )
        cells = Cells(source, read.frame, columns, read.rows, read.asides)
    return _in_units(cells, layout.no_value)


def _partial_depths(layout: Layout, first: Column) -> dict[str, Column]:
    """Return the columns that `_with_aerosol` adds up."""
    titles = layout.more_aod550
    others = {
        f"{_PART}{title}": Column(layout.header.names.index(title), title) for title in titles
    }
    return {"aod550": replace(first, title=" + ".join([first.title, *titles])), **others}


def _of_frame(
    frame: pd.DataFrame, columns: Mapping[str, Column], optional: Container[str], source: str
) -> pd.DataFrame:
    taken: dict[str, object] = {}
    for name, column in columns.items():
        values = frame.iloc[:, column.position]
        if name in TEXT:
            taken[name] = values.astype(object).map(str).to_numpy(dtype=object)
            continue
        with ignore_errors_if_unused(name in optional):
            try:
                taken[name] = without_codes(values.to_numpy(dtype=float, na_value=np.nan))
            except (TypeError, ValueError) as error:
                raise InputError(f"{source}: {column.title} must hold numbers: {error}") from error
    return pd.DataFrame(taken, index=pd.RangeIndex(1, len(frame) + 1))


def _with_aerosol(frame: pd.DataFrame) -> pd.DataFrame:
    """Replace a column per channel by ``aod500``, ``alpha`` and ``alpha_curvature``."""
    if parts := [name for name in frame if name.startswith(_PART)]:
        total = frame[["aod550", *parts]].sum(axis=1, skipna=False)
        frame = frame.drop(columns=parts).assign(aod550=total)
    named = {wavelength: name for name in frame if (wavelength := channel_of(name))}
    if set(named) <= {500.0}:
        return frame
    present = sorted(w for w, name in named.items() if w == 500.0 or frame[name].notna().any())
    wavelengths = np.array(present or [500.0])
    depths = frame.reindex(columns=[f"aod{w:.0f}" for w in wavelengths]).to_numpy(dtype=float)
    given, alpha = _values(frame, "aod500"), _values(frame, "alpha")
    if (zero := depths == 0).any():  # Beside a clear signal in another channel, it fills a gap.
        hazy = np.fmax.reduce(depths, axis=1) > _CLEAR_SIGNAL
        depths = np.where(zero & hazy[:, None], np.nan, depths)
        given[hazy & (given == 0)] = np.nan
    gaps = np.isnan(alpha)
    alpha[gaps] = channels.angstrom_exponent(wavelengths, depths[gaps])
    aod500, gaps = given.copy(), np.isnan(given)
    aod500[gaps] = channels.depth_at_500(wavelengths, depths[gaps], alpha[gaps])
    bend = _values(frame, "alpha_curvature")
    bend = np.where(np.isnan(bend), channels.curvature(wavelengths, depths, aod500, alpha), bend)
    return frame.drop(columns=list(named.values())).assign(
        aod500=aod500, alpha=alpha, alpha_curvature=bend, **{INTERPOLATED: gaps & ~np.isnan(aod500)}
    )


def _values(frame: pd.DataFrame, name: str) -> Array:
    return np.array(frame[name], dtype=float) if name in frame else np.full(len(frame), np.nan)


def _in_units(cells: Cells, no_value: Mapping[str, float]) -> Cells:
    converted = {}
    for name, column in cells.columns.items():
        if name in TEXT or name not in cells.frame:
            continue
        values = cells.frame[name]
        if name in no_value:
            values = converted[name] = values.mask(values == no_value[name])
        unit = column.unit or evident_unit(name, column.title, values, cells.source)
        if unit and (unit.scale > 0 or (values > 0).any()):  # South or west may be said twice.
            converted[name] = values * unit.scale + unit.offset
    return replace(cells, frame=cells.frame.assign(**converted))


def on_times(cells: Cells, times: pd.DatetimeIndex, *, has_codes: bool = False) -> pd.DataFrame:
    """Return the columns on their times, with each step's energy as its mean irradiance."""
    frame = cells.frame.set_axis(times.rename("time"))
    if energies := [name for name in per_step(cells) if name in frame]:
        known = times.dropna()
        gaps = np.diff(np.unique(instants(known if known.tz else known.tz_localize("UTC"))))
        seconds = np.quantile(gaps.astype(float), 0.5, method="lower") if len(gaps) else np.nan
        if (steps := changing_steps(ordered := known.unique().sort_values())) is not None:
            seconds = pd.Series(steps, ordered).reindex(times).to_numpy()
        frame = frame.assign(**{name: frame[name] / seconds for name in energies})
    if has_codes:
        coded = [name for name in frame if name in QUANTITIES or name in AIR]
        frame = frame.assign(**{n: frame[n].where(is_possible(frame[n], n)) for n in coded})
    if "bhi" in frame and "dhi" in frame and "ghi" not in frame:  # The beam on the horizontal.
        frame = frame.assign(ghi=frame["bhi"] + frame["dhi"])
    elif "bhi" in frame and "ghi" in frame and "dhi" not in frame and "dni" not in frame:
        frame = frame.assign(dhi=frame["ghi"] - frame["bhi"])
    return frame


def per_step(cells: Cells) -> list[str]:
    """Return the columns that hold each step's energy."""
    return [name for name, column in cells.columns.items() if column.unit and column.unit.per_step]
