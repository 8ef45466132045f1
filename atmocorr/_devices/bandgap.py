"""The photovoltaic bandgap of Rau et al. (2017), doi 10.1103/PhysRevApplied.7.044016."""

from functools import lru_cache

import numpy as np
import scipy

from atmocorr._conditions.columns import Array
from atmocorr._devices.device import Device
from atmocorr._spectra.reference import standard_wavelength
from atmocorr._spectra.weights import EV_NM

_ENERGY_STEP = 0.001  # eV
_SMOOTHING_WIDTH = (
    0.01  # eV. It prevents noise or a truncated curve from being taken for the band edge.
)


@lru_cache(maxsize=32)
def bandgaps(device: Device) -> tuple[float, ...]:
    """Return each subcell's bandgap in eV, from the top down. The optics are ignored."""
    return tuple(_bandgap(response) for response in device.cell_response.T)


def _bandgap(response: Array) -> float:
    """Return the bandgap in eV: the mean energy of the peak of dEQE/dE, between its half maxima."""
    wavelength = standard_wavelength()
    energy = np.arange(EV_NM / wavelength[-1], EV_NM / wavelength[0], _ENERGY_STEP)
    eqe = np.interp(EV_NM / energy, wavelength, response / wavelength)
    slope = scipy.ndimage.gaussian_filter1d(
        eqe, _SMOOTHING_WIDTH / _ENERGY_STEP, order=1, mode="nearest"
    )
    # Search only the first rise of the EQE, to exclude interference fringes and ultraviolet noise.
    edge_end = np.argmax(eqe >= 0.8 * np.quantile(eqe[eqe > 0.05 * eqe.max()], 0.9))
    peak = np.argmax(slope[: edge_end + 2])
    below_half = np.flatnonzero(slope < slope[peak] / 2)
    start = below_half[below_half < peak].max(initial=-1) + 1
    stop = below_half[below_half > peak].min(initial=len(slope))
    return float(np.average(energy[start:stop], weights=slope[start:stop]))
