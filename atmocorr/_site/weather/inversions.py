"""Add the aerosol scattering properties from AERONET inversion files to a site's AOD data."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from atmocorr._conditions import calendar
from atmocorr._conditions.aerosol import SCATTERING, SCATTERING_CHANNELS, interpolate_scattering
from atmocorr._conditions.columns import QUANTITIES, has_usable_irradiance, scattering_channels
from atmocorr._conditions.site import SAME_PLACE_KM, distance_km
from atmocorr._conditions.site_data import Origin, SiteData
from atmocorr._errors import InputError, counted, warn
from atmocorr._quality.ranges import mask_impossible_values
from atmocorr._site.weather.merging import check_same_position

_PROPERTY_NAMES = {"ssa": "single-scattering albedo", "asymmetry": "asymmetry parameter"}


def _is_inversion(part: SiteData) -> bool:
    """Return True for an AERONET inversion file, or a table with only scattering properties."""
    lacks_aod_and_weather = not (part.has("aod500") or has_usable_irradiance(part.data))
    return part.product == "inversion" or (
        lacks_aod_and_weather and any(map(part.has, SCATTERING_CHANNELS))
    )


def attach_inversions_to_sites(sites: list[list[SiteData]]) -> list[list[SiteData]]:
    """Attach inversion files to the site at the same position, even if the site names differ."""
    inversion_only = [parts for parts in sites if all(map(_is_inversion, parts))]
    others = [list(parts) for parts in sites if not all(map(_is_inversion, parts))]
    unmatched = []
    for parts in inversion_only:
        place = parts[0].site
        distances = [
            distance_km(other[0].site, place.latitude, place.longitude) for other in others
        ]
        if distances and min(distances) <= SAME_PLACE_KM:
            others[int(np.argmin(distances))] += parts
        else:
            unmatched.append(parts)
    return others + unmatched


def with_inversions(parts: Sequence[SiteData]) -> list[SiteData]:
    """Return a site's other files, with the scattering properties of its inversion files added.

    Each row uses the mean of its own day. If there is none, it uses the mean of its calendar month,
    and then the default value.
    """
    inversions = [part for part in parts if _is_inversion(part)]
    others = [part for part in parts if not _is_inversion(part)]
    if not inversions:
        return others
    if not any(part.has("aod500") for part in others):
        others += _inversions_with_aod(inversions)
    check_same_position([others[0], *inversions])
    inversions = [mask_impossible_values(part, SCATTERING_CHANNELS) for part in inversions]
    for part in inversions:
        if not any(map(part.has, SCATTERING_CHANNELS)):
            warn(
                "file-unused",
                part.source,
                "the file was not used, because it has no single-scattering albedo or asymmetry "
                "parameter",
            )
    for name, channels in SCATTERING.items():
        if with_property := [part for part in inversions if any(map(part.has, channels.values()))]:
            others = _add_scattering_property(others, with_property, name)
    return others


def _inversions_with_aod(inversions: Sequence[SiteData]) -> list[SiteData]:
    """Return the inversion files that also contain AOD, as AERONET Version 2 files do."""
    if not (with_aod := [part for part in inversions if part.has("aod500")]):
        raise InputError(
            f"{inversions[0].source}: the file is an AERONET inversion product, which has "
            "scattering properties but no AOD. Give it together with the direct-sun AOD file of "
            f"{inversions[0].site.name}, from aeronet.gsfc.nasa.gov or from `atmocorr.download()`",
            code="missing-aerosol",
        )
    for part in with_aod:
        warn(
            "sparse-data",
            part.source,
            "the file is an AERONET inversion product, which has AOD only at the times of a few "
            "sky scans. The site's direct-sun AOD file covers many more days",
        )
    return with_aod


def _daily_means(inversions: Sequence[SiteData], name: str) -> pd.DataFrame:
    """Return the daily means of a scattering property at the four inversion wavelengths.

    Each day uses only its retrievals of the highest quality level.
    """
    channels, tables = SCATTERING[name], []
    for part in inversions:
        values = interpolate_scattering(scattering_channels(part.data, name), list(channels))
        table = pd.DataFrame(values.T, index=part.days, columns=list(channels.values()))
        table = table.assign(level=part.data["level"].to_numpy(), dated=_has_real_dates(part))
        tables.append(table.dropna())
    rows = pd.concat(tables)
    best = rows["level"] == rows["level"].groupby(level=0).transform("max")
    return rows[best].groupby(level=0).mean()


def _has_real_dates(part: SiteData) -> bool:
    return part.averaging != "monthly" and not part.typical_year


def _add_scattering_property(
    parts: Sequence[SiteData], inversions: Sequence[SiteData], name: str
) -> list[SiteData]:
    """Add ``ssa`` or ``asymmetry`` by wavelength to each file with AOD.

    A warning counts the days that use a daily mean, a monthly mean and the default.
    """
    source, names = ", ".join(part.source for part in inversions), list(SCATTERING[name].values())
    means, default = _daily_means(inversions, name), QUANTITIES[name].default
    daily = means.loc[means["dated"] == 1, names]
    monthly = means[names].groupby(pd.DatetimeIndex(means.index).month).mean()
    joined, coverage = [], []
    for part in parts:
        if part.has("aod500"):
            days = part.days
            by_day = (daily if _has_real_dates(part) else daily[:0]).reindex(days).to_numpy()
            by_month = monthly.reindex(calendar.month_of(days)).to_numpy()
            values = np.where(np.isnan(by_day), by_month, by_day)
            known = {"day": ~np.isnan(by_day[:, 0]), "any": ~np.isnan(values[:, 0])}
            coverage.append(pd.DataFrame(known, index=days))
            if not _is_inversion(part) and (
                column_names := part.quoted_column_names([name, *names])
            ):
                warn(
                    "column-unused",
                    part.source,
                    f"the column {column_names} was not used, because the inversion file gives "
                    "that quantity",
                )
            values = pd.DataFrame(values).fillna(default).to_numpy()
            part = part.without([name]).assign(**dict(zip(names, values.T, strict=True)))
            part = replace(part, origins={**part.origins, **dict.fromkeys(names, Origin(source))})
        joined.append(part)
    days = pd.concat(coverage).groupby(level=0).any()
    days_with_daily_mean, days_with_value = days["day"].sum(), days["any"].sum()
    text = (
        f"this file gives the {_PROPERTY_NAMES[name]} by wavelength. Of "
        f"{counted(len(days), 'day')} with AOD, {counted(days_with_daily_mean, 'uses', 'use')} the "
        "mean of the same day and "
        f"{counted(days_with_value - days_with_daily_mean, 'uses', 'use')} the mean of the "
        "calendar month"
    )
    if days_with_value < len(days):
        text += (
            ". The other "
            f"{counted(len(days) - days_with_value, 'day is in a month', 'days are in months')} "
            f"without data, so the default of {default:g} is used"
        )
    warn("atmosphere-assumed", source, text)
    return joined
