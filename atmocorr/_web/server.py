"""Listen on the loopback interface, and run the calculations one at a time."""

import contextlib
import logging
import os
import queue
import socket
import tempfile
import threading
from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path
from typing import Any, NoReturn

import click
from waitress.server import create_server

from atmocorr._errors import InputError, collect_warnings
from atmocorr._web.app import create_app
from atmocorr._web.safety import LOOPBACK
from atmocorr._web.uploads import MAX_REQUEST_BYTES

_REQUEST_THREADS = 16  # Most of them only wait for the main thread.
_WAKE_SECONDS = 0.2  # On Windows, Ctrl-C does not interrupt a wait.


class _MainThread:
    """Runs jobs for the request threads.

    matplotlib's style and Python's warning filters belong to the whole process, so two jobs must
    not overlap. The main thread is also the only one that Ctrl-C can interrupt.
    """

    def __init__(self) -> None:
        self._jobs: queue.SimpleQueue[tuple[Callable[[], Any], Future[Any]]] = queue.SimpleQueue()

    def run(self, job: Callable[[], Any]) -> Any:
        """Wait for the main thread to call ``job``, and return its value or raise its error."""
        future: Future[Any] = Future()
        self._jobs.put((job, future))
        return future.result()

    def work(self) -> NoReturn:
        while True:
            try:
                job, future = self._jobs.get(timeout=_WAKE_SECONDS)
            except queue.Empty:
                continue
            try:
                with collect_warnings():  # They belong on the page, not in the terminal.
                    future.set_result(job())
            except Exception as error:
                future.set_exception(error)


def serve(port: int, predict: click.Command, announce: Callable[[str], None]) -> None:
    """Serve the page until the process is interrupted, and then delete the uploaded files.

    ``predict`` is the command whose options the form fills in. ``announce`` receives the address.
    """
    listener, main_thread = _listen(port), _MainThread()
    port = listener.getsockname()[1]
    # A name such as "grass" is also tried as a relative path, so the working folder is private.
    with tempfile.TemporaryDirectory(prefix="atmocorr-web-") as folder, contextlib.chdir(folder):
        server = create_server(
            create_app(port, Path(folder), predict, main_thread.run),
            sockets=[listener],
            threads=_REQUEST_THREADS,
            max_request_body_size=MAX_REQUEST_BYTES,
        )
        logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # Waiting is normal here.
        threading.Thread(target=server.run, daemon=True).start()
        announce(f"http://{LOOPBACK}:{port}/")
        main_thread.work()


def _listen(port: int) -> socket.socket:
    try:
        return socket.create_server((LOOPBACK, port))
    except OSError as error:
        raise InputError(
            f"port {port} cannot be used: {os.strerror(error.errno or 0)}. If atmocorr serve is "
            "already running, use its page. Otherwise choose another `port=`, or give `port=0` "
            "for any free port",
            code="port-unavailable",
        ) from None
