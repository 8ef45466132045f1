"""Locate the packaged data files, and write output files safely."""

import errno
import os
import secrets
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from atmocorr._errors import InputError

PathLike = str | os.PathLike[str]

DISK_FULL_ERRNOS = (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)
STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


def packaged_folder(folder: str) -> Path:
    """Return the path of the packaged folder ``coefficients`` or ``data``.

    The folder is inside the package in a wheel, and next to the package in a source checkout.
    """
    package = Path(__file__).parent
    in_wheel = package / "_shipped" / folder
    return in_wheel if in_wheel.is_dir() else package.parent / folder


def check_output(path: PathLike, *, inputs: Iterable[PathLike] = ()) -> None:
    """Raise an error if an output path cannot be written, or would overwrite an input."""
    target = Path(path)
    try:
        if target.is_dir() or os.fspath(path).endswith(("/", os.sep)):
            raise InputError(
                f"{target}: this is a folder. Give a file name for the output", code="cannot-write"
            )
        if not target.parent.is_dir():
            raise InputError(
                f"{target}: the folder {target.parent} does not exist", code="cannot-write"
            )
        if target.exists() and any(
            _would_overwrite_input(Path(input_path), target) for input_path in inputs
        ):
            raise InputError(
                f"{target}: this file is also an input. Choose another name for the output",
                code="cannot-write",
            )
    except OSError as error:
        raise InputError(
            f"{target}: the file cannot be written: {error.strerror}", code="cannot-write"
        ) from error


def _would_overwrite_input(input_path: Path, target: Path) -> bool:
    """Return whether ``target`` is the input, is in the input folder, or is the input's archive."""
    if input_path.is_dir():
        return any(input_path.samefile(folder) for folder in target.resolve().parents)
    return any(
        path.is_file() and target.samefile(path) for path in (input_path, *input_path.parents)
    )


@contextmanager
def atomic_output(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path, which replaces ``path`` only if the block ends without an error."""
    check_output(path)
    target = Path(path).resolve()
    temporary_path = target.with_name(f".{secrets.token_hex(6)}.tmp{target.suffix}")
    try:
        if Path(path).exists() and not Path(path).is_file():
            # Write directly to a pipe or a device such as /dev/stdout. It must not be replaced.
            yield Path(path)
            return
        try:
            yield temporary_path
            temporary_path.replace(target)
        finally:
            temporary_path.unlink(missing_ok=True)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(
            f"{path}: the file cannot be written: {error.strerror or error}", code="cannot-write"
        ) from error


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic_output(path) as temporary_path:
        temporary_path.write_text(text, encoding="utf-8", newline="\n")


@contextmanager
def temporary_signal_handler(
    signals: Iterable[int], handler: Callable[[int, object], None]
) -> Iterator[None]:
    """Install a signal handler inside the block, and restore the previous handlers afterwards.

    Ignored signals stay ignored. Outside the main thread this does nothing, because only the main
    thread receives signals.
    """
    is_main_thread = threading.current_thread() is threading.main_thread()
    previous_handlers = {number: signal.getsignal(number) for number in signals if is_main_thread}
    previous_handlers = {
        number: previous
        for number, previous in previous_handlers.items()
        if previous not in (signal.SIG_IGN, None)
    }
    try:
        for number in previous_handlers:
            signal.signal(number, handler)
        yield
    finally:
        for number, previous in previous_handlers.items():
            signal.signal(number, previous)


@contextmanager
def defer_stop_signals() -> Iterator[None]:
    """Delay Ctrl-C and SIGTERM until the end of the block."""
    pending_signals: list[int] = []
    try:
        with temporary_signal_handler(
            STOP_SIGNALS, lambda number, _: pending_signals.append(number)
        ):
            yield
    finally:
        for number in pending_signals[:1]:
            signal.raise_signal(number)
