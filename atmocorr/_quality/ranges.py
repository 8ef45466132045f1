"""Detect values that are not real readings: fill values, wrong units and impossible values."""

from collections.abc import Container, Iterable

import numpy as np
import pandas as pd

from atmocorr._conditions.columns import AEROSOL_DETAIL, ATMOSPHERE, WATER, is_possible, pressure_at
from atmocorr._conditions.screening import check_unit
from atmocorr._conditions.site_data import SiteData
from atmocorr._conditions.water import (
    WATER_ERROR_FACTOR,
    max_plausible_water,
    water_from_humidity,
    water_from_temperature,
)
from atmocorr._errors import InputError, counted, ignore_errors_if_unused, warn
from atmocorr._quality.air import DEW_POINT, HUMIDITY, TEMPERATURE, trusted_air

# If a column's median is above this value, an exact 0 in it marks a missing value.
_MEDIAN_ABOVE_WHICH_ZERO_IS_MISSING = {"aod500": 0.05, WATER: 0.3} | dict.fromkeys(
    ("ozone", "ssa", "asymmetry", "albedo", *AEROSOL_DETAIL), 0.0
)
# Gueymard's estimate is accurate within this range, and a wrong unit falls outside it.
_WATER_TO_ESTIMATE_RATIO_RANGE = (0.4, 2.5)
# Between mm and cm the ratio is 10, and the estimate may be wrong by a factor of 2.5.
_MIN_RATIO_OF_A_WRONG_UNIT = 4.0
# The largest relative difference between the median pressure and the standard atmosphere.
_MAX_PRESSURE_DEVIATION = 0.07


def check_units_and_fill_values(part: SiteData, required: Container[str]) -> SiteData:
    """Return a file's data with fill values set to NaN, and without columns in a wrong unit.

    A wrong unit raises InputError if the column is ``required``, or if only the dew point shows it.
    If the relative humidity shows it, the file still gives a result, as it did in release 0.2.
    """
    for name in filter(part.has, ATMOSPHERE):
        values = _without_fill_values(part.data[name], part.source)
        checked = part.without([name])
        with ignore_errors_if_unused(name not in required, part.quoted_column_names([name])):
            _check_unit(part.assign(**{name: values}), name)
            checked = part.assign(**{name: values})
        part = checked
    if part.has(WATER, TEMPERATURE, DEW_POINT) and not part.has(HUMIDITY):
        _check_water_against_air(part)
    return part


def _without_fill_values(values: pd.Series, source: str) -> pd.Series:
    fills = {}
    if values.name in ("aod500", "aod1640", WATER, "alpha"):
        fills["a fill value such as 9.99"] = _is_nines_fill_value(values)
    if values.name in _MEDIAN_ABOVE_WHICH_ZERO_IS_MISSING and (zero := values == 0).any():
        median = values[values > 0].median()
        if median > _MEDIAN_ABOVE_WHICH_ZERO_IS_MISSING[values.name] or (
            np.isnan(median) and values.name != "aod500"
        ):
            fills["exactly 0"] = zero
    for fill_value, rows in fills.items():
        if rows.any():
            warn(
                "values-dropped",
                source,
                f"{values.name} is {fill_value} in {counted(rows.sum(), 'row')}. These values are "
                "treated as missing",
            )
            values = values.mask(rows.to_numpy())
    return values


def _is_nines_fill_value(values: pd.Series) -> pd.Series:
    """Return True for values such as 9.99, -99 and 999.9, which loggers write for missing data."""
    size = values.abs()
    if (large := size >= 9.9).any():
        return large & ((size / 10 ** np.floor(np.log10(size.clip(lower=1.0)))).round(9) >= 9.9)
    return large


def _check_unit(part: SiteData, name: str) -> None:
    if name == "aod500":
        _check_aod_scale(part)
    if name == WATER:
        _check_water_unit(part)
        if part.has(TEMPERATURE, HUMIDITY):
            _check_water_against_air(part)
    check_unit(name, part.data[name].to_numpy(), part.source)


def _check_aod_scale(part: SiteData) -> None:
    """Raise InputError if AOD seems to be multiplied by a scale factor.

    Dropping only the impossible rows would keep the other scaled values as real readings.
    """
    aod = part.data["aod500"].dropna()
    high = aod[aod > 10]
    if len(high) > len(aod) / 20 and high.nunique() > 2:
        raise InputError(
            f"{part.source}: AOD is above 10 in {len(high):,} of {counted(len(aod), 'row')} (up to "
            f"{high.max():g}). Check whether the values are multiplied by 100 or 1000, or have "
            "lost their decimal point",
            code="wrong-unit",
        )


def _check_water_unit(part: SiteData) -> None:
    """Detect precipitable water in mm at dry sites, where the values are below the 10 cm limit."""
    water = part.data[WATER]
    water_p90 = water[water.between(0, 100)].quantile(0.9)
    if not water_p90 > (limit := max_plausible_water(part.site)):
        return
    cause = (
        f"precipitable water often reaches {water_p90:.3g} cm, which is implausibly high at "
        f"latitude {part.site.latitude:g} and an elevation of {part.site.elevation:,.0f} m"
    )
    if water_p90 > WATER_ERROR_FACTOR * limit:
        raise InputError(
            f"{part.source}: {cause}. The unit is probably mm. Divide the values by 10, or state "
            f"the unit with `columns={{'{WATER}': 'NAME[mm]'}}`",
            code="wrong-unit",
        )
    warn("suspect-unit", part.source, f"{cause}. Check that the unit is cm, not mm")


def _check_water_against_air(part: SiteData) -> None:
    """Raise InputError if precipitable water is as far from its estimate as a wrong unit would be.

    A sensor can drift without a sign of a fault. The column is therefore kept, with a warning, if
    the difference is smaller, or if the air temperature alone supports it.
    """
    air, water = trusted_air(part), part.data[WATER].where(part.data[WATER] > 0).to_numpy()
    ratios = pd.Series(water / water_from_humidity(air).to_numpy())
    if ratios.count() < 0.25 * np.count_nonzero(water > 0) or not ratios.count():
        return
    low, high = _WATER_TO_ESTIMATE_RATIO_RANGE
    if low < (ratio := ratios.median()) < high:
        return
    cause = (
        f"precipitable water ({part.quoted_column_names([WATER])}) is {ratio:.2g} times the "
        "estimate from air temperature and humidity"
    )
    remedy = f"Give the unit, [mm] or [cm], as in `columns={{'{WATER}': 'NAME[mm]'}}`"
    to_temperature = pd.Series(water / water_from_temperature(air, part.days).to_numpy()).median()
    if max(ratio, 1 / ratio) > _MIN_RATIO_OF_A_WRONG_UNIT and not low < to_temperature < high:
        raise InputError(
            f"{part.source}: {cause}, so its unit is probably wrong. {remedy}", code="wrong-unit"
        )
    warn(
        "suspect-atmosphere",
        part.source,
        f"{cause}. The precipitable water was used. Check the sensors and its unit. {remedy}",
    )


def mask_impossible_values(part: SiteData, names: Iterable[str]) -> SiteData:
    """Set the impossible values in these columns to NaN. The rows keep their other values."""
    for name in filter(part.has, names):
        values = part.data[name]
        if (impossible := values.notna().to_numpy() & ~is_possible(values, name)).any():
            warn(
                "values-dropped",
                part.source,
                f"{name} is outside its possible range in "
                f"{counted(np.count_nonzero(impossible), 'row')}. These values are treated as "
                "missing, and the rows are kept",
            )
            part = part.assign(**{name: values.mask(impossible)})
    return part


def with_station_pressure(part: SiteData) -> SiteData:
    """Remove the pressure column, with a warning, if it does not match the site's elevation."""
    standard = pressure_at(part.site.elevation)
    median = part.data["pressure"].dropna().median() if part.has("pressure") else np.nan
    if not abs(median / standard - 1) > _MAX_PRESSURE_DEVIATION:
        return part
    warn(
        "atmosphere-assumed",
        part.source,
        f"the median pressure of {median / 100:,.0f} hPa does not match an elevation of "
        f"{part.site.elevation:,.0f} m. It may be sea-level pressure, so {standard / 100:,.0f} "
        "hPa was used instead",
    )
    return part.without(["pressure"])
