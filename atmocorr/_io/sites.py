"""Read a site's files: `site_files` parses them, and `_site.assembly` checks and merges them."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial

import pandas as pd

from atmocorr._conditions.site_data import SiteData
from atmocorr._errors import Diagnostic
from atmocorr._io.inputs import Inputs, open_inputs
from atmocorr._io.options import ReadingOptions, check_options, option_as_numbers, user_position
from atmocorr._io.site_files import FileGroup, parse_files, read_headers
from atmocorr._io.site_table import header_site
from atmocorr._site.assembly import (
    ParsedFiles,
    Parser,
    SiteRequest,
    build_atmosphere,
    build_resource,
    build_resources,
    only_site,
    select_sites,
)
from atmocorr._site.weather.resource import Resource
from atmocorr._site.weather.user_atmosphere import COLUMN_BY_OPTION


def read_resource(source: Inputs, weather: Inputs | None, options: ReadingOptions) -> Resource:
    """Return the weather and atmosphere data of the only site, or of the one ``site`` names."""
    argument = "site" if weather is None else "aerosol"
    with _parse_site_files(source, argument, options, weather=weather) as (files, request):
        return build_resource(_select_one_site(files, options), request)


def read_resources(
    source: Inputs,
    weather: Inputs | None,
    options: ReadingOptions,
    *,
    failures: list[str] | None = None,
) -> list[Resource]:
    """Return the resource of each site in some files. With ``weather``, there must be one site.

    Pass a list as ``failures`` if the files are part of a batch of many sites. The message for each
    bad file is then appended to it, the other files are still read, and no option overrides a file.
    """
    if weather is not None:
        return [read_resource(source, weather, options)]
    with _parse_site_files(source, "site", options, failures=failures) as (files, request):
        sites = select_sites(files.parts, options.get("site"))
        request = replace(request, several_sites=len(sites) > 1 or failures is not None)
        resources, errors = build_resources(sites, files.ignored, request)
    if not resources:
        if failures is None:
            raise errors[0]
        failures += map(str, errors)
        return []
    first, *others = resources
    dropped_sites = tuple(
        Diagnostic("site-dropped", "", f"a site was dropped: {error}") for error in errors
    )
    return [replace(first, diagnostics=first.diagnostics + dropped_sites), *others]


def read_atmosphere(source: Inputs, options: ReadingOptions) -> SiteData:
    """Return one site's aerosol and precipitable water, with gaps filled from the options."""
    with _parse_site_files(source, "aerosol", options) as (files, request):
        return build_atmosphere(_select_one_site(files, options), request)


def _select_one_site(files: ParsedFiles, options: ReadingOptions) -> ParsedFiles:
    return replace(files, parts=only_site(select_sites(files.parts, options.get("site"))))


@contextmanager
def _parse_site_files(
    source: Inputs,
    argument: str,
    options: ReadingOptions,
    *,
    weather: Inputs | None = None,
    failures: list[str] | None = None,
) -> Iterator[tuple[ParsedFiles, SiteRequest]]:
    """Yield the site's own files, parsed, and the rest of the user's request.

    The other files stay open and are parsed later, because they may need the site's position.
    """
    check_options(options)
    with ExitStack() as stack:
        inputs = {argument: stack.enter_context(open_inputs(source))}
        if weather is not None:
            inputs["weather"] = stack.enter_context(open_inputs(weather, "the weather table"))
        numbers_by_option = {}
        rural_aerosol = isinstance(alpha := options.get("alpha"), str) and alpha == "rural"
        for option, name in COLUMN_BY_OPTION.items():
            if (value := options.get(option)) is None or (option == "alpha" and rural_aerosol):
                continue
            if (numbers := option_as_numbers(option, value)) is not None:
                numbers_by_option[option] = numbers
            else:
                table = value.to_frame(name) if isinstance(value, pd.Series) else value
                inputs[option] = stack.enter_context(open_inputs(table, f"the {option} table"))
        groups = {
            key: read_headers(files, options, in_batch=failures is not None)
            for key, files in inputs.items()
        }
        parsers: dict[str, Parser] = {
            key: partial(parse_files, groups, key, options, failures=failures) for key in groups
        }
        request = SiteRequest(
            position=user_position(options),
            timezone=options.get("timezone"),
            angstrom_only=options.get("aerosol") == "angstrom",
            rural_aerosol=rural_aerosol,
            weather=parsers.get("weather"),
            atmosphere_numbers=numbers_by_option,
            atmosphere_files={
                option: parsers[option] for option in COLUMN_BY_OPTION if option in parsers
            },
        )
        weather_headers = groups.get("weather", FileGroup()).headers
        nearby = header_site(weather_headers[0].layout, options) if weather_headers else None
        yield parse_files(groups, argument, options, nearby, failures=failures), request
