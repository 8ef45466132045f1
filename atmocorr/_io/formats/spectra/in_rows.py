"""A row per spectrum, under a header of wavelengths."""

import re
from collections import Counter
from itertools import groupby

import numpy as np
import pandas as pd

from atmocorr._io.formats.spectra.scans import Scans, is_monotonic, nm_per_unit
from atmocorr._io.table import Header, Row, Table, read_columns
from atmocorr._io.timestamps import Field, stamps_of
from atmocorr._spectra.cleaning import FEWEST_WAVELENGTHS
from atmocorr._spectra.spool import Spool

# ``350``, ``350.5 nm``, ``wl_350``, ``X350`` or ``0.35 um (W/m2/um)``.
_LABEL = re.compile(
    r"((?:[^\W\d]|[ (]){0,24})(\d[\d.,]{0,24})[ _]?((?:nm|um|\u03bcm)?\)?(?: ?[(\[].{0,40})?)", re.I
)
# A sun photometer's channels are wavelengths too.
_NOT_LIGHT = re.compile("ao[dt]|tau|depth|ssa|albedo|variab|refract|asym|eqe|sig|std")


def wavelength_row(table: Table) -> tuple[Row, dict[int, float]] | None:
    """Return the header of wavelengths and each one's position, if the table has such a row."""
    for position, row in enumerate(table.head):
        run = _longest_run(table, row)
        if len(run) < FEWEST_WAVELENGTHS:
            continue
        axis = np.array(list(run.values()))
        if _is_axis(axis) and not _heads_a_column(table, table.head[position:]):
            return row, run
        if _is_axis(axis[1:]) and row.cells[0] in ("0", "1"):  # A stray corner cell.
            return row, dict(list(run.items())[1:])
    return None


def _is_axis(axis: np.ndarray) -> bool:
    """Tell wavelengths from a row of readings. One out of order is reported later."""
    steps = np.diff(axis)
    in_order = max(np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)) >= 0.98 * len(steps)
    return bool(in_order and nm_per_unit(axis) and axis.max() > 1.3 * axis.min())


def _longest_run(table: Table, row: Row) -> dict[int, float]:
    """Return the longest stretch of cells that are numbers in the same wording."""
    labels = []
    for cell in row.cells:
        match = _LABEL.fullmatch(cell)
        number = table.number(match[2] if match else cell)
        if number is None and match:  # Names keep their point where the numbers have commas.
            number = table.number(match[2].replace(",", "."))
        wording = (match[1] + match[3]).lower() if match else ""
        labels.append((None if number is None or np.isnan(number) else wording, number))
    runs = [
        {place: number for place, (_, number) in run if number is not None}
        for wording, run in groupby(enumerate(labels), key=lambda label: label[1][0])
        if wording is not None and not _NOT_LIGHT.search(wording)
    ]
    return max(runs, key=len, default={})


def _heads_a_column(table: Table, rows: tuple[Row, ...]) -> bool:
    """Tell whether wavelengths run down the first column instead, from this row on."""
    first = np.array([table.number(row.cells[0]) for row in rows], dtype=float)
    return len(first) >= FEWEST_WAVELENGTHS and first.min() > 0.1 and is_monotonic(first)


def scans_in_rows(table: Table, header: Row, axis: dict[int, float]) -> Scans:
    """Read the spectra below a header of wavelengths, piece by piece."""
    names = header.cells[: header.width]
    others = {place: name for place, name in enumerate(names) if place not in axis}
    if sum(bool(_LABEL.fullmatch(name)) for name in others.values()) >= FEWEST_WAVELENGTHS:
        raise table.error("the header holds more than one run of wavelengths", header.line)
    wavelength, values = np.array(list(axis.values())), Spool(len(axis))

    def spooled(piece: pd.DataFrame) -> pd.DataFrame:
        readings = piece[list(axis)].to_numpy()
        is_header = (readings == wavelength).all(axis=1)  # That of an appended file.
        values.append(readings[~is_header])
        return pd.DataFrame({"is header": is_header}, piece.index)

    numbers = {place: place for place in axis}
    read = read_columns(table, Header(names, header.line), numbers, _text(others), each=spooled)
    again = read.frame["is header"]
    cells = read.frame.loc[~again, list(_text(others))].set_axis(list(others), axis=1)
    stamps, stamp_name = stamps_of([Field(others[p], list(cells[p])) for p in others])
    labels = next((cells[p] for p in others if p < min(axis) and cells[p].is_unique), None)
    above = [row.text for row in reversed(table.head) if row.line < header.line]
    return Scans(
        table.name,
        "a row per spectrum",
        wavelength,
        values,
        [names[min(axis)], *(row.text for row in read.asides[:1]), *above, *others.values()],
        None if labels is None else list(labels),
        stamps,
        stamp_name,
        Counter(read.rows.dropped),
    )


def _text(columns: dict[int, str]) -> dict[str, int]:
    return {f"text {place}": place for place in columns}
