"""Scan the top bandgap of a measured tandem, and compare the library's two lenses."""

import warnings
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import atmocorr
from benchmarks.measuring import Figure, reference_data, seconds

CHEN = ("tandem_top_CHEN_2020_pero.csv", "tandem_bottom_CHEN_2020_si.csv")
SITES = {
    "Amsterdam": "weather/iwec_amsterdam.epw",
    "Colorado": "measured/weather/nsrdb_psm4_2023.csv",
    "Kuala Lumpur": "weather/nsrdb_himawari8_kuala_lumpur_2020.csv",
}
CONNECTIONS = ("series", "independent")
# Table 5 of Rodrigo et al. (2017): latitude, AOD, precipitable water, and the gain of the
# lattice-matched cell behind silicone on glass minus its gain behind PMMA, in percentage points.
RODRIGO = {
    "Solar Village": (24.90, 0.35, 1.23, 1.5),
    "Alta Floresta": (-9.87, 0.31, 3.92, 0.9),
    "Frenchman Flat": (36.80, 0.07, 0.89, 1.3),
    "Granada": (37.15, 0.15, 1.27, 1.5),
    "Beijing": (39.97, 0.74, 1.28, 1.9),
}


def figures() -> Iterator[Figure]:
    folder = reference_data()
    with warnings.catch_warnings(action="ignore"):
        cell = atmocorr.load_device(
            [folder / "measured/eqe" / name for name in CHEN],
            plane="fixed",
            materials=["perovskite", "si"],
        )
        for connection in CONNECTIONS:
            scan = partial(_energies, cell, connection, folder / SITES["Colorado"])
            one, twenty = seconds(partial(scan, [1.7]), partial(scan, np.linspace(1.6, 1.98, 20)))
            yield Figure(
                f"20 bandgaps in Colorado, {connection}",
                f"{twenty:.2f} s, {twenty / one:.1f} times",
                f"one bandgap, {one:.2f} s",
                "3 times",
                twenty <= 3 * one,
            )
        gaps = np.arange(1.6, 2.11, 0.02)
        for site, path in SITES.items():
            for connection in CONNECTIONS:
                energy = _energies(cell, connection, folder / path, gaps)
                best = f"{gaps[energy.argmax()]:.2f} eV, {energy.max():.0f} kWh/m2"
                yield Figure(f"best top bandgap, {site}, {connection}", best)
        yield from _lenses()


def _energies(
    cell: atmocorr.Device, connection: str, site: Path, gaps: Sequence[float]
) -> np.ndarray:
    devices = [
        atmocorr.load_device(cell, bandgaps=[gap, 1.093], connection=connection) for gap in gaps
    ]
    return np.array([each.annual["cell_energy"] for each in atmocorr.predict_sites(site, devices)])


def _lenses() -> Iterator[Figure]:
    ratios = {"the library's currents": None, "currents of 1 : 0.98 : 1.3": [1, 0.98, 1.3]}
    days = pd.date_range("2021-01-15 12:00", periods=12, freq="30D", tz="UTC")
    published = " / ".join(f"{row[-1]:+.1f}" for row in RODRIGO.values())
    for label, currents in ratios.items():
        devices = [
            atmocorr.load_device("gainp-gainas-ge", optics=lens, name=lens, current_ratios=currents)
            for lens in ("pmma", "sog")
        ]
        differences = []
        for latitude, aod, water, _ in RODRIGO.values():
            sky = pd.DataFrame({"aod500": aod, "precipitable_water": water}, days)
            pmma, sog = atmocorr.predict_sites(
                sky, devices, latitude=latitude, longitude=0, elevation=0
            )
            differences.append(sog.annual["gain_percent"] - pmma.annual["gain_percent"])
        yield Figure(
            f"silicone on glass minus PMMA (pp), {label}: {' / '.join(RODRIGO)}",
            " / ".join(f"{value:+.1f}" for value in differences),
            f"Rodrigo et al., {published}",
        )
