"""LaTeX that needs no package, and fits a page of two columns.

A table stays in one column if it can, spans both if it must, and is split if that is not enough.
Widths are estimated, in em of the tables' font.
"""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import product

from atmocorr._errors import warn
from atmocorr._export.contents import Export, Listing
from atmocorr._export.tables.layout import sheet_of
from atmocorr._export.tables.sheet import Line, Math, Table, parts, plain

# LaTeX's article at 12 pt has 23.4 and 47.9. Smaller type, and the journals' classes, have more.
_COLUMN, _PAGE = 23.0, 47.0
_GAP = 0.6
_WIDEST_NAME = 12.0
_MOST_LINES = 40
_WIDEST_WORD = 9.0
_WIDEST_HEADING = 5.5  # Beyond this, it takes several lines.
_EM = {
    " .,:;'!il": 0.36,
    "()[]-fjrstI": 0.43,
    "acez/0123456789": 0.54,
    "bdghknopquvxyJS_": 0.6,
    "wABCDEFGHKLNOPQRTUVXYZ": 0.8,
}

_ESCAPES = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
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
# What pdfLaTeX sets without a package, beside ASCII and its letters with these accents.
_SIGNS = "ßæÆøØłŁœŒ°±µ²³×·–—‘’“”…"  # noqa: RUF001
_ACCENTED = "àáâãäåçèéêëìíîïñòóôõöùúûüýÿāăćčďēėěğīńňōőřśşšţťūůűźżž"


def write(export: Export | Listing) -> str:
    sheet = sheet_of(Listing.of(export), export.digits)
    floats = [block for table in sheet.tables for block in _floats(table)]
    equations = [(f"For {name}: " if name else "", equation) for name, equation in sheet.equations]
    notes = "\n\n".join(map(_line, [*equations, *sheet.notes]))
    small = r"\footnotesize\raggedright\setlength{\parskip}{2pt}"
    return "\n\n".join([*floats, f"{{{small}\n{notes}\\par}}"]) + "\n"


def _floats(table: Table) -> Iterator[str]:
    names, *columns = zip(*table.rows, strict=True)
    cells = [min(max(map(_cell_width, names)), _WIDEST_NAME)]
    cells += [max(map(_cell_width, column)) for column in columns]
    widths = list(map(max, cells, map(_heading_width, table.header)))
    lines = [1 + 2 * (_cell_width(row[0]) // (widths[0] + 0.01)) for row in table.rows]
    across = _runs([width + _GAP for width in widths[1:]], _PAGE - widths[0])
    for count, (rows, run) in enumerate(product(_runs(lines, _MOST_LINES), across)):
        kept = [0, *(i + 1 for i in run)]
        header, *body = (
            [row[i] for i in kept] for row in [table.header, *(table.rows[j] for j in rows)]
        )
        body = [row for row in body if any(row[1:])]
        caption = table.caption + (" (continued)" if count else "")
        yield _float(Table(caption, header, body), [widths[i] for i in kept])


def _runs(sizes: Sequence[float], room: float) -> list[list[int]]:
    """Return the positions of some things, in runs that each fit the room."""
    runs: list[list[int]] = [[]]
    for position, size in enumerate(sizes):
        if runs[-1] and size + sum(sizes[i] for i in runs[-1]) > room:
            runs.append([])
        runs[-1].append(position)
    return runs


def _float(table: Table, widths: Sequence[float]) -> str:
    wide = sum(widths) + _GAP * (len(widths) - 1) > _COLUMN
    kind = "table*" if wide else "table"
    # Room to spare goes between the columns.
    gap = min(2.0, ((_PAGE if wide else _COLUMN) - sum(widths)) / (len(widths) - 1))

    def row(cells: Sequence[Line]) -> str:
        sides = ["raggedright", *["raggedleft"] * (len(cells) - 1)]
        boxes = (
            rf"\parbox[b]{{{width:.1f}em}}{{\{side}\strut {_line(cell)}\strut}}"
            if _cell_width(cell) > width
            else _line(cell)
            for cell, width, side in zip(cells, widths, sides, strict=True)
        )
        return re.sub(r"^(?=\s*[\[*])", "{}", " & ".join(boxes)) + r" \\"  # Not arguments of \\.

    lines = [
        rf"\begin{{{kind}}}[{'tp' if wide else 'htbp'}]",
        r"\centering",
        rf"\caption{{{_line(table.caption)}}}",
        rf"\smallskip\footnotesize\setlength{{\tabcolsep}}{{{gap / 2:.2f}em}}",
        *([r"\renewcommand{\arraystretch}{1.2}"] if len(table.rows) < _MOST_LINES / 2 else []),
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
        return _width(plain(cell))
    mantissa, _, power = cell.plain.partition("e")
    signs = sum(0.83 if sign in "+-" else 0.3 if sign == "." else 0.54 for sign in mantissa)
    return signs + (2.2 + 0.5 * len(power) if power else 0)


def _heading_width(heading: Line) -> float:
    if (whole := _cell_width(heading)) <= _WIDEST_HEADING:
        return whole
    pieces = (piece for word in plain(heading).split() for piece in _pieces(word))
    return max(map(_width, pieces), default=_WIDEST_HEADING)


def _width(text: str) -> float:
    return sum(next((em for signs, em in _EM.items() if sign in signs), 1.1) for sign in text)


def _pieces(word: str) -> list[str]:
    """Cut a word where a line may break: after a hyphen, and within a long name or path."""
    if _width(word) <= _WIDEST_WORD:
        return re.split(r"(?<=\w-)(?=\w)", word)
    pieces = filter(None, re.split(r"(?<=[-_/])", word))
    return [
        part
        for piece in pieces
        for part in ([piece] if _width(piece) <= _WIDEST_WORD else re.findall(".{1,8}", piece))
    ]


def _line(line: Line) -> str:
    return "".join(f"${p.latex}$" if isinstance(p, Math) else _text(p) for p in parts(line))


def _text(text: str) -> str:
    text = "".join(
        sign if sign.isprintable() else " " for sign in unicodedata.normalize("NFC", text)
    )
    text = re.sub(r"(?<=[ (])-(?=\d)|(?<= )-(?= \d)", "\N{MINUS SIGN}", text)
    return " ".join(
        "".join(
            "".join(map(_sign, piece)) + ("" if piece.endswith("-") else r"\allowbreak{}")
            for piece in _pieces(word)
        ).removesuffix(r"\allowbreak{}")
        for word in text.split(" ")
    )


def _sign(sign: str) -> str:
    if sign in _ESCAPES or sign.isascii() or sign in _SIGNS + _ACCENTED + _ACCENTED.upper():
        return _ESCAPES.get(sign, sign)
    warn(
        "dropped",
        "",
        "letters that LaTeX cannot set without a package lose their accents, or become ?",
    )
    bare = unicodedata.normalize("NFD", sign)[0]
    return bare if bare.isascii() and bare.isalpha() else "?"
