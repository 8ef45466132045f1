import numpy as np
import pandas as pd
import pvlib
import pytest

import atmocorr
from tests.expect import raises, warnings_of, warns

pytestmark = pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")


def water(figure):
    """Return the mean precipitable water that the gauge's SF represents."""
    return (figure["sf"] - 0.9) / 0.05


def test_a_day_runs_from_sunrise_to_sunset_with_pvlibs_sun(predict):
    steps = predict(["2020-06-21"], "fixed:20,150").series
    sun = pvlib.solarposition.get_solarposition(steps.index, 37.0, -4.0)
    assert len(steps) / 4 == pytest.approx(14.65, abs=0.25)
    np.testing.assert_allclose(steps["apparent_zenith"], sun["apparent_zenith"], atol=0.03)
    np.testing.assert_allclose(
        pvlib.irradiance.aoi(20, steps["relative_azimuth"], sun["apparent_zenith"], 0),
        pvlib.irradiance.aoi(20, 150, sun["apparent_zenith"], sun["azimuth"]),
        atol=0.03,
    )


def test_the_atmosphere_is_interpolated_within_a_day_and_held_at_its_ends(predict):
    # At 150 degrees east, one local day spans two UTC dates.
    times = ["2020-03-01 23:00Z", "2020-03-02 05:00Z", "2020-03-03 02:00Z"]
    result = predict(times, longitude=150.0, aod500=[0.1, 0.4, 0.9])
    aod = result.series["aod500"]
    assert result.monthly.loc[3, "days"] == 2
    assert set(aod[:"2020-03-01 23:00"]) == {0.1}
    assert aod["2020-03-02 02:07:30"] == pytest.approx(0.1 + 0.3 * 3.125 / 6)
    assert set(aod["2020-03-02 05:00":"2020-03-02 14:00"]) == {0.4}
    assert set(aod["2020-03-02 14:00":]) == {0.9}


@pytest.mark.parametrize("longitude", [-179.0, 0.0, 179.9])
def test_a_daily_row_applies_to_its_own_date(predict, longitude):
    result = predict(["2020-01-31", "2020-02-01"], longitude=longitude, aod500=[0.1, 0.3])
    assert result.monthly["aod500"].to_dict() == pytest.approx({1: 0.1, 2: 0.3})


def test_a_monthly_row_applies_to_its_whole_month(tmp_path):
    (tmp_path / "site.lev20").write_text(
        "AERONET Version 3;\nHilltop\nVersion 3: AOD Level 2.0\nThe following data are made up.\n"
        "Contact: PI=none; PI Email=none\n"
        "Month,AOD_500nm,Precipitable_Water(cm),440-870_Angstrom_Exponent,NUM_DAYS[AOD_500nm],"
        "Latitude(degrees),Longitude(degrees),Elevation(meters)\n"
        "2020-FEB,0.1,1.0,1.0,9,37.0,-4.0,600.0\n"
    )
    result = atmocorr.predict(tmp_path / "site.lev20", "cdte", model="pvlib-first-solar")
    assert result.monthly["days"].to_dict() == {2: 29}
    assert set(result.series["aod500"]) == {0.1}


def test_a_month_with_few_days_has_its_full_weight(predict):
    year = pd.date_range("2021-01-01", "2021-12-31")
    whole, thin = (
        predict(dates, precipitable_water=np.where(dates.month <= 3, 2.0, 1.0))
        for dates in (year, year[(year.month > 3) | year.day.isin([6, 16, 26])])
    )
    assert water(thin.annual) == pytest.approx(water(whole.period), abs=0.002)
    assert water(thin.period) < 1.05 < 1.15 < water(thin.annual)


def test_missing_months_are_filled_from_their_neighbours_across_the_new_year(predict):
    dates = [f"2021-{month:02d}-14" for month in range(2, 13)]
    result = predict(dates, aod500=[0.4, *[0.1] * 9, 0.2], precipitable_water=[3, *[1] * 9, 2])
    january, steps = result.monthly.loc[1], result.series
    assert (january["days"], january["filled"]) == (0, True)
    assert january["aod500"] == pytest.approx(0.3, abs=0.01)
    assert 1 not in steps.index.month
    assert water(result.period) == pytest.approx(
        np.average(steps["precipitable_water"], weights=steps["irradiance"])
    )


def test_eight_months_give_no_annual_result(predict):
    result = predict([f"2021-0{month}-14" for month in range(1, 9)])
    assert result.annual is None
    assert result.monthly.index.tolist() == list(range(1, 9))


def test_polar_night_adds_no_energy(predict):
    result = predict([f"2021-{month:02d}-14" for month in range(2, 11)], latitude=78.0)
    assert water(result.annual) == pytest.approx(1.4)
    assert 12 not in result.monthly.index


def test_each_year_has_its_own_average(predict):
    dates = pd.date_range("2020-01-01", "2022-03-01", freq="10D")
    yearly = predict(dates, precipitable_water=dates.year - 2019.0).to_dict()["yearly"]
    assert {each["year"]: water(each) for each in yearly} == pytest.approx({2020: 1, 2021: 2})


@pytest.mark.parametrize(("latitude", "plane"), [(-23.5, "fixed:23.5,0"), (40.0, "fixed:40,180")])
def test_fixed_faces_the_equator_at_the_latitude(predict, latitude, plane):
    usual, stated = (predict(["2020-06-21"], each, latitude).series for each in ("fixed", plane))
    pd.testing.assert_frame_equal(usual, stated)


@pytest.mark.parametrize(
    ("name", "latitude", "count"),
    [("fixed:30,0", 40, 1), ("fixed:30,0", -40, 0), ("fixed:30,180", -40, 1), ("fixed:0,0", 40, 0)],
)
def test_a_plane_that_faces_the_pole_gives_a_warning(predict, name, latitude, count):
    result = predict(["2020-06-21"], name, latitude)
    assert len(warnings_of(result, "suspect-orientation")) == count


def test_tracker_options_reach_pvlib(predict):
    def low_sun(plane):
        """At the equinox on the equator, the sun moves at right angles to the tracker's axis."""
        steps = predict(["2020-03-20"], plane, latitude=0.0).series
        return steps[steps["apparent_zenith"].between(70, 85)]

    assert low_sun("single-axis:max_angle=45,backtrack=false")["surface_tilt"].tolist() == (
        pytest.approx([45] * 8)
    )
    # A backtracking row just clears its neighbour's shadow: cos(zenith) = gcr x cos(incidence).
    zenith, tilt = np.radians(
        low_sun("single-axis:gcr=0.5")[["apparent_zenith", "surface_tilt"]]
    ).T.values
    np.testing.assert_allclose(np.cos(zenith), 0.5 * np.cos(zenith - tilt), rtol=1e-4)


@pytest.mark.parametrize(
    "name",
    ["tilted", "roof", "fixed:30", "fixed:30,-90", "fixed:nan,1", "single-axis:x=1", "direct:1"],
)
def test_a_plane_that_cannot_be_read_is_refused(predict, name):
    with raises(
        "unknown-name" if name in ("roof", "single-axis:x=1", "direct:1") else "invalid-option"
    ):
        predict(["2020-06-21"], name)


@pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")
@pytest.mark.parametrize("longitude", [-120.0, 0.0, 179.0])
@pytest.mark.parametrize("omitted", [[], [10]])
def test_days_that_are_cut_at_midnight_utc_count_once(longitude, omitted):
    times = pd.date_range("2012-03-05 00:30", periods=240, freq="h", tz="UTC")
    times = times[~times.day.isin(omitted)]
    sky = pvlib.location.Location(0.0, longitude).get_clearsky(times, "simplified_solis")
    place = {"latitude": 0.0, "longitude": longitude, "elevation": 0.0}
    weather = sky.assign(aod500=0.12, precipitable_water=1.0)
    result = atmocorr.predict((weather, place), "cdte", plane="horizontal")
    assert "sparse-data" not in result.to_dict()["warning_codes"]
    march = result.monthly.loc[3]
    days = 10 - len(omitted)
    assert march["days"] == days
    assert march["energy"] == pytest.approx(31 * sky["ghi"].sum() / days / 1000, rel=0.003)


def test_a_day_whose_other_part_is_in_the_next_month_is_reported():
    times = pd.date_range("2012-03-01 00:30", "2012-04-30 12:00", freq="h", tz="UTC")
    times = times[(times.month == 4) | (times.day <= 10)]
    times = times[times >= "2012-03-01 12:00Z"]
    sky = pvlib.location.Location(0.0, 179.0).get_clearsky(times, "simplified_solis")
    place = {"latitude": 0.0, "longitude": 179.0, "elevation": 0.0}
    # March has nine and a half days of daylight, on ten dates.
    with warns("sparse-data", "5% in Mar"):
        atmocorr.predict((sky.assign(aod500=0.12, precipitable_water=1.0), place), "cdte")
