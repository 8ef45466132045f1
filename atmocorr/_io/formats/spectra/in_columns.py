"""Read spectra from a table with a wavelength column and one column per spectrum.

Many spectroradiometers, including EKO's, export this layout. A long table with columns of time,
wavelength and value is also read.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt
import pandas as pd

from atmocorr._codes import ErrorCode
from atmocorr._conditions.columns import WATER, Array, Mask
from atmocorr._errors import InputError, counted, plural, warn
from atmocorr._io.formats.curve_tables import (
    drop_mistyped_first_row,
    is_legend_row,
    legend,
    read_curve_blocks,
)
from atmocorr._io.formats.spectra.scans import Scans, describe_rows, is_monotonic, nm_per_unit
from atmocorr._io.formats.spectra.units import stated_unit
from atmocorr._io.table import Block, Row, Table, name_key
from atmocorr._io.table.column_names import quantity_of, target_column
from atmocorr._io.table.tables import is_data_row
from atmocorr._io.timestamps import Field, is_date, preamble_fields, record_timestamps
from atmocorr._spectra.cleaning import MIN_WAVELENGTH_COUNT

SpectrumNumbers = npt.NDArray[np.intp]


def spectrum_numbers(axis: Array, timestamps: Sequence[str] | None) -> SpectrumNumbers | None:
    """Return the number of the spectrum to which each row of a long table belongs.

    Return None if the wavelengths do not repeat, or if the spectra cannot be separated.
    """
    distinct, wavelength_indices = np.unique(axis, return_inverse=True)
    if len(distinct) < MIN_WAVELENGTH_COUNT or len(axis) < 1.5 * len(distinct):
        return None
    if timestamps is not None:
        numbers = pd.factorize(np.array(timestamps, dtype=object))[0]
        pairs = numbers * len(distinct) + wavelength_indices
        if len(np.unique(pairs)) == len(pairs) > (numbers.max() + 1) * len(distinct) / 2:
            return numbers
    # Without timestamps, spectra can be separated only if each has every wavelength.
    if np.ptp(np.bincount(wavelength_indices)) > 0:
        return None
    return pd.Series(wavelength_indices).groupby(wavelength_indices).cumcount().to_numpy()


def pivot_long_table(axis: Array, readings: Array, numbers: SpectrumNumbers) -> tuple[Array, Array]:
    """Return the wavelengths and a matrix with one row per spectrum. Missing values are NaN."""
    wavelength, wavelength_indices = np.unique(axis, return_inverse=True)
    values = np.full((numbers.max() + 1, len(wavelength)), np.nan)
    values[numbers, wavelength_indices] = readings
    return wavelength, values


_WAVELENGTH = re.compile(
    r"wavel|wvl|wlen|wl(?:nm|um)?$|lambda|\u03bb|wellenl|longu?(?:eur|itud)d|nm$"
)
_OTHER_AXIS = re.compile(r"(?:photon)?energy(?:ev)?$|e?ev$|wavenumber|frequency")
_NOT_IRRADIANCE = re.compile(
    r"\b(?:pixel|index|dark|raw|counts?|std|stdev|sd|sigma|err|error|unc|uncertainty|u95|flag"
    r"|wavenumber|transmittance|reflectance|eqe|cumulative|integral|comment|notes?)\b"
)


@dataclass(frozen=True, eq=False)
class _Section:
    """One table of readings in a file, with the rows between it and the previous table."""

    above: tuple[Row, ...]
    rows: tuple[Row, ...]
    values: Array
    is_text: Mask


def has_wavelength_column(table: Table) -> bool:
    """Return whether the table's first rows show a column of wavelengths."""
    named = [
        (row, index)
        for row in table.head
        for index in range(3)
        if _names_wavelength(row.cell(index))
    ]
    if named and not _is_aod_wavelength(table, *named[-1]):
        return True
    first = np.array([table.number(row.cells[0]) for row in table.head], dtype=float)
    first = first[np.isfinite(first)]
    return len(first) >= MIN_WAVELENGTH_COUNT and 150 <= first[0] <= 450 and is_monotonic(first)


def _is_aod_wavelength(table: Table, row: Row, wavelength_index: int) -> bool:
    """Return whether a "wavelength" cell only gives the AOD wavelength in a table of conditions."""
    for header_row in (
        other_row
        for other_row in table.head
        if other_row.line >= row.line and not is_data_row(other_row)
    ):
        if {"aod500", WATER} <= {
            target_column(quantity_of(cell) or "") for cell in header_row.cells[:50]
        }:
            below = {
                other_row.cell(wavelength_index)
                for other_row in table.head
                if other_row.line > header_row.line
            }
            return header_row is not row or len(below) < MIN_WAVELENGTH_COUNT
    return False


def _names_wavelength(name: str) -> bool:
    return len(name) < 40 and bool(_WAVELENGTH.match(name_key(name)))


def scans_in_columns(table: Table, columns: Sequence[str]) -> list[Scans]:
    """Return the spectra of each table in the file. ``columns``, if not empty, selects columns."""
    blocks = read_curve_blocks(table)
    wavelength_index = _find_wavelength_index(table, blocks)
    scans = [
        _read_section(table, section, wavelength_index, columns)
        for section in _split_sections(blocks, wavelength_index)
    ]
    if truncated_row := blocks[-1].cut:
        line = f"{table.name}, line {truncated_row.line}"
        warn("file-truncated", line, "the file seems to be cut short, so this line was dropped")
    return scans


def _find_wavelength_index(table: Table, blocks: Sequence[Block]) -> int:
    """Return the index of the first column that can be wavelengths.

    A pixel counter that starts at 0 or 1 is skipped.
    """
    if (
        blocks
        and len((main := max(blocks, key=lambda block: len(block.rows))).rows)
        >= MIN_WAVELENGTH_COUNT
    ):
        top = [row for row in table.head if row.line <= main.rows[0].line][-3:]
        last = main.values.shape[1] - 1
        for wavelength_index in [*range(min(last, 10)), last]:
            axis = np.concatenate(
                [
                    block.values[:, wavelength_index]
                    for block in blocks
                    if _is_data(block, wavelength_index) or block is main
                ]
            )
            steps = np.diff(axis[np.isfinite(axis)])
            is_named = any(_names_wavelength(row.cell(wavelength_index)) for row in top)
            is_ordered = len(steps) and max(np.mean(steps > 0), np.mean(steps < 0)) > 0.9
            if any(_OTHER_AXIS.match(name_key(row.cell(wavelength_index))) for row in top):
                continue
            if (
                (is_named or is_ordered)
                and nm_per_unit(np.sort(axis[axis > 0])[1:-1])
                and axis[1] != 1
            ):
                return wavelength_index
    raise table.error(
        "no spectra were found. The file needs a row or a column of at least "
        f"{MIN_WAVELENGTH_COUNT} wavelengths, in nm or um. For a matrix without wavelengths, give "
        "`wavelengths='START:STOP:STEP'`",
        code="invalid-spectra",
    )


def _is_data(block: Block, wavelength_index: int) -> bool:
    """Return whether a block contains readings. Rows of metadata start with a name instead."""
    starts_with_names = block.is_text[:, 0].mean() > 0.5 and not is_date(block.rows[-1].cells[0])
    return (
        block.values.shape[1] > max(wavelength_index, 1)
        and not starts_with_names
        and len(block.rows) >= MIN_WAVELENGTH_COUNT
    )


def _split_sections(blocks: Sequence[Block], wavelength_index: int) -> list[_Section]:
    """Return each table in the file.

    A line of text does not end a table if the wavelengths continue below it.
    """
    groups: list[tuple[list[Row], list[Block]]] = []
    above: list[Row] = []
    for position, block in enumerate(blocks):
        above += block.above
        if groups and _continues_wavelengths(groups[-1][1][-1], block, wavelength_index):
            groups[-1][1].append(block)
        elif _is_data(block, wavelength_index) or any(
            _continues_wavelengths(block, after, wavelength_index)
            for after in blocks[position + 1 : position + 2]
        ):
            groups.append((above, [block]))
        else:
            above += block.rows
            continue
        above = []
    if not groups:
        groups = [([], [max(blocks, key=lambda block: len(block.rows))])]
    return [
        _Section(
            tuple(heading),
            tuple(row for block in group for row in block.rows),
            np.vstack([block.values for block in group]),
            np.vstack([block.is_text for block in group]),
        )
        for heading, group in groups
    ]


def _continues_wavelengths(before: Block, after: Block, wavelength_index: int) -> bool:
    if not wavelength_index < before.values.shape[1] == after.values.shape[1]:
        return False
    wavelengths_at_join = np.concatenate(
        [before.values[-2:, wavelength_index], after.values[:2, wavelength_index]]
    )
    return is_monotonic(wavelengths_at_join) and bool(
        wavelengths_at_join.min() > 0.5 * wavelengths_at_join.max()
    )


def _read_section(
    table: Table, section: _Section, wavelength_index: int, columns: Sequence[str]
) -> Scans:
    axis = section.values[:, wavelength_index]
    # A numeric header row, such as one that numbers the spectra, was parsed as data.
    start = 0
    while start < min(len(axis) - 1, 20) and (
        section.is_text[start, wavelength_index]
        or (start == 0 and not wavelength_index and np.isnan(axis[0]))
    ):
        start += 1
    above, rows = (*section.above, *section.rows[:start]), section.rows[start:]
    above = tuple(drop_mistyped_first_row(table, above, rows[0], wavelength_index))
    values, is_text = section.values[start:], section.is_text[start:]
    width = values.shape[1]
    names, heading = _read_column_names(above, wavelength_index, width)
    chosen = _select_irradiance_columns(table, names, heading, values, wavelength_index, columns)
    for line, column in np.argwhere(is_text[:, [wavelength_index, *chosen]])[:1]:
        cell = rows[line].cell([wavelength_index, *chosen][column])
        raise table.error(f"{cell[:40]!r} is not a number", rows[line].line, code="invalid-value")
    valid_rows = np.flatnonzero(np.isfinite(values[:, wavelength_index]))
    axis, readings = values[valid_rows, wavelength_index], values[valid_rows][:, chosen].T
    timestamps, timestamp_column = _header_timestamps(above, chosen)
    labels: list[str] | None = [names[column] for column in chosen]
    descriptions: list[str] | None = [
        " ".join([names[column], *(row.cell(column) for row in above)]) for column in chosen
    ]
    if len(np.unique(axis)) < len(axis):
        other_columns = [
            column for column in range(width) if column not in (wavelength_index, *chosen)
        ]
        times, time_column = record_timestamps(
            [
                Field(names[column], [rows[row_index].cell(column) for row_index in valid_rows])
                for column in other_columns
            ]
        )
        # Spectra of different components, such as DNI and GHI, may have the same timestamp.
        texts = describe_rows(
            [rows[row].cell(column) for row in valid_rows]
            for column in other_columns
            if is_text[valid_rows, column].all()
        )
        keys = list(map(str.__add__, times, texts)) if times and texts else times
        if (numbers := spectrum_numbers(axis, keys)) is not None:
            if len(chosen) > 1:
                raise _column_choice_error(
                    table,
                    "the wavelengths repeat as in a long table, but several columns could be the "
                    "irradiance",
                    names,
                    chosen,
                    "ambiguous-column",
                )
            (axis, readings), labels = pivot_long_table(axis, readings[0], numbers), None
            first_rows = np.unique(numbers, return_index=True)[1]
            timestamps, timestamp_column = times and [times[row] for row in first_rows], time_column
            descriptions = describe_rows(
                [rows[row].cell(column) for row in valid_rows[first_rows]]
                for column in other_columns
            )
    layout = "a column per spectrum"
    if len(chosen) < np.count_nonzero(np.isfinite(values).any(axis=0)) - 1:
        layout += (
            f" ({', '.join(names[column] or f'column {column + 1}' for column in chosen[:4])})"
        )
    if count := len(values) - len(valid_rows):
        warn(
            "rows-dropped",
            table.name,
            f"{counted(count, 'row')} without a wavelength {plural(count, 'was', 'were')} dropped",
        )
    headings = [heading[chosen[0]], *(row.text for row in reversed(above))]
    return Scans(
        table.name,
        layout,
        axis,
        readings,
        headings,
        labels,
        timestamps,
        timestamp_column,
        descriptions=descriptions,
    )


def _read_column_names(
    above: Sequence[Row], wavelength_index: int, width: int
) -> tuple[list[str], list[str]]:
    """Return two lists: the column names, and the same names with any unit from the row below."""
    full_rows = [row for row in above[-3:] if row.width >= width]
    wavelength_rows = [row for row in full_rows if _names_wavelength(row.cell(wavelength_index))]
    if all(map(is_legend_row, wavelength_rows)) and (
        legend_names := legend(above, width, _names_wavelength)
    ):
        return legend_names, legend_names
    rows = [row for row in full_rows if row.line >= (wavelength_rows or full_rows[-1:])[0].line]
    cells = [[row.cell(column) for row in rows] or [""] for column in range(width)]
    return [column_cells[0] for column_cells in cells], [
        " ".join(column_cells) for column_cells in cells
    ]


def _select_irradiance_columns(
    table: Table,
    names: list[str],
    heading: list[str],
    values: Array,
    wavelength_index: int,
    columns: Sequence[str],
) -> list[int]:
    """Return the indices of the columns that contain spectral irradiance."""
    filled = np.flatnonzero(np.isfinite(values).any(axis=0)).tolist()
    others = [column for column in filled if column != wavelength_index]
    if columns:
        return [
            index
            for column in columns
            for index in _find_columns_by_name(table, column, names, others)
        ]
    axes = [
        column
        for column in others
        if _names_wavelength(names[column]) and not stated_unit(names[column])
    ]
    if not all(
        np.array_equal(values[:, column], values[:, wavelength_index], equal_nan=True)
        for column in axes
    ):
        raise table.error(
            "the table has several different wavelength columns. Save each wavelength column and "
            "its spectra in a separate file",
            code="ambiguous-column",
        )
    others = [
        column
        for column in others
        if not np.array_equal(values[:, column], values[:, wavelength_index], equal_nan=True)
        and not _NOT_IRRADIANCE.search(re.sub(r"[\W_]+", " ", names[column].lower()))
    ]
    units = {column: stated_unit(heading[column]) for column in others}
    chosen = (
        [column for column in others if units[column]]
        or [column for column in others if "irradian" in names[column].lower()]
        or [column for column in others if column > wavelength_index]
        or others
    )
    if len({units[column] for column in chosen}) > 1:
        raise _column_choice_error(
            table, "the columns are in different units", names, chosen, "ambiguous-column"
        )
    if not chosen:
        raise _column_choice_error(
            table,
            "the table has no column of spectral irradiance",
            names,
            range(len(names)),
            "missing-column",
        )
    return chosen


def _find_columns_by_name(
    table: Table, column: str, names: list[str], others: list[int]
) -> list[int]:
    """Return the indices of the columns that match a name, a column number or a name's start."""
    key = name_key(column)
    matches = [index for index in others if name_key(names[index]) == key]
    if not matches and column.isdecimal():
        matches = [index for index in others if str(index + 1) == column]
    elif not matches:
        matches = [index for index in others if key and name_key(names[index]).startswith(key)]
    if not matches:
        raise _column_choice_error(
            table,
            f"the table has no column of readings named {column!r}",
            names,
            others,
            "missing-column",
        )
    return matches


def _column_choice_error(
    table: Table, cause: str, names: list[str], candidates: Sequence[int], code: ErrorCode
) -> InputError:
    listed = ", ".join(
        f"{index + 1} ({names[index][:40] or 'unnamed'})" for index in candidates[:12]
    )
    return table.error(
        f"{cause}. Select a column by name or number with `columns=NAME` (in fit and compare, "
        f"`columns={{'spectra': NAME}}`). The columns are: {listed}",
        code=code,
    )


def _header_timestamps(above: Sequence[Row], chosen: list[int]) -> tuple[list[str] | None, str]:
    """Return the timestamps above the columns, or None, and the name of their row.

    For a single spectrum, the timestamp may also be in the preamble.
    """
    above_columns = record_timestamps(
        [Field(row.cells[0], [row.cell(column) for column in chosen]) for row in above]
    )
    if len(chosen) > 1:
        return above_columns
    # A date with no time is ignored, because it may be the date on which the file was saved.
    candidates = record_timestamps(list(preamble_fields(above))), above_columns
    return next(
        (candidate for candidate in candidates if candidate[0] and ":" in candidate[0][0]),
        (None, ""),
    )
