"""Download of a site's data from AERONET, PVGIS or NASA POWER, to a file that atmocorr reads."""

import datetime
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from atmocorr._conditions.site import Site, check_position
from atmocorr._errors import InputError, unknown_name
from atmocorr._files import PathLike, atomic_output, check_output, write_text
from atmocorr._io.download import aeronet, weather
from atmocorr._io.formats.aeronet import ACKNOWLEDGEMENT

SOURCES = ("aeronet", "pvgis", "nasa-power")


@dataclass(frozen=True)
class Download:
    """A description of the file that `download` wrote.

    Attributes
    ----------
    path : pathlib.Path
        The path of the file.
    site : Site
        The location of the data, with the attributes ``name``, ``latitude`` (degrees north),
        ``longitude`` (degrees east) and ``elevation`` (m).
    distance_km : float or None
        The distance in km from the requested position to the AERONET station. It is None if the
        station was chosen by name, and for the other sources.
    rows : int
        The number of data rows in the file.
    days : int
        The number of dates that have data.
    first : datetime.date
        The earliest date that has data.
    last : datetime.date
        The latest date that has data.
    acknowledgement : str
        The text with which to credit the data provider in a publication.
    """

    path: Path
    site: Site
    distance_km: float | None
    rows: int
    days: int
    first: datetime.date
    last: datetime.date
    acknowledgement: str


def download(
    site: str | None = None,
    *,
    source: str = "aeronet",
    start: str | datetime.date | None = None,
    end: str | datetime.date | None = None,
    latitude: float | None = None,
    longitude: float | None = None,
    level: str = "2.0",
    daily: bool = False,
    output: PathLike | None = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Download:
    """Download a site's atmospheric or weather data to a file that `predict` can read.

    Parameters
    ----------
    site : str, optional
        The name of an AERONET station. For AERONET, give either this or a position.
    source : {"aeronet", "pvgis", "nasa-power"}, default "aeronet"
        The data provider. AERONET gives the aerosol optical depth and precipitable water measured
        at a station. PVGIS gives a typical meteorological year (TMY). NASA POWER gives hourly
        weather data.
    start, end : str or datetime.date, optional
        The first and last dates, both included, such as ``"2023-06-30"``. AERONET needs both. PVGIS
        accepts neither. For NASA POWER, the default is its last complete year.
    latitude, longitude : float, optional
        The position in degrees north and degrees east. PVGIS and NASA POWER need it. For AERONET,
        it selects the nearest station.
    level : {"2.0", "1.5", "1.0"}, default "2.0"
        The AERONET data level: quality-assured, cloud-screened or unscreened.
    daily : bool, default False
        Whether to download AERONET's daily averages instead of all measurements.
    output : str or path, optional
        The file to write. The default is a file in the current folder, named after the station or
        position and any dates.
    progress : callable, optional
        A function that is called as ``progress(done, total)`` during an AERONET or NASA POWER
        download. By default, no progress is reported.

    Returns
    -------
    Download
        The path of the file, the site, and the period that the file covers.

    Raises
    ------
    InputError
        If the options do not suit the source, if the download fails, or if the station has no data
        in the period.

    References
    ----------
    Holben et al. (1998), AERONET, Remote Sensing of Environment 66, 1.

    Examples
    --------
    Download one year from an AERONET station. This needs an internet connection.

    >>> import atmocorr
    >>> atmocorr.download("Granada", start="2023-01-01", end="2023-12-31")  # doctest: +SKIP

    The options are checked before any server is contacted. Here, the end date is missing.

    >>> try:
    ...     atmocorr.download("Granada", start="2023-01-01")
    ... except atmocorr.InputError as error:
    ...     print(error.code)
    missing-option
    """
    if source not in SOURCES:
        raise unknown_name("source", source, SOURCES)
    if output is not None:
        check_output(output)
    if source == "aeronet":
        if (latitude is None, longitude is None) != (site is not None, site is not None):
            raise InputError(
                "an AERONET download needs either a station name, or both `latitude=` and "
                "`longitude=` to find the nearest station. Do not give a name and a position "
                "together",
                code="missing-option" if site is None else "conflicting-options",
            )
        station_or_position = _site_at(latitude, longitude) if site is None else site
        return _download_aeronet(
            station_or_position, _parse_period(start, end), level, daily, output, progress
        )
    if site is not None or latitude is None or longitude is None:
        raise InputError(
            f"`source={source!r}` needs both `latitude=` and `longitude=`, and does not accept a "
            "station name",
            code="missing-option" if site is None else "option-not-applicable",
        )
    if daily or level != "2.0":
        raise InputError(
            f"`daily=` and `level=` apply only to AERONET. Remove them to use `source={source!r}`",
            code="option-not-applicable",
        )
    position, has_dates = _site_at(latitude, longitude), (start, end) != (None, None)
    name = f"{source}_{position.latitude:g}_{position.longitude:g}".replace(".", "p")
    if source == "pvgis":
        if has_dates:
            raise InputError(
                "`source='pvgis'` gives a typical meteorological year, which has no dates to "
                "choose. Remove `start=` and `end=`",
                code="option-not-applicable",
            )
        return _write_weather(
            weather.download_pvgis_tmy(position.latitude, position.longitude),
            output or f"{name}.csv",
        )
    first, last = _parse_period(start, end) if has_dates else weather.latest_nasa_power_year()
    hours = weather.download_nasa_power(
        position.latitude, position.longitude, first, last, progress
    )
    return _write_weather(hours, output or f"{name}_{first:%Y%m%d}_{last:%Y%m%d}.csv")


def _site_at(latitude: float | None, longitude: float | None) -> Site:
    return Site("", check_position("latitude", latitude), check_position("longitude", longitude), 0)


def _write_weather(downloaded: weather.Weather, path: PathLike) -> Download:
    write_text(path, downloaded.text)
    dates = downloaded.times.date
    return Download(
        Path(path),
        downloaded.site,
        None,
        len(dates),
        len(set(dates)),
        min(dates),
        max(dates),
        downloaded.acknowledgement,
    )


def _download_aeronet(
    site: str | Site,
    period: tuple[datetime.date, datetime.date],
    level: str,
    daily: bool,
    output: PathLike | None,
    progress: Callable[[int, int], None],
) -> Download:
    first, last = aeronet.clip_to_available_period(*period)
    level = aeronet.validate_level(level)
    client = aeronet.connect()
    if isinstance(site, Site):
        (station, distance), *next_nearest = aeronet.nearest_sites(
            site, aeronet.fetch_sites(client)
        )
    else:
        station, distance, next_nearest = (
            aeronet.find_site_by_name(site, aeronet.fetch_sites(client)),
            None,
            [],
        )
    query = aeronet.Query(station.name, first, last, level, daily)
    path = Path(output or query.file_name)
    with atomic_output(path) as temporary_path, temporary_path.open("wb") as file:
        if not (dates := aeronet.fetch_data(client, query, file, progress)):
            raise _no_data_error(query, distance, next_nearest)
    acknowledgement = ACKNOWLEDGEMENT.format(site=station.name)
    return Download(
        path,
        station,
        distance,
        len(dates),
        len(set(dates)),
        min(dates),
        max(dates),
        acknowledgement,
    )


def _parse_period(
    start: str | datetime.date | None, end: str | datetime.date | None
) -> tuple[datetime.date, datetime.date]:
    if start is None or end is None:
        raise InputError(
            "the download period is incomplete. Give both `start=` and `end=`, as dates such as "
            "2023-06-30",
            code="missing-option",
        )
    first, last = _parse_date("start", start), _parse_date("end", end)
    if first > last:
        raise InputError(
            f"the start date {first} is after the end date {last}. Check `start=` and `end=`",
            code="conflicting-options",
        )
    return first, last


def _parse_date(option: str, text: str | datetime.date) -> datetime.date:
    try:
        return datetime.date.fromisoformat(str(text).strip().removesuffix(" 00:00:00"))
    except ValueError:
        raise InputError(
            f"`{option}=` must be a date such as 2023-06-30, but it is {text!r}",
            code="invalid-option",
        ) from None


def _no_data_error(
    query: aeronet.Query, distance: float | None, next_nearest: list[tuple[Site, float]]
) -> InputError:
    site = query.site if distance is None else f"{query.site} ({distance:,.0f} km away)"
    remedies = ["Try other dates"]
    if query.level == "2.0":
        remedies.append("`level='1.5'`, which is published sooner")
    if next_nearest:
        nearby_stations = ", ".join(f"{other.name} ({km:,.0f} km)" for other, km in next_nearest)
        remedies.append(f"one of the next nearest stations: {nearby_stations}")
    return InputError(
        f"the AERONET station {site} has no Level {query.level} data "
        f"from {query.start} to {query.end}. " + ", or ".join(remedies),
        code="no-usable-data",
    )
