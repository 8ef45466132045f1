"""Irradiance and subcell currents: what light becomes, and what a spectral factor is made of.

A device's subcell currents under the reference spectra: set to given ratios, and noted.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from atmocorr._conditions.columns import Array
from atmocorr._conditions.planes import Plane, reference_of
from atmocorr._devices.device import Device
from atmocorr._devices.factors import Factors
from atmocorr._errors import InputError
from atmocorr._spectra.reference import reference_spectrum, standard_wavelength
from atmocorr._spectra.weights import curve_weights, trapezoid_weights


@dataclass(frozen=True, eq=False)
class Photocurrents:
    """A device in the light of a plane, row by row."""

    device: Device
    plane: Plane
    irradiance: Array  # W/m2, as the device's sensor reads it if it has one
    currents: Array  # A/m2, (rows x subcells)

    @property
    def corrected(self) -> Array:
        """The irradiance of the reference spectrum that would give each subcell its current."""
        return self.currents / self.device.reference_responsivity(self.plane)

    @property
    def reading(self) -> Array:
        """The irradiance that the device would report as a reference cell."""
        return self.device.connection(self.plane).combine(self.corrected)


def spectral_factors(light: Photocurrents) -> Factors:
    """Return each subcell's current per watt over the reference spectrum's; NaN without light."""
    values = light.corrected
    values /= np.where(light.irradiance > 0, light.irradiance, np.nan)[:, None]
    return Factors(light.device.subcells, values, light.device.connection(light.plane))


def both_faces(front: Photocurrents, rear: Photocurrents) -> Photocurrents:
    """Return a bifacial module in the light of both faces; ``rear`` counts the bifaciality.

    Light from behind meets the bottom subcell first, which takes all that the stack could use.
    """
    currents = front.currents.copy()
    currents[:, -1] += rear.currents.sum(axis=1)
    return replace(front, irradiance=front.irradiance + rear.irradiance, currents=currents)


def unshared_error(device: Device, plane: Plane) -> float:
    """Return the share of a spectrum's error in SF that is left against the device's sensor.

    A smooth error moves a ratio of two currents by at most its slope times the distance between
    them in photon energy (Wasserstein's). A pyranometer is the sensor whose share is 1.
    """
    if device.sensor is None:
        return 1.0
    wavelength = standard_wavelength()
    light = reference_spectrum(reference_of(plane)) * trapezoid_weights(wavelength)

    def farthest(sensor: Array) -> float:
        own, other = (np.cumsum(light * each.T, axis=1) for each in (device.response, sensor))
        apart = np.abs((own / own[:, -1:])[:, None] - other / other[:, -1:])
        return float((apart @ trapezoid_weights(-1 / wavelength)).max())

    return farthest(device.sensor.response) / farthest(response_curves([]))


def response_curves(devices: Sequence[Device]) -> Array:
    """Return the curves whose integrals under a spectrum are its irradiance, then each current."""
    flat = np.ones_like(standard_wavelength())
    return np.column_stack([flat, *(device.response for device in _with_sensors(devices))])


def currents_of_integrals(
    integrals: Array, devices: Sequence[Device], plane: Plane
) -> list[Photocurrents]:
    """Return each device's part of the (rows x curves) integrals of `response_curves`."""
    cells = _with_sensors(devices)
    ends = np.cumsum([len(cell.subcells) for cell in cells])
    lights = {
        cell: Photocurrents(cell, plane, integrals[:, 0], currents)
        for cell, currents in zip(cells, np.hsplit(integrals[:, 1:], ends[:-1]), strict=True)
    }
    return [
        replace(lights[device], irradiance=lights[device.sensor].reading)
        if device.sensor
        else lights[device]
        for device in devices
    ]


def _with_sensors(devices: Sequence[Device]) -> list[Device]:
    return list(dict.fromkeys([*devices, *(each.sensor for each in devices if each.sensor)]))


def currents_of_spectra(
    wavelength: Array, pieces: Iterable[Array], devices: Sequence[Device], plane: Plane
) -> list[Photocurrents]:
    """Return each device's currents under pieces of (rows x wavelengths) spectra in W/m2/nm."""
    weights = curve_weights(wavelength, response_curves(devices))
    integrals = np.vstack([piece @ weights for piece in pieces])
    return currents_of_integrals(integrals, devices, plane)


_CURRENTS = "current density under ASTM G173"


def with_current_ratios(device: Device, ratios: tuple[float, ...], plane: Plane) -> Device:
    """Scale the subcells to the bare cell's current ratios; none is raised above its curve."""
    scale = np.array(ratios) / replace(device, optics=None).reference_currents(plane)
    return replace(device, cell_response=device.cell_response * (scale / scale.max()))


def has_relative_currents(device: Device) -> bool:
    """Tell whether `with_currents_note` found the device's curves to be on a relative scale."""
    return any(_CURRENTS in note and "relative" in note for note in device.notes)


def with_currents_note(device: Device, relative: bool) -> Device:
    """End the notes with each subcell's current, by which a user sees a misreading at once."""
    planes = {"global": Plane.HORIZONTAL, "direct": Plane.DIRECT}
    currents = {name: device.reference_currents(plane) / 10 for name, plane in planes.items()}
    if (weakest := currents["direct"].min()) < 1e-3:
        raise InputError(
            f"{device.name}: the subcell {device.subcells[currents['direct'].argmin()]!r} gives "
            f"almost no current in sunlight ({weakest:.2g} mA/cm2)"
        )
    listed = "; ".join(
        f"{name} {' / '.join(f'{value:.2f}' for value in values)}"
        for name, values in currents.items()
    )
    joined = (
        "" if len(device.subcells) == 1 else " (independent)" if device.shares else " (in series)"
    )
    note = f"{device.name}: {_CURRENTS} of {' / '.join(device.subcells)}{joined}: {listed} " + (
        "on a relative scale" if relative else "mA/cm2"
    )
    return replace(device, notes=(*(n for n in device.notes if _CURRENTS not in n), note))
