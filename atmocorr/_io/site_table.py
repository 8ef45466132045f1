"""Read a table of any format into one `SiteData` per site, with timestamps and a position."""

from collections.abc import Container, Iterator, Mapping
from dataclasses import replace
from pathlib import PurePath

import numpy as np
import pandas as pd
import pvlib

from atmocorr._conditions.columns import (
    AIR,
    ATMOSPHERE,
    ON_ARRAY,
    POA,
    QUANTITIES,
    Mask,
    has_usable_irradiance,
    is_weather,
)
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
from atmocorr._errors import InputError, plural, warn
from atmocorr._io.cells import index_by_time, read_cells
from atmocorr._io.formats.aeronet import parse_quality_level
from atmocorr._io.formats.layout import Cells, Layout
from atmocorr._io.options import ReadingOptions, user_position
from atmocorr._io.site_times import read_times
from atmocorr._io.table.column_names import channel_wavelength, target_column


class MissingPositionError(InputError):
    """The error for data whose latitude and longitude neither the file nor the user gives."""


def read_sites(
    layout: Layout,
    options: ReadingOptions,
    asked: Mapping[str, str],
    needs: Container[str],
    nearby: Site | None,
) -> list[SiteData]:
    """Return the data of each site in a file.

    What the file does not state is taken from the options, and then from the site ``nearby``.
    """
    cells = read_cells(layout, asked, needs)
    groups = [(name or layout.name, rows, count) for name, rows, count in _rows_by_site(cells)]
    if len(groups) > 1 and (wanted := options.get("site")) is not None:
        groups = [group for group in groups if site_key(group[0]) == site_key(wanted)] or groups
    if len(groups) > 1 and "latitude" not in cells.frame:
        site_names = ", ".join(group[0] for group in groups[:10])
        raise InputError(
            f"{cells.source}: the file has several sites ({site_names}), but no latitude and "
            "longitude columns. One position cannot apply to all of them. Choose one site with "
            "`site=`",
            code="several-sites",
        )
    sites = [
        _resolve_site(layout, name, cells.frame[rows], options, nearby) for name, rows, _ in groups
    ]
    clock, averaging, zone = read_times(layout, cells, options, sites[0][0])
    frame = index_by_time(
        cells, clock.times.tz_convert("UTC"), has_missing_value_codes=layout.has_missing_value_codes
    )
    frame = _drop_empty_columns(frame.assign(level=_quality_levels(cells, layout)), cells, needs)
    column_names = {
        target_column(name): column.column_name for name, column in cells.columns.items()
    }
    if "bhi" in column_names:  # It gives the GHI or the DHI that the file lacks.
        column_names = dict.fromkeys(("ghi", "dhi"), column_names["bhi"]) | column_names
    # AOD and precipitable water in a file with irradiance nearly always come from a model.
    kind: Kind = "reanalysis" if layout.modelled or has_usable_irradiance(frame) else "measured"
    origins = {
        name: Origin(cells.source, column_names.get(name, column_names.get("aod500", "")), kind)
        for name in frame
        if name in column_names or name in ATMOSPHERE
    }
    channels = list(filter(None, map(channel_wavelength, cells.columns)))
    if "aod500" in origins and len(channels) == 1:
        origins["aod500"] = replace(origins["aod500"], wavelength=channels[0])
    kept = [name for name in frame if name in (*QUANTITIES, *AIR, *ON_ARRAY, INTERPOLATED, "level")]
    parts = []
    for (name, rows, count), (site, position_origins) in zip(groups, sites, strict=True):
        site_rows = frame if rows.all() else frame[rows]
        part = SiteData(
            site,
            site_rows[kept],
            averaging,
            count,
            (cells.source,),
            origins | position_origins | {"timezone": zone},
            label=layout.label,
            typical_year=layout.typical_year or not clock.has_years,
            named=layout.named or ("site" in cells.frame and bool(name)),
            product=layout.product,
            acknowledgement=layout.acknowledgement
            and layout.acknowledgement.format(site=site.name),
        )
        if is_weather(site_rows):
            times = pd.Series(clock.times[rows], cells.frame.index[rows])
            poa = site_rows.filter(items=POA).set_axis(times.index)
            file_rows = FileRows(cells.source, times, count.read - len(site_rows), poa)
            part = replace(part, files=(file_rows,))
        part = part.keep_rows(_rows_at_site(site_rows, site, cells.source), "from another position")
        parts.append(part.keep_rows(~part.data.index.isna(), NO_TIME))
    return parts


def _drop_empty_columns(frame: pd.DataFrame, cells: Cells, needs: Container[str]) -> pd.DataFrame:
    """Drop the optional columns that have no values, with a warning."""
    empty = [
        name
        for name in frame
        if name in (*QUANTITIES, *ON_ARRAY) and name not in needs and frame[name].isna().all()
    ]
    # AERONET files have a column for every channel, even one that the instrument lacks.
    reported = [name for name in empty if name in cells.columns and name != "aod1640"]
    if column_names := [repr(cells.columns[name].column_name) for name in reported]:
        warn(
            "column-unused",
            cells.source,
            f"these columns have no values and were not used: {', '.join(column_names)}",
        )
    return frame.drop(columns=empty)


def _quality_levels(cells: Cells, layout: Layout) -> np.ndarray | float:
    """Return the AERONET data quality level of each row, or one level for the whole file."""
    if "level" not in cells.frame or not layout.product:
        return layout.level
    codes, distinct = pd.factorize(cells.frame["level"])
    return np.array([parse_quality_level(text) or layout.level for text in distinct])[codes]


def _rows_by_site(cells: Cells) -> Iterator[tuple[str, Mask, RowCount]]:
    """Yield each site's name ("" if the rows give none), its rows, and their count.

    Lines that could not be read belong to no site, and are counted with the first.
    """
    frame, dropped = cells.frame, cells.rows.dropped
    names = frame["site"] if "site" in frame else pd.Series("", index=frame.index)
    codes, unique_names = pd.factorize(names)
    distinct = unique_names.tolist()
    merged, keys = pd.factorize(np.array([site_key(name) for name in distinct], dtype=object))
    codes = merged[codes]
    if "" in keys and len(keys) > 1:
        if len(keys) > 2:
            line = frame.index[np.argmax(names.to_numpy() == "")]
            raise InputError(
                f"{cells.source}, line {line}: the row has no site name, and the file has several "
                "sites",
                code="several-sites",
            )
        yield next(filter(None, distinct)), np.ones(len(frame), dtype=bool), cells.rows
        return
    for code in range(len(keys)):
        rows = codes == code
        count = RowCount(int(np.count_nonzero(rows)) + sum(dropped.values()), dropped)
        yield distinct[np.argmax(merged == code)], rows, count
        dropped = {}


def _resolve_site(
    layout: Layout, name: str, frame: pd.DataFrame, options: ReadingOptions, nearby: Site | None
) -> tuple[Site, dict[str, Origin]]:
    """Return a site, and the origin of its latitude, longitude and elevation."""
    source, given = layout.source, user_position(options)
    stated = _stated_position({**layout.position, **_position_from_columns(frame)}, source, given)
    position = given | stated
    origins = {key: Origin(f"`{key}=`", is_option=True) for key in given}
    origins |= dict.fromkeys(stated, Origin(source))
    if "latitude" not in position or "longitude" not in position:
        if nearby is None or "latitude" in position or "longitude" in position:
            raise MissingPositionError(
                f"{source}: the file does not state the position of the site. Give `latitude=` "
                "(degrees north), `longitude=` (degrees east) and `elevation=` (m)",
                code="missing-position",
            )
        site = replace(nearby, elevation=position.get("elevation", nearby.elevation))
        return site, dict.fromkeys(POSITION, Origin(nearby.name, is_borrowed=True)) | origins
    if "elevation" not in position:
        position["elevation"] = estimate_elevation(frame, position, nearby, source)
    if not name and not layout.has_file_name:
        name = "weather" if is_weather(frame) else "site"
    name = name or PurePath(source).name.partition(".")[0]
    return Site(name, *(position[key] for key in POSITION)), origins


def header_site(layout: Layout, options: ReadingOptions) -> Site | None:
    """Return the site that a file's header states, or None if it has no latitude and longitude."""
    stated = _stated_position(layout.position, layout.source, user_position(options))
    if "latitude" not in stated or "longitude" not in stated:
        return None
    name = layout.name or layout.source
    place = stated["latitude"], stated["longitude"]
    if "elevation" not in stated:
        return Site(name, *place, float(pvlib.location.lookup_altitude(*place)))
    return Site(name, *place, stated["elevation"])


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


def _position_from_columns(frame: pd.DataFrame) -> dict[str, float]:
    """Return the median latitude, longitude and elevation from those columns that exist.

    An "elevation" column is treated as the solar elevation, and ignored, if there are no latitude
    and longitude columns, or if it varies and never exceeds 90.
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


def estimate_elevation(
    frame: pd.DataFrame, position: Mapping[str, float], nearby: Site | None, source: str
) -> float:
    """Estimate the elevation in m from the pressure, a file at the same place, or pvlib's map."""
    pressure = frame["pressure"].dropna().median() if "pressure" in frame else np.nan
    if 40_000 < pressure < 107_000:
        return round(float(pvlib.atmosphere.pres2alt(pressure)))
    place = position["latitude"], position["longitude"]
    if nearby and distance_km(nearby, *place) <= SAME_PLACE_KM:
        height, origin = nearby.elevation, nearby.name
    else:
        height, origin = float(pvlib.location.lookup_altitude(*place)), "pvlib's elevation map"
        if height == 0:
            origin += ", which also gives 0 m where it has no data"
    warn(
        "elevation-assumed",
        source,
        f"the site's elevation is not stated, so {height:,.0f} m was taken from {origin}. Give "
        "`elevation=` to set it",
    )
    return height


def _rows_at_site(frame: pd.DataFrame, site: Site, source: str) -> Mask:
    """Return a mask of the rows at the site's position. Raise an error if many are elsewhere."""
    if "latitude" not in frame or "longitude" not in frame:
        return np.ones(len(frame), dtype=bool)
    is_elsewhere = np.asarray(
        distance_km(site, frame["latitude"], frame["longitude"]) > SAME_PLACE_KM
    )
    if np.count_nonzero(is_elsewhere) > max(1, len(is_elsewhere) / 10) or is_elsewhere.all():
        other = frame[is_elsewhere].iloc[0]
        raise InputError(
            f"{source}: {np.count_nonzero(is_elsewhere):,} of {len(is_elsewhere):,} rows "
            f"{plural(is_elsewhere.sum(), 'has', 'have')} a position, such as "
            f"({other['latitude']:g}, {other['longitude']:g}), that differs from that of "
            f"{site.name} ({site.latitude:g}, {site.longitude:g}). Give each site its own name or "
            "its own file",
            code="several-sites",
        )
    return ~is_elsewhere
