"""A model's coefficients, or a site's own, as a table or as a yield program's inputs."""

import json
import os
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from typing import Any, Unpack

import pandas as pd

from atmocorr._api.listing import check_digits, listing_of
from atmocorr._api.load_device import DeviceLike, load_device
from atmocorr._api.options import SiteOptions, reading_options, resolve_module
from atmocorr._api.recipes import command
from atmocorr._api.resolve import (
    ModelLike,
    check_outputs,
    is_form_name,
    is_law,
    load_model,
    resolve_model,
    usual_mounting,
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
    OWN_OFF,
    SWITCH_OFF,
    Export,
    Listing,
    result_summary,
    site_summary,
)
from atmocorr._export.factor_tables import monthly_table, monthly_text, series_table
from atmocorr._export.programs.target import Target
from atmocorr._export.site_fit import fit_to_site, tell_for_yield
from atmocorr._files import PathLike, write_text
from atmocorr._io.ground import read_grounds
from atmocorr._io.inputs import Input, Inputs, opened
from atmocorr._io.sites import read_resource
from atmocorr._io.table import write_csv
from atmocorr._models.ape import ApeLaw
from atmocorr._models.coefficient_set import CoefficientSet
from atmocorr._models.fitting.generic_sets import tell_general_difference
from atmocorr._models.forms.catalogue import CLOSED_FORMS
from atmocorr._models.protocol import Model
from atmocorr._site.annual.assessment import assess
from atmocorr._site.annual.evaluation import site_results
from atmocorr._site.annual.result import SiteResult
from atmocorr._site.annual.row_factors import weather_of

_TABLE_FORM = "theristis"
_MONTHLY = "monthly"  # The format of a site's factors alone, with no equation.
_OF_A_FORM = ("ground", "surroundings", "basis")  # The options that choose a form's general set.


@dataclass(frozen=True, eq=False)
class Exported:
    """What `export` returns. ``str()`` of it is its text.

    Attributes
    ----------
    text : str
        The document, as the command prints or writes it.
    summary : list of str
        A site's figures, in words.
    warnings : list of str
        What must be read with it.
    monthly : DataFrame
        A site's ``sf``, ``gain_percent`` and ``loss_percent`` by month, and the year's interval.
    series : DataFrame
        The same for each row of the site's weather file.
    """

    text: str = field(repr=False)
    summary: list[str]
    warnings: list[str]
    _result: SiteResult | None = field(default=None, repr=False)

    @property
    def monthly(self) -> pd.DataFrame:
        return monthly_table(self._site())

    @property
    def series(self) -> pd.DataFrame:
        return series_table(self._site())

    def _site(self) -> SiteResult:
        if self._result is None:
            raise InputError("a model has no months and no series: export a site's file")
        return self._result

    def to_dict(self) -> dict[str, Any]:
        """Return the document of a yield program, or of the ``json`` format."""
        try:
            return json.loads(self.text)
        except ValueError:
            raise InputError("this format is a table, not JSON: use its text") from None

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True, eq=False)
class _ExportRequest:
    """The arguments of `export` that shape the document. ``options`` omits None values."""

    device: DeviceLike | None
    plane: str | None
    format: str
    digits: int | None
    weather: Inputs | None
    form: str | None
    series: PathLike | None
    options: Mapping[str, Any]


def export(
    source: Inputs | ModelLike,
    device: DeviceLike | None = None,
    *,
    format: str | None = None,
    plane: str | None = None,
    weather: Inputs | None = None,
    form: str | None = None,
    digits: int | None = None,
    output: PathLike | None = None,
    series: PathLike | None = None,
    **options: Unpack[SiteOptions],
) -> Exported:
    """Return a model's coefficients, or a site's own, as a table or a yield program's inputs.

    Parameters
    ----------
    source : str, path, model, or a site's data
        A stored set, a fitted set or its file, or a form; or what `predict` takes, to fit a site's
        own coefficients and add its monthly values. A table can also hold a list of sets or of
        SMM-APE laws, the published laws (``"sevillano-2023"``), or what `compare` returns.
    device : str, path or Device, optional
        Needed for a site or a form.
    format : str, optional
        ``csv``, ``json``, ``latex``, ``markdown``, ``pvlib``, ``sam``, ``pvsyst`` or
        ``plantpredict``; or a site's default, ``monthly``: its months, for a spreadsheet.
    form : str, optional
        The form to fit to a site. Default: the program's usual one, or ``theristis`` for a table.
    digits : int, optional
        Significant digits in a table. Default: 9 in Markdown, all in CSV, and in LaTeX the fewest
        that change SF by under 0.0001.
    output : path, optional
        Where to write the text, in UTF-8.
    series : path, optional
        Where to write a factor for each row of the site's weather file, as CSV.
    plane, weather, **options
        As in `predict`.

    Returns
    -------
    Exported
        Its ``warnings`` are also issued, as `DataWarning`.
    """
    name = _MONTHLY if format is None else str(format).lower()
    if name not in (*FORMATS, _MONTHLY):
        raise unknown_name("format", format, [*FORMATS, _MONTHLY])
    outputs = {"--output": output, "--series": series}
    check_outputs(outputs, source, device, {**options, "weather": weather})
    check_digits(digits, name)
    given = {key: value for key, value in options.items() if value is not None}
    request = _ExportRequest(device, plane, name, digits, weather, form, series, given)
    with collect_warnings() as found, classify(source, given, accept_models=True) as classified:
        if classified.kind in (SourceKind.MODELS, SourceKind.RANKING):
            exported = _export_models(classified, request, found)
        elif classified.kind is SourceKind.SIMULATION_SET:
            raise InputError(
                f"{classified.first.name}: is a simulation set; `atmocorr fit` makes a model of it "
                "to export"
            )
        else:
            exported = _export_site(source, classified.files, request, found)
    replay_warnings(found)
    if series is not None:
        with collect_warnings():  # What the rows lack has been told.
            write_csv(series, exported.series)
    if output is not None:
        write_text(output, exported.text)
    return replace(exported, warnings=list(map(str, found)))


def _export_models(
    source: Source, request: _ExportRequest, warnings: Sequence[Diagnostic]
) -> Exported:
    """Export one or more models, or a ranking. ``warnings`` grows during the call."""
    device, plane = request.device, request.plane
    listing = listing_of(
        source, device, plane, lambda one: _coefficient_set(one, device, plane, {})
    )
    if request.format == _MONTHLY:
        raise InputError(f"a model has no months, so add --format: {', '.join(FORMATS)}")
    if listing:
        return _export_listing(listing, request, warnings)
    (item,) = source.items
    is_form = is_form_name(item)
    if flag := _first_site_flag(request, allowed=_OF_A_FORM if is_form else ()):
        raise InputError(
            f"{flag} goes with a site's file, and {_model_name(item)} is taken for a model"
        )
    model = _coefficient_set(item, device, plane, request.options)
    if isinstance(writer := FORMATS[request.format], Target):
        writer.check(model, None)
        _tell_if_stack(model, device)
    return Exported(writer(Export(model, None, tuple(warnings), request.digits)), [], [])


def _export_listing(
    listing: Listing, request: _ExportRequest, warnings: Sequence[Diagnostic]
) -> Exported:
    if flag := _first_site_flag(request):
        raise InputError(f"{flag} goes with a site's file")
    if request.format not in TABLES:
        raise InputError(
            f"{request.format} takes one set of coefficients in air mass and the atmosphere, so "
            f"there is nothing to export. Laws, several sets and errors go as {', '.join(TABLES)}"
        )
    listing = replace(listing, digits=request.digits, warnings=tuple(map(str, warnings)))
    return Exported(TABLES[request.format](listing), [], [])


def _first_site_flag(request: _ExportRequest, allowed: Sequence[str] = ()) -> str | None:
    """Return the flag of the first argument that is set and applies only to a site."""
    if request.weather is not None:
        return "--weather"
    if request.form is not None:
        return "--form"
    if others := [name for name in request.options if name not in allowed]:
        return f"--{others[0].replace('_', '-')}"
    return None if request.series is None else "--series"


def _model_name(model: Any) -> str:
    return model.name if isinstance(model, Model | ApeLaw) else os.fspath(model)


def _coefficient_set(
    source: Any, device: DeviceLike | None, plane: str | None, options: Mapping[str, Any]
) -> CoefficientSet:
    name, is_form = _model_name(source), is_form_name(source)
    if is_form and device is None:
        raise InputError(f"{name} is a form, whose coefficients depend on the device: add --device")
    own = None if is_form else load_model(source)
    if device is None or is_law(own or name):
        model = own
    else:
        chosen = with_basis(load_device(device), options.get("basis"))
        plane = usual_mounting(chosen, plane or getattr(own, "plane", None)).plane
        model = resolve_model(own or name, chosen, plane, grounds=read_grounds(options))
        model.check(chosen, plane)
    if not isinstance(model, CoefficientSet):
        raise InputError(
            f"{name} is not a set of coefficients in air mass and the atmosphere, so there is "
            "nothing to export. `atmocorr export SITE.lev20 --device D --format F` fits one to a "
            "site, and `atmocorr fit` to anything else"
        )
    if plane is not None and plane_of(plane) != model.plane:
        raise InputError(f"{name} holds on the {model.plane} plane, not on {plane}")
    for note in model.notes:
        warn("assumed", model.name, note)
    return model


def _tell_if_stack(model: CoefficientSet, device: DeviceLike | None) -> None:
    if device is None and model.device.name in LIBRARY:
        device = model.device.name
    if (
        device is not None
        and model.gives != POWER
        and (cell := load_device(device)).is_series_stack
    ):
        tell_general_difference(cell, model.plane, load_engine())


def _export_site(
    source: Any, files: Sequence[Input], request: _ExportRequest, warnings: Sequence[Diagnostic]
) -> Exported:
    """Export a site. ``warnings`` grows during the call, and is written into the document."""
    device, plane, format, weather = request.device, request.plane, request.format, request.weather
    if device is None:
        raise InputError(f"{files[0].name}: a site's figures depend on the device: add --device")
    writer = FORMATS.get(format)
    target = writer if isinstance(writer, Target) else None
    form = _form(request.form, format, target)
    options: Any = request.options
    cell, installation = resolve_module(device, plane, options)
    with ExitStack() as stack:
        beside = [] if weather is None else stack.enter_context(opened(weather))
        site = assess(read_resource(files, beside or None, reading_options(options)), installation)
        (result,) = site_results(site, resolve_model(None, cell, installation.plane), [cell])
        tell_for_yield(result)
        rows = series_table(result) if request.series is not None else None
        if writer is None:
            return Exported(
                monthly_text(result), [*cell.notes, *result_summary(result), OWN_OFF], [], result
            )
        cases = site.cases(cell, load_engine())
        if target:
            fit = target.fit(form, cases, result, beside or files)
        else:
            fit = fit_to_site(form, cases, result, None)
    arguments = {"device": device, "plane": plane, "weather": weather, "form": request.form}
    arguments |= {**options, "format": format}
    recipe = command("export", source, {k: v for k, v in arguments.items() if v is not None})
    model = replace(fit.model, source={**fit.model.source, "command": recipe})
    by_row = None
    if target:
        target.check(model, fit)
        if rows is not None and (record := weather_of(result)):
            by_row = target.series_inputs(rows, record)
    text = writer(Export(model, fit, tuple(warnings), request.digits, by_row))
    return Exported(text, [*cell.notes, *site_summary(fit), SWITCH_OFF], [], result)


def _form(asked: str | None, format: str, target: Target | None) -> str:
    if asked and format == _MONTHLY:
        raise InputError("the monthly table has no equation, so --form needs a --format")
    form = asked or (next(iter(target.forms)) if target else _TABLE_FORM)
    if form not in CLOSED_FORMS:
        raise unknown_name("closed form", form, CLOSED_FORMS)
    if target:
        target.check_form(form, "Choose one with --form, or leave that out")
    return form
