"""Run any engine in parallel batches. Each finished batch can be saved, so a run can resume."""

import hashlib
import json
import re
import shutil
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

import numpy as np
import numpy.typing as npt
import pandas as pd

from atmocorr._conditions.columns import SUN_DISTANCE, column
from atmocorr._conditions.planes import Plane
from atmocorr._engines.protocol import Engine, Spectra
from atmocorr._errors import Diagnostic, InputError, collect_warnings, replay_warnings, warn
from atmocorr._files import atomic_output
from atmocorr._parallel import WORKER_KILLED_MESSAGE, run_parallel_tasks
from atmocorr._version import __version__

Rows = npt.NDArray[np.intp]

_ROWS_PER_BATCH = 256


@runtime_checkable
class Batching(Protocol):
    """An engine that simulates certain groups of rows much faster together."""

    def batches(self, conditions: pd.DataFrame, plane: Plane) -> list[Rows]: ...


@dataclass(frozen=True)
class _FinishedBatch:
    """The successful cases of one batch. ``rows`` are their positions in the whole run."""

    rows: Rows
    components: dict[str, Any]
    diagnostics: list[Diagnostic]


@dataclass(frozen=True)
class Checkpoint:
    """The folder that stores one run's finished batches. Its name is a hash of the inputs."""

    folder: Path

    @classmethod
    def of(
        cls, output: Path, engine: Engine, conditions: pd.DataFrame, plane: Plane
    ) -> "Checkpoint":
        run = [__version__, engine.name, engine.settings(), plane, list(conditions.columns)]
        digest = hashlib.sha256(json.dumps(run, sort_keys=True).encode())
        digest.update(conditions.to_numpy(dtype=float).tobytes())
        return cls(output.with_name(f"{output.name}.partial") / digest.hexdigest()[:32])

    def open(self) -> Iterator[_FinishedBatch]:
        """Create the folder if needed, and yield the batches that an earlier attempt saved."""
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"{self.folder.parent}: the folder cannot be created: {error.strerror}",
                code="cannot-write",
            ) from error
        if any(saved.parent != self.folder for saved in self.folder.parent.glob("*/*.npz")):
            warn(
                "cannot-resume",
                "",
                f"{self.folder.parent} holds an interrupted run with other conditions or settings. "
                "That run is not used. Delete the folder if you will not resume that run",
            )
        for path in self.folder.glob("[0-9]*.npz"):
            try:
                with path.open("rb") as stream, np.load(stream) as stored:
                    saved = dict(stored)
                rows, stored_warnings = saved.pop("rows"), saved.pop("diagnostics").tolist()
            except (OSError, ValueError, EOFError, KeyError, zipfile.BadZipFile):
                continue  # The file is damaged, so its cases are simulated again.
            yield _FinishedBatch(rows, saved, [Diagnostic(*item) for item in stored_warnings])

    def save(self, batch: _FinishedBatch) -> None:
        with atomic_output(self.folder / f"{batch.rows[0]}.npz") as scratch:
            stored_warnings = np.array([astuple(item) for item in batch.diagnostics], dtype=str)
            np.savez(scratch, rows=batch.rows, diagnostics=stored_warnings, **batch.components)

    def discard(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)
        with suppress(OSError):  # The folder may still hold another run.
            self.folder.parent.rmdir()


def run_engine(
    engine: Engine,
    conditions: pd.DataFrame,
    plane: Plane,
    *,
    checkpoint: Checkpoint | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Spectra:
    """Return the spectra of valid rows in single precision, using joblib's active workers.

    The spectra are scaled to each row's Earth-sun distance. Failed cases are not saved, so a
    resumed run tries them again.
    """
    components: dict[str, Any] = {}
    done = np.zeros(len(conditions), dtype=bool)
    failures: dict[int, str] = {}
    diagnostics: list[Diagnostic] = []

    def add_batch(batch: _FinishedBatch) -> None:
        for name, values in batch.components.items():
            if name not in components:
                components[name] = np.full((len(done), values.shape[1]), np.nan, dtype=np.float32)
            components[name][batch.rows] = values
        done[batch.rows] = True
        diagnostics.extend(batch.diagnostics)
        if progress:
            progress(int(done.sum()) + len(failures), len(done))

    for batch in checkpoint.open() if checkpoint else ():
        add_batch(batch)
    pending_rows = [rows[~done[rows]] for rows in _batches(engine, conditions, plane)]
    tasks = {
        number: (engine, conditions.iloc[rows], plane, rows)
        for number, rows in enumerate(pending_rows)
        if len(rows)
    }
    for number, outcome in run_parallel_tasks(_run_batch, tasks, threads=True):
        if outcome is None:
            failures |= dict.fromkeys(pending_rows[number].tolist(), WORKER_KILLED_MESSAGE)
            continue
        batch, failed = outcome
        if checkpoint and len(batch.rows):
            checkpoint.save(batch)
        failures |= failed
        add_batch(batch)
    replay_warnings(distinct_warnings(diagnostics))
    return Spectra(components, dict(sorted(failures.items())))


def _batches(engine: Engine, conditions: pd.DataFrame, plane: Plane) -> list[Rows]:
    if isinstance(engine, Batching):
        return engine.batches(conditions, plane)
    rows = np.arange(len(conditions))
    return np.split(rows, rows[_ROWS_PER_BATCH::_ROWS_PER_BATCH])


def _run_batch(
    engine: Engine, cases: pd.DataFrame, plane: Plane, rows: Rows
) -> tuple[_FinishedBatch, dict[int, str]]:
    with collect_warnings() as diagnostics:
        spectra = engine.spectra(cases, plane)
    succeeded = np.all(
        [np.isfinite(values).all(axis=1) for values in spectra.components.values()], 0
    )
    components = {name: v[succeeded].astype(np.float32) for name, v in spectra.components.items()}
    for values in components.values() if SUN_DISTANCE in cases else ():
        values /= column(cases, SUN_DISTANCE)[succeeded, None] ** 2
    failures = {
        int(rows[row]): spectra.failures.get(row, "the engine returned a spectrum with NaN values")
        for row in np.flatnonzero(~succeeded).tolist()
    }
    return _FinishedBatch(rows[succeeded], components, diagnostics), failures


def without_numbers(message: str) -> str:
    """Return a message without its decimal numbers, so that similar messages compare equal."""
    return re.sub(r"-?\d*\.\d+", "", message)


def distinct_warnings(diagnostics: Iterable[Diagnostic]) -> list[Diagnostic]:
    """Return one warning from each group of warnings that differ only in their numbers."""
    return list(
        {without_numbers(item.text): item for item in sorted(diagnostics, key=str)}.values()
    )
