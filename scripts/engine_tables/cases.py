"""Reproducible random atmospheres that cover the engine's range. Each set has its own seed."""

import numpy as np
import pandas as pd
from scipy.stats import qmc

# The values of each quantity at evenly spaced quantiles. They cover the whole range, and are closer
# together for common conditions.
WHOLE_RANGE = {
    "apparent_zenith": (0, 25, 40, 52, 62, 71, 79, 85, 89.9),
    "aod500": (0, 0.03, 0.07, 0.13, 0.25, 0.45, 0.9, 2, 5),
    "precipitable_water": (0.02, 0.1, 0.35, 0.8, 1.4, 2.2, 3.3, 5, 8),
    "alpha": (-0.3, 0.5, 1.1, 1.6, 2.5),
    "pressure": (50000, 72000, 90000, 100000, 108000),
    "ozone": (0.15, 0.27, 0.32, 0.38, 0.55),
    "ssa": (0.7, 0.85, 0.92, 0.96, 1.0),
    "asymmetry": (0.5, 0.61, 0.67, 0.73, 0.85),
    "albedo": (0, 0.12, 0.2, 0.3, 0.5, 0.95),
    "surface_tilt": (0, 20, 35, 55, 80, 110, 180),
    "relative_azimuth": (0, 35, 90, 180),
}

HORIZON = {"apparent_zenith": (84, 88, 89.2, 89.9), "precipitable_water": (0.1, 1.5, 4, 8)}

# Water clouds, under the conditions that supply most of a site's energy. Heights are in km and
# droplet radii in um.
CLOUDY = WHOLE_RANGE | {
    "apparent_zenith": (0, 30, 47, 62, 74, 86),
    "aod500": (0.01, 0.05, 0.1, 0.2, 0.4, 1.5),
    "precipitable_water": (0.15, 0.7, 1.4, 2.2, 3.5, 6.5),
    "alpha": (0, 0.7, 1.1, 1.5, 2.1),
    "pressure": (62000, 85000, 96000, 101000, 104000),
    "ssa": (0.82, 0.93, 0.99),
    "albedo": (0.03, 0.12, 0.17, 0.22, 0.27, 0.38, 0.85),
    "surface_tilt": (10, 35, 90),
    "cloud_depth": (0.3, 1.5, 4, 9, 18, 40, 100),
    "cloud_base": (0.5, 1.5, 3.5),
    "cloud_thickness": (0.3, 1.0, 1.7),
    "droplet_radius": (6, 10, 14),
    "cloud_fraction": (0.1, 0.9),
}
CLOUDY_TEST = CLOUDY | {
    "apparent_zenith": (0, 30, 45, 58, 68, 78),
    "cloud_depth": tuple(np.geomspace(1, 60, 9)),
}

# For each set: the quantiles, the number of cases and the seed.
SETS = {
    "gas": (WHOLE_RANGE, 200, 1),
    "horizon": (WHOLE_RANGE | HORIZON, 48, 8),
    "flux": (WHOLE_RANGE, 1500, 2),
    "radiance": (WHOLE_RANGE, 1500, 3),
    "clear": (WHOLE_RANGE, 100, 4),
    "paths": (WHOLE_RANGE | {"apparent_zenith": (0, 45, 65, 77, 83, 87, 89.9)}, 200, 9),
    "cloud": (CLOUDY, 192, 5),
    "clear_test": (WHOLE_RANGE, 64, 6),
    "cloud_test": (CLOUDY_TEST, 68, 7),
}


def cases(name: str) -> pd.DataFrame:
    """Return one of `SETS` as a conditions table, from a scrambled Sobol sequence."""
    quantiles, count, seed = SETS[name]
    points = qmc.Sobol(len(quantiles), rng=seed).random_base2(count.bit_length())[:count]
    table = {
        column: np.interp(point, np.linspace(0, 1, len(values)), values).round(4)
        for point, (column, values) in zip(points.T, quantiles.items(), strict=True)
    }
    return pd.DataFrame(table)
