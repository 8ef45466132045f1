"""Spectra for a grid or a table of conditions."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from atmocorr._batch.workers import workers
from atmocorr._conditions.planes import Plane
from atmocorr._engines import DEFAULT_ENGINE, ENGINES, load_engine
from atmocorr._engines.cases import oriented, tell_failures, usable_cases
from atmocorr._engines.driver import Checkpoint, run_engine
from atmocorr._engines.grids import GRIDS, named_grid
from atmocorr._engines.protocol import Engine
from atmocorr._errors import InputError, unknown_name, warn
from atmocorr._files import PathLike, check_output
from atmocorr._io.conditions import read_conditions
from atmocorr._io.ground import GroundLike, read_ground
from atmocorr._io.inputs import single
from atmocorr._io.options import ReadingOptions
from atmocorr._io.stored.simulation_set import (
    engine_settings,
    make_set,
    set_conditions,
    write_set,
)
from atmocorr._spectra.grounds import Ground, from_spectrum, on_ground

if TYPE_CHECKING:
    from xarray import Dataset


def simulate(
    conditions: "pd.DataFrame | PathLike | Dataset",
    *,
    engine: str = DEFAULT_ENGINE,
    plane: str | None = None,
    tilt: float | None = None,
    ground: GroundLike = None,
    surroundings: GroundLike = None,
    albedo: pd.Series | None = None,
    circumsolar: bool = False,
    smarts: PathLike | None = None,
    smarts_data: PathLike | None = None,
    columns: Mapping[str, str] | None = None,
    date_order: str | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    output: PathLike | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> "Dataset":
    """Simulate the spectra of each row of conditions.

    Parameters
    ----------
    conditions : DataFrame, xarray.Dataset, str or path
        A conditions table or its file, the grid ``"theristis"`` (doi 10.1109/JPHOTOV.2016.2606702)
        or ``"wide"``, a TOML file of axes, or a simulation set whose cases are to be run again.
    engine : {"builtin", "spectrl2", "smarts"}
    plane : str, optional
        ``"two-axis"`` gives ``poa_global`` on a plane that follows the sun. By default it is on the
        tilted plane, if the conditions have ``surface_tilt``.
    tilt : float, optional
        Degrees: tilts every case's plane so, facing the sun's azimuth.
    ground, surroundings : str, path or Series, optional
        As in `spectral_factor`, for the builtin engine. The set stores them.
    albedo : Series, optional
        The same as a Series for ``ground``.
    circumsolar : bool
        For SMARTS: move the sky's light within 2.9 degrees of the sun from ``dhi`` to ``dni``.
    smarts, smarts_data : path, optional
        SMARTS's folder or program, and its data if they cannot be found from there. Default: the
        ``SMARTS_PATH`` and ``SMARTS_DATA`` variables.
    columns, date_order : optional
        How to read a table's file, as in `read_aeronet`.
    jobs : int, optional
        Workers. Default: one per processor.
    scheduler : str, optional
        The address of a Dask cluster to run on instead.
    output : path, optional
        A NetCDF file to write. With it, an interrupted call resumes when it is made again.
    progress : callable, optional
        Called with the number of cases done and their total.

    Returns
    -------
    xarray.Dataset
        ``dni``, ``dhi``, ``ghi`` and, given a tilt, ``poa_global`` over (case, wavelength), in
        W/m2/nm at one astronomical unit or the rows' ``earthsun_distance``, with the conditions
        over ``case``. ``case`` holds the rows' labels (times in UTC). Unusable and failed cases
        are left out, with a `DataWarning`.
    """
    if output is not None:
        check_output(
            output, inputs=[conditions] if isinstance(conditions, str | os.PathLike) else []
        )
        if Path(output).exists() and not Path(output).is_file():
            raise InputError(f"{output}: a simulation set needs a file, not a pipe or a device")
    under, around = _ground(ground, albedo, engine), read_ground(surroundings, "surroundings")
    table, source, earlier = _conditions(conditions, {"columns": columns, "date_order": date_order})
    if earlier is not None:
        if plane is None and tilt is None and earlier.attrs.get("plane") == Plane.TWO_AXIS:
            plane = Plane.TWO_AXIS
        if under is None and "albedo_spectrum" in engine_settings(earlier):
            warn(
                "assumed",
                "",
                f"{source} does not hold the albedo spectrum that it was simulated with",
            )
    table, plane = oriented(on_ground(table, under, around), plane, tilt, source)
    chosen = _engine(engine, circumsolar, smarts, smarts_data)
    cases = usable_cases(table, chosen, plane, source)
    checkpoint = None if output is None else Checkpoint.of(Path(output), chosen, cases, plane)
    with workers(jobs, scheduler):
        spectra = run_engine(chosen, cases, plane, checkpoint=checkpoint, progress=progress)
    if len(spectra.failures) == len(cases):
        if checkpoint:
            checkpoint.discard()
        raise InputError(f"{source}: every case failed; the first: {spectra.failures[0]}")
    tell_failures(spectra, cases.index)
    failed = [(str(cases.index[row]), reason) for row, reason in spectra.failures.items()]
    dataset = make_set(cases, spectra, chosen, plane, failed)
    if output is not None and checkpoint:
        write_set(output, dataset)
        checkpoint.discard()
    return dataset


def _conditions(given: Any, options: ReadingOptions) -> "tuple[pd.DataFrame, str, Dataset | None]":
    """Return the conditions, what to call them, and the simulation set that they are from."""
    if isinstance(given, str | os.PathLike):
        name = os.fspath(given)
        if isinstance(given, str) and name in GRIDS:
            return named_grid(name), f"the {name} grid", None
        if not Path(name).suffix and not os.path.lexists(name):
            raise unknown_name("grid", name, [*GRIDS, "FILE.toml"])
        if name.lower().endswith(".toml"):
            from atmocorr._io.stored.grid_file import read_grid  # It loads pydantic.

            return read_grid(name), name, None
    elif not isinstance(given, pd.DataFrame) and not hasattr(given, "data_vars"):
        raise InputError(
            f"conditions must be a DataFrame, a grid's name or a file, not {type(given)}"
        )
    file = single(given)
    if file.is_set:
        earlier = file.simulation_set()
        return set_conditions(earlier), file.name, earlier
    return read_conditions(file, options), file.name, None


def _ground(ground: GroundLike, albedo: pd.Series | None, engine: str) -> Ground | None:
    if albedo is None:
        return read_ground(ground)
    if ground is not None:
        raise InputError("give the ground's spectrum as ground or as albedo, not both")
    if engine in ENGINES and engine != "builtin":
        raise InputError(f"only the builtin engine takes an albedo spectrum, not {engine}")
    return from_spectrum(albedo, "albedo")


def _engine(
    name: str,
    circumsolar: bool,
    smarts: PathLike | None,
    smarts_data: PathLike | None,
) -> Engine:
    if name not in ENGINES:
        raise unknown_name("engine", name, ENGINES)
    if name == "smarts":
        return load_engine(name, path=smarts, data=smarts_data, circumsolar=circumsolar)
    if circumsolar:
        raise InputError(f"only the smarts engine gives circumsolar light, not {name}")
    if smarts or smarts_data:
        warn(
            "unused",
            "",
            f"SMARTS is not used, since the engine is {name}; choose it with --engine smarts",
        )
    return load_engine(name)
