"""The uncertainty that comes from using a generic spectral response in place of the module's own.

Modules of one technology differ mainly in where their response starts and ends. Each of those edges
is therefore shifted in turn. docs/uncertainty.md compares the shifts with measured curves.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from atmocorr._conditions.columns import Array
from atmocorr._conditions.planes import Plane
from atmocorr._devices.device import Device
from atmocorr._devices.response import band, eqe_to_response, response_to_eqe
from atmocorr._site.uncertainty.estimate import Changes, Estimate
from atmocorr._site.uncertainty.sensitivity import SensitivityAnalysis, with_default_engine
from atmocorr._spectra.reference import standard_wavelength

# The 95 % limits in nm. The cover glass, the encapsulant and the window layer set the ultraviolet
# edge. The absorber's composition, thickness and light trapping set the band edge.
ULTRAVIOLET_EDGE_SHIFT = 70.0
BAND_EDGE_SHIFTS = {
    "si": 45.0,
    "cdte": 30.0,
    "cigs": 100.0,
    "a-si": 50.0,
    "perovskite": 50.0,
    "gainp": 25.0,
    "gaas": 25.0,
    "ge": 100.0,
}
_OTHER_BAND_EDGE_SHIFT = 50.0
_BLUEST_EDGE = 310.0  # nm. Cover glass absorbs the light below this wavelength.

_Key = tuple[str, str]


def response_changes(estimate: Estimate) -> Changes | None:
    """Return the effect of shifting each edge of a generic response.

    Two devices share these errors only if they come from the same library device or PAN file.
    """
    if not estimate.device.has_generic_response:
        return None
    changes = estimate.sensitivity.shared(_changes_by_device)[estimate.position]
    return {key: change[estimate.row] for key, change in changes.items()}


def _changes_by_device(sensitivity: SensitivityAnalysis) -> list[dict[_Key, Array]]:
    """Return each device's changes as (bases x periods), from one run of the built-in engine."""
    sensitivity = with_default_engine(sensitivity)
    plane = sensitivity.timeline.plane
    variants = [_shifted_devices(device, plane) for device in sensitivity.devices]
    means = iter(sensitivity.means_of([item for group in variants for item in group.values()]))
    return [
        {key: next(means) - sensitivity.baseline_sf[:, position] for key in group}
        for position, group in enumerate(variants)
    ]


@lru_cache(maxsize=16)  # A run of many sites uses the same devices at each site.
def _shifted_devices(device: Device, plane: Plane) -> dict[_Key, Device]:
    """Return copies of a generic device, each with one edge shifted in one direction."""
    if not device.has_generic_response:
        return {}
    wavelength, eqe = standard_wavelength(), response_to_eqe(device.cell_response)
    bands = [band(curve) for curve in eqe.T]
    edges = np.array([bands[0][0], *(last for _, last in bands)])
    shifts = [BAND_EDGE_SHIFTS.get(name, _OTHER_BAND_EDGE_SHIFT) for name in device.materials or ()]
    cases = [(-np.clip(edges[0] - _BLUEST_EDGE, 0, ULTRAVIOLET_EDGE_SHIFT), ULTRAVIOLET_EDGE_SHIFT)]
    cases += [(-shift, shift) for shift in shifts]
    currents, variants = device.reference_currents(plane), {}
    for number, edge_shifts in enumerate(cases):
        for direction, shift in zip(("shorter", "longer"), edge_shifts, strict=True):
            # Stretch the wavelength axis, so that one edge moves and the others stay.
            offsets = shift * np.eye(len(edges))[number]
            unshifted = wavelength - np.interp(wavelength, edges + offsets, offsets)
            curves = [np.interp(unshifted, wavelength, curve) for curve in eqe.T]
            shifted = replace(device, cell_response=eqe_to_response(np.column_stack(curves)))
            # The rated currents are kept, because the current ratio is a component of its own.
            response = shifted.cell_response * currents / shifted.reference_currents(plane)
            key = f"edge {number} of {device.generic_module}", direction
            variants[key] = replace(device, cell_response=response)
    return variants
