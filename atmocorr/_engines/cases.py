"""The cases of a simulation: a table's usable rows on a plane, and which were left out."""

from collections import defaultdict

import numpy as np
import pandas as pd

from atmocorr._conditions.columns import IRRADIANCE, QUANTITIES
from atmocorr._conditions.planes import Plane
from atmocorr._conditions.screening import screen
from atmocorr._engines.driver import kind_of
from atmocorr._engines.grids import check_size
from atmocorr._engines.protocol import ENGINE_INPUTS, Engine, Spectra
from atmocorr._errors import InputError, warn
from atmocorr._spectra.grounds import as_grey, described, is_coloured

_LABELS_SHOWN = 5


def oriented(
    table: pd.DataFrame, plane: str | None, tilt: float | None, source: str
) -> tuple[pd.DataFrame, Plane]:
    """Return the conditions with the tilt that was asked for, and the plane to simulate."""
    if tilt is not None:
        if isinstance(tilt, str) or np.ndim(tilt) or not 0 <= tilt <= 180:
            raise InputError(f"the tilt must be from 0 to 180 degrees, not {tilt!r}")
        if (
            "surface_tilt" in table
            or "relative_azimuth" in table
            or plane not in (None, Plane.TILTED)
        ):
            raise InputError(
                f"{source}: a tilt cannot be given too, since the plane is already set"
            )
        table = table.assign(surface_tilt=tilt, relative_azimuth=0.0)
    return table, Plane(plane or (Plane.TILTED if "surface_tilt" in table else Plane.HORIZONTAL))


def usable_cases(table: pd.DataFrame, engine: Engine, plane: Plane, source: str) -> pd.DataFrame:
    """Return the usable rows, with just the columns that decide their spectra."""
    check_size(len(table), source)
    usable, count = screen(table, (*ENGINE_INPUTS, *plane.inputs), source=source)
    if not usable.any():
        raise InputError(f"{source}: no case can be simulated: {count.reasons() or 'no rows'}")
    if count.dropped:
        warn("dropped", source, f"left out {count.reasons()}: {_listed(table.index[~usable])}")
    unused = set() if plane is Plane.TILTED else set(Plane.TILTED.inputs)
    if not engine.clouds and any(name in table for name in IRRADIANCE):
        warn(
            "unused",
            "",
            f"{engine.name} simulates clear skies, so the measured irradiance is not used",
        )
        unused |= set(IRRADIANCE)
    table = with_ground_for(engine, table.loc[usable])
    names = [name for name in QUANTITIES if name in table and name not in unused]
    cases = table[names].astype(float)
    if plane is Plane.TWO_AXIS:
        tilt, azimuth = plane.orientation(cases)
        cases = cases.assign(surface_tilt=tilt, relative_azimuth=azimuth)
    for name, rows in engine.outside(cases).items():
        if rows.any():
            warn(
                "extrapolated",
                "",
                f"{rows.sum():,} of {len(rows):,} cases are beyond {engine.name}'s range: {name}",
            )
    return cases


def with_ground_for(engine: Engine, conditions: pd.DataFrame) -> pd.DataFrame:
    """Return the conditions over the ground that an engine will really simulate."""
    if engine.grounds or not is_coloured(conditions):
        return conditions
    warn("unused", "", f"{engine.name} takes the ground for grey, not for {described(conditions)}")
    return as_grey(conditions)


def tell_failures(spectra: Spectra, labels: pd.Index) -> None:
    """Tell which cases failed, once for each kind of reason."""
    kinds = defaultdict(list)
    for row, reason in spectra.failures.items():
        kinds[kind_of(reason)].append(row)
    for rows in kinds.values():
        warn(
            "dropped",
            "",
            f"{len(rows):,} of {len(labels):,} cases failed and are left out "
            f"({_listed(labels[rows])}): {spectra.failures[rows[0]]}",
        )


def _listed(labels: pd.Index) -> str:
    more = f" and {len(labels) - _LABELS_SHOWN:,} more" if len(labels) > _LABELS_SHOWN else ""
    return f"case {', '.join(map(str, labels[:_LABELS_SHOWN]))}{more}"
