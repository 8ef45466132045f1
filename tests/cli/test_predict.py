import shutil
import subprocess
import sys
import tarfile

import pandas as pd
import pytest

import atmocorr
from tests.expect import raises

TRIPLE = ("--device", "gainp-gainas-ge")
# In percentage points. The engine sums 144 nodes in single precision, in an order that depends
# on the number of BLAS threads. The error of such a sum is about sqrt(144) roundings of 2**-24. A
# factor is a ratio of two sums, and two factors are compared.
ROUNDING = 100 * 4 * 144**0.5 * 2**-24


@pytest.mark.slow
def test_the_table_shows_what_the_json_holds(cli, sample):
    arguments = ("predict", sample, *TRIPLE, "--model", "builtin", "--model", "theristis-2016")
    table, results = cli(*arguments), cli(*arguments, "--json").json["results"]
    (year,) = [line.split() for line in table.out.splitlines() if line.startswith("Year")]
    assert [float(cell) for cell in year[2:]] == pytest.approx(
        [result["annual"]["gain_percent"] for result in results], abs=0.005
    )
    assert "Clear-sky" in table.out
    (interval,) = [line.split() for line in table.out.splitlines() if line.startswith("95 %")]
    assert [cell.endswith("*") for cell in interval[4:]] == [False, True]
    assert "model-assumption" in table.codes and "theristis-2016 was published for" in table.err
    assert [result["model"] for result in results] == ["builtin", "theristis-2016"]
    assert [month["month"] for month in results[0]["monthly"]] == list(range(1, 13))
    assert results[0]["rows"] == {"read": 272, "used": 272, "dropped": {}}
    assert results[1]["extrapolated_energy_percent"] > 1


@pytest.mark.slow
def test_a_short_record_says_why_it_has_no_year(cli, sample, tmp_path):
    short = tmp_path / "short.lev20"
    short.write_text("".join(sample.read_text().splitlines(keepends=True)[:30]))
    (result,) = cli("predict", short, *TRIPLE, "--json").json["results"]
    assert result["annual"] is None
    assert "no-annual-result" in result["warning_codes"]
    assert [month["month"] for month in result["monthly"]] == [1, 2]
    assert any("2 of the 12 calendar months" in warning for warning in result["warnings"])
    assert "too few months" in cli("predict", short, *TRIPLE).out


def test_the_series_file_reproduces_the_period(cli, sample, tmp_path):
    path = tmp_path / "series.csv"
    (result,) = cli("predict", sample, *TRIPLE, "--series", path, "--json").json["results"]
    series = pd.read_csv(path)
    mean = (series["sf"] * series["irradiance"]).sum() / series["irradiance"].sum()
    assert mean == pytest.approx(result["period"]["sf"])
    assert {"time", "sf_top", "limiting_subcell"} <= set(series)


@pytest.mark.slow
def test_an_incompatible_device_and_model_are_skipped(cli, sample):
    models = ("--model", "builtin", "--model", "theristis-2016")
    run = cli("predict", sample, "--device", "cdte", *TRIPLE, *models, "--json")
    assert len(run.json["results"]) == 3
    assert run.codes.count("model-skipped") == 1


def test_an_ape_law_gives_the_sites_ape_and_smm(cli, sample):
    (result,) = cli("predict", sample, "--device=cdte", "--model=ape", "--json").json["results"]
    ape = result["annual"]["ape"]
    (smm,) = atmocorr.load_model(result["model"]).predict(ape)["smm"]
    assert 1.83 < ape < 1.91
    assert result["annual"]["sf"] == pytest.approx(smm)


@pytest.mark.parametrize(
    ("arguments", "code", "facts"),
    [
        (["absent.lev20"], "file-not-found", "absent.lev20"),
        (["sample", "--device", "mono"], "unknown-name", "mono-si"),
        (["sample", "--model", "theristis2016"], "unknown-name", "theristis-2016"),
        (
            ["sample", "--plane", "fixed", "--plane=horizontal"],
            "invalid-option",
            "--plane was given more than once",
        ),
        (["sample", "--plane", "roof"], "unknown-name", "single-axis"),
        (
            ["sample", "--device", "cdte", "--model", "theristis-2016"],
            "model-not-applicable",
            "cdte",
        ),
        (["sample", "--series", "absent/out.csv"], "cannot-write", "absent does not exist"),
    ],
)
def test_bad_input_gets_one_message(cli, arguments, code, facts):
    run = cli("predict", *arguments)
    assert (run.status, run.out, run.err.count("error:")) == (2, "", 1)
    assert run.codes[-1] == code
    assert facts in run.err


@pytest.fixture
def network(sample, tmp_path):
    """Four sites at different latitudes, one of them in two files."""
    folder = tmp_path / "sites"
    folder.mkdir()
    for number in range(4):
        text = sample.read_text().replace("Simulated_Site", f"Site{number}")
        (folder / f"{number}.lev20").write_text(text.replace(",37.0", f",{number + 1}5.0"))
    lines = (folder / "0.lev20").read_text().splitlines(keepends=True)
    (folder / "0.lev20").write_text("".join(lines[:100]))
    (folder / "later.lev20").write_text("".join(lines[:7] + lines[100:]))
    (folder / "data_usage_policy.txt").write_text("Please thank the investigators.")
    return folder


def annual_gains(run):
    return {each["site"]["name"]: each["annual"]["gain_percent"] for each in run.json["results"]}


@pytest.mark.slow
def test_a_bad_file_does_not_stop_the_rest(cli, network, tmp_path):
    (network / "broken.lev20").write_text("<html>Error: no data</html>")
    header = (network / "1.lev20").read_text().splitlines(keepends=True)[:7]
    (network / "1_no_rows.lev20").write_text("".join(header))
    run = cli("predict", network, *TRIPLE, "--jobs", 1, "-o", tmp_path / "rows.csv")
    rows = pd.read_csv(tmp_path / "rows.csv")
    assert run.status == 2
    assert "broken.lev20" in run.err
    assert "1_no_rows.lev20" in run.err
    assert list(rows["site"]) == ["Site0", "Site1", "Site2", "Site3"]
    assert set(rows["days"]) == {272}
    assert f"{rows['annual_power_gain_percent'][3]:+.2f}" in run.out


@pytest.mark.slow
def test_a_site_in_a_file_of_several_is_merged_with_its_own_file(cli, network):
    expected = annual_gains(cli("predict", network, *TRIPLE, "--jobs", 1, "--json"))
    first, later = (
        (network / name).read_text().splitlines() for name in ("1.lev20", "later.lev20")
    )
    unnamed = [first[0], *first[2:]]  # As the web service replies.
    (network / "1.lev20").write_text("\n".join([*unnamed, *later[7:], ""]))
    (network / "later.lev20").unlink()
    run = cli("predict", network, *TRIPLE, "--jobs", 1, "--json")
    assert len(run.json["results"]) == 4
    assert annual_gains(run) == pytest.approx(expected, abs=ROUNDING)
    alone = annual_gains(cli("predict", network, *TRIPLE, "--site", "Site0", "--json"))
    assert alone == {"Site0": pytest.approx(expected["Site0"], abs=ROUNDING)}


@pytest.mark.slow
def test_nsrdbs_file_for_each_year_makes_one_site(cli, shared, tmp_path):
    text = (shared / "measured/weather/nsrdb_psm4_2023.csv").read_text()
    for year in (2022, 2023):
        (tmp_path / f"{year}.csv").write_text(text.replace("\n2023,", f"\n{year},"))
    (result,) = cli("predict", tmp_path, *TRIPLE, "--json").json["results"]
    assert [each["year"] for each in result["yearly"]] == [2022, 2023]
    assert result["rows"]["read"] == 2 * 17520
    (tmp_path / "README.md").write_text("Downloaded from NSRDB.")
    for source, weather in [(tmp_path, None), (tmp_path / "2023.csv", tmp_path)]:
        found = atmocorr.predict(source, TRIPLE[1], weather=weather).to_dict()
        assert (found["sky"], len(found["yearly"])) == ("measured", 2)


def test_two_devices_with_the_same_file_name_get_different_names(cli, sample, tmp_path):
    for library in ("cdte", "hjt"):
        (tmp_path / library).mkdir()
        (tmp_path / library / "cell.toml").write_text(f'library = "{library}"')
    devices = [f"--device={tmp_path / library / 'cell.toml'}" for library in ("cdte", "hjt")]
    first, second = cli("predict", sample, *devices, "--json").json["results"]
    assert "cdte" in first["device"]
    assert "hjt" in second["device"]


@pytest.mark.slow
def test_an_archive_on_two_workers_gives_each_sites_own_result(cli, network, tmp_path):
    with tarfile.open(tmp_path / "all.tar.gz", "w:gz") as archive:
        archive.add(network, "AOD")
    gains = annual_gains(cli("predict", tmp_path / "all.tar.gz", *TRIPLE, "--jobs", 2, "--json"))
    alone = annual_gains(cli("predict", network, "--site", "Site2", *TRIPLE, "--json"))
    assert len(set(gains.values())) == 4
    assert alone == {"Site2": pytest.approx(gains["Site2"], abs=ROUNDING)}


@pytest.mark.slow
def test_a_cluster_gives_the_serial_numbers(cli, network):
    distributed = pytest.importorskip("distributed")
    serial = annual_gains(cli("predict", network, *TRIPLE, "--jobs", 1, "--json"))
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        run = cli("predict", network, *TRIPLE, "--scheduler", cluster.scheduler_address, "--json")
        assert cluster.scheduler.n_tasks > 0
    assert annual_gains(run) == pytest.approx(serial, abs=ROUNDING)


def test_an_output_never_replaces_an_input(cli, network):
    before = (network / "1.lev20").read_bytes()
    run = cli("predict", network, "-o", network / "1.lev20")
    assert (run.status, run.codes[-1]) == (2, "cannot-write")
    assert (network / "1.lev20").read_bytes() == before


@pytest.mark.parametrize(
    ("kind", "name"),
    [("devices", "hjt"), ("models", "theristis-2016"), ("forms", "ape"), ("engines", "smarts")],
)
def test_list(cli, kind, name):
    assert name in [entry["name"] for entry in cli("list", kind, "--json").json[kind]]
    assert name in cli("list", kind).out


def test_help_and_version_load_no_heavy_library(cli):
    assert cli("--version").out == f"atmocorr {atmocorr.__version__}\n"
    command = [sys.executable, "-X", "importtime", "-m", "atmocorr", "--help"]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "predict" in run.stdout
    assert "numpy" not in run.stderr


@pytest.mark.slow
def test_plain_tables_of_one_position_are_one_site(cli, sample, tmp_path):
    data, site = atmocorr.read_aeronet(sample)
    place = {key: site[key] for key in ("latitude", "longitude", "elevation")}
    expected = atmocorr.predict(data, "cdte", **place).annual["gain_percent"]
    flags = [word for key, value in place.items() for word in (f"--{key}", value)]
    for table, options in ((data, flags), (data.assign(**place), [])):
        table[:130].to_csv(tmp_path / "spring.csv")
        table[130:].to_csv(tmp_path / "autumn.csv")
        (result,) = cli("predict", tmp_path, "--device", "cdte", *options, "--json").json["results"]
        assert result["annual"]["gain_percent"] == pytest.approx(expected, abs=ROUNDING)


@pytest.mark.slow
def test_one_of_several_nsrdb_sites_is_chosen_by_name(cli, shared, tmp_path):
    text = (shared / "measured/weather/nsrdb_psm4_2023.csv").read_text()
    (tmp_path / "a.csv").write_text(text)
    (tmp_path / "b.csv").write_text(text.replace("401182", "555", 1).replace("40.53", "40.9", 1))
    run = cli("predict", tmp_path, *TRIPLE, "--site", "NSRDB 555", "--elevation", 2000, "--json")
    assert [result["site"]["latitude"] for result in run.json["results"]] == [40.9]
    assert run.json["results"][0]["site"]["elevation"] == 2000


@pytest.mark.slow
def test_two_scenarios_for_one_position_stay_apart(cli, sample, tmp_path):
    data, site = atmocorr.read_aeronet(sample)
    for name, aod in {"clean": 0.05, "dusty": 0.6}.items():
        table = data.assign(aod500=aod, latitude=site["latitude"], longitude=site["longitude"])
        table.to_csv(tmp_path / f"{name}.csv")
    found = annual_gains(cli("predict", tmp_path, *TRIPLE, "--json"))
    assert found["dusty"] < found["clean"] - 10


@pytest.mark.parametrize(
    "command",
    [
        ["predict", "-o"],
        ["fit", "--form", "sapm", "-o"],
        ["compare", "--report"],
        ["export", "--format", "csv", "-o"],
    ],
)
def test_no_output_replaces_what_a_folder_or_a_device_file_holds(cli, sample, tmp_path, command):
    (folder := tmp_path / "site").mkdir()
    (folder / "a.lev20").write_bytes(sample.read_bytes())
    (tmp_path / "cell.csv").write_text("nm,EQE\n300,0\n400,0.9\n800,0.9\n900,0\n")
    (device := tmp_path / "cell.toml").write_text('table = "cell.csv"')
    for held in (folder / "a.lev20", tmp_path / "cell.csv"):
        before = held.read_bytes()
        run = cli(command[0], folder, "--device", device, *command[1:], held)
        assert (run.status, run.codes[-1]) == (2, "cannot-write")
        assert "is also an input" in run.err
        assert held.read_bytes() == before


def test_a_report_does_not_replace_its_archive(sample, tmp_path):
    archive = shutil.make_archive(tmp_path / "site", "zip", sample.parent, sample.name)
    with raises("cannot-write", "is also an input"):
        atmocorr.predict(archive, "cdte").save_report(archive)
