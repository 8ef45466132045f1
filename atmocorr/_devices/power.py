"""A device's maximum power, and the spectral factor of power.

That factor is the maximum power under the real spectrum over that under the reference spectrum of
the same irradiance and temperature, so a yield program's low-light and temperature models still
apply.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import CubicSpline

from atmocorr._conditions.columns import Array
from atmocorr._conditions.planes import reference_of
from atmocorr._devices.bandgap import bandgaps
from atmocorr._devices.circuit import BOLTZMANN, KELVIN, Circuit, Stack
from atmocorr._devices.device import RATED_TEMPERATURE, Device
from atmocorr._devices.factors import Factors
from atmocorr._devices.rating import CM2_PER_M2, circuit_of, rated_stack
from atmocorr._devices.temperature import at_temperature, gap_slopes
from atmocorr._errors import InputError, unknown_name, warn
from atmocorr._spectra.reference import reference_spectrum, standard_wavelength
from atmocorr._spectra.weights import trapezoid_weights
from atmocorr._threads import mapped

POWER = "power"
BASES = ("current", POWER)

_LEAST_LIGHT = 1e-3  # W/m2. Below it the factor is that of this much light.
_NODES = 256
_CHUNK = 8192


@dataclass(frozen=True, eq=False)
class Power:
    """A device's power, row by row; NaN where its subcells have no factor."""

    sf: Array
    # The maximum power over the irradiance: under the reference spectrum, and under the real one.
    reference_efficiency: Array
    efficiency: Array


def with_basis(device: Device, basis: str | None) -> Device:
    """Return the device whose spectral factor stands for current or for power."""
    if basis is not None and basis not in BASES:
        raise unknown_name("basis", basis, BASES)
    return device if basis in (None, device.basis) else replace(device, basis=str(basis))


def rated_irradiance(plane: str) -> float:
    """Return the irradiance of a plane's reference spectrum, in W/m2."""
    return float(reference_spectrum(reference_of(plane)) @ trapezoid_weights(standard_wavelength()))


def gives_power(factors: Factors, device: Device) -> bool:
    """Tell whether factors are of power, or of each subcell's current."""
    return factors.basis == POWER or factors.values.shape[1] == len(device.subcells)


def refusal(device: Device) -> InputError:
    """Return the error for power asked of one factor for a whole stack's current."""
    return InputError(
        f"the power of {device.name} needs a factor for each subcell, not one for the whole "
        "device's current. Use an engine, a set with subcells, or a set fitted with --basis power"
    )


def on_basis(factors: Factors, device: Device, plane: str, irradiance: Array) -> Factors:
    """Return factors whose ``sf`` stands for what the device's basis is."""
    if device.basis != POWER or factors.basis == POWER:
        return factors
    return replace(factors, device_sf=power_of(factors, device, plane, irradiance).sf, basis=POWER)


def tell_difference(device: Device, in_current: float, in_power: float, where: str = "") -> None:
    """Warn that a yield program is being given a series stack's factor of current."""
    warn(
        "doubtful",
        device.name,
        f"this is its gain in current, {100 * (in_current - 1):+.2f} %{where}, and a yield program "
        f"will apply it to power, whose gain is {100 * (in_power - 1):+.2f} %: "
        f"{100 * abs(in_power - in_current):.2f} points apart. Give --basis power (basis= in "
        "Python)",
    )


def power_of(
    factors: Factors, device: Device, plane: str, irradiance: Array, circuit: Circuit | None = None
) -> Power:
    """Return the power that factors give at an irradiance on the plane, in W/m2.

    ``circuit`` stands in for the device's own.
    """
    if not gives_power(factors, device):
        raise refusal(device)
    if factors.basis == POWER:
        ones = np.ones((len(irradiance), len(device.subcells)))
        unit = Factors(device.subcells, ones, device.connection(plane))
        reference = power_of(unit, device, plane, irradiance, circuit).reference_efficiency
        return Power(factors.sf, reference, reference * factors.sf)
    return _solved(factors, device, plane, irradiance, circuit)


def _solved(
    factors: Factors, device: Device, plane: str, irradiance: Array, circuit: Circuit | None
) -> Power:
    known = np.isfinite(factors.values.sum(axis=1) + irradiance)
    factors, light = factors.take(known), np.maximum(irradiance[known], _LEAST_LIGHT)
    cool = at_temperature(device, RATED_TEMPERATURE)
    circuit = circuit or circuit_of(cool)
    rated = rated_stack(circuit, cool.reference_currents(plane))
    responsivity = factors.responsivity
    if responsivity is None:
        responsivity = device.reference_responsivity(plane)
        if factors.connection.series:  # A published set has current ratios of its own.
            ratios = np.array(factors.connection.weights)
            responsivity = ratios * (responsivity.min() / ratios.min())
    to_cell = light * circuit.concentration / CM2_PER_M2
    temperature = device.temperature if factors.temperature is None else factors.temperature
    reference = _operating(rated, cool, np.atleast_2d(responsivity).T * to_cell, temperature)
    real = replace(reference, photocurrent=reference.photocurrent * factors.values.clip(0).T)

    if device.shares is None:
        even = factors.temperature is None
        powers = _power(reference, even), _power(real, even and len(device.subcells) == 1)
        sf = powers[1] / powers[0]
    else:
        each = reference.separate_powers(), real.separate_powers()
        powers = each[0].sum(axis=0), each[1].sum(axis=0)
        # The stated shares hold under the rated light, whatever the circuit's own are.
        weights = np.array(device.shares) / rated.separate_powers()[:, 0]
        sf = (weights @ each[1]) / (weights @ each[0])
    table = np.full((3, len(known)), np.nan)
    table[:, known] = sf, powers[0] / to_cell, powers[1] / to_cell
    return Power(*table)


def _power(stack: Stack, only_level_varies: bool) -> Array:
    """Return each row's maximum power. Rows that differ in level alone lie on one smooth curve."""
    level = stack.photocurrent[0]
    if only_level_varies and len(level) > _NODES:
        logs = np.log(np.maximum(level, 1e-9 * level.max() + 1e-30))
        nodes = np.linspace(logs.min() - 0.1, logs.max() + 0.1, _NODES)
        few = stack.take(np.full(_NODES, level.argmax()))
        few = replace(few, photocurrent=few.photocurrent / np.exp(logs.max() - nodes))
        return level * CubicSpline(nodes, few.maximum_power() / np.exp(nodes))(logs)
    parts = np.array_split(np.arange(len(level)), len(level) // _CHUNK + 1)
    return np.concatenate(mapped(lambda rows: stack.take(rows).maximum_power(), parts))


def _operating(rated: Stack, cool: Device, currents: Array, celsius: Array | float) -> Stack:
    """Return a stack in other light and warmth. J0 follows (T^3 exp(-Eg / kT))^(1 / ideality)."""
    warming = np.atleast_1d(celsius) - RATED_TEMPERATURE
    ratio = 1 + warming / (RATED_TEMPERATURE + KELVIN)
    saturation = rated.saturation
    if warming.any():
        thermal = BOLTZMANN * (RATED_TEMPERATURE + KELVIN)
        gaps = np.array(bandgaps(cool))[:, None]
        warm_gaps = gaps + gap_slopes(cool)[:, None] * warming
        exponent = 3 * thermal * np.log(ratio) + gaps - warm_gaps / ratio
        saturation = saturation * np.exp(exponent / rated.thermal_voltage)
    return replace(
        rated,
        photocurrent=currents,
        saturation=np.broadcast_to(saturation, currents.shape),
        thermal_voltage=np.broadcast_to(rated.thermal_voltage * ratio, currents.shape),
    )
