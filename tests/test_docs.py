"""The manual's examples run, its links lead somewhere, and the README shows real output."""

import re
import runpy
import shlex
import shutil
import tarfile
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest
from matplotlib import pyplot
from PIL import Image

import atmocorr

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]

pytestmark = pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")


def blocks(page):
    return re.findall(r"^```(\S*)\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


def commands(page):
    """Return each example's arguments. Downloads, SMARTS and the server have their own tests."""
    text = "".join(code for kind, code in blocks(page) if kind in ("", "sh", "console"))
    lines = re.findall(r"^(?:uv run )?atmocorr (.*)", text.replace("\\\n", ""), re.MULTILINE)
    split = [shlex.split(line, comments=True) for line in lines]
    return [words for words in split if not {"download", "serve", "smarts"} & set(words)]


def programs(page):
    return [code for kind, code in blocks(page) if kind == "python" and code.startswith("import")]


def simulated_plant(place, times):
    """Return the log of a 1,000 kW CdTe plant whose only loss or gain is from the spectrum."""
    sun, sky = place.get_solarposition(times), place.get_clearsky(times)
    angles = 30, 180, sun["apparent_zenith"], sun["azimuth"]
    poa = pvlib.irradiance.get_total_irradiance(*angles, **sky)["poa_global"]
    noise = np.random.default_rng(0).uniform(-1, 1, (3, len(times)))
    air = {
        "temp_air": 27 + noise[0],
        "relative_humidity": 70 + noise[1],
        "wind_speed": 2 + noise[2],
    }
    position = {
        "latitude": place.latitude,
        "longitude": place.longitude,
        "elevation": place.altitude,
    }
    series = atmocorr.predict(sky.assign(**air), "cdte", plane="fixed:30,180", **position).series
    power = poa * series["sf"].reindex(times, fill_value=0.0)
    return pd.DataFrame({"poa_global": poa, **air, "power": power})


@pytest.fixture(scope="module")
def users_files(sample, tmp_path_factory):
    """Simulated stand-ins for the files that the examples name."""
    folder = tmp_path_factory.mktemp("examples")
    for name in ("Granada.lev20", "site.lev20"):
        shutil.copy(sample, folder / name)
    with tarfile.open(folder / "all_sites.tar.gz", "w:gz") as archive:
        archive.add(sample, "site.lev20")
    atmocorr.fit(sample, "cdte", form="sapm").save(folder / "my-fit.json")

    place = pvlib.location.Location(37.0, -4.0, altitude=600.0)
    times = pd.date_range("2023-06-01", "2023-06-05", freq="5min", tz="UTC", name="time")
    position = {"latitude": 37.0, "longitude": -4.0, "elevation": 600.0}
    sky = place.get_clearsky(times)
    air = {"temp_air": 17 + sky["ghi"] / 100, "relative_humidity": 60 - sky["ghi"] / 40}
    sky.assign(**position, **air).to_csv(folder / "weather.csv")
    simulated_plant(place, times).to_csv(folder / "plant.csv")
    cases = place.get_solarposition(times)[["apparent_zenith"]].query("apparent_zenith < 60")
    cases = cases.assign(aod500=0.1, precipitable_water=1.5)
    cases.to_csv(folder / "cases.csv")
    spectra = atmocorr.simulate(cases.iloc[:200])["ghi"].to_pandas().set_axis(cases.index[:200])
    spectra.loc[:, 350:1050].to_csv(folder / "spectra.csv")

    tandem = {"top": [0, 0.85, 0.85, 0, 0, 0], "bottom": [0, 0, 0, 0.9, 0.9, 0]}
    wavelength = pd.Index([350, 400, 730, 770, 1080, 1180], name="wavelength")
    pd.DataFrame(tandem, wavelength).to_csv(folder / "eqe.csv")

    golden = pd.DataFrame(index=pd.Index(["2023-06-01T19:00Z", "2023-06-02T19:00Z"], name="time"))
    golden.assign(aod500=0.1).to_csv(folder / "aod.csv")
    golden.assign(precipitable_water=1.2).to_csv(folder / "pwv.csv")
    (folder / "log.csv").write_text("time,AOD,W\n2023-06-01 12:00,0.1,14\n2023-06-02 12:00,0.2,9\n")
    return folder


@pytest.mark.parametrize(
    "page", [page for page in PAGES if commands(page) or programs(page)], ids=lambda page: page.name
)
@pytest.mark.slow
def test_the_examples_run(page, users_files, tmp_path, monkeypatch, cli):
    monkeypatch.chdir(shutil.copytree(users_files, tmp_path / "work"))
    for arguments in commands(page):
        run = cli(*arguments)
        assert run.status == 0, (arguments, run.err)
    for program in programs(page):
        if "import captest" in program:
            pytest.importorskip("captest")
        exec(program, {})
    pyplot.close("all")


@pytest.mark.slow
def test_the_capacity_test_example_recovers_the_plants_rating(users_files, monkeypatch):
    pytest.importorskip("captest")
    monkeypatch.chdir(users_files)
    (program,), names = programs(ROOT / "docs/jobs/plant-measurements.md"), {}
    exec(program, names)
    assert names["valid"]["power"].sum() > 1.02 * names["valid"]["poa_global"].sum()
    assert names["performance_ratio"] == pytest.approx(1.0, abs=0.004)
    assert names["capacity"] == pytest.approx(800.0, rel=0.004)


@pytest.mark.slow
def test_the_examples_pass_mypy(tmp_path, monkeypatch):
    mypy = pytest.importorskip("mypy.api")
    for number, program in enumerate(each for page in PAGES for each in programs(page)):
        (tmp_path / f"example_{number}.py").write_text(program, "utf-8")
    monkeypatch.chdir(ROOT)
    out, errors, status = mypy.run([str(tmp_path)])
    assert status == 0, out + errors


def test_the_example_of_a_device_file_loads(users_files, tmp_path):
    (text,) = [code for kind, code in blocks(ROOT / "docs/jobs/own-device.md") if kind == "toml"]
    shutil.copy(users_files / "eqe.csv", tmp_path)
    (tmp_path / "cell.toml").write_text(text)
    assert "fill factor 0.790" in " ".join(atmocorr.load_device(tmp_path / "cell.toml").notes)


@pytest.mark.parametrize(
    ("page", "command"),
    [("README.md", 0), pytest.param("docs/getting-started.md", 1, marks=pytest.mark.slow)],
)
def test_the_page_shows_what_its_command_prints(page, command, cli, tmp_path, monkeypatch):
    monkeypatch.setenv("COLUMNS", "120")
    monkeypatch.chdir(tmp_path)

    printed, number = cli(*commands(ROOT / page)[command]).out, r"[-+]?\d+\.\d\d"
    (shown,) = [code for kind, code in blocks(ROOT / page) if kind == "text"]
    printed = "".join(printed.splitlines(keepends=True)[: shown.count("\n")])
    assert "cdte" in shown and re.split(number, shown) == re.split(number, printed)
    expected = pytest.approx([float(n) for n in re.findall(number, printed)], abs=0.011)
    assert [float(n) for n in re.findall(number, shown)] == expected


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_api_reference_lists_the_public_names():
    page = (ROOT / "docs/reference/python.rst").read_text("utf-8")
    assert sorted(re.findall(r"^   (\w+)$", page, re.MULTILINE)) == sorted(atmocorr.__all__)


def test_the_validation_plots_show_the_current_tables():
    script = runpy.run_path(str(ROOT / "docs/images/draw.py"))
    for name, (read, _) in script["PLOTS"].items():
        with Image.open(ROOT / f"docs/images/{name}.png") as image:
            drawn = image.info["Description"]
        assert drawn == read().to_csv(lineterminator="\n"), "run python docs/images/draw.py"
