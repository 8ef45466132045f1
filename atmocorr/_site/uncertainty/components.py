"""The 95 % interval of an annual gain. `COMPONENTS` lists every uncertainty component."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from atmocorr._conditions.columns import WATER, Array, column
from atmocorr._conditions.site_data import Kind
from atmocorr._devices.device import Device
from atmocorr._devices.photocurrents import error_fraction_with_reference_cell
from atmocorr._devices.power import BASES, POWER
from atmocorr._devices.rating import circuit_of
from atmocorr._site.geometry.bifacial import isotropic_sky_error
from atmocorr._site.timeline import Timeline
from atmocorr._site.uncertainty.ground import ground_uncertainty
from atmocorr._site.uncertainty.sampling import sampling_margin
from atmocorr._site.uncertainty.sensitivity import SensitivityAnalysis

_COVERAGE_FACTOR = 1.96  # From a standard uncertainty to the half-width of a 95 % interval.
# A time step is cloudy if its DNI is below this fraction of the clear-sky DNI.
_CLOUDY_DNI_RATIO = 0.9
# Half-widths of 95 % intervals, as multipliers. The first applies to one subcell's current. The
# second applies to the loss in the shunt and series resistances. It changes a tandem's fill factor
# by about 0.02.
_CURRENT_RATIO_FACTOR = 1.03
_RESISTIVE_LOSS_FACTOR = 1.5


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
    "unknown": SourceError(0.06, 0.25, 0.30, 0.30),
}


@dataclass(frozen=True, eq=False)
class Estimate:
    """The input of every uncertainty component: one device's spectral factors, on one basis."""

    sensitivity: SensitivityAnalysis  # Runs the model again with changed inputs.
    position: int  # The index of the device in `sensitivity.devices`.
    basis: str
    timeline: Timeline  # The time steps, with the weights of this basis.
    sf: Array  # The spectral factor of each time step.
    has_daily_data: bool  # False if the atmosphere is known only as monthly means.
    # The sampling uncertainty of a station's record that is used as a climatology.
    climatology_margin: float

    @property
    def device(self) -> Device:
        return self.sensitivity.devices[self.position]

    @property
    def row(self) -> int:
        """The row of this basis in the arrays of the sensitivity analysis."""
        return BASES.index(self.basis)


@dataclass(frozen=True)
class Component:
    """An uncertainty component.

    ``margin`` returns the half-width of its 95 % interval in units of SF. It returns NaN if the
    size is unknown, and None if the component does not apply.
    """

    title: str
    margin: Callable[[Estimate], float | None]
    always_applies: bool = False


def _sampling_margin(estimate: Estimate) -> float:
    margin = sampling_margin(estimate.timeline, estimate.sf, daily=estimate.has_daily_data)
    if margin is None:
        return math.nan
    return math.hypot(margin, estimate.climatology_margin) if margin else 0.0


def atmosphere_margin(estimate: Estimate) -> float:
    """Return the effect of errors in the AOD, the Angstrom exponent and the precipitable water."""
    shifts = estimate.sensitivity.shared(_atmosphere_shifts)[:, estimate.row, estimate.position]
    return _COVERAGE_FACTOR * float(np.linalg.norm(shifts))


def _atmosphere_shifts(sensitivity: SensitivityAnalysis) -> Array:
    """Return the change in SF for one standard error of each input: (inputs x bases x devices)."""

    def error(name: str, field: str) -> Array:
        choice = sensitivity.timeline.origins[name]
        sizes = np.array([getattr(SOURCE_ERRORS[origin.kind], field) for origin in choice.origins])
        return sizes[choice.which[sensitivity.steps]]

    aod, alpha, water = (
        column(sensitivity.conditions, name) for name in ("aod500", "alpha", WATER)
    )
    higher_aod = aod + error("aod500", "aod") + aod * error("aod500", "aod_share")
    # The AOD in the infrared changes in proportion to the AOD at 500 nm.
    infrared = sensitivity.conditions.filter(["aod1640"]).mul(
        higher_aod / np.maximum(aod, 0.01), axis=0
    )
    shifts = [
        sensitivity.shift(aod500=higher_aod, **infrared),
        sensitivity.shift(precipitable_water=water * (1 + error(WATER, "water_share"))),
    ]
    if (alpha_error := error("alpha", "alpha")).any():
        curvature = column(sensitivity.conditions, "alpha_curvature")
        shifts.append(sensitivity.shift(alpha=alpha - alpha_error, alpha_curvature=curvature))
    return np.array(shifts)


def _ground_margin(estimate: Estimate) -> float | None:
    """Return the effect of the unknown ground type. Its whole range is the 95 % interval."""
    spread = estimate.sensitivity.shared(ground_uncertainty)
    return None if spread is None else float(spread[estimate.row, estimate.position])


def _model_margin(estimate: Estimate) -> float:
    """Return the model uncertainty. Clear-sky and cloudy-sky errors are weighted by energy."""
    timeline, model, device = (
        estimate.sensitivity.timeline,
        estimate.sensitivity.model,
        estimate.device,
    )
    error = model.error(timeline.plane, cloudy=False)
    if error is None or (timeline.mounting.rows and not model.capabilities.rear_face):
        return math.nan
    if timeline.sky == "measured" and model.clouds:
        if (cloudy_error := model.error(timeline.plane, cloudy=True)) is None:
            return math.nan
        cloudy = column(timeline.conditions, "dni") < _CLOUDY_DNI_RATIO * timeline.clear_dni
        error += timeline.share(cloudy) * (cloudy_error - error)
    if model.capabilities.engine:
        error *= error_fraction_with_reference_cell(device, timeline.plane)
    isotropic_sky = isotropic_sky_error(model, timeline.conditions, timeline.weight, device)
    return _COVERAGE_FACTOR * error + isotropic_sky


def _current_ratio_margin(estimate: Estimate) -> float | None:
    """Return the effect of an error in one subcell's current relative to the others."""
    sensitivity, device = estimate.sensitivity, estimate.device
    if not device.is_series_stack:
        return None
    if not (factors := sensitivity.factors[estimate.position]).subcells:
        return math.nan
    means = [
        sensitivity.means(estimate.position, factors.with_currents(change**subcell))
        # A change of the bottom subcell is equivalent to a change of the others.
        for subcell in np.eye(len(device.subcells))[:-1]
        for change in (_CURRENT_RATIO_FACTOR, 1 / _CURRENT_RATIO_FACTOR)
    ]
    return _largest_change(estimate, means)


def _fill_factor_margin(estimate: Estimate) -> float | None:
    """Return the effect of an error in the shunt and series resistances. It changes power only."""
    sensitivity, device = estimate.sensitivity, estimate.device
    if not device.is_series_stack:
        return None
    if estimate.basis != POWER:
        return 0.0
    if not (factors := sensitivity.factors[estimate.position]).subcells:
        return math.nan
    means = [
        sensitivity.means(estimate.position, factors, circuit_of(device).with_losses(change))
        for change in (_RESISTIVE_LOSS_FACTOR, 1 / _RESISTIVE_LOSS_FACTOR)
    ]
    return _largest_change(estimate, means)


def _largest_change(estimate: Estimate, means: list[Array]) -> float:
    changes = np.array(means) - estimate.sensitivity.baseline_sf[:, estimate.position]
    return float(np.abs(changes[:, estimate.row]).max())


# The keys are those of ``parts_percent`` in the JSON. The terminal and the report show the titles.
COMPONENTS: dict[str, Component] = {
    "sampling": Component("limited days and years of data", _sampling_margin, always_applies=True),
    "photometer": Component("AOD and precipitable water", atmosphere_margin, always_applies=True),
    "ground": Component("ground reflectance spectrum", _ground_margin),
    "model": Component("model error", _model_margin, always_applies=True),
    "current_ratio": Component("subcell current ratio", _current_ratio_margin),
    "fill_factor": Component("fill factor", _fill_factor_margin),
}


@dataclass(frozen=True)
class Interval:
    """Each component's 95 % half-width in units of SF. A component of unknown size is None."""

    parts: dict[str, float | None]
    left_out: tuple[str, ...]

    @property
    def margin(self) -> float:
        """The root sum of squares of the components."""
        return math.hypot(*(part for part in self.parts.values() if part is not None))

    @property
    def is_complete(self) -> bool:
        """False if a component that applies is unknown, so that the interval is too narrow."""
        required = {key for key, component in COMPONENTS.items() if component.always_applies}
        return required <= self.parts.keys() and None not in self.parts.values()


def annual_interval(estimate: Estimate, years: int) -> Interval:
    """Return the interval of the long-term annual SF.

    The errors of the inputs and of the model are the same in every time step. No error is assumed
    to average out.
    """
    parts = {
        key: None if math.isnan(margin) else margin
        for key, component in COMPONENTS.items()
        if (margin := component.margin(estimate)) is not None
    }
    return Interval(parts, _excluded_error_sources(estimate, parts, years))


def _excluded_error_sources(
    estimate: Estimate, parts: Mapping[str, float | None], years: int
) -> tuple[str, ...]:
    """Return the sources of error that the interval does not include."""
    timeline, model = estimate.timeline, estimate.sensitivity.model
    omissions = {
        "the effect of clouds (the result is for clear skies)": timeline.sky == "clear",
        "the effect of clouds on the spectrum, which the model ignores": (
            timeline.sky == "measured" and not model.clouds
        ),
        "errors in the weather file's irradiance": timeline.sky == "measured",
        "sampling error, because the data are too few to estimate it": parts["sampling"] is None,
        "year-to-year variability, which needs at least two years of data": years < 2,
        "the model error, which is unknown for this device": parts["model"] is None,
        "the effect of AOD or precipitable water where the model has no input for it": not (
            {"aod500", "precipitable_water"} <= set(model.inputs)
        ),
        "the rear face's own spectral response, and shading by the mounting structure": (
            timeline.mounting.rows is not None
        ),
        "errors in the reference cell's calibration and spectral response": (
            estimate.device.sensor is not None
        ),
        "the circumsolar irradiance that a concentrator accepts": timeline.plane.beam_only,
        "reflection losses at the module's glass": not timeline.plane.beam_only,
        "differences between the real and the simulated atmosphere (extraterrestrial spectrum, "
        "aerosol type, ice clouds, gas profiles, NO2)": True,
        "differences between the real module's spectral response and the one used here": True,
        "the difference between the gains in short-circuit current and in maximum power": (
            estimate.basis != POWER
        ),
    }
    return tuple(text for text, applies in omissions.items() if applies)
