"""Read spectra from a table with one row per spectrum and wavelengths as column names."""

import re
from collections import Counter
from itertools import groupby

import numpy as np
import pandas as pd

from atmocorr._io.formats.spectra.scans import Scans, describe_rows, is_monotonic, nm_per_unit
from atmocorr._io.table import Header, Row, Table, read_columns
from atmocorr._io.timestamps import Field, record_timestamps
from atmocorr._spectra.cleaning import MIN_WAVELENGTH_COUNT
from atmocorr._spectra.spool import Spool

# ``350``, ``350.5 nm``, ``wl_350``, ``X350`` or ``0.35 um (W/m2/um)``.
_WAVELENGTH_LABEL = re.compile(
    r"((?:[^\W\d]|[ (]){0,24})(\d[\d.,]{0,24})[ _]?((?:nm|um|\u03bcm)?\)?(?: ?[(\[].{0,40})?)", re.I
)
# A sun photometer's column names also contain wavelengths, but the values are not irradiance.
_NOT_IRRADIANCE = re.compile("ao[dt]|tau|depth|ssa|albedo|variab|refract|asym|eqe|sig|std")


def find_wavelength_row(table: Table) -> tuple[Row, dict[int, float]] | None:
    """Return the header row of wavelengths and the wavelength at each column index, or None."""
    for position, row in enumerate(table.head):
        run = _longest_number_sequence(table, row)
        if len(run) < MIN_WAVELENGTH_COUNT:
            continue
        axis = np.array(list(run.values()))
        if _is_wavelength_axis(axis) and not _first_column_is_wavelength(
            table, table.head[position:]
        ):
            return row, run
        # The first cell is an index.
        if _is_wavelength_axis(axis[1:]) and row.cells[0] in ("0", "1"):
            return row, dict(list(run.items())[1:])
    return None


def _is_wavelength_axis(axis: np.ndarray) -> bool:
    """Return whether the numbers are wavelengths rather than readings.

    A few values may be out of order, so that a later check can report them.
    """
    steps = np.diff(axis)
    in_order = max(np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)) >= 0.98 * len(steps)
    return bool(in_order and nm_per_unit(axis) and axis.max() > 1.3 * axis.min())


def _longest_number_sequence(table: Table, row: Row) -> dict[int, float]:
    """Return the longest sequence of cells that are numbers with the same prefix and suffix."""
    labels = []
    for cell in row.cells:
        match = _WAVELENGTH_LABEL.fullmatch(cell)
        number = table.number(match[2] if match else cell)
        if number is None and match:  # Column names may use another decimal mark than the data.
            number = table.number(match[2].replace(",", "."))
        affixes = (match[1] + match[3]).lower() if match else ""
        labels.append((None if number is None or np.isnan(number) else affixes, number))
    runs = [
        {index: number for index, (_, number) in run if number is not None}
        for affixes, run in groupby(enumerate(labels), key=lambda label: label[1][0])
        if affixes is not None and not _NOT_IRRADIANCE.search(affixes)
    ]
    return max(runs, key=len, default={})


def _first_column_is_wavelength(table: Table, rows: tuple[Row, ...]) -> bool:
    """Return whether the first column of these rows is a sequence of wavelengths."""
    first = np.array([table.number(row.cells[0]) for row in rows], dtype=float)
    return len(first) >= MIN_WAVELENGTH_COUNT and first.min() > 0.1 and is_monotonic(first)


def scans_in_rows(table: Table, header: Row, axis: dict[int, float]) -> Scans:
    """Read the spectra below a header row of wavelengths, in chunks to limit memory use."""
    names = header.cells[: header.width]
    other_columns = {index: name for index, name in enumerate(names) if index not in axis}
    if (
        sum(bool(_WAVELENGTH_LABEL.fullmatch(name)) for name in other_columns.values())
        >= MIN_WAVELENGTH_COUNT
    ):
        raise table.error(
            "the header row has more than one sequence of wavelengths. Save each in a separate "
            "file",
            header.line,
            code="ambiguous-column",
        )
    wavelength, values = np.array(list(axis.values())), Spool(len(axis))

    def store_readings(chunk: pd.DataFrame) -> pd.DataFrame:
        readings = chunk[list(axis)].to_numpy()
        is_header = (readings == wavelength).all(axis=1)  # Joined files repeat the header.
        values.append(readings[~is_header])
        return pd.DataFrame({"is header": is_header}, chunk.index)

    numbers = {index: index for index in axis}
    parsed = read_columns(
        table,
        Header(names, header.line),
        numbers,
        _text_column_keys(other_columns),
        each=store_readings,
    )
    is_repeated_header = parsed.frame["is header"]
    cells = parsed.frame.loc[~is_repeated_header, list(_text_column_keys(other_columns))].set_axis(
        list(other_columns), axis=1
    )
    timestamps, timestamp_column = record_timestamps(
        [Field(other_columns[index], list(cells[index])) for index in other_columns]
    )
    labels = next(
        (cells[index] for index in other_columns if index < min(axis) and cells[index].is_unique),
        None,
    )
    preamble = [row.text for row in reversed(table.head) if row.line < header.line]
    return Scans(
        table.name,
        "a row per spectrum",
        wavelength,
        values,
        [
            names[min(axis)],
            *(row.text for row in parsed.text_rows[:1]),
            *preamble,
            *other_columns.values(),
        ],
        None if labels is None else list(labels),
        timestamps,
        timestamp_column,
        Counter(parsed.rows.dropped),
        describe_rows(list(cells[index]) for index in other_columns),
    )


def _text_column_keys(columns: dict[int, str]) -> dict[str, int]:
    return {f"text {index}": index for index in columns}
