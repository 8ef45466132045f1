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
from atmocorr._files import PathLike, replacing
from atmocorr._io.stored.hdf5 import append_checksum, hdf5_stream, verify_checksum
from atmocorr._spectra.grounds import SPECTRA, described, is_coloured
from atmocorr._spectra.spool import PIECE_VALUES
from atmocorr._version import __version__

if TYPE_CHECKING:
    from xarray import Dataset

FORMAT = "atmocorr simulation set"
FORMAT_VERSION = 2
# Version 2 adds the ground. A set over grey needs none of it, and older readers can open it.
_GREY_VERSION = 1

_SPECTRAL_UNIT = "W/m2/nm"
_SPECTRA = {
    "dni": "direct normal spectral irradiance",
    "dhi": "diffuse horizontal spectral irradiance",
    "ghi": "global horizontal spectral irradiance",
    "poa_global": "global spectral irradiance on the plane",
}
# Each condition's variable. Measured irradiance is renamed, since the spectra have its names.
_VARIABLES = {name: f"measured_{name}" if name in IRRADIANCE else name for name in QUANTITIES}
# xarray's reader by a file's first bytes: NetCDF 4, which we write, and classic NetCDF.
_READERS = {b"\x89HDF": "h5netcdf", b"CDF\x01": "scipy", b"CDF\x02": "scipy"}
_MAX_WAVELENGTHS = 4000
_MAX_STORED_CASES = 2_000_000  # A site's are written in pieces, and may be more than a grid's.
_CASES_PER_CHUNK = 64  # In the file: half a megabyte of one component.
_WEIGHT = {"units": "Wh/m2", "long_name": "irradiation on the plane that the case stands for"}


def make_set(
    conditions: pd.DataFrame,
    spectra: Spectra,
    engine: Engine,
    plane: Plane,
    failed: Sequence[tuple[str, str]],
) -> "Dataset":
    """Return the set of the cases that succeeded; ``failed`` has the rest's labels and reasons."""
    from xarray import Dataset

    kept = np.delete(np.arange(len(conditions)), list(spectra.failures))
    rows = kept if spectra.failures else slice(None)  # A slice copies nothing.
    variables = {
        name: (
            ("case", "wavelength"),
            values[rows],
            {"units": _SPECTRAL_UNIT, "long_name": _SPECTRA[name]},
        )
        for name, values in spectra.components.items()
    } | {
        _VARIABLES[name]: ("case", conditions[name].to_numpy()[rows], {"units": quantity.unit})
        for name, quantity in QUANTITIES.items()
        if name in conditions
    }
    if "weight" in conditions:
        variables["weight"] = ("case", conditions["weight"].to_numpy()[rows], _WEIGHT)
    coordinates = {
        "case": ("case", *_labels(conditions.index[rows])),
        "wavelength": ("wavelength", np.array(engine.wavelength), {"units": "nm"}),
    }
    settings = engine.settings()
    attributes = {
        "format": FORMAT,
        "format_version": _GREY_VERSION,
        "atmocorr_version": __version__,
        "engine": engine.name,
        "engine_version": settings["version"],
        "engine_settings": json.dumps(settings),
        "failed_cases": json.dumps(failed),
    }
    if "poa_global" in variables:
        attributes["plane"] = plane.value
    if is_coloured(conditions):
        attributes |= {"format_version": FORMAT_VERSION, "ground": described(conditions)}
        attributes |= _ground_spectra(conditions.attrs)
    return Dataset(variables, coordinates, attributes)


def _labels(index: pd.Index) -> tuple[object, dict[str, str]]:
    """Return an index as NetCDF can hold it, with its attributes."""
    if isinstance(index, pd.DatetimeIndex) and index.tz is not None:
        return index.tz_convert(None).to_numpy(), {"time_zone": "UTC"}
    values = index.to_numpy()
    return values if values.dtype.kind in "iufM" else np.array(list(map(str, index)), object), {}


def set_conditions(dataset: "Dataset") -> pd.DataFrame:
    """Return a set's conditions, indexed by its cases' labels."""
    index = pd.Index(dataset["case"].to_numpy())
    if isinstance(index, pd.DatetimeIndex) and "time_zone" in dataset["case"].attrs:
        index = index.tz_localize("UTC")
    stored = {name: dataset[v].to_numpy() for name, v in _VARIABLES.items() if v in dataset}
    conditions = pd.DataFrame(stored, index=index)
    conditions.attrs = {**_ground_spectra(dataset.attrs)}
    return conditions


def _ground_spectra(attrs: Mapping[Any, Any]) -> dict[Any, str]:
    return {SPECTRA: str(attrs[SPECTRA])} if SPECTRA in attrs else {}


def engine_settings(dataset: "Dataset") -> dict[str, str]:
    """Return the settings that a set's engine recorded, as far as they can be read."""
    try:
        return dict(json.loads(dataset.attrs["engine_settings"]))
    except (KeyError, TypeError, ValueError):
        return {}


def has_tilt(dataset: "Dataset") -> bool:
    """Tell whether a set has spectra on a tilted or tracking plane."""
    return Plane.TILTED.component in dataset


@dataclass(frozen=True, eq=False)
class Pieces:
    """One component of a set, as successive (cases x wavelengths) arrays that are read when due."""

    dataset: "Dataset"
    name: str

    def __iter__(self) -> Iterator[np.ndarray]:
        most = PIECE_VALUES // self.dataset.sizes["wavelength"]
        with self.dataset:  # Its file is closed again, so that it can be replaced.
            for start in range(0, self.dataset.sizes["case"], most):
                piece = self.dataset[self.name].isel(case=slice(start, start + most)).compute()
                yield piece.transpose("case", "wavelength").to_numpy()


def set_spectra(dataset: "Dataset", plane: Plane, source: str = "the simulation set") -> Pieces:
    """Return the spectra on a plane, if the set holds them."""
    name = plane.component
    held = dataset.attrs.get("plane") if name in dataset else None
    # A tracker's rows are tilted rows too, but the reverse is not so.
    if plane.sloped and held not in (plane, Plane.TWO_AXIS):
        option = "--plane two-axis" if plane is Plane.TWO_AXIS else "--tilt 37, or another tilt"
        raise InputError(
            f"{source}: has no spectra on the {plane} plane. Simulate it again with {option}, or "
            "choose --plane direct or horizontal"
        )
    return Pieces(dataset, name)


def write_set(path: PathLike, dataset: "Dataset") -> None:
    """Write a set atomically, with checksums on its numbers and on the whole file."""
    encoding = {name: {"fletcher32": True} for name in [*dataset, "wavelength"]}
    with replacing(path) as scratch:
        with hdf5_stream(scratch) as stream:
            dataset.to_netcdf(stream, engine="h5netcdf", encoding=encoding)
        append_checksum(scratch)


def write_pieces(path: PathLike, pieces: Iterable["Dataset"]) -> None:
    """Write sets of successive times as one, as `write_set` would, holding one at a time."""
    import h5netcdf

    rest = iter(pieces)
    first = next(rest)
    encoding: dict[Any, dict[str, Any]] = {
        name: {"fletcher32": True, "chunksizes": (_CASES_PER_CHUNK, *values.shape[1:])}
        for name, values in first.items()
    }
    encoding["wavelength"] = {"fletcher32": True}
    encoding["case"] = {"units": "microseconds since 1970-01-01", "dtype": "int64"}
    with replacing(path) as scratch:
        with hdf5_stream(scratch) as stream:
            first.to_netcdf(stream, engine="h5netcdf", encoding=encoding, unlimited_dims=["case"])
        failed, end = _failed(first), first.sizes["case"]
        for piece in rest:
            start, end = end, end + piece.sizes["case"]
            failed += _failed(piece)
            with hdf5_stream(scratch) as stream, h5netcdf.File(stream, "r+") as file:
                file.resize_dimension("case", end)
                file["case"][start:end] = piece["case"].to_numpy().astype("M8[us]").astype("int64")
                for name, values in piece.items():
                    file[str(name)][start:end] = values.to_numpy()
                file.attrs["failed_cases"] = json.dumps(failed)
        append_checksum(scratch)


def joined_set(pieces: Iterable["Dataset"]) -> "Dataset":
    """Return sets of successive cases as one."""
    from xarray import concat

    held = list(pieces)
    failed = [case for piece in held for case in _failed(piece)]
    return concat(held, "case").assign_attrs(failed_cases=json.dumps(failed))


def _failed(dataset: "Dataset") -> list[Any]:
    return list(json.loads(dataset.attrs["failed_cases"]))


def is_set(path: PathLike) -> bool:
    """Return whether a file starts as NetCDF does."""
    return _reader(path) is not None


def _reader(path: PathLike) -> str | None:
    try:
        if not Path(path).is_file():  # Reading a pipe would use up its first bytes.
            return None
        with Path(path).open("rb") as stream:
            return _READERS.get(stream.read(4))
    except (OSError, ValueError):
        return None


def open_set(path: PathLike) -> "Dataset":
    """Return a set that is known to be sound, whose values are read only as they are used."""
    from xarray import open_dataset

    with open_dataset(Path(path), engine="h5netcdf", decode_timedelta=False, cache=False) as stored:
        return stored


def read_set(path: PathLike) -> "Dataset":
    """Return the validated set in a file. Its spectra are read only as they are used."""
    import h5py
    from xarray import open_dataset

    reader = _reader(path)
    if reader is None:
        cause = "is not a NetCDF file" if Path(path).exists() else "does not exist"
        raise InputError(f"{path}: {cause}; `atmocorr simulate` makes simulation sets")
    try:
        verify_checksum(path)
        if reader == "h5netcdf":
            # Were h5netcdf to meet a damaged header first, it would print a traceback of its own.
            with h5py.File(path) as file:
                dict(file.attrs)
        with open_dataset(Path(path), engine=reader, decode_timedelta=False, cache=False) as stored:
            _check_layout(stored, str(path))  # Before loading, so that the limits protect memory.
            for name in (name for name in _VARIABLES.values() if name in stored):
                stored[name].load()
            return check_set(stored, str(path))
    except InputError:
        raise
    except Exception as error:  # HDF5 reports damage in errors of nearly every type.
        raise InputError(f"{path}: is damaged or cut short, and cannot be read: {error}") from error


def check_set(dataset: "Dataset", source: str = "the simulation set") -> "Dataset":
    """Return a sound set, or say what is wrong with it."""
    _check_layout(dataset, source)
    wavelength = dataset["wavelength"].to_numpy()
    # SF divides by the whole irradiance, so a set cut to one band would give a wrong one.
    if not (np.diff(wavelength) > 0).all() or wavelength[0] > 300 or wavelength[-1] < 3900:
        raise InputError(f"{source}: its wavelengths must rise and cover 300 to 3900 nm or more")
    for name in (name for name in _SPECTRA if name in dataset):
        pieces = Pieces(dataset, name)
        good = np.concatenate([(v.min(axis=1) >= 0) & np.isfinite(v.max(axis=1)) for v in pieces])
        if not good.all():
            case = dataset["case"].to_numpy()[good.argmin()]
            raise InputError(f"{source}: {name} is negative or not a number in case {case}")
    try:
        usable, count = screen(set_conditions(dataset), ENGINE_INPUTS, source="its conditions")
        described(set_conditions(dataset))  # Each ground must be known.
    except InputError as error:
        raise InputError(f"{source}: {error}") from error
    if not usable.all():
        raise InputError(f"{source}: some of its cases cannot be right: {count.reasons()}")
    return dataset


def _check_layout(dataset: "Dataset", source: str) -> None:
    version = dataset.attrs.get("format_version")
    if str(dataset.attrs.get("format")) != FORMAT or not isinstance(version, Integral):
        raise InputError(f"{source}: is not a simulation set; `atmocorr simulate` makes those")
    if int(version) > FORMAT_VERSION:
        raise InputError(
            f"{source}: is in format version {version}, newer than this atmocorr reads "
            f"({FORMAT_VERSION}); upgrade atmocorr"
        )
    for name in ("wavelength", "dni", "dhi", "ghi"):
        if name not in dataset.variables:
            raise InputError(f"{source}: has no {name} variable")
    expected = (
        {"wavelength": (["wavelength"], "nm")}
        | dict.fromkeys(_SPECTRA, (["case", "wavelength"], _SPECTRAL_UNIT))
        | {v: (["case"], QUANTITIES[name].unit) for name, v in _VARIABLES.items()}
    )
    for name in (name for name in expected if name in dataset.variables):
        dimensions, unit = expected[name]
        found = dataset[name]
        if set(found.dims) != set(dimensions) or found.dtype.kind not in "iuf":
            raise InputError(f"{source}: {name} must be numbers over {' and '.join(dimensions)}")
        if str(found.attrs.get("units", unit)) != unit:
            raise InputError(f"{source}: {name} must be in {unit}, not {found.attrs['units']}")
    check_size(dataset.sizes["case"], source, _MAX_STORED_CASES)
    if not dataset.sizes["case"]:
        raise InputError(f"{source}: has no cases")
    if not 2 <= dataset.sizes["wavelength"] <= _MAX_WAVELENGTHS:
        raise InputError(f"{source}: must have from 2 to {_MAX_WAVELENGTHS:,} wavelengths")
