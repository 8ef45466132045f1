"""Join the files of a download that has one file for each group of variables."""

from collections.abc import Sequence
from dataclasses import replace

from atmocorr._conditions.columns import WATER
from atmocorr._conditions.site_data import SiteData
from atmocorr._io.formats.layout import WrongContentError


def join_variable_groups(
    parts: Sequence[SiteData], groups: Sequence[SiteData]
) -> tuple[list[SiteData], list[WrongContentError]]:
    """Add the columns of ``groups`` to the ``parts`` that have the same position and timestamps.

    Also return an error for each group that matches no part and cannot be used alone.
    """
    parts, unmatched, errors = list(parts), [], []
    for group in groups:
        matches = [index for index, part in enumerate(parts) if _can_join(part, group)]
        for index in matches:
            parts[index] = _join(parts[index], group)
        if not matches and group.has(WATER):
            unmatched.append(group)
        elif not matches:
            errors.append(
                WrongContentError(
                    f"{group.source}: the file has no irradiance, and no file with irradiance has "
                    "the same position and timestamps",
                    code="missing-column",
                )
            )
    return parts + unmatched, errors


def _can_join(part: SiteData, group: SiteData) -> bool:
    return (
        (part.site.latitude, part.site.longitude) == (group.site.latitude, group.site.longitude)
        and part.label == group.label
        and bool(part.data.index.isin(group.data.index).any())
    )


def _join(part: SiteData, group: SiteData) -> SiteData:
    added = group.data[~group.data.index.duplicated()].reindex(part.data.index)
    columns = {
        name: part.data[name].fillna(added[name]) if name in part.data else added[name]
        for name in added
    }
    site, warnings = part.site, (*part.parse_warnings, *group.parse_warnings)
    # Only the file with the pressure can give an elevation.
    if group.has("pressure") and not part.has("pressure") and "elevation" not in part.origins:
        site = replace(site, elevation=group.site.elevation)
        warnings = tuple(each for each in warnings if each.code != "elevation-assumed")
    else:
        warnings = part.parse_warnings + tuple(
            each for each in group.parse_warnings if each.code != "elevation-assumed"
        )
    return replace(
        part,
        site=site,
        data=part.data.assign(**columns),
        sources=(*part.sources, *group.sources),
        origins={**group.origins, **part.origins},
        parse_warnings=warnings,
    )
