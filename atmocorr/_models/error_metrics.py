"""Error metrics of predicted spectral factors against reference values, in units of SF."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from atmocorr._conditions.columns import Array, column

# Each bin includes its lower edge.
BIN_EDGES = {
    "airmass_relative": (0.0, 1.5, 2.0, 3.0, 5.0, 10.0, np.inf),
    "aod500": (0.0, 0.1, 0.2, 0.4, 0.6, 1.0, np.inf),
    "precipitable_water": (0.0, 0.5, 1.0, 2.0, 3.0, 4.0, np.inf),
}


@dataclass(frozen=True)
class Score:
    """Errors as predicted minus reference. ``r2`` is NaN where the reference does not vary."""

    rmse: float
    mbe: float
    max_error: float
    r2: float


def rmse(predicted: Array | float, reference: Array, weight: Array | None = None) -> float:
    """Return the root-mean-square error, weighted if weights are given."""
    return float(np.sqrt(np.average((predicted - reference) ** 2, weights=weight)))


def score(predicted: Array, reference: Array, weight: Array | None = None) -> Score:
    """Return the error metrics. ``r2`` is the coefficient of determination, so a bias lowers it."""
    error = rmse(predicted, reference, weight)
    standard_deviation = rmse(float(np.average(reference, weights=weight)), reference, weight)
    return Score(
        rmse=error,
        mbe=float(np.average(predicted - reference, weights=weight)),
        max_error=float(np.abs(predicted - reference).max()),
        r2=1 - (error / standard_deviation) ** 2 if standard_deviation > 1e-12 else np.nan,
    )


def errors_by_bin(
    conditions: pd.DataFrame, predicted: Array, reference: Array, weight: Array | None
) -> pd.DataFrame:
    """Return the RMSE and MBE in each non-empty bin of air mass, AOD and precipitable water."""
    bins = []
    for name, edges in BIN_EDGES.items():
        if name not in conditions and name != "airmass_relative":
            continue
        values = column(conditions, name)
        for low, high in pairwise(edges):
            if (rows := (values >= low) & (values < high)).any():
                bin_score = score(
                    predicted[rows], reference[rows], None if weight is None else weight[rows]
                )
                bins.append((name, low, high, int(rows.sum()), bin_score.rmse, bin_score.mbe))
    return pd.DataFrame(bins, columns=["input", "low", "high", "rows", "rmse", "mbe"])
