"""A model's factors at each row's own cell temperature."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
import pandas as pd

from atmocorr._conditions.columns import Array, is_possible
from atmocorr._devices.device import RATED_TEMPERATURE, Device
from atmocorr._devices.factors import Factors
from atmocorr._devices.temperature import TEMPERATURES, at_temperature, gap_slopes
from atmocorr._errors import InputError, warn
from atmocorr._models.protocol import Model

_Item = TypeVar("_Item")

TEMP_CELL = "temp_cell"

_SPACING = 12.5  # K between the temperatures at which a device's curves are integrated.


@dataclass(frozen=True, eq=False)
class TemperatureGrid:
    """Devices at a few cell temperatures, between which each row's factors are interpolated.

    The variants of all devices are evaluated together, so that they share the spectra.
    """

    devices: Sequence[Device]
    # Each device at each temperature of the grid, or the device alone if `temp_cell` is not used.
    families: Sequence[Sequence[Device]]
    celsius: Array | None = None  # Of each row.
    weights: Array | None = None  # Of the interpolation, as (temperatures x rows).

    @classmethod
    def of(cls, conditions: pd.DataFrame, devices: Sequence[Device]) -> "TemperatureGrid":
        """Return the grid that spans the ``temp_cell`` column of the conditions."""
        if TEMP_CELL not in conditions or not len(conditions):
            return cls(devices, [[device] for device in devices])
        celsius = _usable(conditions).fillna(RATED_TEMPERATURE).clip(*TEMPERATURES).to_numpy()
        position = (celsius - RATED_TEMPERATURE) / _SPACING
        nodes = np.arange(np.floor(position.min()), np.ceil(position.max()) + 1)
        families = [
            [device]
            if _obstacle(device)
            else [at_temperature(device, RATED_TEMPERATURE + _SPACING * node) for node in nodes]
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
        for device, family, own in zip(
            self.devices, self.families, self.by_device(factors), strict=True
        ):
            by_subcell = own[0].values.shape[1] == len(device.subcells)
            if self.weights is None or _obstacle(device) or not by_subcell:
                results.append(own[0])
                continue
            values = np.einsum("tr,trs->rs", self.weights, np.array([each.values for each in own]))
            responsivity = self.weights.T @ [each.reference_responsivity(plane) for each in family]
            results.append(
                replace(own[0], values=values, temperature=self.celsius, responsivity=responsivity)
            )
        return results


def check_temperatures(model: Model, conditions: pd.DataFrame, device: Device) -> None:
    """Tell the user what is not made of a column of cell temperatures."""
    if TEMP_CELL not in conditions:
        return
    if obstacle := _obstacle(device):
        warn("unused", "", f"{TEMP_CELL} is not used: {obstacle}")
        return
    if unknown := _usable(conditions).isna().sum():
        cause = f"{TEMP_CELL} is missing, or impossible in degrees C, in {unknown:,} rows"
        warn("assumed", "", f"{cause}, which are taken at {RATED_TEMPERATURE:g} C")
    if model.capabilities.engine is None:
        warn(
            "assumed",
            "",
            "a model of equations keeps its own band edges: each row's cell temperature moves only "
            "the subcells' reference currents and voltages, if it was fitted to each subcell",
        )


def _usable(conditions: pd.DataFrame) -> pd.Series:
    given = pd.to_numeric(conditions[TEMP_CELL], errors="coerce").astype(float)
    return given.where(is_possible(given, TEMP_CELL))


def _obstacle(device: Device) -> str | None:
    if device.temperature != RATED_TEMPERATURE:
        return f"{device.name} has a temperature of its own"
    try:
        gap_slopes(device)
    except InputError as error:
        return str(error)
    return None
