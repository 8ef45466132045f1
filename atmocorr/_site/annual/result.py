"""The result for one site, device and model, and the parts that it is built from."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from atmocorr._conditions.columns import Array
from atmocorr._conditions.screening import RowCount
from atmocorr._conditions.site import Site
from atmocorr._devices.device import Device
from atmocorr._devices.factors import Factors
from atmocorr._errors import Diagnostic, InputError
from atmocorr._site.annual.spectra import SiteLight, as_observed
from atmocorr._site.averages import Averages, observed_weights
from atmocorr._site.geometry.bifacial import FaceGains, with_faces
from atmocorr._site.geometry.mountings import Rows
from atmocorr._site.timeline import Timeline
from atmocorr._site.uncertainty.components import COMPONENTS, Interval
from atmocorr._site.weather.resource import Resource

# The title of each key of `Gain.causes`.
CAUSES = {
    "air_mass": "air mass",
    "aerosol": "aerosol",
    "water": "water",
    "clouds": "clouds",
    "circuit": "fill factor",
}
_NAMED = 10  # Sites in one warning.


def gain_percent(sf: Any) -> Any:
    """Return 100 x (SF - 1): negative is a loss."""
    return 100 * (sf - 1)


def loss_percent(sf: Any) -> Any:
    """Return 100 x (1 - SF), as yield programs take it: negative is a gain."""
    return 100 * (1 - sf)


@dataclass(frozen=True, eq=False)
class SiteFacts:
    """What all results for one site and mounting share.

    ``months`` is indexed 1 to 12: ``days`` observed, whether ``filled``, ``energy`` on the plane
    (kWh/m2), and the energy-weighted ``airmass_relative``, ``aod500``, ``precipitable_water`` and,
    where known, ``alpha``.
    """

    site: Site
    station: Site  # Where the atmosphere was observed.
    plane: str
    plane_description: str
    bifacial_rows: Rows | None
    sky: str
    start: str
    end: str
    months: pd.DataFrame
    rows: RowCount
    weather_rows: RowCount | None
    weather_source: str | None
    climatology_share: float  # Of the energy.
    origins: Mapping[str, str]  # Where each quantity of the atmosphere comes from, in words.
    sources: tuple[str, ...]
    acknowledgement: str | None

    @property
    def skies(self) -> str:
        """Its `sky` in words. Weather from a satellite or a reanalysis was not measured."""
        return "clear sky" if self.sky == "clear" else "all skies"


@dataclass(frozen=True, eq=False)
class Steps:
    """The factors of each time step on one basis. A run of many sites does not keep them."""

    timeline: Timeline
    factors: Factors
    resource: Resource
    efficiency: Array | None = None  # Maximum power over irradiance, on the power basis.


@dataclass(frozen=True, eq=False)
class Gain:
    """The averages of the spectral factor on one basis: short-circuit current or maximum power."""

    period: float
    annual: float | None  # None if the data cover too few months.
    monthly: Array  # Twelve values, NaN without data.
    yearly: Mapping[int, float] = field(default_factory=dict)
    causes: Mapping[str, float] = field(default_factory=dict)  # They add up to `sf` - 1.
    interval: Interval | None = None
    cell_energy: float | None = None  # kWh/m2 a year, on the power basis.

    @property
    def sf(self) -> float:
        """The annual spectral factor or, if there is none, the period's."""
        return self.period if self.annual is None else self.annual

    @property
    def margin(self) -> float | None:
        """The half-width of the 95 % interval of the annual spectral factor."""
        return self.interval.margin if self.interval else None

    @property
    def year_to_year(self) -> float | None:
        """The standard deviation of single years."""
        return float(np.std(list(self.yearly.values()), ddof=1)) if len(self.yearly) > 1 else None

    def exceeded(self, probability: float, *, in_one_year: bool = False) -> float | None:
        """Return the annual SF that is exceeded with a probability, long term or in one year."""
        spread = self.year_to_year if in_one_year else 0.0
        if self.margin is None or spread is None:
            return None
        deviation = float(np.hypot(self.margin / NormalDist().inv_cdf(0.975), spread))
        return self.sf - NormalDist().inv_cdf(probability) * deviation

    @property
    def twelve_months(self) -> Array:
        """The monthly factors. A month of polar night takes the annual factor."""
        return self.monthly if self.annual is None else np.nan_to_num(self.monthly, nan=self.annual)


@dataclass(frozen=True, eq=False)
class Details:
    """The figures of a result that do not depend on the basis."""

    # The share of the energy for which each subcell limits the current.
    limiting: Mapping[str, float] = field(default_factory=dict)
    extrapolated_share: float = 0.0  # Of the energy, outside the model's range.
    faces: FaceGains | None = None  # For a bifacial module.
    ape: Averages | None = None  # In eV, for an APE law.


@dataclass(frozen=True, eq=False)
class SiteResult:
    """The result for one site, device and model."""

    facts: SiteFacts
    device: Device
    model: str
    model_description: str
    basis: str  # Which of `gains` is shown.
    gains: Mapping[str, Gain]  # By basis, for each that the model can give.
    details: Details
    diagnostics: tuple[Diagnostic, ...]
    steps: Steps | None = None
    light: SiteLight | None = None
    indices: dict[str, Any] | None = None  # They need another run of the engine.

    @property
    def gain(self) -> Gain:
        return self.gains[self.basis]

    @property
    def warnings(self) -> list[str]:
        return [str(each) for each in self.diagnostics]

    def on_basis(self, basis: str) -> "SiteResult | None":
        """Return the result shown in current or in power, if the model gives that."""
        if basis == self.basis:
            return self
        return replace(self, basis=basis, steps=None) if basis in self.gains else None

    @property
    def in_power(self) -> "SiteResult | None":
        return self.on_basis("power")

    @property
    def headline(self) -> "SiteResult":
        """The result to show first. For subcells in series, that is the gain in power."""
        return (self.in_power or self) if self.device.is_series_stack else self

    def with_indices(self, indices: dict[str, Any]) -> "SiteResult":
        return replace(self, indices=indices)

    def without_steps(self) -> "SiteResult":
        """Return the result without its time steps, which take most of its memory."""
        return replace(self, steps=None, light=None)

    def relabelled(self, device: Device, model: str) -> "SiteResult":
        """Return the same figures under another device object and model name."""
        return replace(self, device=device, model=model)

    def monthly_table(self) -> pd.DataFrame:
        """Return a row for each calendar month that has a spectral factor."""
        table = self.facts.months.copy()
        table.insert(0, "sf", self.gain.monthly)
        table.insert(1, "gain_percent", gain_percent(self.gain.monthly))
        if power := self.gains.get("power"):
            table["power_gain_percent"] = gain_percent(power.monthly)
        if self.details.ape:
            table["ape"] = self.details.ape.monthly
        return table[table["sf"].notna()]

    def series(self) -> pd.DataFrame:
        """Return a row for each daylight step of the observed days."""
        if self.details.ape:
            raise InputError(f"{self.model} gives monthly and annual values only, not a series")
        if self.steps is None:
            raise InputError("the steps of many sites are not kept: give series= a file for them")
        timeline, factors = self.steps.timeline, self.steps.factors
        table = pd.DataFrame(factors.columns(), index=timeline.conditions.index)
        if (limiting := factors.limiting()) is not None:
            table["limiting_subcell"] = limiting
        table["irradiance"] = timeline.irradiance
        table["extrapolated"] = factors.extrapolated
        sky = as_observed(with_faces(timeline.conditions))
        table = pd.concat([table, sky], axis="columns", sort=False)[timeline.observed]
        table = table.assign(weight=observed_weights(timeline, factors.sf))
        table.attrs = timeline.conditions.attrs  # Any spectra of the ground.
        return table


def interval_parts(results: Iterable[SiteResult]) -> dict[str, str]:
    """Return the title of each uncertainty component that any of these results has."""
    intervals = filter(None, (result.gain.interval for result in results))
    present = {key for interval in intervals for key in interval.parts}
    return {key: component.title for key, component in COMPONENTS.items() if key in present}


def by_site(results: Iterable[SiteResult]) -> list[list[SiteResult]]:
    """Group the results that come from the same place and the same files."""
    groups: dict[object, list[SiteResult]] = {}
    for result in results:
        groups.setdefault((result.facts.site, result.facts.sources), []).append(result)
    return list(groups.values())


def whose_diagnostics(results: Sequence[SiteResult]) -> list[Diagnostic]:
    """Return each diagnostic once, naming its sites and its devices unless it holds for all."""
    sites = by_site(results)
    holders: dict[tuple[Diagnostic, str], list[str]] = {}
    for own in sites:
        every = dict.fromkeys(result.device.name for result in own)
        for told in dict.fromkeys(each for result in own for each in result.diagnostics):
            devices = dict.fromkeys(r.device.name for r in own if told in r.diagnostics)
            plain = devices == every or list(devices) == [told.source]
            key = told, "" if plain else ", ".join(devices)
            holders.setdefault(key, []).append(own[0].facts.site.name)
    found = []
    for (told, whose), names in holders.items():
        plain = len(names) == len(sites) or names == [told.source]
        more = f" and {len(names) - _NAMED:,} more" if len(names) > _NAMED else ""
        where = "" if plain else ", ".join(names[:_NAMED]) + more
        source = ": ".join(filter(None, (where, whose, told.source)))
        found.append(replace(told, source=source))
    return found
