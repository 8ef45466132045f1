"""Reader for tables of monthly average photon energy (APE) and spectral mismatch.

These tables are used to fit or score an APE model.
"""

from collections.abc import Sequence

import pandas as pd

from atmocorr._io.table import Table, find_header, name_key, parse_times, read_columns
from atmocorr._io.timestamps import Field, record_timestamps
from atmocorr._models.ape import check_months

_COLUMN_ALIASES = {
    "ape": ("ape", "apeev", "apemonthly", "monthlyape", "averagephotonenergy"),
    "smm": ("smm", "sf", "mm", "smmmonthly", "monthlysmm", "spectralfactor", "mismatchfactor"),
    "blue_fraction": ("bluefraction", "bf"),
    "useful_fraction_ratio": ("usefulfractionratio", "iufiuf", "ufuf"),
}


def _column_indices(names: Sequence[str]) -> dict[str, int]:
    keys = [name_key(name.partition("[")[0].partition("(")[0]) for name in names]
    return {
        column: keys.index(matches[0])
        for column, spellings in _COLUMN_ALIASES.items()
        if (matches := [spelling for spelling in spellings if spelling in keys])
    }


def _count_known_columns(names: Sequence[str]) -> int:
    """Return the number of recognised column names, or 0 if there is no APE column."""
    indices = _column_indices(names)
    return len(indices) if "ape" in indices else 0


def recognises(table: Table) -> bool:
    """Return whether the table has an APE column."""
    return find_header(table, _count_known_columns) is not None


def read(table: Table, date_order: str | None = None) -> pd.DataFrame:
    """Return the ``ape``, ``smm`` and any other known columns of a table."""
    if (header := find_header(table, _count_known_columns)) is None:
        raise table.error("the table has no column named ape", code="missing-column")
    indices = _column_indices(header.names)
    other_columns = {
        str(index): index for index in range(len(header.names)) if index not in indices.values()
    }
    columns = read_columns(table, header, indices, other_columns)
    labels = columns.frame[list(other_columns)].set_axis(
        [header.names[index] for index in other_columns.values()], axis=1
    )
    check_dated_months(labels, table.name, date_order)
    return columns.frame[list(indices)]


def check_dated_months(table: pd.DataFrame, source: str, date_order: str | None) -> None:
    """Raise an error if the table has dates that are less than a month apart."""
    fields = [
        Field(str(column_name), list(map(str, column))) for column_name, column in table.items()
    ]
    times, column_name = record_timestamps(fields)
    if times is not None:
        check_months(
            parse_times(times, source=source, date_order=date_order, hint=column_name), source
        )
