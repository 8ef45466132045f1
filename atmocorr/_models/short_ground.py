"""Estimate the error from a user's ground spectrum that ends at too short a wavelength.

The last value of such a spectrum is used beyond its end. That affects the device's current, and
also the broadband irradiance, so it matters even where the device has no response.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from atmocorr._conditions.columns import GROUND, SURROUNDINGS
from atmocorr._conditions.planes import Plane
from atmocorr._devices.device import Device
from atmocorr._errors import warn
from atmocorr._models.protocol import Model
from atmocorr._spectra.grounds import (
    GROUND_SPECTRA_KEY,
    Ground,
    distinct_grounds,
    ground_by_name,
    ground_codes,
    replace_ground,
)
from atmocorr._spectra.reference import standard_wavelength

# Only 1 % of sunlight is beyond this wavelength in nm, where field spectrometers end.
_FULL_RANGE_END = 2400.0
# In the infrared, the reflectance of plants falls and that of soil rises.
_CONTINUATIONS = ("grass", "soil")
_MIN_REPORTED_CHANGE = 0.001
_SAMPLE_ROWS = 256


def _short_grounds(conditions: pd.DataFrame, code_column: str) -> list[Ground]:
    grounds = distinct_grounds(conditions, code_column)
    return [ground for ground in grounds if ground.last_wavelength < _FULL_RANGE_END]


def continued_grounds(conditions: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """Yield the conditions with each short spectrum continued in the shape of a library ground."""
    for name in _CONTINUATIONS:
        changed = conditions
        for key in (GROUND, SURROUNDINGS):
            for ground in _short_grounds(conditions, key):
                rows = ground_codes(conditions, key) == ground.code
                changed = replace_ground(changed, key, rows, _continued(ground, name))
        if changed is not conditions:
            yield changed


def _continued(ground: Ground, name: str) -> Ground:
    wavelength, shape = standard_wavelength(), ground_by_name(name).reflectance
    scale = shape / np.interp(ground.last_wavelength, wavelength, shape)
    values = ground.reflectance * np.where(wavelength > ground.last_wavelength, scale, 1.0)
    return Ground(ground.name, tuple(np.minimum(values, 1.0).tolist()))


def check_short_ground(
    model: Model, conditions: pd.DataFrame, device: Device, plane: Plane
) -> None:
    """Warn of a short spectrum in a table, with its mean effect on a sample of the rows."""
    if GROUND_SPECTRA_KEY not in conditions.attrs:
        return
    sample = conditions.iloc[:: len(conditions) // _SAMPLE_ROWS + 1]
    if others := list(continued_grounds(sample)):
        sf = pd.DataFrame([model.evaluate(c, [device], plane)[0].sf for c in (sample, *others)])
        warn_of_short_ground(sample, device, (sf - sf.iloc[0]).mean(axis=1).abs().max())


def warn_of_short_ground(conditions: pd.DataFrame, device: Device, change: float) -> None:
    """Warn of a short spectrum. ``change`` is the largest effect of `continued_grounds` on SF."""
    grounds = _short_grounds(conditions, GROUND) + _short_grounds(conditions, SURROUNDINGS)
    ground = min(grounds, key=lambda ground: ground.last_wavelength)
    response_end = standard_wavelength()[device.response.any(axis=1)].max()
    ends_first = ground.last_wavelength < response_end
    if ends_first or change >= _MIN_REPORTED_CHANGE:
        response = f", but {device.name} responds up to {response_end:g} nm" if ends_first else ""
        warn(
            "ground-assumed",
            "",
            f"the ground reflectance ({ground.name}) ends at {ground.last_wavelength:g} nm"
            f"{response}. Its last value was used at longer wavelengths. If it continues like that "
            f"of grass or soil, the gain of {device.name} changes by up to {100 * change:.1f} "
            "percentage points. Give a spectrum that reaches 2500 nm",
        )
