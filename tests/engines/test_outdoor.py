"""The targets that docs/validation.md sets against outdoor measurements."""

import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

FREIBURG_RMS = "annual gains at Freiburg: RMS"


@pytest.fixture(scope="module")
def targets(shared):
    """The lines of the benchmark's table that have a target."""
    command = [sys.executable, "-m", "benchmarks", "outdoor"]
    run = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    lines = [line for line in run.stdout.splitlines() if line.endswith((": met |", ": MISSED |"))]
    assert len(lines) == 13 and "Traceback" not in run.stderr, run.stdout + run.stderr
    return lines


def test_the_other_outdoor_targets_are_met(targets):
    assert [line for line in targets if "MISSED" in line and FREIBURG_RMS not in line] == []


@pytest.mark.xfail(strict=True, reason="the RMS error is 0.56, as docs/validation.md reports")
def test_freiburgs_annual_gains_are_within_half_a_percentage_point(targets):
    (line,) = (line for line in targets if FREIBURG_RMS in line)
    assert line.endswith(": met |")
