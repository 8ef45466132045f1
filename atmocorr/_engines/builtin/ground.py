"""Each row's ground reflectance at the node wavelengths, interpolated in a table by albedo."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import pandas as pd

from atmocorr._conditions.columns import GROUND, SURROUNDINGS
from atmocorr._engines.builtin.tables import Floats, Tables, extraterrestrial_irradiance
from atmocorr._spectra.grounds import (
    ALBEDO_LEVELS,
    Ground,
    given_albedo,
    ground_codes,
    grounds_of_codes,
)

_TINY = 1e-30


@dataclass(frozen=True)
class GroundCover:
    """The ground of a chunk of rows, either under the array or around it."""

    tables: Tables
    grounds: list[Ground]
    codes: Floats
    albedo: Floats  # NaN where none is given

    @classmethod
    def of(cls, tables: Tables, conditions: pd.DataFrame) -> dict[str, "GroundCover"]:
        """Return the covers of the ground and of the surroundings. A grey one is left out."""
        albedo, covers = given_albedo(conditions), {}
        for which in (GROUND, SURROUNDINGS):
            if (codes := ground_codes(conditions, which)).any():
                covers[which] = cls(tables, grounds_of_codes(codes, conditions), codes, albedo)
        return covers

    def __getitem__(self, rows: slice) -> "GroundCover":
        return replace(self, codes=self.codes[rows], albedo=self.albedo[rows])

    def reflectance(self) -> Floats:
        """Return the reflectance, (nodes x rows)."""
        return self._interpolate([_reflectance_table(self.tables, g) for g in self.grounds])

    def anchor_reflectance(self) -> Floats:
        """Return the reflectance, (anchors x rows)."""
        to_anchors = self.tables.to_anchors
        return self._interpolate(
            [to_anchors @ _reflectance_table(self.tables, g) for g in self.grounds]
        )

    def _interpolate(self, by_ground: list[Floats]) -> Floats:
        """Return each row's column of its ground's table, interpolated to the row's albedo."""
        # Interpolation weights for the albedo levels. The last is for the unscaled spectrum.
        place = np.where(np.isnan(self.albedo), len(ALBEDO_LEVELS), self.albedo / ALBEDO_LEVELS[1])
        levels = np.arange(int(place.min()), min(int(place.max()) + 1, len(ALBEDO_LEVELS)) + 1)
        distance = levels.astype(np.float32)[:, None] - place.astype(np.float32)
        weights = np.maximum(1 - np.abs(distance), 0)
        first, *others = (table[:, levels] for table in by_ground)
        reflectance = np.dot(first, weights)
        for ground, table in zip(self.grounds[1:], others, strict=True):
            rows = self.codes == ground.code
            reflectance[:, rows] = np.dot(table, weights[:, rows])
        return reflectance

    def reflected(self, light: Floats) -> Floats:
        """Return the spectrum that the ground reflects from the horizontal irradiance.

        A library ground is scaled so that its broadband reflectance equals the row's albedo.
        """
        reflectance, energy = self.reflectance(), self.tables.energy
        scaled = np.isin(
            self.codes, [ground.code for ground in self.grounds if not ground.spectrum]
        )
        scaled &= ~np.isnan(self.albedo)
        reflected = light * reflectance
        if not scaled.any():
            return reflected
        unscaled_albedo = np.maximum(energy @ reflected / (energy @ light + _TINY), _TINY)
        target_albedo = np.where(scaled, self.albedo, unscaled_albedo).astype(light.dtype)
        gain = np.minimum(target_albedo / unscaled_albedo, 1 / (reflectance.max(axis=0) + _TINY))
        # Scaling must not give a reflectance above 1, so any shortfall is added as white.
        shortfall = (target_albedo / unscaled_albedo - gain) * unscaled_albedo
        white = np.clip(shortfall / np.maximum(1 - gain * unscaled_albedo, 1e-4), 0, 1)
        reflected *= gain * (1 - white)
        if (rows := np.flatnonzero(white)).size:
            reflected[:, rows] += light[:, rows] * white[rows]
        return reflected


@lru_cache(maxsize=32)
def _reflectance_table(tables: Tables, ground: Ground) -> Floats:
    """Return a ground's reflectance at each albedo in `ALBEDO_LEVELS`, then unscaled, by node."""
    if ground.spectrum:  # A user's spectrum is not scaled to the albedo.
        at_nodes = (_node_means(tables) @ ground.reflectance).astype(np.float32)
        return np.tile(at_nodes[:, None], len(ALBEDO_LEVELS) + 1)
    spectra = np.column_stack([ground.at_levels, ground.reflectance])
    return (_node_means(tables) @ spectra).astype(np.float32)


@lru_cache(maxsize=4)
def _node_means(tables: Tables) -> Floats:
    """Return the matrix that averages a reflectance over the wavelengths of each node."""
    weights = tables.mixing.T * extraterrestrial_irradiance()
    return weights / weights.sum(axis=1, keepdims=True)
