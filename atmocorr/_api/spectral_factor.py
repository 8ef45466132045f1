"""Spectral factors for a table of conditions."""

import os
from typing import TYPE_CHECKING

import pandas as pd

from atmocorr._api.load_device import load_device
from atmocorr._api.resolve import resolve_model, resolve_mounting
from atmocorr._conditions.planes import Plane
from atmocorr._devices.device import Device
from atmocorr._devices.power import with_basis
from atmocorr._engines import DEFAULT_ENGINE
from atmocorr._errors import InputError, warn
from atmocorr._files import PathLike
from atmocorr._io.conditions import read_conditions
from atmocorr._io.ground import GroundLike, read_grounds
from atmocorr._io.inputs import single_input
from atmocorr._io.stored.simulation_set import conditions_from_set, has_tilt
from atmocorr._models.protocol import Model, check_ground, check_sun
from atmocorr._models.row_by_row import factor_table
from atmocorr._spectra.grounds import Grounds, has_non_grey_ground
from atmocorr._spectra.suns import sun_of, with_sun

if TYPE_CHECKING:
    from xarray import Dataset


def spectral_factor(
    conditions: "pd.DataFrame | PathLike | Dataset",
    device: Device | PathLike,
    *,
    model: Model | PathLike | None = None,
    plane: str | None = None,
    ground: GroundLike = None,
    surroundings: GroundLike = None,
    sun: str | None = None,
    limiting: bool = False,
    basis: str = "current",
) -> pd.DataFrame:
    """Return the spectral factor (SF) of a device and of each subcell, for every row.

    Parameters
    ----------
    conditions : DataFrame, xarray.Dataset or path
        A table with ``airmass_relative`` or ``apparent_zenith`` (degrees). It also needs the
        columns that the model uses, such as ``aod500``, ``precipitable_water`` (cm), ``alpha`` and
        ``pressure`` (Pa). An optional ``temp_cell`` column gives the cell temperature in degrees C.
        From a simulation set, only the conditions are used. To integrate its spectra, use
        `atmocorr.indices.spectral_factor`.
    device : str, path or Device
        The name of a library device, a spectral response table or a device file.
    model : str, path or model, optional
        A published coefficient set, a form, a file from `fit` or an engine. The default is the
        built-in engine.
    plane : {"direct", "horizontal", "two-axis", "tilted"}, optional
        The default is the device's own plane. ``tilted`` needs the columns ``surface_tilt`` and
        ``relative_azimuth``, in degrees.
    ground : str, path or Series, optional
        ``"grey"``, ``"auto"``, ``"land"``, ``"grass"``, ``"dry-grass"``, ``"soil"``, ``"sand"``,
        ``"concrete"``, ``"snow"`` or ``"water"``. A named ground is scaled to the ``albedo``
        column, if there is one. A file or Series gives reflectance by wavelength in nm, and is not
        scaled. The default is grey, unless the table specifies a ground, as `Prediction.series`
        does.
    surroundings : str, path or Series, optional
        The surface within a few kilometres, which changes the spectrum of the diffuse irradiance.
        It takes the same values as ``ground``, which is also its default.
    sun : {"tsis-1", "g173"}, optional
        The extraterrestrial spectrum of the built-in engine. The default is ``"g173"``, unless the
        conditions specify a sun, as `Prediction.series` does. The sun also selects a form's
        generic coefficients. To get those that `export` gives, use ``sun="tsis-1"`` and
        ``ground="auto"``.
    limiting : bool, default False
        Whether to add ``limiting_subcell``, the series-connected subcell with the lowest current.
    basis : {"current", "power"}, default "current"
        With ``"power"``, ``sf`` is the maximum power divided by the maximum power under the
        reference spectrum, at the same irradiance and temperature. The subcell factors are always
        ratios of current.

    Returns
    -------
    DataFrame
        ``sf``, then ``sf_<subcell>`` from the top subcell down, with the index of ``conditions``.
        SF is the short-circuit current per unit irradiance, divided by its value under the
        reference spectrum. A row is NaN at night, or if an input is missing or impossible.

    Raises
    ------
    InputError
        If a required column is missing, or if the model does not apply to the device or the plane.

    Warns
    -----
    DataWarning
        If rows are unusable or outside the model's range. The message gives their number.

    References
    ----------
    M. Theristis et al. 2016, equations 5 and 6. :doi:`10.1109/JPHOTOV.2016.2606702`

    Examples
    --------
    >>> import atmocorr
    >>> import pandas as pd
    >>> conditions = pd.DataFrame(
    ...     {"airmass_relative": [1.5, 3.0], "aod500": 0.084, "precipitable_water": 1.42}
    ... )
    >>> factors = atmocorr.spectral_factor(conditions, "gainp-gainas-ge")
    >>> factors["sf"].round(1).tolist()
    [1.0, 0.9]
    """
    if not isinstance(conditions, pd.DataFrame | str | os.PathLike) and not hasattr(
        conditions, "data_vars"
    ):
        raise InputError(
            "the conditions must be a DataFrame, a simulation set or a file path, not "
            f"{type(conditions).__name__}",
            code="invalid-option",
        )
    file = single_input(conditions)
    dataset = file.simulation_set() if file.is_set else None
    table = (
        read_conditions(file, {}, ["temp_cell"])
        if dataset is None
        else conditions_from_set(dataset)
    )
    grounds = read_grounds({"ground": ground, "surroundings": surroundings})
    table = with_sun(grounds.under(table), sun)
    loaded_device = with_basis(load_device(device), basis)
    plane = _default_plane(loaded_device, dataset) if plane is None else Plane(plane)
    if dataset is not None and model is None and dataset.attrs.get("engine") != DEFAULT_ENGINE:
        warn(
            "model-assumption",
            file.name,
            f"the spectra of the {dataset.attrs.get('engine')} engine are not used. The factors "
            f"come from the {DEFAULT_ENGINE} engine. Choose the engine with `model=`",
        )
    resolved_model = resolve_model(
        model, loaded_device, plane, grounds=Grounds.of(table), sun=sun_of(table)
    )
    resolved_model.check(loaded_device, plane)
    check_sun(resolved_model.name, resolved_model.capabilities, sun)
    # The table does not record that the user chose a grey ground, so that case is checked here.
    if ground is not None and not has_non_grey_ground(table):
        check_ground(resolved_model, table, plane)
    return factor_table(resolved_model, table, loaded_device, plane, limiting=limiting)


def _default_plane(device: Device, dataset: "Dataset | None") -> Plane:
    plane = resolve_mounting(device, None).plane
    if dataset is None or plane is not Plane.TILTED or has_tilt(dataset):
        return plane
    warn(
        "plane-assumed",
        "",
        f"the simulation set has no tilted plane, so {device.name} is taken as horizontal",
    )
    return Plane.HORIZONTAL
