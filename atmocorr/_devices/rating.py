"""A device's equivalent circuit at rated conditions, from defaults, user values or a datasheet."""

from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

import numpy as np
from scipy.optimize import brentq

from atmocorr._conditions.columns import Array
from atmocorr._conditions.planes import Plane, plane_of
from atmocorr._devices.bandgap import bandgaps
from atmocorr._devices.circuit import BOLTZMANN, KELVIN, Circuit, SeriesCircuit
from atmocorr._devices.device import RATED_TEMPERATURE, Device
from atmocorr._errors import InputError

CM2_PER_M2 = 1e4
CIRCUIT_KEYS = (*(field.name for field in fields(Circuit)), "fill_factor")

_THERMAL_VOLTAGE = BOLTZMANN * (RATED_TEMPERATURE + KELVIN)
_VOLTAGE_DEFICIT = 0.45  # V. The bandgap minus Voc, at one sun.
_III_V_BANDGAP_LIMIT = 0.85  # eV. A device with a bandgap below this is assumed to be a III-V cell.
_DEFAULT_SHUNT_LOSS = (
    0.01  # The default shunt current at Voc, as a fraction of the one-sun current.
)
_DEFAULT_SERIES_LOSS = 0.04  # The default voltage drop at the rated current, as a fraction of Voc.
_MAX_SHUNT_FRACTION = 0.9  # The largest shunt current at Voc, as a fraction of the rated current.
_CIRCUIT_NOTE_LABEL = "circuit at"


def circuit_of(device: Device) -> Circuit:
    """Return the device's circuit. If it has none, estimate one from its bandgaps."""
    return device.circuit or _default_circuit(device, {})


def rated_series_circuit(circuit: Circuit, currents: Array) -> SeriesCircuit:
    """Return the circuit at 25 degrees C and rated concentration, for one-sun currents in A/m2."""
    photocurrent = currents * circuit.concentration / CM2_PER_M2
    voc, thermal = np.array(circuit.voc), np.array(circuit.ideality) * _THERMAL_VOLTAGE
    diode_current = np.maximum(
        photocurrent - voc / circuit.shunt_resistance, (1 - _MAX_SHUNT_FRACTION) * photocurrent
    )
    return SeriesCircuit(
        photocurrent[:, None],
        (diode_current / np.expm1(voc / thermal))[:, None],
        thermal[:, None],
        circuit.shunt_resistance,
        circuit.series_resistance,
        circuit.coupling,
    )


def fill_factor(circuit: Circuit, device: Device) -> float:
    """Return the fill factor at rated conditions, with the subcells in series."""
    return rated_series_circuit(circuit, _one_sun_currents(device)).fill_factor()


def with_circuit(device: Device, options: Mapping[str, Any]) -> Device:
    """Apply the options named in `CIRCUIT_KEYS` to the device's circuit, and add a note."""
    given = {key: options[key] for key in CIRCUIT_KEYS if key in options}
    target_fill_factor = given.pop("fill_factor", None)
    if device.circuit is None:
        circuit = _default_circuit(device, given)
    else:
        suns = given.get("concentration", device.circuit.concentration)
        voc = _voc_under_concentration(
            device.circuit.voc, device.circuit.ideality, suns / device.circuit.concentration
        )
        circuit = replace(device.circuit, **{"voc": voc, **given})
    _check_circuit(circuit, device)
    if target_fill_factor is not None:
        if given.keys() & {"shunt_resistance", "series_resistance"}:
            raise InputError(
                f"{device.name}: `fill_factor=` cannot be combined with `shunt_resistance=` or "
                "`series_resistance=`. Give either the fill factor or the resistances",
                code="conflicting-options",
            )
        circuit = _with_fill_factor(circuit, device, target_fill_factor)
    note = f"{device.name}: {describe_circuit(circuit, device)}"
    stated = {
        *given,
        *(() if target_fill_factor is None else ("shunt_resistance", "series_resistance")),
    }
    assumed = [key for key in CIRCUIT_KEYS[:4] if key not in stated]
    if device.circuit is None and assumed:
        gaps = _format_subcell_values(bandgaps(device))
        note += f". These values were estimated from the bandgaps ({gaps} eV): {', '.join(assumed)}"
    notes = (
        *(earlier for earlier in device.notes if f": {_CIRCUIT_NOTE_LABEL} " not in earlier),
        note,
    )
    return replace(device, circuit=circuit, notes=notes)


def describe_circuit(circuit: Circuit, device: Device) -> str:
    """Return a one-line summary of a circuit's parameters."""
    suns = "1 sun" if circuit.concentration == 1 else f"{circuit.concentration:g} suns"
    parts = [
        f"Voc {_format_subcell_values(circuit.voc)} V",
        f"ideality factor {_format_subcell_values(circuit.ideality)}",
        f"shunt resistance {_format_subcell_values(circuit.shunt_resistance)} and series "
        "resistance "
        f"{circuit.series_resistance:.3g} ohm cm2",
    ]
    if circuit.coupling:
        parts.append(f"luminescent coupling {circuit.coupling:g}")
    if device.shares is None:
        parts.append(f"fill factor {fill_factor(circuit, device):.3f}")
    return f"{_CIRCUIT_NOTE_LABEL} {suns}: {', '.join(parts)}"


def _format_subcell_values(values: tuple[float, ...]) -> str:
    return " / ".join(f"{float(f'{value:.3g}'):g}" for value in values)


def _one_sun_currents(device: Device) -> Array:
    return device.reference_currents(plane_of(device.plane or Plane.HORIZONTAL))


def _voc_under_concentration(
    voc: Any, ideality: tuple[float, ...], ratio: float
) -> tuple[float, ...]:
    """Return the open-circuit voltages in V when the irradiance is multiplied by ``ratio``."""
    if ratio == 1:
        return tuple(map(float, voc))
    thermal = np.array(ideality) * _THERMAL_VOLTAGE
    return tuple((thermal * np.log1p(ratio * np.expm1(voc / thermal))).tolist())


def _default_circuit(device: Device, given: Mapping[str, Any]) -> Circuit:
    """Return a circuit with the given parameters. The others are typical of a good cell."""
    gaps, suns = np.array(bandgaps(device)), given.get("concentration", 1.0)
    ideality = given.get(
        "ideality", (1.0 if gaps.min() < _III_V_BANDGAP_LIMIT else 1.3,) * len(gaps)
    )
    at_one_sun = np.maximum(gaps - _VOLTAGE_DEFICIT, gaps / 5)
    highest = np.minimum(_voc_under_concentration(at_one_sun, ideality, suns), 0.9 * gaps)
    voc = np.array(given.get("voc", highest))
    currents = np.maximum(_one_sun_currents(device), 1e-9) / CM2_PER_M2
    circuit = Circuit(
        tuple(voc.tolist()),
        ideality,
        tuple((voc / (_DEFAULT_SHUNT_LOSS * currents)).tolist()),
        float(_DEFAULT_SERIES_LOSS * voc.sum() / (suns * currents.min())),
    )
    return replace(circuit, **given)


def _check_circuit(circuit: Circuit, device: Device) -> None:
    photocurrent = _one_sun_currents(device) * circuit.concentration / CM2_PER_M2
    for name, voc, gap, shunt, current in zip(
        device.subcells,
        circuit.voc,
        bandgaps(device),
        circuit.shunt_resistance,
        photocurrent,
        strict=True,
    ):
        if voc >= gap:
            raise InputError(
                f"{device.name}: `voc=` is {voc:.3g} V for the subcell {name!r}, but it must be "
                f"below the bandgap of {gap:.2f} eV. Give the voltages of one cell, not of a "
                "module, from the top subcell down",
                code="invalid-device",
            )
        if current > 0 and voc / shunt > _MAX_SHUNT_FRACTION * current:
            raise InputError(
                f"{device.name}: `shunt_resistance=` is too low for the subcell {name!r}. At its "
                f"Voc of {voc:.3g} V, a shunt of {shunt:g} ohm cm2 would carry most or all of its "
                f"current ({1000 * current:.3g} mA/cm2)",
                code="invalid-device",
            )
    if (drop := circuit.series_resistance * photocurrent.min()) > sum(circuit.voc):
        raise InputError(
            f"{device.name}: `series_resistance=` is too high. At a concentration of "
            f"{circuit.concentration:g}, {circuit.series_resistance:g} ohm cm2 would cause a "
            f"voltage drop of {drop:.3g} V, which exceeds the cell's Voc of "
            f"{sum(circuit.voc):.3g} V",
            code="invalid-device",
        )


def _with_fill_factor(circuit: Circuit, device: Device, target_fill_factor: float) -> Circuit:
    """Return a circuit with the target fill factor, by scaling default shunt and series losses."""
    kept = {key: getattr(circuit, key) for key in ("voc", "ideality", "coupling", "concentration")}
    default = _default_circuit(device, kept)

    def fill_factor_at(scale: float) -> float:
        return fill_factor(default.with_losses(scale), device)

    min_scale, max_scale = 1e-4, 20.0
    if not fill_factor_at(max_scale) <= target_fill_factor <= fill_factor_at(min_scale):
        raise InputError(
            f"{device.name}: `fill_factor=` must be from {fill_factor_at(max_scale):.3f} to "
            f"{fill_factor_at(min_scale):.3f}, not {target_fill_factor:g}. These limits follow "
            f"from the device's Voc ({_format_subcell_values(circuit.voc)} V) and ideality factor "
            f"({_format_subcell_values(circuit.ideality)})",
            code="invalid-device",
        )
    return default.with_losses(
        brentq(lambda scale: fill_factor_at(scale) - target_fill_factor, min_scale, max_scale)
    )
