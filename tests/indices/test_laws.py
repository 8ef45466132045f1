import json
import random
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest
from pytest import approx
from scipy import stats

import atmocorr
from atmocorr import indices, load_device
from tests.expect import raises, warnings_of, warns

STORED = Path(__file__).parent / "law_format_1.json"
# Table 2 of Sevillano-Bendezu et al. (2023): slope, intercept and half-interval.
TABLE_2 = {
    "a-si": (1.5707, -1.9452, 0.0166),
    "perovskite": (1.0497, -0.9692, 0.0123),
    "cdte": (0.4102, 0.2311, 0.0120),
    "cigs-2": (-0.1580, 1.2977, 0.0054),
    "sc-si": (-0.4755, 1.8933, 0.0050),
    "cigs-1": (-0.3710, 1.6973, 0.0048),
}
PLACE = {"latitude": 40, "longitude": 0, "elevation": 0}
SEASONS = pd.DataFrame(
    {
        "date": ["2021-01-10", "2021-03-10", "2021-06-10", "2021-09-10"],
        "aod500": [0.05, 0.3, 0.1, 0.2],
        "precipitable_water": [0.5, 1.0, 3.0, 2.0],
    }
)

fit_law = partial(atmocorr.fit, form="ape")


@pytest.fixture(scope="module")
def months():
    random = np.random.default_rng(3)
    ape = random.uniform(1.83, 1.93, 12)
    return pd.DataFrame({"ape": ape, "smm": 0.4 * ape + 0.25 + random.normal(0, 0.004, 12)})


def test_smm_gives_the_six_published_laws(cli):
    results = cli("smm", 1.9, "--json").json["results"]
    assert {row["law"]: (row["smm"], row["upper"] - row["smm"]) for row in results} == {
        f"sevillano-2023-{name}": approx((slope * 1.9 + intercept, half))
        for name, (slope, intercept, half) in TABLE_2.items()
    }


def test_smm_flags_extrapolation_and_refuses_another_bands_ape(cli):
    run = cli("smm", 2.0, "--law", "cdte")
    assert "extrapolated" in run.out
    assert "outside-model-range" in run.codes and "1.800 to 1.960" in run.err
    run = cli("smm", 1.45)
    assert run.codes == ["invalid-value"] and "another band" in run.err
    run = cli("smm", 1.9, "--law", "cdtee")
    assert run.codes == ["unknown-name"] and "sevillano-2023-cdte" in run.err


def test_a_fit_gives_the_textbook_prediction_interval_and_survives_saving(months, tmp_path):
    fit_law(months, load_device("cdte")).save(tmp_path / "law.json")
    law = atmocorr.load_model(tmp_path / "law.json")
    x, y = months["ape"], months["smm"]
    line = stats.linregress(x, y)
    rse = np.sqrt(((y - line.slope * x - line.intercept) ** 2).sum() / 10)
    leverage = 1 / 12 + (1.99 - x.mean()) ** 2 / ((x - x.mean()) ** 2).sum()
    smm, half = (
        line.slope * 1.99 + line.intercept,
        stats.t.ppf(0.975, 10) * rse * (1 + leverage) ** 0.5,
    )
    assert (law.lines[0].rse, law.lines[0].r) == approx((rse, line.rvalue))
    assert law.predict(1.99).iloc[0].tolist() == approx([1.99, smm, smm - half, smm + half, True])


def test_a_fitted_law_keeps_its_months(months, tmp_path):
    dated = months.set_axis(pd.period_range("2021-01", periods=12, freq="M"))
    dated = dated.assign(blue_fraction=[np.nan, *months["ape"][1:] - 1.35])
    fit_law(dated, "cdte").save(tmp_path / "law.json")
    kept = atmocorr.load_model(tmp_path / "law.json").months.set_index("month")
    pd.testing.assert_frame_equal(
        kept[dated.columns], dated.rename(index=str), check_names=False, check_index_type=False
    )


@pytest.mark.parametrize(
    ("r", "count", "cause"),
    [  # The tables' critical r for 3 degrees of freedom, at 5 %, is 0.878.
        (0.16, 12, "only 3 % of the variance"),
        (-0.6, 12, "only 36 % of the variance"),
        (0.87, 5, "5 months the slope is not significant"),
        (0.89, 5, None),
        (-0.84, 12, None),
    ],
)
def test_a_weak_law_warns_when_fitted_and_when_used(cli, tmp_path, r, count, cause):
    x = stats.zscore(np.arange(count))
    smm = 1 + 0.01 * (r * x + np.sqrt(1 - r**2) * stats.zscore(x**2))
    table, law = tmp_path / "months.csv", tmp_path / "law.json"
    pd.DataFrame({"ape": 1.88 + 0.02 * x, "smm": smm}).to_csv(table, index=False)
    for run in [
        cli("fit", table, "--device", "cdte", "--form", "ape", "-o", law),
        cli("smm", 1.88, "--law", law),
    ]:
        assert run.status == 0 and run.codes.count("weak-fit") == bool(cause)
        assert not cause or (cause in run.err and f"r = {r:.2f}" in run.err)


def test_format_1_still_loads():
    assert atmocorr.load_model(STORED).months is None
    row = atmocorr.load_model(STORED).predict(1.9).iloc[0]
    assert (row["smm"], row["upper"]) == approx((1.01, 1.01 + 0.01 * 1.01**0.5))


def test_damaged_law_files_give_a_law_or_an_input_error(cli, tmp_path):
    path, statuses = tmp_path / "law.json", set()
    for seed in range(80):
        rng, document = random.Random(seed), json.loads(STORED.read_text())
        part = rng.choice([document, document["device"], document["lines"][0]])
        part[rng.choice(list(part))] = rng.choice([None, "x", [], {}, -1, 0, np.nan, [None], True])
        path.write_text(json.dumps(document))
        statuses.add(cli("smm", 1.9, "--law", path).status)
    assert statuses == {0, 2}
    path.write_text(STORED.read_text().replace('"format_version": 1', '"format_version": 2'))
    assert cli("smm", 1.9, "--law", path).codes == ["newer-format"]


@pytest.mark.parametrize(
    ("change", "code", "message"),
    [
        (lambda m: m[:2], "too-little-data", "at least 3 months"),
        (lambda m: m.assign(smm=100 * m["smm"]), "invalid-value", "row 2: smm .*as ratios"),
        (lambda m: m.assign(ape=1.88), "too-little-data", "same value in every month"),
        (
            lambda m: m.assign(date=pd.date_range("2024-01-01", periods=12)),
            "model-not-applicable",
            "less than a month",
        ),
        (lambda m: m.drop(columns="smm").assign(x=1), "missing-column", "no smm column"),
    ],
)
def test_tables_that_give_no_law(months, tmp_path, change, code, message):
    change(months).to_csv(tmp_path / "months.csv", index=False)
    with raises(code, message):
        fit_law(tmp_path / "months.csv", load_device("cdte"))


def test_ambiguous_dates_follow_date_order(months, tmp_path):
    path = tmp_path / "months.csv"
    months.assign(date=[f"01/{month:02}/2024" for month in range(1, 13)]).to_csv(path)
    assert fit_law(path, load_device("cdte"), date_order="dmy").source["months"] == 12
    with raises("model-not-applicable", "less than a month"):
        fit_law(path, load_device("cdte"), date_order="mdy")


def test_laws_are_refused_for_beams_instants_and_other_devices(days):
    law = atmocorr.load_model("sevillano-2023-cdte")
    with raises("model-not-applicable", "only for global spectra"):
        law.caveats(load_device("cdte"), "direct")
    for other in ("mono-si", "gaas", "perovskite-si"):
        with raises("model-not-applicable", f"cannot represent {other}"):
            law.caveats(load_device(other), "tilted")
    with raises("model-not-applicable", "not for individual time steps"):
        law.predict(indices.average_photon_energy(days))
    conditions = pd.DataFrame({"airmass_relative": [1.5], "aod500": 0.1, "precipitable_water": 1})
    with raises("model-not-applicable", "not for individual time steps"):
        atmocorr.spectral_factor(conditions, "cdte", model=law.name, plane="horizontal")


@pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")
def test_ape_finds_the_nearest_published_law_or_fits_one():
    known = atmocorr.predict(SEASONS, "hjt", model="ape", **PLACE)
    assert known.to_dict()["model"] == "sevillano-2023-sc-si"
    wide = indices.step_device(2.2)
    fitted = atmocorr.predict(SEASONS, wide, model="ape", plane="horizontal", **PLACE)
    assert any(
        "ape-step-2.2 was fitted" in text for text in warnings_of(fitted, "model-assumption")
    )
    assert stats.linregress(fitted.monthly["ape"], fitted.monthly["sf"]).slope > TABLE_2["a-si"][0]


@pytest.mark.slow
def test_a_law_from_timed_spectra(tilt, silicon, tmp_path):
    times = pd.date_range("2024-01-10 12:00", periods=8, freq="15D")
    spectra = tilt(np.linspace(-0.2, 0.2, 8), [0.3, 0.9] * 4, times)
    spectra.to_csv(tmp_path / "year.csv")
    light = np.trapezoid(spectra, spectra.columns)
    ape, smm = (
        (each * light).groupby(times.month).sum() / np.bincount(times.month, light)[1:]
        for each in (
            pvlib.spectrum.average_photon_energy(spectra.loc[:, 350:1050]),
            pvlib.spectrum.calc_spectral_mismatch_field(silicon, spectra),
        )
    )
    device = load_device(silicon, quantity="sr")
    with warns("sparse-data", r"4 of 4 months.*fewer than 10 days"):
        law = fit_law(tmp_path / "year.csv", device)
    assert law.lines[0].slope == approx(stats.linregress(ape, smm).slope)
    assert [line.against for line in law.lines] == ["ape", "ape", "blue_fraction"]
    sky = pd.DataFrame({"date": times.strftime("%Y-%m-%d"), "aod500": 0.1, "precipitable_water": 1})
    sky.to_csv(tmp_path / "sky.csv", index=False)
    with warns("sparse-data", "4 of 4 months"):
        scores = atmocorr.compare(
            tmp_path / "year.csv",
            device,
            models=["sevillano-2023-sc-si"],
            atmosphere=tmp_path / "sky.csv",
            timezone="UTC",
            **PLACE,
        )
    assert scores["mbe"].item() == approx(np.mean(-0.4755 * ape + 1.8933 - smm))


@pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")
def test_a_sites_months_are_those_of_its_simulated_spectra():
    site = {"plane": "horizontal", **PLACE}
    steps = atmocorr.predict(SEASONS, "cdte", **site).series
    spectra = (
        atmocorr.simulate(steps.drop(columns="earthsun_distance"))["ghi"]
        .to_pandas()
        .set_axis(steps.index)
    )
    each = {
        "ape": indices.average_photon_energy(spectra),
        "blue_fraction": indices.blue_fraction(spectra),
        "smm": indices.spectral_factor(spectra, "perovskite-si"),
        "useful_fraction_ratio": indices.useful_fraction_ratio(spectra, "perovskite-si"),
    }
    light, month = steps["irradiance"], steps.index.month
    sums = pd.DataFrame(each).mul(light, axis="index").groupby(month).sum()
    expected = sums.div(light.groupby(month).sum(), axis="index")
    law = fit_law(SEASONS, "perovskite-si", **site)
    assert len(law.lines) == 3
    for line in law.lines:
        x, y = expected[line.against], expected[line.index]
        np.testing.assert_allclose(
            line.slope * x + line.intercept, np.polyval(np.polyfit(x, y, 1), x), atol=2e-4
        )
    found = atmocorr.predict(SEASONS, "perovskite-si", model=law, **site).monthly["ape"]
    np.testing.assert_allclose(found, expected["ape"], atol=2e-4)


@pytest.mark.parametrize(
    "fields",
    [
        {"Date": "2024-06-13", "Time": "%d:00"},
        {"time_utc": "%Y-%m-%d %H:%M"},
        {"": "%Y-%m-%d"},
        {"year": "%Y", "month": "%m", "day": "%d"},
    ],
)
def test_days_and_instants_are_refused_however_they_are_dated(months, tmp_path, fields):
    times = pd.date_range("2024-06-01", periods=len(months))
    cells = {name: times.strftime(form) for name, form in fields.items()}
    table = pd.concat([pd.DataFrame(cells), months.reset_index(drop=True)], axis=1)
    table.iloc[0, 0] = ""
    table.to_csv(tmp_path / "days.csv", index=False)
    for source in (table, tmp_path / "days.csv"):
        with raises("model-not-applicable", "less than a month"):
            fit_law(source, load_device("cdte"))


@pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")
def test_the_form_ape_is_compared_as_a_law_and_refused_for_instants():
    table = atmocorr.compare("sample", "cdte", models=["ape"])
    assert table["kind"].to_dict() == {"sevillano-2023-cdte": "monthly law"}
    sky = pd.DataFrame({"airmass_relative": [1.5], "aod500": 0.1, "precipitable_water": 1})
    with raises("model-not-applicable", "not for individual time steps"):
        atmocorr.spectral_factor(sky, "cdte", model="ape", plane="horizontal")
