"""Instantaneous spectral indices that depend on the spectral response of a device."""

import numpy.typing as npt
import pandas as pd

from atmocorr._conditions.planes import reference_spectrum_name
from atmocorr._devices.power import POWER, with_basis
from atmocorr._errors import InputError
from atmocorr.indices._checked_spectra import (
    Spectra,
    ratio_or_nan,
)
from atmocorr.indices._currents import z_from_smr
from atmocorr.indices._exposure import (
    DeviceLike,
    Reference,
    Subcell,
    expose_device,
    expose_with_default_reference,
)
from atmocorr.indices._power import power_columns


def subcell_currents(spectra: Spectra, device: DeviceLike) -> pd.DataFrame | pd.Series:
    """Return the short-circuit current density of each subcell, including any optical losses.

    Parameters
    ----------
    spectra : DataFrame or Series
        Spectral irradiance in W/m2/nm. A DataFrame has one row per spectrum, and wavelengths in nm
        as its columns. A Series is one spectrum, indexed by wavelength in nm.
    device : Device, str or Series
        The result of `atmocorr.load_device`, the name of a library device, or a spectral response
        in A/W indexed by wavelength in nm.

    Returns
    -------
    DataFrame or Series
        The current density in A/m2, with one row per spectrum and one column per subcell. One
        spectrum gives a Series by subcell.
    """
    exposure = expose_with_default_reference(spectra, device)
    currents = pd.DataFrame(
        exposure.currents, exposure.spectra.index, list(exposure.device.subcells)
    )
    return currents.iloc[0].rename(None) if exposure.spectra.is_single else currents


def spectral_factor(
    spectra: Spectra,
    device: DeviceLike,
    *,
    reference: Reference = None,
    subcell: Subcell | None = None,
    irradiance: npt.ArrayLike | None = None,
    basis: str = "current",
) -> pd.Series | float:
    """Return the spectral factor (SF) of a device.

    The SF is the short-circuit current per unit irradiance, divided by the same quantity under the
    reference spectrum. For subcells in series, the smallest current under each spectrum is used.
    For direct spectra and a device with optics, the result is SF_HCPV.

    Parameters
    ----------
    spectra : DataFrame or Series
        Spectral irradiance in W/m2/nm. A DataFrame has one row per spectrum, and wavelengths in nm
        as its columns. A Series is one spectrum, indexed by wavelength in nm.
    device : Device, str or Series
        The result of `atmocorr.load_device`, the name of a library device, or a spectral response
        in A/W indexed by wavelength in nm.
    reference : {"global", "direct"} or Series, optional
        The reference spectrum: an ASTM G173 spectrum, or your own in W/m2/nm. The default is
        "direct" for a concentrator and "global" for a flat-plate device.
    subcell : str or int, optional
        The name of one subcell, or its position counted from 0 at the top. By default, the result
        is for the whole device.
    irradiance : array-like, optional
        The irradiance in W/m2 that a pyranometer or pyrheliometer measured with each spectrum. The
        default is the integral of each spectrum.
    basis : {"current", "power"}, default "current"
        With ``"power"``, the result is the maximum power divided by the maximum power under the
        reference spectrum at the same irradiance. It applies only to the whole device.

    Returns
    -------
    Series or float
        The SF of each spectrum. Above 1 is a gain, and below 1 is a loss.

    References
    ----------
    Rodrigo et al. (2017), equations 6 and 38, Sol. Energy Mater. Sol. Cells 163, 73.
    """
    exposure = expose_device(spectra, device, reference, broadband=irradiance is None)
    broadband_irradiance = exposure.irradiance
    if irradiance is not None:
        broadband_irradiance = exposure.spectra.per_spectrum(irradiance, "irradiance")
    if with_basis(exposure.device, basis).basis == POWER:
        if subcell is not None:
            raise InputError(
                "`basis='power'` applies to the whole device. Remove it, or remove `subcell=`",
                code="conflicting-options",
            )
        power_sf = power_columns(exposure, broadband_irradiance)["power_sf"]
        return exposure.spectra.format_result(power_sf, "sf")
    return exposure.spectra.format_result(
        ratio_or_nan(exposure.select_subcell(exposure.corrected, subcell), broadband_irradiance),
        "sf",
    )


def inverse_spectral_factor(
    spectra: Spectra, device: DeviceLike, *, reference: Reference = None
) -> pd.Series | float:
    """Return the inverse spectral factor, 1 / `spectral_factor`.

    Parameters
    ----------
    spectra : DataFrame or Series
        Spectral irradiance in W/m2/nm. A DataFrame has one row per spectrum, and wavelengths in nm
        as its columns. A Series is one spectrum, indexed by wavelength in nm.
    device : Device, str or Series
        The result of `atmocorr.load_device`, the name of a library device, or a spectral response
        in A/W indexed by wavelength in nm.
    reference : {"global", "direct"} or Series, optional
        The reference spectrum: an ASTM G173 spectrum, or your own in W/m2/nm. The default is
        "direct" for a concentrator and "global" for a flat-plate device.

    Returns
    -------
    Series or float
        The inverse SF of each spectrum. Above 1 is a loss, and below 1 is a gain.
    """
    exposure = expose_device(spectra, device, reference)
    return exposure.spectra.format_result(
        ratio_or_nan(exposure.irradiance, exposure.connection.combine(exposure.corrected)),
        "inverse_sf",
    )


def relative_spectral_factor(
    spectra: Spectra, device: DeviceLike, *, reference: Reference = None
) -> pd.Series | float:
    """Return the relative spectral factor, `spectral_factor` - 1.

    Parameters
    ----------
    spectra : DataFrame or Series
        Spectral irradiance in W/m2/nm. A DataFrame has one row per spectrum, and wavelengths in nm
        as its columns. A Series is one spectrum, indexed by wavelength in nm.
    device : Device, str or Series
        The result of `atmocorr.load_device`, the name of a library device, or a spectral response
        in A/W indexed by wavelength in nm.
    reference : {"global", "direct"} or Series, optional
        The reference spectrum: an ASTM G173 spectrum, or your own in W/m2/nm. The default is
        "direct" for a concentrator and "global" for a flat-plate device.

    Returns
    -------
    Series or float
        The spectral gain of each spectrum as a fraction. Below 0 is a loss.

    References
    ----------
    Rodrigo et al. (2017), equation 11, Sol. Energy Mater. Sol. Cells 163, 73.
    """
    exposure = expose_device(spectra, device, reference)
    return exposure.spectra.format_result(
        exposure.connection.combine(exposure.factors) - 1, "relative_sf"
    )


def corrected_irradiance(
    spectra: Spectra,
    device: DeviceLike,
    *,
    reference: Reference = None,
    subcell: Subcell | None = None,
) -> pd.Series | float:
    """Return the spectrally corrected irradiance: the spectral factor times the irradiance.

    Parameters
    ----------
    spectra : DataFrame or Series
        Spectral irradiance in W/m2/nm. A DataFrame has one row per spectrum, and wavelengths in nm
        as its columns. A Series is one spectrum, indexed by wavelength in nm.
    device : Device, str or Series
        The result of `atmocorr.load_device`, the name of a library device, or a spectral response
        in A/W indexed by wavelength in nm.
    reference : {"global", "direct"} or Series, optional
        The reference spectrum: an ASTM G173 spectrum, or your own in W/m2/nm. The default is
        "direct" for a concentrator and "global" for a flat-plate device.
    subcell : str or int, optional
        The name of one subcell, or its position counted from 0 at the top. By default, the result
        is for the whole device.

    Returns
    -------
    Series or float
        The corrected global or direct irradiance of each spectrum, in W/m2.

    References
    ----------
    Rodrigo et al. (2017), equations 18 and 42, Sol. Energy Mater. Sol. Cells 163, 73.
    """
    exposure = expose_device(spectra, device, reference, broadband=False)
    return exposure.spectra.format_result(
        exposure.select_subcell(exposure.corrected, subcell), "corrected_irradiance"
    )


def mismatch_factor(
    spectra: Spectra,
    device: DeviceLike,
    reference_device: DeviceLike | None = None,
    *,
    reference: Reference = None,
) -> pd.Series | float:
    """Return the spectral mismatch factor of IEC 60904-7.

    It is the spectral factor of ``device`` divided by that of ``reference_device``, with the same
    reference spectrum for both.

    Parameters
    ----------
    spectra : DataFrame or Series
        Spectral irradiance in W/m2/nm. A DataFrame has one row per spectrum, and wavelengths in nm
        as its columns. A Series is one spectrum, indexed by wavelength in nm.
    device : Device, str or Series
        The result of `atmocorr.load_device`, the name of a library device, or a spectral response
        in A/W indexed by wavelength in nm.
    reference_device : Device, str or Series, optional
        The sensor that measures the irradiance, such as a reference cell. The default is a
        spectrally flat sensor, such as a pyranometer. The result then equals `spectral_factor`.
    reference : {"global", "direct"} or Series, optional
        The reference spectrum: an ASTM G173 spectrum, or your own in W/m2/nm. The default is
        "direct" for a concentrator and "global" for a flat-plate device.

    Returns
    -------
    Series or float
        The dimensionless mismatch factor of each spectrum.

    References
    ----------
    Rodrigo et al. (2017), equation 49, Sol. Energy Mater. Sol. Cells 163, 73.
    """
    exposure = expose_device(spectra, device, reference, broadband=reference_device is None)
    sensor_irradiance = exposure.irradiance
    if reference_device is not None:
        common_reference = (
            reference_spectrum_name(exposure.plane) if reference is None else reference
        )
        sensor = expose_device(
            exposure.spectra, reference_device, common_reference, broadband=False
        )
        sensor_irradiance = sensor.connection.combine(sensor.corrected)
    return exposure.spectra.format_result(
        ratio_or_nan(exposure.connection.combine(exposure.corrected), sensor_irradiance),
        "mismatch_factor",
    )


def spectral_matching_ratio(
    spectra: Spectra,
    device: DeviceLike,
    *,
    subcells: tuple[Subcell, Subcell] = (0, 1),
    reference: Reference = None,
) -> pd.Series | float:
    """Return the spectral matching ratio (SMR): the ratio of the spectral factors of two subcells.

    Parameters
    ----------
    spectra : DataFrame or Series
        Spectral irradiance in W/m2/nm. A DataFrame has one row per spectrum, and wavelengths in nm
        as its columns. A Series is one spectrum, indexed by wavelength in nm.
    device : Device, str or Series
        The result of `atmocorr.load_device`, the name of a library device, or a spectral response
        in A/W indexed by wavelength in nm.
    subcells : tuple of two str or int, default (0, 1)
        The two subcells, by name or by position counted from 0 at the top.
    reference : {"global", "direct"} or Series, optional
        The reference spectrum: an ASTM G173 spectrum, or your own in W/m2/nm. The default is
        "direct" for a concentrator and "global" for a flat-plate device.

    Returns
    -------
    Series or float
        The SMR of each spectrum. For the top two subcells, it is above 1 if the spectrum is bluer
        than the reference spectrum.

    Raises
    ------
    InputError
        If the device has only one junction.

    References
    ----------
    Rodrigo et al. (2017), equation 52, Sol. Energy Mater. Sol. Cells 163, 73.
    """
    exposure = expose_device(spectra, device, reference, broadband=False)
    if len(exposure.device.subcells) < 2:
        raise InputError(
            f"{exposure.device.name} has only one junction. The spectral matching ratio (SMR) and "
            "the Z parameter need two subcells",
            code="result-not-available",
        )
    upper, lower = (exposure.select_subcell(exposure.corrected, subcell) for subcell in subcells)
    return exposure.spectra.format_result(ratio_or_nan(upper, lower), "smr")


def z_parameter(
    spectra: Spectra,
    device: DeviceLike,
    *,
    subcells: tuple[Subcell, Subcell] = (0, 1),
    reference: Reference = None,
) -> pd.Series | float:
    """Return the Z parameter, (SMR - 1) / (SMR + 1), where SMR is `spectral_matching_ratio`.

    Parameters
    ----------
    spectra : DataFrame or Series
        Spectral irradiance in W/m2/nm. A DataFrame has one row per spectrum, and wavelengths in nm
        as its columns. A Series is one spectrum, indexed by wavelength in nm.
    device : Device, str or Series
        The result of `atmocorr.load_device`, the name of a library device, or a spectral response
        in A/W indexed by wavelength in nm.
    subcells : tuple of two str or int, default (0, 1)
        The two subcells, by name or by position counted from 0 at the top.
    reference : {"global", "direct"} or Series, optional
        The reference spectrum: an ASTM G173 spectrum, or your own in W/m2/nm. The default is
        "direct" for a concentrator and "global" for a flat-plate device.

    Returns
    -------
    Series or float
        Z for each spectrum, from -1 to 1. It is 0 under the reference spectrum.

    Raises
    ------
    InputError
        If the device has only one junction.

    References
    ----------
    Rodrigo et al. (2017), equation 62, Sol. Energy Mater. Sol. Cells 163, 73.
    """
    return z_from_smr(
        spectral_matching_ratio(spectra, device, subcells=subcells, reference=reference)
    )
