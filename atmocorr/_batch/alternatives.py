"""Tell the yearly weather files of one site from alternative files for the same position."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import pandas as pd

from atmocorr._conditions.calendar import is_typical_year
from atmocorr._conditions.columns import IRRADIANCE
from atmocorr._io.inputs import Input
from atmocorr._io.options import ReadingOptions
from atmocorr._io.site_files import FileGroup, FileHeader, holds_weather, parse_files, read_headers


@dataclass(frozen=True, eq=False)
class _WeatherFile:
    file: Input
    column_names: tuple[str, ...]
    start: pd.Timestamp
    end: pd.Timestamp
    typical_year: bool
    has_aod: bool


def separate_alternatives(files: Sequence[Input], options: ReadingOptions) -> list[list[Input]]:
    """Split one position's files into groups, so that each group's weather forms one series.

    A file without irradiance, such as a table of AOD, is part of every group.
    """
    if len(files) < 2 or options.get("site") is not None:
        return [list(files)]
    # The copies cache the files' first rows, so that this memory is freed afterwards.
    originals = {replace(file): file for file in files}
    headers = read_headers(list(originals), options, in_batch=True).headers
    with_weather = [header for header in headers if holds_weather(header.layout, options)]
    if len(with_weather) < 2:
        return [list(files)]
    described = (_describe(header, originals[header.file], options) for header in with_weather)
    weather = [each for each in described if each]
    if _form_one_series(weather):
        return [list(files)]
    # Files with the same columns probably come from the same data provider.
    by_kind: dict[object, list[_WeatherFile]] = {}
    for each in weather:
        by_kind.setdefault((each.column_names, each.typical_year), []).append(each)
    others = [file for file in files if all(file is not each.file for each in weather)]
    return [
        [*(each.file for each in series), *others]
        for kind in by_kind.values()
        for series in ([kind] if _form_one_series(kind) else [[each] for each in kind])
    ]


def _describe(header: FileHeader, file: Input, options: ReadingOptions) -> _WeatherFile | None:
    """Return None unless the file holds one site's weather. The site's run reports any error."""
    group = FileGroup([header])
    parts = parse_files({"site": group}, "site", options, None, failures=[]).parts
    if len(parts) != 1:
        return None
    (part,) = parts
    times = part.data.reindex(columns=list(IRRADIANCE)).dropna(how="all").index.sort_values()
    if times.empty:
        return None
    typical_year = part.typical_year or is_typical_year(times)
    names = header.layout.header.names
    return _WeatherFile(file, names, times[0], times[-1], typical_year, part.has("aod500"))


def _form_one_series(weather: Sequence[_WeatherFile]) -> bool:
    # In a folder, a file without AOD is not joined with files that have it.
    if any(each.has_aod for each in weather) and any(
        each.file.in_folder and not each.has_aod for each in weather
    ):
        return False
    return not any(
        before.typical_year or after.typical_year or after.start < before.end
        for before, after in pairwise(sorted(weather, key=lambda each: each.start))
    )
