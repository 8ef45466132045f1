"""Each subcell's share of the rated power, if the subcells have their own terminals."""

from dataclasses import replace

import numpy as np

from atmocorr._conditions.planes import Plane, plane_of, reference_spectrum_name
from atmocorr._devices.device import RATED_TEMPERATURE, Device
from atmocorr._devices.rating import circuit_of, rated_series_circuit
from atmocorr._devices.temperature import at_temperature
from atmocorr._errors import warn

# At a tropical site, an error of this size changes a tandem's gain by about 0.3 percentage points.
_SHARE_TOLERANCE = 0.02
_SHARES_NOTE_LABEL = "shares of the rated power"


def with_circuit_shares(device: Device) -> Device:
    """Return the device with independent subcells, whose shares come from its circuit."""
    shares = _circuit_shares(device)
    note = (
        f"{device.name}: the circuit gives these {_SHARES_NOTE_LABEL} under ASTM G173 "
        f"{reference_spectrum_name(_rated_plane(device))}: {_format_shares(shares)}"
    )
    notes = (*(earlier for earlier in device.notes if _SHARES_NOTE_LABEL not in earlier), note)
    return replace(device, shares=shares, shares_from_circuit=True, notes=notes)


def warn_if_shares_disagree(device: Device, shares: tuple[float, ...]) -> None:
    """Warn if the user's ``shares`` differ from those of the device's circuit."""
    expected = _circuit_shares(device)
    if np.abs(np.subtract(shares, expected)).max() > _SHARE_TOLERANCE:
        warn(
            "suspect-device",
            device.name,
            f"`shares=` is {_format_shares(shares)}, but the device's currents and voltages give "
            f"{_format_shares(expected)}. The spectral factor uses your shares, and the energy "
            "uses the circuit. To take both from the circuit, remove `shares=` and give "
            "`connection='independent'`. If your shares are measured, give the matching `voc=`",
        )


def _circuit_shares(device: Device) -> tuple[float, ...]:
    rated = at_temperature(device, RATED_TEMPERATURE)
    currents = rated.reference_currents(_rated_plane(device))
    powers = rated_series_circuit(circuit_of(rated), currents).separate_powers()[:, 0]
    return tuple((powers / powers.sum()).tolist())


def _rated_plane(device: Device) -> Plane:
    return plane_of(device.plane or Plane.HORIZONTAL)


def _format_shares(shares: tuple[float, ...]) -> str:
    return " / ".join(f"{share:.3f}" for share in shares)
