"""Read a site's aerosol and precipitable water into a table."""

from dataclasses import asdict
from typing import Any

import pandas as pd

from atmocorr._api.options import reading_options
from atmocorr._errors import warn
from atmocorr._io.inputs import Inputs
from atmocorr._io.options import AtmosphereOption, ColumnNames, ReadingOptions
from atmocorr._io.sites import read_atmosphere
from atmocorr._io.table import Zone


def read_aeronet(
    path: Inputs,
    *,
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
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Read one site's aerosol and precipitable water from AERONET files or plain tables.

    Parameters
    ----------
    path : path, DataFrame, or a list of them
        AERONET files in any layout, plain tables (text or .xlsx), or folders or archives of them.
        Several files of the same site are merged. ``"sample"`` is a simulated year that comes with
        atmocorr.
    site : str, optional
        The name of the site to use, if the files contain several sites.
    aerosol : {"spectral", "angstrom"}, optional
        ``"spectral"``, the default, fits ``alpha_curvature`` to the measured channels and keeps
        ``aod1640``. ``"angstrom"`` uses the plain Angstrom law.
    aod, alpha, water : float, 12 floats, path or Series, optional
        Aerosol optical depth (AOD) at 500 nm, Angstrom exponent and precipitable water (cm). They
        are used only where the files have no value. Each is a constant, 12 monthly values or a time
        series.
    albedo : float, 12 floats, path or Series, optional
        The broadband albedo of the ground, from 0 to 1. It replaces the files' albedo.
    latitude, longitude, elevation : float, optional
        Degrees north, degrees east and metres, for files that state no position. If every file
        states one, these values replace it. An AERONET station always keeps its own position, and
        `predict` then treats these values as the position of the PV site.
    timezone : str or float, optional
        An IANA name or an offset from UTC in hours, for files that state no time zone. It also
        replaces a stated time zone that agrees less well with the solar position.
    date_order : {"dmy", "mdy", "ymd"}, optional
        The order of day, month and year. It is needed only if the dates are ambiguous.
    columns : dict, optional
        The column name of each quantity that is not recognised, with an optional unit in brackets:
        ``{"precipitable_water": "PWV[mm]"}``.

    Returns
    -------
    data : DataFrame
        ``aod500``, ``precipitable_water`` (cm), ``alpha``, ``alpha_curvature`` and ``pressure``
        (Pa), with a UTC index. If the files have them, it also has ``ozone`` (atm-cm), ``aod1640``,
        ``apparent_zenith`` and ``airmass_relative``. Inversion files add ``ssa440`` to ``ssa1020``,
        and ``asymmetry`` at the same wavelengths. The timestamp of a daily row is 12:00. The
        timestamp of a monthly row is 12:00 on the 15th.
    site : dict
        ``name``, ``latitude``, ``longitude`` and ``elevation``.

    Raises
    ------
    InputError
        If a file cannot be read, or if the files contain several sites and ``site`` is not given.

    Warns
    -----
    DataWarning
        If rows were dropped. The message gives their number and the reasons.

    References
    ----------
    Giles et al. (2019), AERONET's Version 3 database, :doi:`10.5194/amt-12-169-2019`.

    Examples
    --------
    >>> import atmocorr
    >>> data, site = atmocorr.read_aeronet("sample")
    >>> sorted(site)
    ['elevation', 'latitude', 'longitude', 'name']
    >>> round(float(data["aod500"].median()), 1)
    0.1
    """
    options = ReadingOptions(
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
    )
    record = read_atmosphere(path, reading_options(options))
    if (rows := record.rows).dropped:
        warn("rows-dropped", record.site.name, rows.dropped_text())
    return record.data, asdict(record.site)
