"""Read a manifest: a table with one row for each project of a portfolio."""

import difflib
import math
import os
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from atmocorr._errors import InputError, counted, warn
from atmocorr._files import PathLike
from atmocorr._io.table import Row, Table, name_key, open_table
from atmocorr._io.table.sources import SAMPLE_NAMES

_REQUIRED = ("name", "file")
_OTHER_SPELLINGS = {
    "project": "name",
    "path": "file",
    "lat": "latitude",
    "lon": "longitude",
    "long": "longitude",
    "altitude": "elevation",
    "column": "columns",
}
# These options decide what a gain means, so they must be the same for every row of a table.
_OPTIONS_OF_THE_RUN = ("device", "model", "versus", "basis", "sensor", "acceptance")
_FILE_COLUMNS = ("file", "weather")
_VALUE_OR_FILE_COLUMNS = ("aod", "alpha", "water", "albedo", "ground", "surroundings")
_MIN_SIMILARITY_OF_A_MISSPELLING = 0.8


@dataclass(frozen=True)
class Manifest:
    """A manifest's rows. ``columns`` gives the position of each column that is used."""

    table: Table
    header: Row
    columns: dict[str, int]
    rows: tuple[Row, ...]
    number_columns: Collection[str]

    def place(self, row: Row) -> str:
        """Return the file, line and project, for the start of a message."""
        name = row.cell(self.columns["name"])
        return f"{self.table.name}, line {row.line}" + (f" ({name})" if name else "")

    def values(self, row: Row) -> dict[str, Any]:
        """Return the value of each filled cell. Paths start from the manifest's folder."""
        if row.width > self.header.width:
            raise InputError(
                f"the row has {row.width} cells, but the header has "
                f"{counted(self.header.width, 'column name')}. "
                'Put a value that contains the delimiter in quotes, as in "fixed:30,180"',
                code="invalid-value",
            )
        cells = {name: row.cell(position) for name, position in self.columns.items()}
        for name in _REQUIRED:
            if not cells[name]:
                raise InputError(f"the cell in the column {name} is empty", code="invalid-value")
        return {name: self._value(name, cell) for name, cell in cells.items() if cell}

    def _value(self, name: str, cell: str) -> Any:
        # These functions of os.path never raise an error.
        path = os.path.join(Path(self.table.name).parent, os.path.expanduser(cell))  # noqa: PTH111, PTH118
        if name in _FILE_COLUMNS:
            return cell if cell in SAMPLE_NAMES and not os.path.lexists(path) else path
        if name in _VALUE_OR_FILE_COLUMNS:
            is_file = os.path.isfile(path) or Path(cell).suffix[1:2].isalpha()  # noqa: PTH113
            return Path(path).absolute() if is_file else cell
        if name == "columns":
            return _column_names(cell)
        if name not in self.number_columns or (name, cell) == ("cell_temperature", "weather"):
            return cell
        if (number := self.table.number(cell)) is None or math.isnan(number):
            raise InputError(f"{name} must be a number, not {cell!r}", code="invalid-value")
        return number


def read_manifest(
    path: PathLike, options: Collection[str], number_columns: Collection[str]
) -> Manifest:
    """Read a manifest that may have a column for each of the ``options``."""
    table = open_table(path)
    rows = [row for row in table.rows() if row.width]
    header = next((row for row in rows if set(_REQUIRED) <= set(map(_key, row.cells))), None)
    if header is None:
        raise table.error(
            "a manifest needs the columns name and file, but its first row is: "
            f"{', '.join(table.head[0].cells[:12])[:200]}",
            code="missing-column",
        )
    projects = tuple(row for row in rows if row.line > header.line)
    if not projects:
        raise table.error("the manifest lists no projects", code="empty-file")
    columns = _positions(table, header, [*_REQUIRED, *options])
    return Manifest(table, header, columns, projects, number_columns)


def _key(column_name: str) -> str:
    key = name_key(column_name)
    return _OTHER_SPELLINGS.get(key, key)


def _positions(table: Table, header: Row, known: Sequence[str]) -> dict[str, int]:
    """Return each known column's position. A misspelled option must not be ignored."""
    by_key = {name_key(name): name for name in known}
    positions: dict[str, int] = {}
    unused = []
    for position, cell in enumerate(header.cells[: header.width]):
        key = _key(cell)
        if key in _OPTIONS_OF_THE_RUN:
            raise table.error(
                f"the column {cell!r} cannot differ between projects. Remove it, and give `{key}=`",
                header.line,
                code="option-not-applicable",
            )
        if by_key.get(key) in positions:
            raise table.error(
                f"there are two columns for {by_key[key]}", header.line, code="ambiguous-column"
            )
        if key in by_key:
            positions[by_key[key]] = position
        elif close := difflib.get_close_matches(key, by_key, 1, _MIN_SIMILARITY_OF_A_MISSPELLING):
            raise table.error(
                f"unknown column {cell!r}. If it means {by_key[close[0]]}, write that name, with "
                "no unit. Otherwise remove the column",
                header.line,
                code="unknown-name",
            )
        else:
            unused.append(repr(cell))
    if unused:
        usable = [name for name in known if name not in _OPTIONS_OF_THE_RUN]
        warn(
            "column-unused",
            table.name,
            f"these columns were not used: {', '.join(unused)}. A manifest can have the columns "
            f"{', '.join(usable)}",
        )
    return positions


def _column_names(cell: str) -> dict[str, str]:
    pairs = [item.partition("=") for item in cell.split("|")]
    if not all(equals for _, equals, _ in pairs):
        raise InputError(
            f"columns must be written as QUANTITY=NAME, with | between two of them, not {cell!r}",
            code="invalid-value",
        )
    return {quantity.strip(): name for quantity, _, name in pairs}
