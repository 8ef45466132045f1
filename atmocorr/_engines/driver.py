"""One driver for every engine: batches in parallel, each saved as soon as it is finished."""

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
from atmocorr._files import replacing
from atmocorr._parallel import LOST, as_finished
from atmocorr._version import __version__

Rows = npt.NDArray[np.intp]

_ROWS_PER_BATCH = 256


@runtime_checkable
class Batching(Protocol):
    """An engine for which some rows are much cheaper together."""

    def batches(self, conditions: pd.DataFrame, plane: Plane) -> list[Rows]: ...


@dataclass(frozen=True)
class _Finished:
    """The cases of one batch that succeeded, by their positions in the whole run."""

    rows: Rows
    components: dict[str, Any]
    diagnostics: list[Diagnostic]


@dataclass(frozen=True)
class Checkpoint:
    """The folder of one run's finished batches, named after all that decides their values."""

    folder: Path

    @classmethod
    def of(
        cls, output: Path, engine: Engine, conditions: pd.DataFrame, plane: Plane
    ) -> "Checkpoint":
        run = [__version__, engine.name, engine.settings(), plane, list(conditions.columns)]
        digest = hashlib.sha256(json.dumps(run, sort_keys=True).encode())
        digest.update(conditions.to_numpy(dtype=float).tobytes())
        return cls(output.with_name(f"{output.name}.partial") / digest.hexdigest()[:32])

    def open(self) -> Iterator[_Finished]:
        """Make the folder if need be, and yield what earlier attempts at this run finished."""
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{self.folder.parent}: cannot be made: {error.strerror}") from error
        if any(saved.parent != self.folder for saved in self.folder.parent.glob("*/*.npz")):
            warn(
                "unused",
                "",
                f"{self.folder.parent} holds an interrupted run with other conditions or settings, "
                "which is not used; delete the folder if you will not resume that run",
            )
        for path in self.folder.glob("[0-9]*.npz"):
            try:
                with path.open("rb") as stream, np.load(stream) as stored:
                    saved = dict(stored)
                rows, told = saved.pop("rows"), saved.pop("diagnostics").tolist()
            except (OSError, ValueError, EOFError, KeyError, zipfile.BadZipFile):
                continue  # Damaged, as by a power cut: its cases are simply run again.
            yield _Finished(rows, saved, [Diagnostic(*each) for each in told])

    def save(self, batch: _Finished) -> None:
        with replacing(self.folder / f"{batch.rows[0]}.npz") as scratch:
            told = np.array([astuple(each) for each in batch.diagnostics], dtype=str)
            np.savez(scratch, rows=batch.rows, diagnostics=told, **batch.components)

    def discard(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)
        with suppress(OSError):  # It still holds another run.
            self.folder.parent.rmdir()


def run_engine(
    engine: Engine,
    conditions: pd.DataFrame,
    plane: Plane,
    *,
    checkpoint: Checkpoint | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Spectra:
    """Return the spectra of screened rows in single precision, on joblib's active workers.

    They are at the rows' distance from the sun. Failed cases are not saved, so a resumed run
    tries them again.
    """
    components: dict[str, Any] = {}
    done = np.zeros(len(conditions), dtype=bool)
    failures: dict[int, str] = {}
    found: list[Diagnostic] = []

    def take(batch: _Finished) -> None:
        for name, values in batch.components.items():
            if name not in components:
                components[name] = np.full((len(done), values.shape[1]), np.nan, dtype=np.float32)
            components[name][batch.rows] = values
        done[batch.rows] = True
        found.extend(batch.diagnostics)
        if progress:
            progress(int(done.sum()) + len(failures), len(done))

    for batch in checkpoint.open() if checkpoint else ():
        take(batch)
    left = [rows[~done[rows]] for rows in _batches(engine, conditions, plane)]
    tasks = {
        number: (engine, conditions.iloc[rows], plane, rows)
        for number, rows in enumerate(left)
        if len(rows)
    }
    for number, outcome in as_finished(_run_batch, tasks, threads=True):
        if outcome is None:
            failures |= dict.fromkeys(left[number].tolist(), LOST)
            continue
        batch, failed = outcome
        if checkpoint and len(batch.rows):
            checkpoint.save(batch)
        failures |= failed
        take(batch)
    replay_warnings(one_of_each(found))
    return Spectra(components, dict(sorted(failures.items())))


def _batches(engine: Engine, conditions: pd.DataFrame, plane: Plane) -> list[Rows]:
    if isinstance(engine, Batching):
        return engine.batches(conditions, plane)
    rows = np.arange(len(conditions))
    return np.split(rows, rows[_ROWS_PER_BATCH::_ROWS_PER_BATCH])


def _run_batch(
    engine: Engine, cases: pd.DataFrame, plane: Plane, rows: Rows
) -> tuple[_Finished, dict[int, str]]:
    with collect_warnings() as found:
        spectra = engine.spectra(cases, plane)
    good = np.all([np.isfinite(values).all(axis=1) for values in spectra.components.values()], 0)
    components = {name: v[good].astype(np.float32) for name, v in spectra.components.items()}
    for values in components.values() if SUN_DISTANCE in cases else ():
        values /= column(cases, SUN_DISTANCE)[good, None] ** 2
    failures = {
        int(rows[row]): spectra.failures.get(row, "the engine's spectrum was not a number")
        for row in np.flatnonzero(~good).tolist()
    }
    return _Finished(rows[good], components, found), failures


def kind_of(message: str) -> str:
    """Return what stays of a message without its measured values."""
    return re.sub(r"-?\d*\.\d+", "", message)


def one_of_each(found: Iterable[Diagnostic]) -> list[Diagnostic]:
    """Return one diagnostic of each kind, since every run repeats them with its own values."""
    return list({kind_of(each.text): each for each in sorted(found, key=str)}.values())
