"""The spectral model of aerosol optical depth (AOD) and of aerosol scattering properties.

With x = ln(wavelength / 500 nm), between the sun photometer's first and last channels

    ln AOD = ln aod500 - alpha x + alpha_curvature x (x - 2 x0)

where x0 is midway between 440 and 870 nm. ``alpha`` is therefore the 440-870 nm Angstrom exponent
for any curvature. ``alpha_curvature`` is the coefficient of x**2, and is negative for smoke and
urban haze. Outside the channels, the slope returns smoothly to ``alpha``, so that the parabola
cannot diverge. A curvature c changes the infrared AOD by at most a factor of exp(0.71 c).
If ``aod1640`` is given, the curve beyond the last channel is adjusted to pass through that value.

``ssa`` (single-scattering albedo) and ``asymmetry`` are values at 500 nm. If they are also given
at AERONET's inversion wavelengths, they are linear in x between those, and constant outside.
"""

from collections.abc import Mapping

import numpy as np
import numpy.typing as npt

FIRST_CHANNEL = 340.0
LAST_CHANNEL = 1020.0
INFRARED_CHANNEL = 1640.0
# The column names for the single-scattering albedo and the asymmetry parameter, by wavelength in
# nm.
SCATTERING = {
    name: {nm: f"{name}{nm}" for nm in (440, 675, 870, 1020)} for name in ("ssa", "asymmetry")
}
SCATTERING_CHANNELS = tuple(name for names in SCATTERING.values() for name in names.values())

# The model fitted to Shettle and Fenn's (1979) dry rural aerosol, which ASTM G173 uses. Its
# relative extinction at 337, 550, 694 and 1060 nm is 1.610, 1, 0.751 and 0.415 (libRadtran's
# default aerosol).
RURAL_ALPHA = 1.21
RURAL_CURVATURE = -0.31

_LOG_MID_WAVELENGTH = float(np.log(np.sqrt(440.0 * 870.0) / 500.0))
# The distance in x over which the slope returns to alpha. docs/validation.md checks it at 1640 nm.
_SLOPE_RELAXATION_WIDTH = 0.5
# The largest accepted ratio between ``aod1640`` and the modelled value. Larger ratios are
# measurement noise at very low AOD.
_MAX_AOD1640_RATIO = 5.0

_Floats = npt.NDArray[np.floating]


def basis(wavelength: npt.ArrayLike) -> npt.NDArray[np.float64]:
    """Return the (2 x wavelengths) matrix B with ln(AOD / aod500) = [alpha, curvature] @ B."""
    x = np.log(np.atleast_1d(np.asarray(wavelength, dtype=float)) / 500.0)
    inside = np.clip(x, np.log(FIRST_CHANNEL / 500.0), np.log(LAST_CHANNEL / 500.0))
    beyond = _SLOPE_RELAXATION_WIDTH * np.tanh((x - inside) / _SLOPE_RELAXATION_WIDTH)
    curvature_term = (
        inside * (inside - 2 * _LOG_MID_WAVELENGTH) + 2 * (inside - _LOG_MID_WAVELENGTH) * beyond
    )
    return np.stack([-x, curvature_term])


def infrared_basis(wavelength: npt.ArrayLike) -> npt.NDArray[np.float64]:
    """Return the change in ln AOD per unit of `log_aod1640_ratio`.

    It is 0 up to 1020 nm, and 1 at 1640 nm.
    """
    x = np.log(np.maximum(np.asarray(wavelength, dtype=float), LAST_CHANNEL) / LAST_CHANNEL)
    span = np.log(INFRARED_CHANNEL / LAST_CHANNEL)
    inside = np.minimum(x, span)
    return (
        inside + _SLOPE_RELAXATION_WIDTH * np.tanh((x - inside) / _SLOPE_RELAXATION_WIDTH)
    ) / span


def modelled_aod_at_1640(aod500: _Floats, alpha: _Floats, curvature: _Floats) -> _Floats:
    """Return the AOD at 1640 nm that the spectral model gives without a measurement there."""
    slope, curvature_term = basis(INFRARED_CHANNEL)[:, 0].tolist()
    return aod500 * np.exp(slope * alpha + curvature_term * curvature)


def log_aod1640_ratio(aod1640: _Floats, modelled_aod1640: _Floats) -> _Floats:
    """Return ln(measured AOD / modelled AOD) at 1640 nm, or 0 where there is no measurement."""
    known = ~np.isnan(aod1640) & (modelled_aod1640 > 1e-9)
    ratio = np.divide(aod1640, modelled_aod1640, out=np.ones_like(modelled_aod1640), where=known)
    return np.log(np.clip(ratio, 1 / _MAX_AOD1640_RATIO, _MAX_AOD1640_RATIO))


def interpolate_scattering(values: Mapping[int, _Floats], wavelength: npt.ArrayLike) -> _Floats:
    """Interpolate a scattering property to ``wavelength`` in nm, as a (wavelengths x rows) array.

    Each row uses the channels for which it has values. It is NaN if it has none.
    """
    channels = sorted(values)
    x, known = np.log(channels), np.stack([values[nm] for nm in channels])
    if (gaps := np.isnan(known)).any():
        positions = np.arange(len(channels))[:, None]
        below = np.maximum.accumulate(np.where(gaps, -1, positions))
        above = np.minimum.accumulate(np.where(gaps, len(x), positions)[::-1])[::-1]
        below, above = np.where(below < 0, above, below), np.where(above == len(x), below, above)
        below, above = below.clip(0, len(x) - 1), above.clip(0, len(x) - 1)
        share = (x[:, None] - x[below]) / np.where(above > below, x[above] - x[below], np.inf)
        shorter_value, longer_value = (
            np.take_along_axis(known, indices, axis=0) for indices in (below, above)
        )
        known = (shorter_value + share * (longer_value - shorter_value)).astype(known.dtype)
    weights = np.column_stack([np.interp(np.log(wavelength), x, unit) for unit in np.eye(len(x))])
    # Rounding errors must not raise a single-scattering albedo above 1.
    return np.minimum(weights.astype(known.dtype) @ known, known.max(axis=0))
