"""Spectral factors at a cell temperature that varies from row to row."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
import pandas as pd

from atmocorr._conditions.columns import Array, is_possible
from atmocorr._devices.device import RATED_TEMPERATURE, Device
from atmocorr._devices.factors import Factors
from atmocorr._devices.temperature import (
    CELL_TEMPERATURE_RANGE,
    at_temperature,
    bandgap_temperature_coefficients,
)
from atmocorr._errors import InputError, counted, warn
from atmocorr._models.protocol import Model

_Item = TypeVar("_Item")

TEMP_CELL = "temp_cell"

_TEMPERATURE_SPACING = 12.5  # K between the temperatures at which a device's curves are integrated.


@dataclass(frozen=True, eq=False)
class TemperatureGrid:
    """Devices at a grid of cell temperatures. Each row's factors are interpolated on the grid.

    The variants of all devices are evaluated together, so that they share the spectra.
    """

    devices: Sequence[Device]
    # Each device at each temperature of the grid, or the device alone if `temp_cell` is not used.
    families: Sequence[Sequence[Device]]
    celsius: Array | None = None  # The cell temperature of each row.
    weights: Array | None = None  # The interpolation weights, as (temperatures x rows).

    @classmethod
    def of(cls, conditions: pd.DataFrame, devices: Sequence[Device]) -> "TemperatureGrid":
        """Return the grid that spans the ``temp_cell`` column of the conditions."""
        if TEMP_CELL not in conditions or not len(conditions):
            return cls(devices, [[device] for device in devices])
        celsius = (
            _valid_cell_temperatures(conditions)
            .fillna(RATED_TEMPERATURE)
            .clip(*CELL_TEMPERATURE_RANGE)
            .to_numpy()
        )
        position = (celsius - RATED_TEMPERATURE) / _TEMPERATURE_SPACING
        nodes = np.arange(np.floor(position.min()), np.ceil(position.max()) + 1)
        families = [
            [device]
            if _reason_to_ignore_temperature(device)
            else [
                at_temperature(device, RATED_TEMPERATURE + _TEMPERATURE_SPACING * node)
                for node in nodes
            ]
            for device in devices
        ]
        return cls(devices, families, celsius, np.maximum(1 - np.abs(position - nodes[:, None]), 0))

    @property
    def variants(self) -> list[Device]:
        return [variant for family in self.families for variant in family]

    def by_device(self, items: Sequence[_Item]) -> list[list[_Item]]:
        """Group one item per variant into one list per device."""
        remaining = iter(items)
        return [[next(remaining) for _ in family] for family in self.families]

    def interpolate(self, factors: Sequence[Factors], plane: str) -> list[Factors]:
        """Return each device's factors at each row's temperature, from those of `variants`."""
        results = []
        for device, family, at_temperatures in zip(
            self.devices, self.families, self.by_device(factors), strict=True
        ):
            by_subcell = at_temperatures[0].values.shape[1] == len(device.subcells)
            if self.weights is None or _reason_to_ignore_temperature(device) or not by_subcell:
                results.append(at_temperatures[0])
                continue
            values = np.einsum(
                "tr,trs->rs",
                self.weights,
                np.array([variant.values for variant in at_temperatures]),
            )
            responsivity = self.weights.T @ [
                variant.reference_responsivity(plane) for variant in family
            ]
            results.append(
                replace(
                    at_temperatures[0],
                    values=values,
                    temperature=self.celsius,
                    responsivity=responsivity,
                )
            )
        return results


def check_temperatures(model: Model, conditions: pd.DataFrame, device: Device) -> None:
    """Warn if the ``temp_cell`` column is ignored, has gaps, or is only partly used."""
    if TEMP_CELL not in conditions:
        return
    if reason := _reason_to_ignore_temperature(device):
        warn("column-unused", "", f"the {TEMP_CELL} column is not used: {reason}")
        return
    if missing_count := _valid_cell_temperatures(conditions).isna().sum():
        warn(
            "cell-temperature-assumed",
            "",
            f"{TEMP_CELL} is missing or is not a plausible temperature in degrees C in "
            f"{counted(missing_count, 'row')}. A cell temperature of {RATED_TEMPERATURE:g} C is "
            "assumed there",
        )
    if model.capabilities.engine is None:
        warn(
            "model-assumption",
            "",
            "this model is an equation, so its band edges do not shift with cell temperature. "
            "The temperature changes only the subcells' reference currents and voltages, and "
            "only if the model has an equation for each subcell",
        )


def _valid_cell_temperatures(conditions: pd.DataFrame) -> pd.Series:
    temperatures = pd.to_numeric(conditions[TEMP_CELL], errors="coerce").astype(float)
    return temperatures.where(is_possible(temperatures, TEMP_CELL))


def _reason_to_ignore_temperature(device: Device) -> str | None:
    if device.temperature != RATED_TEMPERATURE:
        return f"{device.name} already has a fixed cell temperature"
    try:
        bandgap_temperature_coefficients(device)
    except InputError as error:
        return str(error)
    return None
