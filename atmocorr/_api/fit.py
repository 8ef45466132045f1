"""Fitting a form to a source."""

from dataclasses import replace
from typing import Any, Unpack, cast

from atmocorr._api.load_device import DeviceLike
from atmocorr._api.options import ModuleOptions, resolve_module
from atmocorr._api.recipes import command
from atmocorr._api.resolve import (
    FITTABLE,
    check_own_name,
    check_spares_inputs,
    input_files,
    is_form_name,
    is_law,
)
from atmocorr._api.sources.classification import SourceLike, classify
from atmocorr._api.sources.loaders import load_cases
from atmocorr._api.sources.monthly import check_law_request, load_months
from atmocorr._api.sources.request import Request, SourceOptions, given_options
from atmocorr._batch.workers import workers
from atmocorr._errors import InputError, unknown_name
from atmocorr._models.ape import ApeLaw, fitted_law
from atmocorr._models.coefficient_set import CoefficientSet
from atmocorr._models.fitting.fit import fit_form
from atmocorr._models.forms.catalogue import FORMS


def fit(
    source: SourceLike,
    device: DeviceLike,
    *,
    form: str = "theristis",
    plane: str | None = None,
    staged: bool = False,
    name: str | None = None,
    **options: Unpack[SourceOptions],
) -> CoefficientSet | ApeLaw:
    """Fit a form's coefficients for a device.

    Parameters
    ----------
    source : path, list of paths, DataFrame, xarray.Dataset or str
        A simulation set; a table of conditions with ``sf_<subcell>`` columns or ``sf``; a site's
        AERONET or weather files, which are simulated and weighted by energy; measured spectra,
        with ``atmosphere``; a log of ``i_sc``, ``i_sc_<subcell>`` or ``par`` beside the irradiance;
        or the grid ``"theristis"`` or ``"wide"``. Several sites give one set, in which each weighs
        the same, and ``source["sites"]`` has each one's errors by a fit to the others.
    device : str, path or Device
        A library name, a response table or a device file.
    form : str, default "theristis"
        ``theristis``, ``sapm``, ``first-solar``, ``first-solar-2015``, ``caballero``,
        ``pvspec``, ``all-sky``, ``extended``, ``ann`` or ``ape``.
    plane : str, optional
        A plane or, for a site, a mounting. Default: the device's usual one.
    staged : bool, default False
        For ``theristis`` on a grid: the paper's staged extraction, not its joint regression.
    name : str, optional
        What tables and reports call the set. Default: its form, or once saved, its file.
    engine : str, optional
        What simulates a site or a grid. Default: the built-in engine.
    smarts : path, optional
        SMARTS's folder or program. Default: the ``SMARTS_PATH`` variable.
    weather : path or DataFrame, optional
        A site's measured irradiance, which gives the weights and the clouds.
    atmosphere : path or list of paths, optional
        The aerosol and water above spectra or a log: AERONET's files, or a timed table.
    unit : str, optional
        The unit of measured spectra, where their file does not state it.
    steady_dni : bool, default False
        Keep only a table's rows whose DNI varies by under 5 % within 5 minutes.
    aod_range : (float, float), optional
        Keep only measured rows with ``aod500`` between these. The paper's is (0.01, 0.5).
    rated_current : float or list of float, optional
        A logged current's value under 1000 W/m2 of the reference spectrum, in its own unit.
    current_coefficient : float, optional
        In %/K: corrects a logged current to 25 degrees C by the column ``temp_cell``.
    remove_offset : bool, default False
        Scale measured factors to the built-in engine's under a clear sky, where the calibration is
        not trusted. `compare` then levels every other model on the same rows.
    **options
        The module's (``cell_temperature``...), as in `predict`, and how to read the files
        (``site``, ``aerosol``, ``latitude``...), as in `read_aeronet`.

    Returns
    -------
    model
        ``subcells`` holds the coefficients by term, ``rmse`` the error in SF on rows held out of
        the fit, and ``save(path)`` writes it. For ``ape``, a monthly law.

    References
    ----------
    M. Theristis et al. 2016, section III. :doi:`10.1109/JPHOTOV.2016.2606702`
    """
    if not is_form_name(form):
        raise unknown_name("form", form, FITTABLE)
    cell, installation = resolve_module(device, plane, options)
    if name is not None:
        check_own_name(name, form)
    if staged and form != "theristis":
        raise InputError(f"the staged extraction belongs to the theristis form, not to {form}")
    request = Request(cell, installation, plane, given_options(options))
    with workers(), classify(source, request.options, cell) as classified:
        if is_law(form):
            check_law_request(request)
            months, origin = load_months(classified, request)
            law = fitted_law(months, cell, installation.plane, origin)
            law.check_alone()
            return law
        columns = FORMS[form].columns(installation.plane, FORMS[form].airmass)
        loaded = load_cases(classified, replace(request, required_columns=columns))
    model = fit_form(form, loaded.cases, cell, staged=staged).model
    named = input_files(device)
    arguments = {
        "device": named[0] if len(named) == 1 else cell.name,
        "form": form,
        "plane": loaded.mounting,
        "staged": staged,
        **({"name": name} if name else {}),
        **request.options,
    }
    recipe = {"command": command("fit", source, arguments)}
    if loaded.acknowledgement:
        recipe["acknowledgement"] = loaded.acknowledgement
    if name:
        recipe["name"] = name
    return replace(model, name=name or form, source={**model.source, **recipe})


def fit_to_file(
    source: SourceLike, device: str, output: str | None, **arguments: Any
) -> tuple[CoefficientSet | ApeLaw, tuple[str, ...]]:
    """Fit and save, having checked the output first. Also return how the device was read."""
    if output is not None:
        check_spares_inputs(output, source, device, arguments)
    model = fit(source, device, **arguments)
    if output is not None:
        model.save(output)
    cell, _ = resolve_module(device, arguments.get("plane"), cast(ModuleOptions, arguments))
    return model, cell.notes
