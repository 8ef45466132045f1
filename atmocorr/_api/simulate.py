"""Simulation of solar spectra for a grid or a table of atmospheric conditions."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from atmocorr._api.resolve import check_output_against_inputs
from atmocorr._batch.workers import workers
from atmocorr._conditions.planes import Plane
from atmocorr._engines import DEFAULT_ENGINE, ENGINES, load_engine
from atmocorr._engines.cases import usable_cases, warn_of_failed_cases, with_tilt
from atmocorr._engines.driver import Checkpoint, run_engine
from atmocorr._engines.grids import GRIDS, named_grid
from atmocorr._engines.protocol import Engine
from atmocorr._errors import InputError, unknown_name, warn
from atmocorr._files import PathLike
from atmocorr._io.conditions import read_conditions
from atmocorr._io.ground import GroundLike, read_ground
from atmocorr._io.inputs import single_input
from atmocorr._io.options import ColumnNames, ReadingOptions
from atmocorr._io.stored.simulation_set import (
    conditions_from_set,
    engine_settings,
    make_set,
    write_set,
)
from atmocorr._models.protocol import check_sun
from atmocorr._models.simulated import SimulatedModel
from atmocorr._spectra.grounds import GroundChoice, assign_grounds, ground_from_spectrum
from atmocorr._spectra.suns import with_sun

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
    sun: str | None = None,
    albedo: pd.Series | None = None,
    circumsolar: bool = False,
    smarts: PathLike | None = None,
    smarts_data: PathLike | None = None,
    columns: ColumnNames | None = None,
    date_order: str | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    output: PathLike | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> "Dataset":
    """Simulate the solar spectra for each row of atmospheric conditions.

    Parameters
    ----------
    conditions : DataFrame, xarray.Dataset, str or path
        The cases to simulate. Give a table of conditions or its file, the grid name ``"theristis"``
        or ``"wide"``, a TOML file that defines a grid, or a simulation set whose cases are to be
        simulated again.
    engine : {"builtin", "spectrl2", "smarts"}, default "builtin"
        The spectral model. SMARTS must be installed separately.
    plane : str, optional
        The plane of ``poa_global``. ``"two-axis"`` is a plane that tracks the sun. The default is
        the tilted plane, if the conditions have the column ``surface_tilt``.
    tilt : float, optional
        The tilt of the plane in degrees from horizontal, for every case. The plane faces the sun's
        azimuth. By default, the tilt comes from the conditions.
    ground : str, path or Series, optional
        The ground under the array, for the builtin engine: a name such as ``"grass"``, or a file or
        Series of reflectance by wavelength in nm. It is stored in the result. The default is the
        ground that the conditions specify, or else a spectrally flat ground.
    surroundings : str, path or Series, optional
        The surrounding land, given in the same way. The default is the same as ``ground``.
    sun : {"tsis-1", "g173"}, optional
        The extraterrestrial spectrum of the built-in engine. The default is ``"g173"``, unless the
        conditions specify a sun, as `Prediction.series` does.
    albedo : Series, optional
        The ground's reflectance by wavelength in nm. It is the same as giving a Series as
        ``ground``.
    circumsolar : bool, default False
        For SMARTS only. If True, the diffuse irradiance within 2.9 degrees of the sun is counted in
        ``dni`` instead of ``dhi``.
    smarts : str or path, optional
        The SMARTS folder or program. The default is the environment variable ``SMARTS_PATH``.
    smarts_data : str or path, optional
        The SMARTS data folder, if it cannot be found from ``smarts``. The default is the
        environment variable ``SMARTS_DATA``.
    columns : dict, optional
        For a file of conditions, the column name of each quantity that is not recognised, with any
        unit in brackets: ``{"precipitable_water": "PWV[mm]"}``.
    date_order : {"dmy", "mdy", "ymd"}, optional
        The order of day, month and year, for a file whose dates are ambiguous.
    jobs : int, optional
        The number of parallel workers. The default is one per processor.
    scheduler : str, optional
        The address of a Dask scheduler. By default, the cases run on this computer.
    output : str or path, optional
        A NetCDF file to write. If it is given, an interrupted simulation resumes when the same call
        is repeated. By default, no file is written.
    progress : callable, optional
        A function that is called as ``progress(done, total)`` with numbers of cases. By default, no
        progress is reported.

    Returns
    -------
    xarray.Dataset
        The simulation set. ``dni``, ``dhi`` and ``ghi`` are spectra in W/m2/nm, with the dimensions
        (case, wavelength). ``poa_global`` is included for a tilted or tracking plane. The spectra
        are for an Earth-sun distance of 1 AU, unless the conditions have ``earthsun_distance``. The
        conditions are included along ``case``, whose labels are the row labels (timestamps in UTC).
        A MultiIndex is kept. A level that is named like a variable gets the prefix ``case_``.
        Unusable and failed cases are dropped, with a `DataWarning`.

    Raises
    ------
    InputError
        If the conditions or options are invalid, if the engine is not available, or if every case
        fails.

    References
    ----------
    M. Theristis et al. (2016), doi 10.1109/JPHOTOV.2016.2606702, defines the "theristis" grid.

    Examples
    --------
    Simulate two air masses, and integrate the direct normal spectra to get W/m2.

    >>> import pandas as pd
    >>> import atmocorr
    >>> conditions = pd.DataFrame(
    ...     {"airmass_relative": [1.5, 3.0], "aod500": 0.084, "precipitable_water": 1.42}
    ... )
    >>> spectra = atmocorr.simulate(conditions, jobs=1)
    >>> spectra["dni"].shape
    (2, 2002)
    >>> spectra["dni"].integrate("wavelength").values.round(-1).tolist()
    [900.0, 710.0]
    """
    if output is not None:
        grounds = {"ground": ground, "surroundings": surroundings}
        check_output_against_inputs(output, conditions, None, grounds)
        if Path(output).exists() and not Path(output).is_file():
            raise InputError(
                f"{output}: the output is not a regular file. A simulation set cannot be written "
                "to a pipe or a device",
                code="cannot-write",
            )
    array_ground, surrounding_ground = (
        _load_ground(ground, albedo, engine),
        read_ground(surroundings, "surroundings"),
    )
    table, source, source_set = _load_conditions(
        conditions, {"columns": columns, "date_order": date_order}
    )
    if source_set is not None:
        if plane is None and tilt is None and source_set.attrs.get("plane") == Plane.TWO_AXIS:
            plane = Plane.TWO_AXIS
        if array_ground is None and "albedo_spectrum" in engine_settings(source_set):
            warn(
                "ground-assumed",
                "",
                f"{source} was simulated with an albedo spectrum that is not stored in it, so "
                "that spectrum is not used here. Give it again with `ground=`",
            )
    table, plane = with_tilt(
        with_sun(assign_grounds(table, array_ground, surrounding_ground), sun), plane, tilt, source
    )
    loaded_engine = _configure_engine(engine, circumsolar, smarts, smarts_data)
    check_sun(engine, SimulatedModel(loaded_engine).capabilities, sun)
    cases = usable_cases(table, loaded_engine, plane, source)
    checkpoint = (
        None if output is None else Checkpoint.of(Path(output), loaded_engine, cases, plane)
    )
    with workers(jobs, scheduler):
        spectra = run_engine(loaded_engine, cases, plane, checkpoint=checkpoint, progress=progress)
    if len(spectra.failures) == len(cases):
        if checkpoint:
            checkpoint.discard()
        raise InputError(
            f"{source}: the simulation failed for every case. The first failure was: "
            f"{spectra.failures[0]}",
            code="engine-failed",
        )
    warn_of_failed_cases(spectra, cases.index)
    failed = [(str(cases.index[row]), reason) for row, reason in spectra.failures.items()]
    dataset = make_set(cases, spectra, loaded_engine, plane, failed)
    if output is not None and checkpoint:
        write_set(output, dataset)
        checkpoint.discard()
    return dataset


def _load_conditions(
    conditions: Any, options: ReadingOptions
) -> "tuple[pd.DataFrame, str, Dataset | None]":
    """Return the conditions, their name for messages, and the simulation set they came from.

    The last item is None if the input is not a simulation set.
    """
    if isinstance(conditions, str | os.PathLike):
        name = os.fspath(conditions)
        if isinstance(conditions, str) and name in GRIDS:
            return named_grid(name), f"the {name} grid", None
        if not Path(name).suffix and not os.path.lexists(name):
            raise unknown_name("grid", name, [*GRIDS, "FILE.toml"])
        if name.lower().endswith(".toml"):
            # Imported here, because it imports pydantic, which is slow.
            from atmocorr._io.stored.grid_file import read_grid

            return read_grid(name), name, None
    elif not isinstance(conditions, pd.DataFrame) and not hasattr(conditions, "data_vars"):
        raise InputError(
            "the conditions must be a DataFrame, a grid name or a file path, but their type is "
            f"{type(conditions).__name__}",
            code="invalid-option",
        )
    file = single_input(conditions)
    if file.is_set:
        source_set = file.simulation_set()
        return conditions_from_set(source_set), file.name, source_set
    return read_conditions(file, options), file.name, None


def _load_ground(ground: GroundLike, albedo: pd.Series | None, engine: str) -> GroundChoice:
    if albedo is None:
        return read_ground(ground)
    if ground is not None:
        raise InputError(
            "`ground=` and `albedo=` both give the ground's reflectance. Give only one of them",
            code="conflicting-options",
        )
    if engine in ENGINES and engine != "builtin":
        raise InputError(
            f"the {engine} engine does not accept an albedo spectrum. Use `engine='builtin'`",
            code="option-not-applicable",
        )
    return ground_from_spectrum(albedo, "albedo")


def _configure_engine(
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
        raise InputError(
            f"the {name} engine does not calculate circumsolar irradiance. Use `engine='smarts'`, "
            "or remove `circumsolar=`",
            code="option-not-applicable",
        )
    if smarts or smarts_data:
        warn(
            "option-unused",
            "",
            f"the SMARTS path is ignored, because the engine is {name}. To use SMARTS, give "
            "`engine='smarts'`",
        )
    return load_engine(name)
