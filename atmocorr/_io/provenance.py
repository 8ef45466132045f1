"""Record the input files of a result, so that a report can list them with their checksums."""

import hashlib
import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from atmocorr._io.table import as_source, folder_files


@dataclass(frozen=True)
class InputFile:
    """One input file of a result.

    ``given`` is the file or folder as the user wrote it. ``name`` is the file's path without the
    folders above ``given``.
    """

    given: str
    name: str
    path: Path
    state: tuple[int, int] | None  # The size and modification time when the file was read.

    def checksum(self) -> str:
        """Return the file's SHA-256 checksum, or a note if the file changed after it was read."""
        if self.state is None or _size_and_modification_time(self.path) != self.state:
            return "changed or removed since it was read"
        with self.path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()


def input_records(names: Iterable[str]) -> tuple[InputFile, ...]:
    """Return a record of each readable file among these paths, including files in folders."""
    records = []
    for given in dict.fromkeys(names):
        root = as_source(given).path.absolute()
        for path in folder_files(root) if os.path.isdir(root) else [root]:  # noqa: PTH112
            if state := _size_and_modification_time(path):
                records.append(
                    InputFile(given, path.relative_to(root.parent).as_posix(), path, state)
                )
    return tuple(records)


def _size_and_modification_time(path: Path) -> tuple[int, int] | None:
    if not (os.path.isfile(path) and os.access(path, os.R_OK)):  # noqa: PTH113 (never raises)
        return None
    status = path.stat()
    return status.st_size, status.st_mtime_ns
