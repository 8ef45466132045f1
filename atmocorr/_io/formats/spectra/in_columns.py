"""A column of wavelengths, and a column per spectrum: instruments' exports, EKO's among them.

One long table of time, wavelength and reading becomes a row for each spectrum.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt
import pandas as pd

from atmocorr._conditions.columns import WATER, Array, Mask
from atmocorr._errors import InputError, warn
from atmocorr._io.formats.curve_tables import curve_blocks, in_legend, legend, without_garbled
from atmocorr._io.formats.spectra.scans import Scans, is_monotonic, nm_per_unit
from atmocorr._io.formats.spectra.units import stated_unit
from atmocorr._io.table import Block, Row, Table, name_key
from atmocorr._io.table.column_names import quantity_of, stands_for
from atmocorr._io.table.tables import holds_values
from atmocorr._io.timestamps import Field, is_date, preamble_fields, stamps_of
from atmocorr._spectra.cleaning import FEWEST_WAVELENGTHS

Numbers = npt.NDArray[np.intp]


def spectrum_numbers(axis: Array, stamps: Sequence[str] | None) -> Numbers | None:
    """Return which spectrum each row belongs to, or None unless the wavelengths start over."""
    distinct, places = np.unique(axis, return_inverse=True)
    if len(distinct) < FEWEST_WAVELENGTHS or len(axis) < 1.5 * len(distinct):
        return None
    if stamps is not None:
        numbers = pd.factorize(np.array(stamps, dtype=object))[0]
        pairs = numbers * len(distinct) + places
        if len(np.unique(pairs)) == len(pairs) > (numbers.max() + 1) * len(distinct) / 2:
            return numbers
    # Without times to go by, only whole spectra can be told apart.
    if np.ptp(np.bincount(places)) > 0:
        return None
    return pd.Series(places).groupby(places).cumcount().to_numpy()


def widened(axis: Array, readings: Array, numbers: Numbers) -> tuple[Array, Array]:
    """Return the wavelengths and a row for each spectrum, with NaN for a row that is missing."""
    wavelength, places = np.unique(axis, return_inverse=True)
    values = np.full((numbers.max() + 1, len(wavelength)), np.nan)
    values[numbers, places] = readings
    return wavelength, values


_WAVELENGTH = re.compile(
    r"wavel|wvl|wlen|wl(?:nm|um)?$|lambda|\u03bb|wellenl|longu?(?:eur|itud)d|nm$"
)
_OTHER_AXIS = re.compile(r"(?:photon)?energy(?:ev)?$|e?ev$|wavenumber|frequency")
_NOT_LIGHT = re.compile(
    r"\b(?:pixel|index|dark|raw|counts?|std|stdev|sd|sigma|err|error|unc|uncertainty|u95|flag"
    r"|wavenumber|transmittance|reflectance|eqe|cumulative|integral|comment|notes?)\b"
)


@dataclass(frozen=True, eq=False)
class _Section:
    """Rows of readings, and everything between them and the readings before."""

    above: tuple[Row, ...]
    rows: tuple[Row, ...]
    values: Array
    is_text: Mask


def wavelength_column(table: Table) -> bool:
    """Tell whether a table's first rows show wavelengths running down a column."""
    named = [(row, p) for row in table.head for p in range(3) if _names_wavelength(row.cell(p))]
    if named and not _heads_conditions(table, *named[-1]):
        return True
    first = np.array([table.number(row.cells[0]) for row in table.head], dtype=float)
    first = first[np.isfinite(first)]
    return len(first) >= FEWEST_WAVELENGTHS and 150 <= first[0] <= 450 and is_monotonic(first)


def _heads_conditions(table: Table, row: Row, place: int) -> bool:
    """Tell whether a wavelength is only that of an aerosol's depth, in a note or in a column."""
    for titles in (each for each in table.head if each.line >= row.line and not holds_values(each)):
        if {"aod500", WATER} <= {stands_for(quantity_of(cell) or "") for cell in titles.cells[:50]}:
            below = {each.cell(place) for each in table.head if each.line > titles.line}
            return titles is not row or len(below) < FEWEST_WAVELENGTHS
    return False


def _names_wavelength(name: str) -> bool:
    return len(name) < 40 and bool(_WAVELENGTH.match(name_key(name)))


def scans_in_columns(table: Table, columns: Sequence[str]) -> list[Scans]:
    """Return the spectra of each table that the file stacks."""
    blocks = curve_blocks(table)
    place = _wavelength_place(table, blocks)
    scans = [_scans(table, section, place, columns) for section in _sections(blocks, place)]
    if cut := blocks[-1].cut:
        line = f"{table.name}, line {cut.line}"
        warn("dropped", line, "the file seems cut short; that line is left out")
    return scans


def _wavelength_place(table: Table, blocks: Sequence[Block]) -> int:
    """Return the first column that can be wavelengths. A count of pixels, from 0 or 1, cannot."""
    if blocks and len((main := max(blocks, key=lambda b: len(b.rows))).rows) >= FEWEST_WAVELENGTHS:
        top = [row for row in table.head if row.line <= main.rows[0].line][-3:]
        last = main.values.shape[1] - 1
        for place in [*range(min(last, 10)), last]:
            axis = np.concatenate(
                [b.values[:, place] for b in blocks if _is_data(b, place) or b is main]
            )
            steps = np.diff(axis[np.isfinite(axis)])
            named = any(_names_wavelength(row.cell(place)) for row in top)
            ordered = len(steps) and max(np.mean(steps > 0), np.mean(steps < 0)) > 0.9
            if any(_OTHER_AXIS.match(name_key(row.cell(place))) for row in top):
                continue
            if (named or ordered) and nm_per_unit(np.sort(axis[axis > 0])[1:-1]) and axis[1] != 1:
                return place
    raise table.error(
        "holds no spectra: found no row or column of wavelengths in nm or um, with at least "
        f"{FEWEST_WAVELENGTHS} of them. For a bare matrix, give --wavelengths START:STOP:STEP"
    )


def _is_data(block: Block, place: int) -> bool:
    """Tell readings from the numbers of a preamble, whose rows start with a name."""
    named = block.is_text[:, 0].mean() > 0.5 and not is_date(block.rows[-1].cells[0])
    return (
        block.values.shape[1] > max(place, 1)
        and not named
        and len(block.rows) >= FEWEST_WAVELENGTHS
    )


def _sections(blocks: Sequence[Block], place: int) -> list[_Section]:
    """Return each stacked table. A line of text in the middle of one does not end it."""
    runs: list[tuple[list[Row], list[Block]]] = []
    above: list[Row] = []
    for position, block in enumerate(blocks):
        above += block.above
        if runs and _continues(runs[-1][1][-1], block, place):
            runs[-1][1].append(block)
        elif _is_data(block, place) or any(
            _continues(block, after, place) for after in blocks[position + 1 : position + 2]
        ):
            runs.append((above, [block]))
        else:
            above += block.rows
            continue
        above = []
    if not runs:
        runs = [([], [max(blocks, key=lambda block: len(block.rows))])]
    return [
        _Section(
            tuple(heading),
            tuple(row for block in run for row in block.rows),
            np.vstack([block.values for block in run]),
            np.vstack([block.is_text for block in run]),
        )
        for heading, run in runs
    ]


def _continues(before: Block, after: Block, place: int) -> bool:
    if not place < before.values.shape[1] == after.values.shape[1]:
        return False
    seam = np.concatenate([before.values[-2:, place], after.values[:2, place]])
    return is_monotonic(seam) and bool(seam.min() > 0.5 * seam.max())


def _scans(table: Table, section: _Section, place: int, columns: Sequence[str]) -> Scans:
    axis = section.values[:, place]
    # Headers of numbers, such as a count of the spectra, came in as readings.
    start = 0
    while start < min(len(axis) - 1, 20) and (
        section.is_text[start, place] or (start == 0 and not place and np.isnan(axis[0]))
    ):
        start += 1
    above, rows = (*section.above, *section.rows[:start]), section.rows[start:]
    above = tuple(without_garbled(table, above, rows[0], place))
    values, is_text = section.values[start:], section.is_text[start:]
    width = values.shape[1]
    names, heading = _names(above, place, width)
    chosen = _chosen(table, names, heading, values, place, columns)
    for line, column in np.argwhere(is_text[:, [place, *chosen]])[:1]:
        cell = rows[line].cell([place, *chosen][column])
        raise table.error(f"{cell[:40]!r} is not a number", rows[line].line)
    lit = np.flatnonzero(np.isfinite(values[:, place]))
    axis, readings = values[lit, place], values[lit][:, chosen].T
    stamps, stamp_name = _stamps(above, chosen)
    labels: list[str] | None = [names[column] for column in chosen]
    if len(np.unique(axis)) < len(axis):
        beside = [column for column in range(width) if column not in (place, *chosen)]
        times, title = stamps_of([Field(names[c], [rows[r].cell(c) for r in lit]) for c in beside])
        if (numbers := spectrum_numbers(axis, times)) is not None:
            if len(chosen) > 1:
                raise _choice(table, "repeats its wavelengths under several columns", names, chosen)
            (axis, readings), labels = widened(axis, readings[0], numbers), None
            firsts = np.unique(numbers, return_index=True)[1]
            stamps, stamp_name = times and [times[row] for row in firsts], title
    layout = "a column per spectrum"
    if len(chosen) < np.count_nonzero(np.isfinite(values).any(axis=0)) - 1:
        layout += f" ({', '.join(names[c] or f'column {c + 1}' for c in chosen[:4])})"
    if count := len(values) - len(lit):
        warn("dropped", table.name, f"{count:,} rows without a wavelength are left out")
    headings = [heading[chosen[0]], *(row.text for row in reversed(above))]
    return Scans(table.name, layout, axis, readings, headings, labels, stamps, stamp_name)


def _names(above: Sequence[Row], place: int, width: int) -> tuple[list[str], list[str]]:
    """Return each column's name, and its name with any unit from the row below."""
    full = [row for row in above[-3:] if row.width >= width]
    named = [row for row in full if _names_wavelength(row.cell(place))]
    if all(map(in_legend, named)) and (listed := legend(above, width, _names_wavelength)):
        return listed, listed
    rows = [row for row in full if row.line >= (named or full[-1:])[0].line]
    cells = [[row.cell(column) for row in rows] or [""] for column in range(width)]
    return [each[0] for each in cells], [" ".join(each) for each in cells]


def _chosen(
    table: Table,
    names: list[str],
    heading: list[str],
    values: Array,
    place: int,
    columns: Sequence[str],
) -> list[int]:
    """Return the positions of the columns that hold spectral irradiance."""
    filled = np.flatnonzero(np.isfinite(values).any(axis=0)).tolist()
    others = [column for column in filled if column != place]
    if columns:
        return [p for column in columns for p in _named(table, column, names, others)]
    axes = [c for c in others if _names_wavelength(names[c]) and not stated_unit(names[c])]
    if not all(np.array_equal(values[:, c], values[:, place], equal_nan=True) for c in axes):
        raise table.error("has several different columns of wavelengths; save one set to a file")
    others = [
        column
        for column in others
        if not np.array_equal(values[:, column], values[:, place], equal_nan=True)
        and not _NOT_LIGHT.search(re.sub(r"[\W_]+", " ", names[column].lower()))
    ]
    units = {column: stated_unit(heading[column]) for column in others}
    chosen = (
        [column for column in others if units[column]]
        or [column for column in others if "irradian" in names[column].lower()]
        or [column for column in others if column > place]
        or others
    )
    if len({units[column] for column in chosen}) > 1:
        raise _choice(table, "has columns in different units", names, chosen)
    if not chosen:
        raise _choice(table, "has no column of spectral irradiance", names, range(len(names)))
    return chosen


def _named(table: Table, column: str, names: list[str], others: list[int]) -> list[int]:
    key = name_key(column)
    found = [p for p in others if name_key(names[p]) == key]
    if not found and column.isdecimal():
        found = [p for p in others if str(p + 1) == column]
    elif not found:
        found = [p for p in others if key and name_key(names[p]).startswith(key)]
    if not found:
        raise _choice(table, f"has no column of readings named {column!r}", names, others)
    return found


def _choice(table: Table, cause: str, names: list[str], among: Sequence[int]) -> InputError:
    listed = ", ".join(f"{place + 1} ({names[place][:40] or 'unnamed'})" for place in among[:12])
    return table.error(
        f"{cause}. Give --column NAME|N (in fit and compare, --column spectra=NAME|N): {listed}"
    )


def _stamps(above: Sequence[Row], chosen: list[int]) -> tuple[list[str] | None, str]:
    """Return the dates and times above the columns or, for one spectrum, in the preamble."""
    found = stamps_of([Field(row.cells[0], [row.cell(c) for c in chosen]) for row in above])
    if len(chosen) > 1:
        return found
    # A date alone, above one spectrum, is as likely the file's as the measurement's.
    options = stamps_of(list(preamble_fields(above))), found
    return next((each for each in options if each[0] and ":" in each[0][0]), (None, ""))
