"""The facts about a device that a coefficient set stores, so that its table can be evaluated."""

from dataclasses import replace
from typing import Any

import numpy as np

from atmocorr._devices.device import Device
from atmocorr._devices.library import LENSES, is_library_device
from atmocorr._devices.power import POWER, circuit_parameters
from atmocorr._models.coefficient_set import CoefficientSet


def with_device_record(model: CoefficientSet, device: Device) -> CoefficientSet:
    """Add the device's optics to the set's source, and its circuit if power needs that."""
    record: dict[str, Any] = {}
    if device.optics is not None and not is_library_device(device):
        lenses = (
            lens.description
            for lens in LENSES.values()
            if np.array_equal(lens.transmittance, device.optics)
        )
        record["optics"] = next(lenses, "optics with a measured transmittance")
    if POWER in (model.basis, device.basis) and model.gives != POWER and not model.whole_device:
        record["circuit"] = circuit_parameters(device, model.plane)
    return replace(model, source={**model.source, **record}) if record else model
