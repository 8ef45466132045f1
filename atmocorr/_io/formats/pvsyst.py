"""Reader for PVsyst's hourly simulation export.

It names the site, but gives no position or time zone.
"""

import re
from dataclasses import replace

from atmocorr._io.formats import plain
from atmocorr._io.formats.layout import Layout, find_header_row
from atmocorr._io.table import Row, Table, name_key

_GENERIC_YEAR = re.compile(r"\b(?:19)?90\b")


def recognises(table: Table) -> bool:
    return _find_column_names(table) is not None


def _find_column_names(table: Table) -> Row | None:
    if not any(name_key(row.cells[0]).startswith("pvsystv") for row in table.head[:10]):
        return None
    return find_header_row(table, lambda keys, meta: "date" in keys)


def layout(table: Table) -> Layout:
    """Return the layout of a PVsyst export.

    Each timestamp is the start of an hour, in local standard time. The year 1990 marks a typical
    year.
    """
    file_layout = plain.layout_from_header_row(table, _find_column_names(table))
    site_names = (
        row.cell(1) for row in table.head[:20] if name_key(row.cells[0]) == "geographicalsite"
    )
    first_date = next(
        (row.cells[0] for row in table.head if row.line > file_layout.header.line), ""
    )
    return replace(
        file_layout,
        name=next(site_names, "").removesuffix(".SIT"),
        label="start",
        standard_time=True,
        typical_year=bool(_GENERIC_YEAR.search(first_date)),
        modelled=True,
    )
