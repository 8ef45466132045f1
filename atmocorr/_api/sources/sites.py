"""Load the aerosol or weather files of one or more sites."""

from collections.abc import Callable
from functools import partial

from atmocorr._api.sources.classification import Source
from atmocorr._api.sources.request import (
    LoadedSource,
    Request,
    file_options,
    requested_engine,
)
from atmocorr._batch.sites import MIN_SITES_FOR_WORKERS, file_groups, run_at_each_site
from atmocorr._conditions.screening import RowCount
from atmocorr._errors import InputError, collect_warnings, replay_warnings, warn
from atmocorr._io.site_table import MissingPositionError
from atmocorr._io.sites import read_resources
from atmocorr._site.annual.site_cases import SiteCases, pool_site_cases, site_cases
from atmocorr._site.weather.resource import Resource


def load_sites(source: Source, request: Request) -> LoadedSource:
    """Simulate each site's time steps, and pool the sites if there are several."""
    engine = requested_engine(request.options)
    simulate = partial(
        site_cases, installation=request.installation, device=request.device, engine=engine
    )
    if not (sites := _simulate_sites_separately(source, request, simulate)):
        resources = _read_sites_together(source, request)
        sites = [
            site for resource in resources for site in simulate(resource, among=len(resources))
        ]
    if len(sites) == 1:
        replay_warnings(sites[0].diagnostics)
    acknowledgements = dict.fromkeys(filter(None, (site.facts.acknowledgement for site in sites)))
    return LoadedSource(
        sites[0].cases if len(sites) == 1 else pool_site_cases(sites),
        sum((site.facts.rows for site in sites), RowCount(0)),
        "annual" if all(site.has_year for site in sites) else "period",
        "\n".join(acknowledgements) or None,
    )


def _simulate_sites_separately(
    source: Source, request: Request, simulate: Callable[..., list[SiteCases]]
) -> list[SiteCases]:
    """Read each site separately, as `predict` does. Return [] unless two or more sites succeed."""
    if "weather" in request.options:
        return []
    reading = file_options(request.options)
    with (
        collect_warnings() as diagnostics,
        file_groups(source.files, reading, one_site=False) as groups,
    ):
        if len(groups) == 1:
            return []
        jobs = 1 if len(groups) < MIN_SITES_FOR_WORKERS else None
        work = partial(simulate, among=len(groups))
        sites, failures = run_at_each_site(groups, work, reading, jobs=jobs)
    if len(sites) < 2:
        return []
    replay_warnings(diagnostics)
    for failure in failures:
        warn("site-dropped", "", f"a site was skipped: {failure}")
    return sites


def _read_sites_together(source: Source, request: Request) -> list[Resource]:
    """Read all the files in one pass, and return the data of each site."""
    options = request.options
    try:
        return read_resources(source.files, options.get("weather"), file_options(options))
    except MissingPositionError as error:
        if source.first.format.content_type == "site":
            raise
        raise InputError(
            f"{error}. If the file is a table of conditions, it has no sf or sf_<subcell> column. "
            "Simulate it first with `atmocorr.simulate(conditions=FILE)`",
            code=error.code,
        ) from None
