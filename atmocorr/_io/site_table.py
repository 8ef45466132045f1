"""From any format's layout to its sites' data: the rows' times, and whose rows they are."""

from collections.abc import Container, Iterator, Mapping
from dataclasses import replace
from pathlib import PurePath

import numpy as np
import pandas as pd
import pvlib

from atmocorr._conditions.columns import AIR, ATMOSPHERE, QUANTITIES, Mask, has_components
from atmocorr._conditions.screening import RowCount
from atmocorr._conditions.site import (
    POSITION,
    SAME_PLACE_KM,
    Site,
    check_position,
    distance_km,
    site_key,
)
from atmocorr._conditions.site_data import INTERPOLATED, NO_TIME, FileRows, Kind, Origin, SiteData
from atmocorr._errors import InputError, warn
from atmocorr._io.cells import on_times, read_cells
from atmocorr._io.formats.aeronet import level_in
from atmocorr._io.formats.layout import Cells, Layout
from atmocorr._io.options import ReadingOptions, given_position
from atmocorr._io.site_times import read_times
from atmocorr._io.table.column_names import stands_for


class NoPosition(InputError):
    """Neither a file nor the user says where it was measured."""


def read_sites(
    layout: Layout,
    options: ReadingOptions,
    asked: Mapping[str, str],
    needs: Container[str],
    nearby: Site | None,
) -> list[SiteData]:
    """Return each site in a file. The options, then ``nearby``, fill in what it leaves out."""
    cells = read_cells(layout, asked, needs)
    groups = [(name or layout.name, rows, count) for name, rows, count in _rows_by_site(cells)]
    if len(groups) > 1 and (wanted := options.get("site")) is not None:
        groups = [each for each in groups if site_key(each[0]) == site_key(wanted)] or groups
    if len(groups) > 1 and "latitude" not in cells.frame:
        raise InputError(
            f"{cells.source}: holds several sites ({', '.join(each[0] for each in groups[:10])})"
            " but no latitude and longitude columns, and one position cannot serve them all;"
            " choose one with --site"
        )
    places = [_site(layout, name, cells.frame[rows], options, nearby) for name, rows, _ in groups]
    clock, averaging, zone = read_times(layout, cells, options, places[0][0])
    frame = on_times(cells, clock.times.tz_convert("UTC"), has_codes=layout.has_codes)
    frame = _without_empty(frame.assign(level=_levels(cells, layout)), cells, needs)
    titles = {stands_for(name): column.title for name, column in cells.columns.items()}
    # Aerosol and water beside irradiance are a model's, with few exceptions.
    kind: Kind = "reanalysis" if layout.modelled or has_components(frame) else "measured"
    origins = {
        name: Origin(cells.source, titles.get(name, titles.get("aod500", "")), kind)
        for name in frame
        if name in titles or name in ATMOSPHERE
    }
    kept = [name for name in frame if name in (*QUANTITIES, *AIR, INTERPOLATED, "level")]
    parts = []
    for (name, rows, count), (site, placed) in zip(groups, places, strict=True):
        own = frame if rows.all() else frame[rows]
        part = SiteData(
            site,
            own[kept],
            averaging,
            count,
            (cells.source,),
            origins | placed | {"timezone": zone},
            label=layout.label,
            typical_year=layout.typical_year or not clock.has_years,
            named=layout.named or ("site" in cells.frame and bool(name)),
            product=layout.product,
            acknowledgement=layout.acknowledgement
            and layout.acknowledgement.format(site=site.name),
        )
        if has_components(own):
            times = pd.Series(clock.times[rows], cells.frame.index[rows])
            part = replace(part, files=(FileRows(cells.source, times, count.read - len(own)),))
        part = part.keeping(_at_site(own, site, cells.source), "from another position")
        parts.append(part.keeping(~part.data.index.isna(), NO_TIME))
    return parts


def _without_empty(frame: pd.DataFrame, cells: Cells, needs: Container[str]) -> pd.DataFrame:
    """Leave out the optional columns that hold nothing, and say so."""
    empty = [n for n in frame if n in QUANTITIES and n not in needs and frame[n].isna().all()]
    # AERONET's files have a column for every channel, whichever the instrument has.
    missed = [name for name in empty if name in cells.columns and name != "aod1640"]
    if titles := [repr(cells.columns[name].title) for name in missed]:
        warn("unused", cells.source, f"{', '.join(titles)} holds no values, and was not used")
    return frame.drop(columns=empty)


def _levels(cells: Cells, layout: Layout) -> np.ndarray | float:
    if "level" not in cells.frame or not layout.product:
        return layout.level
    codes, distinct = pd.factorize(cells.frame["level"])
    return np.array([level_in(text) or layout.level for text in distinct])[codes]


def _rows_by_site(cells: Cells) -> Iterator[tuple[str, Mask, RowCount]]:
    """Yield each site's name ("" if the rows give none), its rows, and their count.

    Lines that could not be read belong to no site, and are counted with the first.
    """
    frame, lost = cells.frame, cells.rows.dropped
    names = frame["site"] if "site" in frame else pd.Series("", index=frame.index)
    codes, found = pd.factorize(names)
    distinct = found.tolist()
    merged, keys = pd.factorize(np.array([site_key(name) for name in distinct], dtype=object))
    codes = merged[codes]
    if "" in keys and len(keys) > 1:
        if len(keys) > 2:
            line = frame.index[np.argmax(names.to_numpy() == "")]
            raise InputError(f"{cells.source}, line {line}: the row does not say which site it is")
        yield next(filter(None, distinct)), np.ones(len(frame), dtype=bool), cells.rows
        return
    for code in range(len(keys)):
        rows = codes == code
        count = RowCount(int(np.count_nonzero(rows)) + sum(lost.values()), lost)
        yield distinct[np.argmax(merged == code)], rows, count
        lost = {}


def _site(
    layout: Layout, name: str, frame: pd.DataFrame, options: ReadingOptions, nearby: Site | None
) -> tuple[Site, dict[str, Origin]]:
    """Return a site, and where each number of its position comes from."""
    source, given = layout.source, given_position(options)
    stated = _stated_position({**layout.position, **_in_columns(frame)}, source, given)
    position = given | stated
    origins = {key: Origin(f"--{key}", is_option=True) for key in given}
    origins |= dict.fromkeys(stated, Origin(source))
    if "latitude" not in position or "longitude" not in position:
        if nearby is None or "latitude" in position or "longitude" in position:
            raise NoPosition(
                f"{source}: does not say where it was measured; give --latitude and --longitude "
                "(degrees north and east) and --elevation (m), or the same names in Python"
            )
        site = replace(nearby, elevation=position.get("elevation", nearby.elevation))
        return site, dict.fromkeys(POSITION, Origin(nearby.name, is_borrowed=True)) | origins
    if "elevation" not in position:
        position["elevation"] = _elevation(frame, nearby, source)
    if not name and not layout.has_file_name:
        name = "weather" if has_components(frame) else "site"
    name = name or PurePath(source).name.partition(".")[0]
    return Site(name, *(position[key] for key in POSITION)), origins


def header_site(layout: Layout, options: ReadingOptions) -> Site | None:
    """Return the site that a file's header states, or None if it has no latitude and longitude."""
    stated = _stated_position(layout.position, layout.source, given_position(options))
    if "latitude" not in stated or "longitude" not in stated:
        return None
    name = layout.name or layout.source
    return Site(name, stated["latitude"], stated["longitude"], stated.get("elevation", 0.0))


def _stated_position(
    stated: Mapping[str, float], source: str, given: Container[str]
) -> dict[str, float]:
    """Return a file's valid coordinates. An invalid one is an error if no option replaces it."""
    position = {}
    for key, value in stated.items():
        try:
            position[key] = check_position(key, value, source)
        except InputError:
            if key not in given:
                raise
    return position


def _in_columns(frame: pd.DataFrame) -> dict[str, float]:
    """Return the latitude, longitude and elevation that most rows give, as far as they do.

    A column named "elevation" is taken for the sun's if it is alone, or varies below 90.
    """
    if "latitude" not in frame or "longitude" not in frame:
        return {}
    known = {name: frame[name].dropna() for name in POSITION if name in frame}
    height = known.get("elevation")
    if height is not None and height.max() <= 90 and height.nunique() > 5:
        del known["elevation"]
    return {
        name: float(np.quantile(values, 0.5, method="lower"))
        for name, values in known.items()
        if len(values)
    }


def _elevation(frame: pd.DataFrame, nearby: Site | None, source: str) -> float:
    pressure = frame["pressure"].dropna().median() if "pressure" in frame else np.nan
    if 40_000 < pressure < 107_000:
        return round(float(pvlib.atmosphere.pres2alt(pressure)))
    height = nearby.elevation if nearby else 0.0
    where = f"{height:,.0f} m" if height else "sea level"
    warn("assumed", source, f"no --elevation was given, so it is taken to be at {where}")
    return height


def _at_site(frame: pd.DataFrame, site: Site, source: str) -> Mask:
    """Tell which rows give the site's position. Many that do not are an error."""
    if "latitude" not in frame or "longitude" not in frame:
        return np.ones(len(frame), dtype=bool)
    away = np.asarray(distance_km(site, frame["latitude"], frame["longitude"]) > SAME_PLACE_KM)
    if np.count_nonzero(away) > max(1, len(away) / 10) or away.all():
        other = frame[away].iloc[0]
        raise InputError(
            f"{source}: {np.count_nonzero(away):,} of {len(away):,} rows are from another place "
            f"({other['latitude']:g}, {other['longitude']:g}) than {site.name} "
            f"({site.latitude:g}, {site.longitude:g}); each site needs its own name or file"
        )
    return ~away
