"""Return a site's spectra as a simulation set, or write them to a file in chunks."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from atmocorr._conditions.columns import Array
from atmocorr._engines.cases import warn_of_failed_cases
from atmocorr._engines.grids import MAX_CASES
from atmocorr._engines.protocol import ENGINE_INPUTS
from atmocorr._errors import InputError, warn
from atmocorr._files import PathLike
from atmocorr._io.stored.simulation_set import concatenate_sets, make_set, write_set_in_chunks
from atmocorr._site.annual.result import SiteResult, by_site
from atmocorr._site.annual.spectra import SiteSpectraSource
from atmocorr._site.atmosphere.best_source import check_water
from atmocorr._site.averages import observed_weights

if TYPE_CHECKING:
    from xarray import Dataset

SPECTRA_NEED_ONE_SITE = (
    "`spectra=` can save the spectra of only one site. Choose the site with `site=`"
)


def site_simulation_set(result: SiteResult) -> "Dataset":
    """Return the spectra of every time step of a result, as a simulation set in memory."""
    site_spectra, weight = _spectra_and_weights(result)
    if len(weight) > MAX_CASES:
        raise InputError(
            f"{result.facts.site.name}: the result has {len(weight):,} time steps, but the limit "
            f"in memory is {MAX_CASES:,} (3 GB). Pass a file path to spectra(), which then writes "
            "the spectra to that file",
            code="limit-exceeded",
        )
    return concatenate_sets(_simulate_in_chunks(result, site_spectra, weight))


def write_site_set(path: PathLike, results: Sequence[SiteResult]) -> None:
    """Write the spectra of one site's results to a simulation set.

    A set holds one plane. The first flat-plate result is used, or else the first result.
    """
    if Path(path).exists() and not Path(path).is_file():
        raise InputError(
            f"{path}: a simulation set must be written to a regular file, not to a pipe or a "
            "system device",
            code="cannot-write",
        )
    if len(by_site(results)) > 1:
        raise InputError(SPECTRA_NEED_ONE_SITE, code="several-sites")
    result = min(results, key=lambda item: item.facts.plane == "direct")
    if len({(item.facts.plane, item.model) for item in results}) > 1:
        warn(
            "plane-assumed",
            str(path),
            f"the file holds only the spectra and weights for {result.device.name} (plane: "
            f"{result.facts.plane}, model: {result.model}). To save those of another plane or "
            "model, run it separately",
        )
    write_set_in_chunks(path, _simulate_in_chunks(result, *_spectra_and_weights(result)))


def _spectra_and_weights(result: SiteResult) -> tuple[SiteSpectraSource, Array]:
    """Return the source of a result's spectra, and the weight of each time step."""
    site_spectra, steps = result.spectra_source, result.steps
    if site_spectra is None or steps is None:
        raise InputError(
            f"this result of the model {result.model} has no time series, so it has no spectra",
            code="result-not-available",
        )
    check_water(site_spectra.timeline.origins, ENGINE_INPUTS, steps.resource.records[0])
    if site_spectra.engine.name != result.model:
        text = (
            f"the model {result.model} does not calculate spectra. These spectra come from "
            f"{site_spectra.engine.name}, so they give the spectral gain of "
            f"{site_spectra.engine.name}"
        )
        warn("model-assumption", "", text)
    return site_spectra, observed_weights(steps.timeline, steps.factors.sf)


def _simulate_in_chunks(
    result: SiteResult, site_spectra: SiteSpectraSource, weight: Array
) -> Iterator["Dataset"]:
    """Yield a simulation set for each chunk of time steps, without the steps that failed."""
    site, any_succeeded = result.facts.site, False
    site_attributes = {
        "site": site.name,
        "latitude": site.latitude,
        "longitude": site.longitude,
        "elevation": site.elevation,
        "mounting": result.facts.plane,
        "sky": result.facts.sky,
    }
    if result.facts.acknowledgement:
        site_attributes["acknowledgement"] = result.facts.acknowledgement
    for positions, cases, spectra in site_spectra.pieces():
        warn_of_failed_cases(spectra, cases.index)
        failed = [(str(cases.index[row]), reason) for row, reason in spectra.failures.items()]
        if len(failed) < len(cases):
            any_succeeded = True
            cases = cases.assign(weight=weight[positions]).set_axis(cases.index.as_unit("ns"))
            chunk = make_set(
                cases, spectra, site_spectra.engine, site_spectra.timeline.plane, failed
            )
            yield chunk.assign_attrs(site_attributes)
    if not any_succeeded:
        raise InputError(
            f"{site.name}: the engine {site_spectra.engine.name} failed in every time step",
            code="engine-failed",
        )
