"""Convert a site's data into daylight time steps, each with its conditions and its energy."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd
import pvlib

from atmocorr._conditions import calendar
from atmocorr._conditions.calendar import Dates, Integers
from atmocorr._conditions.columns import (
    IRRADIANCE,
    PYRANOMETER,
    REFERENCE_CELL,
    TRACKER_ANGLE,
    WATER,
    Array,
    Mask,
    column,
)
from atmocorr._conditions.planes import Plane
from atmocorr._conditions.site import Site, solar_position
from atmocorr._conditions.site_data import Kind, SiteData
from atmocorr._devices.device import Device
from atmocorr._devices.photocurrents import Photocurrents
from atmocorr._engines import load_engine
from atmocorr._errors import InputError, warn
from atmocorr._models.simulated import irradiance, sensor_factor, simulated_currents
from atmocorr._site.atmosphere.best_source import SourceChoice, best_atmosphere
from atmocorr._site.atmosphere.daily_values import observed_days
from atmocorr._site.atmosphere.measured_sky import measured_conditions, plane_irradiance
from atmocorr._site.geometry.bifacial import irradiance_in_rows, irradiance_on_faces
from atmocorr._site.geometry.cell_temperature import FROM_WEATHER, with_cell_temperature
from atmocorr._site.geometry.clear_days import STEP_HOURS, daylight_steps, longest_stride
from atmocorr._site.geometry.installation import Installation
from atmocorr._site.geometry.mountings import Mounting, beam_limit_on_slope
from atmocorr._site.geometry.sun import (
    daylight_hours,
    daylight_solar_position,
    with_geometry_and_ground,
)
from atmocorr._site.on_array.plane_of_array import measured_or
from atmocorr._site.weather.albedo import with_bright_bare_ground
from atmocorr._site.weather.missing_daylight import check_missing_daylight
from atmocorr._site.weather.resource import Resource

# DNI may exceed the clear-sky value by this factor, because of calibration errors, circumsolar
# irradiance and changes in AOD during the day.
_DNI_TOLERANCE = 1.1


@dataclass(frozen=True, eq=False)
class Timeline:
    """A site's daylight time steps for one installation.

    Each array has one value for each row of ``conditions``.
    """

    site: Site
    installation: Installation
    conditions: pd.DataFrame
    irradiance: Array  # The plane-of-array irradiance in W/m2.
    step_hours: Array | float
    dates: Dates  # The dates that the time steps represent, including polar night.
    observed_dates: Dates  # The dates that are not in a filled month.
    # The data sources of AOD, Angstrom exponent and precipitable water.
    origins: Mapping[str, SourceChoice]
    sky: str  # "clear" or "measured"
    # The efficiency under the reference spectrum. It is set on the power basis, where time steps
    # are weighted by electrical output.
    efficiency: Array | float = 1.0
    # The devices' photocurrents, if they were calculated with the clear-sky irradiance.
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
    def year(self) -> Integers:
        return calendar.year_of(self.day)

    @cached_property
    def days(self) -> Integers:
        """The number of observed days in each calendar month."""
        return calendar.days_per_month(self.observed_dates)

    @cached_property
    def observed(self) -> Mask:
        """A mask of the time steps that is False in filled months."""
        return self.days[self.month - 1] > 0

    @property
    def has_year(self) -> bool:
        return int(np.count_nonzero(self.days)) >= calendar.MIN_MONTHS_FOR_ANNUAL_RESULT

    @cached_property
    def energy(self) -> Array:
        """The plane-of-array irradiation of each time step in Wh/m2, times `efficiency`."""
        return self.irradiance * self.step_hours * self.efficiency

    @cached_property
    def pooling(self) -> Array:
        """A 12 x 12 matrix that scales monthly sums to complete months and fills missing months."""
        days = calendar.days_per_month(self.dates)
        spread = calendar.month_filling_matrix(days > 0) if self.has_year else np.eye(12)
        return calendar.MONTH_LENGTHS[:, None] * spread / np.maximum(days, 1)

    @cached_property
    def weight(self) -> Array:
        """The energy that each time step represents in one year (or in a shorter period)."""
        if not self.has_year:
            return self.energy
        return self.energy * self.pooling.sum(axis=0)[self.month - 1]

    @cached_property
    def clear_dni(self) -> Array:
        """The clear-sky DNI of each time step in W/m2, at 1 AU like the DNI in `conditions`."""
        cloudless = self.conditions.drop(columns=list(IRRADIANCE), errors="ignore")
        return irradiance(load_engine(), cloudless, Plane.DIRECT)

    def share(self, steps: Mask) -> float:
        """Return the fraction of the total energy that is in the selected time steps."""
        return float(self.weight[steps].sum() / self.weight.sum())


def site_timeline(
    resource: Resource,
    installation: Installation,
    devices: Sequence[Device] = (),
    *,
    for_averages: bool = True,
) -> Timeline:
    """Return the daylight time steps of the weather data or, without weather, of clear days.

    ``for_averages`` allows longer time steps on clear days. Set it to False if single days matter.
    """
    site, station = resource.site, resource.station
    installation = installation.at(site.latitude)
    installation.mounting.check_azimuth(site.latitude)
    if station and site != station.site:
        if "pressure" in station.origins:
            warn(
                "column-unused",
                station.source,
                f"{station.quoted_column_names(['pressure'])} was not used, because the pressure "
                "at "
                f"{site.name} is needed, not the pressure at the station",
            )
        resource = replace(resource, station=station.without(["pressure"]))
    if resource.weather is None:
        can_share_engine_run = not (
            installation.mounting.rows
            or installation.sensor
            or installation.cell_temperature == FROM_WEATHER
        )
        shared_devices = devices if can_share_engine_run else ()
        timeline = _clear_timeline(resource, installation, shared_devices, for_averages)
    else:
        timeline = _measured_timeline(resource, resource.weather, installation)
    steps = timeline.conditions
    weather = resource.weather.data.loc[steps.index] if resource.weather else steps[[]]
    timeline = _with_weighting_irradiance(timeline, weather)
    if not timeline.weight.sum() > 0:
        raise InputError(
            f"{site.name}: the irradiance on the plane {installation.mounting.name!r} is zero in "
            "every time step. Check the orientation and the irradiance data",
            code="no-usable-data",
        )
    steps = timeline.conditions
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


def _with_weighting_irradiance(timeline: Timeline, weather: pd.DataFrame) -> Timeline:
    """Set the irradiance that the gain refers to: the faces in rows, or a reference cell."""
    installation, conditions, poa_irradiance = (
        timeline.installation,
        timeline.conditions,
        timeline.irradiance,
    )
    if installation.mounting.rows:
        zenith, azimuth = solar_position(conditions.index, timeline.site).to_numpy().T
        beam_limit = beam_limit_on_slope(installation.mounting.tracker, zenith, azimuth)
        conditions = installation.mounting.rows.with_views(conditions, beam_limit)
        poa_irradiance = irradiance_in_rows(conditions)
    rows = installation.mounting.rows
    rear = (
        rows.bifaciality * irradiance_on_faces(conditions)[1] if rows and rows.bifaciality else 0.0
    )
    poa_irradiance = measured_or(poa_irradiance, weather, PYRANOMETER, rear)
    if installation.sensor:
        poa_irradiance = poa_irradiance * sensor_factor(
            load_engine(), conditions, installation.sensor, installation.plane
        )
        poa_irradiance = measured_or(poa_irradiance, weather, REFERENCE_CELL, rear)
    return replace(timeline, conditions=conditions, irradiance=poa_irradiance)


def _clear_timeline(
    resource: Resource, installation: Installation, devices: Sequence[Device], for_averages: bool
) -> Timeline:
    # Take the dates from a record with real dates if there is one, and not from a climatology.
    dated = (record for record in resource.records if not record.is_climatology)
    site, observed = resource.site, observed_days(next(dated, resource.records[0]))
    dates = np.union1d(observed, _days_to_fill(observed))
    stride = longest_stride(site, dates, installation.mounting) if for_averages else 1
    sun = daylight_steps(site, dates, stride)
    airmass = _beam_airmass(sun, installation)
    conditions, origins = best_atmosphere(
        resource, sun.index, sun=installation.sun, beam_airmass=airmass
    )
    if not (covered := _steps_with_atmosphere(resource, conditions)).all():
        kept = np.isin(dates, calendar.solar_day(sun.index[covered], site.longitude))
        dates, observed = dates[kept], np.intersect1d(observed, dates[kept])
        conditions, sun = conditions[covered], sun[covered]
        origins = {name: choice.take(covered) for name, choice in origins.items()}
    conditions = with_geometry_and_ground(conditions, sun, site, installation)
    engine, plane = load_engine(), installation.plane
    shared = simulated_currents(engine, conditions, devices, plane) if devices else []
    poa_irradiance = shared[0].irradiance if shared else irradiance(engine, conditions, plane)
    poa_irradiance = (
        poa_irradiance
        * pvlib.irradiance.get_extra_radiation(sun.index, solar_constant=1.0).to_numpy()
    )
    hours, currents = sun[STEP_HOURS].to_numpy(), {result.device: result for result in shared}
    return Timeline(
        site,
        installation,
        conditions,
        poa_irradiance,
        hours,
        dates,
        observed,
        origins,
        "clear",
        1.0,
        currents,
    )


def _steps_with_atmosphere(resource: Resource, atmosphere: pd.DataFrame) -> Mask:
    """Return a mask of the time steps that have AOD and precipitable water. Warn of the rest."""
    covered = atmosphere[["aod500", WATER]].notna().all(axis=1).to_numpy()
    if covered.all():
        return covered
    water_record = next(record for record in resource.records if record.has(WATER))
    source = (resource.weather or resource.records[0]).source
    if not covered.any():
        raise InputError(
            f"{source}: the file has no daylight data in the calendar months that the atmosphere "
            f"data of {water_record.site.name} cover ({water_record.source})",
            code="inconsistent-inputs",
        )
    warn(
        "rows-dropped",
        "",
        f"{np.count_nonzero(~covered):,} of the {len(covered):,} daylight time steps of {source} "
        f"were dropped, because {water_record.source} has no precipitable water for their "
        "calendar months",
    )
    return covered


def _beam_airmass(sun: pd.DataFrame, installation: Installation) -> Array | None:
    return column(sun, "airmass_relative") if installation.plane.beam_only else None


def _days_to_fill(observed: Dates) -> Dates:
    months = np.count_nonzero(calendar.days_per_month(observed))
    return (
        _days_of_missing_months(observed)
        if months >= calendar.MIN_MONTHS_FOR_ANNUAL_RESULT
        else observed[:0]
    )


def _days_of_missing_months(dates: Dates) -> Dates:
    """Return every day of the calendar months that ``dates`` omits, in the middle year."""
    january = dates[len(dates) // 2].astype("datetime64[Y]").astype("datetime64[M]")
    year = calendar.whole_months(january + np.arange(12) * calendar.MONTH)
    return year[calendar.days_per_month(dates)[calendar.month_of(year) - 1] == 0]


def _measured_timeline(
    resource: Resource, weather: SiteData, installation: Installation
) -> Timeline:
    site = weather.site
    sun = _drop_partial_months(
        daylight_solar_position(weather.data.index, site), weather.step, site
    )
    atmosphere, origins = best_atmosphere(
        resource,
        sun.index,
        sun=installation.sun,
        typical=weather.typical_year,
        beam_airmass=_beam_airmass(sun, installation),
    )
    covered = _steps_with_atmosphere(resource, atmosphere)
    origins = {name: choice.take(covered) for name, choice in origins.items()}
    dates = np.unique(calendar.solar_day(weather.data.index, site.longitude))
    days = calendar.solar_day(sun.index, site.longitude)
    dates = _used_or_polar_night_dates(dates, days[covered], site)
    if weather.typical_year:
        dates = calendar.one_date_per_calendar_day(dates, days[covered])
    else:
        dates = calendar.without_split_days(
            dates, days[covered], weather.data.index, weather.step, site.longitude
        )
    if len(sun) > 0.8 * len(weather.data):
        dates = _add_polar_night_dates(dates, site)
    sun, measured = sun[covered], weather.data.loc[sun.index[covered]]
    rotation = measured[TRACKER_ANGLE].to_numpy() if TRACKER_ANGLE in measured else None
    conditions = with_geometry_and_ground(
        measured_conditions(atmosphere[covered], measured), sun, site, installation, rotation
    )
    conditions = with_bright_bare_ground(conditions, weather, installation.grounds)
    poa_irradiance = plane_irradiance(measured, conditions, installation.mounting)
    hours = weather.step / pd.Timedelta(hours=1)
    timeline = Timeline(
        site, installation, conditions, poa_irradiance, hours, dates, dates, origins, "measured"
    )
    check_missing_daylight(weather, sun["apparent_zenith"], dates)
    _check_dni_against_aod(timeline, weather)
    return timeline


def _drop_partial_months(sun: pd.DataFrame, step: pd.Timedelta, site: Site) -> pd.DataFrame:
    """Drop each calendar month that has less than half a day of daylight data.

    A file that is cut at midnight UTC can include one dawn or dusk of an adjacent month. Those few
    hours would otherwise represent the whole month.
    """
    days = calendar.solar_day(sun.index, site.longitude)
    month = calendar.month_of(days)
    hours_of_data = np.bincount(month)[month] * (step / pd.Timedelta(hours=1))
    enough = hours_of_data >= daylight_hours(days, site) / 2
    return sun[enough] if enough.any() else sun


def _used_or_polar_night_dates(dates: Dates, used: Dates, site: Site) -> Dates:
    """Return the dates that have a usable time step, and the dates of polar night."""
    return dates[np.isin(dates, used) | (daylight_hours(dates, site) < 1.0)]


def _add_polar_night_dates(dates: Dates, site: Site) -> Dates:
    """Add the polar-night dates that a daylight-only file omits.

    Otherwise they would be filled with irradiance from other days.
    """
    month_days = calendar.whole_months(np.unique(dates.astype("datetime64[M]")))
    dates = np.union1d(dates, month_days[daylight_hours(month_days, site) == 0])
    absent = _days_of_missing_months(dates)
    has_daylight = calendar.days_per_month(absent[daylight_hours(absent, site) > 0]) > 0
    whole = np.union1d(dates, absent[~has_daylight[calendar.month_of(absent) - 1]])
    enough = (
        np.count_nonzero(calendar.days_per_month(whole)) >= calendar.MIN_MONTHS_FOR_ANNUAL_RESULT
    )
    return whole if enough else dates


def _check_dni_against_aod(timeline: Timeline, weather: SiteData) -> None:
    """Warn if the DNI is higher than is physically possible with the AOD of the same day."""

    def dni_exceeds_clear_sky(*kinds: Kind) -> bool:
        selected = timeline.origins["aod500"].steps(*kinds)
        if not selected.any():
            return False
        dni, clear = column(timeline.conditions, "dni")[selected], timeline.clear_dni[selected]
        return bool(np.maximum(dni - _DNI_TOLERANCE * clear, 0.0).sum() > 0.03 * dni.sum())

    if timeline.plane.beam_only and dni_exceeds_clear_sky("typed"):
        warn(
            "suspect-atmosphere",
            weather.source,
            "the DNI is often higher than is possible with the given AOD. A mean AOD is too high "
            "for the clear days, which supply most of the DNI. This can overstate a "
            "concentrator's loss by 10 percentage points. Give daily AOD values, or omit `aod=`",
        )
    if dni_exceeds_clear_sky("measured", "reanalysis"):
        warn(
            "suspect-atmosphere",
            weather.source,
            "the DNI is often higher than is possible with the AOD of the same day. The two data "
            "sets disagree, so a spectral loss will be overstated. Check that the weather has "
            "real dates (it is not a TMY), and that the AOD is cloud-screened",
        )
