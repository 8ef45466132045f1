"""`predict` without a file: a year of clear days from a position and a mean atmosphere."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import atmocorr
from tests.expect import messages, raises, warns

POSITION = {"latitude": 37.15, "longitude": -3.6}
MEANS = {"aod": 0.15, "water": 1.27}


def test_twelve_monthly_values_equal_a_table_of_every_day():
    aod, water = np.linspace(0.05, 0.4, 12), 2 - np.cos(np.arange(12) * np.pi / 6)
    options = {**POSITION, "elevation": 680, "alpha": 1.2}
    with warns("clear-sky-assumed"):
        typed = atmocorr.predict(device="gainp-gainas-ge", aod=aod, water=water, **options)
    days = pd.date_range("2001-01-01", "2001-12-31")
    table = pd.DataFrame(
        {"aod500": aod[days.month - 1], "precipitable_water": water[days.month - 1]}
    )
    daily = atmocorr.predict(table.assign(date=days.astype(str)), "gainp-gainas-ge", **options)
    assert typed.monthly["aod500"].to_numpy() == approx(aod)
    assert typed.monthly["days"].sum() == 365
    for column in ("sf", "energy"):
        assert typed.monthly[column].to_numpy() == approx(daily.monthly[column].to_numpy())
    assert typed.annual["sf"] == approx(daily.annual["sf"])


def test_the_command_needs_only_a_position_and_two_means(cli):
    flags = [f"--{name}={value}" for name, value in (POSITION | MEANS).items()]
    run = cli("predict", *flags, "--device=cdte", "--site=Granada", "--timezone=1")
    assert run.status == 0, run.err
    assert "Granada" in run.out
    assert "rows used" not in " ".join(run.out.split())
    assert set(run.codes) == {"elevation-assumed", "clear-sky-assumed", "option-unused"}
    (result,) = cli("predict", *flags, "--device=cdte", "--json").json["results"]
    assert result["rows"] == {"read": 0, "used": 0, "dropped": {}}


def test_a_typed_aod_is_not_described_as_rows():
    table = pd.DataFrame({"date": ["2021-06-01", "2021-06-02"], "precipitable_water": 1.5})
    with warns("atmosphere-assumed", "`?aod=.*no Angstrom exponent") as issued:
        atmocorr.predict(table, "cdte", aod=0.15, elevation=0, **POSITION)
    assert not messages(issued, "atmosphere-assumed", "12 of 12")


@pytest.mark.parametrize(
    ("changes", "code", "facts"),
    [
        ({"water": None, "longitude": None}, "missing-option", "longitude=.*water="),
        ({"device": None}, "missing-option", "device="),
        ({"weather": "tmy.csv"}, "missing-option", "weather="),
        ({"aod": "aod.csv"}, "invalid-option", "aod="),
        ({"aod": [0.1, 0.2]}, "invalid-option", "2 values"),
        ({"water": 14}, "invalid-option", "10 mm is 1 cm"),
        ({"latitude": 100}, "invalid-option", "latitude="),
    ],
)
def test_an_incomplete_or_impossible_request_is_refused(changes, code, facts):
    with raises(code, facts):
        atmocorr.predict(**{"device": "cdte", **POSITION, **MEANS, **changes})
