"""A table of conditions with spectral factors becomes reference cases."""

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
from atmocorr._errors import InputError, warn
from atmocorr._measurements.outdoor_conditions import shows_steadiness, unsteady
from atmocorr._models.error_metrics import rmse
from atmocorr._models.measured_factors import days_of, factor_faults, table_factors
from atmocorr._models.reference_cases import ReferenceCases, levelled
from atmocorr._models.simulated import SimulatedModel, irradiance

_AGREEMENT = 0.002
_BEYOND_MEASUREMENT = 0.1  # Twice the engine's distance from the measured spectra of validation.md.
_CHECKED_ROWS = 500
# The rows that show an offset: a high sun, and about as much light as a clear sky's.
_HIGH_SUN, _CLEAR_INDEX, _FEWEST_CLEAR = 70.0, (0.9, 1.1), 10


@dataclass(frozen=True)
class Filters:
    """The two outdoor filters of Theristis 2016."""

    steady_dni: bool = False
    aod_range: tuple[float, float] | None = None

    def faults(self, table: pd.DataFrame, source: str) -> dict[str, Mask]:
        """Return the rows that each filter removes."""
        faults: dict[str, Mask] = {}
        if self.steady_dni:
            dni = _timed_dni(table, source)
            faults |= {"missing dni": dni.isna().to_numpy(), "with unsteady DNI": unsteady(dni)}
        if self.aod_range is not None:
            if np.shape(self.aod_range) != (2,) or not self.aod_range[0] < self.aod_range[1]:
                raise InputError("the range of AOD must be two numbers, the lower one first")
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
    """Return the usable rows, and their count. ``light`` is each row's irradiance."""
    if needs is None:
        needs = [
            "airmass_relative",
            *(n for n in (*ENGINE_INPUTS, *plane.inputs, CLEARSKY_INDEX) if n in table),
        ]
    usable, rows = screen(table, needs, source=source)
    factors = table_factors(table, device, plane, source)
    for reason, faulty in (factor_faults(factors) | filters.faults(table, source)).items():
        rows = rows.dropping({reason: int(np.count_nonzero(faulty & usable))})
        usable &= ~faulty
    if not usable.any():
        raise InputError(f"{source}: has no usable row: {rows.reasons() or 'it is empty'}")
    conditions = table.loc[
        usable, [name for name in (*QUANTITIES, CLEARSKY_INDEX) if name in table]
    ]
    factors = factors.take(usable)
    weight = _irradiance(conditions, plane) if light is None else light[usable]
    cases = ReferenceCases(
        conditions,
        plane,
        factors,
        weight,
        day=days_of(conditions.index),
        source={"data": Path(source).name},
    )
    if remove_offset:
        cases = _without_offset(cases, device, source)
        factors = cases.reference
    if (gap := rmse(factors.sf, factors.connection.combine(factors.values))) > _AGREEMENT:
        warn(
            "doubtful",
            source,
            f"its sf differs by {gap:.2g} RMS from what its subcells' factors give with "
            f"the currents of {device.name}; check that it is the same device",
        )
    if (gap := _gap_to_physics(cases, device)) > _BEYOND_MEASUREMENT:
        warn(
            "doubtful",
            source,
            f"its sf is typically {gap:.2g} from what the built-in engine gives for "
            f"{device.name} on the {plane} plane. Check the device and the plane, and that sf is "
            "a ratio (1.02), not a gain in percent (2)",
        )
    return cases, rows


def _without_offset(cases: ReferenceCases, device: Device, source: str) -> ReferenceCases:
    """Return the cases with their factors scaled to the default engine's under a clear sky."""
    conditions, plane = cases.conditions, cases.plane
    if not _can_simulate(conditions, plane):
        raise InputError(f"{source}: --remove-offset needs the aerosol and water in every row")
    cloudless = conditions.drop(columns=list(IRRADIANCE), errors="ignore")
    index = np.asarray(cases.weight) / np.maximum(irradiance(load_engine(), cloudless, plane), 1.0)
    clear = (index > _CLEAR_INDEX[0]) & (index < _CLEAR_INDEX[1])
    clear &= column(conditions, "apparent_zenith") < _HIGH_SUN
    if clear.sum() < _FEWEST_CLEAR:
        raise InputError(
            f"{source}: --remove-offset needs {_FEWEST_CLEAR} rows with the sun above "
            f"{90 - _HIGH_SUN:g} degrees and within 10 % of a clear sky's irradiance, and there "
            f"are {clear.sum()}"
        )
    (simulated,) = SimulatedModel(load_engine()).evaluate(conditions, [device], plane)
    reference = levelled(cases.reference, simulated, clear)
    scales = ", ".join(f"{each:.3f}" for each in reference.values[0] / cases.reference.values[0])
    note = f"scaled by {scales} to the built-in engine's median in {clear.sum():,} clear rows"
    text = "so they show how SF changes, not its level; other models are levelled alike"
    warn("assumed", source, f"its factors are {note}, {text}")
    origin = {"data": f"{cases.source['data']}, {note}"}
    return replace(cases, reference=reference, levelled_on=clear, source=origin)


def _gap_to_physics(cases: ReferenceCases, device: Device) -> float:
    """Return the median distance of some rows' factors from the default engine's, if it can run."""
    rows = slice(None, None, len(cases) // _CHECKED_ROWS + 1)
    conditions = cases.conditions.iloc[rows]
    if not _can_simulate(conditions, cases.plane):
        return 0.0
    (simulated,) = SimulatedModel(load_engine()).evaluate(conditions, [device], cases.plane)
    return float(pd.Series(np.abs(cases.reference.sf[rows] - simulated.sf)).dropna().median())


def _timed_dni(table: pd.DataFrame, source: str) -> pd.Series:
    times = table.index
    if "dni" not in table or not isinstance(times, pd.DatetimeIndex) or times.hasnans:
        raise InputError(f"{source}: the filter on DNI needs a dni column and a time in every row")
    if not shows_steadiness(times):
        raise InputError(f"{source}: the filter on DNI needs a row at least every 5 minutes")
    return pd.Series(column(table, "dni"), times)


def _irradiance(conditions: pd.DataFrame, plane: Plane) -> Array | None:
    """Return the measured irradiance on the plane, else the default engine's, if it can run."""
    name = plane.component
    if not plane.sloped and name in conditions and conditions[name].notna().all():
        return column(conditions, str(name))
    if not _can_simulate(conditions, plane):
        return None
    return irradiance(load_engine(), conditions, plane)


def _can_simulate(conditions: pd.DataFrame, plane: Plane) -> bool:
    needs = [*ENGINE_INPUTS[1:], *plane.inputs]
    return not conditions.reindex(columns=needs).isna().any(axis=None)
