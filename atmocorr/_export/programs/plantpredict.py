"""PlantPredict: a module's and a prediction's attributes, by their names in its Python SDK."""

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

# By form, the module's attributes and the prediction's SpectralShiftModelEnum.
_MODELS = {"sapm": ("sandia_spectral_a", 1), "first-solar": ("spectral2_b", 2)}
_MONTHLY_OVERRIDE = 3
_KASTEN_SANDIA = 1  # In its AirMassModelTypeEnum.
_SETTINGS = (
    "air_mass_model 1 is Kasten-Sandia. The weather file needs precipitable water in cm, relative "
    "humidity or a dew point."
)


def _airmass(conditions: pd.DataFrame, elevation: float) -> Array:
    """Return its Kasten-Sandia air mass, which it sets to 0 within a degree of the horizon."""
    risen = column(conditions, "apparent_zenith") < 89.0
    return np.where(risen, column(conditions, "airmass_absolute"), 0.0)


def _inputs(model: CoefficientSet, coefficients: list[float]) -> dict[str, Any]:
    prefix, choice = _MODELS[model.form]
    return {
        "module": numbered(prefix, coefficients),
        "prediction": {"spectral_shift_model": choice, "air_mass_model": _KASTEN_SANDIA},
    }


def _monthly_inputs(result: SiteResult) -> dict[str, Any]:
    months = [
        {"month": i + 1, "month_name": MONTH_NAMES[i], "spectral_shift": loss}
        for i, loss in enumerate(rounded(loss_percent(result.gain.twelve_months), 4))
    ]
    return {"prediction": {"spectral_shift_model": _MONTHLY_OVERRIDE, "monthly_factors": months}}


TARGET = Target(
    name="PlantPredict",
    forms={
        "first-solar": f"For the two-variable spectral model. {_SETTINGS}",
        "sapm": f"For the single-variable model, with the module's set to Sandia. {_SETTINGS}",
    },
    evaluation=lambda form, _: Evaluation(_airmass, water_limits(form)),
    inputs=_inputs,
    may_estimate_water=True,
    monthly_inputs=_monthly_inputs,
    monthly_instructions=(
        "Losses in percent, negative for a gain. Add your albedo and soiling to each month. Choose "
        "Monthly Override, as here, to switch off PlantPredict's own correction."
    ),
)
