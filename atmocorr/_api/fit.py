"""Fit the coefficients of a form (a model equation) to reference spectral factors."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, cast

from atmocorr._api.load_device import DeviceLike
from atmocorr._api.options import ModuleOptions, resolve_module
from atmocorr._api.recipes import command_line
from atmocorr._api.resolve import (
    FITTABLE_FORMS,
    check_output_against_inputs,
    check_set_name,
    is_form_name,
    is_law,
    path_arguments,
)
from atmocorr._api.sources.classification import SourceLike, classify
from atmocorr._api.sources.loaders import load_cases
from atmocorr._api.sources.monthly import check_law_request, load_months
from atmocorr._api.sources.request import Request, SourceOptions, given_options
from atmocorr._batch.workers import workers
from atmocorr._conditions.calendar import MIN_MONTHS_FOR_ANNUAL_RESULT
from atmocorr._errors import InputError, collect_warnings, replay_warnings, unknown_name
from atmocorr._files import PathLike
from atmocorr._io.ground import GroundLike
from atmocorr._io.inputs import Inputs
from atmocorr._io.options import AtmosphereOption, ColumnNames
from atmocorr._io.table import Zone
from atmocorr._models.ape import ApeLaw
from atmocorr._models.coefficient_set import CoefficientSet
from atmocorr._models.fitting.ape_law import fitted_law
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
    site: str | None = None,
    aerosol: str | None = None,
    aod: AtmosphereOption | None = None,
    alpha: AtmosphereOption | None = None,
    water: AtmosphereOption | None = None,
    albedo: AtmosphereOption | None = None,
    latitude: float | None = None,
    longitude: float | None = None,
    elevation: float | None = None,
    timezone: Zone | None = None,
    date_order: str | None = None,
    columns: ColumnNames | None = None,
    cell_temperature: float | str | None = None,
    basis: str | None = None,
    bifaciality: float | None = None,
    gcr: float | None = None,
    height: float | None = None,
    pitch: float | None = None,
    sensor: DeviceLike | None = None,
    ground: GroundLike = None,
    surroundings: GroundLike = None,
    sun: str | None = None,
    engine: str | None = None,
    smarts: PathLike | None = None,
    weather: Inputs | None = None,
    atmosphere: Inputs | None = None,
    unit: str | None = None,
    extension: str | None = None,
    steady_dni: bool | None = None,
    aod_range: tuple[float, float] | None = None,
    rated_current: float | Sequence[float] | None = None,
    current_coefficient: float | None = None,
    remove_offset: bool | None = None,
) -> CoefficientSet | ApeLaw:
    """Fit the coefficients of a form (a model equation) for a device.

    Parameters
    ----------
    source : path, list of paths, DataFrame, xarray.Dataset or str
        The reference data. It is one of these:

        - a simulation set;
        - a table of conditions with an ``sf`` column or ``sf_<subcell>`` columns;
        - a site's AERONET or weather files, which are simulated and weighted by energy;
        - measured spectra, together with ``atmosphere``;
        - a log of ``i_sc``, ``i_sc_<subcell>`` or ``par``, with the irradiance;
        - the name of a grid of conditions, ``"theristis"`` or ``"wide"``.

        Several sites give one coefficient set, in which all sites have equal weight.
    device : str, path or Device
        The name of a library device, a spectral response table or a device file.
    form : str, default "theristis"
        ``theristis``, ``sapm``, ``first-solar``, ``first-solar-2015``, ``caballero``, ``pvspec``,
        ``all-sky``, ``extended``, ``ann`` or ``ape``.
    plane : str, optional
        A plane or, for a site, a mounting as in `predict`. The default is the device's own plane.
    staged : bool, default False
        Whether to use the paper's staged extraction instead of its joint regression. It applies
        only to the ``theristis`` form on a grid.
    name : str, optional
        The name of the set in tables and reports. The default is the form's name, or the file name
        after the set is saved and loaded.
    site : str, optional
        The name of the site to use, if the files contain several sites.
    aerosol : {"spectral", "angstrom"}, optional
        The aerosol model. The default is ``"spectral"``. See `read_aeronet`.
    aod, alpha, water : float, 12 floats, path or Series, optional
        AOD at 500 nm, Angstrom exponent and precipitable water (cm), used where the files have
        none. The default exponent depends on the deserts nearby, unless ``alpha="rural"``.
    albedo : float, 12 floats, path or Series, optional
        The broadband albedo of the ground, from 0 to 1. It replaces the files' albedo.
    latitude, longitude, elevation : float, optional
        Degrees north, degrees east and metres. By default they are read from the files.
    timezone : str or float, optional
        An IANA name or an offset from UTC in hours. By default it is read from the files.
    date_order : {"dmy", "mdy", "ymd"}, optional
        The order of day, month and year. It is needed only if the dates are ambiguous.
    columns : dict, optional
        Column names that are not recognised, as in ``{"precipitable_water": "PWV[mm]"}``.
    cell_temperature : float or "weather", optional
        In degrees C (default 25). ``"weather"`` calculates it for each time step.
    basis : {"current", "power"}, optional
        Whether SF is a ratio of short-circuit current (the default) or of maximum power.
    bifaciality : float, optional
        Rear efficiency divided by front efficiency, 0 to 1. The default is the device's value, or
        0.
    gcr, height, pitch : float, optional
        Ground coverage ratio, height (m) and spacing (m) of the rows. See `predict` for
        defaults.
    sensor : str, path or Device, optional
        A reference cell. Gains are then relative to its reading, not to broadband irradiance.
    ground, surroundings : str, 12 str, path or Series, optional
        The surface under the array and around it. `predict` describes a site's default.
    sun : {"tsis-1", "g173"}, optional
        The extraterrestrial spectrum of the built-in engine. The default is ``"tsis-1"`` for a
        site, and ``"g173"`` for a table of conditions or a grid.
    engine : str, optional
        The engine that simulates a site or a grid. The default is the built-in engine.
    smarts : path, optional
        The SMARTS folder or program. The default is the environment variable ``SMARTS_PATH``.
    weather : path or DataFrame, optional
        A site's measured irradiance, which gives the energy weights and the clouds.
    atmosphere : path or list of paths, optional
        The aerosol and precipitable water for measured spectra or a log: AERONET files, or a table
        with timestamps.
    unit : str, optional
        The unit of measured spectra, if their file does not state it.
    extension : {"water-band", "martin-ruiz", "sevillano"}, optional
        How measured spectra are extended, as in `atmocorr.indices.extend`. ``"sevillano"`` cuts
        them at 1050 nm first. For an SMM-APE law, it also applies to a site's simulated spectra.
    steady_dni : bool, optional
        If True, keep only the rows of a table whose DNI varies by less than 5 % within 5 minutes.
    aod_range : (float, float), optional
        Keep only the measured rows whose ``aod500`` is in this range. The paper uses (0.01, 0.5).
    rated_current : float or list of float, optional
        The value of each logged current under 1000 W/m2 of the reference spectrum, in the unit of
        the log.
    current_coefficient : float, optional
        The temperature coefficient of a logged current, in %/K. It corrects the current to 25
        degrees C, using the column ``temp_cell``.
    remove_offset : bool, optional
        If True, scale the measured factors to match the built-in engine under a clear sky. Use it
        if the calibration is uncertain. `compare` scales every other model on the same rows.

    Returns
    -------
    CoefficientSet or ApeLaw
        ``subcells`` has the coefficients of each term. ``rmse`` is the error in SF on rows that
        were held out of the fit. ``save(path)`` writes the set to a file. With several sites,
        ``source["sites"]`` has each site's errors for a fit to the other sites. The form ``ape``
        gives an `ApeLaw`, which predicts monthly values.

    Raises
    ------
    InputError
        If the source is invalid or too small, or if an option does not apply to it.

    References
    ----------
    M. Theristis et al. 2016, section III. :doi:`10.1109/JPHOTOV.2016.2606702`

    Examples
    --------
    >>> import atmocorr
    >>> model = atmocorr.fit("sample", "cdte", form="first-solar", name="my-site")
    >>> model.name, model.form
    ('my-site', 'first-solar')
    >>> model.rmse < 0.02
    True
    """
    options = SourceOptions(
        site=site,
        aerosol=aerosol,
        aod=aod,
        alpha=alpha,
        water=water,
        albedo=albedo,
        latitude=latitude,
        longitude=longitude,
        elevation=elevation,
        timezone=timezone,
        date_order=date_order,
        columns=columns,
        cell_temperature=cell_temperature,
        basis=basis,
        bifaciality=bifaciality,
        gcr=gcr,
        height=height,
        pitch=pitch,
        sensor=sensor,
        ground=ground,
        surroundings=surroundings,
        sun=sun,
        engine=engine,
        smarts=smarts,
        weather=weather,
        atmosphere=atmosphere,
        unit=unit,
        extension=extension,
        steady_dni=steady_dni,
        aod_range=aod_range,
        rated_current=rated_current,
        current_coefficient=current_coefficient,
        remove_offset=remove_offset,
    )
    if not is_form_name(form):
        raise unknown_name("form", form, FITTABLE_FORMS)
    loaded_device, installation = resolve_module(device, plane, options)
    if name is not None:
        check_set_name(name, form)
    if staged and form != "theristis":
        raise InputError(
            f"`staged=True` applies only to the theristis form, not to {form}",
            code="option-not-applicable",
        )
    request = Request(loaded_device, installation, plane, given_options(options))
    with (
        _short_record_as_weak_fit(),
        workers(),
        classify(source, request.options, loaded_device) as classified,
    ):
        if is_law(form):
            check_law_request(request)
            months, origin = load_months(classified, request)
            law = fitted_law(months, loaded_device, installation.plane, origin)
            law.check_alone()
            return law
        required = FORMS[form].columns(installation.plane, FORMS[form].airmass)
        loaded = load_cases(classified, replace(request, required_columns=required))
    model = fit_form(form, loaded.cases, loaded_device, staged=staged).model
    device_paths = path_arguments(device)
    arguments = {
        "device": device_paths[0] if len(device_paths) == 1 else loaded_device.name,
        "form": form,
        "plane": loaded.mounting,
        "staged": staged,
        **({"name": name} if name else {}),
        **request.options,
    }
    recipe = {"command": command_line("fit", source, arguments)}
    if loaded.acknowledgement:
        recipe["acknowledgement"] = loaded.acknowledgement
    if name:
        recipe["name"] = name
    return replace(model, name=name or form, source={**model.source, **recipe})


@contextmanager
def _short_record_as_weak_fit() -> Iterator[None]:
    """Reword the warning that a site has no annual result, because a fit never gives one."""
    text = (
        f"the data cover fewer than {MIN_MONTHS_FOR_ANNUAL_RESULT} calendar months, so the fitted "
        "model may not be valid in other seasons"
    )
    try:
        with collect_warnings() as diagnostics:
            yield
    finally:
        replay_warnings(
            replace(item, code="weak-fit", text=text) if item.code == "no-annual-result" else item
            for item in diagnostics
        )


def fit_to_file(
    source: SourceLike, device: str, output: str | None, **arguments: Any
) -> tuple[CoefficientSet | ApeLaw, tuple[str, ...]]:
    """Fit a model and save it. Return it, with the notes on how the device was read.

    The output path is checked first, so that a bad path does not waste a long fit.
    """
    if output is not None:
        check_output_against_inputs(output, source, device, arguments)
    model = fit(source, device, **arguments)
    if output is not None:
        model.save(output)
    loaded_device, _ = resolve_module(
        device, arguments.get("plane"), cast(ModuleOptions, arguments)
    )
    return model, loaded_device.notes
