"""The indices that component cells give beside a pyrheliometer, with no spectrum."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from atmocorr._conditions.columns import is_possible
from atmocorr._conditions.planes import Plane
from atmocorr._devices.device import Device
from atmocorr._errors import InputError, warn
from atmocorr._measurements.readings import Calibration, check_scale
from atmocorr._measurements.survey import Survey
from atmocorr._models.measured_factors import by_subcell
from atmocorr._spectra.batch import Batch, count_rows, first_reasons
from atmocorr._spectra.reference import standard_wavelength
from atmocorr.indices._tables import matching_ratios

_DIMMEST = 50.0  # W/m2. Below it the instruments' zero offsets outweigh the spectrum.
_IN_WATTS = 1000.0
_ORDER = ("top", "middle", "bottom")


def cell_survey(
    log: pd.DataFrame,
    source: str,
    devices: dict[str, Device],
    rated_current: Sequence[float] | None,
    least: float,
) -> Survey:
    """Return SF, SMR and Z of each row. Without a device, the cells are taken as matched."""
    if "dni" not in log:
        raise InputError(f"{source}: has no DNI; name its column with --column dni=TITLE")
    titles = [name for name in map(str, log.columns) if name.startswith("i_sc_")]
    devices = devices or {"cells": _matched_cells(titles)}
    dni = log["dni"].to_numpy(dtype=float)
    if rated_current is None:
        warn("assumed", source, "its cells are taken as calibrated in W/m2; else --rated-current")
    cells, floor = log[titles].to_numpy(dtype=float), max(least, _DIMMEST)
    dropped = first_reasons(
        {
            "missing reading": np.isnan(cells.sum(axis=1) + dni),
            f"under {floor:g} W/m2": dni < floor,
            "impossible irradiance": ~is_possible(dni, "dni"),
            "a cell reads nothing": (cells <= 0).any(axis=1),
        },
        len(log),
    )
    used, batch = dropped == "", Batch(source, log.index, f"{source}: {len(log):,} readings")
    rows = count_rows(dropped, batch.unread)
    if not used.any():
        raise InputError(f"{source}: has no usable row: {rows.reasons()}")
    by_device = {}
    for name, device in devices.items():
        own = by_subcell(titles, "i_sc", device, source)
        ratios = log[own].to_numpy(dtype=float) / np.where(used, dni, np.nan)[:, None]
        factors = _IN_WATTS * ratios / Calibration(rated_current or _IN_WATTS).rated(ratios, source)
        check_scale(factors[used], own, source)
        columns = {
            f"sf_{cell}": each for cell, each in zip(device.subcells, factors.T, strict=True)
        }
        whole = device.connection(Plane.DIRECT).combine(factors)
        columns = {"sf": whole, **columns, **matching_ratios(device, factors)}
        by_device[name] = pd.DataFrame(columns, log.index)
    planes = dict.fromkeys(devices, Plane.DIRECT)
    table = pd.DataFrame({"irradiance": dni}, log.index)
    return Survey(table, devices, planes, by_device, dropped, rows, [batch])


def _matched_cells(titles: Sequence[str]) -> Device:
    names = [title.removeprefix("i_sc_") for title in titles]
    names.sort(key=lambda name: (_ORDER.index(name) if name in _ORDER else 1, name))
    return Device("cells", tuple(names), np.ones((len(standard_wavelength()), len(names))))
