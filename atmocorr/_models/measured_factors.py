"""The spectral factors that a user's table states, and the days of its rows."""

import re
from collections.abc import Iterable

import numpy as np
import numpy.typing as npt
import pandas as pd

from atmocorr._conditions.columns import Array, Mask
from atmocorr._devices.device import Device
from atmocorr._devices.factors import Factors
from atmocorr._errors import InputError
from atmocorr._models.coefficient_set import ALONE
from atmocorr._models.forms.validity import CEILING


def table_factors(table: pd.DataFrame, device: Device, plane: str, source: str) -> Factors:
    """Return the factors in a table's ``sf_<subcell>`` columns, its ``sf`` column, or both."""
    given = {_spelled(name): name for name in table if is_factor(name)}
    if len(given) < len(titles := [str(name) for name in table if is_factor(name)]):
        raise InputError(f"{source}: two of {', '.join(titles)} are the same factor; keep one")
    whole = _numbers(table, given.pop("sf"), source) if "sf" in given else None
    if not given:
        assert whole is not None
        return Factors(device.subcells if len(device.subcells) == 1 else (), whole[:, None], ALONE)
    titles = by_subcell(given.values(), "sf", device, source)
    values = np.column_stack([_numbers(table, title, source) for title in titles])
    return Factors(device.subcells, values, device.connection(plane), device_sf=whole)


def by_subcell(titles: Iterable[str], stem: str, device: Device, source: str) -> list[str]:
    """Return the titles ``<stem>_<subcell>``, or ``<stem>_<number>``, from the top subcell down."""
    given = {_spelled(title): title for title in titles}
    by_name = [_spelled(f"{stem}_{name}") for name in device.subcells]
    by_number = [f"{stem}_{number + 1}" for number in range(len(by_name))]
    names = by_number if set(given) == set(by_number) != set(by_name) else by_name
    if set(given) != set(names):
        raise InputError(
            f"{source}: has {', '.join(given)}, but the subcells of {device.name} call for "
            f"{', '.join(by_name)} (or {', '.join(by_number)}), or else {stem} alone"
        )
    return [given[name] for name in names]


def is_reading(name: str) -> bool:
    """Return whether a column's name is ``i_sc``, ``i_sc_<subcell>`` or ``par``."""
    return name in ("i_sc", "par") or name.startswith("i_sc_")


def is_factor(name: object) -> bool:
    """Return whether a column's name is ``sf`` or ``sf_<subcell>``."""
    return _spelled(name).partition("_")[0] == "sf"


def _spelled(name: object) -> str:
    """Return ``SF top`` as ``sf_top``, and the paper's ``SF1`` as ``sf_1``."""
    return re.sub(r"[ -]|(?<=^sf)(?=\d)", "_", str(name).strip().lower())


def factor_faults(factors: Factors) -> dict[str, Mask]:
    """Return the rows whose factors are missing or impossible."""
    values = np.column_stack([factors.values, factors.sf])
    return {
        "missing sf": np.isnan(values.sum(axis=1)),
        # Loggers write 0 and 9.99 for no value.
        "impossible sf": (values.min(axis=1) <= 0) | (values.max(axis=1) > 9.9),
    }


def _numbers(table: pd.DataFrame, name: object, source: str) -> Array:
    try:
        values = table[name].to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"{source}: {name} must hold numbers: {error}") from error
    # Missing codes such as -999 are left out; gains in percent or as fractions are not.
    present = values[np.abs(values) < 500]
    if len(present) and not 0.2 < (usual := np.median(present)) < CEILING:
        raise InputError(
            f"{source}: {name} must be a ratio near 1, not a percentage or a gain, but its median "
            f"is {usual:.3g}"
        )
    # One negative value is a logger's code; many different ones are losses.
    if len(negative := np.unique(present[present < 0])) > max(2, len(present) / 20):
        raise InputError(
            f"{source}: {name} must be a ratio near 1, not a percentage or a gain, but it has "
            f"{len(negative):,} different negative values"
        )
    return values


def days_of(index: pd.Index) -> npt.NDArray[np.datetime64] | None:
    """Return each row's day, if rows have times. Days turn at night, wherever the site is."""
    if not isinstance(index, pd.DatetimeIndex) or index.hasnans or not len(index):
        return None
    times = index.tz_localize(None) if index.tz is None else index.tz_convert(None)
    turns = ((times - times.normalize()) / pd.Timedelta(days=1)).to_numpy()
    noon = np.angle(np.exp(2j * np.pi * turns).mean()) / (2 * np.pi)
    return (times + pd.Timedelta(days=0.5 - noon)).to_numpy().astype("datetime64[D]")
