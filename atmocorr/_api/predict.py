"""Predict the spectral gain or loss at one site or at many sites."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from atmocorr._api.load_device import DeviceLike
from atmocorr._api.options import SiteOptions, reading_options
from atmocorr._api.portfolio import check_portfolio_options, read_portfolio
from atmocorr._api.prediction import Prediction, Predictions
from atmocorr._api.resolve import ModelLike, check_outputs, files_to_read
from atmocorr._api.site_run import SiteRun
from atmocorr._api.study import plan_study
from atmocorr._batch.workers import workers
from atmocorr._devices.device import Device
from atmocorr._errors import InputError, replay_warnings, warn
from atmocorr._files import PathLike
from atmocorr._io.clear_year import clear_year_resource
from atmocorr._io.ground import GroundLike
from atmocorr._io.inputs import Inputs
from atmocorr._io.options import AtmosphereOption, ColumnNames
from atmocorr._io.provenance import input_records
from atmocorr._io.sites import read_resource
from atmocorr._io.table import Zone, write_csv
from atmocorr._site.annual.result import labelled_diagnostics
from atmocorr._site.annual.study import Study


def predict(
    source: Inputs | None = None,
    device: Device | PathLike | None = None,
    *,
    model: ModelLike | None = None,
    plane: str | None = None,
    weather: Inputs | None = None,
    versus: Device | PathLike | None = None,
    annual_yield: float | None = None,
    smarts: PathLike | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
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
) -> Prediction:
    """Return a device's monthly and annual spectral gain at a site, weighted by energy.

    Parameters
    ----------
    source : path, DataFrame, a list of them, or (data, site), optional
        Weather files, AERONET files, plain tables, or the result of a pvlib reader or of
        `read_aeronet`. If they have no aerosol optical depth (AOD) or precipitable water, it is
        estimated, unless you give ``aod``, ``alpha`` or ``water``. ``"sample"`` is a simulated year
        that comes with atmocorr. ``"sample-tmy"`` is a real typical year that comes with pvlib.
        Without a source, ``latitude``, ``longitude``, ``aod`` and ``water`` describe a year of
        clear days.
    device : str, path or Device
        The name of a library device, a spectral response table or a device file. It is required.
    model : str, path or model, optional
        A published coefficient set, a form, a file from `fit`, an engine or an SMM-APE law. The
        default is the built-in engine.
    plane : str, optional
        ``direct``, ``horizontal``, ``two-axis``, ``fixed``, ``fixed:TILT,AZIMUTH`` (degrees) or
        ``single-axis[:max_angle=A,backtrack=B,gcr=G]``. A tracker also takes ``axis_tilt``,
        ``axis_azimuth`` and ``cross_axis_tilt``, as in `pvlib.tracking.singleaxis`. The default is
        the device's own plane.
    weather : path, DataFrame, a list of them, or (data, metadata), optional
        Measured irradiance, which gives the energy weights and the clouds. pvlib's readers return
        ``(data, metadata)``. Without measured irradiance, every observed day is assumed to be
        clear.
    versus : str, path or Device, optional
        Another device to compare with, in maximum power. The result is `Prediction.versus`. All
        options apply to both devices.
    annual_yield : float, optional
        The plant's annual yield with the ``versus`` device, in MWh. The difference is then also
        given in MWh.
    smarts : path, optional
        The SMARTS folder or program, for ``model="smarts"``. The default is the environment
        variable ``SMARTS_PATH``.
    jobs : int, optional
        The number of parallel workers for SMARTS. The default is one for each processor.
    scheduler : str, optional
        The address of a Dask cluster. By default the work runs on this computer.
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
        The cell temperature in degrees C (default 25). ``"weather"`` calculates it for each time
        step. It shifts the band edges and the voltages.
    basis : {"current", "power"}, optional
        Whether ``sf`` and ``gain_percent`` refer to short-circuit current (the default) or to
        maximum power. ``power_gain_percent`` is given in both cases.
    bifaciality : float, optional
        Rear efficiency divided by front efficiency, from 0 to 1, for a fixed or single-axis plane.
        The gain is then relative to the front irradiance plus this fraction of the rear irradiance.
        The default is the device's own value (see `load_device`), or 0.
    gcr : float, optional
        The ground coverage ratio of the rows, as in `pvlib.bifacial.infinite_sheds`. The default
        is the tracker's value, or 0.35. A module is in rows if it is bifacial, or if ``gcr``,
        ``height`` or ``pitch`` is given. Otherwise it is a single unshaded module.
    height : float, optional
        The height of the centre of a row, in m. The default is 1.5. It is used only to check that
        the rows clear the ground.
    pitch : float, optional
        The distance between rows, in m. The default is 2.1 / ``gcr``.
    sensor : str, path or Device, optional
        A reference cell in the plane of the module. Gains are then relative to its reading, and are
        weighted by it. By default they are relative to broadband irradiance.
    ground, surroundings : str, 12 str, path or Series, optional
        The surface under the array, and the surface within a few kilometres. `spectral_factor`
        lists the choices. The default ground, ``"auto"``, is land, or soil or snow if the albedo
        indicates it. The default surroundings, ``"land-cover"``, come from a map. Giving only
        ``ground`` sets both. Twelve names give a ground for each month.
    sun : {"tsis-1", "g173"}, optional
        The extraterrestrial spectrum of the built-in engine. The default is ``"tsis-1"``.
    acceptance : float, optional
        A concentrator's acceptance half-angle, from 0.3 to 2.5 degrees. The circumsolar loss is
        then given beside the spectral gain. It is not part of that gain.

    Returns
    -------
    Prediction
        The annual, monthly and time-step results. Each of its ``warnings`` is also issued as a
        `DataWarning`.

    Raises
    ------
    InputError
        If a file or an option is invalid, or if the model does not apply to the device.

    References
    ----------
    M. Theristis et al. 2016, equations 5 and 6. :doi:`10.1109/JPHOTOV.2016.2606702`

    Examples
    --------
    >>> import atmocorr
    >>> prediction = atmocorr.predict("sample", "cdte", plane="fixed:30,180")
    >>> round(prediction.annual["sf"], 2)
    1.0
    >>> len(prediction.monthly)
    12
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
    if device is None:
        raise InputError("no device was given. Add `device=`", code="missing-option")
    all_devices = [device, *_as_list(versus)]
    inputs = (source, all_devices, {**options, "weather": weather}, [model])
    files = input_records(files_to_read(*inputs))
    study = plan_study([device], [model], plane, options, smarts, versus, annual_yield, acceptance)
    with workers(jobs, scheduler):
        reading = reading_options(options)
        if source is None:
            results = study.results(clear_year_resource(reading, weather))
        else:
            results = study.results(read_resource(source, weather, reading))
    # The warnings about the `versus` device affect the comparison too.
    result = replace(results[0], diagnostics=tuple(labelled_diagnostics(results)))
    replay_warnings(result.diagnostics)
    return Prediction(result, files)


def predict_sites(
    source: Inputs | None = None,
    device: Device | PathLike | Sequence[Device | PathLike] | None = None,
    *,
    sites: PathLike | None = None,
    model: ModelLike | Sequence[ModelLike] | None = None,
    plane: str | None = None,
    weather: Inputs | None = None,
    versus: Device | PathLike | None = None,
    annual_yield: float | None = None,
    smarts: PathLike | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    output: PathLike | None = None,
    series: PathLike | None = None,
    spectra: PathLike | None = None,
    report: PathLike | None = None,
    title: str | None = None,
    author: str | None = None,
    indices: bool = False,
    progress: Callable[[int, int], None] | None = None,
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
) -> Predictions:
    """Return the result of `predict` for every combination of site, device and model.

    The command ``atmocorr predict`` calls this function. An invalid file does not stop the other
    sites. If a call is interrupted, the same call continues from where it stopped.

    Parameters
    ----------
    source : path, or a list of paths, optional
        Files, folders or archives with the data of one site or of many sites. Without a source,
        ``latitude``, ``longitude``, ``aod`` and ``water`` describe a year of clear days.
    device : str, path, Device, or a list of them, optional
        The default is ``mono-si``, ``cdte`` and ``gainp-gainas-ge``.
    sites : path, optional
        A manifest, in place of ``source``: a table with the columns ``name`` and ``file``. Further
        columns, such as ``plane`` and ``ground``, replace those arguments for one project.
    model : str, path, model, or a list of them, optional
        The default is the built-in engine.
    plane : str, optional
        The plane or mounting, as in `predict`. The default is each device's own plane.
    weather : path, DataFrame, a list of them, or (data, metadata), optional
        Measured irradiance, as in `predict`. It is accepted only for a single site.
    versus : str, path or Device, optional
        Another device to compare with, in maximum power. It is added to the devices if it is
        absent. Each `Prediction.versus` gives a device's gain relative to it.
    annual_yield : float, optional
        The plant's annual yield with the ``versus`` device, in MWh. The difference is then also
        given in MWh. It is accepted only for a single site.
    smarts : path, optional
        The SMARTS folder or program. The default is the environment variable ``SMARTS_PATH``.
    jobs : int, optional
        The number of parallel workers. The default is one for each processor.
    scheduler : str, optional
        The address of a Dask cluster. By default the work runs on this computer.
    output : path, optional
        A CSV file to write, with one row for each result.
    series : path, optional
        A CSV file to write, with one row for each time step.
    spectra : path, optional
        A NetCDF file to write, with the spectra of a single site.
    report : path, optional
        An HTML report to write.
    title, author : str, optional
        The title and the author of the report.
    indices : bool, default False
        Whether to calculate the spectral indices during the call. With several sites the time steps
        are not kept, so the indices and the series cannot be calculated later.
    progress : callable, optional
        A function that is called with the number of finished sites and the total number of sites.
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
        The extraterrestrial spectrum of the built-in engine. The default is ``"tsis-1"``.
    acceptance : float, optional
        A concentrator's acceptance half-angle, from 0.3 to 2.5 degrees. The circumsolar loss is
        then given beside the spectral gain. It is not part of that gain.

    Returns
    -------
    Predictions
        A list of `Prediction`. Each warning and each failure is also issued as a `DataWarning`.

    Raises
    ------
    InputError
        If an option is invalid, or if there is only one site and its files are invalid.

    References
    ----------
    M. Theristis et al. 2016, equations 5 and 6. :doi:`10.1109/JPHOTOV.2016.2606702`

    Examples
    --------
    >>> import atmocorr
    >>> predictions = atmocorr.predict_sites("sample", ["mono-si", "cdte"])
    >>> predictions.summary()["device"].tolist()
    ['mono-si', 'cdte']
    >>> predictions.failures
    []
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
    devices, models = _as_list(device), _as_list(model)

    def plan(own_plane: str | None, own_options: SiteOptions, own_yield: float | None) -> Study:
        study = plan_study(
            devices, models, own_plane, own_options, smarts, versus, own_yield, acceptance
        )
        return replace(study, indices=indices)

    portfolio, sources = None, source
    if sites is not None:
        check_portfolio_options(source, weather=weather, annual_yield=annual_yield, spectra=spectra)
        portfolio = read_portfolio(sites, plane, options, plan)
        sources = [sites, *portfolio.files]
    inputs = (sources, [*devices, *_as_list(versus)], {**options, "weather": weather}, models)
    outputs = {"output": output, "series": series, "spectra": spectra, "report": report}
    check_outputs(outputs, *inputs)
    if report is None and (title or author):
        raise InputError(
            "`title=` and `author=` apply only to a report. Add `report='OUT.html'`",
            code="missing-option",
        )
    files = input_records(files_to_read(*inputs))
    run = SiteRun(files, jobs, scheduler, series, progress or (lambda done, total: None))
    if portfolio:
        batch = run.projects(portfolio)
    else:
        study = plan(plane, options, annual_yield)
        batch = run.files(source, weather, study, reading_options(options), spectra)
    with batch as (results, failures):
        predictions = Predictions(results, failures, files)
        if output:
            write_csv(output, predictions.summary())
        if report:
            predictions.save_report(report, title=title, author=author)
    replay_warnings(labelled_diagnostics(results))
    for failure in failures:
        warn("site-failed", "", failure)
    return predictions


def _as_list(value: object) -> list[Any]:
    if isinstance(value, list | tuple):
        return list(value)
    return [] if value is None else [value]
