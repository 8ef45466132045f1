"""Read spectra files into batches in W/m2/nm, with one batch for each wavelength grid."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from pathlib import PurePath

import numpy as np
import numpy.typing as npt
import pandas as pd

from atmocorr._conditions.columns import Array
from atmocorr._errors import InputError, counted, warn
from atmocorr._files import PathLike
from atmocorr._io.formats.spectra.layouts import read_scans
from atmocorr._io.formats.spectra.scans import Scans, nm_per_unit
from atmocorr._io.formats.spectra.units import (
    COMMON_UNITS,
    WATTS_PER_NM,
    WATTS_PER_UM,
    Unit,
    parse_unit_option,
    stated_unit,
)
from atmocorr._io.table import (
    AmbiguousDates,
    Zone,
    open_contained_files,
    parse_times,
    stated_zone,
    time_zone,
    to_utc,
)
from atmocorr._spectra.batch import Batch
from atmocorr._spectra.cleaning import (
    MIN_WAVELENGTH_COUNT,
    clean_spectra,
    peak_ratio_to_reference,
    red_to_blue_ratio,
)
from atmocorr._spectra.spool import Spool

# The highest plausible level, in suns. Cloud enhancement under a low, red sun stays below it.
_MAX_SUNS = 1.9
_DIM_SUNS = 0.15  # A clear-sky noon spectrum in mW/cm2/nm, misread as W/m2/nm, is below this level.
# A photon flux misread as irradiance has 1.67 times its true redness. The ASTM G173 direct spectrum
# has a redness of 1.15.
_MAX_REDNESS = 1.3
_MENTIONS_PHOTONS = re.compile(
    r"photon(?! ?energy|ic)|quant(?:a|um)|mol\b|\b[u\u03bc]E\b|pfd\b", re.I
)
_IRRADIANCE_COLUMN_NAME = re.compile(r"\D{0,30}(?:irradiance|flux) ?[\[(][^\])]{1,40}[\])]$", re.I)
_MAX_WAVELENGTHS = 100_000


@dataclass(frozen=True)
class SpectraOptions:
    """The user's options for reading spectra files. `atmocorr.read_spectra` describes them."""

    unit: str | None = None
    columns: Sequence[str] = ()
    wavelengths: npt.ArrayLike | str | None = None
    timezone: Zone | None = None
    date_order: str | None = None


def read_batches(paths: Iterable[PathLike], options: SpectraOptions) -> list[Batch]:
    """Read spectra from files, folders and archives.

    Files with the same wavelength grid, unit and time zone are joined in one batch.
    """
    given_unit = None if options.unit is None else parse_unit_option(options.unit)
    wavelengths = (
        None if options.wavelengths is None else _parse_wavelengths_option(options.wavelengths)
    )
    groups: dict[tuple[bytes, Unit | None, object], _ScanGroup] = {}
    with open_contained_files(paths) as sources:
        for source in sources:
            for scans in _drop_duplicate_tables(read_scans(source, options.columns, wavelengths)):
                key = scans.wavelength.tobytes(), _unit_from_headings(scans), _time_zone_key(scans)
                if key not in groups:
                    groups[key] = _ScanGroup(Spool(len(scans.wavelength)))
                groups[key].add(scans)
    return [
        _build_batch(group, file_unit, given_unit, options)
        for (_, file_unit, _), group in groups.items()
    ]


@dataclass
class _ScanGroup:
    """Scans that form one batch.

    All their values are moved to one `Spool`, so the items of ``scans`` keep only metadata.
    """

    values: Spool
    scans: list[Scans] = field(default_factory=list)

    def add(self, scans: Scans) -> None:
        if isinstance(scans.values, Spool) and not self.scans:
            self.values = scans.values
        else:
            for piece in scans.values if isinstance(scans.values, Spool) else [scans.values]:
                self.values.append(piece)
        axis = self.scans[0].wavelength if self.scans else scans.wavelength
        self.scans.append(replace(scans, wavelength=axis, values=np.empty((len(scans.values), 0))))


def _unit_from_headings(scans: Scans) -> Unit | None:
    return next(filter(None, map(stated_unit, scans.headings)), None)


def _drop_duplicate_tables(tables: list[Scans]) -> list[Scans]:
    """Drop each table of a file that repeats the previous table in another unit."""
    kept = tables[:1]
    for scans in tables[1:]:
        if _is_same_in_other_unit(kept[-1], scans):
            warn(
                "column-unused",
                scans.source,
                "a table repeats the table above it in another unit, so it was ignored",
            )
        else:
            kept.append(scans)
    return kept


def _is_same_in_other_unit(first: Scans, second: Scans) -> bool:
    if isinstance(first.values, Spool) or isinstance(second.values, Spool):
        return False
    if first.timestamps != second.timestamps or first.values.shape != second.values.shape:
        return False
    first_unit, second_unit = _unit_from_headings(first), _unit_from_headings(second)
    if not (first_unit and second_unit) or first_unit == second_unit:
        return False
    wavelength = first.wavelength * (nm_per_unit(first.wavelength) or 1.0)
    watts = first.values * first_unit.factor(wavelength)
    difference = np.abs(watts - second.values * second_unit.factor(wavelength))
    return bool(np.nansum(difference) < 0.01 * np.nansum(watts))


def _time_zone_key(scans: Scans) -> object:
    """Return a key that is equal for files whose timestamps can be parsed together."""
    if not scans.timestamps:
        return None
    return stated_zone(scans.timestamp_column), _zone_in_timestamp(scans.timestamps[0]) is None


def _zone_in_timestamp(timestamp: str) -> str | None:
    offset = re.search(r":\d\d(?:\.\d+)? ?([-+]\d\d:?[0-5]\d|Z)$", timestamp)
    return offset[1] if offset else stated_zone(timestamp)


def _parse_wavelengths_option(wavelengths: npt.ArrayLike | str) -> Array:
    try:
        if not isinstance(wavelengths, str):
            return np.array(wavelengths, dtype=float).ravel()
        start, stop, step = map(float, wavelengths.split(":"))
        if 0 < (steps := (stop - start) / step) < _MAX_WAVELENGTHS:
            return start + step * np.arange(int(steps + 1e-6) + 1)
    except (TypeError, ValueError, ZeroDivisionError):
        pass
    raise InputError(
        "`wavelengths=` must be START:STOP:STEP in nm, such as 300:1100:5, or an array",
        code="invalid-option",
    )


def _build_batch(
    scan_group: _ScanGroup, file_unit: Unit | None, given_unit: Unit | None, options: SpectraOptions
) -> Batch:
    group = scan_group.scans
    first, file_count = group[0], len({scans.source for scans in group})
    source = first.source + (f" and {file_count - 1:,} more" if file_count > 1 else "")
    wavelength, order = _sorted_wavelengths_nm(first)
    index, no_times_reason = _build_index(group, source, options)

    def pieces(scale: Array | float = 1.0) -> Iterator[Array]:
        start = 0
        for piece in scan_group.values:
            if np.nanmax(np.abs(piece), initial=0.0) > 1e100:
                raise InputError(
                    f"{source}: the file has numbers that are far too large to be spectral "
                    "irradiance",
                    code="invalid-value",
                )
            piece[index[start : start + len(piece)].isna()] = np.nan
            start += len(piece)
            yield piece.take(order, axis=1) * scale

    unit = given_unit or file_unit or _infer_unit(source, first, wavelength, pieces)
    if file_unit and (unit.photons, unit.scale) != (file_unit.photons, file_unit.scale):
        warn(
            "suspect-unit",
            source,
            f"the file gives its unit as {file_unit.name}, but it was read as {unit.name} because "
            "`unit=` was given",
        )
    clean = clean_spectra(source, wavelength, lambda: pieces(unit.factor(wavelength)))
    timing = no_times_reason
    if isinstance(index, pd.DatetimeIndex):
        timing = f"times in {index.tz}" if index.tz else "times without a time zone"
    description = [
        counted(len(index), "spectrum", "spectra"),
        first.layout,
        f"{clean.wavelength[0]:g}-{clean.wavelength[-1]:g} nm",
        unit.name if given_unit or file_unit else f"no unit stated, assumed to be {unit.name}",
        *clean.notes,
        timing,
    ]
    return Batch(
        source,
        index,
        f"{source}: {'; '.join(description)}",
        clean.wavelength,
        clean.values,
        unit.name,
        {"unreadable time": index.isna(), **clean.faults},
        sum((Counter(scans.dropped) for scans in group), Counter()),
        clean.counts,
        f"has {no_times_reason}",
        any(map(_mentions_direct_irradiance, first.headings)),
        [text for scans in group for text in scans.descriptions or [""] * len(scans.values)],
    )


def _mentions_direct_irradiance(text: str) -> bool:
    words = set(re.findall("[a-z]+", text[:300].lower()))
    return bool(words & {"dni", "direct"}) and not words & {"ghi", "gti", "poa", "global"}


def _sorted_wavelengths_nm(scans: Scans) -> tuple[Array, npt.NDArray[np.intp]]:
    """Return increasing wavelengths in nm, and the indices that sort the readings to match."""
    axis = scans.wavelength
    scale = nm_per_unit(axis)
    if scale is None or len(axis) < MIN_WAVELENGTH_COUNT or not np.isfinite(axis).all():
        raise InputError(
            f"{scans.source}: the spectra need at least {MIN_WAVELENGTH_COUNT} wavelengths in the "
            f"solar range, in nm or um. The file has {len(axis)}, from "
            f"{axis.min(initial=np.inf):g} to {axis.max(initial=0):g}",
            code="invalid-spectra",
        )
    if not len(scans.values):
        raise InputError(
            f"{scans.source}: the file has wavelengths but no spectra", code="empty-file"
        )
    order = np.argsort(axis)
    wavelength = np.round(axis[order] * scale, 9)
    steps = np.diff(wavelength)
    if not steps.all():
        raise InputError(
            f"{scans.source}: the wavelength {axis[order][steps.argmin()]:g} appears twice",
            code="invalid-spectra",
        )
    visible = (wavelength[:-1] < 1000) & (wavelength[1:] > 400)
    if not visible.any():
        raise InputError(
            f"{scans.source}: the spectra have no wavelength between 400 and 1000 nm",
            code="invalid-spectra",
        )
    if steps[visible].max() > 60:
        low, high = wavelength[np.argmax(steps * visible) :][:2]
        raise InputError(
            f"{scans.source}: the spectra have no wavelength between {low:g} and {high:g} nm. "
            "From 400 to 1000 nm, a gap must not exceed 60 nm",
            code="invalid-spectra",
        )
    return wavelength, order


def _infer_unit(
    source: str, scans: Scans, wavelength: Array, pieces: Callable[[], Iterable[Array]]
) -> Unit:
    """Return the unit of a file that states none, inferred from the size of its values.

    Raise an error if the values may be a photon flux, or are too high for sunlight.
    """
    # Only column names are searched. An instrument's preamble may mention quanta even if the data
    # are in watts.
    column_names = [*scans.headings[:2], *filter(_IRRADIANCE_COLUMN_NAME.match, scans.headings[2:])]
    if mention := _MENTIONS_PHOTONS.search(
        " ".join(column_name[:300] for column_name in column_names)
    ):
        raise InputError(
            f"{source}: the header contains {mention[0]!r}, which suggests a photon flux, but it "
            "gives no unit. Photon flux and irradiance give different indices, so give `unit=`, "
            f"such as {COMMON_UNITS}",
            code="wrong-unit",
        )
    levels = np.concatenate([peak_ratio_to_reference(wavelength, piece) for piece in pieces()])
    level = np.quantile(levels, 0.95, method="nearest")
    if nm_per_unit(scans.wavelength) == 1000 and _DIM_SUNS < level / 1000 < _MAX_SUNS:
        return WATTS_PER_UM
    # A few outliers among normal spectra do not indicate another unit. The filters remove them.
    too_bright = np.count_nonzero(levels > _MAX_SUNS)
    if too_bright > min(np.count_nonzero(levels > _DIM_SUNS) / 3, 3 + len(levels) / 50):
        raise InputError(
            f"{source}: the file states no unit. Read as W/m2/nm, its spectra reach "
            f"{levels.max():.3g} times full sunlight. Photon flux and irradiance give different "
            f"indices, so give `unit=`, such as {COMMON_UNITS}",
            code="wrong-unit",
        )
    brightest = [
        np.nansum(piece[peak_ratio_to_reference(wavelength, piece) >= level], axis=0)
        for piece in pieces()
    ]
    doubts = {
        f"dim ({level:.2g} suns)": levels.any() and level < _DIM_SUNS,
        "red-shifted, as for a low sun or a photon flux": (
            red_to_blue_ratio(wavelength, np.array(brightest)) > _MAX_REDNESS
        ),
    }
    if doubt := " and ".join(words for words, applies in doubts.items() if applies):
        warn(
            "suspect-unit",
            source,
            "the file states no unit, so W/m2/nm was assumed. In that unit, even the brightest "
            f"spectra are {doubt}. If the unit is different, give `unit=`",
        )
    return WATTS_PER_NM


def _build_index(group: list[Scans], source: str, options: SpectraOptions) -> tuple[pd.Index, str]:
    """Return the index of the spectra, and the reason to report if it has no timestamps.

    The index is the timestamps if they can be read, or else labels or numbers.
    """
    no_times_reason = "no times"
    if group[0].timestamps is not None:
        timestamps = list(chain.from_iterable(scans.timestamps or () for scans in group))
        try:
            times = _parse_timestamps(timestamps, group[0].timestamp_column, source, options)
            if times.notna().any():
                return times.rename("time"), no_times_reason
            no_times_reason += f" that can be read, such as {timestamps[0][:40]!r}"
        except AmbiguousDates as error:
            no_times_reason += f", because {error.reason}"
    labels = list(chain.from_iterable(scans.labels or [""] * len(scans.values) for scans in group))
    if len(group) == len(labels) > 1:
        labels = [PurePath(scans.source).name for scans in group]
    if all(labels) and len(set(labels)) == len(labels) > 1:
        return pd.Index(labels, name="spectrum"), no_times_reason
    return pd.RangeIndex(1, len(labels) + 1, name="spectrum"), no_times_reason


def _parse_timestamps(
    timestamps: list[str], name: str, source: str, options: SpectraOptions
) -> pd.DatetimeIndex:
    """Return the timestamps in the time zone that the user gave, or else in the file's own.

    They are not converted to UTC, so that a local day is not split between two dates.
    """
    times = parse_times(timestamps, source=source, date_order=options.date_order, hint=name)
    file_zone = (
        _zone_in_timestamp(timestamps[0]) if times.tz and pd.notna(times[0]) else stated_zone(name)
    )
    zone = file_zone if options.timezone is None else options.timezone
    if zone is None:
        return times
    if times.tz is None:
        times = to_utc(times, zone if file_zone is None else file_zone)
    return times.tz_convert(time_zone(zone))
