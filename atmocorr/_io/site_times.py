"""When a site's rows were measured. Where the clock is in doubt, the sun decides."""

from dataclasses import replace

import numpy as np
import pandas as pd

from atmocorr._conditions.columns import has_components
from atmocorr._conditions.site import Site
from atmocorr._conditions.site_data import Averaging, Origin
from atmocorr._errors import InputError, warn
from atmocorr._io.cells import on_times
from atmocorr._io.formats.layout import Cells, Layout
from atmocorr._io.options import ReadingOptions
from atmocorr._io.table import AmbiguousDates, Zone, time_zone, to_utc
from atmocorr._io.table.clock import Clock, has_times, no_times, read_clock
from atmocorr._quality.clock import minutes_off, zone_of_daylight
from atmocorr._quality.zenith import zenith_misfit, zone_of_zeniths

_CLEARLY_BETTER = 15.0  # Minutes by which --timezone must fit the sun better than a stated zone.


def read_times(
    layout: Layout, cells: Cells, options: ReadingOptions, site: Site
) -> tuple[Clock, Averaging, Origin]:
    """Return the rows' stamps in their zone, what each is a mean over, and the zone's origin."""
    clock = _clock(layout, cells, options, site)
    own = Origin(cells.source)
    if layout.product and clock.times.tz is None:  # Its daily means are stamped at noon UTC.
        averaging = layout.averaging or Clock(clock.times.tz_localize("UTC")).averaging
    else:
        averaging = layout.averaging or clock.averaging
    if averaging != "instant":
        stamps = clock.labels(averaging)
        if not layout.product and np.count_nonzero(stamps.duplicated()) > len(stamps) / 2:
            _check_one_site(cells)
        return replace(clock, times=stamps), averaging, own
    if layout.product and "time" not in cells.columns and clock.averaging != "instant":
        raise InputError(f"{cells.source}: has no column of the time of day")
    if clock.times.tz is not None:
        return replace(clock, times=clock.times + layout.offset), averaging, own
    zone, origin = _zone(layout, cells, clock, options.get("timezone"), site)
    times = to_utc(clock.times, zone).tz_convert(time_zone(zone))
    return replace(clock, times=times + layout.offset), averaging, origin


def _check_one_site(cells: Cells) -> None:
    if "site" not in cells.frame or cells.frame["site"].nunique() < 2:
        raise InputError(
            f"{cells.source}: has several rows for each date but no time of day; name that column "
            "with --column time=TITLE"
        )


def _clock(layout: Layout, cells: Cells, options: ReadingOptions, site: Site) -> Clock:
    """Return the times as written. A zenith column settles the order of day and month."""
    if isinstance(layout.body, pd.DataFrame) and isinstance(layout.body.index, pd.DatetimeIndex):
        return Clock(layout.body.index)
    if layout.clock:
        return layout.clock(cells, options.get("date_order"))
    if not has_times(cells.columns):
        raise no_times(cells.source)
    try:
        return read_clock(cells.frame, cells.columns, cells.source, options.get("date_order"))
    except AmbiguousDates:
        if "apparent_zenith" not in cells.frame:
            raise
        clocks = [read_clock(cells.frame, cells.columns, cells.source, o) for o in ("dmy", "mdy")]
        zones = (clocks[0].zone, layout.zone, options.get("timezone"))
        zone = next((each for each in zones if each is not None), None)
        times = [each.times for each in clocks]
        if times[0].tz is None:
            if zone is None:
                raise
            times = [to_utc(each, zone) for each in times]
        zenith = cells.frame["apparent_zenith"].to_numpy()
        misfits = [zenith_misfit(each, zenith, site) for each in times]
        if not min(misfits) < 0.5 < 1.0 < max(misfits):
            raise
        return clocks[int(np.argmin(misfits))]


def _zone(
    layout: Layout, cells: Cells, clock: Clock, given: Zone | None, site: Site
) -> tuple[Zone, Origin]:
    source, option = cells.source, Origin("--timezone", is_option=True)
    stated = clock.zone or layout.zone
    if stated is None and given is not None:
        return given, option
    if stated is None:
        return layout.usual_zone or _evident(layout, cells, clock, site), option
    if isinstance(stated, float) and abs(stated) > 14:
        if given is None:
            raise InputError(
                f"{source}: its header gives the time zone {stated:g}, which cannot be"
            )
        return given, option
    if given is None or to_utc(clock.times, stated).equals(to_utc(clock.times, given)):
        return stated, Origin(source)
    own, other = (
        _minutes_off(layout, cells, to_utc(clock.times, zone), site) for zone in (stated, given)
    )
    if not other < own - _CLEARLY_BETTER:
        return stated, Origin(source, str(time_zone(stated)))
    text = f"states {time_zone(stated)}, but --timezone {given} fits the sun better, and was used"
    warn("assumed", source, text)
    return given, option


def _evident(layout: Layout, cells: Cells, clock: Clock, site: Site) -> Zone:
    if layout.standard_time:
        frame = on_times(cells, clock.times.tz_localize("UTC") + layout.offset)
        if has_components(frame):
            hours = zone_of_daylight(frame, layout.label or "middle", site)
            if hours is not None:
                text = f"states no time zone; at longitude {site.longitude:g} its daylight shows"
                warn("assumed", cells.source, f"{text} UTC{hours:+g}")
                return hours
    zenith = cells.frame.get("apparent_zenith")
    if zenith is None or not (zone := zone_of_zeniths(clock.times, zenith.to_numpy(), site)):
        raise InputError(
            f"{cells.source}: does not say what time zone its times are in; give --timezone, as "
            "UTC, an offset such as UTC-7, or a name such as Europe/Madrid if they follow summer "
            "time"
        )
    warn("assumed", cells.source, f"states no time zone; its zenith angles show {zone}")
    return zone


def _minutes_off(layout: Layout, cells: Cells, times: pd.DatetimeIndex, site: Site) -> float:
    """Return about how far some times are from the sun's, or NaN if no column shows it."""
    frame = on_times(cells, times + layout.offset, has_codes=layout.has_codes)
    if has_components(frame):
        return minutes_off(frame, layout.label or "middle", site)
    if "apparent_zenith" in frame:  # The sun moves a degree in four minutes at most.
        return 4 * zenith_misfit(frame.index, frame["apparent_zenith"].to_numpy(), site)
    return np.nan
