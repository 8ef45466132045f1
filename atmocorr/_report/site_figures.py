"""Figures of a site's results. Each function draws on the axes that it is given."""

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
_MAX_RESULTS_AS_BARS = 3
_MAX_YEAR_TICKS = 8
_REFERENCE_VALUES = {
    "airmass_relative": 1.5,
    "aod500": REFERENCE_AOD500,
    "precipitable_water": REFERENCE_WATER,
}
# Gains at dawn and dusk are very large but carry little energy. The colour scale therefore covers
# only the gains of this share of the energy.
COLOUR_SCALE_ENERGY_SHARE = 0.95


def result_labels(results: Sequence[SiteResult]) -> list[str]:
    """Return a legend label for each result, made of the attributes in which the results differ.

    If they differ in none, the label is the device's name.
    """
    attributes = [
        [result.facts.site.name for result in results],
        [result.device.name for result in results],
        [result.model for result in results],
        [result.facts.skies for result in results],
        [result.facts.plane for result in results],
    ]
    distinguishing: list[list[str]] = []
    for attribute in attributes:
        if len(set(zip(*distinguishing, attribute, strict=True))) > max(
            1, len(set(zip(*distinguishing, strict=True)))
        ):
            distinguishing.append(attribute)
    return [", ".join(parts) for parts in zip(*(distinguishing or [attributes[1]]), strict=True)]


def monthly_gains(ax: Axes, results: Sequence[SiteResult]) -> None:
    """Draw the gain of each calendar month. Filled months, which have no data, are hollow."""
    width = 0.8 / len(results)
    for i, (result, name) in enumerate(zip(results, result_labels(results), strict=True)):
        gains, filled = gain_percent(result.gain.monthly), result.facts.months["filled"].to_numpy()
        if len(results) <= _MAX_RESULTS_AS_BARS:
            x, colour = _MONTHS - 0.4 + (i + 0.5) * width, style.colour(i)
            ax.bar(x[~filled], gains[~filled], width, color=colour, label=style.legend_label(name))
            ax.bar(x[filled], gains[filled], width, color="white", edgecolor=colour, linewidth=0.8)
        else:
            ax.plot(
                _MONTHS,
                gains,
                linewidth=1.2,
                label=style.legend_label(name),
                **style.series_style(i),
            )
            ax.plot(
                _MONTHS[filled],
                gains[filled],
                " ",
                markerfacecolor="white",
                **style.series_style(i),
            )
    if any(result.facts.months["filled"].any() for result in results):
        ax.plot([], [], "s", color=style.GREY, markerfacecolor="white", label="filled month")
    ax.axhline(0, color=style.TEXT_COLOUR, linewidth=0.8)
    ax.use_sticky_edges = False
    _label_month_axes(ax, style.GAIN_LABEL)
    style.legend(ax)


def monthly_differences(ax: Axes, results: Sequence[SiteResult]) -> None:
    """Draw each month's gain relative to the ``versus`` device, with its 95 % interval."""
    gains = [(result.device.name, result.versus.gain) for result in results if result.versus]
    for i, (name, gain) in enumerate(gains):
        ax.errorbar(
            _MONTHS + 0.6 * ((i + 0.5) / len(gains) - 0.5),
            gain_percent(gain.monthly),
            [100 * each.margin if each else np.nan for each in gain.intervals.monthly],
            linestyle="none",
            elinewidth=1,
            label=style.legend_label(name),
            **style.series_style(i),
        )
    ax.axhline(0, color=style.TEXT_COLOUR, linewidth=0.8)
    _label_month_axes(ax, "Difference (%)")
    style.legend(ax)


def hourly_gains(ax: Axes, result: SiteResult) -> None:
    """Draw a heat map of the gain by month and by hour of the day."""
    steps = _require_time_steps(result)
    sf, weight = steps.factors.sf, steps.timeline.weight
    gains = gain_percent(hourly_averages(steps.timeline, sf))
    known = np.isfinite(sf)
    absolute_gains = np.abs(gain_percent(sf[known]))
    limit = np.quantile(
        absolute_gains, COLOUR_SCALE_ENERGY_SHARE, weights=weight[known], method="inverted_cdf"
    )
    scale = style.add_gain_colour_bar(ax, gains, float(limit))
    ax.pcolormesh(np.arange(13) + 0.5, np.arange(25), gains.T, norm=scale, cmap=style.GAIN_COLOURS)
    daylight_hours = np.flatnonzero(np.isfinite(gains).any(axis=0))
    ax.set_ylim(daylight_hours[-1] + 1, daylight_hours[0])
    ax.yaxis.set_major_locator(MaxNLocator(steps=[1, 2, 3], integer=True))
    ax.set_facecolor("#cfcfcf")
    _label_month_axes(ax, "Local mean solar time (h)")
    ax.grid(False)


def limiting_subcells(ax: Axes, result: SiteResult) -> None:
    """Draw the share of each month's energy for which each subcell limits the current."""
    steps = _require_time_steps(result)
    limiting = steps.factors.limiting()
    if limiting is None:
        raise InputError(
            f"{result.device.name} with the model {result.model} has no limiting subcell. This "
            "figure needs a device with subcells in series, and a model that gives a spectral "
            "factor for each subcell",
            code="result-not-available",
        )
    bar_bottom = np.zeros(12)
    for i, (name, share) in enumerate(result.details.limiting.items()):
        is_limiting = np.where(limiting.codes < 0, np.nan, limiting.codes == i)
        percent = 100 * average(steps.timeline, is_limiting).monthly
        text = f"{style.safe_label(name)}, {100 * share:.0f} %"
        ax.bar(_MONTHS, percent, 0.8, bar_bottom, color=style.colour(i), label=text)
        bar_bottom = bar_bottom + percent
    ax.set_ylim(0, 100)
    _label_month_axes(ax, "Share of the energy (%)")
    style.legend(ax)


def atmosphere(ax: Axes, facts: SiteFacts, quantity: str) -> None:
    """Draw the monthly means of an atmospheric quantity, with its ASTM G173 reference value."""
    known = [name for name in style.CONDITIONS if name in facts.months]
    if quantity not in known:
        raise unknown_name("quantity", quantity, known)
    values, filled = facts.months[quantity].to_numpy(), facts.months["filled"].to_numpy()
    ax.plot(_MONTHS, values, label="energy-weighted mean", **style.series_style(0))
    ax.plot(_MONTHS[filled], values[filled], " ", markerfacecolor="white", **style.series_style(0))
    if quantity in _REFERENCE_VALUES:
        ax.axhline(_REFERENCE_VALUES[quantity], color=style.GREY, linestyle="--", label="ASTM G173")
    ax.update_datalim([(1, 1 if quantity == "airmass_relative" else 0)])
    ax.autoscale_view()
    _label_month_axes(ax, style.CONDITIONS[quantity])
    style.legend(ax)


def coverage(ax: Axes, result: SiteResult) -> None:
    """Draw the number of days with data in each month, for each year if there are several."""
    dates = result.steps.timeline.observed_dates if result.steps else np.array([], "datetime64[D]")
    years = calendar.year_of(dates)
    if len(np.unique(years)) < 2 or not result.gain.yearly:
        ax.bar(_MONTHS, result.facts.months["days"], color=style.colour(0))
        ax.yaxis.set_major_locator(MaxNLocator(integer=True))
        _label_month_axes(ax, "Data coverage (days)")
        return
    span = np.arange(years[0], years[-1] + 2)
    days = np.array([calendar.days_per_month(dates[years == year]) for year in span[:-1]])
    mesh = ax.pcolormesh(
        np.arange(13) + 0.5, span - 0.5, np.ma.masked_equal(days, 0), cmap="Blues", vmin=-4, vmax=31
    )
    ax.figure.colorbar(mesh, ax=ax, label="Data coverage (days)").ax.set_ylim(0, 31)
    ax.yaxis.set_major_locator(MaxNLocator(_MAX_YEAR_TICKS, integer=True))
    _label_month_axes(ax, "Year")
    ax.grid(False)


def yearly_gains(ax: Axes, results: Sequence[SiteResult]) -> None:
    """Draw the gain of each year, with a dotted line at the gain of all years together."""
    if not any(result.gain.yearly for result in results):
        raise InputError(
            "no single year has enough data for its own annual gain, so there are no yearly "
            "gains to plot",
            code="result-not-available",
        )
    for i, (result, name) in enumerate(zip(results, result_labels(results), strict=True)):
        if result.gain.yearly:
            years = range(min(result.gain.yearly), max(result.gain.yearly) + 1)
            gains = [gain_percent(result.gain.yearly.get(year, np.nan)) for year in years]
            ax.plot(
                years, gains, linewidth=1.2, label=style.legend_label(name), **style.series_style(i)
            )
            ax.axhline(
                gain_percent(result.gain.sf), color=style.colour(i), linewidth=0.7, linestyle=":"
            )
    ax.xaxis.set_major_locator(MaxNLocator(_MAX_YEAR_TICKS - 1, integer=True, min_n_ticks=1))
    ax.ticklabel_format(useOffset=False)
    style.label_axes(ax, "Year", style.GAIN_LABEL)
    style.legend(ax)


def annual_gains(ax: Axes, results: Sequence[SiteResult]) -> None:
    """Draw each result's gain with its 95 % interval. The marker is hollow if it is not annual."""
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
    annual_flags = [result.gain.annual is not None for result in results]
    texts = [
        style.safe_label(name)
        + wording.incomplete_mark(result)
        + ("\n(observed days)" if any(annual_flags) and not is_annual else "")
        for name, result, is_annual in zip(
            result_labels(results), results, annual_flags, strict=True
        )
    ]
    x_label = (
        "Annual gain, 95 % interval (%)" if any(annual_flags) else "Gain over the observed days (%)"
    )
    if any(map(wording.incomplete_mark, results)):
        x_label += "\n* too narrow: a component is unknown"
    style.label_rows(ax, texts, x_label)


def _require_time_steps(result: SiteResult) -> Steps:
    """Return the result's time steps, or raise an error if its model gives none."""
    if result.steps is None:
        raise InputError(
            f"{result.model} gives only monthly and annual values, but this figure needs a value "
            "for each time step. Use another model",
            code="result-not-available",
        )
    return result.steps


def _label_month_axes(ax: Axes, y: str) -> None:
    ax.set_xticks(_MONTHS, [name[0] for name in calendar.MONTH_NAMES])
    ax.set_xlim(0.5, 12.5)
    style.label_axes(ax, "Month", y)
