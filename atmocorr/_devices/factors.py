"""The subcells' spectral factors, and how they make the device's."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from atmocorr._conditions.columns import Array, Mask


@dataclass(frozen=True)
class Connection:
    """Subcells in series, or independent.

    ``weights`` are the reference currents (on any scale) in series, else the shares of the power.
    """

    series: bool
    weights: tuple[float, ...]

    def combine(self, factors: Array) -> Array:
        """Return the device's SF for each row of (rows x subcells) ``factors``."""
        weights = np.array(self.weights)
        if not self.series:
            return factors @ (weights / weights.sum())
        excess = weights / weights.min()
        # Subcell by subcell, since a reduction along so short an axis is several times slower.
        device = factors[:, 0] * excess[0]
        for subcell in range(1, len(excess)):
            np.minimum(device, factors[:, subcell] * excess[subcell], out=device)
        return device


@dataclass(frozen=True)
class Factors:
    """One device's spectral factors, row by row.

    A model of the whole device, such as SAPM, has no ``subcells`` and one column of ``values``.
    ``outside`` marks rows beyond the model's range, under a phrase that says what was done about
    them: ``airmass_relative outside 1 to 5, held at the edge``.
    """

    subcells: tuple[str, ...]
    values: Array  # (rows x subcells)
    connection: Connection
    outside: Mapping[str, Mask] = field(default_factory=dict)
    # The device's own SF, where a table or the circuit gives it beside its subcells'.
    device_sf: Array | None = None
    # Where each row has a cell temperature of its own: that, in degrees C, and the subcells'
    # currents per watt of the reference spectrum at it, (rows x subcells).
    temperature: Array | None = None
    responsivity: Array | None = None
    basis: str = "current"  # What `sf` stands for. Several subcells' own are always currents.

    @property
    def sf(self) -> Array:
        """The device's spectral factor."""
        if self.device_sf is not None:
            return self.device_sf
        if self.responsivity is None or not self.connection.series:
            return self.connection.combine(self.values)
        return (self.values * self.responsivity).min(axis=1) / self.responsivity.min(axis=1)

    @property
    def extrapolated(self) -> Mask:
        """The rows in which any input is outside the model's range."""
        return np.any([np.zeros(len(self.values), dtype=bool), *self.outside.values()], axis=0)

    def take(self, rows: Mask) -> "Factors":
        """Return some rows' factors."""
        arrays: dict[str, Any] = {
            name: each[rows] for name, each in vars(self).items() if isinstance(each, np.ndarray)
        }
        outside = {phrase: marked[rows] for phrase, marked in self.outside.items()}
        return replace(self, outside=outside, **arrays)

    def with_currents(self, scale: Array) -> "Factors":
        """Return the factors of a stack whose subcells give ``scale`` times their current."""
        weights = tuple((self.connection.weights * scale).tolist())
        responsivity = None if self.responsivity is None else self.responsivity * scale
        return replace(self, connection=Connection(True, weights), responsivity=responsivity)

    def columns(self) -> dict[str, Array]:
        """Return ``sf``, then ``sf_<subcell>`` from the top down."""
        by_subcell = {f"sf_{name}": self.values[:, i] for i, name in enumerate(self.subcells)}
        return {"sf": self.sf, **by_subcell}

    def limiting(self) -> pd.Categorical | None:
        """Return each row's limiting subcell; only several subcells in series have one."""
        if len(self.subcells) < 2 or not self.connection.series:
            return None
        currents = self.connection.weights if self.responsivity is None else self.responsivity
        positions = np.argmin(self.values * currents, axis=1)
        positions[np.isnan(self.values[:, 0])] = -1
        return pd.Categorical.from_codes(positions, categories=self.subcells)
