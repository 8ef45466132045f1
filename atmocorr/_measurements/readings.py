"""Calculate spectral factors from a log of short-circuit currents and measured irradiance."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pvlib

from atmocorr._conditions.columns import IRRADIANCE, SUN, Array, Mask, column, is_possible
from atmocorr._conditions.planes import Plane
from atmocorr._conditions.screening import NIGHT, RowCount
from atmocorr._devices.device import RATED_TEMPERATURE, Device
from atmocorr._devices.library import AMPERES_PER_MICROMOLE, QUANTUM_SENSOR
from atmocorr._devices.photocurrents import Photocurrents, spectral_factors
from atmocorr._errors import InputError, counted, warn
from atmocorr._measurements.outdoor_conditions import conditions_at, incidence, nearest
from atmocorr._models.measured_factors import is_sensor_reading_column, subcell_column_names
from atmocorr._site.timeline import Timeline
from atmocorr._spectra.batch import first_fault_per_row
from atmocorr.indices._shape import TILTED_AOI_LIMIT

_RATED_IRRADIANCE = 1000.0
# In W/m2. Below this, a thermopile's zero offset is larger than the spectral effect.
_MIN_IRRADIANCE = 50.0
# At this angle in degrees, glass reflects as much direct irradiance as it does from an isotropic
# sky.
_EFFECTIVE_DIFFUSE_AOI = 58.0
_PLAUSIBLE_MEDIAN_SF = (0.5, 2.0)


@dataclass(frozen=True)
class Calibration:
    """The options of `atmocorr.fit` that convert a measured current into a spectral factor."""

    rated_current: float | Sequence[float] | None = None
    current_coefficient: float | None = None
    remove_offset: bool = False

    def applies(self, names: Sequence[str], device: Device) -> bool:
        """Return True if a table with these columns should be read as a log of device currents."""
        if device.name == QUANTUM_SENSOR and "par" in names:
            return True
        currents = any(is_sensor_reading_column(name) and name != "par" for name in names)
        return currents and (self.rated_current is not None or self.remove_offset)

    def rated(self, ratios: Array, source: str) -> Array:
        """Return each column's rated reading at 1000 W/m2.

        ``ratios`` holds the readings divided by the irradiance.
        """
        # The calibration offset is removed later, so any scale can be used here.
        if self.rated_current is None:
            return _RATED_IRRADIANCE * pd.DataFrame(ratios).median().to_numpy()
        rated = pd.to_numeric(pd.Series(np.ravel(self.rated_current)), errors="coerce").to_numpy()
        if len(rated) not in (1, ratios.shape[1]) or not (np.isfinite(rated) & (rated > 0)).all():
            raise InputError(
                f"{source}: `rated_current=` expects one number above 0, or one such number for "
                f"each of the {counted(ratios.shape[1], 'current column')}",
                code="invalid-option",
            )
        return rated


def conditions_at_log_times(
    times: pd.DatetimeIndex, timeline: Timeline
) -> tuple[pd.DataFrame, dict[str, Mask]]:
    """Return the conditions at each time, and a mask of the unusable times for each reason.

    The solar position is exact, and the atmosphere is that of the nearest time step.
    """
    sun = conditions_at(times, timeline.site, timeline.installation).drop(columns="pressure")
    steps = nearest(timeline.conditions.index, times, 60 * float(np.max(timeline.step_hours)))
    sky = timeline.conditions.iloc[steps].set_axis(sun.index)
    faults = {NIGHT: sun[SUN[0]].isna().to_numpy(), "without atmosphere or weather": steps < 0}
    return sky.assign(**{name: sun[name].to_numpy() for name in sun}), faults


def logged_factors(
    log: pd.DataFrame,
    conditions: pd.DataFrame,
    faults: dict[str, Mask],
    source: str,
    device: Device,
    plane: Plane,
    calibration: Calibration,
) -> tuple[pd.DataFrame, Array, RowCount]:
    """Return the usable rows with ``sf``, their irradiance in W/m2, and the row count."""
    column_names, irradiance = (
        _current_columns(log, device, source),
        _measured_irradiance(log, plane, source),
    )
    if NIGHT in faults and np.mean(faults[NIGHT] & (irradiance > _MIN_IRRADIANCE)) > 0.05:
        raise InputError(
            f"{source}: many rows with high irradiance have timestamps at night. Check "
            "`timezone=` and the position",
            code="clock-error",
        )
    readings = log[column_names].apply(pd.to_numeric, errors="coerce").to_numpy(dtype=float)
    faults = faults | {
        "missing current or irradiance": np.isnan(readings.sum(axis=1) + irradiance),
        f"under {_MIN_IRRADIANCE:g} W/m2": irradiance < _MIN_IRRADIANCE,
        "impossible irradiance": ~is_possible(irradiance, "ghi"),
    }
    if column_names != ["par"]:
        readings = (
            readings
            / _current_temperature_factor(log, calibration.current_coefficient, source)[:, None]
        )
        faults["missing temp_cell"] = np.isnan(readings[:, 0])
        if not plane.beam_only:
            angle = incidence(conditions.assign(**{SUN[0]: column(conditions, SUN[0])}), plane)
            faults[f"incidence beyond {TILTED_AOI_LIMIT:g} degrees"] = angle > TILTED_AOI_LIMIT
            readings = (
                readings / _incidence_angle_modifier(conditions, angle, irradiance, source)[:, None]
            )
    reasons = first_fault_per_row(faults, len(log))
    kept = reasons == ""
    rows = RowCount(len(log), pd.Series(reasons[~kept]).value_counts().to_dict())
    if not kept.any():
        raise InputError(
            f"{source}: the log has no usable row. Rows dropped: "
            f"{rows.reasons() or 'none, because it is empty'}",
            code="no-usable-data",
        )
    readings, irradiance = readings[kept], irradiance[kept]
    if column_names == ["par"]:
        currents = readings * AMPERES_PER_MICROMOLE
    else:
        suns = readings / calibration.rated(readings / irradiance[:, None], source)
        currents = suns * _RATED_IRRADIANCE * device.reference_responsivity(plane)
    factors = spectral_factors(Photocurrents(device, plane, irradiance, currents))
    check_factor_scale(factors.values, column_names, source)
    names = [f"sf_{name}" for name in device.subcells] if len(column_names) > 1 else ["sf"]
    columns = dict(zip(names, factors.values.T, strict=False))
    return conditions[kept].assign(**columns), irradiance, rows


def _current_columns(log: pd.DataFrame, device: Device, source: str) -> list[str]:
    if device.name == QUANTUM_SENSOR and "par" in log:
        return ["par"]
    subcell_columns = [name for name in map(str, log.columns) if name.startswith("i_sc_")]
    if "i_sc" not in log:
        return subcell_column_names(subcell_columns, "i_sc", device, source)
    if subcell_columns:
        warn(
            "column-unused",
            source,
            f"the i_sc column was used, so the subcell columns {', '.join(subcell_columns)} were "
            "ignored",
        )
    return ["i_sc"]


def _measured_irradiance(log: pd.DataFrame, plane: Plane, source: str) -> Array:
    names = [plane.component, *(["poa_global"] if plane is Plane.HORIZONTAL else [])]
    if not (present := [name for name in names if name in log]):
        raise InputError(
            f"{source}: the log has no {names[0]} column, which is the measured irradiance on the "
            f"{plane} plane. Name the column with `columns={{'{names[0]}': NAME}}`, or give the "
            "sensor's plane with `plane=`",
            code="missing-column",
        )
    return pd.to_numeric(log[present[0]], errors="coerce").to_numpy(dtype=float)


def _current_temperature_factor(log: pd.DataFrame, coefficient: float | None, source: str) -> Array:
    """Return the ratio of the current at each row's cell temperature to the current at 25 C."""
    if coefficient is None:
        also = "" if "temp_cell" in log else " and a temp_cell column"
        warn(
            "cell-temperature-assumed",
            source,
            "the currents are assumed to be already corrected to 25 C. If they are not, give "
            f"`current_coefficient=`{also}",
        )
        return np.ones(len(log))
    if not abs(coefficient) < 0.5:
        raise InputError(
            "`current_coefficient=` must be in %/K and between -0.5 and 0.5, such as 0.05, not "
            f"{coefficient}",
            code="invalid-option",
        )
    if "temp_cell" not in log:
        raise InputError(
            f"{source}: `current_coefficient=` needs a temp_cell column in degrees C. If the "
            f"column has another name, give it with `columns={{'temp_cell': NAME}}`",
            code="missing-column",
        )
    cell = log["temp_cell"].where(is_possible(log["temp_cell"], "temp_cell")).to_numpy(dtype=float)
    return 1 + coefficient / 100 * (cell - RATED_TEMPERATURE)


def _incidence_angle_modifier(
    conditions: pd.DataFrame, angle: Array, irradiance: Array, source: str
) -> Array:
    """Return the incidence angle modifier of flat glass, for direct plus diffuse irradiance.

    A pyranometer's dome has no such reflection loss, so the currents must be corrected for it.
    """
    warn(
        "device-assumed",
        source,
        "the currents were corrected for reflection loss, assuming a cover of uncoated glass "
        "(pvlib's physical IAM model)",
    )
    beam = np.ones(len(angle))
    if all(name in conditions for name in IRRADIANCE):
        on_plane = column(conditions, "dni") * np.cos(np.radians(angle))
        beam = np.clip(on_plane / np.maximum(irradiance, _MIN_IRRADIANCE), 0.0, 1.0)
    direct = pvlib.iam.physical(np.minimum(angle, TILTED_AOI_LIMIT))
    return beam * direct + (1 - beam) * pvlib.iam.physical(_EFFECTIVE_DIFFUSE_AOI)


def check_factor_scale(factors: Array, column_names: Sequence[str], source: str) -> None:
    """Raise InputError if a median spectral factor indicates a wrong unit or rated current."""
    for column_name, median in zip(column_names, np.median(factors, axis=0), strict=False):
        if not _PLAUSIBLE_MEDIAN_SF[0] < median < _PLAUSIBLE_MEDIAN_SF[1]:
            remedy = (
                "The par column must be in umol/m2/s"
                if column_name == "par"
                else "Give `rated_current=` as the reading at 1000 W/m2, in the column's unit"
            )
            raise InputError(
                f"{source}: the column {column_name} gives an implausible median spectral factor "
                f"of {median:.3g}. {remedy}",
                code="wrong-unit",
            )
