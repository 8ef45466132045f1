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
from atmocorr._devices.power import Power
from atmocorr._errors import Diagnostic, InputError
from atmocorr._site.annual.circumsolar import Circumsolar, circumsolar_factor
from atmocorr._site.annual.energy import Energy
from atmocorr._site.annual.spectra import SiteSpectraSource, at_actual_sun_distance
from atmocorr._site.averages import Averages, observed_weights
from atmocorr._site.geometry.bifacial import FaceGains, with_face_irradiance
from atmocorr._site.geometry.mountings import ModuleRows
from atmocorr._site.timeline import Timeline
from atmocorr._site.uncertainty.components import COMPONENTS
from atmocorr._site.uncertainty.estimate import Sampling
from atmocorr._site.uncertainty.intervals import Budget, Interval, Intervals
from atmocorr._site.weather.resource import Resource

# The display name of each key of `Gain.causes`.
CAUSE_NAMES = {
    "air_mass": "air mass",
    "aerosol": "aerosol",
    "water": "water vapour",
    "clouds": "clouds",
    "ground": "ground",
    "circuit": "fill factor",
}
_MAX_SITE_NAMES = 10  # One warning lists at most this many sites.


def gain_percent(sf: Any) -> Any:
    """Return the spectral gain in percent, 100 x (SF - 1). A negative value is a loss."""
    return 100 * (sf - 1)


def loss_percent(sf: Any) -> Any:
    """Return the spectral loss in percent, 100 x (1 - SF). A negative value is a gain.

    Yield programs use this sign convention.
    """
    return 100 * (1 - sf)


@dataclass(frozen=True, eq=False)
class SiteFacts:
    """The description of a site and its data, which is the same for every device and model.

    ``months`` is indexed from 1 to 12. ``days`` is the number of observed days. ``filled`` marks a
    month without data. ``energy`` is the plane-of-array irradiation in kWh/m2. The columns
    ``airmass_relative``, ``aod500``, ``precipitable_water`` and ``alpha`` (if known) are
    energy-weighted means.
    """

    site: Site
    station: Site  # Where the atmosphere was observed.
    plane: str
    plane_description: str
    bifacial_rows: ModuleRows | None
    sky: str
    start: str
    end: str
    months: pd.DataFrame
    rows: RowCount
    weather_rows: RowCount | None
    weather_source: str | None
    # The share of the energy for which AOD or precipitable water comes from a climatology.
    climatology_share: float
    origins: Mapping[str, str]  # A description of the data source of each atmospheric quantity.
    sources: tuple[str, ...]
    acknowledgement: str | None
    # True if the weather is a typical meteorological year (TMY), whose dates are not one period.
    typical_year: bool

    @property
    def skies(self) -> str:
        """The display text for `sky`. It avoids "measured", as weather data may be modelled."""
        return "clear sky" if self.sky == "clear" else "all skies"


@dataclass(frozen=True, eq=False)
class Steps:
    """The spectral factors of all time steps, on one basis. A batch run does not keep them."""

    timeline: Timeline
    factors: Factors
    resource: Resource
    power: Power | None = None  # The efficiencies. They are set on the power basis only.


@dataclass(frozen=True, eq=False)
class Gain:
    """The averages of the spectral factor on one basis: short-circuit current or maximum power."""

    period: float
    annual: float | None  # None if the data cover too few months.
    monthly: Array  # Twelve values. A month without data is NaN.
    yearly: Mapping[int, float] = field(default_factory=dict)
    causes: Mapping[str, float] = field(default_factory=dict)  # They add up to `sf` - 1.
    intervals: Intervals = field(default_factory=Intervals)

    @property
    def sf(self) -> float:
        """The annual spectral factor, or that of the observed days if there is no annual result."""
        return self.period if self.annual is None else self.annual

    @property
    def interval(self) -> Interval | None:
        """The interval of the annual spectral factor."""
        return self.intervals.annual

    @property
    def sf_interval(self) -> Interval | None:
        """The interval of `sf`."""
        return self.intervals.period if self.annual is None else self.interval

    @property
    def margin(self) -> float | None:
        """The half-width of the 95 % interval of the annual spectral factor."""
        return self.interval.margin if self.interval else None

    @property
    def monthly_margins(self) -> Array:
        """The half-width of each month's 95 % interval. It is NaN for a month without one."""
        return np.array([each.margin if each else np.nan for each in self.intervals.monthly])

    @property
    def year_to_year(self) -> float | None:
        """The standard deviation of the spectral factors of the individual years."""
        return float(np.std(list(self.yearly.values()), ddof=1)) if len(self.yearly) > 1 else None

    def exceeded(self, probability: float, *, in_one_year: bool = False) -> float | None:
        """Return the annual SF that is exceeded with the given probability (0.9 for P90).

        The value is for the long-term mean, or for a single year if ``in_one_year`` is true. It
        includes the uncertainty of a generic spectral response.
        """
        spread = self.year_to_year if in_one_year else 0.0
        if self.interval is None or spread is None:
            return None
        margin = np.hypot(self.interval.margin, self.interval.response or 0.0)
        deviation = float(np.hypot(margin / NormalDist().inv_cdf(0.975), spread))
        return self.sf - NormalDist().inv_cdf(probability) * deviation

    @property
    def filled_monthly_sf(self) -> Array:
        """The 12 monthly spectral factors. A month of polar night gets the annual factor."""
        return self.monthly if self.annual is None else np.nan_to_num(self.monthly, nan=self.annual)


@dataclass(frozen=True, eq=False)
class Details:
    """The figures of a result that do not depend on the basis."""

    # The share of the energy for which each subcell limits the current.
    limiting: Mapping[str, float] = field(default_factory=dict)
    # The share of the energy for which the inputs are outside the model's range.
    extrapolated_share: float = 0.0
    faces: FaceGains | None = None  # For a bifacial module.
    circumsolar: Circumsolar | None = None  # For a concentrator with an acceptance angle.
    ape: Averages | None = None  # In eV, for an APE law.
    energy: Energy | None = None  # None if the model gives no power.


@dataclass(frozen=True, eq=False)
class Versus:
    """A device's gain in maximum power relative to another device at the same site."""

    device: str  # The name of the other device.
    gain: Gain  # Each of its spectral factors is this device's divided by the other device's.
    is_itself: bool = False  # True in the other device's own result.
    annual_yield: float | None = None  # The plant's yield with the other device, in MWh per year.
    other: "SiteResult | None" = None  # The other device's result. A batch run does not keep it.

    def difference_mwh(self, ratio: float | None) -> float | None:
        """Return the change in annual yield for a ratio of spectral factors, if both are known."""
        if ratio is None or self.annual_yield is None:
            return None
        return self.annual_yield * (ratio - 1)


@dataclass(frozen=True, eq=False)
class SiteResult:
    """The result for one site, device and model."""

    facts: SiteFacts
    device: Device
    model: str
    model_description: str
    basis: str  # The key of the entry in `gains` that is shown.
    gains: Mapping[str, Gain]  # One entry for each basis that the model can calculate.
    details: Details
    diagnostics: tuple[Diagnostic, ...]
    steps: Steps | None = None
    spectra_source: SiteSpectraSource | None = None
    # The spectral indices are optional, because they need a second run of the engine.
    indices: dict[str, Any] | None = None
    versus: Versus | None = None
    # These two refer to the time steps. They give the intervals of APE and of `versus`.
    sampling: Sampling | None = None
    power_budget: Budget | None = None

    @property
    def gain(self) -> Gain:
        return self.gains[self.basis]

    @property
    def warnings(self) -> list[str]:
        return [str(diagnostic) for diagnostic in self.diagnostics]

    def on_basis(self, basis: str) -> "SiteResult | None":
        """Return the result on the given basis ("current" or "power"), or None if unavailable."""
        if basis == self.basis:
            return self
        return replace(self, basis=basis, steps=None) if basis in self.gains else None

    @property
    def in_power(self) -> "SiteResult | None":
        return self.on_basis("power")

    @property
    def headline(self) -> "SiteResult":
        """The result to show first. For a series-connected cell, it is the gain in power."""
        return (self.in_power or self) if self.device.is_series_stack else self

    def with_indices(self, indices: dict[str, Any]) -> "SiteResult":
        return replace(self, indices=indices)

    def without_steps(self) -> "SiteResult":
        """Return the result without its time steps, which take most of its memory."""
        versus = self.versus and replace(self.versus, other=None)
        return replace(
            self, steps=None, spectra_source=None, sampling=None, power_budget=None, versus=versus
        )

    def with_device_and_model(self, device: Device, model: str) -> "SiteResult":
        """Return a copy of the result with another device object and model name."""
        return replace(self, device=device, model=model)

    def monthly_table(self) -> pd.DataFrame:
        """Return a row for each calendar month that has a spectral factor."""
        table = self.facts.months.copy()
        table.insert(0, "sf", self.gain.monthly)
        table.insert(1, "gain_percent", gain_percent(self.gain.monthly))
        table["margin_percent"] = 100 * self.gain.monthly_margins
        if power := self.gains.get("power"):
            table["power_gain_percent"] = gain_percent(power.monthly)
            if energy := self.details.energy:
                table["cell_energy"] = energy.monthly
                table["cell_energy_margin"] = energy.monthly * power.monthly_margins / power.monthly
        if circumsolar := self.details.circumsolar:
            table["circumsolar_percent"] = gain_percent(circumsolar.factor.monthly)
        if self.details.ape:
            table["ape"] = self.details.ape.monthly
        return table[table["sf"].notna()]

    def series(self) -> pd.DataFrame:
        """Return a table with one row for each daylight time step of the observed days."""
        if self.details.ape:
            raise InputError(
                f"the model {self.model} gives only monthly and annual values. It cannot give a "
                "time series",
                code="result-not-available",
            )
        if self.steps is None:
            raise InputError(
                "a run of many sites does not keep its time steps in memory. Give `series=FILE` "
                "to write them to a file",
                code="result-not-available",
            )
        timeline, factors = self.steps.timeline, self.steps.factors
        table = pd.DataFrame(factors.columns(), index=timeline.conditions.index)
        if (limiting := factors.limiting()) is not None:
            table["limiting_subcell"] = limiting
        if (angle := timeline.installation.acceptance) is not None:
            table["circumsolar_factor"] = circumsolar_factor(timeline.conditions, angle)
        table["irradiance"] = timeline.irradiance
        table["extrapolated"] = factors.extrapolated
        sky = at_actual_sun_distance(with_face_irradiance(timeline.conditions))
        table = pd.concat([table, sky], axis="columns", sort=False)[timeline.observed]
        table = table.assign(weight=observed_weights(timeline, factors.sf))
        # The attributes hold any ground reflectance spectra.
        table.attrs = timeline.conditions.attrs
        return table


def uncertainty_component_names(results: Iterable[SiteResult]) -> dict[str, str]:
    """Return the display name of each uncertainty component that occurs in these results."""
    intervals = filter(None, (result.gain.sf_interval for result in results))
    present = {key for interval in intervals for key in interval.parts}
    return {key: component.title for key, component in COMPONENTS.items() if key in present}


def by_site(results: Iterable[SiteResult]) -> list[list[SiteResult]]:
    """Group the results that come from the same place and the same files."""
    groups: dict[object, list[SiteResult]] = {}
    for result in results:
        groups.setdefault((result.facts.site, result.facts.sources), []).append(result)
    return list(groups.values())


def labelled_diagnostics(results: Sequence[SiteResult]) -> list[Diagnostic]:
    """Return each warning once. If it applies to only some sites or devices, name them."""
    sites = by_site(results)
    site_names: dict[tuple[Diagnostic, str], list[str]] = {}
    for site_results in sites:
        all_devices = dict.fromkeys(result.device.name for result in site_results)
        for diagnostic in dict.fromkeys(
            item for result in site_results for item in result.diagnostics
        ):
            devices = dict.fromkeys(
                r.device.name for r in site_results if diagnostic in r.diagnostics
            )
            needs_no_label = devices == all_devices or list(devices) == [diagnostic.source]
            key = diagnostic, "" if needs_no_label else ", ".join(devices)
            site_names.setdefault(key, []).append(site_results[0].facts.site.name)
    labelled = []
    for (diagnostic, device_names), names in site_names.items():
        needs_no_label = len(names) == len(sites) or names == [diagnostic.source]
        more = f" and {len(names) - _MAX_SITE_NAMES:,} more" if len(names) > _MAX_SITE_NAMES else ""
        site_label = "" if needs_no_label else ", ".join(names[:_MAX_SITE_NAMES]) + more
        source = ": ".join(filter(None, (site_label, device_names, diagnostic.source)))
        labelled.append(replace(diagnostic, source=source))
    return labelled
