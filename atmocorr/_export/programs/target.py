"""A yield program as an export format: which sets it can hold, and the document that it gets.

The water that a yield program will put into the coefficients, which need not be the site's.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from atmocorr._conditions.columns import REFERENCE_AOD500, REFERENCE_WATER, WATER
from atmocorr._conditions.planes import Plane
from atmocorr._conditions.site_data import SiteData
from atmocorr._devices.library import LIBRARY
from atmocorr._errors import InputError, collect_warnings, warn
from atmocorr._export.contents import Export, json_text, site_document
from atmocorr._export.site_fit import Evaluation, SiteFit, as_evaluated, fit_to_site
from atmocorr._io.inputs import Input
from atmocorr._models.coefficient_set import CoefficientSet
from atmocorr._models.forms.catalogue import FORMS
from atmocorr._models.reference_cases import ReferenceCases
from atmocorr._site.annual.result import SiteResult, gain_percent
from atmocorr._site.annual.row_factors import weather_of
from atmocorr._site.atmosphere.estimates import water_from_air


def from_humidity(weather: SiteData) -> pd.Series | None:
    """Return Gueymard's estimate, if the file has the humidity or dew point that programs need."""
    if not (weather.has("relative_humidity") or weather.has("temp_dew")):
        return None
    estimate = water_from_air(weather)
    return None if estimate is None else estimate[0]


def own_or_estimated(program: str, weather: SiteData | None) -> pd.Series | None:
    """Return the weather file's column, though a station may outrank it, or else the estimate."""
    if weather is None:
        warn(
            "assumed",
            "",
            f"the coefficients are fitted to the site's water. If {program} gets its water from "
            "humidity, their gain may be a point or more off: add its weather file with --weather",
        )
        return None
    if weather.has(WATER):
        return weather.data[WATER]
    if (estimate := from_humidity(weather)) is None:
        warn(
            "doubtful",
            weather.source,
            f"has neither water nor humidity, so {program} cannot run these coefficients on it: "
            "use the monthly values or --series",
        )
    else:
        warn(
            "assumed",
            weather.source,
            "has no precipitable water, so the coefficients are fitted to the water that "
            f"{program} estimates from its humidity (Gueymard 1994), and hold only with that",
        )
    return estimate


FORMAT_VERSION = 1

# All four programs list the terms so. The quartic rises here, unlike Table II of Theristis 2016.
_QUARTIC = ("1", "AM", "AM^2", "AM^3", "AM^4")
# pvlib's last two Caballero coefficients choose whether the aerosol's term is in AM or ln AM.
_SWITCHES = {"switch: AM*dAOD": 1.0, "switch: ln(AM)*dAOD": 0.0}
_ORDERS = {
    "sapm": _QUARTIC,
    "first-solar": ("1", "AM", "PW", "sqrt(AM)", "sqrt(PW)", "AM/sqrt(PW)"),
    "caballero": (*_QUARTIC, "dAOD", "AM*dAOD", "AM^2*dAOD", "dPW", "ln(AM)*dPW", *_SWITCHES),
    "pvspec": ("1", "ln(kc)", "ln(AM)"),
}
# A set that stops short of this air mass leaves out light that counts.
_LOW_SUN = 20.0
_NOTICEABLE = 0.0015  # In SF.
_CLIPPING = (
    "Where the inverter clips, a month's mean misses which hours gain, by 0.5 points of AC energy "
    "at a DC/AC ratio of 1.3 in one trial: prefer --series there."
)

# The columns that a program has otherwise than the site, by time, for a form and weather files.
Reads = Callable[[str, SiteResult, Sequence[Input]], Mapping[str, pd.Series | None]]


@dataclass(frozen=True)
class Target:
    """A program that takes one equation for the whole device, on absolute air mass."""

    name: str
    # By form, what to do with the coefficients. A site gets the first form unless it asks.
    forms: Mapping[str, str]
    # How it evaluates a form on a plane.
    evaluation: Callable[[str, Plane], Evaluation]
    # The program's own input names and values, from a set and its coefficients in order.
    inputs: Callable[[CoefficientSet, list[float]], dict[str, Any]]
    # The same from a site's twelve months, and what to do with them.
    monthly_inputs: Callable[[SiteResult], dict[str, Any]]
    monthly_instructions: str
    # The same from a site's series, if it takes one.
    series_inputs: Callable[[pd.DataFrame, SiteData], dict[str, Any] | None] = lambda *_: None
    series_instructions: str = ""
    # By default, the weather file's water or else the estimate from its humidity.
    reads: Reads | None = None
    # Whether it may take the humidity though the file has water.
    may_estimate_water: bool = False
    # Tells where the program will not do what the export says.
    caveats: Callable[[CoefficientSet, SiteFit | None], None] = lambda *_: None

    def __call__(self, export: Export) -> str:
        """Return the JSON document of a set that `check` accepts."""
        model, site = export.model, export.site
        terms, coefficients = _ordered(model)
        document: dict[str, Any] = {
            "format_version": FORMAT_VERSION,
            "target": self.name,
            "model": model.name,
            "form": model.form,
            "device": model.device.name,
            "plane": model.plane,
            "ground": None if model.plane.beam_only else model.capabilities.fixed_ground,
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
                "Use one group of inputs, never two.",
                f"inputs: {self.forms[model.form]}",
                f"monthly_inputs: {self.monthly_instructions} {_CLIPPING}",
            ]
            if other := site.for_humidity:
                document["humidity_inputs"] = self.inputs(other, _ordered(other)[1])
            document["monthly_inputs"] = self.monthly_inputs(site.result)
            document |= site_document(site)
        document["warnings"] = export.warnings
        if export.series_inputs:  # Last, since it is long.
            document["instructions"] += [f"series_inputs: {self.series_instructions}"]
            document["series_inputs"] = export.series_inputs
        return json_text(document)

    def fit(
        self, form: str, cases: ReferenceCases, result: SiteResult, files: Sequence[Input]
    ) -> SiteFit:
        """Fit a form to a site, on the inputs that the program will take from its weather files."""
        weather, needs = weather_of(result), FORMS[form].inputs(cases.plane)
        if weather is None and FORMS[form].clouds:
            raise InputError(
                f"{form} follows the clouds, and {result.facts.site.name} has no irradiance: add "
                f"the weather file that {self.name} will run, with --weather"
            )
        own: Mapping[str, pd.Series | None] = {}
        if self.reads:
            own = self.reads(form, result, files)
        elif WATER in needs:
            own = {WATER: own_or_estimated(self.name, weather)}
        if weather and "aod500" in needs and not weather.has("aod500"):
            where = "`atmocorr predict --series` gives the one that they were fitted to"
            warn("assumed", weather.source, f"has no AOD, which the coefficients need: {where}")
        evaluation = replace(self.evaluation(form, cases.plane), own=own)
        site = fit_to_site(form, cases, result, evaluation)
        if self.may_estimate_water and WATER in needs and weather and weather.has(WATER):
            site = self._also_for_humidity(site, cases, evaluation, weather)
        return site

    def _also_for_humidity(
        self, site: SiteFit, cases: ReferenceCases, evaluation: Evaluation, weather: SiteData
    ) -> SiteFit:
        if (estimate := from_humidity(weather)) is None:
            return site
        evaluation = replace(evaluation, own={WATER: estimate})
        astray = as_evaluated(site.model, site.result, evaluation).sf
        if abs(astray - site.sf) > _NOTICEABLE:
            warn(
                "doubtful",
                weather.source,
                f"if {self.name} does not import this file's water and estimates it from the "
                f"humidity, the coefficients give {gain_percent(astray):+.2f} % for "
                f"{gain_percent(site.sf):+.2f} %: use those under humidity_inputs then",
            )
        with collect_warnings():  # The first fit has told all that there is.
            other = fit_to_site(site.model.form, cases, site.result, evaluation)
        return replace(site, for_humidity=other.model)

    def check_form(self, form: str, remedy: str) -> None:
        """Refuse a form that the program lacks."""
        if form in self.forms:
            return
        if form == "first-solar-2015":
            reason = "its First Solar form is that of 2016, which ends in AM/sqrt(PW), not AM/PW"
        elif "caballero" in self.forms or form in ("ape", "sapm", "pvspec", "all-sky"):
            reason = "it has no such equation"
        else:
            reason = "it has no AOD term and no subcells"
        raise InputError(
            f"{self.name} cannot hold the {form} form: {reason}. It takes "
            f"{' or '.join(self.forms)}. {remedy}"
        )

    def check(self, model: CoefficientSet, site: SiteFit | None) -> None:
        """Tell where the program will depart from a set; refuse one that it cannot hold."""
        remedy = self._remedy(model)
        self.check_form(model.form, remedy)
        if len(model.subcells) > 1:
            raise InputError(
                f"{self.name} takes one equation for the device and has no subcells, but "
                f"{model.name} has {len(model.subcells)}. {remedy}"
            )
        for name, value in model.validity.fixed.items():
            held = f"{model.name} holds only at {name} = {value:.4g}, which never varied in its fit"
            warn("assumed", "", held)
        if model.airmass == "relative":
            warn(
                "doubtful",
                "",
                f"{model.name} is on relative air mass and {self.name} uses absolute air mass, so "
                f"it is right only at sea level. {remedy}",
            )
        evaluation = self.evaluation(model.form, model.plane)
        if (spike := evaluation.at_horizon(model)) > 1:
            warn(
                "doubtful",
                "",
                f"{model.name} gives {spike:.2g} at air mass {evaluation.horizon_airmass:g}, which "
                f"some of {self.name}'s models use at the horizon: see the instructions",
            )
        self._check_range(model, evaluation)
        self.caveats(model, site)

    def _check_range(self, model: CoefficientSet, evaluation: Evaluation) -> None:
        fitted = model.validity.ranges.get(f"airmass_{model.airmass}")
        limit = evaluation.limits.get("airmass_absolute", (0, _LOW_SUN))
        if fitted is None or fitted[1] >= limit[1]:
            return
        air = {"aod500": REFERENCE_AOD500, "precipitable_water": REFERENCE_WATER}
        conditions = pd.DataFrame({"airmass_relative": [fitted[1], limit[1]], **air})
        at_edge, beyond = evaluation.factors(model, conditions, 0.0)
        warn(
            "extrapolated",
            "",
            f"{model.name} was fitted up to air mass {fitted[1]:.3g}, where SF is {at_edge:.2f}, "
            f"but {self.name} may evaluate it further: at {limit[1]:g} it gives {beyond:.2f}. "
            "Coefficients exported from a site's file are fitted down to the horizon",
        )

    def _remedy(self, model: CoefficientSet) -> str:
        known = model.device.name if model.device.fingerprint else model.device.technology
        device = known if known in LIBRARY else "DEVICE"
        form = model.form if model.form in self.forms and len(model.subcells) == 1 else None
        same = f" --form {model.form}" if model.form in self.forms else ""
        options = f"--device {device} --format {self.name.lower()}"
        return (
            f"`atmocorr export SITE.lev20 {options}{same}` fits what it takes to a site's AERONET "
            f"file, and `atmocorr export {form or next(iter(self.forms))} {options} --plane "
            f"{model.plane}` gives a general set"
        )


def _ordered(model: CoefficientSet) -> tuple[tuple[str, ...], list[float]]:
    """Return the terms and coefficients as the programs list them. A power law's come as such."""
    known = {**model.subcells[0].coefficients, **_SWITCHES}
    coefficients = [known.get(term, 0.0) for term in _ORDERS[model.form]]
    if FORMS[model.form].logarithmic:
        factor, *exponents = coefficients
        return ("factor", "exponent of kc", "exponent of AM"), [float(np.exp(factor)), *exponents]
    return _ORDERS[model.form], coefficients


def water_limits(form: str) -> dict[str, tuple[float, float]]:
    """Return the limits to assume where none are documented: only the water's, which divides."""
    return {name: span for name, span in FORMS[form].limits.items() if name == "precipitable_water"}


def numbered(prefix: str, coefficients: Sequence[float]) -> dict[str, float]:
    """Return coefficients by the names prefix0, prefix1 and so on."""
    return {f"{prefix}{i}": value for i, value in enumerate(coefficients)}
