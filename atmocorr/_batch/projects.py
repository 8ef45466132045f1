"""A project of a portfolio: one site with its own name, files and options."""

from dataclasses import dataclass, replace

from atmocorr._io.options import ReadingOptions
from atmocorr._io.sites import read_resource
from atmocorr._io.table import Source
from atmocorr._site.annual.result import SiteResult
from atmocorr._site.annual.study import Study


@dataclass(frozen=True, eq=False)
class Project:
    """One row of a manifest. ``place`` names that row in a message."""

    name: str
    place: str
    file: Source
    weather: Source | None
    study: Study
    options: ReadingOptions

    def results(self) -> list[SiteResult]:
        """Read the files as `predict` does for one site, and give the site the project's name."""
        resource = read_resource(self.file, self.weather, self.options)
        return [
            replace(each, facts=replace(each.facts, site=replace(each.facts.site, name=self.name)))
            for each in self.study.results(resource)
        ]
