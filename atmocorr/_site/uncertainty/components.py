"""The uncertainty components. `COMPONENTS` lists all of them, for every kind of interval."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from atmocorr._conditions.columns import WATER, Array, column
from atmocorr._conditions.site_data import Kind
from atmocorr._devices.circuit import Circuit
from atmocorr._devices.factors import Factors
from atmocorr._devices.photocurrents import error_fraction_with_reference_cell
from atmocorr._devices.power import POWER, calculate_power
from atmocorr._devices.rating import circuit_of
from atmocorr._site.atmosphere.best_source import CLIMATOLOGIES
from atmocorr._site.uncertainty.estimate import COVERAGE_FACTOR, Changes, Estimate
from atmocorr._site.uncertainty.ground import ground_changes
from atmocorr._site.uncertainty.model_error import model_changes
from atmocorr._site.uncertainty.periods import (
    OBSERVED,
    PERIOD_COUNT,
    YEAR,
    daily_error_fraction,
    period_means,
)
from atmocorr._site.uncertainty.response import response_changes
from atmocorr._site.uncertainty.sampling import daily_deviations, sampling_margins
from atmocorr._site.uncertainty.sensitivity import SensitivityAnalysis, with_default_engine
from atmocorr._spectra.suns import G173, TSIS_1, with_sun

# Half-widths of 95 % intervals, as multipliers. The first applies to one subcell's current. The
# second applies to the loss in the shunt and series resistances. It changes a tandem's fill factor
# by about 0.02.
_CURRENT_RATIO_FACTOR = 1.03
_RESISTIVE_LOSS_FACTOR = 1.5
# These sources give a mean atmosphere, and not that of each day. One day differs from the mean by
# about three times the source's standard uncertainty, and the difference lasts about three days.
_MEAN_SOURCES: tuple[Kind, ...] = (*CLIMATOLOGIES, "typed", "unknown")
_DAILY_ERROR_RATIO = 3.0
_PERSISTENCE_DAYS = 3.0
# The RMS error in SF from POA irradiance alone, over a year, a month and a day. These are a
# tandem's errors on NSRDB years (docs/plane-of-array.md). Those of CdTe are smaller.
_SPLIT_ERROR_YEAR, _SPLIT_ERROR_MONTH, _SPLIT_ERROR_DAY = 0.0009, 0.0016, 0.0024


@dataclass(frozen=True)
class SourceError:
    """The standard uncertainties of one kind of data source. Each is a constant bias."""

    aod: float
    aod_share: float  # A fraction of the AOD, added to `aod`.
    alpha: float
    water_share: float  # A fraction of the precipitable water.


# The manual gives the evidence for each row.
SOURCE_ERRORS: Mapping[Kind, SourceError] = {
    "measured": SourceError(0.01, 0.0, 0.0, 0.10),
    "reanalysis": SourceError(0.025, 0.10, 0.15, 0.10),
    "climatology": SourceError(0.01, 0.15, 0.10, 0.12),
    "typed": SourceError(0.025, 0.20, 0.15, 0.15),
    "estimate": SourceError(0.025, 0.20, 0.30, 0.15),
    "distant": SourceError(0.06, 0.25, 0.30, 0.30),
    "distant climatology": SourceError(0.06, 0.25, 0.30, 0.30),
    "rough estimate": SourceError(0.06, 0.25, 0.30, 0.30),
    "dry-climate estimate": SourceError(0.06, 0.25, 0.30, 1.0),
    "estimate from other days": SourceError(0.06, 0.25, 0.30, 0.30),
    "estimate from position": SourceError(0.06, 0.25, 0.30, 1.0),
    "unknown": SourceError(0.06, 0.25, 0.30, 0.30),
}


def combine(changes: Changes, _: Estimate) -> Array:
    """Return each period's root sum of squares of the errors. Each error's largest case counts."""
    largest: dict[str, Array] = {}
    for key, change in changes.items():
        name = key if isinstance(key, str) else key[0]
        size = np.linalg.norm(np.atleast_2d(change * np.ones(PERIOD_COUNT)), axis=0)
        largest[name] = np.maximum(largest.get(name, size), size)
    return np.linalg.norm([np.zeros(PERIOD_COUNT), *largest.values()], axis=0)


@dataclass(frozen=True)
class Component:
    """An uncertainty component.

    ``changes`` returns the signed effect of its errors on one device, or None if the component does
    not apply. ``margins`` turns the effects on one device, or on a ratio of two, into half-widths.
    """

    title: str
    changes: Callable[[Estimate], Changes | None]
    margins: Callable[[Changes, Estimate], Array] = combine
    always_applies: bool = False


def _sampling_changes(estimate: Estimate) -> Changes:
    """Return the deviation of each of the site's days, and of each day of its climatology.

    A climatology is smooth. Resampling the days of the weather file therefore cannot show that the
    climatology is based on few days.
    """
    days = daily_deviations(estimate.timeline, estimate.sf)
    if (climatology := estimate.sampling.climatology) is None:
        return {"days": days}
    station = climatology.timeline
    factors = estimate.sensitivity.shared(climatology.factors)[estimate.position]
    sf = factors.sf
    if estimate.basis == POWER:
        power = calculate_power(factors, estimate.device, station.plane, station.irradiance)
        sf = power.sf
        station = replace(station, efficiency=np.nan_to_num(power.reference_efficiency))
    return {"days": days, "climatology": daily_deviations(station, sf)}


def _sampling_margins(changes: Changes, estimate: Estimate) -> Array:
    timeline, sampling = estimate.timeline, estimate.sampling
    margins = sampling_margins(timeline, np.asarray(changes["days"]), daily=sampling.has_daily_data)
    if (climatology := sampling.climatology) is None:
        return margins
    of_record = sampling_margins(
        climatology.timeline, np.asarray(changes["climatology"]), daily=climatology.has_daily_data
    )
    of_record[OBSERVED] = of_record[YEAR]  # The observed days have the record's error too.
    uses_record = [timeline.origins[name].steps(*CLIMATOLOGIES) for name in ("aod500", WATER)]
    share = period_means(timeline, np.any(uses_record, axis=0).astype(float))
    return np.hypot(margins, np.where(share > 0, share * of_record, 0.0))


def atmosphere_changes(estimate: Estimate) -> Changes:
    """Return the effect of errors in the AOD, the Angstrom exponent and the precipitable water."""
    shifts = estimate.sensitivity.shared(_atmosphere_shifts)
    return {name: COVERAGE_FACTOR * estimate.select(shift) for name, shift in shifts.items()}


def _atmosphere_shifts(sensitivity: SensitivityAnalysis) -> dict[str, Array]:
    """Return the change in SF for one standard error of each input."""

    def error(name: str, field: str) -> Array:
        choice = sensitivity.timeline.origins[name]
        sizes = np.array([getattr(SOURCE_ERRORS[origin.kind], field) for origin in choice.origins])
        return sizes[choice.which[sensitivity.steps]]

    aod, alpha, water = (
        column(sensitivity.conditions, name) for name in ("aod500", "alpha", WATER)
    )
    aod_error = error("aod500", "aod") + aod * error("aod500", "aod_share")

    def aod_shift(shifted: Array) -> Array:
        # The AOD in the infrared changes in proportion to the AOD at 500 nm.
        if "aod1640" not in sensitivity.conditions:
            return sensitivity.shift(aod500=shifted)
        infrared = column(sensitivity.conditions, "aod1640") * shifted / np.maximum(aod, 0.01)
        return sensitivity.shift(aod500=shifted, aod1640=infrared)

    # With a given DNI, a lower AOD turns a clear sky into thin cloud, and a higher AOD does not.
    # The two directions therefore have unequal effects, and their root mean square is used.
    aod_shifts = [aod_shift(aod + aod_error), aod_shift(np.maximum(aod - aod_error, 0.0))]
    shifts = {
        "aod500": np.stack(aod_shifts, axis=-2) / math.sqrt(2),
        WATER: sensitivity.shift(precipitable_water=water * (1 + error(WATER, "water_share"))),
    }
    if (alpha_error := error("alpha", "alpha")).any():
        curvature = column(sensitivity.conditions, "alpha_curvature")
        shifts["alpha"] = sensitivity.shift(alpha=alpha - alpha_error, alpha_curvature=curvature)
    timeline = sensitivity.timeline
    for name, shift in shifts.items():
        from_mean = timeline.origins[name].steps(*_MEAN_SOURCES).astype(float)
        remaining = daily_error_fraction(timeline, from_mean)[OBSERVED] * _PERSISTENCE_DAYS**0.5
        shift[..., OBSERVED] *= math.hypot(1.0, _DAILY_ERROR_RATIO * min(remaining, 1.0))
    return shifts


def _ground_changes(estimate: Estimate) -> Changes | None:
    """Return the effect of the unknown ground type. Its whole range is the 95 % interval."""
    changes = estimate.sensitivity.shared(ground_changes)
    return {key: estimate.select(change) for key, change in changes.items()} or None


def _sun_changes(estimate: Estimate) -> Changes | None:
    """Return the error of a model that simulates the spectrum with an outdated sun.

    This bias is known but not corrected. It is counted as a standard uncertainty.
    """
    capabilities = estimate.sensitivity.model.capabilities
    sun = capabilities.sun(estimate.timeline.installation.sun)
    if sun == TSIS_1 or not (sun or capabilities.engine):
        return None
    return {"sun": COVERAGE_FACTOR * estimate.select(estimate.sensitivity.shared(_sun_shift))}


def _sun_shift(sensitivity: SensitivityAnalysis) -> Array:
    engine = with_default_engine(sensitivity)
    new, old = (engine.change(with_sun(engine.conditions, sun)) for sun in (TSIS_1, G173))
    return new - old


def _poa_split_changes(estimate: Estimate) -> Changes | None:
    """Return the error of estimating the beam and diffuse irradiance from POA irradiance."""
    timeline, device = estimate.timeline, estimate.device
    if not estimate.split_from_poa:
        return None
    bias = np.full(PERIOD_COUNT, _SPLIT_ERROR_MONTH)
    if timeline.has_year:
        bias[YEAR] = _SPLIT_ERROR_YEAR
    scatter = _SPLIT_ERROR_DAY * daily_error_fraction(timeline, np.ones(len(estimate.sf)))
    error = np.hypot(bias, scatter) * error_fraction_with_reference_cell(device, timeline.plane)
    return {f"POA split of {device.name}": COVERAGE_FACTOR * error}


def _current_ratio_changes(estimate: Estimate) -> Changes | None:
    """Return the effect of an error in one subcell's current relative to the others."""
    device, name = estimate.device, f"current ratio of {estimate.device.name}"
    if not device.is_series_stack:
        return None
    if not (factors := estimate.sensitivity.factors[estimate.position]).subcells:
        return {name: math.nan}
    count = len(device.subcells)
    # With two subcells, a change of the bottom one is equivalent to a change of the top one.
    varied = np.eye(count)[: 1 if count == 2 else count]
    return {
        (name, f"{subcell} x {scale}"): _change(estimate, factors.with_currents(scale**selected))
        for subcell, selected in zip(device.subcells, varied, strict=False)
        for scale in (_CURRENT_RATIO_FACTOR, 1 / _CURRENT_RATIO_FACTOR)
    }


def _fill_factor_changes(estimate: Estimate) -> Changes | None:
    """Return the effect of an error in the shunt and series resistances. It changes power only."""
    device, name = estimate.device, f"resistances of {estimate.device.name}"
    if not device.is_series_stack:
        return None
    if estimate.basis != POWER:
        return {name: 0.0}
    if not (factors := estimate.sensitivity.factors[estimate.position]).subcells:
        return {name: math.nan}
    return {
        (name, f"x {scale}"): _change(estimate, factors, circuit_of(device).with_losses(scale))
        for scale in (_RESISTIVE_LOSS_FACTOR, 1 / _RESISTIVE_LOSS_FACTOR)
    }


def _change(estimate: Estimate, factors: Factors, circuit: Circuit | None = None) -> Array:
    """Return the change in SF if the device had other subcell factors or another circuit."""
    sensitivity = estimate.sensitivity
    if estimate.basis == POWER:
        means = sensitivity.means(estimate.device, factors, circuit)[estimate.row]
    else:
        means = sensitivity.period_means(factors.sf)
    return means - estimate.select(sensitivity.baseline_sf)


RESPONSE = "response"  # This component is shown beside the interval, and is not part of it.
# The keys are those of ``parts_percent`` in the JSON. The terminal and the report show the titles.
COMPONENTS: dict[str, Component] = {
    "sampling": Component(
        "limited days and years of data", _sampling_changes, _sampling_margins, always_applies=True
    ),
    "photometer": Component("AOD and precipitable water", atmosphere_changes, always_applies=True),
    "ground": Component("ground reflectance spectrum", _ground_changes),
    "model": Component("model error", model_changes, always_applies=True),
    "sun": Component("outdated extraterrestrial spectrum", _sun_changes),
    "poa_split": Component("beam and diffuse irradiance from POA", _poa_split_changes),
    "current_ratio": Component("subcell current ratio", _current_ratio_changes),
    "fill_factor": Component("fill factor", _fill_factor_changes),
    RESPONSE: Component("unknown spectral response", response_changes),
}
