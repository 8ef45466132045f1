"""Find the columns of numbers, and their names, in a response file or a pandas object."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from atmocorr._conditions.columns import Array
from atmocorr._errors import InputError, counted, warn
from atmocorr._files import PathLike
from atmocorr._io.formats.curve_tables import (
    drop_mistyped_first_row,
    is_legend_row,
    legend,
    read_curve_blocks,
)
from atmocorr._io.formats.eqe import words
from atmocorr._io.table import Block, Row, Table, open_table

MIN_CURVE_POINTS = 4


@dataclass(frozen=True, eq=False)
class Scan:
    """One table of numbers from a file.

    ``headings`` has a name, which may be empty, for each column of ``values``. ``preamble`` is the
    text above the column names.
    """

    headings: tuple[str, ...]
    values: Array
    preamble: str = ""
    from_legend: bool = False


@dataclass
class _BlockGroup:
    """Consecutive blocks of numbers that form one table, and the text rows above them."""

    above: list[Row]
    blocks: list[Block] = field(default_factory=list)

    @property
    def rows(self) -> list[Row]:
        return [row for block in self.blocks for row in block.rows]


def frame_scans(data: pd.DataFrame | pd.Series, source: str) -> list[Scan]:
    """Return a pandas object as a list of one scan. The wavelengths are its index or a column."""
    frame = data.to_frame(data.name or "") if isinstance(data, pd.Series) else data
    headings = [
        " ".join(map(str, name)) if isinstance(name, tuple) else name if type(name) is str else ""
        for name in frame.columns
    ]
    columns = [frame.iloc[:, index] for index in range(frame.shape[1])]
    if not any(map(words.is_axis, headings)) and frame.index.nlevels == 1:
        headings.insert(0, str(frame.index.name or ""))
        columns.insert(0, frame.index.to_series())
    if len(frame) < MIN_CURVE_POINTS or len(columns) < 2:
        raise InputError(
            f"{source}: the table needs one row per wavelength, at least {MIN_CURVE_POINTS} rows, "
            "and one column per subcell",
            code="too-little-data",
        )
    numbers = [pd.to_numeric(column, errors="coerce") for column in columns]
    values = np.column_stack([column.to_numpy(float, na_value=np.nan) for column in numbers])
    return [Scan(tuple(headings), np.where(np.isfinite(values), values, np.nan))]


def file_scans(path: PathLike) -> list[Scan]:
    """Return the tables of numbers in a file, in the file's order."""
    table = open_table(path)
    scans = [_scan_from_group(table, group) for group in _group_blocks(table)]
    if not scans:
        raise table.error(
            "no curve was found in the file. A curve needs a column of wavelengths and a column "
            "of values (a subcell's EQE or spectral response, or a ground's reflectance), with "
            f"at least {MIN_CURVE_POINTS} rows",
            code="no-usable-data",
        )
    return scans


def _group_blocks(table: Table) -> list[_BlockGroup]:
    """Join blocks of numbers that are separated only by a ruled line or a repeated header.

    A block that is too short to be a curve is treated as part of the preamble.
    """
    groups: list[_BlockGroup] = []
    for block in read_curve_blocks(table):
        rows_above = list(block.above)
        text_rows = [row for row in rows_above if any(map(str.isalpha, row.text))]
        if groups and (not text_rows or _continues_group(groups[-1], block)):
            known = {row.cells for row in groups[-1].above}
            if unexpected_rows := [row for row in text_rows if row.cells not in known]:
                raise table.error(
                    f"the text {unexpected_rows[0].text[:40]!r} interrupts the numbers. If the "
                    "numbers are one curve, delete the text. If they are two curves, put each in "
                    "its own column",
                    unexpected_rows[0].line,
                    code="invalid-value",
                )
            groups[-1].blocks.append(block)
            continue
        if groups and not _is_curve(groups[-1]):
            preamble = groups.pop()
            rows_above = [*preamble.above, *preamble.rows, *rows_above]
        groups.append(_BlockGroup(rows_above, [block]))
    return [group for group in groups if _is_curve(group)]


def _is_curve(group: _BlockGroup) -> bool:
    return sum(len(_rows_with_values(block)) for block in group.blocks) >= MIN_CURVE_POINTS


def _rows_with_values(block: Block) -> Array:
    return block.values[np.isfinite(block.values).sum(axis=1) > 1]


def _continues_group(group: _BlockGroup, block: Block) -> bool:
    """Return whether the block's first column continues the wavelengths of the group."""
    if not _is_curve(group) or group.blocks[-1].values.shape[1] != block.values.shape[1]:
        return False
    first, last = np.concatenate([_rows_with_values(earlier)[:, 0] for earlier in group.blocks])[
        [0, -1]
    ]
    return bool(0 < (block.values[0, 0] - last) * np.sign(last - first) < abs(last - first))


def _scan_from_group(table: Table, group: _BlockGroup) -> Scan:
    width = max(block.values.shape[1] for block in group.blocks)
    values, is_text = (
        np.vstack(
            [
                np.pad(part, ((0, 0), (0, width - part.shape[1])), constant_values=fill)
                for part in parts
            ]
        )
        for parts, fill in (
            ([block.values for block in group.blocks], np.nan),
            ([block.is_text for block in group.blocks], False),
        )
    )
    rows_above, rows = group.above, group.rows
    # The column names are numbers, as in "wavelength, 25, 50, 75".
    if is_text[0, 0] and not is_text[1, 0]:
        rows_above, rows, values, is_text = (
            [*rows_above, rows[0]],
            rows[1:],
            values[1:],
            is_text[1:],
        )
    numbers = np.isfinite(values).sum(axis=0)
    # The other columns contain text, or notes beside the table.
    numeric = (numbers >= MIN_CURVE_POINTS) & (numbers > is_text.sum(axis=0))
    if not numeric.any():
        raise table.error("the table has no column of numbers", rows[0].line, code="missing-column")
    if len(bad_cells := np.argwhere(is_text & numeric)):
        row, index = rows[bad_cells[0, 0]], bad_cells[0, 1]
        warn(
            "values-dropped",
            f"{table.name}, line {row.line}",
            f"{row.cell(index)[:40]!r} is not a number. Cells that are not numbers were ignored "
            f"({len(bad_cells)} in total)",
        )
    if truncated_row := group.blocks[-1].cut:
        warn(
            "file-truncated",
            f"{table.name}, line {truncated_row.line}",
            "this line seems to be cut short, so it was dropped",
        )
    used_width = int(np.flatnonzero(numeric)[-1]) + 1
    rows_above = list(drop_mistyped_first_row(table, rows_above, rows[0], 0))
    has_no_header = rows_above and (
        is_legend_row(rows_above[-1]) or _header_cells(table, rows_above[-1], used_width) is None
    )
    legend_names = legend(rows_above, used_width, words.is_axis) if has_no_header else None
    headings, header_row_count = (
        (tuple(legend_names), 0)
        if legend_names
        else _read_column_names(table, rows_above, used_width)
    )
    filled = (np.isfinite(values) | is_text).sum(axis=0)
    for index, heading in enumerate(rows_above[-1].cells if header_row_count else ()):
        if heading and not filled[index : index + 1].any() and table.delimiter != " ":
            warn("column-unused", table.name, f"the column {heading!r} is empty")
    preamble = " ".join(row.text for row in rows_above[: len(rows_above) - header_row_count])
    return Scan(
        headings, np.where(numeric, values, np.nan)[:, :used_width], preamble, bool(legend_names)
    )


def _read_column_names(
    table: Table, rows_above: Sequence[Row], width: int
) -> tuple[tuple[str, ...], int]:
    """Return the name of each column, and the number of header rows (0, 1 or 2)."""
    names = _header_cells(table, rows_above[-1], width) if rows_above else None
    if names is None:
        has_too_few_names = (
            rows_above and table.delimiter == "," and 1 < rows_above[-1].width < width
        )
        if has_too_few_names and words.is_axis(rows_above[-1].cells[0]):
            raise table.error(
                f"the table has {counted(rows_above[-1].width, 'column name')} but {width} columns "
                "of numbers. If the numbers have decimal commas, put them in quotes or use "
                "semicolons between cells",
                rows_above[-1].line,
                code="invalid-value",
            )
        return ("",) * width, 0
    upper_names = _header_cells(table, rows_above[-2], width) if len(rows_above) > 1 else None
    lacks_subcell_names = not any(
        words.subcell_name_in(name) for name in names if not words.is_axis(name)
    )
    is_units = not any(map(words.subcell_name_in, names))
    if upper_names and lacks_subcell_names and (is_units or len(set(names)) < width):
        return tuple(
            f"{upper_name} {lower_name}".strip()
            for upper_name, lower_name in zip(upper_names, names, strict=True)
        ), 2
    return names, 1


def _header_cells(table: Table, row: Row, width: int) -> tuple[str, ...] | None:
    """Return the row's cells if they can be the names of ``width`` columns, or else None."""
    cells = [row.cells[0].lstrip("#% "), *row.cells[1:]]
    if table.delimiter == " ":
        cells = [cell for cell in cells if cell]
        return tuple(cells) if len(cells) == width else None
    return tuple(cells[:width]) if len(cells) >= width and row.width > 1 else None
