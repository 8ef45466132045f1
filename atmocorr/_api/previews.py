"""Describe a site's files before a calculation, so that a front end can show what was read."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import Any

from atmocorr._api.options import reading_options, resolve_module
from atmocorr._engines.protocol import ENGINE_INPUTS
from atmocorr._errors import Diagnostic, InputError
from atmocorr._files import PathLike
from atmocorr._io import ground
from atmocorr._io.inputs import first_data_input, open_inputs, preview
from atmocorr._io.options import option_as_numbers
from atmocorr._io.sites import read_resource
from atmocorr._site.annual.assessment import assess
from atmocorr._site.annual.result import SiteFacts
from atmocorr._site.geometry.mountings import parse_mounting

SURFACE_NAMES = ground.SURFACE_NAMES  # For front ends, which do not import `_io`.


@dataclass(frozen=True, eq=False)
class SitePreview:
    """What was read from a site's files. ``ghi`` is in kWh/m2, over the days in `facts`."""

    formats: tuple[str, ...]
    facts: SiteFacts
    has_year: bool
    ghi: float | None
    diagnostics: tuple[Diagnostic, ...]


def example_years() -> dict[str, Path]:
    """Return the typical meteorological years that are installed with pvlib, by their titles."""
    folder = Path(str(files("pvlib") / "data"))
    return {
        "Greensboro, North Carolina (temperate)": folder / "723170TYA.CSV",
        "Miami, Florida (hot and humid)": folder / "12839.tm2",
        "Sand Point, Alaska (cold and cloudy)": folder / "703165TY.csv",
    }


def preview_site(
    source: Sequence[PathLike],
    weather: Sequence[PathLike] | None,
    plane: Callable[[], str],
    options: Mapping[str, Any],
) -> SitePreview:
    """Read one site as `predict` does, and raise the same errors, but simulate no device.

    ``plane`` is called only for plane-of-array irradiance, to convert that to GHI.
    """
    resource = read_resource(source, weather, reading_options(options))
    needs_plane = resource.weather is not None and not any(
        resource.weather.has(name) for name in ("ghi", "dni")
    )
    _, installation = resolve_module("mono-si", plane() if needs_plane else "horizontal", {})
    site = assess(resource, installation)
    site.check_water(ENGINE_INPUTS)
    with open_inputs([*(weather or ()), *source]) as inputs:
        previews = [preview(file, options.get("columns") or {}) for file in inputs]
    formats = dict.fromkeys(each.format.name for each in previews if each.format and each.layout)
    has_ghi = site.facts.sky != "clear" and site.timeline.has_year and not needs_plane
    ghi = float(site.facts.months["energy"].sum()) if has_ghi else None
    return SitePreview(tuple(formats), site.facts, site.timeline.has_year, ghi, site.diagnostics)


def column_names(source: Sequence[PathLike]) -> tuple[str, ...]:
    """Return the first table's column names, even if none is recognised. Others have none."""
    try:
        with open_inputs(source) as inputs:
            # With a column number, the reader accepts a header that has no known name.
            layout = preview(first_data_input(inputs), {"time": "#1"}).layout
    except InputError:  # `preview_site` reports this error.
        return ()
    return layout.header.names if layout else ()


def is_numbers(option: str, text: str) -> bool:
    """Return whether the value of an option such as ``aod`` is read as numbers, not as a path."""
    return option_as_numbers(option, text) is not None


def check_plane(name: str) -> None:
    """Raise `InputError` if this is not a valid plane."""
    parse_mounting(name)
