"""Convert a table of conditions and spectral factors into reference cases."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from atmocorr._conditions.clear_sky import CLEARSKY_INDEX
from atmocorr._conditions.columns import IRRADIANCE, QUANTITIES, Array, Mask, column
from atmocorr._conditions.planes import Plane
from atmocorr._conditions.screening import RowCount, screen
from atmocorr._devices.device import Device
from atmocorr._engines import load_engine
from atmocorr._engines.protocol import ENGINE_INPUTS
from atmocorr._errors import InputError, counted, warn
from atmocorr._measurements.outdoor_conditions import can_detect_unsteady, unsteady
from atmocorr._models.error_metrics import rmse
from atmocorr._models.measured_factors import invalid_factor_rows, measurement_days, table_factors
from atmocorr._models.reference_cases import ReferenceCases, calibrate_to_target
from atmocorr._models.simulated import SimulatedModel, irradiance

_MAX_SF_INCONSISTENCY = 0.002
# This is twice the engine's difference from the measured spectra in docs/validation.md.
_MAX_DIFFERENCE_FROM_ENGINE = 0.1
_MAX_ROWS_TO_SIMULATE = 500
# The calibration offset is estimated from rows with a high sun and nearly clear-sky irradiance.
_MAX_CLEAR_ZENITH, _CLEAR_INDEX_RANGE, _MIN_CLEAR_ROWS = 70.0, (0.9, 1.1), 10


@dataclass(frozen=True)
class Filters:
    """The two filters for outdoor data in Theristis et al. (2016): steady DNI and an AOD range."""

    steady_dni: bool = False
    aod_range: tuple[float, float] | None = None

    def faults(self, table: pd.DataFrame, source: str) -> dict[str, Mask]:
        """Return a mask of the rows that each filter removes, by reason."""
        faults: dict[str, Mask] = {}
        if self.steady_dni:
            dni = _dni_for_steadiness_filter(table, source)
            faults |= {"missing dni": dni.isna().to_numpy(), "with unsteady DNI": unsteady(dni)}
        if self.aod_range is not None:
            if np.shape(self.aod_range) != (2,) or not self.aod_range[0] < self.aod_range[1]:
                raise InputError(
                    "`aod_range=` must be two numbers, with the lower number first",
                    code="invalid-option",
                )
            (low, high), aod = self.aod_range, column(table, "aod500")
            faults[f"with aod500 outside {low:g} to {high:g}"] = ~((aod > low) & (aod < high))
        return faults


def table_cases(
    table: pd.DataFrame,
    source: str,
    device: Device,
    plane: Plane,
    needs: Sequence[str] | None,
    filters: Filters,
    light: Array | None = None,
    *,
    remove_offset: bool = False,
) -> tuple[ReferenceCases, RowCount]:
    """Return the usable rows as reference cases, and the row count.

    ``light`` is each row's irradiance in W/m2, which is used as its weight.
    """
    if needs is None:
        needs = [
            "airmass_relative",
            *(n for n in (*ENGINE_INPUTS, *plane.inputs, CLEARSKY_INDEX) if n in table),
        ]
    usable, rows = screen(table, needs, source=source)
    factors = table_factors(table, device, plane, source)
    for reason, faulty in (invalid_factor_rows(factors) | filters.faults(table, source)).items():
        rows = rows.with_dropped({reason: int(np.count_nonzero(faulty & usable))})
        usable &= ~faulty
    if not usable.any():
        raise InputError(
            f"{source}: the table has no usable row. Rows dropped: "
            f"{rows.reasons() or 'none, because it is empty'}",
            code="no-usable-data",
        )
    conditions = table.loc[
        usable, [name for name in (*QUANTITIES, CLEARSKY_INDEX) if name in table]
    ]
    factors = factors.take(usable)
    weight = _plane_irradiance(conditions, plane) if light is None else light[usable]
    cases = ReferenceCases(
        conditions,
        plane,
        factors,
        weight,
        day=measurement_days(conditions.index),
        source={"data": Path(source).name},
    )
    if remove_offset:
        cases = _remove_calibration_offset(cases, device, source)
        factors = cases.reference
    if (
        difference := rmse(factors.sf, factors.connection.combine(factors.values))
    ) > _MAX_SF_INCONSISTENCY:
        warn(
            "suspect-measurements",
            source,
            f"the sf column differs by {difference:.2g} RMS from the value calculated from the "
            f"subcell factors and the currents of {device.name}. Check that the data are for this "
            "device",
        )
    if (difference := _median_difference_from_engine(cases, device)) > _MAX_DIFFERENCE_FROM_ENGINE:
        warn(
            "suspect-measurements",
            source,
            f"the sf column typically differs by {difference:.2g} from the built-in engine's "
            f"result for {device.name} on the {plane} plane. Check the device and the plane. Also "
            "check that sf is a ratio (1.02), not a gain in percent (2)",
        )
    return cases, rows


def _remove_calibration_offset(
    cases: ReferenceCases, device: Device, source: str
) -> ReferenceCases:
    """Return the cases with their factors scaled to match the built-in engine under a clear sky."""
    conditions, plane = cases.conditions, cases.plane
    if not _can_simulate(conditions, plane):
        raise InputError(
            f"{source}: `remove_offset=True` needs AOD and precipitable water in every row",
            code="missing-column",
        )
    cloudless = conditions.drop(columns=list(IRRADIANCE), errors="ignore")
    index = np.asarray(cases.weight) / np.maximum(irradiance(load_engine(), cloudless, plane), 1.0)
    clear = (index > _CLEAR_INDEX_RANGE[0]) & (index < _CLEAR_INDEX_RANGE[1])
    clear &= column(conditions, "apparent_zenith") < _MAX_CLEAR_ZENITH
    if clear.sum() < _MIN_CLEAR_ROWS:
        raise InputError(
            f"{source}: `remove_offset=True` needs at least {_MIN_CLEAR_ROWS} rows with a solar "
            f"elevation above {90 - _MAX_CLEAR_ZENITH:g} degrees and an irradiance within 10 % of "
            f"the clear-sky value. The data have only {counted(clear.sum(), 'such row')}",
            code="too-little-data",
        )
    (simulated,) = SimulatedModel(load_engine()).evaluate(conditions, [device], plane)
    reference = calibrate_to_target(cases.reference, simulated, clear)
    scales = ", ".join(f"{scale:.3f}" for scale in reference.values[0] / cases.reference.values[0])
    note = (
        f"scaled by {scales} to match the built-in engine's median in {clear.sum():,} clear-sky "
        "rows"
    )
    warn(
        "calibration-assumed",
        source,
        f"the measured factors were {note}. They therefore show how the spectral factor varies, "
        "but not its absolute level. Other models are scaled in the same way",
    )
    origin = {"data": f"{cases.source['data']}, {note}"}
    return replace(cases, reference=reference, calibration_rows=clear, source=origin)


def _median_difference_from_engine(cases: ReferenceCases, device: Device) -> float:
    """Return the median absolute difference in spectral factor from the built-in engine.

    It uses a sample of the rows, and is 0 if the engine lacks an input.
    """
    rows = slice(None, None, len(cases) // _MAX_ROWS_TO_SIMULATE + 1)
    conditions = cases.conditions.iloc[rows]
    if not _can_simulate(conditions, cases.plane):
        return 0.0
    (simulated,) = SimulatedModel(load_engine()).evaluate(conditions, [device], cases.plane)
    return float(pd.Series(np.abs(cases.reference.sf[rows] - simulated.sf)).dropna().median())


def _dni_for_steadiness_filter(table: pd.DataFrame, source: str) -> pd.Series:
    times = table.index
    if "dni" not in table or not isinstance(times, pd.DatetimeIndex) or times.hasnans:
        raise InputError(
            f"{source}: `steady_dni=True` needs a dni column and a timestamp in every row",
            code="missing-column",
        )
    if not can_detect_unsteady(times):
        raise InputError(
            f"{source}: `steady_dni=True` needs a row at least every 5 minutes",
            code="too-little-data",
        )
    return pd.Series(column(table, "dni"), times)


def _plane_irradiance(conditions: pd.DataFrame, plane: Plane) -> Array | None:
    """Return the irradiance on the plane in W/m2: measured if available, and otherwise simulated.

    The result is None if the engine lacks an input.
    """
    name = plane.component
    if not plane.sloped and name in conditions and conditions[name].notna().all():
        return column(conditions, str(name))
    if not _can_simulate(conditions, plane):
        return None
    return irradiance(load_engine(), conditions, plane)


def _can_simulate(conditions: pd.DataFrame, plane: Plane) -> bool:
    needs = [*ENGINE_INPUTS[1:], *plane.inputs]
    return not conditions.reindex(columns=needs).isna().any(axis=None)
