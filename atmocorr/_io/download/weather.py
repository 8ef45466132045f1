"""Download weather from PVGIS and NASA POWER with pvlib, in each provider's CSV format."""

import datetime
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from multiprocessing import TimeoutError as PoolTimeoutError
from multiprocessing.pool import ThreadPool
from typing import TypeVar

import pandas as pd
import pvlib
import requests

from atmocorr._conditions.site import POSITION, Site
from atmocorr._errors import InputError, warn
from atmocorr._io.download.client import service_url

_RESPONSE_TIME_LIMIT_S = 300.0  # The time limit for one response, in seconds.
_POWER_FIRST_DAY = datetime.date(2001, 1, 1)
# NASA POWER publishes its satellite data several months late.
_POWER_DELAY = datetime.timedelta(days=183)
# Only GHI and DHI are requested. NASA POWER models each component separately, so GHI, DNI and DHI
# may not be consistent with each other.
_POWER_IRRADIANCE = ("ALLSKY_SFC_SW_DWN", "ALLSKY_SFC_SW_DIFF")
_POWER_METEOROLOGY = ("T2M", "T2MDEW", "RH2M", "PS", "WS10M")
_POWER_ATMOSPHERE = ("AOD_55", "AOD_84", "PW")
_PVGIS_IRRADIANCE = ["G(h)", "Gb(n)", "Gd(h)"]

Response = TypeVar("Response")


@dataclass(frozen=True, eq=False)
class Weather:
    """Downloaded weather: the CSV text, its site and timestamps, and the provider's credit line."""

    text: str
    site: Site
    times: pd.DatetimeIndex
    acknowledgement: str


class _RequestRefusedError(InputError):
    """The service responded with an HTTP error and a reason."""

    def __init__(self, url: str, reason: str) -> None:
        super().__init__(
            f"{url}: the service refused the request: {reason}", code="download-failed"
        )
        self.reason = reason


def _request_with_timeout(url: str, request: Callable[[], Response]) -> Response:
    """Return the result of ``request``, and convert any failure to an `InputError`.

    The request runs in a thread, because pvlib sets no timeout for NASA POWER.
    """
    try:
        with ThreadPool(1) as pool:
            return pool.apply_async(request).get(_RESPONSE_TIME_LIMIT_S)
    except requests.HTTPError as error:
        raise _RequestRefusedError(url, _refusal_reason(error)) from error
    except (PoolTimeoutError, requests.Timeout) as error:
        raise InputError(
            f"{url}: the service gave no answer in {_RESPONSE_TIME_LIMIT_S:g} s. Try again later",
            code="download-failed",
        ) from error
    except requests.ConnectionError as error:
        raise InputError(
            f"{url}: the service cannot be reached. Check the network connection and any proxy "
            "settings",
            code="download-failed",
        ) from error
    except (AttributeError, LookupError, OSError, TypeError, ValueError) as error:
        raise InputError(
            f"{url}: the response is cut short, or is not weather data. Try again later",
            code="download-failed",
        ) from error


def _refusal_reason(error: requests.HTTPError) -> str:
    reason = error.args[0] if error.args else ""
    if isinstance(reason, dict):
        reason = reason.get("messages") or reason.get("detail") or reason
    words = " ".join(map(str, reason)) if isinstance(reason, list) else str(reason)
    return " ".join(words.split())[:500]


def download_pvgis_tmy(latitude: float, longitude: float) -> Weather:
    """Download the PVGIS typical meteorological year. It has no AOD or precipitable water."""
    url = service_url("https://re.jrc.ec.europa.eu", "ATMOCORR_PVGIS_URL") + "/api/"
    return _request_with_timeout(url, partial(_fetch_pvgis_tmy, url, latitude, longitude))


def _fetch_pvgis_tmy(url: str, latitude: float, longitude: float) -> Weather:
    data, meta = pvlib.iotools.get_pvgis_tmy(
        latitude,
        longitude,
        map_variables=False,
        coerce_year=None,
        url=url,
        timeout=_RESPONSE_TIME_LIMIT_S,
    )
    if not (data[_PVGIS_IRRADIANCE] > 0).any(axis=None):
        raise ValueError("no irradiance")
    location = meta["inputs"]["location"]
    site = Site("PVGIS typical year", *(float(location[key]) for key in POSITION))
    lines = [
        f"Latitude (decimal degrees): {site.latitude:.4f}",
        f"Longitude (decimal degrees): {site.longitude:.4f}",
        f"Elevation (m): {site.elevation:.1f}",
    ]
    if (hours := location.get("irradiance_time_offset")) is not None:
        lines.append(f"Irradiance Time Offset (h): {float(hours):.4f}")
    lines.append("month,year")
    lines += [f"{int(month['month'])},{int(month['year'])}" for month in meta["months_selected"]]
    rows = data.astype(float).to_csv(
        index_label="time(UTC)", date_format="%Y%m%d:%H%M", lineterminator="\n"
    )
    acknowledgement = (
        "The weather is from PVGIS, of the European Commission's Joint Research Centre."
    )
    return Weather("\n".join([*lines, rows]), site, data.index, acknowledgement)


def latest_nasa_power_year() -> tuple[datetime.date, datetime.date]:
    """Return the first and last day of the latest year that should be complete in NASA POWER."""
    year = (datetime.datetime.now(datetime.UTC) - _POWER_DELAY).year - 1
    return datetime.date(year, 1, 1), datetime.date(year, 12, 31)


def download_nasa_power(
    latitude: float,
    longitude: float,
    first: datetime.date,
    last: datetime.date,
    progress: Callable[[int, int], None],
) -> Weather:
    """Download hourly NASA POWER data, with AOD and precipitable water where available."""
    today = datetime.datetime.now(datetime.UTC).date()
    if first < _POWER_FIRST_DAY or first > today:
        raise InputError(
            "NASA POWER's hourly data cover 2001 to today, so the download cannot start on "
            f"{first}",
            code="invalid-option",
        )
    url = service_url("https://power.larc.nasa.gov", "ATMOCORR_NASA_POWER_URL")
    url += "/api/temporal/hourly/point"
    last, frames = min(last, today), []
    years = range(first.year, last.year + 1)
    for done, year in enumerate(years):
        progress(done, len(years))
        days = max(first, datetime.date(year, 1, 1)), min(last, datetime.date(year, 12, 31))
        data, site, units = _fetch_power_year(url, latitude, longitude, days, _POWER_ATMOSPHERE)
        frames.append(data)
    progress(len(years), len(years))
    data = pd.concat(frames).dropna(axis=1, how="all")
    if _POWER_IRRADIANCE[0] not in data:
        raise InputError(
            f"NASA POWER has no irradiance data for this location from {first} to {last}",
            code="no-usable-data",
        )
    if missing := [name for name in _POWER_ATMOSPHERE if name not in data]:
        warn(
            "values-dropped",
            "NASA POWER",
            f"the service has no {', '.join(missing)} data for this location and period, so the "
            "file does not include them",
        )
    acknowledgement = "The weather is from the POWER project of NASA's Langley Research Center."
    return Weather(_format_power_csv(data, site, units), site, data.index, acknowledgement)


def _fetch_power_year(
    url: str,
    latitude: float,
    longitude: float,
    days: tuple[datetime.date, datetime.date],
    optional: Sequence[str],
) -> tuple[pd.DataFrame, Site, dict[str, str]]:
    """Return the data, the site and the units for a period within one year.

    If the service refuses the request and names some ``optional`` parameters, the request is
    repeated without them.
    """

    def request() -> tuple[pd.DataFrame, Site, dict[str, str]]:
        names = [*_POWER_IRRADIANCE, *_POWER_METEOROLOGY, *optional]
        data, meta = pvlib.iotools.get_nasa_power(
            latitude, longitude, *days, names, map_variables=False, url=url
        )
        site = Site(
            "NASA POWER", *(float(meta[key]) for key in ("latitude", "longitude", "altitude"))
        )
        units = {name: str(meta["parameters"][name]["units"]) for name in names if name in data}
        return data[list(units)].astype(float), site, units

    try:
        return _request_with_timeout(url, request)
    except _RequestRefusedError as error:
        words = re.findall(r"\w+", error.reason)
        if len(remaining := [name for name in optional if name not in words]) == len(optional):
            raise
        return _fetch_power_year(url, latitude, longitude, days, remaining)


def _format_power_csv(data: pd.DataFrame, site: Site, units: Mapping[str, str]) -> str:
    times = data.index
    lines = [
        "-BEGIN HEADER-",
        "NASA/POWER hourly data",
        f"Dates (month/day/year): {times[0]:%m/%d/%Y} through {times[-1]:%m/%d/%Y} in UTC",
        f"Location: Latitude {site.latitude:.4f} Longitude {site.longitude:.4f}",
        f"Elevation of its grid cell = {site.elevation:.1f} meters",
        "Parameter(s) and units:",
        *(f"{name} ({units[name]})" for name in data if name in units),
        "-END HEADER-",
    ]
    time_columns = {"YEAR": times.year, "MO": times.month, "DY": times.day, "HR": times.hour}
    rows = data.assign(**time_columns)[[*time_columns, *data]]
    return "\n".join([*lines, rows.to_csv(index=False, na_rep="-999", lineterminator="\n")])
