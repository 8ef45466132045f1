"""Faulty air temperature, humidity and dew point are left out, or the run is refused."""

from pathlib import Path

import numpy as np
import pvlib
import pytest

import atmocorr
from atmocorr._conditions.screening import RowCount
from atmocorr._conditions.site import Site
from atmocorr._conditions.site_data import SiteData
from atmocorr._quality.air import air_faults
from benchmarks.air_sensors import outcomes, real_year
from benchmarks.missing_inputs import NSRDB
from tests.expect import raises, warnings_of, warns

pytestmark = pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")

PVLIB = Path(pvlib.__file__).parent / "data"
T, RH, DEW, WATER = "temp_air", "relative_humidity", "temp_dew", "precipitable_water"
GREENSBORO = Site("Greensboro", 36.1, -79.95, 273.0)
JUNE = slice("2019-06-03", "2019-06-12")


@pytest.fixture(scope="module")
def year():
    return real_year(PVLIB / "723170TYA.CSV")


@pytest.fixture(scope="module")
def air(year):
    data = year[0][[T, RH]].sort_index()
    return data.assign(**{DEW: pvlib.atmosphere.tdew_from_rh(data[T], data[RH]).round(1)})


@pytest.fixture
def june(year):
    return year[0].sort_index().loc["2019-06-01":"2019-06-20"].copy()


def faults_in(data, site=GREENSBORO):
    return air_faults(SiteData(site, data.tz_convert("UTC"), "instant", RowCount(len(data))))


def predict(data, **options):
    place = {"latitude": 36.1, "longitude": -79.95, "elevation": 273.0}
    return atmocorr.predict(
        (data, place), "cdte", **{"model": "first-solar", "aod": 0.1, **options}
    )


def line(values):
    return np.linspace(values.iloc[0], values.iloc[-1] + 5, len(values))


@pytest.mark.parametrize(
    ("sensor", "change", "symptom"),
    [
        (RH, lambda v: 40.0, "stuck"),
        (RH, lambda v: 100.0, "stuck"),
        (RH, lambda v: v / 100, "near zero"),
        (RH, lambda v: line(v / 2).round(), "interpolated"),
        (T, lambda v: 21.3, "stuck"),
        (T, lambda v: line(v).round(1), "interpolated"),
        (T, lambda v: v - 50, "season"),
        (T, lambda v: 1.8 * v + 32, "Fahrenheit"),
        (DEW, lambda v: 12.0, "stuck"),
        (DEW, lambda v: line(v).round(1), "interpolated"),
        (DEW, lambda v: 1.8 * v + 32, "Fahrenheit"),
    ],
)
@pytest.mark.parametrize("step", ["1h", "10min"])
def test_a_fault_is_found_in_its_own_sensor_and_period(air, sensor, change, symptom, step):
    data = air.loc["2019-05":"2019-06"].resample(step, origin="start").interpolate()
    data.loc[JUNE, sensor] = change(data.loc[JUNE, sensor])
    ((fault, rows),) = faults_in(data).items()
    assert fault.sensor == sensor and symptom in fault.symptom
    planted = data.index.isin(data.loc[JUNE].index)
    assert rows[planted].all()
    # Adjacent readings that happen to continue the line are lost too, but less than a day of them.
    assert np.count_nonzero(rows & ~planted) < planted.sum() / 10


def test_fahrenheit_is_found_on_winter_days_that_would_pass_as_celsius(air):
    data = air[[T]].copy()
    data.loc["2019-01-10":"2019-01-12"] = 1.8 * (data.loc["2019-01-10":"2019-01-12"]) + 32
    ((fault, rows),) = faults_in(data).items()
    assert "Fahrenheit" in fault.symptom and rows.sum() == 72


def test_humidity_and_dew_point_that_disagree_are_both_left_out(air):
    data = air.copy()
    data.loc[JUNE, DEW] -= 12
    assert {fault.sensor for fault in faults_in(data)} == {RH, DEW}


def test_a_dead_sensors_noise_is_not_taken_for_fractions_of_one(june):
    result = predict(june.assign(**{RH: np.random.default_rng(0).uniform(0, 1.8, len(june))}))
    assert "jumps at random" in warnings_of(result, "sensor-outage")[0]
    assert result.to_dict()["atmosphere"]["sources"][WATER].endswith("air temperature only")


def test_two_days_of_fog_are_not_a_fault(air):
    data = air[[T, RH]].copy()
    fog = slice("2019-11-03", "2019-11-04")
    data.loc[fog, T], data.loc[fog, RH] = 8 + np.sin(np.arange(48) / 3.8), 100.0
    assert not faults_in(data)


def assert_no_alarm(path):
    if path.suffix == ".epw":
        with path.open(encoding="latin-1") as file:
            data, header = pvlib.iotools.read_epw(file)
    elif path.name.startswith("nsrdb"):
        data, header = pvlib.iotools.read_nsrdb_psm4(path)
    else:
        data, header = pvlib.iotools.read_tmy3(path)
    site = Site(path.name, header["latitude"], header["longitude"], header["altitude"])
    assert not faults_in(data[[T, RH, DEW]].astype(float).sort_index(), site), path


def test_pvlibs_years_raise_no_alarm():
    for name in ("723170TYA.CSV", "703165TY.csv"):
        assert_no_alarm(PVLIB / name)


def test_tropical_foggy_and_dry_years_raise_no_alarm(shared):
    epw = [shared / "weather/iwec_amsterdam.epw", *shared.glob("outdoor/published/*.epw")]
    for path in (*epw, *(shared / name for name in NSRDB)):
        assert_no_alarm(path)


def test_a_faulty_period_is_counted_and_replaced(june):
    clean = predict(june)
    june.loc[JUNE, RH] = 5.0
    result = predict(june)
    (text,) = warnings_of(result, "sensor-outage")
    assert "stuck" in text and "240 readings" in text and "2019-06-12" in text
    assert result.period["gain_percent"] == pytest.approx(clean.period["gain_percent"], abs=0.2)
    assert "air temperature only" in result.to_dict()["atmosphere"]["sources"][WATER]


def test_fahrenheit_is_refused_unless_the_unit_or_the_water_is_given(june):
    fahrenheit = june.assign(**{T: 1.8 * june[T] + 32})
    with raises("missing-water", "Fahrenheit"):
        predict(fahrenheit)
    converted = predict(fahrenheit, columns={T: f"{T}[F]"})
    assert converted.period["sf"] == pytest.approx(predict(june).period["sf"])
    assert warnings_of(predict(fahrenheit, water=3.0), "sensor-outage")


def test_months_without_temperature_are_named(year):
    data = year[0].sort_index().loc["2019-05-25":"2019-06-05"].copy()
    data.loc["2019-05-31 20:00":, [T, RH]] = np.nan
    with raises("missing-water", "for Jun, because the air temperature is missing"):
        predict(data)


def test_an_estimate_has_the_range_of_a_typed_value(june):
    # Two hours are too few to move the day's mean outside the seasonal limits.
    june.loc["2019-06-10 12:00":"2019-06-10 14:00", [T, RH]] = 48.0, 99.0
    result = predict(june)
    assert result.series[WATER].max() < 6
    assert "in 2 rows" in warnings_of(result, "values-dropped")[0]


@pytest.mark.parametrize("humidity", [lambda v: 5.0, lambda v: v / 6])
def test_a_doubtful_sensor_does_not_overrule_a_water_column(june, humidity):
    june[WATER] = pvlib.atmosphere.gueymard94_pw(june[T], june[RH])
    result = predict(june.assign(**{RH: humidity(june[RH])}))
    np.testing.assert_allclose(result.series[WATER], june[WATER].reindex(result.series.index))
    assert warnings_of(result, "sensor-outage") or warnings_of(result, "suspect-atmosphere")


def test_the_dew_point_shows_a_water_column_in_the_wrong_unit(june, air):
    water = pvlib.atmosphere.gueymard94_pw(june[T], june[RH])
    data = june.drop(columns=RH).assign(**{DEW: air[DEW], "tcwv": water})
    with raises("wrong-unit", "tcwv"):
        predict(data)
    series = predict(data, columns={WATER: "tcwv[cm]"}).series
    np.testing.assert_allclose(series[WATER], water.reindex(series.index))


def test_a_rejected_water_column_is_named_and_its_unit_is_not_called_assumed(june):
    result = predict(june.assign(PWAT=30.0))
    assert "The column 'PWAT' was not used" in warnings_of(result, "column-unused")[0]
    assert not warnings_of(result, "unit-assumed")


@pytest.mark.parametrize("constants", [{T: 20.0}, {T: 25.0, RH: 50.0}, {T: -40.0}])
def test_a_constant_temperature_gives_a_result_whose_interval_covers_the_clean_one(june, constants):
    clean, result = predict(june), predict(june.assign(**constants))
    assert "stuck" in warnings_of(result, "sensor-outage")[0]
    assert "position and the season" in warnings_of(result, "water-estimated")[0]
    assert result.series[WATER].mean() == pytest.approx(clean.series[WATER].mean(), rel=0.25)
    interval = result.period["interval"]
    assert interval["low_percent"] < clean.period["gain_percent"] < interval["high_percent"]
    assert "position" not in str(predict(june.assign(**constants), water=2.0).warnings)


def test_a_constant_temperature_in_one_of_two_files_is_not_used(june):
    first, second = june.loc[:"2019-06-10"], june.loc["2019-06-11":].assign(**{T: 40.0})
    place = {"latitude": 36.1, "longitude": -79.95, "elevation": 273.0}
    result = atmocorr.predict([first, second], "cdte", model="first-solar", aod=0.1, **place)
    assert result.series[WATER].loc["2019-06-12":].max() < 3.0


@pytest.mark.slow
def test_the_interval_covers_a_stuck_thermometer_in_colorado(shared):
    place = {"latitude": 40.53, "longitude": -108.54, "elevation": 2168}
    clean, stuck = (
        atmocorr.predict(shared / f"faults/colorado/{name}.csv", "cdte", **place).annual
        for name in ("good", "temp_stuck")
    )
    interval = stuck["interval"]
    assert interval["low_percent"] < clean["gain_percent"] < interval["high_percent"]


@pytest.mark.slow
def test_an_export_warns_that_the_yield_program_will_use_faulty_readings(year):
    data, place = year
    weather = data[data.index.day <= 3].assign(**{RH: 40.0})
    with warns("yield-program-limit", "faulty temperature or humidity"):
        atmocorr.export((weather, place), format="plantpredict", device="cdte", aod=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(("runs", "days"), [(4, 6), pytest.param(12, 2, marks=pytest.mark.slow)])
def test_a_random_fault_is_refused_or_inside_the_interval(year, runs, days):
    data, place = year
    found = list(outcomes((data[data.index.day % days == 0], place), runs, seed=0))
    assert [outcome for outcome in found if not outcome.is_acceptable] == []
    assert any(outcome.error for outcome in found)


@pytest.mark.slow
def test_the_interval_covers_a_dry_year_without_humidity(shared):
    data, place = real_year(shared / "weather/nsrdb_goes_v4_texas_2012.csv")
    clean, dead = (
        atmocorr.predict((weather, place), "cdte", aod=0.1).annual
        for weather in (data, data.assign(**{RH: 0.0}))
    )
    assert dead["interval"]["low_percent"] < clean["gain_percent"] < dead["gain_percent"] - 1
