"""Files become batches of spectra in W/m2/nm, one for each instrument's wavelengths."""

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
from atmocorr._errors import InputError, warn
from atmocorr._files import PathLike
from atmocorr._io.formats.spectra.layouts import read_scans
from atmocorr._io.formats.spectra.scans import Scans, nm_per_unit
from atmocorr._io.formats.spectra.units import (
    USUAL,
    WATTS_PER_NM,
    WATTS_PER_UM,
    Unit,
    named_unit,
    stated_unit,
)
from atmocorr._io.table import (
    AmbiguousDates,
    Zone,
    members,
    parse_times,
    stated_zone,
    time_zone,
    to_utc,
)
from atmocorr._spectra.batch import Batch
from atmocorr._spectra.cleaning import FEWEST_WAVELENGTHS, cleaned, redness, suns
from atmocorr._spectra.spool import Spool

_BRIGHTEST = 1.9  # Suns: a cloud's edge under a low, red sun stays below it.
_DIM = 0.15  # A clear noon in mW/cm2/nm is below it.
# Photons taken for watts look 1.67 times as red as they are. G173's own beam has 1.15.
_RED = 1.3
_SAYS_PHOTONS = re.compile(r"photon(?! ?energy|ic)|quant(?:a|um)|mol\b|\b[u\u03bc]E\b|pfd\b", re.I)
_TITLE = re.compile(r"\D{0,30}(?:irradiance|flux) ?[\[(][^\])]{1,40}[\])]$", re.I)
_MOST_WAVELENGTHS = 100_000


@dataclass(frozen=True)
class SpectraOptions:
    """What a user can say of spectra files. `atmocorr.read_spectra` describes each."""

    unit: str | None = None
    columns: Sequence[str] = ()
    wavelengths: npt.ArrayLike | str | None = None
    timezone: Zone | None = None
    date_order: str | None = None


def read_batches(paths: Iterable[PathLike], options: SpectraOptions) -> list[Batch]:
    """Read files, folders and archives. Those of one wavelength grid, unit and zone are joined."""
    given = None if options.unit is None else named_unit(options.unit)
    wavelengths = None if options.wavelengths is None else _axis(options.wavelengths)
    alike: dict[tuple[bytes, Unit | None, object], _Group] = {}
    with members(paths) as sources:
        for source in sources:
            for scans in _without_twins(read_scans(source, options.columns, wavelengths)):
                key = scans.wavelength.tobytes(), _stated(scans), _kind_of_clock(scans)
                if key not in alike:
                    alike[key] = _Group(Spool(len(scans.wavelength)))
                alike[key].add(scans)
    return [_batch(group, stated, given, options) for (_, stated, _), group in alike.items()]


@dataclass
class _Group:
    """Scans that are read as one. Their values are all in the one spool, and not with them."""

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


def _stated(scans: Scans) -> Unit | None:
    return next(filter(None, map(stated_unit, scans.headings)), None)


def _without_twins(tables: list[Scans]) -> list[Scans]:
    """Leave out each table of a file that only repeats the one before it in another unit."""
    kept = tables[:1]
    for scans in tables[1:]:
        if _is_twin(kept[-1], scans):
            warn("unused", scans.source, "a table repeats the one above it in another unit")
        else:
            kept.append(scans)
    return kept


def _is_twin(first: Scans, second: Scans) -> bool:
    if isinstance(first.values, Spool) or isinstance(second.values, Spool):
        return False
    if first.stamps != second.stamps or first.values.shape != second.values.shape:
        return False
    one, other = _stated(first), _stated(second)
    if not (one and other) or one == other:
        return False
    wavelength = first.wavelength * (nm_per_unit(first.wavelength) or 1.0)
    watts = first.values * one.factor(wavelength)
    apart = np.abs(watts - second.values * other.factor(wavelength))
    return bool(np.nansum(apart) < 0.01 * np.nansum(watts))


def _kind_of_clock(scans: Scans) -> object:
    """Return what the times of files must share to be read together."""
    if not scans.stamps:
        return None
    return stated_zone(scans.stamp_name), _written_zone(scans.stamps[0]) is None


def _written_zone(stamp: str) -> str | None:
    offset = re.search(r":\d\d(?:\.\d+)? ?([-+]\d\d:?[0-5]\d|Z)$", stamp)
    return offset[1] if offset else stated_zone(stamp)


def _axis(wavelengths: npt.ArrayLike | str) -> Array:
    try:
        if not isinstance(wavelengths, str):
            return np.array(wavelengths, dtype=float).ravel()
        start, stop, step = map(float, wavelengths.split(":"))
        if 0 < (steps := (stop - start) / step) < _MOST_WAVELENGTHS:
            return start + step * np.arange(int(steps + 1e-6) + 1)
    except (TypeError, ValueError, ZeroDivisionError):
        pass
    raise InputError("wavelengths must be START:STOP:STEP in nm, such as 300:1100:5, or an array")


def _batch(
    alike: _Group, stated: Unit | None, given: Unit | None, options: SpectraOptions
) -> Batch:
    group = alike.scans
    first, files = group[0], len({scans.source for scans in group})
    source = first.source + (f" and {files - 1:,} more" if files > 1 else "")
    wavelength, order = _in_nm(first)
    index, untimed = _index(group, source, options)

    def pieces(scale: Array | float = 1.0) -> Iterator[Array]:
        start = 0
        for piece in alike.values:
            if np.nanmax(np.abs(piece), initial=0.0) > 1e100:
                raise InputError(f"{source}: holds numbers far too large to be spectral irradiance")
            piece[index[start : start + len(piece)].isna()] = np.nan
            start += len(piece)
            yield piece.take(order, axis=1) * scale

    unit = given or stated or _evident_unit(source, first, wavelength, pieces)
    if stated and (unit.photons, unit.scale) != (stated.photons, stated.scale):
        warn("doubtful", source, f"says {stated.name}, but is read as {unit.name}, as asked")
    clean = cleaned(source, wavelength, lambda: pieces(unit.factor(wavelength)))
    timing = untimed
    if isinstance(index, pd.DatetimeIndex):
        timing = f"times in {index.tz}" if index.tz else "times without a zone"
    how = [
        f"{len(index):,} spectra" if len(index) > 1 else "1 spectrum",
        first.layout,
        f"{clean.wavelength[0]:g}-{clean.wavelength[-1]:g} nm",
        unit.name if given or stated else f"no unit stated, taken as {unit.name}",
        *clean.notes,
        timing,
    ]
    return Batch(
        source,
        index,
        f"{source}: {'; '.join(how)}",
        clean.wavelength,
        clean.values,
        unit.name,
        {"unreadable time": index.isna(), **clean.faults},
        sum((Counter(scans.dropped) for scans in group), Counter()),
        clean.counts,
        f"has {untimed}",
        any(map(_says_direct, first.headings)),
    )


def _says_direct(text: str) -> bool:
    words = set(re.findall("[a-z]+", text[:300].lower()))
    return bool(words & {"dni", "direct"}) and not words & {"ghi", "gti", "poa", "global"}


def _in_nm(scans: Scans) -> tuple[Array, npt.NDArray[np.intp]]:
    """Return rising wavelengths in nm, and the order of the readings that goes with them."""
    axis = scans.wavelength
    scale = nm_per_unit(axis)
    if scale is None or len(axis) < FEWEST_WAVELENGTHS or not np.isfinite(axis).all():
        raise InputError(
            f"{scans.source}: needs at least {FEWEST_WAVELENGTHS} wavelengths of sunlight, in nm "
            f"or um, but has {len(axis)}, from {axis.min(initial=np.inf):g} to "
            f"{axis.max(initial=0):g}"
        )
    if not len(scans.values):
        raise InputError(f"{scans.source}: has wavelengths but no spectra")
    order = np.argsort(axis)
    wavelength = np.round(axis[order] * scale, 9)
    steps = np.diff(wavelength)
    if not steps.all():
        raise InputError(
            f"{scans.source}: has the wavelength {axis[order][steps.argmin()]:g} twice"
        )
    visible = (wavelength[:-1] < 1000) & (wavelength[1:] > 400)
    if not visible.any():
        raise InputError(f"{scans.source}: has no wavelength between 400 and 1000 nm")
    if steps[visible].max() > 60:
        low, high = wavelength[np.argmax(steps * visible) :][:2]
        raise InputError(f"{scans.source}: has no wavelength between {low:g} and {high:g} nm")
    return wavelength, order


def _evident_unit(
    source: str, scans: Scans, wavelength: Array, pieces: Callable[[], Iterable[Array]]
) -> Unit:
    """Return the unit of a file that states none, where the level of its light leaves one."""
    # Only the titles: an instrument's preamble speaks of quanta whatever it has saved.
    titles = [*scans.headings[:2], *filter(_TITLE.match, scans.headings[2:])]
    if said := _SAYS_PHOTONS.search(" ".join(title[:300] for title in titles)):
        raise InputError(
            f"{source}: says {said[0]!r}, as if it counted photons, but not in what unit. Photons "
            f"and watts give different indices, so give --unit: {USUAL}"
        )
    levels = np.concatenate([suns(wavelength, piece) for piece in pieces()])
    level = np.quantile(levels, 0.95, method="nearest")
    if nm_per_unit(scans.wavelength) == 1000 and _DIM < level / 1000 < _BRIGHTEST:
        return WATTS_PER_UM
    # A few spurious spectra among ordinary ones are for the filters, not a sign of the unit.
    too_bright = np.count_nonzero(levels > _BRIGHTEST)
    if too_bright > min(np.count_nonzero(levels > _DIM) / 3, 3 + len(levels) / 50):
        raise InputError(
            f"{source}: states no unit, and its values reach {levels.max():.3g} times sunlight in "
            f"W/m2/nm. Photons and watts give different indices, so give --unit: {USUAL}"
        )
    brightest = [np.nansum(each[suns(wavelength, each) >= level], axis=0) for each in pieces()]
    doubts = {
        f"dim ({level:.2g} suns)": levels.any() and level < _DIM,
        "as red as a low sun's, or a count of photons": (
            redness(wavelength, np.array(brightest)) > _RED
        ),
    }
    if doubt := " and ".join(words for words, holds in doubts.items() if holds):
        warn(
            "doubtful",
            source,
            f"states no unit. As W/m2/nm even its brightest light is {doubt}; if it is in another "
            "unit, give --unit",
        )
    return WATTS_PER_NM


def _index(group: list[Scans], source: str, options: SpectraOptions) -> tuple[pd.Index, str]:
    """Return the spectra's times or, without those, their labels and what is wrong."""
    untimed = "no times"
    if group[0].stamps is not None:
        stamps = list(chain.from_iterable(scans.stamps or () for scans in group))
        try:
            times = _times(stamps, group[0].stamp_name, source, options)
            if times.notna().any():
                return times.rename("time"), untimed
            untimed += f" that can be read, such as {stamps[0][:40]!r}"
        except AmbiguousDates as error:
            untimed += f", since {error.reason}"
    labels = list(chain.from_iterable(scans.labels or [""] * len(scans.values) for scans in group))
    if len(group) == len(labels) > 1:
        labels = [PurePath(scans.source).name for scans in group]
    if all(labels) and len(set(labels)) == len(labels) > 1:
        return pd.Index(labels, name="spectrum"), untimed
    return pd.RangeIndex(1, len(labels) + 1, name="spectrum"), untimed


def _times(stamps: list[str], name: str, source: str, options: SpectraOptions) -> pd.DatetimeIndex:
    """Return times on the file's own clock, or the zone given, so that its days stay whole."""
    times = parse_times(stamps, source=source, date_order=options.date_order, hint=name)
    own = _written_zone(stamps[0]) if times.tz and pd.notna(times[0]) else stated_zone(name)
    zone = own if options.timezone is None else options.timezone
    if zone is None:
        return times
    if times.tz is None:
        times = to_utc(times, zone if own is None else own)
    return times.tz_convert(time_zone(zone))
