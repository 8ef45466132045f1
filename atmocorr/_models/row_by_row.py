"""A model on a table of conditions, row by row."""

import numpy as np
import pandas as pd

from atmocorr._conditions.clear_sky import CLEARSKY_INDEX
from atmocorr._conditions.columns import IRRADIANCE, Array, has_components
from atmocorr._conditions.planes import Plane
from atmocorr._conditions.screening import NIGHT, screen
from atmocorr._devices.device import Device
from atmocorr._devices.factors import Factors
from atmocorr._devices.power import on_basis, rated_irradiance
from atmocorr._engines import load_engine
from atmocorr._errors import InputError, warn
from atmocorr._models.cell_temperature import check_temperatures
from atmocorr._models.protocol import (
    Model,
    check_ground,
    check_rear,
    conditions_for,
    required_columns,
)
from atmocorr._models.simulated import SimulatedModel, irradiance
from atmocorr._spectra.grounds import is_coloured


def factor_table(
    model: Model, table: pd.DataFrame, device: Device, plane: Plane, *, limiting: bool
) -> pd.DataFrame:
    """Return ``sf`` and each subcell's on a table's index, NaN in the rows that cannot be used."""
    usable, rows = screen(table, required_columns(model, plane))
    if set(rows.dropped) - {NIGHT}:
        if not rows.used and NIGHT not in rows.dropped:
            raise InputError(f"the conditions have no usable row: {rows.reasons()}")
        lost = f"{rows.read - rows.used:,} of {rows.read:,} rows"
        warn("dropped", "", f"{lost} are NaN: {rows.reasons()}")
    factors = evaluated(model, table if usable.all() else table[usable], device, plane)
    if device.basis != factors.basis:
        factors = on_basis(factors, device, plane, _irradiance(table[usable], plane))
    columns: dict[str, object] = dict(factors.columns())
    if limiting:
        columns["limiting_subcell"] = factors.limiting()
    if usable.all():
        return pd.DataFrame(columns, index=table.index, copy=False)
    spread = pd.DataFrame(columns, index=np.flatnonzero(usable)).reindex(range(len(table)))
    return spread.set_axis(table.index)


def _irradiance(conditions: pd.DataFrame, plane: Plane) -> Array:
    """Return the light on the plane, if the rows say enough to simulate it, or else the rated."""
    engine = load_engine()
    try:
        if screen(conditions, required_columns(SimulatedModel(engine), plane))[0].all():
            return irradiance(engine, conditions, plane)
    except InputError:
        pass
    warn("assumed", "", "the rows do not describe their light, so power is at the rated light")
    return np.full(len(conditions), rated_irradiance(plane))


def evaluated(model: Model, conditions: pd.DataFrame, device: Device, plane: Plane) -> Factors:
    """Return the factors of screened rows, and count those beyond the model's range."""
    if not plane.beam_only:
        _check_clouds(model, conditions)
    check_rear(model.name, model.capabilities, conditions)
    check_temperatures(model, conditions, device)
    if is_coloured(conditions):
        check_ground(model, conditions, plane)
    (factors,) = model.evaluate(conditions_for(model, conditions), [device], plane)
    for what, rows in factors.outside.items():
        if count := np.count_nonzero(rows):
            warn("extrapolated", model.name, f"{what}: {count:,} of {len(conditions):,} rows")
    return factors


def _check_clouds(model: Model, conditions: pd.DataFrame) -> None:
    """Tell of whatever the rows say about clouds that the model does not take in."""
    measured, by_index = any(n in conditions for n in IRRADIANCE), CLEARSKY_INDEX in model.inputs
    if measured and not model.clouds:
        warn("unused", "", f"{model.name} does not see clouds: the measured irradiance is not used")
    if CLEARSKY_INDEX in conditions:
        if not by_index:
            warn("unused", "", f"{model.name} does not read {CLEARSKY_INDEX}")
    elif by_index and measured and not has_components(conditions):
        warn("assumed", "", f"{model.name} needs ghi, or dni and dhi: the sky is taken as clear")
