"""Raw spectra from a file, before unit conversion, timestamp parsing and quality checks."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from atmocorr._conditions.columns import Array
from atmocorr._spectra.spool import Spool

_MAX_CATEGORIES = 10


@dataclass(frozen=True, eq=False)
class Scans:
    """The raw spectra of one table.

    ``headings`` holds the texts that may state the unit, the most reliable first. ``layout``
    describes the table's layout to the user.
    """

    source: str
    layout: str
    wavelength: Array  # In the file's own unit and order.
    values: Array | Spool  # (spectra x wavelengths)
    headings: Sequence[str] = ()
    labels: Sequence[str] | None = None
    # The date or timestamp of each spectrum as text, and the name of that column or row.
    timestamps: Sequence[str] | None = None
    timestamp_column: str = ""
    dropped: Mapping[str, int] = field(default_factory=dict)
    # The text that describes each spectrum. It may name an irradiance component, such as DNI.
    descriptions: Sequence[str] | None = None


def describe_rows(columns: Iterable[Sequence[str]]) -> list[str] | None:
    """Join the cells of each row, from the columns that have only a few different values."""
    categories = [cells for cells in columns if len(set(cells)) <= _MAX_CATEGORIES]
    return list(map(" ".join, zip(*categories, strict=True))) or None


def nm_per_unit(axis: Array) -> float | None:
    """Return 1 if the numbers can be solar wavelengths in nm, 1000 if in um, or else None."""
    axis = axis[np.isfinite(axis)]
    for scale in (1.0, 1000.0):
        if len(axis) and 100 <= axis.min() * scale <= 1000 and 400 <= axis.max() * scale <= 1e6:
            return scale
    return None


def is_monotonic(axis: Array) -> bool:
    steps = np.diff(axis)
    return bool((steps > 0).all() or (steps < 0).all())
