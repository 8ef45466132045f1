"""Check a site's position against a land map and the seasonal cycle of precipitable water."""

from functools import cache
from pathlib import Path

import numpy as np
import pvlib

from atmocorr._conditions.columns import WATER, Mask
from atmocorr._conditions.site import Site
from atmocorr._conditions.site_data import SiteData
from atmocorr._errors import warn

_SEA_CELL_CODE = 255  # pvlib's code for a cell without an altitude.
_MAP_SOUTHERN_LIMIT = -60.0  # The map has no altitudes south of this.
# Nearer the equator, the seasonal cycle of precipitable water follows rainfall, not temperature.
_TROPICS_LATITUDE = 20.0
_MAX_WINTER_TO_SUMMER_WATER = 1.25


@cache
def land() -> Mask | None:
    """Return a grid that is True over land, from pvlib's altitude map. It starts in the north-west.

    The map file is not part of pvlib's public interface. The result is None if it is missing.
    """
    import h5py

    try:
        with h5py.File(Path(pvlib.__file__).parent / "data" / "Altitude.h5") as file:
            return file["Altitude"][:] != _SEA_CELL_CODE
    except (OSError, KeyError):
        return None


def check_position_plausible(part: SiteData) -> None:
    """Warn if the latitude or longitude seems to have the wrong sign, or if they seem swapped."""
    causes = []
    if _is_far_at_sea(part.site):
        causes.append("this position is in the open sea or on a very small island")
    if _has_more_water_vapour_in_winter(part):
        causes.append(
            "precipitable water is higher in winter than in summer, which suggests the other "
            "hemisphere"
        )
    if causes:
        warn(
            "suspect-position",
            part.source,
            f"the site is placed at latitude {part.site.latitude:g}, longitude "
            f"{part.site.longitude:g}, but {', and '.join(causes)}. Check that latitude and "
            "longitude are not swapped, and that south and west are negative",
        )


def _is_far_at_sea(site: Site) -> bool:
    """Return True if the map has no land within one degree of the site."""
    if site.latitude < _MAP_SOUTHERN_LIMIT or (cells := land()) is None:
        return False
    per_degree = len(cells) // 180
    around = np.arange(-per_degree, per_degree + 1)
    rows = np.clip(int((90 - site.latitude) * per_degree) + around, 0, len(cells) - 1)
    columns = (int((site.longitude + 180) * per_degree) + around) % cells.shape[1]
    return not cells[np.ix_(rows, columns)].any()


def _has_more_water_vapour_in_winter(part: SiteData) -> bool:
    if not part.has(WATER) or abs(part.site.latitude) < _TROPICS_LATITUDE:
        return False
    water = part.data[WATER]
    water = water[water > 0]
    monthly = water.groupby(water.index.month).median()
    north, south = (monthly.reindex(months).dropna() for months in ([6, 7, 8], [12, 1, 2]))
    summer, winter = (north, south) if part.site.latitude > 0 else (south, north)
    return min(len(summer), len(winter)) > 1 and np.mean(
        winter
    ) > _MAX_WINTER_TO_SUMMER_WATER * np.mean(summer)
