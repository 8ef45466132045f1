"""The size of the sampling component, against a bootstrap and textbook standard errors.

All records are simulated, and all margins are 95 % half-widths in percentage points.
"""

import numpy as np
import pandas as pd
import pvlib
import pytest
from scipy import signal, stats

import atmocorr

pytestmark = pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")

# On the equator and the prime meridian, days have nearly equal energy and are the days of UTC.
PLACE = {"latitude": 0.0, "longitude": 0.0, "elevation": 0.0}
WATER = "precipitable_water"
GAUGE_SLOPE = 5.0  # The `gauge` model's percentage points per cm of water.
FOUR_DAYS = (4, 11, 18, 25)


def noons(first_year, days=range(1, 32), years=1):
    times = pd.date_range(f"{first_year}-01-01 12:00", f"{first_year + years}-01-01", tz="UTC")
    return times[times.day.isin(days)]


def record(times, water, aod=0.1):
    table = pd.DataFrame({"aod500": aod, "alpha": 1.1, WATER: water}, times)
    return table, {**PLACE, "name": "Equator"}


def changeable_record(times):
    random = np.random.default_rng(0)
    return record(times, random.uniform(0.5, 4, len(times)), random.uniform(0.05, 0.3, len(times)))


def predict(source, device="cdte", **options):
    return atmocorr.predict(source, device, plane="horizontal", ground="grey", **options)


def sampling(result):
    return result.annual["interval"]["parts_percent"]["sampling"]


def bootstrap(result):
    """Return the margin from resampling whole days within each calendar month.

    Drawing n - 1 of a month's n days makes the variance unbiased (Rao and Wu 1988).
    """
    series, random = result.series, np.random.default_rng(0)
    steps = pd.DataFrame({"output": series["sf"] * series["weight"], "input": series["weight"]})
    days = steps.groupby(steps.index.normalize()).sum()
    totals = np.zeros((4000, 2))
    for _, month in days.groupby(days.index.month):
        count = len(month)
        totals += count * random.choice(month.to_numpy(), (len(totals), count - 1)).mean(axis=1)
    return 100 * stats.t.ppf(0.975, len(days) - 12) * np.std(totals[:, 0] / totals[:, 1])


@pytest.mark.parametrize("basis", ["current", "power"])
def test_independent_days_give_the_margin_of_a_bootstrap(basis):
    result = predict(changeable_record(noons(2015, FOUR_DAYS)), "perovskite-si", basis=basis)
    assert sampling(result) == pytest.approx(bootstrap(result), rel=0.06)


def test_weather_that_lasts_several_days_widens_the_margin(gauge):
    """The variance of the mean of an AR(1) series is (1 + r) / (1 - r) times the usual one."""
    times, correlation = noons(2015), 0.6
    noise = np.random.default_rng(0).normal(0, 0.2, len(times))
    water = 2 + signal.lfilter([1], [1, -correlation], noise)
    variance = water.var() / len(times) * (1 + correlation) / (1 - correlation)
    expected = 1.96 * GAUGE_SLOPE * np.sqrt(variance)
    assert sampling(predict(record(times, water), model=gauge)) == pytest.approx(expected, rel=0.2)


def test_years_that_differ_give_students_interval_of_their_mean(gauge):
    times, yearly_water = noons(2011, (8, 22), years=5), np.array([1.6, 2.3, 2.0, 2.6, 1.8])
    result = predict(record(times, yearly_water[times.year - 2011]), model=gauge)
    expected = stats.t.ppf(0.975, 4) * GAUGE_SLOPE * stats.sem(yearly_water)
    assert sampling(result) == pytest.approx(expected, rel=0.01)


def test_a_filled_month_counts_as_one_observed_day(gauge):
    times = noons(2015, FOUR_DAYS)
    times = times[~times.month.isin([3, 7, 11])]
    table, place = changeable_record(times)
    result = predict((table.assign(aod500=0.1), place), model=gauge)
    daily_variance = table[WATER].groupby(times.month).var().mean()
    variance = daily_variance * (9 / len(FOUR_DAYS) + 3 / 1) / 12**2
    expected = stats.t.ppf(0.975, len(times) - 9) * GAUGE_SLOPE * np.sqrt(variance)
    assert sampling(result) == pytest.approx(expected, rel=0.06)


@pytest.fixture(scope="module")
def weather():
    times = pd.date_range("2021-01-01 00:30", periods=8760, freq="h", tz="UTC")
    times = times[times.day.isin(FOUR_DAYS)]
    return pvlib.location.Location(0.0, 0.0).get_clearsky(times, "simplified_solis"), PLACE


@pytest.mark.parametrize("basis", ["current", "power"])
def test_a_climatology_adds_the_sampling_error_of_its_record(weather, basis):
    station, options = changeable_record(noons(2015, FOUR_DAYS)), {"basis": basis}
    result = predict(station, "perovskite-si", weather=weather, **options)
    of_record = bootstrap(predict(station, "perovskite-si", **options))
    assert of_record > 1.5 * bootstrap(result)
    assert sampling(result) == pytest.approx(np.hypot(bootstrap(result), of_record), rel=0.06)


def test_a_climatology_counts_for_its_share_of_the_energy(gauge, weather):
    """The station measured on one of the weather's four days in each month."""
    times = noons(2021, (4, 14, 28))
    measured = times.day == 4
    # These days have their month's mean, so that the weather's days add almost no scatter.
    water = 2 + np.select([measured, times.day == 14], [0.0, 1.0], -1.0)
    station = record(times, water)
    result = predict(station, model=gauge, weather=weather)
    share = np.average(result.series.index.day != 4, weights=result.series["weight"])
    expected = share * bootstrap(predict(station, model=gauge))
    assert sampling(result) == pytest.approx(expected, rel=0.06)


def test_a_climatology_from_one_day_a_month_is_not_reported_as_well_sampled(gauge, weather):
    """The component must be unknown, or at least that of a record with four times the days."""
    thin, fuller = (
        sampling(predict(changeable_record(noons(2015, days)), model=gauge, weather=weather))
        for days in ([15], FOUR_DAYS)
    )
    assert thin is None or thin >= fuller
