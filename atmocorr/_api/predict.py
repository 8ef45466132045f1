"""Sites' spectral gain or loss."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Any, Unpack

from atmocorr._api.options import SiteOptions, reading_options
from atmocorr._api.prediction import Prediction, Predictions
from atmocorr._api.resolve import ModelLike, check_outputs, files_named, input_files
from atmocorr._api.study import plan_study
from atmocorr._batch.run import network_results, resumable, write_series
from atmocorr._batch.sites import FEW_SITES, file_groups
from atmocorr._batch.workers import workers
from atmocorr._devices.device import Device
from atmocorr._errors import InputError, replay_warnings, warn
from atmocorr._files import PathLike
from atmocorr._io.inputs import Inputs
from atmocorr._io.provenance import input_records
from atmocorr._io.site_set import ONE_SITE, write_site_set
from atmocorr._io.sites import read_resource, read_resources
from atmocorr._io.table import write_csv
from atmocorr._site.annual.result import whose_diagnostics


def predict(
    source: Inputs,
    device: Device | PathLike,
    *,
    model: ModelLike | None = None,
    plane: str | None = None,
    weather: Inputs | None = None,
    smarts: PathLike | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    **options: Unpack[SiteOptions],
) -> Prediction:
    """Return a device's monthly and annual spectral gain at a site, weighted by energy.

    Parameters
    ----------
    source : path, DataFrame, a list of them, or (data, site)
        Weather files, AERONET files, plain tables, or what pvlib's readers or `read_aeronet`
        return. Aerosol and water that they lack are estimated, unless ``aod``, ``alpha`` or
        ``water`` gives them. ``"sample"`` is the shipped, simulated year.
    device : str, path or Device
        A library name, a response table or a device file.
    model : str, path or model, optional
        A published set, a form, a fitted file, an engine or an APE law. Default: the built-in
        engine.
    plane : str, optional
        ``direct``, ``horizontal``, ``two-axis``, ``fixed``, ``fixed:TILT,AZIMUTH`` or
        ``single-axis[:max_angle=A,backtrack=B,gcr=G]``. Default: the device's usual plane.
    weather : path, DataFrame, a list of them, or (data, metadata), optional
        Measured irradiance, which gives the weights and the clouds; the pair is what pvlib's
        readers return. Without it every observed day is taken as clear.
    cell_temperature : float or "weather", optional
        In degrees C, or each step's own. It moves the band edges and voltages from 25 degrees C.
    basis : {"current", "power"}
        What ``sf`` and ``gain_percent`` stand for. ``power_gain_percent`` is given either way.
    bifaciality : float, optional
        The rear's efficiency over the front's, from 0 to 1, on a fixed or single-axis plane. The
        gain is then against the front's light plus this share of the rear's. Default: that of the
        device's file, or 0.
    gcr, height, pitch : float, optional
        Bifacial rows, as in `pvlib.bifacial.infinite_sheds`. Defaults: the tracker's gcr or else
        0.35, 1.5 m, and 2.1 m over the gcr.
    sensor : str, path or Device, optional
        A reference cell in the module's plane. Gains are then against its reading, and weighted
        by it.
    ground, surroundings : str, path or Series, optional
        Under the array, and within some kilometres of it, as in `spectral_factor`. The default is
        ``"auto"``: land, or soil or snow where the albedo says so.
    smarts, jobs, scheduler : optional
        As in `simulate`, for the ``smarts`` model.
    **options
        How to read the files (``site``, ``aerosol``, ``latitude``...), as in `read_aeronet`.

    Returns
    -------
    Prediction
        Its ``warnings`` are also issued, as `DataWarning`.

    References
    ----------
    M. Theristis et al. 2016, equations 5 and 6. :doi:`10.1109/JPHOTOV.2016.2606702`
    """
    files = input_records(files_named(source, device, {**options, "weather": weather}, [model]))
    study = plan_study([device], [model], plane, options, smarts)
    with workers(jobs, scheduler):
        (result,) = study.results(read_resource(source, weather, reading_options(options)))
    replay_warnings(result.diagnostics)
    return Prediction(result, files)


def predict_sites(
    source: Inputs,
    device: Device | PathLike | Sequence[Device | PathLike] | None = None,
    *,
    model: ModelLike | Sequence[ModelLike] | None = None,
    plane: str | None = None,
    weather: Inputs | None = None,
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
    progress: Callable[[int, int], None] = lambda done, total: None,
    **options: Unpack[SiteOptions],
) -> Predictions:
    """Return what `predict` does for every site, device and model, as ``atmocorr predict`` does.

    A bad file does not stop the other sites. An interrupted call resumes when it is made again.

    Parameters
    ----------
    source : path, or a list of them
        Files, folders or archives, of one site or many.
    device, model : one or a list, optional
        Defaults: ``mono-si``, ``cdte`` and ``gainp-gainas-ge``; the built-in engine.
    jobs, scheduler : optional
        Workers, by default one per processor, or the address of a Dask cluster.
    output, series, spectra, report : path, optional
        Files to write: a row per result, a row per step, one site's spectra, and an HTML page.
    title, author : str, optional
        For the report.
    indices : bool
        Whether to find the ``indices`` now. With several sites they cannot be had later, nor can
        the ``series``, since the steps are not kept.
    progress : callable, optional
        Called with the number of sites done and their total.
    plane, weather, smarts, **options
        As in `predict`.

    Returns
    -------
    list of Prediction
        It also has ``failures``, ``summary()``, ``to_dict()`` and ``save_report()``. Warnings and
        failures are also issued, as `DataWarning`.
    """
    devices, models = _listed(device), _listed(model)
    named = (source, devices, {**options, "weather": weather}, models)
    outputs = {"--output": output, "--series": series, "--spectra": spectra, "--report": report}
    check_outputs(outputs, *named)
    if report is None and (title or author):
        raise InputError("--title and --author are for a report: add --report OUT.html")
    files = input_records(files_named(*named))
    study = replace(plan_study(devices, models, plane, options, smarts), indices=indices)
    reading = reading_options(options)
    with file_groups(source, reading, one_site=weather is not None) as groups, ExitStack() as stack:
        if len(groups) > 1 and weather is not None:
            raise InputError(
                f"{next(iter(input_files(weather)), 'the weather')} is one site's weather, but the "
                f"files hold {len(groups):,} sites; choose one with --site"
            )
        if len(groups) > 1 and spectra:
            raise InputError(ONE_SITE)
        if jobs is None and scheduler is None and 1 < len(groups) < FEW_SITES:
            jobs = 1
        stack.enter_context(workers(jobs, scheduler))
        failures: list[str] = []
        if len(groups) > 1:
            contents = [[f.name if f.is_file else (f.content, f.meta) for f in g] for g in groups]
            run = resumable(files, contents, study, reading, series is not None)
            finished = stack.enter_context(run)
            results, failures = network_results(groups, study, reading, finished, series, progress)
        else:
            resources = read_resources(groups[0], weather, reading)
            results = [result for each in resources for result in study.results(each)]
            if spectra:
                write_site_set(spectra, results)
            if series:  # Before the rest, since a model may have none.
                write_series(series, results)
        found = Predictions(results, failures, files)
        if output:
            write_csv(output, found.summary())
        if report:
            found.save_report(report, title=title, author=author)
    replay_warnings(whose_diagnostics(results))
    for failure in failures:
        warn("site-failed", "", failure)
    return found


def _listed(given: object) -> list[Any]:
    if isinstance(given, list | tuple):
        return list(given)
    return [] if given is None else [given]
