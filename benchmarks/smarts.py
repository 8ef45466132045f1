"""Run the grid of Theristis 2016 in SMARTS. Check the parallel speed-up and the factors."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import atmocorr
from atmocorr._engines import load_engine
from atmocorr._io.stored.simulation_set import read_set
from atmocorr._spectra.weights import trapezoid_weights
from benchmarks.measuring import ATMOCORR, Figure, Unavailable, reference_data, run, seconds


def figures() -> Iterator[Figure]:
    try:
        load_engine("smarts")
    except atmocorr.InputError as error:
        raise Unavailable("SMARTS_PATH does not name a working SMARTS") from error
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder) / "set.nc"
        command = (*ATMOCORR, "simulate", "--grid", "theristis", "--engine", "smarts", "-o", output)
        one, two = seconds(
            lambda: run(*command, "--jobs", "1"),
            lambda: run(*command, "--jobs", "2"),
            repeats=1,
            warm=False,
        )
        dataset = read_set(output).load()
    cases = dataset.sizes["case"]
    yield Figure(
        f"{cases:,} cases through SMARTS, the whole command on 2 workers",
        f"{two:.0f} s: {one / two:.2f} times as fast",
        f"1 worker: {one:.0f} s",
        "at least 1.7 times",
        one / two >= 1.7,
    )

    reference = reference_data() / "reference"
    expected = pd.read_csv(reference / "smarts_grid_sf.csv")
    device = atmocorr.load_device(reference / "devices" / "triple_junction.csv")
    weighted_spectra = dataset["dni"].to_numpy() * trapezoid_weights(
        dataset["wavelength"].to_numpy()
    )
    subcells = weighted_spectra @ device.response / weighted_spectra.sum(axis=1, keepdims=True)
    subcells /= device.reference_responsivity("direct")
    calculated = np.column_stack([subcells, device.connection("direct").combine(subcells)])
    expected_sf = expected.loc[
        dataset["case"].to_numpy(), ["sf_top", "sf_middle", "sf_bottom", "sf"]
    ]
    largest = np.abs(calculated - expected_sf.to_numpy()).max()
    yield Figure(
        "largest difference of a triple junction's SF from a standalone SMARTS run",
        f"{largest:.5f} over {cases:,} cases",
        f"{len(expected):,} cases",
        "at most 0.001, and no case lost",
        bool(largest <= 0.001) and cases == len(expected),
    )
