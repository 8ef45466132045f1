"""Ranking models against a source."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias, Unpack

import pandas as pd

from atmocorr._api.load_device import DeviceLike
from atmocorr._api.options import resolve_module
from atmocorr._api.resolve import (
    ModelLike,
    check_spares_inputs,
    files_named,
    is_form_name,
    is_law,
    load_model,
    resolve_law,
    resolve_model,
    stored_sets,
)
from atmocorr._api.sources.classification import Source, SourceLike, classify
from atmocorr._api.sources.loaders import load_cases
from atmocorr._api.sources.monthly import load_months
from atmocorr._api.sources.request import Request, SourceOptions, given_options
from atmocorr._batch.workers import workers
from atmocorr._devices.device import Device
from atmocorr._engines import ENGINES
from atmocorr._errors import InputError, collect_warnings, replay_warnings, warn
from atmocorr._files import PathLike, write_text
from atmocorr._io.provenance import input_records
from atmocorr._models.ape import law_score
from atmocorr._models.forms.catalogue import CLOSED_FORMS, FORMS
from atmocorr._models.pvlib_models import PVLIB_MODELS
from atmocorr._models.reference_cases import ReferenceCases
from atmocorr._models.scoring.comparison import Comparison, Scored, ranked, score_form, score_model
from atmocorr._spectra.grounds import Grounds

# After a form's name: its set for general use, as `predict` takes it, not a fit to the source.
_GENERIC = ":stock"

Models: TypeAlias = Mapping[str, ModelLike] | Sequence[ModelLike] | ModelLike | None


def compare(
    source: SourceLike,
    device: DeviceLike,
    *,
    models: Models = None,
    plane: str | None = None,
    **options: Unpack[SourceOptions],
) -> pd.DataFrame:
    """Rank models by their error against a source's spectral factors.

    Parameters
    ----------
    source, device, plane, **options
        As in `fit`.
    models : list or dict, optional
        Forms, each fitted and then scored on rows held out of its fit (whole days of a time series,
        whole sites of several); stored sets; fitted models or their files; and engines.
        ``"extended:stock"`` is that form's set for general use. A dict's keys name the models.
        Default: all that need no install.

    Returns
    -------
    DataFrame
        A row per model, best first, on an index of names. ``rmse``, ``mbe`` (predicted minus
        reference), ``max_error`` and ``r2`` are the device's, in units of SF, and weighted by
        energy for a site. They are also given as ``plain_rmse`` and ``weighted_rmse``, and for each
        subcell as ``plain_rmse_top``. A site adds ``annual_gain_percent``, or
        ``period_gain_percent``. ``attrs["skipped"]`` gives each model that could not run, and why.
        ``pd.DataFrame(table.attrs["bins"])`` has each model's errors by air mass, AOD and water.
        With several sites, ``attrs["sites"]`` has them by ``site``, and ``attrs["transfer"]`` for
        each form as ``fitted_at`` one site alone. 100 x ``mbe`` is the error in gain, in points.

    References
    ----------
    M. Theristis et al. 2016, section IV. :doi:`10.1109/JPHOTOV.2016.2606702`
    """
    result = comparison(source, device, models=models, plane=plane, **options)
    if models:  # The command line shows them under its tables instead.
        for name, why in result.skipped.items():
            warn("unused", "", f"{name} was left out: {why}")
    return result.table()


def comparison(
    source: SourceLike,
    device: DeviceLike,
    *,
    models: Models = None,
    plane: str | None = None,
    report: PathLike | None = None,
    **options: Unpack[SourceOptions],
) -> Comparison:
    """Return all that `compare` finds, and write it as a page to ``report``."""
    named = (source, device, options, [model for _, model in _labelled(models)])
    if report is not None:
        check_spares_inputs(report, *named)
    cell, installation = resolve_module(device, plane, options)
    asked = _by_name(models)
    request = Request(cell, installation, plane, given_options(options))
    results, laws, skipped = [], [], {}
    with (
        workers(),
        collect_warnings() as found,
        classify(source, request.options, cell) as classified,
    ):
        loaded = load_cases(classified, request)
        cases = loaded.cases
        for name, model in (asked or _usual_models(cases)).items():
            try:
                if is_law(model):
                    law = _scored_law(model, classified, request)
                    laws.append(law if is_form_name(name) else {**law, "name": name})
                else:
                    results.append(_scored(name, model, cases, cell, options.get("smarts")))
            except InputError as error:
                skipped[name] = str(error)
    if not results and not laws:
        reasons = "; ".join(dict.fromkeys(skipped.values()))
        raise InputError(f"no model can run on {cases.source['data']}: {reasons}")
    result = Comparison(
        device=cell,
        mounting=loaded.mounting,
        cases=cases,
        rows=loaded.rows,
        models=ranked(results),
        span=loaded.span,
        skipped=skipped,
        laws=tuple(laws),
        diagnostics=tuple(found),
        acknowledgement=loaded.acknowledgement,
    )
    replay_warnings(result.all_diagnostics)
    if report is not None:
        from atmocorr._report.comparison_page import comparison_page
        from atmocorr._report.cover import Cover

        write_text(report, comparison_page(result, Cover(input_records(files_named(*named)))))
    return result


def _labelled(models: Models) -> list[tuple[str, Any]]:
    """Return each model, once, with the name that the user gives it, or else an empty one."""
    if isinstance(models, Mapping):
        return [(str(label), model) for label, model in models.items()]
    listed = models if isinstance(models, list | tuple) else [] if models is None else [models]
    pairs: list[tuple[str, Any]] = []
    for given in {each if isinstance(each, str) else id(each): each for each in listed}.values():
        if isinstance(given, str) and "=" in given and not os.path.lexists(given):
            label, _, model = given.partition("=")
            pairs.append((label.strip(), model.strip()))
        else:
            pairs.append(("", given))
    return pairs


def _by_name(models: Models) -> dict[str, Any]:
    """Load what does not depend on the source, so that a slip in a name stops the work at once."""
    named: dict[str, Any] = {}
    for label, given in _labelled(models):
        later = isinstance(given, str) and (
            is_form_name(given.removesuffix(_GENERIC)) or given in ENGINES
        )
        model = given if later else load_model(given)
        name = label or getattr(model, "name", given)
        named[f"{name} ({len(named) + 1})" if name in named else name] = model
    return named


def _usual_models(cases: ReferenceCases) -> dict[str, Any]:
    reference = cases.source.get("engine", {}).get("name")
    engines = [name for name in ENGINES if name not in ("smarts", reference)]
    stored = [*stored_sets(), *PVLIB_MODELS]
    forms = [form for form in CLOSED_FORMS if FORMS[form].serves(cases.plane)]
    general = [f"{form}{_GENERIC}" for form in ("extended", "all-sky") if form in forms]
    return _by_name([*forms, "ann", *general, *stored, *engines])


def _scored_law(model: Any, source: Source, request: Request) -> dict[str, Any]:
    months, _ = load_months(source, request)
    law = resolve_law(model, request.device, request.installation.plane)
    law.check(request.device, request.installation.plane)
    return law_score(law, months)


def _scored(
    name: str, given: Any, cases: ReferenceCases, device: Device, smarts: PathLike | None
) -> Scored:
    if isinstance(given, str) and given in FORMS:
        return score_form(name, given, cases, device)
    if isinstance(given, str):
        given = given.removesuffix(_GENERIC)
    grounds = Grounds.of(cases.conditions)
    model = resolve_model(given, device, cases.plane, smarts=smarts, grounds=grounds)
    return score_model(name, model, cases, device)
