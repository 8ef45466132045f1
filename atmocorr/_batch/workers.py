"""Where parallel work runs: on this machine's processors, or on a Dask cluster."""

from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Integral
from typing import Any

from joblib import parallel_config

from atmocorr._errors import InputError
from atmocorr._threads import at_most
from atmocorr._version import __version__

_CONNECT_SECONDS = 10
_WAIT_FOR_WORKERS_SECONDS = 60


@contextmanager
def workers(jobs: int | None = None, scheduler: str | None = None) -> Iterator[None]:
    """Make every ``joblib.Parallel()`` inside use ``jobs`` workers, or the cluster's.

    ``jobs`` defaults to one per processor. No local back end is named, so each caller's
    ``prefer`` still chooses between threads and processes.
    """
    if jobs is not None and (not isinstance(jobs, Integral) or (jobs < 1 and jobs != -1)):
        raise InputError(f"jobs must be a whole number from 1 up, not {jobs!r}")
    if scheduler is None:
        with parallel_config(n_jobs=jobs or -1), at_most(None if jobs == -1 else jobs):
            yield
        return
    if jobs is not None:
        raise InputError("give jobs or a scheduler, not both: a cluster uses all of its workers")
    with _connect(scheduler) as client:
        _check_workers(client, f"the Dask cluster at {scheduler!r}")
        with parallel_config("dask", n_jobs=-1, client=client):
            yield


def _connect(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError("a scheduler needs Dask: pip install 'atmocorr[cluster]'") from error
    try:
        return Client(scheduler, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {scheduler!r}: {error}") from error


def _check_workers(client: Any, cluster: str) -> None:
    """Refuse a cluster that would do no work, or give another version's numbers."""
    try:
        client.wait_for_workers(1, timeout=_WAIT_FOR_WORKERS_SECONDS)
    except TimeoutError as error:
        raise InputError(f"{cluster} has no workers") from error
    for worker, version in client.run(_version, on_error="return").items():
        if version != __version__:
            raise InputError(
                f"{cluster} needs atmocorr {__version__} on every worker, but {worker} answers: "
                f"{version}"
            )


def _version() -> str:
    return __version__
