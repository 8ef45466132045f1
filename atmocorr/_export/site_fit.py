"""Fit a coefficient set to one site, and find its error as a yield program evaluates it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from atmocorr._conditions.columns import Array, column
from atmocorr._devices.power import POWER, on_basis, warn_current_not_power
from atmocorr._errors import replay_warnings, warn
from atmocorr._models.coefficient_set import CoefficientSet, Equation
from atmocorr._models.error_metrics import rmse
from atmocorr._models.fitting.fit import fit_form
from atmocorr._models.forms.catalogue import FORMS
from atmocorr._models.forms.terms import Values
from atmocorr._models.reference_cases import ReferenceCases
from atmocorr._site.annual.result import SiteResult
from atmocorr._site.averages import Averages, average
from atmocorr._spectra.grounds import with_grey_ground

# The value that a constrained polynomial takes at the horizon. It is so far below zero that it
# stays negative when the coefficients are rounded to four digits.
_VALUE_AT_HORIZON = -1000.0


def _absolute_airmass(conditions: pd.DataFrame, elevation: float) -> Array:
    return column(conditions, "airmass_absolute")


@dataclass(frozen=True)
class Evaluation:
    """How a yield program evaluates a model form: as one equation, with its own air mass."""

    # Returns the program's air mass, from the conditions and the site's elevation in metres.
    airmass: Callable[[pd.DataFrame, float], Array] = _absolute_airmass
    # The range to which the program clips each input. It does not limit the other inputs.
    limits: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    # Whether the program replaces a negative spectral factor with zero.
    clips_at_zero: bool = False
    # An unphysical air mass that some versions use at the horizon. They clip the result at zero.
    horizon_airmass: float | None = None
    # Time series that the program uses in place of the site's own columns, by column name.
    input_overrides: Mapping[str, pd.Series | None] = field(default_factory=dict)

    def program_conditions(self, conditions: pd.DataFrame) -> pd.DataFrame:
        """Return the conditions, with the program's inputs replacing the site's where known."""
        for name, values in self.input_overrides.items():
            if values is not None:
                program_values = values.reindex(conditions.index).to_numpy(float)
                merged = np.where(
                    np.isfinite(program_values), program_values, column(conditions, name)
                )
                conditions = conditions.assign(**{name: merged})
        return conditions

    def factors(self, model: CoefficientSet, conditions: pd.DataFrame, elevation: float) -> Array:
        """Return the spectral factors that the program calculates from a coefficient set."""
        names = FORMS[model.form].columns(model.plane, "absolute")
        inputs = {name: column(self.program_conditions(conditions), name) for name in names}
        inputs["airmass_absolute"] = self.airmass(conditions, elevation)
        for name, limits in self.limits.items():
            inputs[name] = np.clip(inputs[name], *limits)
        factors = _design_matrix(model, inputs.pop("airmass_absolute"), inputs) @ _coefficients(
            model
        )
        factors = FORMS[model.form].factors(factors)
        return np.maximum(factors, 0.0) if self.clips_at_zero else factors

    def value_at_horizon(self, model: CoefficientSet) -> float:
        """Return the polynomial's value at `horizon_airmass`, or 0 if that is not set."""
        if self.horizon_airmass is None:
            return 0.0
        return (
            _design_matrix(model, np.array([self.horizon_airmass]), {}) @ _coefficients(model)
        ).item()


def _design_matrix(model: CoefficientSet, airmass: Array, others: Mapping[str, Array]) -> Array:
    """Return the value of each term (columns) of the first equation at each time step (rows)."""
    return Values({**others, "airmass": airmass}, model.plane).design(model.terms(0))


def _coefficients(model: CoefficientSet) -> Array:
    """Return the coefficients of the first equation, in the order of its terms."""
    return np.array([model.subcells[0].coefficients[term.name] for term in model.terms(0)])


@dataclass(frozen=True, eq=False)
class SiteFit:
    """A coefficient set fitted to one site, with the simulated ``result`` that it approximates."""

    model: CoefficientSet
    result: SiteResult
    factors: Array  # The spectral factor that the coefficients give at each time step.
    evaluated: Averages  # The monthly and annual averages of `factors`.
    rmse: float  # Of `factors` against the simulation, weighted by energy.
    # A second fit, for a program that estimates precipitable water from humidity.
    humidity_model: CoefficientSet | None = None

    @property
    def span(self) -> str:
        """The time span over which `sf` and `bias` are averaged: ``annual`` or ``period``."""
        return "period" if self.result.gain.annual is None else "annual"

    @property
    def sf(self) -> float:
        """The energy-weighted mean spectral factor that the coefficients give."""
        return getattr(self.evaluated, self.span)

    @property
    def bias(self) -> float:
        """The mean spectral factor from the coefficients minus the simulated one."""
        return self.sf - self.result.gain.sf

    @property
    def monthly_bias(self) -> Array:
        return self.evaluated.monthly - self.result.gain.monthly


def fit_to_site(
    form: str, cases: ReferenceCases, result: SiteResult, evaluation: Evaluation | None
) -> SiteFit:
    """Fit a model form to a site's time steps.

    ``evaluation`` describes the yield program that will use the coefficients. If it is None, the
    coefficients are fitted for use in atmocorr.
    """
    assert result.steps is not None
    timeline, device = result.steps.timeline, result.device
    cases = cases.on_basis(device)
    if not timeline.has_year:
        warn(
            "no-annual-result",
            "",
            "the data cover too few months for an annual result. The months without data have no "
            "value, and coefficients fitted to this short period may not be valid for a whole "
            "year",
        )
    name = f"{form} at {timeline.site.name}"
    if evaluation is None:
        model = fit_form(form, cases, device, whole_device=result.basis == POWER).model
        (model_factors,) = model.evaluate(
            with_grey_ground(timeline.conditions), [device], timeline.plane
        )
        factors = on_basis(model_factors, device, timeline.plane, timeline.irradiance).sf
        return _compare_with_simulation(replace(model, name=name), result, factors)
    cases = replace(cases, conditions=evaluation.program_conditions(cases.conditions))
    model = fit_form(form, cases, device, whole_device=True, limits=evaluation.limits).model
    if evaluation.value_at_horizon(model) > 0:
        model = _constrain_at_horizon(model, cases, evaluation)
    return evaluate_in_program(replace(model, name=name), result, evaluation)


def evaluate_in_program(
    model: CoefficientSet, result: SiteResult, evaluation: Evaluation
) -> SiteFit:
    """Compare the factors that a yield program gets from a coefficient set with the simulation."""
    assert result.steps is not None
    timeline = result.steps.timeline
    factors = evaluation.factors(model, timeline.conditions, timeline.site.elevation)
    return _compare_with_simulation(model, result, factors)


def _compare_with_simulation(model: CoefficientSet, result: SiteResult, factors: Array) -> SiteFit:
    """Return the fit, with the RMSE of ``factors`` against the site's simulated factors."""
    assert result.steps is not None
    timeline, simulated = result.steps.timeline, result.steps.factors.sf
    is_simulated = np.isfinite(simulated)
    factors = np.where(is_simulated, factors, np.nan)
    error = rmse(factors[is_simulated], simulated[is_simulated], timeline.weight[is_simulated])
    return SiteFit(model, result, factors, average(timeline, factors), error)


def warn_before_export(result: SiteResult) -> None:
    """Give the warnings that a user needs before entering a site's gains in a yield program."""
    device = result.device
    replay_warnings(result.diagnostics)
    if (rows := result.facts.rows).dropped:
        warn("rows-dropped", "", f"some of the {rows.read:,} rows were dropped: {rows.reasons()}")
    if device.is_series_stack and result.basis != POWER and (power := result.gains.get(POWER)):
        warn_current_not_power(device, result.gain.sf, power.sf)
    if device.sensor:
        warn(
            "calibration-assumed",
            "",
            f"the gains are relative to the reading of a {device.sensor.name} reference cell. "
            "Apply them only to irradiance that was measured with such a cell, not to "
            "pyranometer or satellite data",
        )


def _constrain_at_horizon(
    model: CoefficientSet, cases: ReferenceCases, evaluation: Evaluation
) -> CoefficientSet:
    """Return the polynomial that is negative at the horizon and closest to ``model`` in daylight.

    A quartic that rises at very high air mass would multiply the irradiance at sunset by about a
    million. The program replaces a negative value with zero, which is harmless.
    """
    design = _design_matrix(model, column(cases.conditions, "airmass_absolute"), {})
    horizon_terms = _design_matrix(model, np.array([evaluation.horizon_airmass]), {})[0]
    weight = np.ones(len(design)) if cases.weight is None else cases.weight
    # Constrained least squares: this direction sets the value at the horizon with the smallest
    # change of the spectral factors at the site's time steps.
    direction = np.linalg.solve(design.T @ (design * weight[:, None]), horizon_terms)
    change = (
        direction
        * (_VALUE_AT_HORIZON - evaluation.value_at_horizon(model))
        / (horizon_terms @ direction)
    )
    names = [term.name for term in model.terms(0)]
    coefficients = dict(zip(names, (_coefficients(model) + change).tolist(), strict=True))
    return replace(model, subcells=(Equation(model.subcells[0].name, coefficients),), rmse=None)
