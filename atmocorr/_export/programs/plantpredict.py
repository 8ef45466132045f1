"""Export for PlantPredict: module and prediction attributes, named as in its Python SDK."""

from typing import Any

import numpy as np
import pandas as pd

from atmocorr._conditions.calendar import MONTH_NAMES
from atmocorr._conditions.columns import Array, column
from atmocorr._export.contents import rounded
from atmocorr._export.programs.target import Target, numbered, water_limits
from atmocorr._export.site_fit import Evaluation
from atmocorr._models.coefficient_set import CoefficientSet
from atmocorr._site.annual.result import SiteResult, loss_percent

# For each form: the prefix of the module's attributes, and the value of SpectralShiftModelEnum.
_SPECTRAL_MODELS = {"sapm": ("sandia_spectral_a", 1), "first-solar": ("spectral2_b", 2)}
_MONTHLY_OVERRIDE = 3
_KASTEN_SANDIA = 1  # A value of PlantPredict's AirMassModelTypeEnum.
_SETTINGS_NOTE = (
    "air_mass_model 1 selects the Kasten-Sandia air mass. The weather file needs precipitable "
    "water in cm, relative humidity or dew point."
)


def _airmass(conditions: pd.DataFrame, elevation: float) -> Array:
    """Return PlantPredict's Kasten-Sandia air mass, which is 0 within 1 degree of the horizon."""
    is_above_horizon = column(conditions, "apparent_zenith") < 89.0
    return np.where(is_above_horizon, column(conditions, "airmass_absolute"), 0.0)


def _coefficient_inputs(model: CoefficientSet, coefficients: list[float]) -> dict[str, Any]:
    prefix, model_number = _SPECTRAL_MODELS[model.form]
    return {
        "module": numbered(prefix, coefficients),
        "prediction": {"spectral_shift_model": model_number, "air_mass_model": _KASTEN_SANDIA},
    }


def _monthly_inputs(result: SiteResult) -> dict[str, Any]:
    months = [
        {"month": i + 1, "month_name": MONTH_NAMES[i], "spectral_shift": loss}
        for i, loss in enumerate(rounded(loss_percent(result.gain.filled_monthly_sf), 4))
    ]
    return {"prediction": {"spectral_shift_model": _MONTHLY_OVERRIDE, "monthly_factors": months}}


TARGET = Target(
    name="PlantPredict",
    forms={
        "first-solar": f"Use these with the two-variable spectral model. {_SETTINGS_NOTE}",
        "sapm": (
            "Use these with the single-variable spectral model, and set the module's spectral "
            f"model to Sandia. {_SETTINGS_NOTE}"
        ),
    },
    evaluation=lambda form, _: Evaluation(_airmass, water_limits(form)),
    inputs=_coefficient_inputs,
    may_estimate_water=True,
    monthly_inputs=_monthly_inputs,
    monthly_instructions=(
        "The values are losses in percent. A negative value is a gain. Add your albedo and "
        "soiling to each month. Choose Monthly Override, as these inputs do, to switch off "
        "PlantPredict's own spectral correction."
    ),
)
