"""Spectral indices from component (isotype) cells and a pyrheliometer, without spectra."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from atmocorr._conditions.columns import is_possible
from atmocorr._conditions.planes import Plane
from atmocorr._devices.device import Device
from atmocorr._errors import InputError, counted, warn
from atmocorr._measurements.readings import Calibration, check_factor_scale
from atmocorr._measurements.survey import Survey
from atmocorr._models.measured_factors import subcell_column_names
from atmocorr._spectra.batch import Batch, count_rows, first_fault_per_row
from atmocorr._spectra.reference import standard_wavelength
from atmocorr.indices._tables import matching_ratios

# In W/m2. Below this, the instruments' zero offsets are larger than the spectral effect.
_MIN_IRRADIANCE = 50.0
_RATED_IRRADIANCE = 1000.0
_SUBCELL_ORDER = ("top", "middle", "bottom")


def component_cell_survey(
    log: pd.DataFrame,
    source: str,
    devices: dict[str, Device],
    rated_current: Sequence[float] | None,
    least: float,
) -> Survey:
    """Return the spectral factor, spectral matching ratios (SMR) and Z parameter of each row.

    If no device is given, the subcells are assumed to be current-matched.
    """
    if "dni" not in log:
        raise InputError(
            f"{source}: the file has no DNI column. Name it with `columns={{'dni': NAME}}`",
            code="missing-column",
        )
    current_columns = [name for name in map(str, log.columns) if name.startswith("i_sc_")]
    devices = devices or {"cells": _current_matched_device(current_columns)}
    dni = log["dni"].to_numpy(dtype=float)
    if rated_current is None:
        warn(
            "calibration-assumed",
            source,
            "the component cell readings are assumed to be calibrated in W/m2. If they are "
            "currents, give `rated_current=`",
        )
    cells, min_dni = log[current_columns].to_numpy(dtype=float), max(least, _MIN_IRRADIANCE)
    dropped = first_fault_per_row(
        {
            "missing reading": np.isnan(cells.sum(axis=1) + dni),
            f"under {min_dni:g} W/m2": dni < min_dni,
            "impossible irradiance": ~is_possible(dni, "dni"),
            "a cell reads nothing": (cells <= 0).any(axis=1),
        },
        len(log),
    )
    used, batch = (
        dropped == "",
        Batch(source, log.index, f"{source}: {counted(len(log), 'reading')}"),
    )
    rows = count_rows(dropped, batch.unread)
    if not used.any():
        raise InputError(
            f"{source}: the file has no usable row. Rows dropped: {rows.reasons()}",
            code="no-usable-data",
        )
    by_device = {}
    for name, device in devices.items():
        subcell_columns = subcell_column_names(current_columns, "i_sc", device, source)
        ratios = log[subcell_columns].to_numpy(dtype=float) / np.where(used, dni, np.nan)[:, None]
        factors = (
            _RATED_IRRADIANCE
            * ratios
            / Calibration(rated_current or _RATED_IRRADIANCE).rated(ratios, source)
        )
        check_factor_scale(factors[used], subcell_columns, source)
        columns = {
            f"sf_{cell}": values for cell, values in zip(device.subcells, factors.T, strict=True)
        }
        device_sf = device.connection(Plane.DIRECT).combine(factors)
        columns = {"sf": device_sf, **columns, **matching_ratios(device, factors)}
        by_device[name] = pd.DataFrame(columns, log.index)
    planes = dict.fromkeys(devices, Plane.DIRECT)
    table = pd.DataFrame({"irradiance": dni}, log.index)
    return Survey(table, devices, planes, by_device, dropped, rows, [batch])


def _current_matched_device(current_columns: Sequence[str]) -> Device:
    names = [column_name.removeprefix("i_sc_") for column_name in current_columns]
    names.sort(key=lambda name: (_SUBCELL_ORDER.index(name) if name in _SUBCELL_ORDER else 1, name))
    return Device("cells", tuple(names), np.ones((len(standard_wavelength()), len(names))))
