"""Values that cannot be readings: gaps filled with a number, other units, and the impossible."""

from collections.abc import Container, Iterable

import numpy as np
import pandas as pd
import pvlib

from atmocorr._conditions.columns import AEROSOL_DETAIL, ATMOSPHERE, WATER, is_possible, pressure_at
from atmocorr._conditions.screening import check_unit
from atmocorr._conditions.site import Site
from atmocorr._conditions.site_data import SiteData
from atmocorr._errors import InputError, ignore_errors_if_unused, warn

# Above these usual values, an exact 0 fills a gap.
_WELL_ABOVE_ZERO = {"aod500": 0.05, WATER: 0.3} | dict.fromkeys(
    ("ozone", "ssa", "asymmetry", "albedo", *AEROSOL_DETAIL), 0.0
)
_SURELY_TOO_WET = 1.3  # Times `_wettest_air`.
_AS_HUMIDITY_IMPLIES = (0.4, 2.5)  # Gueymard's estimate is far better than a wrong unit.
_WEATHER = 0.07  # How far the usual pressure may be from the standard atmosphere's.


def plausible(part: SiteData, needs: Container[str]) -> SiteData:
    """Return a file's values with its fill values as NaN, and no column that is in another unit.

    Such a column is an error if it is among those that the work ``needs``.
    """
    for name in filter(part.has, ATMOSPHERE):
        values = _without_fill_values(part.data[name], part.source)
        checked = part.without([name])
        with ignore_errors_if_unused(name not in needs):
            _check_unit(part.assign(**{name: values}), name)
            checked = part.assign(**{name: values})
        part = checked
    return part


def _without_fill_values(values: pd.Series, source: str) -> pd.Series:
    fills = {}
    if values.name in ("aod500", "aod1640", WATER, "alpha"):
        fills["9.99 or the like"] = _is_nines(values)
    if values.name in _WELL_ABOVE_ZERO and (zero := values == 0).any():
        usual = values[values > 0].median()
        if usual > _WELL_ABOVE_ZERO[values.name] or (np.isnan(usual) and values.name != "aod500"):
            fills["exactly 0"] = zero
    for what, rows in fills.items():
        if rows.any():
            text = f"{values.name} is {what} in {rows.sum():,} rows, which was taken for no value"
            warn("dropped", source, text)
            values = values.mask(rows.to_numpy())
    return values


def _is_nines(values: pd.Series) -> pd.Series:
    """Tell 9.99, -99, 999.9 and their like, with which loggers mark gaps."""
    size = values.abs()
    if (large := size >= 9.9).any():
        return large & ((size / 10 ** np.floor(np.log10(size.clip(lower=1.0)))).round(9) >= 9.9)
    return large


def _check_unit(part: SiteData, name: str) -> None:
    if name == "aod500":
        _check_depths(part)
    if name == WATER:
        _check_water(part)
        _check_against_humidity(part)
    check_unit(name, part.data[name].to_numpy(), part.source)


def _check_depths(part: SiteData) -> None:
    """Refuse scaled AOD, since dropping the impossible rows would leave the others as readings."""
    depths = part.data["aod500"].dropna()
    high = depths[depths > 10]
    if len(high) > len(depths) / 20 and high.nunique() > 2:
        raise InputError(
            f"{part.source}: AOD is above 10 in {len(high):,} of {len(depths):,} rows (up to "
            f"{high.max():g}). It may be scaled by 100 or 1000, or have lost its decimal mark"
        )


def _check_water(part: SiteData) -> None:
    """Refuse mm that pass for cm, as they do where the air is dry."""
    water = part.data[WATER]
    wet = water[water.between(0, 100)].quantile(0.9)
    if not wet > (most := _wettest_air(part.site)):
        return
    cause = (
        f"its water often reaches {wet:.3g} cm, more than air holds at latitude "
        f"{part.site.latitude:g} and {part.site.elevation:,.0f} m"
    )
    if wet > _SURELY_TOO_WET * most:
        raise InputError(
            f"{part.source}: {cause}. It looks like mm: divide it by 10, or give the column's full "
            f"title in --column '{WATER}=TITLE[mm]'"
        )
    warn("doubtful", part.source, f"{cause}; check that it is not in mm")


def _wettest_air(site: Site) -> float:
    """Return more water, in cm, than a monsoon or a polar summer keeps over a site for long."""
    at_sea_level = np.interp(abs(site.latitude), [40.0, 80.0], [7.0, 3.0])
    return float(at_sea_level * np.exp(-max(site.elevation, 0.0) / 3500.0))


def _check_against_humidity(part: SiteData) -> None:
    """Refuse water that is far from what the air at the ground implies."""
    if not part.has("temp_air", "relative_humidity"):
        return
    water, air, humidity = (part.data[name] for name in (WATER, "temp_air", "relative_humidity"))
    known = is_possible(air, "temp_air") & humidity.between(1.5, 110) & (water > 0)
    if known.mean() < 0.5:
        return
    ratio = np.median(water[known] / pvlib.atmosphere.gueymard94_pw(air[known], humidity[known]))
    if not _AS_HUMIDITY_IMPLIES[0] < ratio < _AS_HUMIDITY_IMPLIES[1]:
        raise InputError(
            f"{part.source}: its water ({part.titles([WATER])}) is {ratio:.2g} times what its "
            f"temperature and humidity imply. Give its unit with --column '{WATER}=TITLE[mm]', "
            "or [cm]"
        )


def without_impossible(part: SiteData, names: Iterable[str]) -> SiteData:
    """Blank the impossible values of some columns, which must not cost a row its other values."""
    for name in filter(part.has, names):
        values = part.data[name]
        if (wild := values.notna().to_numpy() & ~is_possible(values, name)).any():
            text = f"{np.count_nonzero(wild):,} rows were kept without their impossible {name}"
            warn("dropped", part.source, text)
            part = part.assign(**{name: values.mask(wild)})
    return part


def with_station_pressure(part: SiteData) -> SiteData:
    """Return the data without a pressure that does not fit the site's elevation."""
    standard = pressure_at(part.site.elevation)
    usual = part.data["pressure"].dropna().median() if part.has("pressure") else np.nan
    if not abs(usual / standard - 1) > _WEATHER:
        return part
    warn(
        "assumed",
        part.source,
        f"its pressure of {usual / 100:,.0f} hPa does not fit an elevation of "
        f"{part.site.elevation:,.0f} m, and may be reduced to sea level; {standard / 100:,.0f} hPa "
        "was used",
    )
    return part.without(["pressure"])
