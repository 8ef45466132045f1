"""Devices and models, paired once and then applied to any number of sites."""

from collections.abc import Sequence
from dataclasses import dataclass

from atmocorr._devices.device import Device
from atmocorr._engines import DEFAULT_ENGINE
from atmocorr._models.ape import ApeLaw
from atmocorr._models.protocol import Model
from atmocorr._site.annual.assessment import assess
from atmocorr._site.annual.evaluation import law_result, site_results
from atmocorr._site.annual.indices import with_indices
from atmocorr._site.annual.result import SiteResult
from atmocorr._site.geometry.installation import Installation
from atmocorr._site.weather.resource import Resource


@dataclass(frozen=True, eq=False)
class Pair:
    """A device on its mounting, and a model that can stand for it."""

    device: Device
    installation: Installation
    model: Model | ApeLaw

    @property
    def uses_default_engine(self) -> bool:
        engine = self.model.capabilities.engine
        return engine is not None and engine.name == DEFAULT_ENGINE


@dataclass(frozen=True)
class Study:
    """What is asked of each site."""

    pairs: tuple[Pair, ...]
    indices: bool = False  # They take another run of the engine.

    def results(self, resource: Resource) -> list[SiteResult]:
        """Return a result for each pair. Devices on one mounting share a model's spectra."""
        simulated: dict[Installation, list[Device]] = {pair.installation: [] for pair in self.pairs}
        for pair in (pair for pair in self.pairs if pair.uses_default_engine):
            simulated[pair.installation].append(pair.device)
        sites = {each: assess(resource, each, devices=own) for each, own in simulated.items()}
        found: dict[Pair, SiteResult] = {}
        for pair in self.pairs:
            site = sites[pair.installation]
            if isinstance(pair.model, ApeLaw):
                found[pair] = law_result(site, pair.model, pair.device)
            elif pair not in found:
                alike = [
                    other
                    for other in self.pairs
                    if other.model is pair.model and other.installation == pair.installation
                ]
                results = site_results(site, pair.model, [other.device for other in alike])
                found.update(zip(alike, results, strict=True))
        results = [found[pair] for pair in self.pairs]
        return with_indices(results) if self.indices else results

    def restore_devices(self, results: Sequence[SiteResult]) -> list[SiteResult]:
        """Return a worker's results with our own devices in place of its copies of them."""
        devices = [pair.device for pair in self.pairs]
        return [
            each.relabelled(devices[i % len(devices)], each.model) for i, each in enumerate(results)
        ]
