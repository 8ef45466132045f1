"""A file or a pandas object as scans: columns of numbers under their headings."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from atmocorr._conditions.columns import Array
from atmocorr._errors import InputError, warn
from atmocorr._files import PathLike
from atmocorr._io.formats.curve_tables import curve_blocks, in_legend, legend, without_garbled
from atmocorr._io.formats.eqe import words
from atmocorr._io.table import Block, Row, Table, open_table

FEWEST_POINTS = 4


@dataclass(frozen=True, eq=False)
class Scan:
    """One run of rows. ``headings`` has an entry, perhaps empty, for each column of ``values``."""

    headings: tuple[str, ...]
    values: Array
    preamble: str = ""
    from_legend: bool = False


@dataclass
class _Run:
    above: list[Row]
    blocks: list[Block] = field(default_factory=list)

    @property
    def rows(self) -> list[Row]:
        return [row for block in self.blocks for row in block.rows]


def frame_scans(data: pd.DataFrame | pd.Series, source: str) -> list[Scan]:
    """Return the scan in a pandas object, whose wavelengths are its index or a column."""
    frame = data.to_frame(data.name or "") if isinstance(data, pd.Series) else data
    headings = [
        " ".join(map(str, name)) if isinstance(name, tuple) else name if type(name) is str else ""
        for name in frame.columns
    ]
    columns = [frame.iloc[:, place] for place in range(frame.shape[1])]
    if not any(map(words.is_axis, headings)) and frame.index.nlevels == 1:
        headings.insert(0, str(frame.index.name or ""))
        columns.insert(0, frame.index.to_series())
    if len(frame) < FEWEST_POINTS or len(columns) < 2:
        raise InputError(f"{source}: needs a row per wavelength and a column per subcell")
    numbers = [pd.to_numeric(column, errors="coerce") for column in columns]
    values = np.column_stack([column.to_numpy(float, na_value=np.nan) for column in numbers])
    return [Scan(tuple(headings), np.where(np.isfinite(values), values, np.nan))]


def file_scans(path: PathLike) -> list[Scan]:
    """Return a file's scans from the top down."""
    table = open_table(path)
    scans = [_scan(table, run) for run in _runs(table)]
    if not scans:
        raise table.error(
            "holds no curve: that needs a column of wavelengths and one of values (a subcell's EQE "
            f"or spectral response, a ground's reflectance), in {FEWEST_POINTS} rows or more"
        )
    return scans


def _runs(table: Table) -> list[_Run]:
    """Join the blocks that a ruled line or a repeated header parts, and drop a preamble's."""
    runs: list[_Run] = []
    for block in curve_blocks(table):
        above = list(block.above)
        worded = [row for row in above if any(map(str.isalpha, row.text))]
        if runs and (not worded or _continues(runs[-1], block)):
            known = {row.cells for row in runs[-1].above}
            if stray := [row for row in worded if row.cells not in known]:
                raise table.error(
                    f"the text {stray[0].text[:40]!r} interrupts the numbers. Delete it if they "
                    "are one curve; if they are two, give each its own column",
                    stray[0].line,
                )
            runs[-1].blocks.append(block)
            continue
        if runs and not _is_curve(runs[-1]):
            preamble = runs.pop()
            above = [*preamble.above, *preamble.rows, *above]
        runs.append(_Run(above, [block]))
    return [run for run in runs if _is_curve(run)]


def _is_curve(run: _Run) -> bool:
    return sum(len(_points(block)) for block in run.blocks) >= FEWEST_POINTS


def _points(block: Block) -> Array:
    return block.values[np.isfinite(block.values).sum(axis=1) > 1]


def _continues(run: _Run, block: Block) -> bool:
    """Tell whether a block's first column goes on from where a run's stopped."""
    if not _is_curve(run) or run.blocks[-1].values.shape[1] != block.values.shape[1]:
        return False
    first, last = np.concatenate([_points(each)[:, 0] for each in run.blocks])[[0, -1]]
    return bool(0 < (block.values[0, 0] - last) * np.sign(last - first) < abs(last - first))


def _scan(table: Table, run: _Run) -> Scan:
    width = max(block.values.shape[1] for block in run.blocks)
    values, is_text = (
        np.vstack(
            [np.pad(p, ((0, 0), (0, width - p.shape[1])), constant_values=fill) for p in parts]
        )
        for parts, fill in (
            ([block.values for block in run.blocks], np.nan),
            ([block.is_text for block in run.blocks], False),
        )
    )
    above, rows = run.above, run.rows
    if is_text[0, 0] and not is_text[1, 0]:  # A header of numbers: wavelength, 25, 50, 75.
        above, rows, values, is_text = [*above, rows[0]], rows[1:], values[1:], is_text[1:]
    numbers = np.isfinite(values).sum(axis=0)
    # The rest are notes beside the table, and columns of text.
    numeric = (numbers >= FEWEST_POINTS) & (numbers > is_text.sum(axis=0))
    if not numeric.any():
        raise table.error("has no column of numbers", rows[0].line)
    if len(unread := np.argwhere(is_text & numeric)):
        row, place = rows[unread[0, 0]], unread[0, 1]
        warn(
            "dropped",
            f"{table.name}, line {row.line}",
            f"{row.cell(place)[:40]!r} is not a number; {len(unread)} such left out",
        )
    if cut := run.blocks[-1].cut:
        warn("dropped", f"{table.name}, line {cut.line}", "seems cut short, and was left out")
    used = int(np.flatnonzero(numeric)[-1]) + 1
    above = list(without_garbled(table, above, rows[0], 0))
    untitled = above and (in_legend(above[-1]) or _cells(table, above[-1], used) is None)
    listed = legend(above, used, words.is_axis) if untitled else None
    headings, taken = (tuple(listed), 0) if listed else _headings(table, above, used)
    filled = (np.isfinite(values) | is_text).sum(axis=0)
    for place, heading in enumerate(above[-1].cells if taken else ()):
        if heading and not filled[place : place + 1].any() and table.delimiter != " ":
            warn("unused", table.name, f"the column {heading!r} is empty")
    preamble = " ".join(row.text for row in above[: len(above) - taken])
    return Scan(headings, np.where(numeric, values, np.nan)[:, :used], preamble, bool(listed))


def _headings(table: Table, above: Sequence[Row], width: int) -> tuple[tuple[str, ...], int]:
    """Return each column's heading, and how many of the rows above they take up."""
    names = _cells(table, above[-1], width) if above else None
    if names is None:
        narrow = above and table.delimiter == "," and 1 < above[-1].width < width
        if narrow and words.is_axis(above[-1].cells[0]):
            raise table.error(
                f"has {above[-1].width} column names over {width} columns of numbers (decimal "
                "commas need quotes, or semicolons between cells)",
                above[-1].line,
            )
        return ("",) * width, 0
    upper = _cells(table, above[-2], width) if len(above) > 1 else None
    bare = not any(words.own_name(name) for name in names if not words.is_axis(name))
    is_units = not any(map(words.own_name, names))
    if upper and bare and (is_units or len(set(names)) < width):
        return tuple(f"{a} {b}".strip() for a, b in zip(upper, names, strict=True)), 2
    return names, 1


def _cells(table: Table, row: Row, width: int) -> tuple[str, ...] | None:
    """Return a row's cells if they can stand over this many columns."""
    cells = [row.cells[0].lstrip("#% "), *row.cells[1:]]
    if table.delimiter == " ":
        cells = [cell for cell in cells if cell]
        return tuple(cells) if len(cells) == width else None
    return tuple(cells[:width]) if len(cells) >= width and row.width > 1 else None
