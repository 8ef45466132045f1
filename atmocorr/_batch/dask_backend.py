"""A joblib backend for Dask that reports killed workers, and runs every task on the cluster."""

from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from joblib._dask import DaskDistributedBackend

_Callback = Callable[[object], None]


class ClusterBackend(DaskDistributedBackend):  # type: ignore[misc]
    def effective_n_jobs(self, n_jobs: int) -> int:
        """Return at least 2. With one job, joblib would run the tasks in the user's process."""
        return max(2, super().effective_n_jobs(n_jobs))

    def submit(self, func: Any, callback: _Callback) -> Future[Any]:
        return _report_failure(super().submit(func, callback), callback)

    def apply_async(self, func: Any, callback: _Callback) -> Future[Any]:
        """The name of `submit` before joblib 1.5."""
        return _report_failure(super().apply_async(func, callback), callback)


def _report_failure(future: Future[Any], callback: _Callback) -> Future[Any]:
    """Pass an error such as ``KilledWorker`` to joblib, which would otherwise wait forever."""

    def report(finished: Future[Any]) -> None:
        if error := finished.exception():
            callback(error)

    future.add_done_callback(report)
    return future
