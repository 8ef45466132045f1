"""The equivalent circuit: one diode and one shunt per subcell, and one series resistance.

Currents are in A/cm2 of cell area, resistances are in ohm cm2, and arrays are (subcells x rows).
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq
from scipy.special import wrightomega

from atmocorr._conditions.calendar import Integers
from atmocorr._conditions.columns import Array, Mask

BOLTZMANN = 8.617333262e-5  # V/K
KELVIN = 273.15

# Newton's method ends when its step is below this fraction of the current. A Taylor series gives
# the voltage after that last step. The relative error in power is then below 1e-7.
_CURRENT_TOLERANCE = 2e-3
_NARROWEST_BRACKET = 1e-6
_MAX_ITERATIONS = 60


@dataclass(frozen=True)
class Circuit:
    """The electrical parameters of a device. `atmocorr.load_device` describes each one."""

    voc: tuple[float, ...]
    ideality: tuple[float, ...]
    shunt_resistance: tuple[float, ...]
    series_resistance: float
    coupling: float = 0.0
    concentration: float = 1.0

    def with_losses(self, scale: float) -> "Circuit":
        """Return the circuit with its shunt and series losses multiplied by ``scale``."""
        shunts = tuple(shunt / scale for shunt in self.shunt_resistance)
        series = self.series_resistance * scale
        return replace(self, shunt_resistance=shunts, series_resistance=series)

    def with_bandgaps(self, old: Array, new: Array) -> "Circuit":
        """Return the circuit with each Voc shifted as far as its subcell's bandgap, in eV."""
        return replace(self, voc=tuple(np.maximum(self.voc + (new - old), new / 5).tolist()))


@dataclass(frozen=True, eq=False)
class SeriesCircuit:
    """Subcells in series. Each row has its own photocurrents and cell temperature."""

    photocurrent: Array
    saturation: Array
    thermal_voltage: Array  # kT/q multiplied by the ideality factor, in V.
    shunt_resistance: tuple[float, ...]
    series_resistance: float
    coupling: float

    def take(self, rows: Mask | Integers) -> "SeriesCircuit":
        """Return the circuit for the selected rows only."""
        return replace(
            self,
            photocurrent=self.photocurrent[:, rows],
            saturation=self.saturation[:, rows],
            thermal_voltage=self.thermal_voltage[:, rows],
        )

    def voltage(self, current: Array) -> tuple[Array, Array, Array]:
        """Return the voltage V at a current J, and the derivatives dV/dJ and d2V/dJ2."""
        voltage = -current * self.series_resistance
        slope, curvature = np.full_like(current, -self.series_resistance), np.zeros_like(current)
        # The current from luminescent coupling with the subcell above, and its derivatives.
        coupled_current: Array | float = 0.0
        coupled_slope: Array | float = 0.0
        coupled_curvature: Array | float = 0.0
        for photocurrent, saturation_current, thermal_voltage, shunt in zip(
            self.photocurrent,
            self.saturation,
            self.thermal_voltage,
            self.shunt_resistance,
            strict=True,
        ):
            # The surplus current flows through the diode and the shunt. Omega is the diode current
            # divided by (thermal voltage / shunt resistance).
            surplus, surplus_slope = (
                photocurrent + saturation_current + coupled_current - current,
                coupled_slope - 1,
            )
            offset = np.log(saturation_current * shunt / thermal_voltage)
            omega = wrightomega(offset + surplus * shunt / thermal_voltage)
            # The two expressions are equal. Each is used where the other has large rounding errors.
            voltage += np.where(
                omega > 1,
                thermal_voltage * (np.log(np.maximum(omega, 1.0)) - offset),
                surplus * shunt - thermal_voltage * omega,
            )
            shunt_fraction = 1 / (1 + omega)
            diode_fraction = omega * shunt_fraction
            diode_curvature = (
                diode_fraction * (shunt_fraction * surplus_slope) ** 2 * shunt / thermal_voltage
            )
            slope += shunt * shunt_fraction * surplus_slope
            curvature += shunt * (shunt_fraction * coupled_curvature - diode_curvature)
            if self.coupling:
                coupled_current = self.coupling * np.maximum(
                    omega * thermal_voltage / shunt - saturation_current, 0.0
                )
                coupled_slope = self.coupling * diode_fraction * surplus_slope
                coupled_curvature = self.coupling * (
                    diode_fraction * coupled_curvature + diode_curvature
                )
        return voltage, slope, curvature

    def maximum_power_point(self) -> tuple[Array, Array]:
        """Return each row's current and voltage at maximum power. All rows must be finite.

        Newton's method finds the root of J + V / V'. Unlike dP/dJ, this function is nearly linear
        at the knee of the curve. A step longer than half the bracket is replaced by bisection.
        """
        stack, rows = self, np.arange(self.photocurrent.shape[1])
        solution = np.empty((2, len(rows)))
        low, high = np.zeros(len(rows)), self.photocurrent.sum(axis=0)
        current = self._estimated_maximum_power_current()
        for _ in range(_MAX_ITERATIONS):
            voltage, slope, curvature = stack.voltage(current)
            residual = current + voltage / slope
            low, high = np.where(residual < 0, current, low), np.where(residual < 0, high, current)
            step = residual / np.maximum(2 - voltage * curvature / slope**2, 1.0)
            unconverged = np.abs(residual) > _CURRENT_TOLERANCE * current
            last = np.where(unconverged, 0.0, step)
            solution[:, rows] = current - last, voltage - last * (slope - last * curvature / 2)
            unconverged &= high - low > _NARROWEST_BRACKET * current
            if not unconverged.any():
                break
            current = np.where(np.abs(step) < (high - low) / 2, current - step, (low + high) / 2)
            if not unconverged.all():
                stack, rows = stack.take(unconverged), rows[unconverged]
                current, low, high = current[unconverged], low[unconverged], high[unconverged]
        return solution[0], np.maximum(solution[1], 0.0)

    def _estimated_maximum_power_current(self) -> Array:
        """Return a starting value for Newton's method. It affects the speed, not the result.

        At maximum power, V / J equals the sum of the diodes' differential resistances.
        """
        voltage = 0.88 * self.thermal_voltage * np.log1p(self.photocurrent / self.saturation)
        shunted = voltage / np.array(self.shunt_resistance)[:, None]
        available = np.maximum(self.photocurrent - shunted, self.photocurrent / 2)
        least = available.min(axis=0)
        lone_diode_current = self.thermal_voltage * least / (voltage.sum(axis=0) + 1e-30) + 1e-30
        # A subcell with surplus current has a low differential resistance, so it counts less.
        diode_current = lone_diode_current**2 / (lone_diode_current + available - least)
        return np.maximum(least - diode_current.sum(axis=0), least / 2)

    def maximum_power(self) -> Array:
        """Return each row's maximum power in W/cm2."""
        current, voltage = self.maximum_power_point()
        return current * voltage

    def subcells(self) -> list["SeriesCircuit"]:
        """Return each subcell alone, without coupling. They share the series resistance equally."""
        resistance = self.series_resistance / len(self.shunt_resistance)
        diodes = self.photocurrent, self.saturation, self.thermal_voltage
        return [
            SeriesCircuit(
                photocurrent[None], saturation[None], thermal[None], (shunt,), resistance, 0.0
            )
            for photocurrent, saturation, thermal, shunt in zip(
                *diodes, self.shunt_resistance, strict=True
            )
        ]

    def separate_powers(self) -> Array:
        """Return each subcell's maximum power in W/cm2 when it has its own terminals."""
        powers, coupled_current = [], np.zeros(self.photocurrent.shape[1])
        for subcell, shunt in zip(self.subcells(), self.shunt_resistance, strict=True):
            photocurrent = subcell.photocurrent[0] + coupled_current
            lit = replace(subcell, photocurrent=photocurrent[None])
            current, voltage = lit.maximum_power_point()
            powers.append(current * voltage)
            shunt_current = (voltage + current * subcell.series_resistance) / shunt
            coupled_current = self.coupling * np.maximum(
                photocurrent - current - shunt_current, 0.0
            )
        return np.array(powers)

    def fill_factor(self) -> float:
        """Return the fill factor. The circuit must have exactly one row."""

        def voltage_at(current: float) -> float:
            return self.voltage(np.array([current]))[0].item()

        short_circuit = brentq(voltage_at, 0.0, 1.01 * self.photocurrent.sum(), xtol=1e-14)
        return self.maximum_power().item() / (short_circuit * voltage_at(0.0))
