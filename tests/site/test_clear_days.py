"""Longer time steps on clear days must give the gains of 15-minute time steps."""

import numpy as np
import pandas as pd
import pytest

import atmocorr

pytestmark = pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")


def predict(days, device="cdte", plane="fixed", latitude=37.0):
    """Predict for simulated days whose AOD and precipitable water vary strongly."""
    random = np.random.default_rng(0)
    table = pd.DataFrame({"time": days.astype(str)}).assign(
        aod500=random.lognormal(np.log(0.15), 0.7, len(days)),
        precipitable_water=random.uniform(0.5, 4, len(days)),
    )
    place = {"latitude": latitude, "longitude": -4.0, "elevation": 0}
    return atmocorr.predict(table, device, plane=plane, **place)


def minutes(prediction, month=slice(None)):
    """Return the time step, having checked that it is the same within every day."""
    gaps = np.diff(prediction.series.loc[month].index) / pd.Timedelta(minutes=1)
    (step,) = set(gaps[gaps < 180])
    return step


YEAR = pd.date_range("2019-01-01", "2019-12-31")
FOUR_YEARS = pd.date_range("2016-01-01", "2019-12-31")


@pytest.mark.parametrize(
    ("days", "device", "plane", "latitude", "step"),
    [
        (YEAR[::2], "gainp-gainas-ge", "direct", 54.0, 30),
        (YEAR[::2], "a-si", "fixed", -50.0, 60),
        (YEAR[::2], "cdte", "fixed:35,160", -48.0, 30),
        (YEAR, "cdte", "fixed:45,90", 37.0, 30),
        pytest.param(FOUR_YEARS, "cdte", "single-axis", 37.0, 60, marks=pytest.mark.slow),
        pytest.param(FOUR_YEARS, "cdte", "fixed:90,90", 37.0, 15, marks=pytest.mark.slow),
    ],
)
def test_longer_steps_keep_the_gains(monkeypatch, days, device, plane, latitude, step):
    quick = predict(days, device, plane, latitude)
    monkeypatch.setattr("atmocorr._site.timeline.longest_stride", lambda *_: 1)
    exact = predict(days, device, plane, latitude)
    assert (minutes(quick), minutes(exact)) == (step, 15)
    assert quick.annual["gain_percent"] == pytest.approx(exact.annual["gain_percent"], abs=0.02)
    np.testing.assert_allclose(
        quick.monthly["gain_percent"], exact.monthly["gain_percent"], rtol=0, atol=0.1
    )
    series = quick.series
    assert np.average(series["sf"], weights=series["weight"]) == pytest.approx(quick.annual["sf"])
    assert series["weight"].sum() == pytest.approx(exact.series["weight"].sum(), rel=1e-3)


@pytest.mark.parametrize(
    ("days", "latitude"),
    [(YEAR[:90], 37.0), (YEAR, -60.0)],
    ids=["no annual result", "short winter days"],
)
def test_other_records_keep_15_minutes(days, latitude):
    assert minutes(predict(days, latitude=latitude)) == 15


def test_a_month_with_few_days_keeps_15_minutes():
    prediction = predict(YEAR[:-25])
    assert (minutes(prediction, "2019-11"), minutes(prediction, "2019-12")) == (60, 15)


def test_a_year_with_few_days_in_a_long_record_keeps_its_gain(monkeypatch):
    days = YEAR.union(pd.date_range("2020-01-01", "2020-12-31", freq="25D"))
    quick = predict(days, "gainp-gainas-ge", "direct")
    monkeypatch.setattr("atmocorr._site.timeline.longest_stride", lambda *_: 1)
    exact = predict(days, "gainp-gainas-ge", "direct")
    assert (minutes(quick, "2019"), minutes(quick, "2020")) == (30, 15)
    np.testing.assert_allclose(
        quick.yearly["gain_percent"], exact.yearly["gain_percent"], atol=0.02
    )
