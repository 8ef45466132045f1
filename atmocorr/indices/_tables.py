"""Every index of a set of spectra as one table, and that table's periods."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from atmocorr._conditions.columns import Array
from atmocorr._devices.device import Device
from atmocorr._spectra.weights import APE_BAND, BROADBAND, EV_NM, Band
from atmocorr.indices._currents import z_of
from atmocorr.indices._distribution import band_shares
from atmocorr.indices._energetic import ONE_CELL, of_average_spectrum
from atmocorr.indices._periods import averages, totals
from atmocorr.indices._response import expose, mismatch_factor, response_weigh
from atmocorr.indices._shape import average_photon_energy, blue_fraction
from atmocorr.indices._sunlight import Sunlight, band_weigh, ratio
from atmocorr.indices._useful import effective_responsivity, useful_fraction, useful_fraction_ratio

# Columns that add up over time, and the name of each one's integral.
_INTEGRATED = {
    "irradiance": "irradiation",
    "corrected_irradiance": "corrected_irradiation",
    "current": "integrated_charge",
}


def shape_table(light: Sunlight, bands: Sequence[Band]) -> pd.DataFrame:
    """Return the indices of the spectra alone, each beside the share of its energy assumed."""
    total, assumed = light.split(band_weigh(BROADBAND, *bands))
    ape = average_photon_energy(light, band=bands)
    columns = {
        "irradiance": total[:, 0],
        "assumed": ratio(assumed[:, 0], total[:, 0]),
        "ape": ape,
        "ape_assumed": ratio(assumed[:, 1:].sum(axis=1), total[:, 1:].sum(axis=1)),
        "effective_wavelength": EV_NM / np.asarray(ape),
        "blue_fraction": blue_fraction(light),
    }
    first, last = light.wavelength[[0, -1]].tolist()
    parts = [(max(low, first), min(high, last)) for low, high in bands]
    measured = [(low, high) for low, high in parts if low < high]
    columns["ape_measured"] = average_photon_energy(light, band=measured) if measured else np.nan
    return pd.DataFrame({name: np.asarray(values) for name, values in columns.items()})


def standard_shape(light: Sunlight) -> tuple[Array, pd.DataFrame]:
    """Return the APE and band shares over 350-1050 nm, which the papers' tests are made on."""
    return np.asarray(average_photon_energy(light, band=APE_BAND)), band_shares(light)


def device_table(
    light: Sunlight, device: Device, reference: str | pd.Series, sensor: Device | None = None
) -> pd.DataFrame:
    """Return a device's instantaneous indices, and the share of each subcell's current assumed."""
    if isinstance(reference, str):  # The extension's, whatever other devices take.
        light = replace(light, reference=reference)
    under = expose(light, device, reference)
    total, assumed = light.split(response_weigh(device))
    factors = dict(zip(device.subcells, under.factors.T, strict=True))
    columns = {
        "sf": under.of(under.factors),
        **{f"sf_{name}": values for name, values in factors.items()},
        "corrected_irradiance": under.of(under.corrected),
        "useful_fraction": useful_fraction(light, device),
        "useful_fraction_ratio": useful_fraction_ratio(light, device, reference=reference),
    }
    if device.shares is None:
        columns["current"] = under.currents.min(axis=1)
        columns["effective_responsivity"] = effective_responsivity(light, device)
    if sensor is not None:
        columns["mismatch_factor"] = mismatch_factor(light, device, sensor, reference=reference)
    columns |= matching_ratios(device, under.factors)
    for name, share in zip(device.subcells, ratio(assumed, total).T[1:], strict=True):
        columns[f"assumed_{name}"] = share
    return pd.DataFrame({name: np.asarray(values) for name, values in columns.items()})


def matching_ratios(device: Device, factors: Array) -> dict[str, Any]:
    """Return the SMR of each pair of subcells, and the Z of the top two."""
    own = dict(zip(device.subcells, factors.T, strict=True))
    pairs = combinations(device.subcells, 2)
    ratios = {f"smr_{upper}_{lower}": ratio(own[upper], own[lower]) for upper, lower in pairs}
    return {**ratios, "z": z_of(next(iter(ratios.values())))} if ratios else {}


def assumed_shares(shape: pd.DataFrame, devices: Mapping[str, pd.DataFrame]) -> list[str]:
    """Return in words the shares of the energy, and of each current, that extension supplied."""
    shares = {"the irradiance": shape["assumed"], "the APE's band": shape["ape_assumed"]}
    for name, table in devices.items():
        assumed = table.filter(regex="^assumed_")
        for column in assumed:
            subcell = f"{column.removeprefix('assumed_')} " if assumed.shape[1] > 1 else ""
            shares[f"the {subcell}current of {name}"] = assumed[column]
    means = averages(pd.DataFrame(shares), shape["irradiance"], None).iloc[0]
    return [f"{100 * share:.1f} % of {what}" for what, share in means.items() if share >= 0.0005]


def period_table(
    table: pd.DataFrame, irradiance: Array, by: str | None, hours: float
) -> pd.DataFrame:
    """Return a table's irradiance-weighted averages, and time integrals if a step is known."""
    summed = [name for name in _INTEGRATED if name in table]
    periods = averages(table.drop(columns=summed), irradiance, by)
    integrals = totals(table[summed], by).rename(columns=_INTEGRATED)
    periods.insert(0, "spectra", totals(pd.DataFrame(1, table.index, ["rows"]), by)["rows"])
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
    """Return `period_table` of a `device_table`, with the indices that only a period has."""
    periods = period_table(table, irradiance, by, hours).drop(columns="spectra")
    subcells = table[[f"sf_{name}" for name in device.subcells]]
    # Under the user's own reference spectrum, the subcells' currents stand in other ratios.
    rated = expose(reference, device, reference) if reference is not None else None
    joined = {"sef": (subcells, rated.connection if rated else device.connection(plane))}
    if "useful_fraction_ratio" in table:
        joined["sauf"] = table[["useful_fraction_ratio"]], ONE_CELL
    for name, (factors, connection) in joined.items():
        both = of_average_spectrum(factors, irradiance, connection, by)
        periods[name], periods[f"{name}_original"] = both["adapted"], both["original"]
    if "current" in table:
        mean = averages(table[["current"]], 1.0, by)["current"]
        currents = rated.reference_currents if rated else device.reference_currents(plane)
        periods["integrated_charge_ratio"] = mean / currents.min()
    return periods
