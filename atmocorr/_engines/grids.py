"""Grids of conditions to simulate: the two named grids, and combinations of a user's axes."""

import math
from collections.abc import Mapping

import numpy as np
import numpy.typing as npt
import pandas as pd

from atmocorr._errors import InputError, unknown_name

# The spectra of one case take up to 32 kB, so this many cases take 3 GB.
MAX_CASES = 100_000

_WIDE_GRID_CASES = 4096
# Each input's value at several quantiles. The extremes are those of AERONET's sites, from Mauna Loa
# to smoke in the Amazon and the Dead Sea. Most cases are in the conditions that give most energy.
# The Angstrom curvature is not varied, because SMARTS cannot model it and the engines would differ.
_WIDE_GRID_QUANTILES = {
    "airmass_relative": {0: 1.0, 0.35: 1.5, 0.55: 2.0, 0.75: 3.0, 0.9: 5.0, 0.98: 10.0, 1: 15.0},
    "aod500": {0: 0.005, 0.15: 0.05, 0.5: 0.2, 0.8: 0.5, 0.93: 1.0, 0.985: 2.0, 1: 4.8},
    "precipitable_water": {0: 0.05, 0.1: 0.4, 0.5: 1.8, 0.85: 4.0, 0.97: 5.5, 1: 7.0},
    "alpha": {0: -0.2, 0.03: 0.1, 0.4: 1.0, 0.9: 1.8, 0.985: 2.2, 1: 2.9},
    "pressure": {0: 60000.0, 0.05: 72000.0, 0.25: 88000.0, 0.95: 102000.0, 1: 107000.0},
}


def check_size(cases: int, source: str, limit: int = MAX_CASES) -> None:
    """Raise an error if there are more cases than a simulation set may hold."""
    if cases > limit:
        raise InputError(
            f"{source}: there are {cases:,} cases, and the limit for one simulation set is "
            f"{limit:,}. Split them into smaller sets",
            code="limit-exceeded",
        )


def combinations(axes: Mapping[str, npt.ArrayLike], source: str = "the grid") -> pd.DataFrame:
    """Return a row for every combination of the axes' values. The first axis changes fastest."""
    values = {name: np.atleast_1d(np.asarray(axis, dtype=float)) for name, axis in axes.items()}
    check_size(math.prod(map(len, values.values())), source)
    meshes = np.meshgrid(*values.values(), indexing="ij")
    return pd.DataFrame({name: m.ravel(order="F") for name, m in zip(values, meshes, strict=True)})


def _theristis_grid() -> pd.DataFrame:
    # With no alpha column, every engine takes the rural aerosol of ASTM G173.
    return combinations(
        {
            "airmass_relative": np.arange(4, 21) / 4,
            "precipitable_water": np.arange(1, 17) / 4,
            "aod500": np.arange(1, 13) / 20,
        }
    )[["airmass_relative", "aod500", "precipitable_water"]]


def _wide_grid() -> pd.DataFrame:
    from scipy.stats import qmc

    # Unscrambled points are the same in every version of SciPy. Scaling them makes them reach both
    # ends of each range.
    points = qmc.Sobol(len(_WIDE_GRID_QUANTILES), scramble=False).random(_WIDE_GRID_CASES)
    points /= points.max(axis=0)
    return pd.DataFrame(
        {
            name: np.interp(quantile, list(knots), list(knots.values()))
            for quantile, (name, knots) in zip(points.T, _WIDE_GRID_QUANTILES.items(), strict=True)
        }
    )


GRIDS = {"theristis": _theristis_grid, "wide": _wide_grid}


def named_grid(name: str) -> pd.DataFrame:
    """Return the 3,264 cases of Theristis 2016, or the 4,096 of the ``wide`` Sobol design."""
    if name not in GRIDS:
        raise unknown_name("grid", name, GRIDS)
    return GRIDS[name]()
