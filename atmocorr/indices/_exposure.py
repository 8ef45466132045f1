"""The photocurrents of a device under given spectra, which all device indices start from."""

import re
from dataclasses import dataclass
from pathlib import PurePath
from typing import TypeAlias

import numpy as np
import pandas as pd

from atmocorr._conditions.columns import Array
from atmocorr._conditions.planes import Plane, reference_spectrum_name
from atmocorr._devices.device import Device
from atmocorr._devices.factors import Connection
from atmocorr._devices.library import library_device
from atmocorr._devices.photocurrents import Photocurrents, spectral_factors
from atmocorr._devices.response import to_standard_wavelengths
from atmocorr._errors import InputError, unknown_name
from atmocorr._spectra.reference import reference_spectrum, standard_wavelength
from atmocorr._spectra.weights import BROADBAND, band_weights, curve_weights
from atmocorr.indices._checked_spectra import (
    CheckedSpectra,
    Spectra,
    WeightFunction,
    as_checked_spectra,
    check_reference,
    parse_wavelengths,
)

DeviceLike: TypeAlias = Device | str | pd.Series
Reference: TypeAlias = str | pd.Series | None
Subcell = str | int

# The least share of a subcell's current, under the reference spectrum, that must be measured.
_MIN_MEASURED_CURRENT = 0.01


def as_device(device: DeviceLike) -> Device:
    """Return a `Device` from a device, a library name or a Series of spectral response."""
    if isinstance(device, Device):
        return device
    if isinstance(device, PurePath) or (isinstance(device, str) and PurePath(device).suffix):
        raise InputError(
            "the functions in atmocorr.indices do not read files. Load the device first, with "
            f"atmocorr.load_device({str(device)!r})",
            code="invalid-device",
        )
    if isinstance(device, str):
        return library_device(device)
    if not isinstance(device, pd.Series):
        raise InputError(
            "the device must be a library name, a Series of spectral response, or the result of "
            f"atmocorr.load_device, but its type is {type(device).__name__}",
            code="invalid-device",
        )
    if re.search(r"(?<![a-z])[ei]?qe(?![a-z])|ipce|quantum", str(device.name), re.IGNORECASE):
        raise InputError(
            f"the Series is named {device.name!r}, which suggests a quantum efficiency, but a "
            "Series is read as a spectral response in A/W. Convert a quantum efficiency first, "
            "with atmocorr.load_device(series)",
            code="ambiguous-device",
        )
    curve = device.set_axis(parse_wavelengths(device.index)).sort_index()
    response = to_standard_wavelengths(curve.index.to_numpy(), curve.to_numpy(dtype=float))
    if not (np.isfinite(response).all() and response.sum() > 0):
        raise InputError(
            "the spectral response must have no missing values, and must be positive somewhere "
            "in 280-4000 nm",
            code="invalid-device",
        )
    return Device(str(device.name or "device"), ("cell",), response[:, None], plane="fixed")


def choose_reference(device: Device, reference: Reference) -> str:
    """Return the name of the requested reference spectrum, or of the device's default one.

    If the user gives a Series, the returned name is used only to extend a short wavelength range.
    """
    if isinstance(reference, pd.Series):
        return reference_spectrum_name(device.plane or "horizontal")
    if reference is not None:
        return check_reference(reference)
    if device.plane is None and len(device.subcells) > 1:
        raise InputError(
            f"{device.name} has several subcells, so its reference spectrum is unknown. Give "
            "`reference='direct'` for a concentrator cell, or `reference='global'` for a "
            "flat-plate tandem",
            code="missing-option",
        )
    return reference_spectrum_name(device.plane or "horizontal")


def plane_for_reference(reference: str) -> Plane:
    return Plane.DIRECT if reference == "direct" else Plane.HORIZONTAL


def response_weight_function(device: Device) -> WeightFunction:
    """Return a function that gives integration weights for irradiance and subcell currents."""
    return lambda wavelength: np.column_stack(
        [band_weights(wavelength, BROADBAND), curve_weights(wavelength, device.response)]
    )


@dataclass(frozen=True, eq=False)
class Exposure(Photocurrents):
    """The photocurrents of a device under some spectra, from which its indices are calculated."""

    spectra: CheckedSpectra
    # The device under the user's own reference spectrum, if one was given.
    custom_reference: Photocurrents | None = None

    @property
    def reference_currents(self) -> Array:
        if self.custom_reference is None:
            return self.device.reference_currents(self.plane)
        return self.custom_reference.currents[0]

    @property
    def corrected(self) -> Array:
        if self.custom_reference is None:
            return super().corrected
        return self.currents / self.reference_currents * self.custom_reference.irradiance[0]

    @property
    def connection(self) -> Connection:
        if self.device.shares is not None:
            return self.device.connection(self.plane)
        return Connection(series=True, weights=tuple(self.reference_currents.tolist()))

    @property
    def factors(self) -> Array:
        """The spectral factor of each subcell, with shape (spectra, subcells)."""
        return spectral_factors(self).values

    def select_subcell(self, values: Array, subcell: Subcell | None) -> Array:
        """Return one subcell's column of ``values``, or the whole device's value for None."""
        if subcell is None:
            return self.connection.combine(values)
        names = self.device.subcells
        if subcell in names:
            return values[:, names.index(subcell)]
        if isinstance(subcell, int) and 0 <= subcell < len(names):
            return values[:, subcell]
        raise unknown_name(f"subcell of {self.device.name}", subcell, names)


def expose_device(
    spectra: Spectra, device: DeviceLike, reference: Reference, *, broadband: bool = True
) -> Exposure:
    """Return the subcell currents of a device under each spectrum.

    If ``broadband`` is False, the irradiance is not calculated. The spectra then need to cover only
    the wavelengths to which the device responds.
    """
    device = as_device(device)
    name, custom_reference = choose_reference(device, reference), None
    checked = as_checked_spectra(spectra, name)
    _check_subcells_are_covered(checked, device)
    if isinstance(reference, pd.Series):
        custom_reference = expose_device(reference, device, name)
        if not ((custom_reference.currents > 0).all() and custom_reference.irradiance[0] > 0):
            raise InputError(
                "the reference spectrum must have no missing values, and must give a current in "
                "every subcell",
                code="invalid-spectra",
            )
    if broadband:
        integrals = checked.integrals(response_weight_function(device))
        broadband_irradiance, currents = integrals[:, 0], integrals[:, 1:]
    else:
        currents = checked.integrals(lambda wavelength: curve_weights(wavelength, device.response))
        broadband_irradiance = np.full(len(currents), np.nan)
    return Exposure(
        device, plane_for_reference(name), broadband_irradiance, currents, checked, custom_reference
    )


def _check_subcells_are_covered(spectra: CheckedSpectra, device: Device) -> None:
    """Raise `InputError` if a subcell's current would come only from extending the spectra."""
    first, last = spectra.wavelength[[0, -1]].tolist()
    irradiance = reference_spectrum(spectra.reference)
    measured, total = (
        (irradiance * band_weights(standard_wavelength(), band)) @ device.response
        for band in ((first, last), BROADBAND)
    )
    for name, share in zip(device.subcells, measured / total, strict=True):
        if share < _MIN_MEASURED_CURRENT:
            raise InputError(
                f"the spectra cover only {first:g}-{last:g} nm, which gives {100 * share:.1f} % "
                f"of the current of the subcell {name!r} of {device.name}. Use spectra that reach "
                "the wavelengths of that subcell. To accept an estimate, first extend the spectra "
                "with atmocorr.indices.extend",
                code="invalid-spectra",
            )


def expose_with_default_reference(spectra: Spectra, device: DeviceLike) -> Exposure:
    """Return the currents for an index that uses a reference spectrum only to extend the range."""
    device = as_device(device)
    return expose_device(
        spectra, device, reference_spectrum_name(device.plane or "horizontal"), broadband=False
    )


def series_current(spectra: Spectra, device: DeviceLike) -> tuple[CheckedSpectra, Array]:
    """Return the checked spectra, and the current density of a two-terminal device in A/m2."""
    exposure = expose_with_default_reference(spectra, device)
    if exposure.device.shares is not None:
        raise InputError(
            f"{exposure.device.name} has independently connected subcells, so it has no single "
            "current. Use subcell_currents to get the current of each subcell",
            code="result-not-available",
        )
    return exposure.spectra, exposure.currents.min(axis=1)
