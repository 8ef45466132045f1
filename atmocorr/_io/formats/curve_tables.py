"""Parsing shared by tables of spectra and of spectral response: values against wavelength."""

import re
from collections.abc import Callable, Sequence

from atmocorr._errors import warn
from atmocorr._io.table import Block, Row, Table, is_number, read_blocks
from atmocorr._io.table.splitting import is_value

_LEGEND = re.compile(r"[#%\s]*(?:col(?:umn|\.)? ?)?[\[(]?(\d{1,3}) ?[\]):=]\W*(\w.*)", re.I)
_NUMBER_WITH_UNIT = re.compile(r"\d[\d.,]* ?(?:nm|[u\u00b5\u03bc]m|ev)", re.I)
_LEADING_ZERO_DIGITS = re.compile(r"0\d+")


def read_curve_blocks(table: Table) -> list[Block]:
    """Return the table's blocks of numbers.

    Raise an error if the wavelength cells include their unit, or if decimal commas have split the
    numbers.
    """
    blocks = read_blocks(table)
    rows_with_units = [row for row in table.head if _NUMBER_WITH_UNIT.fullmatch(row.cells[0])]
    if len(rows_with_units) > max([3, *(len(block.rows) for block in blocks)]):
        raise table.error(
            f"the cells contain a unit, as in {rows_with_units[0].cells[0]!r}. Write only numbers "
            "in the cells, and put the unit in the column name",
            rows_with_units[0].line,
            code="invalid-value",
        )
    for block in blocks:
        if table.delimiter == "," and (row := _find_split_decimal_row(block)):
            raise table.error(
                "the file seems to use commas both as decimal marks and between cells. Save it "
                "with decimal points, or with semicolons between cells",
                row.line,
                code="invalid-value",
            )
    return blocks


def _find_split_decimal_row(block: Block) -> Row | None:
    """Return a row in which a decimal comma seems to have split a number, or None.

    The sign is a cell such as ``0024``, in a block of integers that has more columns than column
    names.
    """
    width = block.values.shape[1]
    has_full_header = any(row.width >= width for row in block.above[-3:])
    if (
        has_full_header
        or width < 3
        or not all("".join(row.cells).isdecimal() for row in block.rows[:20])
    ):
        return None
    return next(
        (row for row in block.rows if any(map(_LEADING_ZERO_DIGITS.fullmatch, row.cells[1:]))), None
    )


def legend(above: Sequence[Row], width: int, is_axis: Callable[[str], bool]) -> list[str] | None:
    """Return the column names from a numbered list above the table, or None.

    Entries look like ``[2] EQE`` or ``Column 2: EQE``. The list must name every column, including a
    wavelength or energy axis. A list without an axis is something else, such as the steps of a
    procedure.
    """
    column_names = {
        int(match[1]): match[2] for row in above if (match := _LEGEND.fullmatch(row.text))
    }
    numbers = range(1, width + 1)
    if set(column_names) != set(numbers) or not any(map(is_axis, column_names.values())):
        return None
    return [column_names[number] for number in numbers]


def is_legend_row(row: Row) -> bool:
    return bool(_LEGEND.fullmatch(row.text))


def drop_mistyped_first_row(
    table: Table, above: Sequence[Row], first: Row, wavelength_index: int
) -> Sequence[Row]:
    """Return the rows above the data, without a first data row whose wavelength is mistyped.

    A row with a wavelength such as ``35O`` would otherwise be read as the header.
    """
    if not above or len(above[-1].cells) != len(first.cells):
        return above
    row, cell = above[-1], above[-1].cell(wavelength_index)
    leading_digit, next_leading_digit = (
        re.search(r"\d(?=\w|\.\d)", value) for value in (cell, first.cell(wavelength_index))
    )
    is_typo = (
        leading_digit
        and next_leading_digit
        and abs(int(leading_digit[0]) - int(next_leading_digit[0])) < 2
        and not is_value(cell)
    )
    is_blank = not cell and len(above) > 1 and above[-2].width == first.width and "." in row.text
    readings = [
        value for column, value in enumerate(row.cells) if value and column != wavelength_index
    ]
    if (
        not (is_typo or is_blank)
        or len(cell) > 12
        or not readings
        or not all(map(is_number, readings))
    ):
        return above
    text = f"{cell!r} is not a valid wavelength, so that row was dropped"
    warn("rows-dropped", f"{table.name}, line {row.line}", text)
    return above[:-1]
