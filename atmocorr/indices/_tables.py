"""Tables of all the spectral indices: one row per spectrum, or one row per period."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from atmocorr._conditions.columns import Array
from atmocorr._devices.device import Device
from atmocorr._spectra.weights import APE_BAND, BROADBAND, EV_NM, Band
from atmocorr.indices._bandgap import effective_responsivity, useful_fraction, useful_fraction_ratio
from atmocorr.indices._checked_spectra import CheckedSpectra, band_weight_function, ratio_or_nan
from atmocorr.indices._currents import z_from_smr
from atmocorr.indices._distribution import band_shares
from atmocorr.indices._exposure import expose_device, response_weight_function
from atmocorr.indices._periods import period_averages, period_totals
from atmocorr.indices._power import power_columns
from atmocorr.indices._response import mismatch_factor
from atmocorr.indices._shape import average_photon_energy, blue_fraction
from atmocorr.indices._time_integrated import SINGLE_JUNCTION, average_spectrum_factors

# The columns that are integrated over time, and the name of each integral.
_TIME_INTEGRAL_NAMES = {
    "irradiance": "irradiation",
    "corrected_irradiance": "corrected_irradiation",
    "current": "integrated_charge",
    "power": "energy",
    "reference_power": "reference_energy",
}


def shape_table(checked: CheckedSpectra, bands: Sequence[Band]) -> pd.DataFrame:
    """Return the indices that need no device, and the shares of irradiance added by extension."""
    total, assumed = checked.total_and_extended_integrals(band_weight_function(BROADBAND, *bands))
    ape = average_photon_energy(checked, band=bands)
    columns = {
        "irradiance": total[:, 0],
        "assumed": ratio_or_nan(assumed[:, 0], total[:, 0]),
        "ape": ape,
        "ape_assumed": ratio_or_nan(assumed[:, 1:].sum(axis=1), total[:, 1:].sum(axis=1)),
        "effective_wavelength": EV_NM / np.asarray(ape),
        "blue_fraction": blue_fraction(checked),
    }
    first, last = checked.wavelength[[0, -1]].tolist()
    clipped_bands = [(max(low, first), min(high, last)) for low, high in bands]
    measured_bands = [(low, high) for low, high in clipped_bands if low < high]
    columns["ape_measured"] = (
        average_photon_energy(checked, band=measured_bands) if measured_bands else np.nan
    )
    return pd.DataFrame({name: np.asarray(values) for name, values in columns.items()})


def ape_and_band_shares(checked: CheckedSpectra) -> tuple[Array, pd.DataFrame]:
    """Return the APE and the band shares over 350-1050 nm, the range that the papers use."""
    return np.asarray(average_photon_energy(checked, band=APE_BAND)), band_shares(checked)


def device_table(
    checked: CheckedSpectra,
    device: Device,
    reference: str | pd.Series,
    sensor: Device | None = None,
) -> pd.DataFrame:
    """Return a device's instantaneous indices, and the shares of current added by extension."""
    # Extend the spectra with this device's reference spectrum. Other devices may use another.
    if isinstance(reference, str):
        checked = replace(checked, reference=reference)
    exposure = expose_device(checked, device, reference)
    total, assumed = checked.total_and_extended_integrals(response_weight_function(device))
    factors = dict(zip(device.subcells, exposure.factors.T, strict=True))
    columns = {
        "sf": exposure.connection.combine(exposure.factors),
        **{f"sf_{name}": values for name, values in factors.items()},
        "corrected_irradiance": exposure.connection.combine(exposure.corrected),
        "useful_fraction": useful_fraction(checked, device),
        "useful_fraction_ratio": useful_fraction_ratio(checked, device, reference=reference),
    }
    if device.shares is None:
        columns["current"] = exposure.currents.min(axis=1)
        columns["effective_responsivity"] = effective_responsivity(checked, device)
    if sensor is not None:
        columns["mismatch_factor"] = mismatch_factor(checked, device, sensor, reference=reference)
    columns |= matching_ratios(device, exposure.factors)
    for name, share in zip(device.subcells, ratio_or_nan(assumed, total).T[1:], strict=True):
        columns[f"assumed_{name}"] = share
    columns |= power_columns(exposure, exposure.irradiance)
    return pd.DataFrame({name: np.asarray(values) for name, values in columns.items()})


def matching_ratios(device: Device, factors: Array) -> dict[str, Any]:
    """Return the spectral matching ratio of each pair of subcells, and Z for the top two."""
    factors_by_subcell = dict(zip(device.subcells, factors.T, strict=True))
    pairs = combinations(device.subcells, 2)
    ratios = {
        f"smr_{upper}_{lower}": ratio_or_nan(factors_by_subcell[upper], factors_by_subcell[lower])
        for upper, lower in pairs
    }
    return {**ratios, "z": z_from_smr(next(iter(ratios.values())))} if ratios else {}


def describe_extended_shares(shape: pd.DataFrame, devices: Mapping[str, pd.DataFrame]) -> list[str]:
    """Return phrases that give the share of irradiance and of each current added by extension."""
    shares = {
        "the irradiance": shape["assumed"],
        "the irradiance in the APE band": shape["ape_assumed"],
    }
    for name, table in devices.items():
        assumed = table.filter(regex="^assumed_")
        for column in assumed:
            subcell = f"{column.removeprefix('assumed_')} " if assumed.shape[1] > 1 else ""
            shares[f"the {subcell}current of {name}"] = assumed[column]
    means = period_averages(pd.DataFrame(shares), shape["irradiance"], None).iloc[0]
    return [
        f"{100 * share:.1f} % of {quantity}" for quantity, share in means.items() if share >= 0.0005
    ]


def period_table(
    table: pd.DataFrame, irradiance: Array, by: str | None, hours: float
) -> pd.DataFrame:
    """Return the irradiance-weighted averages and the time integrals of each period.

    ``hours`` is the time step. If it is NaN, the time integrals are NaN.
    """
    integrated_columns = [name for name in _TIME_INTEGRAL_NAMES if name in table]
    periods = period_averages(table.drop(columns=integrated_columns), irradiance, by)
    integrals = period_totals(table[integrated_columns], by).rename(columns=_TIME_INTEGRAL_NAMES)
    periods.insert(0, "spectra", period_totals(pd.DataFrame(1, table.index, ["rows"]), by)["rows"])
    return periods.join(integrals * hours)


def device_periods(
    table: pd.DataFrame,
    irradiance: Array,
    device: Device,
    plane: str,
    by: str | None,
    hours: float,
    reference: pd.Series | None = None,
) -> pd.DataFrame:
    """Return a device's indices by period, including SEF, SAUF and the integrated charge ratio."""
    periods = period_table(table, irradiance, by, hours).drop(columns="spectra")
    if "reference_power" in table:  # The power factor is weighted by electrical output.
        weighted = period_averages(table[["power_sf"]], table["reference_power"].to_numpy(), by)
        periods["power_sf"] = weighted["power_sf"]
    subcells = table[[f"sf_{name}" for name in device.subcells]]
    # The user's own reference spectrum gives other ratios between the subcells' rated currents.
    reference_exposure = (
        expose_device(reference, device, reference) if reference is not None else None
    )
    factors_by_index = {
        "sef": (
            subcells,
            reference_exposure.connection if reference_exposure else device.connection(plane),
        )
    }
    if "useful_fraction_ratio" in table:
        factors_by_index["sauf"] = table[["useful_fraction_ratio"]], SINGLE_JUNCTION
    for name, (factors, connection) in factors_by_index.items():
        factors_by_definition = average_spectrum_factors(factors, irradiance, connection, by)
        periods[name], periods[f"{name}_original"] = (
            factors_by_definition["adapted"],
            factors_by_definition["original"],
        )
    if "current" in table:
        mean = period_averages(table[["current"]], 1.0, by)["current"]
        currents = (
            reference_exposure.reference_currents
            if reference_exposure
            else device.reference_currents(plane)
        )
        periods["integrated_charge_ratio"] = mean / currents.min()
    return periods
