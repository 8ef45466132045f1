"""The intervals of months, short records and APE, and the ground as a cause.

All weather is simulated, and all margins are 95 % half-widths in percentage points.
"""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import atmocorr
from tests.site.test_uncertainty import (
    AIR,
    PLACE,
    TYPED,
    WEATHER_FILE,
    atmosphere_margin,
    clear_weather,
    components,
    gain,
    predict,
)
from tests.site.test_uncertainty_sampling import GAUGE_SLOPE, noons, record

pytestmark = pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")


def cdte_gain(series):
    return gain(series, "cdte")


def monthly_parts(result, component):
    return [row["interval"]["parts_percent"][component] for row in result.to_dict()["monthly"]]


@pytest.fixture(scope="module")
def weather():
    return clear_weather([15]).assign(**AIR)


def test_each_month_has_the_atmosphere_component_of_its_own_time_steps(weather):
    weather = weather.assign(aod500=0.03 * weather.index.month)
    result = predict(weather, "cdte", ground="grey")
    months = result.series.groupby(result.series.index.month)
    for month in (1, 6, 12):
        expected = atmosphere_margin(months.get_group(month), WEATHER_FILE, cdte_gain)
        assert monthly_parts(result, "photometer")[month - 1] == pytest.approx(expected, rel=1e-3)
    for row in result.to_dict()["monthly"]:
        margin = np.linalg.norm([part or 0 for part in row["interval"]["parts_percent"].values()])
        assert row["margin_percent"] == pytest.approx(margin)
        assert row["interval"]["low_percent"] == pytest.approx(row["gain_percent"] - margin)


def gauge_result(gauge, times, water):
    return atmocorr.predict(record(times, water), "cdte", model=gauge, plane="horizontal")


def test_a_months_sampling_component_is_students_interval_of_its_days(gauge):
    times = noons(2015, range(1, 29, 2))  # No two days are neighbours, so all are independent.
    spread = np.where(times.month <= 6, 0.3, 0.4)
    water = pd.Series(2 + spread * np.random.default_rng(0).standard_normal(len(times)), times)
    expected = stats.t.ppf(0.975, 13) * GAUGE_SLOPE * water.groupby(times.month).sem()
    found = monthly_parts(gauge_result(gauge, times, water), "sampling")
    assert found == pytest.approx(expected.tolist(), rel=0.12)


def test_a_months_sampling_component_includes_the_differences_between_years(gauge):
    times, yearly_water = noons(2011, (8, 22), years=5), np.array([1.6, 2.3, 2.0, 2.6, 1.8])
    result = gauge_result(gauge, times, yearly_water[times.year - 2011])
    expected = stats.t.ppf(0.975, 4) * GAUGE_SLOPE * stats.sem(yearly_water)
    assert monthly_parts(result, "sampling") == pytest.approx([expected] * 12, rel=0.01)


def test_a_short_record_has_an_interval_without_sampling_error(weather, cli, tmp_path):
    summer = weather[weather.index.month.isin([6, 7])]
    result = predict(summer, "cdte", ground="grey")
    photometer = atmosphere_margin(result.series, WEATHER_FILE, cdte_gain)
    interval = result.period["interval"]
    assert result.annual is None
    assert interval["parts_percent"]["sampling"] == 0
    assert interval["parts_percent"]["photometer"] == pytest.approx(photometer, rel=1e-3)
    margin = np.linalg.norm(list(interval["parts_percent"].values()))
    assert interval["high_percent"] == pytest.approx(result.period["gain_percent"] + margin)
    summer.assign(**PLACE).to_csv(file := tmp_path / "summer.csv", index_label="time")
    assert f"+/-{margin:.2f}" in cli("predict", file, "--device", "cdte", "--ground", "grey").out


@pytest.mark.parametrize("days", [1, 27])
def test_a_mean_atmosphere_is_less_certain_for_a_few_days(days):
    """A day's error is three times the mean's, and lasts three days."""
    weather = clear_weather(range(1, days + 1)).loc["2021-06"]
    result = predict(weather, "cdte", ground="grey", aod=0.2, alpha=1.1, water=2.0)
    expected = atmosphere_margin(result.series, TYPED, cdte_gain)
    expected *= np.sqrt(1 + 3**2 / max(days / 3, 1))
    found = result.period["interval"]["parts_percent"]["photometer"]
    assert found == pytest.approx(expected, rel=2e-3)


def test_an_ape_law_has_an_interval_for_a_short_record(weather):
    """Sevillano et al. 2023 give 1.2 for CdTe."""
    result = predict(weather.loc["2021-06"], "cdte", model="sevillano-2023-cdte")
    assert result.period["interval"]["parts_percent"] == pytest.approx({"model": 1.2}, abs=0.1)
    assert result.monthly["margin_percent"].tolist() == pytest.approx([1.2], abs=0.1)


def test_the_interval_of_ape_follows_the_errors_of_the_atmosphere():
    """Under a clear sky and with a rough atmosphere, the other components are small."""
    day = pd.DataFrame(AIR, pd.to_datetime(["2021-06-15 19:00"], utc=True))
    result = atmocorr.predict((day, {**PLACE, "name": "Hill"}), "cdte", plane="direct")

    def mean_ape(series):
        spectra = atmocorr.simulate(series, jobs=1)["dni"].to_pandas().loc[:, 350:1050]
        photons = np.trapezoid(spectra * spectra.columns, spectra.columns) / 1239.842
        return np.average(
            np.trapezoid(spectra, spectra.columns) / photons, weights=series["weight"]
        )

    series = result.series.query("irradiance > 1")
    expected = atmosphere_margin(series, (0.01, 0.0, 0.0, 0.10), mean_ape)
    assert expected < result.indices["ape_margin"] < 1.15 * expected
    assert result.indices["monthly"][0]["ape_margin"] == pytest.approx(result.indices["ape_margin"])


@pytest.mark.parametrize("options", [{"ground": "grass"}, {"ground": "snow"}, {}])
def test_the_ground_is_a_cause_of_its_own(weather, options):
    grey = predict(weather, "cdte", ground="grey")
    result = predict(weather.assign(albedo=0.7), "cdte", **options)
    over_grey = gain(result.series.drop(columns="albedo"), "cdte", ground="grey")
    expected = result.annual["gain_percent"] - over_grey
    assert abs(expected) > 0.1
    assert result.causes["ground"] == pytest.approx(expected, abs=1e-4)
    assert result.causes["aerosol"] == pytest.approx(grey.causes["aerosol"], abs=0.02)
    assert grey.causes["ground"] == 0


def test_the_old_suns_error_is_a_standard_uncertainty(weather):
    old, new = (predict(weather, "cdte", ground="grey", sun=sun) for sun in ("g173", "tsis-1"))
    error = new.annual["gain_percent"] - old.annual["gain_percent"]
    assert error > 0.3
    assert components(old)["sun"] == pytest.approx(1.96 * error, rel=0.01)
    assert old.annual["interval"]["high_percent"] > new.annual["gain_percent"] + 0.2
    assert "sun" not in components(new)
