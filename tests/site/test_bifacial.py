"""Rows, bifacial modules and reference cells, against pvlib and against full spectra."""

import numpy as np
import pandas as pd
import pvlib
import pytest
from pvlib.bifacial import infinite_sheds
from pvlib.bifacial.utils import vf_row_sky_2d_integ
from pvlib.modelchain import ModelChain
from pvlib.pvsystem import Array, FixedMount, PVSystem, SingleAxisTrackerMount

import atmocorr
from tests.expect import raises, warnings_of, warns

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
    sky = {"model": "haydavies", "dni_extra": pvlib.irradiance.get_extra_radiation(site.index)}
    return infinite_sheds.get_irradiance(*angles, **ROWS, **light, **sky, shade_factor=0, **options)


@pytest.mark.parametrize("plane", MOUNTS)
def test_each_face_has_pvlibs_irradiance_and_the_module_has_their_weighted_gain(site, plane):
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


def test_rear_irradiance_reaches_only_the_bottom_subcell(site):
    faint, full = (
        predict(site, "perovskite-si", bifaciality=each, ground="grey") for each in (1e-9, 0.9)
    )

    def added(subcell):
        return np.diff([(r.series[subcell] * r.series["irradiance"]).sum() for r in (faint, full)])

    rear = 0.9 * full.series["poa_back"].sum()
    assert abs(added("sf_top")) < 1e-5 * rear
    # The top subcell does not filter rear irradiance, so the bottom one gets twice the current.
    assert added("sf_bottom") / rear == pytest.approx(2.0, abs=0.15)
    assert "only the bottom subcell" in " ".join(warnings_of(full, "bifacial-assumption"))


def test_a_clear_sky_prediction_includes_the_rear_face(site):
    result = predict(
        site[["aod500", "precipitable_water", "albedo"]], bifaciality=0.8, ground="grey"
    )
    assert result.to_dict()["sky"] == "clear"
    assert 2 < result.bifacial["rear_share_percent"] < 10
    # Behind a fixed row, blue diffuse irradiance exceeds the reflected direct irradiance.
    assert result.bifacial["rear_gain_percent"] > result.bifacial["front_gain_percent"] + 1


def with_sky(site, sky):
    return site if sky == "measured" else site[["aod500", "precipitable_water", "albedo"]]


@pytest.mark.slow
@pytest.mark.parametrize("sky", ["measured", "clear"])
def test_distant_rows_have_the_sky_of_a_single_module(site, sky):
    data, plane = with_sky(site, sky), "single-axis:max_angle=60,backtrack=false"
    single, distant = (predict(data, plane=plane, **rows) for rows in ({}, {"gcr": 0.01}))
    faint = predict(data, plane=plane, gcr=0.01, bifaciality=0.001)
    # Rows that are 100 widths apart shade each other only when the sun is at the horizon.
    high_sun = single.series["apparent_zenith"] < 85
    for name, tolerance in (("sf", 3e-4), ("irradiance", 5e-3)):
        ours, theirs = (each.series.loc[high_sun, name] for each in (distant, single))
        assert np.allclose(ours, theirs, rtol=tolerance, atol=0)
    errors = [each.annual["interval"]["parts_percent"]["model"] for each in (single, faint)]
    assert errors[1] == pytest.approx(errors[0], rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("plane", "sky"), [("fixed:30,160", "measured"), ("single-axis:gcr=0.4", "clear")]
)
def test_a_faint_rear_face_changes_nothing_and_rows_change_little(site, plane, sky):
    def run(**options):
        devices = ["cdte", "topcon", "a-si"]
        return atmocorr.predict_sites(with_sky(site, sky), devices, plane=plane, **PLACE, **options)

    runs = run(), run(gcr=0.4), run(gcr=0.4, bifaciality=0.001)
    for single, front, faint in zip(*runs, strict=True):
        gain = front.annual["gain_percent"]
        assert faint.annual["gain_percent"] == pytest.approx(gain, abs=0.02)
        assert 0 < faint.monthly["energy"].sum() / front.monthly["energy"].sum() - 1 < 3e-4
        assert front.monthly["energy"].sum() < single.monthly["energy"].sum()
        assert front.bifacial is None
        assert single.annual["gain_percent"] == pytest.approx(gain, abs=0.4)


@pytest.mark.slow
def test_the_cell_energy_rises_with_the_bifaciality(site):
    devices = [
        atmocorr.load_device("perovskite-si", bifaciality=value) for value in (0, 0.001, 0.3, 0.8)
    ]
    results = atmocorr.predict_sites(site, devices, **PLACE)
    assert (np.diff([each.annual["cell_energy"] for each in results]) > 0).all()
    names = [each.device.name for each in results]
    assert names[::3] == ["perovskite-si", "perovskite-si (bifaciality 0.8)"]


def test_monofacial_rows_have_pvlibs_front_irradiance(site):
    series = predict(site, plane="fixed:30,160", **ROWS).series
    theirs = sheds(site, "fixed:30,160").loc[series.index, "poa_front"]
    assert np.allclose(series["irradiance"], theirs, rtol=2e-3, atol=0.1)
    assert not series.filter(regex="front|rear|back|bifaciality").columns.size


@pytest.mark.parametrize("length", [{"height": 10.0}, {"pitch": 3.0}])
def test_a_length_that_has_no_effect_gives_a_warning(site, length):
    with warns("option-unused", f"`{next(iter(length))}=` has no effect"):
        changed = predict(site, bifaciality=0.8, **length)
    default = predict(site, bifaciality=0.8)
    assert changed.annual["gain_percent"] == pytest.approx(default.annual["gain_percent"], abs=2e-3)


@pytest.mark.slow
def test_a_monofacial_device_stands_in_the_rows_of_a_bifacial_one(cli, site, site_file, tmp_path):
    (file := tmp_path / "rear.toml").write_text('library = "topcon"\nbifaciality = 0.8\n')
    devices = ["--device", "cdte", "--device", file]
    front, both = cli("predict", site_file, *devices, "--json").json["results"]
    assert front["bifacial"] is None
    assert front["bifacial_rows"]["gcr"] == both["bifacial_rows"]["gcr"] == 0.35
    for result, alone in (
        (front, predict(site, gcr=0.35)),
        (both, predict(site, "topcon", bifaciality=0.8)),
    ):
        assert result["annual"]["sf"] == pytest.approx(alone.annual["sf"], abs=1e-6)
        assert not [text for text in result["warnings"] if "bifacial" in text]


@pytest.mark.parametrize("value", [-0.1, 80, "high", True])
def test_an_invalid_bifaciality_of_a_device_is_refused(value):
    with raises("invalid-option", "bifaciality"):
        atmocorr.load_device("topcon", bifaciality=value)


def test_a_rear_face_for_all_devices_warns_of_the_thin_film(site):
    with warns("bifacial-assumption", "cdte.*thin-film"):
        atmocorr.predict_sites(site, ["cdte", "topcon"], bifaciality=0.8, **PLACE)


@pytest.mark.parametrize(
    "axis",
    [
        {"axis_tilt": 20, "axis_azimuth": 180},
        {"axis_azimuth": 90},
        {"axis_tilt": 5, "axis_azimuth": 200, "cross_axis_tilt": -8, "max_angle": 55},
    ],
)
def test_a_tilted_or_rotated_tracker_follows_pvlib(site, axis):
    plane = "single-axis:" + ",".join(f"{key}={value}" for key, value in axis.items())
    result = predict(site, plane=plane)
    series = result.series
    # Backtracking magnifies the small differences between algorithms for the sun's position.
    sun = LOCATION.get_solarposition(series.index, method="ephemeris")
    angles = sun["apparent_zenith"], sun["azimuth"]
    facing = SingleAxisTrackerMount(**axis).get_orientation(*angles)
    poa = pvlib.irradiance.get_total_irradiance(
        facing["surface_tilt"],
        facing["surface_azimuth"],
        *angles,
        **site.loc[series.index, ["dni", "ghi", "dhi", "albedo"]],
        dni_extra=pvlib.irradiance.get_extra_radiation(series.index),
        model="haydavies",
    )
    assert np.allclose(series["surface_tilt"], facing["surface_tilt"], atol=0.05)
    assert np.allclose(series["irradiance"], poa["poa_global"], rtol=2e-3, atol=0.1)
    assert not warnings_of(result, "suspect-orientation")


@pytest.mark.parametrize("backtrack", [False, True])
def test_rows_on_a_slope_have_pvlibs_shaded_fraction_of_the_beam(site, backtrack):
    axis = {"axis_tilt": 8, "axis_azimuth": 190, "cross_axis_tilt": -10}
    plane = f"single-axis:backtrack={backtrack}," + ",".join(f"{k}={v}" for k, v in axis.items())
    series = predict(site.assign(albedo=1e-3), plane=plane, gcr=0.4).series
    sun = LOCATION.get_solarposition(series.index, method="ephemeris")
    angles = sun["apparent_zenith"], sun["azimuth"]
    tracker = pvlib.tracking.singleaxis(*angles, **axis, gcr=0.4, backtrack=backtrack)
    shaded = pvlib.shading.shaded_fraction1d(
        *angles,
        axis["axis_azimuth"],
        tracker["tracker_theta"],
        collector_width=0.4,
        pitch=1.0,
        axis_tilt=axis["axis_tilt"],
        cross_axis_slope=axis["cross_axis_tilt"],
    )
    dni, dhi = (site.loc[series.index, name] for name in ("dni", "dhi"))
    circumsolar = dhi * dni / pvlib.irradiance.get_extra_radiation(series.index)
    normal = dni + circumsolar / np.cos(np.radians(sun["apparent_zenith"]))
    beam = normal * np.cos(np.radians(tracker["aoi"])).clip(lower=0) * (1 - shaded)
    sky = (dhi - circumsolar) * vf_row_sky_2d_integ(tracker["surface_tilt"], 0.4)
    high = sun["apparent_zenith"] < 88
    assert backtrack or (shaded[high] > 0.1).sum() > 50
    assert np.allclose(series["irradiance"][high], (beam + sky)[high], rtol=2e-3, atol=0.3)


def test_an_axis_that_slopes_to_the_pole_and_rows_on_a_slope_give_warnings(site):
    result = predict(site, plane="single-axis:axis_tilt=20", gcr=0.3)
    assert "axis_azimuth" in " ".join(warnings_of(result, "suspect-orientation"))
    assert "level ground" in " ".join(warnings_of(result, "model-assumption"))


@pytest.mark.slow
def test_a_device_files_bifaciality_is_used_with_a_warning_and_can_be_overridden(site, tmp_path):
    (pan := tmp_path / "module.PAN").write_text(PAN)
    own, given = predict(site, pan), predict(site, "mono-si", bifaciality=0.7)
    assert own.bifacial == given.bifacial
    (warning,) = warnings_of(own, "bifacial-assumption")
    assert all(fact in warning for fact in ("device file", "0.7", "set `bifaciality=` to 0"))
    front = predict(site, pan, bifaciality=0)
    assert (front.bifacial, front.annual) == (None, predict(site, "mono-si").annual)
    level = predict(site, pan, plane="horizontal")
    assert level.bifacial is None
    assert warnings_of(level, "rear-face-ignored")


def test_a_tracker_backtracks_at_the_rows_ground_cover(site):
    apart = predict(site, plane="single-axis", bifaciality=0.8, gcr=0.5)
    assert apart.annual == predict(site, plane="single-axis:gcr=0.5", bifaciality=0.8).annual


@pytest.mark.parametrize("model", ["spectrl2", "first-solar", "pvlib-first-solar", "ape"])
def test_a_model_without_a_rear_face_warns(site, model):
    result = predict(site, model=model, bifaciality=0.8)
    assert result.bifacial is None
    assert warnings_of(result, "rear-face-ignored")


@pytest.mark.parametrize(
    ("options", "code", "message"),
    [
        (
            {"device": "gainp-gainas-ge", "bifaciality": 0.8},
            "option-not-applicable",
            "concentrator",
        ),
        (
            {"plane": "two-axis", "bifaciality": 0.8},
            "option-not-applicable",
            "in rows.*not two-axis",
        ),
        ({"bifaciality": 80}, "invalid-option", "from 0 to 1, not 80"),
        ({"bifaciality": float("nan")}, "invalid-option", "from 0 to 1"),
        ({"gcr": 0.4, "plane": "two-axis"}, "option-not-applicable", "`gcr=`.*in rows"),
        ({"plane": "single-axis:axis_tilt=100"}, "invalid-option", "axis_tilt.*-90 to 90"),
        ({"bifaciality": 0.8, "height": 0.3}, "invalid-option", "0.3 m.*below the ground"),
        (
            {"bifaciality": 0.8, "plane": "single-axis:gcr=0.3", "gcr": 0.4},
            "conflicting-options",
            "`gcr=0.4`.* 0.3",
        ),
        (
            {"sensor": "mono-si", "model": "pvlib-sapm"},
            "model-not-applicable",
            "mono-si reference cell",
        ),
        ({"sensor": "mono-si", "model": "ape"}, "model-not-applicable", "mono-si reference cell"),
    ],
)
def test_invalid_bifacial_and_sensor_options_are_refused(site, options, code, message):
    with raises(code, message):
        predict(site, **options)


@pytest.mark.parametrize("option", [{"bifaciality": 0.8}, {"sensor": "mono-si"}])
def test_a_grid_takes_neither_option(option):
    with raises("option-not-applicable", f"`{next(iter(option))}=`.*grid"):
        atmocorr.fit("theristis", "cdte", **option)


@pytest.mark.slow
@pytest.mark.parametrize("rear", [{}, {"bifaciality": 0.8}])
def test_against_a_sensor_the_gain_is_the_ratio_of_the_two_yields(site, rear):
    module, cell = (predict(site, each, alpha="rural", **rear) for each in ("hjt", "mono-si"))
    sensed = predict(site, "hjt", sensor="mono-si", alpha="rural", **rear)
    assert sensed.annual["sf"] == pytest.approx(module.annual["sf"] / cell.annual["sf"], abs=1e-6)
    assert np.allclose(sensed.monthly["sf"], module.monthly["sf"] / cell.monthly["sf"])
    assert np.allclose(sensed.series["irradiance"], cell.series["irradiance"] * cell.series["sf"])
    ours, theirs = (each.annual["interval"]["parts_percent"] for each in (sensed, module))
    assert 0 < ours["model"] < 0.7 * theirs["model"]
    # `versus` applies the atmosphere's errors to each device separately, and takes their ratio.
    ratio = predict(site, "hjt", versus="mono-si", alpha="rural", **rear).versus["annual"]
    expected = ratio["interval"]["parts_percent"]["photometer"]
    assert ours["photometer"] == pytest.approx(expected, rel=0.05)
    assert ours["photometer"] < theirs["photometer"]


def test_the_gain_against_a_reference_cell_of_the_same_type_is_zero(site):
    annual = predict(site, sensor="cdte").annual
    parts = annual["interval"]["parts_percent"]
    assert np.allclose([annual["gain_percent"], parts["model"], parts["photometer"]], 0, atol=1e-6)


@pytest.mark.slow
def test_a_fitted_model_records_its_sensor_and_bifaciality(site):
    options = {"sensor": "mono-si", "bifaciality": 0.8}
    fitted = atmocorr.fit(site, "cdte", form="first-solar", **PLACE, **options)
    simulated, from_fit = predict(site, **options), predict(site, model=fitted, **options)
    assert from_fit.annual["sf"] == pytest.approx(simulated.annual["sf"], abs=5e-4)
    assert not warnings_of(from_fit, "rear-face-ignored")
    warnings = " ".join(warnings_of(predict(site, model=fitted), "model-assumption"))
    assert "mono-si reference cell" in warnings
    assert "bifaciality of 0.8" in warnings
    ranking = atmocorr.compare(site, "cdte", models=["sapm", "pvlib-sapm"], **PLACE, **options)
    assert list(ranking.attrs["skipped"]) == ["pvlib-sapm"]
    gain = ranking["annual_gain_percent"].item()
    assert gain == pytest.approx(simulated.annual["gain_percent"], abs=0.2)


@pytest.mark.slow
def test_the_table_the_report_and_an_export_show_both_faces(cli, site_file, tmp_path):
    options = ["--bifaciality", "0.8", "--sensor", "hjt"]
    results = cli("predict", site_file, *options, "--json").json["results"]
    assert [each["device"] for each in results] == ["mono-si", "cdte"]
    rear = f"{results[1]['bifacial']['rear_gain_percent']:+.2f}"
    table = cli("predict", site_file, *options, "--report", tmp_path / "page.html").out
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert all(rear.lstrip("+-") in text and "hjt reference" in text for text in (table, page))
    exported = cli("export", site_file, "--device", "cdte", "--format", "pvsyst", *options)
    assert f"{rear} % on the rear" in exported.out + exported.err


def model_chain(site, plane, devices, **options):
    """Return a ModelChain with one array for each device."""
    heat = {"a": -3.56, "b": -0.075, "deltaT": 3}
    array = Array(MOUNTS[plane], None, None, None, None, {"pdc0": 1, "gamma_pdc": 0}, heat)
    model = atmocorr.spectral_model(site[["aod500", "precipitable_water"]], devices, **options)
    system = PVSystem([array] * len(devices), inverter_parameters={"pdc0": 3})
    return ModelChain(system, LOCATION, aoi_model="no_loss", spectral_model=model)


def test_modelchain_puts_a_monofacial_array_in_rows(site):
    plane, rear = "fixed:90,90", atmocorr.load_device("topcon", bifaciality=0.8)
    series = predict(site, plane=plane, gcr=0.35).series.query("irradiance > 20")
    alone = model_chain(site, plane, ["cdte"], gcr=0.35).run_model(site)
    beside = model_chain(site, plane, ["cdte", rear]).run_model(site)
    for modifier in (alone.results.spectral_modifier, beside.results.spectral_modifier[0]):
        assert np.allclose(modifier[series.index], series["sf"], atol=1e-3)


@pytest.mark.parametrize("plane", MOUNTS)
def test_modelchain_gets_the_modules_factor(site, plane):
    options = {"bifaciality": 0.8, "sensor": "mono-si", **ROWS}
    chain = model_chain(site, plane, ["cdte"], **options)
    with warns("bifacial-assumption", "ModelChain does not add the rear"):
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
        sun="g173",  # As in the separate calculation.
    )
    assert found.annual["gain_percent"] == pytest.approx(gain, abs=0.3)
