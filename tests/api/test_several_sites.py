"""One fit to several sites, checked against `fit` and `predict` run on each site separately."""

import numpy as np
import pandas as pd
import pytest

import atmocorr
from tests.expect import raises, warns

pytestmark = pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")

CELL = "gainp-gainas-ge"
# Latitude, and the medians of AOD and water.
SITES = {"dry": (35, 0.05, 0.7), "wet": (5, 0.15, 4.0), "hazy <b>": (28, 0.5, 2.0)}


def record(name, per_month=1):
    latitude, aod, water = SITES[name]
    random = np.random.default_rng(latitude)
    months = range(1, 13)
    days = [f"2021-{m:02}-{10 + d}" for m in months for d in range(per_month)]
    sky = {"aod500": aod, "precipitable_water": water}
    sky = {key: median * random.uniform(0.6, 1.4, len(days)) for key, median in sky.items()}
    return pd.DataFrame({"site": name, "latitude": latitude, "longitude": 0, "date": days, **sky})


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sites")
    paths = {name: folder / f"{number}.csv" for number, name in enumerate(SITES)}
    for name, path in paths.items():
        record(name, per_month=3 if name == "wet" else 1).to_csv(path, index=False)
    return paths


@pytest.fixture(scope="module")
def folder(files):
    return files["dry"].parent


@pytest.fixture(scope="module")
def table(folder):
    return atmocorr.compare(folder, CELL, alpha="rural", models=["sapm", "theristis", "builtin"])


def gain(file, model=None):
    return atmocorr.predict(file, CELL, alpha="rural", model=model).annual["gain_percent"]


@pytest.mark.slow
def test_each_site_is_scored_by_a_fit_to_the_others(files, table):
    errors = pd.DataFrame(table.attrs["sites"]).set_index(["model", "site"])["mbe"]
    for name in ("dry", "hazy <b>"):
        others = atmocorr.fit(
            [path for key, path in files.items() if key != name], CELL, alpha="rural"
        )
        expected = gain(files[name], others) - gain(files[name])
        assert 100 * errors["theristis", name] == pytest.approx(expected, abs=1e-6)
    assert errors["builtin"].abs().max() < 1e-6
    assert errors["sapm"].abs().max() > 3 * errors["theristis"].abs().max()


def test_one_sites_coefficients_are_tested_at_the_other_sites(files, table):
    pairs = pd.DataFrame(table.attrs["transfer"]).set_index(["model", "fitted_at", "site"])["mbe"]
    assert len(pairs) == 2 * 3 * 3
    expected = gain(
        files["wet"], atmocorr.fit(files["dry"], CELL, alpha="rural", form="sapm")
    ) - gain(files["wet"])
    assert abs(expected) > 1
    assert 100 * pairs["sapm", "dry", "wet"] == pytest.approx(expected, abs=1e-6)


@pytest.mark.slow
def test_one_fit_weights_all_sites_equally_whatever_their_record_length(files, folder, table):
    model = atmocorr.fit(folder, CELL, alpha="rural", form="sapm")
    errors = [gain(file, model) - gain(file) for file in files.values()]
    assert np.ptp(errors) > 5
    assert np.mean(errors) == pytest.approx(0, abs=0.05)  # Least squares leaves no mean error.
    assert [each["site"] for each in model.source["sites"]] == list(SITES)
    assert model.rmse == pytest.approx(table.loc["sapm", "rmse"])


def test_sites_in_one_table_or_split_over_files_are_the_same_sites(files, table, tmp_path):
    whole = pd.concat(map(pd.read_csv, files.values()))
    whole.iloc[::2].to_csv(tmp_path / "a.csv", index=False)
    whole.iloc[1::2].to_csv(tmp_path / "b.csv", index=False)
    for source in (whole, tmp_path):
        model = atmocorr.fit(source, CELL, alpha="rural", form="sapm")
        assert model.rmse == pytest.approx(table.loc["sapm", "rmse"])


def test_a_bad_file_is_named_and_the_other_sites_are_used(files, tmp_path):
    for name in ("dry", "wet"):
        (tmp_path / f"{name}.csv").write_bytes(files[name].read_bytes())
    (tmp_path / "bad.csv").write_text("nothing,1\n")
    with warns("site-dropped", r"bad\.csv"):
        assert len(atmocorr.fit(tmp_path, CELL, alpha="rural", form="sapm").source["sites"]) == 2
    assert (
        "sites"
        not in atmocorr.fit(
            list(files.values()), CELL, alpha="rural", form="sapm", site="wet"
        ).source
    )


@pytest.mark.slow
def test_the_command_shows_the_sites_and_draws_the_pairs(cli, folder, table, tmp_path):
    asked = ("compare", folder, "--alpha", "rural", "--device", CELL, "--model", "Sandia's=sapm")
    page = tmp_path / "page.html"
    text, (model,) = cli(*asked, "--report", page).out, cli(*asked, "--json").json["models"]
    pairs = pd.DataFrame(table.attrs["transfer"]).query("model == 'sapm'")
    worst = pairs.loc[pairs["mbe"].abs().idxmax()]
    assert model["name"] == "Sandia's"
    assert model["transfer"]["worst"] == pytest.approx(dict(worst[["fitted_at", "site", "mbe"]]))
    assert f"{100 * worst['mbe']:+.2f}" in text
    html = page.read_text("utf-8")
    assert 'id="transfer"' in html
    assert "hazy &lt;b&gt;" in html
    assert "hazy <b>" not in html


def test_users_name_their_models(files, tmp_path):
    source, path = files["dry"], tmp_path / "set.json"
    atmocorr.fit(source, CELL, form="sapm", name="Desert fit").save(path)
    assert atmocorr.predict(source, CELL, model=path).to_dict()["model"] == "Desert fit"
    named = atmocorr.compare(source, CELL, models={"mine": path, "refitted": "sapm"})
    assert named["kind"].to_dict() == {"mine": "stored", "refitted": "fitted"}
    with raises("invalid-option", "theristis-2016.*name="):
        atmocorr.fit(source, CELL, name="theristis-2016")
    path.write_text(path.read_text().replace("Desert fit", "builtin"))
    assert atmocorr.load_model(path).name == str(path)


def test_the_binned_errors_are_in_python_too():
    sky = pd.DataFrame({"airmass_relative": np.linspace(1, 2.9, 20), "aod500": 0.1})
    sky = sky.assign(precipitable_water=1.5)
    off = np.where(sky["airmass_relative"] < 2, 0.0, 0.02)
    sky["sf"] = atmocorr.spectral_factor(sky, CELL)["sf"] - off
    table = atmocorr.compare(sky, CELL, models=["builtin"])
    bins = pd.DataFrame(table.attrs["bins"]).query("input == 'airmass_relative'")
    assert bins["low"].tolist() == [0, 1.5, 2]
    assert bins["mbe"].tolist() == pytest.approx([0, 0, 0.02], abs=1e-6)
    assert len(pd.concat([table, table])) == 2
