"""Identify each file, DataFrame or simulation set that a user gives as input.

An input is classified once. A later error is reported, and no other format is tried.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias

import pandas as pd

from atmocorr._errors import InputError, collect_warnings
from atmocorr._files import PathLike
from atmocorr._io.formats import FORMATS, MATLAB, PLAIN, SIMULATION_SET, Format, frames, plain
from atmocorr._io.formats.layout import Layout, WrongContentError
from atmocorr._io.formats.spectra import is_matlab
from atmocorr._io.stored.simulation_set import check_set, is_set, read_set
from atmocorr._io.table import (
    Source,
    Table,
    as_source,
    is_documentation_file,
    open_contained_files,
    open_table,
)

if TYPE_CHECKING:
    from xarray import Dataset

# Data and metadata, as the readers of atmocorr and pvlib return them.
FrameWithMetadata: TypeAlias = tuple[pd.DataFrame, Mapping[str, Any]]
OneInput: TypeAlias = PathLike | pd.DataFrame | FrameWithMetadata
Inputs: TypeAlias = OneInput | Iterable[OneInput]


@dataclass(frozen=True, eq=False)
class Input:
    """One file, DataFrame or simulation set in memory."""

    name: str
    content: Any
    meta: Mapping[str, Any] = field(default_factory=dict)
    # True for a file in a folder or an archive. Such a file is ignored if it is not data.
    in_folder: bool = False
    # False if `name` only describes data in memory.
    has_file_name: bool = True
    # True for a log of measured currents. It may give a site and times, and no other data.
    is_log: bool = False
    # The error that `preview` found in the header. `layout` raises it.
    error: InputError | None = None

    @property
    def is_file(self) -> bool:
        return isinstance(self.content, Source)

    @cached_property
    def table(self) -> Table:
        return open_table(self.content)

    @cached_property
    def is_set(self) -> bool:
        """Whether the input is a simulation set. A file is recognised by its first bytes."""
        if not self.is_file:
            return not isinstance(self.content, pd.DataFrame)
        return self.content.member is None and is_set(self.content.path)

    def simulation_set(self) -> "Dataset":
        """Return the input as a validated simulation set."""
        return read_set(self.content.path) if self.is_file else check_set(self.content)

    @cached_property
    def format(self) -> Format:
        if self.is_set:
            return SIMULATION_SET
        if not self.is_file:
            return PLAIN
        if is_matlab(self.content):
            return MATLAB
        return next(candidate for candidate in FORMATS if candidate.recognises(self.table))

    def layout(self, asked: Mapping[str, str]) -> Layout:
        """Return the layout of the table. ``asked`` holds the column names that the user gave."""
        if self.error is not None:
            raise self.error
        if self.format is MATLAB or self.format.content_type in ("set", "model"):
            raise self.not_site_data()
        if not self.is_file:
            layout = frames.layout(self.content, self.meta, self.name)
            return replace(layout, has_file_name=self.has_file_name)
        if self.format.layout:
            return self.format.layout(self.table)
        return plain.layout(self.table, asked)

    def not_site_data(self) -> WrongContentError:
        """Return the error for an input whose format cannot hold a site's data."""
        if self.is_set:
            return WrongContentError(
                f"{self.name}: this is NetCDF or xarray data, not a table of aerosol or weather "
                "data. If it holds weather data on a grid, save the time series at your site as "
                "a CSV file. If it is the output of `atmocorr.simulate()`, use it with fit or "
                "compare",
                code="wrong-file-type",
            )
        return WrongContentError(
            f"{self.name}: this is {self.format.name}, not a table of aerosol or weather data",
            code="wrong-file-type",
        )


@dataclass(frozen=True, eq=False)
class Preview:
    """An input's format and layout. If either is None, ``file.error`` gives the reason."""

    file: Input
    format: Format | None
    layout: Layout | None


def preview(file: Input, column_names: Mapping[str, str]) -> Preview:
    """Read the header of one input among many.

    An error must not stop the other inputs, so it is stored in the returned ``file``. Pass that
    one on: its reader then reports the error as the failure of that file.
    """
    copy = replace(file)  # An input caches its first rows, and a folder may hold thousands.
    format = None
    try:
        with collect_warnings():  # The reader issues the header's warnings.
            format = copy.format
            return Preview(file, format, copy.layout(column_names))
    except InputError as error:
        return Preview(replace(file, error=error.with_traceback(None)), format, None)


@contextmanager
def open_inputs(given: Any, frame_name: str = "the table") -> Iterator[list[Input]]:
    """Yield a list with one `Input` for each DataFrame, simulation set and file.

    Folders and archives are expanded into their files.
    """
    with ExitStack() as stack:
        inputs = []
        for item in _as_input_list(given):
            match item:
                case Input():
                    inputs.append(item)
                case [pd.DataFrame() as frame, Mapping() as meta]:
                    inputs.append(Input(frame_name, frame, meta, has_file_name=False))
                case pd.DataFrame():
                    inputs.append(Input(frame_name, item, has_file_name=False))
                case _ if hasattr(item, "data_vars"):
                    inputs.append(Input("a simulation set", item, has_file_name=False))
                case _:
                    source = as_source(item)
                    sources = stack.enter_context(open_contained_files([source]))
                    inputs += [
                        Input(member.name, member, in_folder=member != source) for member in sources
                    ]
        if not inputs:
            raise InputError("no input file was given", code="missing-option")
        yield inputs


def _as_input_list(given: Any) -> list[Any]:
    """Return one input or several inputs as a list. A (data, metadata) pair is one input."""
    match given:
        case [pd.DataFrame(), Mapping()] | str() | bytes() | pd.DataFrame() | pd.Series():
            return [given]
    is_collection = isinstance(given, Iterable) and not hasattr(given, "data_vars")
    return list(given) if is_collection else [given]


def first_data_input(inputs: Sequence[Input]) -> Input:
    """Return the first input that is not a README or a licence. It decides the kind of data."""
    data = (file for file in inputs if not (file.in_folder and is_documentation_file(file.content)))
    return next(data, inputs[0])


def single_input(given: Any) -> Input:
    """Return the `Input` for one file, DataFrame or simulation set."""
    if isinstance(given, pd.DataFrame):
        return Input("the conditions", given, has_file_name=False)
    if hasattr(given, "data_vars"):
        return Input("the set", given, has_file_name=False)
    source = as_source(given)
    return Input(source.name, source)
