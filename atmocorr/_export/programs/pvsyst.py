"""PVsyst: the First Solar coefficients, and monthly losses.

Its help says that air mass comes from the altitude and the sun's position, and names no limits.
"""

import pandas as pd

from atmocorr._conditions.calendar import MONTH_NAMES
from atmocorr._conditions.columns import STANDARD_PRESSURE, Array, column, pressure_at
from atmocorr._errors import warn
from atmocorr._export.contents import rounded
from atmocorr._export.programs.target import Target, numbered, water_limits
from atmocorr._export.site_fit import Evaluation, SiteFit
from atmocorr._models.coefficient_set import CoefficientSet
from atmocorr._site.annual.result import SiteResult, loss_percent


def _airmass(conditions: pd.DataFrame, elevation: float) -> Array:
    return column(conditions, "airmass_relative") * pressure_at(elevation) / STANDARD_PRESSURE


def _monthly_inputs(result: SiteResult) -> dict[str, object]:
    losses = rounded(loss_percent(result.gain.twelve_months), 2)
    return {"loss_percent": dict(zip(MONTH_NAMES, losses, strict=True))}


def _caveats(model: CoefficientSet, site: SiteFit | None) -> None:
    months = "the monthly values" if site else "monthly values exported from a site's file"
    warn(
        "doubtful",
        "",
        "PVsyst offers a choice among its own sets, and may take no other coefficients: enter "
        f"{months} as soiling",
    )
    if site and (faces := site.result.details.faces):
        warn(
            "assumed",
            "",
            "the monthly values are for the light on both faces. If soiling acts on the front "
            f"alone, divide them by the front's share of that, {1 - faces.rear_share:.3f}",
        )


TARGET = Target(
    name="PVsyst",
    forms={
        "first-solar": (
            "For the FirstSolar model under Detailed losses, Spectral correction; the weather data "
            "need precipitable water or relative humidity. PVsyst's help speaks only of choosing "
            "among its own sets: if your version takes no others, use a site's monthly values."
        )
    },
    evaluation=lambda form, _: Evaluation(_airmass, water_limits(form)),
    inputs=lambda _, coefficients: numbered("C", coefficients),
    may_estimate_water=True,
    caveats=_caveats,
    monthly_inputs=_monthly_inputs,
    monthly_instructions=(
        "Losses in percent, negative for a gain. Enter them as monthly soiling under Detailed "
        "losses, with real soiling multiplied in as factors, and switch off PVsyst's own spectral "
        "correction there."
    ),
)
