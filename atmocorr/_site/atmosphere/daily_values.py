"""A record's atmosphere at any time: from that day's observations, or from its climatology."""

import numpy as np
import pandas as pd

from atmocorr._conditions import calendar
from atmocorr._conditions.aerosol import SCATTERING_CHANNELS, depth_at_1640
from atmocorr._conditions.calendar import Dates
from atmocorr._conditions.columns import ATMOSPHERE, Array, column
from atmocorr._conditions.site_data import SiteData

# An exponent matters in proportion to the aerosol that it shapes.
_WEIGHTED_BY_AOD = ("alpha", "alpha_curvature", "ssa", "asymmetry", *SCATTERING_CHANNELS)
_BROADBAND = 0.65  # Aerosol's depth for the whole beam, near 700 nm, over that at 500 nm.
_AIRMASSES = (1.0, 1.5, 2.0, 3.0, 5.0, 10.0)


def observed_days(record: SiteData) -> Dates:
    """Return the distinct days for which the record holds an atmosphere."""
    days = np.unique(record.days)
    if record.averaging == "monthly":
        return calendar.whole_months(np.unique(days.astype("datetime64[M]")))
    return days


def same_day(record: SiteData, times: pd.DatetimeIndex) -> pd.DataFrame:
    """Return the atmosphere at each time whose day the record has, and NaN at the others.

    It is interpolated between the day's observations, and held before the first and after the last.
    """
    record = _with_whole_infrared(record)
    unit = "datetime64[M]" if record.averaging == "monthly" else "datetime64[D]"
    row_keys = record.days.astype(unit)
    keys = calendar.solar_day(times, record.site.longitude).astype(unit)
    row_seconds = calendar.instants(record.data.index).astype(float)
    seconds = calendar.instants(times).astype(float)
    columns, held = {}, {}
    for name in filter(record.has, ATMOSPHERE):
        observed = record.data[name].to_numpy(dtype=float)
        known = ~np.isnan(observed)
        if (rows := known.tobytes()) not in held:  # Most columns have the same rows.
            held[rows] = _within_day(row_keys[known], row_seconds[known], keys, seconds)
        within = held[rows]
        values = np.interp(within, row_seconds[known], observed[known]) if known.any() else within
        columns[name] = np.where(np.isnan(within), np.nan, values)
    return pd.DataFrame(columns, index=times)


def _with_whole_infrared(record: SiteData) -> SiteData:
    """Fill the gaps in ``aod1640`` by the law, so that its means are of the same rows as AOD's."""
    if not record.has("aod1640"):
        return record
    law = depth_at_1640(*(column(record.data, n) for n in ("aod500", "alpha", "alpha_curvature")))
    return record.assign(aod1640=record.data["aod1640"].mask(record.data["aod1640"].isna(), law))


def _within_day(row_keys: Dates, row_seconds: Array, keys: Dates, seconds: Array) -> Array:
    """Return each time held between its day's first and last rows; NaN if the day has none."""
    first = np.searchsorted(row_keys, keys, side="left")
    last = np.searchsorted(row_keys, keys, side="right") - 1
    found, held = last >= first, np.full(len(keys), np.nan)
    held[found] = np.clip(seconds[found], row_seconds[first[found]], row_seconds[last[found]])
    return held


def climatology(
    record: SiteData, times: pd.DatetimeIndex, beam_airmass: Array | None = None
) -> pd.DataFrame:
    """Return the monthly mean atmosphere, interpolated to each time's day of the year.

    Hazy days give little of the beam, and the less the lower the sun. Their plain mean would put
    their haze on the clear days' energy, so at a ``beam_airmass`` each day counts by what it lets
    through. A record of too few months for a year has none outside them: those rows are NaN.
    """
    record = _with_whole_infrared(record)
    days = calendar.solar_day(times, record.site.longitude)
    nodes = (0.0,) if beam_airmass is None else _AIRMASSES
    airmass = np.zeros(len(days)) if beam_airmass is None else beam_airmass
    middles = np.subtract(calendar.day_of_year(days), 0.5)
    columns: dict[str, Array] = {}
    for node, unit in zip(nodes, np.eye(len(nodes)), strict=True):
        share = np.interp(airmass, nodes, unit)
        for name, normals in _monthly_normals(record, node).items():
            values = share * calendar.interpolate_months(middles, normals.to_numpy())
            columns[name] = columns.get(name, 0.0) + values
    present = calendar.days_per_month(observed_days(record)) > 0
    if present.sum() < calendar.MONTHS_FOR_A_YEAR:
        for values in columns.values():
            values[~present[calendar.month_of(days) - 1]] = np.nan
    table = pd.DataFrame(columns, index=times)
    if record.is_climatology:  # Its months are the user's own, and stay as they are.
        stated = _monthly_normals(record, 0.0).reindex(calendar.month_of(days))
        return stated.set_axis(times).where(stated.notna().to_numpy(), table)
    return table


def _monthly_normals(record: SiteData, airmass: float) -> pd.DataFrame:
    """Return each calendar month's mean of its days, weighted by the beam at an air mass."""
    data = record.data[[name for name in ATMOSPHERE if name in record.data]]
    depth = data["aod500"] if record.has("aod500") else pd.Series(0.0, data.index)
    depth = depth.fillna(depth.mean())
    beam = np.exp(-_BROADBAND * airmass * depth)
    weights = data.notna().mul(beam, axis="index")
    for name in set(_WEIGHTED_BY_AOD) & set(data):
        weights[name] *= depth.clip(lower=1e-3)

    def by_month(values: pd.DataFrame) -> pd.DataFrame:
        daily = values.groupby(record.days).mean()
        return daily.groupby(daily.index.month).sum()

    return (by_month(data.fillna(0.0) * weights) / by_month(weights)).reindex(range(1, 13))


def daily_aod_spread(record: SiteData) -> float:
    """Return the standard deviation of the days' AOD500 about their calendar months' means."""
    daily = record.data["aod500"].groupby(record.days).mean()
    return float((daily - daily.groupby(daily.index.month).transform("mean")).std(ddof=0))
