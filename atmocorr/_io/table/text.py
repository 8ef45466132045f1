"""Read a table file as chunks of normalised UTF-8 text, for any encoding and line ending."""

import codecs
import re
import unicodedata
from collections.abc import Iterable, Iterator
from typing import IO

import numpy as np

from atmocorr._errors import InputError
from atmocorr._files import PathLike
from atmocorr._io.table import limits
from atmocorr._io.table.sources import ZIP, Source, as_source, open_bytes, peek
from atmocorr._io.table.workbook import XLS, sheet_text

_FIRST_PIECE = 2**17  # The first chunks are small, since many callers want only the first lines.
_PIECE = 2**23

_EIGHT_BIT_ENCODINGS = ["utf_8", "cp1252", "latin_1"]
_UTF16_AND_UTF32_ENCODINGS = ["utf_16", "utf_16_le", "utf_16_be", "utf_32"]

_BINARY_FILE_SIGNATURES = {
    b"%PDF": "a PDF document, not a table",
    b"\x89HDF": "a NetCDF or HDF file, not a text table",
    b"CDF\x01": "a NetCDF file, not a text table",
    b"CDF\x02": "a NetCDF file, not a text table",
    b"MATLAB ": "a MATLAB file, not a text table",
    b"PAR1": "a Parquet file. Save it as CSV",
    b"Rar!": "a RAR archive. Unpack it first",
    b"7z\xbc\xaf": "a 7-Zip archive. Unpack it first",
}
_CONTROL_CHARACTER = re.compile(rb"[\x01-\x08\x0e-\x19\x1c-\x1f]")
# By default, AERONET's web service returns its table as HTML, with a tag after each line.
_AERONET_HTML_PAGE = re.compile(rb"\s*<.*AERONET Version 3.*Date_?\(dd:mm:yyyy\),", re.DOTALL)
_HTML_TAG = re.compile(rb"<[^<>\n]*>")
_INVISIBLE_CHARACTER = re.compile("[\ufeff\u200b\u200e\u200f]")


class NotATable(InputError):
    """The error for a file that holds no table, or no table that atmocorr recognises."""


def text_chunks(source: Source) -> Iterator[tuple[int, bytes]]:
    """Yield the number of the first line and the bytes of each chunk of whole lines.

    Each line ends in LF, except a last line that had no line ending. NUL bytes are removed. Unicode
    compatibility characters (no-break spaces, full-width digits, superscripts) are replaced by
    their plain forms.
    """
    with open_bytes(source) as stream:
        start, size = peek(stream, 4096), source.path.stat().st_size
        if source.member is None:
            limits.check_size(source.name, size, limits.FILE_BYTES)
        if start.startswith((ZIP, XLS)):
            raw: Iterable[bytes] = [sheet_text(source.name, stream)]
        else:
            raw = _read_chunks(
                source.name, stream, _detect_utf16_or_utf32(source.name, start), size
            )
        first_line, is_html = 1, bool(_AERONET_HTML_PAGE.match(start))
        for chunk in _split_at_line_endings(source.name, raw):
            lines = int(np.count_nonzero(np.frombuffer(chunk, np.uint8) == ord("\n")))
            if first_line + lines > limits.LINES:
                raise InputError(
                    f"{source.name}: the file has more than the limit of {limits.LINES:,} rows",
                    code="limit-exceeded",
                )
            yield first_line, _normalise_text(_HTML_TAG.sub(b"", chunk) if is_html else chunk)
            first_line += lines


def read_text(file: PathLike | Source) -> str:
    """Return the whole text of a small file, normalised in the same way as a table."""
    source, content = as_source(file), bytearray()
    for _, chunk in text_chunks(source):
        content += chunk
        limits.check_size(source.name, len(content), limits.SMALL_FILE_BYTES)
    return content.decode()


def _detect_encoding(content: bytes, encodings: list[str]) -> str:
    """Return the valid encoding that gives the largest share of ASCII characters.

    The ranking of charset_normalizer is designed for prose. In a short table, it reads a UTF-8
    degree sign as two characters.
    """
    from charset_normalizer import from_bytes

    def ascii_share(text: str) -> float:
        return (len(text.encode("ascii", "ignore")) - text.count("\0")) / max(len(text), 1)

    candidates = from_bytes(
        content, cp_isolation=encodings, threshold=100, preemptive_behaviour=False
    )
    return max(candidates, key=lambda match: ascii_share(str(match))).encoding


def _detect_utf16_or_utf32(name: str, start: bytes) -> str | None:
    """Return the encoding of a UTF-16 or UTF-32 file, or None for any other text file.

    Raise an error if the file is not text.
    """
    for magic, kind in _BINARY_FILE_SIGNATURES.items():
        if start.startswith(magic):
            raise NotATable(f"{name}: the file is {kind}", code="wrong-file-type")
    if start[257:262] == b"ustar":
        raise InputError(
            f"{name}: the file is an archive inside another archive. Unpack it first",
            code="wrong-file-type",
        )
    if (
        b"\0" in start
        and (encoding := _detect_encoding(start, _EIGHT_BIT_ENCODINGS + _UTF16_AND_UTF32_ENCODINGS))
        in _UTF16_AND_UTF32_ENCODINGS
    ):
        return encoding
    if len(_CONTROL_CHARACTER.findall(start)) > 2 + len(start) / 50:
        raise NotATable(
            f"{name}: the file holds binary data, not a text table", code="wrong-file-type"
        )
    return None


def _read_chunks(
    name: str, stream: IO[bytes], encoding: str | None, file_size: int
) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)("replace") if encoding else None
    total = 0
    while chunk := stream.read(_PIECE if total > 2 * _FIRST_PIECE else _FIRST_PIECE):
        total += len(chunk)
        limits.check_size(name, total, limits.FILE_BYTES, packed=file_size)
        yield decoder.decode(chunk).encode() if decoder else chunk


def _split_at_line_endings(name: str, chunks: Iterable[bytes]) -> Iterator[bytes]:
    """Yield chunks that end at line endings. The last chunk includes any unfinished line."""
    ready, rest = b"", b""
    for chunk in chunks:
        # A final CR waits for the next chunk, which may start with its LF.
        end = chunk.rfind(b"\n") + 1 or chunk.rfind(b"\r", 0, -1) + 1
        if end:
            if ready:
                yield ready
            ready, rest = _normalise_line_endings(b"".join([rest, memoryview(chunk)[:end]])), b""
        rest += chunk[end:]
        if len(rest) > limits.LINE_BYTES:
            raise InputError(
                f"{name}: the file has a line longer than the limit of "
                f"{limits.LINE_BYTES // 10**6} MB",
                code="limit-exceeded",
            )
    if ready or rest:
        yield ready + _normalise_line_endings(rest)


def _normalise_line_endings(text: bytes) -> bytes:
    return text.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in text else text


def _normalise_text(chunk: bytes) -> bytes:
    chunk = chunk.replace(b"\0", b"") if b"\0" in chunk else chunk
    chunk = chunk.removesuffix(b"\x1a")  # The end-of-file mark of DOS.
    if chunk.isascii():
        return chunk
    text = chunk.decode(_detect_encoding(chunk, _EIGHT_BIT_ENCODINGS), "replace")
    return unicodedata.normalize("NFKC", _INVISIBLE_CHARACTER.sub("", text)).encode()
