"""`fit` and `compare` from every kind of source, in Python and on the command line."""

import json
import re
import shlex

import numpy as np
import pandas as pd
import pvlib
import pytest

import atmocorr
from tests.expect import raises, warnings_of, warns

pytestmark = pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")

CELL = "gainp-gainas-ge"


@pytest.fixture(scope="module")
def outdoors():
    """Six days of one-minute data, with factors from the engine."""
    minutes = pd.to_timedelta(np.arange(480, 540), unit="min")
    days = pd.date_range("2016-03-01", periods=6, tz="UTC")
    times = pd.DatetimeIndex([day + minute for day in days for minute in minutes], name="time")
    random = np.random.default_rng(0)
    ranges = {"airmass_relative": (1, 5), "aod500": (0.02, 0.45), "precipitable_water": (0.5, 3)}
    table = pd.DataFrame({n: random.uniform(*r, len(times)) for n, r in ranges.items()}, times)
    return table.join(atmocorr.spectral_factor(table, CELL)).assign(dni=800.0)


@pytest.fixture(scope="module")
def month(sample, tmp_path_factory):
    """The sample's header and its first weeks."""
    path = tmp_path_factory.mktemp("site") / "month.lev20"
    path.write_text("".join(sample.read_text().splitlines(keepends=True)[:30]))
    return path


@pytest.fixture
def compare_json(cli, tmp_path):
    """What ``atmocorr compare --json`` prints for a table."""

    def run(table, model, *flags):
        table.to_csv(path := tmp_path / "table.csv")
        return cli("compare", path, "--device", CELL, "--model", model, *flags, "--json").json

    return run


def coefficients(model):
    return [value for each in model.subcells for value in each.coefficients.values()]


@pytest.mark.slow
def test_simulation_sets_tables_and_their_files_give_the_same_fit(outdoors, tmp_path):
    spectra = atmocorr.simulate(outdoors.drop(columns="dni"), output=tmp_path / "set.nc")
    outdoors.to_csv(tmp_path / "table.csv")
    outdoors.to_csv(tmp_path / "excel.csv", sep=";", decimal=",", encoding="utf-16")
    numbered = outdoors.rename(columns={"sf_top": "SF_1", "sf_middle": "SF 2", "sf_bottom": "SF3"})
    expected = coefficients(atmocorr.fit(outdoors, CELL))
    for source in (spectra, numbered.iloc[:, ::-1], *tmp_path.iterdir()):
        assert coefficients(atmocorr.fit(source, CELL)) == pytest.approx(expected, abs=1e-4)


def test_the_outdoor_filters_remove_a_cloud_and_a_false_aod(compare_json, outdoors):
    corrupted = outdoors.copy()
    corrupted.loc[corrupted.index[30], ["dni", "sf_top"]] = 500.0, 0.3
    corrupted.loc[corrupted.index[100], "aod500"] = 0.9
    result = compare_json(corrupted, "theristis", "--steady-dni", "--aod-range", 0.01, 0.5)
    assert result["rows"]["dropped"] == {
        "with unsteady DNI": 5,
        "with aod500 outside 0.01 to 0.5": 1,
    }
    assert "whole days" in result["held_out"]
    unfiltered = atmocorr.compare(corrupted, CELL, models="theristis")
    filtered = atmocorr.compare(
        corrupted, CELL, models="theristis", steady_dni=True, aod_range=(0.01, 0.5)
    )
    assert filtered["plain_rmse_top"].item() < unfiltered["plain_rmse_top"].item() / 2


def test_rows_without_a_factor_are_counted(outdoors):
    gaps = outdoors.copy()
    gaps.iloc[:3, gaps.columns.get_loc("sf_top")] = [np.nan, -999, np.nan]
    with warns("rows-dropped", "3 of 360 rows.*2 missing sf, 1 impossible sf"):
        assert atmocorr.fit(gaps, CELL).source["rows"] == 357


def test_factors_far_from_the_simulated_ones_give_a_warning(compare_json, outdoors):
    table = outdoors.filter(regex="^(?!sf_)")
    measured = table.assign(sf=1.05 * table["sf"])
    assert not compare_json(measured, "sapm")["warnings"]
    in_percent = table.assign(sf=np.linspace(0.5, 3.0, len(table)))
    with warns("suspect-measurements", "not a gain in percent"):
        atmocorr.compare(in_percent, CELL, models="sapm")


def test_an_unused_engine_gives_a_warning(outdoors):
    with warns("option-unused", "engine="):
        atmocorr.fit(outdoors, CELL, engine="spectrl2")


def test_a_stated_sf_is_the_reference_even_where_the_subcells_disagree(outdoors):
    with warns("suspect-measurements", r"differs by 0\.02 RMS"):
        result = atmocorr.compare(outdoors.assign(sf=outdoors["sf"] + 0.02), CELL, models="builtin")
    assert result["mbe"].item() == pytest.approx(-0.02, abs=1e-5)


@pytest.mark.parametrize(
    ("change", "options", "code", "facts"),
    [
        (
            lambda t: t.filter(regex="^(?!sf)"),
            {},
            "missing-position",
            "no sf or sf_<subcell> column",
        ),
        (
            lambda t: t.drop(columns="sf_middle"),
            {},
            "missing-column",
            "sf_top, sf_middle, sf_bottom",
        ),
        (lambda t: t.assign(sf=100 * t["sf"]), {}, "wrong-unit", "sf has a median.*ratio near 1"),
        (lambda t: t.assign(sf=t["sf"] - 1), {}, "wrong-unit", "sf has a median.*ratio near 1"),
        (lambda t: t.assign(sf=np.linspace(-2, 4, len(t))), {}, "wrong-unit", "negative values"),
        (lambda t: t.assign(sf="high"), {}, "invalid-value", "column sf .*numbers"),
        (
            lambda t: t.assign(precipitable_water=10 * t["precipitable_water"]),
            {},
            "wrong-unit",
            "precipitable_water.*probably mm",
        ),
        (lambda t: t.drop(columns="aod500"), {}, "missing-column", "no aod500 column"),
        (lambda t: t.iloc[:0], {}, "no-usable-data", "empty"),
        (
            lambda t: t.reset_index(drop=True),
            {"steady_dni": True},
            "missing-column",
            "steady_dni=.*timestamp",
        ),
        (lambda t: t.iloc[::10], {"steady_dni": True}, "too-little-data", "every 5 minutes"),
        (lambda t: t, {"aod_range": (0.5, 0.01)}, "invalid-option", "aod_range=.*lower"),
        (lambda t: t, {"weather": "tmy.csv"}, "option-not-applicable", "weather=.*a table"),
        (lambda t: 7, {}, "invalid-option", "the source must be"),
    ],
)
def test_an_invalid_source_is_refused(outdoors, change, options, code, facts):
    with raises(code, facts):
        atmocorr.fit(change(outdoors), CELL, **options)


def test_scores_agree_with_scikit_learn(compare_json, outdoors):
    from sklearn import metrics

    table = outdoors.assign(dni=np.linspace(100, 900, len(outdoors)))
    row = atmocorr.compare(table, CELL, models="theristis-2016").loc["theristis-2016"]
    bins = pd.DataFrame(compare_json(table, "theristis-2016")["models"][0]["bins"])
    predicted = atmocorr.spectral_factor(table, CELL, model="theristis-2016")
    for column, suffix in (("sf", ""), ("sf_bottom", "_bottom")):
        for kind, weight in (("plain", None), ("weighted", table["dni"])):
            pair = table[column], predicted[column]
            assert [row[f"{kind}_{n}{suffix}"] for n in ("rmse", "mbe", "max_error", "r2")] == (
                pytest.approx(
                    [
                        metrics.root_mean_squared_error(*pair, sample_weight=weight),
                        np.average(pair[1] - pair[0], weights=weight),
                        metrics.max_error(*pair),
                        metrics.r2_score(*pair, sample_weight=weight),
                    ]
                )
            )
    low_sun = table["airmass_relative"] >= 3
    in_bin = bins.query("input == 'airmass_relative' and low == 3")
    assert in_bin["mbe"].item() == pytest.approx((predicted["sf"] - table["sf"])[low_sun].mean())
    assert bins.groupby("input")["rows"].sum().tolist() == [len(table)] * 3


@pytest.mark.slow
def test_a_sites_fit_and_annual_gains_agree_with_predict(sample):
    table = atmocorr.compare(sample, CELL, models=["sapm", "theristis-2016", "extended:stock"])
    assert table.index.tolist()[0] == "extended:stock"
    assert table["rmse"].equals(table["weighted_rmse"])
    own = atmocorr.fit(sample, CELL, form="sapm")
    engine, published, fitted = (
        atmocorr.predict(sample, CELL, model=model).annual["gain_percent"]
        for model in (None, "theristis-2016", own)
    )
    assert table.loc["theristis-2016", "annual_gain_percent"] == pytest.approx(published, abs=1e-6)
    assert fitted == pytest.approx(engine, abs=0.05)


def test_the_default_comparison_ranks_what_can_run_and_explains_the_rest(outdoors, cli, tmp_path):
    outdoors.drop(columns="aod500").iloc[:180].to_csv(tmp_path / "table.csv")
    found = cli("compare", tmp_path / "table.csv", "--device", CELL, "--json").json
    errors = [model["rmse"] for model in found["models"]]
    assert errors == sorted(errors)
    assert {"sapm", "first-solar", "theristis-2016-sapm"} <= {m["name"] for m in found["models"]}
    reasons = {each["name"]: each["reason"] for each in found["skipped"]}
    assert all("no aod500 column" in reasons[name] for name in ("theristis", "ann", "builtin"))
    assert "only for flat-plate modules" in reasons["pvlib-jrc"]


def test_the_terminal_shows_ranking_subcells_bins_and_gains(cli, month):
    models = [word for m in ("extended", "spectrl2", "pvlib-jrc") for word in ("--model", m)]
    run = cli("compare", month, "--device", CELL, *models)
    assert run.status == 0, run.err
    for words in (
        "period gain (%)",
        "whole days",
        "RMSE by subcell",
        "RMSE by AOD500",
        "could not be run:\n  pvlib-jrc",
    ):
        assert words in run.out


def test_a_law_is_fitted_and_compared_by_months(cli, sample, tmp_path):
    common = sample, "--device", "cdte", "--plane", "horizontal", "--json"
    assert cli("fit", *common, "--form", "ape", "-o", tmp_path / "law.json").json["form"] == "ape"
    (law,) = cli("compare", *common, "--model", tmp_path / "law.json").json["models"]
    assert law["kind"] == "monthly law"
    assert law["rmse"] < 0.005


@pytest.mark.slow
def test_measured_spectra_with_a_sun_photometer_are_a_source(shared):
    table = atmocorr.compare(
        shared / "measured/spectra/roodeplaat_asd_ghi_381.csv",
        "cdte",
        models=["sapm", "builtin", "extended:stock"],
        plane="horizontal",
        atmosphere=shared / "measured/weather/roodeplaat_microtops_15627.csv",
        timezone="UTC",
        date_order="mdy",
    )
    # These spectra are bluer than any engine's, for no known reason; a fit absorbs that bias.
    assert table.loc["sapm", "rmse"] < 0.01 < table.loc["builtin", "rmse"] < 0.1
    assert table.loc["extended:stock", "mbe"] == pytest.approx(
        table.loc["builtin", "mbe"], abs=0.004
    )


def test_the_stored_command_makes_the_same_file_again(cli, month, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    options = "--form", "first-solar", "--plane", "fixed:20,180", "--aerosol", "angstrom"
    first = cli("fit", month, "--device", "cdte", *options, "-o", "first.json", "--json").json
    assert {"name", "coefficients", "rmse"} <= first["subcells"][0].keys()
    again = cli(*shlex.split(first["source"]["command"])[1:])
    assert "AM/sqrt(PW)" in again.out
    assert (tmp_path / "MODEL.json").read_text() == (tmp_path / "first.json").read_text()


def test_bad_input_exits_with_2_and_overwrites_nothing(cli, month, tmp_path):
    before = month.read_bytes()
    (tmp_path / "empty.csv").touch()
    for arguments, code, facts in [
        (("fit", month, "-o", month), "cannot-write", "is also an input"),
        (("compare", month, "--report", month), "cannot-write", "is also an input"),
        (("fit", tmp_path / "none.nc"), "file-not-found", "none.nc"),
        (("fit", tmp_path / "empty.csv"), "empty-file", "empty.csv"),
        (("fit", month, "--steady-dni"), "option-not-applicable", "--steady-dni"),
        (
            ("fit", month, "--form", "ape", "--aod-range", 0, 1),
            "option-not-applicable",
            "--aod-range",
        ),
        (("fit", "theristis", "--plane", "fixed:90,0"), "option-not-applicable", "own orientation"),
        (("compare", month, "--model", "sampm"), "unknown-name", "Did you mean 'sapm'"),
        (("compare", month, "--model", "pvlib-jrc"), "model-not-applicable", "no model can run"),
    ]:
        run = cli(*arguments, "--device", CELL)
        assert (run.status, run.out, run.codes[-1]) == (2, "", code)
        assert facts in run.err
    assert month.read_bytes() == before


def test_times_in_a_column_or_as_text_hold_out_whole_days_too(outdoors):
    expected = atmocorr.fit(outdoors, CELL)
    for table in (outdoors.reset_index(), outdoors.set_axis(outdoors.index.astype(str))):
        found = atmocorr.fit(table, CELL)
        assert "whole days" in found.source["held_out"]
        assert found.rmse == pytest.approx(expected.rmse)


def test_a_column_that_would_be_ignored_is_refused(outdoors):
    with raises("ambiguous-column", "sf, .*SF name the same"):
        atmocorr.fit(outdoors.assign(SF=1.1), CELL)
    with raises("option-not-applicable", "columns=.*Rename"):
        atmocorr.fit(outdoors.assign(exponent=0.3), CELL, columns={"alpha": "exponent"})


@pytest.mark.slow
def test_an_untilted_simulation_set_is_horizontal_for_a_flat_plate(cli, outdoors, tmp_path):
    spectra = atmocorr.simulate(outdoors.drop(columns="dni"), output=tmp_path / "set.nc")
    with warns("plane-assumed", "horizontal"):
        model = atmocorr.fit(spectra, "cdte")
    assert model.to_dict() == atmocorr.fit(spectra, "cdte", plane="horizontal").to_dict()
    model.save(tmp_path / "fit.json")
    flags = ["--device", "cdte", "--model", tmp_path / "fit.json", "--json"]
    assert cli("compare", tmp_path / "set.nc", *flags).json["plane"] == "horizontal"
    with raises("model-not-applicable", "no spectra on the tilted plane"):
        atmocorr.fit(spectra, "cdte", plane="tilted")
    with raises("option-not-applicable", "single-axis.*own orientation"):
        atmocorr.fit(spectra, "cdte", plane="single-axis")


def test_a_model_without_an_orientation_term_warns_and_has_an_unknown_error(month):
    result = atmocorr.predict(month, "a-si", model="theristis", plane="fixed:90,0")
    assumptions = warnings_of(result, "model-assumption")
    assert any("no orientation term" in each and "37" in each for each in assumptions)
    for form, known in (("theristis", False), ("extended", True)):
        model = atmocorr.fit(month, "a-si", form=form)
        assert (model.error("tilted", cloudy=False) is not None) == known


@pytest.mark.parametrize(
    "command",
    [("fit", "--json"), ("compare", "--model", "sapm", "--json"), ("export", "--format", "csv")],
)
@pytest.mark.slow
def test_several_weather_files_are_joined(cli, sample, tmp_path, command):
    site = atmocorr.read_aeronet(sample)
    place = pvlib.location.Location(site[1]["latitude"], site[1]["longitude"], altitude=0)
    times = pd.date_range(site[0].index[0].normalize(), periods=24 * 8, freq="h", name="time")
    weather = place.get_clearsky(times)
    for name, rows in {"whole": weather, "early": weather[:96], "late": weather[96:]}.items():
        rows.to_csv(tmp_path / f"{name}.csv")

    def numbers(*names):
        flags = [word for name in names for word in ("--weather", tmp_path / f"{name}.csv")]
        run = cli(*command, sample, "--device", CELL, *flags)
        assert run.status == 0, run.err
        return re.findall(r"-?\d\.\d{4}", run.out)

    assert numbers("early", "late") == numbers("whole") != numbers("late")


@pytest.mark.slow
def test_a_monthly_record_holds_out_whole_months(shared):
    from atmocorr._api.compare import run_comparison  # No public call shows the folds.

    result = run_comparison(shared / "aeronet/v3_monthly_Dushanbe.lev20", CELL, models="sapm")
    folds, how = result.cases.folds()
    aod = result.cases.conditions["aod500"].to_numpy()
    assert "whole months" in how
    assert not any(np.isin(aod[held], aod[~held]).any() for held in folds)


def test_a_loggers_fill_values_are_not_fitted():
    airmass = np.linspace(1, 5, 40)
    table = pd.DataFrame({"airmass_relative": airmass, "sf": 1.03 - 0.02 * airmass})
    table.loc[[3, 20], "sf"] = [0.0, 9.99]
    with warns("rows-dropped", "2 impossible sf"):
        model = atmocorr.fit(table, "cdte", form="sapm", plane="horizontal")
    assert model.rmse < 1e-9


def crossed(**axes):
    return pd.MultiIndex.from_product(axes.values(), names=axes).to_frame(index=False)


ATMOSPHERES = {"aod500": [0.05, 0.2, 0.4], "precipitable_water": [0.5, 1.5, 3.0]}


@pytest.mark.parametrize("minutes", [3, 5])
def test_a_cloud_is_detected_at_longer_time_steps(outdoors, minutes):
    table = outdoors.set_axis(pd.date_range("2016-03-01", periods=360, freq=f"{minutes}min"))
    table.iloc[100, table.columns.get_loc("dni")] = 300.0
    assert atmocorr.fit(table, CELL, steady_dni=True).source["rows"] == 357


@pytest.mark.parametrize("stated", ["elevation", "airmass_absolute"])
def test_pressure_follows_from_what_a_table_states(outdoors, tmp_path, stated):
    conditions, pressure = outdoors.iloc[:40, :3], pvlib.atmosphere.alt2pres(3000)
    absolute = pvlib.atmosphere.get_absolute_airmass(conditions["airmass_relative"], pressure)
    table = conditions.assign(**{stated: 3000 if stated == "elevation" else absolute})
    table.to_csv(tmp_path / "high.csv")
    expected = atmocorr.spectral_factor(conditions.assign(pressure=pressure), CELL)
    for source in (table, tmp_path / "high.csv"):
        np.testing.assert_allclose(atmocorr.spectral_factor(source, CELL), expected, atol=1e-5)
        np.testing.assert_allclose(atmocorr.simulate(source)["pressure"], pressure, rtol=1e-4)
    fitted = atmocorr.fit(table.join(expected), CELL, form="sapm")
    assert fitted.validity.ranges["airmass_absolute"][1] == pytest.approx(absolute.max(), rel=1e-4)


def test_the_suns_elevation_is_not_the_sites():
    times = pd.date_range("2020-06-01 09:00Z", periods=5, freq="h")
    sun = pvlib.solarposition.get_solarposition(times, 40, 0)
    assert "pressure" not in atmocorr.simulate(sun.assign(aod500=0.1, precipitable_water=1.0))


def test_a_gap_in_the_air_masses_of_a_quartic_fit_gives_a_warning():
    uneven = atmocorr.simulate(crossed(apparent_zenith=range(0, 91, 10), **ATMOSPHERES))
    with warns("weak-fit", "no air mass between 5.59 and 37.9"):
        assert "no air mass between 5.59 and 37.9" in atmocorr.fit(uneven, CELL).notes[0]
    even = atmocorr.simulate(crossed(airmass_relative=range(1, 8), **ATMOSPHERES))
    assert not atmocorr.fit(even, CELL).notes


def test_a_fit_notes_the_conditions_that_its_form_has_no_term_for():
    grid = crossed(airmass_relative=range(1, 8), **ATMOSPHERES)
    dusty = atmocorr.fit(atmocorr.simulate(grid.assign(alpha=0.2, pressure=70000.0)), CELL)
    assert [note.split("mean ")[1] for note in dusty.notes] == [
        "alpha of the fitted data, 0.2",
        "pressure of the fitted data, 70000 Pa",
    ]
    overcast = atmocorr.simulate(grid.assign(dni=0.0, dhi=50.0))
    assert "no cloud term" in atmocorr.fit(overcast, "cdte", plane="horizontal").notes[0]
    snowy = atmocorr.simulate(grid, tilt=90, albedo=pd.Series([0.95, 0.1], [400, 2000]))
    assert "ground of the fitted data: a spectrum" in atmocorr.fit(snowy, "cdte").notes[-1]
    assert atmocorr.simulate(snowy).identical(snowy)


def test_a_simulation_set_keeps_its_plane_when_simulated_again():
    first = atmocorr.simulate(crossed(airmass_relative=[1, 2], **ATMOSPHERES), plane="two-axis")
    assert atmocorr.simulate(first).identical(first)


def test_what_read_aeronet_returns_is_a_source(month):
    from_pair, from_file = (atmocorr.fit(s, CELL) for s in (atmocorr.read_aeronet(month), month))
    assert coefficients(from_pair) == pytest.approx(coefficients(from_file))


def test_a_sites_export_stores_the_command_that_reproduces_it(cli, month, tmp_path):
    first = cli("export", month, "--device", "cdte", "--form", "sapm", "--format", "json").json
    _, *words, _ = shlex.split(first["source"]["command"])
    cli(*words, tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == first
