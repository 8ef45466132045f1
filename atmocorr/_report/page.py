"""Render a template and its figures as one self-contained HTML page."""

import base64
import io
import math
import re
import warnings
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import jinja2
import matplotlib.style
from matplotlib.figure import Figure

from atmocorr._errors import Diagnostic
from atmocorr._option_names import Labels, option_style, spell_options
from atmocorr._report import style, wording
from atmocorr._report.cover import Cover
from atmocorr._version import __version__

# Figure sizes in inches. Two half-width figures fit side by side on paper, and one on a phone.
HALF_WIDTH = 4.0
FULL_WIDTH = 8.3
HEIGHT = 2.9

_MATPLOTLIB_STYLE = {
    "font.size": 9.5,
    "figure.constrained_layout.w_pad": 0.11,  # Leaves room for the last tick label.
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "axes.edgecolor": style.GREY,
    "axes.labelcolor": style.TEXT_COLOUR,
    "text.color": style.TEXT_COLOUR,
    "xtick.color": style.TEXT_COLOUR,
    "ytick.color": style.TEXT_COLOUR,
    # Text stays text, so that the browser can draw names in any writing system.
    "svg.fonttype": "none",
    "svg.hashsalt": "atmocorr",
}
_NO_METADATA = dict.fromkeys(("Creator", "Date", "Format", "Type"))
_MARKUP_OR_LONG_NAME = re.compile(r"<head>.*?</head>|<[^>]*>|(?P<name>[^\s<]{20,})", re.DOTALL)


def render_figure(
    draw: Callable[..., None], *data: Any, width: float = HALF_WIDTH, height: float = HEIGHT
) -> str:
    """Call ``draw(ax, *data)``, and return the figure as an SVG data URL.

    The user's own matplotlib style has no effect. ``width`` and ``height`` are in inches.
    """
    svg = io.BytesIO()
    with matplotlib.style.context(["default", _MATPLOTLIB_STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure((width, height), layout="constrained")
        draw(figure.add_subplot(), *data)
        figure.savefig(svg, format="svg", dpi=170, metadata=_NO_METADATA)
    return f"data:image/svg+xml;base64,{base64.b64encode(svg.getvalue()).decode()}"


def height_with_legend(names: Sequence[str]) -> float:
    """Return a figure height in inches that has room for a legend of these names."""
    return HEIGHT + 0.18 * math.ceil(len(names) / style.legend_columns(names))


def height_with_rows(count: int) -> float:
    """Return the height in inches of a chart that has ``count`` horizontal rows."""
    return 0.85 + 0.27 * count


def render(template: str, cover: Cover | None, **context: Any) -> str:
    """Return the HTML of a template, with options named by label and folder names removed."""
    cover = cover or Cover()
    with option_style(Labels()):
        page = (
            jinja_environment()
            .get_template(template)
            .render(version=__version__, cover=cover, **context)
        )
    page = _with_line_breaks(cover.without_folders(page))
    # A file name may contain bytes that are not valid UTF-8.
    return page.encode(errors="replace").decode()


def _spell_options_as_labels(value: object) -> object:
    """Replace the Python spelling of options with their labels. Jinja escapes the result later."""
    return spell_options(str(value)) if type(value) in (str, Diagnostic) else value


def _typeset_signs(number: str) -> str:
    """Replace ASCII signs in a formatted number with typographic ones. A lone "-" is no value."""
    if number == "-":
        return "\N{EN DASH}"
    return number.replace("+/-", "±\N{NO-BREAK SPACE}").replace("-", "\N{MINUS SIGN}")


def _with_line_breaks(html: str) -> str:
    """Let the browser wrap a long name after an underscore or a slash, and not within a word."""

    def wrappable(match: re.Match[str]) -> str:
        return re.sub(r"(?<=[_/])(?=.)", "<wbr>", match["name"]) if match["name"] else match[0]

    return _MARKUP_OR_LONG_NAME.sub(wrappable, html)


def _format_number(value: float | None, spec: str) -> str:
    return _typeset_signs("-" if value is None or math.isnan(value) else format(value, spec))


@cache
def jinja_environment() -> jinja2.Environment:
    """Return the templates and their filters. The web page adds its own templates to them."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        finalize=_spell_options_as_labels,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "gain": lambda sf: _typeset_signs(wording.format_gain(sf)),
        "loss": lambda sf: _typeset_signs(wording.format_gain(None if sf is None else 2 - sf)),
        "margin": lambda half_width: _typeset_signs(wording.format_margin(half_width)),
        "number": _format_number,
        "energy": lambda mwh: _typeset_signs(wording.format_energy(mwh)),
        "energy_difference": lambda versus: _typeset_signs(
            wording.format_energy_difference(versus)
        ),
        "minus_signs": lambda text: re.sub(r"(?<= )-(?=\d)", "\N{MINUS SIGN}", text).replace(
            " %", "\N{NO-BREAK SPACE}%"
        ),
        "incomplete_mark": wording.incomplete_mark,
        "position": wording.format_position,
        "row_count_text": wording.row_count_text,
    }
    environment.globals["gain_definition"] = wording.gain_definition
    environment.globals["power_note"] = wording.power_note
    environment.globals["quantity"] = wording.BASIS_NAMES
    environment.globals["reference_notes"] = wording.reference_notes
    return environment
