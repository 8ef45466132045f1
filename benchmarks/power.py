"""What power adds to a prediction, and its solver beside NREL's PVcircuit.

PVcircuit is not a dependency: put a checkout of github.com/NREL/PVcircuit on ``PYTHONPATH``.
``python -m benchmarks.power`` writes the table of its results that the tests read.
"""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd

import atmocorr
from atmocorr._devices.circuit import SeriesCircuit
from atmocorr._devices.rating import circuit_of, rated_series_circuit
from benchmarks.measuring import ROOT, Figure, Unavailable, reference_data, seconds


def figures() -> Iterator[Figure]:
    def predict() -> None:
        with warnings.catch_warnings(action="ignore"):
            atmocorr.predict("sample", "perovskite-si")

    def without_power() -> None:
        with (
            patch("atmocorr._site.annual.evaluation.gives_power", return_value=False),
            patch("atmocorr._site.uncertainty.sensitivity.gives_power", return_value=False),
        ):
            predict()

    whole, bare = seconds(predict, without_power, repeats=5)
    share = whole / bare - 1
    yield Figure(
        "a tandem's predict", f"{share:+.0%}", f"without power, {bare:.2f} s", "+20 %", share <= 0.2
    )
    yield from _annual_gains()
    stack = _stack("perovskite-si", 0.0, 20_000)
    peers = [_peer(stack, row) for row in range(20)]
    ours, theirs = seconds(stack.maximum_power, lambda: [peer.MPP() for peer in peers])
    ours, theirs = ours / 20_000, theirs / len(peers)
    yield Figure(
        "a tandem's maximum power",
        f"{1e6 * ours:.1f} us",
        f"PVcircuit, {1e3 * theirs:.1f} ms",
        "100 times as fast",
        theirs >= 100 * ours,
    )


def _annual_gains() -> Iterator[Figure]:
    """Gains over grey ground at 25 C, beside those of an independent trial of the same circuits."""
    with warnings.catch_warnings(action="ignore"):
        beijing, site = atmocorr.read_aeronet(
            reference_data() / "aeronet/v3_web_daily_Beijing-CAMS.csv"
        )
    sites = (
        reference_data() / "measured/weather/nsrdb_psm4_2023.csv",
        reference_data() / "aeronet/v3_allpoints_Sao_Paulo_2017.lev20",
        (beijing.drop(columns="aod1640"), site),  # That trial did not use this channel.
    )
    tandem, triple = "perovskite-si", "gainp-gainas-ge"
    coupled = atmocorr.load_device(tandem, coupling=0.3)
    for title, device, key, expected in (
        ("tandem, current", tandem, "gain_percent", (-4.02, -5.16, -5.83)),
        ("tandem, power", tandem, "power_gain_percent", (-1.44, -1.91, -3.52)),
        ("tandem, power, coupling 0.3", coupled, "power_gain_percent", (-0.88, -0.74, -3.16)),
        ("triple junction, current", triple, "gain_percent", (-6.46, -5.98, -15.85)),
        ("triple junction, power", triple, "power_gain_percent", (-5.46, -4.96, -14.25)),
    ):
        with warnings.catch_warnings(action="ignore"):
            results = [atmocorr.predict(each, device, ground="grey") for each in sites]
        gains = [result.annual[key] for result in results]
        ours, theirs = (" / ".join(f"{each:+.2f}" for each in row) for row in (gains, expected))
        met = np.allclose(gains, expected, rtol=0, atol=0.05)
        yield Figure(f"Colorado / Sao Paulo / Beijing: {title}", ours, theirs, "within 0.05", met)


def _stack(name: str, coupling: float, rows: int) -> SeriesCircuit:
    """Return a device in light from a twentieth of its rated light up, mismatched by up to 30 %."""
    device, random = atmocorr.load_device(name), np.random.default_rng(0)
    # PVcircuit couples by radiative emission, which is a share of a diode of ideality 1 alone.
    circuit = replace(circuit_of(device), coupling=coupling)
    if coupling:
        circuit = replace(circuit, ideality=(1.0,) * len(device.subcells))
    stack = rated_series_circuit(circuit, device.reference_currents("direct")).take(
        np.zeros(rows, int)
    )
    light = random.uniform(0.05, 1.1, rows) * random.uniform(0.7, 1.3, stack.photocurrent.shape)
    return replace(stack, photocurrent=stack.photocurrent * light)


def _peer(stack: SeriesCircuit, row: int) -> Any:
    try:
        import pvcircuit
    except ImportError:
        raise Unavailable("PVcircuit is not on the path") from None
    count = len(stack.shunt_resistance)
    peer = pvcircuit.Multi2T(Eg_list=[1.5] * count, Rs2T=stack.series_resistance, n=[1.0])
    for i, junction in enumerate(peer.j):
        junction.set(n=[stack.thermal_voltage[i, row] / junction.Vth], J0ratio=[1.0])
        junction.set(J0ratio=[stack.saturation[i, row] / junction.J0[0]])
        above = peer.j[i - 1]
        junction.set(
            Jext=stack.photocurrent[i, row],
            Gsh=1 / stack.shunt_resistance[i],
            beta=stack.coupling * above.J0[0] / above.Jdb if i else 0.0,
        )
    return peer


def _table() -> pd.DataFrame:
    rows = []
    for name in ("mono-si", "perovskite-si", "gainp-gainas-ge"):
        for coupling in (0.0,) if name == "mono-si" else (0.0, 0.3, 0.9):
            stack = _stack(name, coupling, 8)
            for row in range(8):
                currents = " ".join(f"{each:.8g}" for each in stack.photocurrent[:, row])
                rows.append((name, coupling, currents, _peer(stack, row).MPP()["Pmp"]))
    return pd.DataFrame(rows, columns=["device", "coupling", "currents", "power"])


if __name__ == "__main__":
    _table().to_csv(ROOT / "tests/devices/pvcircuit.csv", index=False, float_format="%.8g")
