"""Tools that measure time and memory, and the record of one benchmark result."""

import os
import statistics
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parent.parent
ATMOCORR = (sys.executable, "-m", "atmocorr")


class Unavailable(Exception):
    """Raised when a benchmark needs data or a program that is not installed."""


@dataclass(frozen=True)
class Figure:
    """One benchmark result.

    ``ours`` is atmocorr's value and ``peer`` is the value it is compared with. ``met`` says whether
    the target was met. It is None if there is no target.
    """

    name: str
    ours: str
    peer: str = ""
    target: str = ""
    met: bool | None = None


def reference_data() -> Path:
    """Return the folder of real files and reference values, which may not be redistributed."""
    folder = Path(os.environ.get("ATMOCORR_REFERENCE_DATA", ROOT.parent / "shared"))
    if not (folder / "aeronet").is_dir():
        raise Unavailable("the reference data were not found. Set ATMOCORR_REFERENCE_DATA")
    return folder


def seconds(*calls: Callable[[], object], repeats: int = 3, warm: bool = True) -> list[float]:
    """Return the median wall time of each call, in seconds.

    The calls alternate, so a change in the machine's speed affects all of them equally.
    """
    times: list[list[float]] = [[] for _ in calls]
    for _ in range(repeats + warm):
        for call, durations in zip(calls, times, strict=True):
            start = time.perf_counter()
            call()
            durations.append(time.perf_counter() - start)
    return [statistics.median(durations[warm:]) for durations in times]


def allocated_mib(call: Callable[[], object]) -> float:
    """Return the peak memory that a call allocates, in MiB."""
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1] / 2**20
    finally:
        tracemalloc.stop()


def run(*command: str | Path) -> None:
    """Run a command in a subprocess and hide its output. Raise an error if it fails."""
    subprocess.run(command, check=True, capture_output=True)


# A child process inherits its parent's peak memory, so a small intermediate process starts the
# command and measures it.
_PEAK_MEMORY_SCRIPT = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def peak_mib(command: Sequence[str | Path]) -> float:
    """Return the peak resident memory of a command's largest process (Linux and macOS)."""
    process = subprocess.run(
        [sys.executable, "-c", _PEAK_MEMORY_SCRIPT, *command], check=True, capture_output=True
    )
    return int(process.stdout) / 2 ** (20 if sys.platform == "darwin" else 10)
