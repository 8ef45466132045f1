"""Spectral indices from the measured short-circuit currents of a module or of component cells.

The currents may be in any one unit. They must already be corrected for temperature and angle of
incidence. Equation numbers refer to Rodrigo et al. (2017), Sol. Energy Mater. Sol. Cells 163, 73.
"""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np
import numpy.typing as npt
import pandas as pd

from atmocorr._conditions.columns import Array
from atmocorr._errors import InputError, counted
from atmocorr.indices._checked_spectra import align_to_rows, ratio_or_nan

Values: TypeAlias = pd.Series | Array | float
ReferenceCurrents: TypeAlias = float | Sequence[float] | Mapping[str, float] | pd.Series


def corrected_irradiance_from_currents(
    currents: Values | pd.DataFrame,
    *,
    reference_currents: ReferenceCurrents,
    reference_irradiance: float,
) -> Values:
    """Return the spectrally corrected irradiance from measured short-circuit currents.

    Parameters
    ----------
    currents : float, array, Series or DataFrame
        Short-circuit currents in any one unit, corrected for temperature and angle of incidence. A
        DataFrame has one column per component cell, and the smallest current in each row is used.
    reference_currents : float, or one float per component cell
        The currents under the reference spectrum at ``reference_irradiance``, in the same unit.
    reference_irradiance : float
        The irradiance of the rating in W/m2. It is usually 1000 for flat plates, and 900 or 1000
        for concentrators.

    Returns
    -------
    float, array or Series
        The spectrally corrected irradiance in W/m2, with one value per measurement.

    Raises
    ------
    InputError
        If a reference value is not positive, or if there is not one reference current per cell.

    References
    ----------
    Rodrigo et al. (2017), equations 20, 43 and 45 to 48, Sol. Energy Mater. Sol. Cells 163, 73.
    """
    rated_currents = _as_positive_array(reference_currents, "reference_currents")
    cell_count = currents.shape[1] if isinstance(currents, pd.DataFrame) else 1
    if len(rated_currents) != cell_count:
        raise InputError(
            f"`reference_currents=` has {counted(len(rated_currents), 'value')}, but the currents "
            f"have {counted(cell_count, 'column')}. Give a DataFrame with one column per component "
            "cell, and one reference current per column",
            code="invalid-option",
        )
    if isinstance(currents, pd.DataFrame):
        currents = currents.min(axis=1, skipna=False)
    scale = (
        _as_positive_array(reference_irradiance, "reference_irradiance")[0] / rated_currents.min()
    )
    return np.multiply(currents, scale)


def spectral_factor_from_currents(
    currents: Values | pd.DataFrame,
    irradiance: Values,
    *,
    reference_currents: ReferenceCurrents,
    reference_irradiance: float,
) -> Values:
    """Return the spectral factor (SF), or normalised short-circuit current, from measured currents.

    Parameters
    ----------
    currents : float, array, Series or DataFrame
        Short-circuit currents in any one unit, corrected for temperature and angle of incidence. A
        DataFrame has one column per component cell, and the smallest current in each row is used.
    irradiance : float, array or Series
        The irradiance in W/m2 that a pyranometer or pyrheliometer measured at the same times.
    reference_currents : float, or one float per component cell
        The currents under the reference spectrum at ``reference_irradiance``, in the same unit.
    reference_irradiance : float
        The irradiance of the rating in W/m2. It is usually 1000 for flat plates, and 900 or 1000
        for concentrators.

    Returns
    -------
    float, array or Series
        The SF of each measurement. Above 1 is a gain. It is NaN where the irradiance is not
        positive.

    References
    ----------
    Rodrigo et al. (2017), equations 7, 39 and 44, Sol. Energy Mater. Sol. Cells 163, 73.
    """
    corrected = corrected_irradiance_from_currents(
        currents, reference_currents=reference_currents, reference_irradiance=reference_irradiance
    )
    return _divide_aligned(corrected, irradiance, "irradiance")


def mismatch_from_currents(
    first: Values, second: Values, *, reference_currents: tuple[float, float]
) -> Values:
    """Return the mismatch factor of two devices from their measured short-circuit currents.

    For two component cells, the result is the spectral matching ratio (SMR).

    Parameters
    ----------
    first : float, array or Series
        The short-circuit current of the test device or of the upper cell, in any unit.
    second : float, array or Series
        The short-circuit current of the reference device or of the lower cell, at the same times.
    reference_currents : (float, float)
        The two currents under the same reference spectrum, in the same order and units.

    Returns
    -------
    float, array or Series
        The ratio of the two currents, divided by their ratio under the reference spectrum.

    References
    ----------
    Rodrigo et al. (2017), equations 50 and 52, Sol. Energy Mater. Sol. Cells 163, 73.
    """
    rated_currents = _as_positive_array(reference_currents, "reference_currents")
    if len(rated_currents) != 2:
        raise InputError(
            f"`reference_currents=` must have two values, but it has {len(rated_currents)}",
            code="invalid-option",
        )
    return _divide_aligned(
        np.multiply(first, rated_currents[1] / rated_currents[0]), second, "the second current"
    )


def z_parameter_from_currents(
    top: Values, middle: Values, *, reference_currents: tuple[float, float]
) -> Values:
    """Return the Z parameter from the measured short-circuit currents of two component cells.

    Parameters
    ----------
    top : float, array or Series
        The short-circuit current of the top component cell, in any unit.
    middle : float, array or Series
        The short-circuit current of the middle component cell, at the same times.
    reference_currents : (float, float)
        The two currents under the same reference spectrum, in the same order and units.

    Returns
    -------
    float, array or Series
        Z, from -1 to 1. It is above 0 for a spectrum that is bluer than the reference spectrum.

    References
    ----------
    Rodrigo et al. (2017), equation 60, Sol. Energy Mater. Sol. Cells 163, 73.
    """
    return z_from_smr(mismatch_from_currents(top, middle, reference_currents=reference_currents))


def z_from_smr(smr: Values) -> Values:
    """Return the Z parameter that corresponds to a spectral matching ratio (SMR)."""
    z = (smr - 1) / (smr + 1)
    return z.rename("z") if isinstance(z, pd.Series) else z


def _as_positive_array(values: ReferenceCurrents, name: str) -> Array:
    listed: npt.ArrayLike = list(values.values()) if isinstance(values, Mapping) else values
    numbers = np.atleast_1d(np.asarray(listed, dtype=float))
    if not (numbers > 0).all():
        raise InputError(f"`{name}=` must be above 0, but it is {values!r}", code="invalid-option")
    return numbers


def _divide_aligned(numerator: Values, denominator: Values, name: str) -> Values:
    """Divide row by row, matching Series by index. ``name`` names the denominator in errors."""
    if isinstance(numerator, pd.Series):
        aligned_denominator = align_to_rows(denominator, numerator.index, name)
        return pd.Series(ratio_or_nan(numerator.to_numpy(), aligned_denominator), numerator.index)
    return ratio_or_nan(np.asarray(numerator), np.asarray(denominator))[()]
