"""What a spectroradiometer writes that is not light: darkness, padding, noisy ends and gaps.

Gaps within a measured range, such as deleted water bands.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from atmocorr._conditions.columns import Array, Mask
from atmocorr._errors import InputError
from atmocorr._spectra.reference import reference_spectrum, standard_wavelength
from atmocorr._spectra.spool import Spool
from atmocorr._spectra.weights import BROADBAND, band_weights


def reference_at(name: str, wavelength: Array) -> Array:
    return np.interp(wavelength, standard_wavelength(), reference_spectrum(name))


def with_cut_bands(wavelength: Array, values: Array) -> tuple[Array, Array]:
    """Put back, as gaps, any deleted bands: a straight line across one would add light."""
    steps, standard = np.diff(wavelength), standard_wavelength()
    cut = (steps > max(40.0, 5 * np.median(steps))) & (wavelength[:-1] < 2500)
    # A grid that merely grows coarser has no band missing.
    cut &= steps > 2.5 * np.minimum(np.append(steps[1:], np.inf), np.insert(steps[:-1], 0, np.inf))
    inside = (standard > wavelength[:-1][cut, None]) & (standard < wavelength[1:][cut, None])
    missing = standard[inside.any(axis=0)]
    if not len(missing):
        return wavelength, values
    places = np.searchsorted(wavelength, missing)
    return np.insert(wavelength, places, missing), np.insert(values, places, np.nan, axis=1)


def fill_gaps(wavelength: Array, values: Array, gaps: Mask) -> Mask:
    """Fill gaps in place with the reference spectrum, at its level in the windows on either side.

    Returns which rows had a window to go by.
    """
    shape = reference_at("global", wavelength)
    windows = (shape > 0.3 * reference_at("extraterrestrial", wavelength)) & ~gaps
    for row in np.flatnonzero(windows.any(axis=1) & gaps.any(axis=1)):
        gap, known = gaps[row], windows[row]
        level = np.interp(wavelength[gap], wavelength[known], values[row, known] / shape[known])
        values[row, gap] = level * shape[gap]
    return np.any(windows, axis=1)


FEWEST_WAVELENGTHS = 8

_DARK_BELOW = 1.0  # W/m2 over the measured part of 280-1300 nm.
_CLEAN_UP_TO = 1300.0  # Beyond it, noise can outweigh the light.
_WIDEST_GAP = 0.03  # Of the reference spectrum's irradiance.
_LOWEST_NOISE = -0.5  # W/m2/nm. Below it lie loggers' codes.
_NOISY_SHARE = 0.05
_ALWAYS_LIT = (550.0, 900.0)  # No daylight is exactly zero here, so a zero is a missing reading.


@dataclass(frozen=True, eq=False)
class Cleaned:
    """Spectra in W/m2/nm. A row with a fault is NaN. ``counts`` says what was done."""

    wavelength: Array
    values: Spool
    faults: dict[str, Mask]
    counts: dict[str, int]
    notes: tuple[str, ...]


def suns(wavelength: Array, values: Array) -> Array:
    """Return each spectrum as a multiple of G173 global, in the 100 nm where that is greatest."""
    return _levels(wavelength, values).max(axis=1, initial=0.0)


def _levels(wavelength: Array, values: Array) -> Array:
    bands = pairwise(np.arange(400.0, 1001.0, 100.0))
    weights = np.column_stack([band_weights(wavelength, band) for band in bands])
    expected = reference_at("global", wavelength) @ weights
    seen = expected > 0.25 * expected.max()
    return np.nan_to_num(values) @ weights[:, seen] / expected[seen]


def redness(wavelength: Array, values: Array) -> float:
    """Return the spectra's light in 700-800 nm over that in 400-500 nm; G173 global's is 1."""
    weights = np.column_stack([band_weights(wavelength, (low, low + 100)) for low in (400, 700)])
    blue, red = np.nan_to_num(values).sum(axis=0) @ weights
    usual_blue, usual_red = reference_at("global", wavelength) @ weights
    return float(red * usual_blue / (blue * usual_red)) if blue * usual_red > 0 else np.nan


def cleaned(source: str, measured: Array, pieces: Callable[[], Iterable[Array]]) -> Cleaned:
    """Cut padding and noisy ends, fill small gaps, and mark the rows that cannot be used.

    Negative noise stays: zeroing it would add light that was never there. The ends are judged on
    all rows, so the ``pieces`` are gone through three times.
    """
    wavelength, _ = with_cut_bands(measured, np.empty((0, len(measured))))
    weights = band_weights(wavelength, (BROADBAND[0], _CLEAN_UP_TO))

    def with_light() -> Iterator[tuple[Array, Mask]]:
        for piece in pieces():
            _, values = with_cut_bands(measured, piece)
            yield values, np.where(values > _LOWEST_NOISE, values, 0.0) @ weights >= _DARK_BELOW

    blanks, rows = np.zeros((3, len(wavelength))), 0
    for values, lit in with_light():
        blanks, rows = blanks + _blanks(values[lit]), rows + int(lit.sum())
    if not rows:
        raise InputError(
            f"{source}: no spectrum reaches {_DARK_BELOW:g} W/m2; if they are not all dark, give "
            "the right --unit"
        )
    filled = _filled_span(*(blanks / rows))
    _check_span(source, filled)
    inner = wavelength[filled]
    wild = sum(_wild(_relative(inner, v[lit, filled])).sum(axis=0) for v, lit in with_light())
    quiet = _quiet_span(inner, np.divide(wild, rows))
    _check_span(source, quiet)
    kept = inner[quiet]
    counts = {"padding": len(wavelength) - len(inner), "noisy": len(inner) - len(kept)}
    counts |= {"filled": 0, "negative": 0}

    result, faults = Spool(len(kept)), []
    for values, lit in with_light():
        readings = values[lit, filled]
        spikes, readings = _spikes(inner, readings)[:, quiet], readings[:, quiet]
        dead = (readings == 0) & (kept > _ALWAYS_LIT[0]) & (kept < _ALWAYS_LIT[1])
        readings[spikes | dead | _ends_early(readings)] = np.nan
        whole, empty = np.ones(len(values), dtype=bool), np.isnan(values).all(axis=1)
        whole[lit], gaps = _fill_gaps(kept, readings)
        counts["filled"] += gaps
        counts["negative"] += int(np.count_nonzero(readings[whole[lit]] < 0))
        piece = np.full((len(values), len(kept)), np.nan)
        piece[lit & whole] = readings[whole[lit]]
        result.append(piece)
        faults.append([~lit & ~empty, ~whole | empty])
    dark, incomplete = np.hstack(faults)
    if (dark | incomplete).all():
        raise InputError(f"{source}: every spectrum has gaps too wide to fill")
    notes = {
        "padding": "wavelengths of padding cut",
        "noisy": "wavelengths cut as a noisy end",
        "filled": "missing or wild values filled",
        "negative": "negative values kept as noise",
    }
    return Cleaned(
        kept,
        result,
        {"dark": dark, "incomplete": incomplete},
        counts,
        tuple(f"{counts[key]:,} {words}" for key, words in notes.items() if counts[key]),
    )


def _check_span(source: str, span: slice) -> None:
    if span.stop - span.start < FEWEST_WAVELENGTHS:
        raise InputError(f"{source}: holds little but padding or noise; check its --unit")


def _ends_early(readings: Array) -> Mask:
    """Return the zeros and gaps with which each row ends."""
    blank = (readings == 0) | np.isnan(readings)
    return np.logical_and.accumulate(blank[:, ::-1], axis=1)[:, ::-1]


def _blanks(readings: Array) -> Array:
    """Count in each column the values that are missing, missing or zero, and past a row's end."""
    missing = np.isnan(readings)
    return np.sum([missing, missing | (readings == 0), _ends_early(readings)], axis=1)


def _filled_span(missing: Array, blank: Array, ended: Array) -> slice:
    """Return the columns between the padding. Leading zeros are real unless all rows have them."""
    starts = (blank == 1) | (missing > 0.5)
    return slice(int(starts.argmin()), int(np.count_nonzero(ended <= 0.5)))


def _relative(wavelength: Array, readings: Array) -> Array:
    """Return each value over what the sun in space would give at the row's level of light."""
    levels = _levels(wavelength, readings)
    # The median keeps a code from raising the level that it is judged by.
    level = np.minimum(levels.max(axis=1, initial=0.0), 3 * np.median(levels, axis=1))
    relative = readings / np.maximum(level, 0.25)[:, None]
    relative /= reference_at("extraterrestrial", wavelength)
    return relative


def _wild(relative: Array) -> Mask:
    """Return the values that no atmosphere could give."""
    return (relative > 4.0) | (relative < -0.5)


def _quiet_span(wavelength: Array, wild: Array) -> slice:
    """Return the columns between the ends whose share of wild values is over one in twenty."""
    excess = wild - _NOISY_SHARE
    ultraviolet, infrared = excess[wavelength < 400], excess[wavelength > 900][::-1]
    start, end = (int(np.cumsum([0.0, *side]).argmax()) for side in (ultraviolet, infrared))
    return slice(start, len(wavelength) - end)


def _spikes(wavelength: Array, readings: Array) -> Mask:
    """Return loggers' codes and hot pixels."""
    relative = _relative(wavelength, readings)
    hot = (wavelength > 400) & (wavelength < _CLEAN_UP_TO) & (relative > 1.5)
    hot[:, 1:-1] &= readings[:, 1:-1] > 2 * np.fmax(readings[:, :-2], readings[:, 2:])
    hot[:, [0, -1]] = False
    return hot | (np.abs(relative) > 4.0)


def _fill_gaps(wavelength: Array, readings: Array) -> tuple[Mask, int]:
    """Fill small gaps in place. Returns which rows are now whole, and how many were filled."""
    gaps = np.isnan(readings)
    share = reference_at("global", wavelength) * band_weights(wavelength, BROADBAND) / 1000
    whole = gaps @ share <= _WIDEST_GAP
    whole &= fill_gaps(wavelength, readings, gaps & whole[:, None])
    return whole, int(np.count_nonzero(gaps[whole]))
