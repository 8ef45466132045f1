"""Load a table of spectral factors, a log of readings, or measured spectra."""

from dataclasses import replace
from typing import Any

import pandas as pd

from atmocorr._api.indices import survey
from atmocorr._api.sources.classification import Source
from atmocorr._api.sources.request import (
    CALIBRATION_OPTIONS,
    CELL_OPTIONS,
    SPECTRA_COLUMN,
    TABLE_OPTIONS,
    LoadedSource,
    Request,
    calibration_of,
    file_options,
)
from atmocorr._conditions.columns import IRRADIANCE, SUN, Array, Mask, has_components
from atmocorr._conditions.screening import RowCount
from atmocorr._conditions.site_data import SiteData
from atmocorr._errors import InputError, replay_warnings
from atmocorr._io.conditions import (
    read_conditions,
    read_log,
    with_time_index,
)
from atmocorr._io.formats.spectra import SpectraOptions
from atmocorr._io.inputs import Input, opened
from atmocorr._io.site_table import NoPosition
from atmocorr._io.sites import read_atmosphere, read_resource
from atmocorr._io.table.column_names import closeness
from atmocorr._measurements.measured_cases import Filters, table_cases
from atmocorr._measurements.measured_spectra import with_atmosphere
from atmocorr._measurements.readings import conditions_of, logged_factors
from atmocorr._measurements.survey import Survey
from atmocorr._models.reference_cases import ReferenceCases
from atmocorr._site.annual.assessment import assess
from atmocorr._site.weather.resource import Resource


def load_factor_table(source: Source, request: Request) -> LoadedSource:
    """Read a table of conditions with ``sf`` or ``sf_<subcell>`` columns."""
    file = source.first
    if len(source.files) > 1:
        raise InputError(f"{file.name}: a table of spectral factors must be the only source")
    table = read_conditions(_with_timestamps(file, request), file_options(request.options))
    return LoadedSource(
        *_filtered_cases(request.installation.grounds.under(table), file.name, request)
    )


def load_log(source: Source, request: Request) -> LoadedSource:
    """Convert logged currents or PAR to spectral factors, and find the conditions of each row."""
    file, options, installation = source.first, request.options, request.installation
    if len(source.files) > 1:
        raise InputError(
            f"{file.name}: a log of readings must be the only source; other files go after "
            "--atmosphere or --weather"
        )
    reading, plane, acknowledgement = file_options(options), installation.plane, None
    header = file.layout({}).header.names if file.is_file else ()
    columns = reading.pop("columns", {})
    in_log = {key: name for key, name in columns.items() if not name or closeness(header, name)}
    elsewhere = {key: name for key, name in columns.items() if key not in in_log}
    has_other_files = "weather" in options or "atmosphere" in options
    log_columns = in_log if has_other_files else dict(columns)
    log = read_log(_with_timestamps(file, request), reading | {"columns": log_columns})
    conditions, faults = installation.grounds.under(log), dict[str, Mask]()
    site_options = options.keys() - {*TABLE_OPTIONS, *CALIBRATION_OPTIONS, *CELL_OPTIONS}
    if site_options or not any(name in log for name in SUN):
        resource, times = _log_resource(log, file, request, reading | {"columns": elsewhere})
        site = assess(resource, installation, for_a_year=False)
        replay_warnings(site.diagnostics)
        conditions, faults = conditions_of(times, site.timeline)
        acknowledgement = site.facts.acknowledgement
    table, irradiance, rows = logged_factors(
        log, conditions, faults, file.name, request.device, plane, calibration_of(options)
    )
    if plane.beam_only:  # The steady-DNI filter needs the measured DNI. No model uses it.
        table = table.drop(columns=list(IRRADIANCE), errors="ignore").assign(dni=irradiance)
    # The currents are already corrected for the cell temperature.
    table = table.drop(columns="temp_cell", errors="ignore")
    cases, kept = _filtered_cases(table, file.name, request, irradiance)
    if plane.beam_only:
        cases = replace(cases, conditions=cases.conditions.drop(columns="dni"))
    cases = replace(cases, cloudy=has_components(cases.conditions))
    return LoadedSource(cases, rows.dropping(kept.dropped), acknowledgement=acknowledgement)


def load_spectra(source: Source, request: Request) -> LoadedSource:
    """Integrate measured spectra, and join them to the atmosphere at their timestamps."""
    name, options, installation = source.files[0].name, request.options, request.installation
    if not options.get("atmosphere"):
        raise InputError(
            f"{name}: holds spectra, but not the aerosol and water that a model needs. Add "
            "--atmosphere FILE: AERONET's, or a timed table of conditions"
        )
    spectra = survey_spectra(source, request)
    table, irradiance, rows = with_atmosphere(spectra, _atmosphere(request), installation)
    filters = Filters(aod_range=options.get("aod_range"))  # Steady DNI is not tested for spectra.
    cases, kept = table_cases(
        table,
        name,
        request.device,
        installation.plane,
        None,
        filters,
        irradiance,
        remove_offset="remove_offset" in options,
    )
    return LoadedSource(cases, rows.dropping(kept.dropped))


def survey_spectra(
    source: Source, request: Request, position: tuple[Any, Any] = (None, None)
) -> Survey:
    """Return the spectral indices of each measured spectrum."""
    options = request.options
    column = options.get("columns", {}).get(SPECTRA_COLUMN)
    columns = () if column is None else (str(column),)
    reading = SpectraOptions(
        options.get("unit"), columns, None, options.get("timezone"), options.get("date_order")
    )
    plane = request.installation.mounting.name
    files = list(source.files)
    return survey(files, [request.device], options=reading, plane=plane, position=position)


def _with_timestamps(file: Input, request: Request) -> Input:
    """Give a DataFrame the time index that reading it from a file would give."""
    if file.is_file:
        return file
    if "columns" in request.options:
        raise InputError("columns= names the columns of a file; rename those of a DataFrame")
    date_order = request.options.get("date_order")
    return replace(file, content=with_time_index(file.content, file.name, date_order))


def _filtered_cases(
    table: pd.DataFrame, name: str, request: Request, irradiance: Array | None = None
) -> tuple[ReferenceCases, RowCount]:
    options = request.options
    return table_cases(
        table,
        name,
        request.device,
        request.installation.plane,
        request.required_columns,
        Filters(options.get("steady_dni", False), options.get("aod_range")),
        irradiance,
        remove_offset="remove_offset" in options,
    )


def _log_resource(
    log: pd.DataFrame, file: Input, request: Request, reading: Any
) -> tuple[Resource, pd.DatetimeIndex]:
    """Return the solar resource at the site of a log, and the time that each row represents."""
    if not isinstance(log.index, pd.DatetimeIndex):
        raise InputError(f"{file.name}: needs times; name their column with --column time=TITLE")
    if log.index.tz is None:
        raise InputError(f"{file.name}: needs the zone of its times: give --timezone")
    weather, station = request.options.get("weather"), request.options.get("atmosphere")
    is_weather = weather is None and has_components(log)
    frame = log if is_weather else log.drop(columns=list(IRRADIANCE), errors="ignore")
    log_input: Any = [Input(file.name, frame, has_file_name=file.has_file_name)]
    if is_weather:
        weather = log_input
    elif station is None and ("aod500" in log or weather is None):
        station = log_input
    if station is None:
        station, weather = weather, None
    resource = read_resource(station, weather, reading)
    shift = resource.weather.shift if is_weather and resource.weather else pd.Timedelta(0)
    return resource, log.index + shift


def _atmosphere(request: Request) -> SiteData | pd.DataFrame:
    """Read the ``atmosphere`` option. A table with the sun's position needs no site."""
    reading = file_options(request.options)
    with opened(request.options["atmosphere"]) as files:
        try:
            return read_atmosphere(files, reading)
        except NoPosition:
            table = read_conditions(files[0], reading)
            has_timezone = getattr(table.index, "tz", None) is not None
            if len(files) > 1 or not has_timezone or not any(name in table for name in SUN):
                raise
            return table
