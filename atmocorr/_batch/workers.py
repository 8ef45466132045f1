"""Select where parallel work runs: on the local processors, or on a Dask cluster."""

import multiprocessing
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from numbers import Integral
from typing import Any

from joblib import parallel_config

from atmocorr._errors import InputError
from atmocorr._threads import limit_threads
from atmocorr._version import __version__

_CONNECT_SECONDS = 10
_WAIT_FOR_WORKERS_SECONDS = 60


@contextmanager
def workers(jobs: int | None = None, scheduler: str | None = None) -> Iterator[None]:
    """Make every ``joblib.Parallel()`` in the block use ``jobs`` workers or a Dask cluster.

    ``jobs`` defaults to one worker per processor. No local backend is set, so each caller's
    ``prefer`` argument still selects threads or processes.
    """
    if jobs is not None and (not isinstance(jobs, Integral) or (jobs < 1 and jobs != -1)):
        raise InputError(
            f"`jobs=` must be a whole number of at least 1, not {jobs!r}", code="invalid-option"
        )
    if scheduler is None:
        with parallel_config(n_jobs=jobs or -1), limit_threads(None if jobs == -1 else jobs):
            yield
        return
    if jobs is not None:
        raise InputError(
            "give either `jobs=` or `scheduler=`, not both. A cluster always uses all of its "
            "workers",
            code="conflicting-options",
        )
    with _connect(scheduler) as client:
        from atmocorr._batch.dask_backend import (
            ClusterBackend,  # It imports Dask, which is optional.
        )

        cluster = f"the Dask cluster at {scheduler!r}"
        _check_workers(client, cluster)
        backend = ClusterBackend(client=client, wait_for_workers_timeout=_WAIT_FOR_WORKERS_SECONDS)
        with parallel_config(backend, n_jobs=-1), _stop_without_workers(backend, cluster):
            yield


@contextmanager
def _stop_without_workers(backend: Any, cluster: str) -> Iterator[None]:
    """Raise an error in the block if the cluster stays without workers. Dask would wait forever."""
    finished, has_no_workers = threading.Event(), threading.Event()

    def watch() -> None:
        last_seen = time.monotonic()
        while not finished.wait(_WAIT_FOR_WORKERS_SECONDS / 60):
            with suppress(OSError, RuntimeError):  # An unreachable scheduler has no workers.
                if backend.client.nthreads():
                    last_seen = time.monotonic()
                    has_no_workers.clear()
                    continue
            has_no_workers.set()
            running = getattr(backend, "parallel", None)
            if running and time.monotonic() - last_seen > _WAIT_FOR_WORKERS_SECONDS:
                running.timeout = 0  # joblib then cancels its tasks and raises an error.

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    except (TimeoutError, multiprocessing.TimeoutError) as error:
        if not has_no_workers.is_set():
            raise
        raise InputError(
            f"{cluster} has had no workers for {_WAIT_FOR_WORKERS_SECONDS:g} seconds, so the run "
            "was stopped. Start a worker and repeat the command. A run of many sites, or a "
            "simulation that writes a file, continues from its saved results",
            code="cluster-unavailable",
        ) from error
    finally:
        finished.set()


def _connect(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError(
            "`scheduler=` needs Dask, which is not installed. Run: pip install 'atmocorr[cluster]'",
            code="cluster-unavailable",
        ) from error
    try:
        return Client(scheduler, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(
            f"the Dask scheduler at {scheduler!r} could not be reached: {error}",
            code="cluster-unavailable",
        ) from error


def _check_workers(client: Any, cluster: str) -> None:
    """Raise an error if the cluster has no workers, or has a different version of atmocorr."""
    try:
        client.wait_for_workers(1, timeout=_WAIT_FOR_WORKERS_SECONDS)
    except TimeoutError as error:
        raise InputError(f"{cluster} has no workers", code="cluster-unavailable") from error
    for worker, version in client.run(_installed_version, on_error="return").items():
        if version != __version__:
            raise InputError(
                f"{cluster} needs atmocorr {__version__} on every worker, but the worker {worker} "
                f"reports: {version}",
                code="cluster-unavailable",
            )


def _installed_version() -> str:
    return __version__
