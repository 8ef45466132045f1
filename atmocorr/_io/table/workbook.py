"""The table in an .xlsx or .xls workbook, as tab-separated text with the sheet's row numbers."""

import datetime
import io
import zipfile
from functools import lru_cache
from typing import IO

from atmocorr._errors import InputError
from atmocorr._io.table import limits

XLS = b"\xd0\xcf\x11\xe0"
_CELLS = 50_000_000


def sheet_text(name: str, stream: IO[bytes]) -> bytes:
    """Return the text of the one sheet that holds a table."""
    content = stream.read(limits.SMALL_FILE_BYTES + 1)
    limits.check_size(name, len(content), limits.SMALL_FILE_BYTES)
    if not content.startswith(XLS):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            sizes = {entry.filename: entry.file_size for entry in archive.infolist()}
        if "xl/workbook.xml" not in sizes:
            raise InputError(
                f"{name}: is an archive or a document, not a table; unpack it, or save it as "
                ".xlsx or CSV"
            )
        limits.check_size(name, sum(sizes.values()), limits.SMALL_FILE_BYTES, packed=len(content))
    return _workbook_text(name, content)


@lru_cache(maxsize=1)  # A reader looks at a file's first lines and then reads it all.
def _workbook_text(name: str, content: bytes) -> bytes:
    rows = _table(name, _sheets(name, content))
    # With one column it is a CSV file, opened with each whole line in one cell.
    lines = ("\t".join(map(_quoted, row)) if len(row) > 1 else "".join(row) for row in rows)
    return "".join(f"{line}\n" for line in lines).encode(errors="replace")


def _sheets(name: str, content: bytes) -> dict[str, list[list[str]]]:
    from python_calamine import CalamineError, SheetVisibleEnum, load_workbook

    sheets = {}
    try:
        book = load_workbook(io.BytesIO(content))
        for about in book.sheets_metadata:
            if about.visible == SheetVisibleEnum.Visible:
                sheet = book.get_sheet_by_name(about.name, load_merged_cells=False)
                last_row, last_column = sheet.end or (0, 0)
                cells = (last_row + 1) * (last_column + 1)
                limits.check_size(name, cells, _CELLS, packed=len(content))
                rows = sheet.to_python(skip_empty_area=False)
                sheets[about.name] = [list(map(_text, row)) for row in rows]
    except CalamineError as error:
        raise InputError(f"{name}: is a damaged or password-protected workbook: {error}") from error
    return sheets


def _table(name: str, sheets: dict[str, list[list[str]]]) -> list[list[str]]:
    filled = {title: rows for title, rows in sheets.items() if any(map(any, rows))}
    tables = {title: rows for title, rows in filled.items() if _holds_numbers(rows)}
    if len(tables) > 1:
        raise InputError(
            f"{name}: has tables on several sheets ({', '.join(tables)}); save the one to read "
            "as a file of its own"
        )
    return max((tables or filled).values(), key=len, default=[])


def _holds_numbers(rows: list[list[str]]) -> bool:
    return sum(sum(cell[:1].isdigit() for cell in row) > 1 for row in rows[:1000]) > 1


def _text(value: object) -> str:
    if isinstance(value, datetime.timedelta):
        seconds = round(value.total_seconds())
        return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    if type(value) is datetime.date:
        return f"{value} 00:00:00"
    if isinstance(value, float):
        return str(value).removesuffix(".0")
    return " ".join(str(value).splitlines())


def _quoted(cell: str) -> str:
    return '"' + cell.replace('"', '""') + '"' if '"' in cell or "\t" in cell else cell
