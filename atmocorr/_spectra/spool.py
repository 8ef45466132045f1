"""Temporary storage for sets of spectra that are too large to keep in memory."""

import tempfile
import weakref
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from atmocorr._conditions.columns import Array
from atmocorr._errors import InputError

# The values in one block: 16 MB. The checks and indices make several copies of a block.
PIECE_VALUES = 2**21


class Spool:
    """A buffer to which all rows are first appended, and from which they are then read in blocks.

    If there is more than one block, the rows are stored in a temporary file. The file has no name,
    so it is removed even if the program crashes.
    """

    def __init__(self, width: int) -> None:
        self.width, self._rows = width, 0
        self._file = tempfile.SpooledTemporaryFile(8 * PIECE_VALUES)  # noqa: SIM115
        weakref.finalize(self, _close_ignoring_errors, self._file)

    def append(self, values: Array) -> None:
        try:
            self._file.write(np.asarray(values, dtype=float).tobytes())
            self._file.flush()
        except OSError as error:
            raise InputError(
                f"{tempfile.gettempdir()}: the spectra could not be written to a temporary file "
                f"in this folder: {error.strerror}. Set the environment variable TMPDIR to a "
                "folder with free space",
                code="cannot-write",
            ) from error
        self._rows += len(values)

    def __len__(self) -> int:
        return self._rows

    def __iter__(self) -> Iterator[Array]:
        rows_per_piece = max(PIECE_VALUES // max(self.width, 1), 1)
        for start in range(0, self._rows, rows_per_piece):
            piece = np.empty((min(rows_per_piece, self._rows - start), self.width))
            self._file.seek(start * self.width * piece.itemsize)
            self._file.readinto(piece.data)
            yield piece


def _close_ignoring_errors(file: "tempfile.SpooledTemporaryFile[bytes]") -> None:
    with suppress(OSError):  # `Spool.append` has already reported any write error.
        file.close()
