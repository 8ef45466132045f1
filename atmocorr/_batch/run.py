"""Run a study at many sites. Summaries stay in memory, and time series are stored on disk.

Each finished site is saved until the run ends, so that an interrupted run can resume.
"""

import os
import pickle
import shutil
import tempfile
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import joblib
import pandas as pd

from atmocorr._batch.projects import Project
from atmocorr._batch.sites import Outcome, run_at_each_site, run_tasks
from atmocorr._errors import InputError, warn
from atmocorr._files import PathLike, atomic_output
from atmocorr._io.inputs import Input
from atmocorr._io.options import ReadingOptions
from atmocorr._io.table import write_csv_chunks
from atmocorr._site.annual.result import SiteFacts, SiteResult
from atmocorr._site.annual.study import Study
from atmocorr._site.weather.resource import Resource
from atmocorr._version import __version__

_CHECKPOINT_MAX_AGE_DAYS = 30


@dataclass(frozen=True)
class CheckpointFolder:
    """A folder of saved values. They are pickles, so the folder must be private to the user."""

    folder: Path

    def save(self, name: str, value: object) -> None:
        with atomic_output(self.folder / name) as scratch, scratch.open("wb") as stream:
            pickle.dump(value, stream, pickle.HIGHEST_PROTOCOL)

    def load(self, name: str) -> Any:
        """Return a saved value, or None if its file is missing or damaged."""
        with suppress(Exception), (self.folder / name).open("rb") as stream:
            return pickle.load(stream)


@contextmanager
def checkpoint_folder(*run: object) -> Iterator[CheckpointFolder]:
    """Yield the checkpoint folder of a run, and delete it if the run succeeds.

    ``run`` must contain every input that affects the results, because it identifies the folder.
    """
    try:
        cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "atmocorr"
        cache.mkdir(mode=0o700, parents=True, exist_ok=True)
        for other in cache.glob("run-*"):
            if time.time() - other.stat().st_mtime > _CHECKPOINT_MAX_AGE_DAYS * 86400:
                shutil.rmtree(other, ignore_errors=True)
        folder = cache / f"run-{joblib.hash((__version__, run))}"
        folder.mkdir(mode=0o700, exist_ok=True)
    except (OSError, RuntimeError) as error:
        warn(
            "cannot-resume",
            "",
            "this run cannot be resumed if it is interrupted, because the cache folder could not "
            f"be created: {error}",
        )
    else:
        try:
            yield CheckpointFolder(folder)
            shutil.rmtree(folder, ignore_errors=True)
        finally:
            with suppress(OSError):  # A folder that contains checkpoints is not removed.
                folder.rmdir()
        return
    with tempfile.TemporaryDirectory(prefix="atmocorr-") as scratch:
        yield CheckpointFolder(Path(scratch))


@dataclass(frozen=True)
class _BatchResult:
    """A result without its time steps. After saving, ``series`` keeps only its column names."""

    result: SiteResult
    series: pd.DataFrame | None
    saved_as: str = ""

    @property
    def facts(self) -> SiteFacts:
        return self.result.facts


@dataclass
class _CheckpointStore:
    finished: CheckpointFolder

    def get(self, name: str) -> Outcome[_BatchResult] | None:
        outcome: Outcome[_BatchResult] | None = self.finished.load(name)
        return outcome

    def keep(self, name: str, outcome: Outcome[_BatchResult]) -> Outcome[_BatchResult]:
        entries, failures = outcome
        for position, entry in enumerate(entries):
            if entry.series is not None:
                self.finished.save(series_name := f"{name}-series-{position}", entry.series)
                entries[position] = _BatchResult(
                    entry.result, entry.series.iloc[:0].copy(), series_name
                )
        self.finished.save(name, (entries, failures))
        return entries, failures

    def series(self, entries: Sequence[_BatchResult]) -> Iterator[pd.DataFrame]:
        for entry in entries:
            if (series := self.finished.load(entry.saved_as)) is None:
                folder = self.finished.folder
                raise InputError(
                    f"{folder}: the saved result of a finished site is damaged. Delete this "
                    "folder and run again",
                    code="damaged-file",
                )
            yield series


def batch_results(
    groups: Sequence[Sequence[Input]],
    study: Study,
    options: ReadingOptions,
    finished: CheckpointFolder,
    series: PathLike | None,
    progress: Callable[[int, int], None],
) -> Outcome[SiteResult]:
    """Apply a study to every site and write the ``series`` file. Bad files are skipped."""
    store, work = (
        _CheckpointStore(finished),
        partial(_run_study, _SharedStudy(study), series is not None),
    )
    entries, failures = run_at_each_site(groups, work, options, progress, store=store)
    _finish(entries, failures, store, series)
    return study.restore_devices([entry.result for entry in entries]), failures


def project_results(
    projects: Sequence[Project],
    invalid_rows: Sequence[str],
    finished: CheckpointFolder,
    series: PathLike | None,
    progress: Callable[[int, int], None],
) -> Outcome[SiteResult]:
    """Run each project's own study and write the ``series`` file. Bad projects are skipped."""
    store, done = _CheckpointStore(finished), {}
    tasks = {
        str(number): (project.place, (project, series is not None))
        for number, project in enumerate(projects)
    }
    for name, outcome in run_tasks(_run_project, tasks, store):
        done[name] = outcome
        progress(len(done), len(tasks))
    entries, results, failures = [], [], list(invalid_rows)
    for project, (own_entries, failed) in zip(projects, map(done.__getitem__, tasks), strict=True):
        entries += own_entries
        results += project.study.restore_devices([entry.result for entry in own_entries])
        failures += failed
    _finish(entries, failures, store, series)
    return results, failures


def _run_project(project: Project, with_series: bool) -> Outcome[_BatchResult]:
    try:
        return _entries(project.results(), with_series), []
    except InputError as error:
        file = "" if project.file.name in str(error) else f"{project.file.name}: "
        return [], [f"{project.place}: {file}{error}"]


def _finish(
    entries: Sequence[_BatchResult],
    failures: Sequence[str],
    store: _CheckpointStore,
    series: PathLike | None,
) -> None:
    """Write the ``series`` file, or raise an error if no site gave a result."""
    if not entries:
        raise InputError(
            "none of the files could be used:\n  " + "\n  ".join(failures), code="no-usable-data"
        )
    if series is not None:
        empty_tables = [entry.series for entry in entries if entry.series is not None]
        write_csv_chunks(series, store.series(entries), _all_column_names(empty_tables))


def write_series(path: PathLike, results: Sequence[SiteResult]) -> None:
    """Write a CSV file with one row for each time step of each result."""
    pieces = list(map(_labelled_series, results))
    write_csv_chunks(path, pieces, _all_column_names(pieces))


def _all_column_names(pieces: Sequence[pd.DataFrame]) -> list[str]:
    return list(dict.fromkeys(name for piece in pieces for name in piece))


@dataclass(frozen=True)
class _SharedStudy:
    """A study with an identity that stays the same when it is copied to a worker process."""

    study: Study = field(compare=False)
    identity: uuid.UUID = field(default_factory=uuid.uuid4)


@lru_cache(maxsize=1)
def _first_copy(shared: _SharedStudy) -> Study:
    """Return the worker's first copy of a study, so that cached values of its devices are used."""
    return shared.study


def _run_study(shared: _SharedStudy, with_series: bool, resource: Resource) -> list[_BatchResult]:
    return _entries(_first_copy(shared).results(resource), with_series)


def _entries(results: Sequence[SiteResult], with_series: bool) -> list[_BatchResult]:
    return [
        _BatchResult(result.without_steps(), _labelled_series(result) if with_series else None)
        for result in results
    ]


def _labelled_series(result: SiteResult) -> pd.DataFrame:
    labels = {"site": result.facts.site.name, "device": result.device.name, "model": result.model}
    series = result.series()
    return series.assign(**labels)[[*labels, *series]]
