"""`compare` and `fit` on a log of measured currents and irradiance."""

import numpy as np
import pandas as pd
import pvlib
import pytest

import atmocorr
from tests.expect import raises, warns

pytestmark = pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")

PLACE = {"latitude": 37.0, "longitude": -4.0, "elevation": 0.0}
TRIPLE = "gainp-gainas-ge"


@pytest.fixture(scope="module")
def sky():
    """Twelve clear days, every ten minutes, with the engine's own spectra of them."""
    times = pd.date_range("2021-06-01", "2021-06-13", freq="10min", tz="UTC")
    sun = pvlib.solarposition.get_solarposition(times, 37.0, -4.0)[["apparent_zenith"]]
    table = sun[sun["apparent_zenith"] < 85]
    day = 1 + table.index.day.to_numpy() % 3
    table = table.assign(aod500=0.08 * day, precipitable_water=3.5 - day, alpha=1.2)
    spectra = atmocorr.simulate(table, plane="horizontal")
    distance_factor = pvlib.irradiance.get_extra_radiation(table.index, solar_constant=1)
    irradiance = {name: spectra[name].integrate("wavelength").to_numpy() for name in ("dni", "ghi")}
    band = spectra["ghi"].sel(wavelength=slice(400, 700))
    irradiance["par"] = (band * band["wavelength"]).integrate("wavelength").to_numpy() / 119.627
    return table.assign(**{name: values * distance_factor for name, values in irradiance.items()})


def factors(sky, device, plane, model="builtin"):
    table = sky.drop(columns=["dni", "ghi", "par"])
    return atmocorr.spectral_factor(table, device, model=model, plane=plane)


def cells(sky, rated=(1.0, 1.0, 1.0)):
    sf = factors(sky, TRIPLE, "direct").filter(like="sf_").to_numpy()
    currents = sf * sky[["dni"]].to_numpy() / 1000 * rated
    return sky[["dni"]].assign(**{f"i_sc_{n + 1}": currents[:, n] for n in range(3)})


def score(log, device, **options):
    return atmocorr.compare(log, device, models="builtin", **options).loc["builtin"]


def test_a_quantum_sensor_is_absolute(sky):
    assert score(sky, "quantum-sensor", **PLACE)["rmse"] < 0.01
    own_sun = sky.drop(columns="dni").assign(par=1.05 * sky["par"])
    assert score(own_sun, "quantum-sensor")["mbe"] == pytest.approx(-0.05, abs=0.003)
    with raises("wrong-unit", "par column must be in umol"):
        score(own_sun.assign(par=sky["par"] / 4.6), "quantum-sensor")


@pytest.mark.slow
def test_component_cells_with_an_aerosol_file(sky, tmp_path, cli):
    log = cells(sky, (0.2, 0.3, 0.5)).tz_convert("Etc/GMT-1").tz_localize(None)
    log.rename(columns={"i_sc_1": "Top"}).to_csv(tmp_path / "log.csv", index_label="time")
    air = sky[["aod500", "precipitable_water", "alpha"]].assign(**PLACE)
    air.to_csv(tmp_path / "air.csv", index_label="time")
    common = (tmp_path / "log.csv", "--device", TRIPLE, "--atmosphere", tmp_path / "air.csv")
    common += ("--timezone", "UTC+1", "--column", "i_sc_1=Top", "--sun", "g173", "--json")
    rated = [word for value in (0.2, 0.3, 0.5) for word in ("--rated-current", value)]
    found = cli("compare", *common, *rated, "--model", "builtin").json
    assert found["rows"]["used"] == len(sky) and found["models"][0]["rmse"] < 1e-4
    fitted = cli("fit", *common, *rated, "--form", "sapm", "-o", tmp_path / "set.json")
    assert fitted.status == 0 and "--rated-current 0.3" in (tmp_path / "set.json").read_text()
    for flags, code in (([], "missing-option"), (["--rated-current", 300], "wrong-unit")):
        run = cli("compare", *common, *flags)
        assert run.codes[-1] == code and "--rated-current" in run.err


def test_a_log_of_component_cells_needs_no_atmosphere_file(sky, tmp_path):
    clear = sky[sky["aod500"] == 0.08]
    names = {"i_sc_1": "DNI_Top", "i_sc_2": "DNI_Mid", "i_sc_3": "DNI_Bot"}
    log = cells(clear, 1000).rename(columns=names).assign(ISC_module_a=1.0, ISC_module_b=2.0)
    log.to_csv(tmp_path / "log.csv", index_label="time")
    air = {"aod": 0.08, "water": 2.5, "alpha": 1.2, "sun": "g173"}
    with warns("device-assumed", "DNI_Top"):
        found = score(tmp_path / "log.csv", TRIPLE, rated_current=1000, **air, **PLACE)
    assert found["rmse"] < 1e-4


def test_an_offset_is_removed_for_every_model_alike(sky):
    air = sky[["aod500", "precipitable_water", "alpha"]]
    log, models = cells(sky, (1.04, 0.97, 1.0)).join(air), ["builtin", "spectrl2"]
    assert score(log, TRIPLE, rated_current=1, sun="g173", **PLACE)["plain_rmse_top"] > 0.03
    with warns("calibration-assumed", "scaled by 0.962, 1.031, 1.000"):
        found = atmocorr.compare(
            log, TRIPLE, models=models, rated_current=1, remove_offset=True, sun="g173", **PLACE
        )
    assert found.loc["builtin", "rmse"] < 1e-4
    true, peer = (factors(sky, TRIPLE, "direct", model)["sf_top"] for model in models)
    peer *= (true / peer)[sky["apparent_zenith"] < 70].median()
    assert found.loc["spectrl2", "plain_mbe_top"] == pytest.approx((peer - true).mean(), abs=1e-4)
    unrated = atmocorr.compare(log, TRIPLE, models=models, remove_offset=True, sun="g173", **PLACE)
    np.testing.assert_allclose(unrated["rmse"], found["rmse"], atol=1e-9)
    with raises("too-little-data", "remove_offset=.* 10 rows"):
        score(log.assign(dni=log["dni"] / 2), TRIPLE, remove_offset=True, sun="g173", **PLACE)


def test_a_modules_current_is_corrected_for_temperature_and_reflection(sky):
    sf = pd.DataFrame(factors(sky, "cdte", "horizontal")).iloc[:, 0]
    cell = 20 + sky["ghi"] / 30
    current = 2.5 * sf * sky["ghi"] / 1000 * (1 + 0.0004 * (cell - 25))
    current *= pvlib.iam.physical(sky["apparent_zenith"])
    log = sky.drop(columns=["dni", "par"]).assign(i_sc=current, temp_cell=cell)
    module = {"plane": "horizontal", "rated_current": 2.5}
    assert score(log, "cdte", current_coefficient=0.04, **module)["rmse"] < 1e-5
    with warns("cell-temperature-assumed", "corrected to 25 C"):
        assert score(log, "cdte", **module)["mbe"] < -0.005
    with raises("missing-column", "has no poa_global"):
        score(log, "cdte", plane="two-axis", rated_current=2.5)


def test_end_of_interval_timestamps_are_shifted_as_in_weather_data(sky):
    log = sky.drop(columns="apparent_zenith")
    log = log.reindex(pd.date_range("2021-06-01", "2021-06-13", freq="60min", tz="UTC"))
    log = log.fillna({"dni": 0.0, "ghi": 0.0, "par": 0.0}).ffill()
    late = score(log.shift(freq="30min"), "quantum-sensor", **PLACE)
    assert late["rmse"] == pytest.approx(score(log, "quantum-sensor", **PLACE)["rmse"])


@pytest.mark.parametrize(("name", "code"), [("i_sc", "missing-column"), ("time", "missing-time")])
def test_an_unrecognised_column_name_suggests_the_columns_option(sky, tmp_path, name, code):
    log = sky[["ghi"]].assign(i_sc=sky["ghi"] / 200, aod500=0.1, precipitable_water=1.0)
    log = log.rename_axis("time").reset_index().rename(columns={name: "channel 7"})
    log.to_csv(path := tmp_path / "log.csv", index=False)
    with raises(code, rf"log\.csv.*columns=.'{name}': NAME"):
        score(path, "hjt", plane="horizontal", rated_current=5, **PLACE)


def test_a_log_needs_the_right_time_zone(sky):
    log = cells(sky).assign(aod500=0.1, precipitable_water=1.0)
    with raises("missing-timezone", "timezone="):
        score(log.tz_localize(None), TRIPLE, rated_current=1, **PLACE)
    with raises("clock-error", "night"):
        score(log.tz_localize(None), TRIPLE, rated_current=1, timezone="UTC-7", **PLACE)
