"""Device files: TOML that names a table or a library device, with the options of `load_device`."""

import json
import numbers
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import AfterValidator, BeforeValidator, PlainValidator, StrictFloat, TypeAdapter
from typing_extensions import TypedDict  # Pydantic takes the standard one only from Python 3.12.

from atmocorr._conditions.planes import plane_of
from atmocorr._devices.library import LENSES, LIBRARY
from atmocorr._devices.temperature import GAP_SLOPES
from atmocorr._errors import InputError
from atmocorr._files import PathLike
from atmocorr._io.formats.eqe import CurveTable
from atmocorr._io.formats.eqe.curves import AXIS_UNITS, Ambiguity
from atmocorr._io.formats.eqe.quantities import QUANTITIES
from atmocorr._io.stored.documents import read_toml
from atmocorr._schema import (
    NOT_EMPTY,
    Text,
    between,
    check_keys,
    check_version,
    one_of,
    validated,
)

FORMAT_VERSION = 1

_MOST_CHOICES = 12
_TECHNOLOGIES = dict.fromkeys(entry.technology for entry in LIBRARY.values())


def _listed(value: Any) -> list[Any]:
    """Return a sequence as a list; a lone item stands for a list of one."""
    is_sequence = isinstance(value, list | tuple | np.ndarray | pd.Series | pd.Index)
    return list(value) if is_sequence else [value]


def _column(value: object) -> str | int:
    if isinstance(value, str) and value:
        return value
    if isinstance(value, numbers.Integral) and not isinstance(value, bool) and int(value) >= 1:
        return int(value)
    raise ValueError("must be a heading, or a position from 1")


def _optics(value: object) -> CurveTable:
    if not isinstance(value, str | os.PathLike | pd.DataFrame | pd.Series):
        raise ValueError(f"must be a table of transmittance, or one of: {', '.join(LENSES)}")
    return value


def _plane(name: str) -> str:
    try:
        plane_of(name)
    except InputError as error:
        raise ValueError(f"is an {error}") from None
    return name


def _fractions(shares: tuple[float, ...]) -> tuple[float, ...]:
    if min(abs(sum(shares) - 1), abs(sum(shares) / 100 - 1)) > 0.011:
        raise ValueError(f"must add up to 1, or to 100, not to {sum(shares):g}")
    return tuple(share / sum(shares) for share in shares)


_LISTED = BeforeValidator(_listed)
_Word = Annotated[Text, AfterValidator(lambda text: text.lower())]
_Positives = Annotated[tuple[Annotated[StrictFloat, between(1e-6, 1e6)], ...], _LISTED, NOT_EMPTY]


class Options(TypedDict, total=False):
    """The keys of a device file that are also arguments of `load_device`, which describes them."""

    name: Text
    columns: Annotated[
        tuple[Annotated[str | int, PlainValidator(_column)], ...], _LISTED, NOT_EMPTY
    ]
    quantity: Annotated[_Word, one_of(QUANTITIES)]
    axis: Annotated[_Word, one_of(AXIS_UNITS)]
    optics: Annotated[Any, AfterValidator(_optics)]
    plane: Annotated[Text, AfterValidator(_plane)]
    connection: Annotated[_Word, one_of(("series", "independent"))]
    shares: Annotated[_Positives, AfterValidator(_fractions)]
    current_ratios: _Positives
    technology: Annotated[_Word, one_of(_TECHNOLOGIES)]
    materials: Annotated[tuple[Annotated[_Word, one_of(GAP_SLOPES)], ...], _LISTED, NOT_EMPTY]
    temperature: Annotated[StrictFloat, between(-1e6, 1e6)]
    bandgaps: Annotated[tuple[Annotated[StrictFloat, between(0.32, 4)], ...], _LISTED]
    voc: Annotated[tuple[Annotated[StrictFloat, between(0.01, 4)], ...], _LISTED]
    ideality: Annotated[tuple[Annotated[StrictFloat, between(0.5, 5)], ...], _LISTED]
    shunt_resistance: Annotated[tuple[Annotated[StrictFloat, between(1e-3, 1e12)], ...], _LISTED]
    series_resistance: Annotated[StrictFloat, between(0, 1e6)]
    coupling: Annotated[StrictFloat, between(0, 1)]
    concentration: Annotated[StrictFloat, between(0.01, 46000)]
    fill_factor: Annotated[StrictFloat, between(0.25, 1)]


class _Base(TypedDict, total=False):
    """The keys that name what a device file is built from."""

    table: Annotated[tuple[Text, ...], _LISTED, NOT_EMPTY]
    library: Annotated[_Word, one_of(LIBRARY)]
    optics: Text


def _known(keys: dict[str, Any]) -> dict[str, Any]:
    check_keys(keys, ["format_version", "table", "library", *Options.__annotations__])
    return keys


_OPTIONS = TypeAdapter(Options)
_BASE: TypeAdapter[_Base] = TypeAdapter(Annotated[_Base, BeforeValidator(_known)])


def checked_options(given: Mapping[str, Any], source: PathLike) -> Options:
    """Return options from a device file's keys or from keyword arguments."""
    options = validated(_OPTIONS, given, source)
    if options.get("connection") == "independent" and "shares" not in options:
        raise InputError(
            f"{source}: independent subcells need their shares of the power under the reference "
            "spectrum, top first, such as shares = [0.65, 0.35]"
        )
    if options.get("connection") == "series" and "shares" in options:
        raise InputError(f"{source}: shares are for independent subcells, not for ones in series")
    return options


def read_device_file(path: PathLike) -> tuple[str | list[CurveTable], dict[str, Any]]:
    """Return a file's library name or tables, and its options. Paths start from its folder."""
    keys = read_toml(path, "device file")
    check_version(keys, FORMAT_VERSION, path)
    base = validated(_BASE, keys, path)
    if ("table" in base) == ("library" in base):
        raise InputError(
            f'{path}: needs either table = "eqe.csv", a response table, or library = "mono-si"'
        )
    folder = Path(path).parent
    options = {key: value for key, value in keys.items() if key in Options.__annotations__}
    if "optics" in base and base["optics"].lower() not in LENSES:
        options["optics"] = folder / os.path.expanduser(base["optics"])  # noqa: PTH111
    if "library" in base:
        return base["library"], options
    return [folder / os.path.expanduser(table) for table in base["table"]], options  # noqa: PTH111


def with_remedy(
    ambiguity: Ambiguity, tables: list[Any], given: Mapping[str, Any], file: PathLike | None
) -> InputError:
    """Return the refusal of an ambiguous table, with the lines of a device file that settle it."""
    several = len(ambiguity.choices) > 1
    lines = []
    for options, case in ambiguity.choices[:_MOST_CHOICES]:
        line = "\n".join(_line(key, value) for key, value in options.items())
        lines.append(f"{line}  # {case}" if case else line)
    paths = [Path(table) for table in tables if isinstance(table, str | os.PathLike)]
    # No choice is made for the user: in a file, each of several starts as a comment.
    in_file = [f"# {line}" for line in lines] if several else lines
    pick = ", and take the # off the line that applies" if several else ""
    if file is not None:
        advice, lines = f"Add this to {file}{pick}", in_file
    elif len(paths) < len(tables):
        advice = f"Give load_device {'one of these' if several else 'this'}"
    else:
        names = [Path(os.path.relpath(path, paths[0].parent)).as_posix() for path in paths]
        kept = [_line(key, value) for key, value in given.items() if key != "optics"]
        lines = [_line("table", names if len(names) > 1 else names[0]), *kept, *in_file]
        advice = (
            f"Save this as {paths[0].with_suffix('.toml')}{pick}; then give that file as the "
            "device. In Python, the keys are also arguments of load_device"
        )
    return InputError(f"{ambiguity}. {advice}:\n\n" + "\n".join(lines))


def _line(key: str, value: object) -> str:
    text = json.dumps(value, ensure_ascii=False, default=lambda item: np.asarray(item).tolist())
    return f"{key} = {text}"
