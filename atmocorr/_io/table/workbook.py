"""Convert the table in an .xlsx or .xls workbook to tab-separated text, one line per row."""

import datetime
import io
import zipfile
from functools import lru_cache
from typing import IO

from atmocorr._errors import InputError
from atmocorr._io.table import limits

XLS = b"\xd0\xcf\x11\xe0"
_MAX_CELLS = 50_000_000


def sheet_text(name: str, stream: IO[bytes]) -> bytes:
    """Return the text of the one sheet that holds a table."""
    content = stream.read(limits.SMALL_FILE_BYTES + 1)
    limits.check_size(name, len(content), limits.SMALL_FILE_BYTES)
    if not content.startswith(XLS):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            sizes = {entry.filename: entry.file_size for entry in archive.infolist()}
        if "xl/workbook.xml" not in sizes:
            raise InputError(
                f"{name}: the file is an archive or a document, not a table. Unpack it, or save "
                "it as .xlsx or CSV",
                code="wrong-file-type",
            )
        limits.check_size(name, sum(sizes.values()), limits.SMALL_FILE_BYTES, packed=len(content))
    return _workbook_text(name, content)


@lru_cache(maxsize=1)  # Each file is opened twice: once for its header and once for its data.
def _workbook_text(name: str, content: bytes) -> bytes:
    rows = _select_data_sheet(name, _read_visible_sheets(name, content))
    # A sheet with one column is a CSV file that was imported with each line in one cell.
    lines = ("\t".join(map(_quote_cell, row)) if len(row) > 1 else "".join(row) for row in rows)
    return "".join(f"{line}\n" for line in lines).encode(errors="replace")


def _read_visible_sheets(name: str, content: bytes) -> dict[str, list[list[str]]]:
    from python_calamine import CalamineError, SheetVisibleEnum, load_workbook

    sheets = {}
    try:
        book = load_workbook(io.BytesIO(content))
        for metadata in book.sheets_metadata:
            if metadata.visible == SheetVisibleEnum.Visible:
                sheet = book.get_sheet_by_name(metadata.name, load_merged_cells=False)
                last_row, last_column = sheet.end or (0, 0)
                cells = (last_row + 1) * (last_column + 1)
                if cells > _MAX_CELLS:
                    raise _too_many_cells_error(name)
                limits.check_size(name, cells, _MAX_CELLS, packed=len(content))
                rows = sheet.to_python(skip_empty_area=False)
                sheets[metadata.name] = [list(map(_cell_to_text, row)) for row in rows]
    except CalamineError as error:
        if "Cell limit exceeded" in str(error):  # Calamine's own limit has no exception class.
            raise _too_many_cells_error(name) from error
        raise InputError(
            f"{name}: the workbook is damaged or password-protected: {error}", code="damaged-file"
        ) from error
    return sheets


def _too_many_cells_error(name: str) -> InputError:
    return InputError(
        f"{name}: a sheet spans more than the limit of {_MAX_CELLS:,} cells. Delete any stray "
        "cells far from the table, or save the table as CSV",
        code="limit-exceeded",
    )


def _select_data_sheet(name: str, sheets: dict[str, list[list[str]]]) -> list[list[str]]:
    filled = {sheet_name: rows for sheet_name, rows in sheets.items() if any(map(any, rows))}
    tables = {sheet_name: rows for sheet_name, rows in filled.items() if _has_numeric_rows(rows)}
    if len(tables) > 1:
        raise InputError(
            f"{name}: the workbook has tables on several sheets ({', '.join(tables)}). Save the "
            "sheet that you need as a separate file",
            code="inconsistent-inputs",
        )
    return max((tables or filled).values(), key=len, default=[])


def _has_numeric_rows(rows: list[list[str]]) -> bool:
    return sum(sum(cell[:1].isdigit() for cell in row) > 1 for row in rows[:1000]) > 1


def _cell_to_text(value: object) -> str:
    if isinstance(value, datetime.timedelta):
        seconds = round(value.total_seconds())
        return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    if type(value) is datetime.date:
        return f"{value} 00:00:00"
    if isinstance(value, float):
        return str(value).removesuffix(".0")
    return " ".join(str(value).splitlines())


def _quote_cell(cell: str) -> str:
    return '"' + cell.replace('"', '""') + '"' if '"' in cell or "\t" in cell else cell
