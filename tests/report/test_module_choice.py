"""The report and the terminal output with which a buyer chooses between two modules."""

import re
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pvlib
import pytest

from atmocorr import load_device
from atmocorr._errors import Diagnostic
from atmocorr._models.validation import CHECKS
from atmocorr._report.portfolio_page import portfolio_page
from atmocorr._report.site_page import SECTIONS, site_page, site_sections
from atmocorr._report.wording import excluded_uncertainties

pytestmark = pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")
PAN = "Example_Bifacial_TOPCon_620W_2024.PAN"


@pytest.mark.slow
def test_the_warning_box_shows_the_most_important_warnings(versus):
    codes = ["column-unused", "values-dropped", "time-assumed", "aerosol-estimated", "suspect-time"]
    warnings = tuple(Diagnostic(code, "", code) for code in codes)
    result = replace(versus._result, diagnostics=warnings, versus=None)
    page = site_sections([result], ["summary"])["summary"]
    box = re.search(r'<div class="caution">.*?</div>', page, re.DOTALL)[0]
    shown = re.findall(r"<li>([a-z-]+)</li>", box)
    assert shown == ["suspect-time", "aerosol-estimated", "values-dropped"]


@pytest.mark.slow
def test_a_portfolio_starts_with_the_difference(versus, read):
    page = read(portfolio_page([versus._result, versus._result.versus.other], []))
    gain = versus.versus["annual"]["gain_percent"]
    assert f"relative to {PAN} is {gain:+.2f} % for cdte" in page.answer
    assert f"cdte and {PAN} are modelled by generic" in page.answer


@pytest.mark.slow
def test_the_difference_comes_first(pages, versus, read):
    page, year = read(pages["versus"]), versus.versus["annual"]
    gain, interval = year["gain_percent"], year["interval"]
    margin, sign = interval["high_percent"] - gain, "more" if gain > 0 else "less"
    assert f"cdte {abs(gain):.2f} ± {margin:.2f} % {sign} energy than {PAN}" in page.answer
    assert f"(95 % interval). cdte and {PAN} are modelled by generic" in page.answer
    assert next(iter(page.tables)) == "difference"
    shown = dict(page.tables["difference"][1:])
    ends = f"{interval['low_percent']:+.2f} to {interval['high_percent']:+.2f}"
    assert shown["95 % interval, %"] == ends
    assert shown["P90, %"] == f"{year['p90_percent']:+.2f}"
    for label, percent in (("P50", gain), ("P90", year["p90_percent"])):
        energy = float(shown[f"{label}, MWh per year"].replace(",", ""))
        assert energy == pytest.approx(4200 * percent, abs=0.5)
    low, high = shown["95 % interval, MWh per year"].replace(",", "").split(" to ")
    assert [float(low), float(high)] == pytest.approx(
        [4200 * interval["low_percent"], 4200 * interval["high_percent"]], abs=0.5
    )
    assert ("includes zero" in page.text) == (abs(gain) < margin)
    assert [row[0].split()[0] for row in page.tables["summary"][1:]] == ["cdte", PAN]
    assert any({"cdte", PAN, "ASTM G173", "site mean"} <= set(words) for words in page.pictures)
    assert re.findall(r"--[a-z][\w-]*|`", page.text) == []


def test_the_cross_check_is_pvlibs_first_solar_model(pages, versus, read):
    series = versus.series
    airmass = pvlib.atmosphere.get_absolute_airmass(series["airmass_relative"], series["pressure"])
    sf = pvlib.spectrum.spectral_factor_firstsolar(series["precipitable_water"], airmass, "cdte")
    rows = read(pages["versus"]).tables["cross-check"]
    assert float(rows[1][2]) == pytest.approx(
        100 * (np.average(sf, weights=series["weight"]) - 1), abs=0.006
    )
    cdte, silicon = (1 + float(row[2]) / 100 for row in rows[1:3])
    assert rows[-1][0] == f"cdte relative to {PAN}"
    assert float(rows[-1][2]) == pytest.approx(100 * (cdte / silicon - 1), abs=0.016)
    ours = versus.annual["sf"] / versus._result.versus.other.gains["current"].sf
    assert float(rows[-1][1]) == pytest.approx(100 * (ours - 1), abs=0.006)
    assert "There is no cross-check for gainp-gainas-ge" in read(pages["years"]).text


def test_the_cross_check_stays_in_current_on_the_power_basis(versus):
    both = [versus._result, versus._result.versus.other]
    in_power = [result.in_power for result in both]
    assert site_sections(in_power, ["cross_check"]) == site_sections(both, ["cross_check"])


def test_current_against_power_is_not_an_omission_of_a_figure_in_power(versus, results):
    def scopes(results):
        lines = excluded_uncertainties(results)
        return [line.partition("maximum power")[2] for line in lines if "maximum power" in line]

    assert scopes([versus._result]) == [f" (the difference from {PAN} is not affected)"]
    assert scopes([versus._result.in_power]) == []
    assert scopes([results["years"][0], results["years"][3]]) == [" (cdte)"]


def test_the_first_page_says_that_published_gains_were_lower(versus, results):
    def notes(results):
        text = " ".join(site_sections(results, ["difference", "summary"]).values())
        return re.findall(r"For ([\w ]+), published annual gains", text)

    cdte = results["years"][0]
    amorphous = replace(cdte, device=load_device("a-si"))
    assert notes([cdte]) == notes([versus._result]) == ["CdTe"]
    assert notes([cdte, amorphous]) == ["CdTe and amorphous silicon"]
    assert notes(results["filled"]) == notes(results["law"]) == []


def test_the_plotted_mean_spectrum_gives_the_reported_gain(predictions):
    prediction = predictions["years"][0]
    spectrum = prediction._result.spectra_source.mean_spectrum()
    response = prediction.device.spectral_response.iloc[:, 0]
    reference = pvlib.spectrum.get_reference_spectra()["global"]
    sf = pvlib.spectrum.calc_spectral_mismatch_field(response, spectrum, reference)
    assert sf == pytest.approx(prediction.annual["sf"], abs=0.002)


@pytest.mark.slow
def test_a_typical_year_is_named_in_place_of_its_dates(results, read):
    law = results["law"][0]
    typical = replace(law, facts=replace(law.facts, typical_year=True))
    for result, is_typical in ((law, False), (typical, True)):
        for html in site_sections([result], ["answer", "summary", "inputs"]).values():
            assert ("(TMY)" in html) == is_typical
    assert law.facts.start not in read(site_page([typical])).text


@pytest.mark.slow
def test_sections_render_without_the_frame(pages, results):
    sections = site_sections(results["law"], ["answer", *SECTIONS])
    assert all(html in pages["law"] and "<body" not in html for html in sections.values())
    assert "<img" in sections["monthly"] and not sections["difference"].strip()


@pytest.mark.parametrize("check", CHECKS, ids=lambda check: check.reference[:30])
def test_the_validation_summary_has_the_manuals_figures(check, pages, read):
    manual = (Path(__file__).parents[2] / "docs/validation.md").read_text("utf-8")
    section = manual.partition(f"## {check.section}\n")[2].partition("\n##")[0]
    number = r"(?<![\w.])[-+]?\d+(?:\.\d+)?"
    published = re.findall(number, section.replace("\N{MINUS SIGN}", "-"))
    assert set(re.findall(number, f"{check.reference} {check.result}")) <= set(published)
    assert check.result in read(pages["versus"]).text


@pytest.mark.slow
def test_the_terminal_starts_with_the_answer_and_repeats_no_label(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    devices = ["--device", "gainp-gainas-ge", "--versus", "cdte", "--acceptance", 1]
    asked = ["predict", "sample", *devices, "--annual-yield", 1000]
    lines, triple = cli(*asked).out.splitlines(), cli(*asked, "--json").json["results"][0]
    gain = triple["versus"]["annual"]["gain_percent"]
    assert lines[1].startswith("Difference from cdte")
    assert lines[2].startswith(f"- gainp-gainas-ge: {gain:+.2f} +/-")
    assert f"or {10 * gain:+.1f} +/-" in lines[2]
    assert lines[4].startswith(f"- gainp-gainas-ge: {triple['annual']['power_gain_percent']:+.2f}")
    rows = (re.match(r" {0,2}(\S.*?) {3,}\S", line) for line in lines)
    labels = Counter(row[1] for row in rows if row)
    assert "Jan" in labels and max(labels.values()) == 1
    assert not any("not relevant to a concentrator" in line for line in lines)
    (closing,) = [line for line in lines if "leaves out" in line]
    assert lines[-1] == closing and triple["annual"]["interval"]["left_out"]
