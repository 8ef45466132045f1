"""Pair each device with its models once, and then apply the pairs to any number of sites."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from atmocorr._devices.device import Device
from atmocorr._models.ape import ApeLaw
from atmocorr._models.protocol import Model
from atmocorr._models.simulated import uses_default_engine
from atmocorr._site.annual.assessment import assess
from atmocorr._site.annual.evaluation import ape_law_result, site_results
from atmocorr._site.annual.indices import index_radiometers, with_indices
from atmocorr._site.annual.result import SiteResult
from atmocorr._site.annual.versus import with_versus
from atmocorr._site.geometry.installation import Installation
from atmocorr._site.weather.resource import Resource
from atmocorr._threads import limit_threads


@dataclass(frozen=True, eq=False)
class Pair:
    """A device with its installation, and one model that is valid for that device."""

    device: Device
    installation: Installation
    model: Model | ApeLaw


@dataclass(frozen=True)
class Study:
    """The device and model pairs to calculate at each site."""

    pairs: tuple[Pair, ...]
    indices: bool = False  # The spectral indices are optional, because they take time.
    # For the index of a pair, that of the pair with the `versus` device and the same model.
    versus: Mapping[int, int] = field(default_factory=dict)
    annual_yield: float | None = None  # The plant's yield with the `versus` device, in MWh.

    # Threads do not make a site faster, and each one keeps 30 MiB of the engine's memory.
    @limit_threads(1)
    def results(self, resource: Resource) -> list[SiteResult]:
        """Return a result for each pair. Devices with the same installation share one model run."""
        simulated: dict[Installation, list[Device]] = {pair.installation: [] for pair in self.pairs}
        for pair in (pair for pair in self.pairs if uses_default_engine(pair.model)):
            simulated[pair.installation].append(pair.device)
        if self.indices:
            for devices in filter(None, simulated.values()):
                devices += index_radiometers(devices)
        sites = {
            installation: assess(resource, installation, devices=devices)
            for installation, devices in simulated.items()
        }
        by_pair: dict[Pair, SiteResult] = {}
        for pair in self.pairs:
            site = sites[pair.installation]
            if isinstance(pair.model, ApeLaw):
                by_pair[pair] = ape_law_result(site, pair.model, pair.device)
            elif pair not in by_pair:
                same_run = [
                    other
                    for other in self.pairs
                    if other.model is pair.model and other.installation == pair.installation
                ]
                results = site_results(site, pair.model, [other.device for other in same_run])
                by_pair.update(zip(same_run, results, strict=True))
        alone = [by_pair[pair] for pair in self.pairs]
        results = [
            with_versus(result, alone[self.versus[i]], self.annual_yield)
            if i in self.versus
            else result
            for i, result in enumerate(alone)
        ]
        return with_indices(results) if self.indices else results

    def restore_devices(self, results: Sequence[SiteResult]) -> list[SiteResult]:
        """Replace the device copies in a worker process's results with the original objects."""
        devices = [pair.device for pair in self.pairs]
        return [
            result.with_device_and_model(devices[i % len(devices)], result.model)
            for i, result in enumerate(results)
        ]
