"""CSV, JSON, Markdown and LaTeX."""

import csv
import io
import json
import os
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from markdown_it import MarkdownIt

import atmocorr
from tests.expect import messages, recorded_warnings

pytestmark = pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")

THERISTIS = ["theristis-2016", "theristis-2016-sapm", "theristis-2016-first-solar"]

# Table II of Theristis 2016: a1 to a8 of the top subcell.
TOP = [-0.0003, 0.0054, -0.0311, 0.0125, -0.7652, -0.1791, 0.0234, 0.0288]
AWKWARD = '=HYPERLINK("x") | <b>a_b</b> *c* [d](e) \\input{f} 5% & $g^~#\nsecond line'


def rendered(markdown):
    return MarkdownIt("commonmark").enable("table").render(markdown)


def test_csv_names_every_term(cli):
    run = cli("export", "theristis-2016", "--format", "csv")
    table = pd.read_csv(io.StringIO(run.out), index_col="term")
    terms = ["AM^4", "AM^3", "AM^2", "AM", "ln(AM)*dAOD", "dAOD", "ln(AM)*dPW", "dPW"]
    assert table.loc[terms, "top"].tolist() == TOP
    assert table.loc["AM*dPW", "middle"] == 0.0014 and np.isnan(table.loc["AM*dPW", "top"])
    notes = " ".join(table["note"].dropna())
    assert "relative air mass" in notes and "1 : 0.98 : 1.3" in notes


def test_markdown_and_latex_are_table_ii(cli):
    html = rendered(cli("export", "theristis-2016", "--format", "markdown").out)
    cells = np.reshape(re.findall(r"<td[^>]*>(.*)</td>", html), (10, 4))
    assert cells[1:9, 1].astype(float).tolist() == TOP
    assert cells[9].tolist() == ["a9", "", "0.0107", ""]
    assert "a0 + a1*AM^4 + a2*AM^3" in html
    latex = cli("export", "theristis-2016", "--format", "latex").out
    assert r"$a_{5}$ & $-0.7652$ & $-0.0393$ & $0.8786$ \\" in latex
    assert r"a_{0} + a_{1}\,\mathrm{AM}^{4}" in latex


def test_the_printed_equation_and_digits_give_the_models_answer(cli):
    text = cli("export", "sapm", "--device", "gainp-gainas-ge", "--format", "markdown").out
    numbers = {name: float(value) for name, value in re.findall(r"\| (a\d) \| (\S+) \|", text)}
    skies = pd.DataFrame({"airmass_relative": [1.5, 5, 15]})
    printed = re.search("`SF = (.*)`", text)[1].replace("^", "**")
    found = pd.eval(printed, local_dict={**numbers, "AM": skies["airmass_relative"]})
    expected = atmocorr.spectral_factor(skies, "gainp-gainas-ge", model="sapm", sun="tsis-1")["sf"]
    np.testing.assert_allclose(found, expected, atol=1e-6)
    assert "sun: tsis-1" in text


@pytest.fixture
def awkward(cli, tmp_path):
    """Export a coefficient set whose names look like markup or a formula."""
    document = cli("export", "theristis-2016", "--format", "json").json
    document["device"]["name"] = document["subcells"][0]["name"] = AWKWARD
    document["notes"], document["source"] = [AWKWARD], {"data": AWKWARD}
    (tmp_path / "set.json").write_text(json.dumps(document))
    return lambda format: cli("export", tmp_path / "set.json", "--format", format).out


@pytest.mark.slow
def test_names_stay_text_in_csv(awkward):
    cells = [cell for row in csv.reader(io.StringIO(awkward("csv"))) for cell in row]
    assert any("HYPERLINK" in cell for cell in cells)
    assert not any(re.match(r"\s*([=+@]|-\D)", cell) for cell in cells)


def test_names_stay_text_in_markdown(awkward):
    html = rendered(awkward("markdown"))
    assert html.count("<th ") + html.count("<th>") == 4
    assert "&lt;b&gt;a_b&lt;/b&gt; *c* [d](e) \\input{f}" in html
    assert not re.search("<(b|em|a)[ >]", html)


def test_names_stay_text_in_latex(awkward):
    latex = awkward("latex")
    assert r"\input" not in latex and r"\textbackslash{}input\{f\} 5\% \& \$g" in latex
    bare = re.sub(r"\\[%&$#{}_]", "", latex)
    assert not re.search("[%#]", bare) and bare.count("{") == bare.count("}")
    assert {row.count("&") for row in bare.splitlines() if row.endswith("\\\\")} == {3}
    assert "_" not in re.sub(r"\$.*?\$", "", bare)


@pytest.mark.slow
def test_a_sites_tables_agree_with_predict(cli, sample, tmp_path):
    asked = ["export", sample, "--device", "perovskite-si", "--format"]
    expected = atmocorr.predict(sample, "perovskite-si").monthly["gain_percent"].to_numpy()
    table = pd.read_csv(io.StringIO(cli(*asked, "csv").out), index_col="term")
    np.testing.assert_allclose(table.loc["Jan":"Dec", "gain_percent"], expected, atol=1e-4)
    for format in ("markdown", "latex"):
        text = cli(*asked, format).out
        assert re.search(rf"Jun .*{re.escape(f'{expected[5]:+.2f}')}", text)
        assert "switch off" in text.lower() and "annual bias" in text

    path = tmp_path / "site.json"
    assert f"Wrote {path}" in cli(*asked, "json", "-o", path).out
    again = cli("predict", sample, *asked[2:4], "--model", path, "--json").json
    stated = json.loads(path.read_text())["annual"]["form_sf"]
    assert again["results"][0]["annual"]["sf"] == pytest.approx(stated, abs=1e-9)


def cells(markdown):
    """Return the body of each table, as rows of text."""
    return [
        [re.findall(r"<td[^>]*>(.*)</td>", row) for row in body.split("<tr>")[1:]]
        for body in re.findall("<tbody>(.*?)</tbody>", rendered(markdown), re.DOTALL)
    ]


def test_the_three_published_sets_give_tables_ii_and_iii(cli):
    table_ii, table_iii = cells(cli("export", *THERISTIS, "--format", "markdown").out)
    *_, middle, _, sapm, first_solar = (" ".join(each).strip() for each in np.transpose(table_ii))
    assert middle == "0.9392 0.0001 -0.0020 0.0044 0.0607 -0.0393 0.2020 -0.1059 0.0014 0.0107"
    assert sapm == "0.8245 -0.0019 0.0303 -0.1667 0.3210"
    assert first_solar == "0.5998 -0.1793 -0.1000 0.3768 0.2970 0.0163"
    assert table_iii == [
        ["Theristis", "0.8", "0.04"],
        ["SAPM", "2.3", "0.07"],
        ["First Solar 2015", "2.3", "0.06"],
    ]
    table = pd.read_csv(io.StringIO(cli("export", *THERISTIS, "--format", "csv").out), index_col=0)
    assert table.loc["AM", "Theristis top":"First Solar 2015"].tolist() == [
        *(0.0125, 0.0607, 0.0329, 0.3210, -0.1793)
    ]


@pytest.fixture(scope="module")
def compared():
    """Errors of the published SAPM set, which is 0.02 too high in half the rows."""
    rows = pd.DataFrame({"airmass_relative": np.repeat(np.linspace(1, 5, 20), 2)})
    sf = atmocorr.spectral_factor(rows, "gainp-gainas-ge", model=THERISTIS[1])["sf"]
    rows = rows.assign(sf=sf - np.tile([0, 0.02], 20))
    return rows, atmocorr.compare(rows, "gainp-gainas-ge", models=["sapm", THERISTIS[1]])


def test_a_comparison_gives_table_iii(cli, compared, tmp_path):
    rows, table = compared
    rows.to_csv(tmp_path / "sf.csv", index=False)
    asked = ["compare", tmp_path / "sf.csv", "--device", "gainp-gainas-ge", "--model", THERISTIS[1]]
    run = cli(*asked, "--format", "markdown", "--digits", 3)
    assert cells(run.out) == [[[THERISTIS[1], "1.41", "1.00"]]]
    assert "cross-validation over random rows: sapm." in str(atmocorr.export(table, format="latex"))
    written = pd.read_csv(io.StringIO(atmocorr.export(table, format="csv").text), index_col="name")
    assert written.loc[THERISTIS[1], "rmse"] == pytest.approx(0.02 / 2**0.5)
    assert atmocorr.export(table[1:], format="json").to_dict()["models"][0]["mbe"] == pytest.approx(
        0.01
    )


def test_a_power_law_beside_other_sets_is_written_for_ln_sf():
    texts = {
        f: str(atmocorr.export(["sapm", "pvspec"], "cdte", format=f))
        for f in ("csv", "markdown", "latex")
    }
    assert "SF is the sum of coefficient x term. For PVSPEC, the sum is ln SF." in texts["csv"]
    assert "For SAPM: `SF = " in texts["markdown"] and "For PVSPEC: `ln SF = " in texts["markdown"]
    assert r"For PVSPEC: $\ln\mathrm{SF} = " in texts["latex"] and "$k_c$ = " in texts["latex"]


def test_the_published_laws_give_table_2(cli):
    (table,) = cells(cli("export", "sevillano-2023", "--format", "markdown").out)
    assert list(map(" ".join, table)) == [
        "a-si (1.84) 1.5707 -1.9452 0.0166 0.0083 0.9808",
        "perovskite (1.59) 1.0497 -0.9692 0.0123 0.0062 0.9765",
        "cdte (1.47) 0.4102 0.2311 0.0120 0.0060 0.8771",
        "cigs-2 (1.16) -0.1580 1.2977 0.0054 0.0027 -0.8406",
        "sc-si (1.11) -0.4755 1.8933 0.0050 0.0025 -0.9812",
        "cigs-1 (1.08) -0.3710 1.6973 0.0048 0.0024 -0.9722",
    ]
    assert len(cli("export", "sevillano-2023", "--format", "json").json["models"]) == 6
    assert (
        "$0.4102$ & $0.2311$" in cli("export", "ape", "--device", "cdte", "--format", "latex").out
    )


@pytest.fixture(scope="module")
def law():
    ape = np.linspace(1.83, 1.93, 12)
    months = {"ape": ape, "smm": 1 + 0.01 * np.cos(np.arange(12)), "useful_fraction_ratio": ape / 2}
    return atmocorr.fit(pd.DataFrame(months), "cdte", form="ape")


def test_a_fitted_law_exports_in_every_table_format_with_its_warning(cli, law, tmp_path):
    law.save(tmp_path / "law.json")
    formats = ("csv", "json", "latex", "markdown")
    runs = {each: cli("export", tmp_path / "law.json", "--format", each) for each in formats}
    assert all("weak-fit" in run.codes and "law is unreliable" in run.err for run in runs.values())
    assert "law is unreliable" in runs["latex"].out and len(runs["json"].json["months"]) == 12
    slope, intercept = np.polyfit(law.months["ape"], law.months["smm"], 1)
    row = pd.read_csv(io.StringIO(runs["csv"].out)).iloc[0]
    assert (row["slope"], row["intercept"]) == pytest.approx((slope, intercept))
    smm, useful = cells(runs["markdown"].out)
    assert (float(smm[0][1]), float(useful[0][1])) == pytest.approx((slope, 0.5))


@pytest.mark.parametrize("digits", [None, 2, 3, 6])
def test_the_table_states_its_rounding_error(digits):
    exact = atmocorr.export("sapm", "cdte", format="json").to_dict()
    with recorded_warnings() as issued:
        exported = atmocorr.export("sapm", "cdte", format="latex", digits=digits)
    written = re.findall(r"\$a_\{\d\}\$ & \$(.*)\$", exported.text)
    assert len({"times" in each for each in written}) == 1
    printed = [float(re.sub(r"\{\\times\}10\^\{(.*)\}", r"e\1", each)) for each in written]
    lost = np.roll(np.subtract(printed, list(exact["subcells"][0]["coefficients"].values())), -1)
    cost = np.abs(np.polyval(lost, np.linspace(*exact["range"]["airmass_absolute"], 500))).max()
    stated = float(re.search(r"changes SF by up to ([\d.]+)", exported.text)[1])
    assert stated == pytest.approx(cost, rel=0.06)
    assert bool(messages(issued, "weak-fit", "rounding")) == (cost > 0.001)
    assert digits or cost < 1e-4


@pytest.mark.parametrize(
    ("model", "engine"),
    [("smarts-theristis", "SMARTS (2.9.5)"), ("theristis", "atmocorr's builtin engine")],
)
def test_the_caption_names_the_engine(model, engine):
    latex = atmocorr.export(model, "gainp-gainas-ge", format="latex").text
    assert f"simulated with {engine}" in re.search(r"\\caption.*", latex)[0]
    assert "dAOD" not in latex and "aod500" not in latex


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        ("theristis-2016 sevillano-2023 --format csv", "export-not-possible", "one table"),
        (
            "theristis-2016-sapm smarts-sapm --format sam",
            "export-not-possible",
            "single coefficient set",
        ),
        ("theristis-2016 theristis-2061 --format csv", "unknown-name", "theristis-2061"),
        ("ape --format csv", "missing-option", "--device"),
        ("sevillano-2023 --format csv --plane direct", "model-not-applicable", "global spectra"),
        (
            "sevillano-2023-cdte --format csv --device a-si",
            "model-not-applicable",
            "represent a-si",
        ),
        ("sevillano-2023 --format csv --form sapm", "option-not-applicable", "--form"),
        ("theristis-2016 --format latex --digits 0", "invalid-option", "from 1 to 17"),
        ("theristis-2016 --format json --digits 4", "option-not-applicable", "--digits"),
    ],
)
def test_bad_tables(cli, arguments, code, message):
    run = cli("export", *arguments.split())
    assert (run.status, run.out, run.codes[-1]) == (2, "", code)
    assert message in run.err


@pytest.fixture(scope="module")
def fragments(compared, law, sample, tmp_path_factory):
    """LaTeX of every kind, with the widest forms, the most digits and the worst names."""
    path = tmp_path_factory.mktemp("sets") / "a_set_with_a_long_name.json"
    document = atmocorr.export("smarts-theristis", format="json").to_dict()
    letters = "".join(map(chr, range(0xA1, 0x180))) + " 北京 \N{GREEK SMALL LETTER ALPHA}-Si"
    document["device"]["name"], document["notes"] = f"{'W' * 60} {AWKWARD}", [letters]
    for subcell, name in zip(document["subcells"], ["M" * 40, AWKWARD, "[x]"], strict=True):
        subcell["name"] = name
    path.write_text(json.dumps(document))
    names = ["[x]", "*", AWKWARD, "W" * 30, *map(str, range(60))]
    many = compared[1].iloc[[0] * len(names)].set_axis(names)
    asked = [
        (THERISTIS, None, None),
        (["theristis", "caballero", "sapm", "first-solar", "extended"], "gainp-gainas-ge", 17),
        *(("theristis", "gainp-gainas-ge", digits) for digits in (None, 2, 3, 4, 5, 6, 7)),
        ("extended", "perovskite-si", None),
        (["all-sky", "pvspec"], "cdte", None),
        ("sevillano-2023", None, None),
        (law, None, 17),
        (many, None, None),
        (path, None, None),
        (sample, "cdte", None),
    ]
    return [atmocorr.export(*what, format="latex", digits=digits).text for *what, digits in asked]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not on PATH")
@pytest.mark.parametrize("size", ["10pt", "12pt"])
def test_latex_fits_a_two_column_page(fragments, tmp_path, size):
    # The last box is too wide on purpose: the log must report it, and no other.
    body = "\\clearpage\n".join([*fragments, r"\noindent\hbox to 1pt{\kern 43pt}"])
    page = rf"\documentclass[twocolumn,{size}]{{article}}\begin{{document}}{body}\end{{document}}"
    (tmp_path / "page.tex").write_text(page, encoding="utf-8")
    run = subprocess.run(
        ["pdflatex", "-draftmode", "-no-shell-escape", "-interaction=nonstopmode", "page.tex"],
        cwd=tmp_path,
        env={**os.environ, "TEXMFVAR": str(tmp_path)},
        capture_output=True,
        timeout=300,
        check=False,
    )
    log = (tmp_path / "page.log").read_text(errors="replace")
    faults = re.findall(r"(?m)^(?:!|Overfull|Missing char|LaTeX Warning: Float too).*", log)
    assert [fault[:30] for fault in faults] == [r"Overfull \hbox (42.0pt too wid"], faults
    assert run.returncode == 0


def test_a_valid_range_has_four_significant_digits():
    table = pd.DataFrame({"airmass_relative": np.linspace(1.0123456, 5.4321987, 100)})
    table["sf"] = 1.01 - 0.01 * table["airmass_relative"]
    model = atmocorr.fit(table, "cdte", form="sapm", plane="horizontal")
    assert "AM 1.012 to 5.432 " in atmocorr.export(model, format="latex").text
