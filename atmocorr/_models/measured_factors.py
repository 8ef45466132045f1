"""Read the spectral factors in a user's table, and group its rows by day."""

import re
from collections.abc import Iterable

import numpy as np
import numpy.typing as npt
import pandas as pd

from atmocorr._conditions.columns import Array, Mask
from atmocorr._devices.device import Device
from atmocorr._devices.factors import Factors
from atmocorr._errors import InputError
from atmocorr._models.coefficient_set import SINGLE_EQUATION_CONNECTION
from atmocorr._models.forms.validity import MAX_SPECTRAL_FACTOR


def table_factors(table: pd.DataFrame, device: Device, plane: str, source: str) -> Factors:
    """Return the factors in a table's ``sf_<subcell>`` columns, its ``sf`` column, or both."""
    columns = {_normalize_column_name(name): name for name in table if is_factor_column(name)}
    if len(columns) < len(column_names := [str(name) for name in table if is_factor_column(name)]):
        raise InputError(
            f"{source}: two of the columns {', '.join(column_names)} name the same spectral "
            "factor. Keep only one of them",
            code="ambiguous-column",
        )
    device_sf = _read_factor_column(table, columns.pop("sf"), source) if "sf" in columns else None
    if not columns:
        assert device_sf is not None
        return Factors(
            device.subcells if len(device.subcells) == 1 else (),
            device_sf[:, None],
            SINGLE_EQUATION_CONNECTION,
        )
    column_names = subcell_column_names(columns.values(), "sf", device, source)
    values = np.column_stack(
        [_read_factor_column(table, column_name, source) for column_name in column_names]
    )
    return Factors(device.subcells, values, device.connection(plane), device_sf=device_sf)


def subcell_column_names(
    column_names: Iterable[str], prefix: str, device: Device, source: str
) -> list[str]:
    """Return the column names ``<stem>_<subcell>`` or ``<stem>_<number>``, top subcell first."""
    columns = {_normalize_column_name(column_name): column_name for column_name in column_names}
    by_name = [_normalize_column_name(f"{prefix}_{name}") for name in device.subcells]
    by_number = [f"{prefix}_{number + 1}" for number in range(len(by_name))]
    names = by_number if set(columns) == set(by_number) != set(by_name) else by_name
    if set(columns) != set(names):
        raise InputError(
            f"{source}: the columns {', '.join(columns)} do not match the subcells of "
            f"{device.name}. Name them {', '.join(by_name)} (or {', '.join(by_number)}), or give "
            f"only one column, {prefix}",
            code="missing-column",
        )
    return [columns[name] for name in names]


def is_sensor_reading_column(name: str) -> bool:
    """Return whether a column's name is ``i_sc``, ``i_sc_<subcell>`` or ``par``."""
    return name in ("i_sc", "par") or name.startswith("i_sc_")


def is_factor_column(name: object) -> bool:
    """Return whether a column's name is ``sf`` or ``sf_<subcell>``."""
    return _normalize_column_name(name).partition("_")[0] == "sf"


def _normalize_column_name(name: object) -> str:
    """Normalize a column name: ``SF top`` becomes ``sf_top``, and ``SF1`` becomes ``sf_1``."""
    return re.sub(r"[ -]|(?<=^sf)(?=\d)", "_", str(name).strip().lower())


def invalid_factor_rows(factors: Factors) -> dict[str, Mask]:
    """Return the rows whose factors are missing or impossible."""
    values = np.column_stack([factors.values, factors.sf])
    return {
        "missing sf": np.isnan(values.sum(axis=1)),
        # Data loggers write 0 or 9.99 for a missing value.
        "impossible sf": (values.min(axis=1) <= 0) | (values.max(axis=1) > 9.9),
    }


def _read_factor_column(table: pd.DataFrame, name: object, source: str) -> Array:
    try:
        values = table[name].to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{source}: the column {name} must contain numbers: {error}", code="invalid-value"
        ) from error
    # Exclude missing-value codes such as -999, but keep gains so that the checks below find them.
    present = values[np.abs(values) < 500]
    if len(present) and not 0.2 < (median := np.median(present)) < MAX_SPECTRAL_FACTOR:
        raise InputError(
            f"{source}: the column {name} has a median of {median:.3g}. A spectral factor must be "
            "a ratio near 1, not a percentage or a gain",
            code="wrong-unit",
        )
    # One repeated negative value is a missing-value code. Many different ones are spectral losses.
    if len(negative := np.unique(present[present < 0])) > max(2, len(present) / 20):
        raise InputError(
            f"{source}: the column {name} has {len(negative):,} different negative values. A "
            "spectral factor must be a ratio near 1, not a percentage or a gain",
            code="wrong-unit",
        )
    return values


def measurement_days(index: pd.Index) -> npt.NDArray[np.datetime64] | None:
    """Return each row's day, or None without timestamps. Days are split at night at any site."""
    if not isinstance(index, pd.DatetimeIndex) or index.hasnans or not len(index):
        return None
    times = index.tz_localize(None) if index.tz is None else index.tz_convert(None)
    day_fractions = ((times - times.normalize()) / pd.Timedelta(days=1)).to_numpy()
    noon = np.angle(np.exp(2j * np.pi * day_fractions).mean()) / (2 * np.pi)
    return (times + pd.Timedelta(days=0.5 - noon)).to_numpy().astype("datetime64[D]")
