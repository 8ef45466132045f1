"""A log of component cells, or isotypes, beside a pyrheliometer."""

import re
from collections.abc import Sequence

import pandas as pd

from atmocorr._errors import InputError, warn
from atmocorr._io.conditions import held_names, read_log
from atmocorr._io.formats.spectra import SpectraOptions
from atmocorr._io.inputs import Input
from atmocorr._io.options import ReadingOptions
from atmocorr._io.table import time_zone

_CELLS = {"top": "top", "middle": "mid(?:dle)?", "bottom": "bot(?:tom)?"}
_KIND = r"(?:dni|iso\w*|c[eé]l\w*|component|i_?sc)"


def read_component_cells(files: Sequence[Input], options: SpectraOptions) -> pd.DataFrame | None:
    """Return ``dni`` and each ``i_sc_<subcell>``, or None if the files are not such a log."""
    first, *others = files
    asked = dict(each.split("=", 1) for each in options.columns if "=" in each)
    if not asked:
        if first.format.holds != "table" or options.wavelengths is not None or options.columns:
            return None
        if not (asked := _evident(first)):
            return None
    if others:
        raise InputError(f"{first.name}: a log of component cells must be the only file")
    reading: ReadingOptions = {"timezone": options.timezone, "date_order": options.date_order}
    has_cells = any(name.startswith("i_sc_") for name in asked)
    reading["columns"] = named = asked if has_cells else _evident(first) | asked
    if sum(name.startswith("i_sc_") for name in held_names(first, reading)) < 2:
        raise InputError(f"{first.name}: name two cells or more, as --column i_sc_top=TITLE")
    log = read_log(first, reading)
    if any(name.startswith("i_sc_") for name in named):
        log = log[[name for name in log if name in named or not name.startswith("i_sc")]]
    if isinstance(log.index, pd.DatetimeIndex) and options.timezone is not None:
        return log.tz_convert(time_zone(options.timezone))
    return log


def _evident(file: Input) -> dict[str, str]:
    """Return the titles, such as ``DNI_Top`` or ``Cell Mid``, that can only be those of cells."""
    titles = [title for row in file.table.head[:30] for title in row.cells[:200]]
    found = {}
    for name, word in _CELLS.items():
        pattern = rf"(?:{_KIND}[ _-]*{word}|{word}[ _-]*{_KIND})\s*(?:[(\[].*)?"
        if len(own := {each for each in titles if re.fullmatch(pattern, each, re.I)}) == 1:
            found[f"i_sc_{name}"] = own.pop()
    if len(found) < 2:
        return {}
    warn("assumed", file.name, f"{', '.join(map(repr, found.values()))} are component cells")
    return found
