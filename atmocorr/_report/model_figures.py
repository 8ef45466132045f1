"""Figures of spectral factors and of model errors, as in Theristis et al. 2016."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter

from atmocorr._conditions.columns import ATMOSPHERE, IRRADIANCE, Array, column
from atmocorr._errors import InputError
from atmocorr._report import style

_AIRMASS = "airmass_relative"
SLOPES = {
    "aod500": "Slope of SF against AOD (per unit AOD)",
    "precipitable_water": "Slope of SF against precipitable water (1/cm)",
    "alpha": "Slope of SF against α (per unit α)",  # noqa: RUF001
}
_RMSE_LABEL = "RMSE of SF (-)"
_MAX_SITES_WITH_NUMBERS = 14  # With more sites, the cells are too small to hold a number.
_MIN_PLOTTED_RMSE = 1e-6  # The logarithmic axis cannot show zero, so a smaller RMSE is drawn here.


def factors(ax: Axes, conditions: pd.DataFrame, sf: Mapping[str, Array]) -> None:
    """Draw SF against air mass: as lines if no other condition varies, and otherwise as points."""
    airmass = column(conditions, _AIRMASS)
    only_airmass_varies = (conditions[_spectrum_input_columns(conditions)].nunique() <= 1).all()
    order = np.argsort(airmass)
    for i, (name, values) in enumerate(sf.items()):
        if only_airmass_varies:
            _draw_line(ax, airmass[order], values[order], i, name)
        else:
            style.scatter(ax, airmass, values, i, name)
    ax.axhline(1, color=style.GREY, linewidth=0.8, zorder=1)
    style.label_axes(ax, style.CONDITIONS[_AIRMASS], style.SF_LABEL)
    style.legend(ax)


def slopes(ax: Axes, conditions: pd.DataFrame, sf: Mapping[str, Array], against: str) -> None:
    """Draw the least-squares slope of SF against one input, at each air mass.

    Each slope uses rows that differ only in the input ``against``.
    """
    airmass = column(conditions, _AIRMASS)
    others = [
        column(conditions, name) for name in _spectrum_input_columns(conditions) if name != against
    ]
    for i, (name, values) in enumerate(sf.items()):
        rows = pd.DataFrame({"x": column(conditions, against), "y": values})
        rows = rows.mask(rows.isna().any(axis="columns"), axis="index")
        deviations = rows - rows.groupby([airmass, *others]).transform("mean")
        sums = deviations.mul(deviations["x"], axis="index").groupby(airmass).sum()
        sums = sums[sums["x"] > 1e-12]
        if sums.empty:
            raise InputError(
                f"slopes need a grid of conditions, but no two rows differ only in {against}. "
                f"Give rows in which {against} varies while the other conditions are constant",
                code="too-little-data",
            )
        _draw_line(ax, sums.index.to_numpy(), (sums["y"] / sums["x"]).to_numpy(), i, name)
    ax.axhline(0, color=style.GREY, linewidth=0.8, zorder=1)
    style.label_axes(ax, style.CONDITIONS[_AIRMASS], SLOPES[against])
    style.legend(ax)


def agreement(ax: Axes, predicted: Mapping[str | None, Array], reference: Array) -> None:
    """Draw each model's predicted SF against the reference SF, with the 1:1 line."""
    for i, (name, values) in enumerate(predicted.items()):
        style.scatter(ax, reference, values, i, name)
    ends = (*ax.get_xlim(), *ax.get_ylim())
    span = (min(ends), max(ends))
    ax.plot(span, span, color=style.TEXT_COLOUR, linewidth=0.7, zorder=1)
    ax.set(xlim=span, ylim=span, aspect="equal")
    style.label_axes(ax, "Reference SF (-)", "Predicted SF (-)", grid="both")
    style.legend(ax)


def errors(ax: Axes, x: Array, error: Mapping[str | None, Array], against: str) -> None:
    """Draw each model's error in SF against the values ``x`` of the input named ``against``."""
    for i, (name, values) in enumerate(error.items()):
        style.scatter(ax, x, values, i, name)
    ax.axhline(0, color=style.TEXT_COLOUR, linewidth=0.8)
    style.label_axes(ax, style.CONDITIONS[against], "Predicted minus reference SF (-)")
    style.legend(ax)


def binned_errors(ax: Axes, bins: Mapping[str, pd.DataFrame], against: str) -> None:
    """Draw each model's RMSE in bins of the input named ``against``."""
    selected = {name: table[table["input"] == against] for name, table in bins.items()}
    edges = sorted(
        {(row.low, row.high) for table in selected.values() for row in table.itertuples()}
    )
    for i, (name, table) in enumerate(selected.items()):
        rmse = table.set_index("low")["rmse"].reindex([low for low, _ in edges])
        _draw_line(
            ax,
            np.arange(float(len(edges))),
            np.maximum(rmse.to_numpy(), _MIN_PLOTTED_RMSE),
            i,
            name,
        )
    texts = [
        f"{low:g}+" if np.isinf(high) else f"{low:g}\N{EN DASH}{high:g}" for low, high in edges
    ]
    ax.set_xticks(range(len(edges)), texts, fontsize="small")
    ax.set_yscale("log")
    low, high = np.log10(ax.get_ylim())
    ax.set_ylim(10 ** np.floor(low), 10 ** np.ceil(high))
    ax.yaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_minor_formatter(NullFormatter())
    style.label_axes(ax, style.CONDITIONS[against], _RMSE_LABEL)
    style.legend(ax)


def ranking(ax: Axes, rmse: Mapping[str, float]) -> None:
    """Draw a horizontal bar for each model's RMSE."""
    bars = ax.barh(range(len(rmse)), list(rmse.values()), 0.65, color=style.colour(0))
    ax.bar_label(bars, fmt="%.2g", padding=3, fontsize="small")
    ax.margins(x=0.22)
    ax.locator_params(axis="x", nbins=4)
    style.label_rows(ax, list(map(style.safe_label, rmse)), _RMSE_LABEL)


def transfer(ax: Axes, gains: pd.DataFrame) -> None:
    """Draw the error in gain when coefficients fitted at one site (row) are used at another."""
    limit = max(float(gains.abs().max(axis=None)), 0.1)
    cells = ax.pcolormesh(gains, cmap=style.GAIN_COLOURS, vmin=-limit, vmax=limit)
    ax.figure.colorbar(cells, ax=ax).set_label("Error in gain (percentage points)", usetex=False)
    for axis, names in ((ax.xaxis, gains.columns), (ax.yaxis, gains.index)):
        texts = list(map(style.safe_label, names))
        axis.set_ticks(np.arange(len(names)) + 0.5, texts, fontsize="small", usetex=False)
    ax.tick_params(length=0)
    for text in ax.get_xticklabels():
        text.set(rotation=40, ha="right", rotation_mode="anchor")
    if len(gains.columns) <= _MAX_SITES_WITH_NUMBERS:
        for (row, column_index), value in np.ndenumerate(gains.to_numpy()):
            text_colour = "white" if abs(value) > 0.6 * limit else style.TEXT_COLOUR
            number = f"{value:+z.1f}".replace("-", "\N{MINUS SIGN}")
            ax.text(
                column_index + 0.5,
                row + 0.5,
                number,
                color=text_colour,
                ha="center",
                va="center",
                size="small",
            )
    ax.invert_yaxis()
    style.label_axes(ax, "Used at", "Fitted at", grid=None)


def _spectrum_input_columns(conditions: pd.DataFrame) -> list[str]:
    """Return the names of the columns that affect the spectrum, other than the sun's elevation."""
    inputs = (*ATMOSPHERE, *IRRADIANCE, "relative_azimuth", "surface_tilt")
    return [name for name in inputs if name in conditions]


def _draw_line(ax: Axes, x: Array, y: Array, position: int, name: str) -> None:
    marker_spacing = max(1, len(x) // 20)
    ax.plot(
        x,
        y,
        linewidth=1.2,
        markevery=marker_spacing,
        label=style.safe_label(name),
        **style.series_style(position),
    )
