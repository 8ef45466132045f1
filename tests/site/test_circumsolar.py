"""A concentrator's circumsolar loss, against Mie theory and in every output."""

import io
import json

import numpy as np
import pandas as pd
import pvlib
import pytest

import atmocorr
from atmocorr._cli.portfolio_tables import _MAX_DETAILED_SITES
from atmocorr._site.annual.circumsolar import circumsolar_factor
from tests.expect import raises
from tests.marks import slow_except

pytestmark = pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")

TRIPLE = "gainp-gainas-ge"
# The annual loss in % at 0.6 degrees, from Mie theory.
MIE_YEARS = {
    "aeronet/v3_monthly_Dushanbe.lev20": 1.4,
    "aeronet/v3_web_daily_Beijing-CAMS.csv": 1.0,
    "weather/nsrdb_meteosat_v4_rome_2008.csv": 0.8,
    "measured/weather/nsrdb_psm4_2023.csv": 0.2,
}


@pytest.fixture(scope="module")
def days():
    data, site = atmocorr.read_aeronet("sample")
    return data.iloc[::8], site


@pytest.mark.parametrize("angle", [0.6, 1.0])
def test_the_loss_agrees_with_mie_theory(shared, angle):
    cases = pd.read_csv(shared / "reference/circumsolar_cases.csv")
    error = circumsolar_factor(cases, angle) - cases[f"factor_{angle}_dust2.3"]
    # Each AOD is one site, whose solar positions and aerosol types are weighted by DNI.
    for aod, rows in cases.groupby("aod500"):
        assert abs(np.average(error[rows.index], weights=rows["dni"])) < 0.003, aod


@pytest.mark.parametrize("file", slow_except(list(MIE_YEARS), 1))
def test_the_annual_loss_is_within_0_3_pp_of_mie_theory(shared, file):
    annual = atmocorr.predict(shared / file, TRIPLE, acceptance=0.6).annual
    assert -annual["circumsolar_percent"] == pytest.approx(MIE_YEARS[file], abs=0.3)


def test_the_loss_is_the_energy_weighted_mean_and_leaves_the_gain_alone(days):
    plain, narrow, wide = (atmocorr.predict(days, TRIPLE, acceptance=a) for a in (None, 0.6, 2.5))
    assert "circumsolar_percent" not in plain.annual
    assert narrow.annual["gain_percent"] == plain.annual["gain_percent"]
    assert wide.annual["circumsolar_percent"] == pytest.approx(0, abs=1e-9)
    series, months = narrow.series, narrow.monthly
    loss = narrow.annual["circumsolar_percent"]
    assert loss < 0
    assert loss == pytest.approx(
        np.average(months["circumsolar_percent"], weights=months["energy"])
    )
    mean = np.average(series["circumsolar_factor"], weights=series["weight"])
    assert loss == pytest.approx(100 * (mean - 1))
    assert any("cirrus" in text for text in narrow.annual["interval"]["left_out"])


@pytest.mark.slow
def test_a_mixed_run_gives_the_loss_for_the_concentrator_only(cli, tmp_path):
    csv, page = tmp_path / "out.csv", tmp_path / "out.html"
    run = cli(
        "predict",
        "sample",
        "--device",
        "cdte",
        "--device",
        TRIPLE,
        "--acceptance",
        "0.6",
        "-o",
        csv,
        "--report",
        page,
    )
    flat, loss = pd.read_csv(csv)["annual_circumsolar_percent"]
    assert np.isnan(flat)
    row = next(line for line in run.out.splitlines() if line.startswith("Circumsolar, year"))
    assert row.split()[-2:] == ["-", f"{loss:+.2f}"]
    table = page.read_text("utf-8").partition('id="circumsolar"')[2].partition("</table>")[0]
    assert f"{-loss:.2f}</td></tr>" in table
    assert "cdte" not in table


@pytest.mark.slow
def test_exports_offer_the_loss_beside_the_spectral_one(days):
    loss = -atmocorr.predict(days, TRIPLE, acceptance=0.6).annual["circumsolar_percent"]
    year = atmocorr.export(days, TRIPLE, acceptance=0.6).monthly.loc["Year"]
    assert year["circumsolar_loss_percent"] == pytest.approx(loss, abs=0.005)
    combined = 100 - year["sf"] * (100 - loss)
    assert year["combined_loss_percent"] == pytest.approx(combined, abs=0.011)
    plain, with_loss = (
        json.loads(atmocorr.export(days, TRIPLE, format="sam", acceptance=a).text)
        for a in (None, 0.6)
    )
    assert with_loss["inputs"] == plain["inputs"]
    assert with_loss["annual"]["circumsolar_percent"] == pytest.approx(-loss)
    assert all(month["circumsolar_percent"] < 0 for month in with_loss["monthly"])
    table = pd.read_csv(
        io.StringIO(atmocorr.export(days, TRIPLE, format="csv", acceptance=0.6).text), index_col=0
    )
    assert table.loc["annual", "circumsolar_percent"] == pytest.approx(-loss, abs=1e-4)
    markdown = atmocorr.export(days, TRIPLE, format="markdown", acceptance=0.6).text
    assert f"loses {loss:.2f} %" in markdown
    assert "Circumsolar, %" in markdown


@pytest.mark.slow
def test_a_table_of_many_sites_has_each_sites_own_loss(cli, tmp_path):
    times = pd.date_range("2021-06-01 12:00", periods=3, freq="D", tz="UTC", name="time")
    position = {"latitude": 30.0, "elevation": 0.0, "precipitable_water": 1.5, "alpha": 0.4}
    paths = []
    for index, aod in enumerate(np.linspace(0.05, 0.5, _MAX_DETAILED_SITES + 1)):
        paths.append(tmp_path / f"site{index}.csv")
        pd.DataFrame({**position, "longitude": index, "aod500": aod}, times).to_csv(paths[-1])
    devices, csv = ["--device", "cdte", "--device", TRIPLE], tmp_path / "out.csv"
    run = cli("predict", *paths, *devices, "--acceptance", "0.6", "--jobs", "1", "-o", csv)
    losses = pd.read_csv(csv).set_index(["site", "device"])["period_circumsolar_percent"]
    for path in (paths[0], paths[-1]):
        alone = atmocorr.predict(path, TRIPLE, acceptance=0.6).period["circumsolar_percent"]
        row = next(line for line in run.out.splitlines() if line.strip().startswith(path.stem))
        assert row.split()[-1] == f"{alone:+.2f}"
        assert losses[path.stem, TRIPLE] == pytest.approx(alone, abs=1e-3)
        assert np.isnan(losses[path.stem, "cdte"])
    assert losses[paths[-1].stem, TRIPLE] < 5 * losses[paths[0].stem, TRIPLE] < 0
    assert "Cirrus" in run.out


def test_an_exported_series_has_the_loss_of_each_row():
    times = pd.date_range("2021-06-01", periods=48, freq="h", tz="UTC")
    place = {"latitude": 37.0, "longitude": -4.0, "elevation": 0.0}
    weather = pvlib.location.Location(37.0, -4.0, altitude=0.0).get_clearsky(times)
    options = {"aod": 0.2, "alpha": 0.4, "water": 1.5, "acceptance": 0.6, **place}
    rows = atmocorr.export(weather, TRIPLE, **options).series["circumsolar_loss_percent"]
    steps = atmocorr.predict(weather, TRIPLE, **options).series.query("irradiance > 0")
    expected = 100 * (1 - steps["circumsolar_factor"])
    assert rows[steps.index].to_numpy() == pytest.approx(expected.to_numpy(), abs=1e-4)
    assert rows.iloc[0] == 0


@pytest.mark.parametrize("function", [atmocorr.predict, atmocorr.predict_sites, atmocorr.export])
def test_a_flat_plate_alone_is_refused(function):
    with raises("option-not-applicable", "acceptance"):
        function("sample", "cdte", acceptance=0.6)


@pytest.mark.parametrize("angle", [0, -1, 2.6, float("nan"), True, "wide"])
def test_an_impossible_angle_is_refused(angle):
    with raises("invalid-option", "acceptance"):
        atmocorr.predict("sample", TRIPLE, acceptance=angle)
