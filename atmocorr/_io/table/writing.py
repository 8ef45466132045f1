"""Write CSV files in which a spreadsheet cannot interpret any text as a formula."""

from collections.abc import Iterable, Sequence

import pandas as pd

from atmocorr._files import PathLike, atomic_output
from atmocorr._io.table.numbers import is_number

_FORMULA_SIGNS = ("=", "+", "-", "@")


def write_csv(path: PathLike, frame: pd.DataFrame) -> None:
    """Write a table atomically. Its index is written if it has a name or holds times."""
    write_csv_chunks(path, [frame])


def write_csv_chunks(
    path: PathLike,
    pieces: Iterable[pd.DataFrame],
    columns: Sequence[str] | None = None,
    *,
    decimal_commas: bool = False,
) -> None:
    """Write several tables as one CSV file, as `write_csv` does. ``columns`` is the full header."""
    separator, decimal = (";", ",") if decimal_commas else (",", ".")
    with (
        atomic_output(path) as temporary_path,
        temporary_path.open("w", encoding="utf-8", newline="") as file,
    ):
        for position, piece in enumerate(pieces):
            table = _prepare_for_csv(piece if columns is None else piece.reindex(columns=columns))
            table.to_csv(
                file,
                sep=separator,
                decimal=decimal,
                header=position == 0,
                index=False,
                lineterminator="\n",
            )


def csv_text(frame: pd.DataFrame, delimiter: str = ",") -> str:
    """Return the text that `write_csv` would write."""
    return _prepare_for_csv(frame).to_csv(sep=delimiter, index=False, lineterminator="\n")


def _prepare_for_csv(frame: pd.DataFrame) -> pd.DataFrame:
    """Return a table with its index as columns, and with formula-like text escaped."""
    if isinstance(frame.index, pd.DatetimeIndex):
        frame = frame.rename_axis(frame.index.name or "time")
    has_named_index = any(name is not None for name in frame.index.names)
    table = frame.reset_index(drop=not has_named_index, allow_duplicates=True)
    for position, dtype in enumerate(table.dtypes):
        if dtype.kind in "OSU":
            table.isetitem(position, table.iloc[:, position].astype(object).map(_escape_formula))
    return table.set_axis([_escape_formula(name) for name in table.columns], axis="columns")


def _escape_formula(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet would interpret as a formula."""
    if not isinstance(cell, str):
        return cell
    cell = cell.replace("\r", " ")
    return f"'{cell}" if cell.lstrip().startswith(_FORMULA_SIGNS) and not is_number(cell) else cell
