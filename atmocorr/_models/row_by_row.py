"""Evaluate a model for each row of a table of conditions."""

import numpy as np
import pandas as pd

from atmocorr._conditions.clear_sky import CLEARSKY_INDEX
from atmocorr._conditions.columns import IRRADIANCE, QUANTITIES, SUN, Array, has_usable_irradiance
from atmocorr._conditions.planes import Plane
from atmocorr._conditions.screening import NIGHT, screen
from atmocorr._devices.device import Device
from atmocorr._devices.factors import Factors
from atmocorr._devices.power import on_basis, rated_irradiance
from atmocorr._engines import load_engine
from atmocorr._errors import InputError, counted, plural, warn
from atmocorr._models.cell_temperature import check_temperatures
from atmocorr._models.protocol import (
    Model,
    check_ground,
    check_rear,
    conditions_for,
    required_columns,
)
from atmocorr._models.short_ground import check_short_ground
from atmocorr._models.simulated import SimulatedModel, irradiance
from atmocorr._spectra.grounds import has_non_grey_ground


def factor_table(
    model: Model, table: pd.DataFrame, device: Device, plane: Plane, *, limiting: bool
) -> pd.DataFrame:
    """Return ``sf`` and the subcell factors, with the table's index. Unusable rows are NaN."""
    usable, rows = screen(table, required_columns(model, plane))
    if set(rows.dropped) - {NIGHT}:
        if not rows.used and NIGHT not in rows.dropped:
            raise InputError(
                f"the conditions have no usable row: {rows.reasons()}", code="no-usable-data"
            )
        dropped_text = f"{rows.read - rows.used:,} of {counted(rows.read, 'row')}"
        warn("rows-dropped", "", f"the spectral factor is NaN in {dropped_text}: {rows.reasons()}")
    factors = evaluate_with_warnings(model, table if usable.all() else table[usable], device, plane)
    if device.basis != factors.basis:
        factors = on_basis(
            factors, device, plane, _simulated_or_rated_irradiance(table[usable], plane)
        )
    columns: dict[str, object] = dict(factors.columns())
    if limiting:
        columns["limiting_subcell"] = factors.limiting()
    if usable.all():
        return pd.DataFrame(columns, index=table.index, copy=False)
    all_rows = pd.DataFrame(columns, index=np.flatnonzero(usable)).reindex(range(len(table)))
    return all_rows.set_axis(table.index)


def _simulated_or_rated_irradiance(conditions: pd.DataFrame, plane: Plane) -> Array:
    """Return the simulated plane-of-array irradiance in W/m2.

    If the engine lacks an input in any row, return the irradiance of the reference spectrum.
    """
    engine = load_engine()
    required = required_columns(SimulatedModel(engine), plane)
    if (
        all(_has_input(conditions, name) for name in required)
        and screen(conditions, required)[0].all()
    ):
        return irradiance(engine, conditions, plane)
    warn(
        "irradiance-estimated",
        "",
        "the conditions lack inputs that are needed to simulate the irradiance, so power is "
        "calculated at the irradiance of the reference spectrum",
    )
    return np.full(len(conditions), rated_irradiance(plane))


def _has_input(conditions: pd.DataFrame, name: str) -> bool:
    """Return whether an engine input has a column, an equivalent column or a default value."""
    if name in SUN:
        return any(sun_column in conditions for sun_column in SUN)
    return name in conditions or QUANTITIES[name].default is not None


def evaluate_with_warnings(
    model: Model, conditions: pd.DataFrame, device: Device, plane: Plane
) -> Factors:
    """Return the factors of validated rows. Warn of rows that are outside the model's range."""
    if not plane.beam_only:
        _check_clouds(model, conditions)
    check_rear(model.name, model.capabilities, conditions)
    check_temperatures(model, conditions, device)
    if has_non_grey_ground(conditions):
        check_ground(model, conditions, plane)
    (factors,) = model.evaluate(conditions_for(model, conditions), [device], plane)
    if model.capabilities.variable_ground and not plane.beam_only:
        check_short_ground(model, conditions, device, plane)
    for phrase, rows in factors.outside.items():
        if count := np.count_nonzero(rows):
            warn(
                "outside-model-range",
                model.name,
                f"{count:,} of {counted(len(conditions), 'row')} {plural(count, 'has', 'have')} "
                f"{phrase}",
            )
    return factors


def _check_clouds(model: Model, conditions: pd.DataFrame) -> None:
    """Warn if the conditions have information on clouds that the model does not use."""
    measured, uses_clearsky_index = (
        any(n in conditions for n in IRRADIANCE),
        CLEARSKY_INDEX in model.inputs,
    )
    if measured and not model.clouds:
        warn(
            "clouds-ignored",
            "",
            f"{model.name} does not model clouds, so the measured irradiance is not used",
        )
    if CLEARSKY_INDEX in conditions:
        if not uses_clearsky_index:
            warn("column-unused", "", f"{model.name} does not use the {CLEARSKY_INDEX} column")
    elif uses_clearsky_index and measured and not has_usable_irradiance(conditions):
        warn(
            "clear-sky-assumed",
            "",
            f"{model.name} needs a ghi column, or both dni and dhi, to account for clouds. A "
            "clear sky is assumed",
        )
