"""Compare the engine, spectrl2 and pvlib's models with measurements (docs/validation.md).

Nothing is fitted to these data. An error is 100 x (model / measurement - 1), in %.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pvlib

import atmocorr
from atmocorr._api.compare import run_comparison
from atmocorr._conditions.aerosol import SCATTERING_CHANNELS
from atmocorr._conditions.columns import IRRADIANCE, Array
from atmocorr._conditions.planes import Plane
from atmocorr._engines import load_engine
from atmocorr._errors import collect_warnings
from atmocorr._io.conditions import read_conditions
from atmocorr._io.inputs import single_input
from atmocorr._models.simulated import SimulatedModel, irradiance
from atmocorr._spectra.grounds import assign_grounds, ground_by_name
from atmocorr._spectra.reference import standard_wavelength
from atmocorr._spectra.suns import SITE_SUN, with_sun
from atmocorr._spectra.weights import band_curve, curve_weights
from benchmarks.measuring import Figure, reference_data

OURS, GREY, NONE = "builtin", "grey ground", "no correction"
# Among pvlib's module types, amorphous silicon has the wavelength range closest to that of a
# quantum sensor.
PAR_PEERS = ("spectrl2", "pvlib-pvspec:asi", "pvlib-caballero:asi")
CELLS = ("silicon", "cdte", "amorphous")
TOWERS = {"US-Bi1": (38.099, -121.499, -8), "US-Whs": (31.744, -110.052, -7)}
SURFRAD = {"Desert Rock": (36.624, -116.019, 1007), "Penn State": (40.720, -77.931, 376)}
ROODEPLAAT = (-25.617, 28.367, 1225)


def figures() -> Iterator[Figure]:
    for data_set in (towers, helsinki, surfrad, eugene, madrid, golden, venice, roodeplaat, dallas):
        with collect_warnings():  # The manual lists the assumptions for each data set.
            results = list(data_set(reference_data()))
        yield from results


def _read_in_utc(path: Path, time: str, hours: int = 0, **options: Any) -> pd.DataFrame:
    """Read a table whose timestamps are ``hours`` ahead of UTC, and index it in UTC."""
    table = pd.read_csv(path, **options)
    times = pd.to_datetime(table.pop(time), utc=True, format="mixed") - pd.Timedelta(hours=hours)
    return table.set_axis(pd.DatetimeIndex(times))


def _precipitable_water(temp_air: pd.Series, humidity: pd.Series) -> pd.Series:
    return pvlib.atmosphere.gueymard94_pw(temp_air, humidity.clip(upper=100))


def _sf_ratios(
    log: pd.DataFrame, device: str, peers: Sequence[str], **options: Any
) -> tuple[pd.DataFrame, pd.Series]:
    """Return each model's ratio of predicted to measured SF, and the clear-sky index.

    Only rows with a zenith angle below 70 degrees are returned.
    """
    result = run_comparison(log, device, models=[OURS, *peers], **options)
    assert not result.skipped, result.skipped
    cases, cell = result.cases, result.device
    scored = {model_result.name: model_result.predicted.sf for model_result in result.models}
    grey = assign_grounds(cases.conditions, ground_by_name("grey"))
    scored[GREY] = SimulatedModel(load_engine()).evaluate(grey, [cell], cases.plane)[0].sf
    table = pd.DataFrame(scored, cases.conditions.index).assign(**{NONE: 1.0})
    ratios = table[[OURS, GREY, *peers, NONE]].div(cases.reference.sf, axis=0)
    cloudless = grey.drop(columns=list(IRRADIANCE))
    index = grey["ghi"] / irradiance(load_engine(), cloudless, Plane.HORIZONTAL)
    high = grey["apparent_zenith"] < 70
    return ratios[high], index[high]


def _figure(name: str, values: Any, form: str = "+.1f", max_error: float | None = None) -> Figure:
    """Return a result that shows one or more values for each model.

    ``max_error`` is the target for the absolute size of the built-in engine's first value.
    """
    texts = {m: " / ".join(f"{v:{form}}" for v in np.ravel(values[m])) for m in values.keys()}  # noqa: SIM118
    ours = texts.pop(OURS)
    peers = "; ".join(f"{model}: {text}" for model, text in texts.items())
    if max_error is None:
        return Figure(name, ours, peers)
    return Figure(
        name, ours, peers, f"within {max_error:.2g}", abs(np.ravel(values[OURS])[0]) <= max_error
    )


def towers(folder: Path) -> Iterator[Figure]:
    """Yield the errors of the PAR / GHI ratio at two flux towers.

    The ratios are divided by each month's clear-sky median, which removes calibration errors.
    """
    for site, (latitude, longitude, hours) in TOWERS.items():
        log = _read_in_utc(folder / "outdoor/towers_par.csv", "time_local_standard_mid", hours)
        log = log[log.pop("site") == site]
        saturation = 0.6108 * np.exp(17.27 * log["temp_air"] / (log["temp_air"] + 237.3))
        water = _precipitable_water(log["temp_air"], 100 * log["vapour_kpa"] / saturation)
        ratio = (log["par"] / log["ghi"])[log["ghi"] > 50]
        plausible = ratio.between(1.7, 2.6).groupby(ratio.index.strftime("%Y-%m")).transform("mean")
        kept = (ratio.between(1.2, 3) & (plausible >= 0.8)).reindex(log.index, fill_value=False)
        log = log[["ghi"]].assign(
            par=log["par"].where(kept & (log["temp_air"] > 3)),
            pressure=1000 * log["pressure_kpa"],
            aod500=0.07,
            precipitable_water=water,
        )
        place = {"latitude": latitude, "longitude": longitude}
        ratios, index = _sf_ratios(log, "quantum-sensor", (*PAR_PEERS, "all-sky:stock"), **place)
        month = ratios.index.strftime("%Y-%m")
        sunny = ratios.where(index.between(0.92, 1.08), axis=0).groupby(month).transform("median")
        errors = 100 * (ratios / sunny - 1)[index < 0.5].dropna()
        name = f"{site}, PAR in {len(errors)} cloudy half-hours: median error"
        yield _figure(name, errors.median(), max_error=2.5)


def helsinki(folder: Path) -> Iterator[Figure]:
    """Yield the errors of the PAR / GHI ratio, relative to the median of the sunny rows.

    A second sensor measures the diffuse fraction of PAR.
    """
    log = _read_in_utc(folder / "outdoor/helsinki_par.csv", "time_as_stamped", 3).shift(freq="5min")
    ghi = log["ghi"] + 4.0  # The pyranometer reads -4 W/m2 at night.
    diffuse = (log["bf5_diffuse"] / log["bf5_total"].where(log["bf5_total"] > 0)).clip(0, 1)
    log = log[["par"]].assign(
        ghi=ghi, dhi=ghi * diffuse * (0.75 + 0.25 * diffuse), aod500=0.08, precipitable_water=2.0
    )
    ratios, index = _sf_ratios(log, "quantum-sensor", PAR_PEERS, latitude=60.227, longitude=25.018)
    diffuse = diffuse[ratios.index]
    errors = 100 * (ratios / ratios[diffuse < 0.3].median() - 1)
    for sky, rows in {"thin": index >= 0.3, "thick": index < 0.3}.items():
        overcast = errors[rows & (diffuse > 0.9)]
        name = f"Helsinki, PAR in {len(overcast)} rows of {sky} overcast: median error"
        yield _figure(name, overcast.median(), max_error=2.0)


def surfrad(folder: Path) -> Iterator[Figure]:
    """Yield the errors of ten-minute PAR / GHI ratios at two SURFRAD stations.

    The sensors' own calibration and the measured albedo are used.
    """
    table = _read_in_utc(folder / "outdoor/surfrad_par.csv", "time_utc")

    def errors(site: str, max_albedo: float = 1.0, **options: Any) -> pd.DataFrame:
        log = table[table["site"] == site].drop(columns="site").resample("10min").mean()
        log = log.dropna().shift(freq="270s")
        log = log[list(IRRADIANCE)].assign(
            par=4.6 * log["par"],
            albedo=(log["up"] / log["ghi"]).clip(0.01, max_albedo),
            pressure=100 * log["pressure_hpa"],
            aod500=0.04,
            precipitable_water=_precipitable_water(log["temp_air"], log["rh"]),
        )
        place = dict(zip(("latitude", "longitude", "elevation"), SURFRAD[site], strict=True))
        return 100 * (_sf_ratios(log, "quantum-sensor", PAR_PEERS, **place, **options)[0] - 1)

    for ground, max_error in (("sand", 1.5), ("soil", None), (None, None)):
        results = errors("Desert Rock", ground=ground)
        name = (
            f"Desert Rock, {len(results)} rows, ground {ground or 'by default'}: mean / RMS error"
        )
        yield _figure(name, pd.DataFrame([results.mean(), _rms(results)]), max_error=max_error)
    for albedo, max_albedo in {"as measured": 1.0, "0.6": 0.6, "0.5": 0.5}.items():
        results = errors("Penn State", max_albedo)
        sunny, snowy = (results.loc[day].median() for day in ("2017-01-01", "2017-01-10"))
        name = f"Penn State: median error in sun / overcast minus sun, with snow albedo {albedo}"
        yield _figure(name, pd.DataFrame([sunny, snowy - sunny]))


def _rms(errors: pd.DataFrame) -> pd.Series:
    return np.sqrt((errors**2).mean())


def eugene(folder: Path) -> Iterator[Figure]:
    """Yield the errors of a heterojunction module's short-circuit current per unit POA."""
    log = _read_in_utc(folder / "outdoor/eugene_module_current.csv", "time_pst", -8)
    log = log[["poa_global", *IRRADIANCE]].assign(
        i_sc=log["i_sc"] / log["soil"],
        temp_cell=log["temp_module"],
        pressure=100 * log["pressure"],
        aod500=0.08,
        precipitable_water=_precipitable_water(log["temp_air"], log["relative_humidity"]),
    )
    peers = ("spectrl2", "pvlib-first-solar", "pvlib-pvspec", "pvlib-caballero", "pvlib-sapm")
    module = {"plane": "fixed:44,180", "rated_current": 5.456, "current_coefficient": 0.035}
    errors = 100 * (
        _sf_ratios(log, "hjt", peers, latitude=44.05, longitude=-123.07, **module)[0] - 1
    )
    name = f"Eugene, {len(errors)} module currents: standard deviation / mean of the error"
    # With 12 days as independent samples, a standard deviation is uncertain by 20 %.
    max_error = 1.2 * errors[GREY].std()
    yield _figure(name, pd.DataFrame([errors.std(), errors.mean()]), ".2f", max_error)


def madrid(folder: Path) -> Iterator[Figure]:
    """Yield the errors of component-cell currents per unit DNI, during steady DNI.

    The AOD was not measured.
    """
    folder, cell = folder / "measured/weather", atmocorr.load_device("gainp-gainas-ge")
    summer = _read_in_utc(
        folder / "ies_upm_InsolightMay2019.csv", "Date Time", 2, encoding="latin-1"
    )
    summer = summer.iloc[:, :3].astype(float).set_axis(["dni", "i_sc_1", "i_sc_2"], axis=1)
    day = _read_in_utc(folder / "ies_upm_meteo2020_03_04.txt", "yyyy/mm/dd hh:mm", 1, sep="\t")
    cells = day.filter(like="Celula").set_axis(["i_sc_1", "i_sc_2", "i_sc_3"], axis=1)
    spring = (cells - cells.iloc[:240].median()).assign(  # Subtract the night-time offsets.
        dni=day["Bn"], precipitable_water=_precipitable_water(day["Temp. Ai 1"], day["Hum. Rel"])
    )
    pair = replace(
        cell, name="two cells", subcells=cell.subcells[:2], cell_response=cell.cell_response[:, :2]
    )
    sets = {
        "12 days of 2019": (summer.assign(precipitable_water=1.42), pair),
        "a day of 2020": (spring, cell),
    }
    for label, (log, device) in sets.items():
        result = run_comparison(
            log[log["dni"] > 300].assign(aod500=0.084),
            device,
            models=[OURS, "spectrl2"],
            steady_dni=True,
            remove_offset=True,
            latitude=40.45,
            longitude=-3.73,
            elevation=695,
        )
        measured = result.cases.reference.values
        scored = {
            model_result.name: model_result.predicted.values for model_result in result.models
        }
        scored[NONE] = np.median(measured[result.cases.calibration_rows], axis=0)
        errors = {m: 100 * np.median(np.abs(v - measured), axis=0) for m, v in scored.items()}
        name = f"Madrid, {len(measured)} minutes in {label}: median absolute error, top cell first"
        yield _figure(name, errors, ".1f")


def _integrals(conditions: pd.DataFrame, plane: Plane, curves: Array) -> dict[str, Array]:
    """Return the curves' integrals from the engine (default and grey ground) and spectrl2."""
    ours, conditions = load_engine(), with_sun(conditions, SITE_SUN)
    return {
        OURS: ours.integrate(assign_grounds(conditions, ground_by_name("auto")), plane, curves),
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
    for model, integrals in _integrals(conditions, Plane.DIRECT, np.column_stack(curves)).items():
        x, y, _ = (integrals / integrals.sum(axis=1, keepdims=True)).T
        kelvin = 6253.80338 * np.exp(-(x - 0.3366) / (y - 0.1735) / 0.92159) - 949.86315
        errors[model] = 1e6 / kelvin - measured
    results = pd.DataFrame(errors)
    name = f"Golden, {len(results)} colours of the beam: RMS / mean error in mired"
    figure = _figure(name, pd.DataFrame([_rms(results), results.mean()]), ".2f")
    met = _rms(results)[OURS] <= 3.3 and abs(results[OURS].mean()) <= 1
    yield replace(figure, target="within 3.3 / 1", met=met)


def _band_errors(
    folder: Path, spectra: pd.DataFrame, conditions: pd.DataFrame, band: tuple[float, float]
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
    for model, integrals in _integrals(conditions, plane, curves).items():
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
        _read_in_utc(folder / "outdoor/venice_global_spectra.csv", "time_utc"),
        (350, 900),
    )
    conditions = _zenith(spectra.index, 45.314, 12.508).assign(
        aod500=0.113 * 1.1**1.3, alpha=1.3, precipitable_water=2.5, albedo=0.06
    )
    errors = _band_errors(folder, spectra, conditions, band)
    figure = _figure(_band_name("Venice", len(spectra), band), errors, "+.2f")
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
    first = _read_in_utc(folder / "measured/spectra/roodeplaat_asd_ghi_381.csv", "time")
    # The instrument's signal drops by half during these minutes.
    first = first.drop(first.loc["2016-06-06 08:03":"2016-06-06 08:08"].index)
    second = _read_in_utc(folder / "outdoor/roodeplaat_bwtek_ghi.csv", "time_as_stamped")
    for instrument, spectra, bands in (
        ("ASD", first, [(350, 1750), (400, 1000)]),
        ("BWTek", second[~second.index.duplicated()], [(400, 1000)]),
    ):
        sky = _microtops(folder, spectra.index)
        for band in bands:
            name = _band_name(f"Roodeplaat's {instrument}", len(sky), band)
            yield _figure(name, _band_errors(folder, spectra.loc[sky.index], sky, band))

    shaded = _read_in_utc(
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
        beam = _integrals(conditions, Plane.DIRECT, curves)
        total = _integrals(conditions, Plane.HORIZONTAL, curves)
        cosine = np.cos(np.radians(sky["apparent_zenith"].iloc[0]))
        name = f"Roodeplaat, diffuse fraction at 440 / 870 nm ({measured}), {label} scattering"
        yield _figure(name, {m: 1 - beam[m] * cosine / total[m] for m in beam}, ".3f")


def dallas(folder: Path) -> Iterator[Figure]:
    """Yield the differences from FARMS-NIT's simulated spectra on a tilted plane."""
    table, band = _read_in_utc(folder / "outdoor/dallas_farms_nit.csv", "dt"), (350, 1200)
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
        errors = _band_errors(folder, rows.iloc[:, 8:] / 1000, conditions, band)
        yield _figure(_band_name(f"Dallas, FARMS-NIT's {sky}", len(rows), band), errors)
