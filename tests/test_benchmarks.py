"""A benchmark either reports its results or says why it could not run."""

import pytest

from benchmarks.__main__ import main


@pytest.fixture(autouse=True)
def fresh_clone(monkeypatch, tmp_path):
    monkeypatch.setenv("ATMOCORR_REFERENCE_DATA", str(tmp_path))
    monkeypatch.delenv("SMARTS_PATH", raising=False)


def test_the_headline_accuracy_needs_nothing_but_the_project(capsys):
    assert main(["engine_accuracy"]) == 0
    assert capsys.readouterr().out.count("| Whole range") == 3


def test_a_requested_benchmark_fails_if_it_cannot_measure(capsys):
    assert main(["all_sky"]) == 1
    assert "could not be completed" in capsys.readouterr().out
