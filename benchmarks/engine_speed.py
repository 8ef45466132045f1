"""Measure the built-in engine's memory use, and compare its speed with pvlib's spectrl2."""

import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
import pvlib

import atmocorr
from atmocorr._conditions.columns import GROUND, SURROUNDINGS
from atmocorr._devices.device import Device
from atmocorr._spectra.reference import standard_wavelength
from atmocorr._spectra.weights import trapezoid_weights
from atmocorr._threads import limit_threads
from benchmarks.measuring import Figure, allocated_mib, seconds

ROWS = 100_000


def random_conditions(rows: int) -> pd.DataFrame:
    """Return seeded conditions in which every input of both engines varies."""
    ranges = {
        "apparent_zenith": (0, 89),
        "aod500": (0.01, 1),
        "precipitable_water": (0.1, 6),
        "alpha": (0, 2),
        "pressure": (70000, 103000),
        "ozone": (0.25, 0.4),
        "albedo": (0.1, 0.4),
        "surface_tilt": (0, 90),
        "relative_azimuth": (0, 180),
    }
    random = np.random.default_rng(0)
    return pd.DataFrame({name: random.uniform(*span, rows) for name, span in ranges.items()})


def with_spectrl2(table: pd.DataFrame, device: Device, component: str, chunk: int) -> np.ndarray:
    """Return the current per unit irradiance from spectrl2, calculated as fast as possible.

    Each chunk of rows fits in the CPU cache, and is integrated with one matrix product.
    """
    columns = {name: table[name].to_numpy() for name in table}
    wavelength = _spectrl2({name: values[:1] for name, values in columns.items()})["wavelength"]
    responses = [np.interp(wavelength, standard_wavelength(), curve) for curve in device.response.T]
    weights = np.array([np.ones(len(wavelength)), *responses]) * trapezoid_weights(wavelength)
    chunks = (
        {name: values[start : start + chunk] for name, values in columns.items()}
        for start in range(0, len(table), chunk)
    )
    integrals = np.hstack([weights @ _spectrl2(part)[component] for part in chunks])
    return integrals[1:].min(axis=0) / integrals[0]


def _spectrl2(columns: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    zenith, tilt = columns["apparent_zenith"], columns["surface_tilt"]
    return pvlib.spectrum.spectrl2(
        apparent_zenith=zenith,
        aoi=pvlib.irradiance.aoi(tilt, columns["relative_azimuth"], zenith, 0),
        surface_tilt=tilt,
        ground_albedo=columns["albedo"],
        surface_pressure=columns["pressure"],
        relative_airmass=pvlib.atmosphere.get_relative_airmass(zenith),
        precipitable_water=columns["precipitable_water"],
        ozone=columns["ozone"],
        aerosol_turbidity_500nm=columns["aod500"],
        alpha=columns["alpha"],
        dayofyear=94,
    )


def _on_one_thread(call: partial) -> None:
    with limit_threads(1):
        call()


def figures() -> Iterator[Figure]:
    clear, million = random_conditions(ROWS), random_conditions(10 * ROWS)
    cloudy = clear.assign(dni=np.linspace(0, 900, ROWS), dhi=np.linspace(300, 50, ROWS))
    cell, chunks = atmocorr.load_device("mono-si"), (100, 200, 500, 1000, 2000)
    # This call leaves memory allocated to the process, which also makes spectrl2 faster.
    atmocorr.spectral_factor(clear, cell)
    trials = [partial(with_spectrl2, clear[: ROWS // 5], cell, "dni", size) for size in chunks]
    best = chunks[np.argmin(seconds(*trials, warm=False))]
    # A site's default ground has land cover as its surroundings. The two codes identify both.
    with warnings.catch_warnings(action="ignore", category=atmocorr.DataWarning):
        series = atmocorr.predict("sample", cell).series
    ground = series[[GROUND, SURROUNDINGS]].iloc[0].to_dict()
    for label, table, plane, target in (
        ("direct", clear, "direct", 12),
        ("tilted", clear, "tilted", 4),
        ("tilted, under cloud", cloudy, "tilted", 2),
        ("tilted, default ground", clear.assign(**ground), "tilted", 3),
        ("tilted, under cloud, default ground", cloudy.assign(**ground), "tilted", 1.5),
    ):
        device = atmocorr.load_device("gainp-gainas-ge") if plane == "direct" else cell
        call = partial(atmocorr.spectral_factor, table, device, plane=plane)
        component = "dni" if plane == "direct" else "poa_global"
        ours, one_thread, peer = seconds(
            call,
            partial(_on_one_thread, call),
            partial(with_spectrl2, clear, device, component, best),
            repeats=7,
        )
        yield Figure(
            f"SF of {ROWS:,} rows, {label}",
            f"{ours:.2f} s: {peer / ours:.1f} times as fast; on one thread {peer / one_thread:.1f}",
            f"spectrl2 in chunks of {best}: {peer:.2f} s",
            f"{target} times",
            peer / ours >= target,
        )
    for plane in ("direct", "tilted"):
        memory = allocated_mib(partial(atmocorr.spectral_factor, million, cell, plane=plane))
        name = f"SF of a million rows, {plane}"
        yield Figure(name, f"{memory:.0f} MiB", target="under 150 MiB", met=memory < 150)
