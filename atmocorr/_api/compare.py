"""Rank models by their error against reference spectral factors."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias, Unpack

import pandas as pd

from atmocorr._api.load_device import DeviceLike
from atmocorr._api.options import resolve_module
from atmocorr._api.resolve import (
    ModelLike,
    check_output_against_inputs,
    files_to_read,
    is_form_name,
    is_law,
    load_model,
    resolve_law,
    resolve_model,
    stored_sets,
)
from atmocorr._api.sources.classification import Source, SourceKind, SourceLike, classify
from atmocorr._api.sources.loaders import load_cases
from atmocorr._api.sources.monthly import load_months
from atmocorr._api.sources.request import Request, SourceOptions, given_options
from atmocorr._batch.workers import workers
from atmocorr._devices.device import Device
from atmocorr._engines import ENGINES
from atmocorr._errors import InputError, collect_warnings, replay_warnings, warn
from atmocorr._files import PathLike, write_text
from atmocorr._io.ground import GroundLike
from atmocorr._io.inputs import Inputs
from atmocorr._io.options import AtmosphereOption, ColumnNames
from atmocorr._io.provenance import input_records
from atmocorr._io.table import Zone
from atmocorr._models.fitting.ape_law import law_score
from atmocorr._models.forms.catalogue import CLOSED_FORMS, FORMS
from atmocorr._models.pvlib_models import PVLIB_MODELS
from atmocorr._models.reference_cases import ReferenceCases
from atmocorr._models.scoring.comparison import (
    Comparison,
    ScoredModel,
    ranked,
    score_form,
    score_model,
)
from atmocorr._spectra.grounds import Grounds
from atmocorr._spectra.suns import sun_of

# After a form's name, this suffix selects the form's generic set instead of a fit to the source.
_GENERIC_SUFFIX = ":stock"

Models: TypeAlias = Mapping[str, ModelLike] | Sequence[ModelLike] | ModelLike | None


def compare(
    source: SourceLike,
    device: DeviceLike,
    *,
    models: Models = None,
    plane: str | None = None,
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
) -> pd.DataFrame:
    """Rank models by their error against the spectral factors of a source.

    Parameters
    ----------
    source : path, list of paths, DataFrame, xarray.Dataset or str
        The reference data. `fit` lists the kinds of source.
    device : str, path or Device
        The name of a library device, a spectral response table or a device file.
    models : list or dict, optional
        Forms, stored coefficient sets, fitted models or their files, and engines. A form is fitted
        to the source, and is scored on rows that were held out of the fit. Whole days are held out
        of a time series, and whole sites if there are several. ``"extended:stock"`` means the
        generic set of that form, with no fit. The keys of a dict become the models' names. The
        default is every model that needs no other program.
    plane : str, optional
        A plane or, for a site, a mounting as in `predict`. The default is the device's own plane.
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
    DataFrame
        One row for each model, indexed by name, with the best model first.

        - ``rmse``, ``mbe`` (predicted minus reference), ``max_error`` and ``r2`` describe the whole
          device. The errors are in units of SF, and are weighted by energy for a site.
          100 x ``mbe`` is the error in the gain, in percentage points.
        - Columns such as ``plain_rmse`` and ``weighted_rmse`` are the unweighted and weighted
          errors. Columns such as ``plain_rmse_top`` describe one subcell.
        - A site adds ``annual_gain_percent`` or ``period_gain_percent``.
        - ``attrs["skipped"]`` gives the reason for each model that could not run.
        - ``pd.DataFrame(table.attrs["bins"])`` has the errors by air mass, AOD and precipitable
          water.
        - With several sites, ``attrs["sites"]`` has the errors by ``site``. ``attrs["transfer"]``
          has the errors of each form when it is fitted only to the site in ``fitted_at``.

    Raises
    ------
    InputError
        If the source or an option is invalid, or if no model can run on the source.

    References
    ----------
    M. Theristis et al. 2016, section IV. :doi:`10.1109/JPHOTOV.2016.2606702`

    Examples
    --------
    >>> import atmocorr
    >>> ranking = atmocorr.compare("sample", "cdte", models=["sapm", "first-solar"])
    >>> ranking.index.tolist()
    ['first-solar', 'sapm']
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
    result = run_comparison(source, device, models=models, plane=plane, **options)
    if models:  # Warn only about models that the user asked for.
        for name, reason in result.skipped.items():
            warn("model-skipped", "", f"the model {name} was skipped: {reason}")
    return result.table()


def run_comparison(
    source: SourceLike,
    device: DeviceLike,
    *,
    models: Models = None,
    plane: str | None = None,
    report: PathLike | None = None,
    **options: Unpack[SourceOptions],
) -> Comparison:
    """Return the full result behind the table of `compare`. ``report`` is an HTML file to write."""
    inputs = (source, device, options, [model for _, model in _label_models(models)])
    if report is not None:
        check_output_against_inputs(report, *inputs)
    loaded_device, installation = resolve_module(device, plane, options)
    requested = _load_models_by_name(models)
    request = Request(loaded_device, installation, plane, given_options(options))
    results, laws, skipped = [], [], {}
    with (
        workers(),
        collect_warnings() as diagnostics,
        classify(source, request.options, loaded_device) as classified,
    ):
        loaded = load_cases(classified, _request_for_cases(request, classified, requested))
        cases = loaded.cases
        for name, model in (requested or _default_models(cases)).items():
            try:
                if is_law(model):
                    law = _score_law(model, classified, request)
                    laws.append(law if is_form_name(name) else {**law, "name": name})
                else:
                    results.append(
                        _score_form_or_model(
                            name, model, cases, loaded_device, options.get("smarts")
                        )
                    )
            except InputError as error:
                skipped[name] = str(error)
    if not results and not laws:
        reasons = "; ".join(dict.fromkeys(skipped.values()))
        raise InputError(
            f"no model can run on {cases.source['data']}: {reasons}", code="model-not-applicable"
        )
    result = Comparison(
        device=loaded_device,
        mounting=loaded.mounting,
        cases=cases,
        rows=loaded.rows,
        models=ranked(results),
        span=loaded.span,
        skipped=skipped,
        laws=tuple(laws),
        diagnostics=tuple(diagnostics),
        acknowledgement=loaded.acknowledgement,
    )
    replay_warnings(result.all_diagnostics)
    if report is not None:
        from atmocorr._report.comparison_page import comparison_page
        from atmocorr._report.cover import Cover

        write_text(report, comparison_page(result, Cover(input_records(files_to_read(*inputs)))))
    return result


def _request_for_cases(request: Request, source: Source, models: Mapping[str, Any]) -> Request:
    """Return the request without ``extension`` if only SMM-APE laws are scored at a site.

    A law's months then use that option. The site's reference cases cannot.
    """
    if source.kind is not SourceKind.SITE or not models or not all(map(is_law, models.values())):
        return request
    options = {name: value for name, value in request.options.items() if name != "extension"}
    return replace(request, options=options)


def _label_models(models: Models) -> list[tuple[str, Any]]:
    """Return (label, model) for each distinct model. The label is "" if the user gave none."""
    if isinstance(models, Mapping):
        return [(str(label), model) for label, model in models.items()]
    listed = models if isinstance(models, list | tuple) else [] if models is None else [models]
    pairs: list[tuple[str, Any]] = []
    for requested in {
        item if isinstance(item, str) else id(item): item for item in listed
    }.values():
        if isinstance(requested, str) and "=" in requested and not os.path.lexists(requested):
            label, _, model = requested.partition("=")
            pairs.append((label.strip(), model.strip()))
        else:
            pairs.append(("", requested))
    return pairs


def _load_models_by_name(models: Models) -> dict[str, Any]:
    """Return the models by name. Files are loaded now, so that a mistyped name fails early.

    Forms and engines stay as names, because they depend on the source.
    """
    by_name: dict[str, Any] = {}
    for label, requested in _label_models(models):
        depends_on_source = isinstance(requested, str) and (
            is_form_name(requested.removesuffix(_GENERIC_SUFFIX)) or requested in ENGINES
        )
        model = requested if depends_on_source else load_model(requested)
        name = label or getattr(model, "name", requested)
        by_name[f"{name} ({len(by_name) + 1})" if name in by_name else name] = model
    return by_name


def _default_models(cases: ReferenceCases) -> dict[str, Any]:
    reference = cases.source.get("engine", {}).get("name")
    engines = [name for name in ENGINES if name not in ("smarts", reference)]
    stored = [*stored_sets(), *PVLIB_MODELS]
    forms = [form for form in CLOSED_FORMS if FORMS[form].is_valid_on(cases.plane)]
    generic = [f"{form}{_GENERIC_SUFFIX}" for form in ("extended", "all-sky") if form in forms]
    return _load_models_by_name([*forms, "ann", *generic, *stored, *engines])


def _score_law(model: Any, source: Source, request: Request) -> dict[str, Any]:
    months, _ = load_months(source, request)
    law = resolve_law(model, request.device, request.installation.plane, request.installation.sun)
    law.check(request.device, request.installation.plane)
    return law_score(law, months)


def _score_form_or_model(
    name: str, requested: Any, cases: ReferenceCases, device: Device, smarts: PathLike | None
) -> ScoredModel:
    if isinstance(requested, str) and requested in FORMS:
        return score_form(name, requested, cases, device)
    if isinstance(requested, str):
        requested = requested.removesuffix(_GENERIC_SUFFIX)
    grounds = Grounds.of(cases.conditions)
    model = resolve_model(
        requested, device, cases.plane, smarts=smarts, grounds=grounds, sun=sun_of(cases.conditions)
    )
    return score_model(name, model, cases, device)
