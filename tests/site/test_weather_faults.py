"""Wrong clocks, swapped columns, interpolated gaps, broken cloud and TMY dates. All simulated."""

import numpy as np
import pandas as pd
import pytest

import atmocorr
from tests.expect import raises, warnings_of
from tests.site.test_outages import PLACE, simulated

pytestmark = pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")


def predict(weather, **options):
    options = {"model": "first-solar", "water": 1.5, **options}
    return atmocorr.predict((weather, PLACE), "cdte", **options)


@pytest.mark.parametrize("days_per_month", [4, 31])
@pytest.mark.parametrize("summer", [[4, 5, 6, 7, 8, 9, 10], [1, 2, 3, 10, 11, 12]])
def test_daylight_saving_time_is_found_with_timestamps_at_the_start(days_per_month, summer):
    weather = simulated()[simulated().index.day <= days_per_month]
    minutes = np.where(weather.index.month.isin(summer), 30, -30)
    weather = weather.set_axis(weather.index + pd.to_timedelta(minutes, "min"))
    names = "Apr, May, Jun, Jul, Aug, Sep, Oct" if 7 in summer else "Oct, Nov, Dec, Jan, Feb, Mar"
    with raises("clock-error", f"in {names}, .*daylight saving"):
        predict(weather[~weather.index.duplicated()])


def test_ghi_and_dhi_swapped_in_a_file_or_on_some_days():
    weather = simulated()[["ghi", "dhi"]].loc["2023-06"]
    swapped = weather.rename(columns={"ghi": "dhi", "dhi": "ghi"})
    with raises("implausible-irradiance", "swapped"):
        predict(swapped)
    result = predict(pd.concat([weather.loc[:"2023-06-27"], swapped.loc["2023-06-28":]]))
    assert "first on 2023-06-28" in warnings_of(result, "rows-dropped")[0]


@pytest.mark.parametrize("step", ["1h", "10min"])
def test_an_interpolated_gap_is_named_and_left_out(step):
    blank = simulated(step, start="2023-06-01", days=10).copy()
    blank.loc["2023-06-04 10:00":"2023-06-06 16:00"] = np.nan
    result = predict(blank.interpolate().round(1))
    (text,) = warnings_of(result, "sensor-outage")
    assert "GHI is interpolated" in text and "from 2023-06-04 to 2023-06-06" in text
    assert result.period["sf"] == pytest.approx(predict(blank).period["sf"], abs=2e-4)


@pytest.mark.slow
def test_hourly_means_of_broken_cloud_are_not_taken_for_haze():
    import pvlib

    times = pd.date_range("2023-01-01 00:05", "2024-01-01", freq="10min", tz="Etc/GMT+7")
    times = times[times.day <= 3]
    place = pvlib.location.Location(40.0, -105.0, altitude=1000.0)
    clear = place.get_clearsky(times, linke_turbidity=2.8)
    sunny = np.random.default_rng(0).random(len(times)) < 0.55
    dhi = clear["dhi"].where(sunny, 0.3 * clear["ghi"])
    fine = pd.DataFrame({"dni": clear["dni"] * sunny, "dhi": dhi})
    hourly = fine.resample("h").mean().dropna().shift(freq="30min")
    resolved, averaged = (
        atmocorr.predict((weather, PLACE), "gainp-gainas-ge", water=1.0)
        for weather in (fine, hourly)
    )
    interval = averaged.annual["interval"]
    assert interval["low_percent"] < resolved.annual["gain_percent"] < interval["high_percent"]
    assert "broken cloud" in averaged.to_dict()["atmosphere"]["sources"]["aod500"]


@pytest.mark.slow
def test_a_tmy_cut_at_midnight_utc_has_365_days(cli, tmp_path):
    weather = simulated().tz_convert("UTC")
    years = dict(
        enumerate([2005, 2011, 2008, 2014, 2006, 2012, 2009, 2015, 2007, 2013, 2010, 2016])
    )
    tmy = weather.set_axis([time.replace(year=years[time.month - 1]) for time in weather.index])
    result = predict(tmy)
    document = result.to_dict()
    days = [month["days"] for month in document["monthly"]]
    assert days == [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]
    one_year = predict(weather)
    np.testing.assert_allclose(result.monthly["energy"], one_year.monthly["energy"], rtol=0.005)
    assert document["typical_year"] and not one_year.to_dict()["typical_year"]
    tmy.assign(**PLACE).to_csv(path := tmp_path / "tmy.csv", index_label="time")
    run = cli("predict", path, "--device=cdte", "--model=first-solar", "--water=1.5")
    assert "typical meteorological year (TMY)" in run.out
