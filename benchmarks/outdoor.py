"""The engine, spectrl2 and pvlib's published models against measurements: docs/validation.md.

Nothing is fitted to these data. Errors are model over measurement, less 1, in %.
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
from atmocorr._spectra.weights import band_curve, curve_weights
from benchmarks.measuring import Figure, reference_data

OURS, GREY, NONE = "builtin", "grey ground", "no correction"
# Of pvlib's module types, amorphous silicon has the edges nearest a quantum sensor's.
PAR_PEERS = ("spectrl2", "pvlib-pvspec:asi", "pvlib-caballero:asi")
CELLS = ("silicon", "cdte", "amorphous")
TOWERS = {"US-Bi1": (38.099, -121.499, -8), "US-Whs": (31.744, -110.052, -7)}
SURFRAD = {"Desert Rock": (36.624, -116.019, 1007), "Penn State": (40.720, -77.931, 376)}
ROODEPLAAT = (-25.617, 28.367, 1225)


def figures() -> Iterator[Figure]:
    for part in (towers, helsinki, surfrad, eugene, madrid, golden, venice, roodeplaat, dallas):
        with collect_warnings():  # What each set lacks, and is assumed, is stated in the docs.
            found = list(part(reference_data()))
        yield from found


def _timed(path: Path, time: str, hours: int = 0, **options: Any) -> pd.DataFrame:
    """Return a table whose clock is some hours ahead of UTC, on UTC."""
    table = pd.read_csv(path, **options)
    times = pd.to_datetime(table.pop(time), utc=True, format="mixed") - pd.Timedelta(hours=hours)
    return table.set_axis(pd.DatetimeIndex(times))


def _water(temp_air: pd.Series, humidity: pd.Series) -> pd.Series:
    return pvlib.atmosphere.gueymard94_pw(temp_air, humidity.clip(upper=100))


def _errors(
    log: pd.DataFrame, device: str, peers: Sequence[str], **options: Any
) -> tuple[pd.DataFrame, pd.Series]:
    """Return each model's SF over the measured one, and the clear-sky index, under a high sun."""
    result = run_comparison(log, device, models=[OURS, *peers], **options)
    assert not result.skipped, result.skipped
    cases, cell = result.cases, result.device
    scored = {each.name: each.predicted.sf for each in result.models}
    grey = assign_grounds(cases.conditions, ground_by_name("grey"))
    scored[GREY] = SimulatedModel(load_engine()).evaluate(grey, [cell], cases.plane)[0].sf
    table = pd.DataFrame(scored, cases.conditions.index).assign(**{NONE: 1.0})
    ratios = table[[OURS, GREY, *peers, NONE]].div(cases.reference.sf, axis=0)
    cloudless = grey.drop(columns=list(IRRADIANCE))
    index = grey["ghi"] / irradiance(load_engine(), cloudless, Plane.HORIZONTAL)
    high = grey["apparent_zenith"] < 70
    return ratios[high], index[high]


def _figure(name: str, values: Any, form: str = "+.1f", most: float | None = None) -> Figure:
    """Return the figure of a number, or of several, for each model. ``most`` bounds our first."""
    texts = {m: " / ".join(f"{v:{form}}" for v in np.ravel(values[m])) for m in values.keys()}  # noqa: SIM118
    ours = texts.pop(OURS)
    peers = "; ".join(f"{model}: {text}" for model, text in texts.items())
    if most is None:
        return Figure(name, ours, peers)
    return Figure(name, ours, peers, f"within {most:.2g}", abs(np.ravel(values[OURS])[0]) <= most)


def towers(folder: Path) -> Iterator[Figure]:
    """PAR over GHI. Each month's sunny median is divided out, which removes the calibration."""
    for site, (latitude, longitude, hours) in TOWERS.items():
        log = _timed(folder / "outdoor/towers_par.csv", "time_local_standard_mid", hours)
        log = log[log.pop("site") == site]
        saturation = 0.6108 * np.exp(17.27 * log["temp_air"] / (log["temp_air"] + 237.3))
        water = _water(log["temp_air"], 100 * log["vapour_kpa"] / saturation)
        ratio = (log["par"] / log["ghi"])[log["ghi"] > 50]
        sound = ratio.between(1.7, 2.6).groupby(ratio.index.strftime("%Y-%m")).transform("mean")
        kept = (ratio.between(1.2, 3) & (sound >= 0.8)).reindex(log.index, fill_value=False)
        log = log[["ghi"]].assign(
            par=log["par"].where(kept & (log["temp_air"] > 3)),
            pressure=1000 * log["pressure_kpa"],
            aod500=0.07,
            precipitable_water=water,
        )
        place = {"latitude": latitude, "longitude": longitude}
        ratios, index = _errors(log, "quantum-sensor", (*PAR_PEERS, "all-sky:stock"), **place)
        month = ratios.index.strftime("%Y-%m")
        sunny = ratios.where(index.between(0.92, 1.08), axis=0).groupby(month).transform("median")
        errors = 100 * (ratios / sunny - 1)[index < 0.5].dropna()
        name = f"{site}, PAR in {len(errors)} cloudy half-hours: median error"
        yield _figure(name, errors.median(), most=2.5)


def helsinki(folder: Path) -> Iterator[Figure]:
    """PAR over GHI, against the sunny rows' median. A second sensor gives PAR's diffuse share."""
    log = _timed(folder / "outdoor/helsinki_par.csv", "time_as_stamped", 3).shift(freq="5min")
    ghi = log["ghi"] + 4.0  # Its reading at night is -4.
    diffuse = (log["bf5_diffuse"] / log["bf5_total"].where(log["bf5_total"] > 0)).clip(0, 1)
    log = log[["par"]].assign(
        ghi=ghi, dhi=ghi * diffuse * (0.75 + 0.25 * diffuse), aod500=0.08, precipitable_water=2.0
    )
    ratios, index = _errors(log, "quantum-sensor", PAR_PEERS, latitude=60.227, longitude=25.018)
    diffuse = diffuse[ratios.index]
    errors = 100 * (ratios / ratios[diffuse < 0.3].median() - 1)
    for sky, rows in {"thin": index >= 0.3, "thick": index < 0.3}.items():
        overcast = errors[rows & (diffuse > 0.9)]
        name = f"Helsinki, PAR in {len(overcast)} rows of {sky} overcast: median error"
        yield _figure(name, overcast.median(), most=2.0)


def surfrad(folder: Path) -> Iterator[Figure]:
    """Ten-minute means of PAR over GHI, as calibrated, with the measured albedo."""
    table = _timed(folder / "outdoor/surfrad_par.csv", "time_utc")

    def errors(site: str, brightest: float = 1.0, **options: Any) -> pd.DataFrame:
        log = table[table["site"] == site].drop(columns="site").resample("10min").mean()
        log = log.dropna().shift(freq="270s")
        log = log[list(IRRADIANCE)].assign(
            par=4.6 * log["par"],
            albedo=(log["up"] / log["ghi"]).clip(0.01, brightest),
            pressure=100 * log["pressure_hpa"],
            aod500=0.04,
            precipitable_water=_water(log["temp_air"], log["rh"]),
        )
        place = dict(zip(("latitude", "longitude", "elevation"), SURFRAD[site], strict=True))
        return 100 * (_errors(log, "quantum-sensor", PAR_PEERS, **place, **options)[0] - 1)

    for ground, most in (("sand", 1.5), ("soil", None), (None, None)):
        found = errors("Desert Rock", ground=ground)
        name = f"Desert Rock, {len(found)} rows, ground {ground or 'by default'}: mean / RMS error"
        yield _figure(name, pd.DataFrame([found.mean(), _rms(found)]), most=most)
    for albedo, brightest in {"as measured": 1.0, "0.6": 0.6, "0.5": 0.5}.items():
        found = errors("Penn State", brightest)
        sunny, snowy = (found.loc[day].median() for day in ("2017-01-01", "2017-01-10"))
        name = f"Penn State: median error in sun / overcast, less that, with snow's albedo {albedo}"
        yield _figure(name, pd.DataFrame([sunny, snowy - sunny]))


def _rms(errors: pd.DataFrame) -> pd.Series:
    return np.sqrt((errors**2).mean())


def eugene(folder: Path) -> Iterator[Figure]:
    """A heterojunction module's short-circuit current over a pyranometer in its plane."""
    log = _timed(folder / "outdoor/eugene_module_current.csv", "time_pst", -8)
    log = log[["poa_global", *IRRADIANCE]].assign(
        i_sc=log["i_sc"] / log["soil"],
        temp_cell=log["temp_module"],
        pressure=100 * log["pressure"],
        aod500=0.08,
        precipitable_water=_water(log["temp_air"], log["relative_humidity"]),
    )
    peers = ("spectrl2", "pvlib-first-solar", "pvlib-pvspec", "pvlib-caballero", "pvlib-sapm")
    module = {"plane": "fixed:44,180", "rated_current": 5.456, "current_coefficient": 0.035}
    errors = 100 * (_errors(log, "hjt", peers, latitude=44.05, longitude=-123.07, **module)[0] - 1)
    name = f"Eugene, {len(errors)} module currents: standard deviation / mean of the error"
    # The noise of a standard deviation, were each of the 12 days one sample, is a fifth of it.
    most = 1.2 * errors[GREY].std()
    yield _figure(name, pd.DataFrame([errors.std(), errors.mean()]), ".2f", most)


def madrid(folder: Path) -> Iterator[Figure]:
    """Component cells over a pyrheliometer, in steady sun. The aerosol was not measured."""
    folder, cell = folder / "measured/weather", atmocorr.load_device("gainp-gainas-ge")
    summer = _timed(folder / "ies_upm_InsolightMay2019.csv", "Date Time", 2, encoding="latin-1")
    summer = summer.iloc[:, :3].astype(float).set_axis(["dni", "i_sc_1", "i_sc_2"], axis=1)
    day = _timed(folder / "ies_upm_meteo2020_03_04.txt", "yyyy/mm/dd hh:mm", 1, sep="\t")
    cells = day.filter(like="Celula").set_axis(["i_sc_1", "i_sc_2", "i_sc_3"], axis=1)
    spring = (cells - cells.iloc[:240].median()).assign(  # Less their readings at night.
        dni=day["Bn"], precipitable_water=_water(day["Temp. Ai 1"], day["Hum. Rel"])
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
        scored = {each.name: each.predicted.values for each in result.models}
        scored[NONE] = np.median(measured[result.cases.calibration_rows], axis=0)
        errors = {m: 100 * np.median(np.abs(v - measured), axis=0) for m, v in scored.items()}
        name = f"Madrid, {len(measured)} minutes in {label}: median absolute error, top cell first"
        yield _figure(name, errors, ".1f")


def _integrals(conditions: pd.DataFrame, plane: Plane, curves: Array) -> dict[str, Array]:
    """Return the engine's over a site's default ground and over a grey one, and spectrl2's."""
    ours = load_engine()
    return {
        OURS: ours.integrate(assign_grounds(conditions, ground_by_name("auto")), plane, curves),
        GREY: ours.integrate(conditions, plane, curves),
        "spectrl2": load_engine("spectrl2").integrate(conditions, plane, curves),
    }


def golden(folder: Path) -> Iterator[Figure]:
    """The beam's colour temperature, by the formula with which it was published."""
    path = folder / "outdoor/golden_beam_colour.csv"
    conditions = read_conditions(single_input(path), {"columns": {"pressure": "pressure_mbar"}})
    cie = pd.read_csv(folder / "outdoor/cie1931.csv", index_col=0)
    curves = [np.interp(standard_wavelength(), cie.index, cie[name], 0, 0) for name in cie]
    measured, errors = 1e6 / pd.read_csv(path)["cct_as_published"], {}
    for model, light in _integrals(conditions, Plane.DIRECT, np.column_stack(curves)).items():
        x, y, _ = (light / light.sum(axis=1, keepdims=True)).T
        kelvin = 6253.80338 * np.exp(-(x - 0.3366) / (y - 0.1735) / 0.92159) - 949.86315
        errors[model] = 1e6 / kelvin - measured
    found = pd.DataFrame(errors)
    name = f"Golden, {len(found)} colours of the beam: RMS / mean error in mired"
    # Release 0.1's 4.4, and a tenth of the 3.3 by which the mean drifts over the years.
    yield _figure(name, pd.DataFrame([_rms(found), found.mean()]), ".1f", most=4.7)


def _in_band(
    folder: Path, spectra: pd.DataFrame, conditions: pd.DataFrame, band: tuple[float, float]
) -> dict[str, Array]:
    """Return the mean error of each cell's current per watt within a band, then of the watts."""
    devices = [atmocorr.load_device(folder / f"reference/devices/{name}.csv") for name in CELLS]
    curves = np.column_stack([*(d.response for d in devices), np.ones(len(standard_wavelength()))])
    curves *= band_curve(band)[:, None]
    nearness = pvlib.irradiance.get_extra_radiation(spectra.index, solar_constant=1).to_numpy()
    measured = spectra.to_numpy() @ curve_weights(spectra.columns.to_numpy(float), curves)
    plane, errors = Plane.TILTED if "surface_tilt" in conditions else Plane.HORIZONTAL, {}
    for model, light in _integrals(conditions, plane, curves).items():
        ratios = light * nearness[:, None] / measured
        ratios[:, :-1] /= ratios[:, -1:]
        errors[model] = 100 * (ratios.mean(axis=0) - 1)
    return errors


def _band_name(what: str, count: int, band: tuple[float, float]) -> str:
    return f"{what}, {count} spectra, {band[0]}-{band[1]} nm: SF of {' / '.join(CELLS)} / level"


def _sun(times: pd.DatetimeIndex, *place: float) -> pd.DataFrame:
    return pvlib.solarposition.get_solarposition(times, *place)[["apparent_zenith"]]


def venice(folder: Path) -> Iterator[Figure]:
    """Freshly calibrated global spectra of one clear morning at sea."""
    spectra, band = _timed(folder / "outdoor/venice_global_spectra.csv", "time_utc"), (350, 900)
    conditions = _sun(spectra.index, 45.314, 12.508).assign(
        aod500=0.113 * 1.1**1.3, alpha=1.3, precipitable_water=2.5, albedo=0.06
    )
    errors = _in_band(folder, spectra, conditions, band)
    figure = _figure(_band_name("Venice", len(spectra), band), errors, "+.2f")
    worse = np.abs(errors[OURS][:-1]) - np.abs(errors[GREY][:-1])
    yield replace(figure, target="SF no worse than grey's by 0.3", met=worse.max() <= 0.3)


def _microtops(folder: Path, times: pd.DatetimeIndex) -> pd.DataFrame:
    """Return the sky at those times that have sun-photometer readings within ten minutes."""
    readings = pd.read_csv(folder / "measured/weather/roodeplaat_microtops_15627.csv")
    read = pd.to_datetime(readings["DATE"] + " " + readings["TIME"].str.strip(), utc=True)
    readings = readings.filter(regex="AOT|WATER|PRESSURE").apply(pd.to_numeric, errors="coerce")
    near = [readings[(read - time).abs() <= pd.Timedelta("10min")].median() for time in times]
    readings, channels = pd.DataFrame(near, times).dropna(), np.array([440, 500, 675, 870])
    depths = np.log(readings[[f"AOT{channel}" for channel in channels]].to_numpy().T)
    slope, level = np.polyfit(np.log(channels / 500), depths, 1)
    return _sun(readings.index, *ROODEPLAAT).assign(
        aod500=np.exp(level),
        alpha=-slope,
        precipitable_water=readings["WATER"],
        pressure=100 * readings["PRESSURE"],
    )


def roodeplaat(folder: Path) -> Iterator[Figure]:
    """Two spectroradiometers in smoky haze, and the diffuse share, which needs no calibration."""
    first = _timed(folder / "measured/spectra/roodeplaat_asd_ghi_381.csv", "time")
    # Its level halves for these minutes.
    first = first.drop(first.loc["2016-06-06 08:03":"2016-06-06 08:08"].index)
    second = _timed(folder / "outdoor/roodeplaat_bwtek_ghi.csv", "time_as_stamped")
    for instrument, spectra, bands in (
        ("ASD", first, [(350, 1750), (400, 1000)]),
        ("BWTek", second[~second.index.duplicated()], [(400, 1000)]),
    ):
        sky = _microtops(folder, spectra.index)
        for band in bands:
            name = _band_name(f"Roodeplaat's {instrument}", len(sky), band)
            yield _figure(name, _in_band(folder, spectra.loc[sky.index], sky, band))

    shaded = _timed(folder / "outdoor/roodeplaat_asd_diffuse_over_global.csv", "time_as_stamped")
    shaded = shaded.iloc[1:]  # The first is not shaded.
    files = sorted((folder / "outdoor").glob("roodeplaat_aeronet_*.csv"))
    place = dict(zip(("latitude", "longitude", "elevation"), ROODEPLAAT, strict=True))
    observed = atmocorr.read_aeronet(files, **place)[0].reindex(shaded.index[:1], method="nearest")
    sky = observed.assign(**_sun(observed.index, *ROODEPLAAT))
    skies = {"default": sky.drop(columns=list(SCATTERING_CHANNELS)), "AERONET's": sky}
    curves = np.column_stack([band_curve((nm - 5, nm + 5)) for nm in (440, 870)])
    measured = " / ".join(f"{shaded[nm].median():.3f}" for nm in ("440", "870"))
    for label, conditions in skies.items():
        beam = _integrals(conditions, Plane.DIRECT, curves)
        whole = _integrals(conditions, Plane.HORIZONTAL, curves)
        cosine = np.cos(np.radians(sky["apparent_zenith"].iloc[0]))
        name = f"Roodeplaat, diffuse share at 440 / 870 nm ({measured}), {label} scattering"
        yield _figure(name, {m: 1 - beam[m] * cosine / whole[m] for m in beam}, ".3f")


def dallas(folder: Path) -> Iterator[Figure]:
    """Another model's spectra on a tilted plane: no measurement."""
    table, band = _timed(folder / "outdoor/dallas_farms_nit.csv", "dt"), (350, 1200)
    table = table[table["Solar Zenith Angle"] < 80]
    for sky, rows in table.groupby(np.where(table["Cloud Type"] > 0, "cloudy", "clear")):
        nearness = pvlib.irradiance.get_extra_radiation(rows.index, solar_constant=1)
        conditions = pd.DataFrame(
            {
                "apparent_zenith": rows["Solar Zenith Angle"],
                "relative_azimuth": rows["Solar Azimuth Angle"] - 180,
                "dni": rows["DNI"] / nearness,
                "dhi": rows["DHI"] / nearness,
                "albedo": rows["Surface Albedo"],
                "pressure": 100 * rows["Pressure"],
                "precipitable_water": rows["Precipitable Water"],
            }
        ).assign(surface_tilt=20.0, aod500=0.084)
        errors = _in_band(folder, rows.iloc[:, 8:] / 1000, conditions, band)
        yield _figure(_band_name(f"Dallas, FARMS-NIT's {sky}", len(rows), band), errors)
