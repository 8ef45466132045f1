"""The sets in coefficients/library: complete, current, and close to the engine at real sites."""

import numpy as np
import pandas as pd
import pvlib
import pytest

import atmocorr
from atmocorr._api.resolve import resolve_model
from atmocorr._conditions.planes import Plane
from atmocorr._devices.library import LIBRARY
from atmocorr._engines import load_engine
from atmocorr._files import packaged_folder
from atmocorr._models.fitting.generic_sets import generic_conditions, generic_set, shipped_path
from atmocorr._models.forms.catalogue import CLOSED_FORMS, FORMS
from atmocorr._spectra.suns import SUNS
from tests.expect import warns
from tests.marks import slow_except

pytestmark = pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")

STALE = "the shipped sets are stale: run python scripts/coefficient_sets.py"
YEARS = [
    "v3_allpoints_Cachoeira_Paulista_2019.lev15",
    "v3_allpoints_Itajuba_2015.lev20",
    "v3_allpoints_Sao_Paulo_2016.lev20",
    "v3_allpoints_Sao_Paulo_2017.lev20",
    "v3_daily_CEILAP-BA_1999-2024.lev15",
    "v3_daily_Rio_Branco_2000-2024.lev15",
    "v3_daily_Sao_Paulo_2000-2024.lev15",
    "v3_monthly_Dushanbe.lev20",
    "v3_web_daily_Beijing-CAMS.csv",
    "v3_web_daily_CalTech.csv",
]


def test_every_device_has_every_closed_form_on_its_planes():
    for name, entry in LIBRARY.items():
        planes = ["direct"] if entry.plane == "direct" else ["horizontal", "two-axis", "tilted"]
        forms = [form for form in CLOSED_FORMS if planes != ["direct"] or not FORMS[form].clouds]
        paths = (shipped_path(f, name, p, sun) for f in forms for p in planes for sun in SUNS)
        assert all(path.is_file() for path in paths), name


def test_every_set_matches_the_current_engine_and_device():
    engine = load_engine()
    paths = sorted((packaged_folder("coefficients") / "library").rglob("*.json"))
    assert paths
    for path in paths:
        model = atmocorr.load_model(path)
        (sun,) = model.capabilities.suns
        assert path == shipped_path(model.form, model.device.name, model.plane, sun), STALE
        assert model.source["engine"] == {"name": engine.name, **engine.settings()}, STALE
        assert model.device.is_device(atmocorr.load_device(model.device.name), model.plane), STALE
        assert model.reference_rmse == engine.error(model.plane, cloudy=model.clouds), STALE


@pytest.mark.parametrize(
    ("form", "name", "plane"),
    [
        ("extended", "gainp-gainas-ge", "direct"),
        ("extended", "a-si", "tilted"),
        ("theristis", "metamorphic-sog", "direct"),
        ("sapm", "perovskite-si", "two-axis"),
        ("first-solar", "cdte", "horizontal"),
        ("caballero", "mono-si", "tilted"),
        ("all-sky", "cdte", "tilted"),
    ],
)
@pytest.mark.parametrize("sun", slow_except(["tsis-1", "g173"], 0))
def test_fitting_again_gives_the_shipped_set(form, name, plane, sun):
    device, sky = atmocorr.load_device(name), generic_conditions(form, Plane(plane)).iloc[:500]
    models = [
        resolve_model(form, device, Plane(plane), sun=sun),
        generic_set(form, device, Plane(plane), load_engine(), sun=sun),
    ]
    stored, fresh = (model.evaluate(sky, [device], plane)[0].values for model in models)
    assert np.abs(stored - fresh).max() < 5e-4, STALE


@pytest.mark.parametrize("file", slow_except(YEARS, 1))
def test_extended_is_within_0_3_pp_of_the_engines_annual_gain_over_auto(shared, file):
    source = shared / "aeronet" / file
    if "daily" in file:  # About 300 days are enough. The benchmark uses all.
        data, site = atmocorr.read_aeronet(source)
        source = data.iloc[:: max(1, len(data) // 300)], site
    devices = [atmocorr.load_device(name) for name in LIBRARY]
    for mounting in ("direct", "horizontal", "two-axis", "fixed"):
        name = "gainp-gainas-ge" if mounting == "direct" else "cdte"
        ground = None if mounting == "direct" else "auto"  # The form has no land-cover input.
        year = atmocorr.predict(source, name, model="sapm", plane=mounting, ground=ground)
        assert year.annual
        plane, sky = mounting.replace("fixed", "tilted"), year.series[::7]
        sky = sky.drop(columns="aod1640", errors="ignore")  # The form has no such input.
        month, light = sky.index.month, sky["irradiance"]
        whole_month = year.monthly["energy"].loc[month].to_numpy()
        weight = whole_month * light / light.groupby(month).transform("sum")
        supported = [
            each for each in devices if shipped_path("extended", each.name, plane).exists()
        ]
        truths = resolve_model(None, devices[0], Plane(plane)).evaluate(
            sky, supported, Plane(plane)
        )
        for device, truth in zip(supported, truths, strict=True):
            (found,) = resolve_model("extended", device, Plane(plane)).evaluate(
                sky, [device], Plane(plane)
            )
            bias = np.average(found.sf - truth.sf, weights=weight)
            assert abs(bias) < 0.003, (device.name, mounting)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "name"),
    [
        ("v3_web_daily_Beijing-CAMS.csv", "a-si"),
        ("v3_allpoints_Sao_Paulo_2017.lev20", "perovskite-si"),
    ],
)
def test_in_a_city_the_interval_of_extended_includes_the_engines_gain(shared, file, name):
    engine, form = (
        atmocorr.predict(shared / "aeronet" / file, name, model=model, plane="horizontal").annual
        for model in (None, "extended")
    )
    assert (
        form["interval"]["low_percent"] < engine["gain_percent"] < form["interval"]["high_percent"]
    )


@pytest.mark.parametrize(
    ("name", "plane", "sun"),
    [
        ("gainp-gainas-ge", "direct", "g173"),
        ("cdte", "horizontal", "g173"),
        ("cdte", "horizontal", "tsis-1"),
    ],
)
def test_sapm_is_for_clean_air_and_safe_in_pvlib_down_to_the_horizon(name, plane, sun):
    device = atmocorr.load_device(name)
    model = resolve_model("sapm", device, Plane(plane), sun=sun)
    terms = enumerate(["1", "AM", "AM^2", "AM^3", "AM^4"])
    module = {f"A{power}": model.subcells[0].coefficients[term] for power, term in terms}
    airmass = np.array([1.5, 3, 5, 10, 20, 37])
    sky = pd.DataFrame({"airmass_relative": airmass, "aod500": 0.084, "precipitable_water": 1.42})
    truth = atmocorr.spectral_factor(sky, device, plane=plane, sun=sun)["sf"].to_numpy()
    error = np.abs(pvlib.spectrum.spectral_factor_sapm(airmass, module) - truth)
    assert (error < [0.025, 0.025, 0.025, 0.05, 0.1, 0.2]).all()
    assert "mean aod500 of the fitted data, 0.084" in model.caveats(device, plane)[0]


def test_a_triple_junctions_default_sapm_set_follows_the_engine_over_a_clear_year():
    """A quartic cannot follow the peak near air mass 1.5, where the limiting subcell changes."""
    device = atmocorr.load_device("gainp-gainas-ge")
    model = resolve_model("sapm", device, Plane.DIRECT)
    terms = enumerate(["1", "AM", "AM^2", "AM^3", "AM^4"])
    module = {f"A{power}": model.subcells[0].coefficients[term] for power, term in terms}
    times = pd.date_range("2021-01-01", "2022-01-01", freq="427min", tz="UTC")
    zenith = pvlib.solarposition.get_solarposition(times, 35, 0)["apparent_zenith"]
    zenith = zenith[zenith < 90].to_numpy()
    airmass = pvlib.atmosphere.get_relative_airmass(zenith)
    dni = pvlib.clearsky.simplified_solis(90 - zenith, 0.06, 1.42)["dni"]
    sky = pd.DataFrame({"airmass_relative": airmass, "aod500": 0.084, "precipitable_water": 1.42})
    truth = atmocorr.spectral_factor(sky, device, sun="tsis-1")["sf"].to_numpy()
    error = pvlib.spectrum.spectral_factor_sapm(airmass, module) - truth
    assert abs(np.average(error, weights=dni)) < 0.005
    # The set's stated RMSE is honest. The limits at low sun are those of the test above.
    assert np.sqrt(np.average(error**2, weights=dni)) < model.rmse < 0.025
    assert (np.abs(error) < np.where(airmass < 10, 0.05, 0.2)).all()


@pytest.mark.slow
def test_all_sky_follows_the_engines_regional_snow(shared):
    """A fit over unbroken snow makes these hours too blue."""
    year = shared / "measured/weather/nsrdb_psm4_2023.csv"
    engine, form = (
        atmocorr.predict(year, "cdte", model=model, plane="single-axis").series
        for model in (None, "all-sky")
    )
    snow = engine["albedo"] > 0.5
    bias = np.average((form["sf"] - engine["sf"])[snow], weights=engine["weight"][snow])
    assert abs(bias) < 0.006


@pytest.mark.parametrize("model", ["all-sky", "pvspec"])
def test_the_clearsky_index_from_ghi_includes_the_distance_to_the_sun(model):
    """The irradiance changes by 7 % over the year, and that is not cloud."""
    series = atmocorr.predict("sample-tmy", "cdte", model=model, plane="fixed").series
    rows = series.drop(columns="clearsky_index", errors="ignore")
    again = atmocorr.spectral_factor(rows, "cdte", plane="tilted", model=model, sun="tsis-1")
    np.testing.assert_allclose(again["sf"], series["sf"], atol=1e-6)


def test_a_device_with_no_shipped_set_is_fitted_on_demand(skies):
    warm = atmocorr.load_device("a-si", temperature=75, name="a-si")
    sky = skies(50, surface_tilt=30.0, relative_azimuth=20.0)
    with warns("model-assumption", r"no stored coefficient set for a-si.*was fitted"):
        found = atmocorr.spectral_factor(sky, warm, model="extended")["sf"]
    assert (found - atmocorr.spectral_factor(sky, warm)["sf"]).abs().mean() < 0.004


@pytest.mark.parametrize("form", ["theristis", "sapm", "first-solar-2015"])
def test_the_smarts_sets_name_their_engine_and_agree_with_the_default_engines_fit(
    triple, skies, form
):
    model, sky = atmocorr.load_model(f"smarts-{form}"), skies(50, pressure=101325.0)
    assert model.source["engine"]["name"] == "smarts"
    ours = atmocorr.fit("theristis", triple, form=form)
    theirs, own = (atmocorr.spectral_factor(sky, triple, model=m)["sf"] for m in (model, ours))
    assert (theirs - own).abs().max() < 0.03
