"""Find and open input files, which may be compressed, or inside a folder or an archive."""

import bz2
import gzip
import lzma
import os
import re
import shutil
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from importlib import resources
from pathlib import Path, PurePosixPath
from typing import IO, Any

from atmocorr._errors import InputError
from atmocorr._files import DISK_FULL_ERRNOS, PathLike, packaged_folder
from atmocorr._io.table import limits

ZIP = b"PK\x03\x04"
_EMPTY_ZIP = b"PK\x05\x06"
_DECOMPRESSORS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh9": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
# zipfile raises RuntimeError for a password or an unknown method, and ValueError for a bad offset.
_DAMAGED_FILE_ERRORS = (
    EOFError,
    RuntimeError,
    ValueError,
    lzma.LZMAError,
    tarfile.TarError,
    zipfile.BadZipFile,
    zlib.error,
)
_DOCUMENTATION_FILE_NAME = re.compile(
    r"(readme|licen[cs]e|policy)[^/\\]*$|\.(md|pdf)$", re.IGNORECASE
)


@dataclass(frozen=True)
class Source:
    """The location of one file to read. It can be sent cheaply to another process.

    ``name`` is the file's name in messages. If ``path`` is a zip archive, ``member`` is the file's
    name inside it.
    """

    name: str
    path: Path
    member: str | None = None


# A simulated year of AERONET data, and the real TMY3 year of Greensboro that pvlib installs.
SAMPLE_NAMES = ("sample", "sample-tmy")


def _sample_path(name: str) -> Path:
    if name == "sample":
        return packaged_folder("data") / "simulated_site.lev20"
    return Path(str(resources.files("pvlib"))) / "data" / "723170TYA.CSV"


def as_source(file: PathLike | Source) -> Source:
    """Return the `Source` for a path.

    A name in `SAMPLE_NAMES` means an installed example, unless a file with that name exists.
    """
    if isinstance(file, Source):
        return file
    if not isinstance(file, str | os.PathLike):
        raise InputError(
            f"a file path was expected, but the value has the type {type(file).__name__}",
            code="invalid-option",
        )
    if file in SAMPLE_NAMES and not Path(file).exists():
        return Source(str(file), _sample_path(str(file)))
    path = Path(os.path.expanduser(file))  # noqa: PTH111 (never raises)
    # A worker process may have a different working directory.
    return Source(os.fspath(file), path.absolute())


def is_documentation_file(source: Source) -> bool:
    """Return whether a file is documentation, such as a README or a licence."""
    return bool(_DOCUMENTATION_FILE_NAME.search(source.name))


@contextmanager
def _convert_read_errors(name: str) -> Iterator[None]:
    """Convert an operating-system or decompression error in the block to an `InputError`."""
    try:
        yield
    except InputError:
        raise
    except FileNotFoundError as error:
        raise InputError(f"{name}: the file does not exist", code="file-not-found") from error
    except OSError as error:
        is_disk_full = error.errno in DISK_FULL_ERRNOS
        cause = (
            f"cannot be unpacked in {tempfile.gettempdir()}" if is_disk_full else "cannot be read"
        )
        raise InputError(
            f"{name}: the file {cause}: {error.strerror or error}",
            code="cannot-write" if is_disk_full else "unreadable-file",
        ) from error
    except _DAMAGED_FILE_ERRORS as error:
        raise InputError(
            f"{name}: the file is damaged or truncated, and cannot be read: {error}",
            code="damaged-file",
        ) from error


@contextmanager
def open_bytes(source: Source) -> Iterator[IO[bytes]]:
    """Open a file as a stream of decompressed bytes. A read failure raises `InputError`."""
    with _convert_read_errors(source.name), ExitStack() as stack:
        if source.path.is_dir():
            raise InputError(
                f"{source.name}: this is a folder, but a file is needed", code="wrong-file-type"
            )
        if source.path.exists() and not source.path.is_file():
            raise InputError(
                f"{source.name}: this is a pipe or a system device, not a regular file. Save the "
                "data to a file first",
                code="wrong-file-type",
            )
        stream: IO[bytes] = stack.enter_context(source.path.open("rb"))
        if source.member is not None:
            archive = stack.enter_context(zipfile.ZipFile(stream))
            entry = archive.getinfo(source.member)
            limits.check_size(
                source.name, entry.file_size, limits.FILE_BYTES, packed=entry.compress_size
            )
            stream = stack.enter_context(archive.open(entry))
        start = peek(stream)
        for magic, decompress in _DECOMPRESSORS.items():
            if start.startswith(magic):
                stream = stack.enter_context(decompress(stream))
        yield stream


def peek(stream: IO[bytes], size: int = 512) -> bytes:
    """Return a stream's first bytes, and rewind it."""
    start = stream.read(size)
    stream.seek(0)
    return start


def first_bytes(file: PathLike | Source) -> bytes:
    """Return a file's first 512 bytes, decompressed: enough to recognise a binary format."""
    with open_bytes(as_source(file)) as stream:
        return stream.read(512)


@contextmanager
def open_contained_files(files: Iterable[PathLike | Source]) -> Iterator[list[Source]]:
    """Yield a list of every file in the given files, folders, and zip or tar archives.

    The sources are valid only inside the ``with`` block. A compressed tar archive can be read only
    from its start, so its files are copied once to a temporary folder. The copies have numbers as
    names, so that a name in the archive cannot point outside that folder.
    """
    with ExitStack() as stack:
        yield [member for file in files for member in _list_contained_files(as_source(file), stack)]


def _list_contained_files(source: Source, stack: ExitStack) -> list[Source]:
    if source.member is not None:
        return [source]
    with _convert_read_errors(source.name):
        if source.path.is_dir():
            sources = _list_folder_files(source, stack)
        else:
            with open_bytes(source) as stream:
                start = peek(stream)
                if start.startswith((ZIP, _EMPTY_ZIP)):
                    sources = _list_zip_files(source)
                elif start[257:262] == b"ustar":
                    temporary_folder = stack.enter_context(
                        tempfile.TemporaryDirectory(prefix="atmocorr-")
                    )
                    sources = _extract_tar_files(source, stream, Path(temporary_folder))
                else:
                    return [source]
    if not sources:
        raise InputError(
            f"{source.name}: the folder or archive contains no files", code="empty-file"
        )
    return sources


def _is_hidden_or_system_file(name: str) -> bool:
    """Return whether a file is hidden, or is a helper file of macOS, Windows or a spreadsheet."""
    return any(
        (part.startswith((".", "~$")) and part != "..")
        or part in ("__MACOSX", "Thumbs.db", "desktop.ini")
        for part in PurePosixPath(name).parts
    )


def folder_files(folder: Path) -> list[Path]:
    """Return the files in a folder and its subfolders, without hidden and system files."""
    paths = (path for path in sorted(folder.rglob("*")) if not path.is_dir())
    return [
        path for path in paths if not _is_hidden_or_system_file(path.relative_to(folder).as_posix())
    ]


def _list_folder_files(folder: Source, stack: ExitStack) -> list[Source]:
    sources = []
    for path in folder_files(folder.path):
        source = Source(str(Path(folder.name) / path.relative_to(folder.path)), path)
        try:
            sources += _list_contained_files(source, stack)
        except InputError:
            # The error is reported when this file is read, so the other files are still listed.
            sources.append(source)
    return sources


def _list_zip_files(source: Source) -> list[Source]:
    with zipfile.ZipFile(source.path) as archive:
        names = archive.namelist()
    if "[Content_Types].xml" in names or "mimetype" in names:
        return [source]  # This is an office document, such as an .xlsx workbook.
    _check_archive_file_count(source, len(names))
    return [
        Source(f"{source.name}/{name}", source.path, name)
        for name in sorted(set(names))
        if not name.endswith("/") and not _is_hidden_or_system_file(name)
    ]


def _extract_tar_files(source: Source, stream: IO[bytes], temporary_folder: Path) -> list[Source]:
    sources, total, packed = [], 0, source.path.stat().st_size
    with tarfile.open(fileobj=stream, mode="r:") as archive:
        for count, entry in enumerate(archive, 1):
            total += entry.size
            _check_archive_file_count(source, count)
            limits.check_size(source.name, total, limits.ARCHIVE_BYTES, packed=packed)
            if entry.isfile() and not _is_hidden_or_system_file(entry.name):
                member = Source(f"{source.name}/{entry.name}", temporary_folder / str(count))
                limits.check_size(member.name, entry.size, limits.FILE_BYTES, packed=packed)
                with member.path.open("wb") as copy:
                    shutil.copyfileobj(archive.extractfile(entry), copy)  # type: ignore[arg-type]
                sources.append(member)
    return sources


def _check_archive_file_count(source: Source, count: int) -> None:
    if count > limits.ARCHIVE_MEMBERS:
        raise InputError(
            f"{source.name}: the archive contains more than the limit of "
            f"{limits.ARCHIVE_MEMBERS:,} files",
            code="limit-exceeded",
        )
