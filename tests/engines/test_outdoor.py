"""The targets that docs/validation.md sets against outdoor measurements."""

import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.slow
def test_every_outdoor_target_is_met(shared):
    command = [sys.executable, "-m", "benchmarks", "outdoor"]
    run = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
    assert run.stdout.count(": met") == 8
