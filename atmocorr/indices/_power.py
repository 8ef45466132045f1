"""Maximum power and electrical energy under given spectra, from a device's equivalent circuit."""

import numpy as np
import pandas as pd

from atmocorr._conditions.columns import Array
from atmocorr._devices.device import Device
from atmocorr._devices.factors import Factors
from atmocorr._devices.power import Power, calculate_power
from atmocorr._devices.response import response_to_eqe
from atmocorr._errors import InputError
from atmocorr.indices._checked_spectra import CheckedSpectra, Spectra, ratio_or_nan
from atmocorr.indices._exposure import DeviceLike, Exposure, Reference, expose_device
from atmocorr.indices._periods import period_totals, scalar_or_series
from atmocorr.indices._time_integrated import TimeStep, step_hours

_MAX_ABSOLUTE_EQE = 1.1  # A response that was normalised to 1 A/W usually exceeds this.


def maximum_power(
    spectra: Spectra, device: DeviceLike, *, reference: Reference = None
) -> pd.Series | float:
    """Return the maximum power of a device under each spectrum, from its equivalent circuit.

    The cells are at the device's ``temperature``. For a concentrator, the area is the aperture.

    Parameters
    ----------
    spectra : DataFrame or Series
        Spectral irradiance in W/m2/nm. A DataFrame has one row per spectrum, and wavelengths in nm
        as its columns. A Series is one spectrum, indexed by wavelength in nm.
    device : Device, str or Series
        The result of `atmocorr.load_device`, the name of a library device, or a spectral response
        in A/W indexed by wavelength in nm.
    reference : {"global", "direct"} or Series, optional
        The spectrum under which the circuit's voltages are rated. The default is "direct" for a
        concentrator and "global" for a flat-plate device. A Series selects that default.

    Returns
    -------
    Series or float
        The maximum power in W/m2. It is 0 for a dark spectrum.

    Raises
    ------
    InputError
        If the device's response is on a relative scale, or the spectra do not cover a subcell.

    Examples
    --------
    >>> import pvlib
    >>> from atmocorr import indices
    >>> spectrum = pvlib.spectrum.get_reference_spectra()["global"]
    >>> round(indices.maximum_power(spectrum, "perovskite-si"), -1)
    300.0
    """
    checked, power = _absolute_power(spectra, device, reference)
    return checked.format_result(power, "power")


def electrical_energy(
    spectra: Spectra,
    device: DeviceLike,
    *,
    reference: Reference = None,
    by: str | None = None,
    step: TimeStep = None,
) -> pd.Series | float:
    """Return the electrical energy of a device: `maximum_power`, integrated over time.

    Parameters
    ----------
    spectra : DataFrame or Series
        Spectral irradiance in W/m2/nm. A DataFrame has one row per spectrum, and wavelengths in nm
        as its columns. A Series is one spectrum, indexed by wavelength in nm.
    device : Device, str or Series
        The result of `atmocorr.load_device`, the name of a library device, or a spectral response
        in A/W indexed by wavelength in nm.
    reference : {"global", "direct"} or Series, optional
        As in `maximum_power`.
    by : {"day", "month", "year"}, optional
        Give one value per period, in the time zone of the index. By default, all rows form one
        period.
    step : str or timedelta, optional
        The time that each spectrum represents, such as ``"1min"``. The default is the median time
        step of the index.

    Returns
    -------
    float or Series
        The energy in Wh/m2. With ``by``, there is one value per period.
    """
    checked, power = _absolute_power(spectra, device, reference)
    totals = period_totals(pd.DataFrame({"power": power}, checked.index), by)["power"]
    return scalar_or_series(totals * step_hours(checked.index, step), by, "energy")


def power_columns(exposure: Exposure, irradiance: Array) -> dict[str, Array]:
    """Return the power factor and, if the response is absolute, the powers in W/m2.

    ``reference_power`` is the power under the reference spectrum at the same irradiance.
    """
    power = _solve(exposure, exposure.currents, irradiance)
    sf, reference_efficiency = power.sf, power.reference_efficiency
    if (own := exposure.custom_reference) is not None:
        currents = own.currents / own.irradiance * irradiance[:, None]
        under_own = _solve(exposure, currents, irradiance)
        sf, reference_efficiency = sf / under_own.sf, under_own.efficiency
    if not has_absolute_response(exposure.device):
        return {"power_sf": sf}
    return {
        "power_sf": sf,
        "power": np.where(irradiance <= 0, 0.0, power.efficiency * irradiance),
        "reference_power": np.where(irradiance <= 0, 0.0, reference_efficiency * irradiance),
    }


def _solve(exposure: Exposure, currents: Array, irradiance: Array) -> Power:
    device, plane = exposure.device, exposure.plane
    values = ratio_or_nan(currents / device.reference_responsivity(plane), irradiance[:, None])
    factors = Factors(device.subcells, values, device.connection(plane))
    return calculate_power(factors, device, plane, irradiance)


def _absolute_power(
    spectra: Spectra, device: DeviceLike, reference: Reference
) -> tuple[CheckedSpectra, Array]:
    exposure = expose_device(spectra, device, reference, broadband=False)
    if not has_absolute_response(exposure.device):
        raise InputError(
            f"the response of {exposure.device.name} is on a relative scale, so its power in W/m2 "
            "is unknown. Give an absolute EQE, or use spectral_factor with `basis='power'`",
            code="result-not-available",
        )
    # Power depends only on the currents, so any irradiance of the right size can scale them.
    return exposure.spectra, power_columns(exposure, exposure.corrected.max(axis=1))["power"]


def has_absolute_response(device: Device) -> bool:
    return not device.is_relative and response_to_eqe(device.response).max() <= _MAX_ABSOLUTE_EQE
