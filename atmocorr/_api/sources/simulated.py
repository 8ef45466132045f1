"""Load a named grid or a simulation set."""

from dataclasses import replace

from atmocorr._api.resolve import engine_model
from atmocorr._api.sources.classification import Source
from atmocorr._api.sources.request import (
    LoadedSource,
    Request,
    requested_engine,
)
from atmocorr._conditions.screening import RowCount
from atmocorr._engines import ENGINES
from atmocorr._engines.smarts.installation import configured_path
from atmocorr._files import PathLike
from atmocorr._io.set_cases import reference_cases_from_set
from atmocorr._models.fitting.generic_sets import grid_conditions
from atmocorr._models.protocol import check_sun
from atmocorr._models.reference_cases import simulated_cases
from atmocorr._models.simulated import SimulatedModel
from atmocorr._spectra.suns import with_sun


def load_grid(source: Source, request: Request) -> LoadedSource:
    """Simulate a named grid of conditions."""
    (grid,) = source.items
    plane = request.installation.plane
    conditions = request.installation.grounds.under(grid_conditions(grid, plane))
    engine, description = requested_engine(request.options), f"the {grid} grid, simulated"
    sun = request.installation.requested_sun
    check_sun(engine.name, SimulatedModel(engine).capabilities, sun)
    conditions = with_sun(conditions, sun)
    cases = simulated_cases(engine, conditions, request.device, plane, description)
    return LoadedSource(cases, RowCount(len(cases)))


def load_simulation_set(source: Source, request: Request) -> LoadedSource:
    """Integrate the spectra of a simulation set."""
    file = source.first
    if len(source.files) > 1:
        raise file.not_site_data()
    plane, smarts = request.installation.plane, request.options.get("smarts")
    cases = reference_cases_from_set(
        file.simulation_set(), file.name, request.device, plane, bool(request.plane)
    )
    # If the engine that made the set is not available, its error stays unknown.
    if _is_engine_available(name := cases.source["engine"]["name"], smarts):
        error = engine_model(name, smarts).error(cases.plane, cloudy=cases.cloudy)
        cases = replace(cases, reference_rmse=error)
    return LoadedSource(cases, RowCount(len(cases)))


def _is_engine_available(engine: str, smarts: PathLike | None) -> bool:
    if engine == "smarts":
        return bool(configured_path(smarts))
    return engine in ENGINES
