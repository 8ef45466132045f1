"""A site's observations of the atmosphere, screened and merged so that no moment counts twice."""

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
from atmocorr._errors import InputError, warn
from atmocorr._quality.position import check_place
from atmocorr._quality.ranges import with_station_pressure, without_impossible
from atmocorr._quality.zenith import by_day, check_zeniths

_FINEST_FIRST: tuple[Averaging, ...] = ("instant", "daily", "monthly")
_REPEATED = "repeated time"
_OUTRANKED = "covered by a higher level or finer data"
_UNSCREENED = 1.0  # AERONET's level without cloud screening.
_THIN_AEROSOL = 0.1  # Below it, a wild exponent is noise; above it, a channel is at fault.


def by_site(parts: Iterable[SiteData]) -> list[list[SiteData]]:
    """Group files' data by their site's name or, where the files give none, by its position."""
    groups: dict[object, list[SiteData]] = {}
    for part in parts:
        place = round(part.site.latitude, 2), round(part.site.longitude, 2)
        groups.setdefault(site_key(part.site.name) if part.named else place, []).append(part)
    return list(groups.values())


def merged(parts: Sequence[SiteData], needs: Sequence[str]) -> SiteData:
    """Return one site's rows that have all that it ``needs``, on a sorted and unique index.

    Where files overlap, the higher level wins, then the finer rows.
    """
    check_one_place(parts)
    kept: list[SiteData] = []
    pieces = [piece for part in parts for piece in _by_level(_screened(part, needs))]
    for piece in sorted(pieces, key=_rank):
        kept.append(_beside(piece, kept, needs))
    rows = sum((part.rows for part in kept), RowCount(0))
    sources = tuple(dict.fromkeys(source for part in parts for source in part.sources))
    if not (used := [part for part in kept if len(part.data)]):
        lacks_water = any(_lacks_only_water(part, needs) for part in parts)
        remedy = ". Water can be supplied with --water" if lacks_water else ""
        raise InputError(
            f"{', '.join(sources)}: none of the {rows.read:,} rows of {parts[0].site.name} can be "
            f"used: {rows.reasons()}{remedy}"
        )
    averaging = min((part.averaging for part in used), key=_FINEST_FIRST.index)
    data = pd.concat([_refined(part, averaging) for part in used]).sort_index(kind="stable")
    return _finished(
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


def _lacks_only_water(part: SiteData, needs: Sequence[str]) -> bool:
    """Return True if some row has every required value except precipitable water."""
    if WATER not in needs:
        return False
    missing = part.data.reindex(columns=list(needs)).isna()
    return bool((missing[WATER] & ~missing.drop(columns=WATER).any(axis="columns")).any())


def _screened(part: SiteData, needs: Sequence[str]) -> SiteData:
    """Return a file's usable rows. A fault in a column with a default costs the value alone."""
    kept = [*filter(part.has, (*ATMOSPHERE, *SUN, INTERPOLATED)), "level"]
    part = replace(part, data=part.data.reindex(columns=list(dict.fromkeys([*kept, *needs]))))
    if not part.product and "aod500" in needs:
        check_place(part)
    if part.averaging == "instant" and "aod500" in needs:  # Water is measured by night too.
        check_zeniths(part)
        part = part if part.product else by_day(part)
    if part.has("alpha", "aod500"):
        alpha = part.data["alpha"]
        noise = ~is_possible(alpha, "alpha") & (part.data["aod500"] < _THIN_AEROSOL)
        part = part.assign(alpha=alpha.mask(noise))
    if part.has(SUN[0]):  # A column that includes the night is no fault.
        part = part.assign(**{SUN[0]: part.data[SUN[0]].mask(part.data[SUN[0]].between(90, 180))})
    part = without_impossible(part, (n for n in QUANTITIES if n not in (*needs, "alpha")))
    usable, count = screen(part.data, needs, source=part.source)
    part = replace(part, data=part.data[usable], rows=part.rows.dropping(count.dropped))
    part = with_station_pressure(part)
    pressure = part.data.reindex(columns=["pressure"])["pressure"]
    usual = pressure.median() if pressure.notna().any() else pressure_at(part.site.elevation)
    return part.assign(pressure=pressure.fillna(usual))


def _finished(record: SiteData) -> SiteData:
    """Return merged rows as a conditions table, and say what stands in for readings."""
    data, name = record.data, record.site.name
    of_all = f"of {len(data):,} rows"
    if count := int((data["level"] == _UNSCREENED).sum()):
        warn(
            "doubtful",
            name,
            f"{count:,} {of_all} are Level 1.0, in which clouds are not screened, so their AOD is "
            "too high; download Level 1.5 or 2.0",
        )
    if record.has(INTERPOLATED) and (count := int(data[INTERPOLATED].eq(True).sum())):
        text = f"AOD at 500 nm comes from neighbouring channels in {count:,} {of_all}"
        warn("assumed", name, text)
    names = [n for n in QUANTITIES if n in data and (record.averaging == "instant" or n not in SUN)]
    data = data[names].dropna(axis="columns", how="all")
    if "alpha_curvature" in data and "alpha" in data:
        data["alpha_curvature"] = data["alpha_curvature"].fillna(0.0).mask(data["alpha"].isna())
    for twin in SUN:
        if twin in data and (gaps := data[twin].isna().to_numpy()).any():
            zenith = np.minimum(solar_zenith(data.index[gaps], record.site), 90.0)
            airmass = pvlib.atmosphere.get_relative_airmass(zenith)
            data.loc[gaps, twin] = zenith if twin == SUN[0] else airmass
    return replace(record, data=data)


def check_exponents(record: SiteData) -> None:
    """Count the rows whose aerosol has no Angstrom exponent."""
    rows = len(record.data)
    if count := int(record.data["alpha"].isna().sum()) if record.has("alpha") else rows:
        warn(
            "assumed",
            record.site.name,
            f"{count:,} of {rows:,} rows have no usable Angstrom exponent; they take that day's, "
            "or else that of rural aerosol",
        )


def check_one_place(parts: Sequence[SiteData]) -> None:
    """Refuse files that bear one name and lie far apart."""
    first = parts[0]
    for part in parts[1:]:
        if (km := distance_km(first.site, part.site.latitude, part.site.longitude)) > SAME_PLACE_KM:
            raise InputError(
                f"{first.source} and {part.source} both hold a site named {part.site.name}, but "
                f"{km:,.0f} km apart; read them separately"
            )


def _by_level(part: SiteData) -> list[SiteData]:
    """Split the rare file that mixes quality levels. The first piece keeps the dropped rows."""
    if part.data["level"].nunique() < 2:
        return [part]
    pieces = [
        replace(part, data=data, rows=RowCount(len(data))) for _, data in part.data.groupby("level")
    ]
    lost = part.rows.dropped
    return [
        replace(pieces[0], rows=RowCount(len(pieces[0].data) + sum(lost.values()), lost)),
        *pieces[1:],
    ]


def _level(part: SiteData) -> float:
    return float(part.data["level"].iloc[0]) if len(part.data) else 0.0


def _rank(part: SiteData) -> tuple[float, int]:
    return -_level(part), _FINEST_FIRST.index(part.averaging)


def _beside(part: SiteData, better: list[SiteData], needs: Sequence[str]) -> SiteData:
    """Return a part without the rows that it repeats, or that better parts cover."""
    if (repeated := part.data.index.duplicated()).any():
        copies = part.data[list(needs)].reset_index().duplicated().to_numpy()
        if (differing := np.count_nonzero(repeated & ~copies)) > len(repeated) / 10:
            warn(
                "dropped",
                part.source,
                f"{differing:,} rows repeat an earlier time with other values and were left out. "
                "If they are other sites', name that column: --column site=TITLE",
            )
        part = part.keeping(~repeated, _REPEATED)
    for other in (other for other in better if len(other.data) and len(part.data)):
        if _rank(other) == _rank(part):
            _check_agreement(part, other, needs)
            part = part.keeping(~part.data.index.isin(other.data.index), _REPEATED)
        else:
            part = part.keeping(~_covered(part, other), _OUTRANKED)
    return part


def _check_agreement(part: SiteData, first: SiteData, needs: Sequence[str]) -> None:
    """Point out two files of one rank that give the same times other values."""
    both = part.data.index.intersection(first.data.index)
    ours, theirs = (each.data.loc[both, list(needs)].to_numpy() for each in (part, first))
    differing = np.count_nonzero(~np.isclose(ours, theirs, rtol=0.01, atol=0.002).all(axis=1))
    if differing > len(both) / 10:
        cause = f"{differing:,} rows have the times of {first.source} with other values"
        warn("dropped", part.source, f"{cause}, and were left out")


def _covered(part: SiteData, better: SiteData) -> Mask:
    unit = "datetime64[M]" if "monthly" in (part.averaging, better.averaging) else "datetime64[D]"
    ours, theirs = part.days.astype(unit), better.days.astype(unit)
    covered = np.isin(ours, theirs)
    if _level(part) == _UNSCREENED < _level(better):
        covered = (ours >= theirs.min()) & (ours <= theirs.max())  # Its other days were cloudy.
    if part.averaging == better.averaging == "instant":
        times = part.data.index
        covered &= (times >= better.data.index.min()) & (times <= better.data.index.max())
    return covered


def _refined(part: SiteData, averaging: Averaging) -> pd.DataFrame:
    """Return averaged rows as finer ones that hold for the same days: one at each day's noon."""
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
