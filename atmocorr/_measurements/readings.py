"""A lab's log of currents beside a radiometer becomes spectral factors under known conditions."""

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
from atmocorr._errors import InputError, warn
from atmocorr._measurements.outdoor_conditions import conditions_at, incidence, nearest
from atmocorr._models.measured_factors import by_subcell, is_reading
from atmocorr._site.timeline import Timeline
from atmocorr._spectra.batch import first_reasons
from atmocorr.indices._shape import TILTED_AOI_LIMIT

_RATED_IRRADIANCE = 1000.0
_DIMMEST = 50.0  # W/m2. Below it a thermopile's zero offset outweighs the spectrum.
_DIFFUSE_INCIDENCE = 58.0  # Degrees at which glass reflects as much of a beam as of an even sky.
_PLAUSIBLE = (0.5, 2.0)  # For the median factor.


@dataclass(frozen=True)
class Calibration:
    """What makes a factor of a current. The fields are `atmocorr.fit`'s options."""

    rated_current: float | Sequence[float] | None = None
    current_coefficient: float | None = None
    remove_offset: bool = False

    def applies(self, names: Sequence[str], device: Device) -> bool:
        """Tell whether a table with these columns is to be taken for a log of the device."""
        if device.name == QUANTUM_SENSOR and "par" in names:
            return True
        currents = any(is_reading(name) and name != "par" for name in names)
        return currents and (self.rated_current is not None or self.remove_offset)

    def rated(self, ratios: Array, source: str) -> Array:
        """Return each column's reading under 1000 W/m2, given its readings over the irradiance."""
        if self.rated_current is None:  # The offset will be removed, so any scale serves.
            return _RATED_IRRADIANCE * pd.DataFrame(ratios).median().to_numpy()
        rated = pd.to_numeric(pd.Series(np.ravel(self.rated_current)), errors="coerce").to_numpy()
        if len(rated) not in (1, ratios.shape[1]) or not (np.isfinite(rated) & (rated > 0)).all():
            raise InputError(
                f"{source}: --rated-current takes a number above 0, or one for each of its "
                f"{ratios.shape[1]} columns of current"
            )
        return rated


def conditions_of(
    times: pd.DatetimeIndex, timeline: Timeline
) -> tuple[pd.DataFrame, dict[str, Mask]]:
    """Return each time's own sun under the nearest step's sky, and by reason the times without."""
    sun = conditions_at(times, timeline.site, timeline.installation).drop(columns="pressure")
    steps = nearest(timeline.conditions.index, times, 60 * timeline.step_hours)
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
    """Return the usable rows' conditions with their ``sf``, their irradiance, and their count."""
    titles, irradiance = _titles(log, device, source), _irradiance(log, plane, source)
    if NIGHT in faults and np.mean(faults[NIGHT] & (irradiance > _DIMMEST)) > 0.05:
        raise InputError(f"{source}: is often bright at night; check --timezone and the position")
    readings = log[titles].apply(pd.to_numeric, errors="coerce").to_numpy(dtype=float)
    faults = faults | {
        "missing current or irradiance": np.isnan(readings.sum(axis=1) + irradiance),
        f"under {_DIMMEST:g} W/m2": irradiance < _DIMMEST,
        "impossible irradiance": ~is_possible(irradiance, "ghi"),
    }
    if titles != ["par"]:
        readings = readings / _warming(log, calibration.current_coefficient, source)[:, None]
        faults["missing temp_cell"] = np.isnan(readings[:, 0])
        if not plane.beam_only:
            angle = incidence(conditions.assign(**{SUN[0]: column(conditions, SUN[0])}), plane)
            faults[f"incidence beyond {TILTED_AOI_LIMIT:g} degrees"] = angle > TILTED_AOI_LIMIT
            readings = readings / _through_glass(conditions, angle, irradiance, source)[:, None]
    reasons = first_reasons(faults, len(log))
    kept = reasons == ""
    rows = RowCount(len(log), pd.Series(reasons[~kept]).value_counts().to_dict())
    if not kept.any():
        raise InputError(f"{source}: has no usable row: {rows.reasons() or 'it is empty'}")
    readings, irradiance = readings[kept], irradiance[kept]
    if titles == ["par"]:
        currents = readings * AMPERES_PER_MICROMOLE
    else:
        suns = readings / calibration.rated(readings / irradiance[:, None], source)
        currents = suns * _RATED_IRRADIANCE * device.reference_responsivity(plane)
    factors = spectral_factors(Photocurrents(device, plane, irradiance, currents))
    check_scale(factors.values, titles, source)
    names = [f"sf_{name}" for name in device.subcells] if len(titles) > 1 else ["sf"]
    columns = dict(zip(names, factors.values.T, strict=False))
    return conditions[kept].assign(**columns), irradiance, rows


def _titles(log: pd.DataFrame, device: Device, source: str) -> list[str]:
    if device.name == QUANTUM_SENSOR and "par" in log:
        return ["par"]
    parts = [name for name in map(str, log.columns) if name.startswith("i_sc_")]
    if "i_sc" not in log:
        return by_subcell(parts, "i_sc", device, source)
    if parts:
        warn("unused", source, f"i_sc was used, and not {', '.join(parts)}")
    return ["i_sc"]


def _irradiance(log: pd.DataFrame, plane: Plane, source: str) -> Array:
    names = [plane.component, *(["poa_global"] if plane is Plane.HORIZONTAL else [])]
    if not (held := [name for name in names if name in log]):
        raise InputError(
            f"{source}: has no {names[0]}, the measured irradiance on the {plane} plane. Name its "
            f"column with --column {names[0]}=TITLE, or give the sensor's --plane"
        )
    return pd.to_numeric(log[held[0]], errors="coerce").to_numpy(dtype=float)


def _warming(log: pd.DataFrame, coefficient: float | None, source: str) -> Array:
    """Return the current at each row's temperature over that at 25 degrees C."""
    if coefficient is None:
        remedy = "--current-coefficient" if "temp_cell" in log else "temp_cell and its coefficient"
        warn(
            "assumed", source, f"its currents are taken as corrected to 25 C; if not, give {remedy}"
        )
        return np.ones(len(log))
    if not abs(coefficient) < 0.5:
        raise InputError(f"--current-coefficient is in %/K, such as 0.05, not {coefficient}")
    if "temp_cell" not in log:
        raise InputError(
            f"{source}: --current-coefficient needs a column temp_cell, in degrees C; name another "
            "with --column temp_cell=TITLE"
        )
    cell = log["temp_cell"].where(is_possible(log["temp_cell"], "temp_cell")).to_numpy(dtype=float)
    return 1 + coefficient / 100 * (cell - RATED_TEMPERATURE)


def _through_glass(conditions: pd.DataFrame, angle: Array, irradiance: Array, source: str) -> Array:
    """Return the share of the light that flat glass lets in, which a pyranometer's dome does."""
    warn("assumed", source, "reflection at plain glass (pvlib's physical model) is taken out")
    beam = np.ones(len(angle))
    if all(name in conditions for name in IRRADIANCE):
        on_plane = column(conditions, "dni") * np.cos(np.radians(angle))
        beam = np.clip(on_plane / np.maximum(irradiance, _DIMMEST), 0.0, 1.0)
    direct = pvlib.iam.physical(np.minimum(angle, TILTED_AOI_LIMIT))
    return beam * direct + (1 - beam) * pvlib.iam.physical(_DIFFUSE_INCIDENCE)


def check_scale(factors: Array, titles: Sequence[str], source: str) -> None:
    """Refuse factors that show a wrong unit or rating."""
    for title, usual in zip(titles, np.median(factors, axis=0), strict=False):
        if not _PLAUSIBLE[0] < usual < _PLAUSIBLE[1]:
            remedy = (
                "par must be in umol/m2/s"
                if title == "par"
                else "--rated-current is its reading under 1000 W/m2, in the column's own unit"
            )
            raise InputError(f"{source}: {title} gives a spectral factor of {usual:.3g}: {remedy}")
