"""Correct a plant's measured plane-of-array irradiance for the solar spectrum."""

from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
import numpy.typing as npt
import pandas as pd

from atmocorr._api.load_device import DeviceLike
from atmocorr._api.options import SiteOptions, reading_options
from atmocorr._api.resolve import ModelLike, check_outputs
from atmocorr._api.study import plan_study
from atmocorr._conditions.columns import Mask
from atmocorr._devices.device import Device
from atmocorr._errors import (
    Diagnostic,
    InputError,
    collect_warnings,
    counted,
    replay_warnings,
    unknown_name,
    warn,
)
from atmocorr._files import PathLike
from atmocorr._io.ground import GroundLike
from atmocorr._io.inputs import Inputs, OneInput, open_inputs
from atmocorr._io.options import AtmosphereOption, ColumnNames, user_column_names
from atmocorr._io.sites import read_resource
from atmocorr._io.table import Zone
from atmocorr._io.whole_table import whole_table, with_numbers, write_like
from atmocorr._models.ape import ApeLaw
from atmocorr._site.annual.assessment import assess
from atmocorr._site.annual.correction import FLAGS, corrected_rows, measured_column, with_only_rows
from atmocorr._site.annual.evaluation import site_results
from atmocorr._site.annual.result import SiteResult
from atmocorr._site.annual.result_data import result_document

_ADDED_COLUMNS = ["sf", "poa_corrected", "flag"]
_TRUTH_VALUES = {"1": True, "1.0": True, "true": True} | dict.fromkeys(
    ("0", "0.0", "false", "", "nan", "none", "<na>"), False
)


def correct(
    log: OneInput,
    device: Device | PathLike,
    *,
    plane: str | None = None,
    model: ModelLike | None = None,
    atmosphere: Inputs | None = None,
    min_poa: float | None = None,
    where: str | npt.ArrayLike | None = None,
    output: PathLike | None = None,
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
) -> pd.DataFrame:
    """Return a plant's log with the spectral factor and the corrected irradiance of each row.

    The corrected irradiance is the plane-of-array (POA) irradiance with the reference spectrum that
    gives the module the same output. Use it in a capacity test or a performance ratio.

    Parameters
    ----------
    log : path, DataFrame or (data, metadata)
        One table with timestamps and POA irradiance (``poa_global`` or ``poa_reference_cell``, in
        W/m2). GHI, DNI, DHI, ``temp_air``, ``relative_humidity`` and ``tracker_theta`` (degrees)
        are used if it has them.
    device : str, path or Device
        The name of a library device, a spectral response table or a device file.
    plane : str, optional
        The mounting of the modules and of the POA sensor, as in `predict`. It is checked against
        the readings. The default is the device's own plane.
    model : str, path or model, optional
        A published coefficient set, a form or a file from `fit`. The default is the built-in
        engine.
    atmosphere : path, DataFrame, a list of them, or (data, site), optional
        Observations of aerosol and precipitable water, such as an AERONET file.
    min_poa : float, optional
        The summary covers only the rows with at least this measured POA irradiance, in W/m2.
    where : str, Series or array of bool, optional
        The summary covers only the rows that are true. Give one value for each row, or the name of
        a column that holds true and false, or 1 and 0.
    output : path, optional
        A CSV file to write, with the same rows and columns as the result.
    site : str, optional
        The name of the site to use, if the files contain several sites.
    aerosol : {"spectral", "angstrom"}, optional
        The aerosol model. The default is ``"spectral"``. See `read_aeronet`.
    aod, alpha, water : float, 12 floats, path or Series, optional
        AOD at 500 nm, Angstrom exponent and precipitable water (cm), used where the files have
        none.
    latitude, longitude, elevation : float, optional
        Degrees north, degrees east and metres. By default they are read from the log.
    timezone : str or float, optional
        An IANA name or an offset from UTC in hours. By default it is read from the log.
    date_order : {"dmy", "mdy", "ymd"}, optional
        The order of day, month and year. It is needed only if the dates are ambiguous.
    columns : dict, optional
        Column names that are not recognised. The sensors in a list are averaged, as in
        ``{"poa_global": ["met1_poa", "met2_poa"]}``.
    sensor : str, path or Device, optional
        The type of the reference cell. The column ``poa_reference_cell`` is then corrected, and
        ``sf`` is relative to its reading. By default ``poa_global`` is corrected.
    albedo, cell_temperature, basis, bifaciality, gcr, height : optional
        The module and its rows, as in `predict`.
    pitch, ground, surroundings, sun : optional
        The ground and the other site options, as in `predict`.

    Returns
    -------
    DataFrame
        Every row and column of ``log`` in its order, plus ``sf``, ``poa_corrected`` (W/m2) and
        ``flag``. A value that cannot be calculated is NaN, and ``flag`` gives the reason. It is
        ``ok``, ``extrapolated``, ``water-filled``, ``poa-modelled``, ``no-poa``, ``no-result``,
        ``repeated-time``, ``night`` or ``unreadable``. ``attrs["summary"]`` is a dict with the
        irradiance-weighted ``sf`` of the selected rows, its ``gain_percent`` and 95 %
        ``interval``, the number of ``rows_used``, the count of each of the ``flags``, and the
        ``warnings``.

    Raises
    ------
    InputError
        If the log or an option is invalid, if the POA irradiance does not match ``plane``, or if
        no row passes the filter.

    References
    ----------
    IEC 61724-1:2021, Photovoltaic system performance, part 1: monitoring.

    ASTM E2848, Standard test method for reporting photovoltaic non-concentrator system performance.

    Examples
    --------
    >>> import atmocorr
    >>> import pandas as pd
    >>> times = pd.date_range("2023-06-01 11:00", periods=4, freq="5min", tz="UTC")
    >>> log = pd.DataFrame({"poa_global": [930.0, 938.0, None, 951.0]}, index=times)
    >>> position = {"latitude": 37.0, "longitude": -4.0, "elevation": 600.0}
    >>> table = atmocorr.correct(log, "cdte", plane="fixed:30,180", water=2.0, **position)
    >>> table["flag"].tolist()
    ['ok', 'ok', 'no-result', 'ok']
    >>> round(table.attrs["summary"]["sf"], 1)
    1.0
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
    check_outputs({"output": output}, log, device, {**options, "atmosphere": atmosphere}, [model])
    if min_poa is not None and not (isinstance(min_poa, Real) and np.isfinite(float(min_poa))):
        raise InputError(
            f"`min_poa=` must be a number in W/m2, not {min_poa!r}", code="invalid-option"
        )
    (pair,) = plan_study([device], [model], plane, options).pairs
    if isinstance(pair.model, ApeLaw):
        raise InputError(
            f"the model {pair.model.name} gives only monthly and annual values, so it cannot "
            "correct single rows",
            code="model-not-applicable",
        )
    reading = reading_options(options)
    with open_inputs(log, "the log") as files, collect_warnings() as diagnostics:
        if len(files) > 1:
            raise InputError(
                f"correct takes one table, but {len(files):,} were given", code="invalid-option"
            )
        with collect_warnings():  # `read_resource` gives the header's warnings.
            layout = files[0].layout(user_column_names(reading))
        _check_column_names(layout.header.names, layout.source)
        weather: Any = files
        if atmosphere is None:
            resource = read_resource(weather, None, reading)
        else:
            resource = read_resource(atmosphere, weather, reading)
        if resource.weather is None:
            raise InputError(
                f"{layout.source}: the table has no regular series of irradiance. If it has POA "
                "irradiance, give `columns={'poa_global': NAME}`",
                code="missing-column",
            )
        assessment = assess(resource, pair.installation, for_a_year=False)
        name = measured_column(resource.weather, assessment)
        (result,) = site_results(assessment, pair.model, [pair.device])
        replay_warnings(result.diagnostics)
        text = whole_table(layout)
    assert result.steps is not None
    rows = corrected_rows(result.steps, name, text.index)
    index = layout.body.index if isinstance(layout.body, pd.DataFrame) else pd.RangeIndex(len(text))
    table = with_numbers(text, layout).set_axis(index)
    used = rows["poa_corrected"].notna().to_numpy() & _selected(table, where)
    if min_poa is not None:
        used &= rows["poa"].to_numpy() >= min_poa
    if not used.any():
        raise InputError(
            f"{layout.source}: no corrected row passes `min_poa=` and `where=`",
            code="no-usable-data",
        )
    if (rows["sf"].notna() & ~used).any():
        (result,) = site_results(with_only_rows(assessment, rows[used]), pair.model, [pair.device])
    with collect_warnings() as rear_face:
        if pair.device.bifaciality:
            warn(
                "bifacial-assumption",
                pair.device.name,
                "sf applies to the front plus the rear irradiance, but poa_corrected has only the "
                "measured front irradiance. Add sf x bifaciality x the rear irradiance",
            )
    added = {key: rows[key].to_numpy() for key in _ADDED_COLUMNS}
    if output is not None:
        rounded = rows[_ADDED_COLUMNS].round({"sf": 6, "poa_corrected": 3})
        write_like(output, text.assign(**rounded).set_axis(index), layout)
    table = table.assign(**added)
    table.attrs["summary"] = _summary(result, rows, used, [*diagnostics, *rear_face])
    replay_warnings([*diagnostics, *rear_face])
    return table


def _check_column_names(names: Sequence[str], source: str) -> None:
    if taken := [name for name in _ADDED_COLUMNS if name in names]:
        raise InputError(
            f"{source}: the table already has a column {taken[0]!r}, which the result would "
            "overwrite. Rename or remove it",
            code="ambiguous-column",
        )


def _selected(table: pd.DataFrame, where: str | npt.ArrayLike | None) -> Mask:
    """Return the user's filter as one truth value for each row. A missing value is false."""
    if where is None:
        return np.ones(len(table), dtype=bool)
    if isinstance(where, str):
        if where not in table:
            raise unknown_name("column for `where=`", where, map(str, table.columns))
        where = table[where]
    has_other_index = isinstance(where, pd.Series) and not where.index.equals(table.index)
    if np.shape(where) != (len(table),) or has_other_index:
        raise InputError(
            f"`where=` must have one value for each of the {counted(len(table), 'row')}, in their "
            "order",
            code="invalid-option",
        )
    codes, values = pd.factorize(np.asarray(where), use_na_sentinel=False)
    words = [str(value).lower() for value in values]
    if unknown := [word for word in words if word not in _TRUTH_VALUES]:
        raise InputError(
            f"`where=` must hold true and false, or 1 and 0, but it has the value {unknown[0]!r}",
            code="invalid-option",
        )
    return np.array([_TRUTH_VALUES[word] for word in words])[codes]


def _summary(
    result: SiteResult, rows: pd.DataFrame, used: Mask, diagnostics: Sequence[Diagnostic]
) -> dict[str, Any]:
    counts = rows["flag"].value_counts()
    return {
        "device": result.device.name,
        "model": result.model,
        "plane": result.facts.plane_description,
        "basis": result.basis,
        **result_document(result)["period"],
        "rows": len(rows),
        "rows_used": int(used.sum()),
        "flags": {flag: int(counts[flag]) for flag in FLAGS if flag in counts},
        "warnings": [str(diagnostic) for diagnostic in diagnostics],
        "warning_codes": [diagnostic.code for diagnostic in diagnostics],
    }
