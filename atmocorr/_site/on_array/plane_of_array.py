"""Apply the measurements made on the array: plane-of-array (POA) irradiance and tracker angles.

They have a meaning only together with the mounting, so they are checked after the files are read.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from atmocorr._codes import ErrorCode
from atmocorr._conditions.columns import (
    ON_ARRAY,
    POA,
    PYRANOMETER,
    REFERENCE_CELL,
    TRACKER_ANGLE,
    WATER,
    Array,
    column,
)
from atmocorr._conditions.site import solar_zenith
from atmocorr._conditions.site_data import SiteData
from atmocorr._errors import InputError, collect_warnings, counted, plural, replay_warnings, warn
from atmocorr._quality import closure, outages
from atmocorr._site.geometry.installation import Installation
from atmocorr._site.geometry.mountings import Mounting
from atmocorr._site.geometry.tracker_angles import with_pvlib_sign
from atmocorr._site.on_array.plane_check import plane_mismatch, timestamp_label
from atmocorr._site.on_array.transposition import Geometry, components_from_poa
from atmocorr._site.weather.resource import Resource, station_record
from atmocorr._site.weather.series import at_interval_middles

_MAX_SHARE_IMPOSSIBLE = 0.02


def on_plane(resource: Resource, installation: Installation) -> Resource:
    """Return the resource with GHI, and without the measurements that do not fit the mounting.

    A table with AOD is also a record of the atmosphere. If its only irradiance is POA irradiance
    that cannot be used, it gives a result for clear skies.
    """
    weather = resource.weather
    if weather is None or not any(map(weather.has, ON_ARRAY)):
        return resource
    try:
        with collect_warnings() as diagnostics:
            checked = _checked_on_plane(weather, installation)
    except InputError as error:
        if resource.station or weather.has("ghi") or not weather.has("aod500"):
            raise
        warn(
            "clear-sky-assumed",
            "",
            f"the irradiance was not used, and a clear sky is assumed. The reason is: {error}",
        )
        water_given = any(record.has(WATER) for record in resource.given)
        station = station_record([weather.without(ON_ARRAY)], water_given=water_given)
        return replace(resource, station=station, weather=None)
    replay_warnings(diagnostics)
    return replace(resource, weather=checked)


def _checked_on_plane(weather: SiteData, installation: Installation) -> SiteData:
    mounting = installation.mounting.at(weather.site.latitude)
    if weather.has(REFERENCE_CELL) and not installation.sensor:
        weather = _without_column(
            weather,
            REFERENCE_CELL,
            "a reference cell's reading depends on its spectral response. Name the cell's type, "
            "for example `sensor='mono-si'`",
            "missing-option",
        )
    weather = _with_checked_rotation(weather, mounting)
    for name in filter(weather.has, POA):
        weather = _without_outages(weather, name)
    for name in filter(weather.has, POA):
        weather = _with_checked_plane(weather, name, mounting)
    return weather if weather.has("ghi") else _with_ghi(weather, mounting)


def measured_or(modelled: Array, weather: pd.DataFrame, name: str, rear: Array | float) -> Array:
    """Return a POA column's readings plus ``rear`` in W/m2, or ``modelled`` where it has none."""
    if name not in weather:
        return modelled
    measured = weather[name].to_numpy()
    if gaps := np.count_nonzero(np.isnan(measured)):
        warn(
            "irradiance-estimated",
            "",
            f"{counted(gaps, 'daylight time step has', 'daylight time steps have')} no usable "
            f"{name}. The weight in the averages was calculated from the other irradiance columns",
        )
    return np.where(np.isnan(measured), modelled, np.maximum(measured, 0.0) + rear)


def _without_column(weather: SiteData, name: str, reason: str, code: ErrorCode) -> SiteData:
    """Drop a column with a warning. Raise `InputError` if no other irradiance would be left."""
    rest = weather.without([name])
    if not any(map(rest.has, ("ghi", *POA))):
        raise InputError(f"{weather.source}: {reason}", code=code)
    warn(
        "column-unused",
        weather.source,
        f"the column {weather.quoted_column_names([name])} was not used, because {reason}",
    )
    return rest


def _with_checked_rotation(weather: SiteData, mounting: Mounting) -> SiteData:
    """Return the tracker angles with the sign that pvlib gives them on this mounting's axis."""
    if not weather.has(TRACKER_ANGLE):
        return weather
    if not mounting.tracker:
        reason = f"the plane {mounting.name} is not a single-axis tracker"
        return _without_column(weather, TRACKER_ANGLE, reason, "inconsistent-inputs")
    sun = Geometry.horizontal(weather.data.index, weather.site)
    measured = with_pvlib_sign(
        weather.data[TRACKER_ANGLE].to_numpy(), mounting.tracker, sun.zenith, sun.azimuth
    )
    if gaps := np.count_nonzero(np.isnan(measured) & (sun.zenith < 90.0)):
        warn(
            "values-filled",
            weather.source,
            f"{counted(gaps, 'daylight row has', 'daylight rows have')} no tracker angle. The "
            f"angle of {mounting.name} was used",
        )
    return weather.assign(**{TRACKER_ANGLE: measured})


def _without_outages(weather: SiteData, name: str) -> SiteData:
    """Set the readings of a stuck or dead POA sensor to NaN."""
    poa, hours = weather.data[name].to_numpy(), weather.step / pd.Timedelta(hours=1)
    cosine = np.maximum(np.cos(np.radians(solar_zenith(weather.data.index, weather.site))), 0.0)
    if not weather.has("ghi"):  # With GHI, the comparison of the two shows a wrong unit.
        closure.check_irradiance_unit(poa, cosine, weather.step, weather.source, name)
    faulty = (outages.frozen(poa, cosine, hours) | outages.dead(poa, cosine, hours)) & (cosine > 0)
    if faulty.any():
        days = np.unique(weather.days[faulty])
        warn(
            "sensor-outage",
            weather.source,
            f"the POA irradiance ({weather.quoted_column_names([name])}) stays at zero or at one "
            f"value on {counted(len(days), 'day')} from {days[0]} to {days[-1]}. The cause may be "
            "a sensor outage, snow or a wrong time zone. The "
            f"{counted(faulty.sum(), 'affected daylight reading')} "
            f"{plural(faulty.sum(), 'is', 'are')} treated as missing",
        )
    return weather.assign(**{name: np.where(faulty, np.nan, poa)})


def _with_checked_plane(weather: SiteData, name: str, mounting: Mounting) -> SiteData:
    if mounting.plane.beam_only:
        reason = (
            "POA irradiance includes diffuse irradiance, which the direct plane does not receive. "
            "A concentrator needs GHI or DNI. For a flat module, give `plane=`"
        )
        return _without_column(weather, name, reason, "option-not-applicable")
    if not weather.has("ghi") and name == next(filter(weather.has, POA)):
        weather = at_interval_middles(weather, timestamp_label(weather, name, mounting))
    if mismatch := plane_mismatch(weather, name, mounting):
        return _without_column(weather, name, mismatch, "inconsistent-inputs")
    return weather


def _with_ghi(weather: SiteData, mounting: Mounting) -> SiteData:
    """Estimate GHI, DNI and DHI from the POA irradiance, and drop the rows where that fails."""
    data, source = weather.data, weather.source
    # The pyranometer comes first, because the transposition models are for broadband irradiance.
    readings = data.reindex(columns=list(POA))
    poa = readings[PYRANOMETER].fillna(readings[REFERENCE_CELL]).to_numpy()
    rotation = data[TRACKER_ANGLE].to_numpy() if weather.has(TRACKER_ANGLE) else None
    geometry = Geometry.horizontal(data.index, weather.site).on(mounting, rotation)
    components = components_from_poa(poa, geometry, column(data, "albedo"), weather.site)
    ghi = components["ghi"]
    night, impossible = geometry.zenith >= 90.0, np.isnan(ghi) & ~np.isnan(poa)
    if not (ghi > 0).any():
        raise InputError(
            f"{source}: the file has no usable daylight row with POA irradiance above zero",
            code="no-usable-data",
        )
    dark = geometry.zenith > 93.0 + weather.step / pd.Timedelta(minutes=8)
    share = np.nansum(poa[impossible | dark].clip(0.0)) / np.nansum(poa.clip(0.0))
    if share > _MAX_SHARE_IMPOSSIBLE:
        raise InputError(
            f"{source}: {share:.0%} of the POA irradiation occurs at night or is more than the "
            f"plane {mounting.name} can receive. Check `plane=`, the position, the time zone and "
            "the order of day and month",
            code="implausible-irradiance",
        )
    warn(
        "irradiance-estimated",
        source,
        "the file has only POA irradiance. GHI, DNI and DHI were estimated from it, for a sensor "
        f"on this plane: {mounting.description}",
    )
    usable = night | ~np.isnan(ghi)
    if not usable.all():
        warn(
            "rows-dropped",
            source,
            f"{counted(np.count_nonzero(~usable), 'daylight row was', 'daylight rows were')} "
            "dropped, because the POA irradiance is missing, faulty or impossible on this plane",
        )
    weather = weather.assign(
        **{name: np.where(night, 0.0, values) for name, values in components.items()}
    )
    return weather.keep_rows(usable, "no usable POA irradiance")
