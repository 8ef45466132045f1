"""Prepare a site for any model: its time steps, the facts about its data, and their warnings."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from atmocorr._conditions import calendar
from atmocorr._conditions.columns import WATER, Mask
from atmocorr._conditions.site_data import SiteData
from atmocorr._devices.device import Device
from atmocorr._engines.protocol import ENGINE_INPUTS, Engine
from atmocorr._errors import Diagnostic, collect_warnings, replay_warnings, warn
from atmocorr._models.reference_cases import ReferenceCases, simulated_cases
from atmocorr._site.annual.result import SiteFacts
from atmocorr._site.atmosphere.best_source import CLIMATOLOGIES, REPORTED, Choice, check_water
from atmocorr._site.atmosphere.daily_values import daily_aod_spread
from atmocorr._site.averages import average, monthly_energy
from atmocorr._site.geometry.installation import Installation
from atmocorr._site.timeline import Timeline, site_timeline
from atmocorr._site.uncertainty.ground import check_albedo, ground_in_words
from atmocorr._site.weather.resource import Resource

_SHOWN_CONDITIONS = ("airmass_relative", "aod500", "precipitable_water", "alpha")
_THIN_DAYS = 3
_CHANGEABLE_AOD = 0.15


@dataclass(frozen=True, eq=False)
class Assessment:
    """One site on one mounting, ready for any model."""

    resource: Resource
    timeline: Timeline
    facts: SiteFacts
    diagnostics: tuple[Diagnostic, ...]

    def cases(self, device: Device, engine: Engine) -> ReferenceCases:
        """Return the lit steps, simulated by an engine and weighted by the site's energy."""
        self.check_water(ENGINE_INPUTS)
        timeline, day = self.timeline, self.timeline.day
        data = f"{timeline.site.name}, {self.facts.skies}, simulated"
        cases = simulated_cases(engine, timeline.conditions, device, timeline.plane, data)
        if not self.has_daily_data and len(np.unique(months := day.astype("datetime64[M]"))) > 1:
            day = months  # A month's days share one atmosphere.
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
        """False if every record holds only monthly means."""
        return any(record.averaging != "monthly" for record in self.resource.records)

    @property
    def is_typical_year(self) -> bool:
        """Whether the dates of the time steps are those of a typical year, and not real ones."""
        dated = [self.resource.weather] if self.resource.weather else self.resource.records
        return all(record.typical_year for record in dated)


def assess(
    resource: Resource,
    installation: Installation,
    *,
    devices: Sequence[Device] = (),
    for_a_year: bool = True,
) -> Assessment:
    """Lay out a site's steps on a mounting. ``for_a_year``, missing months are told of.

    ``devices`` will be asked of the built-in engine, and may share its run for the weights.
    """
    with collect_warnings() as found:
        replay_warnings(resource.diagnostics)
        timeline = site_timeline(resource, installation, devices)
        facts = _facts(resource, timeline)
        if for_a_year:
            _check_coverage(timeline)
        check_albedo(timeline)
        _check_smoothing(timeline, resource.records[0])
        _tell_estimates(timeline)
    return Assessment(resource, timeline, facts, tuple(found))


def _facts(resource: Resource, timeline: Timeline) -> SiteFacts:
    record, weather = resource.records[0], resource.weather
    usual = [timeline.origins[name].steps(*CLIMATOLOGIES) for name in ("aod500", WATER)]
    months = pd.DataFrame(
        {
            "days": timeline.days,
            "filled": (timeline.days == 0) & timeline.has_year,
            "energy": monthly_energy(timeline),
        },
        index=pd.RangeIndex(1, 13, name="month"),
    )
    for name in (name for name in _SHOWN_CONDITIONS if name in timeline.conditions):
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
        climatology_share=timeline.share(usual[0] | usual[1]),
        origins={name: _in_words(each, timeline) for name, each in timeline.origins.items()}
        | {"ground": ground_in_words(timeline)},
        sources=tuple(
            dict.fromkeys(
                source for each in resource.records for source in each.sources if source[:2] != "--"
            )
        ),
        acknowledgement=next(filter(None, (r.acknowledgement for r in resource.records)), None),
    )


def _in_words(choice: Choice, timeline: Timeline) -> str:
    """Say where a quantity comes from, with each source's share of the energy."""
    shares = choice.shares(timeline.weight)
    if len(shares) == 1:
        return next(iter(shares)).description
    return ", ".join(f"{each.description} for {share:.0%}" for each, share in shares.items())


def _tell_estimates(timeline: Timeline) -> None:
    for name, option in (("aod500", "--aod"), (WATER, "--water")):
        for origin, share in timeline.origins[name].shares(timeline.weight).items():
            if origin.kind in ("estimate", "rough estimate"):
                text = f"the {REPORTED[name]} is {origin.description} for {share:.0%} of the energy"
                warn(
                    "assumed", "", f"{text}; the interval allows for that, and {option} replaces it"
                )


def _check_smoothing(timeline: Timeline, record: SiteData) -> None:
    """Say what a mean atmosphere hides, where that is known to matter (docs/sites.md)."""
    share = timeline.share(timeline.origins["aod500"].steps(*CLIMATOLOGIES))
    if share < 0.2 or not record.has("aod500"):
        return
    stands_in = timeline.sky == "measured" and not timeline.plane.beam_only
    if record.averaging == "monthly":
        harm = "may bias the gain"
        if timeline.plane.beam_only:
            harm = "overstates a concentrator's loss by several points"
        warn(
            "assumed",
            record.site.name,
            f"each monthly mean stands for every day of its month. At a hazy site that {harm}; "
            "prefer daily values",
        )
    elif stands_in and daily_aod_spread(record) > _CHANGEABLE_AOD:
        warn(
            "doubtful",
            record.site.name,
            "its aerosol changes much from day to day, and under the climatology a hazy day passes "
            "for a cloudy one, so the gain may be a point or two too high. Weather from the days "
            "of the aerosol record avoids that",
        )


def _check_coverage(timeline: Timeline) -> None:
    def names(months: Mask) -> str:
        return ", ".join(np.array(calendar.MONTH_NAMES)[months])

    days = timeline.days
    if not timeline.has_year:
        warn(
            "dropped",
            "",
            f"no annual figure: the data cover {np.count_nonzero(days)} of the 12 calendar months "
            f"({names(days > 0)}), and a year needs {calendar.MONTHS_FOR_A_YEAR}",
        )
        return
    if (days == 0).any():
        warn(
            "assumed", "", f"no data for {names(days == 0)}: filled from the months on either side"
        )
    if (thin := (days > 0) & (days < _THIN_DAYS)).any():
        text = f"fewer than {_THIN_DAYS} observed days stand for the whole of {names(thin)}"
        warn("assumed", "", text)
