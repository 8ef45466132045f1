"""A site's export: its monthly table, its time series, and the data behind its coefficients."""

import io
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pvlib
import pytest

import atmocorr
from tests.expect import messages, recorded_warnings, warns
from tests.marks import slow_except

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
DATA = pvlib.__path__[0] + "/data/"
PLACE = {"latitude": 36.1, "longitude": -79.95, "elevation": 273}


@pytest.fixture(scope="module")
def weather():
    """Three days of each month of Greensboro's typical year."""
    year, _ = pvlib.iotools.read_tmy3(DATA + "723170TYA.CSV", coerce_year=2021)
    year = year.shift(freq="-30min").rename_axis("time")
    names = ["ghi", "dni", "dhi", "temp_air", "relative_humidity", "precipitable_water"]
    return year.loc[year.index.day.isin([14, 15, 16]), names].assign(aod500=0.1)


def test_the_series_lines_up_with_a_file_that_is_out_of_order_and_has_a_gap(cli, weather, tmp_path):
    rows = weather.sample(frac=1, random_state=0)
    noon = pd.Timestamp("2021-07-15 12:30-05:00")
    rows.loc[noon, ["ghi", "dni", "dhi"]] = np.nan
    rows.to_csv(path := tmp_path / "weather.csv")
    asked = [path, "--device", "cdte", *(f"--{key}={value}" for key, value in PLACE.items())]
    run = cli("export", *asked, "--series", tmp_path / "out.csv")
    assert "values-filled" in run.codes and "1 of the 864 rows of the time series" in run.err
    series = pd.read_csv(tmp_path / "out.csv", index_col="time")
    assert pd.to_datetime(series.index).tolist() == rows.index.tolist()
    np.testing.assert_allclose(series["loss_percent"], 100 * (1 - series["sf"]), atol=1e-4)

    predicted = atmocorr.predict(path, "cdte", **PLACE)
    expected = predicted.series.query("irradiance > 0")["sf"].reindex(rows.index, fill_value=1.0)
    expected[noon] = predicted.monthly["sf"][7]
    np.testing.assert_allclose(series["sf"], expected, atol=1e-6)


def test_an_unreadable_line_gives_a_warning_about_the_series(weather, tmp_path):
    lines = weather.to_csv().splitlines()
    lines[100] = lines[100][:30]
    (path := tmp_path / "weather.csv").write_text("\n".join(lines) + "\n")
    with warns("rows-dropped", r"\(1\).*do not line up"):
        exported = atmocorr.export(path, "cdte", series=tmp_path / "out.csv", **PLACE)
    assert len(exported.series) == len(weather) - 1


@pytest.mark.slow
def test_sams_series_skips_a_leap_day_on_the_files_own_clock(tmp_path):
    times = pd.date_range("2020-01-01 00:30", periods=8784, freq="h", tz="Etc/GMT+5")
    sky = pvlib.location.Location(36.1, -79.95).get_clearsky(times)
    options = {"aod": 0.1, "water": 2.0, "series": tmp_path / "out.csv", **PLACE}
    with warns("rows-dropped", "29 February"):
        exported = atmocorr.export(sky, "cdte", format="sam", **options)
    kept = exported.series["loss_percent"][sky.index.strftime("%m%d") != "0229"]
    assert exported.to_dict()["series_inputs"]["Pvsamv1"]["dc_adjust_timeindex"] == kept.tolist()
    assert len(kept) == 8760


@pytest.mark.slow
def test_the_monthly_table_pastes_as_columns_with_the_years_interval(weather):
    table = pd.read_csv(io.StringIO(atmocorr.export(weather, "cdte", **PLACE).text), sep="\t")
    predicted = atmocorr.predict(weather, "cdte", **PLACE)
    gains = [*predicted.monthly["gain_percent"], predicted.annual["gain_percent"]]
    np.testing.assert_allclose(table["loss_percent"], np.negative(gains), atol=0.0051)
    interval = predicted.annual["interval"]
    ends = table.set_index("month").loc["Year", ["gain_low_percent", "gain_high_percent"]]
    assert ends.tolist() == [round(interval[f"{end}_percent"], 2) for end in ("low", "high")]
    for end, sign in (("low", -1), ("high", 1)):
        expected = predicted.monthly["gain_percent"] + sign * predicted.monthly["margin_percent"]
        shown = table[f"gain_{end}_percent"][:12]
        np.testing.assert_allclose(shown, expected, atol=0.0051, equal_nan=False)
    document = atmocorr.export(weather, "cdte", format="pvsyst", **PLACE).to_dict()
    assert document["annual"]["interval"] == interval


def gain_on(water, inputs, predicted):
    """Return the gain that PlantPredict's equation gives for a site's time steps."""
    steps = predicted.series
    airmass = pvlib.atmosphere.get_absolute_airmass(steps["airmass_relative"], steps["pressure"])
    sf = pvlib.spectrum.spectral_factor_firstsolar(
        water.reindex(steps.index), airmass, coefficients=list(inputs["module"].values())
    )
    return 100 * (np.average(sf, weights=steps["irradiance"]) - 1)


@pytest.mark.slow
def test_coefficients_are_fitted_to_the_water_that_the_program_will_have(weather):
    estimate = pvlib.atmosphere.gueymard94_pw(weather["temp_air"], weather["relative_humidity"])
    humid = weather.assign(precipitable_water=1.5 * estimate)
    predicted = atmocorr.predict(humid, "cdte", **PLACE)
    true = pytest.approx(predicted.period["gain_percent"], abs=0.1)

    with warns("yield-program-limit", "humidity_inputs"):
        both = atmocorr.export(humid, "cdte", format="plantpredict", **PLACE)
    own, other = (both.to_dict()[key] for key in ("inputs", "humidity_inputs"))
    assert gain_on(humid["precipitable_water"], own, predicted) == true
    assert gain_on(estimate, other, predicted) == true
    assert gain_on(estimate, own, predicted) != true
    assert own["prediction"]["air_mass_model"] == 1

    without = humid.drop(columns="precipitable_water")
    options = {"water": humid["precipitable_water"], **PLACE}
    exported = atmocorr.export(without, "cdte", format="plantpredict", **options)
    assert gain_on(estimate, exported.to_dict()["inputs"], predicted) == true


def test_pvlib_takes_pellands_coefficients():
    inputs = atmocorr.export("pvspec", "cdte", format="pvlib", plane="tilted").to_dict()["inputs"]
    skies = pd.DataFrame({"airmass_relative": [1.2, 3.0], "clearsky_index": [0.3, 0.9]})
    theirs = pvlib.spectrum.spectral_factor_pvspec(*skies.T.to_numpy(), **inputs)
    ours = atmocorr.spectral_factor(
        skies, "cdte", model="pvspec", plane="tilted", ground="auto", sun="tsis-1"
    )
    np.testing.assert_allclose(theirs, ours["sf"], atol=1e-9)


@pytest.mark.slow
def test_a_tmy2_files_water_gives_a_warning_for_sam():
    options = {"format": "sam", "form": "first-solar", "aod": 0.1}
    with warns("yield-program-limit", "in mm as if it were in cm"):
        atmocorr.export(DATA + "12839.tm2", "cdte", **options)


@pytest.fixture(scope="module")
def tandem_year(weather):
    return atmocorr.predict(weather, "perovskite-si", **PLACE).annual


@pytest.mark.parametrize(
    "format", slow_except(["monthly", "pvlib", "sam", "pvsyst", "plantpredict", "csv"], 2)
)
def test_a_tandem_is_exported_in_power_or_warns_about_the_difference(weather, tandem_year, format):
    current, power = tandem_year["gain_percent"], tandem_year["power_gain_percent"]
    with warns("current-not-power", f"{power - current:.2f} percentage points"):
        atmocorr.export(weather, "perovskite-si", format=format, **PLACE)
    with recorded_warnings() as issued:
        asked = atmocorr.export(weather, "perovskite-si", format=format, basis="power", **PLACE)
    assert not messages(issued, "current-not-power")
    assert asked.monthly["gain_percent"]["Year"] == round(power, 2)
    assert f"{power:+.2f} %" in asked.summary[0] and "gain in power" in asked.summary[0]
    if format not in ("monthly", "csv"):
        assert 100 * (asked.to_dict()["annual"]["form_sf"] - 1) == pytest.approx(power, abs=0.1)


def test_a_tandems_general_coefficients_are_in_power_or_give_a_warning():
    with warns("current-not-power", r"\d percentage points.*`basis='power'`"):
        plain = atmocorr.export("sapm", "perovskite-si", format="pvlib")
    asked = atmocorr.export("sapm", "perovskite-si", format="pvlib", basis="power")
    assert "current-not-power" not in asked.to_dict()["warning_codes"]
    current, power = (
        pvlib.spectrum.spectral_factor_sapm(4.0, **each.to_dict()["inputs"])
        for each in (plain, asked)
    )
    assert current + 0.01 < power < 1  # The fill factor makes up for some of the mismatch.


def test_a_reference_cell_changes_the_coefficients_and_gives_a_warning(weather):
    with warns("calibration-assumed", "cdte reference cell"):
        exported = atmocorr.export(weather, "cdte", format="pvlib", sensor="cdte", **PLACE)
    assert exported.to_dict()["coefficients"] == pytest.approx([1, 0, 0, 0, 0, 0], abs=1e-6)
    assert (exported.series["sf"] == 1).all()


@pytest.mark.slow
def test_text_is_utf8_on_any_console(weather, tmp_path):
    weather.to_csv(path := tmp_path / "Łódź.csv")
    command = [sys.executable, "-m", "atmocorr", "export", path, "--device", "cdte", "--format"]
    command += ["markdown", *(f"--{key}={value}" for key, value in PLACE.items())]
    run = subprocess.run(
        command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp1252"}
    )
    assert "Łódź" in run.stdout.decode() and "Łódź" in run.stderr.decode()


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        ("sample --device cdte --series OUT", "missing-option", "--weather"),
        (
            "sample --device cdte --format sam --form pvspec",
            "missing-option",
            "depends on cloud cover",
        ),
        ("sample --device cdte --form sapm", "missing-option", "has no equation"),
        (
            "sample --device cdte --format sam --series OUT -o OUT",
            "conflicting-options",
            "different files",
        ),
        ("theristis-2016", "missing-option", "--format"),
        ("theristis-2016 --format csv --series OUT", "option-not-applicable", "--series"),
    ],
)
def test_bad_requests_write_nothing(cli, tmp_path, arguments, code, message):
    out = tmp_path / "out.csv"
    run = cli("export", *(out if word == "OUT" else word for word in arguments.split()))
    assert (run.status, run.out, run.codes[-1]) == (2, "", code)
    assert message in run.err and not out.exists()
