"""The options that control how a site's files are read, for every file format."""

import os
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import TypeAlias, TypedDict

import numpy as np
import pandas as pd
from pandas.api.types import is_bool, is_list_like

from atmocorr._conditions.columns import AIR, IRRADIANCE, ON_ARRAY, Array
from atmocorr._conditions.site import POSITION, check_position
from atmocorr._errors import InputError, unknown_name
from atmocorr._files import PathLike
from atmocorr._io.table import Zone, parse_number, time_zone
from atmocorr._io.table.column_names import sensor_key, standard_quantity_name
from atmocorr._io.table.times import DATE_ORDERS

# One value, 12 monthly values, or a table.
AtmosphereOption: TypeAlias = float | Sequence[float] | PathLike | pd.Series | pd.DataFrame
# The column of each quantity, or the columns of several sensors that are averaged.
ColumnNames: TypeAlias = Mapping[str, str | Sequence[str]]

_AEROSOL_CHOICES = ("spectral", "angstrom")


class ReadingOptions(TypedDict, total=False):
    """The reading options, as `atmocorr.read_aeronet` describes them. None means the default."""

    site: str | None
    aerosol: str | None
    aod: AtmosphereOption | None
    alpha: AtmosphereOption | None
    water: AtmosphereOption | None
    albedo: AtmosphereOption | None
    latitude: float | None
    longitude: float | None
    elevation: float | None
    timezone: Zone | None
    date_order: str | None
    columns: ColumnNames | None


def check_option_names(options: Mapping[str, object], known: type = ReadingOptions) -> None:
    """Raise `TypeError` for an unknown keyword, as Python does for an explicit signature."""
    if unknown := set(options) - set(known.__annotations__):
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")


def check_options(options: ReadingOptions) -> None:
    """Validate the reading options before any file is read."""
    check_option_names(options)
    if (aerosol := options.get("aerosol")) not in (None, *_AEROSOL_CHOICES):
        raise unknown_name("aerosol", aerosol, _AEROSOL_CHOICES)
    if (zone := options.get("timezone")) is not None:
        time_zone(zone)
    if (order := options.get("date_order")) not in (None, *DATE_ORDERS):
        raise unknown_name("date order", order, DATE_ORDERS)
    user_position(options)
    user_column_names(options)


def user_position(options: ReadingOptions) -> dict[str, float]:
    """Return whichever of latitude, longitude and elevation the user gave."""
    given = {key: options.get(key) for key in POSITION}
    return {key: check_position(key, value) for key, value in given.items() if value is not None}


def user_column_names(options: ReadingOptions) -> dict[str, str]:
    """Return the user's column name for each quantity. An empty name means "ignore it"."""
    if not isinstance(columns := options.get("columns") or {}, Mapping):
        raise InputError(
            "`columns=` must be a dict such as {'precipitable_water': 'PWV[mm]'}",
            code="invalid-option",
        )
    column_names = {}
    for name, given in columns.items():
        quantity, sensors = standard_quantity_name(name), given if is_list_like(given) else [given]
        names = [str(sensor).strip() for sensor in sensors]
        if len(names) != 1 and not (quantity in (*IRRADIANCE, *ON_ARRAY, *AIR) and any(names)):
            raise InputError(
                f"`columns=` gives {len(names)} columns for {quantity}, but one is needed. Only "
                "sensors of irradiance, temperature, humidity, wind and tracker angle are averaged",
                code="invalid-option",
            )
        for number, column_name in enumerate(filter(None, names) if any(names) else [""], 1):
            column_names[sensor_key(quantity, number)] = column_name
    return column_names


def option_as_numbers(option: str, value: object) -> Array | None:
    """Return an option's value as an array of numbers, or None if it is a file or a table."""
    is_time_series = isinstance(value, pd.Series) and isinstance(value.index, pd.DatetimeIndex)
    if is_time_series or isinstance(value, os.PathLike | pd.DataFrame):
        return None
    if isinstance(value, str):
        words = re.split(r"[;\s]+", value.strip())
        if len(words) == 1 and value.count(",") > 1:  # Otherwise a comma is a decimal mark.
            words = value.split(",")
        numbers = [parse_number(word.strip(","), frozenset(".,")) for word in words if word]
        return None if None in numbers or not numbers else np.array(numbers, dtype=float)
    with suppress(TypeError, ValueError):
        # NumPy would read True as 1.
        if not any(map(is_bool, np.array(value, dtype=object).flat)):
            return np.array(value, dtype=float).reshape(-1)
    raise InputError(
        f"`{option}=` expects one value, 12 monthly values or a file path, not {value!r}",
        code="invalid-option",
    )
