"""Measured spectra, the colour of the direct beam, and FARMS-NIT's simulated spectra."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib

import atmocorr
from atmocorr._conditions.aerosol import SCATTERING_CHANNELS
from atmocorr._conditions.columns import Array
from atmocorr._conditions.planes import Plane
from atmocorr._conditions.site import Site
from atmocorr._engines import load_engine
from atmocorr._io.conditions import read_conditions
from atmocorr._io.inputs import single_input
from atmocorr._spectra.grounds import NO_GROUNDS
from atmocorr._spectra.reference import standard_wavelength
from atmocorr._spectra.suns import G173, SITE_SUN, with_sun
from atmocorr._spectra.weights import band_curve, curve_weights
from benchmarks.measuring import Figure
from benchmarks.outdoor.scoring import GOLDEN, GREY, OLD, OURS, model_figure, read_in_utc, rms

Place = tuple[float, float, float]  # Latitude, longitude and elevation.
CELLS = ("silicon", "cdte", "amorphous")
VENICE, ROODEPLAAT, DALLAS = (45.314, 12.508, 0), (-25.617, 28.367, 1225), (32.78, -96.80, 140)


def _integrals(
    conditions: pd.DataFrame, plane: Plane, curves: Array, place: Place
) -> dict[str, Array]:
    """Return the curves' integrals from the engine, with three sets of options, and spectrl2."""
    ours, conditions = load_engine(), with_sun(conditions, SITE_SUN)
    default = NO_GROUNDS.apply_to_site(conditions, plane, Site("", *place))
    old = with_sun(NO_GROUNDS.apply_to_site(conditions, plane), G173)
    return {
        OURS: ours.integrate(default, plane, curves),
        OLD: ours.integrate(old, plane, curves),
        GREY: ours.integrate(conditions, plane, curves),
        "spectrl2": load_engine("spectrl2").integrate(conditions, plane, curves),
    }


def golden(folder: Path) -> Iterator[Figure]:
    """Yield the errors of the direct beam's colour temperature.

    The temperature is calculated with the same formula as the published values.
    """
    path = folder / "outdoor/golden_beam_colour.csv"
    conditions = read_conditions(single_input(path), {"columns": {"pressure": "pressure_mbar"}})
    cie = pd.read_csv(folder / "outdoor/cie1931.csv", index_col=0)
    curves = [np.interp(standard_wavelength(), cie.index, cie[name], 0, 0) for name in cie]
    measured, errors = 1e6 / pd.read_csv(path)["cct_as_published"], {}
    by_model = _integrals(conditions, Plane.DIRECT, np.column_stack(curves), GOLDEN)
    for model, integrals in by_model.items():
        x, y, _ = (integrals / integrals.sum(axis=1, keepdims=True)).T
        kelvin = 6253.80338 * np.exp(-(x - 0.3366) / (y - 0.1735) / 0.92159) - 949.86315
        errors[model] = 1e6 / kelvin - measured
    results = pd.DataFrame(errors)
    name = f"Golden, {len(results)} colours of the beam: RMS / mean error in mired"
    figure = model_figure(name, pd.DataFrame([rms(results), results.mean()]), ".2f")
    met = rms(results)[OURS] <= 3.3 and abs(results[OURS].mean()) <= 1
    yield replace(figure, target="within 3.3 / 1", met=met)


def _band_errors(
    folder: Path,
    spectra: pd.DataFrame,
    conditions: pd.DataFrame,
    band: tuple[float, float],
    place: Place,
) -> dict[str, Array]:
    """Return the mean errors (%) in a band: each cell's SF, and then the irradiance."""
    devices = [atmocorr.load_device(folder / f"reference/devices/{name}.csv") for name in CELLS]
    curves = np.column_stack([*(d.response for d in devices), np.ones(len(standard_wavelength()))])
    curves *= band_curve(band)[:, None]
    distance_factor = pvlib.irradiance.get_extra_radiation(
        spectra.index, solar_constant=1
    ).to_numpy()
    measured = spectra.to_numpy() @ curve_weights(spectra.columns.to_numpy(float), curves)
    plane, errors = Plane.TILTED if "surface_tilt" in conditions else Plane.HORIZONTAL, {}
    for model, integrals in _integrals(conditions, plane, curves, place).items():
        ratios = integrals * distance_factor[:, None] / measured
        ratios[:, :-1] /= ratios[:, -1:]
        errors[model] = 100 * (ratios.mean(axis=0) - 1)
    return errors


def _band_name(what: str, count: int, band: tuple[float, float]) -> str:
    return (
        f"{what}, {count} spectra, {band[0]}-{band[1]} nm: SF of {' / '.join(CELLS)} / irradiance"
    )


def _zenith(times: pd.DatetimeIndex, *place: float) -> pd.DataFrame:
    return pvlib.solarposition.get_solarposition(times, *place)[["apparent_zenith"]]


def venice(folder: Path) -> Iterator[Figure]:
    """Yield the errors against newly calibrated global spectra from one clear morning at sea."""
    spectra, band = (
        read_in_utc(folder / "outdoor/venice_global_spectra.csv", "time_utc"),
        (350, 900),
    )
    conditions = _zenith(spectra.index, *VENICE).assign(
        aod500=0.113 * 1.1**1.3, alpha=1.3, precipitable_water=2.5, albedo=0.06
    )
    errors = _band_errors(folder, spectra, conditions, band, VENICE)
    figure = model_figure(_band_name("Venice", len(spectra), band), errors, "+.2f")
    worse = np.abs(errors[OURS][:-1]) - np.abs(errors[GREY][:-1])
    yield replace(figure, target="SF error at most 0.3 above grey ground", met=worse.max() <= 0.3)


def _microtops(folder: Path, times: pd.DatetimeIndex) -> pd.DataFrame:
    """Return the conditions at the times that have a sun-photometer reading within ten minutes."""
    readings = pd.read_csv(folder / "measured/weather/roodeplaat_microtops_15627.csv")
    read = pd.to_datetime(readings["DATE"] + " " + readings["TIME"].str.strip(), utc=True)
    readings = readings.filter(regex="AOT|WATER|PRESSURE").apply(pd.to_numeric, errors="coerce")
    near = [readings[(read - time).abs() <= pd.Timedelta("10min")].median() for time in times]
    readings, channels = pd.DataFrame(near, times).dropna(), np.array([440, 500, 675, 870])
    depths = np.log(readings[[f"AOT{channel}" for channel in channels]].to_numpy().T)
    slope, intercept = np.polyfit(np.log(channels / 500), depths, 1)
    return _zenith(readings.index, *ROODEPLAAT).assign(
        aod500=np.exp(intercept),
        alpha=-slope,
        precipitable_water=readings["WATER"],
        pressure=100 * readings["PRESSURE"],
    )


def roodeplaat(folder: Path) -> Iterator[Figure]:
    """Yield the errors against two spectroradiometers in smoke haze.

    The diffuse fraction is also compared, because it does not depend on the calibration.
    """
    first = read_in_utc(folder / "measured/spectra/roodeplaat_asd_ghi_381.csv", "time")
    # The instrument's signal drops by half during these minutes.
    first = first.drop(first.loc["2016-06-06 08:03":"2016-06-06 08:08"].index)
    second = read_in_utc(folder / "outdoor/roodeplaat_bwtek_ghi.csv", "time_as_stamped")
    for instrument, spectra, bands in (
        ("ASD", first, [(350, 1750), (400, 1000)]),
        ("BWTek", second[~second.index.duplicated()], [(400, 1000)]),
    ):
        sky = _microtops(folder, spectra.index)
        for band in bands:
            name = _band_name(f"Roodeplaat's {instrument}", len(sky), band)
            yield model_figure(
                name, _band_errors(folder, spectra.loc[sky.index], sky, band, ROODEPLAAT)
            )

    shaded = read_in_utc(
        folder / "outdoor/roodeplaat_asd_diffuse_over_global.csv", "time_as_stamped"
    )
    shaded = shaded.iloc[1:]  # The sensor was not shaded in the first row.
    files = sorted((folder / "outdoor").glob("roodeplaat_aeronet_*.csv"))
    place = dict(zip(("latitude", "longitude", "elevation"), ROODEPLAAT, strict=True))
    observed = atmocorr.read_aeronet(files, **place)[0].reindex(shaded.index[:1], method="nearest")
    sky = observed.assign(**_zenith(observed.index, *ROODEPLAAT))
    skies = {"default": sky.drop(columns=list(SCATTERING_CHANNELS)), "AERONET's": sky}
    curves = np.column_stack([band_curve((nm - 5, nm + 5)) for nm in (440, 870)])
    measured = " / ".join(f"{shaded[nm].median():.3f}" for nm in ("440", "870"))
    for label, conditions in skies.items():
        beam = _integrals(conditions, Plane.DIRECT, curves, ROODEPLAAT)
        total = _integrals(conditions, Plane.HORIZONTAL, curves, ROODEPLAAT)
        cosine = np.cos(np.radians(sky["apparent_zenith"].iloc[0]))
        name = f"Roodeplaat, diffuse fraction at 440 / 870 nm ({measured}), {label} scattering"
        yield model_figure(name, {m: 1 - beam[m] * cosine / total[m] for m in beam}, ".3f")


def dallas(folder: Path) -> Iterator[Figure]:
    """Yield the differences from FARMS-NIT's simulated spectra on a tilted plane."""
    table, band = read_in_utc(folder / "outdoor/dallas_farms_nit.csv", "dt"), (350, 1200)
    table = table[table["Solar Zenith Angle"] < 80]
    for sky, rows in table.groupby(np.where(table["Cloud Type"] > 0, "cloudy", "clear")):
        distance_factor = pvlib.irradiance.get_extra_radiation(rows.index, solar_constant=1)
        conditions = pd.DataFrame(
            {
                "apparent_zenith": rows["Solar Zenith Angle"],
                "relative_azimuth": rows["Solar Azimuth Angle"] - 180,
                "dni": rows["DNI"] / distance_factor,
                "dhi": rows["DHI"] / distance_factor,
                "albedo": rows["Surface Albedo"],
                "pressure": 100 * rows["Pressure"],
                "precipitable_water": rows["Precipitable Water"],
            }
        ).assign(surface_tilt=20.0, aod500=0.084)
        errors = _band_errors(folder, rows.iloc[:, 8:] / 1000, conditions, band, DALLAS)
        yield model_figure(_band_name(f"Dallas, FARMS-NIT's {sky}", len(rows), band), errors)
