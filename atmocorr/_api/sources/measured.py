"""Load a table of spectral factors, a measurement log or measured spectra."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from atmocorr._api.indices import calculate_all_indices
from atmocorr._api.sources.classification import Source
from atmocorr._api.sources.request import (
    CALIBRATION_OPTIONS,
    CELL_OPTIONS,
    SPECTRA_COLUMN,
    TABLE_OPTIONS,
    LoadedSource,
    Request,
    file_options,
    requested_calibration,
)
from atmocorr._conditions.columns import IRRADIANCE, POA, SUN, Array, Mask, has_usable_irradiance
from atmocorr._conditions.screening import RowCount
from atmocorr._conditions.site_data import SiteData
from atmocorr._errors import InputError, replay_warnings
from atmocorr._io.component_cells import component_cell_columns, without_other_currents
from atmocorr._io.conditions import (
    read_conditions,
    read_log,
    table_quantity_names,
    with_time_index,
)
from atmocorr._io.formats.spectra import SpectraOptions
from atmocorr._io.inputs import Input, open_inputs
from atmocorr._io.options import ReadingOptions, user_column_names
from atmocorr._io.sites import read_atmosphere, read_resource
from atmocorr._io.table.column_names import name_match_score
from atmocorr._measurements.measured_cases import Filters, table_cases
from atmocorr._measurements.measured_spectra import pair_spectra_with_atmosphere
from atmocorr._measurements.readings import conditions_at_log_times, logged_factors
from atmocorr._measurements.survey import Survey
from atmocorr._models.reference_cases import ReferenceCases
from atmocorr._site.annual.assessment import assess
from atmocorr._site.weather.resource import Resource
from atmocorr._spectra.extension import EXTENSION_METHODS
from atmocorr._spectra.suns import with_sun


def load_factor_table(source: Source, request: Request) -> LoadedSource:
    """Read a table of conditions with ``sf`` or ``sf_<subcell>`` columns."""
    file = source.first
    if len(source.files) > 1:
        raise InputError(
            f"{file.name}: a table of spectral factors cannot be combined with other sources. "
            "Give only this file",
            code="inconsistent-inputs",
        )
    table = read_conditions(_with_timestamps(file, request), file_options(request.options))
    table = with_sun(table, request.installation.requested_sun)
    return LoadedSource(
        *_filtered_cases(request.installation.grounds.under(table), file.name, request)
    )


def load_log(source: Source, request: Request) -> LoadedSource:
    """Convert logged currents or PAR to spectral factors, and find the conditions of each row."""
    file, options, installation = source.first, request.options, request.installation
    if len(source.files) > 1:
        raise InputError(
            f"{file.name}: a measurement log cannot be combined with other sources. Give the "
            "other files with `atmosphere=` or `weather=`",
            code="inconsistent-inputs",
        )
    reading, plane, acknowledgement = file_options(options), installation.plane, None
    header = file.layout(user_column_names(reading)).header.names if file.is_file else ()
    columns = reading.pop("columns", {})
    if len(request.device.subcells) > 1:
        columns = component_cell_columns(file, columns) | dict(columns)
    columns_in_log = {
        key: names
        for key, names in columns.items()
        if all(not name or name_match_score(header, name) for name in np.atleast_1d(names).tolist())
    }
    other_columns = {key: name for key, name in columns.items() if key not in columns_in_log}
    has_other_files = "weather" in options or "atmosphere" in options
    log_columns = columns_in_log if has_other_files else dict(columns)
    log = read_log(_with_timestamps(file, request), reading | {"columns": log_columns})
    if sum(name.startswith("i_sc_") for name in log_columns) > 1:
        log = without_other_currents(log, user_column_names({"columns": log_columns}))
    conditions, faults = installation.grounds.under(log), dict[str, Mask]()
    conditions = with_sun(conditions, installation.requested_sun)
    site_options = options.keys() - {*TABLE_OPTIONS, *CALIBRATION_OPTIONS, *CELL_OPTIONS}
    if site_options or not any(name in log for name in SUN):
        resource, times = _log_resource(log, file, request, reading | {"columns": other_columns})
        site = assess(resource, installation, for_a_year=False)
        replay_warnings(site.diagnostics)
        conditions, faults = conditions_at_log_times(times, site.timeline)
        acknowledgement = site.facts.acknowledgement
    table, irradiance, rows = logged_factors(
        log, conditions, faults, file.name, request.device, plane, requested_calibration(options)
    )
    if plane.beam_only:  # The steady-DNI filter needs the measured DNI. No model uses it.
        table = table.drop(columns=list(IRRADIANCE), errors="ignore").assign(dni=irradiance)
    # The currents are already corrected for the cell temperature.
    table = table.drop(columns="temp_cell", errors="ignore")
    cases, filtered_rows = _filtered_cases(table, file.name, request, irradiance)
    if plane.beam_only:
        cases = replace(cases, conditions=cases.conditions.drop(columns="dni"))
    cases = replace(cases, cloudy=has_usable_irradiance(cases.conditions))
    return LoadedSource(
        cases, rows.with_dropped(filtered_rows.dropped), acknowledgement=acknowledgement
    )


def load_spectra(source: Source, request: Request) -> LoadedSource:
    """Integrate measured spectra, and join them to the atmosphere at their timestamps."""
    name, options, installation = source.files[0].name, request.options, request.installation
    if not options.get("atmosphere"):
        raise InputError(
            f"{name}: the file contains spectra, but a model also needs the aerosol and "
            "precipitable water. Add `atmosphere=FILE`, with an AERONET file or a table of "
            "conditions with timestamps",
            code="missing-option",
        )
    spectra = survey_spectra(source, request)
    table, irradiance, rows = pair_spectra_with_atmosphere(
        spectra, _read_atmosphere_option(request), installation
    )
    filters = Filters(aod_range=options.get("aod_range"))  # Steady DNI is not tested for spectra.
    cases, filtered_rows = table_cases(
        table,
        name,
        request.device,
        installation.plane,
        None,
        filters,
        irradiance,
        remove_offset="remove_offset" in options,
    )
    return LoadedSource(cases, rows.with_dropped(filtered_rows.dropped))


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
    return calculate_all_indices(
        files,
        [request.device],
        options=reading,
        plane=plane,
        position=position,
        extension=options.get("extension", EXTENSION_METHODS[0]),
    )


def _with_timestamps(file: Input, request: Request) -> Input:
    """Give a DataFrame the same time index that it would get if it were read from a file."""
    if file.is_file:
        return file
    if "columns" in request.options:
        raise InputError(
            "`columns=` applies only to files. Rename the columns of the DataFrame instead",
            code="option-not-applicable",
        )
    date_order = request.options.get("date_order")
    return replace(file, content=with_time_index(file.content, file.name, date_order))


def _filtered_cases(
    table: pd.DataFrame, name: str, request: Request, irradiance: Array | None = None
) -> tuple[ReferenceCases, RowCount]:
    """Return a table's reference cases after the user's filters, and the count of dropped rows."""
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
        raise InputError(
            f"{file.name}: the log has no recognised timestamps. Name their column with "
            "`columns={'time': NAME}`",
            code="missing-time",
        )
    if log.index.tz is None:
        raise InputError(
            f"{file.name}: the timestamps have no time zone. Give `timezone=`",
            code="missing-timezone",
        )
    weather, station = request.options.get("weather"), request.options.get("atmosphere")
    log_is_weather = weather is None and has_usable_irradiance(log)
    frame = log if log_is_weather else log.drop(columns=list(IRRADIANCE), errors="ignore")
    # The POA irradiance is the reference for the readings, and is checked together with them.
    frame = frame.drop(columns=list(POA), errors="ignore")
    log_input: Any = [Input(file.name, frame, has_file_name=file.has_file_name, is_log=True)]
    if log_is_weather:
        weather = log_input
    elif station is None and ("aod500" in log or weather is None):
        station = log_input
    if station is None:
        station, weather = weather, None
    resource = read_resource(station, weather, reading)
    shift = resource.weather.shift if log_is_weather and resource.weather else pd.Timedelta(0)
    return resource, log.index + shift


def _read_atmosphere_option(request: Request) -> SiteData | pd.DataFrame:
    """Read the files of the ``atmosphere`` option.

    A table that has the solar position does not need a latitude and longitude.
    """
    reading = file_options(request.options)
    with open_inputs(request.options["atmosphere"]) as files:
        if len(files) > 1 or not _has_sun_but_no_position(files[0], reading):
            return read_atmosphere(files, reading)
        table = read_conditions(files[0], reading)
        if getattr(table.index, "tz", None) is None:
            raise InputError(
                f"{files[0].name}: the table needs timestamps with a time zone, so that its rows "
                "can be matched with the spectra. Give `timezone=` if the table does not state it",
                code="missing-timezone",
            )
        return table


def _has_sun_but_no_position(file: Input, reading: ReadingOptions) -> bool:
    """Return whether a plain table gives the solar position in place of the site's position."""
    if file.format.content_type != "table" or reading.get("latitude") is not None:
        return False
    names = {*table_quantity_names(file, reading), *file.layout({}).position}
    return "latitude" not in names and not names.isdisjoint(SUN)
