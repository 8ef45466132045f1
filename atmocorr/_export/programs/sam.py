"""NREL's System Advisor Model: inputs by their names in SSC and PySAM.

Read from SSC's lib_pv_spectral_correction.cpp, lib_sandia.cpp, cmod_pvsamv1.cpp and cmod_hcpv.cpp.

What SAM reads in a weather file, after SSC's lib_weatherfile.cpp and lib_irradproc.cpp.
"""

from collections.abc import Collection, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pvlib

from atmocorr._conditions.clear_sky import CLEARSKY_INDEX
from atmocorr._conditions.columns import STANDARD_PRESSURE, WATER, Array, column
from atmocorr._conditions.planes import Plane
from atmocorr._conditions.site import solar_position
from atmocorr._conditions.site_data import SiteData
from atmocorr._errors import collect_warnings, warn
from atmocorr._export.contents import rounded
from atmocorr._export.programs.target import Target, numbered
from atmocorr._export.site_fit import Evaluation, SiteFit
from atmocorr._io.formats import sam, tmy2
from atmocorr._io.inputs import Input
from atmocorr._io.table import read_columns
from atmocorr._models.coefficient_set import CoefficientSet
from atmocorr._site.annual.result import SiteResult, gain_percent, loss_percent
from atmocorr._site.annual.row_factors import weather_of
from atmocorr._site.averages import average

_WATER = ("pwater", "precipitable water", "precipitation", "rainfall")
_CLEAR = {
    "ghi": ("ghi", "gh", "global horizontal", "global horizontal irradiance"),
    "dni": ("dni", "dn", "direct normal", "direct normal irradiance", "direct (beam) irradiance"),
    "dhi": ("dhi", "df", "diffuse horizontal", "diffuse horizontal irradiance"),
}
_LEAST_PRESSURE = 80_000.0  # Below it, SAM takes that of sea level.
_LARGEST_AIRMASS = 15.25


def water(weather: SiteData | None, files: Sequence[Input]) -> pd.Series | None:
    """Return the weather file's water, and tell if SAM will not read it as that."""
    if weather is None:
        return None
    own, read = weather.data.get(WATER), _column(weather, files, _WATER)
    if any(file.format.layout is tmy2.layout for file in files):
        fault = "SAM reads a TMY2 file's water in mm as cm, and gives a wrong gain"
    elif read is None:
        fault = "SAM stops, since only a SAM CSV file with a 'Pwater' column gives it water"
    elif own is None or not np.isclose(read.mean(), own.mean(), rtol=0.1):
        fault = (
            "the column that SAM takes for water (the last of 'Pwater', 'Precipitable Water', "
            "'Precipitation' and 'Rainfall') is not precipitable water in cm, so its gain is wrong"
        )
    else:
        return own
    warn(
        "doubtful",
        weather.source,
        f"do not use the first-solar coefficients with this file: {fault}. Use --form pvspec or "
        "sapm, the monthly values or --series",
    )
    return own


def clear_ghi(weather: SiteData, files: Sequence[Input], conditions: pd.DataFrame) -> pd.Series:
    """Return the file's clear sky if it has all three components, or else SAM's own.

    That is Ineichen's at a Linke turbidity of 1, which is far brighter than any real sky.
    """
    titles = {name: [f"clearsky {word}" for word in words] for name, words in _CLEAR.items()}
    read = {name: _column(weather, files, each) for name, each in titles.items()}
    steps = conditions.index
    pressure = weather.data.reindex(steps, columns=["pressure"])["pressure"]
    pressure = pressure.where(pressure > _LEAST_PRESSURE, STANDARD_PRESSURE)
    airmass = np.minimum(column(conditions, "airmass_relative"), _LARGEST_AIRMASS)
    own = pvlib.clearsky.ineichen(
        conditions["apparent_zenith"],
        pvlib.atmosphere.get_absolute_airmass(airmass, pressure),
        linke_turbidity=1.0,
        altitude=max(weather.site.elevation, 0.0),
        dni_extra=pvlib.irradiance.get_extra_radiation(steps, solar_constant=1367, method="asce"),
        perez_enhancement=True,
    )["ghi"]
    if read["ghi"] is None or any(each is None for each in read.values()):
        return own
    return read["ghi"].reindex(steps).fillna(own)


def _column(weather: SiteData, files: Sequence[Input], titles: Collection[str]) -> pd.Series | None:
    """Return the last column of SAM CSV files with one of these titles, as written, by step."""
    rows, parts = {each.source: each.times for each in weather.files}, []
    for file in files:
        if file.format.layout is not sam.layout:
            return None
        header = file.layout({}).header
        places = [i for i, title in enumerate(header.names) if title.strip().lower() in titles]
        if not places:
            return None
        with collect_warnings():  # The file's faults have been told.
            frame = read_columns(file.table, header, {0: places[-1]}, optional=[0]).frame
        times = rows[file.name].dropna()
        values = frame.reindex(times.index, columns=[0])[0]
        parts.append(values.set_axis(pd.DatetimeIndex(times).tz_convert("UTC") + weather.shift))
    return pd.concat(parts).groupby(level=0).first()


_LAST_ZENITH = 86.0
_LIMITS = {"airmass_absolute": (0.58, 10.0), "precipitable_water": (0.1, 8.0)}
_LIMIT_NAMES = {"airmass_absolute": "abs_airmass", "precipitable_water": "prec_water"}
_ANY_INDEX = {CLEARSKY_INDEX: (1e-3, 1e3)}  # SAM holds it nowhere; this keeps its log finite.
_NO_CORRECTION = [1.0, 0.0, 0.0, 0.0, 0.0]
_HOURS = 8760
# The concentrator's default tracker, in degrees. SAM applies its "elevation" limits to the tilt.
_TILTS, _AZIMUTHS = (15.0, 85.0), (50.0, 310.0)


def _evaluation(form: str, plane: Plane) -> Evaluation:
    """Return the high-concentration model's on the direct plane, else the detailed PV model's.

    Up to 2025.4, the Sandia module model takes air mass 999 within 0.1 degrees of the horizon.
    """
    if form == "first-solar":
        return Evaluation(partial(_airmass, _LAST_ZENITH), _LIMITS)
    if form == "pvspec":
        return Evaluation(partial(_airmass, _LAST_ZENITH), _ANY_INDEX)
    if plane.beam_only:
        return Evaluation(partial(_airmass, 90.0), horizon_airmass=999.0)
    return Evaluation(partial(_airmass, _LAST_ZENITH), floored=True, horizon_airmass=999.0)


def _airmass(last_zenith: float, conditions: pd.DataFrame, elevation: float) -> Array:
    """Return SAM's air mass, which has its own exponent and goes by elevation, not pressure."""
    zenith = np.minimum(column(conditions, "apparent_zenith"), last_zenith)
    relative = 1 / (np.cos(np.radians(zenith)) + 0.5057 * (96.08 - zenith) ** -1.634)
    return relative * np.exp(-0.0001184 * elevation)


def _reads(form: str, result: SiteResult, files: Sequence[Input]) -> dict[str, pd.Series | None]:
    weather = weather_of(result)
    if weather is None or result.steps is None or form == "sapm":
        return {}
    if form == "first-solar":
        return {WATER: water(weather, files)}
    clear = clear_ghi(weather, files, result.steps.timeline.conditions)
    light = weather.data.loc[clear.index]
    if poles := np.count_nonzero((light["ghi"] <= 0) & (light["dni"] + light["dhi"] > 0)):
        warn(
            "doubtful",
            weather.source,
            f"{poles:,} rows have light but a GHI of 0, where Pelland's model has no value: SAM "
            "gives no power in them, and NaN for the current",
        )
    return {CLEARSKY_INDEX: light["ghi"] / clear.clip(lower=1e-3)}


def _inputs(model: CoefficientSet, coefficients: list[float]) -> dict[str, Any]:
    if model.form == "sapm":
        return _polynomial(coefficients)
    if model.form == "pvspec":
        pelland = {"spectral_correction_model_choice": 2, "coeff_inputs_pelland": coefficients}
        return {"Pvsamv1": pelland}
    inputs = {"spectral_correction_model_choice": 1, "coeff_inputs_lee": coefficients}
    for name, (low, high) in model.validity.ranges.items():
        own = _LIMIT_NAMES[name.replace("relative", "absolute")]
        inputs |= {f"min_{own}": low, f"max_{own}": high}
    return {"Pvsamv1": inputs}


def _polynomial(coefficients: list[float]) -> dict[str, Any]:
    return {
        "Pvsamv1": {"spectral_correction_model_choice": 0, "coeff_inputs_king": coefficients},
        "Pvsamv1 up to 2025.4": numbered("snl_a", coefficients)
        | numbered("sd11par_AMa", coefficients),
        "Hcpv": numbered("module_a", coefficients),
    }


def _monthly_inputs(result: SiteResult) -> dict[str, Any]:
    """Return soiling, which acts on the front alone. That of the rear cannot be a gain."""
    inputs, sf = _polynomial(_NO_CORRECTION), result.gain.twelve_months
    front = 1 - result.details.faces.rear_share if result.details.faces else 1.0
    for name, group in inputs.items():
        if name == "Hcpv":
            group["array_monthly_soiling"] = rounded(sf, 6)
        else:
            group["subarray1_soiling"] = rounded(loss_percent(sf) / front, 4)
    return inputs | {"Pvsamv1 on power": _dc_losses(rounded(loss_percent(sf), 4))}


def _dc_losses(percent: Sequence[float | None]) -> dict[str, Any]:
    """Return a DC loss by month or by step, with SAM's own correction switched off."""
    losses = {"dc_adjust_en_timeindex": 1, "dc_adjust_timeindex": percent}
    return _polynomial(_NO_CORRECTION)["Pvsamv1"] | losses


def _series_inputs(series: pd.DataFrame, weather: SiteData) -> dict[str, Any] | None:
    middles = series.index + weather.shift
    losses = series["loss_percent"][~((middles.month == 2) & (middles.day == 29))]
    if len(losses) % _HOURS or len(weather.files) > 1:
        cause = f"SAM runs one file of one whole year, and this has {len(losses):,} rows"
        warn("unused", weather.source, f"the export has no series_inputs: {cause}")
        return None
    if len(losses) < len(series):
        warn(
            "dropped",
            weather.source,
            "SAM skips 29 February, and so does series_inputs. The CSV has those rows: leave them "
            "out if you paste from it",
        )
    return {"Pvsamv1": _dc_losses(losses.tolist())}


def _caveats(model: CoefficientSet, site: SiteFit | None) -> None:
    if model.plane.beam_only and model.form == "sapm":
        _tell_tracker(site)
        return
    warn(
        "doubtful",
        "",
        "SAM's simple efficiency module (module_model 0) and its Mermoud-Lejeune model (5) ignore "
        "all spectral coefficients: give those a site's --series, or its monthly values on power",
    )
    if model.plane.beam_only:
        only = "SAM's high-concentration model takes only the sapm form"
        warn("doubtful", "", f"{only}, so {model.form} is of no use for a concentrator there")
    if model.form == "first-solar" and not (site and weather_of(site.result)):
        warn(
            "assumed",
            "",
            "SAM takes water from a SAM CSV file alone: with TMY3 or EPW it stops, and it reads "
            "TMY2's mm as cm",
        )
    if model.form == "pvspec" and site is None:
        warn(
            "doubtful",
            "",
            "unless the weather file has Clearsky GHI, DNI and DHI, SAM's clear sky is far "
            f"brighter than that of {model.name}, and the gain is off by up to a point. "
            "Coefficients exported from the weather file itself allow for that",
        )


def _tell_tracker(site: SiteFit | None) -> None:
    text = (
        "SAM's concentrator takes no light beyond its tracker's limits, and the export is for a "
        "tracker with none (array_rlim_el_min 0, el_max 90, az_min 0, az_max 360)"
    )
    if site and (steps := site.result.steps):
        timeline = steps.timeline
        sun = solar_position(timeline.conditions.index, timeline.site)
        within = sun["apparent_zenith"].between(*_TILTS)
        if timeline.site.latitude >= 0:  # In the south these limits shut nothing out.
            within &= sun["azimuth"].between(*_AZIMUTHS)
        true, fitted, monthly = (
            gain_percent(getattr(average(timeline, np.where(within, sf, np.nan)), site.span))
            for sf in (steps.factors.sf, site.factors, site.result.gain.monthly[timeline.month - 1])
        )
        text += (
            f". Within its default limits the gain is {true:+.2f} %, the coefficients give "
            f"{fitted:+.2f} % and the monthly values {monthly:+.2f} %"
        )
    warn("assumed", "", text)


TARGET = Target(
    name="SAM",
    forms={
        "sapm": (
            "Set the group for your model and version: Pvsamv1 (detailed PV) or Hcpv (high "
            "concentration). Up to SAM 2025.4 only the Sandia and IEC 61853 module models take "
            "coefficients; later versions ignore theirs and take coeff_inputs_king for all. "
            "That older Sandia model takes air mass 999 at the horizon, so never give it a "
            "polynomial that is large there; a site's own never is."
        ),
        "pvspec": (
            "Pelland's c0 (GHI / clear GHI)^c1 AM^c2, for the detailed PV model after SAM 2025.4. "
            "A site's own hold with the weather file that they were exported from."
        ),
        "first-solar": (
            "For the detailed PV model after SAM 2025.4, with precipitable water in cm in the "
            "SAM CSV weather file. For earlier versions and high concentration, export sapm."
        ),
    },
    evaluation=_evaluation,
    reads=_reads,
    caveats=_caveats,
    series_inputs=_series_inputs,
    series_instructions=(
        "A DC loss in percent for each row of the weather file, for any module model of the "
        "detailed PV model, with SAM's own correction switched off. For a simulation over the "
        "plant's life, repeat the list for each year. SAM weights the rows by power, not by light, "
        "which moves the year's figure by up to 0.2 points."
    ),
    inputs=_inputs,
    monthly_inputs=_monthly_inputs,
    monthly_instructions=(
        "January to December, entered as soiling: in Pvsamv1 a loss in percent (negative for a "
        "gain), in Hcpv a factor. Multiply real soiling in, as factors. Soiling acts on the front "
        "alone, so for a bifacial module export with --bifaciality, which scales the values to "
        "stand for both faces. 'Pvsamv1 on power' enters them as a DC loss instead, which suits "
        "--basis power and the simple efficiency module. The polynomial 1, 0, 0, 0, 0 beside them "
        "is there to switch off SAM's own correction. "
        "Up to SAM 2025.4 the CEC module models' correction cannot be "
        "switched off, so do not use them with these values."
    ),
)
