"""Export for pvlib: the keyword arguments of its ``spectral_factor_*`` functions."""

from typing import Any

from atmocorr._conditions import clear_sky
from atmocorr._export.contents import rounded
from atmocorr._export.programs.target import Target, numbered
from atmocorr._export.site_fit import Evaluation
from atmocorr._models.coefficient_set import CoefficientSet
from atmocorr._models.forms.catalogue import FORMS

_CALL_TEMPLATE = "pvlib.spectrum.spectral_factor_{}(airmass_absolute=..., {}**inputs){}"
_WATER_NOTE = ", with precipitable water in cm"
_MIN_CLEARSKY_INDEX, _MAX_CLEARSKY_INDEX = FORMS["pvspec"].limits[clear_sky.CLEARSKY_INDEX]
_CLEARSKY_INDEX_NOTE = (
    f", with the clear-sky index clipped to the range {_MIN_CLEARSKY_INDEX:g} to "
    f"{_MAX_CLEARSKY_INDEX:g}. The clear-sky index is {clear_sky.DEFINITION}"
)


def _coefficient_inputs(model: CoefficientSet, coefficients: list[float]) -> dict[str, Any]:
    if model.form == "sapm":
        return {"module": numbered("A", coefficients)}
    if model.form in ("caballero", "pvspec"):
        return {"coefficients": coefficients}
    arguments: dict[str, Any] = {"coefficients": coefficients}
    ranges = model.validity.ranges
    if airmass := ranges.get(f"airmass_{model.airmass}"):
        arguments |= {"min_airmass_absolute": airmass[0], "max_airmass_absolute": airmass[1]}
    # max_precipitable_water is not set, because pvlib returns NaN above it instead of clipping.
    if water := ranges.get("precipitable_water"):
        arguments["min_precipitable_water"] = water[0]
    return arguments


TARGET = Target(
    name="pvlib",
    forms={
        "first-solar": _CALL_TEMPLATE.format("firstsolar", "precipitable_water=..., ", _WATER_NOTE),
        "sapm": _CALL_TEMPLATE.format("sapm", "", ""),
        "caballero": _CALL_TEMPLATE.format(
            "caballero", "precipitable_water=..., aod500=..., ", _WATER_NOTE
        ),
        "pvspec": _CALL_TEMPLATE.format("pvspec", "clearsky_index=..., ", _CLEARSKY_INDEX_NOTE),
    },
    evaluation=lambda form, _: Evaluation(limits=FORMS[form].limits, clips_at_zero=form == "sapm"),
    inputs=_coefficient_inputs,
    monthly_inputs=lambda result: {"spectral_factor": rounded(result.gain.filled_monthly_sf, 6)},
    monthly_instructions=(
        "The values are spectral factors for January to December. A value below 1 is a loss. "
        "Multiply the effective irradiance by them. Switch off pvlib's own spectral correction "
        "with spectral_model='no_loss' in a ModelChain."
    ),
)
