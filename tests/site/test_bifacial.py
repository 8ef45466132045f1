"""Bifacial modules and reference cells, against pvlib's light and against whole spectra."""

import numpy as np
import pandas as pd
import pvlib
import pytest
from pvlib.bifacial import infinite_sheds
from pvlib.modelchain import ModelChain
from pvlib.pvsystem import Array, FixedMount, PVSystem, SingleAxisTrackerMount

import atmocorr
from atmocorr import InputError

pytestmark = pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")

PLACE = {"latitude": 37.0, "longitude": -4.0, "elevation": 600.0}
LOCATION = pvlib.location.Location(37.0, -4.0, altitude=600.0)
MOUNTS = {
    "fixed:30,160": FixedMount(30, 160),
    "fixed:90,90": FixedMount(90, 90),
    "single-axis:max_angle=55,gcr=0.4": SingleAxisTrackerMount(max_angle=55, gcr=0.4),
}
ROWS = {"gcr": 0.4, "height": 1.8, "pitch": 5.5}
PAN = (
    "PVObject_=pvModule\n  Technol=mtSiMono\n  BifacialityFactor=0.700\nEnd of PVObject pvModule\n"
)


@pytest.fixture(scope="module")
def site():
    """Three days of each month, some of them cloudy, with their aerosol and water."""
    times = pd.date_range("2023-01-01 00:30", periods=8760, freq="1h", tz="UTC", name="time")
    times = times[times.day.isin([5, 15, 25])]
    clear, random = LOCATION.get_clearsky(times), np.random.default_rng(1)
    cover = np.repeat(random.choice([0.1, 0.1, 0.5, 1], 36), 24)
    dni, dhi = clear["dni"] * (1 - cover), clear["dhi"] + 0.25 * cover * clear["ghi"]
    height = np.cos(np.radians(LOCATION.get_solarposition(times)["apparent_zenith"])).clip(lower=0)
    return pd.DataFrame({"dni": dni, "dhi": dhi, "ghi": dni * height + dhi}).assign(
        aod500=np.repeat(random.uniform(0.05, 0.2, 36), 24),
        precipitable_water=np.repeat(random.uniform(0.5, 4, 36), 24),
        albedo=np.repeat(random.uniform(0.15, 0.24, 36), 24),
    )


@pytest.fixture
def site_file(site, tmp_path):
    site.assign(**PLACE).to_csv(tmp_path / "site.csv")
    return tmp_path / "site.csv"


def predict(site, device="cdte", **options):
    return atmocorr.predict(site, device, **PLACE, **options)


def sheds(site, plane, **options):
    sun = LOCATION.get_solarposition(site.index)
    zenith, azimuth = sun["apparent_zenith"], sun["azimuth"]
    facing = MOUNTS[plane].get_orientation(zenith, azimuth)
    angles = facing["surface_tilt"], facing["surface_azimuth"], zenith, azimuth
    light = {name: site[name] for name in ("ghi", "dhi", "dni", "albedo")}
    return infinite_sheds.get_irradiance(*angles, **ROWS, **light, shade_factor=0, **options)


@pytest.mark.parametrize("plane", MOUNTS)
def test_each_face_has_pvlibs_light_and_the_module_their_mean_gain(site, plane):
    result = predict(site, plane=plane, bifaciality=0.7, **ROWS)
    series = result.series
    theirs = sheds(site, plane, bifaciality=0.7).loc[series.index]
    ours = series[["poa_front", "poa_back", "irradiance"]]
    assert np.allclose(ours, theirs[["poa_front", "poa_back", "poa_global"]], rtol=2e-3, atol=0.1)
    front, rear, share = result.bifacial.values()
    whole = theirs.mul(theirs.index.days_in_month, axis=0).sum()
    assert share == pytest.approx(70 * whole["poa_back"] / whole["poa_global"], abs=0.01)
    mean = front + share / 100 * (rear - front)
    assert result.annual["gain_percent"] == pytest.approx(mean, abs=1e-4)


def test_rear_light_reaches_the_bottom_subcell_alone(site):
    faint, full = (
        predict(site, "perovskite-si", bifaciality=each, ground="grey") for each in (1e-9, 0.9)
    )

    def added(subcell):
        return np.diff([(r.series[subcell] * r.series["irradiance"]).sum() for r in (faint, full)])

    rear = 0.9 * full.series["poa_back"].sum()
    assert abs(added("sf_top")) < 1e-5 * rear
    # Unfiltered, it has the light of both subcells: about twice its own.
    assert added("sf_bottom") / rear == pytest.approx(2.0, abs=0.15)
    assert any("bottom subcell alone" in text for text in full.warnings)


def test_clear_skies_have_a_rear_face_too(site):
    result = predict(
        site[["aod500", "precipitable_water", "albedo"]], bifaciality=0.8, ground="grey"
    )
    assert result.to_dict()["sky"] == "clear"
    assert 2 < result.bifacial["rear_share_percent"] < 10
    # Behind a fixed row, blue sky outweighs the beam.
    assert result.bifacial["rear_gain_percent"] > result.bifacial["front_gain_percent"] + 1


def test_the_interval_covers_what_an_even_sky_does_to_the_front(site):
    clear = site[["aod500", "precipitable_water", "albedo"]]
    real = predict(clear, plane="single-axis:gcr=0.01").annual
    even = predict(clear, plane="single-axis:gcr=0.01", bifaciality=1e-9).annual
    wider = np.diff([each["interval"]["parts_percent"]["model"] for each in (real, even)]).item()
    # Not equal, since the two skies also weight the steps differently.
    moved = abs(real["gain_percent"] - even["gain_percent"])
    assert 0.3 < moved <= wider < 1.25 * moved


def test_a_files_bifaciality_is_used_said_and_overruled(site, tmp_path):
    (pan := tmp_path / "module.PAN").write_text(PAN)
    own, given = predict(site, pan), predict(site, "mono-si", bifaciality=0.7)
    assert own.bifacial == given.bifacial
    assert any("by its file it is bifacial at 0.7" in text for text in own.warnings)
    front = predict(site, pan, bifaciality=0)
    assert (front.bifacial, front.annual) == (None, predict(site, "mono-si").annual)
    level = predict(site, pan, plane="horizontal")
    assert level.bifacial is None
    assert any("bifaciality is not used" in text for text in level.warnings)


def test_a_tracker_backtracks_at_the_rows_ground_cover(site):
    apart = predict(site, plane="single-axis", bifaciality=0.8, gcr=0.5)
    assert apart.annual == predict(site, plane="single-axis:gcr=0.5", bifaciality=0.8).annual


@pytest.mark.parametrize("model", ["spectrl2", "first-solar", "pvlib-first-solar", "ape"])
def test_a_model_without_a_rear_face_says_so(site, model):
    result = predict(site, model=model, bifaciality=0.8)
    assert result.bifacial is None
    assert any("does not see a rear face" in text for text in result.warnings)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"device": "gainp-gainas-ge", "bifaciality": 0.8}, "concentrator"),
        ({"plane": "two-axis", "bifaciality": 0.8}, "stand in rows"),
        ({"bifaciality": 80}, "from 0 to 1, not 80"),
        ({"bifaciality": float("nan")}, "from 0 to 1"),
        ({"height": 2}, "add --bifaciality"),
        ({"bifaciality": 0.8, "height": 0.3}, "into the ground"),
        ({"bifaciality": 0.8, "plane": "single-axis:gcr=0.3", "gcr": 0.4}, "tracker's own is 0.3"),
        ({"sensor": "mono-si", "model": "pvlib-sapm"}, "against a mono-si reference cell"),
        ({"sensor": "mono-si", "model": "ape"}, "against a mono-si reference cell"),
    ],
)
def test_what_cannot_be_is_refused(site, options, message):
    with pytest.raises(InputError, match=message):
        predict(site, **options)


@pytest.mark.parametrize("option", [{"bifaciality": 0.8}, {"sensor": "mono-si"}])
def test_a_grid_takes_neither_option(option):
    with pytest.raises(InputError, match="does not apply to a grid"):
        atmocorr.fit("theristis", "cdte", **option)


@pytest.mark.parametrize("rear", [{}, {"bifaciality": 0.8}])
def test_against_a_sensor_the_gain_is_the_ratio_of_the_two_yields(site, rear):
    module, cell = (predict(site, each, **rear) for each in ("hjt", "mono-si"))
    sensed = predict(site, "hjt", sensor="mono-si", **rear)
    assert sensed.annual["sf"] == pytest.approx(module.annual["sf"] / cell.annual["sf"], abs=1e-6)
    assert np.allclose(sensed.monthly["sf"], module.monthly["sf"] / cell.monthly["sf"])
    assert np.allclose(sensed.series["irradiance"], cell.series["irradiance"] * cell.series["sf"])
    ours, theirs = (each.annual["interval"]["parts_percent"] for each in (sensed, module))
    assert all(0 < ours[part] < 0.7 * theirs[part] for part in ("photometer", "model"))


def test_against_a_cell_of_its_own_kind_nothing_is_left(site):
    annual = predict(site, sensor="cdte").annual
    parts = annual["interval"]["parts_percent"]
    assert np.allclose([annual["gain_percent"], parts["model"], parts["photometer"]], 0, atol=1e-6)


def test_a_fit_stands_for_the_module_and_remembers_how(site):
    options = {"sensor": "mono-si", "bifaciality": 0.8}
    fitted = atmocorr.fit(site, "cdte", form="first-solar", **PLACE, **options)
    simulated, formed = predict(site, **options), predict(site, model=fitted, **options)
    assert formed.annual["sf"] == pytest.approx(simulated.annual["sf"], abs=5e-4)
    assert not any("does not see a rear" in text for text in formed.warnings)
    told = " ".join(predict(site, model=fitted).warnings)
    assert "against a mono-si reference cell" in told
    assert "bifaciality of 0.8" in told
    ranking = atmocorr.compare(site, "cdte", models=["sapm", "pvlib-sapm"], **PLACE, **options)
    assert list(ranking.attrs["skipped"]) == ["pvlib-sapm"]
    gain = ranking["annual_gain_percent"].item()
    assert gain == pytest.approx(simulated.annual["gain_percent"], abs=0.2)


def test_the_table_the_report_and_an_export_show_both_faces(cli, site_file, tmp_path):
    options = ["--bifaciality", "0.8", "--sensor", "hjt"]
    results = cli("predict", site_file, *options, "--json").json["results"]
    assert [each["device"] for each in results] == ["mono-si", "cdte"]
    rear = f"{results[1]['bifacial']['rear_gain_percent']:+.2f}"
    table = cli("predict", site_file, *options, "--report", tmp_path / "page.html").out
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert all(rear.lstrip("+-") in text and "hjt reference" in text for text in (table, page))
    exported = cli("export", site_file, "--device", "cdte", "--format", "pvsyst", *options)
    assert f"the rear {rear} %" in exported.out + exported.err


@pytest.mark.parametrize("plane", MOUNTS)
def test_modelchain_gets_the_modules_factor(site, plane):
    options = {"bifaciality": 0.8, "sensor": "mono-si", **ROWS}
    heat = {"a": -3.56, "b": -0.075, "deltaT": 3}
    array = Array(MOUNTS[plane], None, None, None, None, {"pdc0": 1, "gamma_pdc": 0}, heat)
    model = atmocorr.spectral_model(site[["aod500", "precipitable_water"]], "cdte", **options)
    system = PVSystem([array], inverter_parameters={"pdc0": 3})
    chain = ModelChain(system, LOCATION, aoi_model="no_loss", spectral_model=model)
    with pytest.warns(atmocorr.DataWarning, match="adds none from the rear"):
        modifier = chain.run_model(site).results.spectral_modifier
    series = predict(site, plane=plane, **options).series.query("irradiance > 20")
    assert np.allclose(modifier[series.index], series["sf"], atol=1e-3)


@pytest.mark.parametrize(
    ("device", "ground", "gain"), [("mono-si", "grass", 1.1), ("cdte", "snow", 6.7)]
)
@pytest.mark.slow
def test_a_real_year_against_a_separate_calculation(shared, device, ground, gain):
    found = atmocorr.predict(
        shared / "measured/weather/nsrdb_psm4_2023.csv",
        device,
        plane="single-axis:max_angle=60,gcr=0.35",
        bifaciality=0.8,
        ground=pd.read_csv(shared / "reference/grounds.csv", index_col=0)[ground],
    )
    assert found.annual["gain_percent"] == pytest.approx(gain, abs=0.3)
