"""Run array calculations in threads. NumPy releases the GIL, so they use several processors."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import cache
from typing import TypeVar

from threadpoolctl import ThreadpoolController

_Item = TypeVar("_Item")
_Value = TypeVar("_Value")

_MAX_THREADS = 4  # More threads would only wait for the GIL.

_thread_limit: ContextVar[int | None] = ContextVar("threads", default=None)


@contextmanager
def limit_threads(threads: int | None) -> Iterator[None]:
    """Limit the number of threads for calculations inside the block. None means the default."""
    token = _thread_limit.set(threads)
    try:
        yield
    finally:
        _thread_limit.reset(token)


def map_in_threads(function: Callable[[_Item], _Value], items: Sequence[_Item]) -> list[_Value]:
    """Apply a function to each item in threads. The results do not depend on the thread count."""
    threads = min(_thread_limit.get() or _available_processors(), _MAX_THREADS, len(items))
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            # BLAS threads do not speed up such small matrices, and they compete with these threads.
            stack.enter_context(_threadpool_controller().limit(limits=1, user_api="blas"))
            if threads > 1:
                return list(stack.enter_context(ThreadPoolExecutor(threads)).map(function, items))
        return list(map(function, items))


def _available_processors() -> int:
    """Return OMP_NUM_THREADS if joblib, Dask or the user set it, or else the processor count."""
    if (configured := os.environ.get("OMP_NUM_THREADS", "")).isdecimal():
        return int(configured)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _threadpool_controller() -> ThreadpoolController:
    return ThreadpoolController()
