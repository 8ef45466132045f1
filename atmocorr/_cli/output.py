"""Printing: results to standard output; notes, warnings and progress to standard error."""

import json
import math
import re
import shutil
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TextIO

from atmocorr._option_names import spell_options

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_ENDLESS = 10_000
_GAP = 3  # Between a table's columns.


def show(text: str = "", *, file: TextIO | None = None) -> None:
    """Print text with no escape codes from users' files."""
    print(_CONTROL.sub("?", spell_options(text)), file=file or sys.stdout)


def show_note(message: str) -> None:
    show(message, file=sys.stderr)


def show_warning(message: str, code: str | None) -> None:
    show_note(f"warning: {message}" + (f" [{code}]" if code else ""))


def show_error(message: str, code: str) -> None:
    show_note(f"error: {message} [{code}]")


def show_json(document: object) -> None:
    """Print strict JSON: NaN and infinity become null."""
    json.dump(_strict(document), sys.stdout, indent=2, allow_nan=False)
    print()


def _strict(value: object) -> object:
    if isinstance(value, Mapping):
        return {str(key): _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    if isinstance(value, str):
        return spell_options(value)
    if hasattr(value, "tolist"):
        return _strict(value.tolist())
    return None if isinstance(value, float) and not math.isfinite(value) else value


def terminal_width() -> int:
    """Return the width of a terminal, or ``COLUMNS``. A file or a pipe has no limit."""
    return shutil.get_terminal_size((_ENDLESS, 0)).columns


def show_table(header: Sequence[str], rows: Iterable[Sequence[str]], *, left: int = 1) -> None:
    """Print a table whose first ``left`` columns are words and the rest numbers.

    Squeezing would cut digits off, so one too wide for the terminal is printed in parts, each of
    which repeats the words, or as many of them as leave room for numbers.
    """
    cells = [header, *rows]
    widths = [
        _GAP + max(len(line) for row in cells if row[i:] for line in row[i].split("\n"))
        for i in range(len(header))
    ]
    if left == len(header):  # Words alone, which can be wrapped.
        show(_drawn(cells, range(left), left, terminal_width()))
        return
    room, repeated = terminal_width() + _GAP, left
    while repeated > 1 and sum(widths[:repeated]) + max(widths[repeated:], default=0) > room:
        repeated -= 1
    parts = [list(range(repeated))]
    for column in range(repeated, len(header)):
        if parts[-1][repeated:] and sum(widths[i] for i in (*parts[-1], column)) > room:
            parts.append(list(range(repeated)))
        parts[-1].append(column)
    show("\n\n".join(_drawn(cells, part, left) for part in parts))


def _drawn(
    cells: Sequence[Sequence[str]], columns: Sequence[int], left: int, width: int = _ENDLESS
) -> str:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    header, *rows = cells
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for column in columns:
        table.add_column(
            Text(header[column]), justify="left" if column < left else "right", overflow="fold"
        )
    for row in rows:
        table.add_row(*(Text(row[column]) for column in columns if row[column:]))
    console = Console(width=width, color_system=None)
    with console.capture() as capture:
        console.print(table)
    return "\n".join(line.rstrip() for line in capture.get().splitlines())


@contextmanager
def progress(description: str) -> Iterator[Callable[[int, int], None]]:
    """Yield ``report(done, total)``, which draws a bar on a terminal and logs tenths elsewhere."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import MofNCompleteColumn, Progress

        columns = [*Progress.get_default_columns(), MofNCompleteColumn()]
        with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task(description, total=None)
            yield lambda done, total: bar.update(task, completed=done, total=total)
        return
    shown = 0

    def report(done: int, total: int) -> None:
        nonlocal shown
        if total > 1 and (tenths := 10 * done // total) > shown:
            shown = tenths
            show_note(f"{description}: {done:,} of {total:,}")

    yield report
