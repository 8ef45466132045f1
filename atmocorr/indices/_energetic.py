"""Indices that exist only over a period."""

from datetime import timedelta

import numpy as np
import pandas as pd

from atmocorr._conditions.columns import Array
from atmocorr._devices.device import Device
from atmocorr._devices.factors import Connection
from atmocorr._errors import InputError, warn
from atmocorr.indices._periods import averages, by_period, totals
from atmocorr.indices._response import DeviceLike, Reference, expose, series_current
from atmocorr.indices._sunlight import Spectra
from atmocorr.indices._useful import Absorber, useful_parts

Step = str | timedelta | None

ONE_CELL = Connection(series=True, weights=(1.0,))
_FAR_APART = 0.005


def usual_hours(index: pd.Index) -> float:
    """Return the usual interval of a series of times, or NaN for anything else.

    Spectra more than an hour apart are samples, which do not stand for the time between them.
    """
    if not isinstance(index, pd.DatetimeIndex) or index.nunique() < 2:
        return np.nan
    hours = index.dropna().unique().sort_values().diff().median() / pd.Timedelta(hours=1)
    return hours if hours < 1.05 else np.nan


def check_pace(index: pd.Index) -> None:
    """Tell the user if some days were sampled much more often than others."""
    if not isinstance(index, pd.DatetimeIndex):
        return
    times = index.dropna().tz_localize(None).unique().sort_values().to_series()
    days = times.dt.floor("D")
    paces = times.groupby(days).diff().dt.total_seconds().groupby(days).agg(["median", "count"])
    seconds = paces.loc[paces["count"] >= 5, "median"]
    if seconds.max() > 1.5 * seconds.min():
        warn(
            "doubtful",
            "",
            f"the spectra are {seconds.min():g} s apart on some days and {seconds.max():g} s on "
            "others, but averages and time integrals take them as equally spaced: resample them",
        )


def step_hours(index: pd.Index, step: Step) -> float:
    """Return the time that each spectrum stands for: as given, or the index's usual interval."""
    if step is None:
        if np.isnan(hours := usual_hours(index)):
            raise InputError(
                "the spectra have no series of times at most an hour apart, so give step, such as "
                "'1min'"
            )
        check_pace(index)
        return hours
    try:
        if isinstance(step, str | timedelta) and pd.Timedelta(step) >= pd.Timedelta(milliseconds=1):
            return pd.Timedelta(step) / pd.Timedelta(hours=1)
    except ValueError:
        pass
    raise InputError(f"step must be a length of time, such as '1min', not {step!r}")


def _time_integral(
    values: Array, index: pd.Index, step: Step, by: str | None, name: str
) -> pd.Series | float:
    return by_period(totals(pd.DataFrame(values, index), by)[0] * step_hours(index, step), by, name)


def corrected_irradiation(
    spectra: Spectra,
    device: DeviceLike,
    *,
    reference: Reference = None,
    step: Step = None,
    by: str | None = None,
) -> pd.Series | float:
    """Return the spectrally corrected irradiation in Wh/m2, global or direct.

    ``step`` is the time that each spectrum stands for, such as ``"1min"``; by default, the median
    interval of the index, if that is an hour or less. Gaps are not filled.

    References
    ----------
    Rodrigo et al. (2017), equation 21, Sol. Energy Mater. Sol. Cells 163, 73.
    """
    under = expose(spectra, device, reference, broadband=False)
    corrected = under.of(under.corrected)
    return _time_integral(corrected, under.light.index, step, by, "corrected_irradiation")


def integrated_charge(
    spectra: Spectra, device: DeviceLike, *, step: Step = None, by: str | None = None
) -> pd.Series | float:
    """Return the integrated electric charge in Ah/m2, with ``step`` as in `corrected_irradiation`.

    References
    ----------
    Rodrigo et al. (2017), equation 33, Sol. Energy Mater. Sol. Cells 163, 73.
    """
    light, current = series_current(spectra, device)
    return _time_integral(current, light.index, step, by, "integrated_charge")


def integrated_charge_ratio(
    spectra: Spectra, device: DeviceLike, *, reference: Reference = None, by: str | None = None
) -> pd.Series | float:
    """Return the charge over that from the reference spectrum, unscaled, for as long.

    It follows the level of the light as well as its colour: times the reference irradiance over
    the mean irradiance, it is the weighted average spectral factor.

    References
    ----------
    Rodrigo et al. (2017), equations 33 to 35, Sol. Energy Mater. Sol. Cells 163, 73.
    """
    under = expose(spectra, device, reference, broadband=False)
    suns = under.of(under.currents / under.reference_currents)
    mean = averages(pd.DataFrame(suns, under.light.index), 1.0, by)[0]
    return by_period(mean, by, "integrated_charge_ratio")


def of_average_spectrum(
    factors: pd.DataFrame, irradiance: Array, connection: Connection, by: str | None
) -> pd.DataFrame:
    """Return a device's factor under each period's average spectrum, ``adapted`` and ``original``.

    That spectrum weights each one by its irradiance G. Integrals are linear, so a subcell's factor
    under it is the average of its ``factors`` weighted by G squared. As first defined, the current
    is divided by the plain mean of G, not by the average spectrum's own irradiance.
    """
    lit = np.where(irradiance > 0, irradiance, np.nan)
    subcells = averages(factors, lit**2, by)
    adapted = pd.Series(connection.combine(subcells.to_numpy()), subcells.index)
    level = pd.DataFrame(lit, factors.index)
    brighter = averages(level, lit, by)[0] / averages(level, 1.0, by)[0]
    return pd.DataFrame({"adapted": adapted, "original": adapted * brighter})


def spectral_enhancement_factor(
    spectra: Spectra,
    device: DeviceLike,
    *,
    reference: Reference = None,
    adapted: bool = True,
    by: str | None = None,
) -> pd.Series | float:
    """Return the spectral enhancement factor (SEF): the SF of the `average_spectrum`.

    Parameters
    ----------
    spectra, device, reference, by
        As throughout `atmocorr.indices`.
    adapted : bool
        True divides by the average spectrum's own irradiance, as Sevillano-Bendezu et al. do. False
        divides by the plain mean irradiance, as first defined, which gives 1 + CV^2 times as much,
        where CV is the irradiance's coefficient of variation.

    References
    ----------
    Rodrigo et al. (2017), equations 23 to 25, Sol. Energy Mater. Sol. Cells 163, 73.
    Sevillano-Bendezu et al. (2023), equation 9, doi 10.1016/j.solener.2023.04.067.
    """
    under = expose(spectra, device, reference)
    factors = pd.DataFrame(under.factors, under.light.index)
    both = of_average_spectrum(factors, under.irradiance, under.connection, by)
    sf = averages(pd.DataFrame(under.of(under.factors), under.light.index), under.irradiance, by)
    check_enhancement(under.device, both["adapted"], sf[0])
    return by_period(both["adapted" if adapted else "original"], by, "sef")


def check_enhancement(device: Device, sef: pd.Series, sf: pd.Series) -> None:
    """Warn if a series stack's SEF could be mistaken for its gain."""
    apart = (sef - sf).abs().fillna(0.0)
    if device.is_series_stack and apart.max() > _FAR_APART:
        worst = apart.argmax()
        warn(
            "doubtful",
            device.name,
            f"its SEF is {sef.iloc[worst]:.3f} where its weighted SF is {sf.iloc[worst]:.3f}. "
            "Averaging the spectra first hides each instant's mismatch of currents, so a yield "
            "needs the SF",
        )


def spectral_average_useful_fraction(
    spectra: Spectra,
    device: Absorber,
    *,
    reference: Reference = None,
    adapted: bool = True,
    by: str | None = None,
) -> pd.Series | float:
    """Return the SAUF: the `useful_fraction_ratio` of the `average_spectrum`.

    ``device`` may be a bandgap in eV. ``adapted`` is as in `spectral_enhancement_factor`.

    References
    ----------
    Rodrigo and Fernandez, Definition of a simple index for the spectral characterization of
    photovoltaic systems, equation 7.
    Sevillano-Bendezu et al. (2023), equation 8, doi 10.1016/j.solener.2023.04.067.
    """
    light, total, values = useful_parts(spectra, device, reference)
    both = of_average_spectrum(pd.DataFrame(values, light.index), total, ONE_CELL, by)
    return by_period(both["adapted" if adapted else "original"], by, "sauf")
