"""A measured spectral response with other bandgaps."""

from dataclasses import replace

import numpy as np

from atmocorr._conditions.columns import Array
from atmocorr._devices.bandgap import bandgaps
from atmocorr._devices.device import RATED_TEMPERATURE, Device
from atmocorr._devices.rating import circuit_of
from atmocorr._devices.response import band, eqe_to_response, response_to_eqe
from atmocorr._devices.step import check_bandgaps_decrease
from atmocorr._errors import InputError
from atmocorr._spectra.reference import standard_wavelength
from atmocorr._spectra.weights import EV_NM

# Photon energies within this distance of a bandgap move together, so the edge keeps its shape.
_EDGE_HALF_WIDTH = 0.1  # eV
# The least range of photon energy that each subcell must absorb.
_MIN_ABSORBED_RANGE = 0.05  # eV


def with_moved_edges(device: Device, gaps: tuple[float, ...]) -> Device:
    """Return the device with its band edges at ``gaps``, in eV. Each Voc shifts equally.

    All subcells share one stretched axis of photon energy. A subcell's short-wavelength edge
    therefore follows the bandgap above it, and the subcell collects the light that the upper one
    gives up. The device's ultraviolet edge stays fixed.
    """
    if device.temperature != RATED_TEMPERATURE:
        raise InputError(
            f"{device.name}: `bandgaps=` are values at 25 C, but the device is at "
            f"{device.temperature:g} C. Start from the device at 25 C, and give `temperature=` in "
            "the same call",
            code="conflicting-options",
        )
    check_bandgaps_decrease(gaps, device.name)
    eqe, measured = response_to_eqe(device.cell_response), np.array(bandgaps(device))
    onset = EV_NM / min(band(curve)[0] for curve in eqe.T)
    _check_absorbed_ranges(device, onset, measured, "the measured bandgap")
    _check_absorbed_ranges(device, onset, np.array(gaps), "`bandgaps=`")

    narrowest = min(-np.diff([onset, *edges]).max() for edges in (measured, gaps))
    offsets = np.array([-1, 1]) * min(_EDGE_HALF_WIDTH, narrowest / 3)
    nodes = [*np.add.outer(gaps[::-1], offsets).ravel(), onset]
    shifts = [*np.repeat((gaps - measured)[::-1], 2), 0.0]
    energy = EV_NM / standard_wavelength()
    measured_energy = energy - np.interp(energy, nodes, shifts)
    moved = [np.interp(measured_energy, energy[::-1], curve[::-1]) for curve in eqe.T]

    changes = ", ".join(
        f"{name} {old:.3f} to {new:.3f} eV"
        for name, old, new in zip(device.subcells, measured, gaps, strict=True)
    )
    note = f"{device.name}: the band edges were moved, and each Voc as far: {changes}"
    return replace(
        device,
        cell_response=eqe_to_response(np.column_stack(moved)),
        circuit=circuit_of(device).with_bandgaps(measured, np.array(gaps)),
        notes=(*device.notes, note),
    )


def _check_absorbed_ranges(device: Device, onset: float, gaps: Array, origin: str) -> None:
    for name, upper, gap in zip(device.subcells, [onset, *gaps], gaps, strict=False):
        if upper - gap < _MIN_ABSORBED_RANGE:
            raise InputError(
                f"{device.name}: {origin} is {gap:.3f} eV for the subcell {name!r}, but that "
                f"subcell absorbs light only below {upper:.3f} eV. To move the band edges, its "
                f"bandgap must be below {upper - _MIN_ABSORBED_RANGE:.3f} eV",
                code="invalid-option",
            )
