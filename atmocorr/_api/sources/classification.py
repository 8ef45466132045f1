"""Find what kind of source the user gave. Every later step relies on this answer."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from enum import Enum, auto
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import pandas as pd

from atmocorr._api.resolve import is_form_name
from atmocorr._api.sources.request import (
    file_options,
    requested_calibration,
)
from atmocorr._devices.device import Device
from atmocorr._engines.grids import GRIDS
from atmocorr._errors import InputError, collect_warnings
from atmocorr._io.component_cells import component_cell_columns
from atmocorr._io.conditions import (
    table_quantity_names,
)
from atmocorr._io.inputs import Input, Inputs, first_data_input, open_inputs, preview
from atmocorr._io.options import ReadingOptions, user_column_names
from atmocorr._io.table import as_source
from atmocorr._models.ape import ApeLaw
from atmocorr._models.measured_factors import is_factor_column
from atmocorr._models.protocol import Model

if TYPE_CHECKING:
    from xarray import Dataset

SourceLike: TypeAlias = "Inputs | Dataset"

_RANKING_COLUMNS = {"rmse", "mbe", "kind"}


class SourceKind(Enum):
    """The kinds of source."""

    GRID = auto()
    SIMULATION_SET = auto()
    FACTOR_TABLE = auto()  # Conditions with spectral factors.
    LOG = auto()  # Measured currents or PAR, with the irradiance.
    SPECTRA = auto()
    SITE = auto()  # Aerosol or weather files.
    MODELS = auto()  # One or more models, their names or their files.
    RANKING = auto()  # The table that `compare` returns.


@dataclass(frozen=True, eq=False)
class Source:
    """A source whose kind is known."""

    kind: SourceKind
    # For a kind that is not read as data: the grid's name, the models, or the ranking table.
    items: Sequence[Any] = ()
    files: Sequence[Input] = ()
    # The position in `files` of the one that decided the kind.
    first_index: int = 0
    # The column names of that file, if it is a plain table.
    columns: Sequence[str] = ()

    @property
    def first(self) -> Input:
        """The file that decided the kind."""
        return self.files[self.first_index]


@contextmanager
def classify(
    source: Any,
    options: Mapping[str, Any],
    device: Device | None = None,
    *,
    accept_models: bool = False,
) -> Iterator[Source]:
    """Yield a source with its kind. Its files can be read until the context ends.

    Parameters
    ----------
    source
        The argument that the user gave.
    options : dict
        The options that the user set. They can name columns, or show that a table is a log.
    device : Device, optional
        The measured device, if the source is a log. Without it, no table is treated as a log.
    accept_models : bool
        If True, the source may be models or a ranking, and a name refers to a model. If False, a
        name refers to a grid. ``theristis`` is the name of both a form and a grid.
    """
    items = list(source) if isinstance(source, list | tuple) else [source]
    named_models, others = [], []
    for item in items:
        if accept_models and _is_model_or_name(item, alone=len(items) == 1):
            named_models.append(item)
        else:
            others.append(item)
    if named_models and not others:
        yield Source(SourceKind.MODELS, items)
    elif accept_models and isinstance(source, pd.DataFrame) and set(source) >= _RANKING_COLUMNS:
        yield Source(SourceKind.RANKING, items)
    elif len(items) == 1 and isinstance(items[0], str) and items[0] in GRIDS and not accept_models:
        yield Source(SourceKind.GRID, items)
    else:
        if not accept_models and len(items) == 1:
            _check_is_data(items[0])
        with open_inputs(others if named_models else source) as files:
            if accept_models and len(files) == len(others) and all(map(_is_model_file, files)):
                yield Source(SourceKind.MODELS, items)
            elif named_models:  # Among data files, a name can only be a mistyped path.
                raise InputError(
                    f"{as_source(named_models[0]).name}: the file does not exist",
                    code="file-not-found",
                )
            else:
                yield _classify_files(files, options, device)


def _is_model_or_name(item: Any, *, alone: bool) -> bool:
    """Return True for a model object, or for a name that is not an existing file."""
    if not isinstance(item, str | os.PathLike):
        return isinstance(item, Model | ApeLaw)
    path = Path(as_source(item).path)
    return (is_form_name(item) or not os.path.lexists(path)) and (alone or not path.suffix)


def _is_model_file(file: Input) -> bool:
    return not file.in_folder and file.format.content_type == "model"


def _check_is_data(item: Any) -> None:
    """Raise `InputError` for a grid file, or for an object that cannot be read as data."""
    if isinstance(item, str | os.PathLike) and os.fspath(item).lower().endswith(".toml"):
        raise InputError(
            f"{item}: the file defines a grid of conditions, which has no spectra yet. Simulate "
            "the grid with `atmocorr.simulate()`, and use the simulation set as the source",
            code="wrong-file-type",
        )
    if not isinstance(item, str | os.PathLike | list | tuple) and not hasattr(item, "to_dict"):
        raise InputError(
            "the source must be a file path, the name of a grid, a DataFrame or a simulation set",
            code="invalid-option",
        )


def _classify_files(
    inputs: Sequence[Input], options: Mapping[str, Any], device: Device | None
) -> Source:
    reading = file_options(options)
    files, unreadable = _mark_unreadable(inputs, reading)
    first = first_data_input(files[unreadable:] or files)
    content_type = first.format.content_type
    columns: list[str] = []
    if content_type == "table":
        with collect_warnings():  # The loader issues the header's warnings.
            columns = table_quantity_names(first, reading)
            if device is not None and len(device.subcells) > 1:
                columns += component_cell_columns(first, user_column_names(reading))
        has_factors = any(map(is_factor_column, columns))
    elif (
        content_type == "months"
    ):  # A table with an APE column may also be a table of spectral factors.
        layout = preview(first, user_column_names(reading)).layout
        has_factors = layout is not None and any(
            map(is_factor_column, table_quantity_names(first, reading))
        )
    else:
        has_factors = False

    is_log = device is not None and requested_calibration(options).applies(columns, device)
    if content_type == "set":
        kind = SourceKind.SIMULATION_SET
    elif is_log and not has_factors:
        kind = SourceKind.LOG
    elif content_type == "spectra" or (
        content_type != "site" and first.is_file and "atmosphere" in options
    ):
        kind = SourceKind.SPECTRA
    elif has_factors:
        kind = SourceKind.FACTOR_TABLE
    else:
        kind = SourceKind.SITE
    return Source(kind, files=files, first_index=files.index(first), columns=columns)


def _mark_unreadable(inputs: Sequence[Input], reading: ReadingOptions) -> tuple[list[Input], int]:
    """Return the inputs, and the number of unreadable folder files at the start of the list.

    An unreadable file cannot determine the kind of source. It keeps its error, which the loader
    reports later.
    """
    files = list(inputs)
    for count, file in enumerate(inputs):
        if not file.in_folder:
            return files, count
        header = preview(file, user_column_names(reading))
        if header.layout or (header.format and header.format.content_type != "table"):
            return files, count
        files[count] = header.file
    return files, len(files)
