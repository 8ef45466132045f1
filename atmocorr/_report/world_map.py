"""Sites on a map, coloured by their gain."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.transforms import Bbox

from atmocorr._conditions.columns import Array
from atmocorr._quality.position import land
from atmocorr._report import style
from atmocorr._site.annual.result import SiteResult, gain_percent

_PIXELS = 1100
_LEAST_SPAN = 12.0  # Degrees of latitude, so that some coast usually shows.
_SHAPE = 2.1  # Width over height.
_MOST_NAMED = 25
_LETTER = (0.011, 0.04)  # Its width and height, as shares of the frame.


def site_map(ax: Axes, results: Sequence[SiteResult]) -> None:
    """Draw a circle for an annual gain, and a triangle for that of a shorter period."""
    x = np.array([result.facts.site.longitude for result in results])
    y = np.array([result.facts.site.latitude for result in results])
    gains = np.array([gain_percent(result.gain.sf) for result in results])
    annual = np.array([result.gain.annual is not None for result in results])
    (west, east), (south, north) = _window(x, y)
    _draw_land(ax, east - west)

    limit = np.quantile(np.abs(gains[annual] if annual.any() else gains), 0.98, method="higher")
    scale = style.gain_scale(ax, gains, float(limit), fraction=0.025, pad=0.015)
    for sites, marker, name in ((~annual, "^", "observed days alone"), (annual, "o", "year")):
        ax.scatter(
            x[sites],
            y[sites],
            s=np.clip(6000 / len(results), 13, 55),
            c=gains[sites],
            marker=marker,
            cmap=style.GAIN_COLOURS,
            norm=scale,
            edgecolors=style.INK,
            linewidths=0.45,
            clip_on=False,
        )
        if sites.any() and not annual.all():
            ax.plot([], [], marker, color=style.INK, markerfacecolor="white", label=name)
    ax.set(xlim=(west, east), ylim=(south, north))
    if len(results) <= _MOST_NAMED:
        _name_sites(ax, results, (x - west) / (east - west), (y - south) / (north - south))
    style.label(ax, "Longitude (° east)", "Latitude (° north)", grid=None)
    ax.spines[:].set_visible(True)
    style.legend(ax)


def _window(x: Array, y: Array) -> tuple[tuple[float, float], tuple[float, float]]:
    """Return the longitudes and latitudes of a frame round the sites, within the globe."""

    def around(values: Array, span: float, edge: float) -> tuple[float, float]:
        half = min(span / 2, edge)
        middle = float(np.clip((values.min() + values.max()) / 2, half - edge, edge - half))
        return middle - half, middle + half

    height = max(1.25 * np.ptp(y), 1.25 * np.ptp(x) / _SHAPE, _LEAST_SPAN)
    return around(x, _SHAPE * height, 180.0), around(y, height, 90.0)


def _draw_land(ax: Axes, degrees_across: float) -> None:
    if (cells := land()) is None:
        return
    step = max(1, round(cells.shape[1] * degrees_across / 360 / _PIXELS))
    ax.imshow(
        cells[::step, ::step],
        extent=(-180, 180, -90, 90),
        cmap=ListedColormap(["white", "#dcdcd6"]),
        vmin=0,
        vmax=1,
        interpolation="bilinear",
        interpolation_stage="rgba",
    )


def _name_sites(ax: Axes, results: Sequence[SiteResult], across: Array, up: Array) -> None:
    """Name each site, given as shares of the frame, on a side where the name covers nothing."""
    taken = [Bbox.from_bounds(x, y, 0, 0) for x, y in zip(across, up, strict=True)]
    for result, x, y in zip(results, across, up, strict=True):
        name = style.literal(result.facts.site.name)
        width = _LETTER[0] * len(name)
        for side, start in (("left", x + _LETTER[0]), ("right", x - _LETTER[0] - width)):
            box = Bbox.from_bounds(start, y - _LETTER[1] / 2, width, _LETTER[1])
            if box.x0 > 0 and box.x1 < 1 and not any(map(box.overlaps, taken)):
                taken.append(box)
                at = box.x0 if side == "left" else box.x1
                ax.text(at, y, name, transform=ax.transAxes, ha=side, va="center", size="small")
                break
