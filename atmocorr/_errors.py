"""Errors and warnings. Each has a stable code, and names options as `_option_names` describes."""

import difflib
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import SupportsFloat

from atmocorr._codes import ErrorCode, WarningCode
from atmocorr._option_names import spell_options


class InputError(ValueError):
    """The error for any bad input. The message names the file, the place and the cause.

    Attributes
    ----------
    code : str
        The kind of error, such as ``"missing-column"``. Codes do not change between releases,
        but the wording of messages does.
    """

    __module__ = "atmocorr"

    def __init__(self, *args: object, code: ErrorCode = "invalid-input") -> None:
        super().__init__(*args)
        self.code: ErrorCode = code


class DataWarning(UserWarning):
    """The result is usable, but part of the input was dropped, assumed or extrapolated.

    Attributes
    ----------
    code : str
        The kind of warning, such as ``"rows-dropped"``. Codes do not change between releases,
        but the wording of messages does.
    """

    __module__ = "atmocorr"

    def __init__(self, *args: object, code: WarningCode | None = None) -> None:
        super().__init__(*args)
        self.code = code


@dataclass(frozen=True)
class Diagnostic:
    """A warning as data. ``source`` is the file, site, device or model that it is about, or ""."""

    code: WarningCode
    source: str
    text: str

    def __str__(self) -> str:
        text = spell_options(self.text)
        return f"{self.source}: {text}" if self.source else text


def warning_fields(diagnostics: Iterable[Diagnostic]) -> dict[str, list[str]]:
    """Return the ``warnings`` of a JSON document, and their ``warning_codes`` in the same order."""
    listed = list(diagnostics)
    return {"warnings": list(map(str, listed)), "warning_codes": [item.code for item in listed]}


_collector: ContextVar[list[Diagnostic] | None] = ContextVar("collector", default=None)


def warn(code: WarningCode, source: str, text: str) -> None:
    """Add a warning to the innermost `collect_warnings` block, or else issue a `DataWarning`."""
    replay_warnings([Diagnostic(code, source, text)])


def replay_warnings(diagnostics: Iterable[Diagnostic]) -> None:
    """Give warnings that were collected earlier or in another process, as `warn` does."""
    collector = _collector.get()
    for diagnostic in dict.fromkeys(diagnostics):
        if collector is None:
            _issue(diagnostic)
        elif diagnostic not in collector:
            collector.append(diagnostic)


@contextmanager
def collect_warnings() -> Iterator[list[Diagnostic]]:
    """Yield a list that receives each distinct warning given inside the block.

    The user sees them only if they are stored with a result or passed to `replay_warnings`.
    """
    collector: list[Diagnostic] = []
    token = _collector.set(collector)
    try:
        yield collector
    finally:
        _collector.reset(token)


@contextmanager
def ignore_errors_if_unused(is_unused: bool, quoted_name: str = "") -> Iterator[None]:
    """Turn an error in a column into a warning, if the calculation does not need that column."""
    try:
        yield
    except InputError as error:
        if not is_unused:
            raise
        column = f"The column {quoted_name}" if quoted_name else "That column"
        warn("column-unused", "", f"{error}. {column} was not used")


def _issue(diagnostic: Diagnostic) -> None:
    """Issue a `DataWarning` that points at the line of the user's program."""
    import inspect

    package = str(Path(__file__).parent)
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(DataWarning(str(diagnostic), code=diagnostic.code), stacklevel=level)


def plural(count: SupportsFloat, one: str, several: str = "") -> str:
    """Return the words that agree with a count. ``several`` defaults to ``one`` with an "s"."""
    return one if float(count) == 1 else several or f"{one}s"


def counted(count: SupportsFloat, one: str, several: str = "") -> str:
    """Return a count with the words that agree with it, such as "1 row was" or "2 rows were"."""
    return f"{count:,} {plural(count, one, several)}"


def unknown_name(kind: str, name: object, choices: Iterable[str]) -> InputError:
    """Return the error for a name that is not one of ``choices``. The message lists them."""
    listed = list(choices)
    close = difflib.get_close_matches(str(name).lower(), listed, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    return InputError(
        f"unknown {kind} {name!r}.{hint} Choose from: {', '.join(listed)}", code="unknown-name"
    )
