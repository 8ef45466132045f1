"""The data that every export format receives, and the description of a site that they share."""

import json
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from atmocorr._conditions.calendar import MONTH_NAMES
from atmocorr._conditions.columns import Array
from atmocorr._errors import Diagnostic, warning_fields
from atmocorr._export.site_fit import SiteFit
from atmocorr._models.ape import ApeLaw
from atmocorr._models.coefficient_set import CoefficientSet
from atmocorr._site.annual.circumsolar import Circumsolar
from atmocorr._site.annual.result import SiteResult, gain_percent, loss_percent
from atmocorr._site.annual.result_data import bifacial_fields, circumsolar_fields, result_document
from atmocorr._site.geometry.bifacial import FaceGains

SWITCH_OFF_CORRECTION_NOTE = (
    "Switch off the yield program's own spectral correction. Otherwise the spectral effect is "
    "counted twice."
)
COEFFICIENTS_OR_MONTHLY_NOTE = (
    "Use the coefficients or the monthly values, never both. If you use the monthly values, "
    "switch off the yield program's own spectral correction. Otherwise the spectral effect is "
    "counted twice."
)


@dataclass(frozen=True, eq=False)
class Export:
    """One coefficient set to export. ``site`` is given if the set was just fitted to a site."""

    model: CoefficientSet
    site: SiteFit | None = None
    diagnostics: tuple[Diagnostic, ...] = ()
    digits: int | None = None
    # The yield program's inputs that hold one value for each row of the weather file.
    series_inputs: dict[str, Any] | None = None
    standard_errors: bool = False
    soiling: Array | None = None  # The user's 12 monthly losses, in percent.

    @property
    def warnings(self) -> list[str]:
        """The text of each distinct warning."""
        return self.warning_fields()["warnings"]

    def warning_fields(self) -> dict[str, list[str]]:
        """Return the ``warnings`` and ``warning_codes`` of a JSON document, without repeats."""
        return warning_fields({str(item): item for item in self.diagnostics}.values())


@dataclass(frozen=True, eq=False)
class Listing:
    """The contents of a table: coefficient sets, SMM-APE laws, or a ranking of models.

    A yield program takes only one coefficient set, so it cannot take a listing.
    """

    sets: tuple[CoefficientSet, ...] = ()
    laws: tuple[ApeLaw, ...] = ()
    ranking: pd.DataFrame | None = None
    site: SiteFit | None = None
    warnings: tuple[str, ...] = ()
    digits: int | None = None
    standard_errors: bool = False  # Whether Markdown and LaTeX show them. CSV always does.

    @classmethod
    def from_export(cls, export: "Export | Listing") -> "Listing":
        """Return a listing of an export's one coefficient set. A listing is returned unchanged."""
        if isinstance(export, Listing):
            return export
        warnings = tuple(export.warnings)
        return cls(
            (export.model,),
            site=export.site,
            warnings=warnings,
            digits=export.digits,
            standard_errors=export.standard_errors,
        )


Writer = Callable[[Export], str]


def result_summary(result: SiteResult) -> list[str]:
    """Return sentences that state the site's simulated spectral gain."""
    facts = result.facts
    span = f"{facts.start} to {facts.end}" if result.gain.annual is None else "annual"
    margin = result.gain.margin
    interval = f", 95 % interval +/-{100 * margin:.2f} percentage points" if margin else ""
    quantity = "power" if result.basis == "power" else "short-circuit current"
    return [
        f"{result.device.name} at {facts.site.name}, {facts.plane_description}, {facts.skies}: "
        f"{gain_percent(result.gain.sf):+.2f} % ({span}{interval}). This is the spectral gain in "
        f"{quantity}, simulated with the model {result.model}. It equals a spectral loss of "
        f"{loss_percent(result.gain.sf):z.2f} %.",
        *_bifacial_summary(result.details.faces),
        *_circumsolar_summary(result.details.circumsolar),
    ]


def site_summary(site: SiteFit) -> list[str]:
    """Return sentences that state the site's gain and the bias of the fitted coefficients."""
    gain_summary, *further_summary = result_summary(site.result)
    worst_month = int(np.nanargmax(np.abs(site.monthly_bias)))
    return [
        gain_summary,
        f"The {site.model.form} coefficients give {gain_percent(site.sf):+.2f} %. Their "
        f"{'annual ' if site.span == 'annual' else ''}bias against the simulation is "
        f"{100 * site.bias:+.2f} percentage points. The largest monthly bias is "
        f"{100 * site.monthly_bias[worst_month]:+.2f} percentage points, in "
        f"{MONTH_NAMES[worst_month]}.",
        *further_summary,
    ]


def _bifacial_summary(faces: FaceGains | None) -> list[str]:
    """Return a paragraph on the gains of a bifacial module's faces, or none if it is monofacial."""
    if faces is None:
        return []
    return [
        f"The spectral gain is {gain_percent(faces.front):+.2f} % on the front and "
        f"{gain_percent(faces.rear):+.2f} % on the rear. The rear contributes "
        f"{100 * faces.rear_share:.1f} % of the effective irradiance. These gains do not include "
        "the bifacial gain. Apply them to the irradiance on both faces, and keep the yield "
        "program's bifacial model switched on."
    ]


def _circumsolar_summary(circumsolar: Circumsolar | None) -> list[str]:
    """Return a paragraph on the circumsolar loss, or none if no acceptance angle was given."""
    if circumsolar is None:
        return []
    loss = loss_percent(circumsolar.factor.overall)
    return [f"The concentrator also loses {loss:.2f} % of the DNI. {circumsolar.note}"]


def site_document(site: SiteFit) -> dict[str, Any]:
    """Return the JSON fields that describe the site and its gains. A month without data is null."""
    result, facts = site.result, site.result.facts
    overall = {
        "sf": result.gain.sf,
        "gain_percent": gain_percent(result.gain.sf),
        "interval": result.gain.annual and result_document(result)["annual"]["interval"],
        **circumsolar_fields(result, "overall"),
        "form_sf": site.sf,
        "bias_percent": 100 * site.bias,
        "rmse": site.rmse,
    }
    months = {
        "month": range(1, 13),
        "sf": rounded(result.gain.monthly, 6),
        "gain_percent": rounded(gain_percent(result.gain.monthly), 4),
        "bias_percent": rounded(100 * site.monthly_bias, 4),
        "days": facts.months["days"].tolist(),
    }
    if circumsolar := result.details.circumsolar:
        months["circumsolar_percent"] = rounded(gain_percent(circumsolar.factor.monthly), 4)
    return {
        "summary": site_summary(site),
        "site": asdict(facts.site),
        "mounting": facts.plane,
        "sensor": result.device.sensor and result.device.sensor.name,
        "bifacial": bifacial_fields(result),
        "sky": facts.sky,
        "rows": facts.rows.to_dict(),
        "period": {"start": facts.start, "end": facts.end},
        "annual": None,
        # The key is "annual", or "period" if the data cover too few months for an annual value.
        site.span: {"start": facts.start, "end": facts.end, **overall},
        "monthly": [
            dict(zip(months, row, strict=True)) for row in zip(*months.values(), strict=True)
        ],
        "acknowledgement": facts.acknowledgement,
    }


def rounded(values: Array, digits: int) -> list[float | None]:
    """Return the values rounded to ``digits`` decimal places, with None for NaN as JSON needs."""
    return [None if np.isnan(value) else round(value, digits) for value in values.tolist()]


def json_text(document: dict[str, Any]) -> str:
    return json.dumps(document, indent=2, allow_nan=False) + "\n"
