"""The closure test: check that DHI + DNI cos(zenith) equals GHI, for a whole file and by day.

``component_sum`` is DHI + DNI cos(zenith) in W/m2. ``days`` numbers each row's day from 0.
"""

import numpy as np
import pandas as pd

from atmocorr._conditions.calendar import Integers
from atmocorr._conditions.columns import Array, Mask, is_possible
from atmocorr._errors import InputError, warn

HIGH_SUN = 75.0
SOLAR_CONSTANT = 1361.0
_WARNING_CLOSURE_ERROR = 0.08
_MAX_CLOSURE_ERROR = 0.25


def _rows_for_closure_test(component_sum: Array, ghi: Array, zenith: Array) -> Mask:
    return (
        (zenith < HIGH_SUN)
        & is_possible(ghi, "ghi")
        & is_possible(component_sum, "ghi")
        & (ghi > 50)
    )


def days_failing_closure(component_sum: Array, ghi: Array, zenith: Array, days: Integers) -> Mask:
    """Return True for the rows of the days on which DHI + DNI cos(zenith) is far from GHI."""
    rows = _rows_for_closure_test(component_sum, ghi, zenith)
    difference, daily_ghi, count = (
        np.bincount(days, np.where(rows, values, 0.0))[days]
        for values in (component_sum - ghi, ghi, 1.0)
    )
    return (count > 2) & (np.abs(difference) > _MAX_CLOSURE_ERROR * daily_ghi)


def check_closure(component_sum: Array, ghi: Array, zenith: Array, source: str) -> None:
    """Raise InputError if DNI, DHI and GHI disagree strongly. Warn if they disagree a little."""
    if not (rows := _rows_for_closure_test(component_sum, ghi, zenith)).any():
        return
    closure_error = np.abs(component_sum[rows] - ghi[rows]).sum() / ghi[rows].sum()
    message = f"DHI + DNI x cos(zenith) differs from GHI by {closure_error:.0%} on average"
    if closure_error > _MAX_CLOSURE_ERROR:
        raise InputError(
            f"{source}: {message}. Check that the columns are not swapped, and that DNI is "
            "measured normal to the sun. Alternatively, keep only the GHI column",
            code="implausible-irradiance",
        )
    if closure_error > _WARNING_CLOSURE_ERROR:
        warn(
            "suspect-irradiance",
            source,
            f"{message}. Check the sensors, and that the columns are not swapped",
        )


def excess_over_ghi(dni: Array, dhi: Array, ghi: Array, cosine: Array) -> Array:
    """Return a ``component_sum`` for the rows that have only one of DNI and DHI, or else NaN.

    The missing component is at least zero, so the other cannot exceed GHI.
    """
    return np.where(
        np.isnan(dni) != np.isnan(dhi), np.maximum(np.fmax(dni * cosine, dhi), ghi), np.nan
    )


def check_not_swapped(component_sum: Array, ghi: Array, zenith: Array, source: str) -> None:
    """Raise InputError if the result of `excess_over_ghi` is far above GHI."""
    rows = _rows_for_closure_test(component_sum, ghi, zenith)
    if component_sum[rows].sum() > (1 + _MAX_CLOSURE_ERROR) * ghi[rows].sum():
        raise InputError(
            f"{source}: the diffuse or direct irradiance on a horizontal plane is on average "
            f"{component_sum[rows].sum() / ghi[rows].sum():.1f} times the GHI, but it cannot "
            "exceed the GHI. The columns are probably swapped. Name them with "
            "`columns={'ghi': NAME}`, or keep only the GHI column",
            code="implausible-irradiance",
        )


def check_irradiance_unit(
    ghi: Array, cosine: Array, step: pd.Timedelta, source: str, name: str = "ghi"
) -> None:
    """Raise InputError if GHI, or the POA column ``name``, is too low to be in W/m2.

    Such values would otherwise be treated as thick cloud.
    """
    high = (cosine > 0.2) & (ghi > 0.0)
    if not high.any():
        return
    clearness = np.quantile(ghi[high] / (SOLAR_CONSTANT * cosine[high]), 0.99)
    long_enough = np.count_nonzero(high) * step > pd.Timedelta(hours=200)
    # Hourly irradiation in Wh/m2 equals irradiance in W/m2, so that unit gives low values only at
    # shorter time steps.
    if clearness < (0.5 if long_enough and step < pd.Timedelta(hours=1) else 0.02):
        raise InputError(
            f"{source}: {name} almost never exceeds {clearness:.1%} of the extraterrestrial "
            "irradiance, so it is probably not in W/m2. Give its unit after the column name, as "
            f"in `columns={{{name!r}: 'NAME[kW/m2]'}}` or `columns={{{name!r}: 'NAME[Wh/m2]'}}`",
            code="wrong-unit",
        )
