"""A sensor outage is treated as missing data. Mixed time steps are averaged to the longer one."""

from functools import cache
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest

import atmocorr
from tests.marks import slow_except

pytestmark = pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")

PLACE = {"latitude": 40.0, "longitude": -105.0, "elevation": 1000.0}
DEVICES = ("cdte", "gainp-gainas-ge")
ALL = ["dni", "dhi", "ghi"]


@cache
def simulated(step="1h", latitude=40.0, start="2023-01-01", days=365):
    """Return a sky at the middles of its steps, with seeded clear, broken and overcast days."""
    step = pd.Timedelta(step)
    first = pd.Timestamp(start, tz="Etc/GMT+7") + step / 2
    times = pd.date_range(first, periods=days * (pd.Timedelta(days=1) // step), freq=step)
    place = pvlib.location.Location(latitude, PLACE["longitude"], altitude=PLACE["elevation"])
    sun = place.get_solarposition(times, method="ephemeris")
    clear = place.get_clearsky(times, solar_position=sun, linke_turbidity=3.0)
    knots = np.random.default_rng(0).uniform(-0.4, 1.8, 3 * days + 1)
    sunny = np.interp(np.linspace(0, 3 * days, len(times)), range(len(knots)), knots).clip(0, 1)
    dni, dhi = clear["dni"] * sunny, clear["dhi"] * sunny + 0.3 * clear["ghi"] * (1 - sunny)
    ghi = dhi + dni * np.cos(np.radians(sun["apparent_zenith"]))
    return pd.DataFrame({"dni": dni, "dhi": dhi, "ghi": ghi}).round(1).abs()


def predicted(weather, device="cdte", **place):
    days = pd.date_range("2023-01-01 12:00", periods=365, freq="D", tz="Etc/GMT+7")
    water = 1.6 - np.cos(np.arange(365) / 58.1)
    atmosphere = pd.DataFrame({"aod500": 0.05, "precipitable_water": water}, days)
    options = {"model": "first-solar", **PLACE, **place}
    return atmocorr.predict(atmosphere, device, weather=weather, **options).to_dict()


def gain(result):
    return (result["annual"] or result["period"])["gain_percent"]


def warning_texts(result, code):
    pairs = zip(result["warning_codes"], result["warnings"], strict=True)
    return [text for own_code, text in pairs if own_code == code]


def outages(result):
    """Return the warnings on outages, whether the values were dropped or recalculated."""
    estimated = warning_texts(result, "irradiance-estimated")
    recalculated = [text for text in estimated if "from the other irradiance columns" in text]
    return warning_texts(result, "sensor-outage") + recalculated


def assert_alike(weather, expected):
    for device in DEVICES:
        found, wanted = predicted(weather, device), predicted(expected, device)
        assert (found["annual"] is None) == (wanted["annual"] is None)
        assert gain(found) == pytest.approx(gain(wanted), abs=0.1), device
    return found


def random_rows(data, rng):
    """Return a mask of 3 to 100 days. In some masks, only a part of each day is selected."""
    start = rng.integers(24, len(data) - 2400)
    rows = np.zeros(len(data), dtype=bool)
    rows[start : start + int(np.exp(rng.uniform(np.log(72), np.log(2400))))] = True
    if rng.random() < 0.3:
        rows &= (data.index.hour < 13) if rng.random() < 0.5 else (data.index.hour >= 11)
    return rows


READINGS = {
    "zeros": lambda count, rng: 0.0,
    "offset": lambda count, rng: rng.uniform(0.1, 4.0),
    "noise": lambda count, rng: rng.uniform(-2.0, 2.0, count).round(1),
    "frozen": lambda count, rng: rng.uniform(60.0, 600.0),
}
# The file's columns, and those that fail.
FAILURES = [
    (ALL, ALL),
    (ALL, ["dni"]),
    (ALL, ["dhi"]),
    (ALL, ["ghi"]),
    (ALL, ["dni", "dhi"]),
    (["dni", "ghi"], ["dni"]),
    (["dni", "ghi"], ["ghi"]),
    (["dhi", "ghi"], ["dhi"]),
    (["dni", "dhi"], ["dhi"]),
    (["ghi"], ["ghi"]),
]


@pytest.mark.parametrize(
    ("reading", "case"), slow_except(product(READINGS, range(len(FAILURES))), 0, 11, 24, 39)
)
def test_a_random_outage_gives_the_result_of_blanks(reading, case):
    rng = np.random.default_rng([0, case, list(READINGS).index(reading)])
    columns, failing = FAILURES[case]
    broken, blank = simulated()[columns].copy(), simulated()[columns].copy()
    rows = random_rows(broken, rng)
    for name in failing:
        broken.loc[rows, name] = READINGS[reading](rows.sum(), rng)
    recoverable = len(columns) - len(failing) == 2
    blank.loc[rows, failing if recoverable else columns] = np.nan
    assert outages(assert_alike(broken, blank))


@pytest.mark.parametrize("seed", slow_except([0, 100], 0))
@pytest.mark.parametrize("columns", slow_except([ALL, ["dhi", "ghi"]], 0))
def test_a_stalled_tracker_gives_the_result_of_blanks(columns, seed):
    rng = np.random.default_rng(seed)
    broken, rows = simulated().copy(), random_rows(simulated(), rng)
    broken.loc[rows, "dni"] = rng.uniform(0.0, 3.0, rows.sum())
    broken.loc[rows, "dhi"] = broken.loc[rows, "ghi"] * rng.uniform(0.97, 1.02)
    blank = simulated().copy()
    blank[rows] = np.nan
    assert outages(assert_alike(broken[columns], blank[columns]))


@pytest.mark.slow
def test_a_stalled_tracker_is_found_although_the_sun_crosses_it_each_day():
    sky = simulated("10min", start="2023-06-01", days=61)
    broken, blank = sky.copy(), sky.copy()
    stalled = (sky.index >= "2023-06-10") & (sky.index < "2023-07-20")
    dull = (sky.index >= "2023-06-20") & (sky.index < "2023-07-05")
    crossing = (sky.index.hour == 10) & (sky.index.minute < 20)
    broken.loc[stalled & ~crossing, "dni"] = 0.0
    broken.loc[dull & ~crossing, "ghi"] *= 0.5
    broken.loc[stalled & ~crossing, "dhi"] = broken["ghi"]
    blank[stalled] = np.nan
    assert_alike(broken, blank)


@pytest.mark.slow
def test_a_stalled_tracker_is_found_under_a_low_winter_sun():
    broken = simulated(latitude=54.0).copy()
    broken.loc["2023-12", "dni"], broken.loc["2023-12", "dhi"] = 0.0, broken.loc["2023-12", "ghi"]
    assert "to 2023-12-31" in outages(predicted(broken, latitude=54.0))[0]


@pytest.mark.parametrize(("row", "is_outage"), [((700, 90, 600), True), ((0, 90, 90), False)])
def test_three_equal_hours_are_a_frozen_logger_only_with_a_beam(row, is_outage):
    sky = simulated(days=30).copy()
    sky.loc["2023-01-10 10:00":"2023-01-10 13:00"] = row
    assert bool(outages(predicted(sky))) == is_outage


@pytest.mark.slow
def test_dhi_of_an_unshaded_pyranometer_is_recalculated_from_dni():
    broken = simulated().copy()
    broken.loc["2023-05":"2023-10", "dhi"] = broken["ghi"]
    assert "DHI is as high as GHI" in outages(assert_alike(broken, simulated()))[0]


@pytest.mark.slow
def test_without_ghi_a_month_of_no_beam_is_an_outage():
    broken, blank = (simulated()[["dni", "dhi"]].copy() for _ in range(2))
    broken.loc["2023-07", "dni"], blank.loc["2023-07"] = 0.0, np.nan
    assert outages(assert_alike(broken, blank))


@pytest.mark.parametrize(("last", "has_year"), [("2023-06", True), ("2023-09", False)])
def test_months_of_outage_are_counted_and_filled_or_prevent_an_annual_result(last, has_year):
    broken = simulated().copy()
    broken.loc["2023-04":last] = 0.4
    result = predicted(broken)
    assert (result["annual"] is not None) == has_year
    assert f"on {len(broken.loc['2023-04':last]) // 24} days from 2023-04-01" in outages(result)[0]


@pytest.mark.slow
def test_a_sensor_that_never_worked_is_treated_as_absent():
    assert_alike(simulated().assign(ghi=0.0), simulated()[["dni", "dhi"]])


@pytest.mark.parametrize("columns", [ALL, ["dni", "ghi"], ["dni", "dhi"], ["ghi"]])
@pytest.mark.parametrize("latitude", slow_except([40.0, 60.2, 78.0], 2))
def test_an_overcast_week_and_a_polar_winter_are_no_outage(latitude, columns):
    sky = simulated(latitude=latitude).copy()
    winter = "2023-12" if latitude > 60 else slice("2023-12-01", "2023-12-07")
    for week, share in ((slice("2023-06-10", "2023-06-17"), 0.4), (winter, 0.1)):
        sky.loc[week, "dhi"] = sky.loc[week, "ghi"] = share * sky.loc[week, "ghi"]
        sky.loc[week, "dni"] = 0.0
    assert not outages(predicted(sky[columns].round(), latitude=latitude))


@pytest.mark.parametrize("name", slow_except(["703165TY.csv", "723170TYA.CSV", "12839.tm2"], 0))
def test_pvlibs_real_years_have_no_outage(name):
    weather = Path(pvlib.__file__).parent / "data" / name
    assert not outages(atmocorr.predict("sample", "cdte", model="sapm", weather=weather).to_dict())


@pytest.mark.parametrize(
    "name",
    slow_except(
        [
            "iwec_amsterdam.epw",
            "meteonorm_bern.dat",
            "nsrdb_himawari8_kuala_lumpur_2020.csv",
            "nsrdb_meteosat_v4_rome_2008.csv",
        ],
        0,
    ),
)
def test_cloudy_places_have_no_outage(shared, name):
    weather = shared / "weather" / name
    assert not outages(atmocorr.predict("sample", "cdte", model="sapm", weather=weather).to_dict())


def with_timestamps_at(middles, label):
    step = middles.index[1] - middles.index[0]
    return middles.shift(freq={"start": -0.5, "middle": 0.0, "end": 0.5}[label] * step)


def two_steps(label, dense_first, change):
    """Return the same weather as hourly means, and as two pieces with different time steps."""
    dense = simulated("10min", start="2023-03-01", days=60)
    hourly = dense.resample("h").mean().shift(freq="30min")
    first, second = (dense, hourly) if dense_first else (hourly, dense)
    pieces = [first[first.index < change], second[second.index > change]]
    return with_timestamps_at(hourly, label), [with_timestamps_at(piece, label) for piece in pieces]


@pytest.mark.parametrize("label", slow_except(["start", "middle", "end"], 2))
@pytest.mark.parametrize("dense_first", [False, True])
@pytest.mark.parametrize("change", slow_except(["2023-03-16 13:00", "2023-04-15"], 0))
def test_a_change_of_time_step_gives_the_hourly_result(label, dense_first, change):
    hourly, pieces = two_steps(label, dense_first, change)
    expected = predicted(hourly, DEVICES[1])
    for weather in (pd.concat(pieces), pieces):
        found = predicted(weather, DEVICES[1])
        assert gain(found) == pytest.approx(gain(expected), abs=0.005)
        assert "10 minutes" in " ".join(warning_texts(found, "data-resampled"))


@pytest.mark.slow
def test_energy_values_are_divided_by_their_own_time_step():
    hourly, (coarse, dense) = two_steps("end", False, "2023-04-25")
    energy = pd.concat([coarse, dense / 6]).add_suffix(" (Wh/m2)")
    assert gain(predicted(energy)) == pytest.approx(gain(predicted(hourly)), abs=0.005)
