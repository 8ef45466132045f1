"""Run tasks on joblib's active workers, and retry the tasks of a worker that is killed."""

import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import BrokenExecutor, CancelledError
from functools import partial
from typing import Any, TypeVar

from joblib import Parallel, delayed, effective_n_jobs

_Key = TypeVar("_Key")
_Value = TypeVar("_Value")

WORKER_KILLED_MESSAGE = (
    "every worker process that ran this task was killed, possibly because memory ran out"
)
_MAX_SOLO_ATTEMPTS = 2


def run_parallel_tasks(
    function: Callable[..., _Value],
    tasks: Mapping[_Key, tuple[Any, ...]],
    *,
    jobs: int | None = None,
    threads: bool = False,
) -> Iterator[tuple[_Key, _Value | None]]:
    """Yield the key and result of each task as it finishes.

    The result is None for a task that repeatedly kills its worker. Set ``threads`` to prefer
    threads, which are sufficient if the work runs in NumPy or in an external program. An active
    cluster is used in either case.
    """
    remaining, failed_rounds = dict(tasks), 0
    while remaining:
        # After a failed round with no results, run one task alone to see whether it kills the
        # worker.
        first = next(iter(remaining))
        chosen = {first: remaining[first]} if failed_rounds else dict(remaining)
        try:
            for key, value in _run_tasks(function, chosen, jobs, threads):
                del remaining[key]
                failed_rounds = 0
                yield key, value
        except _dead_worker_errors():
            failed_rounds += len(remaining) >= len(chosen)
        if failed_rounds > _MAX_SOLO_ATTEMPTS:
            del remaining[first]
            failed_rounds = 0
            yield first, None


def _run_tasks(
    function: Callable[..., _Value],
    tasks: Mapping[_Key, tuple[Any, ...]],
    jobs: int | None,
    threads: bool,
) -> Iterator[tuple[_Key, _Value]]:
    # Pass the number of jobs, because joblib ignores the configured one when it prefers threads.
    # Use one task per batch, so that each result can be saved as soon as it is ready.
    parallel = Parallel(
        jobs or effective_n_jobs(None),
        prefer="threads" if threads else None,
        return_as="generator_unordered",
        batch_size=1,
    )
    # Bind the arguments to each task. Dask sends other arguments in advance, and loses them if a
    # worker dies.
    calls = (
        partial(_run_task_with_key, os.getpid(), key, function, *arguments)
        for key, arguments in tasks.items()
    )
    running = parallel(delayed(call)() for call in calls)
    try:
        for finished in running:  # noqa: UP028 (`yield from` would close it before the filter)
            yield finished
    finally:
        # Hide joblib's warning that the remaining tasks were cancelled.
        with warnings.catch_warnings(action="ignore"):
            running.close()


def _run_task_with_key(
    parent_pid: int, key: _Key, function: Callable[..., _Value], *arguments: Any
) -> tuple[_Key, _Value]:
    """Run one task in a worker, and return its key with its result."""
    if os.getpid() != parent_pid and threading.current_thread() is threading.main_thread():
        # Ctrl-C also reaches the workers. They ignore it, and the parent stops them without a
        # traceback.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    return key, function(*arguments)


def _dead_worker_errors() -> tuple[type[BaseException], ...]:
    """Return the exception types that report a dead worker, or data that was lost with one."""
    dask = sys.modules.get("distributed")
    return BrokenExecutor, CancelledError, *([dask.KilledWorker] if dask else [])
