"""Run the sites of a call to `predict_sites`: those in some files, or a manifest's projects."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass

from atmocorr._api.portfolio import Portfolio
from atmocorr._api.resolve import path_arguments
from atmocorr._batch.alternatives import separate_alternatives
from atmocorr._batch.run import batch_results, checkpoint_folder, project_results, write_series
from atmocorr._batch.sites import MIN_SITES_FOR_WORKERS, Outcome, file_groups
from atmocorr._batch.workers import workers
from atmocorr._errors import InputError
from atmocorr._files import PathLike
from atmocorr._io.clear_year import clear_year_resource
from atmocorr._io.inputs import Inputs
from atmocorr._io.options import ReadingOptions
from atmocorr._io.provenance import InputFile
from atmocorr._io.site_set import SPECTRA_NEED_ONE_SITE, write_site_set
from atmocorr._io.sites import read_resources
from atmocorr._site.annual.result import SiteResult
from atmocorr._site.annual.study import Study
from atmocorr._site.weather.resource import Resource


@dataclass(frozen=True)
class SiteRun:
    """How the sites run. Finished sites stay saved until the caller's block ends without error."""

    inputs: Sequence[InputFile]
    jobs: int | None
    scheduler: str | None
    series: PathLike | None
    progress: Callable[[int, int], None]

    @contextmanager
    def projects(self, portfolio: Portfolio) -> Iterator[Outcome[SiteResult]]:
        """Yield the results and the failures of a manifest."""
        projects = portfolio.projects
        with (
            self._workers(is_small=len(projects) < MIN_SITES_FOR_WORKERS),
            checkpoint_folder(self.inputs, projects, self.series is not None) as finished,
        ):
            yield project_results(
                projects, portfolio.failures, finished, self.series, self.progress
            )

    @contextmanager
    def files(
        self,
        source: Inputs | None,
        weather: Inputs | None,
        study: Study,
        reading: ReadingOptions,
        spectra: PathLike | None,
    ) -> Iterator[Outcome[SiteResult]]:
        """Yield the results and the failures of the sites in some files, or of a clear year."""
        if source is None:
            with self._workers(is_small=False):
                yield self._results(study, [clear_year_resource(reading, weather)], spectra), []
            return
        with file_groups(source, reading, one_site=weather is not None) as groups:
            if len(groups) == 1 and weather is None:
                groups = separate_alternatives(groups[0], reading)
            if len(groups) > 1:
                _check_several_sites(len(groups), weather, spectra, study)
            with self._workers(is_small=1 < len(groups) < MIN_SITES_FOR_WORKERS):
                if len(groups) == 1:
                    resources = read_resources(groups[0], weather, reading)
                    yield self._results(study, resources, spectra), []
                    return
                contents = [
                    [file.name if file.is_file else (file.content, file.meta) for file in group]
                    for group in groups
                ]
                run = (self.inputs, contents, study, reading, self.series is not None)
                with checkpoint_folder(*run) as finished:
                    yield batch_results(
                        groups, study, reading, finished, self.series, self.progress
                    )

    def _results(
        self, study: Study, resources: Sequence[Resource], spectra: PathLike | None
    ) -> list[SiteResult]:
        results = [result for resource in resources for result in study.results(resource)]
        if spectra:
            write_site_set(spectra, results)
        if self.series:  # It fails if a model has no series, so it is written first.
            write_series(self.series, results)
        return results

    def _workers(self, *, is_small: bool) -> AbstractContextManager[None]:
        is_default = self.jobs is None and self.scheduler is None
        return workers(1 if is_small and is_default else self.jobs, self.scheduler)


def _check_several_sites(
    count: int, weather: Inputs | None, spectra: PathLike | None, study: Study
) -> None:
    if weather is not None:
        raise InputError(
            f"{next(iter(path_arguments(weather)), 'the weather data')}: weather data belong to "
            f"one site, but the other files contain {count:,} sites. Choose one with `site=`",
            code="several-sites",
        )
    if spectra:
        raise InputError(SPECTRA_NEED_ONE_SITE, code="several-sites")
    if study.annual_yield is not None:
        raise InputError(
            f"`annual_yield=` belongs to one plant, but the files contain {count:,} sites. Remove "
            "it, or choose one site with `site=`",
            code="several-sites",
        )
