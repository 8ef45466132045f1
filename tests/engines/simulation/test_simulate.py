"""The driver: labels, planes, resuming, clusters."""

import os
import signal
import subprocess
import sys
import threading

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import atmocorr
from atmocorr._engines.grids import named_grid
from atmocorr._engines.spectrl2 import Spectrl2
from tests.expect import raises, warns

GRID = named_grid("wide")[:700]


@pytest.mark.parametrize("engine", ["builtin", "spectrl2"])
def test_each_case_keeps_its_label_and_its_own_spectrum(engine, cases):
    cases.loc["gap"] = [2.0, np.nan, 1.0]
    with warns("rows-dropped", r"1 missing aod500\): case gap"):
        dataset = atmocorr.simulate(cases.iloc[[0, 3, 1, 2]], engine=engine)
    assert dataset["case"].values.tolist() == ["morning", "=noon", "späť"]
    assert {"dni", "dhi", "ghi"} < set(dataset) and "poa_global" not in dataset
    alone = atmocorr.simulate(cases[2:3], engine=engine)["dni"][0]
    np.testing.assert_allclose(dataset["dni"].sel(case="späť"), alone, rtol=1e-4, atol=1e-9)


def test_two_workers_run_two_batches_at_once(monkeypatch):
    meeting, spectra = threading.Barrier(2, timeout=60), Spectrl2.spectra
    places = set()

    def side_by_side(*arguments):
        places.add(meeting.wait())
        return spectra(*arguments)

    monkeypatch.setattr(Spectrl2, "spectra", side_by_side)
    atmocorr.simulate(GRID[:512], engine="spectrl2", jobs=2)
    assert places == {0, 1}


def test_planes(cases):
    flat, steep = (atmocorr.simulate(cases, tilt=tilt) for tilt in (0, 60))
    tracked = atmocorr.simulate(cases, plane="two-axis")
    total = lambda spectra: spectra.integrate("wavelength").to_numpy()  # noqa: E731
    np.testing.assert_allclose(total(flat["poa_global"]), total(flat["ghi"]), rtol=0.01)
    assert (total(tracked["poa_global"]) > total(steep["poa_global"])).all()
    assert (steep.attrs["plane"], tracked.attrs["plane"]) == ("tilted", "two-axis")


def test_an_albedo_spectrum_colours_the_ground_light(cases):
    red = pd.Series([0.0, 0.0, 0.8, 0.8], index=[280, 690, 710, 4000])
    found = atmocorr.simulate(cases, engine="builtin", tilt=90, albedo=red)["poa_global"]
    for wavelength, albedo in ((450, 0.0), (1000, 0.8)):
        grey = atmocorr.simulate(cases.assign(albedo=albedo), engine="builtin", tilt=90)
        expected = grey["poa_global"].interp(wavelength=wavelength)
        np.testing.assert_allclose(found.interp(wavelength=wavelength), expected, rtol=0.03)


@pytest.mark.parametrize(
    ("change", "options", "code", "message"),
    [
        (lambda c: c.drop(columns="aod500"), {}, "missing-column", "no aod500"),
        (lambda c: c.assign(surface_tilt=30), {}, "missing-column", "no relative_azimuth"),
        (
            lambda c: c.assign(surface_tilt=30),
            {"tilt": 20},
            "conflicting-options",
            "tilt=.*already set",
        ),
        (lambda c: c.assign(precipitable_water=25), {}, "wrong-unit", "mm"),
        (lambda c: c.assign(aod500=-1), {}, "no-usable-data", "3 impossible aod500"),
        (lambda c: c[:0], {}, "no-usable-data", "no rows"),
        (lambda c: c.iloc[np.zeros(100_001, int)], {}, "limit-exceeded", "100,001 cases.*100,000"),
        (lambda c: "theristos", {}, "unknown-name", "Did you mean 'theristis'"),
        (lambda c: [1, 2], {}, "invalid-option", "must be a DataFrame"),
        (
            lambda c: c,
            {"engine": "spectrl2", "circumsolar": True},
            "option-not-applicable",
            "engine='smarts'.*circumsolar=",
        ),
        (
            lambda c: c,
            {"engine": "spectrl2", "albedo": pd.Series([0.2])},
            "option-not-applicable",
            "albedo spectrum.*engine='builtin'",
        ),
        (lambda c: c, {"jobs": 0}, "invalid-option", "jobs="),
    ],
)
def test_bad_requests(cases, change, options, code, message):
    with raises(code, message):
        atmocorr.simulate(change(cases), **options)


def test_the_command_takes_a_table_or_a_set_and_never_overwrites_it(cli, cases, tmp_path):
    table, first, second = tmp_path / "c.csv", tmp_path / "a.nc", tmp_path / "b.nc"
    cases.to_csv(table, index=False)
    assert "3 cases" in cli("simulate", "--conditions", table, "-o", first).out
    assert cli("simulate", "--conditions", first, "--engine", "spectrl2", "-o", second).status == 0
    np.testing.assert_array_equal(
        xr.load_dataset(second)[list(cases)].to_pandas()[list(cases)], cases
    )
    run = cli("simulate", "--conditions", table, "-o", table)
    assert run.codes == ["cannot-write"] and "also an input" in run.err
    run = cli("simulate", "-o", first)
    assert (run.status, run.codes) == (2, ["missing-option"])
    assert {path.name for path in tmp_path.iterdir()} == {"c.csv", "a.nc", "b.nc"}


@pytest.fixture
def interrupted(tmp_path, monkeypatch):
    """An output whose run stopped after 512 cases, and a count of the rows simulated since."""
    output, counts, spectra = tmp_path / "set.nc", [], Spectrl2.spectra

    def stop(done, total):
        if done >= 512:
            raise KeyboardInterrupt

    def counted(self, conditions, plane):
        counts.append(len(conditions))
        return spectra(self, conditions, plane)

    with pytest.raises(KeyboardInterrupt):
        atmocorr.simulate(GRID, engine="spectrl2", jobs=1, output=output, progress=stop)
    assert not output.exists()
    monkeypatch.setattr(Spectrl2, "spectra", counted)
    return output, counts


@pytest.mark.parametrize("damaged", [0, 1])
def test_an_interrupted_run_resumes(interrupted, damaged):
    output, counts = interrupted
    for batch in sorted(output.parent.rglob("*.npz"))[:damaged]:
        batch.write_bytes(batch.read_bytes()[:5000])
    atmocorr.simulate(GRID, engine="spectrl2", output=output)
    assert sum(counts) == 700 - 512 + 256 * damaged
    xr.testing.assert_identical(xr.load_dataset(output), atmocorr.simulate(GRID, engine="spectrl2"))
    assert list(output.parent.iterdir()) == [output]


@pytest.mark.parametrize("change", ["conditions", "plane", "settings"])
def test_another_runs_checkpoint_is_neither_used_nor_lost(interrupted, change, monkeypatch):
    output, counts = interrupted
    if change == "settings":
        monkeypatch.setattr(Spectrl2, "settings", lambda _: {"version": "another"})
    grid = GRID.assign(aod500=0.1) if change == "conditions" else GRID
    plane = "two-axis" if change == "plane" else None
    with warns("cannot-resume", "other conditions or settings"):
        atmocorr.simulate(grid, engine="spectrl2", plane=plane, output=output)
    assert sum(counts) == 700
    assert len(list(output.parent.rglob("*.npz"))) == 2


def test_a_killed_smarts_run_loses_no_finished_case(wrapped, cli, tmp_path):
    grid, output, log = tmp_path / "grid.toml", tmp_path / "set.nc", tmp_path / "runs"
    grid.write_text(
        "airmass_relative = [1, 2]\naod500 = [0.11, 0.22, 0.33]\nprecipitable_water = 1"
    )
    arguments = ["simulate", "--grid", grid, "--engine", "smarts", "--jobs", "1", "-o", output]
    killing = wrapped("grep -q -x 0.33 smarts295.inp.txt && kill -9 $PPID && exit")
    command = [sys.executable, "-m", "atmocorr", *arguments, "--smarts", killing]
    environment = {**os.environ, "TMPDIR": str(tmp_path)}
    assert subprocess.run(command, env=environment, check=False).returncode == -signal.SIGKILL
    logging = wrapped(f"grep -x -e 0.11 -e 0.22 -e 0.33 smarts295.inp.txt >> '{log}'")
    assert cli(*arguments, "--smarts", logging).status == 0
    assert log.read_text().split() == ["0.33"]
    xr.testing.assert_identical(xr.load_dataset(output), atmocorr.simulate(grid, engine="smarts"))


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=2, **options) as running:
        yield running


@pytest.mark.parametrize("engine", ["builtin", "smarts"])
@pytest.mark.slow
def test_a_cluster_gives_the_numbers_of_a_serial_run(cluster, cli, tmp_path, request, engine):
    if engine == "smarts":
        request.getfixturevalue("real_smarts")
    table, output = tmp_path / "c.csv", tmp_path / "set.nc"
    GRID[: 4 if engine == "smarts" else None].to_csv(table, index=False)
    tasks_before = cluster.scheduler.n_tasks
    on_cluster = ["--engine", engine, "--scheduler", cluster.scheduler_address]
    run = cli("simulate", "--conditions", table, *on_cluster, "-o", output)
    assert run.status == 0, run.err
    assert cluster.scheduler.n_tasks >= tasks_before + 3
    found, serial = xr.load_dataset(output), atmocorr.simulate(table, engine=engine, jobs=1)
    # A worker's BLAS sums in another order, which can turn the last bit of a stored float32.
    single = np.finfo(np.float32)
    xr.testing.assert_allclose(found, serial, rtol=single.eps, atol=single.tiny)
    xr.testing.assert_identical(found.copy(data=dict(serial.data_vars)), serial)


@pytest.mark.slow
def test_workers_with_another_version_are_refused(cluster, cases, monkeypatch):
    monkeypatch.setattr("atmocorr._batch.workers.__version__", "99")
    with raises("cluster-unavailable", "atmocorr 99"):
        atmocorr.simulate(cases, scheduler=cluster.scheduler_address)


@pytest.mark.slow
def test_a_stopped_scheduler_or_missing_dask_is_reported(cases, monkeypatch):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as gone:
        address = gone.scheduler_address
    monkeypatch.setattr("atmocorr._batch.workers._CONNECT_SECONDS", 0.2)
    with raises("cluster-unavailable", "Dask scheduler"):
        atmocorr.simulate(cases, scheduler=address)
    monkeypatch.setitem(sys.modules, "distributed", None)
    with raises("cluster-unavailable", r"atmocorr\[cluster\]"):
        atmocorr.simulate(cases, scheduler=address)
