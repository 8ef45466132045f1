"""The SMARTS engine, against the real program."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

import atmocorr
from atmocorr._conditions.planes import Plane
from atmocorr._engines import load_engine
from atmocorr._engines.grids import named_grid
from atmocorr._engines.smarts import deck, program
from atmocorr._engines.smarts.installation import installations
from atmocorr._spectra.reference import reference_spectrum, standard_wavelength
from tests.expect import raises, warns

G173 = {"airmass_relative": 1.5, "aod500": 0.084, "precipitable_water": 1.416, "ozone": 0.3438}
# The standard's own inputs, with bars between the cards.
G173_DECK = (
    "'G173'|1|1013.25 0 0|1|'USSA'|1|1|1|370|1|'S&F_RURAL'|0|0.084|38|1|38 37 180|"
    "280 4000 1.0 1367.0|2|280 4000 .5|6|1 2 8 9 4 3|1|0 2.9 0|0|0|0|2|1.5|"
).replace("|", "\n")
SEVERAL = '[ "$(grep -c -x -e 1.25 -e 2.5 -e 4 smarts295.inp.txt)" -gt 1 ]'
HAS_SECOND = "grep -q -x 2.5 smarts295.inp.txt"


def totals(dataset, name):
    return dataset[name].astype(float).integrate("wavelength").to_numpy()


def simulate(rows, **options):
    return atmocorr.simulate(pd.DataFrame(rows), engine="smarts", **options)


@pytest.fixture(scope="module")
def smarts(real_smarts):
    return load_engine("smarts")


def test_g173_deck_gives_its_totals(real_smarts):
    run = program.run_deck(real_smarts, G173_DECK, cases=1, columns=6)
    found = np.trapezoid(run.blocks[0], standard_wavelength(), axis=0)
    assert found == pytest.approx([1347.93, 897.75, 1004.45, 899.98, 697.13, 99.16], abs=0.02)
    assert run.warnings == ()


def test_dni_is_the_bare_beam_unless_circumsolar_light_is_asked_for(real_smarts):
    bare, wide = simulate([G173]), simulate([G173], circumsolar=True)
    assert totals(bare, "dni") == pytest.approx(897.75, abs=0.02)
    np.testing.assert_allclose(wide["dni"][0], reference_spectrum("direct"), atol=0.007)
    for each in (bare, wide):
        closure = totals(each, "dni") * np.cos(np.radians(48.236)) + totals(each, "dhi")
        assert closure == pytest.approx(totals(bare, "ghi"), abs=0.05)
    assert wide.attrs["engine_version"] == "2.9.5"
    assert json.loads(wide.attrs["engine_settings"])["circumsolar"] == "2.9 degrees"


def test_the_papers_grid_gives_the_reference_factors(real_smarts, shared):
    """The grid's corners and middle; the benchmark runs all of it."""
    grid = named_grid("theristis")
    expected = pd.read_csv(shared / "reference" / "smarts_grid_sf.csv")
    np.testing.assert_allclose(grid, expected[grid.columns])
    cut = grid.query(
        "aod500 in (0.05, 0.3, 0.6) and precipitable_water in (0.25, 2, 4) "
        "and airmass_relative in (1, 1.5, 2.75, 5)"
    ).sample(frac=1, random_state=0)
    device = shared / "reference" / "devices" / "triple_junction.csv"
    found = atmocorr.spectral_factor(cut, device, model="smarts", plane="direct")
    assert len(found) == 36
    np.testing.assert_allclose(found, expected.loc[cut.index, found.columns], atol=0.001)


@pytest.mark.parametrize("sun", [{"apparent_zenith": 60.0}, {"airmass_relative": 1.9939}])
def test_tilted_spectra_follow_the_angle_of_incidence(smarts, sun):
    rows = pd.DataFrame({"relative_azimuth": [0.0, 90, -90, 180]}).assign(
        **sun, aod500=0.05, precipitable_water=1.0, surface_tilt=60.0
    )
    spectra = smarts.spectra(rows, Plane.TILTED).components
    infrared = standard_wavelength() == 1600  # Diffuse irradiance is negligible here.
    gain = (spectra["poa_global"][:, infrared] / spectra["dni"][:, infrared]).ravel()
    assert gain == pytest.approx(np.array([1, 0.25, 0.25, 0]) + 0.03, abs=0.02)
    tracked = smarts.spectra(rows[:1], Plane.TWO_AXIS).components["poa_global"]
    np.testing.assert_allclose(tracked[0], spectra["poa_global"][0], rtol=0.01, atol=1e-4)


def test_the_aerosol_given_is_the_aerosol_used(smarts):
    rows = pd.DataFrame(
        {"aod500": [0, 0.5, 0.5], "alpha": [1, 0.3, 1.5], "alpha_curvature": [0, 0, -0.4]}
    ).assign(airmass_relative=1.0, precipitable_water=1.0)
    clean, *hazy = smarts.spectra(rows, Plane.DIRECT).components["dni"]
    at = np.isin(standard_wavelength(), [400, 500, 870])
    x = np.log(np.array([400, 500, 870]) / 500)
    straight, curved = (np.log(clean[at] / beam[at]) for beam in hazy)
    assert straight == pytest.approx(0.5 * np.exp(-0.3 * x), abs=0.002)
    bend = -0.4 * x * (x - np.log(440 * 870 / 500**2))
    assert curved == pytest.approx(0.5 * np.exp(-1.5 * x + bend), rel=0.015)


@pytest.mark.parametrize("sun", [{"apparent_zenith": 0.1}, {"airmass_relative": 1.0000074}])
def test_a_sun_nearly_overhead_is_not_lost(smarts, sun):
    rows = pd.DataFrame([{**sun, "aod500": 0.1, "precipitable_water": 1.0}])
    assert not smarts.spectra(rows, Plane.HORIZONTAL).failures


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ({"aod500": 6.0}, "ERROR #4"),
        ({"pressure": 40000.0}, "WARNING #20"),
        ({"aod500": 0.0395, "airmass_relative": 10.0}, "wrong diffuse light"),
        ({"aod500": 0.031, "airmass_relative": 20.0}, "negative or not a number"),
    ],
)
def test_a_case_that_smarts_gets_wrong_is_reported_and_left_out(real_smarts, fault, reason):
    good = {**G173, "alpha": 0.0, "pressure": 101325.0}
    with warns("rows-dropped", rf"1 of 3 cases failed.*case 1\).*{reason}"):
        dataset = simulate([good, good | fault, good])
    assert dataset["case"].values.tolist() == [0, 2]
    assert json.loads(dataset.attrs["failed_cases"])[0][0] == "1"


def test_the_beam_survives_where_only_the_sky_is_wrong(smarts):
    rows = pd.DataFrame([{**G173, "aod500": 0.0395, "alpha": 0.0, "airmass_relative": 10.0}])
    flat = np.ones((len(standard_wavelength()), 1))
    assert 300 < smarts.integrate(rows, Plane.DIRECT, flat)[0, 0] < 500
    with warns("rows-dropped", "wrong diffuse light"):
        assert np.isnan(smarts.integrate(rows, Plane.HORIZONTAL, flat)).all()


def test_a_night_case_does_not_shift_its_neighbours(smarts):
    rows = pd.DataFrame({"apparent_zenith": [30.0, 95, 60], "aod500": 0.1, "precipitable_water": 1})
    found, expected = (
        smarts.spectra(rows, Plane.DIRECT),
        smarts.spectra(rows.iloc[[0, 2]], Plane.DIRECT),
    )
    assert list(found.failures) == [1]
    np.testing.assert_array_equal(found.components["dni"][[0, 2]], expected.components["dni"])


def test_smarts_own_warnings_are_passed_on_once(real_smarts):
    with warns("engine-message", "WARNING #3.*ozone") as caught:
        simulate([G173 | {"ozone": 0.6}, G173 | {"ozone": 0.7}])
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("before", "after", "lost"),
    [
        (f"{HAS_SECOND} && exit 2", "", "status 2"),
        (f"{HAS_SECOND} && exit 0", "", "no log"),
        ("", f"{HAS_SECOND} && : > smarts295.ext.txt; true", "0 spectra for 1"),
        # A block is missing without an error message, from the first run only.
        ("", f"{SEVERAL} && sed -i.bak 1,2003d smarts295.ext.txt; true", None),
        ("", f"{SEVERAL} && sed -i.bak 3000d smarts295.ext.txt; true", "incomplete"),
    ],
)
def test_a_broken_run_costs_only_its_own_case(wrapped, smarts, cases, before, after, lost):
    found = load_engine("smarts", path=wrapped(before, after)).spectra(cases, Plane.DIRECT)
    expected = smarts.spectra(cases, Plane.DIRECT).components["dni"]
    if lost:
        assert list(found.failures) == [1] and lost in found.failures[1]
        expected[1] = np.nan
    np.testing.assert_array_equal(found.components["dni"], expected)


def test_a_program_that_hangs_is_stopped(wrapped, cases, monkeypatch):
    engine = load_engine("smarts", path=wrapped(f"{HAS_SECOND} && exec sleep 30"))
    monkeypatch.setattr(program, "TIMEOUT_SECONDS", 0.2)
    assert "did not finish" in engine.spectra(cases, Plane.DIRECT).failures[0]


def test_an_interactive_build_runs_and_its_folder_is_unchanged(wrapped):
    folder = wrapped('read answer; [ "$answer" = Y ] || exit 1', name="smarts295").parent
    # The official wrapper script, as it arrives: not executable, with Windows line ends.
    (folder / "smarts295bat").write_bytes(b"#!/bin/csh\r\n./smarts295\r\n")
    (folder / "smarts295script.csh").write_text("foreach file (a b)")
    before = sorted(folder.iterdir())
    for named in (folder, folder.parent, folder / "smarts295bat", folder / "smarts295script.csh"):
        assert load_engine("smarts", path=named).settings()["g173_dni"] == "897.75"
    assert sorted(folder.iterdir()) == before


def test_data_are_copied_where_links_are_not_allowed(real_smarts, monkeypatch):
    def refuse(*_, **__):
        raise OSError("A required privilege is not held by the client")

    monkeypatch.setattr("pathlib.Path.symlink_to", refuse)
    assert load_engine("smarts").settings()["g173_dni"] == "897.75"


def test_a_program_that_cannot_run_is_refused_at_once(wrapped):
    path = wrapped()
    path.chmod(0o644)
    with raises("engine-unavailable", r"could not be started.*may be executed"):
        load_engine("smarts", path=path)


@pytest.fixture
def no_smarts(monkeypatch):
    for name in ("SMARTS_PATH", "SMARTSPATH", "SMARTS_DATA"):
        monkeypatch.delenv(name, raising=False)


def lay_out(root, program_path, data_path):
    for name in ("ALBEDO", "CIE_data", "gases", "Solar"):
        (root / data_path / name).mkdir(parents=True)
    (root / program_path).parent.mkdir(parents=True, exist_ok=True)
    (root / program_path).touch()


@pytest.mark.parametrize(
    ("program_path", "data_path"),
    [
        ("SMARTS_295_PC/smarts295bat.exe", "SMARTS_295_PC"),
        ("SMARTS_295_Mac/Source_code/smarts295_cmd", "SMARTS_295_Mac"),
        ("env/bin/smarts-exe.py", "env/lib/python3.12/site-packages/atmosrt/data/smarts"),
    ],
)
def test_program_and_data_are_found_from_each_other(
    no_smarts, tmp_path, monkeypatch, program_path, data_path
):
    lay_out(tmp_path, program_path, data_path)
    for named in (program_path, data_path, program_path.partition("/")[0]):
        monkeypatch.setenv("SMARTSPATH", str(tmp_path / named))
        found = installations(None, None)[0]
        assert found.program == tmp_path / program_path
        assert found.links["Gases"] == tmp_path / data_path / "gases"


def test_distant_data_have_their_own_setting(no_smarts, tmp_path, monkeypatch):
    lay_out(tmp_path, "a/b/c/d/smarts295", "tables")
    with raises("engine-unavailable", "SMARTS_DATA"):
        installations(tmp_path / "a/b/c/d", None)
    monkeypatch.setenv("SMARTS_DATA", str(tmp_path / "tables"))
    assert installations(tmp_path / "a/b/c/d", None)[0].links["Solar"].parent.name == "tables"
    shutil.rmtree(tmp_path / "tables" / "Solar")
    with raises("engine-unavailable", r"are not in .*tables"):
        installations(tmp_path / "a/b/c/d", None)


@pytest.mark.parametrize("options", [(), ("--smarts", "no/such/folder")])
def test_without_smarts_the_message_says_where_to_get_it(no_smarts, cli, tmp_path, options):
    run = cli(
        "simulate", "--grid", "theristis", "--engine", "smarts", *options, "-o", tmp_path / "s"
    )
    assert (run.status, run.codes) == (2, ["engine-unavailable"])
    assert "nrel.gov" in run.err and "builtin" in run.err
    assert not list(tmp_path.iterdir())


def test_no_label_reaches_a_deck(cases):
    named = cases.assign(site="x'\n1").set_axis(["'\n0", "b", "c"])
    assert deck.write_deck(named, "direct", [2]) == deck.write_deck(cases, "direct", [2])
