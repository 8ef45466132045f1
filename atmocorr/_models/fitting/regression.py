"""Linear least squares for the closed forms: one joint regression, or the paper's stages."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt

from atmocorr._conditions.columns import Array, Mask
from atmocorr._errors import InputError
from atmocorr._models.forms.catalogue import D_AOD, D_PW, QUARTIC
from atmocorr._models.forms.terms import Term, Values

# A column this near to a mix of the others would only take a huge coefficient that cancels theirs.
_COINCIDENT = 1e-7
_MIN_DAYS = 10  # Errors clustered by fewer days are no better than a guess.
_STEPS = 8  # A spectral factor is so near 1 that half as many would do.
_STAGE_AOD, _STAGE_WATER = 0.1, 1.0  # Where Theristis 2016 cuts its grid.


@dataclass(frozen=True)
class Estimate:
    """Coefficients and their standard errors, in the order of the terms."""

    coefficients: Array
    standard_errors: Array


def independent(design: Array) -> Mask:
    """Return which columns are not a mix of those before them."""
    # The triangular factor has the same angles between its columns, in a few rows.
    columns = _triangle(design / _norms(design))
    kept = np.zeros(design.shape[1], dtype=bool)
    for position in range(design.shape[1]):
        trial = _triangle(columns[:, [*np.flatnonzero(kept), position]])
        kept[position] = len(trial) == trial.shape[1] and abs(trial[-1, -1]) > _COINCIDENT
    return kept


def solve(design: Array, target: Array, weight: Array | None = None) -> Array:
    """Return the least-squares coefficients alone."""
    root = np.ones(len(design)) if weight is None else np.sqrt(weight)
    norms = _norms(design)
    return np.linalg.lstsq(design / norms * root[:, None], target * root)[0] / norms


def linearised(design: Array, target: Array, weight: Array | None) -> tuple[Array, Array]:
    """Return the target and weights whose linear fit is that of exp(design @ c) to ``target``.

    These are Gauss and Newton's steps. A fit to the logarithm would bias the mean, and fail at 0.
    """
    weight = np.ones(len(target)) if weight is None else weight
    sums = np.full(len(target), np.log(np.average(target, weights=weight)))
    for _ in range(_STEPS):
        factors = np.exp(sums)
        working, share = sums + target / factors - 1, weight * factors**2
        sums = design @ solve(design, working, share)
    return working, share


def regress(
    design: Array,
    target: Array,
    weight: Array | None = None,
    day: npt.NDArray[np.datetime64] | None = None,
) -> Estimate:
    """Return the least-squares coefficients with their standard errors.

    Weights say what matters, not what is precise, so they call for robust errors; and the rows of
    one day err together, so a time series calls for errors clustered by day.
    """
    from statsmodels.regression.linear_model import WLS

    norms = _norms(design)
    model = WLS(target, design / norms, weights=1.0 if weight is None else weight)
    groups = None if day is None else np.unique(day, return_inverse=True)[1]
    if groups is not None and groups.max() + 1 >= _MIN_DAYS:
        result = model.fit(cov_type="cluster", cov_kwds={"groups": groups})
    else:
        result = model.fit(cov_type="nonrobust" if weight is None else "HC1")
    errors = np.sqrt(np.abs(np.diag(result.cov_params())))
    return Estimate(result.params / norms, errors / norms)


def in_stages(terms: Sequence[Term], values: Values, target: Array) -> Estimate:
    """Return the coefficients of the ``theristis`` form by the paper's staged extraction.

    The slopes against AOD at 1 cm of water, and against water at an AOD of 0.1, are each fitted
    against air mass; then the quartic, where the two cuts cross. That point is not the reference
    atmosphere, so what the slopes add there is taken off first.
    """
    aod, water = values["aod500"], values["precipitable_water"]
    at_aod, at_water = _nearest(aod, _STAGE_AOD), _nearest(water, _STAGE_WATER)
    coefficients, errors = np.zeros(len(terms)), np.zeros(len(terms))
    for departure, varied, cut in ((D_AOD, aod, at_water), (D_PW, water, at_aod)):
        rows, slopes = _slopes(values["airmass"], varied, target, cut)
        own = [i for i, term in enumerate(terms) if departure.variables[0] in term.variables]
        stage = _stage(values.design([terms[i] / departure for i in own])[rows], slopes)
        coefficients[own], errors[own] = stage.coefficients, stage.standard_errors
    crossing = at_aod & at_water
    design = values.design(terms)[crossing]
    own = [i for i, term in enumerate(terms) if term in QUARTIC]
    stage = _stage(design[:, own], target[crossing] - design @ coefficients)
    coefficients[own], errors[own] = stage.coefficients, stage.standard_errors
    return Estimate(coefficients, errors)


def _stage(design: Array, target: Array) -> Estimate:
    if not 0 < design.shape[1] < len(design) or not independent(design).all():
        raise InputError(
            "the staged extraction needs a full grid, such as `theristis`, with about ten air "
            "masses, each at several values of AOD and of water; the joint regression does not"
        )
    return regress(design, target)


def _nearest(values: Array, wanted: float) -> Mask:
    return np.isclose(values, values[np.argmin(np.abs(values - wanted))])


def _slopes(airmass: Array, varied: Array, target: Array, cut: Mask) -> tuple[list[int], Array]:
    """Return a row of each air mass in the cut, and there the slope of target against varied."""
    rows, slopes = [], []
    for level in np.unique(airmass[cut]):
        line = np.flatnonzero(cut & (airmass == level))
        if np.ptp(varied[line]) > 0:
            rows.append(int(line[0]))
            slopes.append(np.polyfit(varied[line], target[line], 1)[0])
    return rows, np.array(slopes)


def _triangle(matrix: Array) -> Array:
    return np.asarray(np.linalg.qr(matrix, mode="r"))


def _norms(design: Array) -> Array:
    norms = np.linalg.norm(design, axis=0)
    return np.where(norms > 0, norms, 1.0)
