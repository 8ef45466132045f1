"""Measure the error of the annual gain when a file has no AOD or precipitable water."""

import re
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd

import atmocorr
from benchmarks.measuring import Figure, reference_data

DEVICES = ("mono-si", "cdte", "gainp-gainas-ge")
NSRDB = (
    "measured/weather/nsrdb_psm4_2023.csv",
    "weather/nsrdb_goes_v4_texas_2012.csv",
    "weather/nsrdb_himawari8_kuala_lumpur_2020.csv",
    "weather/nsrdb_himawari_tmy_brisbane.csv",
    "weather/nsrdb_meteosat_v4_rome_2008.csv",
)
_SKY_COLUMNS = "Aerosol|AOD|Alpha|SSA|Asymmetry|Ozone|Clearsky|Cloud"
# For each case: the columns to remove, and the largest allowed error (percentage points) for each
# flat-plate device.
REMOVED_COLUMNS = {
    "no aerosol or water": (f"{_SKY_COLUMNS}|Water", {"mono-si": 0.35, "cdte": 1.0}),
    "no aerosol": (_SKY_COLUMNS, {"mono-si": 0.2, "cdte": 0.5}),
}
HAZY_STATIONS = (
    "v3_web_daily_Beijing-CAMS.csv",
    "v3_allpoints_Sao_Paulo_2017.lev20",
    "v3_web_daily_CalTech.csv",
)


def without_columns(nsrdb: Path, pattern: str, folder: Path) -> Path:
    """Copy an NSRDB file without the columns whose names match the pattern."""
    head = nsrdb.read_text().splitlines(keepends=True)[:2]
    table = pd.read_csv(nsrdb, skiprows=2, usecols=lambda column: not re.search(pattern, column))
    (copy := folder / nsrdb.name).write_text("".join(head) + table.to_csv(index=False))
    return copy


def simulated_weather(station: Path) -> pd.DataFrame:
    """Return simulated weather: a station's clear days, with a random 40 % of hours overcast."""
    # A weather file needs regular time steps, which both planes share.
    with patch("atmocorr._site.timeline.longest_stride", return_value=1):
        beam = atmocorr.predict(station, "cdte", plane="direct").series
        horizontal = atmocorr.predict(station, "cdte", plane="horizontal").series
    hours = pd.factorize(horizontal.index.floor("h"))[0]
    overcast = np.random.default_rng(0).random(hours.max() + 1)[hours] < 0.4
    dni = beam["irradiance"].mask(overcast, 0.0)
    ghi = horizontal["irradiance"] * np.where(overcast, 0.45, 1.0)
    dhi = (ghi - dni * np.cos(np.radians(horizontal["apparent_zenith"]))).clip(lower=0)
    return pd.DataFrame({"dni": dni, "dhi": dhi, "ghi": ghi}).join(horizontal["precipitable_water"])


def figures() -> Iterator[Figure]:
    with warnings.catch_warnings(action="ignore"), tempfile.TemporaryDirectory() as folder:
        for path in (reference_data() / name for name in NSRDB):
            complete = _annual_results(path)
            for case, (pattern, targets) in REMOVED_COLUMNS.items():
                estimated = _annual_results(without_columns(path, pattern, Path(folder)))
                yield _figure(f"{path.stem}, {case}", estimated, complete, targets)
        for path in (reference_data() / "aeronet" / name for name in HAZY_STATIONS):
            yield from _hazy_station_errors(path)


def _hazy_station_errors(station: Path) -> Iterator[Figure]:
    data, site = atmocorr.read_aeronet(station)
    place = {key: site[key] for key in ("latitude", "longitude", "elevation")}
    weather = simulated_weather(station)
    complete = _annual_results(station, weather=weather, **place)
    months = data.resample("D").mean().pipe(lambda days: days.groupby(days.index.month).mean())
    months = months.reindex(range(1, 13)).interpolate(limit_direction="both")
    cases = {
        "AOD estimated": {},
        "mean AOD given": {"aod": round(months["aod500"].mean(), 2)},
        "monthly AOD and alpha given": {"aod": months["aod500"], "alpha": months["alpha"]},
    }
    for case, inputs in cases.items():
        inputs = {key: np.atleast_1d(value).tolist() for key, value in inputs.items()}
        estimated = _annual_results(weather, **place, **inputs)
        yield _figure(f"{site['name']}, simulated weather, {case}", estimated, complete, {})


def _annual_results(source: Any, **options: Any) -> dict[str, dict[str, Any]]:
    """Return each device's annual result, with its monthly table under the key "months"."""
    predictions = atmocorr.predict_sites(source, list(DEVICES), **options)
    return {each.device.name: {**each.annual, "months": each.monthly} for each in predictions}


def _figure(name: str, estimated: Any, complete: Any, targets: dict[str, float]) -> Figure:
    """Return each device's error and interval, compared with the gain from the complete data."""
    errors = {d: estimated[d]["gain_percent"] - complete[d]["gain_percent"] for d in DEVICES}
    margins = {
        d: estimated[d]["interval"]["high_percent"] - estimated[d]["gain_percent"] for d in DEVICES
    }
    ours = ", ".join(f"{d} {errors[d]:+.2f} (+/-{margins[d]:.2f})" for d in DEVICES)
    peer = ", ".join(f"{complete[d]['gain_percent']:+.2f}" for d in DEVICES)
    covered = [
        abs(months["gain_percent"] - complete[d]["months"]["gain_percent"])
        <= months["margin_percent"]
        for d in DEVICES
        for months in [estimated[d]["months"]]
    ]
    ours += f"; months within their interval: {np.sum(covered)} of {np.size(covered)}"
    name = f"Error of the annual gain in pp, {name}"
    met = all(abs(errors[d]) <= min(margins[d], targets.get(d, np.inf)) for d in DEVICES)
    limits = [f"{device} {limit}" for device, limit in targets.items()]
    return Figure(name, ours, peer, ", ".join([*limits, "all within the interval"]), met)
