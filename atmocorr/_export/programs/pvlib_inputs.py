"""pvlib: keyword arguments for its ``spectral_factor_*`` functions."""

from typing import Any

from atmocorr._conditions import clear_sky
from atmocorr._export.contents import rounded
from atmocorr._export.programs.target import Target, numbered
from atmocorr._export.site_fit import Evaluation
from atmocorr._models.coefficient_set import CoefficientSet
from atmocorr._models.forms.catalogue import FORMS

_CALL = "pvlib.spectrum.spectral_factor_{}(airmass_absolute=..., {}**inputs){}"
_IN_CM = ", with the water in cm"
_LOW, _HIGH = FORMS["pvspec"].limits[clear_sky.CLEARSKY_INDEX]
_INDEX = f", with the index held from {_LOW:g} to {_HIGH:g}. It is {clear_sky.DEFINITION}"


def _inputs(model: CoefficientSet, coefficients: list[float]) -> dict[str, Any]:
    if model.form == "sapm":
        return {"module": numbered("A", coefficients)}
    if model.form in ("caballero", "pvspec"):
        return {"coefficients": coefficients}
    arguments: dict[str, Any] = {"coefficients": coefficients}
    ranges = model.validity.ranges
    if airmass := ranges.get(f"airmass_{model.airmass}"):
        arguments |= {"min_airmass_absolute": airmass[0], "max_airmass_absolute": airmass[1]}
    # Not max_precipitable_water: above it pvlib gives NaN rather than holding the value.
    if water := ranges.get("precipitable_water"):
        arguments["min_precipitable_water"] = water[0]
    return arguments


TARGET = Target(
    name="pvlib",
    forms={
        "first-solar": _CALL.format("firstsolar", "precipitable_water=..., ", _IN_CM),
        "sapm": _CALL.format("sapm", "", ""),
        "caballero": _CALL.format("caballero", "precipitable_water=..., aod500=..., ", _IN_CM),
        "pvspec": _CALL.format("pvspec", "clearsky_index=..., ", _INDEX),
    },
    evaluation=lambda form, _: Evaluation(limits=FORMS[form].limits, floored=form == "sapm"),
    inputs=_inputs,
    monthly_inputs=lambda result: {"spectral_factor": rounded(result.gain.twelve_months, 6)},
    monthly_instructions=(
        "January to December, below 1 for a loss. Multiply the effective irradiance by them, and "
        "switch off pvlib's own correction: spectral_model='no_loss' in a ModelChain."
    ),
)
