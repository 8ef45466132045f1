"""The engines against held-out libRadtran cases and ideal cells, all of which the project holds.

SMARTS is included when SMARTS_PATH names an installation. The scores are in docs/validation.md.
"""

import os
import warnings
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from atmocorr._conditions.columns import BASIC_ATMOSPHERE, Array
from atmocorr._conditions.planes import Plane
from atmocorr._devices.device import Device
from atmocorr._engines import load_engine
from atmocorr._engines.protocol import Engine
from atmocorr._models.simulated import SimulatedModel, irradiance
from atmocorr._spectra.grounds import ground_by_name
from atmocorr._spectra.reference import standard_wavelength
from benchmarks.measuring import ROOT, Figure

HELD_OUT = ROOT / "tests" / "engines" / "libradtran"
INPUTS = ["apparent_zenith", *BASIC_ATMOSPHERE, "surface_tilt", "relative_azimuth"]
# Each plane's column, and the most that its RMS error on the reference set may be, in %.
PLANES = {"direct": ("dni", 0.08), "horizontal": ("ghi", 0.10), "tilted": ("poa_global", 0.15)}

# Ideal cells by their edges in nm: like CdTe, like silicon, and a triple junction's three.
CELLS = ((300, 820), (300, 1120), (300, 680), (680, 890), (890, 1800))


def figures() -> Iterator[Figure]:
    engines, devices = available_engines(), {f"{a}-{b}": _ideal_cell(a, b) for a, b in CELLS}
    if len(engines) < 3:
        yield Figure("SMARTS", "", "not measured: SMARTS_PATH names no installation")
    with warnings.catch_warnings(action="ignore"):
        cases = pd.read_csv(HELD_OUT / "clear.csv")
        yield from clear_skies("Whole range", cases, engines, devices, judged=False)
        yield from cloudy_skies(engines[0], devices)
        yield from clouds_over_grounds(engines[0], devices)


def available_engines() -> list[Engine]:
    names = ["builtin", "spectrl2", *(["smarts"] if os.environ.get("SMARTS_PATH") else [])]
    return [load_engine(name) for name in names]


def _ideal_cell(first: int, last: int) -> Device:
    nm = standard_wavelength()
    return Device("ideal", ("cell",), (nm / 1239.84 * ((first <= nm) & (nm < last)))[:, None])


def factors(engine: Engine, table: pd.DataFrame, devices: Sequence[Device], plane: str) -> Array:
    """Return SF, (devices x rows)."""
    return np.array([own.sf for own in SimulatedModel(engine).evaluate(table, devices, plane)])


def errors(
    engine: Engine, cases: pd.DataFrame, devices: dict[str, Device], plane: str, *more: str
) -> tuple[Array, float, float]:
    """Return, in %: each device's weighted RMS error, the largest error, and the broadband RMS."""
    light = PLANES[plane][0]
    cases = cases[cases[light] > 50]
    table = cases.filter([*INPUTS, *more])
    expected = cases[[f"sf_{light}_{name}" for name in devices]].to_numpy().T
    error = 100 * (factors(engine, table, list(devices.values()), plane) - expected)
    broadband = 100 * (irradiance(engine, table, Plane(plane)) / cases[light].to_numpy() - 1)
    ran = np.isfinite(broadband)  # SMARTS refuses some
    weights = cases[light].to_numpy()[ran]
    rms = np.sqrt(np.average(np.vstack([error, broadband])[:, ran] ** 2, axis=1, weights=weights))
    return rms[:-1], np.abs(error[:, ran]).max(), rms[-1]


def clear_skies(
    title: str,
    cases: pd.DataFrame,
    engines: list[Engine],
    devices: dict[str, Device],
    *,
    judged: bool,
) -> Iterator[Figure]:
    for plane, (light, limit) in PLANES.items():
        found = [errors(engine, cases, devices, plane) for engine in engines]
        texts = [f"{row(rms, '.3f')} / {worst:.2f} / {broad:.2f}" for rms, worst, broad in found]
        rms, worst, broadband = found[0]
        yield Figure(
            f"{title}, {plane}, {(cases[light] > 50).sum()} cases: RMS error of SF in % "
            f"({', '.join(devices)}) / largest / broadband",
            *beside(engines, texts),
            f"{limit} / 1.2 / 0.3" if judged else "",
            rms.max() <= limit and worst <= 1.2 and broadband <= 0.3 if judged else None,
        )


def cloudy_skies(
    engine: Engine, devices: dict[str, Device], most: float | None = None
) -> Iterator[Figure]:
    cases = pd.read_csv(HELD_OUT / "cloudy.csv")
    overcast = cases["cloud_fraction"] == 1
    for sky, rows in (("all", cases), ("overcast", cases[overcast]), ("broken", cases[~overcast])):
        for plane in ("horizontal", "tilted"):
            rms, worst, broadband = errors(engine, rows, devices, plane, "dni", "dhi")
            judged = most and (sky, plane) == ("all", "horizontal")
            yield Figure(
                f"Clouds, {sky}, {plane}, {(rows[PLANES[plane][0]] > 50).sum()} cases: as above",
                f"{row(rms, '.2f')} / {worst:.2f} / {broadband:.2f}",
                f"cloud ignored: {row(errors(engine, rows, devices, plane)[0], '.2f')}",
                f"RMS at most {most}" if judged else "",
                rms.max() <= most if judged else None,
            )


def clouds_over_grounds(
    engine: Engine, devices: dict[str, Device], most: float | None = None
) -> Iterator[Figure]:
    cases = pd.read_csv(HELD_OUT / "grounds.csv").drop(columns="albedo")
    cases["ground_code"] = [ground_by_name(name).code for name in cases["ground"]]
    snow = cases["ground"] == "snow"
    for ground, rows in (("bare or planted land", cases[~snow]), ("snow", cases[snow])):
        rms, worst, _ = errors(engine, rows, devices, "horizontal", "dni", "dhi", "ground_code")
        yield Figure(
            f"Overcast over {ground}, horizontal, {len(rows)} cases: RMS / largest error",
            f"{row(rms, '.2f')} / {worst:.2f}",
            target=f"RMS at most {most}" if most else "",
            met=most and rms.max() <= most,
        )


def reference_atmosphere(engine: Engine, devices: dict[str, Device]) -> Iterator[Figure]:
    g173 = {"apparent_zenith": 48.24, "aod500": 0.084, "precipitable_water": 1.416}
    g173 |= {"surface_tilt": 37, "relative_azimuth": 0}
    for aerosol, given in (("alpha 1.14", {"alpha": 1.14}), ("rural aerosol", {})):
        table = pd.DataFrame([g173 | given])
        for plane in ("direct", "tilted"):
            sf = factors(engine, table, list(devices.values()), plane)[:, 0]
            yield Figure(
                f"SF at the G173 atmosphere, {aerosol}, {plane}",
                f"{row(sf, '.4f')}; {irradiance(engine, table, Plane(plane))[0]:.0f} W/m2",
                target="within 0.003 of 1" if plane == "direct" else "",
                met=abs(sf - 1).max() <= 0.003 if plane == "direct" else None,
            )


def beside(engines: list[Engine], texts: list[str]) -> tuple[str, str]:
    peers = (f"{engine.name}: {text}" for engine, text in zip(engines[1:], texts[1:], strict=True))
    return texts[0], "; ".join(peers)


def row(values: Sequence[float] | Array, style: str) -> str:
    return " ".join(format(value, style) for value in values)
