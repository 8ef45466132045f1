"""Average the columns of several sensors that measure one quantity."""

from dataclasses import replace

import numpy as np
import pandas as pd

from atmocorr._conditions.columns import IRRADIANCE, POA, is_possible
from atmocorr._errors import InputError, counted, warn
from atmocorr._io.formats.layout import Cells
from atmocorr._io.table.column_names import sensor_quantity

# A radiometer is dead if it reads less than this fraction of another that has at least this much
# of its own highest reading. A cloud over one sensor leaves it more diffuse irradiance than that.
_DEAD_FRACTION, _BRIGHT_FRACTION = 0.03, 0.05
_MAX_IRRADIANCE_DIFFERENCE = 0.1
# The largest mean difference between working sensors, in the quantity's unit.
_MAX_DIFFERENCE = {"temp_air": 3.0, "temp_dew": 3.0, "relative_humidity": 10.0}


def average_sensors(cells: Cells) -> Cells:
    """Replace each group of sensors by the mean of those that have a valid reading in the row."""
    frame, columns = cells.frame, dict(cells.columns)
    for name in dict.fromkeys(
        sensor_quantity(key) for key in columns if key != sensor_quantity(key)
    ):
        group = {key: columns.pop(key) for key in cells.columns if sensor_quantity(key) == name}
        label = ", ".join(column.column_name for column in group.values())
        if len({bool(column.unit and column.unit.per_step) for column in group.values()}) > 1:
            raise InputError(
                f"{cells.source}: the columns {label} cannot be averaged, because some hold "
                "energy per time step and others hold irradiance",
                code="wrong-unit",
            )
        columns[name] = replace(group[name], column_name=label)
        readings = frame.filter(items=list(group))
        names = [group[key].column_name for key in readings]
        per_step = (unit := group[name].unit) is not None and unit.per_step
        valid = readings.set_axis(names, axis="columns")
        valid = valid if per_step else valid.where(is_possible(valid, name))
        mean = _mean_of_working_sensors(valid, name, cells.source)
        frame = frame.drop(columns=readings.columns).assign(**{name: mean})
    return replace(cells, frame=frame, columns=columns)


def _mean_of_working_sensors(readings: pd.DataFrame, name: str, source: str) -> pd.Series:
    is_irradiance = name in (*IRRADIANCE, *POA)
    if is_irradiance:
        highest = readings.max(axis="columns")
        bright = highest.where(highest > _BRIGHT_FRACTION * highest.max())
        readings = readings.mask(readings.lt(_DEAD_FRACTION * bright, axis="index"))
    missing = readings.isna()
    if incomplete := np.count_nonzero(missing.any(axis=1) & ~missing.all(axis=1)):
        warn(
            "values-dropped",
            source,
            f"in {counted(incomplete, 'row')}, one of the {name} sensors is missing, impossible or "
            "dead. The mean of the other sensors was used",
        )
    complete = readings.dropna()
    difference = (complete.max(axis="columns") - complete.min(axis="columns")).mean()
    limit = _MAX_DIFFERENCE.get(name, np.inf)
    if is_irradiance:
        limit = _MAX_IRRADIANCE_DIFFERENCE * complete.mean().mean()
    if difference > limit:
        warn(
            "suspect-measurements",
            source,
            f"the {name} sensors ({', '.join(map(repr, readings))}) differ by {difference:.3g} on "
            "average, which is too much for sensors of one kind. They were still averaged. Check "
            "their units, orientations and condition",
        )
    return readings.mean(axis="columns")
