"""What tables of spectra and of responses share: columns of numbers against wavelength."""

import re
from collections.abc import Callable, Sequence

from atmocorr._errors import warn
from atmocorr._io.table import Block, Row, Table, is_number, read_blocks
from atmocorr._io.table.splitting import is_value

_LEGEND = re.compile(r"[#%\s]*(?:col(?:umn|\.)? ?)?[\[(]?(\d{1,3}) ?[\]):=]\W*(\w.*)", re.I)
_WITH_UNIT = re.compile(r"\d[\d.,]* ?(?:nm|[u\u00b5\u03bc]m|ev)", re.I)
_DECIMALS = re.compile(r"0\d+")


def curve_blocks(table: Table) -> list[Block]:
    """Return a table's blocks, unless its wavelengths are text or its numbers are split in two."""
    blocks = read_blocks(table)
    worded = [row for row in table.head if _WITH_UNIT.fullmatch(row.cells[0])]
    if len(worded) > max([3, *(len(block.rows) for block in blocks)]):
        raise table.error(
            f"the unit is typed into the cells, as in {worded[0].cells[0]!r}; leave the numbers "
            "alone there, and put the unit in the column's title",
            worded[0].line,
        )
    for block in blocks:
        if table.delimiter == "," and (row := _split_number(block)):
            raise table.error(
                "decimal commas seem to stand between commas; save it with decimal points, or "
                "with semicolons between cells",
                row.line,
            )
    return blocks


def _split_number(block: Block) -> Row | None:
    """Return a row with a cell like ``0024``, among whole numbers that outnumber their titles."""
    width = block.values.shape[1]
    titled = any(row.width >= width for row in block.above[-3:])
    if titled or width < 3 or not all("".join(row.cells).isdecimal() for row in block.rows[:20]):
        return None
    return next((row for row in block.rows if any(map(_DECIMALS.fullmatch, row.cells[1:]))), None)


def legend(above: Sequence[Row], width: int, is_axis: Callable[[str], bool]) -> list[str] | None:
    """Return the titles that a preamble lists for all columns: ``[2] EQE``, ``Column 2: EQE``.

    A list without an axis is something else, such as the steps of a procedure.
    """
    titles = {int(match[1]): match[2] for row in above if (match := _LEGEND.fullmatch(row.text))}
    numbers = range(1, width + 1)
    if set(titles) != set(numbers) or not any(map(is_axis, titles.values())):
        return None
    return [titles[number] for number in numbers]


def in_legend(row: Row) -> bool:
    return bool(_LEGEND.fullmatch(row.text))


def without_garbled(table: Table, above: Sequence[Row], first: Row, place: int) -> Sequence[Row]:
    """Return the rows above some readings, less a first reading with a slip such as ``35O``."""
    if not above or len(above[-1].cells) != len(first.cells):
        return above
    row, cell = above[-1], above[-1].cell(place)
    own, following = (re.search(r"\d(?=\w|\.\d)", each) for each in (cell, first.cell(place)))
    slip = own and following and abs(int(own[0]) - int(following[0])) < 2 and not is_value(cell)
    blank = not cell and len(above) > 1 and above[-2].width == first.width and "." in row.text
    readings = [each for column, each in enumerate(row.cells) if each and column != place]
    if not (slip or blank) or len(cell) > 12 or not readings or not all(map(is_number, readings)):
        return above
    text = f"{cell!r} is not a wavelength; that row is left out"
    warn("dropped", f"{table.name}, line {row.line}", text)
    return above[:-1]
