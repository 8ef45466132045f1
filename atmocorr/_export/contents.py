"""What every format is given, and what every format says about a site."""

import json
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from atmocorr._conditions.calendar import MONTH_NAMES
from atmocorr._conditions.columns import Array
from atmocorr._errors import Diagnostic
from atmocorr._export.site_fit import SiteFit
from atmocorr._models.ape import ApeLaw
from atmocorr._models.coefficient_set import CoefficientSet
from atmocorr._site.annual.result import SiteResult, gain_percent
from atmocorr._site.annual.result_data import face_figures, result_document
from atmocorr._site.geometry.bifacial import FaceGains

OWN_OFF = "Switch off the yield program's own spectral correction, or the effect is counted twice."
SWITCH_OFF = (
    "Use the coefficients or the monthly values, never both. With the monthly values, switch off "
    "the yield program's own spectral correction, or the effect is counted twice."
)


@dataclass(frozen=True, eq=False)
class Export:
    """A set, with the site that it was just fitted to, if any."""

    model: CoefficientSet
    site: SiteFit | None = None
    diagnostics: tuple[Diagnostic, ...] = ()
    digits: int | None = None
    series_inputs: dict[str, Any] | None = None  # A factor for each row, as a program takes it.

    @property
    def warnings(self) -> list[str]:
        """The diagnostics as every format writes them."""
        return list(dict.fromkeys(map(str, self.diagnostics)))


@dataclass(frozen=True, eq=False)
class Listing:
    """What a table can hold and a program cannot: several sets, or laws, or models' errors."""

    sets: tuple[CoefficientSet, ...] = ()
    laws: tuple[ApeLaw, ...] = ()
    ranking: pd.DataFrame | None = None
    site: SiteFit | None = None
    warnings: tuple[str, ...] = ()
    digits: int | None = None

    @classmethod
    def of(cls, given: "Export | Listing") -> "Listing":
        if isinstance(given, Listing):
            return given
        warnings = tuple(given.warnings)
        return cls((given.model,), site=given.site, warnings=warnings, digits=given.digits)


Writer = Callable[[Export], str]


def result_summary(result: SiteResult) -> list[str]:
    """Return the site's figure, in words."""
    facts = result.facts
    span = f"{facts.start} to {facts.end}" if result.gain.annual is None else "annual"
    within = f", within {100 * result.gain.margin:.2f} points at 95 %" if result.gain.margin else ""
    of = "power" if result.basis == "power" else "short-circuit current"
    return [
        f"{result.device.name} at {facts.site.name}, {facts.plane_description}, "
        f"{facts.skies}: {gain_percent(result.gain.sf):+.2f} % ({span}{within}; simulated with "
        f"{result.model}; a change of {of}, negative for a loss).",
        *_faces(result.details.faces),
    ]


def site_summary(site: SiteFit) -> list[str]:
    """Return the site's figure and the form's bias, in words."""
    figure, *faces = result_summary(site.result)
    worst = int(np.nanargmax(np.abs(site.monthly_bias)))
    return [
        figure,
        f"The {site.model.form} coefficients give {gain_percent(site.sf):+.2f} %: "
        f"{'an annual' if site.span == 'annual' else 'a'} bias of {100 * site.bias:+.2f} points, "
        f"and a largest monthly bias, in {MONTH_NAMES[worst]}, of "
        f"{100 * site.monthly_bias[worst]:+.2f}.",
        *faces,
    ]


def _faces(faces: FaceGains | None) -> list[str]:
    if faces is None:
        return []
    return [
        f"The front gains {gain_percent(faces.front):+.2f} % and the rear "
        f"{gain_percent(faces.rear):+.2f} %, with {100 * faces.rear_share:.1f} % of the light. The "
        "figures are spectral alone: apply them to the light on both faces, with the yield "
        "program's bifacial model on."
    ]


def site_document(site: SiteFit) -> dict[str, Any]:
    """Return the site's part of a JSON document. A month without data is null."""
    result, facts = site.result, site.result.facts
    figures = {
        "sf": result.gain.sf,
        "gain_percent": gain_percent(result.gain.sf),
        "interval": result.gain.annual and result_document(result)["annual"]["interval"],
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
    return {
        "summary": site_summary(site),
        "site": asdict(facts.site),
        "mounting": facts.plane,
        "sensor": result.device.sensor and result.device.sensor.name,
        "bifacial": face_figures(result),
        "sky": facts.sky,
        "rows": facts.rows.to_dict(),
        "period": {"start": facts.start, "end": facts.end},
        "annual": None,
        # The figures are the year's or, without a year, the period's.
        site.span: {"start": facts.start, "end": facts.end, **figures},
        "monthly": [
            dict(zip(months, row, strict=True)) for row in zip(*months.values(), strict=True)
        ],
        "acknowledgement": facts.acknowledgement,
    }


def rounded(values: Array, digits: int) -> list[float | None]:
    """Return values for JSON, with None for NaN."""
    return [None if np.isnan(value) else round(value, digits) for value in values.tolist()]


def json_text(document: dict[str, Any]) -> str:
    return json.dumps(document, indent=2, allow_nan=False) + "\n"
