"""The valid range of a model's inputs, and the treatment of rows outside that range."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from atmocorr._conditions.columns import QUANTITIES, Array, Mask, column

# The upper limit on SF. No junction's peak response is much more than five times its mean response
# to the reference spectrum.
MAX_SPECTRAL_FACTOR = 5.0
# At sunset a top subcell's true factor is 0, so a good fit can give slightly negative values.
_NEGATIVE_SF_TOLERANCE = 0.05

# The smallest significant change of each input. An input with a smaller range counts as constant.
_INPUT_RESOLUTION = {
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
    """Return the smallest significant change of an input, in that input's unit."""
    return _INPUT_RESOLUTION.get(name, 0.005)


@dataclass(frozen=True)
class Validity:
    """The valid range of each input, or its value if it was constant in the fit.

    An input in ``held`` is clipped to its range. Any other input is extrapolated. An input in
    ``fixed`` is always replaced by its value in the fit.
    """

    ranges: Mapping[str, tuple[float, float]]
    held: tuple[str, ...]
    fixed: Mapping[str, float] = field(default_factory=dict)

    def apply(self, conditions: pd.DataFrame) -> tuple[dict[str, Array], dict[str, Mask]]:
        """Return the inputs to evaluate, and masks of the out-of-range rows by description."""
        inputs: dict[str, Array] = {}
        outside: dict[str, Mask] = {}
        for name, (low, high) in self.ranges.items():
            values = read_input(conditions, name)
            if len(values) and not low <= values.min() <= values.max() <= high:
                treatment = (
                    "the nearest limit was used"
                    if name in self.held
                    else "the model was extrapolated"
                )
                phrase = (
                    f"{name} outside the range {_format_limit(low)} to {_format_limit(high)} "
                    f"({treatment})"
                )
                outside[phrase] = _is_outside_range(values, low, high, name)
                values = np.clip(values, low, high) if name in self.held else values
            inputs[name] = values
        for name, value in self.fixed.items():
            inputs[name] = np.broadcast_to(value, len(conditions))
            if name in conditions or name not in QUANTITIES or QUANTITIES[name].default is not None:
                phrase = (
                    f"{name} different from {_format_limit(value)}, the only value in the fitted "
                    "data (that value was used)"
                )
                outside[phrase] = _is_outside_range(
                    read_input(conditions, name), value, value, name
                )
        return inputs, {phrase: rows for phrase, rows in outside.items() if rows.any()}


def read_input(conditions: pd.DataFrame, name: str) -> Array:
    """Return a model input. An azimuth is folded into 0 to 180 degrees, by symmetry."""
    values = column(conditions, name)
    return np.abs((values + 180) % 360 - 180) if name == "relative_azimuth" else values


def clip_factors(factors: Array, ceilings: Array) -> dict[str, Mask]:
    """Clip (rows x subcells) factors in place, from 0 to their limits. Return the clipped rows."""
    clipped = np.zeros(len(factors), dtype=bool)
    for values, ceiling in zip(factors.T, ceilings, strict=True):
        if len(values) and not 0 <= values.min() <= values.max() <= ceiling:
            clipped |= (values < -_NEGATIVE_SF_TOLERANCE) | (values > ceiling)
            np.clip(values, 0.0, ceiling, out=values)
    phrase = "a spectral factor below 0 or above the model's maximum (the nearest limit was used)"
    return {phrase: clipped} if clipped.any() else {}


def _is_outside_range(values: Array, low: float, high: float, name: str) -> Mask:
    return (values < low - resolution(name)) | (values > high + resolution(name))


def _format_limit(value: float) -> str:
    return f"{value:.0f}" if abs(value) >= 1000 else f"{value:.3g}"
