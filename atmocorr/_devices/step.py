"""The ideal device of Shockley and Queisser: one electron for each photon above the bandgap."""

from collections.abc import Sequence
from itertools import pairwise
from numbers import Real

import numpy as np

from atmocorr._devices.device import Device, subcell_names
from atmocorr._devices.response import eqe_to_response
from atmocorr._errors import InputError
from atmocorr._spectra.weights import BROADBAND, EV_NM, band_curve


def absorption_limit(bandgap: float) -> float:
    """Return the wavelength in nm of a bandgap in eV."""
    if not 0.32 <= bandgap <= 4.0:
        raise InputError(
            f"a bandgap must be from 0.32 to 4 eV, not {bandgap:g}", code="invalid-option"
        )
    return EV_NM / bandgap


def check_bandgaps_decrease(gaps: Sequence[float], source: str) -> None:
    """Raise `InputError` unless the bandgaps decrease from the top subcell down."""
    if any(upper <= lower for upper, lower in pairwise(gaps)):
        listed = ", ".join(f"{gap:g}" for gap in gaps)
        raise InputError(
            f"{source}: the bandgaps must decrease from the top subcell down, but they are "
            f"{listed}",
            code="invalid-option",
        )


def step_device(bandgap: float | Sequence[float]) -> Device:
    """Return an ideal device, whose EQE is 1 above the bandgap and 0 below it.

    Parameters
    ----------
    bandgap : float or list of float
        The bandgap in eV, from 0.32 to 4. A list, from the top subcell down, gives a multijunction
        cell in series. Each subcell absorbs the light that the subcells above it transmit.

    Returns
    -------
    Device
        The ideal device. Its default mounting is ``"fixed"``.

    Raises
    ------
    InputError
        If a bandgap is out of range, or the bandgaps do not decrease from the top down.

    References
    ----------
    Sevillano-Bendezu et al. (2023), figures 9 and 10, doi 10.1016/j.solener.2023.04.067.

    Examples
    --------
    >>> from atmocorr.indices import step_device
    >>> step_device([1.7, 1.1]).subcells
    ('top', 'bottom')
    """
    gaps = np.atleast_1d(np.asarray(bandgap, dtype=object)).tolist()
    if not gaps or not all(isinstance(gap, Real) and not isinstance(gap, bool) for gap in gaps):
        raise InputError(
            f"step_device expects a bandgap in eV or a list of bandgaps, not {bandgap!r}",
            code="invalid-option",
        )
    above = np.column_stack([band_curve((BROADBAND[0], absorption_limit(gap))) for gap in gaps])
    check_bandgaps_decrease(gaps, "step_device")
    listed = [f"{gap:g}" for gap in gaps]
    kind = "junction with a bandgap" if len(gaps) == 1 else "multijunction cell with bandgaps"
    return Device(
        name=f"step-{'-'.join(listed)}",
        subcells=subcell_names(len(gaps)),
        cell_response=eqe_to_response(np.diff(above, axis=1, prepend=0.0)),
        plane="fixed",
        description=f"ideal {kind} of {', '.join(listed)} eV",
    )
