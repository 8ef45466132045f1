"""The HTML report for one site, with any number of devices and models."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from atmocorr._conditions.calendar import MIN_MONTHS_FOR_ANNUAL_RESULT
from atmocorr._engines import DEFAULT_ENGINE
from atmocorr._errors import Diagnostic
from atmocorr._models import validation
from atmocorr._report import site_figures, wording
from atmocorr._report.cover import Cover
from atmocorr._report.page import render
from atmocorr._report.site_view import SiteView
from atmocorr._site.annual.result import (
    CAUSE_NAMES,
    SiteResult,
    labelled_diagnostics,
    uncertainty_component_names,
)
from atmocorr._site.uncertainty.components import COMPONENTS

# The templates in templates/site that follow the headline, in the order of the report.
SECTIONS = (
    *("difference", "summary", "monthly", "faces", "circumsolar", "losses", "spectra", "hourly"),
    *("limiting", "causes", "uncertainty", "cross_check", "models", "validation", "atmosphere"),
    *("method", "inputs"),
)
_QUANTITY_LABELS = {
    "aod500": "AOD",
    "alpha": "Ångström exponent",
    "precipitable_water": "Precipitable water",
    "ground": "Ground",
    "surroundings": "Surroundings",
    "sun": "Extraterrestrial spectrum",
}


def site_page(results: Sequence[SiteResult], cover: Cover | None = None) -> str:
    """Return the whole report as an HTML page."""
    return render("site.html", cover, sections=SECTIONS, **_context(results, cover or Cover()))


def site_sections(
    results: Sequence[SiteResult], names: Sequence[str], cover: Cover | None = None
) -> dict[str, str]:
    """Return parts of the report without the page's frame: "answer", or any of `SECTIONS`.

    Only the figures of these parts are drawn. A part that does not apply is blank.
    """
    context = _context(results, cover or Cover())
    return {name: render(f"site/{name}.html", cover, **context) for name in names}


def _context(given: Sequence[SiteResult], cover: Cover) -> dict[str, Any]:
    added = _absent_versus_results(given)
    results = cover.renamed([*given, *added])
    view, facts = SiteView(results), results[0].facts
    compared = [result for result in results if result.versus and not result.versus.is_itself]
    return {
        "view": view,
        "results": results,
        "first_results": view.first_results,
        "compared": compared,
        "first_compared": view.first_compared,
        "generic_note": wording.generic_response_note(results),
        "facts": facts,
        "days": facts.months["days"].sum(),
        "months": view.months,
        "has_year": results[0].gain.annual is not None,
        "several_models": len({result.model for result in results}) > 1,
        "left_out": wording.excluded_uncertainties(results),
        "quantities": _QUANTITY_LABELS,
        "origins": wording.input_facts(results).origins,
        "sky_lines": list(wording.sky_lines(facts)),
        "warnings": wording.most_important_first(_warnings(given, added)),
        "acknowledgements": wording.acknowledgements(results),
        "causes": {
            key: text
            for key, text in CAUSE_NAMES.items()
            if any(key in result.gain.causes for result in results)
        },
        "interval_parts": uncertainty_component_names(results),
        "components": COMPONENTS,
        "validation": validation,
        "uses_builtin": any(result.model == DEFAULT_ENGINE for result in results),
        "validation_note": _validation_note(results),
        "coloured_energy": site_figures.COLOUR_SCALE_ENERGY_SHARE,
        "months_for_a_year": MIN_MONTHS_FOR_ANNUAL_RESULT,
    }


def _validation_note(results: Sequence[SiteResult]) -> str:
    """Return a sentence on the technologies whose gain the built-in engine overestimated, or ""."""
    used = {result.device.technology for result in results if result.model == DEFAULT_ENGINE}
    names = " and ".join(name for key, name in validation.OVERESTIMATED.items() if key in used)
    return names and (
        f"For {names}, published annual gains from measured spectra were lower than atmocorr's "
        "at every site that was compared."
    )


def _absent_versus_results(results: Sequence[SiteResult]) -> list[SiteResult]:
    """Return the result of the ``versus`` device, if the report is for a single `Prediction`."""
    if any(result.versus and result.versus.is_itself for result in results):
        return []
    others = (result.versus.other for result in results if result.versus)
    return [other for other in dict.fromkeys(others) if other]


def _warnings(given: Sequence[SiteResult], added: Sequence[SiteResult]) -> list[Diagnostic]:
    """Return each warning once. A result of `predict` already has those of the other device."""
    warnings = labelled_diagnostics(given)
    known = {replace(warning, source="") for warning in warnings}
    return warnings + [
        replace(warning, source=result.device.name)
        for result in added
        for warning in result.diagnostics
        if replace(warning, source="") not in known
    ]
