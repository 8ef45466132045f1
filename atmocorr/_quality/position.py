"""A table's position against the map and the seasons, which need no time of day."""

from functools import cache
from pathlib import Path

import numpy as np
import pvlib

from atmocorr._conditions.columns import WATER, Mask
from atmocorr._conditions.site import Site
from atmocorr._conditions.site_data import SiteData
from atmocorr._errors import warn

_SEA = 255  # pvlib's code for a cell without an altitude.
_ANTARCTIC = -60.0  # The map has no altitudes south of this.
_TROPICS = 20.0  # Degrees within which the rains, not the warmth, set the water's season.
_WETTER = 1.25


@cache
def land() -> Mask | None:
    """Return where pvlib's altitude map has land, from the north-west corner.

    The file is not part of pvlib's public interface, so None stands for its absence.
    """
    import h5py

    try:
        with h5py.File(Path(pvlib.__file__).parent / "data" / "Altitude.h5") as file:
            return file["Altitude"][:] != _SEA
    except (OSError, KeyError):
        return None


def check_place(part: SiteData) -> None:
    """Point out a position that has lost a sign, or has its two numbers swapped."""
    causes = []
    if _is_far_at_sea(part.site):
        causes.append("that is in the open sea, or on a very small island")
    if _is_wetter_in_winter(part):
        causes.append("its winters hold more water than its summers, as in the other hemisphere")
    if causes:
        warn(
            "doubtful",
            part.source,
            f"is taken to be at latitude {part.site.latitude:g}, longitude "
            f"{part.site.longitude:g}, but {', and '.join(causes)}. Check that the two are not "
            "swapped, and that south and west are negative",
        )


def _is_far_at_sea(site: Site) -> bool:
    """Tell whether the map has no land within a degree of a site."""
    if site.latitude < _ANTARCTIC or (cells := land()) is None:
        return False
    per_degree = len(cells) // 180
    around = np.arange(-per_degree, per_degree + 1)
    rows = np.clip(int((90 - site.latitude) * per_degree) + around, 0, len(cells) - 1)
    columns = (int((site.longitude + 180) * per_degree) + around) % cells.shape[1]
    return not cells[np.ix_(rows, columns)].any()


def _is_wetter_in_winter(part: SiteData) -> bool:
    if not part.has(WATER) or abs(part.site.latitude) < _TROPICS:
        return False
    water = part.data[WATER]
    water = water[water > 0]
    monthly = water.groupby(water.index.month).median()
    north, south = (monthly.reindex(months).dropna() for months in ([6, 7, 8], [12, 1, 2]))
    summer, winter = (north, south) if part.site.latitude > 0 else (south, north)
    return min(len(summer), len(winter)) > 1 and np.mean(winter) > _WETTER * np.mean(summer)
