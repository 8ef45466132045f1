"""Reader for the TOA5 tables of Campbell Scientific data loggers.

Four lines describe the logger, the column names, their units and their processing. A timestamp is
the end of an averaging interval. The file states no position and no time zone.
"""

from dataclasses import replace
from itertools import takewhile

from atmocorr._io.formats import plain
from atmocorr._io.formats.layout import Layout
from atmocorr._io.table import Row, Table, is_data_row, name_key


def recognises(table: Table) -> bool:
    return _find_header_rows(table) is not None


def _find_header_rows(table: Table) -> tuple[Row, Row] | None:
    """Return the row that describes the logger and the row of column names, or None."""
    pairs = zip(table.head[:10], table.head[1:], strict=False)
    return next((pair for pair in pairs if name_key(pair[0].cells[0]) == "toa5"), None)


def layout(table: Table) -> Layout:
    header_rows = _find_header_rows(table)
    assert header_rows
    logger, names = header_rows
    result = plain.layout_from_header_row(table, names)
    # The lines of units and of processing ("Avg", "Smp") belong to the header.
    below = takewhile(lambda row: not is_data_row(row), table.head[table.head.index(names) :][:3])
    header = replace(result.header, line=max([result.header.line, *(row.line for row in below)]))
    return replace(result, header=header, name=logger.cell(1), label="end")
