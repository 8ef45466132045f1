"""A site's spectra as a simulation set, in memory or written in pieces."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from atmocorr._conditions.columns import Array
from atmocorr._engines.cases import tell_failures
from atmocorr._engines.grids import MAX_CASES
from atmocorr._engines.protocol import ENGINE_INPUTS
from atmocorr._errors import InputError, warn
from atmocorr._files import PathLike
from atmocorr._io.stored.simulation_set import joined_set, make_set, write_pieces
from atmocorr._site.annual.result import SiteResult, by_site
from atmocorr._site.annual.spectra import SiteLight
from atmocorr._site.atmosphere.best_source import check_water
from atmocorr._site.averages import observed_weights

if TYPE_CHECKING:
    from xarray import Dataset

ONE_SITE = "--spectra holds one site's spectra; choose one with --site"


def site_set(result: SiteResult) -> "Dataset":
    """Return the spectra of a result's series."""
    light, weight = _light(result)
    if len(weight) > MAX_CASES:
        raise InputError(
            f"{result.facts.site.name}: has {len(weight):,} steps, and {MAX_CASES:,} fill 3 GB of "
            "memory. Give spectra() a file to write them to"
        )
    return joined_set(_pieces(result, light, weight))


def write_site_set(path: PathLike, results: Sequence[SiteResult]) -> None:
    """Write the spectra of one site's results. A set has one plane: the first flat plate's."""
    if Path(path).exists() and not Path(path).is_file():
        raise InputError(f"{path}: a simulation set needs a file, not a pipe or a device")
    if len(by_site(results)) > 1:
        raise InputError(ONE_SITE)
    result = min(results, key=lambda each: each.facts.plane == "direct")
    if len({(each.facts.plane, each.model) for each in results}) > 1:
        warn(
            "assumed",
            str(path),
            f"holds the spectra and weights of {result.device.name} on {result.facts.plane} by "
            f"{result.model}; for another plane or model, run that alone",
        )
    write_pieces(path, _pieces(result, *_light(result)))


def _light(result: SiteResult) -> tuple[SiteLight, Array]:
    light, steps = result.light, result.steps
    if light is None or steps is None:
        raise InputError(f"this result of {result.model} has no series, and so no spectra")
    check_water(light.timeline.origins, ENGINE_INPUTS, steps.resource.records[0])
    if light.engine.name != result.model:
        text = f"{result.model} has no spectra, so these are {light.engine.name}'s, with its gain"
        warn("assumed", "", text)
    return light, observed_weights(steps.timeline, steps.factors.sf)


def _pieces(result: SiteResult, light: SiteLight, weight: Array) -> Iterator["Dataset"]:
    site, any_left = result.facts.site, False
    about = {
        "site": site.name,
        "latitude": site.latitude,
        "longitude": site.longitude,
        "elevation": site.elevation,
        "mounting": result.facts.plane,
        "sky": result.facts.sky,
    }
    if result.facts.acknowledgement:
        about["acknowledgement"] = result.facts.acknowledgement
    for places, cases, spectra in light.pieces():
        tell_failures(spectra, cases.index)
        failed = [(str(cases.index[row]), reason) for row, reason in spectra.failures.items()]
        if len(failed) < len(cases):
            any_left = True
            cases = cases.assign(weight=weight[places]).set_axis(cases.index.as_unit("ns"))
            piece = make_set(cases, spectra, light.engine, light.timeline.plane, failed)
            yield piece.assign_attrs(about)
    if not any_left:
        raise InputError(f"{site.name}: {light.engine.name} failed in every step")
