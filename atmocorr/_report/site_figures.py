"""The figures of a site's results. Each draws on the axes that it is given."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from atmocorr._conditions import calendar
from atmocorr._conditions.columns import REFERENCE_AOD500, REFERENCE_WATER
from atmocorr._errors import InputError, unknown_name
from atmocorr._report import style, wording
from atmocorr._site.annual.result import SiteFacts, SiteResult, Steps, gain_percent
from atmocorr._site.averages import average, hourly_averages

_MONTHS = np.arange(1, 13)
_MOST_BARS = 3
_MOST_YEAR_TICKS = 8
_REFERENCE = {
    "airmass_relative": 1.5,
    "aod500": REFERENCE_AOD500,
    "precipitable_water": REFERENCE_WATER,
}
# Dawn and dusk have huge gains and little energy, so the colours span only this share of it.
COLOURED_ENERGY = 0.95


def names(results: Sequence[SiteResult]) -> list[str]:
    """Name each result by whatever tells it from the others; by its device, if nothing does."""
    traits = [
        [each.facts.site.name for each in results],
        [each.device.name for each in results],
        [each.model for each in results],
        [each.facts.skies for each in results],
        [each.facts.plane for each in results],
    ]
    telling: list[list[str]] = []
    for trait in traits:
        if len(set(zip(*telling, trait, strict=True))) > max(
            1, len(set(zip(*telling, strict=True)))
        ):
            telling.append(trait)
    return [", ".join(parts) for parts in zip(*(telling or [traits[1]]), strict=True)]


def monthly_gains(ax: Axes, results: Sequence[SiteResult]) -> None:
    width = 0.8 / len(results)
    for i, (result, name) in enumerate(zip(results, names(results), strict=True)):
        gains, filled = gain_percent(result.gain.monthly), result.facts.months["filled"].to_numpy()
        if len(results) <= _MOST_BARS:
            x, colour = _MONTHS - 0.4 + (i + 0.5) * width, style.colour(i)
            ax.bar(x[~filled], gains[~filled], width, color=colour, label=style.literal(name))
            ax.bar(x[filled], gains[filled], width, color="white", edgecolor=colour, linewidth=0.8)
        else:
            ax.plot(_MONTHS, gains, linewidth=1.2, label=style.literal(name), **style.look(i))
            ax.plot(_MONTHS[filled], gains[filled], " ", markerfacecolor="white", **style.look(i))
    if any(result.facts.months["filled"].any() for result in results):
        ax.plot([], [], "s", color=style.GREY, markerfacecolor="white", label="filled month")
    ax.axhline(0, color=style.INK, linewidth=0.8)
    ax.use_sticky_edges = False
    _by_month(ax, style.GAIN)
    style.legend(ax)


def hourly_gains(ax: Axes, result: SiteResult) -> None:
    steps = _steps(result)
    sf, weight = steps.factors.sf, steps.timeline.weight
    gains = gain_percent(hourly_averages(steps.timeline, sf))
    known = np.isfinite(sf)
    sizes = np.abs(gain_percent(sf[known]))
    limit = np.quantile(sizes, COLOURED_ENERGY, weights=weight[known], method="inverted_cdf")
    scale = style.gain_scale(ax, gains, float(limit))
    ax.pcolormesh(np.arange(13) + 0.5, np.arange(25), gains.T, norm=scale, cmap=style.GAIN_COLOURS)
    lit = np.flatnonzero(np.isfinite(gains).any(axis=0))
    ax.set_ylim(lit[-1] + 1, lit[0])
    ax.yaxis.set_major_locator(MaxNLocator(steps=[1, 2, 3], integer=True))
    ax.set_facecolor("#cfcfcf")
    _by_month(ax, "Local mean solar time (h)")
    ax.grid(False)


def limiting_subcells(ax: Axes, result: SiteResult) -> None:
    steps = _steps(result)
    limiting = steps.factors.limiting()
    if limiting is None:
        raise InputError(
            f"{result.device.name} with {result.model} has no limiting subcell: that takes several "
            "subcells in series, and a model that gives each its own factor"
        )
    below = np.zeros(12)
    for i, (name, share) in enumerate(result.details.limiting.items()):
        limits = np.where(limiting.codes < 0, np.nan, limiting.codes == i)
        percent = 100 * average(steps.timeline, limits).monthly
        text = f"{style.literal(name)}, {100 * share:.0f} %"
        ax.bar(_MONTHS, percent, 0.8, below, color=style.colour(i), label=text)
        below = below + percent
    ax.set_ylim(0, 100)
    _by_month(ax, "Share of the energy (%)")
    style.legend(ax)


def atmosphere(ax: Axes, facts: SiteFacts, quantity: str) -> None:
    known = [name for name in style.CONDITIONS if name in facts.months]
    if quantity not in known:
        raise unknown_name("quantity", quantity, known)
    values, filled = facts.months[quantity].to_numpy(), facts.months["filled"].to_numpy()
    ax.plot(_MONTHS, values, label="energy-weighted mean", **style.look(0))
    ax.plot(_MONTHS[filled], values[filled], " ", markerfacecolor="white", **style.look(0))
    if quantity in _REFERENCE:
        ax.axhline(_REFERENCE[quantity], color=style.GREY, linestyle="--", label="ASTM G173")
    ax.update_datalim([(1, 1 if quantity == "airmass_relative" else 0)])
    ax.autoscale_view()
    _by_month(ax, style.CONDITIONS[quantity])
    style.legend(ax)


def coverage(ax: Axes, result: SiteResult) -> None:
    """Draw the observed days of each month: year by year where there are several."""
    dates = result.steps.timeline.observed_dates if result.steps else np.array([], "datetime64[D]")
    years = calendar.year_of(dates)
    if len(np.unique(years)) < 2 or not result.gain.yearly:
        ax.bar(_MONTHS, result.facts.months["days"], color=style.colour(0))
        ax.yaxis.set_major_locator(MaxNLocator(integer=True))
        _by_month(ax, "Data coverage (days)")
        return
    span = np.arange(years[0], years[-1] + 2)
    days = np.array([calendar.days_per_month(dates[years == year]) for year in span[:-1]])
    mesh = ax.pcolormesh(
        np.arange(13) + 0.5, span - 0.5, np.ma.masked_equal(days, 0), cmap="Blues", vmin=-4, vmax=31
    )
    ax.figure.colorbar(mesh, ax=ax, label="Data coverage (days)").ax.set_ylim(0, 31)
    ax.yaxis.set_major_locator(MaxNLocator(_MOST_YEAR_TICKS, integer=True))
    _by_month(ax, "Year")
    ax.grid(False)


def yearly_gains(ax: Axes, results: Sequence[SiteResult]) -> None:
    if not any(result.gain.yearly for result in results):
        raise InputError("there is no figure for any single year")
    for i, (result, name) in enumerate(zip(results, names(results), strict=True)):
        if result.gain.yearly:
            years = range(min(result.gain.yearly), max(result.gain.yearly) + 1)
            gains = [gain_percent(result.gain.yearly.get(year, np.nan)) for year in years]
            ax.plot(years, gains, linewidth=1.2, label=style.literal(name), **style.look(i))
            ax.axhline(
                gain_percent(result.gain.sf), color=style.colour(i), linewidth=0.7, linestyle=":"
            )
    ax.xaxis.set_major_locator(MaxNLocator(_MOST_YEAR_TICKS - 1, integer=True, min_n_ticks=1))
    ax.ticklabel_format(useOffset=False)
    style.label(ax, "Year", style.GAIN)
    style.legend(ax)


def annual_gains(ax: Axes, results: Sequence[SiteResult]) -> None:
    """Draw each result's headline with its interval. One for a period alone is hollow."""
    for row, result in enumerate(results):
        ax.errorbar(
            gain_percent(result.gain.sf),
            row,
            xerr=result.gain.margin and 100 * result.gain.margin,
            marker="o",
            color=style.colour(0),
            markerfacecolor="white" if result.gain.annual is None else None,
            capsize=3,
        )
    years = [result.gain.annual is not None for result in results]
    texts = [
        style.literal(name)
        + wording.star(result)
        + ("\n(observed days)" if any(years) and not year else "")
        for name, result, year in zip(names(results), results, years, strict=True)
    ]
    x = "Annual gain, 95 % interval (%)" if any(years) else "Gain over the observed days (%)"
    if any(map(wording.star, results)):
        x += "\n* too narrow: a part is not known"
    style.name_rows(ax, texts, x)


def _steps(result: SiteResult) -> Steps:
    if result.steps is None:
        raise InputError(f"{result.model} gives monthly and annual values only, not hours")
    return result.steps


def _by_month(ax: Axes, y: str) -> None:
    ax.set_xticks(_MONTHS, [name[0] for name in calendar.MONTH_NAMES])
    ax.set_xlim(0.5, 12.5)
    style.label(ax, "Month", y)
