"""The page for one site, with any number of devices and models."""

from collections.abc import Sequence
from typing import Any

from atmocorr._conditions.calendar import MONTH_NAMES, MONTHS_FOR_A_YEAR
from atmocorr._report import site_figures, wording
from atmocorr._report.cover import Cover
from atmocorr._report.page import height_with_legend, height_with_rows, picture, render
from atmocorr._site.annual.result import CAUSES, SiteResult, interval_parts, whose_diagnostics

_QUANTITIES = {
    "aod500": "Aerosol depth",
    "alpha": "Its exponent",
    "precipitable_water": "Water",
    "ground": "Ground",
}


def site_page(results: Sequence[SiteResult], cover: Cover | None = None) -> str:
    """Return the page. Each device's first model gives its headline and its figures."""
    by_device: dict[object, list[SiteResult]] = {}
    for result in results:
        by_device.setdefault(result.device, []).append(result)
    groups = list(by_device.values())
    leading = [group[0] for group in groups]
    facts = results[0].facts
    stepped = [next((each for each in group if each.steps), group[0]) for group in groups]
    with_years = [each for each in stepped if len(each.gain.yearly) > 1]
    return render(
        "site.html",
        cover,
        results=results,
        leading=leading,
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
        monthly=_lines(site_figures.monthly_gains, leading),
        hourly=[(each, picture(site_figures.hourly_gains, each)) for each in stepped if each.steps],
        limiting=[_limiting(group) for group in groups if len(group[0].device.subcells) > 1],
        with_years=with_years,
        yearly=_lines(site_figures.yearly_gains, with_years) if with_years else None,
        aerosol=picture(site_figures.atmosphere, facts, "aod500"),
        water=picture(site_figures.atmosphere, facts, "precipitable_water"),
        coverage=picture(site_figures.coverage, stepped[0]),
        spreads=[_spread(group) for group in groups if len(group) > 1],
        left_out=wording.left_out(results),
        quantities=_QUANTITIES,
        sky_lines=list(wording.sky_lines(facts)),
        warnings=whose_diagnostics(results),
        acknowledgements=wording.acknowledgements(results),
        causes={
            key: text for key, text in CAUSES.items() if any(key in r.gain.causes for r in results)
        },
        interval_parts=interval_parts(results),
        coloured_energy=site_figures.COLOURED_ENERGY,
        months_for_a_year=MONTHS_FOR_A_YEAR,
    )


def _lines(draw: Any, results: Sequence[SiteResult]) -> str:
    return picture(draw, results, height=height_with_legend(site_figures.names(results)))


def _limiting(group: Sequence[SiteResult]) -> dict[str, Any]:
    known = [result for result in group if result.details.limiting]
    drawn = known and known[0].steps
    return {
        "device": group[0].device,
        "results": known,
        "picture": picture(site_figures.limiting_subcells, known[0]) if drawn else None,
    }


def _spread(group: Sequence[SiteResult]) -> dict[str, Any]:
    ranked = sorted(group, key=lambda result: result.gain.sf)
    return {
        "results": group,
        "low": ranked[0],
        "high": ranked[-1],
        "picture": picture(site_figures.annual_gains, group, height=height_with_rows(len(group))),
    }
