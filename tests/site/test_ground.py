"""A site's ground: the default, the options, and how a result reports them."""

import numpy as np
import pandas as pd
import pvlib
import pytest

import atmocorr
from tests.expect import raises, warnings_of

pytestmark = pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")

PLACE = {"latitude": 45.0, "longitude": 0.0, "elevation": 0.0}
LAWN = pd.Series([0.05, 0.05, 0.5, 0.5], [300, 690, 740, 2500])


@pytest.fixture(scope="module")
def year():
    """Two days a month, one of them overcast, with snow in January and February."""
    times = pd.date_range("2021-01-01 00:30", periods=8760, freq="h", tz="UTC")
    times = times[times.day.isin([14, 15])]
    sky = pvlib.location.Location(45, 0).get_clearsky(times, linke_turbidity=3.5)
    overcast = times.day == 15
    sky.loc[overcast, "dni"] = 0.0
    sky.loc[overcast, "ghi"] = sky.loc[overcast, "dhi"] = 0.4 * sky["ghi"]
    albedo = np.where(times.month < 3, 0.75, 0.18)
    return sky.assign(aod500=0.1, precipitable_water=1.5, albedo=albedo)


def predict(table, **options):
    return atmocorr.predict(table, "cdte", **{"plane": "fixed:60,180", **PLACE, **options})


@pytest.mark.slow
def test_auto_is_land_and_snow_by_the_albedo(year):
    auto, land, snow, grey = (predict(year, ground=g) for g in ("auto", "land", "snow", "grey"))
    winter = auto.series.index.month < 3
    expected = np.where(winter, snow.series["sf"], land.series["sf"])
    assert auto.series["sf"].to_numpy() == pytest.approx(expected, nan_ok=True)
    assert land.annual["gain_percent"] < grey.annual["gain_percent"] - 0.5
    assert "snow for" in auto.to_dict()["atmosphere"]["sources"]["ground"]
    assert grey.to_dict()["atmosphere"]["sources"]["ground"] == "grey"


@pytest.mark.slow
def test_the_interval_of_auto_covers_other_grounds_unless_one_is_named(year):
    bare = year.drop(columns="albedo")
    unknown = predict(bare, ground="auto").to_dict()["annual"]
    for name in ("grass", "dry-grass", "soil", "sand", "concrete"):
        known = predict(bare, ground=name).to_dict()["annual"]
        assert "ground" not in known["interval"]["parts_percent"]
        shift = abs(known["gain_percent"] - unknown["gain_percent"])
        assert shift < unknown["interval"]["parts_percent"]["ground"] + 0.05


def test_the_interval_covers_partial_snow_cover(year):
    white = year.assign(albedo=0.8)
    unknown = predict(white, ground="auto").to_dict()["annual"]
    half = pd.Series([0.5, 0.5, 0.57, 0.55, 0.2, 0.1], [300, 690, 740, 1100, 1500, 2500])
    patchy = predict(white, surroundings=half).annual["gain_percent"]
    assert unknown["gain_percent"] - patchy > 1
    assert unknown["interval"]["parts_percent"]["ground"] == pytest.approx(
        unknown["gain_percent"] - patchy, rel=0.2
    )


@pytest.mark.slow
def test_a_form_has_the_engines_ground_component_and_a_concentrator_has_none(year):
    def interval(**options):
        return predict(year, **options).to_dict()["annual"]["interval"]

    engine, form = interval(ground="auto"), interval(ground="auto", model="extended")
    beam = interval(plane="direct")
    assert form["parts_percent"]["ground"] == pytest.approx(engine["parts_percent"]["ground"])
    assert "ground" not in beam["parts_percent"]
    assert "circumsolar" in " ".join(beam["left_out"])
    assert "reflection losses at the module's glass" in engine["left_out"]


@pytest.mark.slow
def test_a_ground_that_contradicts_the_files_albedo_gives_a_warning(year):
    def warning(code, **options):
        return " ".join(warnings_of(predict(year, **options), code))

    assert "indicates snow" in warning("suspect-albedo", ground="sand")
    assert "indicates bare ground" in warning("suspect-albedo", surroundings="snow")
    assert "albedo was not applied" in warning("column-unused", ground=LAWN)
    for consistent in (predict(year), predict(year.assign(albedo=0.3), ground="sand")):
        assert not warnings_of(consistent, "suspect-albedo")
        assert not any("albedo" in text for text in consistent.warnings)


@pytest.mark.parametrize("ground", [None, "grass", "grey"])
def test_a_named_ground_does_not_change_the_poa_irradiance(year, ground):
    series = predict(year, ground=ground).series
    sky = year.loc[series.index]
    expected = pvlib.irradiance.get_total_irradiance(
        *(60, series["relative_azimuth"], series["apparent_zenith"], 0),
        *(sky["dni"], sky["ghi"], sky["dhi"]),
        dni_extra=pvlib.irradiance.get_extra_radiation(sky.index),
        albedo=sky["albedo"],
        model="haydavies",
    )["poa_global"]
    assert series["irradiance"].to_numpy() == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("options", [{}, {"ground": LAWN, "surroundings": "snow"}])
def test_a_series_carries_its_ground_and_stays_numeric(year, options):
    series = predict(year[["aod500", "precipitable_water", "albedo"]], **options).series.iloc[::7]
    again = atmocorr.spectral_factor(series, "cdte", plane="tilted")
    assert again["sf"].to_numpy() == pytest.approx(series["sf"], rel=1e-5)
    assert len(series.resample("MS").mean()) == 12


@pytest.mark.slow
def test_a_model_warns_about_a_ground_that_it_cannot_use(year, tmp_path):
    def ground_warnings(**options):
        return warnings_of(predict(year, **options), "ground-ignored")

    assert ground_warnings(model="spectrl2")
    assert not ground_warnings(model="spectrl2", ground="grey")
    assert not ground_warnings(model="extended")
    fitted = atmocorr.fit(year, "cdte", plane="fixed:60,180", ground="sand", **PLACE)
    fitted.save(path := tmp_path / "sand.json")
    assert not ground_warnings(model=path, ground="sand")
    assert "valid for this ground: sand" in ground_warnings(model=path, ground="grey")[0]


@pytest.mark.parametrize("ground", [None, "snow"])
@pytest.mark.slow
def test_the_extended_form_agrees_with_the_engine_over_any_ground(sample, ground):
    engine, form = (
        predict(sample, model=m, ground=ground, latitude=None, longitude=None, elevation=None)
        for m in ("builtin", "extended")
    )
    stated = form.to_dict()["annual"]["interval"]["parts_percent"]["model"]
    assert abs(form.annual["gain_percent"] - engine.annual["gain_percent"]) < min(stated, 0.6)


@pytest.mark.slow
def test_a_model_chain_has_the_ground_of_predict(year):
    module, inverter = {"pdc0": 1, "gamma_pdc": 0}, {"pdc0": 2}
    cells = pvlib.temperature.TEMPERATURE_MODEL_PARAMETERS["sapm"]["open_rack_glass_glass"]
    system = pvlib.pvsystem.PVSystem(
        surface_tilt=60,
        module_parameters=module,
        inverter_parameters=inverter,
        temperature_model_parameters=cells,
    )
    for options in ({}, {"ground": LAWN, "surroundings": "sand"}):
        model = atmocorr.spectral_model(year, "cdte", **options)
        place = pvlib.location.Location(45, 0, altitude=0)
        chain = pvlib.modelchain.ModelChain(
            system, place, aoi_model="no_loss", spectral_model=model
        )
        series = predict(year, **options).series.query("apparent_zenith < 80")
        found = chain.run_model(year).results.spectral_modifier[series.index]
        assert found.to_numpy() == pytest.approx(series["sf"], abs=1e-3)


def test_a_file_of_reflectance_on_the_command_line(cli, sample, tmp_path):
    path = tmp_path / "lawn.csv"
    LAWN.reindex(range(300, 2501, 10)).interpolate().rename_axis("nm").to_csv(path, header=["R"])
    run = cli("predict", sample, "--device", "cdte", "--ground", path, "--json")
    (found,) = run.json["results"]
    expected = atmocorr.predict(sample, "cdte", ground=LAWN).annual["gain_percent"]
    assert found["annual"]["gain_percent"] == pytest.approx(expected, abs=1e-3)
    assert "lawn.csv" in found["atmosphere"]["sources"]["ground"]


def test_only_the_files_that_were_read_count_as_inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("sand", "rural", "0.2"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "notes.txt").write_text("not an input")
    (tmp_path / "field.csv").write_text(
        "nm,a,b\n300,0.1,0.2\n600,0.1,0.2\n1000,0.2,0.3\n2500,0.2,0.3\n"
    )
    day = pd.DataFrame({"date": ["2021-06-01"], "precipitable_water": 1.5})
    options = {**PLACE, "ground": "sand", "surroundings": "field.csv#3", "aod": "0.2"}
    atmocorr.predict_sites(day, "cdte", alpha="rural", output="sand/notes.txt", **options)
    result = atmocorr.predict(day, "cdte", alpha="rural", **options)
    assert [file.name for file in result._files] == ["field.csv"]
    with raises("cannot-write", "also an input"):
        atmocorr.predict_sites(day, "cdte", output="field.csv", **options)
    with raises("cannot-write", "also an input"):
        atmocorr.simulate(day, ground="field.csv#2", output="field.csv")
