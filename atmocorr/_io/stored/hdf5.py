"""Protect the HDF5 library from failed writes and from damaged files.

HDF5 crashes if a write fails or is interrupted, so it writes through `hdf5_stream`.

HDF5's own checksums do not cover its text, and it can loop forever on a damaged string heap. A
checksum of the whole file is therefore appended after the HDF5 data, where the library ignores it.
The checksum is verified before HDF5 opens the file. A file that another program saved has no such
checksum, and is accepted.
"""

import io
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from atmocorr._errors import InputError
from atmocorr._files import PathLike, defer_stop_signals

_CHECKSUM_PREFIX = b"atmocorr crc32 "
_TRAILER_BYTES = len(_CHECKSUM_PREFIX) + 8
_CHUNK_BYTES = 2**22


def append_checksum(path: Path) -> None:
    """Append the checksum of a file to it."""
    with path.open("r+b") as stream:
        stream.write(_checksum_trailer(stream, path.stat().st_size))


def verify_checksum(path: PathLike) -> None:
    """Raise an error if a file does not match its appended checksum."""
    with Path(path).open("rb") as stream:
        size = stream.seek(-_TRAILER_BYTES, os.SEEK_END)
        stored = stream.read()
        if stored.startswith(_CHECKSUM_PREFIX) and stored != _checksum_trailer(stream, size):
            raise InputError(
                f"{path}: the file is damaged. Its content does not match its checksum",
                code="damaged-file",
            )


def _checksum_trailer(stream: IO[bytes], size: int) -> bytes:
    stream.seek(0)
    checksum = 0
    for start in range(0, size, _CHUNK_BYTES):
        checksum = zlib.crc32(stream.read(min(_CHUNK_BYTES, size - start)), checksum)
    return _CHECKSUM_PREFIX + f"{checksum:08x}".encode()


class _DeferredErrorFile(io.FileIO):
    """A file that stores its first write error without raising it, and ignores later writes."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        remaining = buffer = memoryview(data).cast("B")
        try:
            while remaining and not self.failure:
                remaining = remaining[super().write(remaining) :]
        except OSError as error:
            self.failure = error
        return len(buffer)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return size or 0


@contextmanager
def hdf5_stream(path: Path) -> Iterator[Any]:
    """Open or create a file for HDF5. A write error is raised only after the block ends."""
    path.touch()
    with defer_stop_signals(), _DeferredErrorFile(path, "r+") as stream:
        try:
            yield stream
        finally:
            if stream.failure:
                raise stream.failure
