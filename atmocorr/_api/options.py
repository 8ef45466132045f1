"""The options that describe a module and its installation, shared by all site functions.

To add an option:

1. Add a key to `ModuleOptions`, and apply it in `resolve_module`.
2. In each public function that builds `SiteOptions` or `SourceOptions`, add the argument, document
   it and forward it. tests/test_public_api.py fails for any function that you miss.
3. Add its flag in `_cli.options`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any, TypedDict

from atmocorr._api.load_device import DeviceLike, load_device
from atmocorr._api.resolve import resolve_mounting
from atmocorr._conditions.planes import Plane
from atmocorr._devices.device import Device
from atmocorr._devices.power import with_basis
from atmocorr._devices.temperature import bandgap_temperature_coefficients
from atmocorr._errors import InputError, warn
from atmocorr._io.ground import GroundLike, read_grounds
from atmocorr._io.options import ReadingOptions
from atmocorr._site.geometry.cell_temperature import FROM_WEATHER
from atmocorr._site.geometry.installation import Installation
from atmocorr._site.geometry.mountings import ROW_LIMITS, Mounting
from atmocorr._spectra.suns import check_sun_name

_THIN_FILMS = ("cdte", "cigs", "a-si", "gaas", "perovskite")


class ModuleOptions(TypedDict, total=False):
    """The options for the module. `atmocorr.predict` describes them. None means the default."""

    cell_temperature: float | str | None
    basis: str | None
    bifaciality: float | None
    gcr: float | None
    height: float | None
    pitch: float | None
    sensor: DeviceLike | None
    ground: GroundLike
    surroundings: GroundLike
    sun: str | None


class SiteOptions(ReadingOptions, ModuleOptions, total=False):
    """All the options that a function accepts for a site."""


def resolve_module(
    device: DeviceLike, plane: str | None, options: ModuleOptions
) -> tuple[Device, Installation]:
    """Return the device with the options applied, and its installation."""
    temperature: Any = options.get("cell_temperature")
    from_weather = isinstance(temperature, str) and temperature == FROM_WEATHER
    if not (temperature is None or from_weather or isinstance(temperature, Real)):
        raise InputError(
            f"`cell_temperature=` must be a number in degrees C or 'weather', not {temperature!r}",
            code="invalid-option",
        )
    loaded = load_device(device, temperature=None if from_weather else temperature)
    loaded = with_basis(loaded, options.get("basis"))
    if from_weather:
        # This raises an error if the device's materials are unknown.
        bandgap_temperature_coefficients(loaded)
    mounting, grounds = resolve_mounting(loaded, plane), read_grounds(options)
    if (sensor_option := options.get("sensor")) is not None:
        sensor = load_device(sensor_option)
        loaded = replace(loaded, sensor=sensor, notes=(*loaded.notes, *sensor.notes))
    loaded, mounting = _apply_bifacial_options(loaded, mounting, options)
    return loaded, Installation(
        mounting, grounds, loaded.sensor, temperature, check_sun_name(options.get("sun"))
    )


def row_geometry(options: Mapping[str, Any]) -> dict[str, float]:
    """Return those of ``gcr``, ``height`` and ``pitch`` that the user gave, after a range check."""
    keys = (key for key in ROW_LIMITS if options.get(key) is not None)
    return {key: _check_range(key, options[key], *ROW_LIMITS[key]) for key in keys}


def check_rear_of_thin_films(devices: Sequence[Device], options: ModuleOptions) -> None:
    """Warn if ``bifaciality`` gives a rear face to a thin-film module in a run with others."""
    if not options.get("bifaciality") or len(devices) < 2:
        return
    for device in (device for device in devices if device.technology in _THIN_FILMS):
        warn(
            "bifacial-assumption",
            device.name,
            "`bifaciality=` applies to every device, so this thin-film module was given a rear "
            "face too. Most thin-film modules are monofacial. To make only one device bifacial, "
            "remove `bifaciality=` and set the key bifaciality in that device's file, or in "
            "load_device",
        )


def _apply_bifacial_options(
    device: Device, mounting: Mounting, options: ModuleOptions
) -> tuple[Device, Mounting]:
    """Return the device with its bifaciality, and the mounting with any rows."""
    bifaciality, geometry = options.get("bifaciality"), row_geometry(options)
    if bifaciality is not None:
        bifaciality = _check_range("bifaciality", bifaciality, 0.0, 1.0)
        device = replace(device, bifaciality=bifaciality, bifaciality_from_pan=False)
    if not (device.bifaciality or geometry):
        return device, mounting
    is_concentrator = Plane.DIRECT in (device.plane, mounting.plane)
    if mounting.plane is Plane.TILTED and not (is_concentrator and (bifaciality or geometry)):
        _warn_of_row_lengths(geometry)
        return device, mounting.in_rows(
            device.bifaciality, geometry, from_file=bifaciality is None and device.bifaciality > 0
        )
    if not (bifaciality or geometry):
        return device, mounting  # The result warns that the device's own bifaciality is ignored.
    option = "bifaciality" if bifaciality else next(iter(geometry))
    if bifaciality == 0:
        warn("option-unused", "", f"`{option}=` is not used, because {device.name} is not in rows")
        return device, mounting
    if is_concentrator:
        raise InputError(
            f"{device.name} on the {mounting.name} plane is a concentrator, which is not modelled "
            f"in rows or with a rear face. Remove `{option}=`",
            code="option-not-applicable",
        )
    raise InputError(
        f"`{option}=` applies to modules in rows, so `plane=` must be fixed, fixed:TILT,AZIMUTH "
        f"or single-axis, not {mounting.name}",
        code="option-not-applicable",
    )


def _warn_of_row_lengths(geometry: Mapping[str, float]) -> None:
    """Warn that the height and pitch do not change the mean irradiance on infinitely long rows."""
    if "height" in geometry:
        warn(
            "option-unused",
            "",
            "`height=` has no effect on the result in this model, which averages the light on the "
            "ground between the rows. It is used only to check that the rows clear the ground",
        )
    if "pitch" in geometry and "gcr" not in geometry:
        warn(
            "option-unused",
            "",
            "`pitch=` has no effect on the result in this model, and it does not set the ground "
            "coverage ratio. Give the spacing of the rows with `gcr=`",
        )


def _check_range(key: str, value: Any, low: float, high: float) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high:
        raise InputError(
            f"`{key}=` must be a number from {low:g} to {high:g}, not {value!r}",
            code="invalid-option",
        )
    return float(value)


def reading_options(options: Mapping[str, Any]) -> Any:
    """Return the options for reading files that the user set."""
    return {
        key: value
        for key, value in options.items()
        if value is not None and key not in ModuleOptions.__annotations__
    }
