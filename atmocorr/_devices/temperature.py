"""The spectral response at another cell temperature, where the bandgaps have shifted.

The result is an ordinary device, so its reference currents are calculated at the same temperature.
Its SF is therefore 1 under the reference spectrum. Yield programs apply the temperature coefficient
of current themselves, and this avoids counting it twice.
"""

from dataclasses import replace

import numpy as np

from atmocorr._conditions.columns import Array
from atmocorr._devices.device import RATED_TEMPERATURE, Device
from atmocorr._devices.response import band, eqe_to_response, response_to_eqe
from atmocorr._errors import InputError
from atmocorr._spectra.reference import standard_wavelength
from atmocorr._spectra.weights import EV_NM

# Typical dEg/dT between 25 and 100 degrees C, in meV/K.
BANDGAP_TEMPERATURE_COEFFICIENTS = {
    "si": -0.27,
    "ge": -0.40,
    "gaas": -0.46,
    "gainp": -0.45,
    "iii-v": -0.45,
    "cdte": -0.40,
    "cigs": -0.11,
    "a-si": -0.45,
    "perovskite": 0.30,
}
CELL_TEMPERATURE_RANGE = (-50.0, 150.0)

# Wavelengths within this fraction of a band edge shift together, so that the edge keeps its shape.
_EDGE_HALF_WIDTH = 0.06


def at_temperature(device: Device, temperature: float) -> Device:
    """Return the device with its band edges shifted to a cell temperature in degrees C."""
    low, high = CELL_TEMPERATURE_RANGE
    if not low <= temperature <= high:
        raise InputError(
            f"{device.name}: the cell temperature must be from {low:g} to {high:g} degrees C, not "
            f"{temperature:g}",
            code="invalid-option",
        )
    if temperature == device.temperature:
        return device
    eqe = response_to_eqe(device.cell_response)
    onsets, edges = np.array([band(curve) for curve in eqe.T]).T
    materials = _absorber_materials(device)
    shifts = np.array([BANDGAP_TEMPERATURE_COEFFICIENTS[m] for m in materials]) * (
        temperature - device.temperature
    )

    # All subcells share one stretched wavelength axis, so each subcell's short-wavelength edge
    # follows the bandgap above it. The device's ultraviolet edge stays fixed, because the window
    # layer and the cover determine it.
    nodes = np.concatenate(
        [[onsets.min()], edges * (1 - _EDGE_HALF_WIDTH), edges * (1 + _EDGE_HALF_WIDTH)]
    )
    order = np.argsort(nodes)
    wavelength = standard_wavelength()
    shift = np.interp(wavelength, nodes[order], np.concatenate([[0.0], shifts, shifts])[order])
    unshifted_wavelength = EV_NM / (EV_NM / wavelength - shift / 1000)
    shifted_eqe = np.column_stack(
        [np.interp(unshifted_wavelength, wavelength, curve) for curve in eqe.T]
    )

    gaps = ", ".join(
        f"{name} ({material}) {change:+.0f} meV"
        for name, material, change in zip(device.subcells, materials, shifts, strict=True)
    )
    name = device.name.removesuffix(
        _temperature_name_suffix(device.temperature)
    ) + _temperature_name_suffix(temperature)
    return replace(
        device,
        name=name,
        cell_response=eqe_to_response(shifted_eqe),
        materials=materials,
        temperature=temperature,
        notes=(
            *device.notes,
            f"{name}: the bandgaps were shifted from their values at {device.temperature:g} C: "
            f"{gaps}",
        ),
    )


def bandgap_temperature_coefficients(device: Device) -> Array:
    """Return each subcell's dEg/dT in eV/K."""
    return (
        np.array(
            [BANDGAP_TEMPERATURE_COEFFICIENTS[material] for material in _absorber_materials(device)]
        )
        / 1000
    )


def _temperature_name_suffix(temperature: float) -> str:
    return "" if temperature == RATED_TEMPERATURE else f" at {temperature:g} C"


def _absorber_materials(device: Device) -> tuple[str, ...]:
    """Return each subcell's material, as given or inferred from bandgaps that are unambiguous."""
    if device.materials:
        return device.materials
    name, gaps = (
        device.name,
        [EV_NM / band(curve)[1] for curve in response_to_eqe(device.cell_response).T],
    )
    if min(gaps) < 0.85:
        return ("iii-v",) * len(gaps)
    if len(gaps) == 1 and 1.07 < gaps[0] < 1.2:
        return ("si",)
    raise InputError(
        f"{name}: the material of each subcell is needed to apply a cell temperature, because a "
        "perovskite's bandgap rises with temperature and other bandgaps fall. Add materials = "
        f"[{', '.join(['...'] * len(gaps))}] to a device file, or pass the list to "
        "atmocorr.load_device, top subcell first. Choose from: "
        f"{', '.join(BANDGAP_TEMPERATURE_COEFFICIENTS)}",
        code="missing-option",
    )
