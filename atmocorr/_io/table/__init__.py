"""The text-table reader that the AERONET, conditions, EQE, spectra and weather readers share.

`open_table` detects the compression, encoding, delimiter and decimal mark. Then use `find_header`
and `read_columns` for a regular table of any length, or `read_blocks` for a small irregular one.
"""

from atmocorr._io.table.blocks import Block, read_blocks
from atmocorr._io.table.columns import Columns, read_columns
from atmocorr._io.table.numbers import is_number, mask_missing_codes, parse_number
from atmocorr._io.table.sources import (
    Source,
    as_source,
    first_bytes,
    folder_files,
    is_documentation_file,
    open_contained_files,
)
from atmocorr._io.table.splitting import Row
from atmocorr._io.table.tables import Header, Table, find_header, is_data_row, name_key, open_table
from atmocorr._io.table.text import NotATable, read_text
from atmocorr._io.table.times import (
    AmbiguousDates,
    Zone,
    date_of,
    explain_invalid_timestamp,
    has_date_and_time,
    parse_times,
    stated_zone,
    time_zone,
    to_utc,
)
from atmocorr._io.table.writing import csv_text, write_csv, write_csv_chunks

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
    "explain_invalid_timestamp",
    "find_header",
    "first_bytes",
    "folder_files",
    "has_date_and_time",
    "is_data_row",
    "is_documentation_file",
    "is_number",
    "mask_missing_codes",
    "name_key",
    "open_contained_files",
    "open_table",
    "parse_number",
    "parse_times",
    "read_blocks",
    "read_columns",
    "read_text",
    "stated_zone",
    "time_zone",
    "to_utc",
    "write_csv",
    "write_csv_chunks",
]
