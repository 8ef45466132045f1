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

# Pydantic accepts `typing.TypedDict` only from Python 3.12.
from typing_extensions import TypedDict

from atmocorr._conditions.planes import plane_of
from atmocorr._devices.library import LENSES, LIBRARY
from atmocorr._devices.temperature import BANDGAP_TEMPERATURE_COEFFICIENTS
from atmocorr._errors import InputError
from atmocorr._files import PathLike
from atmocorr._io.formats.eqe import CurveTable
from atmocorr._io.formats.eqe.curves import AXIS_UNITS, AmbiguousTableError
from atmocorr._io.formats.eqe.quantities import QUANTITIES
from atmocorr._io.stored.documents import read_toml
from atmocorr._schema import (
    NOT_EMPTY,
    Text,
    between,
    check_keys,
    check_version,
    one_of,
    validate_arguments,
    validate_document,
)

FORMAT_VERSION = 1

_MAX_LISTED_CHOICES = 12
_TECHNOLOGIES = dict.fromkeys(entry.technology for entry in LIBRARY.values())


def _as_list(value: Any) -> list[Any]:
    """Return a sequence as a list, and a single item as a list of one."""
    is_sequence = isinstance(value, list | tuple | np.ndarray | pd.Series | pd.Index)
    return list(value) if is_sequence else [value]


def _check_column(value: object) -> str | int:
    if isinstance(value, str) and value:
        return value
    if isinstance(value, numbers.Integral) and not isinstance(value, bool) and int(value) >= 1:
        return int(value)
    raise ValueError("must be a column name, or a column number starting from 1")


def _check_optics(value: object) -> CurveTable:
    if not isinstance(value, str | os.PathLike | pd.DataFrame | pd.Series):
        raise ValueError(f"must be a table of transmittance, or one of: {', '.join(LENSES)}")
    return value


def _check_plane(name: str) -> str:
    try:
        plane_of(name)
    except InputError as error:
        raise ValueError(f"is not valid: {error}") from None
    return name


def _normalise_shares(shares: tuple[float, ...]) -> tuple[float, ...]:
    """Return the subcells' power shares, normalised to a sum of 1."""
    if min(abs(sum(shares) - 1), abs(sum(shares) / 100 - 1)) > 0.011:
        raise ValueError(f"must add up to 1, or to 100, not to {sum(shares):g}")
    return tuple(share / sum(shares) for share in shares)


_AS_LIST = BeforeValidator(_as_list)
_LowercaseText = Annotated[Text, AfterValidator(lambda text: text.lower())]
_PositiveNumbers = Annotated[
    tuple[Annotated[StrictFloat, between(1e-6, 1e6)], ...], _AS_LIST, NOT_EMPTY
]


class Options(TypedDict, total=False):
    """The keys of a device file that are also arguments of `load_device`, which describes them."""

    name: Text
    columns: Annotated[
        tuple[Annotated[str | int, PlainValidator(_check_column)], ...], _AS_LIST, NOT_EMPTY
    ]
    quantity: Annotated[_LowercaseText, one_of(QUANTITIES)]
    axis: Annotated[_LowercaseText, one_of(AXIS_UNITS)]
    optics: Annotated[Any, AfterValidator(_check_optics)]
    plane: Annotated[Text, AfterValidator(_check_plane)]
    connection: Annotated[_LowercaseText, one_of(("series", "independent"))]
    shares: Annotated[_PositiveNumbers, AfterValidator(_normalise_shares)]
    current_ratios: _PositiveNumbers
    technology: Annotated[_LowercaseText, one_of(_TECHNOLOGIES)]
    materials: Annotated[
        tuple[Annotated[_LowercaseText, one_of(BANDGAP_TEMPERATURE_COEFFICIENTS)], ...],
        _AS_LIST,
        NOT_EMPTY,
    ]
    temperature: Annotated[StrictFloat, between(-1e6, 1e6)]
    bandgaps: Annotated[tuple[Annotated[StrictFloat, between(0.32, 4)], ...], _AS_LIST]
    voc: Annotated[tuple[Annotated[StrictFloat, between(0.01, 4)], ...], _AS_LIST]
    ideality: Annotated[tuple[Annotated[StrictFloat, between(0.5, 5)], ...], _AS_LIST]
    shunt_resistance: Annotated[tuple[Annotated[StrictFloat, between(1e-3, 1e12)], ...], _AS_LIST]
    series_resistance: Annotated[StrictFloat, between(0, 1e6)]
    coupling: Annotated[StrictFloat, between(0, 1)]
    concentration: Annotated[StrictFloat, between(0.01, 46000)]
    fill_factor: Annotated[StrictFloat, between(0.25, 1)]
    bifaciality: Annotated[StrictFloat, between(0, 1)]


class _SourceKeys(TypedDict, total=False):
    """The keys that name a device's response table or library device, and its optics."""

    table: Annotated[tuple[Text, ...], _AS_LIST, NOT_EMPTY]
    library: Annotated[_LowercaseText, one_of(LIBRARY)]
    optics: Text


def _check_known_keys(keys: dict[str, Any]) -> dict[str, Any]:
    check_keys(keys, ["format_version", "table", "library", *Options.__annotations__])
    return keys


_OPTIONS_SCHEMA = TypeAdapter(Options)
_SOURCE_KEYS_SCHEMA: TypeAdapter[_SourceKeys] = TypeAdapter(
    Annotated[_SourceKeys, BeforeValidator(_check_known_keys)]
)


def checked_options(given: Mapping[str, Any], path: PathLike | None) -> Options:
    """Validate and return the keys of a device file or, without a path, keyword arguments."""
    source = path or "load_device"
    if path:
        options = validate_document(_OPTIONS_SCHEMA, given, path)
    else:
        options = validate_arguments(_OPTIONS_SCHEMA, given)
    if options.get("connection") == "series" and "shares" in options:
        raise InputError(
            f"{source}: the key shares applies only to independent subcells, not to subcells in "
            "series",
            code="conflicting-options",
        )
    return options


def read_device_file(path: PathLike) -> tuple[str | list[CurveTable], dict[str, Any]]:
    """Return a device file's library name or response tables, and its options.

    Relative paths in the file start from the file's folder.
    """
    keys = read_toml(path, "device file")
    check_version(keys, FORMAT_VERSION, path)
    base = validate_document(_SOURCE_KEYS_SCHEMA, keys, path)
    if ("table" in base) == ("library" in base):
        raise InputError(
            f"{path}: a device file must have exactly one of the keys table and library. "
            'For example, write table = "eqe.csv" for a response table, or library = "mono-si"',
            code="invalid-document",
        )
    folder = Path(path).parent
    options = {key: value for key, value in keys.items() if key in Options.__annotations__}
    if "optics" in base and base["optics"].lower() not in LENSES:
        options["optics"] = folder / os.path.expanduser(base["optics"])  # noqa: PTH111
    if "library" in base:
        return base["library"], options
    return [folder / os.path.expanduser(table) for table in base["table"]], options  # noqa: PTH111


def ambiguity_error_with_advice(
    ambiguity: AmbiguousTableError,
    tables: list[Any],
    given: Mapping[str, Any],
    file: PathLike | None,
) -> InputError:
    """Return the error for an ambiguous table, with the device-file lines that would resolve it."""
    several = len(ambiguity.choices) > 1
    lines = []
    for options, case in ambiguity.choices[:_MAX_LISTED_CHOICES]:
        line = "\n".join(_toml_line(key, value) for key, value in options.items())
        lines.append(f"{line}  # {case}" if case else line)
    paths = [Path(table) for table in tables if isinstance(table, str | os.PathLike)]
    # The user must choose, so each of several alternatives is written as a TOML comment.
    file_lines = [f"# {line}" for line in lines] if several else lines
    uncomment_hint = ", and remove the # from the line that applies" if several else ""
    if file is not None:
        advice, lines = f"Add this to {file}{uncomment_hint}", file_lines
    elif len(paths) < len(tables):
        advice = f"Pass {'one of these' if several else 'this'} to load_device"
    else:
        names = [Path(os.path.relpath(path, paths[0].parent)).as_posix() for path in paths]
        option_lines = [_toml_line(key, value) for key, value in given.items() if key != "optics"]
        lines = [
            _toml_line("table", names if len(names) > 1 else names[0]),
            *option_lines,
            *file_lines,
        ]
        advice = (
            f"Save this as {paths[0].with_suffix('.toml')}{uncomment_hint}. Then give that file "
            "as the "
            "device. In Python, the keys are also arguments of load_device"
        )
    return InputError(f"{ambiguity}. {advice}:\n\n" + "\n".join(lines), code=ambiguity.code)


def _toml_line(key: str, value: object) -> str:
    text = json.dumps(value, ensure_ascii=False, default=lambda item: np.asarray(item).tolist())
    return f"{key} = {text}"
