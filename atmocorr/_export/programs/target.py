"""The parts of an export that all yield programs share.

A `Target` describes one program. It fits coefficients to a site for that program, checks that the
program supports a coefficient set, and writes the JSON document.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from atmocorr._conditions.calendar import MONTH_NAMES
from atmocorr._conditions.columns import REFERENCE_AOD500, REFERENCE_WATER, WATER, Array
from atmocorr._conditions.planes import Plane
from atmocorr._conditions.site_data import SiteData
from atmocorr._devices.library import LIBRARY
from atmocorr._errors import InputError, collect_warnings, warn
from atmocorr._export.contents import Export, json_text, rounded, site_document
from atmocorr._export.programs.precipitable_water import water_from_humidity, water_used_by_program
from atmocorr._export.site_fit import Evaluation, SiteFit, evaluate_in_program, fit_to_site
from atmocorr._export.soiling import loss_with_soiling
from atmocorr._io.inputs import Input
from atmocorr._models.coefficient_set import CoefficientSet
from atmocorr._models.forms.catalogue import FORMS
from atmocorr._models.reference_cases import ReferenceCases
from atmocorr._option_names import spell_options
from atmocorr._site.annual.result import SiteResult, gain_percent
from atmocorr._site.annual.row_factors import result_weather

FORMAT_VERSION = 1

# All four programs list the terms in these orders. The powers of the quartic ascend, which is the
# reverse of Table II in Theristis et al. 2016.
_QUARTIC_TERMS = ("1", "AM", "AM^2", "AM^3", "AM^4")
# pvlib's last two Caballero coefficients select whether the AOD term uses AM or ln(AM).
_CABALLERO_SWITCHES = {"switch: AM*dAOD": 1.0, "switch: ln(AM)*dAOD": 0.0}
_TERM_ORDER = {
    "sapm": _QUARTIC_TERMS,
    "first-solar": ("1", "AM", "PW", "sqrt(AM)", "sqrt(PW)", "AM/sqrt(PW)"),
    "caballero": (
        *_QUARTIC_TERMS,
        "dAOD",
        "AM*dAOD",
        "AM^2*dAOD",
        "dPW",
        "ln(AM)*dPW",
        *_CABALLERO_SWITCHES,
    ),
    "pvspec": ("1", "ln(kc)", "ln(AM)"),
}
# A coefficient set must be valid up to this air mass, or it omits a significant share of energy.
_MIN_AIRMASS_COVERED = 20.0
# A larger difference in the mean spectral factor gives a warning.
_SF_WARNING_THRESHOLD = 0.0015
_INVERTER_CLIPPING_NOTE = (
    "If the inverter clips, monthly values are less accurate, because they do not show which "
    "hours have the gain. In one trial at a DC/AC ratio of 1.3, the error was 0.5 percentage "
    "points of AC energy. For such a plant, export with `series=`."
)

# Returns the time series that a program uses in place of the site's own columns. The arguments are
# the form, the site's result and the weather files.
WeatherReader = Callable[[str, SiteResult, Sequence[Input]], Mapping[str, pd.Series | None]]


@dataclass(frozen=True)
class Target:
    """A yield program. It takes one equation for the whole device, in absolute air mass."""

    name: str
    # The instructions for each form that the program supports. The first form is the default.
    forms: Mapping[str, str]
    # Returns how the program evaluates a form on a plane.
    evaluation: Callable[[str, Plane], Evaluation]
    # Returns the program's inputs by name, from a coefficient set and its ordered coefficients.
    inputs: Callable[[CoefficientSet, list[float]], dict[str, Any]]
    # Returns the program's inputs that hold a site's 12 monthly values.
    monthly_inputs: Callable[[SiteResult], dict[str, Any]]
    monthly_instructions: str
    # Set for a program whose monthly values are typed by hand. Returns the lines that list them.
    values_to_type: Callable[[SiteResult, Array | None], list[str]] | None = None
    # Returns the program's inputs that hold a value for each weather row, or None if it has none.
    series_inputs: Callable[[pd.DataFrame, SiteData], dict[str, Any] | None] = lambda *_: None
    series_instructions: str = ""
    # If this is None, the program reads precipitable water or estimates it from humidity.
    read_weather: WeatherReader | None = None
    # Whether the program may estimate precipitable water even though the weather file has it.
    may_estimate_water: bool = False
    # Warns of the cases in which the program does not apply the exported values as intended.
    warn_about_limitations: Callable[[CoefficientSet, SiteFit | None], None] = lambda *_: None

    def __call__(self, export: Export) -> str:
        """Return the JSON document for a coefficient set that has passed `check`."""
        model, site = export.model, export.site
        terms, coefficients = _ordered_coefficients(model)
        document: dict[str, Any] = {
            "format_version": FORMAT_VERSION,
            "target": self.name,
            "model": model.name,
            "form": model.form,
            "device": model.device.name,
            "plane": model.plane,
            "ground": None if model.plane.beam_only else model.capabilities.fixed_ground,
            "sun": next(iter(model.capabilities.suns), None),
            "basis": model.gives,
            "airmass": model.airmass,
            "terms": terms,
            "coefficients": coefficients,
            "range": dict(model.validity.ranges),
            "instructions": [self.forms[model.form]],
            "inputs": self.inputs(model, coefficients),
        }
        if site:
            document["instructions"] = [
                "Use only one of the groups of inputs below.",
                f"inputs: {self.forms[model.form]}",
                f"monthly_inputs: {self.monthly_instructions} {_INVERTER_CLIPPING_NOTE}",
            ]
            if humidity_model := site.humidity_model:
                document["humidity_inputs"] = self.inputs(
                    humidity_model, _ordered_coefficients(humidity_model)[1]
                )
            document["monthly_inputs"] = self.monthly_inputs(site.result)
            if export.soiling is not None:
                combined = rounded(loss_with_soiling(site.result, export.soiling), 2)
                document["monthly_inputs"]["loss_with_soiling_percent"] = dict(
                    zip(MONTH_NAMES, combined, strict=True)
                )
            document |= site_document(site)
        document |= export.warning_fields()
        if export.series_inputs:  # This comes last because it is long.
            document["instructions"] += [f"series_inputs: {self.series_instructions}"]
            document["series_inputs"] = export.series_inputs
        document["instructions"] = list(map(spell_options, document["instructions"]))
        return json_text(document)

    def fit(
        self, form: str, cases: ReferenceCases, result: SiteResult, files: Sequence[Input]
    ) -> SiteFit:
        """Fit a form to a site, with the inputs that the program reads from the weather files."""
        weather, required_inputs = result_weather(result), FORMS[form].inputs(cases.plane)
        if weather is None and FORMS[form].clouds:
            raise InputError(
                f"the {form} form depends on cloud cover, but the data of "
                f"{result.facts.site.name} have no irradiance. Give the weather file that "
                f"{self.name} will use, with `weather=`",
                code="missing-option",
            )
        overrides: Mapping[str, pd.Series | None] = {}
        if self.read_weather:
            overrides = self.read_weather(form, result, files)
        elif WATER in required_inputs:
            overrides = {WATER: water_used_by_program(self.name, weather)}
        if weather and "aod500" in required_inputs and not weather.has("aod500"):
            warn(
                "yield-program-limit",
                weather.source,
                "the file has no AOD, but the coefficients need it as an input. The `series=` "
                "output of `atmocorr.predict()` has the AOD that they were fitted to",
            )
        evaluation = replace(self.evaluation(form, cases.plane), input_overrides=overrides)
        site = fit_to_site(form, cases, result, evaluation)
        if self.may_estimate_water and WATER in required_inputs and weather and weather.has(WATER):
            site = self._add_humidity_fit(site, cases, evaluation, weather)
        return site

    def _add_humidity_fit(
        self, site: SiteFit, cases: ReferenceCases, evaluation: Evaluation, weather: SiteData
    ) -> SiteFit:
        """Add a second fit that uses precipitable water estimated from humidity.

        Warn if the first fit gives a noticeably different gain with that estimate.
        """
        if (estimate := water_from_humidity(weather)) is None:
            return site
        evaluation = replace(evaluation, input_overrides={WATER: estimate})
        sf_with_estimate = evaluate_in_program(site.model, site.result, evaluation).sf
        if abs(sf_with_estimate - site.sf) > _SF_WARNING_THRESHOLD:
            warn(
                "yield-program-limit",
                weather.source,
                f"{self.name} may ignore this file's precipitable water and estimate it from "
                "humidity. The coefficients then give a gain of "
                f"{gain_percent(sf_with_estimate):+.2f} % instead of {gain_percent(site.sf):+.2f} "
                "%. In that case, use the coefficients under humidity_inputs",
            )
        with collect_warnings():  # The first fit already gave the same warnings.
            humidity_fit = fit_to_site(site.model.form, cases, site.result, evaluation)
        return replace(site, humidity_model=humidity_fit.model)

    def check_form(self, form: str, remedy: str) -> None:
        """Raise an error that ends with ``remedy`` if the program does not support the form."""
        if form in self.forms:
            return
        if form == "first-solar-2015":
            reason = (
                "it uses the First Solar form of 2016, whose last term is AM/sqrt(PW), not AM/PW"
            )
        elif "caballero" in self.forms or form in ("ape", "sapm", "pvspec", "all-sky"):
            reason = "it has no such equation"
        else:
            reason = "it has no AOD term and no subcells"
        raise InputError(
            f"{self.name} does not support the {form} form, because {reason}. It supports "
            f"{' or '.join(self.forms)}. {remedy}",
            code="export-not-possible",
        )

    def check(self, model: CoefficientSet, site: SiteFit | None) -> None:
        """Raise an error if the program cannot use the coefficients. Warn of its limitations."""
        remedy = self._suggest_alternatives(model)
        self.check_form(model.form, remedy)
        if len(model.subcells) > 1:
            raise InputError(
                f"{self.name} takes one equation for the whole device, but {model.name} has an "
                f"equation for each of {len(model.subcells)} subcells. {remedy}",
                code="export-not-possible",
            )
        for name, value in model.validity.fixed.items():
            warn(
                "model-assumption",
                "",
                f"{model.name} is valid only at {name} = {value:.4g}, because that input was "
                "constant in the data of the fit",
            )
        if model.airmass == "relative":
            warn(
                "yield-program-limit",
                "",
                f"{model.name} uses relative air mass, but {self.name} uses absolute air mass. "
                f"The result is therefore correct only at sea level. {remedy}",
            )
        evaluation = self.evaluation(model.form, model.plane)
        if (horizon_factor := evaluation.value_at_horizon(model)) > 1:
            warn(
                "yield-program-limit",
                "",
                f"{model.name} gives a spectral factor of {horizon_factor:.2g} at air mass "
                f"{evaluation.horizon_airmass:g}. Some module models in {self.name} use that air "
                "mass at the horizon. See the instructions in the export",
            )
        self._warn_if_airmass_extrapolated(model, evaluation)
        self.warn_about_limitations(model, site)

    def _warn_if_airmass_extrapolated(self, model: CoefficientSet, evaluation: Evaluation) -> None:
        """Warn if the program may evaluate the coefficients above their fitted air mass range."""
        fitted_range = model.validity.ranges.get(f"airmass_{model.airmass}")
        limit = evaluation.limits.get("airmass_absolute", (0, _MIN_AIRMASS_COVERED))
        if fitted_range is None or fitted_range[1] >= limit[1]:
            return
        reference_atmosphere = {"aod500": REFERENCE_AOD500, "precipitable_water": REFERENCE_WATER}
        conditions = pd.DataFrame(
            {"airmass_relative": [fitted_range[1], limit[1]], **reference_atmosphere}
        )
        sf_at_range_end, sf_at_limit = evaluation.factors(model, conditions, 0.0)
        warn(
            "outside-model-range",
            "",
            f"{model.name} was fitted up to air mass {fitted_range[1]:.3g}, where its spectral "
            f"factor is {sf_at_range_end:.2f}. {self.name} may extrapolate it: at air mass "
            f"{limit[1]:g} the factor is {sf_at_limit:.2f}. To avoid this, export from a site's "
            "file. Those coefficients are fitted down to the horizon",
        )

    def _suggest_alternatives(self, model: CoefficientSet) -> str:
        """Return sentences that tell the user how to get coefficients that the program supports."""
        library_name = model.device.name if model.device.fingerprint else model.device.technology
        device = library_name if library_name in LIBRARY else "DEVICE"
        form = model.form if model.form in self.forms and len(model.subcells) == 1 else None
        form_argument = f", form={model.form!r}" if model.form in self.forms else ""
        options = f"device={device!r}, format={self.name.lower()!r}"
        general_form = form or next(iter(self.forms))
        return (
            "To fit suitable coefficients to a site's AERONET file, run "
            f"`atmocorr.export('SITE.lev20', {options}{form_argument})`. For a general "
            f"coefficient set, run `atmocorr.export({general_form!r}, {options}, "
            f"plane='{model.plane}')`"
        )


def _ordered_coefficients(model: CoefficientSet) -> tuple[tuple[str, ...], list[float]]:
    """Return the term names and the coefficients, in the order that yield programs use.

    A form that was fitted in logarithms is returned as a power law: a factor and its exponents.
    """
    by_term = {**model.subcells[0].coefficients, **_CABALLERO_SWITCHES}
    coefficients = [by_term.get(term, 0.0) for term in _TERM_ORDER[model.form]]
    if FORMS[model.form].logarithmic:
        factor, *exponents = coefficients
        return ("factor", "exponent of kc", "exponent of AM"), [float(np.exp(factor)), *exponents]
    return _TERM_ORDER[model.form], coefficients


def water_limits(form: str) -> dict[str, tuple[float, float]]:
    """Return the input limits to assume for a program that documents none.

    Only precipitable water is limited, because the equation divides by it.
    """
    return {name: span for name, span in FORMS[form].limits.items() if name == "precipitable_water"}


def numbered(prefix: str, coefficients: Sequence[float]) -> dict[str, float]:
    """Return the coefficients in a dict whose keys are the prefix followed by 0, 1 and so on."""
    return {f"{prefix}{i}": value for i, value in enumerate(coefficients)}
