"""Which way a file lays its spectra out.

Bare matrices of readings, as text or in a MATLAB file.
"""

import io
from collections.abc import Sequence

import numpy as np

from atmocorr._conditions.columns import Array
from atmocorr._errors import InputError
from atmocorr._io.formats import aeronet
from atmocorr._io.formats.spectra.in_columns import scans_in_columns, wavelength_column
from atmocorr._io.formats.spectra.in_rows import scans_in_rows, wavelength_row
from atmocorr._io.formats.spectra.scans import Scans, is_monotonic, nm_per_unit
from atmocorr._io.table import Source, Table, limits, open_table, read_blocks
from atmocorr._io.table.sources import open_bytes, peek
from atmocorr._spectra.cleaning import FEWEST_WAVELENGTHS


def is_matlab(source: Source) -> bool:
    with open_bytes(source) as stream:
        return peek(stream, 7) == b"MATLAB "


def matlab_scans(source: Source, names: Sequence[str], wavelengths: Array | None) -> Scans:
    """Return a MATLAB file's one matrix, or the one named, on its wavelengths or those given."""
    arrays = _matlab_arrays(source)
    axes = {
        name: array.ravel()
        for name, array in arrays.items()
        if 1 in array.shape and nm_per_unit(array.ravel()) and is_monotonic(array.ravel())
    }
    matrices = [name for name in arrays if name not in axes]
    chosen = [name for name in matrices if name in names or not names]
    if len(chosen) != 1:
        raise InputError(
            f"{source.name}: choose one array of spectra with --column; it holds: "
            f"{', '.join(matrices) or 'none'}"
        )
    values = arrays[chosen[0]]
    fitting = [axis for axis in axes.values() if len(axis) in values.shape]
    if wavelengths is None and len(fitting) != 1:
        raise InputError(
            f"{source.name}: {chosen[0]} is {values.shape[0]} x {values.shape[1]}, and the file "
            "does not tell its wavelengths. Give --wavelengths START:STOP:STEP, in nm"
        )
    axis = fitting[0] if wavelengths is None else wavelengths
    return _oriented(source.name, f"the MATLAB array {chosen[0]}", values, axis)


def _matlab_arrays(source: Source) -> dict[str, Array]:
    from scipy.io import loadmat, whosmat

    with open_bytes(source) as stream:
        content = stream.read(limits.SMALL_FILE_BYTES + 1)
    limits.check_size(source.name, len(content), limits.SMALL_FILE_BYTES)
    try:
        sizes = {
            name: shape[0] * shape[1]
            for name, shape, kind in whosmat(io.BytesIO(content))
            if kind in ("double", "single") or "int" in kind
            if len(shape) == 2 and max(shape) >= FEWEST_WAVELENGTHS
        }
        unpacked = 8 * sum(sizes.values())
        limits.check_size(source.name, unpacked, limits.FILE_BYTES, packed=len(content))
        stored = loadmat(io.BytesIO(content), variable_names=list(sizes))
        return {name: np.array(stored[name], dtype=float) for name in sizes}
    except InputError:
        raise
    except Exception as error:  # scipy reports damage in errors of many types.
        raise InputError(
            f"{source.name}: is damaged, or in MATLAB's format 7.3 (save it with -v7): {error}"
        ) from error


def matrix_scans(table: Table, wavelengths: Array) -> Scans:
    """Return a text file that holds nothing but readings."""
    blocks = read_blocks(table)
    if len(blocks) != 1 or blocks[0].is_text.any() or blocks[0].cut:
        raise table.error("--wavelengths is for a file that is one whole matrix of numbers")
    return _oriented(table.name, "a bare matrix", blocks[0].values, wavelengths)


def _oriented(source: str, layout: str, values: Array, wavelengths: Array) -> Scans:
    if values.shape.count(len(wavelengths)) != 1:
        raise InputError(
            f"{source}: the matrix is {values.shape[0]} x {values.shape[1]}, and exactly one of "
            f"those must be the number of wavelengths, {len(wavelengths)}"
        )
    by_row = values if values.shape[1] == len(wavelengths) else values.T
    return Scans(source, layout, wavelengths, np.where(np.isfinite(by_row), by_row, np.nan))


def recognises(table: Table) -> bool:
    """Tell whether a table's first rows show wavelengths, along a row or down a column."""
    return wavelength_row(table) is not None or wavelength_column(table)


def read_scans(source: Source, columns: Sequence[str], wavelengths: Array | None) -> list[Scans]:
    """Return what one file holds: several scans if it stacks tables."""
    if is_matlab(source):
        return [matlab_scans(source, columns, wavelengths)]
    table = open_table(source)
    if aeronet.recognises(table):
        raise InputError(f"{source.name}: is an AERONET file, which holds no spectra; see predict")
    if wavelengths is not None:
        return [matrix_scans(table, wavelengths)]
    if header := wavelength_row(table):
        if columns:
            raise table.error("has a row per spectrum, so --column has nothing to choose")
        return [scans_in_rows(table, *header)]
    return scans_in_columns(table, columns)
