"""How far predicted spectral factors are from their reference, in units of SF."""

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
    """Return the root of the (weighted) mean squared error."""
    return float(np.sqrt(np.average((predicted - reference) ** 2, weights=weight)))


def score(predicted: Array, reference: Array, weight: Array | None = None) -> Score:
    """Return the errors. ``r2`` is the share of variance explained, so a bias lowers it."""
    error = rmse(predicted, reference, weight)
    spread = rmse(float(np.average(reference, weights=weight)), reference, weight)
    return Score(
        rmse=error,
        mbe=float(np.average(predicted - reference, weights=weight)),
        max_error=float(np.abs(predicted - reference).max()),
        r2=1 - (error / spread) ** 2 if spread > 1e-12 else np.nan,
    )


def binned(
    conditions: pd.DataFrame, predicted: Array, reference: Array, weight: Array | None
) -> pd.DataFrame:
    """Return ``input``, ``low``, ``high``, ``rows``, ``rmse`` and ``mbe`` for each filled bin."""
    bins = []
    for name, edges in BIN_EDGES.items():
        if name not in conditions and name != "airmass_relative":
            continue
        values = column(conditions, name)
        for low, high in pairwise(edges):
            if (rows := (values >= low) & (values < high)).any():
                own = score(
                    predicted[rows], reference[rows], None if weight is None else weight[rows]
                )
                bins.append((name, low, high, int(rows.sum()), own.rmse, own.mbe))
    return pd.DataFrame(bins, columns=["input", "low", "high", "rows", "rmse", "mbe"])
