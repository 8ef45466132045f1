"""Run SMARTS on one deck in a temporary folder, and check everything that it writes.

SMARTS exits with status 0 after most of its errors, and does not label its output spectra. No child
process or temporary folder may outlive this process.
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

_start_lock = threading.Lock()
_running_programs: set[subprocess.Popen[bytes]] = set()
_scratch_folders: set[Path] = set()


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """Yield an empty temporary folder, and delete it afterwards."""
    with _start_lock:
        _scratch_folders.add(folder := Path(tempfile.mkdtemp(prefix="atmocorr-")))
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        _scratch_folders.discard(folder)


def run(command: Sequence[Path], standard_input: bytes, timeout: float, **options: Any) -> int:
    """Run a program and return its exit status. A timeout also stops its child processes."""
    with _start_lock:
        child = subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True, **options)
        _running_programs.add(child)
    try:
        child.communicate(standard_input, timeout)
        return child.returncode
    finally:
        _stop(child)
        _running_programs.discard(child)


def _stop(child: subprocess.Popen[bytes]) -> None:
    if child.returncode is None and hasattr(os, "killpg"):
        with suppress(ProcessLookupError):
            os.killpg(child.pid, signal.SIGKILL)
    child.kill()
    child.wait()


@atexit.register
def _clean_up_at_exit() -> None:
    """Stop the running programs and delete their folders when Python exits.

    The lock is not released, so that no other thread can start a new program.
    """
    _start_lock.acquire(timeout=5)
    for child in list(_running_programs):
        _stop(child)
    for folder in list(_scratch_folders):
        shutil.rmtree(folder, ignore_errors=True)


# The limit for one deck, which normally takes a second or two.
TIMEOUT_SECONDS = 120.0

# A build that loads NumPy starts a spinning thread per processor, which slows the other workers.
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}

_KILLED_STATUS = -9
_AEROSOL_REPLACED_WARNING = "20"
_APERTURE_WARNING = "11"  # A harmless warning for every deck with circumsolar light.
_MESSAGE = re.compile(r"(ERROR|WARNING) *# *(\d+)[* ]*(.*(?:\n.*\S.*){0,3})")


class RunFailed(Exception):
    """No spectrum of this run can be trusted. The message gives the reason."""


class RunTimedOut(RunFailed):
    """The program did not finish."""


@dataclass(frozen=True)
class Run:
    """A run's output. ``blocks`` is (cases x wavelengths x columns), with NaN where unreadable."""

    blocks: Array
    log: str
    warnings: tuple[str, ...]


def run_deck(installation: Installation, deck: str, cases: int, columns: int) -> Run:
    """Run a deck that requests ``columns`` spectra for each of ``cases`` sun positions."""
    with scratch_folder() as folder:
        try:
            _link_data_folders(installation, folder)
            (folder / "smarts295.inp.txt").write_text(deck, encoding="ascii")
            _execute(installation.program, folder)
        except OSError as error:
            raise RunFailed(f"SMARTS could not be started: {error}") from error
        log, spectra = (
            _read_if_present(folder / "smarts295.out.txt"),
            _read_if_present(folder / "smarts295.ext.txt"),
        )
    warnings = _check_log(log)
    blocks = spectra.split("Wvlgth")[1:]
    if len(blocks) != cases:
        raise RunFailed(f"SMARTS wrote {len(blocks)} spectra for {cases} cases")
    return Run(np.stack([_read_block(block, columns) for block in blocks]), log, warnings)


def _link_data_folders(installation: Installation, folder: Path) -> None:
    for name, source in installation.links.items():
        try:
            (folder / name).symlink_to(source, target_is_directory=source.is_dir())
        except OSError:  # Windows allows links only with a privilege.
            (shutil.copytree if source.is_dir() else shutil.copy)(source, folder / name)


def _execute(program: Path, folder: Path) -> None:
    # The output goes to a file. A wrapper script's child could keep a pipe open past the timeout.
    screen = folder / "screen.txt"
    status = _exit_status(program, folder, screen)
    if status == _KILLED_STATUS:  # The cause is outside the deck, such as low memory, so try again.
        status = _exit_status(program, folder, screen)
    if status:
        lines = _read_if_present(screen).strip().splitlines()
        error_lines = [line for line in lines if "error" in line.lower()][:1] or lines[-1:]
        raise RunFailed(": ".join([f"SMARTS stopped with status {status}", *error_lines])[:300])


def _exit_status(program: Path, folder: Path, screen: Path) -> int:
    for earlier in folder.glob("smarts295.[eo][xu]t.txt"):  # SMARTS does not overwrite files.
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


def _read_if_present(path: Path) -> str:
    return path.read_text(encoding="latin-1") if path.is_file() else ""


def _check_log(log: str) -> tuple[str, ...]:
    """Return the warnings in the log of SMARTS. Raise `RunFailed` if the log has an error."""
    if not log:
        raise RunFailed("SMARTS wrote no log")
    warnings = []
    for kind, number, words in _MESSAGE.findall(log):
        message = f"SMARTS {kind} #{number}: " + " ".join(re.sub(r"[\\*]|^!", " ", words).split())
        if kind == "ERROR" or number == _AEROSOL_REPLACED_WARNING:
            raise RunFailed(message)
        if number != _APERTURE_WARNING:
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
