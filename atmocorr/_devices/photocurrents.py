"""Subcell photocurrents, and the spectral factors that are calculated from them.

This module also scales a device to given current ratios, and lists its currents in its notes.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from atmocorr._conditions.columns import Array
from atmocorr._conditions.planes import Plane, reference_spectrum_name
from atmocorr._devices.device import Device
from atmocorr._devices.factors import Factors
from atmocorr._errors import InputError
from atmocorr._spectra.reference import reference_spectrum, standard_wavelength
from atmocorr._spectra.weights import curve_weights, trapezoid_weights


@dataclass(frozen=True, eq=False)
class Photocurrents:
    """The irradiance on a device and the current density of each subcell, for each row."""

    device: Device
    plane: Plane
    irradiance: Array  # W/m2. If the device has a reference cell, this is that cell's reading.
    currents: Array  # A/m2, (rows x subcells)

    @property
    def corrected(self) -> Array:
        """Each subcell's effective irradiance: the W/m2 of reference spectrum for equal current."""
        return self.currents / self.device.reference_responsivity(self.plane)

    @property
    def reading(self) -> Array:
        """The irradiance in W/m2 that the device would report if used as a reference cell."""
        return self.device.connection(self.plane).combine(self.corrected)


def spectral_factors(photocurrents: Photocurrents) -> Factors:
    """Return each subcell's current per watt, divided by that under the reference spectrum.

    The factors are NaN in rows without irradiance.
    """
    values = photocurrents.corrected
    values /= np.where(photocurrents.irradiance > 0, photocurrents.irradiance, np.nan)[:, None]
    return Factors(
        photocurrents.device.subcells, values, photocurrents.device.connection(photocurrents.plane)
    )


def combine_bifacial_currents(front: Photocurrents, rear: Photocurrents) -> Photocurrents:
    """Return the total currents of a bifacial module. ``rear`` already includes the bifaciality.

    Rear irradiance reaches the bottom subcell first. That subcell absorbs all the light that any
    subcell could use.
    """
    currents = front.currents.copy()
    currents[:, -1] += rear.currents.sum(axis=1)
    return replace(front, irradiance=front.irradiance + rear.irradiance, currents=currents)


def error_fraction_with_reference_cell(device: Device, plane: Plane) -> float:
    """Return the fraction of the SF error that remains when a reference cell measures irradiance.

    A spectral error affects the device and the reference cell alike, so part of it cancels. A
    smooth error changes the ratio of their currents by at most its slope times the Wasserstein
    distance between the two responses, in photon energy. The fraction is 1 for a pyranometer.
    """
    if device.sensor is None:
        return 1.0
    wavelength = standard_wavelength()
    reference_irradiance = reference_spectrum(reference_spectrum_name(plane)) * trapezoid_weights(
        wavelength
    )

    def largest_distance(sensor: Array) -> float:
        device_cumulative, sensor_cumulative = (
            np.cumsum(reference_irradiance * response.T, axis=1)
            for response in (device.response, sensor)
        )
        difference = np.abs(
            (device_cumulative / device_cumulative[:, -1:])[:, None]
            - sensor_cumulative / sensor_cumulative[:, -1:]
        )
        return float((difference @ trapezoid_weights(-1 / wavelength)).max())

    return largest_distance(device.sensor.response) / largest_distance(response_curves([]))


def response_curves(devices: Sequence[Device]) -> Array:
    """Return the curves to integrate: a flat one for irradiance, then each subcell's response."""
    flat = np.ones_like(standard_wavelength())
    return np.column_stack(
        [flat, *(device.response for device in _devices_and_reference_cells(devices))]
    )


def currents_from_integrals(
    integrals: Array, devices: Sequence[Device], plane: Plane
) -> list[Photocurrents]:
    """Split the (rows x curves) integrals of `response_curves` into each device's currents."""
    cells = _devices_and_reference_cells(devices)
    ends = np.cumsum([len(cell.subcells) for cell in cells])
    by_device = {
        cell: Photocurrents(cell, plane, integrals[:, 0], currents)
        for cell, currents in zip(cells, np.hsplit(integrals[:, 1:], ends[:-1]), strict=True)
    }
    return [
        replace(by_device[device], irradiance=by_device[device.sensor].reading)
        if device.sensor
        else by_device[device]
        for device in devices
    ]


def _devices_and_reference_cells(devices: Sequence[Device]) -> list[Device]:
    return list(dict.fromkeys([*devices, *(device.sensor for device in devices if device.sensor)]))


def currents_from_spectra(
    wavelength: Array, chunks: Iterable[Array], devices: Sequence[Device], plane: Plane
) -> list[Photocurrents]:
    """Return each device's currents under chunks of (rows x wavelengths) spectra in W/m2/nm."""
    weights = curve_weights(wavelength, response_curves(devices))
    integrals = np.vstack([chunk @ weights for chunk in chunks])
    return currents_from_integrals(integrals, devices, plane)


_CURRENTS_NOTE_LABEL = "current density under ASTM G173"


def with_current_ratios(device: Device, ratios: tuple[float, ...], plane: Plane) -> Device:
    """Scale the subcells to current ratios that exclude the optics. No response is increased."""
    scale = np.array(ratios) / replace(device, optics=None).reference_currents(plane)
    return replace(device, cell_response=device.cell_response * (scale / scale.max()))


def with_currents_note(device: Device, relative: bool) -> Device:
    """Set `Device.is_relative`, and add a note with each subcell's current density.

    The note helps a user to spot a misread file.
    """
    planes = {"global": Plane.HORIZONTAL, "direct": Plane.DIRECT}
    currents = {name: device.reference_currents(plane) / 10 for name, plane in planes.items()}
    if (weakest := currents["direct"].min()) < 1e-3:
        raise InputError(
            f"{device.name}: the subcell {device.subcells[currents['direct'].argmin()]!r} gives "
            f"almost no current in sunlight ({weakest:.2g} mA/cm2). Check the wavelengths and the "
            "units of its response",
            code="invalid-device",
        )
    currents_text = "; ".join(
        f"{name} {' / '.join(f'{value:.2f}' for value in values)}"
        for name, values in currents.items()
    )
    connection_text = (
        "" if len(device.subcells) == 1 else " (independent)" if device.shares else " (in series)"
    )
    note = (
        f"{device.name}: {_CURRENTS_NOTE_LABEL} of "
        f"{' / '.join(device.subcells)}{connection_text}: {currents_text} "
        + ("on a relative scale" if relative else "mA/cm2")
    )
    notes = (*(earlier for earlier in device.notes if _CURRENTS_NOTE_LABEL not in earlier), note)
    return replace(device, notes=notes, is_relative=relative)
