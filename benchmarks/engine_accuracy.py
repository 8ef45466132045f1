"""Compare the engines with the held-out libRadtran cases in tests/, using ideal cells.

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
# For each plane: the irradiance column, and the largest allowed RMS error (%) on the reference set.
PLANES = {"direct": ("dni", 0.08), "horizontal": ("ghi", 0.10), "tilted": ("poa_global", 0.15)}

# The wavelength ranges (nm) of ideal cells: CdTe, silicon, and the three subcells of a triple
# junction.
CELLS = ((300, 820), (300, 1120), (300, 680), (680, 890), (890, 1800))


def figures() -> Iterator[Figure]:
    engines, devices = available_engines(), {f"{a}-{b}": _ideal_cell(a, b) for a, b in CELLS}
    if len(engines) < 3:
        yield Figure("SMARTS", "", "not measured: SMARTS_PATH is not set")
    with warnings.catch_warnings(action="ignore"):
        cases = pd.read_csv(HELD_OUT / "clear.csv")
        yield from clear_skies("Whole range", cases, engines, devices, has_target=False)
        yield from cloudy_skies(engines[0], devices)
        yield from clouds_over_grounds(engines[0], devices)


def available_engines() -> list[Engine]:
    names = ["builtin", "spectrl2", *(["smarts"] if os.environ.get("SMARTS_PATH") else [])]
    return [load_engine(name) for name in names]


def _ideal_cell(first: int, last: int) -> Device:
    nm = standard_wavelength()
    return Device("ideal", ("cell",), (nm / 1239.84 * ((first <= nm) & (nm < last)))[:, None])


def factors(engine: Engine, table: pd.DataFrame, devices: Sequence[Device], plane: str) -> Array:
    """Return the spectral factors, with shape (devices, rows)."""
    return np.array(
        [result.sf for result in SimulatedModel(engine).evaluate(table, devices, plane)]
    )


def errors(
    engine: Engine, cases: pd.DataFrame, devices: dict[str, Device], plane: str, *extra_columns: str
) -> tuple[Array, float, float]:
    """Return, in %: each device's weighted RMS error, the largest error, and the broadband RMS."""
    column = PLANES[plane][0]
    cases = cases[cases[column] > 50]
    table = cases.filter([*INPUTS, *extra_columns])
    expected = cases[[f"sf_{column}_{name}" for name in devices]].to_numpy().T
    error = 100 * (factors(engine, table, list(devices.values()), plane) - expected)
    broadband = 100 * (irradiance(engine, table, Plane(plane)) / cases[column].to_numpy() - 1)
    simulated = np.isfinite(broadband)  # SMARTS rejects some cases.
    weights = cases[column].to_numpy()[simulated]
    rms = np.sqrt(
        np.average(np.vstack([error, broadband])[:, simulated] ** 2, axis=1, weights=weights)
    )
    return rms[:-1], np.abs(error[:, simulated]).max(), rms[-1]


def clear_skies(
    title: str,
    cases: pd.DataFrame,
    engines: list[Engine],
    devices: dict[str, Device],
    *,
    has_target: bool,
) -> Iterator[Figure]:
    for plane, (column, limit) in PLANES.items():
        engine_errors = [errors(engine, cases, devices, plane) for engine in engines]
        texts = [
            f"{format_row(rms, '.3f')} / {worst:.2f} / {broad:.2f}"
            for rms, worst, broad in engine_errors
        ]
        rms, worst, broadband = engine_errors[0]
        yield Figure(
            f"{title}, {plane}, {(cases[column] > 50).sum()} cases: RMS error of SF in % "
            f"({', '.join(devices)}) / largest / broadband",
            *split_engine_results(engines, texts),
            f"{limit} / 1.2 / 0.3" if has_target else "",
            rms.max() <= limit and worst <= 1.2 and broadband <= 0.3 if has_target else None,
        )


def cloudy_skies(
    engine: Engine, devices: dict[str, Device], max_rms: float | None = None
) -> Iterator[Figure]:
    cases = pd.read_csv(HELD_OUT / "cloudy.csv")
    overcast = cases["cloud_fraction"] == 1
    for sky, rows in (("all", cases), ("overcast", cases[overcast]), ("broken", cases[~overcast])):
        for plane in ("horizontal", "tilted"):
            rms, worst, broadband = errors(engine, rows, devices, plane, "dni", "dhi")
            has_target = max_rms and (sky, plane) == ("all", "horizontal")
            yield Figure(
                f"Clouds, {sky}, {plane}, {(rows[PLANES[plane][0]] > 50).sum()} cases: as above",
                f"{format_row(rms, '.2f')} / {worst:.2f} / {broadband:.2f}",
                f"cloud ignored: {format_row(errors(engine, rows, devices, plane)[0], '.2f')}",
                f"RMS at most {max_rms}" if has_target else "",
                rms.max() <= max_rms if has_target else None,
            )


def clouds_over_grounds(
    engine: Engine, devices: dict[str, Device], max_rms: float | None = None
) -> Iterator[Figure]:
    cases = pd.read_csv(HELD_OUT / "grounds.csv").drop(columns="albedo")
    cases["ground_code"] = [ground_by_name(name).code for name in cases["ground"]]
    snow = cases["ground"] == "snow"
    for ground, rows in (("bare or planted land", cases[~snow]), ("snow", cases[snow])):
        rms, worst, _ = errors(engine, rows, devices, "horizontal", "dni", "dhi", "ground_code")
        yield Figure(
            f"Overcast over {ground}, horizontal, {len(rows)} cases: RMS / largest error",
            f"{format_row(rms, '.2f')} / {worst:.2f}",
            target=f"RMS at most {max_rms}" if max_rms else "",
            met=max_rms and rms.max() <= max_rms,
        )


def reference_atmosphere(engine: Engine, devices: dict[str, Device]) -> Iterator[Figure]:
    g173 = {"apparent_zenith": 48.24, "aod500": 0.084, "precipitable_water": 1.416}
    g173 |= {"surface_tilt": 37, "relative_azimuth": 0}
    for aerosol, aerosol_inputs in (("alpha 1.14", {"alpha": 1.14}), ("rural aerosol", {})):
        table = pd.DataFrame([g173 | aerosol_inputs])
        for plane in ("direct", "tilted"):
            sf = factors(engine, table, list(devices.values()), plane)[:, 0]
            yield Figure(
                f"SF at the G173 atmosphere, {aerosol}, {plane}",
                f"{format_row(sf, '.4f')}; {irradiance(engine, table, Plane(plane))[0]:.0f} W/m2",
                target="within 0.003 of 1" if plane == "direct" else "",
                met=abs(sf - 1).max() <= 0.003 if plane == "direct" else None,
            )


def split_engine_results(engines: list[Engine], texts: list[str]) -> tuple[str, str]:
    peers = (f"{engine.name}: {text}" for engine, text in zip(engines[1:], texts[1:], strict=True))
    return texts[0], "; ".join(peers)


def format_row(values: Sequence[float] | Array, style: str) -> str:
    return " ".join(format(value, style) for value in values)
