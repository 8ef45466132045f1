"""Calculate ``aod500``, ``alpha`` and ``alpha_curvature`` from a sun photometer's channels.

``depths`` holds AOD, with one row per observation and one column per wavelength (nm, ascending).
Missing values are NaN.
"""

import numpy as np

from atmocorr._conditions.aerosol import FIRST_CHANNEL, LAST_CHANNEL, RURAL_ALPHA, SCATTERING, basis
from atmocorr._conditions.columns import QUANTITIES, Array

# Instruments do not measure AOD in this water vapour band. They extrapolate it.
_WATER_BAND = (925.0, 950.0)
_EXPONENT_BAND = (430.0, 880.0)
# A single channel must be in this range to be extrapolated to 500 nm.
_EXTRAPOLATION_RANGE_NM = (380.0, 700.0)
# The sun is not visible at a higher AOD, and loggers write 9.99 for a missing value.
_MAX_MEASURABLE_AOD = 9.9
# Over a smaller ratio of wavelengths, the Angstrom exponent is mostly noise.
_MIN_WAVELENGTH_RATIO = 1.2

_AOD_UNCERTAINTY, _UV_AOD_UNCERTAINTY = 0.01, 0.02
# Real spectra of ln AOD are not exact parabolas, even at high AOD.
_LOG_AOD_MODEL_ERROR = 0.02
# The prior is centred on 0. It decides the curvature when the channels are too noisy.
_CURVATURE_PRIOR_STD = 1.0
# The ultraviolet channels have low weights. They would otherwise determine the curvature, and
# worsen the fit at the wavelengths that carry most of the solar energy.
_FIT_WEIGHT_BY_WAVELENGTH = (
    (340.0, 380.0, 440.0, 500.0, 870.0, 1020.0),
    (0.01, 0.04, 0.3, 1.0, 1.0, 0.5),
)
_CURVATURE_RANGE = (-1.5, 1.0)
_OUTLIER_STANDARD_ERRORS = 3.5
# The filters of each instrument differ slightly from the nominal wavelengths.
_CHANNEL_TOLERANCE_NM = 10.0


def is_aerosol_channel(wavelength: float) -> bool:
    """Return True if a channel at this wavelength in nm is used to fit the AOD spectrum."""
    in_water_band = _WATER_BAND[0] <= wavelength <= _WATER_BAND[1]
    return FIRST_CHANNEL <= wavelength <= LAST_CHANNEL and not in_water_band


def scattering_column(name: str, wavelength: float) -> str | None:
    """Return the column name for ``ssa`` or ``asymmetry`` at a wavelength in nm, or None."""
    near = (
        column_name
        for nm, column_name in SCATTERING[name].items()
        if abs(wavelength - nm) <= _CHANNEL_TOLERANCE_NM
    )
    return next(near, None)


def angstrom_exponent(wavelengths: Array, depths: Array) -> Array:
    """Return the least-squares Angstrom exponent over 440-870 nm.

    Rows with too few channels in that range use all their channels.
    """
    inside = (wavelengths >= _EXPONENT_BAND[0]) & (wavelengths <= _EXPONENT_BAND[1])
    alpha = _fit_angstrom_exponent(wavelengths[inside], depths[:, inside])
    gaps = np.isnan(alpha)
    alpha[gaps] = _fit_angstrom_exponent(wavelengths, depths[gaps])
    return alpha


def _fit_angstrom_exponent(wavelengths: Array, depths: Array) -> Array:
    used = _mask_impossible_aod(depths) > 0
    x = np.log(wavelengths / 500.0)
    y = np.log(np.where(used, depths, 1.0))
    count = np.maximum(used.sum(axis=1, keepdims=True), 1)
    offsets = used * (x - (used * x).sum(axis=1, keepdims=True) / count)
    spread = (offsets**2).sum(axis=1)
    wide = spread >= np.log(_MIN_WAVELENGTH_RATIO) ** 2 / 2
    return -(offsets * y).sum(axis=1) / np.where(wide, spread, np.nan)


def _mask_impossible_aod(depths: Array) -> Array:
    return np.where(
        (depths >= QUANTITIES["aod500"].low) & (depths < _MAX_MEASURABLE_AOD), depths, np.nan
    )


def aod_at_500(wavelengths: Array, depths: Array, alpha: Array) -> Array:
    """Return AOD at 500 nm, calculated from the other channels.

    It is interpolated between the nearest channel on each side. If one side has no channel, it is
    extrapolated from the nearest channel with the Angstrom exponent ``alpha``.
    """
    others = _mask_impossible_aod(depths)
    below, above = wavelengths < 500.0, wavelengths > 500.0
    blue, at_blue = _first_valid_channel(wavelengths[below][::-1], others[:, below][:, ::-1])
    red, at_red = _first_valid_channel(wavelengths[above], others[:, above])
    share = np.log(500.0 / blue) / np.log(red / blue)
    between = np.where(
        (at_blue > 0) & (at_red > 0),
        np.abs(at_blue) ** (1 - share) * np.abs(at_red) ** share,
        at_blue * (1 - share) + at_red * share,
    )
    nearest, depth = np.fmin(blue, red), np.where(np.isnan(blue), at_red, at_blue)
    extrapolated = depth * (nearest / 500.0) ** np.nan_to_num(
        _mask_impossible_alpha(alpha), nan=RURAL_ALPHA
    )
    extrapolated[
        (nearest < _EXTRAPOLATION_RANGE_NM[0]) | (nearest > _EXTRAPOLATION_RANGE_NM[1])
    ] = np.nan
    return np.where(np.isnan(between), extrapolated, between)


def _first_valid_channel(wavelengths: Array, depths: Array) -> tuple[Array, Array]:
    """Return the wavelength and the AOD of each row's first channel that is not NaN."""
    padded = np.column_stack([depths, np.full(len(depths), np.inf)])
    first = np.argmax(~np.isnan(padded), axis=1)
    first_wavelength = np.append(wavelengths, np.nan)[first]
    return first_wavelength, np.where(
        np.isnan(first_wavelength), np.nan, padded[np.arange(len(depths)), first]
    )


def _mask_impossible_alpha(alpha: Array) -> Array:
    limits = QUANTITIES["alpha"]
    return np.where((alpha >= limits.low) & (alpha <= limits.high), alpha, np.nan)


def curvature(wavelengths: Array, depths: Array, aod500: Array, alpha: Array) -> Array:
    """Return the ``alpha_curvature`` that best fits the channels, given ``aod500`` and ``alpha``.

    Each channel is weighted by the solar irradiance near its wavelength. The estimate tends to 0 at
    low AOD, where noise dominates, and is 0 with fewer than three channels. One channel that
    contradicts the others is excluded.
    """
    slope, curvature_term = basis(wavelengths)
    # Sums over a few channels are several times faster if each channel is contiguous in memory.
    depths, alpha = _mask_impossible_aod(np.asfortranarray(depths)), _mask_impossible_alpha(alpha)
    angstrom_aod = _mask_impossible_aod(aod500)[:, None] * np.exp(np.outer(slope, alpha).T)
    used = ~np.isnan(depths) & (angstrom_aod > 1e-6)
    angstrom_aod = np.where(used, angstrom_aod, 1.0)
    excess = np.log(np.clip(np.where(used, depths, 1.0) / angstrom_aod, 0.1, 10.0))
    precision = np.where(wavelengths < 400.0, _UV_AOD_UNCERTAINTY, _AOD_UNCERTAINTY)
    variance = (precision / angstrom_aod) ** 2 + _LOG_AOD_MODEL_ERROR**2
    information, evidence = (
        used * curvature_term**2 / variance,
        used * curvature_term * excess / variance,
    )
    total = information.sum(axis=1, keepdims=True) + _CURVATURE_PRIOR_STD**-2
    total_evidence = evidence.sum(axis=1, keepdims=True)

    leave_one_out = (total_evidence - evidence) / (total - information)
    squared_residual = (
        used
        * (excess - leave_one_out * curvature_term) ** 2
        / (variance + curvature_term**2 / (total - information))
    )
    squared_residual[:, wavelengths == 500.0] = 0.0
    rows, worst = np.arange(len(depths)), np.argmax(squared_residual, axis=1)
    enough = used.sum(axis=1) >= 3
    used[rows, worst] &= squared_residual[rows, worst] <= _OUTLIER_STANDARD_ERRORS**2

    leverage = used * np.interp(wavelengths, *_FIT_WEIGHT_BY_WAVELENGTH) * curvature_term
    estimate = (leverage * excess).sum(axis=1) / np.maximum(leverage @ curvature_term, 1e-12)
    known = (used * information).sum(axis=1)
    estimate *= known / (known + _CURVATURE_PRIOR_STD**-2)
    estimate = np.where(enough, np.clip(estimate, *_CURVATURE_RANGE), 0.0)
    return np.where(np.isnan(alpha), np.nan, estimate)
