"""Plant faults in the temperature and humidity of real years, and check the 95 % interval."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pvlib

import atmocorr
from benchmarks.measuring import Figure, reference_data
from benchmarks.missing_inputs import NSRDB

TEMPERATURE, HUMIDITY = "temp_air", "relative_humidity"
FAULTS = (
    *((HUMIDITY, kind) for kind in ("stuck", "noisy stuck", "dead", "saturated")),
    *((TEMPERATURE, kind) for kind in ("stuck", "noisy stuck", "dead", "Fahrenheit")),
    *((sensor, kind) for sensor in (TEMPERATURE, HUMIDITY) for kind in ("interpolated", "blank")),
)
_COLUMNS = ["ghi", "dni", "dhi", TEMPERATURE, HUMIDITY]
_EPW = ("weather/iwec_amsterdam.epw", "outdoor/published/lima.epw", "outdoor/published/granada.epw")
_RUNS_PER_YEAR = 36

Year = tuple[pd.DataFrame, dict[str, float]]


@dataclass(frozen=True)
class Outcome:
    """The result with one fault. The error and the margin are in percentage points."""

    fault: str
    refusal: str = ""
    error: float = 0.0
    margin: float = 0.0

    @property
    def is_acceptable(self) -> bool:
        return "air temperature" in self.refusal if self.refusal else abs(self.error) <= self.margin


def real_year(path: Path) -> Year:
    """Return a file's irradiance, temperature and humidity at the middle of each time step."""
    if path.suffix == ".epw":
        data, header = pvlib.iotools.read_epw(path, coerce_year=2019)
        data = data.shift(freq="30min")
    elif path.name.startswith("nsrdb"):
        data, header = pvlib.iotools.read_nsrdb_psm4(path)
    else:
        data, header = pvlib.iotools.read_tmy3(path, coerce_year=2019)
        data = data.shift(freq="-30min")
    place = {key: header[key] for key in ("latitude", "longitude")}
    return data[_COLUMNS].astype(float), {**place, "elevation": header["altitude"]}


def faulty_readings(values: np.ndarray, sensor: str, kind: str, rng: np.random.Generator) -> Any:
    """Return what a sensor with this kind of fault records in place of ``values``."""
    stuck = rng.choice([values[0], rng.uniform(*((5, 100) if sensor == HUMIDITY else (-10, 40)))])
    return {
        "stuck": stuck,
        "noisy stuck": stuck + rng.normal(0.0, 0.1, len(values)).round(1),
        "dead": rng.uniform(0, 2, len(values)) if sensor == HUMIDITY else rng.choice([-40.0, 0.0]),
        "saturated": 100.0,
        "Fahrenheit": 1.8 * values + 32.0,
        "interpolated": np.linspace(values[0], values[-1], len(values)).round(rng.integers(3)),
        "blank": np.nan,
    }[kind]


def outcomes(year: Year, runs: int, seed: int) -> Iterator[Outcome]:
    """Yield CdTe's result for faults of random kind and position, lasting from 2 to 365 days."""
    (data, place), rng = year, np.random.default_rng(seed)

    def annual(weather: pd.DataFrame) -> Any:
        return atmocorr.predict((weather, place), "cdte", aod=0.1, ground="grey").annual

    clean = annual(data)["gain_percent"]
    for number in np.resize(rng.permutation(len(FAULTS)), runs):
        sensor, kind = FAULTS[number]
        # Long faults matter most, so the distribution favours them. One in six lasts all year.
        days = min(2 + 520 * rng.random() ** 2, 365)
        length = round(len(data) * days / 365)
        start = rng.integers(len(data) - length + 1)
        values = data[sensor].to_numpy(copy=True)
        rows = slice(start, start + length)
        values[rows] = faulty_readings(values[rows], sensor, kind, rng)
        fault = f"{kind} {sensor} for {days:.0f} days from {data.index[start]:%d %b}"
        try:
            result = annual(data.assign(**{sensor: values}))
        except atmocorr.InputError as error:
            yield Outcome(fault, str(error))
        else:
            margin = result["interval"]["high_percent"] - result["gain_percent"]
            yield Outcome(fault, "", result["gain_percent"] - clean, margin)


def figures() -> Iterator[Figure]:
    for seed, name in enumerate((*NSRDB, *_EPW)):
        with warnings.catch_warnings(action="ignore"):
            found = list(outcomes(real_year(reference_data() / name), _RUNS_PER_YEAR, seed))
        accepted = [outcome for outcome in found if not outcome.refusal]
        worst = max(accepted, key=lambda outcome: abs(outcome.error) / outcome.margin)
        failed = sum(not outcome.is_acceptable for outcome in found)
        yield Figure(
            f"{Path(name).name}: {len(found)} faults",
            f"{len(found) - len(accepted)} refused, {failed} outside the interval or unexplained",
            f"worst: {worst.error:+.2f} pp of {worst.margin:.2f} ({worst.fault})",
            "none outside",
            not failed,
        )
