"""Weather from PVGIS and NASA POWER through pvlib's clients, written in each service's own CSV."""

import datetime
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from multiprocessing import TimeoutError as NoAnswer
from multiprocessing.pool import ThreadPool
from typing import TypeVar

import pandas as pd
import pvlib
import requests

from atmocorr._conditions.site import POSITION, Site
from atmocorr._errors import InputError, warn
from atmocorr._io.download.client import service_url

_PATIENCE = 300.0  # Seconds for one reply.
_POWER_FIRST_DAY = datetime.date(2001, 1, 1)
_POWER_DELAY = datetime.timedelta(days=183)  # Its satellite data come some months late.
# Two components, since POWER models each apart and three need not add up.
_POWER_LIGHT = ("ALLSKY_SFC_SW_DWN", "ALLSKY_SFC_SW_DIFF")
_POWER_AIR = ("T2M", "T2MDEW", "RH2M", "PS", "WS10M")
_POWER_ATMOSPHERE = ("AOD_55", "AOD_84", "PW")
_PVGIS_LIGHT = ["G(h)", "Gb(n)", "Gd(h)"]

Reply = TypeVar("Reply")


@dataclass(frozen=True, eq=False)
class Weather:
    """A file's text, and what it holds."""

    text: str
    site: Site
    times: pd.DatetimeIndex
    acknowledgement: str


class _Refused(InputError):
    """The service answered, and said why not."""


def _asked(url: str, request: Callable[[], Reply]) -> Reply:
    """Return what a request gives, or one message. pvlib sets no time limit for NASA POWER."""
    try:
        with ThreadPool(1) as pool:
            return pool.apply_async(request).get(_PATIENCE)
    except requests.HTTPError as error:
        raise _Refused(f"{url}: refused the request: {_reason(error)}") from error
    except (NoAnswer, requests.Timeout) as error:
        raise InputError(f"{url}: gave no answer in {_PATIENCE:g} s; try again later") from error
    except requests.ConnectionError as error:
        raise InputError(f"{url}: cannot be reached; check the network and any proxy") from error
    except (AttributeError, LookupError, OSError, TypeError, ValueError) as error:
        raise InputError(
            f"{url}: the reply is cut short, or is not weather data; try again later"
        ) from error


def _reason(error: requests.HTTPError) -> str:
    reason = error.args[0] if error.args else ""
    if isinstance(reason, dict):
        reason = reason.get("messages") or reason.get("detail") or reason
    words = " ".join(map(str, reason)) if isinstance(reason, list) else str(reason)
    return " ".join(words.split())[:500]


def pvgis_year(latitude: float, longitude: float) -> Weather:
    """Return PVGIS's typical year, which has neither aerosol nor water."""
    url = service_url("https://re.jrc.ec.europa.eu", "ATMOCORR_PVGIS_URL") + "/api/"
    return _asked(url, partial(_pvgis_year, url, latitude, longitude))


def _pvgis_year(url: str, latitude: float, longitude: float) -> Weather:
    data, meta = pvlib.iotools.get_pvgis_tmy(
        latitude, longitude, map_variables=False, coerce_year=None, url=url, timeout=_PATIENCE
    )
    if not (data[_PVGIS_LIGHT] > 0).any(axis=None):
        raise ValueError("no irradiance")
    place = meta["inputs"]["location"]
    site = Site("PVGIS typical year", *(float(place[key]) for key in POSITION))
    lines = [
        f"Latitude (decimal degrees): {site.latitude:.4f}",
        f"Longitude (decimal degrees): {site.longitude:.4f}",
        f"Elevation (m): {site.elevation:.1f}",
    ]
    if (hours := place.get("irradiance_time_offset")) is not None:
        lines.append(f"Irradiance Time Offset (h): {float(hours):.4f}")
    lines.append("month,year")
    lines += [f"{int(each['month'])},{int(each['year'])}" for each in meta["months_selected"]]
    rows = data.astype(float).to_csv(
        index_label="time(UTC)", date_format="%Y%m%d:%H%M", lineterminator="\n"
    )
    credit = "The weather is from PVGIS, of the European Commission's Joint Research Centre."
    return Weather("\n".join([*lines, rows]), site, data.index, credit)


def last_power_year() -> tuple[datetime.date, datetime.date]:
    """Return the latest calendar year that NASA POWER should have whole."""
    year = (datetime.datetime.now(datetime.UTC) - _POWER_DELAY).year - 1
    return datetime.date(year, 1, 1), datetime.date(year, 12, 31)


def power_hours(
    latitude: float,
    longitude: float,
    first: datetime.date,
    last: datetime.date,
    progress: Callable[[int, int], None],
) -> Weather:
    """Return NASA POWER's hours between two dates, with aerosol and water where it has them."""
    today = datetime.datetime.now(datetime.UTC).date()
    if first < _POWER_FIRST_DAY or first > today:
        raise InputError(f"NASA POWER's hours run from 2001 to today, so cannot start on {first}")
    url = service_url("https://power.larc.nasa.gov", "ATMOCORR_NASA_POWER_URL")
    url += "/api/temporal/hourly/point"
    last, frames = min(last, today), []
    years = range(first.year, last.year + 1)
    for done, year in enumerate(years):
        progress(done, len(years))
        days = max(first, datetime.date(year, 1, 1)), min(last, datetime.date(year, 12, 31))
        data, site, units = _power_year(url, latitude, longitude, days, _POWER_ATMOSPHERE)
        frames.append(data)
    progress(len(years), len(years))
    data = pd.concat(frames).dropna(axis=1, how="all")
    if _POWER_LIGHT[0] not in data:
        raise InputError(f"NASA POWER has no irradiance there from {first} to {last}")
    if lacking := [name for name in _POWER_ATMOSPHERE if name not in data]:
        warn("unused", "NASA POWER", f"has no {', '.join(lacking)} for this place and period")
    credit = "The weather is from the POWER project of NASA's Langley Research Center."
    return Weather(_power_text(data, site, units), site, data.index, credit)


def _power_year(
    url: str,
    latitude: float,
    longitude: float,
    days: tuple[datetime.date, datetime.date],
    optional: Sequence[str],
) -> tuple[pd.DataFrame, Site, dict[str, str]]:
    """Ask again without any of the ``optional`` parameters that a refusal names."""

    def request() -> tuple[pd.DataFrame, Site, dict[str, str]]:
        names = [*_POWER_LIGHT, *_POWER_AIR, *optional]
        data, meta = pvlib.iotools.get_nasa_power(
            latitude, longitude, *days, names, map_variables=False, url=url
        )
        site = Site("NASA POWER", *(float(meta[k]) for k in ("latitude", "longitude", "altitude")))
        units = {name: str(meta["parameters"][name]["units"]) for name in names if name in data}
        return data[list(units)].astype(float), site, units

    try:
        return _asked(url, request)
    except _Refused as error:
        words = re.findall(r"\w+", str(error).removeprefix(url))
        if len(rest := [name for name in optional if name not in words]) == len(optional):
            raise
        return _power_year(url, latitude, longitude, days, rest)


def _power_text(data: pd.DataFrame, site: Site, units: Mapping[str, str]) -> str:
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
    parts = {"YEAR": times.year, "MO": times.month, "DY": times.day, "HR": times.hour}
    rows = data.assign(**parts)[[*parts, *data]]
    return "\n".join([*lines, rows.to_csv(index=False, na_rep="-999", lineterminator="\n")])
