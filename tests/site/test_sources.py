"""AOD and precipitable water come from the best available source, which sets their uncertainty."""

from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest

import atmocorr
from tests.expect import raises, warnings_of

pytestmark = pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")

PLACE = {"latitude": 35.0, "longitude": -100.0, "elevation": 0.0}
WATER = "precipitable_water"


@pytest.fixture(scope="module")
def weather():
    """pvlib's clear sky on one day in twelve, under an AOD of 0.1 at 700 nm."""
    times = pd.date_range("2021-01-01 00:30", periods=8760, freq="h", tz="Etc/GMT+7")
    times = times[times.dayofyear % 12 == 3]
    site = pvlib.location.Location(35.0, -100.0)
    return site.get_clearsky(times, "simplified_solis", aod700=0.1, precipitable_water=1.5)


def station(days, north=0.0, **columns):
    table = pd.DataFrame({"aod500": 0.3, "alpha": 0.8, WATER: 3.0, **columns}, days)
    return table, {**PLACE, "name": "Hill", "latitude": 35.0 + north}


def noons(year):
    return pd.date_range(f"{year}-01-03 19:00", f"{year}-12-31", freq="12D", tz="UTC")


def without_station(weather, **options):
    return atmocorr.predict((weather, PLACE), "cdte", **options)


def with_station(record, weather, **options):
    return atmocorr.predict(record, "cdte", weather=(weather, PLACE), **options)


def sources(result):
    return result.to_dict()["atmosphere"]["sources"]


def atmosphere_uncertainty(result):
    return result.annual["interval"]["parts_percent"]["photometer"]


def test_the_aod_is_found_from_another_models_beam(weather):
    result = without_station(weather.assign(**{WATER: 1.5}), alpha=1.3)
    expected = pvlib.atmosphere.angstrom_aod_at_lambda(0.1, 700, 1.3, 500)
    assert result.monthly["aod500"].mean() == pytest.approx(expected, abs=0.04)
    assert sources(result)["aod500"].startswith("estimated from DNI")


@pytest.mark.parametrize("humidity", ["relative_humidity", "temp_dew"])
def test_water_is_gueymards(weather, humidity):
    temp_air, rh = 15 + weather["ghi"] / 100, 70 - weather["ghi"] / 30 - weather.index.day
    air = {"relative_humidity": rh, "temp_dew": pvlib.atmosphere.tdew_from_rh(temp_air, rh)}
    result = without_station(
        weather.assign(temp_air=temp_air, **{humidity: air[humidity]}), aod=0.1
    )
    expected = pvlib.atmosphere.gueymard94_pw(temp_air, rh).reindex(result.series.index)
    np.testing.assert_allclose(result.series[WATER], expected, rtol=1e-3)
    assert warnings_of(result, "water-estimated")


def test_a_near_stations_measurement_is_preferred_to_the_weather_file(weather):
    result = with_station(station(noons(2021)), weather.assign(**{WATER: 1.5}))
    assert set(result.series[WATER]) == {3.0}
    assert any(
        WATER in text and "better source" in text for text in warnings_of(result, "column-unused")
    )


@pytest.mark.parametrize("record", [station(noons(2015)), station(noons(2021), north=4.0)])
def test_the_files_water_is_preferred_to_a_climatology_or_a_distant_station(weather, record):
    hourly = weather.assign(**{WATER: 1.0 + weather.index.hour / 24})
    steps = with_station(record, hourly).series
    np.testing.assert_allclose(steps[WATER], hourly[WATER].reindex(steps.index))
    np.testing.assert_allclose(steps["aod500"], 0.3)


def test_an_option_is_preferred_to_a_climatology_but_not_to_the_weather_file(weather):
    result = with_station(station(noons(2015)), weather.assign(**{WATER: 1.5}), aod=0.05, water=4)
    np.testing.assert_allclose(result.series[["aod500", WATER]].mean(), [0.05, 1.5])
    assert any("`water=" in text for text in warnings_of(result, "option-unused"))


@pytest.mark.slow
def test_twelve_values_as_numbers_or_as_a_table(weather, cli, tmp_path):
    depths = np.linspace(0.05, 0.27, 12).round(2)
    weather.to_csv(path := tmp_path / "weather.csv", index_label="time")
    table = pd.DataFrame({"month": range(1, 13), "aod500": depths})
    table.to_csv(months := tmp_path / "months.csv", index=False)
    place = [f"--{key}={value}" for key, value in PLACE.items()]
    for given in (",".join(map(str, depths)), months):
        run = cli("predict", path, *place, "--device=cdte", "--aod", given, "--water=2", "--json")
        (result,) = run.json["results"]
        np.testing.assert_allclose([month["aod500"] for month in result["monthly"]], depths)


@pytest.mark.parametrize(
    ("option", "words"),
    [
        ({"aod": [0.1, 0.2]}, "`aod=` expects one value, 12 monthly values .* 2 values"),
        ({"aod": -0.1}, "`aod=` must be from 0.*not -0.1"),
        ({"alpha": 9}, "`alpha=` must be from.*not 9"),
        ({"water": 25}, "10 mm is 1 cm"),
    ],
)
def test_impossible_values_are_refused(weather, option, words):
    with raises("invalid-option", words):
        without_station(weather, **option)


def test_only_a_model_that_takes_water_asks_for_it(weather):
    with raises("missing-water", "`water=`"):
        without_station(weather)
    assert atmosphere_uncertainty(without_station(weather, model="pvlib-sapm")) == 0


@pytest.mark.slow
def test_the_interval_widens_as_the_source_worsens(weather):
    sky = {"aod500": 0.15, "alpha": 1.3, WATER: 1.5}
    measured = with_station(station(noons(2021), **sky), weather)
    modelled = without_station(weather.assign(**sky))
    typed = without_station(weather, aod=0.15, alpha=1.3, water=1.5)
    distant = with_station(station(noons(2021), north=4.0, **sky), weather)
    results = (measured, modelled, typed, distant)
    assert np.ptp([each.annual["gain_percent"] for each in results]) < 0.01
    assert (np.diff([atmosphere_uncertainty(each) for each in results]) > 0).all()


def test_a_concentrator_without_measured_aod_gives_warnings(weather):
    result = atmocorr.predict((weather, PLACE), "gainp-gainas-ge", water=1.5, aod=0.5)
    (warning,) = warnings_of(result, "unmeasured-aerosol")
    assert f"+/-{atmosphere_uncertainty(result):.1f} percentage points" in warning
    assert "possible with the given AOD" in " ".join(warnings_of(result, "suspect-atmosphere"))


@pytest.mark.slow
def test_a_real_year_without_its_aerosol_and_water(shared, tmp_path):
    whole = shared / "weather/nsrdb_goes_v4_texas_2012.csv"
    head, table = whole.read_text().splitlines(True)[:2], pd.read_csv(whole, skiprows=2)
    hidden = table.filter(regex="Aerosol|Alpha|Asymmetry|Ozone|Clearsky|Cloud|Water")
    bare = tmp_path / "bare.csv"
    bare.write_text("".join(head) + table.drop(columns=hidden.columns).to_csv(index=False))
    truth, found = (atmocorr.predict(path, "cdte").annual for path in (whole, bare))
    assert found["gain_percent"] == pytest.approx(truth["gain_percent"], abs=1.0)
    interval = found["interval"]
    assert interval["low_percent"] < truth["gain_percent"] < interval["high_percent"]


def test_a_broadband_aod_column_is_reported_as_unused():
    path = Path(pvlib.__file__).parent / "data" / "703165TY.csv"
    result = atmocorr.predict(path, "cdte", model="pvlib-sapm")
    assert "is broadband AOD" in " ".join(warnings_of(result, "column-unused"))
    assert not any("`columns=" in warning for warning in result.warnings)
