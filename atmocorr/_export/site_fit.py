"""A site's own coefficients for a yield program, and what they miss once it evaluates them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from atmocorr._conditions.columns import Array, column
from atmocorr._devices.power import POWER, on_basis, tell_difference
from atmocorr._errors import replay_warnings, warn
from atmocorr._models.coefficient_set import CoefficientSet, Equation
from atmocorr._models.error_metrics import rmse
from atmocorr._models.fitting.fit import fit_form
from atmocorr._models.forms.catalogue import FORMS
from atmocorr._models.forms.terms import Values
from atmocorr._models.reference_cases import ReferenceCases
from atmocorr._site.annual.result import SiteResult
from atmocorr._site.averages import Averages, average
from atmocorr._spectra.grounds import as_grey

_WELL_BELOW_ZERO = -1000.0  # Still so if the coefficients are typed in with four digits.


def _absolute_airmass(conditions: pd.DataFrame, elevation: float) -> Array:
    return column(conditions, "airmass_absolute")


@dataclass(frozen=True)
class Evaluation:
    """How another program evaluates one closed form: as one equation, with its own air mass."""

    # From the conditions and the site's elevation in metres.
    airmass: Callable[[pd.DataFrame, float], Array] = _absolute_airmass
    # Where it holds an input. It lets every other run on.
    limits: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    # Whether it keeps the result from going negative.
    floored: bool = False
    # An absurd air mass that some version of it uses at the horizon, flooring the result.
    horizon_airmass: float | None = None
    # The columns that it has otherwise than the site, by time.
    own: Mapping[str, pd.Series | None] = field(default_factory=dict)

    def seen(self, conditions: pd.DataFrame) -> pd.DataFrame:
        """Return conditions as the program has them."""
        for name, values in self.own.items():
            if values is not None:
                theirs = values.reindex(conditions.index).to_numpy(float)
                known = np.where(np.isfinite(theirs), theirs, column(conditions, name))
                conditions = conditions.assign(**{name: known})
        return conditions

    def factors(self, model: CoefficientSet, conditions: pd.DataFrame, elevation: float) -> Array:
        """Return the spectral factors that the program gets from a set."""
        names = FORMS[model.form].columns(model.plane, "absolute")
        inputs = {name: column(self.seen(conditions), name) for name in names}
        inputs["airmass_absolute"] = self.airmass(conditions, elevation)
        for name, limits in self.limits.items():
            inputs[name] = np.clip(inputs[name], *limits)
        factors = _design(model, inputs.pop("airmass_absolute"), inputs) @ _coefficients(model)
        factors = FORMS[model.form].factors(factors)
        return np.maximum(factors, 0.0) if self.floored else factors

    def at_horizon(self, model: CoefficientSet) -> float:
        """Return a polynomial's value at `horizon_airmass`, or 0 if there is none."""
        if self.horizon_airmass is None:
            return 0.0
        return (_design(model, np.array([self.horizon_airmass]), {}) @ _coefficients(model)).item()


def _design(model: CoefficientSet, airmass: Array, others: Mapping[str, Array]) -> Array:
    return Values({**others, "airmass": airmass}, model.plane).design(model.terms(0))


def _coefficients(model: CoefficientSet) -> Array:
    return np.array([model.subcells[0].coefficients[term.name] for term in model.terms(0)])


@dataclass(frozen=True, eq=False)
class SiteFit:
    """A form fitted to a site, beside the simulated ``result`` that it stands in for."""

    model: CoefficientSet
    result: SiteResult
    factors: Array  # The form's own, step by step.
    evaluated: Averages
    rmse: float  # Step by step, weighted by energy.
    for_humidity: CoefficientSet | None = None  # The same for water estimated from humidity.

    @property
    def span(self) -> str:
        """What `sf` and `bias` are averages over."""
        return "period" if self.result.gain.annual is None else "annual"

    @property
    def sf(self) -> float:
        """The form's own figure."""
        return getattr(self.evaluated, self.span)

    @property
    def bias(self) -> float:
        return self.sf - self.result.gain.sf

    @property
    def monthly_bias(self) -> Array:
        return self.evaluated.monthly - self.result.gain.monthly


def fit_to_site(
    form: str, cases: ReferenceCases, result: SiteResult, evaluation: Evaluation | None
) -> SiteFit:
    """Fit a form to a site's steps for another program or, without one, for atmocorr itself."""
    assert result.steps is not None
    timeline, device = result.steps.timeline, result.device
    cases = cases.on_basis(device)
    if not timeline.has_year:
        warn(
            "extrapolated",
            "",
            "the months without data have no value, and coefficients fitted to so short a period "
            "may not hold for a year",
        )
    name = f"{form} at {timeline.site.name}"
    if evaluation is None:
        model = fit_form(form, cases, device, whole_device=result.basis == POWER).model
        (own,) = model.evaluate(as_grey(timeline.conditions), [device], timeline.plane)
        factors = on_basis(own, device, timeline.plane, timeline.irradiance).sf
        return _beside(replace(model, name=name), result, factors)
    cases = replace(cases, conditions=evaluation.seen(cases.conditions))
    model = fit_form(form, cases, device, whole_device=True, limits=evaluation.limits).model
    if evaluation.at_horizon(model) > 0:
        model = _turned_down(model, cases, evaluation)
    return as_evaluated(replace(model, name=name), result, evaluation)


def as_evaluated(model: CoefficientSet, result: SiteResult, evaluation: Evaluation) -> SiteFit:
    """Return what a program makes of a set at a site."""
    assert result.steps is not None
    timeline = result.steps.timeline
    factors = evaluation.factors(model, timeline.conditions, timeline.site.elevation)
    return _beside(model, result, factors)


def _beside(model: CoefficientSet, result: SiteResult, factors: Array) -> SiteFit:
    assert result.steps is not None
    timeline, simulated = result.steps.timeline, result.steps.factors.sf
    known = np.isfinite(simulated)
    factors = np.where(known, factors, np.nan)
    error = rmse(factors[known], simulated[known], timeline.weight[known])
    return SiteFit(model, result, factors, average(timeline, factors), error)


def tell_for_yield(result: SiteResult) -> None:
    """Tell what must be known of a site's figures before a yield program takes them."""
    device = result.device
    replay_warnings(result.diagnostics)
    if (rows := result.facts.rows).dropped:
        warn("dropped", "", f"of {rows.read:,} rows, dropped {rows.reasons()}")
    if device.is_series_stack and result.basis != POWER and (power := result.gains.get(POWER)):
        tell_difference(device, result.gain.sf, power.sf)
    if device.sensor:
        warn(
            "assumed",
            "",
            f"the figures are against the reading of a {device.sensor.name} reference cell: they "
            "suit irradiance measured with one, not a pyranometer's or a satellite's",
        )


def _turned_down(
    model: CoefficientSet, cases: ReferenceCases, evaluation: Evaluation
) -> CoefficientSet:
    """Return the polynomial nearest to this one, in daylight, that is negative at the horizon.

    A quartic that ends rising would multiply the last light of the day by a million.
    """
    design = _design(model, column(cases.conditions, "airmass_absolute"), {})
    far = _design(model, np.array([evaluation.horizon_airmass]), {})[0]
    weight = np.ones(len(design)) if cases.weight is None else cases.weight
    # Of all changes with a given value far out, least squares' is the smallest on these steps.
    direction = np.linalg.solve(design.T @ (design * weight[:, None]), far)
    change = direction * (_WELL_BELOW_ZERO - evaluation.at_horizon(model)) / (far @ direction)
    names = [term.name for term in model.terms(0)]
    coefficients = dict(zip(names, (_coefficients(model) + change).tolist(), strict=True))
    return replace(model, subcells=(Equation(model.subcells[0].name, coefficients),), rmse=None)
