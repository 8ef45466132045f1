"""The HTML report for many sites: a map for each device and model, and a row for each site."""

from collections.abc import Sequence
from statistics import median
from typing import Any

from atmocorr._conditions.calendar import MIN_MONTHS_FOR_ANNUAL_RESULT
from atmocorr._conditions.site import Site
from atmocorr._devices.device import Device
from atmocorr._report import wording
from atmocorr._report.cover import Cover
from atmocorr._report.page import FULL_WIDTH, render, render_figure
from atmocorr._report.world_map import site_map
from atmocorr._site.annual.result import SiteResult, labelled_diagnostics

_MAP_HEIGHT = 4.3

DeviceAndModel = tuple[Device, str]  # A device and the name of a model.


def portfolio_page(
    results: Sequence[SiteResult], failures: Sequence[str], cover: Cover | None = None
) -> str:
    """Return the report as HTML. ``failures`` has the error message of each failed file."""
    # Two weather files for the same place get separate rows. Two different devices with the same
    # name get separate columns.
    by_site: dict[tuple[Site, tuple[str, ...]], dict[DeviceAndModel, SiteResult]] = {}
    by_key: dict[DeviceAndModel, list[SiteResult]] = {}
    for result in results:
        key = (result.device, result.model)
        by_site.setdefault((result.facts.site, result.facts.sources), {})[key] = result
        by_key.setdefault(key, []).append(result)
    rows = [by_site[key] for key in sorted(by_site, key=lambda key: key[0].name.casefold())]
    return render(
        "portfolio.html",
        cover,
        columns=[_summarize_sites(key, column_results) for key, column_results in by_key.items()],
        rows=rows,
        several_models=len({model for _, model in by_key}) > 1,
        skies=sorted({result.facts.sky for result in results}),
        results=results,
        left_out=wording.excluded_uncertainties(results),
        failures=failures,
        warnings=labelled_diagnostics([result for row in rows for result in row.values()]),
        acknowledgements=wording.acknowledgements(results),
        months_for_a_year=MIN_MONTHS_FOR_ANNUAL_RESULT,
    )


def _summarize_sites(key: DeviceAndModel, results: Sequence[SiteResult]) -> dict[str, Any]:
    """Return the map, the ranked sites and the median for one device and model.

    Only sites with an annual result are ranked. Shorter periods cover different seasons, so they
    cannot be compared.
    """
    ranked = sorted(
        (result for result in results if result.gain.annual is not None),
        key=lambda result: result.gain.sf,
    )
    return {
        "key": key,
        "first": results[0],
        "ranked": ranked,
        "median": median(result.gain.sf for result in ranked) if ranked else None,
        "map": render_figure(site_map, results, width=FULL_WIDTH, height=_MAP_HEIGHT),
    }
