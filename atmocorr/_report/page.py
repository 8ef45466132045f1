"""Templates and figures become one self-contained page."""

import base64
import io
import math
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

# In inches. Two fit side by side on paper, and one is legible on a telephone.
HALF_WIDTH = 4.0
FULL_WIDTH = 8.3
HEIGHT = 2.9

_STYLE = {
    "font.size": 9.5,
    "figure.constrained_layout.w_pad": 0.11,  # Room for half of a last tick label.
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "axes.edgecolor": style.GREY,
    "axes.labelcolor": style.INK,
    "text.color": style.INK,
    "xtick.color": style.INK,
    "ytick.color": style.INK,
    # The browser draws the text, in whatever script a name is written.
    "svg.fonttype": "none",
    "svg.hashsalt": "atmocorr",
}
_NO_METADATA = dict.fromkeys(("Creator", "Date", "Format", "Type"))


def picture(
    draw: Callable[..., None], *data: Any, width: float = HALF_WIDTH, height: float = HEIGHT
) -> str:
    """Return ``draw(ax, *data)`` as the address of an SVG image, whatever the user's own style."""
    svg = io.BytesIO()
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure((width, height), layout="constrained")
        draw(figure.add_subplot(), *data)
        figure.savefig(svg, format="svg", dpi=170, metadata=_NO_METADATA)
    return f"data:image/svg+xml;base64,{base64.b64encode(svg.getvalue()).decode()}"


def height_with_legend(names: Sequence[str]) -> float:
    """Return a height that leaves the plot its room above a legend of these names."""
    return HEIGHT + 0.18 * math.ceil(len(names) / style.legend_columns(names))


def height_with_rows(count: int) -> float:
    return 0.85 + 0.27 * count


def render(template: str, cover: Cover | None, **context: Any) -> str:
    cover = cover or Cover()
    with option_style(Labels()):
        page = (
            _environment()
            .get_template(template)
            .render(version=__version__, cover=cover, **context)
        )
    page = cover.without_folders(page)
    # A file's name may hold bytes that are not text.
    return page.encode(errors="replace").decode()


def _with_labels(value: object) -> object:
    """Name the options in plain text by their labels. Jinja escapes the result afterwards."""
    return spell_options(str(value)) if type(value) in (str, Diagnostic) else value


def _typeset(number: str) -> str:
    if number == "-":
        return "\N{EN DASH}"
    return number.replace("+/-", "±\N{NO-BREAK SPACE}").replace("-", "\N{MINUS SIGN}")


def _number(value: float | None, spec: str) -> str:
    return _typeset("-" if value is None or math.isnan(value) else format(value, spec))


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        finalize=_with_labels,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "gain": lambda sf: _typeset(wording.gain(sf)),
        "loss": lambda sf: _typeset(wording.gain(None if sf is None else 2 - sf)),
        "margin": lambda half_width: _typeset(wording.margin(half_width)),
        "number": _number,
        "star": wording.star,
        "position": wording.position,
        "counted": wording.counted,
    }
    environment.globals["meaning"] = wording.meaning
    environment.globals["why"] = wording.why
    environment.globals["quantity"] = wording.QUANTITY
    environment.globals["against"] = wording.against
    return environment
