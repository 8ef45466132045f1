"""The container for a site's data, which is the same for every file format."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import PurePath
from typing import Literal

import numpy as np
import pandas as pd

from atmocorr._conditions import calendar
from atmocorr._conditions.columns import IRRADIANCE, POA, Mask
from atmocorr._conditions.screening import RowCount
from atmocorr._conditions.site import Site
from atmocorr._errors import Diagnostic

Averaging = Literal["instant", "daily", "monthly"]
# The position of a timestamp within the interval that its row represents.
Label = Literal["start", "middle", "end"]
NO_TIME = "unreadable or doubtful time"
# The name of the column that marks rows whose AOD at 500 nm was calculated from other wavelengths.
INTERPOLATED = "aod500_interpolated"


# The kind of a data source, which determines its contribution to the uncertainty interval.
Kind = Literal[
    "measured",
    "reanalysis",
    "typed",
    "climatology",
    "distant",
    "distant climatology",
    "estimate",
    "rough estimate",
    "dry-climate estimate",
    "estimate from other days",
    "estimate from position",
    "unknown",
]
ESTIMATES: tuple[Kind, ...] = (
    "estimate",
    "rough estimate",
    "dry-climate estimate",
    "estimate from other days",
    "estimate from position",
)


@dataclass(frozen=True)
class Origin:
    """The source of a column's values: a file and the column name in it, or an option."""

    source: str
    detail: str = ""
    kind: Kind = "measured"
    # True if the value comes from an option and not from a file.
    is_option: bool = False
    # True if the file states no position and uses the position of another file.
    is_borrowed: bool = False
    # For AOD from a file with only one channel, the wavelength of that channel in nm.
    wavelength: float = 500.0

    @property
    def description(self) -> str:
        """A short description of the source for results and messages.

        A file is named without its folder.
        """
        file = PurePath(self.source).name
        if self.kind in ESTIMATES:
            return f"estimated from {self.detail}"
        return {
            "measured": f"{file} (measured on the same day)",
            "reanalysis": f"{file} (values in the file, treated as modelled data)",
            "climatology": f"{file} (monthly means)",
            "distant": f"{file} (measured at a distant station)",
            "distant climatology": f"{file} (monthly means at a distant station)",
            "typed": f"{self.source} ({self.detail})",
        }.get(self.kind, self.detail)


@dataclass(frozen=True, eq=False)
class FileRows:
    """The original rows of a weather file, so that output can be aligned with them."""

    source: str
    # The timestamp of each line, in the file's own time zone. It is NaT if it is unreadable.
    times: pd.Series
    # The number of lines that could not be parsed. They have no entry in ``times``.
    unread: int
    # The readings of plane-of-array irradiance in W/m2, unchecked, with the index of ``times``.
    poa: pd.DataFrame


@dataclass(frozen=True, eq=False)
class SiteData:
    """One site's rows, from one or more files.

    AERONET files, weather files and plain tables all use this class. They differ only in their
    columns.
    """

    site: Site
    # The conditions, on a UTC index. A daily row has the timestamp 12:00 on its date, and a monthly
    # row 12:00 on the 15th. Those timestamps only label the period.
    data: pd.DataFrame
    averaging: Averaging
    rows: RowCount
    sources: tuple[str, ...] = ()
    # The origin of each column, and of ``latitude``, ``longitude``, ``elevation`` and ``timezone``.
    origins: Mapping[str, Origin] = field(default_factory=dict)
    # The position of each timestamp in its interval, or None if the file does not state it.
    label: Label | None = None
    # The time step. It is set when the irradiance has been checked as a regular series.
    step: pd.Timedelta = pd.NaT
    # The offset that was added to the file's timestamps to move them to the middle of each step.
    shift: pd.Timedelta = field(default_factory=lambda: pd.Timedelta(0))
    # True if the years are mixed or artificial, as in a TMY. Such dates must not be matched with
    # real dates.
    typical_year: bool = False
    # True if the file names the site. Named sites are grouped by name, and the others by position.
    named: bool = False
    # The AERONET product name, for an AERONET file. The user's position does not override such a
    # file's.
    product: str | None = None
    acknowledgement: str | None = None
    # The original rows of the files that have irradiance, in time order.
    files: tuple[FileRows, ...] = ()
    # Warnings from parsing the file. They are issued only if this site is used.
    parse_warnings: tuple[Diagnostic, ...] = ()
    # A description of each fault that was found in the air temperature, humidity or dew point.
    sensor_faults: tuple[str, ...] = ()
    # The first and last day of each file whose air temperature has one value throughout.
    constant_temperature: tuple[tuple[np.datetime64, np.datetime64], ...] = ()

    @property
    def source(self) -> str:
        """The name of these data in messages: the file names, or else the site name."""
        return ", ".join(self.sources) or self.site.name

    @property
    def days(self) -> calendar.Dates:
        """The local solar date of each row.

        A daily or monthly row uses the date of its timestamp.
        """
        longitude = self.site.longitude if self.averaging == "instant" else 0.0
        return calendar.solar_day(self.data.index, longitude)

    @property
    def has_constant_temperature(self) -> Mask:
        """True in the rows whose air temperature is a placeholder or comes from a stuck sensor."""
        rows = np.zeros(len(self.data), dtype=bool)
        for first, last in self.constant_temperature:
            rows |= (self.days >= first) & (self.days <= last)
        return rows

    @property
    def has_only_poa(self) -> bool:
        """True if the files' only irradiance is in the plane of the array."""
        return any(map(self.has, POA)) and self.origins.keys().isdisjoint(IRRADIANCE)

    @property
    def is_climatology(self) -> bool:
        """True if the rows are monthly values that belong to no particular year."""
        return self.typical_year and self.averaging == "monthly"

    def has(self, *names: str) -> bool:
        """Return True if the data have all of these columns."""
        return all(name in self.data for name in names)

    def origin(self, name: str, kind: Kind | None = None) -> Origin:
        """Return the origin of a column. If ``kind`` is given, it replaces the origin's kind."""
        origin = self.origins.get(name, Origin(self.source))
        return replace(origin, kind=kind or origin.kind)

    def keep_rows(self, rows: Mask, reason: str) -> "SiteData":
        """Return a copy with only these rows.

        The other rows are counted as dropped for ``reason``.
        """
        if rows.all():
            return self
        dropped = {reason: int(np.count_nonzero(~rows))}
        return replace(self, data=self.data[rows], rows=self.rows.with_dropped(dropped))

    def assign(self, **columns: object) -> "SiteData":
        """Return a copy with these columns added or replaced."""
        return replace(self, data=self.data.assign(**columns))

    def without(self, names: Iterable[str]) -> "SiteData":
        """Return a copy without these columns. Names that are not present are ignored."""
        return replace(self, data=self.data.drop(columns=list(names), errors="ignore"))

    def quoted_column_names(self, names: Iterable[str]) -> str:
        """Return the file's own names for these columns, quoted for a message.

        Missing columns are skipped.
        """
        column_names = (self.origin(name).detail or name for name in names if self.has(name))
        return ", ".join(map(repr, dict.fromkeys(column_names)))
