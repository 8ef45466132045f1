"""A device at another cell temperature: its band edges move with its bandgaps.

The result is a device like any other, so its reference currents are those at the same
temperature. Its SF is then 1 under the reference spectrum, and the rise of current with
temperature, which yield tools apply themselves, is not counted twice.
"""

from dataclasses import replace

import numpy as np

from atmocorr._conditions.columns import Array
from atmocorr._devices.device import RATED_TEMPERATURE, Device
from atmocorr._devices.response import band, eqe_of, response_of
from atmocorr._errors import InputError
from atmocorr._spectra.reference import standard_wavelength
from atmocorr._spectra.weights import EV_NM

# Typical dEg/dT between 25 and 100 degrees C, in meV/K.
GAP_SLOPES = {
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
TEMPERATURES = (-50.0, 150.0)

# The whole of an edge, this share of its wavelength either way, moves as one.
_EDGE_REACH = 0.06


def at_temperature(device: Device, temperature: float) -> Device:
    """Return the device with its band edges at a cell temperature in degrees C."""
    low, high = TEMPERATURES
    if not low <= temperature <= high:
        raise InputError(
            f"{device.name}: the cell temperature must be in degrees C, from {low:g} to {high:g}, "
            f"not {temperature:g}"
        )
    if temperature == device.temperature:
        return device
    eqe = eqe_of(device.cell_response)
    onsets, edges = np.array([band(curve) for curve in eqe.T]).T
    materials = _materials(device)
    shifts = np.array([GAP_SLOPES[m] for m in materials]) * (temperature - device.temperature)

    # One stretch of the axis serves all subcells, so each one's short edge follows the gap above
    # it. The device's own onset, which its window and cover set, stays.
    nodes = np.concatenate([[onsets.min()], edges * (1 - _EDGE_REACH), edges * (1 + _EDGE_REACH)])
    order = np.argsort(nodes)
    wavelength = standard_wavelength()
    shift = np.interp(wavelength, nodes[order], np.concatenate([[0.0], shifts, shifts])[order])
    origin = EV_NM / (EV_NM / wavelength - shift / 1000)
    moved = np.column_stack([np.interp(origin, wavelength, curve) for curve in eqe.T])

    gaps = ", ".join(
        f"{name} ({material}) {change:+.0f} meV"
        for name, material, change in zip(device.subcells, materials, shifts, strict=True)
    )
    name = device.name.removesuffix(_suffix(device.temperature)) + _suffix(temperature)
    return replace(
        device,
        name=name,
        cell_response=response_of(moved),
        materials=materials,
        temperature=temperature,
        notes=(*device.notes, f"{name}: bandgaps moved from {device.temperature:g} C: {gaps}"),
    )


def gap_slopes(device: Device) -> Array:
    """Return each subcell's dEg/dT in eV/K."""
    return np.array([GAP_SLOPES[material] for material in _materials(device)]) / 1000


def _suffix(temperature: float) -> str:
    return "" if temperature == RATED_TEMPERATURE else f" at {temperature:g} C"


def _materials(device: Device) -> tuple[str, ...]:
    """Return the absorbers as stated, or where the gaps leave no doubt which way they move."""
    if device.materials:
        return device.materials
    name, gaps = device.name, [EV_NM / band(curve)[1] for curve in eqe_of(device.cell_response).T]
    if min(gaps) < 0.85:
        return ("iii-v",) * len(gaps)
    if len(gaps) == 1 and 1.07 < gaps[0] < 1.2:
        return ("si",)
    raise InputError(
        f"{name}: a temperature needs each subcell's material, since a perovskite's gap widens "
        f"with heat and the others' narrow. Add materials = [{', '.join(['...'] * len(gaps))}] "
        f"to a device file, or give it to load_device, top first, from: {', '.join(GAP_SLOPES)}"
    )
