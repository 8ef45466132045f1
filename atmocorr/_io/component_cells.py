"""Read a log of component cells (isotypes) that were measured together with a pyrheliometer."""

import re
from collections.abc import Collection, Sequence

import pandas as pd

from atmocorr._errors import InputError, collect_warnings, replay_warnings, warn
from atmocorr._io.conditions import read_log, table_quantity_names
from atmocorr._io.formats.spectra import SpectraOptions
from atmocorr._io.inputs import Input
from atmocorr._io.options import ReadingOptions
from atmocorr._io.table import time_zone
from atmocorr._io.table.column_names import quantity_of

_SUBCELL_PATTERNS = {"top": "top", "middle": "mid(?:dle)?", "bottom": "bot(?:tom)?"}
_SENSOR_WORD = r"(?:dni|iso\w*|c[eé]l\w*|component|i_?sc)"


def read_component_cells(files: Sequence[Input], options: SpectraOptions) -> pd.DataFrame | None:
    """Return ``dni`` and each ``i_sc_<subcell>``, or None if the files are not such a log."""
    first, *others = files
    requested_names = dict(
        assignment.split("=", 1) for assignment in options.columns if "=" in assignment
    )
    if not requested_names:
        if (
            first.format.content_type != "table"
            or options.wavelengths is not None
            or options.columns
        ):
            return None
        if not (requested_names := _detect_component_cell_columns(first)):
            return None
    if others:
        raise InputError(
            f"{first.name}: a log of component cells cannot be read together with other files. "
            "Give this file alone",
            code="inconsistent-inputs",
        )
    reading_options: ReadingOptions = {
        "timezone": options.timezone,
        "date_order": options.date_order,
    }
    has_cells = any(name.startswith("i_sc_") for name in requested_names)
    reading_options["columns"] = named = (
        requested_names if has_cells else _detect_component_cell_columns(first) | requested_names
    )
    if sum(name.startswith("i_sc_") for name in table_quantity_names(first, reading_options)) < 2:
        raise InputError(
            f"{first.name}: at least two component cells are needed. Name the column of each "
            f"cell, for example `columns={{'i_sc_top': NAME}}`",
            code="missing-column",
        )
    log = without_other_currents(read_log(first, reading_options), named)
    if isinstance(log.index, pd.DatetimeIndex) and options.timezone is not None:
        return log.tz_convert(time_zone(options.timezone))
    return log


def without_other_currents(log: pd.DataFrame, named: Collection[str]) -> pd.DataFrame:
    """Return a log without its other current columns, if ``named`` includes component cells."""
    if not any(name.startswith("i_sc_") for name in named):
        return log
    return log[[name for name in log if name in named or not str(name).startswith("i_sc")]]


def component_cell_columns(file: Input, named: Collection[str]) -> dict[str, str]:
    """Return the component cells that have names such as ``DNI_Top``, if no current is named."""
    if not file.is_file or any(name.startswith("i_sc") for name in named):
        return {}
    with collect_warnings() as warnings:
        columns = _detect_component_cell_columns(file)
    if all(map(quantity_of, columns.values())):
        return {}
    replay_warnings(warnings)
    return columns


def _detect_component_cell_columns(file: Input) -> dict[str, str]:
    """Return the column name of each component cell, such as ``DNI_Top`` or ``Cell Mid``.

    The result is empty unless at least two cells are recognised without ambiguity.
    """
    column_names = [column_name for row in file.table.head[:30] for column_name in row.cells[:200]]
    cell_columns = {}
    for name, word in _SUBCELL_PATTERNS.items():
        pattern = rf"(?:{_SENSOR_WORD}[ _-]*{word}|{word}[ _-]*{_SENSOR_WORD})\s*(?:[(\[].*)?"
        if (
            len(
                matches := {
                    column_name
                    for column_name in column_names
                    if re.fullmatch(pattern, column_name, re.I)
                }
            )
            == 1
        ):
            cell_columns[f"i_sc_{name}"] = matches.pop()
    if len(cell_columns) < 2:
        return {}
    warn(
        "device-assumed",
        file.name,
        f"the columns {', '.join(map(repr, cell_columns.values()))} were assumed to be readings "
        "of component cells",
    )
    return cell_columns
