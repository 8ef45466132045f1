"""The ideal device of Shockley and Queisser: one electron for each photon above the bandgap."""

from collections.abc import Sequence
from itertools import pairwise
from numbers import Real

import numpy as np

from atmocorr._devices.device import Device, subcell_names
from atmocorr._devices.response import response_of
from atmocorr._errors import InputError
from atmocorr._spectra.weights import BROADBAND, EV_NM, band_curve


def absorption_limit(bandgap: float) -> float:
    """Return the wavelength in nm of a bandgap in eV."""
    if not 0.32 <= bandgap <= 4.0:
        raise InputError(f"a bandgap must be in eV, from 0.32 to 4, not {bandgap:g}")
    return EV_NM / bandgap


def check_falling(gaps: Sequence[float], source: str) -> None:
    """Refuse a stack's bandgaps unless each lets light through to the next."""
    if any(upper <= lower for upper, lower in pairwise(gaps)):
        listed = ", ".join(f"{gap:g}" for gap in gaps)
        raise InputError(f"{source}: the bandgaps must fall from the top down, not be {listed}")


def step_device(bandgap: float | Sequence[float]) -> Device:
    """Return an ideal device, whose EQE is 1 above the bandgap and 0 below it.

    Parameters
    ----------
    bandgap : float or list of float
        In eV. Several, from the top down, make a stack in series, in which each subcell takes the
        light that the one above it lets through.

    References
    ----------
    Sevillano-Bendezu et al. (2023), figures 9 and 10, doi 10.1016/j.solener.2023.04.067.
    """
    gaps = np.atleast_1d(np.asarray(bandgap, dtype=object)).tolist()
    if not gaps or not all(isinstance(gap, Real) and not isinstance(gap, bool) for gap in gaps):
        raise InputError(
            f"step_device takes one bandgap, a number in eV, or a list of them, not {bandgap!r}"
        )
    above = np.column_stack([band_curve((BROADBAND[0], absorption_limit(gap))) for gap in gaps])
    check_falling(gaps, "step_device")
    listed = [f"{gap:g}" for gap in gaps]
    kind = "junction with a bandgap" if len(gaps) == 1 else "stack with bandgaps"
    return Device(
        name=f"step-{'-'.join(listed)}",
        subcells=subcell_names(len(gaps)),
        cell_response=response_of(np.diff(above, axis=1, prepend=0.0)),
        plane="fixed",
        description=f"ideal {kind} of {', '.join(listed)} eV",
    )
