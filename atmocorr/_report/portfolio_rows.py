"""Arrange the results of many sites as one row for each site, for the terminal and the report."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import PurePath

from atmocorr._site.annual.result import SiteFacts, SiteResult, by_site

# The names of a device and a model, and a count that tells apart devices with the same name.
ColumnKey = tuple[str, str, int]


@dataclass(frozen=True, eq=False)
class SiteRow:
    """One site's results. ``distinguishing_file`` is "" unless another site has the same name."""

    facts: SiteFacts
    results: dict[ColumnKey, SiteResult]
    distinguishing_file: str

    @property
    def planes(self) -> str:
        return ", ".join(dict.fromkeys(result.facts.plane for result in self.results.values()))


def site_rows(results: Sequence[SiteResult]) -> list[SiteRow]:
    """Return a row for each site. Two weather files for one position give two rows."""
    sites = by_site(results)
    names = Counter(site[0].facts.site.name for site in sites)
    rows = []
    for site in sites:
        facts = site[0].facts
        by_key: dict[ColumnKey, SiteResult] = {}
        for result in site:
            pair = result.device.name, result.model
            by_key[(*pair, sum(key[:2] == pair for key in by_key))] = result
        files = [PurePath(source).name for source in facts.sources]
        file = ", ".join(files if len(files) < 3 else [files[0], "..."])
        rows.append(SiteRow(facts, by_key, file if names[facts.site.name] > 1 else ""))
    return rows
