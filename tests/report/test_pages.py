"""The content of the HTML reports."""

import re
from dataclasses import replace

import matplotlib
import numpy as np
import pandas as pd
import pvlib
import pytest

from atmocorr import __version__
from atmocorr._errors import Diagnostic
from atmocorr._option_names import Labels, option_style
from atmocorr._report.comparison_page import comparison_page
from atmocorr._report.portfolio_page import portfolio_page
from atmocorr._report.site_page import site_page
from atmocorr._site.uncertainty.intervals import Interval, Intervals

KINDS = ["years", "filled", "short", "law", "versus", "network", "comparison"]


@pytest.mark.parametrize("kind", KINDS)
def test_page_is_self_contained_and_starts_with_its_answer(pages, read, kind):
    page = read(pages[kind])
    assert page.answer and page.text.startswith(page.answer)
    # The answer is one sentence. A short record adds one to say that it has no annual gain. A
    # renamed library device adds one to say that its response is generic.
    added = {"short": 2, "filled": 1, "versus": 1}.get(kind, 0)
    assert page.answer.endswith(".") and page.answer.count(". ") == added
    assert "short-circuit current" in page.text
    assert f"atmocorr {__version__}" in page.text
    assert not re.search(r"\b(nan|None(?!\.)|inf)\b", page.text)
    assert not {tag for tag, _ in page.tags} & {"script", "link", "iframe", "object"}
    assert "url(" not in pages[kind]
    anchors = {f"#{own['id']}" for _, own in page.tags if "id" in own}
    for _, own in page.tags:
        assert "src" not in own or (own["src"].startswith("data:") and own["alt"])
        assert "href" not in own or own["href"] in anchors


@pytest.mark.slow
def test_report_shows_the_numbers_that_the_command_prints(cli, read, tmp_path):
    path = tmp_path / "report.html"
    (result,) = cli(
        "predict", "sample", "--device", "gainp-gainas-ge", "--json", "--report", path
    ).json["results"]
    page, year = read(path.read_text(encoding="utf-8")), result["annual"]
    low, high = year["interval"]["low_percent"], year["interval"]["high_percent"]

    power = year["power_gain_percent"]
    margin = year["interval"]["power_high_percent"] - power
    assert f"a loss of {-power:.2f} ± {margin:.2f} % in power" in page.answer
    assert "clear-sky year at Simulated_Site" in page.answer
    assert page.tables["summary"][1][4] == f"{low:+.2f} to {high:+.2f}"
    assert [float(row[1]) for row in page.tables["monthly"][1:13]] == pytest.approx(
        [month["gain_percent"] for month in result["monthly"]], abs=0.005
    )
    assert list(map(float, page.tables["limiting"][1][1:])) == pytest.approx(
        list(result["limiting_energy_percent"].values()), abs=0.05
    )
    simulated = result["warnings"][result["warning_codes"].index("simulated-data")]
    assert page.text.index(simulated) < page.text.index("Monthly gains")


@pytest.mark.slow
@pytest.mark.parametrize("sites", [1, 2])
def test_report_from_the_command_line_names_options_by_label(cli, read, tmp_path, sites):
    times = pd.date_range("2021-06-04 00:30", periods=72, freq="h", tz="UTC", name="time")
    files = [tmp_path / f"site{number}.csv" for number in range(sites)]
    for latitude, file in enumerate(files, start=37):
        sky = pvlib.location.Location(latitude, -4.0).get_clearsky(times, "simplified_solis")
        place = {"latitude": latitude, "longitude": -4.0, "elevation": 0}
        sky.assign(precipitable_water=1.5, **place).to_csv(file)
    options = ["--device", "gainp-gainas-ge", "--aod", 0.6, "--water", 2]
    run = cli("predict", *files, *options, "--report", tmp_path / "report.html")
    assert run.status == 0, run.err
    assert {"option-unused", "suspect-atmosphere", "unmeasured-aerosol"} <= set(run.codes)
    assert all(flag in run.err for flag in ("--water", "--aod", "--latitude"))

    html = (tmp_path / "report.html").read_text(encoding="utf-8")
    # The provenance block shows the user's own file names.
    text = read(re.sub(r'(?s)<table id="files".*?</table>', "", html)).text
    warnings = text.rpartition("Warnings")[2]
    assert all(label in warnings for label in ('"Precipitable water', '"AOD"', '"Latitude: 37'))
    assert re.findall(r"--[a-z][\w-]*|`", text) == []


@pytest.mark.slow
def test_a_gain_is_called_a_gain_and_an_incomplete_interval_is_marked(results, read):
    interval = Interval({"sampling": 0.003, "photometer": 0.004, "model": None}, ("much",))
    gain = replace(results["law"][0].gain, annual=1.0123, intervals=Intervals(interval))
    page = read(site_page([replace(results["law"][0], gains={"current": gain})]))
    assert "a gain of 1.23 ± 0.50 %* in short-circuit current for cdte" in page.answer
    assert page.tables["summary"][1][1:] == ["1.0123", "+1.23", "+0.73 to +1.73*"]
    assert "This interval is too narrow" in page.text


def test_several_models_and_years(pages, results, read):
    page = read(pages["years"])
    cdte = [result.gain.sf for result in results["years"] if result.device.name == "cdte"]
    assert len(cdte) == 3
    assert f"differ by up to {100 * np.ptp(cdte):.2f} percentage points" in page.text
    assert page.tables["models"][0][1:] == [result.model for result in results["years"][3:]]
    assert len(page.tables["summary"]) == 1 + len(results["years"])
    assert "standard deviation of the yearly gains" in page.text
    with option_style(Labels()):
        warnings = [str(item) for each in results["years"] for item in each.diagnostics]
    assert warnings and all(warning in page.text for warning in warnings)
    assert page.text.count("maintaining Plain_Site.") == 1


def test_filled_months_are_marked(pages, read):
    page = read(pages["filled"])
    assert [row[0] for row in page.tables["monthly"][10:13]] == [
        "Oct",
        "Nov, filled",
        "Dec, filled",
    ]
    assert "filled month" in page.pictures[0]


def test_short_record_has_no_annual_result(pages, read):
    page = read(pages["short"])
    assert page.answer.startswith("Over 3 days") and "too few months" in page.answer
    assert [row[0] for row in page.tables["monthly"][1:]] == ["Jun", "Period"]
    assert "±" not in page.text and "Annual" not in page.text
    assert "All skies" in page.text and "cloudless" not in page.text
    assert "clouds" in [row[0] for row in page.tables["causes"]]
    assert "independent, so none limits" in page.text


def test_law_has_no_hours_and_no_causes(pages, results, read):
    page = read(pages["law"])
    assert "By hour" not in page.text and "causes" not in page.tables
    assert "%*" in page.answer and "This interval is too narrow" in page.text
    assert f"{results['law'][0].details.ape.annual:.4f} eV" in page.text


@pytest.mark.slow
def test_page_without_steps_keeps_the_limiting_shares(pages, results, read):
    page = read(site_page([replace(results["filled"][0], steps=None)]))
    assert "By hour" not in page.text
    assert page.tables["limiting"] == read(pages["filled"]).tables["limiting"]


def with_annual(result, annual, **changes):
    return replace(result, gains={"current": replace(result.gain, annual=annual)}, **changes)


@pytest.mark.slow
def test_many_devices_are_summarized_by_their_extremes(results, read):
    law = results["law"][0]
    many = [
        with_annual(law, 0.98 + 0.005 * i, device=replace(law.device, name=f"d{i}"))
        for i in range(9)
    ]
    answer = read(site_page(many)).answer
    assert re.search(
        r"between a loss of 2.00 .* \(d0\) and a gain of 2.00 .* \(d8\).* 9 devices", answer
    )


@pytest.mark.slow
def test_names_stay_text(pages, results, compared, read, odd_name):
    named = replace(compared, models=(replace(compared.models[0], name=odd_name),))
    for html in (pages["filled"], portfolio_page(results["filled"], []), comparison_page(named)):
        page = read(html)
        assert odd_name in page.answer
        assert "<b>R&" not in html
        assert any(odd_name in words for words in page.pictures)
    pictures = read(pages["filled"]).pictures
    assert any(word.startswith("$x$, ") for words in pictures for word in words)


@pytest.mark.slow
def test_control_characters_and_undecodable_bytes_do_not_break_the_file(results, read):
    law = results["law"][0]
    html = site_page([replace(law, device=replace(law.device, name="a\x01b\udcff"))])
    assert "a b" in read(html.encode().decode()).pictures[0]


@pytest.mark.slow
def test_page_ignores_and_keeps_the_users_settings(pages, results):
    with matplotlib.rc_context({"text.usetex": True, "axes.facecolor": "black", "font.size": 30}):
        before = dict.copy(matplotlib.rcParams)
        assert site_page(results["law"]) == pages["law"]
        assert dict.copy(matplotlib.rcParams) == before


def test_network_has_a_row_per_site_and_leaves_periods_out_of_its_range(pages, read, odd_name):
    page = read(pages["network"])
    assert "1,499 sites" in page.answer
    assert "-7.49 % for cdte (range -14.98 to +0.00 %)" in page.answer
    rows = {row[0]: row for row in page.tables["sites"][1:]}
    assert len(rows) == 1500
    assert rows["Site_0100"][1:3] == ["30.00", "160.00"]
    assert rows["Site_0100"][5].startswith("-1.00 ± ")
    assert rows[odd_name][5] == "(-50.00)"
    assert "1 file gave no result" in page.text and f"{odd_name}.csv: has no data" in page.text
    assert page.text.count("We thank") == 1 and "maintaining these sites" in page.text
    assert len(pages["network"]) < 1_500_000


@pytest.mark.slow
def test_network_loses_no_result_to_a_shared_name(results, read):
    (law,) = results["law"]
    namesake, other_file = replace(law.device), replace(law.facts, sources=("other.csv",))
    four = [
        with_annual(law, 1.01),
        with_annual(law, 1.02, device=namesake),
        with_annual(law, 1.03, facts=other_file),
        with_annual(law, 1.04, device=namesake, facts=other_file),
    ]
    rows = read(portfolio_page(four, [])).tables["sites"][1:]
    assert [cell[:5] for row in rows for cell in row[5:]] == ["+1.00", "+2.00", "+3.00", "+4.00"]


def test_network_gives_each_warning_once_with_its_sites(network, read):
    own = [("all", "two"), ("all", "two"), ("all", "one")]
    sources = {"all": "", "two": "", "one": "Site_0002"}
    own = [[Diagnostic("atmosphere-assumed", sources[text], text) for text in each] for each in own]
    text = read(
        portfolio_page([replace(r, diagnostics=w) for r, w in zip(network, own, strict=False)], [])
    ).text
    assert "Warnings all Site_0000, Site_0001: two Site_0002: one Ack" in text


@pytest.mark.slow
def test_network_without_a_year_says_so(results, read):
    assert read(portfolio_page(results["short"], ["x"])).answer.startswith("No site has")


def test_comparison_names_the_best_model_and_the_range_of_its_errors(pages, compared, read):
    page, best = read(pages["comparison"]), compared.models[0]
    error = best.predicted.sf - compared.cases.reference.sf
    assert "Of 3 models for gainp-gainas-ge, theristis comes closest" in page.answer
    low, high = map(float, re.search(r"between (\S+) and (\S+)\.$", page.answer).groups())
    assert np.mean((error > low) & (error < high)) == pytest.approx(0.95, abs=0.01)
    assert float(page.tables["ranking"][1][2]) == pytest.approx(
        np.hypot.reduce(error) / 20, abs=1e-5
    )
    assert compared.skipped["pvlib-jrc"] in page.text
    assert len(page.pictures) == 1 + 3 + 3


def test_comparison_of_laws_alone(compared, read):
    law = {"name": "ape", "rmse": 0.004, "mbe": 0.001, "max_error": 0.01, "ape": 1.9, "smm": 1.01}
    page = read(comparison_page(replace(compared, models=(), laws=(law,))))
    assert "monthly spectral factors with an RMSE of 0.004" in page.answer
    assert page.tables["laws"][1] == ["ape", "0.00400", "+0.00100", "0.0100", "1.9000", "1.0100"]
