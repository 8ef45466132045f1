"""The spectral factors of subcells, and how they combine into the device's spectral factor."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from atmocorr._conditions.calendar import Integers
from atmocorr._conditions.columns import Array, Mask


@dataclass(frozen=True)
class Connection:
    """The electrical connection of the subcells: in series, or independent.

    In series, ``weights`` are the reference currents, on any scale. For independent subcells, they
    are the fractions of the power.
    """

    series: bool
    weights: tuple[float, ...]

    def combine(self, factors: Array) -> Array:
        """Return the device's SF for each row of (rows x subcells) ``factors``."""
        weights = np.array(self.weights)
        if not self.series:
            return factors @ (weights / weights.sum())
        current_ratios = weights / weights.min()
        # This loop is several times faster than `min` along the short subcell axis.
        device = factors[:, 0] * current_ratios[0]
        for subcell in range(1, len(current_ratios)):
            np.minimum(device, factors[:, subcell] * current_ratios[subcell], out=device)
        return device


@dataclass(frozen=True)
class Factors:
    """The spectral factors of one device, for each row of the conditions.

    A whole-device model, such as SAPM, has no ``subcells`` and one column of ``values``.
    ``outside`` marks the rows that are outside the model's range. Each of its keys is a phrase that
    names the input, the range and how those rows were treated.
    """

    subcells: tuple[str, ...]
    values: Array  # (rows x subcells)
    connection: Connection
    outside: Mapping[str, Mask] = field(default_factory=dict)
    # The device's SF, if a table or the circuit gives it in addition to the subcells' factors.
    device_sf: Array | None = None
    # These two are set if the cell temperature varies by row: the temperature in degrees C, and the
    # subcells' responsivity to the reference spectrum at that temperature, in A/W (rows x
    # subcells).
    temperature: Array | None = None
    responsivity: Array | None = None
    # Whether `sf` refers to current or power. Multijunction subcell factors always refer to
    # current.
    basis: str = "current"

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

    def take(self, rows: Mask | Integers) -> "Factors":
        """Return the factors of the selected rows."""
        arrays: dict[str, Any] = {
            name: value[rows] for name, value in vars(self).items() if isinstance(value, np.ndarray)
        }
        outside = {phrase: marked[rows] for phrase, marked in self.outside.items()}
        return replace(self, outside=outside, **arrays)

    def with_currents(self, scale: Array) -> "Factors":
        """Return the factors after multiplying each series subcell's current by ``scale``."""
        weights = tuple((self.connection.weights * scale).tolist())
        responsivity = None if self.responsivity is None else self.responsivity * scale
        return replace(self, connection=Connection(True, weights), responsivity=responsivity)

    def columns(self) -> dict[str, Array]:
        """Return the output columns: ``sf``, then ``sf_<subcell>`` from the top down."""
        by_subcell = {f"sf_{name}": self.values[:, i] for i, name in enumerate(self.subcells)}
        return {"sf": self.sf, **by_subcell}

    def limiting(self) -> pd.Categorical | None:
        """Return each row's current-limiting subcell, or None without subcells in series."""
        if len(self.subcells) < 2 or not self.connection.series:
            return None
        currents = self.connection.weights if self.responsivity is None else self.responsivity
        positions = np.argmin(self.values * currents, axis=1)
        positions[np.isnan(self.values[:, 0])] = -1
        return pd.Categorical.from_codes(positions, categories=self.subcells)
