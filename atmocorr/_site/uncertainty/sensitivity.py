"""Calculate how a site's gain changes when its inputs change. The energy weights stay fixed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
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
from atmocorr._engines import load_engine
from atmocorr._models.protocol import Model
from atmocorr._models.simulated import SimulatedModel, simulate, uses_default_engine
from atmocorr._site.averages import ratio, weighted
from atmocorr._site.timeline import Timeline
from atmocorr._site.uncertainty.periods import YEAR, period_scales
from atmocorr._spectra.grounds import with_grey_ground

# A small sample is enough, because the difference between two runs on the same time steps converges
# much faster than the gain.
_SAMPLE_SIZES = {"clear": 512, "measured": 2048}
# The causes of a gain come from larger changes of the inputs, so they need more time steps.
_SAMPLE_SIZE_FOR_CAUSES = 1024
_SIMILARITY_COLUMNS = ("airmass_relative", "aod500", WATER)
_QUANTILE_BITS = 5
_ROWS_FOR_QUANTILES = 1024
_STC_IRRADIANCE = 1000.0  # W/m2
_MAX_OVERSAMPLING = 10.0
_MIN_MONTHLY_SHARE = 1 / 24  # A month with less of the energy is sampled as if it had this share.

_Result = TypeVar("_Result")


@dataclass(frozen=True, eq=False)
class SensitivityAnalysis:
    """A sample of a site's time steps, on which the model is run again with changed inputs.

    Each run of the model is shared by all the devices. Results are arrays of (`BASES` x devices x
    periods).
    """

    timeline: Timeline
    model: Model
    devices: Sequence[Device]
    with_power: bool = True  # False for sensors, which have no maximum power.
    sample_size: int | None = None  # The default depends on the sky.
    # Each device's factors at all time steps. If they are given, the baseline needs no model run.
    known_factors: Sequence[Factors] = ()
    _results: dict[object, Any] = field(default_factory=dict, init=False, repr=False)

    def shared(self, calculation: Callable[["SensitivityAnalysis"], _Result]) -> _Result:
        """Return the result of a calculation for all devices. It runs on the first call only."""
        if calculation not in self._results:
            self._results[calculation] = calculation(self)
        return self._results[calculation]

    @cached_property
    def _sample(self) -> tuple[Integers, Array]:
        """The indices and weights of the sample, stratified by irradiance and atmosphere."""
        timeline = self.timeline
        illuminated = np.flatnonzero(timeline.weight > 0)
        weight, count = (
            timeline.weight[illuminated],
            self.sample_size or _SAMPLE_SIZES[timeline.sky],
        )
        if len(illuminated) <= count:
            return illuminated, weight
        names = (*(["dni"] if timeline.sky == "measured" else []), *_SIMILARITY_COLUMNS)
        features = {name: column(timeline.conditions, name)[illuminated] for name in names}
        # The irradiance separates the time steps in which the sun is behind the plane.
        airmass, irradiance = features["airmass_relative"], timeline.irradiance[illuminated]
        order = _order_by_similarity([irradiance, *features.values()])
        # Time steps with low sun or low irradiance have little energy, but the largest spectral
        # changes. They are therefore sampled more often.
        inverse_irradiance = _STC_IRRADIANCE / np.maximum(irradiance, 1.0)
        oversampling = np.minimum(np.maximum(airmass, inverse_irradiance), _MAX_OVERSAMPLING)
        month = timeline.month[illuminated]
        monthly_share = np.bincount(month, weight)[month] / weight.sum()
        oversampling *= np.maximum(_MIN_MONTHLY_SHARE / monthly_share, 1.0)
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
        if self.known_factors:
            return [factors.take(self.steps) for factors in self.known_factors]
        return self._evaluate_model(self.conditions)

    @cached_property
    def baseline_sf(self) -> Array:
        """Each device's mean SF with unchanged inputs."""
        return self._all_means(self.factors)

    def mean_sf(self, conditions: pd.DataFrame) -> Array:
        """Return each device's annual SF on the model's own basis, for changed `conditions`."""
        all_factors = self._evaluate_model(conditions)
        return np.array([self.period_means(factors.sf)[YEAR] for factors in all_factors])

    def shift(self, **columns: object) -> Array:
        """Return the change from `baseline_sf` when some columns are given other values."""
        return self.change(self.conditions.assign(**columns))

    def change(self, conditions: pd.DataFrame) -> Array:
        """Return the change from `baseline_sf` for a changed copy of `conditions`."""
        return self._all_means(self._evaluate_model(conditions)) - self.baseline_sf

    def means(self, device: Device, factors: Factors, circuit: Circuit | None = None) -> Array:
        """Return one device's mean SF as (`BASES` x periods). Power is NaN if unavailable."""
        in_current = self.period_means(factors.sf)
        if not (self.with_power and can_calculate_power(factors, device)):
            return np.array([in_current, np.full_like(in_current, np.nan)])
        irradiance = self.timeline.irradiance[self.steps]
        power = calculate_power(factors, device, self.timeline.plane, irradiance, circuit)
        return np.array([in_current, self.period_means(power.sf, power.reference_efficiency)])

    def means_of(self, devices: Sequence[Device]) -> list[Array]:
        """Return the `means` of other devices, with unchanged inputs."""
        all_factors = self._evaluate_model(self.conditions, devices)
        return list(map(self.means, devices, all_factors))

    def _all_means(self, all_factors: Sequence[Factors]) -> Array:
        return np.stack(list(map(self.means, self.devices, all_factors)), axis=1)

    def _evaluate_model(
        self, conditions: pd.DataFrame, devices: Sequence[Device] | None = None
    ) -> list[Factors]:
        devices, plane = self.devices if devices is None else devices, self.timeline.plane
        if engine := self.model.capabilities.engine:
            # The engine's range is not checked again, because the trials give no warnings.
            return simulate(engine, conditions, devices, plane).factors
        return self.model.evaluate(conditions, devices, plane)

    @cached_property
    def _weights(self) -> Array:
        """The weight of each sampled time step in each period, as (periods x steps)."""
        steps, annual_weight = self._sample
        scales = period_scales(self.timeline, self.timeline.month[steps])
        return annual_weight * scales / scales[YEAR]

    def period_means(self, values: Array, efficiency: Array | float = 1.0) -> Array:
        """Return each period's mean of values at the sampled time steps, weighted by energy."""
        output, energy = weighted(values, efficiency * np.ones_like(values))
        return ratio(self._weights @ output, self._weights @ energy)


def _order_by_similarity(features: Sequence[Array]) -> Integers:
    """Return an order in which neighbouring rows are similar in all features.

    This is a Z-order curve through the features' quantiles: it halves each feature in turn.
    """
    levels = np.arange(2**_QUANTILE_BITS)
    # Each level's bits are spread out, to leave room for the bits of the other features.
    spread = sum((levels >> bit & 1) << bit * len(features) for bit in range(_QUANTILE_BITS))
    keys = np.zeros(len(features[0]), dtype=np.int64)
    for feature in map(np.nan_to_num, features):
        ordered = np.sort(feature[:: len(feature) // _ROWS_FOR_QUANTILES + 1])
        edges = ordered[levels[1:] * len(ordered) // len(levels)]
        keys = 2 * keys + np.take(spread, np.searchsorted(edges, feature))
    return np.argsort(keys, kind="stable")


def with_default_engine(sensitivity: SensitivityAnalysis) -> SensitivityAnalysis:
    """Return the analysis with the built-in engine, for inputs that other models do not take."""
    if uses_default_engine(sensitivity.model):
        # `shared` would make a reference cycle, which keeps a finished site's time steps in memory.
        return sensitivity
    return sensitivity.shared(_default_engine_copy)


def _default_engine_copy(sensitivity: SensitivityAnalysis) -> SensitivityAnalysis:
    timeline = sensitivity.timeline
    grounds = timeline.installation.grounds
    conditions = grounds.apply_to_site(timeline.conditions, timeline.plane, timeline.site)
    timeline = replace(timeline, conditions=conditions)
    return replace(
        sensitivity, timeline=timeline, model=SimulatedModel(load_engine()), known_factors=()
    )


def causes(sensitivity: SensitivityAnalysis) -> dict[str, Array]:
    """Return the part of each device's gain that is due to aerosol, water, clouds and the ground.

    First the ground is made grey, with the default albedo. Next the clouds are removed. Then the
    precipitable water, and finally the AOD, are set to their reference values. The order matters,
    because the effects are not additive. The remaining gain is due to air mass.
    """
    timeline = sensitivity.timeline
    if _SAMPLE_SIZES[timeline.sky] < _SAMPLE_SIZE_FOR_CAUSES:
        sensitivity = replace(sensitivity, sample_size=_SAMPLE_SIZE_FOR_CAUSES, with_power=False)
    actual = sensitivity.baseline_sf[0, :, YEAR]
    grey = with_grey_ground(sensitivity.conditions).drop(columns="albedo", errors="ignore")
    clear = grey.drop(columns=list(IRRADIANCE), errors="ignore")
    with_reference_water = clear.assign(precipitable_water=REFERENCE_WATER)
    without_aerosol = with_reference_water.drop(columns=list(AEROSOL), errors="ignore")
    sf_grey = actual if timeline.plane.beam_only else sensitivity.mean_sf(grey)
    cloudy = timeline.sky == "measured" and sensitivity.model.clouds
    sf_clear = sensitivity.mean_sf(clear) if cloudy else sf_grey
    sf_reference_water = sensitivity.mean_sf(with_reference_water)
    sf_reference_atmosphere = sensitivity.mean_sf(without_aerosol.assign(aod500=REFERENCE_AOD500))
    return {
        "aerosol": sf_reference_water - sf_reference_atmosphere,
        "water": sf_clear - sf_reference_water,
        "clouds": sf_grey - sf_clear,
        "ground": actual - sf_grey,
    }
