"""Parse the files that are given for a site, its weather and its atmosphere options."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from atmocorr._conditions.aerosol import SCATTERING_CHANNELS
from atmocorr._conditions.columns import IRRADIANCE, WATER, has_components
from atmocorr._conditions.site import Site
from atmocorr._conditions.site_data import SiteData
from atmocorr._errors import Diagnostic, InputError, collect_warnings
from atmocorr._io.cells import titles_for
from atmocorr._io.formats.layout import Layout, OtherKind
from atmocorr._io.inputs import Input
from atmocorr._io.options import ReadingOptions, given_titles
from atmocorr._io.site_table import read_sites
from atmocorr._io.table import NotATable
from atmocorr._io.table.column_names import bare_aod, closeness, quantity_of, stands_for
from atmocorr._site.assembly import STATION_COLUMNS, ParsedFiles
from atmocorr._site.weather.user_atmosphere import GIVEN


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
        with _recording_error(file, group.errors, in_batch), collect_warnings() as warnings:
            layout = file.layout(given_titles(options))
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
        The files of the call, by argument: ``site``, ``aerosol``, ``weather`` or a key of `GIVEN`.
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
    column_names = [_column_names(header.layout, layouts, options, in_batch) for header in headers]
    if argument in GIVEN:  # These files take the site's position, unless they state their own.
        options = {**options, "latitude": None, "longitude": None, "elevation": None}
    expects_aerosol = argument in ("site", "aerosol") and any(
        "aod500" in _held(header.layout, asked)
        for header, asked in zip(headers, column_names, strict=True)
    )
    parts: list[SiteData] = []
    for header, asked in zip(headers, column_names, strict=True):
        with _recording_error(header.file, errors, in_batch), collect_warnings() as found:
            needs = _needs(header.layout, asked, argument)
            # Beside aerosol files, a file without AOD is a mistake or an unrelated file.
            is_suspect = (header.file.in_folder and needs) or WATER in needs
            if expects_aerosol and is_suspect and "aod500" not in needs:
                raise _lacking(header.layout, asked, "aod500")
            sites = read_sites(header.layout, options, asked, needs, nearby)
            parts += [replace(site, parse_warnings=(*header.warnings, *found)) for site in sites]
    if not parts and (not in_batch or argument in GIVEN):
        raise next((error for error in errors if isinstance(error, OtherKind)), errors[0])
    if failures is not None:
        failures += map(str, errors)
        return ParsedFiles(parts)
    return ParsedFiles(parts, tuple(Diagnostic("unused", "", f"passed over {e}") for e in errors))


@contextmanager
def _recording_error(file: Input, errors: list[InputError], in_batch: bool) -> Iterator[None]:
    """Record, and do not raise, any error in a batch, or an unrelated file in a folder."""
    try:
        yield
    except InputError as error:
        if not in_batch and not (file.in_folder and isinstance(error, NotATable)):
            raise
        errors.append(error)


def _column_names(
    layout: Layout, all_layouts: Sequence[Layout], options: ReadingOptions, in_batch: bool
) -> dict[str, str]:
    """Return the user's column names that apply to one file.

    A name that no file has is included, so that the parser reports it.
    """
    asked = {}
    for name, title in given_titles(options).items():
        in_no_file = not in_batch and not any(_has(each, title) for each in all_layouts)
        if not title or in_no_file or _has(layout, title):
            asked[name] = title
    return asked


def _has(layout: Layout, title: str) -> bool:
    """A station's file takes exact titles alone, since others may be meant for a file beside it."""
    return closeness(layout.header.names, title) >= (3 if layout.product else 1)


def _held(layout: Layout, asked: Mapping[str, str]) -> set[str]:
    """Return the quantities that a file's titles promise."""
    wanted = titles_for(layout, asked)
    named = {name for name in map(quantity_of, layout.header.names) if name and name not in wanted}
    held = {stands_for(name) for name in named | {name for name in wanted if wanted[name]}}
    return held | {"ghi"} if {"bhi", "dhi"} <= held else held


def holds_weather(layout: Layout, options: ReadingOptions) -> bool:
    """Tell whether a file's titles promise enough irradiance."""
    return has_components(_held(layout, given_titles(options)))


def _needs(layout: Layout, asked: Mapping[str, str], role: str) -> Sequence[str]:
    """Return the columns that a file is read for. Refuse one that lacks them."""
    held = _held(layout, asked)
    if role in GIVEN:
        # Channels give the exponent.
        if GIVEN[role] in held or (role == "alpha" and "aod500" in held):
            return [GIVEN[role]]
        raise _lacking(layout, asked, GIVEN[role])
    if role != "weather" and "aod500" in held:
        return STATION_COLUMNS
    if role != "aerosol" and has_components(held):
        return IRRADIANCE
    if role != "weather" and held & set(SCATTERING_CHANNELS) and not bare_aod(layout.header.names):
        return ()
    if role == "weather":
        only = " and ".join(name.upper() for name in IRRADIANCE if name in held)
        raise OtherKind(
            f"{layout.source}: has {f'only {only}' if only else 'no irradiance'}; weather needs "
            "GHI, or DNI and DHI. If a column has an unusual name, give --column ghi=TITLE"
        )
    if WATER in held and (has_components(held) or not bare_aod(layout.header.names)):
        return [WATER]
    raise _lacking(layout, asked, "aod500")


def _lacking(layout: Layout, asked: Mapping[str, str], name: str) -> OtherKind:
    source, titles = layout.source, layout.header.names
    if name == "aod500" and (remedy := bare_aod(titles)):
        return OtherKind(f"{source}: {remedy}")
    what = {"aod500": "aerosol optical depth", WATER: "precipitable water"}.get(name, name)
    listed = ", ".join([*map(repr, titles[:12]), *(["..."] if len(titles) > 12 else [])])
    hint = ". A file of water alone goes after --water" if WATER in _held(layout, asked) else ""
    return OtherKind(
        f"{source}: has no column of {what} among {listed}; if there is one, name it with "
        f"--column {name}=TITLE{hint}"
    )
