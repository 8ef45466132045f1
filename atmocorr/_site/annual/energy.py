"""A device's electrical energy at a site, and the steps from its rated to its mean efficiency."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.interpolate import CubicSpline

from atmocorr._conditions.columns import Array
from atmocorr._devices.circuit import Circuit
from atmocorr._devices.device import RATED_TEMPERATURE, Device
from atmocorr._devices.factors import Factors
from atmocorr._devices.power import Power, calculate_power
from atmocorr._devices.rating import circuit_of
from atmocorr._devices.temperature import at_temperature
from atmocorr._site.averages import average, monthly_energy
from atmocorr._site.timeline import Timeline
from atmocorr.indices._power import has_absolute_response

# In W/m2. Flat plates (IEC 61215) and concentrators (IEC 62670-1) are both rated at this value.
RATED_IRRADIANCE = 1000.0
# The display name of each key of `Energy.effects`, in the order in which they are applied.
EFFECT_NAMES = {
    "optics": "optics",
    "low_light": "low light",
    "temperature": "temperature",
    "spectrum": "spectrum",
}
_IRRADIANCE_NODES = RATED_IRRADIANCE * np.logspace(-6, 0.5, 66)  # W/m2


@dataclass(frozen=True, eq=False)
class Energy:
    """The DC energy of the cells in kWh/m2, and their efficiencies as fractions."""

    annual: float | None  # None if the data cover too few months.
    monthly: Array  # Twelve complete months. A month without data is NaN.
    cell_efficiency: float  # At rated conditions, without optics.
    module_efficiency: float  # At rated conditions, with optics. It defines the kWp.
    mean_efficiency: float  # Energy divided by irradiation.
    # Factors whose product is `mean_efficiency` / `cell_efficiency`.
    effects: Mapping[str, float]
    # False if the response is on a relative scale. Energies and efficiencies then share that scale.
    is_absolute: bool

    @property
    def rated_power(self) -> float:
        """The rated power in kWp/m2. Energy divided by it is the specific yield in kWh/kWp."""
        return self.module_efficiency * RATED_IRRADIANCE / 1000


def site_energy(timeline: Timeline, device: Device, factors: Factors, power: Power) -> Energy:
    """Return the energy from each time step's efficiency, which ``power`` gives for ``factors``."""
    plane, cool = timeline.plane, at_temperature(device, RATED_TEMPERATURE)
    circuit = circuit_of(cool)
    has_result = np.isfinite(power.efficiency)

    def mean(efficiency: Array) -> float:
        return average(timeline, np.where(has_result, efficiency, np.nan)).overall

    log_irradiance = np.log(timeline.irradiance.clip(_IRRADIANCE_NODES[0]))
    cool_curve = _efficiency_curve(cool, plane, circuit)
    cell = module = float(cool_curve(np.log(RATED_IRRADIANCE)))
    if device.optics is not None:
        bare_curve = _efficiency_curve(cool, plane, circuit, with_optics=False)
        cell = float(bare_curve(np.log(RATED_IRRADIANCE)))
    warm = in_low_light = mean(cool_curve(log_irradiance))
    if factors.temperature is not None:
        warm = mean(power.reference_efficiency)
    elif device.temperature != RATED_TEMPERATURE:
        warm = mean(_efficiency_curve(device, plane, circuit)(log_irradiance))
    actual = average(timeline, power.efficiency)
    chain = np.array([cell, module, in_low_light, warm, actual.overall])
    return Energy(
        annual=None if actual.annual is None else actual.annual * timeline.weight.sum() / 1000,
        monthly=actual.monthly * monthly_energy(timeline),
        cell_efficiency=cell,
        module_efficiency=module,
        mean_efficiency=actual.overall,
        effects=dict(zip(EFFECT_NAMES, (chain[1:] / chain[:-1]).tolist(), strict=True)),
        is_absolute=has_absolute_response(device),
    )


@lru_cache(maxsize=32)  # A run of many sites uses the same devices at each site.
def _efficiency_curve(
    device: Device, plane: str, circuit: Circuit, *, with_optics: bool = True
) -> CubicSpline:
    """Return the efficiency under the reference spectrum, as a function of ln(irradiance)."""
    device = device if with_optics else replace(device, optics=None)
    ones = np.ones((len(_IRRADIANCE_NODES), len(device.subcells)))
    factors = Factors(device.subcells, ones, device.connection(plane))
    power = calculate_power(factors, device, plane, _IRRADIANCE_NODES, circuit)
    return CubicSpline(np.log(_IRRADIANCE_NODES), power.reference_efficiency)
