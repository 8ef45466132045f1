"""How a site's gain moves when its sky is changed, the energy weights staying as they are."""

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
from atmocorr._devices.power import gives_power, power_of
from atmocorr._models.protocol import Model
from atmocorr._site.averages import ratio, weighted
from atmocorr._site.timeline import Timeline

# Differences between two skies on the same steps settle long before the gain itself does.
_STEPS = {"clear": 1536, "measured": 2048}
_LIKENESS = ("airmass_relative", "aod500", WATER)
_GROUPS = 10

_Result = TypeVar("_Result")


@dataclass(frozen=True, eq=False)
class Trial:
    """Enough of a site's steps to try other skies on. The devices share every simulated sky."""

    timeline: Timeline
    model: Model
    devices: Sequence[Device]
    _results: dict[object, Any] = field(default_factory=dict, init=False, repr=False)

    def shared(self, calculation: Callable[["Trial"], _Result]) -> _Result:
        """Return the result of a calculation for all devices. It runs on the first call only."""
        if calculation not in self._results:
            self._results[calculation] = calculation(self)
        return self._results[calculation]

    @cached_property
    def _sample(self) -> tuple[Integers, Array]:
        """Steps at even intervals of the energy, sorted by their skies, and their weights."""
        timeline = self.timeline
        lit = np.flatnonzero(timeline.weight > 0)
        weight, count = timeline.weight[lit], _STEPS[timeline.sky]
        if len(lit) <= count:
            return lit, weight
        airmass, aod, water = (column(timeline.conditions, name)[lit] for name in _LIKENESS)
        traits = [airmass, aod]
        if timeline.sky == "measured":
            traits.insert(0, column(timeline.conditions, "dni")[lit])
        group = np.zeros(len(lit))
        for trait in traits:
            edges = np.quantile(trait[:: len(lit) // count], np.arange(1, _GROUPS) / _GROUPS)
            group = _GROUPS * group + np.searchsorted(edges, trait)
        order = np.argsort(group + np.nan_to_num(water / (1 + water)), kind="stable")
        # A low sun has little of the energy, but the largest differences.
        favour = np.minimum(airmass, 10.0)
        energy = np.cumsum((weight * favour)[order])
        picks = np.searchsorted(energy, (np.arange(count) + 0.5) / count * energy[-1])
        chosen, times = np.unique(order[picks], return_counts=True)
        return lit[chosen], times / favour[chosen]

    @property
    def steps(self) -> Integers:
        return self._sample[0]

    @cached_property
    def conditions(self) -> pd.DataFrame:
        return self.timeline.conditions.iloc[self.steps]

    @cached_property
    def factors(self) -> list[Factors]:
        """Each device's factors under the site's own sky."""
        return self._evaluated(self.conditions)

    @cached_property
    def actual(self) -> Array:
        """Each device's SF under the site's own sky, as (`BASES` x devices)."""
        return np.transpose([self.means(*each) for each in enumerate(self.factors)])

    def mean_sf(self, conditions: pd.DataFrame) -> Array:
        """Return each device's SF, as its model gives it, under a changed copy of `conditions`."""
        return np.array([_mean(each.sf, self._weight) for each in self._evaluated(conditions)])

    def shift(self, **columns: object) -> Array:
        """Return how far `actual` moves with other values in some columns."""
        return self.change(self.conditions.assign(**columns))

    def change(self, conditions: pd.DataFrame) -> Array:
        """Return how far `actual` moves under a changed copy of `conditions`."""
        factors = self._evaluated(conditions)
        return np.transpose([self.means(*each) for each in enumerate(factors)]) - self.actual

    def means(self, place: int, factors: Factors, circuit: Circuit | None = None) -> Array:
        """Return one device's SF in current and in power, which is NaN if the factors give none."""
        device, in_power = self.devices[place], np.nan
        if gives_power(factors, device):
            light = self.timeline.irradiance[self.steps]
            power = power_of(factors, device, self.timeline.plane, light, circuit)
            in_power = _mean(power.sf, self._weight * power.reference_efficiency)
        return np.array([_mean(factors.sf, self._weight), in_power])

    def _evaluated(self, conditions: pd.DataFrame) -> list[Factors]:
        return self.model.evaluate(conditions, self.devices, self.timeline.plane)

    @property
    def _weight(self) -> Array:
        return self._sample[1]


def _mean(values: Array, weight: Array) -> float:
    return float(ratio(*np.sum(weighted(values, weight), axis=1)))


def causes(trial: Trial) -> dict[str, Array]:
    """Return each device's gain from aerosol, water and clouds. The rest is the air mass's.

    They come from taking away the clouds, then setting the water and then the aerosol to the
    reference atmosphere's. A series device is not additive, so that order matters.
    """
    clear = trial.conditions.drop(columns=list(IRRADIANCE), errors="ignore")
    usual_water = clear.assign(precipitable_water=REFERENCE_WATER)
    usual_sky = usual_water.drop(columns=list(AEROSOL), errors="ignore")
    cloudy = trial.timeline.sky == "measured" and trial.model.clouds
    cloudless = trial.mean_sf(clear) if cloudy else trial.actual[0]
    dried = trial.mean_sf(usual_water)
    cleaned = trial.mean_sf(usual_sky.assign(aod500=REFERENCE_AOD500))
    return {
        "aerosol": dried - cleaned,
        "water": cloudless - dried,
        "clouds": trial.actual[0] - cloudless,
    }
