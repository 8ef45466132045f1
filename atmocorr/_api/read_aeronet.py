"""A site's aerosol and water, as a table."""

from dataclasses import asdict
from typing import Any, Unpack

import pandas as pd

from atmocorr._errors import warn
from atmocorr._io.inputs import Inputs
from atmocorr._io.options import ReadingOptions
from atmocorr._io.sites import read_atmosphere


def read_aeronet(
    path: Inputs, **options: Unpack[ReadingOptions]
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Read one site's aerosol and water from AERONET files, or from plain tables.

    Parameters
    ----------
    path : path, DataFrame, or a list of them
        Files of any AERONET layout or plain tables, as text or .xlsx; or folders or archives of
        them. Several files of the site are merged.
    site : str, optional
        The site to take, where the files hold several.
    aerosol : {"spectral", "angstrom"}, default "spectral"
        Whether to fit ``alpha_curvature`` to the channels and keep ``aod1640``, or take the plain
        Angstrom law.
    aod, alpha, water : float, twelve floats, path or Series, optional
        AOD at 500 nm, its exponent, and precipitable water in cm, for where the files have none: a
        constant, one for each month, or values joined in time.
    latitude, longitude, elevation : float, optional
        Degrees north and east, and metres, for files that do not state them. If every file does,
        they overrule it; but an AERONET station stays where it is, and `predict` moves the site.
    timezone : str or float, optional
        An IANA name or an offset from UTC, for files that do not state it. It overrules a stated
        zone that fits the sun less well.
    date_order : {"dmy", "mdy", "ymd"}, optional
        For tables whose dates can be read in more than one way.
    columns : dict, optional
        The title of each quantity that is not recognised, with any unit in brackets:
        ``{"precipitable_water": "PWV[mm]"}``.

    Returns
    -------
    data : DataFrame
        Conditions on a UTC index: ``aod500``, ``precipitable_water`` (cm), ``alpha``,
        ``alpha_curvature``, ``pressure`` (Pa) and, where the file has them, ``ozone`` (atm-cm),
        ``aod1640``, ``ssa440`` to ``ssa1020`` and the same of ``asymmetry`` (from inversions),
        ``apparent_zenith`` and ``airmass_relative``. A daily row is stamped 12:00, and a monthly
        row 12:00 on the 15th. Dropped rows are reported in a `DataWarning`.
    site : dict
        ``name``, ``latitude``, ``longitude`` and ``elevation``.

    References
    ----------
    Giles et al. (2019), AERONET's Version 3 database, :doi:`10.5194/amt-12-169-2019`.
    """
    record = read_atmosphere(path, options)
    if (rows := record.rows).dropped:
        lost = f"{rows.read - rows.used:,} of {rows.read:,} rows"
        warn("dropped", record.site.name, f"{lost} were dropped: {rows.reasons()}")
    return record.data, asdict(record.site)
