"""Manifests, and alternative weather files for one position. The weather is simulated."""

import re

import numpy as np
import pandas as pd
import pytest
from pvlib.location import Location

import atmocorr
from tests.expect import raises, warns

pytestmark = pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")


def write_weather(path, year=2021, **columns):
    hours = pd.date_range(f"{year}-01-01 00:30", periods=8760, freq="h", tz="UTC", name="time")
    hours = hours[hours.day == 15]
    sky = Location(37, -4, altitude=100).get_clearsky(hours, model="simplified_solis")
    position = {"latitude": 37, "longitude": -4, "elevation": 100}
    sky.round(1).assign(**position, precipitable_water=1.5, **columns).to_csv(path)
    return path


def manifest(folder, *lines):
    (folder / "sites.csv").write_text("\n".join(lines) + "\n")
    return folder / "sites.csv"


@pytest.mark.slow
def test_each_project_has_the_result_of_its_own_run(cli, tmp_path):
    weather = write_weather(tmp_path / "a.csv")
    path = manifest(
        tmp_path,
        "Name,File,Plane,Ground,AOD",
        '=North,a.csv,"fixed:30,180",snow,',
        "Missing,absent.csv,,,",
        "South,a.csv,,,0.4",
        "Wrong,a.csv,roof,,",
        "Unquoted,a.csv,fixed:30,180,sand,0.1",
    )
    options = ("--device", "cdte", "--versus", "topcon", "--plane", "horizontal", "--aod", 0.1)
    files = ("-o", tmp_path / "out.csv", "--report", tmp_path / "out.html", "--jobs", 1)
    run = cli("predict", "--sites", path, *options, *files)
    assert run.status == 2
    assert sorted(re.findall(r"error: \S*sites.csv, line (\d)", run.err)) == ["3", "5", "6"]
    rows = pd.read_csv(tmp_path / "out.csv").query("device == 'cdte'").set_index("site")
    assert list(rows.index) == ["'=North", "South"]
    for name, own in {
        "'=North": {"plane": "fixed:30,180", "ground": "snow", "aod": 0.1},
        "South": {"plane": "horizontal", "aod": 0.4},
    }.items():
        alone, row = atmocorr.predict(weather, "cdte", versus="topcon", **own), rows.loc[name]
        months = row["jan_gain_percent":"dec_gain_percent"].tolist()
        assert months == pytest.approx(alone.monthly["gain_percent"].tolist(), abs=1e-3)
        assert row["file"] == str(weather)
        (line,) = [line for line in run.out.splitlines() if line.startswith(name.lstrip("'"))]
        assert f"{row['annual_gain_percent']:+.2f} +/-{row['margin_percent']:.2f}" in line
        assert f"{alone.versus['annual']['gain_percent']:+.2f} +/-" in line
    warning_codes = [code for code in run.codes if code != "site-failed"]
    assert len(warning_codes) == len(set(warning_codes))
    page = (tmp_path / "out.html").read_text()
    assert "Gain relative to topcon" in page and str(tmp_path) not in page


@pytest.mark.slow
def test_the_report_gives_each_projects_difference_in_mwh(tmp_path):
    path = manifest(tmp_path, "name,file,annual_yield", "A,sample,500000", "B,sample,")
    options = {"device": "a-si", "versus": "mono-si", "report": tmp_path / "out.html"}
    annual = atmocorr.predict_sites(sites=path, **options)[0].versus["annual"]
    page = (tmp_path / "out.html").read_text("utf-8").replace("\u2212", "-")
    margin = 5000 * (annual["interval"]["high_percent"] - annual["gain_percent"])
    assert f"{5000 * annual['gain_percent']:+,.0f} \u00b1\xa0{margin:,.0f} MWh per year" in page
    assert f"{5000 * annual['p90_percent']:+,.0f} MWh per year" in page
    assert page.count("MWh per year") == 2
    # The model error of pvlib's models is unknown, so each figure has an asterisk.
    atmocorr.predict_sites(sites=path, **options | {"device": "cdte"}, model="pvlib-first-solar")
    assert (tmp_path / "out.html").read_text("utf-8").count("* MWh per year") == 2


@pytest.mark.parametrize(
    ("lines", "code", "facts"),
    [
        (["name,plane", "A,fixed"], "missing-column", "name and file"),
        (["name,file"], "empty-file", "no projects"),
        (["name,file,lattitude", "A,sample,3"], "unknown-name", "line 1.*latitude"),
        (["name,file,lat,latitude", "A,sample,3,4"], "ambiguous-column", "latitude"),
        (["name,file,device", "A,sample,cdte"], "option-not-applicable", "device"),
        (["name,file,latitude", "A,sample,north"], "no-usable-data", r"line 2 \(A\).*'north'"),
        (["name,file,gcr", "A,sample,#N/A"], "no-usable-data", "gcr must be a number"),
        (["name,file", "A,"], "no-usable-data", "line 2.*file is empty"),
        (["name,file,plane", "A,sample,x", "B,sample,x"], "unknown-name", "every row"),
    ],
)
def test_a_bad_manifest_gets_an_error_with_its_place(tmp_path, lines, code, facts):
    with raises(code, facts):
        atmocorr.predict_sites(device="cdte", sites=manifest(tmp_path, *lines))


def test_a_bad_row_does_not_stop_the_others(cli, tmp_path):
    write_weather(tmp_path / "a.csv")
    path = manifest(tmp_path, "name,file,plane", "Bad,a.csv,roof", "Good one,a.csv,single-axis")
    run = cli("predict", "--sites", path, "--device", "cdte")
    assert (run.status, run.codes.count("site-failed")) == (2, 1)
    assert "line 2 (Bad)" in run.err
    assert re.search(r"(?m)^Good one +single-axis .* \+/-\d", run.out)


def test_a_manifest_names_unused_columns_and_protects_its_files(tmp_path):
    weather = write_weather(tmp_path / "a.csv")
    path = manifest(tmp_path, "name;file;owner", "A;a.csv;me")
    with warns("column-unused", "owner"), raises("cannot-write", "also an input"):
        atmocorr.predict_sites(sites=path, output=weather)
    with raises("conflicting-options"):
        atmocorr.predict_sites("sample", sites=path)


@pytest.mark.slow
@pytest.mark.parametrize("second", [{}, {"aod500": 0.5}])
def test_two_files_for_one_position_give_two_rows_and_years_are_joined(cli, tmp_path, second):
    (folder := tmp_path / "weather").mkdir()
    files = [write_weather(folder / "a.csv", aod500=0.1), write_weather(folder / "b.csv", **second)]
    if not second:
        files.append(write_weather(folder / "c.csv", 2022))
    position = ("--latitude", 37, "--longitude", -4)
    results = cli("predict", folder, "--device", "cdte", *position, "--json").json["results"]
    assert [each["files"] for each in results] == [[str(files[0])], list(map(str, files[1:]))]
    alone = atmocorr.predict(files[1:], "cdte").annual["sf"]
    assert results[1]["annual"]["sf"] == pytest.approx(alone, abs=1e-5)


def test_the_maps_share_one_colour_scale(tmp_path):
    from matplotlib.figure import Figure

    from atmocorr._report.world_map import site_map

    found = atmocorr.predict_sites(write_weather(tmp_path / "a.csv"), ["mono-si", "a-si"])
    results = [prediction._result for prediction in found]
    largest = np.abs(found.summary()["annual_gain_percent"]).max()
    for result in results:
        site_map(ax := Figure().add_subplot(), [result], results)
        assert ax.collections[-1].get_clim() == pytest.approx((-largest, largest))
