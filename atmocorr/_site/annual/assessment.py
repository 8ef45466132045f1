"""Prepare a site for any model: build its time steps, describe its data, and collect warnings."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from atmocorr._conditions import calendar
from atmocorr._conditions.columns import WATER, Mask
from atmocorr._conditions.site_data import ESTIMATES, SiteData
from atmocorr._devices.device import Device
from atmocorr._engines.protocol import ENGINE_INPUTS, Engine
from atmocorr._errors import Diagnostic, collect_warnings, replay_warnings, warn
from atmocorr._models.protocol import check_sun
from atmocorr._models.reference_cases import ReferenceCases, simulated_cases
from atmocorr._models.simulated import SimulatedModel
from atmocorr._site.annual.result import SiteFacts
from atmocorr._site.atmosphere.best_source import (
    CLIMATOLOGIES,
    REPORTED_QUANTITIES,
    SourceChoice,
    check_water,
)
from atmocorr._site.atmosphere.daily_values import daily_aod_spread
from atmocorr._site.averages import average, monthly_energy
from atmocorr._site.geometry.installation import Installation
from atmocorr._site.on_array.plane_of_array import on_plane
from atmocorr._site.timeline import Timeline, site_timeline
from atmocorr._site.uncertainty.ground import check_albedo, describe_ground
from atmocorr._site.weather.resource import Resource
from atmocorr._spectra.suns import SUNS

_MONTHLY_TABLE_CONDITIONS = ("airmass_relative", "aod500", "precipitable_water", "alpha")
_MIN_DAYS_PER_MONTH = 3
_HIGH_DAILY_AOD_SPREAD = 0.15


@dataclass(frozen=True, eq=False)
class Assessment:
    """The time steps, data summary and warnings of one site and installation, for any model."""

    resource: Resource
    timeline: Timeline
    facts: SiteFacts
    diagnostics: tuple[Diagnostic, ...]

    def cases(self, device: Device, engine: Engine) -> ReferenceCases:
        """Return the illuminated time steps as simulated reference cases, weighted by energy."""
        self.check_water(ENGINE_INPUTS)
        check_sun(
            engine.name,
            SimulatedModel(engine).capabilities,
            self.timeline.installation.requested_sun,
        )
        timeline, day = self.timeline, self.timeline.day
        data = f"{timeline.site.name}, {self.facts.skies}, simulated"
        cases = simulated_cases(engine, timeline.conditions, device, timeline.plane, data)
        if not self.has_daily_data and len(np.unique(months := day.astype("datetime64[M]"))) > 1:
            # All days of a month have the same atmosphere, so they are not independent.
            day = months
        cases = replace(cases, weight=timeline.weight, by_energy=True, day=day)
        return replace(cases, irradiance=timeline.irradiance).take(cases.lit)

    def check_water(self, inputs: Sequence[str]) -> None:
        """Raise an error if the inputs include precipitable water and the site has none."""
        record = self.resource.weather or self.resource.records[0]
        check_water(self.timeline.origins, inputs, record)

    @cached_property
    def station_timeline(self) -> Timeline:
        """The clear-sky time steps of the station's own days, without the weather."""
        record = self.resource.records[0]
        with collect_warnings():  # The site's own timeline has already given these warnings.
            return site_timeline(
                Resource(record.site, record),
                replace(self.timeline.installation, cell_temperature=None),
            )

    @property
    def has_daily_data(self) -> bool:
        """False if every data file has only monthly means."""
        return any(record.averaging != "monthly" for record in self.resource.records)

    @property
    def is_typical_year(self) -> bool:
        """Whether the time steps belong to a typical meteorological year (TMY)."""
        dated = [self.resource.weather] if self.resource.weather else self.resource.records
        return all(record.typical_year for record in dated)


def assess(
    resource: Resource,
    installation: Installation,
    *,
    devices: Sequence[Device] = (),
    for_a_year: bool = True,
) -> Assessment:
    """Build the time steps of a site and installation, and check the site's data.

    If ``for_a_year`` is true, missing months cause a warning, and clear days may have longer time
    steps. ``devices`` are those that the built-in engine will simulate. The engine run that gives
    the energy weights can also give their currents.
    """
    with collect_warnings() as diagnostics:
        replay_warnings(resource.diagnostics)
        resource = on_plane(resource, installation)
        timeline = site_timeline(resource, installation, devices, for_averages=for_a_year)
        facts = _site_facts(resource, timeline)
        if for_a_year:
            _check_month_coverage(timeline)
        check_albedo(timeline)
        _check_averaged_aod(timeline, resource.records[0])
        _warn_of_estimated_atmosphere(timeline)
    return Assessment(resource, timeline, facts, tuple(diagnostics))


def _site_facts(resource: Resource, timeline: Timeline) -> SiteFacts:
    record, weather = resource.records[0], resource.weather
    from_climatology = [timeline.origins[name].steps(*CLIMATOLOGIES) for name in ("aod500", WATER)]
    months = pd.DataFrame(
        {
            "days": timeline.days,
            "filled": (timeline.days == 0) & timeline.has_year,
            "energy": monthly_energy(timeline),
        },
        index=pd.RangeIndex(1, 13, name="month"),
    )
    for name in (name for name in _MONTHLY_TABLE_CONDITIONS if name in timeline.conditions):
        months[name] = average(timeline, timeline.conditions[name].to_numpy()).monthly
    return SiteFacts(
        site=timeline.site,
        station=record.site,
        plane=timeline.mounting.name,
        plane_description=timeline.installation.description,
        bifacial_rows=timeline.mounting.rows,
        sky=timeline.sky,
        start=str(timeline.observed_dates[0]),
        end=str(timeline.observed_dates[-1]),
        months=months,
        rows=record.rows,
        weather_rows=weather.rows if weather else None,
        weather_source=weather.source if weather else None,
        climatology_share=timeline.share(from_climatology[0] | from_climatology[1]),
        origins={
            name: _describe_sources(choice, timeline) for name, choice in timeline.origins.items()
        }
        | {**describe_ground(timeline), "sun": SUNS[timeline.installation.sun]},
        sources=_source_files(resource),
        acknowledgement=next(filter(None, (r.acknowledgement for r in resource.records)), None),
        typical_year=weather is not None and weather.typical_year,
    )


def _source_files(resource: Resource) -> tuple[str, ...]:
    """Return the site's data sources, without the options that were given as numbers."""
    origins = (origin for record in resource.records for origin in record.origins.values())
    options = {origin.source for origin in origins if origin.is_option}
    sources = (source for record in resource.records for source in record.sources)
    return tuple(dict.fromkeys(source for source in sources if source not in options))


def _describe_sources(choice: SourceChoice, timeline: Timeline) -> str:
    """Name the data sources of one quantity, with each source's share of the energy."""
    shares = choice.shares(timeline.weight)
    if len(shares) == 1:
        return next(iter(shares)).description
    parts = (f"{origin.description} for {share:.0%}" for origin, share in shares.items())
    return f"{', '.join(parts)} of the energy"


def _warn_of_estimated_atmosphere(timeline: Timeline) -> None:
    # Shares of the energy differ between devices, so they would give a warning for each device.
    equal_weights = np.ones(len(timeline.conditions))
    for name, option in (("aod500", "`aod=`"), (WATER, "`water=`")):
        for origin, share in timeline.origins[name].shares(equal_weights).items():
            if origin.kind in ESTIMATES:
                warn(
                    "water-estimated" if name == WATER else "aerosol-estimated",
                    "",
                    f"in {share:.0%} of the daylight time steps, the {REPORTED_QUANTITIES[name]} "
                    f"is {origin.description}. The 95 % interval includes this uncertainty. If you "
                    f"have measured values, give {option}",
                )


def _check_averaged_aod(timeline: Timeline, record: SiteData) -> None:
    """Warn if averaged AOD replaces daily values where that biases the gain (docs/sites.md)."""
    share = timeline.share(timeline.origins["aod500"].steps(*CLIMATOLOGIES))
    if share < 0.2 or not record.has("aod500"):
        return
    replaces_daily_values = timeline.sky == "measured" and not timeline.plane.beam_only
    if record.averaging == "monthly":
        effect = "may bias the gain"
        if timeline.plane.beam_only:
            effect = "overstates a concentrator's loss by several percentage points"
        warn(
            "atmosphere-assumed",
            record.site.name,
            "each monthly mean of AOD is used for every day of its month. At a hazy site, this "
            f"{effect}. Use daily values if you have them",
        )
    elif replaces_daily_values and daily_aod_spread(record) > _HIGH_DAILY_AOD_SPREAD:
        warn(
            "suspect-atmosphere",
            record.site.name,
            "the AOD varies strongly from day to day, but its climatology (the monthly means) is "
            "used. Hazy days are then modelled as cloudy days, so the gain may be 1 to 2 "
            "percentage points too high. Use weather from the same dates as the AOD measurements",
        )


def _check_month_coverage(timeline: Timeline) -> None:
    def month_names(months: Mask) -> str:
        return ", ".join(np.array(calendar.MONTH_NAMES)[months])

    days = timeline.days
    if not timeline.has_year:
        warn(
            "no-annual-result",
            "",
            f"there is no annual result, because the data cover only {np.count_nonzero(days)} of "
            f"the 12 calendar months ({month_names(days > 0)}). An annual result needs at least "
            f"{calendar.MIN_MONTHS_FOR_ANNUAL_RESULT} months",
        )
        return
    if (days == 0).any():
        warn(
            "months-filled",
            "",
            f"there are no data for {month_names(days == 0)}. Each missing month was filled from "
            "the months before and after it",
        )
    if (sparse := (days > 0) & (days < _MIN_DAYS_PER_MONTH)).any():
        warn(
            "sparse-data",
            "",
            f"there are fewer than {_MIN_DAYS_PER_MONTH} days of data in {month_names(sparse)}. "
            "These days are used to represent the whole month",
        )
