"""Write LaTeX tables that need no extra package and fit a two-column page.

A table uses one column if it fits, and spans both columns otherwise. A table that is still too
large is split. All widths are estimates, in em of the table's font.
"""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import product

from atmocorr._errors import warn
from atmocorr._export.contents import Export, Listing
from atmocorr._export.tables.layout import build_sheet
from atmocorr._export.tables.sheet import Line, Math, Table, line_parts, plain_text

# The widths of one column and of the page, in em. LaTeX's article class at 12 pt has 23.4 and 47.9.
# Smaller fonts and the journals' classes have more room.
_COLUMN_WIDTH, _PAGE_WIDTH = 23.0, 47.0
_COLUMN_GAP = 0.6
_MAX_NAME_WIDTH = 12.0
_MAX_LINES = 40
_MAX_WORD_WIDTH = 9.0  # In em.
_MAX_HEADING_WIDTH = 5.5  # A wider column heading is wrapped onto several lines.
# The approximate width in em of each character in a group.
_CHARACTER_WIDTHS = {
    " .,:;'!il": 0.36,
    "()[]-fjrstI": 0.43,
    "acez/0123456789": 0.54,
    "bdghknopquvxyJS_": 0.6,
    "wABCDEFGHKLNOPQRTUVXYZ": 0.8,
}

_ESCAPES = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "\N{MINUS SIGN}": "$-$",
    "\N{GREEK SMALL LETTER ALPHA}": r"$\alpha$",
    "\N{GREEK SMALL LETTER MU}": r"$\mu$",
}
# The non-ASCII symbols and accented letters that pdfLaTeX can typeset without a package.
_SUPPORTED_SYMBOLS = "ßæÆøØłŁœŒ°±µ²³×·–—‘’“”…"  # noqa: RUF001
_SUPPORTED_ACCENTED_LETTERS = "àáâãäåçèéêëìíîïñòóôõöùúûüýÿāăćčďēėěğīńňōőřśşšţťūůűźżž"


def write(export: Export | Listing) -> str:
    """Return the tables, equations and notes as a LaTeX fragment."""
    sheet = build_sheet(Listing.from_export(export), export.digits)
    floats = [block for table in sheet.tables for block in _split_into_floats(table)]
    equations = [(f"For {name}: " if name else "", equation) for name, equation in sheet.equations]
    notes = "\n\n".join(map(_line_to_latex, [*equations, *sheet.notes]))
    small = r"\footnotesize\raggedright\setlength{\parskip}{2pt}"
    return "\n\n".join([*floats, f"{{{small}\n{notes}\\par}}"]) + "\n"


def _split_into_floats(table: Table) -> Iterator[str]:
    """Yield a table as one LaTeX float, or as several if it is too wide or too long for a page."""
    names, *columns = zip(*table.rows, strict=True)
    cell_widths = [min(max(map(_cell_width, names)), _MAX_NAME_WIDTH)]
    cell_widths += [max(map(_cell_width, column)) for column in columns]
    widths = list(map(max, cell_widths, map(_heading_width, table.header)))
    line_counts = [1 + 2 * (_cell_width(row[0]) // (widths[0] + 0.01)) for row in table.rows]
    column_groups = _group_to_fit(
        [width + _COLUMN_GAP for width in widths[1:]], _PAGE_WIDTH - widths[0]
    )
    for count, (rows, column_group) in enumerate(
        product(_group_to_fit(line_counts, _MAX_LINES), column_groups)
    ):
        column_indices = [0, *(i + 1 for i in column_group)]
        header, *body = (
            [row[i] for i in column_indices]
            for row in [table.header, *(table.rows[j] for j in rows)]
        )
        body = [row for row in body if any(row[1:])]
        caption = table.caption + (" (continued)" if count else "")
        yield _table_environment(Table(caption, header, body), [widths[i] for i in column_indices])


def _group_to_fit(sizes: Sequence[float], capacity: float) -> list[list[int]]:
    """Split the indices of ``sizes`` into consecutive groups whose totals fit ``capacity``."""
    groups: list[list[int]] = [[]]
    for position, size in enumerate(sizes):
        if groups[-1] and size + sum(sizes[i] for i in groups[-1]) > capacity:
            groups.append([])
        groups[-1].append(position)
    return groups


def _table_environment(table: Table, widths: Sequence[float]) -> str:
    """Return one ``table`` or ``table*`` environment, with the given column widths."""
    wide = sum(widths) + _COLUMN_GAP * (len(widths) - 1) > _COLUMN_WIDTH
    kind = "table*" if wide else "table"
    # Spare width is shared among the gaps between the columns.
    gap = min(2.0, ((_PAGE_WIDTH if wide else _COLUMN_WIDTH) - sum(widths)) / (len(widths) - 1))

    def row(cells: Sequence[Line]) -> str:
        sides = ["raggedright", *["raggedleft"] * (len(cells) - 1)]
        boxes = (
            rf"\parbox[b]{{{width:.1f}em}}{{\{side}\strut {_line_to_latex(cell)}\strut}}"
            if _cell_width(cell) > width
            else _line_to_latex(cell)
            for cell, width, side in zip(cells, widths, sides, strict=True)
        )
        # Without the {}, LaTeX would read a leading [ or * as an argument of the preceding \\.
        return re.sub(r"^(?=\s*[\[*])", "{}", " & ".join(boxes)) + r" \\"

    lines = [
        rf"\begin{{{kind}}}[{'tp' if wide else 'htbp'}]",
        r"\centering",
        rf"\caption{{{_line_to_latex(table.caption)}}}",
        rf"\smallskip\footnotesize\setlength{{\tabcolsep}}{{{gap / 2:.2f}em}}",
        *([r"\renewcommand{\arraystretch}{1.2}"] if len(table.rows) < _MAX_LINES / 2 else []),
        rf"\begin{{tabular}}{{@{{}}l{'r' * (len(widths) - 1)}@{{}}}}",
        r"\hline",
        row(table.header),
        r"\hline",
        *map(row, table.rows),
        r"\hline",
        r"\end{tabular}",
        rf"\end{{{kind}}}",
    ]
    return "\n".join(lines)


def _cell_width(cell: Line) -> float:
    if not isinstance(cell, Math):
        return _text_width(plain_text(cell))
    mantissa, _, power = cell.plain.partition("e")
    mantissa_width = sum(
        0.83 if character in "+-" else 0.3 if character == "." else 0.54 for character in mantissa
    )
    return mantissa_width + (2.2 + 0.5 * len(power) if power else 0)


def _heading_width(heading: Line) -> float:
    """Return the width that a column heading needs if a long one is wrapped."""
    if (unwrapped := _cell_width(heading)) <= _MAX_HEADING_WIDTH:
        return unwrapped
    pieces = (
        piece for word in plain_text(heading).split() for piece in _split_at_break_points(word)
    )
    return max(map(_text_width, pieces), default=_MAX_HEADING_WIDTH)


def _text_width(text: str) -> float:
    return sum(
        next((em for characters, em in _CHARACTER_WIDTHS.items() if character in characters), 1.1)
        for character in text
    )


def _split_at_break_points(word: str) -> list[str]:
    """Split a word where a line may break: after a hyphen, and inside a long name or path."""
    if _text_width(word) <= _MAX_WORD_WIDTH:
        return re.split(r"(?<=\w-)(?=\w)", word)
    pieces = filter(None, re.split(r"(?<=[-_/])", word))
    return [
        part
        for piece in pieces
        for part in (
            [piece] if _text_width(piece) <= _MAX_WORD_WIDTH else re.findall(".{1,8}", piece)
        )
    ]


def _line_to_latex(line: Line) -> str:
    return "".join(
        f"${part.latex}$" if isinstance(part, Math) else _escape_text(part)
        for part in line_parts(line)
    )


def _escape_text(text: str) -> str:
    """Escape LaTeX syntax, typeset minus signs, and allow line breaks in long words."""
    text = "".join(
        character if character.isprintable() else " "
        for character in unicodedata.normalize("NFC", text)
    )
    text = re.sub(r"(?<=[ (])-(?=\d)|(?<= )-(?= \d)", "\N{MINUS SIGN}", text)
    return " ".join(
        "".join(
            "".join(map(_escape_character, piece))
            + ("" if piece.endswith("-") else r"\allowbreak{}")
            for piece in _split_at_break_points(word)
        ).removesuffix(r"\allowbreak{}")
        for word in text.split(" ")
    )


def _escape_character(character: str) -> str:
    """Return one character in LaTeX. Warn and substitute it if LaTeX cannot typeset it."""
    if (
        character in _ESCAPES
        or character.isascii()
        or character
        in _SUPPORTED_SYMBOLS + _SUPPORTED_ACCENTED_LETTERS + _SUPPORTED_ACCENTED_LETTERS.upper()
    ):
        return _ESCAPES.get(character, character)
    warn(
        "text-altered",
        "",
        "LaTeX cannot typeset some characters without an extra package. Their accents were "
        "removed, or they were replaced with a question mark",
    )
    base_letter = unicodedata.normalize("NFD", character)[0]
    return base_letter if base_letter.isascii() and base_letter.isalpha() else "?"
