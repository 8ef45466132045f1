"""Select the rows of a table that an engine can simulate, and warn about the other rows."""

from collections import defaultdict

import numpy as np
import pandas as pd

from atmocorr._conditions.columns import IRRADIANCE, QUANTITIES
from atmocorr._conditions.planes import Plane
from atmocorr._conditions.screening import screen
from atmocorr._engines.driver import without_numbers
from atmocorr._engines.grids import check_size
from atmocorr._engines.protocol import ENGINE_INPUTS, Engine, Spectra
from atmocorr._errors import InputError, warn
from atmocorr._spectra.grounds import describe_grounds, has_non_grey_ground, with_grey_ground
from atmocorr._spectra.suns import G173, sun_of, with_sun

_LABELS_SHOWN = 5


def with_tilt(
    table: pd.DataFrame, plane: str | None, tilt: float | None, source: str
) -> tuple[pd.DataFrame, Plane]:
    """Return the conditions with the requested tilt, and the plane to simulate."""
    if tilt is not None:
        if isinstance(tilt, str) or np.ndim(tilt) or not 0 <= tilt <= 180:
            raise InputError(
                f"`tilt=` must be from 0 to 180 degrees, not {tilt!r}", code="invalid-option"
            )
        if (
            "surface_tilt" in table
            or "relative_azimuth" in table
            or plane not in (None, Plane.TILTED)
        ):
            raise InputError(
                f"{source}: `tilt=` cannot be used, because the conditions or `plane=` already set "
                "the orientation",
                code="conflicting-options",
            )
        table = table.assign(surface_tilt=tilt, relative_azimuth=0.0)
    return table, Plane(plane or (Plane.TILTED if "surface_tilt" in table else Plane.HORIZONTAL))


def usable_cases(table: pd.DataFrame, engine: Engine, plane: Plane, source: str) -> pd.DataFrame:
    """Return the valid rows, with only the columns that affect their spectra."""
    check_size(len(table), source)
    usable, count = screen(table, (*ENGINE_INPUTS, *plane.inputs), source=source)
    if not usable.any():
        raise InputError(
            f"{source}: no case can be simulated: {count.reasons() or 'no rows'}",
            code="no-usable-data",
        )
    if count.dropped:
        labels = _first_labels(table.index[~usable])
        warn("rows-dropped", source, f"these cases are not simulated ({count.reasons()}): {labels}")
    unused = set() if plane is Plane.TILTED else set(Plane.TILTED.inputs)
    if not engine.clouds and any(name in table for name in IRRADIANCE):
        warn(
            "clouds-ignored",
            "",
            f"{engine.name} simulates clear skies, so the measured irradiance is not used",
        )
        unused |= set(IRRADIANCE)
    table = with_supported_sun(engine, with_supported_ground(engine, table.loc[usable]))
    names = [name for name in QUANTITIES if name in table and name not in unused]
    cases = table[names].astype(float)
    if plane is Plane.TWO_AXIS:
        tilt, azimuth = plane.orientation(cases)
        cases = cases.assign(surface_tilt=tilt, relative_azimuth=azimuth)
    for name, rows in engine.outside(cases).items():
        if rows.any():
            warn(
                "outside-model-range",
                "",
                f"{rows.sum():,} of {len(rows):,} cases are outside the range of {engine.name}: "
                f"{name}",
            )
    return cases


def with_supported_ground(engine: Engine, conditions: pd.DataFrame) -> pd.DataFrame:
    """Return the conditions, with a grey ground if the engine cannot use a ground spectrum."""
    if engine.grounds or not has_non_grey_ground(conditions):
        return conditions
    warn(
        "ground-ignored",
        "",
        f"{engine.name} cannot use a ground spectrum, so it assumes a grey ground in "
        f"place of {describe_grounds(conditions)}",
    )
    return with_grey_ground(conditions)


def with_supported_sun(engine: Engine, conditions: pd.DataFrame) -> pd.DataFrame:
    """Return the conditions, without their sun if the engine cannot use it."""
    return conditions if sun_of(conditions) in engine.suns else with_sun(conditions, G173)


def warn_of_failed_cases(spectra: Spectra, labels: pd.Index) -> None:
    """Warn about the cases that failed. Cases with the same cause share one warning."""
    rows_by_cause = defaultdict(list)
    for row, reason in spectra.failures.items():
        rows_by_cause[without_numbers(reason)].append(row)
    for rows in rows_by_cause.values():
        warn(
            "rows-dropped",
            "",
            f"{len(rows):,} of {len(labels):,} cases failed and are left out "
            f"({_first_labels(labels[rows])}): {spectra.failures[rows[0]]}",
        )


def _first_labels(labels: pd.Index) -> str:
    """Return the labels of the first few cases, for a message."""
    more = f" and {len(labels) - _LABELS_SHOWN:,} more" if len(labels) > _LABELS_SHOWN else ""
    return f"case {', '.join(map(str, labels[:_LABELS_SHOWN]))}{more}"
