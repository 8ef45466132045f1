"""The text-table reader that the AERONET, conditions, EQE, spectra and weather readers share.

`open_table` detects the compression, encoding, delimiter and decimal mark. Then use `find_header`
and `read_columns` for a regular table of any length, or `read_blocks` for a small irregular one.
"""

from atmocorr._io.table.blocks import Block, read_blocks
from atmocorr._io.table.columns import Columns, read_columns
from atmocorr._io.table.numbers import is_number, parse_number, without_codes
from atmocorr._io.table.sources import (
    Source,
    as_source,
    first_bytes,
    folder_files,
    is_paperwork,
    members,
)
from atmocorr._io.table.splitting import Row
from atmocorr._io.table.tables import Header, Table, find_header, holds_values, name_key, open_table
from atmocorr._io.table.text import NotATable, read_text
from atmocorr._io.table.times import (
    AmbiguousDates,
    Zone,
    date_of,
    is_instant,
    parse_times,
    stated_zone,
    time_zone,
    to_utc,
    why_not_a_time,
)
from atmocorr._io.table.writing import csv_text, write_csv, write_csv_pieces

__all__ = [
    "AmbiguousDates",
    "Block",
    "Columns",
    "Header",
    "NotATable",
    "Row",
    "Source",
    "Table",
    "Zone",
    "as_source",
    "csv_text",
    "date_of",
    "find_header",
    "first_bytes",
    "folder_files",
    "holds_values",
    "is_instant",
    "is_number",
    "is_paperwork",
    "members",
    "name_key",
    "open_table",
    "parse_number",
    "parse_times",
    "read_blocks",
    "read_columns",
    "read_text",
    "stated_zone",
    "time_zone",
    "to_utc",
    "why_not_a_time",
    "without_codes",
    "write_csv",
    "write_csv_pieces",
]
