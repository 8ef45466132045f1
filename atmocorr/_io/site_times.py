"""Read the timestamps of a site's data.

If the time zone or the date order is uncertain, it is inferred from the solar position.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from atmocorr._conditions.columns import has_usable_irradiance
from atmocorr._conditions.site import Site
from atmocorr._conditions.site_data import Averaging, Origin
from atmocorr._errors import InputError, warn
from atmocorr._io.cells import index_by_time
from atmocorr._io.formats.layout import Cells, Layout
from atmocorr._io.options import ReadingOptions
from atmocorr._io.table import AmbiguousDates, Zone, time_zone, to_utc
from atmocorr._io.table.clock import (
    TableTimes,
    has_date_column,
    missing_time_error,
    read_table_times,
)
from atmocorr._quality.clock import clock_offset_minutes, infer_utc_offset
from atmocorr._quality.zenith import infer_timezone_from_zenith, zenith_misfit

# The user's time zone replaces the file's only if its clock error is smaller by this much.
_MIN_IMPROVEMENT_MINUTES = 15.0


def read_times(
    layout: Layout, cells: Cells, options: ReadingOptions, site: Site
) -> tuple[TableTimes, Averaging, Origin]:
    """Return the timezone-aware timestamps, the averaging period, and the time zone's origin."""
    clock = _read_timestamps(layout, cells, options, site)
    file_origin = Origin(cells.source)
    # AERONET's daily means have a timestamp of 12:00 UTC.
    if layout.product and clock.times.tz is None:
        averaging = layout.averaging or TableTimes(clock.times.tz_localize("UTC")).averaging
    else:
        averaging = layout.averaging or clock.averaging
    if averaging != "instant":
        timestamps = clock.labels(averaging)
        if not layout.product and np.count_nonzero(timestamps.duplicated()) > len(timestamps) / 2:
            _check_repeated_dates(cells)
        return replace(clock, times=timestamps), averaging, file_origin
    if layout.product and "time" not in cells.columns and clock.averaging != "instant":
        raise InputError(
            f"{cells.source}: the file has no column with the time of day", code="missing-time"
        )
    if clock.times.tz is not None:
        return replace(clock, times=clock.times + layout.offset), averaging, file_origin
    zone, origin = _choose_time_zone(layout, cells, clock, options.get("timezone"), site)
    times = to_utc(clock.times, zone).tz_convert(time_zone(zone))
    return replace(clock, times=times + layout.offset), averaging, origin


def _check_repeated_dates(cells: Cells) -> None:
    """Raise an error for repeated dates, unless the rows come from several sites."""
    if "site" not in cells.frame or cells.frame["site"].nunique() < 2:
        raise InputError(
            f"{cells.source}: the file has several rows for each date, but no time of day. Name "
            f"the time column with `columns={{'time': NAME}}`",
            code="missing-time",
        )


def _read_timestamps(
    layout: Layout, cells: Cells, options: ReadingOptions, site: Site
) -> TableTimes:
    """Return the timestamps as written. A solar zenith column resolves an ambiguous date order."""
    if isinstance(layout.body, pd.DataFrame) and isinstance(layout.body.index, pd.DatetimeIndex):
        return TableTimes(layout.body.index)
    if layout.clock:
        return layout.clock(cells, options.get("date_order"))
    if not has_date_column(cells.columns):
        raise missing_time_error(cells.source)
    try:
        return read_table_times(cells.frame, cells.columns, cells.source, options.get("date_order"))
    except AmbiguousDates:
        if "apparent_zenith" not in cells.frame:
            raise
        clocks = [
            read_table_times(cells.frame, cells.columns, cells.source, order)
            for order in ("dmy", "mdy")
        ]
        zones = (clocks[0].zone, layout.zone, options.get("timezone"))
        zone = next((candidate for candidate in zones if candidate is not None), None)
        times = [clock.times for clock in clocks]
        if times[0].tz is None:
            if zone is None:
                raise
            times = [to_utc(index, zone) for index in times]
        zenith = cells.frame["apparent_zenith"].to_numpy()
        misfits = [zenith_misfit(index, zenith, site) for index in times]
        if not min(misfits) < 0.5 < 1.0 < max(misfits):
            raise
        return clocks[int(np.argmin(misfits))]


def _choose_time_zone(
    layout: Layout, cells: Cells, clock: TableTimes, given: Zone | None, site: Site
) -> tuple[Zone, Origin]:
    """Return the time zone to use and its origin: the file's, the user's, or an inferred one."""
    source, option_origin = cells.source, Origin("`timezone=`", is_option=True)
    stated = clock.zone or layout.zone
    if stated is None and given is not None:
        return given, option_origin
    if stated is None:
        return layout.default_zone or _infer_time_zone(layout, cells, clock, site), option_origin
    if isinstance(stated, float) and abs(stated) > 14:
        if given is None:
            raise InputError(
                f"{source}: the header gives the UTC offset {stated:g} hours, which is "
                "impossible. Give `timezone=`",
                code="invalid-time",
            )
        return given, option_origin
    if given is None or to_utc(clock.times, stated).equals(to_utc(clock.times, given)):
        return stated, Origin(source)
    stated_error, given_error = (
        _clock_error_minutes(layout, cells, to_utc(clock.times, zone), site)
        for zone in (stated, given)
    )
    if not given_error < stated_error - _MIN_IMPROVEMENT_MINUTES:
        return stated, Origin(source, str(time_zone(stated)))
    text = (
        f"the file states the time zone {time_zone(stated)}, but `timezone={str(given)!r}` "
        "matches the solar position better and was used"
    )
    warn("time-assumed", source, text)
    return given, option_origin


def _infer_time_zone(layout: Layout, cells: Cells, clock: TableTimes, site: Site) -> Zone:
    """Infer the time zone from the daily course of irradiance, or from the solar zenith angles."""
    if layout.standard_time:
        frame = index_by_time(cells, clock.times.tz_localize("UTC") + layout.offset)
        if has_usable_irradiance(frame):
            hours = infer_utc_offset(frame, layout.label or "middle", site)
            if hours is not None:
                warn(
                    "time-assumed",
                    cells.source,
                    f"the file states no time zone. UTC{hours:+g} was assumed, because it matches "
                    f"the hours of daylight at longitude {site.longitude:g}",
                )
                return hours
    zenith = cells.frame.get("apparent_zenith")
    if zenith is None or not (
        zone := infer_timezone_from_zenith(clock.times, zenith.to_numpy(), site)
    ):
        raise InputError(
            f"{cells.source}: the file does not state the time zone of its timestamps. Give "
            "`timezone=` as UTC, as an offset such as UTC-7, or as a name such as Europe/Madrid "
            "if the clock follows daylight saving time",
            code="missing-timezone",
        )
    warn(
        "time-assumed",
        cells.source,
        f"the file states no time zone. {zone} was assumed, because it matches the solar zenith "
        "angles in the file",
    )
    return zone


def _clock_error_minutes(
    layout: Layout, cells: Cells, times: pd.DatetimeIndex, site: Site
) -> float:
    """Estimate the clock error in minutes from irradiance or solar zenith, or NaN without them."""
    frame = index_by_time(
        cells, times + layout.offset, has_missing_value_codes=layout.has_missing_value_codes
    )
    if has_usable_irradiance(frame):
        return clock_offset_minutes(frame, layout.label or "middle", site)
    if "apparent_zenith" in frame:  # The sun needs at least four minutes to move one degree.
        return 4 * zenith_misfit(frame.index, frame["apparent_zenith"].to_numpy(), site)
    return np.nan
