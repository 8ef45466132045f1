"""Find readings that lie on a straight line: a stuck sensor, or a gap filled by interpolation."""

import numpy as np

from atmocorr._conditions.columns import Array, Mask


def window_means(values: Array, length: int) -> Array:
    """Return the mean of every ``length`` consecutive values."""
    return np.convolve(values, np.full(length, 1 / length), "valid")


def scatter_about_line(values: Array, length: int) -> Array:
    """Return the RMS residual of a straight line through every ``length`` consecutive values.

    A window that contains NaN gives NaN. There must be at least ``length`` values.
    """
    position = np.arange(length) - (length - 1) / 2
    explained = np.convolve(values, position / np.linalg.norm(position), "valid") ** 2 / length
    variance = window_means(values**2, length) - window_means(values, length) ** 2
    return np.sqrt(np.maximum(variance - explained, 0.0))


def rows_in_windows(selected: Mask, length: int) -> Mask:
    """Return True for each row that is in at least one selected window of ``length`` rows."""
    return np.convolve(selected, np.ones(length)) > 0
