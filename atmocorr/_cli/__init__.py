"""The command line. Each command is one module, which imports its libraries only when it runs.

Ctrl-C and SIGTERM unwind the program, so that its workers and scratch files go with it.
"""

import errno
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

from atmocorr._cli import compare, download, export, fit, indices, listing, predict, simulate, smm
from atmocorr._cli.output import show_error, show_warning
from atmocorr._errors import DataWarning, InputError
from atmocorr._files import NO_ROOM, STOP_SIGNALS, handling
from atmocorr._option_names import Flags, option_style
from atmocorr._version import __version__

_BY_SIGNAL = 128  # Shells add this to the number of the signal that ended a program.


@contextmanager
def stoppable() -> Iterator[None]:
    """Let the first signal raise `KeyboardInterrupt`, and exit with the status that names it.

    Later ones are ignored, lest they cut the cleaning short. Libraries may turn the interrupt into
    any other error, so whatever ends the block after a signal is put down to that.
    """
    received: list[int] = []
    armed, usual_hook = True, sys.unraisablehook

    def stop(number: int, _frame: object) -> None:
        nonlocal armed
        received.append(number)
        if armed:
            armed = False
            raise KeyboardInterrupt

    def again(lost: Any) -> None:
        """Repeat an interrupt that fell in a finaliser, where Python drops it."""
        nonlocal armed
        if not received:
            usual_hook(lost)
        elif lost.exc_type is KeyboardInterrupt:
            armed = True
            threading.Timer(0.01, interrupt_main, received[:1]).start()

    sys.unraisablehook = again
    try:
        with handling(STOP_SIGNALS, stop):
            yield
    except BaseException:
        if not received:
            raise
    finally:
        sys.unraisablehook = usual_hook
    if received:
        for number in STOP_SIGNALS:  # Workers are joined, and folders removed, as Python exits.
            signal.signal(number, signal.SIG_IGN)
        sys.exit(_BY_SIGNAL + received[0])


_BAD_INPUT = 2
_INTERRUPTED = 130  # As shells report a program ended by Ctrl-C.
_COMMANDS = (predict, simulate, fit, compare, export, indices, smm, download, listing)


class _Program(click.Group):
    """What holds for every command."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        """List them in the order of their use, not the alphabet's."""
        return list(self.commands)

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        """Refuse a single-valued option given twice, where click would let the last win."""
        name, command, arguments = super().resolve_command(ctx, args)
        if command is not None:
            own = click.Context(command, parent=ctx, info_name=name)
            _, _, given = command.make_parser(own).parse_args(list(arguments))
            for option in given:
                single = isinstance(option, click.Option) and not (
                    option.multiple or option.is_flag
                )
                if single and given.count(option) > 1:
                    raise InputError(f"{name} takes {option.opts[-1]} only once")
        return name, command, arguments

    def invoke(self, ctx: click.Context) -> Any:
        """Keep an interrupt from click, which would print "Aborted!"."""
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt:
            ctx.exit(_INTERRUPTED)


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
    """How much a PV or concentrator module gains or loses to a site's solar spectrum."""


def _flags() -> Flags:
    """Return the flag of each Python argument, as the commands define them."""
    parameters = (item for command in _program.commands.values() for item in command.params)
    options = (item for item in parameters if isinstance(item, click.Option))
    return Flags({str(option.name): option.opts[-1] for option in options})


def main(arguments: list[str] | None = None) -> None:
    """Run the command line. It always ends in `SystemExit`, with status 2 for bad input."""
    own = sys.__stdout__
    if own and own is sys.stdout and isinstance(own.buffer, io.RawIOBase):
        # Under `python -u`, a write that a full disk cuts short would pass for whole.
        sys.stdout = open(own.fileno(), "w", closefd=False)  # noqa: SIM115
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="replace")
    with stoppable(), option_style(_flags()), warnings.catch_warnings():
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
            if error.errno not in (*NO_ROOM, errno.EPIPE):
                raise
            # Or Python would try again as it exits.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            if error.errno == errno.EPIPE:
                sys.exit(1)
            where = error.filename or "standard output"
            show_error(f"{where}: cannot be written: {error.strerror}", "cannot-write")
        sys.exit(_BAD_INPUT)
