"""What a lender's engineer checks in a report, and how results show in a terminal or a notebook."""

import datetime
import hashlib
import re
import shutil

import pandas as pd
import pvlib
import pytest
from scipy import stats

import atmocorr

pytestmark = pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")
TMY3 = pvlib.__path__[0] + "/data/723170TYA.CSV"


def losses(page):
    table = re.search(r'<table class="losses">.*?</table>', page, re.DOTALL)[0]
    rows = re.findall(r"<th>([^<]*)</th>\s*<td>([^<*]*)", table)
    return {label: float(text.replace("\N{MINUS SIGN}", "-")) for label, text in rows}


@pytest.mark.slow
def test_a_report_can_be_checked_and_shows_no_folder(tmp_path):
    (secret := tmp_path / "client & co").mkdir()
    weather = shutil.copy(TMY3, secret / "year.csv")
    result = atmocorr.predict(weather, "perovskite-si")
    result.save_report(tmp_path / "r.html", title="Plant <b>7</b>", author="Yield & co")
    page = (tmp_path / "r.html").read_text("utf-8")
    assert "Plant &lt;b&gt;7" in page and f"Yield &amp; co, {datetime.date.today():%Y}" in page
    assert hashlib.sha256(weather.read_bytes()).hexdigest() in page and "year.csv" in page
    assert "client" not in page and tmp_path.name not in page
    assert "libRadtran" in page and "measured-sky" not in page

    shown, interval = losses(page), result.annual["interval"]
    gain = result.annual["power_gain_percent"]
    assert shown["Jul"] == pytest.approx(-result.monthly["power_gain_percent"][7], abs=0.006)
    assert shown["Year, P50"] == pytest.approx(-gain, abs=0.006)
    variance = (interval["power_high_percent"] - gain) ** 2 + interval[
        "power_response_percent"
    ] ** 2
    spread = stats.norm(gain, variance**0.5 / 1.96)
    assert shown["P90 loss, long term"] == pytest.approx(-spread.ppf(0.1), abs=0.006)

    weather.write_text("something else")
    result.save_report(tmp_path / "r.html")
    assert "changed or removed since it was read" in (tmp_path / "r.html").read_text("utf-8")


def test_a_narrow_terminal_gets_every_number_within_its_width(cli, monkeypatch):
    asked = ["predict", "sample", "--model", "extended", "--model", "sapm"]
    monkeypatch.setenv("COLUMNS", "500")
    wide = cli(*asked).out
    monkeypatch.setenv("COLUMNS", "70")
    narrow = cli(*asked).out
    assert max(map(len, wide.splitlines())) > 70
    assert max(len(line) for line in narrow.splitlines() if " " in line) <= 70
    assert sorted(re.findall(r"\d\.\d\d", wide)) == sorted(re.findall(r"\d\.\d\d", narrow))


@pytest.mark.slow
def test_a_warning_names_the_devices_that_it_concerns(cli):
    devices = ["--device", "cdte", "--device", "gainp-gainas-ge"]
    run = cli("predict", TMY3, *devices, "--model", "extended")
    assert re.search(r"(?m)^warning: cdte: .*extended.* \[clouds-ignored\]$", run.err)
    assert "unmeasured-aerosol" in run.codes
    flat_plate = cli("predict", TMY3, *devices[:2])
    assert flat_plate.status == 0
    assert "unmeasured-aerosol" not in flat_plate.codes and "concentrator" not in flat_plate.err


def test_python_gives_the_same_results_as_the_command(cli, sample, tmp_path):
    found = atmocorr.predict_sites(sample, ["cdte", "mono-si"], model="extended")
    asked = ["predict", sample, "--device", "cdte", "--device", "mono-si", "--model", "extended"]
    printed = cli(*asked, "--json", "-o", tmp_path / "out.csv").json
    assert [each.annual for each in found] == [each["annual"] for each in printed["results"]]
    assert found.to_dict().keys() == printed.keys() and found.failures == []
    written = pd.read_csv(tmp_path / "out.csv")["annual_gain_percent"]
    assert found.summary()["annual_gain_percent"].tolist() == pytest.approx(written.tolist())
    assert isinstance(found[0], atmocorr.Prediction)
    assert isinstance(atmocorr.load_device("cdte"), atmocorr.Device)
    assert f"{found[0].annual['gain_percent']:.2f}" in found[0]._repr_html_()
    assert found._repr_html_().count("<tr") == 3
