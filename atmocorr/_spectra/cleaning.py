"""Cleaning of spectroradiometer data: dark spectra, padding, noisy ends, spikes and gaps.

A gap is a missing part inside the measured range, such as a deleted water vapour band.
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


def interpolate_reference(name: str, wavelength: Array) -> Array:
    """Return an ASTM G173 spectrum at the given wavelengths, in W/m2/nm."""
    return np.interp(wavelength, standard_wavelength(), reference_spectrum(name))


def insert_missing_bands(wavelength: Array, values: Array) -> tuple[Array, Array]:
    """Insert NaN columns where a wavelength band was deleted from the spectra.

    Deleted bands are usually absorption bands, so linear interpolation would add irradiance there.
    """
    steps, standard = np.diff(wavelength), standard_wavelength()
    is_missing_band = (steps > max(40.0, 5 * np.median(steps))) & (wavelength[:-1] < 2500)
    # A wavelength step that only increases along the spectrum is not a missing band.
    is_missing_band &= steps > 2.5 * np.minimum(
        np.append(steps[1:], np.inf), np.insert(steps[:-1], 0, np.inf)
    )
    inside = (standard > wavelength[:-1][is_missing_band, None]) & (
        standard < wavelength[1:][is_missing_band, None]
    )
    missing = standard[inside.any(axis=0)]
    if not len(missing):
        return wavelength, values
    positions = np.searchsorted(wavelength, missing)
    return np.insert(wavelength, positions, missing), np.insert(values, positions, np.nan, axis=1)


def fill_gaps_from_reference(wavelength: Array, values: Array, gaps: Mask) -> Mask:
    """Fill gaps in place with the reference spectrum, scaled to the measurement on either side.

    The scale is taken outside the absorption bands. Return which rows have such measurements.
    """
    shape = interpolate_reference("global", wavelength)
    windows = (shape > 0.3 * interpolate_reference("extraterrestrial", wavelength)) & ~gaps
    for row in np.flatnonzero(windows.any(axis=1) & gaps.any(axis=1)):
        gap, known = gaps[row], windows[row]
        level = np.interp(wavelength[gap], wavelength[known], values[row, known] / shape[known])
        values[row, gap] = level * shape[gap]
    return np.any(windows, axis=1)


MIN_WAVELENGTH_COUNT = 8

_DARK_IRRADIANCE_LIMIT = 1.0  # In W/m2, over the measured part of 280-1300 nm.
_LOW_NOISE_MAX_WAVELENGTH = 1300.0  # In nm. At longer wavelengths, noise can exceed the signal.
_MAX_GAP_SHARE = 0.03  # The largest gap that is filled, as a share of the reference irradiance.
_MOST_NEGATIVE_NOISE = -0.5  # In W/m2/nm. Lower values are data loggers' error codes.
_MAX_IMPLAUSIBLE_SHARE = 0.05
# In nm. Daylight is never exactly zero here, so a zero is a missing reading.
_NEVER_ZERO_BAND = (550.0, 900.0)


@dataclass(frozen=True, eq=False)
class CleanedSpectra:
    """Cleaned spectra in W/m2/nm. A row that is marked in ``faults`` is NaN.

    ``counts`` gives the number of wavelengths removed, and of values filled or negative.
    """

    wavelength: Array
    values: Spool
    faults: dict[str, Mask]
    counts: dict[str, int]
    notes: tuple[str, ...]


def peak_ratio_to_reference(wavelength: Array, values: Array) -> Array:
    """Return each spectrum's largest ratio to G173 global, among 100 nm bands in 400-1000 nm."""
    return _band_ratios_to_reference(wavelength, values).max(axis=1, initial=0.0)


def _band_ratios_to_reference(wavelength: Array, values: Array) -> Array:
    """Return each spectrum's ratio to ASTM G173 global in each measured 100 nm band."""
    bands = pairwise(np.arange(400.0, 1001.0, 100.0))
    weights = np.column_stack([band_weights(wavelength, band) for band in bands])
    expected = interpolate_reference("global", wavelength) @ weights
    is_covered = expected > 0.25 * expected.max()
    return np.nan_to_num(values) @ weights[:, is_covered] / expected[is_covered]


def red_to_blue_ratio(wavelength: Array, values: Array) -> float:
    """Return the ratio of 700-800 nm to 400-500 nm irradiance, relative to ASTM G173 global."""
    weights = np.column_stack([band_weights(wavelength, (low, low + 100)) for low in (400, 700)])
    blue, red = np.nan_to_num(values).sum(axis=0) @ weights
    reference_blue, reference_red = interpolate_reference("global", wavelength) @ weights
    return (
        float(red * reference_blue / (blue * reference_red)) if blue * reference_red > 0 else np.nan
    )


def clean_spectra(
    source: str, measured: Array, pieces: Callable[[], Iterable[Array]]
) -> CleanedSpectra:
    """Remove padding and noisy ends, fill small gaps, and mark the spectra that cannot be used.

    ``measured`` gives the wavelengths in nm, and ``pieces()`` yields blocks of spectra. It is
    called three times, because the ends of the range are chosen from all rows. Negative noise is
    kept, because setting it to zero would increase the irradiance.
    """
    wavelength, _ = insert_missing_bands(measured, np.empty((0, len(measured))))
    weights = band_weights(wavelength, (BROADBAND[0], _LOW_NOISE_MAX_WAVELENGTH))

    def blocks_with_daylight_mask() -> Iterator[tuple[Array, Mask]]:
        for piece in pieces():
            _, values = insert_missing_bands(measured, piece)
            irradiance = np.where(values > _MOST_NEGATIVE_NOISE, values, 0.0) @ weights
            yield values, irradiance >= _DARK_IRRADIANCE_LIMIT

    blank_counts, rows = np.zeros((3, len(wavelength))), 0
    for values, is_daylight in blocks_with_daylight_mask():
        blank_counts += _count_blanks(values[is_daylight])
        rows += int(is_daylight.sum())
    if not rows:
        raise InputError(
            f"{source}: every spectrum is below {_DARK_IRRADIANCE_LIMIT:g} W/m2. If the spectra "
            "were measured in daylight, the unit is wrong. Give the correct unit with `unit=`",
            code="no-usable-data",
        )
    unpadded = _range_without_padding(*(blank_counts / rows))
    _check_enough_wavelengths(source, unpadded)
    unpadded_wavelength = wavelength[unpadded]
    implausible = sum(
        _is_implausible(
            _relative_to_extraterrestrial(unpadded_wavelength, block[is_daylight, unpadded])
        ).sum(axis=0)
        for block, is_daylight in blocks_with_daylight_mask()
    )
    low_noise = _range_without_noisy_ends(unpadded_wavelength, np.divide(implausible, rows))
    _check_enough_wavelengths(source, low_noise)
    kept_wavelength = unpadded_wavelength[low_noise]
    counts = {
        "padding": len(wavelength) - len(unpadded_wavelength),
        "noisy": len(unpadded_wavelength) - len(kept_wavelength),
    }
    counts |= {"filled": 0, "negative": 0}

    result, faults = Spool(len(kept_wavelength)), []
    for values, is_daylight in blocks_with_daylight_mask():
        readings = values[is_daylight, unpadded]
        spikes = _find_spikes(unpadded_wavelength, readings)[:, low_noise]
        readings = readings[:, low_noise]
        is_false_zero = (
            (readings == 0)
            & (kept_wavelength > _NEVER_ZERO_BAND[0])
            & (kept_wavelength < _NEVER_ZERO_BAND[1])
        )
        readings[spikes | is_false_zero | _trailing_blank_mask(readings)] = np.nan
        is_complete, empty = np.ones(len(values), dtype=bool), np.isnan(values).all(axis=1)
        is_complete[is_daylight], gaps = _fill_small_gaps(kept_wavelength, readings)
        counts["filled"] += gaps
        counts["negative"] += int(np.count_nonzero(readings[is_complete[is_daylight]] < 0))
        piece = np.full((len(values), len(kept_wavelength)), np.nan)
        piece[is_daylight & is_complete] = readings[is_complete[is_daylight]]
        result.append(piece)
        faults.append([~is_daylight & ~empty, ~is_complete | empty])
    dark, incomplete = np.hstack(faults)
    if (dark | incomplete).all():
        raise InputError(
            f"{source}: every spectrum is dark or has gaps that are too wide to fill",
            code="no-usable-data",
        )
    notes = {
        "padding": "wavelengths removed as padding",
        "noisy": "noisy wavelengths removed from the ends of the range",
        "filled": "missing or implausible values filled",
        "negative": "negative values kept as noise",
    }
    return CleanedSpectra(
        kept_wavelength,
        result,
        {"dark": dark, "incomplete": incomplete},
        counts,
        tuple(
            f"{counts[key]:,} {description}" for key, description in notes.items() if counts[key]
        ),
    )


def _check_enough_wavelengths(source: str, span: slice) -> None:
    if span.stop - span.start < MIN_WAVELENGTH_COUNT:
        raise InputError(
            f"{source}: fewer than {MIN_WAVELENGTH_COUNT} wavelengths remain after padding and "
            "noise are removed. Check the unit of the spectra, and give it with `unit=`",
            code="invalid-spectra",
        )


def _trailing_blank_mask(readings: Array) -> Mask:
    """Return a mask of the zeros and NaN values at the end of each row."""
    blank = (readings == 0) | np.isnan(readings)
    return np.logical_and.accumulate(blank[:, ::-1], axis=1)[:, ::-1]


def _count_blanks(readings: Array) -> Array:
    """Return three counts per wavelength: NaN values, NaN or zero values, and trailing blanks."""
    missing = np.isnan(readings)
    return np.sum([missing, missing | (readings == 0), _trailing_blank_mask(readings)], axis=1)


def _range_without_padding(missing: Array, blank: Array, trailing: Array) -> slice:
    """Return the slice of wavelengths that excludes the padding at both ends.

    The arguments are the counts from `_count_blanks`, as shares of the rows. Leading zeros count as
    padding only if every row has them.
    """
    is_padding = (blank == 1) | (missing > 0.5)
    return slice(int(is_padding.argmin()), int(np.count_nonzero(trailing <= 0.5)))


def _relative_to_extraterrestrial(wavelength: Array, readings: Array) -> Array:
    """Return each value divided by the extraterrestrial spectrum at the row's irradiance level."""
    levels = _band_ratios_to_reference(wavelength, readings)
    # The median prevents a logger's error code from raising the level that it is compared with.
    level = np.minimum(levels.max(axis=1, initial=0.0), 3 * np.median(levels, axis=1))
    relative = readings / np.maximum(level, 0.25)[:, None]
    relative /= interpolate_reference("extraterrestrial", wavelength)
    return relative


def _is_implausible(relative: Array) -> Mask:
    """Return a mask of the values that are physically implausible under any atmosphere."""
    return (relative > 4.0) | (relative < -0.5)


def _range_without_noisy_ends(wavelength: Array, implausible: Array) -> slice:
    """Return the slice of wavelengths without the ends where over 5 % of values are implausible."""
    excess = implausible - _MAX_IMPLAUSIBLE_SHARE
    ultraviolet, infrared = excess[wavelength < 400], excess[wavelength > 900][::-1]
    start, end = (int(np.cumsum([0.0, *side]).argmax()) for side in (ultraviolet, infrared))
    return slice(start, len(wavelength) - end)


def _find_spikes(wavelength: Array, readings: Array) -> Mask:
    """Return a mask of data loggers' error codes and of the detector's hot pixels."""
    relative = _relative_to_extraterrestrial(wavelength, readings)
    is_hot_pixel = (wavelength > 400) & (wavelength < _LOW_NOISE_MAX_WAVELENGTH) & (relative > 1.5)
    is_hot_pixel[:, 1:-1] &= readings[:, 1:-1] > 2 * np.fmax(readings[:, :-2], readings[:, 2:])
    is_hot_pixel[:, [0, -1]] = False
    return is_hot_pixel | (np.abs(relative) > 4.0)


def _fill_small_gaps(wavelength: Array, readings: Array) -> tuple[Mask, int]:
    """Fill small gaps in place. Return which rows are complete, and the number of values filled."""
    gaps = np.isnan(readings)
    share = interpolate_reference("global", wavelength) * band_weights(wavelength, BROADBAND) / 1000
    is_complete = gaps @ share <= _MAX_GAP_SHARE
    is_complete &= fill_gaps_from_reference(wavelength, readings, gaps & is_complete[:, None])
    return is_complete, int(np.count_nonzero(gaps[is_complete]))
