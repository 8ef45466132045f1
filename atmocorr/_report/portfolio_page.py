"""The page for many sites: a map for each device and model, and a row for each site."""

from collections.abc import Sequence
from statistics import median
from typing import Any

from atmocorr._conditions.calendar import MONTHS_FOR_A_YEAR
from atmocorr._conditions.site import Site
from atmocorr._devices.device import Device
from atmocorr._report import wording
from atmocorr._report.cover import Cover
from atmocorr._report.page import FULL_WIDTH, picture, render
from atmocorr._report.world_map import site_map
from atmocorr._site.annual.result import SiteResult, whose_diagnostics

_MAP_HEIGHT = 4.3

Key = tuple[Device, str]  # The text is a model's name.


def portfolio_page(
    results: Sequence[SiteResult], failures: Sequence[str], cover: Cover | None = None
) -> str:
    """Return the page. ``failures`` has the message for each file that gave no result."""
    # Two weather files of one place are two rows, and two devices of one name two columns.
    by_site: dict[tuple[Site, tuple[str, ...]], dict[Key, SiteResult]] = {}
    by_key: dict[Key, list[SiteResult]] = {}
    for result in results:
        key = (result.device, result.model)
        by_site.setdefault((result.facts.site, result.facts.sources), {})[key] = result
        by_key.setdefault(key, []).append(result)
    rows = [by_site[key] for key in sorted(by_site, key=lambda key: key[0].name.casefold())]
    return render(
        "portfolio.html",
        cover,
        columns=[_column(key, own) for key, own in by_key.items()],
        rows=rows,
        several_models=len({model for _, model in by_key}) > 1,
        skies=sorted({result.facts.sky for result in results}),
        results=results,
        left_out=wording.left_out(results),
        failures=failures,
        warnings=whose_diagnostics([r for row in rows for r in row.values()]),
        acknowledgements=wording.acknowledgements(results),
        months_for_a_year=MONTHS_FOR_A_YEAR,
    )


def _column(key: Key, results: Sequence[SiteResult]) -> dict[str, Any]:
    """Sum up the sites that have a year. Periods are of different seasons, and do not compare."""
    ranked = sorted(
        (each for each in results if each.gain.annual is not None), key=lambda r: r.gain.sf
    )
    return {
        "key": key,
        "first": results[0],
        "ranked": ranked,
        "median": median(each.gain.sf for each in ranked) if ranked else None,
        "map": picture(site_map, results, width=FULL_WIDTH, height=_MAP_HEIGHT),
    }
