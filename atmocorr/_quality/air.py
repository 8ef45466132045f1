"""Find faults in air temperature, relative humidity and dew point.

The filters work on one reading per hour, so their limits are the same for every time step.
Temperatures are in degrees C and humidity is in percent. A missing reading is NaN.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
import pvlib

from atmocorr._conditions import calendar
from atmocorr._conditions.columns import Array, Mask, is_possible
from atmocorr._conditions.site import Site
from atmocorr._conditions.site_data import SiteData
from atmocorr._errors import counted, plural, warn
from atmocorr._quality.outages import Fault
from atmocorr._quality.straight_lines import rows_in_windows, scatter_about_line, window_means

TEMPERATURE, HUMIDITY, DEW_POINT = "temp_air", "relative_humidity", "temp_dew"
SENSORS = {TEMPERATURE: "air temperature", HUMIDITY: "relative humidity", DEW_POINT: "dew point"}

# Real weather does not follow a straight line for this many hours with so little RMS scatter. The
# second pair allows for noise, or for rounding to whole numbers, which leaves a scatter of 0.29.
_STRAIGHT_LINES = {
    TEMPERATURE: ((36, 0.05), (96, 0.32)),
    HUMIDITY: ((24, 0.05), (36, 0.35)),
    DEW_POINT: ((36, 0.05), (168, 0.32)),
}
_MIN_HOURS_OF_A_CONSTANT_FILE = 8
_MAX_STUCK_SPREAD = 0.5  # A straight line with a smaller interquartile range is called stuck.
# Fog holds the humidity steady above this value, but only while the temperature changes little.
_FOG_HUMIDITY = 90.0
_MAX_FOG_TEMPERATURE_DEVIATION = 2.5
_MAX_FOG_HOURS = 168
# Desert air can be drier than this in the afternoon, but not for so many hours.
_DEAD_HUMIDITY, _DEAD_HOURS = 3.0, 18
_MAX_MEAN_HUMIDITY_JUMP = 20.0
# Generous limits of a day's mean at sea level, by the solar zenith angle at noon some days earlier.
_SEASONAL_LAG_DAYS = 25
_NOON_ZENITHS = (25.0, 45.0, 60.0, 75.0, 90.0)
_HIGHEST_TEMPERATURE = (50.0, 40.0, 31.0, 25.0, 20.0)
_LOWEST_TEMPERATURE = (-8.0, -28.0, -45.0, -70.0, -75.0)
_HIGHEST_DEW_POINT = (34.0, 30.0, 25.0, 19.0, 15.0)
_UPPER_LIMIT_LAPSE, _LOWER_LIMIT_LAPSE = 0.004, 0.007  # K/m
_MAX_HOURLY_EXCURSION = 15.0  # How far one reading may be outside the limits of the day's mean.
_MIN_JUMP_OF_A_UNIT_CHANGE = 14.0
_MAX_DEW_POINT_DISAGREEMENT = 5.0

_STUCK = "is stuck at one value"
_INTERPOLATED = "follows a straight line, as if a gap had been interpolated"
_OUT_OF_SEASON = "is implausible for the place and season"
_FAHRENHEIT = "seems to be in degrees Fahrenheit"


def air_faults(part: SiteData) -> dict[Fault, Mask]:
    """Return the rows of each fault that the file's air sensors have. Rows may be in any order."""
    if part.averaging != "instant" or part.data.empty or not any(map(part.has, SENSORS)):
        return {}
    hours, first_rows, hour_of_row = np.unique(
        calendar.to_utc_seconds(part.data.index).astype("datetime64[h]"),
        return_index=True,
        return_inverse=True,
    )
    hourly = part.data.reindex(columns=list(SENSORS)).iloc[first_rows]
    faults = _hourly_faults(hourly, hours, part.site)
    # A fault may have begun after the reading that represents the hour before it.
    is_later = np.arange(len(hour_of_row)) != first_rows[hour_of_row]
    return {
        fault: found[hour_of_row] | (is_later & np.append(found[1:], False)[hour_of_row])
        for fault, found in faults.items()
        if found.any()
    }


def trusted_air(part: SiteData) -> pd.DataFrame:
    """Return the three columns of `SENSORS`, with NaN for faulty and impossible readings."""
    air = part.data.reindex(columns=list(SENSORS))
    for fault, rows in air_faults(part).items():
        air[fault.sensor] = air[fault.sensor].mask(rows)
    return air.apply(lambda values: values.where(is_possible(values, values.name)))


def without_air_faults(part: SiteData) -> SiteData:
    """Return the data with NaN for the readings of a faulty air sensor. Warn of each fault."""
    findings = []
    for fault, rows in air_faults(part).items():
        values, days = part.data[fault.sensor], np.unique(part.days[rows])
        finding = (
            f"the {SENSORS[fault.sensor]} ({part.quoted_column_names([fault.sensor])}) "
            f"{fault.symptom}, on {counted(len(days), 'day')} from {days[0]} to {days[-1]}"
        )
        if fault.symptom == _FAHRENHEIT:
            unit = {fault.sensor: "NAME[F]"}
            finding += f". If the whole column is in that unit, give `columns={unit!r}`"
        findings.append(finding)
        is_constant = fault == (TEMPERATURE, _STUCK) and values.min() == values.max()
        if is_constant:
            part = replace(part, constant_temperature=((part.days.min(), part.days.max()),))
        # Users type one ordinary temperature for a model of the cell temperature.
        if is_constant and 0.0 < values.max() <= 45.0:
            consequence = "It is not used to estimate precipitable water"
        else:
            count = np.count_nonzero(rows & values.notna().to_numpy())
            consequence = (
                f"{plural(count, 'This', 'These')} {counted(count, 'reading is', 'readings are')} "
                "treated as missing, and the rows are kept"
            )
            part = part.assign(**{fault.sensor: values.mask(rows)})
        warn("sensor-outage", part.source, f"{finding}. {consequence}")
    return replace(part, sensor_faults=(*part.sensor_faults, *findings))


def _hourly_faults(air: pd.DataFrame, hours: calendar.Dates, site: Site) -> dict[Fault, Mask]:
    """Run the filters in order. Each one sees only the readings that passed the earlier ones."""
    readings = {name: air[name].to_numpy(float, copy=True) for name in SENSORS}
    temperature, humidity, dew_point = readings.values()
    days = calendar.solar_day(air.index, site.longitude)
    faults: dict[Fault, Mask] = {}

    def flag(sensor: str, symptom: str, rows: Mask) -> None:
        faults[Fault(sensor, symptom)] = rows = rows & ~np.isnan(readings[sensor])
        readings[sensor][rows] = np.nan

    def daily(values: Array) -> Array:
        return pd.Series(values).groupby(days).transform("mean").to_numpy()

    def above(values: Array, daily_limit: Array) -> Mask:
        return (daily(values) > daily_limit) | (values > daily_limit + _MAX_HOURLY_EXCURSION)

    # Fill values such as -9999 are counted by the range check.
    temperature[(temperature < -90.0) | (temperature > 150.0)] = np.nan
    dew_point[(dew_point < -95.0) | (dew_point > 150.0)] = np.nan
    humidity[~is_possible(humidity, HUMIDITY)] = np.nan

    flag(HUMIDITY, "stays near zero", dead_humidity(humidity))
    flag(HUMIDITY, "jumps at random, as a dead sensor's noise does", erratic(humidity, hours))
    measured_temperature = temperature.copy()
    for sensor, values in readings.items():
        straight = on_straight_line(values, sensor, measured_temperature)
        stuck = straight & (_spread_in_run(values, straight) < _MAX_STUCK_SPREAD)
        flag(sensor, _STUCK, stuck)
        flag(sensor, _INTERPOLATED, straight & ~stuck)

    lowest, highest, highest_dew_point = seasonal_limits(days, site)
    too_hot = above(temperature, highest)
    flag(TEMPERATURE, _FAHRENHEIT, in_fahrenheit(temperature, hours, too_hot, highest))
    flag(TEMPERATURE, _OUT_OF_SEASON, above(temperature, highest) | above(-temperature, -lowest))

    too_humid = above(dew_point, highest_dew_point)
    flag(DEW_POINT, _FAHRENHEIT, in_fahrenheit(dew_point, hours, too_humid, highest_dew_point))
    flag(DEW_POINT, _OUT_OF_SEASON, above(dew_point, highest_dew_point))
    flag(DEW_POINT, "is above the air temperature", daily(dew_point - temperature) > 3.0)

    implied = pvlib.atmosphere.tdew_from_rh(temperature, humidity)
    flag(HUMIDITY, _OUT_OF_SEASON, daily(implied) > highest_dew_point)
    implied[np.isnan(humidity)] = np.nan
    disagree = np.abs(daily(implied - dew_point)) > _MAX_DEW_POINT_DISAGREEMENT
    flag(HUMIDITY, "contradicts the dew point", disagree)
    flag(DEW_POINT, "contradicts the relative humidity", disagree)
    return faults


def dead_humidity(humidity: Array) -> Mask:
    """Flag a humidity of zero, and one that stays near zero for most of a day."""
    low = humidity < _DEAD_HUMIDITY
    run = np.cumsum(~low)
    return (humidity <= 0.0) | (low & (np.bincount(run, low)[run] >= _DEAD_HOURS))


def erratic(humidity: Array, hours: calendar.Dates) -> Mask:
    """Flag humidity that changes by tens of percentage points every hour for two days.

    The noise of a dead sensor looks like this if its values near 1 % are read as fractions of 1.
    """
    jumps = np.where(np.diff(hours) == np.timedelta64(1, "h"), np.abs(np.diff(humidity)), np.nan)
    mean_jump = pd.Series(np.append(jumps, np.nan)).rolling(49, 8, center=True).mean()
    return (mean_jump.rolling(49, 1, center=True).max() > _MAX_MEAN_HUMIDITY_JUMP).to_numpy()


def on_straight_line(values: Array, sensor: str, temperature: Array) -> Mask:
    """Flag readings that are constant or change at a constant rate. Gaps are skipped."""
    known = ~np.isnan(values)
    values, temperature = values[known], temperature[known]
    rules = list(_STRAIGHT_LINES[sensor])
    if sensor == HUMIDITY:
        rules.append((_MAX_FOG_HOURS, rules[-1][1]))
    if _MIN_HOURS_OF_A_CONSTANT_FILE <= len(values) < rules[0][0] and not np.ptp(values):
        rules = [(len(values), rules[0][1])]
    found = np.zeros(len(values), dtype=bool)
    for length, max_scatter in rules:
        if length > len(values):
            continue
        straight = scatter_about_line(values, length) <= max_scatter
        if sensor == HUMIDITY and length < _MAX_FOG_HOURS:
            changes = scatter_about_line(temperature, length) > _MAX_FOG_TEMPERATURE_DEVIATION
            straight &= changes | (window_means(values, length) < _FOG_HUMIDITY)
        found |= rows_in_windows(straight, length)
    if sensor == HUMIDITY and found.any():
        # A stuck sensor stays stuck on the dull days between the sunny ones.
        run = np.cumsum(np.diff(values, prepend=np.nan) != 0.0)
        found = np.bincount(run, found)[run] > 0
    flagged = np.zeros(len(known), dtype=bool)
    flagged[known] = found
    return flagged


def _spread_in_run(values: Array, rows: Mask) -> Array:
    """Return the interquartile range of the values in each run of selected rows."""
    runs = pd.Series(np.where(rows, values, np.nan)).groupby(
        np.cumsum(np.diff(rows, prepend=0) > 0)
    )
    return (runs.transform("quantile", 0.75) - runs.transform("quantile", 0.25)).to_numpy()


def seasonal_limits(days: calendar.Dates, site: Site) -> tuple[Array, Array, Array]:
    """Return each day's lowest and highest mean temperature, and its highest mean dew point."""
    declination = pvlib.solarposition.declination_spencer71(
        calendar.day_of_year(days) - _SEASONAL_LAG_DAYS
    )
    zenith = np.abs(site.latitude - np.degrees(declination))
    height = max(site.elevation, 0.0)
    return (
        np.interp(zenith, _NOON_ZENITHS, _LOWEST_TEMPERATURE) - _LOWER_LIMIT_LAPSE * height,
        np.interp(zenith, _NOON_ZENITHS, _HIGHEST_TEMPERATURE) - _UPPER_LIMIT_LAPSE * height,
        np.interp(zenith, _NOON_ZENITHS, _HIGHEST_DEW_POINT) - _UPPER_LIMIT_LAPSE * height,
    )


def in_fahrenheit(values: Array, hours: calendar.Dates, too_high: Mask, highest: Array) -> Mask:
    """Flag the periods in Fahrenheit, including their cold days, which would pass as Celsius.

    A period ends where the reading jumps as it would if the unit changed. It is in Fahrenheit if
    such jumps enclose it, or if many readings are ``too_high`` and none is after conversion.
    """
    rows = np.flatnonzero(~np.isnan(values))
    flagged = np.zeros(len(values), dtype=bool)
    if not len(rows):
        return flagged
    known = values[rows]
    celsius, jump = (known - 32.0) / 1.8, np.diff(known)
    # Real weather can change as much over a gap, so a jump there proves nothing by itself.
    adjacent = np.diff(hours[rows]) <= np.timedelta64(2, "h")
    tolerance = np.where(adjacent, 5.0, 15.0)
    starts = (jump > _MIN_JUMP_OF_A_UNIT_CHANGE) & (np.abs(celsius[1:] - known[:-1]) < tolerance)
    ends = (jump < -_MIN_JUMP_OF_A_UNIT_CHANGE) & (np.abs(celsius[:-1] - known[1:]) < tolerance)
    breaks = np.flatnonzero(starts | ends)
    period = np.cumsum(np.insert(starts | ends, 0, False))
    enclosed = np.insert((starts & adjacent)[breaks], 0, False) & np.append(
        (ends & adjacent)[breaks], False
    )
    size = np.bincount(period)
    often_too_high = np.bincount(period, too_high[rows]) > 0.05 * size
    still_too_high = np.bincount(period, celsius > highest[rows] + _MAX_HOURLY_EXCURSION) > 0
    flagged[rows] = (enclosed | (often_too_high & ~still_too_high))[period]
    return flagged
