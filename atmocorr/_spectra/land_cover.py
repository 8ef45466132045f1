"""The land cover around a position, from the table that scripts/land_cover.py builds.

The table is made from NASA's MODIS land cover for 2019 (doi:10.5067/MODIS/MCD12C1.006).
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from importlib.resources import files

import numpy as np
import numpy.typing as npt

from atmocorr._conditions.site import Site, distance_km

CELLS_PER_DEGREE = 20
ROWS_PER_BAND = 100
DUST_GRID_DEGREES = 2
_ROWS, _COLUMNS = 180 * CELLS_PER_DEGREE, 360 * CELLS_PER_DEGREE
CELL_COUNT = _ROWS * _COLUMNS

# A cell's weight is its area times exp(-distance / scale).
_SURROUNDINGS_SCALE_KM = 5.0
_DUST_SCALE_KM = 700.0
_SEARCH_ROWS = 7  # 39 km to the north and south. More distant cells have 0.4 % of the weight.


@dataclass(frozen=True)
class Cover:
    """A type of land cover. An albedo of None means the albedo of the mixture itself."""

    igbp_classes: tuple[int, ...]
    mixture: Mapping[str, float]  # The shares of the library's ground spectra.
    albedo: float | None
    # MODIS measures 0.3 over snowy forest, and 0.57 to 0.70 over snowy open land (Jin 2002, GRL 29,
    # 1374; Barlage 2005, GRL 32, L17405). Partly open land is assumed to be halfway between.
    albedo_under_snow: float | None


# The table stores each type's position here.
COVERS = {
    "water": Cover((0,), {"water": 1.0}, 0.06, None),
    "forest": Cover((1, 2, 3, 4, 5), {"grass": 1.0}, 0.12, 0.3),
    "woodland": Cover((6, 8, 9), {"grass": 0.5, "dry-grass": 0.3, "soil": 0.2}, 0.15, 0.45),
    "shrubland": Cover((7,), {"dry-grass": 0.5, "soil": 0.5}, 0.22, 0.6),
    "grassland": Cover((10,), {"grass": 0.4, "dry-grass": 0.3, "soil": 0.3}, 0.19, 0.6),
    "wetland": Cover((11,), {"grass": 0.5, "water": 0.5}, 0.10, 0.45),
    "cropland": Cover((12, 14), {"land": 1.0}, 0.18, 0.6),
    "urban": Cover((13,), {"grass": 0.25, "concrete": 0.75}, 0.14, 0.45),
    "ice": Cover((15,), {"snow": 1.0}, None, None),
    "barren": Cover((16,), {"sand": 0.5, "soil": 0.5}, 0.30, 0.6),
}


def cell_at(site: Site) -> int:
    """Return the number of the cell that contains a site, counted by rows from the north-west."""
    row = min(int((90 - site.latitude) * CELLS_PER_DEGREE), _ROWS - 1)
    return row * _COLUMNS + int((site.longitude + 180) % 360 * CELLS_PER_DEGREE) % _COLUMNS


def cell_centre(cell: int) -> Site:
    row, column = divmod(cell, _COLUMNS)
    return Site("", 90 - (row + 0.5) / CELLS_PER_DEGREE, (column + 0.5) / CELLS_PER_DEGREE - 180, 0)


@lru_cache(maxsize=1024)
def cover_shares(cell: int) -> Mapping[str, float]:
    """Return the share of each type of `COVERS` that is found around a cell, the largest first."""
    row = cell // _COLUMNS
    rows = np.arange(max(row - _SEARCH_ROWS, 0), min(row + _SEARCH_ROWS + 1, _ROWS))
    # Whole rows are used, so the date line and the poles need no special case.
    covers = np.array([_read(f"band_{i // ROWS_PER_BAND}")[i % ROWS_PER_BAND] for i in rows])
    weights = _weights(cell_centre(cell), rows, 1 / CELLS_PER_DEGREE, _SURROUNDINGS_SCALE_KM)
    shares = np.bincount(covers.ravel(), weights.ravel(), len(COVERS)).round(3)
    found = sorted(zip(COVERS, shares / shares.sum(), strict=True), key=lambda item: -item[1])
    return {name: float(share) for name, share in found if share}


def barren_share(site: Site) -> float:
    """Return the share of barren land in the wide region from which dust can reach a site."""
    percent = _read("barren_percent")
    weights = _weights(site, np.arange(len(percent)), DUST_GRID_DEGREES, _DUST_SCALE_KM)
    return float(np.sum(weights * percent)) / 100


def _weights(
    site: Site, rows: npt.NDArray[np.intp], degrees: float, scale_km: float
) -> npt.NDArray[np.float64]:
    """Return the weights of the cells in some rows of a global grid. Their sum is 1."""
    latitude = 90 - (rows[:, None] + 0.5) * degrees
    longitude = (np.arange(round(360 / degrees)) + 0.5) * degrees - 180
    nearness = np.exp(-distance_km(site, latitude, longitude) / scale_km)
    weights = nearness * np.cos(np.radians(latitude))
    return weights / weights.sum()


@lru_cache(maxsize=3)
def _read(name: str) -> npt.NDArray[np.uint8]:
    with (files(__package__) / "land_cover.npz").open("rb") as file, np.load(file) as table:
        return table[name]
