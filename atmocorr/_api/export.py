"""Export a model's or a site's coefficients as a table or as inputs for a yield program."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from atmocorr._api.export_site import (
    MONTHLY_FORMAT,
    MONTHLY_FORMATS,
    WORKBOOK_FORMAT,
    ExportRequest,
    device_list,
    export_site,
)
from atmocorr._api.exported import Exported
from atmocorr._api.listing import build_listing, check_digits, check_standard_errors
from atmocorr._api.load_device import DeviceLike, load_device
from atmocorr._api.options import SiteOptions
from atmocorr._api.resolve import (
    ModelLike,
    check_outputs,
    is_form_name,
    is_law,
    load_model,
    path_arguments,
    resolve_model,
    resolve_mounting,
)
from atmocorr._api.sources.classification import Source, SourceKind, classify
from atmocorr._conditions.planes import plane_of
from atmocorr._devices.library import LIBRARY
from atmocorr._devices.power import POWER, with_basis
from atmocorr._engines import load_engine
from atmocorr._errors import (
    Diagnostic,
    InputError,
    collect_warnings,
    replay_warnings,
    unknown_name,
    warn,
)
from atmocorr._export import FORMATS, TABLES
from atmocorr._export.contents import (
    Export,
    Listing,
)
from atmocorr._export.programs.target import Target
from atmocorr._export.soiling import read_soiling
from atmocorr._files import PathLike, atomic_output, write_text
from atmocorr._io.ground import GroundLike, read_grounds
from atmocorr._io.inputs import Inputs
from atmocorr._io.options import AtmosphereOption, ColumnNames
from atmocorr._io.table import Zone, write_csv
from atmocorr._models.ape import ApeLaw
from atmocorr._models.coefficient_set import CoefficientSet
from atmocorr._models.fitting.device_record import with_device_record, with_library_circuit
from atmocorr._models.fitting.generic_sets import warn_generic_current_not_power
from atmocorr._models.protocol import Model, check_sun
from atmocorr._spectra.suns import SITE_SUN, check_sun_name

# The options that select a form's generic set.
_GENERIC_SET_OPTIONS = ("ground", "surroundings", "sun", "basis")


def export(
    source: Inputs | ModelLike,
    device: DeviceLike | Sequence[DeviceLike] | None = None,
    *,
    format: str | None = None,
    plane: str | None = None,
    weather: Inputs | None = None,
    form: str | None = None,
    soiling: float | Sequence[float] | str | None = None,
    digits: int | None = None,
    standard_errors: bool = False,
    output: PathLike | None = None,
    series: PathLike | None = None,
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
    acceptance: float | None = None,
) -> Exported:
    """Export a model's or a site's coefficients as a table or as inputs for a yield program.

    Parameters
    ----------
    source : str, path, model, or a site's data
        A stored coefficient set, a fitted set or its file, or a form. It can also be any source of
        `predict`: coefficients are then fitted to that site, and its monthly values are added. The
        table formats also accept a list of sets, a list of SMM-APE laws, the published laws
        (``"sevillano-2023"``) or the result of `compare`.
    device : str, path, Device, or a list of them, optional
        The device, as in `predict`. It is required for a site or a form. A list that holds only
        response tables is one multijunction cell, as in `load_device`. To export such tables as
        separate devices, load each one first.
    format : str, optional
        ``csv``, ``json``, ``latex``, ``markdown``, ``pvlib``, ``sam``, ``pvsyst``,
        ``plantpredict``, ``monthly`` or ``xlsx``. The default, ``monthly``, is a table of a site's
        monthly values. ``xlsx`` writes them as a workbook, and is the default for such an
        ``output``.
    plane : str, optional
        The plane or mounting, as in `predict`. The default is the device's own plane.
    weather : path, DataFrame, a list of them, or (data, metadata), optional
        The site's measured irradiance, as in `predict`.
    form : str, optional
        The form to fit to a site. The default is the yield program's usual form, or ``theristis``
        for a table.
    soiling : float or 12 floats, optional
        Your own soiling loss in percent, for January to December. The ``monthly``, ``xlsx`` and
        ``pvsyst`` formats then also give its combination with the spectral loss.
    digits : int, optional
        The number of significant digits in a table. The default is 9 in Markdown and all digits in
        CSV. In LaTeX it is the fewest digits that change SF by less than 0.0001.
    standard_errors : bool, default False
        Whether Markdown and LaTeX get a table of the coefficients' standard errors. CSV and JSON
        always have them.
    output : path, optional
        A file to write: the text in UTF-8, or the workbook.
    series : path, optional
        A CSV file to write, with a spectral factor for each row of the site's weather file.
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
        The extraterrestrial spectrum of the built-in engine. The default is ``"tsis-1"``, also for
        a form's generic coefficients. `spectral_factor` gives their values only with the same sun.
    acceptance : float, optional
        A concentrator's acceptance half-angle, from 0.3 to 2.5 degrees. The circumsolar loss is
        then given beside the spectral gain. It is not part of that gain.

    Returns
    -------
    Exported
        The document. Each of its ``warnings`` is also issued as a `DataWarning`.

    Raises
    ------
    InputError
        If the format cannot hold the model, or if an option does not apply to the source.

    References
    ----------
    M. Theristis et al. 2016, section III. :doi:`10.1109/JPHOTOV.2016.2606702`

    Examples
    --------
    >>> import atmocorr
    >>> exported = atmocorr.export("sample", "cdte")
    >>> round(float(exported.monthly["sf"].iloc[0]), 1)
    1.0
    >>> document = atmocorr.export("theristis-2016", format="json").to_dict()
    >>> document["form"]
    'theristis'
    """
    options = SiteOptions(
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
    )
    format_name, devices = _format_name(format, output), device_list(device)
    outputs = {"output": output, "series": series}
    check_outputs(outputs, source, path_arguments(*devices), {**options, "weather": weather})
    check_digits(digits, format_name)
    check_standard_errors(standard_errors, format_name)
    given = {key: value for key, value in options.items() if value is not None}
    request = ExportRequest(
        devices,
        plane,
        format_name,
        digits,
        weather,
        form,
        series,
        acceptance,
        given,
        standard_errors,
        read_soiling(soiling),
    )
    request.check()
    with (
        collect_warnings() as diagnostics,
        classify(source, given, accept_models=True) as classified,
    ):
        if classified.kind in (SourceKind.MODELS, SourceKind.RANKING):
            exported = _export_models(classified, request, diagnostics)
        elif classified.kind is SourceKind.SIMULATION_SET:
            raise InputError(
                f"{classified.first.name}: the file is a simulation set, which cannot be "
                "exported. Fit a model to it with `atmocorr.fit()`, and export that model",
                code="wrong-file-type",
            )
        else:
            exported = export_site(source, classified.files, request, diagnostics)
    replay_warnings(diagnostics)
    exported = replace(exported, warnings=list(map(str, diagnostics)))
    if series is not None:
        with collect_warnings():  # These warnings were already issued above.
            write_csv(series, exported.series)
    if output is not None and format_name == WORKBOOK_FORMAT:
        with atomic_output(output) as path:
            path.write_bytes(exported.workbook())
    elif output is not None:
        write_text(output, exported.text)
    return exported


def _format_name(format: str | None, output: PathLike | None) -> str:
    to_workbook = output is not None and Path(output).suffix.lower() == ".xlsx"
    name = MONTHLY_FORMAT if format is None else str(format).lower()
    if name not in (*FORMATS, *MONTHLY_FORMATS):
        raise unknown_name("format", format, [*FORMATS, *MONTHLY_FORMATS])
    if name == WORKBOOK_FORMAT and output is None:
        raise InputError(
            "a workbook must be written to a file. Give `output='OUT.xlsx'`", code="missing-option"
        )
    if to_workbook and name not in MONTHLY_FORMATS:
        raise InputError(
            f"{output}: the {name} format is text, not a workbook. Remove `format=`, or choose "
            "another file name",
            code="conflicting-options",
        )
    return WORKBOOK_FORMAT if to_workbook else name


def _export_models(
    source: Source, request: ExportRequest, warnings: Sequence[Diagnostic]
) -> Exported:
    """Export the models for each device. New warnings join ``warnings`` during the call."""
    documents, all_warnings = [], []
    for device in request.devices or [None]:
        with collect_warnings() as own_warnings:
            replay_warnings(warnings)
            documents.append(_export_for_device(source, device, request, own_warnings).text)
        all_warnings += own_warnings
    replay_warnings(all_warnings)
    return Exported(request.joined(documents), [], [])


def _export_for_device(
    source: Source, device: Any, request: ExportRequest, warnings: Sequence[Diagnostic]
) -> Exported:
    """Export one or more models, or a ranking."""
    plane = request.plane
    listing = build_listing(
        source, device, plane, lambda model: _resolve_coefficient_set(model, device, plane, {})
    )
    if request.format in MONTHLY_FORMATS:
        raise InputError(
            f"the {request.format} format lists a site's monthly values, but the source is a "
            f"model. Give `format=` as one of: {', '.join(FORMATS)}",
            code="missing-option",
        )
    if listing:
        return _export_listing(listing, request, warnings)
    (item,) = source.items
    is_form = is_form_name(item)
    if option := _first_site_option(request, allowed=_GENERIC_SET_OPTIONS if is_form else ()):
        raise InputError(
            f"`{option}=` applies only to a site's file, but {_model_name(item)} was read as "
            "a model",
            code="option-not-applicable",
        )
    model = _resolve_coefficient_set(item, device, plane, request.options)
    if isinstance(writer := FORMATS[request.format], Target):
        writer.check(model, None)
        _warn_if_multijunction(model, device)
    contents = Export(model, None, tuple(warnings), request.digits, None, request.standard_errors)
    return Exported(writer(contents), [], [])


def _export_listing(
    listing: Listing, request: ExportRequest, warnings: Sequence[Diagnostic]
) -> Exported:
    if option := _first_site_option(request):
        raise InputError(
            f"`{option}=` applies only to a site's file, not to models or a ranking",
            code="option-not-applicable",
        )
    if request.format not in TABLES:
        raise InputError(
            f"the {request.format} format needs a single coefficient set in air mass and "
            "atmospheric conditions. SMM-APE laws, several sets and rankings can be exported "
            f"only as {', '.join(TABLES)}",
            code="export-not-possible",
        )
    listing = replace(
        listing,
        digits=request.digits,
        standard_errors=request.standard_errors,
        warnings=tuple(map(str, warnings)),
    )
    return Exported(TABLES[request.format](listing), [], [])


def _first_site_option(request: ExportRequest, allowed: Sequence[str] = ()) -> str | None:
    """Return the name of the first argument that was given and applies only to a site."""
    if request.weather is not None:
        return "weather"
    if request.soiling is not None:
        return "soiling"
    if request.form is not None:
        return "form"
    if request.acceptance is not None:
        return "acceptance"
    if others := [name for name in request.options if name not in allowed]:
        return others[0]
    return None if request.series is None else "series"


def _model_name(model: Any) -> str:
    return model.name if isinstance(model, Model | ApeLaw) else os.fspath(model)


def _resolve_coefficient_set(
    source: Any, device: DeviceLike | None, plane: str | None, options: Mapping[str, Any]
) -> CoefficientSet:
    """Return the coefficient set that a model's name, file or object represents."""
    name, is_form = _model_name(source), is_form_name(source)
    if is_form and device is None:
        raise InputError(
            f"{name} is a form (a model equation), and its coefficients depend on the device. "
            "Give `device=`",
            code="missing-option",
        )
    loaded_model = None if is_form else load_model(source)
    if device is None or is_law(loaded_model or name):
        model = loaded_model
    else:
        loaded_device = with_basis(load_device(device), options.get("basis"))
        plane = resolve_mounting(loaded_device, plane or getattr(loaded_model, "plane", None)).plane
        sun = check_sun_name(options.get("sun"))
        model = resolve_model(
            loaded_model or name,
            loaded_device,
            plane,
            grounds=read_grounds(options),
            sun=sun or SITE_SUN,
        )
        model.check(loaded_device, plane)
        if isinstance(model, CoefficientSet):
            model = with_device_record(model, loaded_device)
        check_sun(model.name, model.capabilities, sun)
    if not isinstance(model, CoefficientSet):
        raise InputError(
            f"{name} is not a coefficient set in air mass and atmospheric conditions, so it "
            "cannot be exported. To fit a set to a site, use `atmocorr.export(SITE_FILE, "
            "device=DEVICE, format=FORMAT)`. For other data, use `atmocorr.fit()`",
            code="export-not-possible",
        )
    if plane is not None and plane_of(plane) != model.plane:
        raise InputError(
            f"{name} is valid for the {model.plane} plane, not for {plane}",
            code="model-not-applicable",
        )
    if device is None:  # With a device, `check` has already issued these warnings.
        for note in model.notes:
            warn("model-assumption", model.name, note)
        model = with_library_circuit(model)
    return model


def _warn_if_multijunction(model: CoefficientSet, device: DeviceLike | None) -> None:
    """Warn that a multijunction cell's gain in current differs from its gain in power."""
    if device is None and model.device.name in LIBRARY:
        device = model.device.name
    if (
        device is not None
        and model.gives != POWER
        and (loaded_device := load_device(device)).is_series_stack
    ):
        warn_generic_current_not_power(loaded_device, model.plane, load_engine())
