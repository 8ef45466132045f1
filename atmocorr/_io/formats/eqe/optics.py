"""Read the spectral transmittance of a lens or a cover from a table."""

import numpy as np

from atmocorr._conditions.columns import Array
from atmocorr._devices.device import Device
from atmocorr._errors import InputError
from atmocorr._io.formats.eqe import words
from atmocorr._io.formats.eqe.curves import Curve
from atmocorr._spectra.reference import reference_spectrum, standard_wavelength
from atmocorr._spectra.weights import trapezoid_weights

_MAX_CURRENT_SHARE_OUTSIDE_TABLE = 0.05


def transmittance(curves: list[Curve], device: Device) -> tuple[Array, str]:
    """Return the transmittance (0 to 1) on the standard wavelength grid, and a note for the user.

    Outside the table's range, the first and last values are held constant. No subcell may get more
    than 5 % of its current from outside that range.
    """
    candidates = [curve for curve in curves if words.is_transmittance(curve.heading)] or curves
    if len(candidates) > 1:
        raise InputError(
            f"{curves[0].source}: the optics table has {len(candidates)} columns of values. Keep "
            "only one, or name exactly one of them transmittance",
            code="ambiguous-column",
        )
    curve = candidates[0]
    if words.is_loss(curve.heading) and not words.is_transmittance(curve.heading):
        raise InputError(
            f"{curve.location}: the column name indicates reflection or absorption, but the optics "
            "table must give transmittance",
            code="missing-column",
        )
    values = curve.values / (100.0 if curve.peak > 2 else 1.0)
    if not 0 < values.max() <= 1.02 or values.min() < -0.05:
        raise InputError(
            f"{curve.location}: the values run from {curve.values.min():g} to {curve.peak:g}. A "
            "transmittance must be from 0 to 1, or from 0 to 100 %",
            code="invalid-value",
        )
    wavelength = standard_wavelength()
    optics = np.interp(wavelength, curve.wavelength, np.maximum(values, 0.0))
    irradiance = optics * reference_spectrum("direct") * trapezoid_weights(wavelength)
    is_outside = (wavelength < curve.wavelength[0]) | (wavelength > curve.wavelength[-1])
    span = f"{curve.wavelength[0]:.0f}-{curve.wavelength[-1]:.0f} nm"
    for name, response in zip(device.subcells, device.cell_response.T, strict=True):
        if (irradiance * is_outside) @ response > _MAX_CURRENT_SHARE_OUTSIDE_TABLE * (
            irradiance @ response
        ):
            raise InputError(
                f"{curve.source}: the optics table covers {span}, but the subcell {name!r} gets "
                f"{(irradiance * is_outside) @ response / (irradiance @ response):.0%} of its "
                "current from outside that range. Extend the table",
                code="too-little-data",
            )
    return optics, f"optics from {curve.location}, {span}, peak transmittance {values.max():.0%}"
