"""The maximum power of a device, and the spectral factor for power.

That factor is the maximum power under the actual spectrum, divided by the maximum power under the
reference spectrum at the same irradiance and temperature. The low-light and temperature models of a
yield program therefore still apply.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

from atmocorr._conditions.columns import Array
from atmocorr._conditions.planes import reference_spectrum_name
from atmocorr._devices.bandgap import bandgaps
from atmocorr._devices.circuit import BOLTZMANN, KELVIN, Circuit, SeriesCircuit
from atmocorr._devices.device import RATED_TEMPERATURE, Device
from atmocorr._devices.factors import Factors
from atmocorr._devices.rating import CM2_PER_M2, circuit_of, rated_series_circuit
from atmocorr._devices.temperature import at_temperature, bandgap_temperature_coefficients
from atmocorr._errors import InputError, unknown_name, warn
from atmocorr._spectra.reference import reference_spectrum, standard_wavelength
from atmocorr._spectra.weights import trapezoid_weights
from atmocorr._threads import map_in_threads

POWER = "power"
BASES = ("current", POWER)

_MIN_IRRADIANCE = 1e-3  # W/m2. A lower irradiance is raised to this value.
_SPLINE_NODES = 256
_ROWS_PER_CHUNK = 8192


@dataclass(frozen=True, eq=False)
class Power:
    """A device's power factor and efficiency for each row. NaN where a subcell has no factor."""

    sf: Array
    # Maximum power divided by irradiance, under the reference spectrum and the actual spectrum.
    reference_efficiency: Array
    efficiency: Array


def with_basis(device: Device, basis: str | None) -> Device:
    """Return the device with its spectral factor defined for ``"current"`` or ``"power"``."""
    if basis is not None and basis not in BASES:
        raise unknown_name("basis", basis, BASES)
    return device if basis in (None, device.basis) else replace(device, basis=str(basis))


def rated_irradiance(plane: str) -> float:
    """Return the irradiance of a plane's reference spectrum, in W/m2."""
    return float(
        reference_spectrum(reference_spectrum_name(plane))
        @ trapezoid_weights(standard_wavelength())
    )


def can_calculate_power(factors: Factors, device: Device) -> bool:
    """Return whether the factors determine power: they refer to power, or cover each subcell."""
    return factors.basis == POWER or factors.values.shape[1] == len(device.subcells)


def missing_subcell_factors_error(device: Device) -> InputError:
    """Return the error for calculating multijunction power from a whole-device current factor."""
    return InputError(
        f"the maximum power of {device.name} cannot be calculated, because there is only one "
        "current factor for the whole device. Use an engine, a coefficient set with an equation "
        "for each subcell, or a coefficient set fitted with `basis='power'`",
        code="model-not-applicable",
    )


def on_basis(factors: Factors, device: Device, plane: str, irradiance: Array) -> Factors:
    """Return the factors with ``sf`` converted to power, if the device's basis is power."""
    if device.basis != POWER or factors.basis == POWER:
        return factors
    return replace(
        factors, device_sf=calculate_power(factors, device, plane, irradiance).sf, basis=POWER
    )


def warn_current_not_power(
    device: Device, current_sf: float, power_sf: float, where: str = ""
) -> None:
    """Warn that a multijunction cell's gain in current is being exported to a yield program."""
    warn(
        "current-not-power",
        device.name,
        f"this result is the gain in short-circuit current, {100 * (current_sf - 1):+.2f} "
        f"%{where}, but a yield program will apply it to power. The gain in maximum power is "
        f"{100 * (power_sf - 1):+.2f} %, which differs by {100 * abs(power_sf - current_sf):.2f} "
        "percentage points. Give `basis='power'`",
    )


def calculate_power(
    factors: Factors, device: Device, plane: str, irradiance: Array, circuit: Circuit | None = None
) -> Power:
    """Return the power factor and efficiencies at a plane-of-array irradiance in W/m2.

    If ``circuit`` is given, it is used instead of the device's circuit.
    """
    if not can_calculate_power(factors, device):
        raise missing_subcell_factors_error(device)
    if factors.basis == POWER:
        ones = np.ones((len(irradiance), len(device.subcells)))
        unit_factors = Factors(device.subcells, ones, device.connection(plane))
        reference = calculate_power(
            unit_factors, device, plane, irradiance, circuit
        ).reference_efficiency
        return Power(factors.sf, reference, reference * factors.sf)
    return _solve_circuit_for_power(factors, device, plane, irradiance, circuit)


def _solve_circuit_for_power(
    factors: Factors, device: Device, plane: str, irradiance: Array, circuit: Circuit | None
) -> Power:
    is_finite = np.isfinite(factors.values.sum(axis=1) + irradiance)
    factors, lit_irradiance = (
        factors.take(is_finite),
        np.maximum(irradiance[is_finite], _MIN_IRRADIANCE),
    )
    device_at_25c = at_temperature(device, RATED_TEMPERATURE)
    circuit = circuit or circuit_of(device_at_25c)
    rated = rated_series_circuit(circuit, device_at_25c.reference_currents(plane))
    responsivity = factors.responsivity
    if responsivity is None:
        responsivity = device.reference_responsivity(plane)
        if factors.connection.series:  # A published coefficient set has its own current ratios.
            ratios = np.array(factors.connection.weights)
            responsivity = ratios * (responsivity.min() / ratios.min())
    cell_irradiance = lit_irradiance * circuit.concentration / CM2_PER_M2
    temperature = device.temperature if factors.temperature is None else factors.temperature
    reference = _circuit_at_operating_conditions(
        rated, device_at_25c, np.atleast_2d(responsivity).T * cell_irradiance, temperature
    )
    actual = replace(reference, photocurrent=reference.photocurrent * factors.values.clip(0).T)

    constant_temperature = factors.temperature is None
    if device.shares is None:
        powers = (
            _maximum_power(reference, constant_temperature),
            _maximum_power(actual, constant_temperature and len(device.subcells) == 1),
        )
        sf = powers[1] / powers[0]
    else:
        subcell_powers = [_separate_powers(c, constant_temperature) for c in (reference, actual)]
        powers = subcell_powers[0].sum(axis=0), subcell_powers[1].sum(axis=0)
        weights = _power_weights(device, rated)
        sf = (weights @ subcell_powers[1]) / (weights @ subcell_powers[0])
    table = np.full((3, len(is_finite)), np.nan)
    table[:, is_finite] = sf, powers[0] / cell_irradiance, powers[1] / cell_irradiance
    return Power(*table)


def _power_weights(device: Device, rated: SeriesCircuit) -> Array:
    """Return the factors that give independent subcells the user's shares at rated conditions."""
    if device.shares is None or device.shares_from_circuit:
        return np.ones(len(device.subcells))
    return np.array(device.shares) / rated.separate_powers()[:, 0]


def circuit_parameters(device: Device, plane: str) -> dict[str, Any]:
    """Return the numbers from which `calculate_power` finds a device's power at its temperature.

    ``responsivity`` is in A/cm2 per W/m2 of the reference spectrum. For independent subcells,
    ``series_resistance`` is that of one subcell.
    """
    device_at_25c = at_temperature(device, RATED_TEMPERATURE)
    circuit = circuit_of(device_at_25c)
    rated = rated_series_circuit(circuit, device_at_25c.reference_currents(plane))
    operating = _circuit_at_operating_conditions(
        rated, device_at_25c, rated.photocurrent, device.temperature
    )
    responsivity = device.reference_responsivity(plane) * circuit.concentration / CM2_PER_M2
    weights, branches = _power_weights(device, rated), len(device.shares or (1,))
    return {
        "temperature": device.temperature,
        "responsivity": responsivity.tolist(),
        "saturation_current": operating.saturation[:, 0].tolist(),
        "thermal_voltage": operating.thermal_voltage[:, 0].tolist(),
        "shunt_resistance": list(circuit.shunt_resistance),
        "series_resistance": circuit.series_resistance / branches,
        "coupling": circuit.coupling,
        "weights": (weights / weights.max()).tolist(),
    }


def _separate_powers(stack: SeriesCircuit, constant_temperature: bool) -> Array:
    """Return the maximum power of each independent subcell in W/cm2, as (subcells x rows)."""
    if stack.coupling:
        return stack.separate_powers()
    return np.array([_maximum_power(cell, constant_temperature) for cell in stack.subcells()])


def _maximum_power(stack: SeriesCircuit, only_irradiance_varies: bool) -> Array:
    """Return each row's maximum power in W/cm2.

    If the rows differ only in irradiance, they lie on one smooth curve, which is interpolated.
    """
    top_current = stack.photocurrent[0]
    if only_irradiance_varies and len(top_current) > _SPLINE_NODES and top_current.max() > 0:
        logs = np.log(np.maximum(top_current, 1e-9 * top_current.max() + 1e-30))
        row = top_current.argmax()
        # Rounding lets the runs of a sensitivity analysis, and of other sites, share one curve.
        ratios = np.round(stack.photocurrent[:, row] / top_current[row], 12)
        diodes = tuple(
            map(tuple, (ratios, stack.saturation[:, row], stack.thermal_voltage[:, row]))
        )
        low, high = np.floor(logs.min()), np.ceil(logs.max())
        losses = stack.shunt_resistance, stack.series_resistance, stack.coupling
        return top_current * _power_per_current(diodes, losses, low, high)(logs)
    if len(top_current) < _ROWS_PER_CHUNK:
        return stack.maximum_power()
    parts = np.array_split(np.arange(len(top_current)), len(top_current) // _ROWS_PER_CHUNK + 1)
    return np.concatenate(map_in_threads(lambda rows: stack.take(rows).maximum_power(), parts))


@lru_cache(maxsize=256)  # A sensitivity analysis needs the same reference curve many times.
def _power_per_current(
    diodes: tuple[tuple[float, ...], ...],
    losses: tuple[tuple[float, ...], float, float],
    low: float,
    high: float,
) -> CubicSpline:
    """Return maximum power divided by the top photocurrent, as a function of its logarithm.

    ``diodes`` has the photocurrents relative to the top one, the saturation currents and the
    thermal voltages. ``low`` and ``high`` are the limits of the logarithm.
    """
    nodes = np.linspace(low - 0.1, high + 0.1, _SPLINE_NODES)
    ratios, saturation, thermal = np.repeat(np.array(diodes)[..., None], len(nodes), -1)
    stack = SeriesCircuit(ratios * np.exp(nodes), saturation, thermal, *losses)
    return CubicSpline(nodes, stack.maximum_power() / np.exp(nodes))


def _circuit_at_operating_conditions(
    rated: SeriesCircuit, device_at_25c: Device, currents: Array, celsius: Array | float
) -> SeriesCircuit:
    """Return the circuit at the given photocurrents, and at cell temperatures in degrees C.

    The saturation current is proportional to (T^3 exp(-Eg / kT))^(1 / ideality).
    """
    temperature_rise = np.atleast_1d(celsius) - RATED_TEMPERATURE
    ratio = 1 + temperature_rise / (RATED_TEMPERATURE + KELVIN)
    saturation = rated.saturation
    if temperature_rise.any():
        thermal = BOLTZMANN * (RATED_TEMPERATURE + KELVIN)
        gaps = np.array(bandgaps(device_at_25c))[:, None]
        operating_gaps = (
            gaps + bandgap_temperature_coefficients(device_at_25c)[:, None] * temperature_rise
        )
        exponent = 3 * thermal * np.log(ratio) + gaps - operating_gaps / ratio
        saturation = saturation * np.exp(exponent / rated.thermal_voltage)
    return replace(
        rated,
        photocurrent=currents,
        saturation=np.broadcast_to(saturation, currents.shape),
        thermal_voltage=np.broadcast_to(rated.thermal_voltage * ratio, currents.shape),
    )
