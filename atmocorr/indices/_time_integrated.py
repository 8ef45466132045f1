"""Spectral indices that are defined over a period, such as a month, and not for one spectrum."""

from datetime import timedelta

import numpy as np
import pandas as pd

from atmocorr._conditions.columns import Array
from atmocorr._devices.device import Device
from atmocorr._devices.factors import Connection
from atmocorr._errors import InputError, warn
from atmocorr.indices._bandgap import Absorber, irradiance_and_useful_ratio
from atmocorr.indices._checked_spectra import Spectra
from atmocorr.indices._exposure import DeviceLike, Reference, expose_device, series_current
from atmocorr.indices._periods import period_averages, period_totals, scalar_or_series

TimeStep = str | timedelta | None

SINGLE_JUNCTION = Connection(series=True, weights=(1.0,))
_SEF_WARNING_DIFFERENCE = 0.005


def median_step_hours(index: pd.Index) -> float:
    """Return the median time step of an index in hours, or NaN if it is not a time series.

    A time step above one hour also gives NaN. Such spectra are isolated samples, and do not
    represent the time between them.
    """
    if not isinstance(index, pd.DatetimeIndex) or index.nunique() < 2:
        return np.nan
    hours = index.dropna().unique().sort_values().diff().median() / pd.Timedelta(hours=1)
    return hours if hours < 1.05 else np.nan


def warn_if_time_step_varies(index: pd.Index) -> None:
    """Warn if the time step between spectra is much longer on some days than on others."""
    if not isinstance(index, pd.DatetimeIndex):
        return
    times = index.dropna().tz_localize(None).unique().sort_values().to_series()
    days = times.dt.floor("D")
    daily_steps = (
        times.groupby(days).diff().dt.total_seconds().groupby(days).agg(["median", "count"])
    )
    seconds = daily_steps.loc[daily_steps["count"] >= 5, "median"]
    if seconds.max() > 1.5 * seconds.min():
        warn(
            "suspect-time",
            "",
            f"the time step between spectra is {seconds.min():g} s on some days and "
            f"{seconds.max():g} s on others. Averages and time integrals assume a constant time "
            "step. Resample the spectra to one time step",
        )


def step_hours(index: pd.Index, step: TimeStep) -> float:
    """Return the hours that each spectrum represents: ``step``, or else the median time step."""
    if step is None:
        if np.isnan(hours := median_step_hours(index)):
            raise InputError(
                "the time step is unknown, because the spectra have no timestamps that are at "
                "most one hour apart. Give the time that each spectrum represents, such as "
                "`step='1min'`",
                code="missing-time",
            )
        warn_if_time_step_varies(index)
        return hours
    try:
        if isinstance(step, str | timedelta) and pd.Timedelta(step) >= pd.Timedelta(milliseconds=1):
            return pd.Timedelta(step) / pd.Timedelta(hours=1)
    except ValueError:
        pass
    raise InputError(
        f"`step=` must be a duration such as '1min', but it is {step!r}", code="invalid-option"
    )


def _time_integral(
    values: Array, index: pd.Index, step: TimeStep, by: str | None, name: str
) -> pd.Series | float:
    return scalar_or_series(
        period_totals(pd.DataFrame(values, index), by)[0] * step_hours(index, step), by, name
    )


def corrected_irradiation(
    spectra: Spectra,
    device: DeviceLike,
    *,
    reference: Reference = None,
    step: TimeStep = None,
    by: str | None = None,
) -> pd.Series | float:
    """Return the spectrally corrected irradiation: the time integral of `corrected_irradiance`.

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
    step : str or timedelta, optional
        The time that each spectrum represents, such as ``"1min"``. The default is the median time
        step of the index, which must be one hour or less. Gaps in time are not filled.
    by : {"day", "month", "year"}, optional
        Give one value per period, in the time zone of the index. By default, all rows form one
        period.

    Returns
    -------
    float or Series
        The global or direct irradiation in Wh/m2. With ``by``, it is a Series by period.

    Raises
    ------
    InputError
        If ``step`` is not given and the index has no time step of one hour or less.

    References
    ----------
    Rodrigo et al. (2017), equation 21, Sol. Energy Mater. Sol. Cells 163, 73.
    """
    exposure = expose_device(spectra, device, reference, broadband=False)
    corrected = exposure.connection.combine(exposure.corrected)
    return _time_integral(corrected, exposure.spectra.index, step, by, "corrected_irradiation")


def integrated_charge(
    spectra: Spectra, device: DeviceLike, *, step: TimeStep = None, by: str | None = None
) -> pd.Series | float:
    """Return the integrated electric charge: the time integral of short-circuit current density.

    Parameters
    ----------
    spectra : DataFrame or Series
        Spectral irradiance in W/m2/nm. A DataFrame has one row per spectrum, and wavelengths in nm
        as its columns. A Series is one spectrum, indexed by wavelength in nm.
    device : Device, str or Series
        The result of `atmocorr.load_device`, the name of a library device, or a spectral response
        in A/W indexed by wavelength in nm.
    step : str or timedelta, optional
        The time that each spectrum represents, such as ``"1min"``. The default is the median time
        step of the index, which must be one hour or less. Gaps in time are not filled.
    by : {"day", "month", "year"}, optional
        Give one value per period, in the time zone of the index. By default, all rows form one
        period.

    Returns
    -------
    float or Series
        The charge in Ah/m2. With ``by``, it is a Series by period.

    Raises
    ------
    InputError
        If the subcells are not in series, or if the time step is unknown.

    References
    ----------
    Rodrigo et al. (2017), equation 33, Sol. Energy Mater. Sol. Cells 163, 73.
    """
    checked, current = series_current(spectra, device)
    return _time_integral(current, checked.index, step, by, "integrated_charge")


def integrated_charge_ratio(
    spectra: Spectra, device: DeviceLike, *, reference: Reference = None, by: str | None = None
) -> pd.Series | float:
    """Return the integrated charge divided by the charge under the reference spectrum.

    The reference spectrum is applied at its full irradiance for the same time. The ratio therefore
    depends on the irradiance as well as on the spectral shape. Multiply it by the reference
    irradiance and divide by the mean irradiance to get the irradiance-weighted spectral factor.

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
    by : {"day", "month", "year"}, optional
        Give one value per period, in the time zone of the index. By default, all rows form one
        period.

    Returns
    -------
    float or Series
        The dimensionless ratio. With ``by``, it is a Series by period.

    References
    ----------
    Rodrigo et al. (2017), equations 33 to 35, Sol. Energy Mater. Sol. Cells 163, 73.
    """
    exposure = expose_device(spectra, device, reference, broadband=False)
    relative_current = exposure.connection.combine(exposure.currents / exposure.reference_currents)
    mean = period_averages(pd.DataFrame(relative_current, exposure.spectra.index), 1.0, by)[0]
    return scalar_or_series(mean, by, "integrated_charge_ratio")


def average_spectrum_factors(
    factors: pd.DataFrame, irradiance: Array, connection: Connection, by: str | None
) -> pd.DataFrame:
    """Return a device's spectral factor under the average spectrum of each period.

    The average spectrum weights each spectrum by its irradiance G. Integrals are linear, so a
    subcell's factor under it is the average of its ``factors`` weighted by G squared. The column
    ``adapted`` divides the current by the irradiance of the average spectrum. The column
    ``original`` divides it by the unweighted mean of G, as in the original definition.
    """
    positive_irradiance = np.where(irradiance > 0, irradiance, np.nan)
    subcells = period_averages(factors, positive_irradiance**2, by)
    adapted = pd.Series(connection.combine(subcells.to_numpy()), subcells.index)
    irradiance_table = pd.DataFrame(positive_irradiance, factors.index)
    weighted_to_mean_ratio = (
        period_averages(irradiance_table, positive_irradiance, by)[0]
        / period_averages(irradiance_table, 1.0, by)[0]
    )
    return pd.DataFrame({"adapted": adapted, "original": adapted * weighted_to_mean_ratio})


def spectral_enhancement_factor(
    spectra: Spectra,
    device: DeviceLike,
    *,
    reference: Reference = None,
    adapted: bool = True,
    by: str | None = None,
) -> pd.Series | float:
    """Return the spectral enhancement factor (SEF): the spectral factor of `average_spectrum`.

    For subcells in series, the SEF hides the current mismatch at each time step. Use the
    `weighted_average` of `spectral_factor` for an energy yield.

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
    adapted : bool, default True
        True normalises by the irradiance of the average spectrum, as Sevillano-Bendezu et al. do.
        False normalises by the unweighted mean irradiance, as in the original definition. That
        result is 1 + CV^2 times as large, where CV is the coefficient of variation of the
        irradiance.
    by : {"day", "month", "year"}, optional
        Give one value per period, in the time zone of the index. By default, all rows form one
        period.

    Returns
    -------
    float or Series
        The dimensionless SEF. With ``by``, it is a Series by period.

    References
    ----------
    Rodrigo et al. (2017), equations 23 to 25, Sol. Energy Mater. Sol. Cells 163, 73.
    Sevillano-Bendezu et al. (2023), equation 9, doi 10.1016/j.solener.2023.04.067.
    """
    exposure = expose_device(spectra, device, reference)
    factors = pd.DataFrame(exposure.factors, exposure.spectra.index)
    factors_by_definition = average_spectrum_factors(
        factors, exposure.irradiance, exposure.connection, by
    )
    sf = period_averages(
        pd.DataFrame(exposure.connection.combine(exposure.factors), exposure.spectra.index),
        exposure.irradiance,
        by,
    )
    warn_if_sef_differs_from_sf(exposure.device, factors_by_definition["adapted"], sf[0])
    return scalar_or_series(factors_by_definition["adapted" if adapted else "original"], by, "sef")


def warn_if_sef_differs_from_sf(device: Device, sef: pd.Series, sf: pd.Series) -> None:
    """Warn if the SEF of a series-connected multijunction cell differs from its weighted SF."""
    difference = (sef - sf).abs().fillna(0.0)
    if device.is_series_stack and difference.max() > _SEF_WARNING_DIFFERENCE:
        worst = difference.argmax()
        warn(
            "model-assumption",
            device.name,
            f"the spectral enhancement factor (SEF) is {sef.iloc[worst]:.3f}, but the "
            f"irradiance-weighted spectral factor (SF) is {sf.iloc[worst]:.3f}. The SEF averages "
            "the spectra first, which hides the current mismatch between subcells at each time "
            "step. Use the SF for an energy yield",
        )


def spectral_average_useful_fraction(
    spectra: Spectra,
    device: Absorber,
    *,
    reference: Reference = None,
    adapted: bool = True,
    by: str | None = None,
) -> pd.Series | float:
    """Return the spectral average useful fraction (SAUF).

    The SAUF is the `useful_fraction_ratio` of the `average_spectrum`.

    Parameters
    ----------
    spectra : DataFrame or Series
        Spectral irradiance in W/m2/nm. A DataFrame has one row per spectrum, and wavelengths in nm
        as its columns. A Series is one spectrum, indexed by wavelength in nm.
    device : Device, str, Series or float
        The result of `atmocorr.load_device`, the name of a library device, a spectral response in
        A/W indexed by wavelength in nm, or a bandgap in eV. For a multijunction cell, the lowest
        bandgap is used.
    reference : {"global", "direct"} or Series, optional
        The reference spectrum: an ASTM G173 spectrum, or your own in W/m2/nm. The default is
        "direct" for a concentrator and "global" for a flat-plate device.
    adapted : bool, default True
        True normalises by the irradiance of the average spectrum, as Sevillano-Bendezu et al. do.
        False normalises by the unweighted mean irradiance, as in the original definition. That
        result is 1 + CV^2 times as large, where CV is the coefficient of variation of the
        irradiance.
    by : {"day", "month", "year"}, optional
        Give one value per period, in the time zone of the index. By default, all rows form one
        period.

    Returns
    -------
    float or Series
        The dimensionless SAUF. With ``by``, it is a Series by period.

    References
    ----------
    Rodrigo and Fernandez, Definition of a simple index for the spectral characterization of
    photovoltaic systems, equation 7.
    Sevillano-Bendezu et al. (2023), equation 8, doi 10.1016/j.solener.2023.04.067.
    """
    checked, total, values = irradiance_and_useful_ratio(spectra, device, reference)
    factors_by_definition = average_spectrum_factors(
        pd.DataFrame(values, checked.index), total, SINGLE_JUNCTION, by
    )
    return scalar_or_series(factors_by_definition["adapted" if adapted else "original"], by, "sauf")
