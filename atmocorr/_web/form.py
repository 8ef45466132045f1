"""Turn the form's values into a call of ``atmocorr predict``.

Only the options that are listed here reach the call. Some of them also accept a file path on the
command line. On the page they accept only numbers, or a name from a list.
"""

import re
import zoneinfo
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path

import click

from atmocorr._api.previews import SURFACE_NAMES, check_plane, example_years, is_numbers
from atmocorr._errors import InputError, unknown_name
from atmocorr._option_names import Labels
from atmocorr._web.calls import Call
from atmocorr._web.errors import errors_beside
from atmocorr._web.modules import Module
from atmocorr._web.uploads import Uploads

Form = Mapping[str, str]

# The quantities whose column the user can choose, with their labels.
COLUMNS = {
    "time": "Time column",
    "date": "Date column",
    "ghi": "GHI column",
    "dni": "DNI column",
    "dhi": "DHI column",
    "poa_global": "POA irradiance column",
    "temp_air": "Air temperature column",
    "relative_humidity": "Relative humidity column",
    "precipitable_water": "Precipitable water column",
    "aod500": "AOD column",
}
_READING = ("latitude", "longitude", "elevation", "timezone", "date_order", "site")
_ATMOSPHERE = ("aod", "alpha", "water")
_PLANT = ("albedo", "ground", "surroundings", "gcr", "cell_temperature", "basis", "acceptance")
# The options that have a field. An error that names one of them appears beside that field.
OPTIONS = (*_READING, *_ATMOSPHERE, *_PLANT, "annual_yield", "columns", "plane")

_UNIT_AFTER_NAME = re.compile(r"(?<=\S)\[[^\[\]]+\]$")
_UTC_OFFSET = re.compile(r"(UTC|GMT)? ?([-+]?\d[\d:.]*)?", re.IGNORECASE)


class FieldLabels(Labels):
    """Names options as the form does. It has one list of columns for each quantity.

    A list cannot state a unit or exclude a column, so the user must do that in the file.
    """

    def option(self, name: str, values: Sequence[str]) -> str:
        quantity, _, column = "".join(values).partition("=")
        if name != "columns" or len(values) != 1:
            return super().option(name, values)
        if unit := _UNIT_AFTER_NAME.search(column):
            return f'the column name "{quantity} {unit[0]}" in your file'
        if not column:
            return "a copy of the file that omits it"
        if quantity not in COLUMNS:
            return super().option(name, values)
        return f'"{COLUMNS[quantity]}"' if column == "NAME" else f'"{COLUMNS[quantity]}: {column}"'


def weather_files(form: Form, uploads: Uploads) -> Sequence[Path]:
    """Return the uploaded weather files, or else the chosen example."""
    with errors_beside("weather"):
        if token := form.get("weather"):
            return uploads.paths(token)
        if example := example_years().get(form.get("example", "")):
            return [example]
        raise InputError("choose a weather file or an example", code="missing-option")


def site_call(form: Form, uploads: Uploads, predict: click.Command) -> Call:
    """Return the part of the call that describes the site."""
    files, options = weather_files(form, uploads), _options(form, *_READING, *_ATMOSPHERE)
    chosen = {name: form.get(f"column_{name}") for name in COLUMNS}
    options["columns"] = [f"{name}={column}" for name, column in chosen.items() if column]
    if not (token := form.get("aeronet")):
        return Call(predict, files, options)
    with errors_beside("aeronet"):
        return Call(predict, uploads.paths(token), {"weather": files, **options})


def whole_call(site: Call, form: Form, modules: Sequence[Module]) -> Call:
    """Add the modules and the plant. The other modules are compared with the first."""
    devices = [module.device for module in modules]
    if len(devices) == 1 and form.get("annual_yield", "").strip():
        with errors_beside("annual_yield"):
            raise InputError(
                "`annual_yield=` converts the difference between modules to MWh. Add a second "
                "module, or leave this field empty",
                code="option-not-applicable",
            )
    versus = devices[:1] if len(devices) > 1 else []
    plant = _options(form, *_PLANT, "annual_yield")
    if any(module.is_series_stack for module in modules):
        # The page shows such a cell's gain in power, and the downloads must have the same values.
        plant["basis"] = ["power"]
    return site.adding({"device": devices, "versus": versus, "plane": [read_plane(form)], **plant})


@cache
def time_zone_names() -> list[str]:
    return sorted(zoneinfo.available_timezones())


def _options(form: Form, *names: str) -> dict[str, list[str]]:
    options = {}
    for name in names:
        if text := form.get(name, "").strip():
            with errors_beside(name):
                _check_is_not_a_path(name, text)
            options[name] = [text]
    return options


def _check_is_not_a_path(name: str, text: str) -> None:
    if name in (*_ATMOSPHERE, "albedo") and not is_numbers(name, text):
        raise InputError(
            f"`{name}=` expects one number or 12 monthly numbers, not {text!r}",
            code="invalid-option",
        )
    if name in SURFACE_NAMES and text not in SURFACE_NAMES[name]:
        raise unknown_name(name, text, SURFACE_NAMES[name])
    # A time zone's name is a path in the system's database of time zones.
    if name == "timezone" and not (_UTC_OFFSET.fullmatch(text) or text in time_zone_names()):
        raise InputError(
            "`timezone=` must be UTC, an offset such as UTC-7, or a name such as Europe/Madrid, "
            f"not {text!r}",
            code="invalid-option",
        )


def read_plane(form: Form) -> str:
    """Return the value of ``plane`` for the chosen mounting and its fields."""
    mounting = form.get("plane", "fixed")
    if mounting == "single-axis":
        angle = _angle(form, "max_angle", "single-axis:max_angle={}")
        return f"single-axis:max_angle={angle},backtrack={str('backtrack' in form).lower()}"
    if mounting == "fixed" and any(form.get(name, "").strip() for name in ("tilt", "azimuth")):
        tilt = _angle(form, "tilt", "fixed:{},180")
        return f"fixed:{tilt},{_angle(form, 'azimuth', f'fixed:{tilt},{{}}')}"
    with errors_beside("plane"):
        check_plane(mounting)
    return mounting


def _angle(form: Form, name: str, plane_pattern: str) -> str:
    """Return a field's angle, after checking it in a plane whose other values are valid."""
    text = form.get(name, "").strip()
    with errors_beside(name):
        if not re.fullmatch(r"-?[0-9]*\.?[0-9]+", text):
            example = "180 for south" if name == "azimuth" else "22.5"
            raise InputError(
                f"`{name}=` needs a number of degrees, such as {example}", code="invalid-option"
            )
        check_plane(plane_pattern.format(text))
    return text
