"""Check and merge a site's atmosphere observations, so that each time is counted only once."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import pvlib

from atmocorr._conditions import calendar
from atmocorr._conditions.columns import (
    ATMOSPHERE,
    QUANTITIES,
    SUN,
    WATER,
    Mask,
    is_possible,
    pressure_at,
)
from atmocorr._conditions.screening import RowCount, screen
from atmocorr._conditions.site import SAME_PLACE_KM, distance_km, site_key, solar_zenith
from atmocorr._conditions.site_data import INTERPOLATED, Averaging, SiteData
from atmocorr._errors import InputError, counted, plural, warn
from atmocorr._quality.position import check_position_plausible
from atmocorr._quality.ranges import mask_impossible_values, with_station_pressure
from atmocorr._quality.zenith import check_zeniths, keep_daytime_rows

_FINEST_FIRST: tuple[Averaging, ...] = ("instant", "daily", "monthly")
_REASON_REPEATED_TIME = "repeated time"
_REASON_BETTER_DATA = "covered by a higher level or finer data"
# AERONET Level 1.0 data still contain cloudy observations.
_LEVEL_WITHOUT_CLOUD_SCREENING = 1.0
# Below this AOD, an impossible Angstrom exponent is noise. Above it, a channel is faulty.
_MIN_AOD_FOR_RELIABLE_ALPHA = 0.1


def by_site(parts: Iterable[SiteData]) -> list[list[SiteData]]:
    """Group parsed files by site name, or by position if a file gives no site name."""
    groups: dict[object, list[SiteData]] = {}
    for part in parts:
        place = round(part.site.latitude, 2), round(part.site.longitude, 2)
        groups.setdefault(site_key(part.site.name) if part.named else place, []).append(part)
    return list(groups.values())


def merged(parts: Sequence[SiteData], required: Sequence[str]) -> SiteData:
    """Merge one site's files, and keep the rows that have all the ``required`` columns.

    The index is sorted and unique. Where files overlap, the higher AERONET quality level is
    preferred, and then the finer time resolution.
    """
    check_same_position(parts)
    kept: list[SiteData] = []
    pieces = [
        piece
        for part in parts
        for piece in _split_by_quality_level(_keep_usable_rows(part, required))
    ]
    for piece in sorted(pieces, key=_priority_key):
        kept.append(_drop_overlapping_rows(piece, kept, required))
    rows = sum((part.rows for part in kept), RowCount(0))
    sources = tuple(dict.fromkeys(source for part in parts for source in part.sources))
    if not (used := [part for part in kept if len(part.data)]):
        lacks_water = any(_lacks_only_water(part, required) for part in parts)
        remedy = ". Give the precipitable water with `water=`" if lacks_water else ""
        raise InputError(
            f"{', '.join(sources)}: none of the {counted(rows.read, 'row')} of "
            f"{parts[0].site.name} can be used. Rows dropped: {rows.reasons()}{remedy}",
            code="no-usable-data",
        )
    averaging = min((part.averaging for part in used), key=_FINEST_FIRST.index)
    data = pd.concat([_expand_to_daily_rows(part, averaging) for part in used]).sort_index(
        kind="stable"
    )
    return _finalize_conditions(
        replace(
            used[0],
            data=data[~data.index.duplicated()].rename_axis("time"),
            averaging=averaging,
            rows=rows,
            sources=sources,
            origins={name: origin for part in used[::-1] for name, origin in part.origins.items()},
            acknowledgement=next(filter(None, (part.acknowledgement for part in parts)), None),
        )
    )


def _lacks_only_water(part: SiteData, required: Sequence[str]) -> bool:
    """Return True if some row has every required value except precipitable water."""
    if WATER not in required:
        return False
    missing = part.data.reindex(columns=list(required)).isna()
    return bool((missing[WATER] & ~missing.drop(columns=WATER).any(axis="columns")).any())


def _keep_usable_rows(part: SiteData, required: Sequence[str]) -> SiteData:
    """Return a file's usable rows.

    An impossible value in an optional column is set to NaN, and its row is kept.
    """
    kept = [*filter(part.has, (*ATMOSPHERE, *SUN, INTERPOLATED)), "level"]
    part = replace(part, data=part.data.reindex(columns=list(dict.fromkeys([*kept, *required]))))
    if not part.product and "aod500" in required:
        check_position_plausible(part)
    # Precipitable water is also measured at night, so only files with AOD are checked.
    if part.averaging == "instant" and "aod500" in required:
        check_zeniths(part)
        part = part if part.product else keep_daytime_rows(part)
    if part.has("alpha", "aod500"):
        alpha = part.data["alpha"]
        noise = ~is_possible(alpha, "alpha") & (part.data["aod500"] < _MIN_AOD_FOR_RELIABLE_ALPHA)
        part = part.assign(alpha=alpha.mask(noise))
    # A zenith angle at night is not an error, so it is removed without a warning.
    if part.has(SUN[0]):
        part = part.assign(**{SUN[0]: part.data[SUN[0]].mask(part.data[SUN[0]].between(90, 180))})
    part = mask_impossible_values(
        part, (quantity for quantity in QUANTITIES if quantity not in (*required, "alpha"))
    )
    usable, count = screen(part.data, required, source=part.source)
    part = replace(part, data=part.data[usable], rows=part.rows.with_dropped(count.dropped))
    part = with_station_pressure(part)
    pressure = part.data.reindex(columns=["pressure"])["pressure"]
    typical_pressure = (
        pressure.median() if pressure.notna().any() else pressure_at(part.site.elevation)
    )
    return part.assign(pressure=pressure.fillna(typical_pressure))


def _finalize_conditions(record: SiteData) -> SiteData:
    """Return the merged rows as a conditions table.

    Warn about AOD that is interpolated or not cloud-screened.
    """
    data, name = record.data, record.site.name
    of_total = f"of {counted(len(data), 'row')}"
    if count := int((data["level"] == _LEVEL_WITHOUT_CLOUD_SCREENING).sum()):
        warn(
            "suspect-atmosphere",
            name,
            f"{count:,} {of_total} {plural(count, 'is', 'are')} AERONET Level 1.0, which is not "
            "cloud-screened, so their AOD is too high. Download Level 1.5 or 2.0",
        )
    if record.has(INTERPOLATED) and (count := int(data[INTERPOLATED].eq(True).sum())):
        text = f"AOD at 500 nm was calculated from neighbouring wavelengths in {count:,} {of_total}"
        warn("values-filled", name, text)
    names = [
        quantity
        for quantity in QUANTITIES
        if quantity in data and (record.averaging == "instant" or quantity not in SUN)
    ]
    data = data[names].dropna(axis="columns", how="all")
    if "alpha_curvature" in data and "alpha" in data:
        data["alpha_curvature"] = data["alpha_curvature"].fillna(0.0).mask(data["alpha"].isna())
    for sun_column in SUN:
        if sun_column in data and (gaps := data[sun_column].isna().to_numpy()).any():
            zenith = np.minimum(solar_zenith(data.index[gaps], record.site), 90.0)
            airmass = pvlib.atmosphere.get_relative_airmass(zenith)
            data.loc[gaps, sun_column] = zenith if sun_column == SUN[0] else airmass
    return replace(record, data=data)


def warn_if_alpha_missing(record: SiteData) -> None:
    """Warn about the rows, or the typed AOD, that have no Angstrom exponent."""
    rows = len(record.data)
    if record.origin("aod500").kind == "typed":
        warn(
            "atmosphere-assumed",
            record.site.name,
            "the value of `aod=` has no Angstrom exponent, so the exponent is assumed. If you know "
            "it, give the number as `alpha=`",
        )
    elif count := int(record.data["alpha"].isna().sum()) if record.has("alpha") else rows:
        warn(
            "atmosphere-assumed",
            record.site.name,
            f"{count:,} of {counted(rows, 'row')} {plural(count, 'has', 'have')} no usable "
            "Angstrom exponent. They use the exponent of the same day or, if there is none, the "
            "default exponent",
        )


def check_same_position(parts: Sequence[SiteData]) -> None:
    """Raise InputError if files have the same site name but positions that are far apart."""
    first = parts[0]
    for part in parts[1:]:
        if (km := distance_km(first.site, part.site.latitude, part.site.longitude)) > SAME_PLACE_KM:
            raise InputError(
                f"{first.source} and {part.source} both contain a site named {part.site.name}, "
                f"but the two positions are {km:,.0f} km apart. Read the files separately",
                code="inconsistent-inputs",
            )


def _split_by_quality_level(part: SiteData) -> list[SiteData]:
    """Split a file by AERONET quality level. The first piece keeps the count of dropped rows."""
    if part.data["level"].nunique() < 2:
        return [part]
    pieces = [
        replace(part, data=data, rows=RowCount(len(data))) for _, data in part.data.groupby("level")
    ]
    dropped = part.rows.dropped
    return [
        replace(pieces[0], rows=RowCount(len(pieces[0].data) + sum(dropped.values()), dropped)),
        *pieces[1:],
    ]


def _quality_level(part: SiteData) -> float:
    return float(part.data["level"].iloc[0]) if len(part.data) else 0.0


def _priority_key(part: SiteData) -> tuple[float, int]:
    """Return a sort key that puts higher quality levels first, and then finer time resolutions."""
    return -_quality_level(part), _FINEST_FIRST.index(part.averaging)


def _drop_overlapping_rows(
    part: SiteData, better: list[SiteData], required: Sequence[str]
) -> SiteData:
    """Drop the rows whose time is repeated, or is already covered by the ``better`` files."""
    if (repeated := part.data.index.duplicated()).any():
        copies = part.data[list(required)].reset_index().duplicated().to_numpy()
        if (differing := np.count_nonzero(repeated & ~copies)) > len(repeated) / 10:
            warn(
                "rows-dropped",
                part.source,
                f"{counted(differing, 'row was', 'rows were')} dropped, because "
                f"{plural(differing, 'it repeats', 'they repeat')} an earlier timestamp with "
                "different values. If they belong to other sites, name the column of site names "
                f"with `columns={{'site': NAME}}`",
            )
        part = part.keep_rows(~repeated, _REASON_REPEATED_TIME)
    for other in (other for other in better if len(other.data) and len(part.data)):
        if _priority_key(other) == _priority_key(part):
            _warn_if_values_conflict(part, other, required)
            part = part.keep_rows(~part.data.index.isin(other.data.index), _REASON_REPEATED_TIME)
        else:
            part = part.keep_rows(~_rows_covered_by(part, other), _REASON_BETTER_DATA)
    return part


def _warn_if_values_conflict(part: SiteData, first: SiteData, required: Sequence[str]) -> None:
    """Warn if two files of equal priority have different values at the same timestamps."""
    both = part.data.index.intersection(first.data.index)
    part_values, other_values = (
        record.data.loc[both, list(required)].to_numpy() for record in (part, first)
    )
    differing = np.count_nonzero(
        ~np.isclose(part_values, other_values, rtol=0.01, atol=0.002).all(axis=1)
    )
    if differing > len(both) / 10:
        text = (
            f"{counted(differing, 'row was', 'rows were')} dropped, because {first.source} has "
            "different values at the same timestamps"
        )
        warn("rows-dropped", part.source, text)


def _rows_covered_by(part: SiteData, better: SiteData) -> Mask:
    """Return True for the rows of ``part`` whose day or month the ``better`` file covers."""
    unit = "datetime64[M]" if "monthly" in (part.averaging, better.averaging) else "datetime64[D]"
    part_values, other_values = part.days.astype(unit), better.days.astype(unit)
    covered = np.isin(part_values, other_values)
    if _quality_level(part) == _LEVEL_WITHOUT_CLOUD_SCREENING < _quality_level(better):
        # Days that are missing inside the period of the cloud-screened file were cloudy.
        covered = (part_values >= other_values.min()) & (part_values <= other_values.max())
    if part.averaging == better.averaging == "instant":
        times = part.data.index
        covered &= (times >= better.data.index.min()) & (times <= better.data.index.max())
    return covered


def _expand_to_daily_rows(part: SiteData, averaging: Averaging) -> pd.DataFrame:
    """Convert daily or monthly means to a finer ``averaging``, with one row at noon of each day."""
    data, days = part.data, part.days
    if part.averaging == averaging:
        return data
    if part.averaging == "monthly":
        months = days.astype("datetime64[M]")
        days = calendar.whole_months(months)
        data = data.iloc[
            pd.Index(months.astype(int)).get_indexer(days.astype(months.dtype).astype(int))
        ]
    noon = days + np.timedelta64(12, "h")
    if averaging == "instant":
        noon = noon - calendar.solar_offset(part.site.longitude)
    index = pd.DatetimeIndex(noon.astype("datetime64[ns]"), tz="UTC")
    return data.drop(columns=list(SUN), errors="ignore").set_axis(index)
