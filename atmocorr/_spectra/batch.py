"""A batch of spectra that were read together, and the count of those that were dropped."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import numpy.typing as npt
import pandas as pd

from atmocorr._conditions.columns import Array, Mask
from atmocorr._conditions.screening import RowCount
from atmocorr._errors import warn

DropReasons = npt.NDArray[np.object_]  # The reason why each row is dropped, or "" if it is used.


@dataclass(frozen=True, eq=False)
class Batch:
    """Spectra in W/m2/nm, in the order of the files. A row that is marked in ``faults`` is NaN."""

    source: str
    index: pd.Index
    note: str  # A description of how the spectra were read.
    wavelength: Array = field(default_factory=lambda: np.empty(0))
    # Blocks of consecutive rows. They can be iterated more than once.
    pieces: Iterable[Array] = ()
    unit: str = "W/m2/nm"  # The unit in the files, before conversion.
    faults: dict[str, Mask] = field(default_factory=dict)
    # The number of lines that could not be read, by reason.
    unread: Counter[str] = field(default_factory=Counter)
    counts: dict[str, int] = field(default_factory=dict)
    untimed: str = "has no times"  # The reason why the index has no timestamps.
    is_labelled_direct: bool = False  # Whether the column names indicate direct normal spectra.
    descriptions: Sequence[str] = ()  # The text that the files give for each spectrum.

    def frames(self) -> Iterator[pd.DataFrame]:
        """Yield each block of rows as a DataFrame with wavelengths as its columns."""
        columns, start = pd.Index(self.wavelength, name="wavelength"), 0
        for piece in self.pieces:
            yield pd.DataFrame(piece, self.index[start : start + len(piece)], columns, copy=False)
            start += len(piece)


def first_fault_per_row(faults: dict[str, Mask], count: int) -> DropReasons:
    """Return the name of the first fault of each of ``count`` rows, or "" if it has none."""
    reasons = np.full(count, "", dtype=object)
    for reason, rows in reversed(faults.items()):
        reasons[rows] = reason
    return reasons


def count_rows(reasons: DropReasons, unread: Counter[str]) -> RowCount:
    """Count the spectra that were read and dropped, and warn if some were dropped."""
    rows = RowCount(len(reasons) + unread.total(), dict(unread + Counter(reasons[reasons != ""])))
    if rows.dropped and rows.used:
        warn("rows-dropped", "", rows.dropped_text("spectra"))
    return rows
