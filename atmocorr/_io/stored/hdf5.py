"""A file for HDF5 to write to. That library crashes if a write fails or is interrupted.

A checksum of a whole HDF5 file, kept after its end, where HDF5 does not look.

HDF5's own checksums leave out its text, and it can loop for ever on a damaged heap of strings. So
a file is checked before HDF5 sees it. One that another program has saved has none, and passes.
"""

import io
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from atmocorr._errors import InputError
from atmocorr._files import PathLike, uninterrupted

_MARK = b"atmocorr crc32 "
_LENGTH = len(_MARK) + 8
_PIECE = 2**22


def append_checksum(path: Path) -> None:
    """Append the checksum of a file to it."""
    with path.open("r+b") as stream:
        stream.write(_trailer(stream, path.stat().st_size))


def verify_checksum(path: PathLike) -> None:
    """Refuse a file that no longer matches its checksum."""
    with Path(path).open("rb") as stream:
        size = stream.seek(-_LENGTH, os.SEEK_END)
        stored = stream.read()
        if stored.startswith(_MARK) and stored != _trailer(stream, size):
            raise InputError(f"{path}: is damaged: it no longer matches its checksum")


def _trailer(stream: IO[bytes], size: int) -> bytes:
    stream.seek(0)
    checksum = 0
    for start in range(0, size, _PIECE):
        checksum = zlib.crc32(stream.read(min(_PIECE, size - start)), checksum)
    return _MARK + f"{checksum:08x}".encode()


class _Patient(io.FileIO):
    """Keeps the first failure to itself, and from then on only seems to write."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        left = whole = memoryview(data).cast("B")
        try:
            while left and not self.failure:
                left = left[super().write(left) :]
        except OSError as error:
            self.failure = error
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return size or 0


@contextmanager
def hdf5_stream(path: Path) -> Iterator[Any]:
    """Yield the file, made if need be. A failure is raised once HDF5 has let go of it."""
    path.touch()
    with uninterrupted(), _Patient(path, "r+") as stream:
        try:
            yield stream
        finally:
            if stream.failure:
                raise stream.failure
