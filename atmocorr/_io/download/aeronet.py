"""Download AERONET's list of sites and a site's direct-sun data.

The content of every response is checked, because the HTTP status does not show all failures.
"""

import csv
import datetime
import difflib
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import IO

import numpy as np

from atmocorr._conditions.site import Site, distance_km, site_key
from atmocorr._errors import InputError, unknown_name
from atmocorr._io.download.client import Client, RetryableResponseError
from atmocorr._io.formats.aeronet import error_from_html

LEVELS = {"2.0": "AOD20", "1.5": "AOD15", "1.0": "AOD10"}
URL_VARIABLE = "ATMOCORR_AERONET_URL"

_FIRST_DAY = datetime.date(1992, 1, 1)  # Before the network's first measurement.
_DATE_COLUMN = b"Date(dd:mm:yyyy)"
_YEARS_PER_DAILY_REQUEST = 10  # Individual measurements are requested one year at a time.


@dataclass(frozen=True)
class Query:
    """A request for one site's AERONET data. The start and end dates are both included."""

    site: str
    start: datetime.date
    end: datetime.date
    level: str
    daily: bool

    @property
    def file_name(self) -> str:
        stem = re.sub(r"[^A-Za-z0-9-]+", "_", self.site)[:100].lstrip("-")
        kind = "_daily" if self.daily else ""
        return (
            f"{stem}_{self.start:%Y%m%d}_{self.end:%Y%m%d}{kind}.lev{self.level.replace('.', '')}"
        )


@dataclass(frozen=True)
class _DataResponse:
    header_lines: list[bytes]  # Up to and including the column names.
    rows: list[bytes]
    dates: list[datetime.date]


def connect() -> Client:
    """Return a client that keeps to the service's rate limit."""
    return Client("https://aeronet.gsfc.nasa.gov", URL_VARIABLE, requests_per_minute=10)


def validate_level(level: str) -> str:
    """Return the quality level as a key of `LEVELS`.

    "2" and "1" are accepted for "2.0" and "1.0".
    """
    level = {"2": "2.0", "1": "1.0"}.get(level, level)
    if level not in LEVELS:
        raise unknown_name("level", level, LEVELS)
    return level


def clip_to_available_period(
    first: datetime.date, last: datetime.date
) -> tuple[datetime.date, datetime.date]:
    """Return the period, limited to the dates for which AERONET can have data."""
    today = datetime.datetime.now(datetime.UTC).date()
    if first > today or last < _FIRST_DAY:
        raise InputError(
            f"AERONET has no data from {first} to {last}. Its data cover 1993 to today",
            code="invalid-option",
        )
    return max(first, _FIRST_DAY), min(last, today)


def find_site_by_name(name: str, sites: list[Site]) -> Site:
    """Return the site with this name, ignoring letter case."""
    by_key = {site_key(site.name): site for site in sites}
    exact = next((site for site in sites if site.name == name), None)
    if match := exact or by_key.get(key := site_key(name)):
        return match
    similar_keys = [other for other in by_key if key in other] + difflib.get_close_matches(
        key, by_key
    )
    suggestions = ", ".join(list(dict.fromkeys(by_key[other].name for other in similar_keys))[:8])
    raise InputError(
        f"AERONET has no site named {name!r}. "
        + (
            f"Did you mean: {suggestions}?"
            if similar_keys
            else "Give `latitude=` and `longitude=` to find the nearest site"
        ),
        code="unknown-name",
    )


def nearest_sites(location: Site, sites: list[Site]) -> list[tuple[Site, float]]:
    """Return the six sites nearest to a location, nearest first, with their distances in km."""
    if not sites:
        raise InputError("AERONET's list of sites is empty", code="download-failed")
    distances_km = distance_km(
        location, [site.latitude for site in sites], [site.longitude for site in sites]
    )
    return [
        (sites[index], float(distances_km[index]))
        for index in np.argsort(distances_km, kind="stable")[:6]
    ]


def fetch_sites(client: Client) -> list[Site]:
    """Return every site of the network, past and present."""
    return client.get("/aeronet_locations_v3.txt", {}, _parse_sites)


def _parse_sites(body: bytes) -> list[Site]:
    _reject_html(body)
    try:
        _, names, *rows = filter(None, csv.reader(body.decode(errors="replace").splitlines()))
        column_keys = [name.partition("(")[0].strip().lower() for name in names]
        indices = [column_keys.index(key) for key in ("latitude", "longitude", "elevation")]
        return [Site(row[0], *(float(row[index]) for index in indices)) for row in rows]
    except (csv.Error, IndexError, ValueError) as error:
        raise RetryableResponseError("the response is not AERONET's list of sites") from error


def fetch_data(
    client: Client, query: Query, file: IO[bytes], progress: Callable[[int, int], None]
) -> list[datetime.date]:
    """Download the query's rows, write them as one AERONET file, and return each row's date."""
    years = range(
        query.start.year, query.end.year + 1, _YEARS_PER_DAILY_REQUEST if query.daily else 1
    )
    dates: list[datetime.date] = []
    names = None
    for done, year in enumerate(years):
        progress(done, len(years))
        first = max(query.start, datetime.date(year, 1, 1))
        last = min(query.end, datetime.date(year + years.step - 1, 12, 31))
        parse = partial(_parse_data, site=query.site, first=first, last=last)
        response = client.get(
            "/cgi-bin/print_web_data_v3", _query_parameters(query, first, last), parse
        )
        if response.rows and names is None:
            names = response.header_lines[-1]
            file.writelines(line + b"\n" for line in response.header_lines)
        if response.rows and response.header_lines[-1] != names:
            raise InputError(
                f"AERONET's columns change in {year}, so the years cannot be joined in one file. "
                f"Download the years before {year} separately",
                code="download-failed",
            )
        file.writelines(row + b"\n" for row in response.rows)
        dates += response.dates
    progress(len(years), len(years))
    return dates


def _query_parameters(query: Query, first: datetime.date, last: datetime.date) -> dict[str, object]:
    # The service may omit the rows of the end date. `_parse_data` drops any rows after `last`.
    end = last + datetime.timedelta(days=1)
    return {
        "site": query.site,
        **{part: getattr(first, part) for part in ("year", "month", "day")},
        **{f"{part}2": getattr(end, part) for part in ("year", "month", "day")},
        LEVELS[query.level]: 1,
        "AVG": 20 if query.daily else 10,
        "if_no_html": 1,
    }


def _reject_html(body: bytes) -> None:
    if body.lstrip().startswith(b"<"):
        if reason := error_from_html(body.decode("latin-1")):
            raise InputError(f"AERONET refused the request: {reason}", code="download-failed")
        raise RetryableResponseError("the response is a web page, not data")


def _parse_data(body: bytes, site: str, first: datetime.date, last: datetime.date) -> _DataResponse:
    _reject_html(body)
    lines = [line for line in body.splitlines() if line.strip()]
    if not lines or not lines[0].startswith(b"AERONET Data Download (Version 3 Direct Sun)"):
        raise RetryableResponseError("the response is not AERONET's direct-sun data")
    if len(lines) == 1:
        return _DataResponse(lines, [], [])
    start = next((number for number, line in enumerate(lines, 1) if _DATE_COLUMN in line), 0)
    if not start or not body.endswith(b"\n"):
        raise RetryableResponseError("the response was cut short")
    names = lines[start - 1].split(b",")
    rows, dates = [], []
    for row in lines[start:]:
        cells = row.split(b",")
        try:
            cells_by_name = dict(zip(names, cells, strict=True))
            day, month, year = map(int, cells_by_name[_DATE_COLUMN].split(b":"))
            date, name = datetime.date(year, month, day), cells_by_name[b"AERONET_Site"]
        except (KeyError, OverflowError, ValueError) as error:
            raise RetryableResponseError("the response has a malformed data row") from error
        if first <= date <= last and name.decode(errors="replace").casefold() == site.casefold():
            rows.append(row)
            dates.append(date)
    return _DataResponse(lines[:start], rows, dates)
