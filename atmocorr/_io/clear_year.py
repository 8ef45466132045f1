"""A site without files: a year of clear days, from a position and a mean atmosphere."""

import pandas as pd

from atmocorr._conditions.site import Site
from atmocorr._errors import InputError, collect_warnings, warn
from atmocorr._io.inputs import Inputs
from atmocorr._io.options import ReadingOptions, check_options, option_as_numbers, user_position
from atmocorr._io.site_table import estimate_elevation
from atmocorr._site.weather.resource import Resource
from atmocorr._site.weather.user_atmosphere import COLUMN_BY_OPTION, record_from_numbers

_REQUIRED_OPTIONS = ("latitude", "longitude", "aod", "water")
_FILE_OPTIONS = ("timezone", "date_order", "columns", "aerosol")


def clear_year_resource(options: ReadingOptions, weather: Inputs | None) -> Resource:
    """Return a resource that has only the values of the options."""
    check_options(options)
    _check_request(options, weather)
    position = user_position(options)
    name = options.get("site") or "clear year"
    rural_aerosol = isinstance(alpha := options.get("alpha"), str) and alpha == "rural"
    with collect_warnings() as diagnostics:
        if "elevation" not in position:
            position["elevation"] = estimate_elevation(pd.DataFrame(), position, None, "")
        site, given = Site(name, **position), []
        for option in COLUMN_BY_OPTION:
            if (value := options.get(option)) is None or (option == "alpha" and rural_aerosol):
                continue
            if (numbers := option_as_numbers(option, value)) is None:
                raise InputError(
                    f"without an input file, `{option}=` expects one value or 12 monthly values. "
                    "To use a file or a table, give it as the input",
                    code="invalid-option",
                )
            given.append(record_from_numbers(option, numbers, site))
        warn(
            "clear-sky-assumed",
            "",
            "no file was given, so every day of the year is cloudless and has the given AOD and "
            "precipitable water. At a hazy site, a mean AOD overstates a concentrator's loss by "
            "several percentage points. Use a weather file or daily values if you have them",
        )
        for option in filter(options.get, _FILE_OPTIONS):
            warn("option-unused", "", f"`{option}=` was not used, because there is no input file")
    return Resource(site, None, None, tuple(given), tuple(diagnostics), rural_aerosol)


def _check_request(options: ReadingOptions, weather: Inputs | None) -> None:
    if weather is not None:
        raise InputError(
            "`weather=` adds irradiance to a file of AOD and precipitable water, but no such file "
            "was given. Give the weather file as the input",
            code="missing-option",
        )
    if missing := [f"`{option}=`" for option in _REQUIRED_OPTIONS if options.get(option) is None]:
        raise InputError(
            "no input file was given. Give a weather file, an AERONET file, 'sample', or a "
            "manifest with `sites=`. For a year of clear days with a mean atmosphere, add "
            f"{', '.join(missing)}",
            code="missing-option",
        )
