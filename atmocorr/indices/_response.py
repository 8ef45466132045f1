"""Instantaneous indices of a device's spectral response."""

import re
from dataclasses import dataclass
from pathlib import PurePath
from typing import TypeAlias

import numpy as np
import numpy.typing as npt
import pandas as pd

from atmocorr._conditions.columns import Array
from atmocorr._conditions.planes import Plane, reference_of
from atmocorr._devices.device import Device
from atmocorr._devices.factors import Connection
from atmocorr._devices.library import library_device
from atmocorr._devices.photocurrents import Photocurrents, spectral_factors
from atmocorr._devices.response import resampled
from atmocorr._errors import InputError, unknown_name
from atmocorr._spectra.weights import BROADBAND, band_weights, curve_weights
from atmocorr.indices._currents import z_of
from atmocorr.indices._sunlight import (
    Spectra,
    Sunlight,
    Weigh,
    check_reference,
    ratio,
    sunlight,
    wavelengths_of,
)

DeviceLike: TypeAlias = Device | str | pd.Series
Reference: TypeAlias = str | pd.Series | None
Subcell = str | int


def as_device(device: DeviceLike) -> Device:
    if isinstance(device, Device):
        return device
    if isinstance(device, PurePath) or (isinstance(device, str) and PurePath(device).suffix):
        raise InputError(f"indices read no files: give atmocorr.load_device({str(device)!r})")
    if isinstance(device, str):
        return library_device(device)
    if not isinstance(device, pd.Series):
        raise InputError(
            "device must be a library name, a Series of spectral response, or what "
            f"atmocorr.load_device returns, not {type(device).__name__}"
        )
    if re.search(r"(?<![a-z])[ei]?qe(?![a-z])|ipce|quantum", str(device.name), re.IGNORECASE):
        raise InputError(
            f"a Series is taken as spectral response, in A/W, but this one is named "
            f"{device.name!r}; for a quantum efficiency, give atmocorr.load_device(series)"
        )
    curve = device.set_axis(wavelengths_of(device.index)).sort_index()
    response = resampled(curve.index.to_numpy(), curve.to_numpy(dtype=float))
    if not (np.isfinite(response).all() and response.sum() > 0):
        raise InputError("a spectral response must have no gaps, and be positive in 280-4000 nm")
    return Device(str(device.name or "device"), ("cell",), response[:, None], plane="fixed")


def reference_for(device: Device, reference: Reference) -> str:
    """Return the reference spectrum that was asked for, or else the device's usual one.

    Beside a user's own spectrum, the one named here shapes only the extension of a short range.
    """
    if isinstance(reference, pd.Series):
        return reference_of(device.plane or "horizontal")
    if reference is not None:
        return check_reference(reference)
    if device.plane is None and len(device.subcells) > 1:
        raise InputError(
            f"{device.name} could be a concentrator cell or a flat-plate one: "
            "give reference='direct' or reference='global'"
        )
    return reference_of(device.plane or "horizontal")


def plane_rated_by(reference: str) -> Plane:
    return Plane.DIRECT if reference == "direct" else Plane.HORIZONTAL


def response_weigh(device: Device) -> Weigh:
    """Return the weighing that gives the irradiance, then every subcell's current."""
    return lambda wavelength: np.column_stack(
        [band_weights(wavelength, BROADBAND), curve_weights(wavelength, device.response)]
    )


@dataclass(frozen=True, eq=False)
class Exposure(Photocurrents):
    """A device under spectra: all that its indices are made of."""

    light: Sunlight
    own_reference: Photocurrents | None = None  # The device under a user's reference spectrum.

    @property
    def reference_currents(self) -> Array:
        if self.own_reference is None:
            return self.device.reference_currents(self.plane)
        return self.own_reference.currents[0]

    @property
    def corrected(self) -> Array:
        if self.own_reference is None:
            return super().corrected
        return self.currents / self.reference_currents * self.own_reference.irradiance[0]

    @property
    def connection(self) -> Connection:
        if self.device.shares is not None:
            return self.device.connection(self.plane)
        return Connection(series=True, weights=tuple(self.reference_currents.tolist()))

    @property
    def factors(self) -> Array:
        """Each subcell's spectral factor."""
        return spectral_factors(self).values

    def of(self, values: Array, subcell: Subcell | None = None) -> Array:
        """Return one subcell's column of ``values``, or by default the whole device's."""
        if subcell is None:
            return self.connection.combine(values)
        names = self.device.subcells
        if subcell in names:
            return values[:, names.index(subcell)]
        if isinstance(subcell, int) and 0 <= subcell < len(names):
            return values[:, subcell]
        raise unknown_name(f"subcell of {self.device.name}", subcell, names)


def expose(
    spectra: Spectra, device: DeviceLike, reference: Reference, *, broadband: bool = True
) -> Exposure:
    """Integrate a device's currents. Without ``broadband``, only its own range is needed."""
    device = as_device(device)
    name, own = reference_for(device, reference), None
    light = sunlight(spectra, name)
    if isinstance(reference, pd.Series):
        own = expose(reference, device, name)
        if not ((own.currents > 0).all() and own.irradiance[0] > 0):
            raise InputError("the reference spectrum must have no gaps, and light every subcell")
    if broadband:
        integrals = light.integrals(response_weigh(device))
        total, currents = integrals[:, 0], integrals[:, 1:]
    else:
        currents = light.integrals(lambda wavelength: curve_weights(wavelength, device.response))
        total = np.full(len(currents), np.nan)
    return Exposure(device, plane_rated_by(name), total, currents, light, own)


def _unrated(spectra: Spectra, device: DeviceLike) -> Exposure:
    """Expose a device for an index in which the reference spectrum shapes only the extension."""
    device = as_device(device)
    return expose(spectra, device, reference_of(device.plane or "horizontal"), broadband=False)


def series_current(spectra: Spectra, device: DeviceLike) -> tuple[Sunlight, Array]:
    """Return the checked spectra, and the current density at a device's two terminals."""
    under = _unrated(spectra, device)
    if under.device.shares is not None:
        raise InputError(f"{under.device.name} has independent subcells, and so no one current")
    return under.light, under.currents.min(axis=1)


def subcell_currents(spectra: Spectra, device: DeviceLike) -> pd.DataFrame | pd.Series:
    """Return each subcell's short-circuit current density in A/m2, through the device's optics."""
    under = _unrated(spectra, device)
    currents = pd.DataFrame(under.currents, under.light.index, list(under.device.subcells))
    return currents.iloc[0].rename(None) if under.light.single else currents


def spectral_factor(
    spectra: Spectra,
    device: DeviceLike,
    *,
    reference: Reference = None,
    subcell: Subcell | None = None,
    irradiance: npt.ArrayLike | None = None,
) -> pd.Series | float:
    """Return the spectral factor (SF): current per watt, over that under the reference spectrum.

    Subcells in series give the least current of each instant. For direct spectra and a device with
    optics that is SF_HCPV.

    Parameters
    ----------
    spectra : DataFrame or Series
    device : Device, str or Series
    reference : {"global", "direct"} or Series, optional
    subcell : str or int, optional
        One subcell's own factor, by name or by position from the top.
    irradiance : array-like, optional
        A pyranometer's or pyrheliometer's readings in W/m2, instead of the spectra's integral.

    References
    ----------
    Rodrigo et al. (2017), equations 6 and 38, Sol. Energy Mater. Sol. Cells 163, 73.
    """
    under = expose(spectra, device, reference, broadband=irradiance is None)
    total = under.irradiance
    if irradiance is not None:
        total = under.light.per_spectrum(irradiance, "irradiance")
    return under.light.result(ratio(under.of(under.corrected, subcell), total), "sf")


def inverse_spectral_factor(
    spectra: Spectra, device: DeviceLike, *, reference: Reference = None
) -> pd.Series | float:
    """Return 1 / `spectral_factor`: above 1 is a loss."""
    under = expose(spectra, device, reference)
    return under.light.result(ratio(under.irradiance, under.of(under.corrected)), "inverse_sf")


def relative_spectral_factor(
    spectra: Spectra, device: DeviceLike, *, reference: Reference = None
) -> pd.Series | float:
    """Return `spectral_factor` - 1: below 0 is a loss (Rodrigo et al. 2017, equation 11)."""
    under = expose(spectra, device, reference)
    return under.light.result(under.of(under.factors) - 1, "relative_sf")


def corrected_irradiance(
    spectra: Spectra,
    device: DeviceLike,
    *,
    reference: Reference = None,
    subcell: Subcell | None = None,
) -> pd.Series | float:
    """Return the spectrally corrected irradiance in W/m2, global or direct: SF x irradiance.

    The options are those of `spectral_factor`.

    References
    ----------
    Rodrigo et al. (2017), equations 18 and 42, Sol. Energy Mater. Sol. Cells 163, 73.
    """
    under = expose(spectra, device, reference, broadband=False)
    return under.light.result(under.of(under.corrected, subcell), "corrected_irradiance")


def mismatch_factor(
    spectra: Spectra,
    device: DeviceLike,
    reference_device: DeviceLike | None = None,
    *,
    reference: Reference = None,
) -> pd.Series | float:
    """Return the spectral mismatch factor of IEC 60904-7: one device's SF over another's.

    Parameters
    ----------
    spectra : DataFrame or Series
    device : Device, str or Series
    reference_device : Device, str or Series, optional
        The sensor that measures the irradiance. The default, a flat one such as a pyranometer,
        gives `spectral_factor`.
    reference : {"global", "direct"} or Series, optional
        The reference spectrum for both.

    References
    ----------
    Rodrigo et al. (2017), equation 49, Sol. Energy Mater. Sol. Cells 163, 73.
    """
    under = expose(spectra, device, reference, broadband=reference_device is None)
    sensed = under.irradiance
    if reference_device is not None:
        shared = reference_of(under.plane) if reference is None else reference
        sensor = expose(under.light, reference_device, shared, broadband=False)
        sensed = sensor.of(sensor.corrected)
    return under.light.result(ratio(under.of(under.corrected), sensed), "mismatch_factor")


def spectral_matching_ratio(
    spectra: Spectra,
    device: DeviceLike,
    *,
    subcells: tuple[Subcell, Subcell] = (0, 1),
    reference: Reference = None,
) -> pd.Series | float:
    """Return the spectral matching ratio (SMR): one subcell's SF over another's.

    ``subcells`` are two names, or positions from the top; by default the upper two, for which a
    spectrum bluer than the reference gives more than 1.

    References
    ----------
    Rodrigo et al. (2017), equation 52, Sol. Energy Mater. Sol. Cells 163, 73.
    """
    under = expose(spectra, device, reference, broadband=False)
    if len(under.device.subcells) < 2:
        raise InputError(f"{under.device.name} has one junction; SMR and Z compare two")
    upper, lower = (under.of(under.corrected, subcell) for subcell in subcells)
    return under.light.result(ratio(upper, lower), "smr")


def z_parameter(
    spectra: Spectra,
    device: DeviceLike,
    *,
    subcells: tuple[Subcell, Subcell] = (0, 1),
    reference: Reference = None,
) -> pd.Series | float:
    """Return the Z parameter, (SMR - 1) / (SMR + 1), with `spectral_matching_ratio`'s options.

    References
    ----------
    Rodrigo et al. (2017), equation 62, Sol. Energy Mater. Sol. Cells 163, 73.
    """
    return z_of(spectral_matching_ratio(spectra, device, subcells=subcells, reference=reference))
