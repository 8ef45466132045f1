"""Where a model holds, and what is done with the rows beyond."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from atmocorr._conditions.columns import QUANTITIES, Array, Mask, column

# No junction's best response is much over five times its response to the reference spectrum.
CEILING = 5.0
# At sunset the true factor of a top cell is 0, and a good fit scatters about it.
_NEAR_ZERO = 0.05

# A change too small to measure or to matter. An input that spans less did not vary.
_RESOLUTION = {
    "airmass_relative": 0.01,
    "airmass_absolute": 0.01,
    "aod500": 0.002,
    "precipitable_water": 0.01,
    "pressure": 200.0,
    "ozone": 0.002,
    "surface_tilt": 0.5,
    "relative_azimuth": 0.5,
}


def resolution(name: str) -> float:
    """Return the smallest change of an input that counts as one."""
    return _RESOLUTION.get(name, 0.005)


@dataclass(frozen=True)
class Validity:
    """Each input's range, or the one value that it had in the fit.

    Beyond its range an input in ``held`` stays at the edge, and any other goes on. A ``fixed``
    input always takes its value.
    """

    ranges: Mapping[str, tuple[float, float]]
    held: tuple[str, ...]
    fixed: Mapping[str, float] = field(default_factory=dict)

    def apply(self, conditions: pd.DataFrame) -> tuple[dict[str, Array], dict[str, Mask]]:
        """Return the inputs to evaluate, and the rows outside under what was done about them."""
        inputs: dict[str, Array] = {}
        outside: dict[str, Mask] = {}
        for name, (low, high) in self.ranges.items():
            values = read_input(conditions, name)
            if len(values) and not low <= values.min() <= values.max() <= high:
                done = "held at the edge" if name in self.held else "extrapolated"
                phrase = f"{name} outside {_shown(low)} to {_shown(high)}, {done}"
                outside[phrase] = _beyond(values, low, high, name)
                values = np.clip(values, low, high) if name in self.held else values
            inputs[name] = values
        for name, value in self.fixed.items():
            inputs[name] = np.broadcast_to(value, len(conditions))
            if name in conditions or name not in QUANTITIES or QUANTITIES[name].default is not None:
                phrase = f"{name} taken as {_shown(value)}, its only value in the fit"
                outside[phrase] = _beyond(read_input(conditions, name), value, value, name)
        return inputs, {phrase: rows for phrase, rows in outside.items() if rows.any()}


def read_input(conditions: pd.DataFrame, name: str) -> Array:
    """Return a model's input. An azimuth is folded into 0 to 180: left and right are alike."""
    values = column(conditions, name)
    return np.abs((values + 180) % 360 - 180) if name == "relative_azimuth" else values


def bounded(factors: Array, ceilings: Array) -> dict[str, Mask]:
    """Hold (rows x subcells) factors between 0 and their ceilings, in place; say which were not."""
    strayed = np.zeros(len(factors), dtype=bool)
    for values, ceiling in zip(factors.T, ceilings, strict=True):
        if len(values) and not 0 <= values.min() <= values.max() <= ceiling:
            strayed |= (values < -_NEAR_ZERO) | (values > ceiling)
            np.clip(values, 0.0, ceiling, out=values)
    return {"a factor below 0 or above its ceiling, held there": strayed} if strayed.any() else {}


def _beyond(values: Array, low: float, high: float, name: str) -> Mask:
    return (values < low - resolution(name)) | (values > high + resolution(name))


def _shown(value: float) -> str:
    return f"{value:.0f}" if abs(value) >= 1000 else f"{value:.3g}"
