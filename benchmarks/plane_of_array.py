"""POA irradiance as the only input: its accuracy, and the time and memory of ``correct``."""

import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pvlib

import atmocorr
from benchmarks.measuring import ATMOCORR, Figure, peak_mib, reference_data, run, seconds

COMPONENTS = ["dni", "dhi", "ghi"]
ATMOSPHERE = ["aod550", "alpha", "precipitable_water", "albedo", "temp_air", "relative_humidity"]
TRACKER = "single-axis:max_angle=60,gcr=0.35"
NREL = {"latitude": 39.742, "longitude": -105.18, "elevation": 1829.0, "timezone": "UTC-7"}


def nsrdb_years() -> list[Path]:
    folder = reference_data()
    return sorted([*folder.glob("weather/nsrdb_*.csv"), *folder.glob("measured/weather/nsrdb_*")])


def read_nsrdb(path: Path) -> tuple[pd.DataFrame, dict[str, Any]]:
    data, meta = pvlib.iotools.read_nsrdb_psm4(path)
    data = data.rename(columns=dict.fromkeys(("aod", "Aerosol Optical Depth"), "aod550"))
    position = {"latitude": meta["latitude"], "longitude": meta["longitude"]}
    return data.filter([*COMPONENTS, *ATMOSPHERE]), position | {"elevation": meta["altitude"]}


def with_perez_poa(data: pd.DataFrame, position: dict[str, Any], plane: str) -> pd.DataFrame:
    """Replace the three components by the POA irradiance from Perez's 1990 model."""
    sun = pvlib.solarposition.ephemeris(data.index, position["latitude"], position["longitude"])
    zenith, azimuth = sun["apparent_zenith"], sun["azimuth"]
    if plane == TRACKER:
        angles = pvlib.tracking.singleaxis(zenith, azimuth, max_angle=60, gcr=0.35)
        orientation = [angles["surface_tilt"], angles["surface_azimuth"]]
    else:
        orientation = [float(angle) for angle in plane.removeprefix("fixed:").split(",")]
    poa = pvlib.irradiance.get_total_irradiance(
        *orientation,
        zenith,
        azimuth,
        **data[COMPONENTS],
        dni_extra=pvlib.irradiance.get_extra_radiation(data.index),
        albedo=data.get("albedo", 0.2),
        model="perez",
    )["poa_global"]
    return data.drop(columns=COMPONENTS).assign(poa_global=poa.fillna(0.0))


def _compare(name: str, ours: Any, peer: Any, *, has_target: bool) -> Iterator[Figure]:
    gain, peer_gain = ((each.annual or each.period)["gain_percent"] for each in (ours, peer))
    bright = ours.series.query("irradiance > 400")["sf"]
    difference = bright - peer.series["sf"].reindex(bright.index)
    rms = 100 * np.sqrt((difference**2).mean())
    targets = ("within 0.15", abs(gain - peer_gain) <= 0.15), ("at most 0.8", rms <= 0.8)
    gain_target, rms_target = targets if has_target else (("", None),) * 2
    yield Figure(
        f"{name}: gain, %", f"{gain:+.2f}", f"{peer_gain:+.2f} (GHI, DNI, DHI)", *gain_target
    )
    yield Figure(f"{name}: rows above 400 W/m2, RMS in pp", f"{rms:.2f}", "", *rms_target)


def _period_factors(result: Any, times: pd.DatetimeIndex, period: str) -> pd.Series:
    steps = result.series.query("irradiance > 0").tz_convert(times.tz)
    groups = np.zeros(len(steps)) if period == "year" else getattr(steps.index, period)
    weight = steps["irradiance"]
    return (steps["sf"] * weight).groupby(groups).sum() / weight.groupby(groups).sum()


def split_errors(device: str) -> Iterator[Figure]:
    """Yield the RMS errors that give the size of the uncertainty component ``poa_split``."""
    errors: dict[str, list[float]] = {"year": [], "month": [], "day_of_year": []}
    for path in nsrdb_years():
        data, position = read_nsrdb(path)
        for plane in (f"fixed:30,{180 if position['latitude'] > 0 else 0}", TRACKER):
            results = [
                atmocorr.predict(table, device, plane=plane, **position)
                for table in (with_perez_poa(data, position, plane), data)
            ]
            for period, found in errors.items():
                ours, peer = (_period_factors(each, data.index, period) for each in results)
                found.extend((ours - peer).dropna())
    for period, found in errors.items():
        rms = 100 * np.sqrt(np.mean(np.square(found)))
        yield Figure(f"{device}, POA alone: RMS in pp by {period}", f"{rms:.2f}", "", "", None)


def accuracy() -> Iterator[Figure]:
    for path in nsrdb_years():
        data, position = read_nsrdb(path)
        for plane in (f"fixed:30,{180 if position['latitude'] > 0 else 0}", TRACKER):
            ours, peer = (
                atmocorr.predict(table, "cdte", plane=plane, **position)
                for table in (with_perez_poa(data, position, plane), data)
            )
            yield from _compare(f"{path.stem}, {plane}", ours, peer, has_target=plane != TRACKER)
    log = pd.read_csv(reference_data() / "weather/loggers/nrel_rmis_5min.csv", index_col=0)
    log.index = pd.to_datetime(log.index, format="%m/%d/%Y %H:%M")
    horizontal = ["Global Horizontal", "Direct Normal", "Diffuse Horizontal"]
    ours, peer = (
        atmocorr.predict(log.drop(columns=unused), "cdte", plane="fixed:40,180", **NREL)
        for unused in (horizontal, ["Plane of array"])
    )
    yield from _compare("four measured days at NREL", ours, peer, has_target=False)


def speed(folder: Path) -> Iterator[Figure]:
    """Time both commands on a year that is interpolated to one minute."""
    data, position = read_nsrdb(reference_data() / "measured/weather/nsrdb_psm4_2023.csv")
    data = data[[*COMPONENTS, "temp_air", "relative_humidity"]].resample("1min").interpolate()
    poa, ghi = folder / "poa.csv", folder / "ghi.csv"
    with_perez_poa(data, position, "fixed:30,180").round(2).to_csv(poa, index_label="time")
    data.drop(columns=["dni", "dhi"]).round(2).to_csv(ghi, index_label="time")
    options = [f"--{key}={value}" for key, value in position.items()]
    options += ["--device=cdte", "--plane=fixed:30,180"]
    correct = [*ATMOCORR, "correct", poa, *options, "--min-poa=400", "-o", folder / "out.csv"]
    ours, peer = seconds(
        lambda: run(*correct), lambda: run(*ATMOCORR, "predict", ghi, *options), warm=False
    )
    name = "correct, a year of one-minute POA"
    yield Figure(
        f"{name}: s", f"{ours:.1f}", f"{peer:.1f} (predict, GHI)", "at most 2 x", ours <= 2 * peer
    )
    memory = peak_mib(correct)
    yield Figure(f"{name}: MiB", f"{memory:.0f}", "", "under 1024", memory < 1024)


def figures() -> Iterator[Figure]:
    with warnings.catch_warnings(action="ignore", category=atmocorr.DataWarning):
        yield from accuracy()
        for device in ("cdte", "perovskite-si"):
            yield from split_errors(device)
    with tempfile.TemporaryDirectory() as folder:
        yield from speed(Path(folder))
