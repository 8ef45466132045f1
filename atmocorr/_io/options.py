"""The one set of options that say how to read a site's files, whatever their format."""

import os
import re
from collections.abc import Mapping, Sequence
from typing import TypeAlias, TypedDict

import numpy as np
import pandas as pd

from atmocorr._conditions.columns import Array
from atmocorr._conditions.site import POSITION, check_position
from atmocorr._errors import InputError, unknown_name
from atmocorr._files import PathLike
from atmocorr._io.table import Zone, parse_number, time_zone
from atmocorr._io.table.column_names import quantity_named

# A number, twelve, or a table.
Given: TypeAlias = float | Sequence[float] | PathLike | pd.Series | pd.DataFrame

_AEROSOLS = ("spectral", "angstrom")


class ReadingOptions(TypedDict, total=False):
    """`atmocorr.read_aeronet` describes each. None leaves the default."""

    site: str | None
    aerosol: str | None
    aod: Given | None
    alpha: Given | None
    water: Given | None
    latitude: float | None
    longitude: float | None
    elevation: float | None
    timezone: Zone | None
    date_order: str | None
    columns: Mapping[str, str] | None


def check_names(options: Mapping[str, object], known: type = ReadingOptions) -> None:
    """Refuse an unknown keyword, as Python does for a function that lists its own."""
    if unknown := set(options) - set(known.__annotations__):
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")


def check_options(options: ReadingOptions) -> None:
    """Refuse a slip in an option before any file is read."""
    check_names(options)
    if (aerosol := options.get("aerosol")) not in (None, *_AEROSOLS):
        raise unknown_name("aerosol", aerosol, _AEROSOLS)
    if (zone := options.get("timezone")) is not None:
        time_zone(zone)
    given_position(options)
    given_titles(options)


def given_position(options: ReadingOptions) -> dict[str, float]:
    """Return as much of a position as the user gave."""
    given = {key: options.get(key) for key in POSITION}
    return {key: check_position(key, value) for key, value in given.items() if value is not None}


def given_titles(options: ReadingOptions) -> dict[str, str]:
    """Return the title that the user gave for each quantity; empty to leave it out."""
    if not isinstance(columns := options.get("columns") or {}, Mapping):
        raise InputError("columns must be a dict such as {'precipitable_water': 'PWV[mm]'}")
    return {quantity_named(name): str(title).strip() for name, title in columns.items()}


def given_numbers(option: str, value: object) -> Array | None:
    """Return the numbers that were typed for an option, or None if it names a table."""
    timed = isinstance(value, pd.Series) and isinstance(value.index, pd.DatetimeIndex)
    if timed or isinstance(value, os.PathLike | pd.DataFrame):
        return None
    if isinstance(value, str):
        words = re.split(r"[;\s]+", value.strip())
        if len(words) == 1 and value.count(",") > 1:  # Otherwise a comma is a decimal mark.
            words = value.split(",")
        numbers = [parse_number(word.strip(","), frozenset(".,")) for word in words if word]
        return None if None in numbers or not numbers else np.array(numbers, dtype=float)
    try:
        return np.array(value, dtype=float).reshape(-1)
    except (TypeError, ValueError):
        raise InputError(f"{option} takes a number, twelve, or a file; not {value!r}") from None
