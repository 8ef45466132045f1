"""Linear least squares: one joint regression, or the staged method of Theristis 2016."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt

from atmocorr._conditions.columns import Array, Mask
from atmocorr._errors import InputError
from atmocorr._models.forms.catalogue import D_AOD, D_PW, QUARTIC
from atmocorr._models.forms.terms import Term, Values

# A column this close to a linear combination of the others would get a huge coefficient that only
# cancels theirs.
_COLLINEARITY_TOLERANCE = 1e-7
_MIN_DAYS_FOR_CLUSTERED_ERRORS = (
    10  # Standard errors that are clustered by fewer days are unreliable.
)
_GAUSS_NEWTON_ITERATIONS = (
    8  # Spectral factors are close to 1, so half as many iterations would be enough.
)
_STAGE_AOD, _STAGE_WATER = 0.1, 1.0  # The values at which Theristis 2016 slices its grid.


@dataclass(frozen=True)
class Estimate:
    """Coefficients and their standard errors, in the order of the terms."""

    coefficients: Array
    standard_errors: Array


def independent(design: Array) -> Mask:
    """Return a mask of the columns that are linearly independent of the columns before them."""
    # The R factor of the QR decomposition has the same angles between columns, but far fewer rows.
    columns = _qr_upper_triangle(design / _column_norms(design))
    kept = np.zeros(design.shape[1], dtype=bool)
    for position in range(design.shape[1]):
        trial = _qr_upper_triangle(columns[:, [*np.flatnonzero(kept), position]])
        kept[position] = (
            len(trial) == trial.shape[1] and abs(trial[-1, -1]) > _COLLINEARITY_TOLERANCE
        )
    return kept


def solve(design: Array, target: Array, weight: Array | None = None) -> Array:
    """Return the least-squares coefficients, without standard errors."""
    root = np.ones(len(design)) if weight is None else np.sqrt(weight)
    norms = _column_norms(design)
    return np.linalg.lstsq(design / norms * root[:, None], target * root)[0] / norms


def linearised(design: Array, target: Array, weight: Array | None) -> tuple[Array, Array]:
    """Return the target and weights for a linear fit that matches exp(design @ c) to ``target``.

    This is the Gauss-Newton method. A fit to the logarithm would bias the mean, and fail at 0.
    """
    weight = np.ones(len(target)) if weight is None else weight
    sums = np.full(len(target), np.log(np.average(target, weights=weight)))
    for _ in range(_GAUSS_NEWTON_ITERATIONS):
        factors = np.exp(sums)
        working_target, working_weight = sums + target / factors - 1, weight * factors**2
        sums = design @ solve(design, working_target, working_weight)
    return working_target, working_weight


def regress(
    design: Array,
    target: Array,
    weight: Array | None = None,
    day: npt.NDArray[np.datetime64] | None = None,
) -> Estimate:
    """Return the least-squares coefficients with their standard errors.

    The weights express importance, not precision, so a weighted fit uses robust standard errors.
    Errors within one day are correlated, so a time series uses standard errors clustered by day.
    """
    from statsmodels.regression.linear_model import WLS

    norms = _column_norms(design)
    model = WLS(target, design / norms, weights=1.0 if weight is None else weight)
    groups = None if day is None else np.unique(day, return_inverse=True)[1]
    if groups is not None and groups.max() + 1 >= _MIN_DAYS_FOR_CLUSTERED_ERRORS:
        result = model.fit(cov_type="cluster", cov_kwds={"groups": groups})
    else:
        result = model.fit(cov_type="nonrobust" if weight is None else "HC1")
    errors = np.sqrt(np.abs(np.diag(result.cov_params())))
    return Estimate(result.params / norms, errors / norms)


def fit_in_stages(terms: Sequence[Term], values: Values, target: Array) -> Estimate:
    """Return the coefficients of the ``theristis`` form by the staged method of Theristis 2016.

    First, the slope against AOD at 1 cm of precipitable water is fitted as a function of air mass.
    So is the slope against precipitable water at an AOD of 0.1. Then the air mass polynomial is
    fitted where the two slices cross. That point is not the reference atmosphere, so the
    contribution of the slopes is subtracted first.
    """
    aod, water = values["aod500"], values["precipitable_water"]
    at_aod, at_water = (
        _rows_at_nearest_value(aod, _STAGE_AOD),
        _rows_at_nearest_value(water, _STAGE_WATER),
    )
    coefficients, errors = np.zeros(len(terms)), np.zeros(len(terms))
    for departure, varied, grid_slice in ((D_AOD, aod, at_water), (D_PW, water, at_aod)):
        rows, slopes = _slopes_by_airmass(values["airmass"], varied, target, grid_slice)
        term_indices = [
            i for i, term in enumerate(terms) if departure.variables[0] in term.variables
        ]
        stage = _fit_one_stage(
            values.design([terms[i] / departure for i in term_indices])[rows], slopes
        )
        coefficients[term_indices], errors[term_indices] = stage.coefficients, stage.standard_errors
    crossing = at_aod & at_water
    design = values.design(terms)[crossing]
    term_indices = [i for i, term in enumerate(terms) if term in QUARTIC]
    stage = _fit_one_stage(design[:, term_indices], target[crossing] - design @ coefficients)
    coefficients[term_indices], errors[term_indices] = stage.coefficients, stage.standard_errors
    return Estimate(coefficients, errors)


def _fit_one_stage(design: Array, target: Array) -> Estimate:
    if not 0 < design.shape[1] < len(design) or not independent(design).all():
        raise InputError(
            "the staged fit needs a full grid of conditions, such as the 'theristis' grid: about "
            "ten air masses, each with several values of AOD and of precipitable water. Use such "
            "a grid, or omit `staged=True`",
            code="too-little-data",
        )
    return regress(design, target)


def _rows_at_nearest_value(values: Array, target_value: float) -> Mask:
    return np.isclose(values, values[np.argmin(np.abs(values - target_value))])


def _slopes_by_airmass(
    airmass: Array, varied: Array, target: Array, grid_slice: Mask
) -> tuple[list[int], Array]:
    """Return a row index for each air mass in the slice, and the slope of the target there."""
    rows, slopes = [], []
    for level in np.unique(airmass[grid_slice]):
        line = np.flatnonzero(grid_slice & (airmass == level))
        if np.ptp(varied[line]) > 0:
            rows.append(int(line[0]))
            slopes.append(np.polyfit(varied[line], target[line], 1)[0])
    return rows, np.array(slopes)


def _qr_upper_triangle(matrix: Array) -> Array:
    return np.asarray(np.linalg.qr(matrix, mode="r"))


def _column_norms(design: Array) -> Array:
    norms = np.linalg.norm(design, axis=0)
    return np.where(norms > 0, norms, 1.0)
