"""The command line. Each command is one module, which imports its libraries only when it runs.

Ctrl-C and SIGTERM raise an exception, so that workers are stopped and temporary files are deleted.
"""

import atexit
import errno
import gc
import io
import os
import signal
import sys
import threading
import warnings
from _thread import interrupt_main
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from atmocorr._cli import (
    compare,
    correct,
    download,
    export,
    fit,
    indices,
    listing,
    predict,
    serve,
    simulate,
    smm,
)
from atmocorr._cli.output import show_error, show_warning
from atmocorr._errors import DataWarning, InputError
from atmocorr._files import DISK_FULL_ERRNOS, STOP_SIGNALS, temporary_signal_handler
from atmocorr._option_names import Flags, option_style
from atmocorr._version import __version__

_SIGNAL_EXIT_OFFSET = 128  # Shells add this to the number of the signal that ended a program.


@contextmanager
def exit_cleanly_on_signal() -> Iterator[None]:
    """Raise `KeyboardInterrupt` on the first stop signal, and exit with 128 + the signal number.

    Later signals are ignored, so that they do not interrupt the cleanup. A library may convert the
    interrupt into another exception, so any exception after a signal is treated as the interrupt.
    """
    received: list[int] = []
    armed, previous_hook = True, sys.unraisablehook

    def stop(number: int, _frame: object) -> None:
        nonlocal armed
        received.append(number)
        if armed:
            armed = False
            raise KeyboardInterrupt

    def repeat_lost_interrupt(unraisable: Any) -> None:
        """Raise the interrupt again if it occurred in a finaliser, where Python discards it."""
        nonlocal armed
        if not received:
            previous_hook(unraisable)
        elif unraisable.exc_type is KeyboardInterrupt:
            armed = True
            threading.Timer(0.01, interrupt_main, received[:1]).start()

    sys.unraisablehook = repeat_lost_interrupt
    try:
        with temporary_signal_handler(STOP_SIGNALS, stop):
            yield
    except BaseException:
        if not received:
            raise
    finally:
        sys.unraisablehook = previous_hook
    if received:
        # Ignore further signals while Python stops the workers and deletes temporary folders.
        for number in STOP_SIGNALS:
            signal.signal(number, signal.SIG_IGN)
        sys.exit(_SIGNAL_EXIT_OFFSET + received[0])


_EXIT_BAD_INPUT = 2
_EXIT_INTERRUPTED = 130  # The exit status that shells report after Ctrl-C.
_COMMANDS = (
    predict,
    serve,
    correct,
    simulate,
    fit,
    compare,
    export,
    indices,
    smm,
    download,
    listing,
)


class _Program(click.Group):
    """The command group, with the behaviour that all commands share."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        """List the commands in their usual order of use, not alphabetically."""
        return list(self.commands)

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        """Reject a single-valued option that is given twice. Click would keep the last value."""
        name, command, arguments = super().resolve_command(ctx, args)
        if command is not None:
            context = click.Context(command, parent=ctx, info_name=name)
            _, _, given = command.make_parser(context).parse_args(list(arguments))
            for option in given:
                single = isinstance(option, click.Option) and not (
                    option.multiple or option.is_flag
                )
                if single and given.count(option) > 1:
                    raise InputError(
                        f"{option.opts[-1]} was given more than once, but {name} accepts only one "
                        "value",
                        code="invalid-option",
                    )
        return name, command, arguments

    def invoke(self, ctx: click.Context) -> Any:
        """Handle Ctrl-C here, because click would print "Aborted!" and exit with status 1."""
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt:
            ctx.exit(_EXIT_INTERRUPTED)


@click.group(
    cls=_Program,
    commands=[module.command for module in _COMMANDS],
    context_settings={
        "help_option_names": ["-h", "--help"],
        "max_content_width": 100,
        "show_default": True,
    },
)
@click.version_option(__version__, message="%(prog)s %(version)s", help="Show the version.")
def _program() -> None:
    """Calculate how much a PV or concentrator module gains or loses due to the solar spectrum."""


def _flag_names() -> Flags:
    """Return the flag of each Python argument, as the commands define them."""
    parameters = (item for command in _program.commands.values() for item in command.params)
    options = (item for item in parameters if isinstance(item, click.Option))
    return Flags({str(option.name): option.opts[-1] for option in options})


def main(arguments: list[str] | None = None) -> None:
    """Run the command line. It always ends in `SystemExit`, with status 2 for bad input."""
    # Python's last garbage collection would take a tenth of a command's time.
    atexit.register(gc.freeze)
    stdout = sys.__stdout__
    if stdout and stdout is sys.stdout and isinstance(stdout.buffer, io.RawIOBase):
        # With `python -u`, a write that is cut short by a full disk would not raise an error.
        sys.stdout = open(stdout.fileno(), "w", closefd=False)  # noqa: SIM115
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="replace")
    with exit_cleanly_on_signal(), option_style(_flag_names()), warnings.catch_warnings():
        warnings.simplefilter("always", DataWarning)
        warnings.showwarning = lambda message, *_, **__: show_warning(
            str(message), getattr(message, "code", None)
        )
        try:
            try:
                _program(args=arguments, prog_name="atmocorr")
            finally:
                sys.stdout.flush()
        except InputError as error:
            show_error(str(error), error.code)
        except OSError as error:
            if error.errno not in (*DISK_FULL_ERRNOS, errno.EPIPE):
                raise
            # Discard the remaining output. Otherwise Python would try to write it at exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            if error.errno == errno.EPIPE:
                sys.exit(1)
            where = error.filename or "standard output"
            show_error(f"{where}: the output cannot be written: {error.strerror}", "cannot-write")
        sys.exit(_EXIT_BAD_INPUT)
