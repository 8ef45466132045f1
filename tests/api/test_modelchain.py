import numpy as np
import pandas as pd
import pvlib
import pytest
from pvlib.modelchain import ModelChain
from pvlib.pvsystem import Array, FixedMount, PVSystem, SingleAxisTrackerMount

import atmocorr
from tests.expect import messages, raises, recorded_warnings, warns
from tests.marks import slow_except

pytestmark = pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")

PLACE = {"latitude": 37.0, "longitude": -4.0, "elevation": 600.0}
LOCATION = pvlib.location.Location(37.0, -4.0, altitude=600.0)
MOUNTS = {
    "fixed:30,160": FixedMount(30, 160),
    "single-axis:max_angle=55": SingleAxisTrackerMount(max_angle=55),
}


def run(weather, planes, spectral_model, location=LOCATION):
    module = {"pdc0": 1000, "gamma_pdc": 0.0}
    heat = {"a": -3.56, "b": -0.075, "deltaT": 3}
    arrays = [
        Array(MOUNTS[plane], module_parameters=module, temperature_model_parameters=heat)
        for plane in planes
    ]
    system = PVSystem(arrays, inverter_parameters={"pdc0": 3000})
    chain = ModelChain(system, location, aoi_model="no_loss", spectral_model=spectral_model)
    return chain.run_model(weather).results


def gains(weather, planes, spectral_model, location=LOCATION):
    energy = [
        np.nansum(np.atleast_2d(run(weather, planes, model, location).dc), axis=1)
        for model in (spectral_model, "no_loss")
    ]
    return 100 * (energy[0] / energy[1] - 1)


@pytest.fixture(scope="module")
def weather():
    times = pd.date_range("2023-01-01 00:30", periods=8760, freq="1h", tz="UTC")
    clear = LOCATION.get_clearsky(times)
    cover = np.repeat(np.random.default_rng(1).choice([0, 0, 0.5, 1], 365), 24)
    dni, dhi = clear["dni"] * (1 - cover), clear["dhi"] + 0.25 * cover * clear["ghi"]
    height = np.cos(np.radians(LOCATION.get_solarposition(times)["apparent_zenith"])).clip(lower=0)
    return pd.DataFrame({"dni": dni, "dhi": dhi, "ghi": dni * height + dhi})


@pytest.mark.parametrize("devices", slow_except([["cdte"], ["mono-si", "perovskite-si"]], 0))
def test_a_chain_gives_the_same_gain_as_predict(sample, weather, devices):
    planes = list(MOUNTS)[: len(devices)]
    expected = [
        atmocorr.predict(sample, device, plane=plane, weather=weather).annual["gain_percent"]
        for device, plane in zip(devices, planes, strict=True)
    ]
    found = gains(weather, planes, atmocorr.spectral_model(sample, devices))
    assert found == pytest.approx(expected, abs=0.1)


@pytest.mark.slow
def test_a_chain_on_a_real_nsrdb_year(shared):
    path = shared / "measured/weather/nsrdb_psm4_2023.csv"
    weather, site = pvlib.iotools.read_nsrdb_psm4(path)
    location = pvlib.location.Location(
        site["latitude"], site["longitude"], altitude=site["altitude"]
    )
    expected = [atmocorr.predict(path, "cdte", plane=p).annual["gain_percent"] for p in MOUNTS]
    model = atmocorr.spectral_model(path, "cdte")
    for columns in (list(weather), ["dni", "dhi", "ghi"]):  # With the snow's albedo, and without.
        found = gains(weather[columns], list(MOUNTS), model, location)
        assert found == pytest.approx(expected, abs=0.1)


def test_the_darkest_days_of_a_chains_own_file_keep_their_atmosphere(shared):
    path = shared / "weather/nsrdb_meteosat_v4_rome_2008.csv"
    weather, site = pvlib.iotools.read_nsrdb_psm4(path)
    location = pvlib.location.Location(site["latitude"], site["longitude"])
    with recorded_warnings() as issued:
        run(weather, ["fixed:30,160"], atmocorr.spectral_model(path, "cdte"), location)
    assert "aerosol-estimated" not in {warning.code for warning in issued}


def test_weather_with_shifted_timestamps_gives_a_warning(sample, weather):
    model = atmocorr.spectral_model(sample, "cdte")
    with warns("suspect-time", "30 minutes later"):
        run(weather["2023-05":"2023-06"].shift(30, freq="min"), ["fixed:30,160"], model)


def test_the_modifier_is_never_nan(weather):
    day = weather.loc["2023-06-01"].copy()
    day.iloc[10] = np.nan
    day.iloc[11] = 0.0
    atmosphere = pd.DataFrame({"aod500": 0.2, "precipitable_water": 2.0}, index=day.index)
    model = atmocorr.spectral_model(atmosphere, "cdte")
    modifier = run(day, ["fixed:30,160"], model).spectral_modifier
    assert modifier.between(0.5, 1.5).all()
    assert modifier.iloc[0] == 1 != modifier.iloc[12]
    (in_tuple,) = run((day,), ["fixed:30,160"], model).spectral_modifier
    pd.testing.assert_series_equal(in_tuple, modifier)


def test_times_that_the_atmosphere_does_not_cover_are_refused(weather):
    june = pd.DataFrame({"aod500": 0.2, "precipitable_water": 2.0}, weather.loc["2023-06"].index)
    with raises("too-little-data", "2023-01-01"):
        run(weather, ["fixed:30,160"], atmocorr.spectral_model(june, "cdte"))


@pytest.mark.slow
def test_a_typical_year_takes_the_climatology_and_its_zero_albedo_is_missing(sample, weather):
    year = atmocorr.read_aeronet(sample)[0].index[0].year
    years = np.where(weather.index.month % 2, year, year - 8)
    typical = weather.set_axis(
        [t.replace(year=y) for t, y in zip(weather.index, years, strict=True)]
    )
    plane = "fixed:30,160"
    expected = atmocorr.predict(sample, "a-si", plane=plane, weather=typical).annual["gain_percent"]
    model = atmocorr.spectral_model(sample, "a-si")
    with warns("aerosol-estimated", r"(?<!\S)(\S+) of \1 daylight time steps"):
        assert gains(typical.assign(albedo=0.0), [plane], model) == pytest.approx(expected, abs=0.1)


def test_an_albedo_fill_value_is_treated_as_missing(sample, weather):
    day, model = weather.loc["2023-06-01"], atmocorr.spectral_model(sample, "cdte")
    with warns("values-dropped", "albedo"):
        coded = run(day.assign(albedo=999.0), ["fixed:30,160"], model).spectral_modifier
    pd.testing.assert_series_equal(coded, run(day, ["fixed:30,160"], model).spectral_modifier)


@pytest.mark.parametrize("hours", [[12], [11, 12, 13]])
def test_a_few_rows_around_noon_give_no_timestamp_warning(sample, weather, hours):
    rows = weather.loc["2023-06-01"].iloc[hours]
    with recorded_warnings() as issued:
        run(rows, ["fixed:30,160"], atmocorr.spectral_model(sample, "cdte"))
    assert not messages(issued, "suspect-time")
