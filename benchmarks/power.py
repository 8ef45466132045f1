"""Measure the run time of the power calculation, and compare its solver with NREL's PVcircuit.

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
            patch("atmocorr._site.annual.evaluation.can_calculate_power", return_value=False),
            patch("atmocorr._site.uncertainty.sensitivity.can_calculate_power", return_value=False),
        ):
            predict()

    with_power, current_only = seconds(predict, without_power, repeats=5)
    share = with_power / current_only - 1
    yield Figure(
        "extra time for power in predict, tandem",
        f"{share:+.0%}",
        f"without power, {current_only:.2f} s",
        "+20 %",
        share <= 0.2,
    )
    yield from _annual_gains()
    series_circuit = _random_circuit("perovskite-si", 0.0, 20_000)
    peers = [_pvcircuit_model(series_circuit, row) for row in range(20)]
    ours, theirs = seconds(series_circuit.maximum_power, lambda: [peer.MPP() for peer in peers])
    ours, theirs = ours / 20_000, theirs / len(peers)
    yield Figure(
        "a tandem's maximum power",
        f"{1e6 * ours:.1f} us",
        f"PVcircuit, {1e3 * theirs:.1f} ms",
        "100 times as fast",
        theirs >= 100 * ours,
    )


def _annual_gains() -> Iterator[Figure]:
    """Compare gains over grey ground at 25 C with a separate calculation of the same circuits."""
    with warnings.catch_warnings(action="ignore"):
        beijing, site = atmocorr.read_aeronet(
            reference_data() / "aeronet/v3_web_daily_Beijing-CAMS.csv"
        )
    sites = (
        reference_data() / "measured/weather/nsrdb_psm4_2023.csv",
        reference_data() / "aeronet/v3_allpoints_Sao_Paulo_2017.lev20",
        (beijing.drop(columns="aod1640"), site),  # The other calculation had no AOD1640.
    )
    tandem, triple = "perovskite-si", "gainp-gainas-ge"
    coupled = atmocorr.load_device(tandem, coupling=0.3)
    for label, device, key, expected in (
        ("tandem, current", tandem, "gain_percent", (-4.02, -5.16, -5.83)),
        ("tandem, power", tandem, "power_gain_percent", (-1.44, -1.91, -3.52)),
        ("tandem, power, coupling 0.3", coupled, "power_gain_percent", (-0.88, -0.74, -3.16)),
        ("triple junction, current", triple, "gain_percent", (-6.46, -5.98, -15.85)),
        ("triple junction, power", triple, "power_gain_percent", (-5.46, -4.96, -14.25)),
    ):
        with warnings.catch_warnings(action="ignore"):
            results = [
                atmocorr.predict(source, device, ground="grey", sun="g173") for source in sites
            ]
        gains = [result.annual[key] for result in results]
        ours, theirs = (" / ".join(f"{value:+.2f}" for value in row) for row in (gains, expected))
        met = np.allclose(gains, expected, rtol=0, atol=0.05)
        yield Figure(f"Colorado / Sao Paulo / Beijing: {label}", ours, theirs, "within 0.05", met)


def _random_circuit(name: str, coupling: float, rows: int) -> SeriesCircuit:
    """Return a device's circuit at 5 to 110 % of its rated irradiance.

    Each subcell's photocurrent is also changed at random by up to 30 %.
    """
    device, random = atmocorr.load_device(name), np.random.default_rng(0)
    # PVcircuit models coupling as radiative emission. That is a fixed fraction of the diode current
    # only if the ideality factor is 1.
    circuit = replace(circuit_of(device), coupling=coupling)
    if coupling:
        circuit = replace(circuit, ideality=(1.0,) * len(device.subcells))
    series_circuit = rated_series_circuit(circuit, device.reference_currents("direct")).take(
        np.zeros(rows, int)
    )
    current_scale = random.uniform(0.05, 1.1, rows) * random.uniform(
        0.7, 1.3, series_circuit.photocurrent.shape
    )
    return replace(series_circuit, photocurrent=series_circuit.photocurrent * current_scale)


def _pvcircuit_model(series_circuit: SeriesCircuit, row: int) -> Any:
    try:
        import pvcircuit
    except ImportError:
        raise Unavailable("PVcircuit is not on PYTHONPATH") from None
    count = len(series_circuit.shunt_resistance)
    peer = pvcircuit.Multi2T(Eg_list=[1.5] * count, Rs2T=series_circuit.series_resistance, n=[1.0])
    for i, junction in enumerate(peer.j):
        junction.set(n=[series_circuit.thermal_voltage[i, row] / junction.Vth], J0ratio=[1.0])
        junction.set(J0ratio=[series_circuit.saturation[i, row] / junction.J0[0]])
        above = peer.j[i - 1]
        junction.set(
            Jext=series_circuit.photocurrent[i, row],
            Gsh=1 / series_circuit.shunt_resistance[i],
            beta=series_circuit.coupling * above.J0[0] / above.Jdb if i else 0.0,
        )
    return peer


def _pvcircuit_results() -> pd.DataFrame:
    rows = []
    for name in ("mono-si", "perovskite-si", "gainp-gainas-ge"):
        for coupling in (0.0,) if name == "mono-si" else (0.0, 0.3, 0.9):
            series_circuit = _random_circuit(name, coupling, 8)
            for row in range(8):
                currents = " ".join(f"{value:.8g}" for value in series_circuit.photocurrent[:, row])
                rows.append(
                    (name, coupling, currents, _pvcircuit_model(series_circuit, row).MPP()["Pmp"])
                )
    return pd.DataFrame(rows, columns=["device", "coupling", "currents", "power"])


if __name__ == "__main__":
    _pvcircuit_results().to_csv(
        ROOT / "tests/devices/pvcircuit.csv", index=False, float_format="%.8g"
    )
