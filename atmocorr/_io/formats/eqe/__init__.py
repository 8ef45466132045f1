"""Read a device's subcells from tables of external quantum efficiency (EQE) or spectral response.

`layout` finds the numbers and their column names. `curves` finds the wavelength axes. `selection`
chooses the subcells' columns. `quantities` decides between EQE and spectral response. Each step
raises an error if the table is ambiguous.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from atmocorr._devices.device import Device, subcell_names
from atmocorr._errors import InputError
from atmocorr._files import PathLike
from atmocorr._io.formats.eqe import selection
from atmocorr._io.formats.eqe.curves import Curve, extract_curves
from atmocorr._io.formats.eqe.layout import file_scans, frame_scans
from atmocorr._io.formats.eqe.quantities import Subcell, to_subcells

CurveTable: TypeAlias = PathLike | pd.DataFrame | pd.Series

_POSITION_NAMES = ("cell", "top", "middle", "bottom")


def read_curves(table: CurveTable, axis: str | None = None) -> list[Curve]:
    """Return all the curves of a file or a pandas object."""
    if not isinstance(table, pd.DataFrame | pd.Series):
        return extract_curves(file_scans(table), str(table), axis)
    source = f"the {type(table).__name__}"
    return extract_curves(frame_scans(table, source), source, axis)


def read_device(
    name: str,
    tables: Sequence[CurveTable],
    *,
    columns: Sequence[str | int] | None = None,
    quantity: str | None = None,
    axis: str | None = None,
    series: bool = True,
) -> tuple[Device, bool]:
    """Return the device that the tables describe, and whether any curve has only a relative scale.

    With several tables, ``columns`` names one column of each table.
    """
    if columns and len(tables) > 1 and len(columns) != len(tables):
        raise InputError(
            f"{name}: there are {len(tables)} tables, so the key columns must name one column of "
            "each. Correct it in the device file or in load_device",
            code="invalid-option",
        )
    subcells: list[Subcell] = []
    notes: list[str] = []
    for index, table in enumerate(tables):
        curves = read_curves(table, axis)
        if columns:
            wanted = columns if len(tables) == 1 else [columns[index]]
            curves = [selection.find_curve(curves, column) for column in wanted]
        else:
            curves, unused_notes = selection.select_subcell_curves(curves)
            notes += unused_notes
        subcells += to_subcells(curves, quantity)
    if series:
        selection.check_series_overlap([subcell.curve for subcell in subcells])
    top_down = sorted(subcells, key=lambda subcell: subcell.band_edge)
    if top_down != subcells and (columns or len(tables) > 1):
        raise InputError(
            f"{name}: the subcells are in the wrong order. List them from the top down, with the "
            "widest bandgap first: " + "; ".join(subcell.curve.location for subcell in top_down),
            code="invalid-device",
        )
    names = _name_subcells(top_down)
    device = Device(
        name=name,
        subcells=names,
        cell_response=np.column_stack([subcell.response for subcell in top_down]),
        plane="fixed" if len(top_down) == 1 else None,
        description="a measured or user-supplied response",
    )
    notes = [*(_describe_subcell(*pair) for pair in zip(names, top_down, strict=True)), *notes]
    return replace(device, notes=tuple(notes)), any(subcell.relative for subcell in top_down)


def _name_subcells(top_down: Sequence[Subcell]) -> tuple[str, ...]:
    """Return the subcell names from the column names, or default names if any is missing or
    repeated.
    """
    names = [subcell.curve.name for subcell in top_down]
    names = [name.lower() if name.lower() in _POSITION_NAMES else name for name in names]
    if not all(names) or len(set(names)) < len(names):
        return subcell_names(len(top_down))
    position_names = [name for name in names if name in _POSITION_NAMES]
    if position_names != sorted(position_names, key=_POSITION_NAMES.index):
        raise InputError(
            f"{top_down[0].curve.source}: the subcell names do not match their band edges, which "
            f"give this order from the top down: {', '.join(names)}. Check the column names and "
            "the unit of the wavelength axis",
            code="invalid-device",
        )
    return tuple(names)


def _describe_subcell(name: str, subcell: Subcell) -> str:
    """Return a note that tells the user how a subcell's column was read."""
    curve = subcell.curve
    return (
        f"{curve.location}: {name}, {subcell.interpretation} against {curve.axis}, "
        f"{len(curve.values):,} "
        f"points over {curve.wavelength[0]:.0f}-{curve.wavelength[-1]:.0f} nm"
    )
