"""The atmosphere at any time, from the observations of the same day or from monthly means."""

import numpy as np
import pandas as pd

from atmocorr._conditions import calendar
from atmocorr._conditions.aerosol import SCATTERING_CHANNELS, modelled_aod_at_1640
from atmocorr._conditions.calendar import Dates
from atmocorr._conditions.columns import ATMOSPHERE, Array, column
from atmocorr._conditions.site_data import SiteData

# The effect of these aerosol properties is proportional to AOD, so their means are weighted by AOD.
_WEIGHTED_BY_AOD = ("alpha", "alpha_curvature", "ssa", "asymmetry", *SCATTERING_CHANNELS)
# The broadband AOD, which is close to the AOD at 700 nm, divided by the AOD at 500 nm.
_BROADBAND_TO_AOD500_RATIO = 0.65
_AIRMASS_NODES = (1.0, 1.5, 2.0, 3.0, 5.0, 10.0)


def observed_days(record: SiteData) -> Dates:
    """Return the distinct days for which the record has atmosphere data."""
    days = np.unique(record.days)
    if record.averaging == "monthly":
        return calendar.whole_months(np.unique(days.astype("datetime64[M]")))
    return days


def same_day(record: SiteData, times: pd.DatetimeIndex) -> pd.DataFrame:
    """Return the atmosphere at each time from the same day's observations, or else NaN.

    Values are interpolated between the day's observations. They are constant before the first
    observation and after the last.
    """
    record = _fill_aod1640_gaps(record)
    unit = "datetime64[M]" if record.averaging == "monthly" else "datetime64[D]"
    row_keys = record.days.astype(unit)
    keys = calendar.solar_day(times, record.site.longitude).astype(unit)
    row_seconds = calendar.to_utc_seconds(record.data.index).astype(float)
    seconds = calendar.to_utc_seconds(times).astype(float)
    columns, clipped_by_gap_pattern = {}, {}
    for name in filter(record.has, ATMOSPHERE):
        observed = record.data[name].to_numpy(dtype=float)
        known = ~np.isnan(observed)
        # Most columns have gaps in the same rows, so the clipped times are reused.
        if (gap_pattern := known.tobytes()) not in clipped_by_gap_pattern:
            clipped_by_gap_pattern[gap_pattern] = _clip_to_observed_hours(
                row_keys[known], row_seconds[known], keys, seconds
            )
        clipped = clipped_by_gap_pattern[gap_pattern]
        values = np.interp(clipped, row_seconds[known], observed[known]) if known.any() else clipped
        columns[name] = np.where(np.isnan(clipped), np.nan, values)
    return pd.DataFrame(columns, index=times)


def _fill_aod1640_gaps(record: SiteData) -> SiteData:
    """Fill the gaps in ``aod1640`` from the AOD spectral model.

    Its means then cover the same rows as the means of ``aod500``.
    """
    if not record.has("aod1640"):
        return record
    modelled = modelled_aod_at_1640(
        *(column(record.data, name) for name in ("aod500", "alpha", "alpha_curvature"))
    )
    return record.assign(
        aod1640=record.data["aod1640"].mask(record.data["aod1640"].isna(), modelled)
    )


def _clip_to_observed_hours(
    row_keys: Dates, row_seconds: Array, keys: Dates, seconds: Array
) -> Array:
    """Clip each time, in seconds, to the period between its day's first and last observations.

    The result is NaN if the day has no observation.
    """
    first = np.searchsorted(row_keys, keys, side="left")
    last = np.searchsorted(row_keys, keys, side="right") - 1
    day_has_rows, clipped = last >= first, np.full(len(keys), np.nan)
    clipped[day_has_rows] = np.clip(
        seconds[day_has_rows], row_seconds[first[day_has_rows]], row_seconds[last[day_has_rows]]
    )
    return clipped


def climatology(
    record: SiteData, times: pd.DatetimeIndex, beam_airmass: Array | None = None
) -> pd.DataFrame:
    """Return the monthly mean atmosphere, interpolated to each time's day of the year.

    Hazy days give little direct irradiance, especially with a low sun, so a plain mean would give
    them too much weight. If ``beam_airmass`` is given, each day is therefore weighted by its
    aerosol transmittance. If the record has too few months for an annual result, the rows in its
    missing months are NaN.
    """
    record = _fill_aod1640_gaps(record)
    days = calendar.solar_day(times, record.site.longitude)
    nodes = (0.0,) if beam_airmass is None else _AIRMASS_NODES
    airmass = np.zeros(len(days)) if beam_airmass is None else beam_airmass
    middles = np.subtract(calendar.day_of_year(days), 0.5)
    columns: dict[str, Array] = {}
    for node, unit in zip(nodes, np.eye(len(nodes)), strict=True):
        share = np.interp(airmass, nodes, unit)
        for name, monthly_means in _weighted_monthly_means(record, node).items():
            values = share * calendar.interpolate_months(middles, monthly_means.to_numpy())
            columns[name] = columns.get(name, 0.0) + values
    present = calendar.days_per_month(observed_days(record)) > 0
    if present.sum() < calendar.MIN_MONTHS_FOR_ANNUAL_RESULT:
        for values in columns.values():
            values[~present[calendar.month_of(days) - 1]] = np.nan
    table = pd.DataFrame(columns, index=times)
    # Monthly values from the user are used as given, without interpolation.
    if record.is_climatology:
        stated = _weighted_monthly_means(record, 0.0).reindex(calendar.month_of(days))
        return stated.set_axis(times).where(stated.notna().to_numpy(), table)
    return table


def _weighted_monthly_means(record: SiteData, airmass: float) -> pd.DataFrame:
    """Return each calendar month's mean of daily values, weighted by aerosol transmittance."""
    data = record.data[[name for name in ATMOSPHERE if name in record.data]]
    aod = data["aod500"] if record.has("aod500") else pd.Series(0.0, data.index)
    aod = aod.fillna(aod.mean())
    beam = np.exp(-_BROADBAND_TO_AOD500_RATIO * airmass * aod)
    weights = data.notna().mul(beam, axis="index")
    for name in set(_WEIGHTED_BY_AOD) & set(data):
        weights[name] *= aod.clip(lower=1e-3)

    def by_month(values: pd.DataFrame) -> pd.DataFrame:
        daily = values.groupby(record.days).mean()
        return daily.groupby(daily.index.month).sum()

    return (by_month(data.fillna(0.0) * weights) / by_month(weights)).reindex(range(1, 13))


def daily_aod_spread(record: SiteData) -> float:
    """Return the standard deviation of daily AOD at 500 nm about the calendar-month means."""
    daily = record.data["aod500"].groupby(record.days).mean()
    return float((daily - daily.groupby(daily.index.month).transform("mean")).std(ddof=0))
