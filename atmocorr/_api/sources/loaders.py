"""The table of loaders, which turn each kind of source into reference cases."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from atmocorr._api.sources.classification import Source, SourceKind
from atmocorr._api.sources.measured import load_factor_table, load_log, load_spectra
from atmocorr._api.sources.request import (
    CALIBRATION_OPTIONS,
    CELL_OPTIONS,
    ENGINE_OPTIONS,
    GROUND_OPTIONS,
    MODULE_OPTIONS,
    READING_OPTIONS,
    TABLE_OPTIONS,
    LoadedSource,
    Request,
    check_accepted,
)
from atmocorr._api.sources.simulated import load_grid, load_simulation_set
from atmocorr._api.sources.sites import load_sites
from atmocorr._conditions.planes import Plane
from atmocorr._errors import InputError, warn
from atmocorr._models.measured_factors import is_factor_column


@dataclass(frozen=True)
class Loader:
    """One kind of source: its name in messages, the options that it accepts, and its loader."""

    name: str
    options: tuple[str, ...]
    load: Callable[[Source, Request], LoadedSource]
    # True if each row has its own orientation, so that a mounting's angles would be ignored.
    has_orientation: bool = False


LOADERS = {
    SourceKind.GRID: Loader(
        "a grid",
        (*CELL_OPTIONS, *ENGINE_OPTIONS, *GROUND_OPTIONS, "sun"),
        load_grid,
        has_orientation=True,
    ),
    SourceKind.SIMULATION_SET: Loader(
        "a simulation set",
        (*CELL_OPTIONS, *ENGINE_OPTIONS),
        load_simulation_set,
        has_orientation=True,
    ),
    SourceKind.FACTOR_TABLE: Loader(
        "a table of spectral factors", TABLE_OPTIONS, load_factor_table
    ),
    SourceKind.LOG: Loader(
        "a measurement log",
        (
            *READING_OPTIONS,
            *CELL_OPTIONS,
            *TABLE_OPTIONS,
            *CALIBRATION_OPTIONS,
            "weather",
            "atmosphere",
        ),
        load_log,
    ),
    SourceKind.SPECTRA: Loader(
        "measured spectra",
        (*READING_OPTIONS, *CELL_OPTIONS, *TABLE_OPTIONS, "atmosphere", "unit", "extension"),
        load_spectra,
    ),
    SourceKind.SITE: Loader(
        "a site's aerosol or weather data",
        (*READING_OPTIONS, *MODULE_OPTIONS, *ENGINE_OPTIONS, "weather"),
        load_sites,
    ),
}


def load_cases(source: Source, request: Request) -> LoadedSource:
    """Return a source's reference cases, without those that have no irradiance on the plane."""
    loader = LOADERS[source.kind]
    _check_request(source, request, loader)
    loaded = loader.load(source, request)
    cases, rows, device, installation = (
        loaded.cases,
        loaded.rows,
        request.device,
        request.installation,
    )
    if device.bifaciality and not cases.by_energy:
        warn(
            "rear-face-ignored",
            device.name,
            "the bifaciality in the device's file is not used, because rear irradiance is "
            "modelled only for a site's data",
        )
    if not (has_irradiance := cases.lit).any():
        raise InputError(
            f"{cases.source['data']}: no row has irradiance on the {cases.plane} plane",
            code="no-usable-data",
        )
    if not cases.by_energy:  # A site's cases are time steps, not rows of its file.
        rows = rows.with_dropped({"without light": int((~has_irradiance).sum())})
    if request.options.get("engine") not in (None, cases.source.get("engine", {}).get("name")):
        cause = f"the source already has spectral factors ({cases.source['data']})"
        warn("option-unused", "", f"`engine=` is not used, because {cause}")
    if rows.dropped and cases.site is None:  # With several sites, each site gives its own warning.
        warn("rows-dropped", "", rows.dropped_text())
    name = installation.mounting.name if cases.plane is installation.plane else cases.plane.value
    return replace(
        loaded, cases=cases.take(has_irradiance).on_basis(device), rows=rows, mounting=name
    )


def _check_request(source: Source, request: Request, loader: Loader) -> None:
    if source.columns and source.kind is not SourceKind.LOG:
        _check_no_unused_currents(source, request)
    if "extension" in request.options and source.kind is SourceKind.SITE:
        raise InputError(
            "at a site, `extension=` applies only to SMM-APE laws. Fit `form='ape'`, or compare "
            "only laws",
            code="option-not-applicable",
        )
    check_accepted(request.options, loader.options, loader.name)
    if loader.has_orientation and request.plane not in (None, "fixed", *Plane):
        raise InputError(
            f"`plane={request.plane!r}` is a mounting for a site, but {loader.name} has its own "
            "orientation. Give `plane='tilted'`, and set the tilt with "
            "`atmocorr.simulate(tilt=DEGREES)`",
            code="option-not-applicable",
        )


def _check_no_unused_currents(source: Source, request: Request) -> None:
    """Raise `InputError` if a table looks like a log, but has no current or no rated current."""
    name, columns = source.first.name, source.columns
    if any(map(is_factor_column, columns)):
        return
    if "rated_current" in request.options:
        raise InputError(
            f"{name}: `rated_current=` was given, but the file has no recognised column of "
            "current. Name the column with `columns={'i_sc': NAME}`",
            code="missing-column",
        )
    if any(column.startswith("i_sc") for column in columns) and "aod500" not in columns:
        raise InputError(
            f"{name}: the file has measured currents. Give `rated_current=` (the current at 1000 "
            "W/m2) or `remove_offset=True`. To ignore the currents, give `columns={'i_sc': ''}`",
            code="missing-option",
        )
