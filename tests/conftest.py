"""Fixtures for the whole suite."""

import json
import os
import re
import socket
from dataclasses import dataclass
from pathlib import Path

import pytest
import scipy.linalg  # noqa: F401 (loads the BLAS libraries, which are limited below)
from hypothesis import settings
from threadpoolctl import threadpool_limits

from atmocorr._cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")
if "PYTEST_XDIST_WORKER" in os.environ:
    threadpool_limits(1)  # The workers already fill the processors.

ROOT = Path(__file__).parent.parent
SHARED = Path(os.environ.get("ATMOCORR_REFERENCE_DATA", ROOT.parent / "shared"))
# A folder that is named, or that is there in part, has to be whole.
HAS_SHARED = "ATMOCORR_REFERENCE_DATA" in os.environ or any(
    (SHARED / part).is_dir() for part in ("aeronet", "measured", "reference")
)
# The reasons to skip that are not the want of a file.
MISSING_PROGRAM = re.compile("SMARTS_PATH|Chromium|pdflatex|could not import|shell script")
LOOPBACK = ("127.0.0.1", "::1", "localhost")


def _refuse_skip(report):
    """Fail a test or module that skips although the real files are there."""
    if HAS_SHARED and report.skipped and not hasattr(report, "wasxfail"):
        reason = report.longrepr[-1]
        if not MISSING_PROGRAM.search(reason):
            report.outcome = "failed"
            report.longrepr = f"{reason}\nWith {SHARED} there, a test skips only for a program."
    return report


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport():
    return _refuse_skip((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _refuse_skip((yield))


def pytest_itemcollected(item):
    if "shared" in item.fixturenames:
        item.add_marker("real_files")


def pytest_make_parametrize_id(val, argname):
    """Keep file contents out of test names, on which parallel workers must agree.

    Gzip, zip, tar and xlsx all store the second at which they were made.
    """
    return argname if isinstance(val, bytes) else None


@pytest.fixture(scope="session")
def shared():
    """The folder of real files and reference values, which may not be redistributed."""
    if not HAS_SHARED:
        pytest.skip("the real files and reference values are not beside the checkout")
    return SHARED


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    """Keep interrupted runs out of the user's cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        yield


def _loopback_only(look_up):
    def guarded(host, *arguments, **options):
        if host and host not in LOOPBACK:
            pytest.fail(f"A test tried to look up the outside host {host!r}.")
        return look_up(host, *arguments, **options)

    return guarded


@pytest.fixture(scope="session", autouse=True)
def no_outside_names():
    """Block name look-ups, because pytest-socket's `--allow-hosts` blocks only connections."""
    with pytest.MonkeyPatch.context() as patch:
        for name in ("getaddrinfo", "gethostbyname", "gethostbyname_ex"):
            patch.setattr(socket, name, _loopback_only(getattr(socket, name)))
        yield


@pytest.fixture(scope="session", autouse=True)
def closed_proxy():
    """Replace the user's proxy with a reserved local port that accepts no connection.

    A real proxy on this computer would let a request pass pytest-socket. Child processes, which
    pytest-socket does not cover, inherit these variables.
    """
    with socket.socket() as reserved, pytest.MonkeyPatch.context() as patch:
        reserved.bind(("127.0.0.1", 0))
        address = f"http://127.0.0.1:{reserved.getsockname()[1]}"
        for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
            patch.delenv(name)
        patch.setenv("http_proxy", address)
        patch.setenv("https_proxy", address)
        patch.setenv("no_proxy", ",".join(LOOPBACK))
        yield address


@pytest.fixture(scope="session")
def sample():
    """The shipped, simulated AERONET year."""
    return ROOT / "data" / "simulated_site.lev20"


@dataclass
class Run:
    status: int
    out: str
    err: str

    @property
    def codes(self):
        """The code of each warning and error that was printed, in order."""
        return re.findall(r"(?m) \[([a-z-]+)\]$", self.err)

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def cli(capsys, monkeypatch):
    """Run the command line in this process."""
    monkeypatch.setenv("COLUMNS", "10000")  # Tables must not depend on the tester's terminal.

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Run(stop.value.code or 0, *capsys.readouterr())

    return run
