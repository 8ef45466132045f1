"""The aerosol's scattering, from AERONET's inversions of sky scans, joined to a site's AOD."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from atmocorr._conditions import calendar
from atmocorr._conditions.aerosol import SCATTERING, SCATTERING_CHANNELS, between_channels
from atmocorr._conditions.columns import QUANTITIES, has_components, scattering_channels
from atmocorr._conditions.site import SAME_PLACE_KM, distance_km
from atmocorr._conditions.site_data import Origin, SiteData
from atmocorr._errors import InputError, warn
from atmocorr._quality.ranges import without_impossible
from atmocorr._site.weather.merging import check_one_place

_WORDS = {"ssa": "single-scattering albedo", "asymmetry": "asymmetry"}


def _is_inversion(part: SiteData) -> bool:
    """Tell AERONET's own product, and a plain table of scattering with neither AOD nor weather."""
    alone = not (part.has("aod500") or has_components(part.data))
    return part.product == "inversion" or (alone and any(map(part.has, SCATTERING_CHANNELS)))


def beside_their_sites(sites: list[list[SiteData]]) -> list[list[SiteData]]:
    """Move inversions to the site at their place, whose other files may not bear their name."""
    alone = [parts for parts in sites if all(map(_is_inversion, parts))]
    others = [list(parts) for parts in sites if not all(map(_is_inversion, parts))]
    left = []
    for parts in alone:
        place = parts[0].site
        distances = [distance_km(o[0].site, place.latitude, place.longitude) for o in others]
        if distances and min(distances) <= SAME_PLACE_KM:
            others[int(np.argmin(distances))] += parts
        else:
            left.append(parts)
    return others + left


def with_inversions(parts: Sequence[SiteData]) -> list[SiteData]:
    """Return a site's other files, their aerosol with the scattering that its inversions give.

    A row takes its own day's mean, or else its calendar month's, or else the default.
    """
    inversions = [part for part in parts if _is_inversion(part)]
    others = [part for part in parts if not _is_inversion(part)]
    if not inversions:
        return others
    if not any(part.has("aod500") for part in others):
        others += _with_own_depths(inversions)
    check_one_place([others[0], *inversions])
    inversions = [without_impossible(part, SCATTERING_CHANNELS) for part in inversions]
    for part in inversions:
        if not any(map(part.has, SCATTERING_CHANNELS)):
            warn("unused", part.source, "holds no single-scattering albedo or asymmetry")
    for name, channels in SCATTERING.items():
        if having := [part for part in inversions if any(map(part.has, channels.values()))]:
            others = _joined(others, having, name)
    return others


def _with_own_depths(inversions: Sequence[SiteData]) -> list[SiteData]:
    """Return the inversions that can stand alone: Version 2's repeat the direct-sun readings."""
    if not (whole := [part for part in inversions if part.has("aod500")]):
        raise InputError(
            f"{inversions[0].source}: is an inversion product, which says how the aerosol scatters "
            f"but not how much there is. Give it together with {inversions[0].site.name}'s "
            "direct-sun AOD file, from aeronet.gsfc.nasa.gov or from: atmocorr download"
        )
    for part in whole:
        warn(
            "doubtful",
            part.source,
            "is an AERONET inversion product, with AOD only for its few sky scans; the site's "
            "direct-sun AOD file covers far more days",
        )
    return whole


def _daily_means(inversions: Sequence[SiteData], name: str) -> pd.DataFrame:
    """Return each day's mean at all four wavelengths, from its retrievals of the highest level."""
    channels, tables = SCATTERING[name], []
    for part in inversions:
        values = between_channels(scattering_channels(part.data, name), list(channels))
        table = pd.DataFrame(values.T, index=part.days, columns=list(channels.values()))
        table = table.assign(level=part.data["level"].to_numpy(), dated=_is_dated(part))
        tables.append(table.dropna())
    rows = pd.concat(tables)
    best = rows["level"] == rows["level"].groupby(level=0).transform("max")
    return rows[best].groupby(level=0).mean()


def _is_dated(part: SiteData) -> bool:
    return part.averaging != "monthly" and not part.typical_year


def _joined(parts: Sequence[SiteData], inversions: Sequence[SiteData], name: str) -> list[SiteData]:
    """Return the files with ``ssa`` or ``asymmetry`` by wavelength, and say how each day got it."""
    source, names = ", ".join(part.source for part in inversions), list(SCATTERING[name].values())
    means, default = _daily_means(inversions, name), QUANTITIES[name].default
    daily = means.loc[means["dated"] == 1, names]
    monthly = means[names].groupby(pd.DatetimeIndex(means.index).month).mean()
    joined, found = [], []
    for part in parts:
        if part.has("aod500"):
            days = part.days
            by_day = (daily if _is_dated(part) else daily[:0]).reindex(days).to_numpy()
            by_month = monthly.reindex(calendar.month_of(days)).to_numpy()
            values = np.where(np.isnan(by_day), by_month, by_day)
            known = {"day": ~np.isnan(by_day[:, 0]), "any": ~np.isnan(values[:, 0])}
            found.append(pd.DataFrame(known, index=days))
            if not _is_inversion(part) and (titles := part.titles([name, *names])):
                warn("unused", part.source, f"{titles} was not used: the inversions give that")
            values = pd.DataFrame(values).fillna(default).to_numpy()
            part = part.without([name]).assign(**dict(zip(names, values.T, strict=True)))
            part = replace(part, origins={**part.origins, **dict.fromkeys(names, Origin(source))})
        joined.append(part)
    days = pd.concat(found).groupby(level=0).any()
    own, served = days["day"].sum(), days["any"].sum()
    text = (
        f"gives the {_WORDS[name]} by wavelength: of {len(days):,} days with AOD, {own:,} take "
        f"their own mean and {served - own:,} their calendar month's"
    )
    if served < len(days):
        text += f"; {len(days) - served:,} are in months without any, and keep {default:g}"
    warn("assumed", source, text)
    return joined
