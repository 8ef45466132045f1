"""Load monthly averages of average photon energy (APE) and spectral mismatch (SMM)."""

from pathlib import Path

import pandas as pd

from atmocorr._api.sources.classification import Source, SourceKind
from atmocorr._api.sources.measured import survey_spectra
from atmocorr._api.sources.request import (
    CELL_OPTIONS,
    ENGINE_OPTIONS,
    GROUND_OPTIONS,
    READING_OPTIONS,
    Request,
    check_accepted,
    file_options,
    requested_engine,
)
from atmocorr._errors import InputError, replay_warnings, warn
from atmocorr._io.formats import monthly_ape
from atmocorr._io.sites import read_resources
from atmocorr._measurements.measured_spectra import measured_months
from atmocorr._models.ape import check_global_plane, validate_monthly_averages
from atmocorr._models.protocol import check_sun
from atmocorr._models.simulated import SimulatedModel
from atmocorr._site.annual.ape import monthly_ape_tables
from atmocorr._site.on_array.plane_of_array import on_plane
from atmocorr._site.timeline import site_timeline
from atmocorr._spectra.extension import SEVILLANO, check_method

_LAW_OPTIONS = (
    *READING_OPTIONS,
    *CELL_OPTIONS,
    *GROUND_OPTIONS,
    *ENGINE_OPTIONS,
    "sun",
    "weather",
    "unit",
    "extension",
)
_MAX_FILE_NAMES_SHOWN = 10


def check_law_request(request: Request) -> None:
    """Raise an error for an option that cannot affect the fit of an SMM-APE law."""
    check_accepted(request.options, _LAW_OPTIONS, "an SMM-APE law")
    if request.device.basis != "current":
        raise InputError(
            "`basis='power'` does not apply to an SMM-APE law, which describes short-circuit "
            "current",
            code="option-not-applicable",
        )
    if request.device.bifaciality:
        warn(
            "rear-face-ignored",
            request.device.name,
            "the bifaciality is not used, because an SMM-APE law describes only the front face",
        )


def _check_extension(extension: str, content_type: str) -> None:
    check_method(extension)
    if content_type == "months":
        raise InputError(
            "`extension=` does not apply to a table of monthly averages, which has no spectra",
            code="option-not-applicable",
        )
    if content_type != "spectra" and extension != SEVILLANO:
        raise InputError(
            f"`extension={extension!r}` applies only to measured spectra, because a site's "
            "simulated spectra are complete. To cut and extend them, give `extension='sevillano'`",
            code="option-not-applicable",
        )


def load_months(source: Source, request: Request) -> tuple[pd.DataFrame, dict[str, str]]:
    """Return the monthly averages, and a description of their origin."""
    check_global_plane(request.installation.plane)
    if source.kind in (SourceKind.GRID, SourceKind.SIMULATION_SET):
        raise InputError(
            "an SMM-APE law needs monthly averages, but a grid or a simulation set has only "
            "instantaneous spectra. Give AERONET files, spectra with timestamps, or a table with "
            "monthly ape and smm columns",
            code="model-not-applicable",
        )
    first, files, options = source.first, source.files, request.options
    date_order, extension = options.get("date_order"), options.get("extension")
    is_monthly_frame = not first.is_file and "ape" in first.content
    if extension is not None:
        _check_extension(extension, "months" if is_monthly_frame else first.format.content_type)
    if is_monthly_frame:
        monthly_ape.check_dated_months(first.content, first.name, date_order)
        return validate_monthly_averages(first.content, first.name), {
            "data": "a table of monthly averages"
        }
    names = [Path(file.name).name if file.is_file else "a table" for file in files]
    more = " and more" if len(names) > _MAX_FILE_NAMES_SHOWN else ""
    origin = {"data": ", ".join(names[:_MAX_FILE_NAMES_SHOWN]) + more}
    if extension is not None:
        origin["extension"] = extension
    if first.format.content_type == "months":
        tables = (
            validate_monthly_averages(monthly_ape.read(file.table, date_order), file.name)
            for file in files
        )
        return pd.concat(tables), origin
    if first.format.content_type == "spectra":
        position = options.get("latitude"), options.get("longitude")
        return measured_months(survey_spectra(source, request, position)), origin
    engine, weather = requested_engine(options), options.get("weather")
    origin |= {"engine": engine.name, "sky": "clear" if weather is None else "measured"}
    check_sun(engine.name, SimulatedModel(engine).capabilities, request.installation.requested_sun)
    if request.installation.sun in engine.suns:
        origin["sun"] = request.installation.sun
    resources = read_resources(files, weather, file_options(options))
    months, front = [], request.installation.front_only()
    for resource in resources:
        replay_warnings(resource.diagnostics)
        months += monthly_ape_tables(
            site_timeline(on_plane(resource, front), front),
            engine,
            [request.device],
            as_sevillano=extension == SEVILLANO,
        )
    return pd.concat(
        months, keys=[resource.site.name for resource in resources], names=["site"]
    ), origin
