"""Export for NREL's System Advisor Model (SAM): inputs named as in SSC and PySAM.

SAM's behaviour is taken from these source files of SSC: lib_pv_spectral_correction.cpp,
lib_sandia.cpp, cmod_pvsamv1.cpp and cmod_hcpv.cpp. `sam_weather` describes what SAM reads from a
weather file.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from atmocorr._conditions.clear_sky import CLEARSKY_INDEX
from atmocorr._conditions.columns import WATER, Array, column
from atmocorr._conditions.planes import Plane
from atmocorr._conditions.site import solar_position
from atmocorr._conditions.site_data import SiteData
from atmocorr._errors import counted, warn
from atmocorr._export.contents import rounded
from atmocorr._export.programs.sam_weather import clearsky_ghi, precipitable_water
from atmocorr._export.programs.target import Target, numbered
from atmocorr._export.site_fit import Evaluation, SiteFit
from atmocorr._io.inputs import Input
from atmocorr._models.coefficient_set import CoefficientSet
from atmocorr._site.annual.result import SiteResult, gain_percent, loss_percent
from atmocorr._site.annual.row_factors import result_weather
from atmocorr._site.averages import average

_MAX_ZENITH = 86.0  # In degrees. SAM limits the zenith angle to this when it calculates air mass.
_FIRST_SOLAR_LIMITS = {"airmass_absolute": (0.58, 10.0), "precipitable_water": (0.1, 8.0)}
_SAM_LIMIT_NAMES = {"airmass_absolute": "abs_airmass", "precipitable_water": "prec_water"}
# SAM does not limit the clear-sky index. These wide limits only keep its logarithm finite.
_CLEARSKY_INDEX_LIMITS = {CLEARSKY_INDEX: (1e-3, 1e3)}
_NO_CORRECTION_POLYNOMIAL = [1.0, 0.0, 0.0, 0.0, 0.0]
_HOURS_PER_YEAR = 8760
# The default limits of SAM's CPV tracker, in degrees. SAM applies its "elevation" limits to tilt.
_TRACKER_TILT_RANGE, _TRACKER_AZIMUTH_RANGE = (15.0, 85.0), (50.0, 310.0)


def _evaluation(form: str, plane: Plane) -> Evaluation:
    """Return how SAM evaluates a form.

    The sapm form on the direct plane follows SAM's high-concentration model. Everything else
    follows its detailed PV model. Up to SAM 2025.4, the Sandia module model uses air mass 999
    within 0.1 degrees of the horizon.
    """
    if form == "first-solar":
        return Evaluation(partial(_airmass, _MAX_ZENITH), _FIRST_SOLAR_LIMITS)
    if form == "pvspec":
        return Evaluation(partial(_airmass, _MAX_ZENITH), _CLEARSKY_INDEX_LIMITS)
    if plane.beam_only:
        return Evaluation(partial(_airmass, 90.0), horizon_airmass=999.0)
    return Evaluation(partial(_airmass, _MAX_ZENITH), clips_at_zero=True, horizon_airmass=999.0)


def _airmass(max_zenith: float, conditions: pd.DataFrame, elevation: float) -> Array:
    """Return SAM's absolute air mass. It has its own exponent, and uses elevation, not pressure."""
    zenith = np.minimum(column(conditions, "apparent_zenith"), max_zenith)
    relative = 1 / (np.cos(np.radians(zenith)) + 0.5057 * (96.08 - zenith) ** -1.634)
    return relative * np.exp(-0.0001184 * elevation)


def _inputs_from_weather(
    form: str, result: SiteResult, files: Sequence[Input]
) -> dict[str, pd.Series | None]:
    """Return the precipitable water or the clear-sky index that SAM will use for a form."""
    weather = result_weather(result)
    if weather is None or result.steps is None or form == "sapm":
        return {}
    if form == "first-solar":
        return {WATER: precipitable_water(weather, files)}
    clearsky = clearsky_ghi(weather, files, result.steps.timeline.conditions)
    irradiance = weather.data.loc[clearsky.index]
    if undefined_count := np.count_nonzero(
        (irradiance["ghi"] <= 0) & (irradiance["dni"] + irradiance["dhi"] > 0)
    ):
        warn(
            "yield-program-limit",
            weather.source,
            f"{counted(undefined_count, 'row has', 'rows have')} a GHI of 0 although DNI or DHI is "
            "positive. Pelland's model is undefined there, so SAM gives zero power and a current "
            "of NaN in those rows",
        )
    return {CLEARSKY_INDEX: irradiance["ghi"] / clearsky.clip(lower=1e-3)}


def _coefficient_inputs(model: CoefficientSet, coefficients: list[float]) -> dict[str, Any]:
    if model.form == "sapm":
        return _polynomial_inputs(coefficients)
    if model.form == "pvspec":
        pelland = {"spectral_correction_model_choice": 2, "coeff_inputs_pelland": coefficients}
        return {"Pvsamv1": pelland}
    inputs = {"spectral_correction_model_choice": 1, "coeff_inputs_lee": coefficients}
    for name, (low, high) in model.validity.ranges.items():
        sam_name = _SAM_LIMIT_NAMES[name.replace("relative", "absolute")]
        inputs |= {f"min_{sam_name}": low, f"max_{sam_name}": high}
    return {"Pvsamv1": inputs}


def _polynomial_inputs(coefficients: list[float]) -> dict[str, Any]:
    """Return the coefficients of the air mass polynomial under their names in each SAM model."""
    return {
        "Pvsamv1": {"spectral_correction_model_choice": 0, "coeff_inputs_king": coefficients},
        "Pvsamv1 up to 2025.4": numbered("snl_a", coefficients)
        | numbered("sd11par_AMa", coefficients),
        "Hcpv": numbered("module_a", coefficients),
    }


def _monthly_inputs(result: SiteResult) -> dict[str, Any]:
    """Return the monthly values as soiling inputs, and also as DC losses.

    SAM's rear soiling cannot be a gain, so the front soiling is scaled to represent both faces.
    """
    inputs, sf = _polynomial_inputs(_NO_CORRECTION_POLYNOMIAL), result.gain.filled_monthly_sf
    front_share = 1 - result.details.faces.rear_share if result.details.faces else 1.0
    for name, group in inputs.items():
        if name == "Hcpv":
            group["array_monthly_soiling"] = rounded(sf, 6)
        else:
            group["subarray1_soiling"] = rounded(loss_percent(sf) / front_share, 4)
    percent = rounded(loss_percent(sf), 4)
    return inputs | {
        "Pvsamv1 on power": _dc_loss_inputs(percent),
        "Pvsamv1 on power, lifetime": _lifetime_dc_loss_inputs(percent),
    }


def _lifetime_dc_loss_inputs(percent: Sequence[float | None]) -> dict[str, Any]:
    """Return monthly DC losses (%) as periods of hours, which SAM repeats in every year.

    A lifetime run refuses a time series of 12 values, so the time series is switched off.
    """
    ends = np.cumsum(24 * pd.period_range("2001-01", periods=12, freq="M").days_in_month).tolist()
    periods = [
        [start, end - 1, loss] for start, end, loss in zip([0, *ends], ends, percent, strict=False)
    ]
    losses = {"dc_adjust_en_timeindex": 0, "dc_adjust_en_periods": 1, "dc_adjust_periods": periods}
    return _polynomial_inputs(_NO_CORRECTION_POLYNOMIAL)["Pvsamv1"] | losses


def _dc_loss_inputs(percent: Sequence[float | None]) -> dict[str, Any]:
    """Return the inputs that set DC losses (%) and switch off SAM's own spectral correction.

    ``percent`` has one value for each month or for each time step.
    """
    losses = {"dc_adjust_en_timeindex": 1, "dc_adjust_timeindex": percent}
    return _polynomial_inputs(_NO_CORRECTION_POLYNOMIAL)["Pvsamv1"] | losses


def _series_inputs(series: pd.DataFrame, weather: SiteData) -> dict[str, Any] | None:
    """Return a DC loss for each weather row, or None unless one file holds a whole year."""
    interval_midpoints = series.index + weather.shift
    losses = series["loss_percent"][
        ~((interval_midpoints.month == 2) & (interval_midpoints.day == 29))
    ]
    if len(losses) % _HOURS_PER_YEAR or len(weather.files) > 1:
        warn(
            "option-unused",
            weather.source,
            "the export has no series_inputs, because SAM needs a single weather file with one "
            f"whole year. The weather data have {len(losses):,} rows",
        )
        return None
    if len(losses) < len(series):
        warn(
            "rows-dropped",
            weather.source,
            "series_inputs omits 29 February, because SAM skips that day. The CSV file includes "
            "it. Remove those rows if you copy values from the CSV file into SAM",
        )
    return {"Pvsamv1": _dc_loss_inputs(losses.tolist())}


def _warn_about_limitations(model: CoefficientSet, site: SiteFit | None) -> None:
    if model.plane.beam_only and model.form == "sapm":
        _warn_about_tracker_limits(site)
        return
    warn(
        "yield-program-limit",
        "",
        "SAM's simple efficiency module model (module_model 0) and its Mermoud-Lejeune model "
        "(module_model 5) ignore all spectral coefficients. For those models, export a site with "
        "`series=`, or use its monthly values under 'Pvsamv1 on power'",
    )
    if model.plane.beam_only:
        warn(
            "yield-program-limit",
            "",
            "SAM's high-concentration model supports only the sapm form, so SAM cannot use "
            f"{model.form} coefficients for a concentrator",
        )
    if model.form == "first-solar" and not (site and result_weather(site.result)):
        warn(
            "yield-program-limit",
            "",
            "SAM reads precipitable water correctly only from a SAM CSV file. With a TMY3 or EPW "
            "file it stops with an error. With a TMY2 file it reads the values in mm as if they "
            "were in cm",
        )
    if model.form == "pvspec" and site is None:
        warn(
            "yield-program-limit",
            "",
            "SAM uses its own clear-sky model unless the weather file has Clearsky GHI, DNI and "
            f"DHI. That model gives much more irradiance than the one that {model.name} was "
            "fitted with, so the gain can be wrong by up to 1 percentage point. To avoid this, "
            "export the coefficients from the weather file itself",
        )


def _warn_about_tracker_limits(site: SiteFit | None) -> None:
    """Warn that the export ignores the limits of SAM's tracker, and give their effect at a site."""
    text = (
        "SAM's concentrator model collects no irradiance when the sun is outside the tracker's "
        "limits. The export assumes a tracker without limits (array_rlim_el_min 0, el_max 90, "
        "az_min 0, az_max 360)"
    )
    if site and (steps := site.result.steps):
        timeline = steps.timeline
        sun = solar_position(timeline.conditions.index, timeline.site)
        is_within_limits = sun["apparent_zenith"].between(*_TRACKER_TILT_RANGE)
        # In the southern hemisphere, SAM's azimuth limits exclude no sun position.
        if timeline.site.latitude >= 0:
            is_within_limits &= sun["azimuth"].between(*_TRACKER_AZIMUTH_RANGE)
        simulated, fitted, monthly = (
            gain_percent(
                getattr(average(timeline, np.where(is_within_limits, sf, np.nan)), site.span)
            )
            for sf in (steps.factors.sf, site.factors, site.result.gain.monthly[timeline.month - 1])
        )
        text += (
            f". With SAM's default limits, the simulated gain is {simulated:+.2f} %, the "
            f"coefficients give {fitted:+.2f} %, and the monthly values give {monthly:+.2f} %"
        )
    warn("yield-program-limit", "", text)


TARGET = Target(
    name="SAM",
    forms={
        "sapm": (
            "Use the group of inputs for your SAM model and version: Pvsamv1 (detailed PV) or "
            "Hcpv (high concentration). Up to SAM 2025.4, only the Sandia and IEC 61853 module "
            "models take coefficients. Later versions ignore those inputs and use "
            "coeff_inputs_king for all module models. The older Sandia model uses air mass 999 "
            "at the horizon, so never give it a polynomial that is large at that air mass. "
            "Coefficients that are exported from a site's file are safe in this respect."
        ),
        "pvspec": (
            "These are for Pelland's model, c0 (GHI / clear-sky GHI)^c1 AM^c2, in the detailed "
            "PV model of versions after SAM 2025.4. Coefficients that are fitted to a site are "
            "valid with the weather file that they were exported from."
        ),
        "first-solar": (
            "These are for the detailed PV model of versions after SAM 2025.4. The weather file "
            "must be a SAM CSV file with precipitable water in cm. For earlier versions and for "
            "the high-concentration model, export the sapm form."
        ),
    },
    evaluation=_evaluation,
    read_weather=_inputs_from_weather,
    warn_about_limitations=_warn_about_limitations,
    series_inputs=_series_inputs,
    series_instructions=(
        "The values are DC losses in percent, one for each row of the weather file. They work "
        "with every module model of the detailed PV model. The inputs also switch off SAM's own "
        "spectral correction. For a lifetime simulation, repeat the list for each year. SAM "
        "weights the rows by power instead of irradiance, which changes the annual gain by up to "
        "0.2 percentage points."
    ),
    inputs=_coefficient_inputs,
    monthly_inputs=_monthly_inputs,
    monthly_instructions=(
        "The values are for January to December, and are entered as soiling. In Pvsamv1 they are "
        "losses in percent, and a negative value is a gain. In Hcpv they are factors. To include "
        "real soiling, multiply the two as factors. SAM applies soiling only to the front. For a "
        "bifacial module, export with `bifaciality=`, which scales the values to represent both "
        "faces. The group 'Pvsamv1 on power' enters the values as a DC loss instead. Use it with "
        "`basis='power'` or with the simple efficiency module model. For a lifetime run, use "
        "'Pvsamv1 on power, lifetime' in its place. Apply only one group. The polynomial "
        "1, 0, 0, 0, 0 in each group is there to switch off SAM's own spectral correction. Up to "
        "SAM 2025.4, the correction of the CEC module models cannot be switched off, so do not use "
        "those models with these values."
    ),
)
