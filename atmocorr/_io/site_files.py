"""Parse the files that are given for a site, its weather and its atmosphere options."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from atmocorr._conditions.aerosol import SCATTERING_CHANNELS
from atmocorr._conditions.columns import IRRADIANCE, POA, WATER, has_usable_irradiance, is_weather
from atmocorr._conditions.site import Site
from atmocorr._conditions.site_data import SiteData
from atmocorr._errors import Diagnostic, InputError, collect_warnings
from atmocorr._io.cells import column_names_for
from atmocorr._io.formats.layout import Layout, WrongContentError
from atmocorr._io.inputs import Input
from atmocorr._io.options import ReadingOptions, user_column_names
from atmocorr._io.site_table import read_sites
from atmocorr._io.table import NotATable
from atmocorr._io.table.column_names import (
    aod_without_wavelength_message,
    is_column_number,
    name_match_score,
    quantity_of,
    target_column,
)
from atmocorr._io.table.likely_columns import irradiance_column_advice, likely_irradiance_columns
from atmocorr._io.variable_groups import join_variable_groups
from atmocorr._site.assembly import STATION_COLUMNS, ParsedFiles
from atmocorr._site.weather.user_atmosphere import COLUMN_BY_OPTION


@dataclass(frozen=True, eq=False)
class FileHeader:
    """A file, its layout, and the warnings from reading its header."""

    file: Input
    layout: Layout
    warnings: tuple[Diagnostic, ...]


@dataclass(frozen=True, eq=False)
class FileGroup:
    """The files of one argument. ``errors`` has an entry for each file without a usable header."""

    headers: list[FileHeader] = field(default_factory=list)
    errors: list[InputError] = field(default_factory=list)


def read_headers(inputs: Sequence[Input], options: ReadingOptions, *, in_batch: bool) -> FileGroup:
    """Read the header of each file. In a batch of many sites, a bad file stops no other file."""
    group = FileGroup()
    for file in inputs:
        with _collect_file_error(file, group.errors, in_batch), collect_warnings() as warnings:
            layout = file.layout(user_column_names(options))
            group.headers.append(FileHeader(file, layout, tuple(warnings)))
    return group


def parse_files(
    groups: Mapping[str, FileGroup],
    argument: str,
    options: ReadingOptions,
    nearby: Site | None,
    *,
    failures: list[str] | None,
) -> ParsedFiles:
    """Return the rows of each site in the files of one argument.

    Parameters
    ----------
    groups : dict
        The files of the call, by argument: ``site``, ``aerosol``, ``weather`` or a key of
        `COLUMN_BY_OPTION`.
        ``site`` files may hold aerosol, weather or both. ``aerosol`` files are a site's files
        when the weather comes from elsewhere.
    argument : str
        The key of the files to parse.
    options : dict
        The user's reading options.
    nearby : Site or None
        The position for a file that states none.
    failures : list or None
        In a batch of many sites, the message for each bad file is appended here.
    """
    in_batch = failures is not None
    layouts = [header.layout for group in groups.values() for header in group.headers]
    headers, errors = groups[argument].headers, list(groups[argument].errors)
    column_names = [
        _column_names_for_file(header.layout, layouts, options, in_batch) for header in headers
    ]
    if (
        argument in COLUMN_BY_OPTION
    ):  # These files take the site's position, unless they state their own.
        options = {**options, "latitude": None, "longitude": None, "elevation": None}
    joins_variables = argument in ("site", "weather") and any(
        header.layout.split_by_variable and holds_weather(header.layout, options)
        for header in headers
    )
    expects_aerosol = argument in ("site", "aerosol") and any(
        "aod500" in _quantities_in_file(header.layout, requested_names)
        for header, requested_names in zip(headers, column_names, strict=True)
    )
    parts: list[SiteData] = []
    variable_groups: list[SiteData] = []
    for header, requested_names in zip(headers, column_names, strict=True):
        with (
            _collect_file_error(header.file, errors, in_batch),
            collect_warnings() as warnings_in_file,
        ):
            is_variable_group = (
                header.layout.split_by_variable
                and joins_variables
                and not holds_weather(header.layout, options)
            )
            needs = (
                ()
                if is_variable_group or _is_log_without_site_data(header, requested_names)
                else _required_columns(header.layout, requested_names, argument)
            )
            # Among aerosol files, a file without AOD is a mistake or an unrelated file.
            is_suspect = (header.file.in_folder and needs) or WATER in needs
            if expects_aerosol and is_suspect and "aod500" not in needs:
                raise _missing_column_error(header.layout, requested_names, "aod500")
            sites = read_sites(header.layout, options, requested_names, needs, nearby)
            (variable_groups if is_variable_group else parts).extend(
                replace(site, parse_warnings=(*header.warnings, *warnings_in_file))
                for site in sites
            )
    parts, unmatched = join_variable_groups(parts, variable_groups)
    errors += unmatched
    if not parts and (not in_batch or argument in COLUMN_BY_OPTION):
        raise next((error for error in errors if isinstance(error, WrongContentError)), errors[0])
    if failures is not None:
        failures += map(str, errors)
        return ParsedFiles(parts)
    return ParsedFiles(
        parts,
        tuple(Diagnostic("file-unused", "", f"a file was ignored: {error}") for error in errors),
    )


@contextmanager
def _collect_file_error(file: Input, errors: list[InputError], in_batch: bool) -> Iterator[None]:
    """Append an input error to ``errors`` if it must not stop the other files.

    That applies to any error in a batch, and to a file in a folder that is not a data table.
    """
    try:
        yield
    except InputError as error:
        if not in_batch and not (file.in_folder and isinstance(error, NotATable)):
            raise
        errors.append(error)


def _column_names_for_file(
    layout: Layout, all_layouts: Sequence[Layout], options: ReadingOptions, in_batch: bool
) -> dict[str, str]:
    """Return the user's column names that apply to one file.

    A name that no file has is included, so that the parser reports it.
    """
    requested_names = {}
    for name, column_name in user_column_names(options).items():
        if is_column_number(column_name):
            if in_batch or layout in _numbered_layouts(all_layouts, name, column_name):
                requested_names[name] = column_name
            continue
        in_no_file = not in_batch and not any(
            _has_column(other, column_name) for other in all_layouts
        )
        if not column_name or in_no_file or _has_column(layout, column_name):
            requested_names[name] = column_name
    return requested_names


def _numbered_layouts(layouts: Sequence[Layout], name: str, number: str) -> Sequence[Layout]:
    """Return the files to which a column number applies. They must all have the same columns."""
    tables = [layout for layout in layouts if not (layout.product or layout.modelled)] or layouts
    for other in tables:
        if other.header.names != tables[0].header.names:
            raise InputError(
                f"{tables[0].source} and {other.source} have different columns, so "
                f"`columns={ ({name: number})!r}` is ambiguous. Give the column's name",
                code="ambiguous-column",
            )
    return tables


def _has_column(layout: Layout, column_name: str) -> bool:
    """Return whether a file has a column with this name.

    An AERONET file needs an exact match, because a similar name may be meant for another file.
    """
    return name_match_score(layout.header.names, column_name) >= (3 if layout.product else 1)


def _quantities_in_file(layout: Layout, requested_names: Mapping[str, str]) -> set[str]:
    """Return the quantities that a file contains, judged by its column names."""
    column_names = column_names_for(layout, requested_names)
    recognised = {
        name for name in map(quantity_of, layout.header.names) if name and name not in column_names
    }
    quantities = {
        target_column(name)
        for name in recognised | {name for name in column_names if column_names[name]}
    }
    return quantities | {"ghi"} if {"bhi", "dhi"} <= quantities else quantities


def holds_weather(layout: Layout, options: ReadingOptions) -> bool:
    """Return whether a file's column names include GHI, both DNI and DHI, or POA irradiance."""
    return is_weather(_quantities_in_file(layout, user_column_names(options)))


def _is_log_without_site_data(header: FileHeader, requested_names: Mapping[str, str]) -> bool:
    """Return whether a measurement log depends on the options for all of its atmosphere."""
    quantities = _quantities_in_file(header.layout, requested_names)
    return (
        header.file.is_log and not is_weather(quantities) and quantities.isdisjoint(STATION_COLUMNS)
    )


def _required_columns(
    layout: Layout, requested_names: Mapping[str, str], role: str
) -> Sequence[str]:
    """Return the columns that a file must supply in its role. Raise an error if it lacks them."""
    quantities = _quantities_in_file(layout, requested_names)
    if role in COLUMN_BY_OPTION:
        # The Angstrom exponent can be calculated from the AOD channels.
        if COLUMN_BY_OPTION[role] in quantities or (role == "alpha" and "aod500" in quantities):
            return [COLUMN_BY_OPTION[role]]
        raise _missing_column_error(layout, requested_names, COLUMN_BY_OPTION[role])
    if role != "weather" and "aod500" in quantities:
        return STATION_COLUMNS
    if role != "aerosol" and has_usable_irradiance(quantities):
        return IRRADIANCE
    if role != "aerosol" and is_weather(quantities):
        return POA
    if (
        role != "weather"
        and quantities & set(SCATTERING_CHANNELS)
        and not aod_without_wavelength_message(layout.header.names)
    ):
        return ()
    names = layout.header.names
    seems_weather = likely_irradiance_columns(names) and not aod_without_wavelength_message(names)
    if role == "weather" or (role == "site" and seems_weather and WATER not in quantities):
        only = " and ".join(name.upper() for name in IRRADIANCE if name in quantities)
        raise WrongContentError(
            f"{layout.source}: the file has {f'only {only}' if only else 'no irradiance column'}. "
            f"Weather data must have GHI, both DNI and DHI, or POA irradiance. "
            f"{irradiance_column_advice(names)}",
            code="missing-column",
        )
    if WATER in quantities and (
        has_usable_irradiance(quantities) or not aod_without_wavelength_message(layout.header.names)
    ):
        return [WATER]
    error = _missing_column_error(layout, requested_names, "aod500")
    if role == "site" and error.code == "missing-column":
        raise WrongContentError(
            f"{layout.source}: the file has no irradiance column and no column of aerosol optical "
            f"depth. Its columns are: {_listed(names)}. If this is a weather file, it needs "
            f"irradiance. {irradiance_column_advice(names)}. If it is an aerosol file, give "
            "`columns={'aod500': NAME}`",
            code=error.code,
        )
    raise error


def _missing_column_error(
    layout: Layout, requested_names: Mapping[str, str], name: str
) -> WrongContentError:
    source, column_names = layout.source, layout.header.names
    if name == "aod500" and (remedy := aod_without_wavelength_message(column_names)):
        return WrongContentError(f"{source}: {remedy}", code="ambiguous-column")
    description = {"aod500": "aerosol optical depth", WATER: "precipitable water"}.get(name, name)
    hint = (
        ". If the file holds only precipitable water, give it as `water=FILE`"
        if WATER in _quantities_in_file(layout, requested_names)
        else ""
    )
    return WrongContentError(
        f"{source}: the file has no column of {description}. Its columns are: "
        f"{_listed(column_names)}. If one of them holds that quantity, give "
        f"`columns={{{name!r}: NAME}}`{hint}",
        code="missing-column",
    )


def _listed(column_names: Sequence[str]) -> str:
    return ", ".join([*map(repr, column_names[:12]), *(["..."] if len(column_names) > 12 else [])])
