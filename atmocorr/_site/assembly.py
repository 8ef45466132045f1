"""Check a site's parsed files and merge them into its solar resource.

An option for the position fills in what a file omits. If no file needs the option, it overrides
the position that the file states.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from math import isclose
from typing import Any, TypeAlias

from atmocorr._conditions.aerosol import SCATTERING_CHANNELS
from atmocorr._conditions.columns import IRRADIANCE, WATER, Array, is_weather
from atmocorr._conditions.site import SAME_PLACE_KM, Site, distance_km, site_key
from atmocorr._conditions.site_data import SiteData
from atmocorr._errors import Diagnostic, InputError, collect_warnings, replay_warnings, warn
from atmocorr._quality.ranges import check_units_and_fill_values
from atmocorr._site.atmosphere.best_source import missing_water_error
from atmocorr._site.weather.albedo import without_false_snow
from atmocorr._site.weather.inversions import attach_inversions_to_sites, with_inversions
from atmocorr._site.weather.merging import by_site, warn_if_alpha_missing
from atmocorr._site.weather.resource import (
    Resource,
    atmosphere_only,
    station_and_weather,
    station_record,
)
from atmocorr._site.weather.series import weather_series
from atmocorr._site.weather.user_atmosphere import (
    COLUMN_BY_OPTION,
    fill_from_user_values,
    record_from_files,
    record_from_numbers,
)

STATION_COLUMNS = ("aod500", WATER)
_MAX_SITE_NAMES_LISTED = 30


@dataclass(frozen=True, eq=False)
class ParsedFiles:
    """The rows of each site in each file, and a warning for each file that was ignored."""

    parts: Sequence[SiteData]
    ignored: tuple[Diagnostic, ...] = ()


# Parses some files. Its argument is the position for a file that states none.
Parser: TypeAlias = Callable[[Site], ParsedFiles]


@dataclass(frozen=True, eq=False)
class SiteRequest:
    """What the user gave in addition to a site's own files."""

    position: Mapping[str, float]
    timezone: object
    # True to describe the aerosol by the Angstrom law alone.
    angstrom_only: bool
    # True if a missing Angstrom exponent is that of rural aerosol, whatever the region.
    rural_aerosol: bool
    weather: Parser | None
    # The values of ``aod``, ``alpha``, ``water`` and ``albedo``, as numbers or as files.
    atmosphere_numbers: Mapping[str, Array]
    atmosphere_files: Mapping[str, Parser]
    # With several sites, the position does not override any file.
    several_sites: bool = False
    # The options for position and time zone that a file has needed so far.
    used_options: frozenset[str] = frozenset()


def select_sites(parts: Sequence[SiteData], name: str | None) -> list[list[SiteData]]:
    """Group parsed files by site. If ``name`` is given, keep only that site."""
    sites = attach_inversions_to_sites(by_site(parts))
    return _select_site_by_name(sites, name) if name is not None and sites else sites


def only_site(sites: list[list[SiteData]]) -> list[SiteData]:
    if len(sites) > 1:
        raise InputError(
            f"{sites[0][0].source}: the data contain {len(sites):,} sites. Choose one with "
            f"`site=`: {_format_site_names(sites)}",
            code="several-sites",
        )
    return sites[0]


def _format_site_names(sites: list[list[SiteData]]) -> str:
    names = [parts[0].site.name for parts in sites]
    return ", ".join(
        names if len(names) <= _MAX_SITE_NAMES_LISTED else [*names[:_MAX_SITE_NAMES_LISTED], "..."]
    )


def _select_site_by_name(sites: list[list[SiteData]], name: str) -> list[list[SiteData]]:
    """Return the site with this name.

    If there is only one site and it has no name, it is given this name.
    """
    if chosen := [parts for parts in sites if site_key(parts[0].site.name) == site_key(name)]:
        return chosen
    if len(sites) > 1 or sites[0][0].named:
        raise InputError(
            f"{sites[0][0].source}: there is no site named {name!r}. Choose from: "
            f"{_format_site_names(sites)}",
            code="unknown-name",
        )
    return [[replace(part, site=replace(part.site, name=name)) for part in sites[0]]]


def build_resources(
    sites: Sequence[Sequence[SiteData]], ignored: tuple[Diagnostic, ...], request: SiteRequest
) -> tuple[list[Resource], list[InputError]]:
    """Return each site's resource, and the error of each site that has none.

    The warnings about ``ignored`` files go to the first resource.
    """
    resources: list[Resource] = []
    errors = []
    for parts in sites:
        request = _with_used_options(request, parts)
        try:
            files = ParsedFiles(parts, () if resources else ignored)
            resources.append(build_resource(files, request))
        except InputError as error:
            errors.append(error)
    return resources, errors


def build_resource(files: ParsedFiles, request: SiteRequest) -> Resource:
    """Return the solar resource from one site's files."""
    request = _with_used_options(request, files.parts)
    water_given = "water" in (*request.atmosphere_numbers, *request.atmosphere_files)
    station: SiteData | None
    weather: SiteData | None
    with collect_warnings() as diagnostics:
        parts = _checked_site_files(files, request)
        if request.weather is not None:
            station = atmosphere_only(parts, water_given=water_given)
            weather = _merged_weather(request.weather(parts[0].site), request)
        else:
            station, weather = station_and_weather(parts, water_given=water_given)
        site = weather.site if weather else _at_given_position(station or parts[0], request).site
        station, weather = (
            data and _with_usable_albedo(data, request) for data in (station, weather)
        )
        given = _given_atmosphere(site, request)
        resource = Resource(site, station, weather, given, rural_aerosol=request.rural_aerosol)
        with_aod = [record for record in resource.records if record.has("aod500")]
        if with_aod and not any(
            record.has("alpha") for record in resource.records if record is not with_aod[0]
        ):
            warn_if_alpha_missing(with_aod[0])
    return replace(resource, diagnostics=tuple(diagnostics))


def build_atmosphere(files: ParsedFiles, request: SiteRequest) -> SiteData:
    """Return one site's aerosol and precipitable water, with gaps filled from the options."""
    request = _with_used_options(request, files.parts)
    parts = [_with_usable_albedo(part, request) for part in _checked_site_files(files, request)]
    for record in _given_atmosphere(parts[0].site, request):
        parts = [fill_from_user_values(part, record) for part in parts]
    _require_aod_and_water(parts)
    atmosphere = station_record(parts, water_given=False)
    warn_if_alpha_missing(atmosphere)
    if atmosphere.product and _overridden_site(atmosphere.site, request) != atmosphere.site:
        warn(
            "option-unused",
            atmosphere.source,
            "the position that you gave was not used for this station, because the file states "
            f"its own position ({atmosphere.site.position})",
        )
    return atmosphere


def _with_usable_albedo(data: SiteData, request: SiteRequest) -> SiteData:
    """Return the data without an albedo that the user replaced, or that is implausible."""
    if "albedo" in (*request.atmosphere_numbers, *request.atmosphere_files):
        return data.without(["albedo"])
    return without_false_snow(data)


def _with_used_options(request: SiteRequest, parts: Sequence[SiteData]) -> SiteRequest:
    used = {key for part in parts for key, origin in part.origins.items() if origin.is_option}
    return replace(request, used_options=request.used_options | used)


def _checked_site_files(files: ParsedFiles, request: SiteRequest) -> list[SiteData]:
    """Return a site's own files after the range checks, with any inversions joined to the AOD."""
    parts = files.parts
    _issue_file_warnings(parts)
    if request.weather is None:
        _warn_if_timezone_unused(parts, request)
        parts = [part if part.product else _at_given_position(part, request) for part in parts]
    checked = with_inversions(
        [check_units_and_fill_values(part, _required_columns(part)) for part in parts]
    )
    replay_warnings(files.ignored)
    if request.angstrom_only:
        return [part.without(["alpha_curvature", "aod1640"]) for part in checked]
    return checked


def _merged_weather(files: ParsedFiles, request: SiteRequest) -> SiteData:
    request = _with_used_options(request, files.parts)
    replay_warnings(files.ignored)
    _issue_file_warnings(files.parts)
    _warn_if_timezone_unused(files.parts, request)
    weather = weather_series(
        [
            check_units_and_fill_values(_at_given_position(part, request), IRRADIANCE)
            for part in files.parts
        ]
    )
    given = {**asdict(weather.site), **request.position}
    if distance_km(weather.site, given["latitude"], given["longitude"]) > SAME_PLACE_KM:
        warn(
            "suspect-position",
            weather.source,
            f"the site is placed at the position in this weather file ({weather.site.position}), "
            "which is far from the position that you gave. Your position applies only to the "
            "other files",
        )
    return weather


def _given_atmosphere(site: Site, request: SiteRequest) -> tuple[SiteData, ...]:
    """Return the records of ``aod``, ``alpha``, ``water`` and ``albedo``.

    Numbers come first, so that a typed Angstrom exponent overrides the one in an ``aod`` file.
    """
    records = [
        record_from_numbers(option, numbers, site)
        for option, numbers in request.atmosphere_numbers.items()
    ]
    for option, parse in request.atmosphere_files.items():
        files = parse(site)
        replay_warnings(files.ignored)
        _issue_file_warnings(files.parts, may_borrow_position=True)
        checked = [
            check_units_and_fill_values(part, [COLUMN_BY_OPTION[option]]) for part in files.parts
        ]
        records.append(record_from_files(option, checked, site))
    return tuple(records)


def _overridden_site(site: Site, request: SiteRequest) -> Site:
    """Return the site with the user's coordinates, except those that filled a gap in a file."""
    overrides: dict[str, Any] = {
        key: value
        for key, value in request.position.items()
        if key not in request.used_options and not isclose(value, getattr(site, key), abs_tol=0.005)
    }
    return replace(site, **overrides)


def _at_given_position(part: SiteData, request: SiteRequest) -> SiteData:
    """Move a file's data to the user's position, if that position would otherwise be unused."""
    if (site := _overridden_site(part.site, request)) == part.site:
        return part
    statement = f"the file states its own position ({part.site.position})"
    if request.several_sites:
        warn(
            "option-unused",
            part.source,
            f"{statement}, which was used. The position that you gave cannot apply to several "
            "sites",
        )
        return part
    warn(
        "position-assumed",
        part.source,
        f"{statement}, but the position that you gave ({site.position}) was used instead",
    )
    return replace(part, site=site)


def _issue_file_warnings(parts: Sequence[SiteData], *, may_borrow_position: bool = False) -> None:
    for part in parts:
        replay_warnings(part.parse_warnings)
    for part in parts:
        if part.origins["latitude"].is_borrowed and not may_borrow_position:
            where = f"{part.site.name} ({part.site.position})"
            warn(
                "position-assumed",
                part.source,
                f"the file states no position, so it is assumed to be at {where}. If that is "
                "wrong, give `latitude=` and `longitude=`",
            )
        if column_names := part.quoted_column_names(("surface_tilt", "relative_azimuth")):
            warn(
                "column-unused",
                part.source,
                f"the column {column_names} was not used. For a site, give the orientation with "
                "`plane=`",
            )


def _warn_if_timezone_unused(parts: Sequence[SiteData], request: SiteRequest) -> None:
    if "timezone" in request.used_options or request.atmosphere_files:
        return
    for part in parts:
        if stated := part.origins["timezone"].detail:
            warn(
                "option-unused",
                part.source,
                f"`timezone=` ({request.timezone}) was not used, because the file "
                f"states that its times are in {stated}",
            )


def _required_columns(part: SiteData) -> Sequence[str]:
    """Return the columns in which a wrong unit is an error.

    Precipitable water is not required in a weather file, where it can be estimated, or in an
    inversion file.
    """
    is_weather_or_inversion = is_weather(part.data) or any(map(part.has, SCATTERING_CHANNELS))
    return () if is_weather_or_inversion and not part.has("aod500") else STATION_COLUMNS


def _require_aod_and_water(parts: Sequence[SiteData]) -> None:
    first = parts[0]
    if not any(part.has("aod500") for part in parts):
        raise InputError(
            f"{first.source}: no column of aerosol optical depth (AOD) was found. If the file has "
            f"one, name it with `columns={{'aod500': NAME}}`. If the file has only precipitable "
            "water, give it with `water=FILE`",
            code="missing-aerosol",
        )
    if not any(part.has(WATER) for part in parts):
        raise missing_water_error(first)
