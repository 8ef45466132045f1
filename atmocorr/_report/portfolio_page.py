"""The HTML report for many sites: a map for each device and model, and a row for each site."""

from collections.abc import Sequence
from statistics import median
from typing import Any

from atmocorr._conditions.calendar import MIN_MONTHS_FOR_ANNUAL_RESULT
from atmocorr._report import wording
from atmocorr._report.cover import Cover
from atmocorr._report.page import FULL_WIDTH, render, render_figure
from atmocorr._report.portfolio_rows import ColumnKey, site_rows
from atmocorr._report.world_map import site_map
from atmocorr._site.annual.result import SiteResult, labelled_diagnostics

_MAP_HEIGHT = 4.3


def portfolio_page(
    results: Sequence[SiteResult], failures: Sequence[str], cover: Cover | None = None
) -> str:
    """Return the report as HTML. ``failures`` has the error message of each failed file."""
    rows = sorted(site_rows(results), key=lambda row: row.facts.site.name.casefold())
    by_key: dict[ColumnKey, list[SiteResult]] = {}
    for row in rows:
        for key, result in row.results.items():
            by_key.setdefault(key, []).append(result)
    return render(
        "portfolio.html",
        cover,
        columns=[_summarize_sites(key, own, results) for key, own in by_key.items()],
        rows=rows,
        several_models=len({result.model for result in results}) > 1,
        several_planes=len({row.planes for row in rows}) > 1,
        skies=sorted({result.facts.sky for result in results}),
        results=results,
        left_out=wording.excluded_uncertainties(results),
        failures=failures,
        generic_note=wording.generic_response_note(results),
        warnings=wording.most_important_first(
            labelled_diagnostics([result for row in rows for result in row.results.values()])
        ),
        acknowledgements=wording.acknowledgements(results),
        months_for_a_year=MIN_MONTHS_FOR_ANNUAL_RESULT,
    )


def _summarize_sites(
    key: ColumnKey, results: Sequence[SiteResult], all_results: Sequence[SiteResult]
) -> dict[str, Any]:
    """Return the map, the ranked sites and the median for one device and model.

    Only sites with an annual result are ranked. Shorter periods cover different seasons, so they
    cannot be compared.
    """
    ranked = sorted(
        (result for result in results if result.gain.annual is not None),
        key=lambda result: result.gain.sf,
    )
    differences = sorted(r.versus.gain.sf for r in ranked if r.versus and not r.versus.is_itself)
    planes = list({result.facts.plane for result in results})
    return {
        "key": key,
        "first": results[0],
        "plane": planes[0] if len(planes) == 1 else "each site's own plane",
        "versus": next((r.versus for r in results if r.versus and not r.versus.is_itself), None),
        "differences": differences,
        "median_difference": median(differences) if differences else None,
        "ranked": ranked,
        "median": median(result.gain.sf for result in ranked) if ranked else None,
        "map": render_figure(site_map, results, all_results, width=FULL_WIDTH, height=_MAP_HEIGHT),
    }
