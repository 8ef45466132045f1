"""Running one deck in a scratch folder, and trusting nothing that comes back.

SMARTS ends with status 0 after most of its errors, and its blocks of output carry no label.

Programs and their folders, which threads start and which must not outlive this process.
"""

import atexit
import io
import os
import re
import shutil
import signal
import subprocess
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from atmocorr._conditions.columns import Array
from atmocorr._engines.smarts.installation import Installation
from atmocorr._spectra.reference import standard_wavelength

_starting = threading.Lock()
_running: set[subprocess.Popen[bytes]] = set()
_folders: set[Path] = set()


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """Yield an empty folder."""
    with _starting:
        _folders.add(folder := Path(tempfile.mkdtemp(prefix="atmocorr-")))
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        _folders.discard(folder)


def run(command: Sequence[Path], typed: bytes, timeout: float, **options: Any) -> int:
    """Return a program's status. In a session of its own, it is stopped with all that it starts."""
    with _starting:
        child = subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True, **options)
        _running.add(child)
    try:
        child.communicate(typed, timeout)
        return child.returncode
    finally:
        _stop(child)
        _running.discard(child)


def _stop(child: subprocess.Popen[bytes]) -> None:
    if child.returncode is None and hasattr(os, "killpg"):
        with suppress(ProcessLookupError):
            os.killpg(child.pid, signal.SIGKILL)
    child.kill()
    child.wait()


@atexit.register
def _leave_nothing() -> None:
    """Python abandons working threads as it exits. They keep waiting for the lock until then."""
    _starting.acquire(timeout=5)
    for child in list(_running):
        _stop(child)
    for folder in list(_folders):
        shutil.rmtree(folder, ignore_errors=True)


# Per deck, which takes a second or two.
TIMEOUT_SECONDS = 120.0

# A build that loads NumPy starts a spinning thread per processor, which slows the other workers.
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}

_KILLED = -9
_AEROSOL_REPLACED = "20"
_APERTURE_ALONE = "11"  # Said of every deck with circumsolar light, and harmless.
_MESSAGE = re.compile(r"(ERROR|WARNING) *# *(\d+)[* ]*(.*(?:\n.*\S.*){0,3})")


class RunFailed(Exception):
    """No block of this run can be trusted. The message says why."""


class RunTimedOut(RunFailed):
    """The program did not finish."""


@dataclass(frozen=True)
class Run:
    """A run's spectra, (cases x wavelengths x columns), NaN where it printed no number."""

    blocks: Array
    log: str
    warnings: tuple[str, ...]


def run_deck(installation: Installation, deck: str, cases: int, columns: int) -> Run:
    """Run a deck that asks for ``columns`` spectra for each of ``cases`` geometries."""
    with scratch_folder() as folder:
        try:
            _link(installation, folder)
            (folder / "smarts295.inp.txt").write_text(deck, encoding="ascii")
            _execute(installation.program, folder)
        except OSError as error:
            raise RunFailed(f"SMARTS could not be started: {error}") from error
        log, spectra = _text(folder / "smarts295.out.txt"), _text(folder / "smarts295.ext.txt")
    warnings = _check_log(log)
    blocks = spectra.split("Wvlgth")[1:]
    if len(blocks) != cases:
        raise RunFailed(f"SMARTS wrote {len(blocks)} spectra for {cases} cases")
    return Run(np.stack([_read_block(block, columns) for block in blocks]), log, warnings)


def _link(installation: Installation, folder: Path) -> None:
    for name, source in installation.links.items():
        try:
            (folder / name).symlink_to(source, target_is_directory=source.is_dir())
        except OSError:  # Windows allows links only with a privilege.
            (shutil.copytree if source.is_dir() else shutil.copy)(source, folder / name)


def _execute(program: Path, folder: Path) -> None:
    # A file rather than a pipe, which a wrapper script's child could hold open past the timeout.
    screen = folder / "screen.txt"
    status = _status(program, folder, screen)
    if status == _KILLED:  # By someone else, or for want of memory: no fault of the deck's.
        status = _status(program, folder, screen)
    if status:
        lines = _text(screen).strip().splitlines()
        last_words = [line for line in lines if "error" in line.lower()][:1] or lines[-1:]
        raise RunFailed(": ".join([f"SMARTS stopped with status {status}", *last_words])[:300])


def _status(program: Path, folder: Path, screen: Path) -> int:
    for earlier in folder.glob("smarts295.[eo][xu]t.txt"):  # It will not write over them.
        earlier.unlink()
    with screen.open("wb") as stream:
        try:
            return run(
                [program],
                b"Y\n",  # An interactive build asks whether to use the default deck.
                TIMEOUT_SECONDS,
                stdout=stream,
                stderr=subprocess.STDOUT,
                cwd=folder,
                env=os.environ | _ONE_THREAD,
            )
        except subprocess.TimeoutExpired as error:
            raise RunTimedOut(f"SMARTS did not finish in {TIMEOUT_SECONDS:g} s") from error


def _text(path: Path) -> str:
    return path.read_text(encoding="latin-1") if path.is_file() else ""


def _check_log(log: str) -> tuple[str, ...]:
    """Return the log's warnings, unless it holds an error."""
    if not log:
        raise RunFailed("SMARTS wrote no log")
    warnings = []
    for kind, number, words in _MESSAGE.findall(log):
        message = f"SMARTS {kind} #{number}: " + " ".join(re.sub(r"[\\*]|^!", " ", words).split())
        if kind == "ERROR" or number == _AEROSOL_REPLACED:
            raise RunFailed(message)
        if number != _APERTURE_ALONE:
            warnings.append(message)
    return tuple(warnings)


def _read_block(block: str, columns: int) -> Array:
    wavelength = standard_wavelength()
    unreadable = np.full((len(wavelength), columns), np.nan)
    rows = block.partition("\n")[2]
    if not rows.strip():
        return unreadable
    try:
        values = np.loadtxt(io.StringIO(rows), ndmin=2)
    except ValueError:  # A negative value is printed as stars.
        return unreadable
    if values.shape != (len(wavelength), columns + 1) or not np.allclose(values[:, 0], wavelength):
        return unreadable
    return values[:, 1:]
