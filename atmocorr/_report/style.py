"""The colours, axis labels and legends that all figures share."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from atmocorr._conditions.columns import Array

# Okabe and Ito's palette for colour-blind readers. Its yellow is omitted as too faint on white.
_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000")
_MARKERS = "osD^vPX<>*h"
TEXT_COLOUR = "#333333"
GREY = "#777777"
LIGHT_GREY = "#e6e6e6"
# Red is a loss and blue is a gain. Readers with red-green colour blindness can distinguish these.
GAIN_COLOURS = "RdBu"

GAIN_LABEL = "Spectral gain (%)"
SF_LABEL = "Spectral factor, SF (-)"
WAVELENGTH_LABEL = "Wavelength (nm)"
CONDITIONS = {
    "airmass_relative": "Relative air mass (-)",
    "aod500": "AOD at 500 nm (-)",
    "precipitable_water": "Precipitable water (cm)",
    "alpha": "Ångström exponent (-)",
}

_MAX_NAME_LENGTH = 36
_MAX_NAME_LENGTH_IN_LEGEND = 48
_LEGEND_WIDTH_IN_CHARACTERS = 60
_MAX_VECTOR_POINTS = 300


def colour(position: int) -> str:
    return _COLOURS[position % len(_COLOURS)]


def series_style(position: int) -> dict[str, Any]:
    """Return the colour and marker of a data series. Markers distinguish series in greyscale."""
    marker = _MARKERS[position % len(_MARKERS)]
    return {"color": colour(position), "marker": marker, "markersize": 4}


def safe_label(name: object, limit: int = _MAX_NAME_LENGTH) -> str:
    """Return a user's name, shortened and escaped so that matplotlib does not read it as markup."""
    text = "".join(letter if letter.isprintable() else " " for letter in str(name))
    if len(text) > limit:
        text = f"{text[: limit // 2]}…{text[1 - limit // 2 :]}"
    # matplotlib omits a label from the legend if it starts with an underscore.
    return ("\N{ZERO WIDTH SPACE}" if text.startswith("_") else "") + text.replace("$", r"\$")


def legend_label(name: object) -> str:
    """Return `safe_label` for a legend, which has more room than an axis."""
    return safe_label(name, _MAX_NAME_LENGTH_IN_LEGEND)


def label_axes(ax: Axes, x: str, y: str, *, grid: Any = "y") -> None:
    """Label the axes, and draw a faint grid along ``grid``: "x", "y", "both" or None."""
    ax.set_xlabel(x, usetex=False)  # LaTeX would read a percent sign as the start of a comment.
    ax.set_ylabel(y, usetex=False)
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_axisbelow(True)
    ax.grid(False)
    if grid:
        ax.grid(True, axis=grid, color=LIGHT_GREY, linewidth=0.7)


def label_rows(ax: Axes, texts: Sequence[str], x: str) -> None:
    """Label a chart that has one horizontal row for each text, from the top down."""
    ax.set_yticks(range(len(texts)), texts, usetex=False)
    ax.set_ylim(len(texts) - 0.5, -0.5)
    label_axes(ax, x, "", grid="x")


def legend_columns(labels: Sequence[str]) -> int:
    """Return the number of legend columns that fit the width of a figure."""
    if sum(len(text) + 7 for text in labels) <= _LEGEND_WIDTH_IN_CHARACTERS:
        return len(labels)
    return max(1, _LEGEND_WIDTH_IN_CHARACTERS // (max(map(len, labels)) + 7))


def legend(ax: Axes, title: str | None = None) -> None:
    """Draw the legend below the axes, where it cannot hide any data."""
    labels = ax.get_legend_handles_labels()[1]
    if not labels:
        return
    box = ax.legend(
        title=title,
        loc="upper center",
        bbox_to_anchor=(0.5, 0.0),
        borderaxespad=4.0 if ax.get_xlabel() else 2.4,
        ncols=legend_columns(labels),
        frameon=False,
        fontsize="small",
        title_fontsize="small",
        handlelength=1.5,
        handletextpad=0.5,
        columnspacing=1.2,
    )
    for text in box.get_texts():
        text.set_usetex(False)


def scatter(ax: Axes, x: Array, y: Array, position: int, name: object = None) -> None:
    """Draw a scatter plot. A large number of points is rasterized to keep a vector file small."""
    is_dense = len(x) > _MAX_VECTOR_POINTS
    dots: dict[str, Any] = {"markersize": 2, "alpha": 0.35} if is_dense else {}
    style = {**series_style(position), "linestyle": "none", "markeredgewidth": 0}
    ax.plot(x, y, rasterized=is_dense, **(style | dots))
    if name is not None:
        ax.plot([], [], label=safe_label(name), **style)


def add_gain_colour_bar(ax: Axes, gains: Array, limit: float, **colorbar_options: Any) -> Normalize:
    """Add a colour bar for gains from -``limit`` to ``limit`` %, and return its normalization."""
    limit = max(limit, 0.1)
    scale = Normalize(-limit, limit)
    low, high = min(np.nanmin(gains), -0.01), max(np.nanmax(gains), 0.01)
    extend = ("neither", "min", "max", "both")[int(low < -limit) + 2 * int(high > limit)]
    bar = ax.figure.colorbar(
        ScalarMappable(scale, GAIN_COLOURS), ax=ax, extend=extend, **colorbar_options
    )
    bar.ax.set_ylim(max(low, -limit), min(high, limit))
    bar.set_label(GAIN_LABEL, usetex=False)
    bar.outline.set_linewidth(0.4)
    return scale
