"""Measure the defaults that come from land cover: their error, time, memory and file size."""

import time
import tracemalloc
import warnings
from collections.abc import Iterator
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import atmocorr
from atmocorr._conditions.site import POSITION, Site
from atmocorr._spectra import land_cover
from benchmarks.measuring import Figure, reference_data
from benchmarks.missing_inputs import simulated_weather

DEVICE = "gainp-gainas-ge"
# Each station that has AOD and precipitable water on at least 90 days.
STATIONS = (
    "v2_allpoints_Agoufou.lev20",
    "v3_monthly_Dushanbe.lev20",
    "v3_web_daily_Beijing-CAMS.csv",
    "v3_web_daily_CalTech.csv",
    "v3_allpoints_Cachoeira_Paulista_2019.lev15",
    "v3_allpoints_Itajuba_2015.lev20",
    "v3_allpoints_Sao_Paulo_2017.lev20",
    "v3_daily_CEILAP-BA_1999-2024.lev15",
    "v3_daily_Rio_Branco_2000-2024.lev15",
)


def figures() -> Iterator[Figure]:
    yield from lookup_cost()
    with warnings.catch_warnings(action="ignore"):
        errors = pd.DataFrame(
            dict(_station_errors(reference_data() / "aeronet" / name) for name in STATIONS)
        ).T
    name = "Triple junction, AOD from simulated DNI and no exponent, error in pp"
    for station, row in errors.iterrows():
        ours, rural = f"{row['default']:+.1f}", f"rural aerosol: {row['rural']:+.1f}"
        yield Figure(f"{name}: {station}", ours, rural)
    rms, worst = np.sqrt((errors**2).mean()), errors.abs().max()
    yield Figure(
        f"{name}: RMS / worst",
        f"{rms['default']:.1f} / {worst['default']:.1f}",
        f"rural aerosol: {rms['rural']:.1f} / {worst['rural']:.1f}",
        "at most 1.5 / 3",
        rms["default"] <= 1.5 and worst["default"] <= 3,
    )


def _station_errors(station: Path) -> tuple[str, dict[str, float]]:
    """Return the error of the gain in the station's fullest year, without its aerosol data."""
    site, weather = atmocorr.read_aeronet(station)[1], simulated_weather(station)
    weather = weather[weather.index.year == weather.index.year.value_counts().idxmax()]

    def gain(source: Any, **options: Any) -> float:
        result = atmocorr.predict(source, DEVICE, **{key: site[key] for key in POSITION}, **options)
        return (result.annual or result.period)["gain_percent"]

    complete = gain(station, weather=weather)
    return site["name"], {
        "default": gain(weather) - complete,
        "rural": gain(weather, alpha="rural") - complete,
    }


def lookup_cost() -> Iterator[Figure]:
    site = Site("", 45.0, 10.0, 0.0)  # It is on the edge of a band of the table, so two are read.
    land_cover.cover_shares.cache_clear()
    land_cover._read.cache_clear()
    tracemalloc.start()
    start = time.process_time()
    land_cover.cover_shares(land_cover.cell_at(site))
    land_cover.barren_share(site)
    seconds, mebibytes = time.process_time() - start, tracemalloc.get_traced_memory()[1] / 2**20
    tracemalloc.stop()
    megabytes = len((files("atmocorr._spectra") / "land_cover.npz").read_bytes()) / 1e6
    for name, value, limit in (
        ("CPU time of the first lookup, s", seconds, 0.1),
        ("peak memory of the first lookup, MiB", mebibytes, 40),
        ("size of the compressed table, MB", megabytes, 2),
    ):
        yield Figure(f"Land cover: {name}", f"{value:.2g}", "", f"under {limit}", value < limit)
