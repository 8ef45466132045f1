"""Detect how a file stores its spectra, and call the reader for that layout.

This module also reads matrices that have no wavelength labels, from text or MATLAB files.
"""

import io
from collections.abc import Sequence

import numpy as np

from atmocorr._conditions.columns import Array
from atmocorr._errors import InputError
from atmocorr._io.formats import aeronet
from atmocorr._io.formats.spectra.in_columns import has_wavelength_column, scans_in_columns
from atmocorr._io.formats.spectra.in_rows import find_wavelength_row, scans_in_rows
from atmocorr._io.formats.spectra.scans import Scans, is_monotonic, nm_per_unit
from atmocorr._io.table import Source, Table, limits, open_table, read_blocks
from atmocorr._io.table.sources import open_bytes, peek
from atmocorr._spectra.cleaning import MIN_WAVELENGTH_COUNT


def is_matlab(source: Source) -> bool:
    with open_bytes(source) as stream:
        return peek(stream, 7) == b"MATLAB "


def matlab_scans(source: Source, names: Sequence[str], wavelengths: Array | None) -> Scans:
    """Return the spectra in a MATLAB file's only matrix, or in the matrix named in ``names``.

    The wavelengths come from the file unless ``wavelengths`` is given.
    """
    arrays = _read_matlab_arrays(source)
    axes = {
        name: array.ravel()
        for name, array in arrays.items()
        if 1 in array.shape and nm_per_unit(array.ravel()) and is_monotonic(array.ravel())
    }
    matrices = [name for name in arrays if name not in axes]
    chosen = [name for name in matrices if name in names or not names]
    if len(chosen) != 1:
        raise InputError(
            f"{source.name}: select exactly one array of spectra with `columns=NAME`. The arrays "
            f"in the file are: {', '.join(matrices) or 'none'}",
            code="ambiguous-column",
        )
    values = arrays[chosen[0]]
    matching_axes = [axis for axis in axes.values() if len(axis) in values.shape]
    if wavelengths is None and len(matching_axes) != 1:
        raise InputError(
            f"{source.name}: the array {chosen[0]} is {values.shape[0]} x {values.shape[1]}, and "
            "its wavelengths cannot be identified in the file. Give "
            "`wavelengths='START:STOP:STEP'`, in nm",
            code="missing-option",
        )
    axis = matching_axes[0] if wavelengths is None else wavelengths
    return _orient_matrix(source.name, f"the MATLAB array {chosen[0]}", values, axis)


def _read_matlab_arrays(source: Source) -> dict[str, Array]:
    from scipy.io import loadmat, whosmat

    with open_bytes(source) as stream:
        content = stream.read(limits.SMALL_FILE_BYTES + 1)
    limits.check_size(source.name, len(content), limits.SMALL_FILE_BYTES)
    try:
        sizes = {
            name: shape[0] * shape[1]
            for name, shape, kind in whosmat(io.BytesIO(content))
            if kind in ("double", "single") or "int" in kind
            if len(shape) == 2 and max(shape) >= MIN_WAVELENGTH_COUNT
        }
        unpacked = 8 * sum(sizes.values())
        limits.check_size(source.name, unpacked, limits.FILE_BYTES, packed=len(content))
        stored = loadmat(io.BytesIO(content), variable_names=list(sizes))
        return {name: np.array(stored[name], dtype=float) for name in sizes}
    except InputError:
        raise
    except Exception as error:  # scipy raises many exception types for a damaged file.
        raise InputError(
            f"{source.name}: the file is damaged, or is in MATLAB format 7.3, which is not "
            f"supported (save it with -v7): {error}",
            code="damaged-file",
        ) from error


def matrix_scans(table: Table, wavelengths: Array) -> Scans:
    """Return the spectra in a text file that contains only a matrix of readings."""
    blocks = read_blocks(table)
    if len(blocks) != 1 or blocks[0].is_text.any() or blocks[0].cut:
        raise table.error(
            "`wavelengths=` applies only to a file that is one complete matrix of numbers, with "
            "no text",
            code="option-not-applicable",
        )
    return _orient_matrix(table.name, "a matrix without labels", blocks[0].values, wavelengths)


def _orient_matrix(source: str, layout: str, values: Array, wavelengths: Array) -> Scans:
    """Return the matrix with one row per spectrum, transposed if necessary."""
    if values.shape.count(len(wavelengths)) != 1:
        raise InputError(
            f"{source}: the matrix is {values.shape[0]} x {values.shape[1]}. Exactly one of its "
            f"dimensions must equal the number of wavelengths, {len(wavelengths)}",
            code="invalid-spectra",
        )
    by_row = values if values.shape[1] == len(wavelengths) else values.T
    return Scans(source, layout, wavelengths, np.where(np.isfinite(by_row), by_row, np.nan))


def recognises(table: Table) -> bool:
    """Return whether the table's first rows show a row or a column of wavelengths."""
    return find_wavelength_row(table) is not None or has_wavelength_column(table)


def read_scans(source: Source, columns: Sequence[str], wavelengths: Array | None) -> list[Scans]:
    """Return the spectra in one file, as one `Scans` for each table in it."""
    if is_matlab(source):
        return [matlab_scans(source, columns, wavelengths)]
    table = open_table(source)
    if aeronet.recognises(table):
        raise InputError(
            f"{source.name}: this is an AERONET file, which contains no spectra. Use it with "
            "predict instead",
            code="wrong-file-type",
        )
    if wavelengths is not None:
        return [matrix_scans(table, wavelengths)]
    if header := find_wavelength_row(table):
        if columns:
            raise table.error(
                "the file has one row per spectrum, so `columns=` does not apply",
                code="option-not-applicable",
            )
        return [scans_in_rows(table, *header)]
    return scans_in_columns(table, columns)
