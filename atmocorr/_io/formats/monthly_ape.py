"""Tables of monthly average photon energy (APE) and mismatch, to fit a law to or score one."""

from collections.abc import Sequence

import pandas as pd

from atmocorr._io.table import Table, find_header, name_key, parse_times, read_columns
from atmocorr._io.timestamps import Field, stamps_of
from atmocorr._models.ape import check_months

_SPELLINGS = {
    "ape": ("ape", "apeev", "apemonthly", "monthlyape", "averagephotonenergy"),
    "smm": ("smm", "sf", "mm", "smmmonthly", "monthlysmm", "spectralfactor", "mismatchfactor"),
    "blue_fraction": ("bluefraction", "bf"),
    "useful_fraction_ratio": ("usefulfractionratio", "iufiuf", "ufuf"),
}


def _places(names: Sequence[str]) -> dict[str, int]:
    keys = [name_key(name.partition("[")[0].partition("(")[0]) for name in names]
    return {
        column: keys.index(found[0])
        for column, spellings in _SPELLINGS.items()
        if (found := [spelling for spelling in spellings if spelling in keys])
    }


def _score(names: Sequence[str]) -> int:
    places = _places(names)
    return len(places) if "ape" in places else 0


def recognises(table: Table) -> bool:
    """Tell whether a table has a column of APE."""
    return find_header(table, _score) is not None


def read(table: Table, date_order: str | None = None) -> pd.DataFrame:
    """Return the ``ape``, ``smm`` and any other known columns of a table."""
    if (header := find_header(table, _score)) is None:
        raise table.error("has no column named ape")
    places = _places(header.names)
    others = {
        str(place): place for place in range(len(header.names)) if place not in places.values()
    }
    columns = read_columns(table, header, places, others)
    labels = columns.frame[list(others)].set_axis(
        [header.names[p] for p in others.values()], axis=1
    )
    check_dated_months(labels, table.name, date_order)
    return columns.frame[list(places)]


def check_dated_months(table: pd.DataFrame, source: str, date_order: str | None) -> None:
    """Refuse a table whose columns date its rows less than a month apart."""
    fields = [Field(str(title), list(map(str, column))) for title, column in table.items()]
    times, title = stamps_of(fields)
    if times is not None:
        check_months(parse_times(times, source=source, date_order=date_order, hint=title), source)
