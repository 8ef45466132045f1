"""A map of sites, coloured by their spectral gain."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.transforms import Bbox

from atmocorr._conditions.columns import Array
from atmocorr._quality.position import land
from atmocorr._report import style
from atmocorr._site.annual.result import SiteResult, gain_percent

_MAP_WIDTH_PIXELS = 1100
_MIN_LATITUDE_SPAN = 12.0  # In degrees. A map this tall usually shows some coastline.
_ASPECT_RATIO = 2.1  # Width divided by height.
_MAX_LABELLED_SITES = 25
_CHARACTER_SIZE = (0.011, 0.04)  # Width and height, as fractions of the map's.


def site_map(
    ax: Axes, results: Sequence[SiteResult], on_all_maps: Sequence[SiteResult] = ()
) -> None:
    """Draw a circle for each site with an annual gain, and a triangle for a shorter period.

    The colour scale covers the results ``on_all_maps``, so that the maps can be compared.
    """
    x = np.array([result.facts.site.longitude for result in results])
    y = np.array([result.facts.site.latitude for result in results])
    gains = np.array([gain_percent(result.gain.sf) for result in results])
    annual = np.array([result.gain.annual is not None for result in results])
    (west, east), (south, north) = _map_limits(x, y)
    _draw_land(ax, east - west)

    on_all_maps = on_all_maps or results
    all_gains = np.array([gain_percent(result.gain.sf) for result in on_all_maps])
    has_year = np.array([result.gain.annual is not None for result in on_all_maps])
    sizes = np.abs(all_gains[has_year] if has_year.any() else all_gains)
    limit = float(np.quantile(sizes, 0.98, method="higher"))
    scale = style.add_gain_colour_bar(ax, all_gains, limit, fraction=0.025, pad=0.015)
    for sites, marker, name in ((~annual, "^", "observed days only"), (annual, "o", "annual")):
        ax.scatter(
            x[sites],
            y[sites],
            s=np.clip(6000 / len(results), 13, 55),
            c=gains[sites],
            marker=marker,
            cmap=style.GAIN_COLOURS,
            norm=scale,
            edgecolors=style.TEXT_COLOUR,
            linewidths=0.45,
            clip_on=False,
        )
        if sites.any() and not annual.all():
            ax.plot([], [], marker, color=style.TEXT_COLOUR, markerfacecolor="white", label=name)
    ax.set(xlim=(west, east), ylim=(south, north))
    if len(results) <= _MAX_LABELLED_SITES:
        _label_sites(ax, results, (x - west) / (east - west), (y - south) / (north - south))
    style.label_axes(ax, "Longitude (° east)", "Latitude (° north)", grid=None)
    ax.spines[:].set_visible(True)
    style.legend(ax)


def _map_limits(x: Array, y: Array) -> tuple[tuple[float, float], tuple[float, float]]:
    """Return the longitude and latitude limits of a map that shows all sites, in degrees."""

    def centred_range(values: Array, span: float, edge: float) -> tuple[float, float]:
        half = min(span / 2, edge)
        middle = float(np.clip((values.min() + values.max()) / 2, half - edge, edge - half))
        return middle - half, middle + half

    height = max(1.25 * np.ptp(y), 1.25 * np.ptp(x) / _ASPECT_RATIO, _MIN_LATITUDE_SPAN)
    return centred_range(x, _ASPECT_RATIO * height, 180.0), centred_range(y, height, 90.0)


def _draw_land(ax: Axes, degrees_across: float) -> None:
    if (cells := land()) is None:
        return
    step = max(1, round(cells.shape[1] * degrees_across / 360 / _MAP_WIDTH_PIXELS))
    ax.imshow(
        cells[::step, ::step],
        extent=(-180, 180, -90, 90),
        cmap=ListedColormap(["white", "#dcdcd6"]),
        vmin=0,
        vmax=1,
        interpolation="bilinear",
        interpolation_stage="rgba",
    )


def _label_sites(
    ax: Axes, results: Sequence[SiteResult], x_fractions: Array, y_fractions: Array
) -> None:
    """Write each site's name to its right or left, where the name covers nothing else.

    The positions are fractions of the map's width and height. A name that does not fit is omitted.
    """
    occupied = [Bbox.from_bounds(x, y, 0, 0) for x, y in zip(x_fractions, y_fractions, strict=True)]
    for result, x, y in zip(results, x_fractions, y_fractions, strict=True):
        name = style.safe_label(result.facts.site.name)
        width = _CHARACTER_SIZE[0] * len(name)
        for side, start in (
            ("left", x + _CHARACTER_SIZE[0]),
            ("right", x - _CHARACTER_SIZE[0] - width),
        ):
            box = Bbox.from_bounds(start, y - _CHARACTER_SIZE[1] / 2, width, _CHARACTER_SIZE[1])
            if box.x0 > 0 and box.x1 < 1 and not any(map(box.overlaps, occupied)):
                occupied.append(box)
                text_x = box.x0 if side == "left" else box.x1
                ax.text(text_x, y, name, transform=ax.transAxes, ha=side, va="center", size="small")
                break
