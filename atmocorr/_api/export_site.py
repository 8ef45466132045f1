"""Export a site's monthly values and fitted coefficients, for one device or for several."""

import json
import os
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from atmocorr._api.exported import Exported
from atmocorr._api.options import reading_options
from atmocorr._api.recipes import command_line
from atmocorr._api.study import plan_study
from atmocorr._conditions.columns import Array
from atmocorr._devices.device import Device
from atmocorr._devices.library import LIBRARY
from atmocorr._engines import load_engine
from atmocorr._errors import (
    Diagnostic,
    InputError,
    collect_warnings,
    replay_warnings,
    unknown_name,
)
from atmocorr._export import FORMATS
from atmocorr._export.contents import (
    COEFFICIENTS_OR_MONTHLY_NOTE,
    SWITCH_OFF_CORRECTION_NOTE,
    Export,
    json_text,
    result_summary,
    site_summary,
)
from atmocorr._export.factor_tables import monthly_text, series_table
from atmocorr._export.programs.target import FORMAT_VERSION, Target
from atmocorr._export.site_fit import fit_to_site, warn_before_export
from atmocorr._files import PathLike
from atmocorr._io.inputs import Input, Inputs, open_inputs
from atmocorr._io.sites import read_resource
from atmocorr._models.forms.catalogue import CLOSED_FORMS
from atmocorr._models.protocol import Model
from atmocorr._models.reference_cases import ReferenceCases
from atmocorr._site.annual.assessment import assess
from atmocorr._site.annual.evaluation import site_results
from atmocorr._site.annual.result import SiteResult, labelled_diagnostics
from atmocorr._site.annual.row_factors import result_weather

MONTHLY_FORMAT, WORKBOOK_FORMAT = "monthly", "xlsx"
MONTHLY_FORMATS = (MONTHLY_FORMAT, WORKBOOK_FORMAT)  # They list monthly factors, and no equation.
_DEFAULT_TABLE_FORM = "theristis"


@dataclass(frozen=True, eq=False)
class ExportRequest:
    """The arguments of `export` that determine the document. ``options`` has no None values."""

    devices: Sequence[Any]
    plane: str | None
    format: str
    digits: int | None
    weather: Inputs | None
    form: str | None
    series: PathLike | None
    acceptance: float | None
    options: Mapping[str, Any]
    standard_errors: bool
    soiling: Array | None

    @property
    def target(self) -> Target | None:
        """The yield program, or None if the format is a table."""
        writer = FORMATS.get(self.format)
        return writer if isinstance(writer, Target) else None

    def check(self) -> None:
        """Raise an error if the format cannot hold the soiling or all the devices."""
        takes_soiling = self.format in MONTHLY_FORMATS or (
            self.target and self.target.values_to_type
        )
        if self.soiling is not None and not takes_soiling:
            raise InputError(
                f"`soiling=` applies to the monthly, xlsx and pvsyst formats, not to {self.format}",
                code="option-not-applicable",
            )
        if len(self.devices) > 1 and self.format == "csv":
            raise InputError(
                "the csv format holds the coefficients of one device. Export each device to its "
                "own file. For monthly values of several devices, use `format='monthly'`",
                code="export-not-possible",
            )

    def joined(self, documents: Sequence[str]) -> str:
        """Return one document that contains the document of each device."""
        if len(documents) > 1 and (self.target or self.format == "json"):
            devices = list(map(json.loads, documents))
            return json_text({"format_version": FORMAT_VERSION, "devices": devices})
        return "\n".join(documents)


def device_list(device: object) -> list[Any]:
    """Return each distinct device. A flat list of response tables is one multijunction cell."""
    if not isinstance(device, list | tuple):
        return [] if device is None else [device]
    if device and all(map(_is_response_table, device)):
        return [device]
    items = (item[0] if isinstance(item, list) and len(item) == 1 else item for item in device)
    return list({item if isinstance(item, str) else id(item): item for item in items}.values())


def _is_response_table(item: object) -> bool:
    if isinstance(item, str | os.PathLike):
        return item not in LIBRARY and Path(item).suffix.lower() not in (".toml", ".pan")
    return not isinstance(item, Device | list | tuple)


def export_site(
    source: Any, files: Sequence[Input], request: ExportRequest, warnings: Sequence[Diagnostic]
) -> Exported:
    """Export a site. New warnings join ``warnings`` during the call, and enter the document.

    The devices are installed as in `predict`, so they share the rows of a bifacial device.
    """
    if not request.devices:
        raise InputError(
            f"{files[0].name}: a site's results depend on the device. Give `device=`",
            code="missing-option",
        )
    form, target, weather = _choose_form(request), request.target, request.weather
    options: Any = request.options
    pairs = plan_study(
        request.devices, [None], request.plane, options, acceptance=request.acceptance
    ).pairs
    results, warned, documents, summary = [], [], [], []
    values_summary: list[str] = []
    warned_before_fit = []
    with ExitStack() as stack:
        weather_files = [] if weather is None else stack.enter_context(open_inputs(weather))
        resource = read_resource(files, weather_files or None, reading_options(options))
        installations = dict.fromkeys(pair.installation for pair in pairs)
        sites = {installation: assess(resource, installation) for installation in installations}
        shared_warnings = list(warnings)
        for pair in pairs:
            site = sites[pair.installation]
            assert isinstance(pair.model, Model)  # It is the built-in engine.
            with collect_warnings() as own_warnings:
                replay_warnings(shared_warnings)
                (result,) = site_results(site, pair.model, [pair.device])
                warn_before_export(result)
                rows = None if request.series is None else series_table(result)  # It may warn.
                values = []
                if target and target.values_to_type:
                    values = target.values_to_type(result, request.soiling)
                    values_summary += [*pair.device.notes, *result_summary(result), *values]
                warned_before_fit.append(replace(result, diagnostics=tuple(own_warnings)))
                if request.format in MONTHLY_FORMATS:
                    lines = result_summary(result)
                else:
                    cases = site.cases(pair.device, load_engine())
                    export = _fit(form, cases, result, rows, weather_files or files, request)
                    export = _with_recipe(export, source, request)
                    documents.append(
                        FORMATS[request.format](replace(export, diagnostics=tuple(own_warnings)))
                    )
                    assert export.site
                    lines = site_summary(export.site)
            summary += [*pair.device.notes, *lines, *values]
            results.append(result)
            warned.append(replace(result, diagnostics=tuple(own_warnings)))
    replay_warnings(labelled_diagnostics(warned))
    exported = Exported(
        request.joined(documents),
        [*summary, COEFFICIENTS_OR_MONTHLY_NOTE if documents else SWITCH_OFF_CORRECTION_NOTE],
        [],
        tuple(results),
        request.soiling,
        (*values_summary, SWITCH_OFF_CORRECTION_NOTE) if values_summary else (),
        tuple(labelled_diagnostics(warned_before_fit)),
    )
    return exported if documents else replace(exported, text=monthly_text(exported.monthly))


def _fit(
    form: str,
    cases: ReferenceCases,
    result: SiteResult,
    rows: pd.DataFrame | None,
    weather_files: Sequence[Input],
    request: ExportRequest,
) -> Export:
    series_inputs = None
    if target := request.target:
        fit = target.fit(form, cases, result, weather_files)
        target.check(fit.model, fit)
        if rows is not None and (record := result_weather(result)):
            series_inputs = target.series_inputs(rows, record)
    else:
        fit = fit_to_site(form, cases, result, None)
    return Export(
        fit.model, fit, (), request.digits, series_inputs, request.standard_errors, request.soiling
    )


def _with_recipe(export: Export, source: Any, request: ExportRequest) -> Export:
    """Record the command that reproduces the coefficients."""
    # Another device of the call may have put this one in rows.
    devices = list(request.devices) if len(request.devices) > 1 else request.devices[0]
    arguments = {"device": devices, "plane": request.plane, "weather": request.weather}
    arguments |= {"form": request.form, **request.options}
    arguments |= {"acceptance": request.acceptance, "format": request.format}
    recipe = command_line(
        "export", source, {key: value for key, value in arguments.items() if value is not None}
    )
    model = replace(export.model, source={**export.model.source, "command": recipe})
    return replace(export, model=model)


def _choose_form(request: ExportRequest) -> str:
    target = request.target
    if request.form and request.format in MONTHLY_FORMATS:
        raise InputError(
            "`form=` does not apply to the monthly table, which has no equation. Give `format=` "
            "too",
            code="missing-option",
        )
    form = request.form or (next(iter(target.forms)) if target else _DEFAULT_TABLE_FORM)
    if form not in CLOSED_FORMS:
        raise unknown_name("closed form", form, CLOSED_FORMS)
    if target:
        target.check_form(form, "Choose one of them with `form=`, or omit that option")
    return form
