"""Print results to standard output, and notes, warnings and progress to standard error."""

import json
import math
import re
import shutil
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TextIO

from atmocorr._option_names import spell_options

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_MAX_TEXT_WIDTH = 100
_UNLIMITED_WIDTH = 10_000
_COLUMN_GAP = 3  # The number of characters between the columns of a table.


def show(text: str = "", *, file: TextIO | None = None) -> None:
    """Print text. Control characters are replaced, because they may come from a user's file."""
    print(_CONTROL_CHARACTERS.sub("?", spell_options(text)), file=file or sys.stdout)


def show_paragraph(text: str) -> None:
    show(
        textwrap.fill(
            text,
            min(_MAX_TEXT_WIDTH, terminal_width()),
            break_long_words=False,
            break_on_hyphens=False,
            subsequent_indent="  " if text.startswith("- ") else "",
        )
    )


def show_note(message: str) -> None:
    show(message, file=sys.stderr)


def show_warning(message: str, code: str | None) -> None:
    show_note(f"warning: {message}" + (f" [{code}]" if code else ""))


def show_error(message: str, code: str) -> None:
    show_note(f"error: {message} [{code}]")


def show_json(document: object) -> None:
    """Print strict JSON: NaN and infinity become null."""
    json.dump(_json_compatible(document), sys.stdout, indent=2, allow_nan=False)
    print()


def _json_compatible(value: object) -> object:
    if isinstance(value, Mapping):
        return {str(key): _json_compatible(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_json_compatible(item) for item in value]
    if isinstance(value, str):
        return spell_options(value)
    if hasattr(value, "tolist"):
        return _json_compatible(value.tolist())
    return None if isinstance(value, float) and not math.isfinite(value) else value


def terminal_width() -> int:
    """Return the terminal's width, or ``COLUMNS`` if set. A file or a pipe has no width limit."""
    return shutil.get_terminal_size((_UNLIMITED_WIDTH, 0)).columns


def show_table(header: Sequence[str], rows: Iterable[Sequence[str]], *, left: int = 1) -> None:
    """Print a table whose first ``left`` columns are text and whose other columns are numbers.

    Narrowing a column would cut off digits, so a table that is too wide is printed in parts. Each
    part repeats as many of the text columns as fit.
    """
    cells = [header, *rows]
    widths = [
        _COLUMN_GAP + max(len(line) for row in cells if row[i:] for line in row[i].split("\n"))
        for i in range(len(header))
    ]
    if left == len(header):  # The table has only text, which can be wrapped.
        show(_render_table(cells, range(left), left, terminal_width()))
        return
    available_width, repeated = terminal_width() + _COLUMN_GAP, left
    while (
        repeated > 1
        and sum(widths[:repeated]) + max(widths[repeated:], default=0) > available_width
    ):
        repeated -= 1
    parts = [list(range(repeated))]
    for column in range(repeated, len(header)):
        if parts[-1][repeated:] and sum(widths[i] for i in (*parts[-1], column)) > available_width:
            parts.append(list(range(repeated)))
        parts[-1].append(column)
    show("\n\n".join(_render_table(cells, part, left) for part in parts))


def _render_table(
    cells: Sequence[Sequence[str]], columns: Sequence[int], left: int, width: int = _UNLIMITED_WIDTH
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
    """Yield ``report(done, total)``. It draws a bar on a terminal, or else prints every 10 %."""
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
