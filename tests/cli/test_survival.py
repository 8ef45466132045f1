"""Failures in real processes: a full disk, a killed worker, Ctrl-C and SIGTERM."""

import os
import re
import resource
import signal
import subprocess
import sys
import time
from contextlib import suppress
from functools import partial
from pathlib import Path

import pandas as pd
import pytest

import atmocorr
from atmocorr._site.annual.study import Study
from tests.expect import raises
from tests.marks import slow_except

psutil = pytest.importorskip("psutil")
pytestmark = pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")

SITES = 8
PREDICT = ["predict", "sites", "--device", "cdte", "--plane", "horizontal", "-o", "out.csv"]
SIMULATE = ["simulate", "--grid", "theristis", "-o", "set.nc"]


def restore_sigint():
    """Undo the ignored SIGINT that the tests inherit if they run as a background job."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


class Program:
    """The command line in a folder, with a temporary folder and a cache of its own."""

    def __init__(self, folder, *arguments, **options):
        self.folder, self.children = folder, set()
        (folder / "tmp").mkdir(exist_ok=True)
        own = {"TMPDIR": str(folder / "tmp"), "XDG_CACHE_HOME": str(folder / "cache")}
        usual = {
            "stdout": subprocess.DEVNULL,
            "stderr": subprocess.PIPE,
            "preexec_fn": restore_sigint,
        }
        self.process = subprocess.Popen(
            [sys.executable, "-m", "atmocorr", *map(str, arguments)],
            **{**usual, **options},
            cwd=folder,
            env=os.environ | own,
            text=True,
            start_new_session=True,
        )

    def wait_for(self, happened):
        while not happened():
            assert self.process.poll() is None, self.process.stderr.read()
            time.sleep(0.002)
        self.children |= set(psutil.Process(self.process.pid).children(recursive=True))

    def finished_sites(self):
        return {each: each.stat().st_mtime_ns for each in self.folder.glob("cache/*/*/[0-9]")}

    def end(self):
        """Return its status and messages, having checked that it left nothing behind."""
        _, errors = self.process.communicate(timeout=600)
        for _ in range(200):
            if not any(map(is_running, self.children)):
                break
            time.sleep(0.05)
        assert not any(map(is_running, self.children))
        assert not [*self.folder.rglob(".*.tmp*"), *(self.folder / "tmp").iterdir()]
        assert "Traceback" not in errors, errors
        return self.process.returncode, errors


def is_running(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE


def limited(size):
    return lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))


@pytest.fixture(scope="module")
def network(sample, tmp_path_factory):
    """Copies of the sample under other names, and what an undisturbed run gives for them."""
    folder, name = tmp_path_factory.mktemp("network"), atmocorr.read_aeronet(sample)[1]["name"]
    for number in range(SITES):
        text = sample.read_text().replace(name, f"Site_{number:02}")
        (folder / f"{number:02}.lev20").write_text(text)
    return folder, atmocorr.predict(sample, "cdte", plane="horizontal").annual["gain_percent"]


@pytest.fixture
def folder(network, tmp_path):
    (tmp_path / "sites").symlink_to(network[0])
    return tmp_path


def check_sites(folder, network):
    table = pd.read_csv(folder / "out.csv")
    assert table["site"].tolist() == [f"Site_{number:02}" for number in range(SITES)]
    assert table["annual_gain_percent"].tolist() == pytest.approx([network[1]] * SITES, abs=1e-3)
    assert not list(folder.glob("cache/*/*"))


@pytest.mark.parametrize(
    ("arguments", "size"),
    slow_except(
        [
            (SIMULATE, 30_000_000),
            (["predict", "sample", "--device", "cdte", "--spectra", "set.nc"], 80_000_000),
            (["predict", "sample", "--device", "cdte", "--series", "set.nc"], 10_000),
        ],
        2,
    ),
)
def test_a_full_disk_gives_one_message_and_keeps_the_old_file(tmp_path, arguments, size):
    (tmp_path / "set.nc").write_text("earlier")
    status, errors = Program(tmp_path, *arguments, preexec_fn=limited(size)).end()
    assert status == 2 and errors.count("error:") == 1
    assert re.search(r"(?m)set\.nc: .* \[cannot-write\]$", errors)
    assert (tmp_path / "set.nc").read_text() == "earlier"


@pytest.mark.parametrize("arguments", [["--help"], ["list", "devices", "--json"]])
def test_a_full_standard_output_gives_one_message(tmp_path, arguments):
    with (tmp_path / "out").open("w") as out:
        status, errors = Program(tmp_path, *arguments, stdout=out, preexec_fn=limited(100)).end()
    assert (status, errors) == (
        2,
        "error: standard output: the output cannot be written: File too large [cannot-write]\n",
    )


@pytest.mark.slow
def test_a_killed_worker_costs_only_a_retry(folder, network):
    run = Program(folder, *PREDICT, "--jobs", 2)
    run.wait_for(run.finished_sites)
    max(run.children, key=lambda child: child.memory_info().rss).kill()
    assert run.end()[0] == 0
    check_sites(folder, network)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.slow
def test_an_interrupted_run_leaves_nothing_and_resumes(folder, network, number):
    run = Program(folder, *PREDICT, "--series", "series.csv", "--jobs", 2)
    run.wait_for(run.finished_sites)
    # A terminal signals the whole group, and a batch system the program alone.
    (os.killpg if number == signal.SIGINT else os.kill)(run.process.pid, number)
    assert run.end()[0] == 128 + number and not (folder / "out.csv").exists()

    before = run.finished_sites()
    again = Program(folder, *PREDICT, "--series", "series.csv", "--jobs", 1)
    again.wait_for(lambda: len(again.finished_sites()) > len(before))
    assert before.items() <= again.finished_sites().items()
    assert again.end()[0] == 0
    check_sites(folder, network)
    steps = pd.read_csv(folder / "series.csv", usecols=["site"])["site"].value_counts()
    assert len(steps) == SITES and steps.nunique() == 1


@pytest.mark.slow
def test_a_run_with_other_options_does_not_take_the_finished_sites(folder, network):
    run = Program(folder, *PREDICT, "--ground", "snow", "--jobs", 1)
    run.wait_for(run.finished_sites)
    run.process.terminate()
    run.end()
    assert Program(folder, *PREDICT, "--jobs", 1).end()[0] == 0
    gains = pd.read_csv(folder / "out.csv")["annual_gain_percent"]
    assert gains.tolist() == pytest.approx([network[1]] * SITES, abs=1e-3)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.slow
def test_a_signal_during_the_final_write(tmp_path, number):
    run = Program(tmp_path, *SIMULATE)
    run.wait_for(lambda: list(tmp_path.glob(".*.tmp.nc")))
    run.process.send_signal(number)
    assert run.end()[0] == 128 + number and not (tmp_path / "set.nc").exists()


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    distributed = pytest.importorskip("distributed")
    own = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 60}
    own["local_directory"] = tmp_path_factory.mktemp("dask")
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **own) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def kill_a_worker(run, client, started):
    client.wait_for_workers(2)
    pids = list(client.run(os.getpid).values())
    run.wait_for(started)
    os.kill(pids[0], signal.SIGKILL)


@pytest.mark.slow
def test_a_killed_dask_worker_costs_predict_only_a_retry(folder, network, cluster):
    run = Program(folder, *PREDICT, "--scheduler", cluster.scheduler.address)
    kill_a_worker(run, cluster, run.finished_sites)
    assert run.end()[0] == 0
    check_sites(folder, network)


@pytest.mark.slow
def test_a_killed_dask_worker_costs_simulate_only_a_retry(tmp_path, cluster, cli):
    run = Program(tmp_path, *SIMULATE, "--scheduler", cluster.scheduler.address)
    kill_a_worker(run, cluster, lambda: list(tmp_path.glob("set.nc.partial/*/[0-9]*.npz")))
    assert run.end()[0] == 0
    assert cli("indices", tmp_path / "set.nc", "--json").json["rows"]["read"] == 3264


@pytest.mark.slow
def test_a_run_stops_and_resumes_if_the_cluster_loses_its_last_worker(
    network, tmp_path, monkeypatch
):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr("atmocorr._batch.workers._WAIT_FOR_WORKERS_SECONDS", 2)
    run = partial(atmocorr.predict_sites, network[0], "cdte", plane="horizontal")
    own = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path}
    with (
        distributed.LocalCluster(1, threads_per_worker=2, silence_logs=60, **own) as cluster,
        raises("cluster-unavailable", "no workers for 2 seconds"),
    ):
        run(scheduler=cluster.scheduler_address, progress=lambda done, _: done and cluster.scale(0))
    saved = len(list(tmp_path.glob("atmocorr/run-*/[0-9]")))
    assert 0 < saved < SITES
    calculated, calculate = [], Study.results
    monkeypatch.setattr(Study, "results", lambda *site: calculated.append(1) or calculate(*site))
    gains = [prediction.annual["gain_percent"] for prediction in run(jobs=1)]
    assert gains == pytest.approx([network[1]] * SITES, abs=1e-4)
    assert len(calculated) == SITES - saved


def test_a_task_that_always_kills_its_worker_does_not_stop_the_others():
    from atmocorr._parallel import run_parallel_tasks

    tasks = {"first": ("1",), "fatal": ("__import__('os')._exit(9)",), "last": ("3",)}
    assert dict(run_parallel_tasks(eval, tasks, jobs=2)) == {"first": 1, "fatal": None, "last": 3}


@pytest.mark.slow
def test_a_task_that_always_kills_its_dask_worker_does_not_stop_the_others(tmp_path):
    """The cluster has one thread. joblib's default would then run the tasks in this process."""
    from atmocorr._batch.workers import workers
    from atmocorr._parallel import run_parallel_tasks

    distributed = pytest.importorskip("distributed")
    own = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path}
    own["scheduler_kwargs"] = {"allowed_failures": 0}  # Each restart of a worker takes seconds.
    fatal = f"__import__('os').getpid() == {os.getpid()} or __import__('os')._exit(9)"
    with (
        distributed.LocalCluster(1, threads_per_worker=1, silence_logs=60, **own) as cluster,
        workers(scheduler=cluster.scheduler_address),
    ):
        found = dict(run_parallel_tasks(eval, {"fatal": (fatal,), "other": ("1",)}))
    assert found == {"fatal": None, "other": 1}


@pytest.mark.slow
def test_a_program_that_a_thread_started_does_not_outlive_python(tmp_path):
    script = """if True:
        import pathlib, threading, time
        from atmocorr._engines.smarts import program as children
        def work():
            with children.scratch_folder() as folder:
                children.run(["sh", "-c", "sleep 600 & echo $! > n; mv n ../../pid; wait"], b"", 600, cwd=folder)
        threading.Thread(target=work, daemon=True).start()
        while not pathlib.Path("pid").exists():
            time.sleep(0.01)
    """  # noqa: E501
    (scratch := tmp_path / "tmp").mkdir()
    own = os.environ | {"TMPDIR": str(scratch)}
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=own, check=True, timeout=120)
    pid = int(Path(tmp_path, "pid").read_text())
    assert not list(scratch.iterdir())
    assert not (psutil.pid_exists(pid) and is_running(psutil.Process(pid)))
