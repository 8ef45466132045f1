"""The options that describe a module, how it is held and how it is judged, in every site verb.

A new one is a key of `ModuleOptions`, its effect in `resolve_module`, and a line in `_cli.options`.
"""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any, TypedDict

from atmocorr._api.load_device import DeviceLike, load_device
from atmocorr._api.resolve import usual_mounting
from atmocorr._conditions.planes import Plane
from atmocorr._devices.device import Device
from atmocorr._devices.power import with_basis
from atmocorr._devices.temperature import gap_slopes
from atmocorr._errors import InputError, warn
from atmocorr._io.ground import GroundLike, read_grounds
from atmocorr._io.options import ReadingOptions
from atmocorr._site.geometry.cell_temperature import FROM_WEATHER
from atmocorr._site.geometry.installation import Installation
from atmocorr._site.geometry.mountings import ROW_LIMITS, Mounting


class ModuleOptions(TypedDict, total=False):
    """`atmocorr.predict` describes each. None leaves the default."""

    cell_temperature: float | str | None
    basis: str | None
    bifaciality: float | None
    gcr: float | None
    height: float | None
    pitch: float | None
    sensor: DeviceLike | None
    ground: GroundLike
    surroundings: GroundLike


class SiteOptions(ReadingOptions, ModuleOptions, total=False):
    """All that a verb takes for a site."""


def resolve_module(
    device: DeviceLike, plane: str | None, options: ModuleOptions
) -> tuple[Device, Installation]:
    """Return the device with the options applied, and its installation."""
    warmth: Any = options.get("cell_temperature")
    by_step = isinstance(warmth, str) and warmth == FROM_WEATHER
    cell = load_device(device, temperature=None if by_step else warmth)
    cell = with_basis(cell, options.get("basis"))
    if by_step:
        gap_slopes(cell)  # Refuses a device whose materials are not known.
    mounting, grounds = usual_mounting(cell, plane), read_grounds(options)
    if (given := options.get("sensor")) is not None:
        sensor = load_device(given)
        cell = replace(cell, sensor=sensor, notes=(*cell.notes, *sensor.notes))
    cell, mounting = _with_rear(cell, mounting, options)
    return cell, Installation(mounting, grounds, cell.sensor, warmth)


def row_geometry(options: Mapping[str, Any]) -> dict[str, float]:
    """Return as much of the geometry of bifacial rows as the user gave."""
    given = (key for key in ROW_LIMITS if options.get(key) is not None)
    return {key: _within(key, options[key], *ROW_LIMITS[key]) for key in given}


def _with_rear(cell: Device, mounting: Mounting, options: ModuleOptions) -> tuple[Device, Mounting]:
    asked, geometry = options.get("bifaciality"), row_geometry(options)
    if asked is not None:
        cell = replace(cell, bifaciality=_within("bifaciality", asked, 0.0, 1.0))
    if asked is None and geometry and not cell.bifaciality:
        raise InputError(
            f"--{next(iter(geometry))} describes rows of bifacial modules, and {cell.name} has no "
            "rear face: add --bifaciality"
        )
    if not cell.bifaciality:
        if geometry:
            warn("unused", "", f"--{next(iter(geometry))} is not used at a bifaciality of 0")
        return cell, mounting
    if Plane.DIRECT in (cell.plane, mounting.plane) and (asked or geometry):
        raise InputError(
            f"{cell.name} on {mounting.name} is a concentrator, which has no rear face: leave out "
            "--bifaciality and the rows' geometry"
        )
    if mounting.plane is Plane.TILTED:
        return cell, mounting.in_rows(cell.bifaciality, geometry, from_file=asked is None)
    if asked or geometry:
        raise InputError(
            f"bifacial modules stand in rows, so the plane must be fixed, fixed:TILT,AZIMUTH or "
            f"single-axis, not {mounting.name}"
        )
    return cell, mounting


def _within(key: str, value: Any, low: float, high: float) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high:
        raise InputError(f"--{key} must be a number from {low:g} to {high:g}, not {value!r}")
    return float(value)


def reading_options(options: Mapping[str, Any]) -> Any:
    """Return the options that are left for the readers, which refuse any that they do not know."""
    return {key: each for key, each in options.items() if key not in ModuleOptions.__annotations__}
