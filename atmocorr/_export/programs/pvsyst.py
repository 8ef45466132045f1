"""Export for PVsyst: the coefficients of the First Solar model, and monthly losses.

PVsyst's help says that air mass is calculated from the site's elevation and the sun's position. It
states no limits for the inputs.
"""

import numpy as np
import pandas as pd

from atmocorr._conditions.calendar import MONTH_NAMES
from atmocorr._conditions.columns import STANDARD_PRESSURE, Array, column, pressure_at
from atmocorr._errors import warn
from atmocorr._export.contents import rounded
from atmocorr._export.programs.target import Target, numbered, water_limits
from atmocorr._export.site_fit import Evaluation, SiteFit
from atmocorr._export.soiling import loss_with_soiling
from atmocorr._models.coefficient_set import CoefficientSet
from atmocorr._site.annual.result import SiteResult, loss_percent

_NEGATIVE_VALUES_NOTE = (
    "If PVsyst refuses a negative value, add the same amount to all 12 values. Then subtract that "
    "amount from the module quality loss."
)


def _airmass(conditions: pd.DataFrame, elevation: float) -> Array:
    """Return the absolute air mass at the standard pressure for an elevation in metres."""
    return column(conditions, "airmass_relative") * pressure_at(elevation) / STANDARD_PRESSURE


def _monthly_inputs(result: SiteResult) -> dict[str, object]:
    losses = rounded(loss_percent(result.gain.filled_monthly_sf), 2)
    return {"loss_percent": dict(zip(MONTH_NAMES, losses, strict=True))}


def _values_to_type(result: SiteResult, soiling: Array | None) -> list[str]:
    """Return a heading, and a line with the loss of each month. Warn of their limits."""
    if faces := result.details.faces:
        warn(
            "bifacial-assumption",
            "",
            "the monthly values apply to the irradiance on both faces. If PVsyst applies soiling "
            "only to the front, divide the spectral losses by the front's share of the effective "
            f"irradiance, which is {1 - faces.rear_share:.3f}. Divide only the spectral losses, "
            "which an export without `soiling=` gives",
        )
    losses = loss_with_soiling(result, np.zeros(12) if soiling is None else soiling)
    contents = (
        "They contain no soiling. To include yours, give `soiling=`."
        if soiling is None
        else "They combine the spectral loss with your soiling."
    )
    return [
        f"Type these losses (%) for {result.device.name} into PVsyst, as monthly soiling under "
        f"Detailed losses. A negative value is a gain. {contents}",
        *(
            f"  {month}  {'no data' if np.isnan(loss) else format(loss, 'z6.2f')}"
            for month, loss in zip(MONTH_NAMES, losses, strict=True)
        ),
        *([_NEGATIVE_VALUES_NOTE] if (losses < 0).any() else []),
    ]


def _warn_about_limitations(model: CoefficientSet, site: SiteFit | None) -> None:
    months = "the monthly values" if site else "monthly values exported from a site's file"
    warn(
        "yield-program-limit",
        "",
        f"PVsyst may accept only its built-in coefficient sets. In that case, enter {months} as "
        "monthly soiling losses",
    )


TARGET = Target(
    name="PVsyst",
    forms={
        "first-solar": (
            "Use these with the FirstSolar model under Detailed losses, Spectral correction. The "
            "weather data need precipitable water or relative humidity. PVsyst's help describes "
            "only a choice among its built-in coefficient sets. If your version accepts no "
            "others, use a site's monthly values."
        )
    },
    evaluation=lambda form, _: Evaluation(_airmass, water_limits(form)),
    inputs=lambda _, coefficients: numbered("C", coefficients),
    may_estimate_water=True,
    warn_about_limitations=_warn_about_limitations,
    monthly_inputs=_monthly_inputs,
    values_to_type=_values_to_type,
    monthly_instructions=(
        "The values are losses in percent. A negative value is a gain. Enter them as monthly "
        "soiling under Detailed losses, and switch off PVsyst's own spectral correction there. "
        "To include real soiling, export with `soiling=`, and enter loss_with_soiling_percent."
    ),
)
