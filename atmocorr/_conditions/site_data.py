"""A site's data, whatever kind of file they came from."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import PurePath
from typing import Literal

import numpy as np
import pandas as pd

from atmocorr._conditions import calendar
from atmocorr._conditions.columns import Mask
from atmocorr._conditions.screening import RowCount
from atmocorr._conditions.site import Site
from atmocorr._errors import Diagnostic

Averaging = Literal["instant", "daily", "monthly"]
# Where a time stamp lies in the interval that its row stands for.
Label = Literal["start", "middle", "end"]
NO_TIME = "unreadable or doubtful time"
INTERPOLATED = "aod500_interpolated"  # A column that marks the rows without a 500 nm reading.


# How far a source can be trusted, which decides its part in the interval.
Kind = Literal[
    "measured",
    "reanalysis",
    "typed",
    "climatology",
    "distant",
    "distant climatology",
    "estimate",
    "rough estimate",
    "unknown",
]


@dataclass(frozen=True)
class Origin:
    """Where a column's values come from: a file and its title there, or an option."""

    source: str
    title: str = ""
    kind: Kind = "measured"
    # True if the value is an option's, not a file's.
    is_option: bool = False
    # True if the file states no position, and takes that of another file.
    is_borrowed: bool = False

    @property
    def description(self) -> str:
        """A few words on it, without the folders of a file."""
        file = PurePath(self.source).name
        if self.kind in ("estimate", "rough estimate"):
            return f"estimated from {self.title}"
        return {
            "measured": f"{file} (that day's)",
            "reanalysis": f"{file} (its own, taken as modelled)",
            "climatology": f"{file} (monthly means)",
            "distant": f"{file} (a distant station)",
            "distant climatology": f"{file} (a distant station's monthly means)",
            "typed": f"{self.source} ({self.title})",
        }.get(self.kind, self.title)


@dataclass(frozen=True, eq=False)
class FileRows:
    """A weather file's rows as they stand in it, for whatever must line up with them."""

    source: str
    # By line, on the file's own clock. NaT where that is unreadable.
    times: pd.Series
    unread: int  # Lines that could not be read at all, and have no entry.


@dataclass(frozen=True, eq=False)
class SiteData:
    """One site's rows, from one file or from several.

    An AERONET file, a weather file and a plain table differ only in the columns that they fill.
    """

    site: Site
    # Conditions on a UTC index. A daily row is stamped 12:00 on its date, and a monthly row 12:00
    # on the 15th; those stamps are labels, not times.
    data: pd.DataFrame
    averaging: Averaging
    rows: RowCount
    sources: tuple[str, ...] = ()
    # For each column, and for ``latitude``, ``longitude``, ``elevation`` and ``timezone``.
    origins: Mapping[str, Origin] = field(default_factory=dict)
    # None if the file does not say.
    label: Label | None = None
    # The interval that each row stands for, once the irradiance is known to be a series.
    step: pd.Timedelta = pd.NaT
    # What was added to the file's times to reach the middles of those intervals.
    shift: pd.Timedelta = field(default_factory=lambda: pd.Timedelta(0))
    # Whether the years are a mixture or made up, so that dates must not be matched with others'.
    typical_year: bool = False
    # Sites that their file names are told apart by name, and the others by position.
    named: bool = False
    # AERONET's name for this kind of file. A station stays where its network says that it is.
    product: str | None = None
    acknowledgement: str | None = None
    # Of the files that have irradiance, in the order of time.
    files: tuple[FileRows, ...] = ()
    # Warnings from parsing the file. They are issued only if this site is used.
    parse_warnings: tuple[Diagnostic, ...] = ()

    @property
    def source(self) -> str:
        """What messages call it."""
        return ", ".join(self.sources) or self.site.name

    @property
    def days(self) -> calendar.Dates:
        """The local solar day of each row. An average's stamp is already its date."""
        longitude = self.site.longitude if self.averaging == "instant" else 0.0
        return calendar.solar_day(self.data.index, longitude)

    @property
    def is_climatology(self) -> bool:
        """Whether its rows are the months of no year in particular."""
        return self.typical_year and self.averaging == "monthly"

    def has(self, *names: str) -> bool:
        """Tell whether it has all of these columns."""
        return all(name in self.data for name in names)

    def origin(self, name: str, kind: Kind | None = None) -> Origin:
        """Return where a column comes from, as a source of another ``kind`` if that is given."""
        own = self.origins.get(name, Origin(self.source))
        return replace(own, kind=kind or own.kind)

    def keeping(self, rows: Mask, reason: str) -> "SiteData":
        """Return only these rows, with the others counted under ``reason``."""
        if rows.all():
            return self
        dropped = {reason: int(np.count_nonzero(~rows))}
        return replace(self, data=self.data[rows], rows=self.rows.dropping(dropped))

    def assign(self, **columns: object) -> "SiteData":
        """Return it with other values in some columns."""
        return replace(self, data=self.data.assign(**columns))

    def without(self, names: Iterable[str]) -> "SiteData":
        """Return it without whichever of these columns it has."""
        return replace(self, data=self.data.drop(columns=list(names), errors="ignore"))

    def titles(self, names: Iterable[str]) -> str:
        """Return what the file calls those of some columns that it has, for a message."""
        held = (self.origin(name).title or name for name in names if self.has(name))
        return ", ".join(map(repr, dict.fromkeys(held)))
