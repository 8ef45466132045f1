"""From observations to steps of daylight, each with its conditions and its energy."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import numpy as np
import pandas as pd
import pvlib

from atmocorr._conditions import calendar
from atmocorr._conditions.calendar import Dates, Integers
from atmocorr._conditions.columns import IRRADIANCE, WATER, Array, Mask, column
from atmocorr._conditions.planes import Plane
from atmocorr._conditions.site import Site, solar_zenith
from atmocorr._conditions.site_data import Kind, SiteData
from atmocorr._devices.device import Device
from atmocorr._devices.photocurrents import Photocurrents
from atmocorr._engines import load_engine
from atmocorr._errors import InputError, warn
from atmocorr._models.simulated import irradiance, sensor_factor, simulated_currents
from atmocorr._site.atmosphere.best_source import Choice, best_atmosphere
from atmocorr._site.atmosphere.daily_values import observed_days
from atmocorr._site.atmosphere.measured_sky import measured_conditions, plane_irradiance
from atmocorr._site.geometry.bifacial import broadband_faces
from atmocorr._site.geometry.cell_temperature import FROM_WEATHER, with_cell_temperature
from atmocorr._site.geometry.installation import Installation
from atmocorr._site.geometry.mountings import Mounting
from atmocorr._site.geometry.sun import daylight_hours, may_be_risen, oriented, risen_sun
from atmocorr._site.weather.resource import Resource

_STEP = np.timedelta64(900, "s")
_HOUR = np.timedelta64(3600, "s")
_BEAM_TOLERANCE = 1.1  # Calibration, circumsolar light and the aerosol's change within a day.


@dataclass(frozen=True, eq=False)
class Timeline:
    """A site's daylight steps on one mounting. Arrays have an entry per row of ``conditions``."""

    site: Site
    installation: Installation
    conditions: pd.DataFrame
    irradiance: Array  # W/m2 on the plane
    step_hours: float
    dates: Dates  # The distinct days that the steps stand for, days of polar night included.
    observed_dates: Dates  # Those that are not in a filled month.
    origins: Mapping[str, Choice]  # Of the AOD, its exponent and the water.
    sky: str  # "clear" or "measured"
    # The power per watt of the reference spectrum, where steps weigh by that and not by light.
    efficiency: Array | float = 1.0
    # Of any devices that shared the built-in engine's run for a clear sky's irradiance.
    currents: Mapping[Device, Photocurrents] = field(default_factory=dict)

    @property
    def mounting(self) -> Mounting:
        return self.installation.mounting

    @property
    def plane(self) -> Plane:
        return self.installation.plane

    @cached_property
    def day(self) -> Dates:
        return calendar.solar_day(self.conditions.index, self.site.longitude)

    @cached_property
    def month(self) -> Integers:
        return calendar.month_of(self.day)

    @cached_property
    def days(self) -> Integers:
        """How many observed days stand behind each calendar month."""
        return calendar.days_per_month(self.observed_dates)

    @cached_property
    def observed(self) -> Mask:
        """False in the months that were filled."""
        return self.days[self.month - 1] > 0

    @property
    def has_year(self) -> bool:
        return int(np.count_nonzero(self.days)) >= calendar.MONTHS_FOR_A_YEAR

    @cached_property
    def energy(self) -> Array:
        """Each step's energy on the plane, in Wh/m2."""
        return self.irradiance * self.step_hours * self.efficiency

    @cached_property
    def pooling(self) -> Array:
        """The 12 x 12 matrix that turns sums over each month's steps into whole months."""
        days = calendar.days_per_month(self.dates)
        spread = calendar.borrowing(days > 0) if self.has_year else np.eye(12)
        return calendar.MONTH_LENGTHS[:, None] * spread / np.maximum(days, 1)

    @cached_property
    def weight(self) -> Array:
        """Each step's energy in a whole year, or in the period if there is no year."""
        if not self.has_year:
            return self.energy
        return self.energy * self.pooling.sum(axis=0)[self.month - 1]

    @cached_property
    def clear_dni(self) -> Array:
        """The DNI that each step's atmosphere lets through, scaled as the conditions' is."""
        cloudless = self.conditions.drop(columns=list(IRRADIANCE), errors="ignore")
        return irradiance(load_engine(), cloudless, Plane.DIRECT)

    def share(self, steps: Mask) -> float:
        """Return the share of the energy that some steps carry."""
        return float(self.weight[steps].sum() / self.weight.sum())


def site_timeline(
    resource: Resource, installation: Installation, devices: Sequence[Device] = ()
) -> Timeline:
    """Return the weather's steps under the site's atmosphere or, without any, whole clear days."""
    site, station = resource.site, resource.station
    installation = installation.at(site.latitude)
    installation.mounting.check_facing(site.latitude)
    if station and site != station.site:
        if "pressure" in station.origins:
            cause = f"the pressure is that of {site.name}"
            warn("unused", station.source, f"{station.titles(['pressure'])} was not used: {cause}")
        resource = replace(resource, station=station.without(["pressure"]))
    if resource.weather is None:
        plain = not (
            installation.mounting.rows
            or installation.sensor
            or installation.cell_temperature == FROM_WEATHER
        )
        timeline = _clear_timeline(resource, installation, devices if plain else ())
    else:
        timeline = _measured_timeline(resource, resource.weather, installation)
    timeline = _as_measured(timeline)
    if not timeline.weight.sum() > 0:
        raise InputError(f"{site.name}: no light reaches the plane {installation.mounting.name!r}")
    steps = timeline.conditions
    weather = resource.weather.data.loc[steps.index] if resource.weather else steps[[]]
    steps = with_cell_temperature(
        steps,
        weather,
        timeline.irradiance,
        installation.cell_temperature,
        concentrator=installation.plane.beam_only,
    )
    if steps is timeline.conditions:
        return timeline
    return replace(timeline, conditions=steps, currents={})


def _as_measured(timeline: Timeline) -> Timeline:
    """Return the timeline with the light that the gain is against: both faces', or a sensor's."""
    installation, conditions, light = (
        timeline.installation,
        timeline.conditions,
        timeline.irradiance,
    )
    if installation.mounting.rows:
        conditions = installation.mounting.rows.with_views(conditions)
        front, rear = broadband_faces(conditions)
        light = front + installation.mounting.rows.bifaciality * rear
    if installation.sensor:
        light = light * sensor_factor(
            load_engine(), conditions, installation.sensor, installation.plane
        )
    return replace(timeline, conditions=conditions, irradiance=light)


def _clear_timeline(
    resource: Resource, installation: Installation, devices: Sequence[Device]
) -> Timeline:
    # Beside a climatology, the days are those of whatever is known day by day.
    dated = (record for record in resource.records if not record.is_climatology)
    site, observed = resource.site, observed_days(next(dated, resource.records[0]))
    dates = np.union1d(observed, _days_to_fill(observed))
    sun = _daylight(site, dates.tobytes())
    airmass = _beam_airmass(sun, installation)
    conditions, origins = best_atmosphere(resource, sun.index, beam_airmass=airmass)
    if not (covered := _covered(resource, conditions)).all():
        kept = np.isin(dates, calendar.solar_day(sun.index[covered], site.longitude))
        dates, observed = dates[kept], np.intersect1d(observed, dates[kept])
        conditions, sun = conditions[covered], sun[covered]
        origins = {name: choice.take(covered) for name, choice in origins.items()}
    conditions = oriented(conditions, sun, site, installation)
    engine, plane = load_engine(), installation.plane
    shared = simulated_currents(engine, conditions, devices, plane) if devices else []
    light = shared[0].irradiance if shared else irradiance(engine, conditions, plane)
    light = light * pvlib.irradiance.get_extra_radiation(sun.index, solar_constant=1.0).to_numpy()
    hours, currents = _STEP / _HOUR, {each.device: each for each in shared}
    return Timeline(
        site,
        installation,
        conditions,
        light,
        hours,
        dates,
        observed,
        origins,
        "clear",
        1.0,
        currents,
    )


@lru_cache(maxsize=1)  # A site's mountings share it.
def _daylight(site: Site, packed_dates: bytes) -> pd.DataFrame:
    """Return the sun at each step of these days that has it up."""
    dates = np.frombuffer(packed_dates, "datetime64[D]")
    clock = np.arange(_STEP / 2, 24 * _HOUR, _STEP)
    times = dates[:, None] + (clock - calendar.solar_offset(site.longitude))
    times = times[may_be_risen(dates, clock / _HOUR, site)]
    return risen_sun(pd.DatetimeIndex(times, tz="UTC", name="time"), site)


def _covered(resource: Resource, atmosphere: pd.DataFrame) -> Mask:
    """Tell which steps have an atmosphere, and count those that do not."""
    covered = atmosphere[["aod500", WATER]].notna().all(axis=1).to_numpy()
    if covered.all():
        return covered
    wet = next(record for record in resource.records if record.has(WATER))
    steps = (resource.weather or resource.records[0]).source
    if not covered.any():
        raise InputError(
            f"{steps}: has no daylight in the calendar months that the atmosphere of "
            f"{wet.site.name} covers ({wet.source})"
        )
    warn(
        "dropped",
        "",
        f"{np.count_nonzero(~covered):,} of {len(covered):,} daylight steps of {steps} were left "
        f"out: {wet.source} has no water for their calendar months",
    )
    return covered


def _beam_airmass(sun: pd.DataFrame, installation: Installation) -> Array | None:
    return column(sun, "airmass_relative") if installation.plane.beam_only else None


def _days_to_fill(observed: Dates) -> Dates:
    months = np.count_nonzero(calendar.days_per_month(observed))
    return _absent_months(observed) if months >= calendar.MONTHS_FOR_A_YEAR else observed[:0]


def _absent_months(dates: Dates) -> Dates:
    """Return the days of the calendar months that have none of these, in their middle year."""
    january = dates[len(dates) // 2].astype("datetime64[Y]").astype("datetime64[M]")
    year = calendar.whole_months(january + np.arange(12) * calendar.MONTH)
    return year[calendar.days_per_month(dates)[calendar.month_of(year) - 1] == 0]


def _measured_timeline(
    resource: Resource, weather: SiteData, installation: Installation
) -> Timeline:
    site = weather.site
    sun = _without_slivers(risen_sun(weather.data.index, site), weather.step, site)
    atmosphere, origins = best_atmosphere(
        resource,
        sun.index,
        typical=weather.typical_year,
        beam_airmass=_beam_airmass(sun, installation),
    )
    covered = _covered(resource, atmosphere)
    origins = {name: choice.take(covered) for name, choice in origins.items()}
    dates = np.unique(calendar.solar_day(weather.data.index, site.longitude))
    days = calendar.solar_day(sun.index, site.longitude)
    dates = _sunlit(dates, days[covered], site)
    if len(sun) > 0.8 * len(weather.data):
        dates = _with_polar_night(dates, site)
    sun, measured = sun[covered], weather.data.loc[sun.index[covered]]
    conditions = oriented(
        measured_conditions(atmosphere[covered], measured), sun, site, installation
    )
    light = plane_irradiance(measured, conditions, installation.mounting)
    hours = weather.step / pd.Timedelta(hours=1)
    timeline = Timeline(
        site, installation, conditions, light, hours, dates, dates, origins, "measured"
    )
    _check_gaps(timeline, weather)
    _check_one_sky(timeline, weather)
    return timeline


def _without_slivers(sun: pd.DataFrame, step: pd.Timedelta, site: Site) -> pd.DataFrame:
    """Drop a calendar month that has under half a day's daylight.

    A file cut at midnight UTC reaches into the next month or the last, and that one dawn or dusk
    would stand for the whole of it.
    """
    days = calendar.solar_day(sun.index, site.longitude)
    month = calendar.month_of(days)
    held = np.bincount(month)[month] * (step / pd.Timedelta(hours=1))
    enough = held >= daylight_hours(days, site) / 2
    return sun[enough] if enough.any() else sun


def _sunlit(dates: Dates, used: Dates, site: Site) -> Dates:
    """Return the dates that gave a step, or could not have: a polar night counts as a day."""
    return dates[np.isin(dates, used) | (daylight_hours(dates, site) < 1.0)]


def _with_polar_night(dates: Dates, site: Site) -> Dates:
    """Add the days that a file of daylight rows has none for, lest they borrow others' light."""
    around = calendar.whole_months(np.unique(dates.astype("datetime64[M]")))
    dates = np.union1d(dates, around[daylight_hours(around, site) == 0])
    absent = _absent_months(dates)
    lit = calendar.days_per_month(absent[daylight_hours(absent, site) > 0]) > 0
    whole = np.union1d(dates, absent[~lit[calendar.month_of(absent) - 1]])
    enough = np.count_nonzero(calendar.days_per_month(whole)) >= calendar.MONTHS_FOR_A_YEAR
    return whole if enough else dates


def _check_one_sky(timeline: Timeline, weather: SiteData) -> None:
    """Point out a beam that could not have come through that day's aerosol."""

    def too_bright(*kinds: Kind) -> bool:
        own = timeline.origins["aod500"].steps(*kinds)
        if not own.any():
            return False
        dni, clear = column(timeline.conditions, "dni")[own], timeline.clear_dni[own]
        return bool(np.maximum(dni - _BEAM_TOLERANCE * clear, 0.0).sum() > 0.03 * dni.sum())

    if timeline.plane.beam_only and too_bright("typed"):
        warn(
            "doubtful",
            weather.source,
            "its DNI is often more than the AOD given lets through. A mean puts the hazy days' "
            "aerosol on the clear days' beam, and can overstate a concentrator's loss by ten "
            "points: give each day's AOD, or leave out --aod",
        )
    if too_bright("measured", "reanalysis"):
        warn(
            "doubtful",
            weather.source,
            "its DNI is often more than that day's aerosol lets through, so the two do not "
            "describe one sky and a loss is overstated. Check that its dates are real ones, not a "
            "typical year's, and that the AOD is free of cloud",
        )


def _check_gaps(timeline: Timeline, weather: SiteData) -> None:
    """Point out steps of daylight that the weather lacks on the days that it has."""
    times, step = calendar.instants(weather.data.index), weather.step.to_timedelta64()
    starts = timeline.dates - calendar.solar_offset(timeline.site.longitude)
    slots = np.ceil((starts - times[0]) / step)[:, None] + np.arange(24 * _HOUR // step)
    absent = np.setdiff1d(slots, np.round((times - times[0]) / step))
    absent = pd.DatetimeIndex(times[0] + absent * step, tz="UTC")
    absent = absent[solar_zenith(absent, timeline.site) < 90.0] if len(absent) else absent
    months = calendar.month_of(calendar.solar_day(absent, timeline.site.longitude))
    lacking, held = (np.bincount(each - 1, minlength=12) for each in (months, timeline.month))
    holed = lacking > 0.15 * (lacking + held)
    missing = lacking.sum() / (lacking + held).sum()
    if missing >= 0.05 or holed.any():
        names = ", ".join(np.array(calendar.MONTH_NAMES)[holed])
        warn(
            "doubtful",
            "",
            f"{weather.source} lacks {missing:.0%} of the daylight hours of its days"
            f"{names and f', above all in {names}'}, so the hours and months that it does hold "
            "weigh more than they should",
        )
