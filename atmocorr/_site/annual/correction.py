"""Match a site's result to the rows of the user's log, without filling any row."""

from dataclasses import replace

import numpy as np
import pandas as pd

from atmocorr._conditions.columns import POA, PYRANOMETER, REFERENCE_CELL, WATER, Mask, is_possible
from atmocorr._conditions.site import solar_zenith
from atmocorr._conditions.site_data import SiteData
from atmocorr._errors import InputError, warn
from atmocorr._site.annual.assessment import Assessment
from atmocorr._site.annual.result import Steps
from atmocorr._site.atmosphere.best_source import CLIMATOLOGIES

# The meaning of each flag. A row gets the first one that applies.
FLAGS = {
    "unreadable": "the row or its timestamp could not be read",
    "night": "the sun is below the horizon",
    "repeated-time": "an earlier row has the same timestamp and another POA reading",
    "no-result": "the irradiance or the atmosphere is missing, faulty or impossible",
    "no-poa": "sf was calculated, but the POA reading is missing, faulty or impossible",
    "poa-modelled": "the table has no POA irradiance, so it was transposed from GHI",
    "water-filled": "the day has no precipitable water, so a mean for the season was used",
    "extrapolated": "the conditions are outside the model's range",
    "ok": "corrected",
}


def measured_column(read: SiteData, site: Assessment) -> str | None:
    """Return the POA column that is corrected, or None if the log has none.

    ``read`` is the weather before its POA columns were checked against the installation.
    """
    weather, installation = site.resource.weather, site.timeline.installation
    name = REFERENCE_CELL if installation.sensor else PYRANOMETER
    if weather and weather.has(name):
        return name
    has_unused_cell = read.has(REFERENCE_CELL) and not installation.plane.beam_only
    if weather is None or read.has(name) or has_unused_cell:
        codes = ("column-unused", "clear-sky-assumed")
        reasons = [each.text for each in site.diagnostics if each.code in codes]
        raise InputError(
            f"{read.source}: the POA irradiance cannot be corrected. {'. '.join(reasons)}",
            code="inconsistent-inputs",
        )
    if installation.sensor and any(map(read.has, POA)):
        raise InputError(
            f"{read.source}: `sensor=` describes a reference cell, but the table's POA irradiance "
            f"({read.quoted_column_names(POA)}) is read as a pyranometer's. Remove `sensor=`, or "
            f"name the cell's column with `columns={{'{REFERENCE_CELL}': NAME}}`",
            code="conflicting-options",
        )
    if installation.plane.sloped or installation.sensor:
        warn(
            "irradiance-estimated",
            read.source,
            "the table has no recognised POA irradiance, so poa_corrected is modelled from the "
            f"other irradiance. If it has such a column, give `columns={{'{name}': NAME}}`",
        )
    return None


def corrected_rows(steps: Steps, name: str | None, lines: pd.Index) -> pd.DataFrame:
    """Return ``sf``, ``poa_corrected``, ``flag``, ``poa`` and ``step`` for the lines of the log.

    ``step`` is the position of the row's time step in the timeline.
    """
    weather, timeline = steps.resource.weather, steps.timeline
    assert weather is not None
    (file,) = weather.files
    times = pd.DatetimeIndex(file.times.reindex(lines)).tz_convert("UTC") + weather.shift
    readable, step = times.notna(), np.full(len(lines), -1)
    # Short time steps may have been averaged, so several rows can share one time step.
    step[readable] = timeline.conditions.index.get_indexer(
        times[readable], "nearest", tolerance=weather.step / 2
    )
    night = readable & (step < 0)
    if night.any():
        night[night] = solar_zenith(times[night], weather.site) >= 90.0
    sf = np.where((step >= 0) & (timeline.irradiance[step] > 0), steps.factors.sf[step], np.nan)
    poa, repeated = timeline.irradiance[step], np.zeros(len(lines), dtype=bool)
    if name:
        reading = file.poa[name].reindex(lines).to_numpy()
        passed_checks = weather.data[name].notna().loc[timeline.conditions.index].to_numpy()
        poa = np.where(passed_checks[step] & is_possible(reading, name), reading, np.nan)
        repeated = times.duplicated() & ~pd.MultiIndex.from_arrays([times, reading]).duplicated()
        sf[repeated] = np.nan
    filled = timeline.origins[WATER].steps(
        *CLIMATOLOGIES, "estimate from other days", "estimate from position"
    )
    modelled = name is None and (timeline.plane.sloped or timeline.installation.sensor is not None)
    tests = (
        ~readable,
        night,
        repeated,
        np.isnan(sf),
        np.isnan(poa),
        modelled,
        filled[step],
        steps.factors.extrapolated[step],
        True,
    )
    first = np.select(tests, range(len(FLAGS)))
    flag = np.array(list(FLAGS), dtype=object)[first]
    columns = {"sf": sf, "poa_corrected": poa * sf, "flag": flag, "poa": poa, "step": step}
    return pd.DataFrame(columns, lines)


def with_only_rows(site: Assessment, rows: pd.DataFrame) -> Assessment:
    """Return the site with only the time steps of these `corrected_rows`."""
    timeline = site.timeline
    kept: Mask = np.bincount(rows["step"], minlength=len(timeline.irradiance)) > 0
    dates = np.unique(timeline.day[kept])
    timeline = replace(
        timeline,
        conditions=timeline.conditions[kept],
        irradiance=timeline.irradiance[kept],
        origins={name: choice.take(kept) for name, choice in timeline.origins.items()},
        dates=dates,
        observed_dates=dates,
    )
    return replace(
        site, timeline=timeline, facts=replace(site.facts, start=str(dates[0]), end=str(dates[-1]))
    )
