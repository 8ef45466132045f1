"""Size limits for input files.

For comparison, a 30-year all-points AERONET file has about 500 MB and 500,000 rows.
"""

from atmocorr._errors import InputError

FILE_BYTES = 4 * 10**9  # The limit for one table, compressed or not.
# The limit for a workbook, or for a table that is read whole into memory.
SMALL_FILE_BYTES = 200 * 10**6
ARCHIVE_BYTES = 200 * 10**9  # The limit for all files in an archive, after decompression.
ARCHIVE_MEMBERS = 100_000
MAX_COMPRESSION_RATIO = 500  # Real tables of measurements compress by a factor of about 5 to 30.
LINES = 20_000_000
LINE_BYTES = 16 * 10**6


def check_size(name: str, size: int, limit: int, *, packed: int | None = None) -> None:
    """Raise an error if ``size`` is over ``limit`` bytes, or the compression ratio is too high.

    ``packed`` is the compressed size in bytes.
    """
    if size > limit:
        subject = "the file" if packed is None else "the unpacked data"
        raise InputError(
            f"{name}: {subject} is larger than the limit of {limit // 10**6:,} MB",
            code="limit-exceeded",
        )
    if packed is not None and size > max(50 * 10**6, MAX_COMPRESSION_RATIO * packed):
        raise InputError(
            f"{name}: the unpacked data is larger than the limit of {MAX_COMPRESSION_RATIO} times "
            "the "
            "size of the file",
            code="limit-exceeded",
        )
