"""The facts about a device that a coefficient set stores, so that its table can be evaluated."""

from dataclasses import replace
from typing import Any

import numpy as np

from atmocorr._devices.device import Device
from atmocorr._devices.library import LENSES, LIBRARY, is_library_device, library_device
from atmocorr._devices.power import POWER, circuit_parameters
from atmocorr._errors import warn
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


def with_library_circuit(model: CoefficientSet) -> CoefficientSet:
    """Add the library's circuit to a power set from release 0.2, which stored no circuit."""
    name = model.device.name
    needs_circuit = model.basis != model.gives and "circuit" not in model.source
    if not needs_circuit or name not in LIBRARY:
        return model
    if not model.device.is_device(device := library_device(name), model.plane):
        return model
    warn(
        "device-assumed",
        model.name,
        f"the set does not store its circuit, so that of the library's {name} is used. If your "
        "device has another circuit, give `device=`",
    )
    return with_device_record(model, device)
