"""A study at many sites. Memory holds their summaries alone, and each series waits on disk.

The finished sites of a run, kept on disk until it ends, so that an interrupted run resumes.
"""

import os
import pickle
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import joblib
import pandas as pd

from atmocorr._batch.sites import Outcome, at_each_site
from atmocorr._errors import InputError, warn
from atmocorr._files import PathLike, replacing
from atmocorr._io.inputs import Input
from atmocorr._io.options import ReadingOptions
from atmocorr._io.table import write_csv_pieces
from atmocorr._site.annual.result import SiteFacts, SiteResult
from atmocorr._site.annual.study import Study
from atmocorr._site.weather.resource import Resource
from atmocorr._version import __version__

_KEPT_DAYS = 30


@dataclass(frozen=True)
class Finished:
    """Values by name. They are pickles, so the folder is the user's own and never a shared one."""

    folder: Path

    def save(self, name: str, value: object) -> None:
        with replacing(self.folder / name) as scratch, scratch.open("wb") as stream:
            pickle.dump(value, stream, pickle.HIGHEST_PROTOCOL)

    def load(self, name: str) -> Any:
        """Return a value, or None if it is missing or damaged, as by a power cut."""
        with suppress(Exception), (self.folder / name).open("rb") as stream:
            return pickle.load(stream)


@contextmanager
def resumable(*run: object) -> Iterator[Finished]:
    """Yield the store of a run, which is all that decides its values. Success removes it."""
    try:
        cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "atmocorr"
        cache.mkdir(mode=0o700, parents=True, exist_ok=True)
        for other in cache.glob("run-*"):
            if time.time() - other.stat().st_mtime > _KEPT_DAYS * 86400:
                shutil.rmtree(other, ignore_errors=True)
        folder = cache / f"run-{joblib.hash((__version__, run))}"
        folder.mkdir(mode=0o700, exist_ok=True)
    except (OSError, RuntimeError) as error:
        warn("unused", "", f"this run cannot be resumed, since it has no cache folder: {error}")
    else:
        try:
            yield Finished(folder)
            shutil.rmtree(folder, ignore_errors=True)
        finally:
            with suppress(OSError):  # Unless it holds something.
                folder.rmdir()
        return
    with tempfile.TemporaryDirectory(prefix="atmocorr-") as scratch:
        yield Finished(Path(scratch))


@dataclass(frozen=True)
class _Entry:
    """A result without its steps. Once saved, ``series`` has the columns alone."""

    result: SiteResult
    series: pd.DataFrame | None
    saved_as: str = ""

    @property
    def facts(self) -> SiteFacts:
        return self.result.facts


@dataclass
class _Store:
    finished: Finished

    def get(self, name: str) -> Outcome[_Entry] | None:
        outcome: Outcome[_Entry] | None = self.finished.load(name)
        return outcome

    def keep(self, name: str, outcome: Outcome[_Entry]) -> Outcome[_Entry]:
        entries, failures = outcome
        for place, entry in enumerate(entries):
            if entry.series is not None:
                self.finished.save(own := f"{name}-series-{place}", entry.series)
                entries[place] = _Entry(entry.result, entry.series.iloc[:0].copy(), own)
        self.finished.save(name, (entries, failures))
        return entries, failures

    def series(self, entries: Sequence[_Entry]) -> Iterator[pd.DataFrame]:
        for entry in entries:
            if (series := self.finished.load(entry.saved_as)) is None:
                folder = self.finished.folder
                raise InputError(f"{folder}: a finished site is damaged; delete it and run again")
            yield series


def network_results(
    groups: Sequence[Sequence[Input]],
    study: Study,
    options: ReadingOptions,
    finished: Finished,
    series: PathLike | None,
    progress: Callable[[int, int], None],
) -> Outcome[SiteResult]:
    """Apply a study to every site, and write the ``series``. A bad file does not stop the rest."""
    store, work = _Store(finished), partial(_entries, study, series is not None)
    entries, failures = at_each_site(groups, work, options, progress, store=store)
    if not entries:
        raise InputError("no file could be used:\n  " + "\n  ".join(failures))
    if series is not None:
        heads = [each.series for each in entries if each.series is not None]
        write_csv_pieces(series, store.series(entries), _columns(heads))
    return study.restore_devices([each.result for each in entries]), failures


def write_series(path: PathLike, results: Sequence[SiteResult]) -> None:
    """Write a row for each step of each result."""
    pieces = list(map(_labelled_series, results))
    write_csv_pieces(path, pieces, _columns(pieces))


def _columns(pieces: Sequence[pd.DataFrame]) -> list[str]:
    return list(dict.fromkeys(name for piece in pieces for name in piece))


def _entries(study: Study, with_series: bool, resource: Resource) -> list[_Entry]:
    return [
        _Entry(each.without_steps(), _labelled_series(each) if with_series else None)
        for each in study.results(resource)
    ]


def _labelled_series(result: SiteResult) -> pd.DataFrame:
    labels = {"site": result.facts.site.name, "device": result.device.name, "model": result.model}
    series = result.series()
    return series.assign(**labels)[[*labels, *series]]
