"""Compare the speed of a batch of sites with release 0.2, and measure its memory use."""

import subprocess
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.measuring import ATMOCORR, ROOT, Figure, Unavailable, peak_mib, run, seconds

PREDICT = (*ATMOCORR, "predict")
SITES = 200
RELEASE = "7be670c"


def figures() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as scratch:
        sites_folder, release_folder = (
            _write_sites(Path(scratch), SITES),
            _extract_release(Path(scratch)),
        )
        command = (*PREDICT, sites_folder, "--jobs=2")
        # `python -m` imports the package from the working directory.
        run_release = partial(
            subprocess.run, command, cwd=release_folder, check=True, capture_output=True
        )
        ours, theirs = seconds(partial(run, *command), run_release, repeats=3, warm=False)
        yield Figure(
            f"{SITES} sites of one year, three devices, on 2 workers",
            f"{ours:.0f} s: {theirs / ours:.2f} times as fast",
            f"release 0.2, {theirs:.0f} s",
            "1.7 times",
            theirs >= 1.7 * ours,
        )
        large, small = (
            peak_mib((*PREDICT, _write_sites(Path(scratch), count), "--jobs=1"))
            for count in (50, 5)
        )
        name, peer = "memory for 50 sites", f"5 sites {small:.0f} MiB"
        yield Figure(name, f"{large:.0f} MiB", peer, "within 10 %", large < 1.1 * small)


def _extract_release(parent: Path) -> Path:
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True)
    if archive.returncode:
        raise Unavailable("release 0.2 is not in this checkout's history")
    (folder := parent / "release").mkdir()
    subprocess.run(["tar", "-x"], input=archive.stdout, cwd=folder, check=True)
    first = [*PREDICT, "sample"]  # This run also compiles the bytecode.
    if subprocess.run(first, cwd=folder, capture_output=True).returncode:
        raise Unavailable("release 0.2 does not run here: install its dependencies")
    return folder


def _write_sites(parent: Path, count: int) -> Path:
    """Write the simulated year once for each of ``count`` sites, spread over the latitudes."""
    folder = parent / str(count)
    folder.mkdir()
    sample = (ROOT / "data" / "simulated_site.lev20").read_text()
    for number in range(count):
        latitude = -55 + 110 * number / count
        text = sample.replace("Simulated_Site", f"Site_{number}")
        (folder / f"{number}.lev20").write_text(text.replace(",37.000000,", f",{latitude:.6f},"))
    return folder
