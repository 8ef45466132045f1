"""Calculate how a site's gain changes when its inputs change. The energy weights stay fixed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from atmocorr._conditions.calendar import Integers
from atmocorr._conditions.columns import (
    AEROSOL,
    IRRADIANCE,
    REFERENCE_AOD500,
    REFERENCE_WATER,
    WATER,
    Array,
    column,
)
from atmocorr._devices.circuit import Circuit
from atmocorr._devices.device import Device
from atmocorr._devices.factors import Factors
from atmocorr._devices.power import calculate_power, can_calculate_power
from atmocorr._models.protocol import Model
from atmocorr._site.averages import ratio, weighted
from atmocorr._site.timeline import Timeline

# A small sample is enough, because the difference between two runs on the same time steps converges
# much faster than the gain.
_SAMPLE_SIZES = {"clear": 1536, "measured": 2048}
_SIMILARITY_COLUMNS = ("airmass_relative", "aod500", WATER)
_QUANTILE_BINS = 10

_Result = TypeVar("_Result")


@dataclass(frozen=True, eq=False)
class SensitivityAnalysis:
    """A sample of a site's time steps, on which the model is run again with changed inputs.

    Each run of the model is shared by all the devices.
    """

    timeline: Timeline
    model: Model
    devices: Sequence[Device]
    _results: dict[object, Any] = field(default_factory=dict, init=False, repr=False)

    def shared(self, calculation: Callable[["SensitivityAnalysis"], _Result]) -> _Result:
        """Return the result of a calculation for all devices. It runs on the first call only."""
        if calculation not in self._results:
            self._results[calculation] = calculation(self)
        return self._results[calculation]

    @cached_property
    def _sample(self) -> tuple[Integers, Array]:
        """The indices and weights of a sample of time steps, stratified by DNI and atmosphere."""
        timeline = self.timeline
        illuminated = np.flatnonzero(timeline.weight > 0)
        weight, count = timeline.weight[illuminated], _SAMPLE_SIZES[timeline.sky]
        if len(illuminated) <= count:
            return illuminated, weight
        airmass, aod, water = (
            column(timeline.conditions, name)[illuminated] for name in _SIMILARITY_COLUMNS
        )
        features = [airmass, aod]
        if timeline.sky == "measured":
            features.insert(0, column(timeline.conditions, "dni")[illuminated])
        group = np.zeros(len(illuminated))
        for feature in features:
            edges = np.quantile(
                feature[:: len(illuminated) // count], np.arange(1, _QUANTILE_BINS) / _QUANTILE_BINS
            )
            group = _QUANTILE_BINS * group + np.searchsorted(edges, feature)
        order = np.argsort(group + np.nan_to_num(water / (1 + water)), kind="stable")
        # Oversample low sun. It has little of the energy, but the largest spectral changes.
        oversampling = np.minimum(airmass, 10.0)
        energy = np.cumsum((weight * oversampling)[order])
        picks = np.searchsorted(energy, (np.arange(count) + 0.5) / count * energy[-1])
        chosen, repeats = np.unique(order[picks], return_counts=True)
        return illuminated[chosen], repeats / oversampling[chosen]

    @property
    def steps(self) -> Integers:
        return self._sample[0]

    @cached_property
    def conditions(self) -> pd.DataFrame:
        return self.timeline.conditions.iloc[self.steps]

    @cached_property
    def factors(self) -> list[Factors]:
        """Each device's spectral factors with unchanged inputs."""
        return self._evaluate_model(self.conditions)

    @cached_property
    def baseline_sf(self) -> Array:
        """Each device's mean SF with unchanged inputs, as an array of (`BASES` x devices)."""
        return np.transpose([self.means(*item) for item in enumerate(self.factors)])

    def mean_sf(self, conditions: pd.DataFrame) -> Array:
        """Return each device's mean SF on the model's own basis, for changed `conditions`."""
        return np.array(
            [
                _weighted_mean(factors.sf, self._weight)
                for factors in self._evaluate_model(conditions)
            ]
        )

    def shift(self, **columns: object) -> Array:
        """Return the change from `baseline_sf` when some columns are given other values."""
        return self.change(self.conditions.assign(**columns))

    def change(self, conditions: pd.DataFrame) -> Array:
        """Return the change from `baseline_sf` for a changed copy of `conditions`."""
        factors = self._evaluate_model(conditions)
        return np.transpose([self.means(*item) for item in enumerate(factors)]) - self.baseline_sf

    def means(self, position: int, factors: Factors, circuit: Circuit | None = None) -> Array:
        """Return one device's mean SF for current and for power. Power is NaN if unavailable."""
        device, in_power = self.devices[position], np.nan
        if can_calculate_power(factors, device):
            irradiance = self.timeline.irradiance[self.steps]
            power = calculate_power(factors, device, self.timeline.plane, irradiance, circuit)
            in_power = _weighted_mean(power.sf, self._weight * power.reference_efficiency)
        return np.array([_weighted_mean(factors.sf, self._weight), in_power])

    def _evaluate_model(self, conditions: pd.DataFrame) -> list[Factors]:
        return self.model.evaluate(conditions, self.devices, self.timeline.plane)

    @property
    def _weight(self) -> Array:
        return self._sample[1]


def _weighted_mean(values: Array, weight: Array) -> float:
    return float(ratio(*np.sum(weighted(values, weight), axis=1)))


def causes(sensitivity: SensitivityAnalysis) -> dict[str, Array]:
    """Return the part of each device's gain that is due to aerosol, water vapour and clouds.

    First the clouds are removed. Then the precipitable water, and finally the AOD, are set to their
    reference values. The order matters, because the effects are not additive in a series-connected
    cell. The remaining gain is due to air mass.
    """
    clear = sensitivity.conditions.drop(columns=list(IRRADIANCE), errors="ignore")
    with_reference_water = clear.assign(precipitable_water=REFERENCE_WATER)
    without_aerosol = with_reference_water.drop(columns=list(AEROSOL), errors="ignore")
    cloudy = sensitivity.timeline.sky == "measured" and sensitivity.model.clouds
    sf_clear = sensitivity.mean_sf(clear) if cloudy else sensitivity.baseline_sf[0]
    sf_reference_water = sensitivity.mean_sf(with_reference_water)
    sf_reference_atmosphere = sensitivity.mean_sf(without_aerosol.assign(aod500=REFERENCE_AOD500))
    return {
        "aerosol": sf_reference_water - sf_reference_atmosphere,
        "water": sf_clear - sf_reference_water,
        "clouds": sensitivity.baseline_sf[0] - sf_clear,
    }
