"""Whatever a user gives as data, identified once. After that, an error is an error."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias

import pandas as pd

from atmocorr._errors import InputError, collect_warnings
from atmocorr._files import PathLike
from atmocorr._io.formats import FORMATS, MATLAB, PLAIN, SIMULATION_SET, Format, frames, plain
from atmocorr._io.formats.layout import Layout, OtherKind
from atmocorr._io.formats.spectra import is_matlab
from atmocorr._io.stored.simulation_set import check_set, is_set, read_set
from atmocorr._io.table import Source, Table, as_source, is_paperwork, members, open_table

if TYPE_CHECKING:
    from xarray import Dataset

Described: TypeAlias = tuple[pd.DataFrame, Mapping[str, Any]]  # As ours and pvlib's readers give.
OneInput: TypeAlias = PathLike | pd.DataFrame | Described
Inputs: TypeAlias = OneInput | Iterable[OneInput]


@dataclass(frozen=True, eq=False)
class Input:
    """One file, DataFrame or simulation set in memory."""

    name: str
    content: Any
    meta: Mapping[str, Any] = field(default_factory=dict)
    # A folder or an archive may hold other kinds of file too, which are passed over.
    in_folder: bool = False
    # False if `name` only describes data in memory.
    has_file_name: bool = True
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
        """Whether it is a simulation set, which its first bytes tell."""
        if not self.is_file:
            return not isinstance(self.content, pd.DataFrame)
        return self.content.member is None and is_set(self.content.path)

    def simulation_set(self) -> "Dataset":
        """Return the validated set that it is."""
        return read_set(self.content.path) if self.is_file else check_set(self.content)

    @cached_property
    def format(self) -> Format:
        if self.is_set:
            return SIMULATION_SET
        if not self.is_file:
            return PLAIN
        if is_matlab(self.content):
            return MATLAB
        return next(each for each in FORMATS if each.recognises(self.table))

    def layout(self, asked: Mapping[str, str]) -> Layout:
        """Return its table of conditions, in which the titles ``asked`` for may be."""
        if self.error is not None:
            raise self.error
        if self.format is MATLAB or self.format.holds in ("set", "model"):
            raise self.not_site_data()
        if not self.is_file:
            layout = frames.layout(self.content, self.meta, self.name)
            return replace(layout, has_file_name=self.has_file_name)
        if self.format.layout:
            return self.format.layout(self.table)
        return plain.layout(self.table, asked)

    def not_site_data(self) -> OtherKind:
        """Return the error for an input of this format among a site's files."""
        return OtherKind(f"{self.name}: is {self.format.name}, not a table of a site's data")


@dataclass(frozen=True, eq=False)
class Preview:
    """What an input's first lines show. If ``format`` or ``layout`` is None, see ``file.error``."""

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
def opened(given: Any, frame_name: str = "the table") -> Iterator[list[Input]]:
    """Yield an input for each table, and for each file in these files, folders and archives."""
    with ExitStack() as stack:
        inputs = []
        for each in _listed(given):
            match each:
                case Input():
                    inputs.append(each)
                case [pd.DataFrame() as frame, Mapping() as meta]:
                    inputs.append(Input(frame_name, frame, meta, has_file_name=False))
                case pd.DataFrame():
                    inputs.append(Input(frame_name, each, has_file_name=False))
                case _ if hasattr(each, "data_vars"):
                    inputs.append(Input("a simulation set", each, has_file_name=False))
                case _:
                    named = as_source(each)
                    found = stack.enter_context(members([named]))
                    inputs += [Input(one.name, one, in_folder=one != named) for one in found]
        if not inputs:
            raise InputError("no file was given")
        yield inputs


def _listed(given: Any) -> list[Any]:
    match given:
        case [pd.DataFrame(), Mapping()] | str() | bytes() | pd.DataFrame() | pd.Series():
            return [given]
    several = isinstance(given, Iterable) and not hasattr(given, "data_vars")
    return list(given) if several else [given]


def leading(inputs: Sequence[Input]) -> Input:
    """Return the input that shows what they all are: the first, past a folder's paperwork."""
    data = (each for each in inputs if not (each.in_folder and is_paperwork(each.content)))
    return next(data, inputs[0])


def single(given: Any) -> Input:
    """Return the input for one file, DataFrame or simulation set."""
    if isinstance(given, pd.DataFrame):
        return Input("the conditions", given, has_file_name=False)
    if hasattr(given, "data_vars"):
        return Input("the set", given, has_file_name=False)
    source = as_source(given)
    return Input(source.name, source)
