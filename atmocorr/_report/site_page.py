"""The HTML report for one site, with any number of devices and models."""

from collections.abc import Sequence
from typing import Any

from atmocorr._conditions.calendar import MIN_MONTHS_FOR_ANNUAL_RESULT, MONTH_NAMES
from atmocorr._report import site_figures, wording
from atmocorr._report.cover import Cover
from atmocorr._report.page import height_with_legend, height_with_rows, render, render_figure
from atmocorr._site.annual.result import (
    CAUSE_NAMES,
    SiteResult,
    labelled_diagnostics,
    uncertainty_component_names,
)

_QUANTITY_LABELS = {
    "aod500": "AOD",
    "alpha": "Ångström exponent",
    "precipitable_water": "Precipitable water",
    "ground": "Ground",
    "surroundings": "Surroundings",
    "sun": "Extraterrestrial spectrum",
}


def site_page(results: Sequence[SiteResult], cover: Cover | None = None) -> str:
    """Return the report as HTML. The summary and figures use each device's first model."""
    by_device: dict[object, list[SiteResult]] = {}
    for result in results:
        by_device.setdefault(result.device, []).append(result)
    groups = list(by_device.values())
    first_results = [group[0] for group in groups]
    facts = results[0].facts
    hourly_results = [
        next((result for result in group if result.steps), group[0]) for group in groups
    ]
    with_years = [result for result in hourly_results if len(result.gain.yearly) > 1]
    return render(
        "site.html",
        cover,
        results=results,
        first_results=first_results,
        facts=facts,
        has_year=results[0].gain.annual is not None,
        several_models=len({result.model for result in results}) > 1,
        months=[
            {"name": name, "position": i, **month}
            for i, (name, month) in enumerate(
                zip(MONTH_NAMES, facts.months.to_dict("records"), strict=True)
            )
            if month["days"] or month["filled"]
        ],
        monthly=_figure_with_legend(site_figures.monthly_gains, first_results),
        hourly=[
            (result, render_figure(site_figures.hourly_gains, result))
            for result in hourly_results
            if result.steps
        ],
        limiting=[
            _limiting_subcell_section(group)
            for group in groups
            if len(group[0].device.subcells) > 1
        ],
        with_years=with_years,
        yearly=_figure_with_legend(site_figures.yearly_gains, with_years) if with_years else None,
        aerosol=render_figure(site_figures.atmosphere, facts, "aod500"),
        water=render_figure(site_figures.atmosphere, facts, "precipitable_water"),
        coverage=render_figure(site_figures.coverage, hourly_results[0]),
        spreads=[_model_spread_section(group) for group in groups if len(group) > 1],
        left_out=wording.excluded_uncertainties(results),
        quantities=_QUANTITY_LABELS,
        sky_lines=list(wording.sky_lines(facts)),
        warnings=labelled_diagnostics(results),
        acknowledgements=wording.acknowledgements(results),
        causes={
            key: text
            for key, text in CAUSE_NAMES.items()
            if any(key in result.gain.causes for result in results)
        },
        interval_parts=uncertainty_component_names(results),
        coloured_energy=site_figures.COLOUR_SCALE_ENERGY_SHARE,
        months_for_a_year=MIN_MONTHS_FOR_ANNUAL_RESULT,
    )


def _figure_with_legend(draw: Any, results: Sequence[SiteResult]) -> str:
    """Render a figure that has one data series for each result, with a legend."""
    return render_figure(
        draw, results, height=height_with_legend(site_figures.result_labels(results))
    )


def _limiting_subcell_section(group: Sequence[SiteResult]) -> dict[str, Any]:
    """Return the template's data on which subcell limits the current, for one device."""
    with_limiting = [result for result in group if result.details.limiting]
    has_time_steps = with_limiting and with_limiting[0].steps
    return {
        "device": group[0].device,
        "results": with_limiting,
        "picture": render_figure(site_figures.limiting_subcells, with_limiting[0])
        if has_time_steps
        else None,
    }


def _model_spread_section(group: Sequence[SiteResult]) -> dict[str, Any]:
    """Return the template's data on how much the models differ, for one device."""
    ranked = sorted(group, key=lambda result: result.gain.sf)
    return {
        "results": group,
        "low": ranked[0],
        "high": ranked[-1],
        "picture": render_figure(
            site_figures.annual_gains, group, height=height_with_rows(len(group))
        ),
    }
