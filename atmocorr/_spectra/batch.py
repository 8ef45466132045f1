"""Spectra that were read together, and the count of those that are left out."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np
import numpy.typing as npt
import pandas as pd

from atmocorr._conditions.columns import Array, Mask
from atmocorr._conditions.screening import RowCount
from atmocorr._errors import warn

Reasons = npt.NDArray[np.object_]  # Why each row is left out; empty if it is not.


@dataclass(frozen=True, eq=False)
class Batch:
    """Spectra in W/m2/nm, in the files' order. A row with a fault is NaN."""

    source: str
    index: pd.Index
    note: str  # How they were read.
    wavelength: Array = field(default_factory=lambda: np.empty(0))
    pieces: Iterable[Array] = ()  # Of successive rows. They can be gone through again.
    unit: str = "W/m2/nm"  # The files' own.
    faults: dict[str, Mask] = field(default_factory=dict)
    unread: Counter[str] = field(default_factory=Counter)  # Lines that gave no row at all.
    counts: dict[str, int] = field(default_factory=dict)
    untimed: str = "has no times"  # Why the index holds none.
    says_direct: bool = False

    def frames(self) -> Iterator[pd.DataFrame]:
        """Yield the pieces in pvlib's layout."""
        columns, start = pd.Index(self.wavelength, name="wavelength"), 0
        for piece in self.pieces:
            yield pd.DataFrame(piece, self.index[start : start + len(piece)], columns, copy=False)
            start += len(piece)


def first_reasons(faults: dict[str, Mask], count: int) -> Reasons:
    reasons = np.full(count, "", dtype=object)
    for reason, rows in reversed(faults.items()):
        reasons[rows] = reason
    return reasons


def count_rows(reasons: Reasons, unread: Counter[str]) -> RowCount:
    """Count the spectra by their fate, and tell of any that are left out."""
    rows = RowCount(len(reasons) + unread.total(), dict(unread + Counter(reasons[reasons != ""])))
    if rows.dropped and rows.used:
        left_out = f"{rows.read - rows.used:,} of {rows.read:,}"
        warn("dropped", "", f"{left_out} spectra are left out: {rows.reasons()}")
    return rows
