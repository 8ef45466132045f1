"""Spectral factors for a table of conditions."""

import os

import pandas as pd

from atmocorr._api.load_device import load_device
from atmocorr._api.resolve import resolve_model, usual_mounting
from atmocorr._conditions.planes import Plane
from atmocorr._devices.device import Device
from atmocorr._devices.power import with_basis
from atmocorr._errors import InputError
from atmocorr._files import PathLike
from atmocorr._io.conditions import read_conditions
from atmocorr._io.ground import GroundLike, read_grounds
from atmocorr._io.inputs import single
from atmocorr._models.protocol import Model, check_ground
from atmocorr._models.row_by_row import factor_table
from atmocorr._spectra.grounds import Grounds, is_coloured


def spectral_factor(
    conditions: pd.DataFrame | PathLike,
    device: Device | PathLike,
    *,
    model: Model | PathLike | None = None,
    plane: str | None = None,
    ground: GroundLike = None,
    surroundings: GroundLike = None,
    limiting: bool = False,
    basis: str = "current",
) -> pd.DataFrame:
    """Return the spectral factor of a device, and of each subcell, for every row.

    Parameters
    ----------
    conditions : DataFrame or path
        ``airmass_relative`` or ``apparent_zenith`` (degrees), and what the model uses of
        ``aod500``, ``precipitable_water`` (cm), ``alpha``, ``pressure`` (Pa) and the rest.
        ``temp_cell`` gives each row its own cell temperature, in degrees C.
    device : str, path or Device
        A library name, a response table or a device file.
    model : str, path or model, optional
        A published set, a form, a fitted file or an engine. Default: the built-in engine.
    plane : {"direct", "horizontal", "two-axis", "tilted"}, optional
        Default: the device's usual plane. ``tilted`` needs the columns ``surface_tilt`` and
        ``relative_azimuth``.
    ground : str, path or Series, optional
        ``"grey"``, ``"auto"``, ``"land"``, ``"grass"``, ``"dry-grass"``, ``"soil"``, ``"sand"``,
        ``"concrete"``, ``"snow"`` or ``"water"``, scaled to the ``albedo`` column where there is
        one; or a reflectance by wavelength in nm, taken as it is. Default: grey, unless the rows
        carry a ground, as a prediction's series does.
    surroundings : str, path or Series, optional
        The same for the land within some kilometres, which colours the sky. Default: ``ground``.
    limiting : bool, default False
        Add ``limiting_subcell``, the subcell with the least current, for a series device.
    basis : {"current", "power"}, default "current"
        What ``sf`` stands for. In power it is the circuit's maximum power over that under the
        reference spectrum of the same irradiance and temperature; the subcells' stay currents.

    Returns
    -------
    DataFrame
        On the index of ``conditions``: ``sf``, then ``sf_<subcell>`` from the top down. SF is a
        ratio of short-circuit currents per watt of light: 1 under the reference spectrum. A row at
        night, or with a missing or impossible input, is NaN.

    Warns
    -----
    DataWarning
        With the count of rows that were unusable or beyond the model's range.

    References
    ----------
    M. Theristis et al. 2016, equations 5 and 6. :doi:`10.1109/JPHOTOV.2016.2606702`
    """
    if not isinstance(conditions, pd.DataFrame | str | os.PathLike):
        raise InputError(
            f"conditions must be a DataFrame or a path, not {type(conditions).__name__}"
        )
    table = read_conditions(single(conditions), {}, ["temp_cell"])
    grounds = read_grounds({"ground": ground, "surroundings": surroundings})
    table = grounds.under(table)
    cell = with_basis(load_device(device), basis)
    plane = usual_mounting(cell, None).plane if plane is None else Plane(plane)
    chosen = resolve_model(model, cell, plane, grounds=Grounds.of(table))
    chosen.check(cell, plane)
    if ground is not None and not is_coloured(
        table
    ):  # The rows cannot tell that grey was asked for.
        check_ground(chosen, table, plane)
    return factor_table(chosen, table, cell, plane, limiting=limiting)
