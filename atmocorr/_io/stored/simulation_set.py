"""Simulation sets: spectra and their conditions as an xarray Dataset, stored as NetCDF."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from atmocorr._conditions.columns import IRRADIANCE, QUANTITIES
from atmocorr._conditions.planes import Plane
from atmocorr._conditions.screening import screen
from atmocorr._engines.grids import check_size
from atmocorr._engines.protocol import ENGINE_INPUTS, Engine, Spectra
from atmocorr._errors import InputError
from atmocorr._files import PathLike, atomic_output
from atmocorr._io.stored.case_labels import (
    case_labels,
    flatten_levels,
    restore_levels,
    with_case_labels,
)
from atmocorr._io.stored.hdf5 import append_checksum, hdf5_stream, verify_checksum
from atmocorr._spectra.grounds import GROUND_SPECTRA_KEY, describe_grounds, has_non_grey_ground
from atmocorr._spectra.spool import PIECE_VALUES
from atmocorr._spectra.suns import sun_record
from atmocorr._version import __version__

if TYPE_CHECKING:
    from xarray import Dataset

FORMAT = "atmocorr simulation set"
# Version 2 adds the ground, and version 3 the sun. A set is written in the lowest version that can
# hold it. An older release then either reads all of it or refuses it.
FORMAT_VERSION = 3
_GREY_GROUND_FORMAT_VERSION, _G173_FORMAT_VERSION = 1, 2

_SPECTRAL_UNIT = "W/m2/nm"
_SPECTRUM_LONG_NAMES = {
    "dni": "direct normal spectral irradiance",
    "dhi": "diffuse horizontal spectral irradiance",
    "ghi": "global horizontal spectral irradiance",
    "poa_global": "global spectral irradiance on the plane",
}
# The variable name of each condition. Measured irradiance has a prefix, because the spectra use the
# names dni, dhi and ghi.
_CONDITION_VARIABLES = {
    name: f"measured_{name}" if name in IRRADIANCE else name for name in QUANTITIES
}
# The xarray engine for each file signature: NetCDF 4, which atmocorr writes, and classic NetCDF.
_XARRAY_ENGINES = {b"\x89HDF": "h5netcdf", b"CDF\x01": "scipy", b"CDF\x02": "scipy"}
_MAX_WAVELENGTHS = 4000
# A site's set is written in chunks, so it may have more cases than a grid.
_MAX_STORED_CASES = 2_000_000
_CASES_PER_CHUNK = 64  # One HDF5 chunk then holds about 0.5 MB of one irradiance component.
_WEIGHT_VARIABLE_METADATA = {
    "units": "Wh/m2",
    "long_name": "irradiation on the plane that the case represents",
}


def make_set(
    conditions: pd.DataFrame,
    spectra: Spectra,
    engine: Engine,
    plane: Plane,
    failed: Sequence[tuple[str, str]],
) -> "Dataset":
    """Return a simulation set of the successful cases.

    ``failed`` holds the label and the reason of each failed case.
    """
    from xarray import Dataset

    kept = np.delete(np.arange(len(conditions)), list(spectra.failures))
    rows = kept if spectra.failures else slice(None)  # A slice avoids a copy of the spectra.
    variables = {
        name: (
            ("case", "wavelength"),
            values[rows],
            {"units": _SPECTRAL_UNIT, "long_name": _SPECTRUM_LONG_NAMES[name]},
        )
        for name, values in spectra.components.items()
    } | {
        _CONDITION_VARIABLES[name]: (
            "case",
            conditions[name].to_numpy()[rows],
            {"units": quantity.unit},
        )
        for name, quantity in QUANTITIES.items()
        if name in conditions
    }
    if "weight" in conditions:
        variables["weight"] = (
            "case",
            conditions["weight"].to_numpy()[rows],
            _WEIGHT_VARIABLE_METADATA,
        )
    coordinates = {
        "wavelength": ("wavelength", np.array(engine.wavelength), {"units": "nm"}),
    }
    settings = engine.settings()
    attributes = {
        "format": FORMAT,
        "format_version": _GREY_GROUND_FORMAT_VERSION,
        "atmocorr_version": __version__,
        "engine": engine.name,
        "engine_version": settings["version"],
        "engine_settings": json.dumps(settings),
        "failed_cases": json.dumps(failed),
    }
    if "poa_global" in variables:
        attributes["plane"] = plane.value
    if has_non_grey_ground(conditions):
        attributes |= {
            "format_version": _G173_FORMAT_VERSION,
            "ground": describe_grounds(conditions),
        }
        attributes |= _ground_spectra_attribute(conditions.attrs)
    if sun := sun_record(conditions):
        attributes |= {"format_version": FORMAT_VERSION, **sun}
    reserved = [*_SPECTRUM_LONG_NAMES, *_CONDITION_VARIABLES.values(), "weight"]
    dataset = Dataset(variables, coordinates, attributes)
    return with_case_labels(dataset, conditions.index[rows], reserved)


def conditions_from_set(dataset: "Dataset") -> pd.DataFrame:
    """Return the conditions of a simulation set, indexed by case label."""
    stored = {
        name: dataset[v].to_numpy() for name, v in _CONDITION_VARIABLES.items() if v in dataset
    }
    conditions = pd.DataFrame(stored, index=case_labels(dataset))
    conditions.attrs = {**_ground_spectra_attribute(dataset.attrs)}
    return conditions


def _ground_spectra_attribute(attrs: Mapping[Any, Any]) -> dict[Any, str]:
    return (
        {GROUND_SPECTRA_KEY: str(attrs[GROUND_SPECTRA_KEY])} if GROUND_SPECTRA_KEY in attrs else {}
    )


def engine_settings(dataset: "Dataset") -> dict[str, str]:
    """Return the engine settings stored in a simulation set, or an empty dict if it has none."""
    try:
        return dict(json.loads(dataset.attrs.get("engine_settings", "{}")))
    except (TypeError, ValueError) as error:
        source = dataset.encoding.get("source", "the simulation set")
        raise InputError(
            f"{source}: the attribute engine_settings is not a JSON object: {error}",
            code="invalid-document",
        ) from error


def has_tilt(dataset: "Dataset") -> bool:
    """Return whether a simulation set has spectra on a tilted or tracking plane."""
    return Plane.TILTED.component in dataset


@dataclass(frozen=True, eq=False)
class SpectraChunks:
    """The spectra of one irradiance component, read lazily as (cases x wavelengths) arrays."""

    dataset: "Dataset"
    name: str

    def __iter__(self) -> Iterator[np.ndarray]:
        cases_per_chunk = PIECE_VALUES // self.dataset.sizes["wavelength"]
        with self.dataset:  # Close the file afterwards, so that it can be overwritten.
            for start in range(0, self.dataset.sizes["case"], cases_per_chunk):
                chunk = (
                    self.dataset[self.name]
                    .isel(case=slice(start, start + cases_per_chunk))
                    .compute()
                )
                yield chunk.transpose("case", "wavelength").to_numpy()


def spectra_from_set(
    dataset: "Dataset", plane: Plane, source: str = "the simulation set"
) -> SpectraChunks:
    """Return the spectra on a plane. Raise an error if the simulation set does not have them."""
    name = plane.component
    stored_plane = dataset.attrs.get("plane") if name in dataset else None
    # Two-axis spectra can be used as tilted spectra, but not the reverse.
    if plane.sloped and stored_plane not in (plane, Plane.TWO_AXIS):
        option = "`plane='two-axis'`" if plane is Plane.TWO_AXIS else "`tilt=37` or another tilt"
        raise InputError(
            f"{source}: the simulation set has no spectra on the {plane} plane. Simulate it again "
            f"with {option}, or choose `plane='direct'` or `plane='horizontal'`",
            code="model-not-applicable",
        )
    return SpectraChunks(dataset, name)


def write_set(path: PathLike, dataset: "Dataset") -> None:
    """Write a simulation set atomically, with checksums on each variable and on the whole file."""
    encoding = {name: {"fletcher32": True} for name in [*dataset, "wavelength"]}
    with atomic_output(path) as temporary_path:
        with hdf5_stream(temporary_path) as stream:
            flatten_levels(dataset).to_netcdf(stream, engine="h5netcdf", encoding=encoding)
        append_checksum(temporary_path)


def write_set_in_chunks(path: PathLike, pieces: Iterable["Dataset"]) -> None:
    """Write consecutive simulation sets as one file, with only one of them in memory at a time."""
    import h5netcdf

    rest = iter(pieces)
    first = next(rest)
    encoding: dict[Any, dict[str, Any]] = {
        name: {"fletcher32": True, "chunksizes": (_CASES_PER_CHUNK, *values.shape[1:])}
        for name, values in first.items()
    }
    encoding["wavelength"] = {"fletcher32": True}
    encoding["case"] = {"units": "microseconds since 1970-01-01", "dtype": "int64"}
    with atomic_output(path) as temporary_path:
        with hdf5_stream(temporary_path) as stream:
            first.to_netcdf(stream, engine="h5netcdf", encoding=encoding, unlimited_dims=["case"])
        failed, end = _failed_cases(first), first.sizes["case"]
        for chunk in rest:
            start, end = end, end + chunk.sizes["case"]
            failed += _failed_cases(chunk)
            with hdf5_stream(temporary_path) as stream, h5netcdf.File(stream, "r+") as file:
                file.resize_dimension("case", end)
                file["case"][start:end] = chunk["case"].to_numpy().astype("M8[us]").astype("int64")
                for name, values in chunk.items():
                    file[str(name)][start:end] = values.to_numpy()
                file.attrs["failed_cases"] = json.dumps(failed)
        append_checksum(temporary_path)


def concatenate_sets(pieces: Iterable["Dataset"]) -> "Dataset":
    """Concatenate simulation sets along their cases."""
    from xarray import concat

    datasets = list(pieces)
    failed = [case for chunk in datasets for case in _failed_cases(chunk)]
    return concat(datasets, "case").assign_attrs(failed_cases=json.dumps(failed))


def _failed_cases(dataset: "Dataset") -> list[Any]:
    return list(json.loads(dataset.attrs["failed_cases"]))


def is_set(path: PathLike) -> bool:
    """Return whether a file starts with a NetCDF signature."""
    return _xarray_engine(path) is not None


def _xarray_engine(path: PathLike) -> str | None:
    try:
        if not Path(path).is_file():  # Reading a pipe would consume its first bytes.
            return None
        with Path(path).open("rb") as stream:
            return _XARRAY_ENGINES.get(stream.read(4))
    except (OSError, ValueError):
        return None


def open_set(path: PathLike) -> "Dataset":
    """Open a simulation set without validation. Its values are read only when they are used."""
    from xarray import open_dataset

    with open_dataset(Path(path), engine="h5netcdf", decode_timedelta=False, cache=False) as stored:
        return stored


def read_set(path: PathLike) -> "Dataset":
    """Open and validate a simulation set. Its spectra are read only when they are used."""
    import h5py
    from xarray import open_dataset

    reader = _xarray_engine(path)
    if reader is None:
        exists = Path(path).exists()
        cause = "is not a NetCDF file" if exists else "does not exist"
        raise InputError(
            f"{path}: the file {cause}. Create a simulation set with `atmocorr.simulate()`",
            code="wrong-file-type" if exists else "file-not-found",
        )
    try:
        verify_checksum(path)
        if reader == "h5netcdf":
            # Read the header with h5py first, because h5netcdf prints a traceback for a damaged
            # one.
            with h5py.File(path) as file:
                dict(file.attrs)
        with open_dataset(Path(path), engine=reader, decode_timedelta=False, cache=False) as stored:
            # Check the size limits before any data is loaded into memory.
            _check_structure(stored, str(path))
            for name in (name for name in _CONDITION_VARIABLES.values() if name in stored):
                stored[name].load()
            return check_set(restore_levels(stored), str(path))
    except InputError:
        raise
    except Exception as error:  # HDF5 raises many different exception types for a damaged file.
        raise InputError(
            f"{path}: the file is damaged or truncated, and cannot be read: {error}",
            code="damaged-file",
        ) from error


def check_set(dataset: "Dataset", source: str = "the simulation set") -> "Dataset":
    """Return the simulation set if it is valid. Otherwise raise `InputError`."""
    _check_structure(dataset, source)
    wavelength = dataset["wavelength"].to_numpy()
    # The spectral factor divides by broadband irradiance, so a partial spectrum gives a wrong one.
    if not (np.diff(wavelength) > 0).all() or wavelength[0] > 300 or wavelength[-1] < 3900:
        raise InputError(
            f"{source}: the wavelengths must increase, and must cover at least 300 to 3900 nm",
            code="invalid-spectra",
        )
    for name in (name for name in _SPECTRUM_LONG_NAMES if name in dataset):
        pieces = SpectraChunks(dataset, name)
        is_valid = np.concatenate(
            [(v.min(axis=1) >= 0) & np.isfinite(v.max(axis=1)) for v in pieces]
        )
        if not is_valid.all():
            case = dataset["case"].to_numpy()[is_valid.argmin()]
            raise InputError(
                f"{source}: the {name} spectrum of case {case} has a value that is negative or "
                "not a number",
                code="invalid-spectra",
            )
    try:
        usable, count = screen(conditions_from_set(dataset), ENGINE_INPUTS, source="its conditions")
        # These raise an error for an unknown ground or sun.
        describe_grounds(conditions_from_set(dataset))
        sun_record(conditions_from_set(dataset))
    except InputError as error:
        raise InputError(f"{source}: {error}", code=error.code) from error
    if not usable.all():
        raise InputError(
            f"{source}: some cases have invalid conditions: {count.reasons()}", code="invalid-value"
        )
    return dataset


def _check_structure(dataset: "Dataset", source: str) -> None:
    """Check a simulation set's format version, variables, dimensions, units and size."""
    version = dataset.attrs.get("format_version")
    if str(dataset.attrs.get("format")) != FORMAT or not isinstance(version, Integral):
        raise InputError(
            f"{source}: the data is not an atmocorr simulation set. Create one with "
            "`atmocorr.simulate()`",
            code="wrong-file-type",
        )
    if int(version) > FORMAT_VERSION:
        raise InputError(
            f"{source}: the simulation set has format version {version}, but this release of "
            f"atmocorr reads only up to version {FORMAT_VERSION}. Upgrade atmocorr",
            code="newer-format",
        )
    for name in ("wavelength", "dni", "dhi", "ghi"):
        if name not in dataset.variables:
            raise InputError(
                f"{source}: the simulation set has no {name} variable", code="invalid-document"
            )
    expected = (
        {"wavelength": (["wavelength"], "nm")}
        | dict.fromkeys(_SPECTRUM_LONG_NAMES, (["case", "wavelength"], _SPECTRAL_UNIT))
        | {v: (["case"], QUANTITIES[name].unit) for name, v in _CONDITION_VARIABLES.items()}
    )
    for name in (name for name in expected if name in dataset.variables):
        dimensions, unit = expected[name]
        variable = dataset[name]
        if set(variable.dims) != set(dimensions) or variable.dtype.kind not in "iuf":
            raise InputError(
                f"{source}: the variable {name} must be numeric, with the dimensions "
                f"({', '.join(dimensions)})",
                code="invalid-document",
            )
        if str(variable.attrs.get("units", unit)) != unit:
            raise InputError(
                f"{source}: the variable {name} must be in {unit}, not {variable.attrs['units']}",
                code="wrong-unit",
            )
    check_size(dataset.sizes["case"], source, _MAX_STORED_CASES)
    if not dataset.sizes["case"]:
        raise InputError(f"{source}: the simulation set has no cases", code="empty-file")
    if not 2 <= dataset.sizes["wavelength"] <= _MAX_WAVELENGTHS:
        raise InputError(
            f"{source}: the simulation set must have from 2 to {_MAX_WAVELENGTHS:,} wavelengths",
            code="invalid-spectra",
        )
