"""Whether DHI + DNI cos(zenith) comes to GHI, over a whole file and day by day.

``days`` numbers each row's day from 0.
"""

import numpy as np
import pandas as pd

from atmocorr._conditions.calendar import Integers
from atmocorr._conditions.columns import Array, Mask, is_possible
from atmocorr._errors import InputError, warn

HIGH_SUN = 75.0
SOLAR_CONSTANT = 1361.0
_DOUBTFUL = 0.08
_WRONG = 0.25


def _comparable(summed: Array, ghi: Array, zenith: Array) -> Mask:
    return (zenith < HIGH_SUN) & is_possible(ghi, "ghi") & is_possible(summed, "ghi") & (ghi > 50)


def open_days(summed: Array, ghi: Array, zenith: Array, days: Integers) -> Mask:
    """Return the rows of the days on which one of the three must be wrong."""
    rows = _comparable(summed, ghi, zenith)
    gap, light, count = (
        np.bincount(days, np.where(rows, each, 0.0))[days] for each in (summed - ghi, ghi, 1.0)
    )
    return (count > 2) & (np.abs(gap) > _WRONG * light)


def check_closure(summed: Array, ghi: Array, zenith: Array, source: str) -> None:
    """Refuse columns that cannot belong together, and warn of those in doubt."""
    if not (rows := _comparable(summed, ghi, zenith)).any():
        return
    misfit = np.abs(summed[rows] - ghi[rows]).sum() / ghi[rows].sum()
    message = f"DHI + DNI x cos(zenith) differs from GHI by {misfit:.0%} on average"
    if misfit > _WRONG:
        raise InputError(
            f"{source}: {message}. Check which column is which, and that DNI is on a plane that "
            "faces the sun; or keep GHI alone"
        )
    if misfit > _DOUBTFUL:
        warn("doubtful", source, f"{message}: check the instruments and the columns")


def check_brightness(ghi: Array, cosine: Array, step: pd.Timedelta, source: str) -> None:
    """Refuse light too dim to be in W/m2, which would pass for a thick overcast."""
    high = (cosine > 0.2) & (ghi > 0.0)
    if not high.any():
        return
    clearness = np.quantile(ghi[high] / (SOLAR_CONSTANT * cosine[high]), 0.99)
    long_enough = np.count_nonzero(high) * step > pd.Timedelta(hours=200)
    # An hour's energy in Wh/m2 equals its power, so only shorter steps can be a little too dim.
    if clearness < (0.5 if long_enough and step < pd.Timedelta(hours=1) else 0.02):
        raise InputError(
            f"{source}: GHI hardly ever exceeds {clearness:.1%} of the sunlight above the "
            "atmosphere. It must be in W/m2, unless its title gives another unit, as --column "
            "'ghi=TITLE[kW/m2]' or [Wh/m2] does"
        )
