"""Measure ``atmocorr indices`` on a year of one-minute spectra. It needs 5 GB of disk space."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import atmocorr
from benchmarks.measuring import ATMOCORR, Figure, peak_mib

MINUTES_PER_DAY = 720


def figures() -> Iterator[Figure]:
    airmass = 1.05 + np.linspace(-2.5, 2.5, MINUTES_PER_DAY) ** 2
    air = {"airmass_relative": airmass, "aod500": 0.1, "precipitable_water": 1.5}
    day = atmocorr.simulate(pd.DataFrame(air))["ghi"].interp(wavelength=np.arange(350, 1101))
    header, *lines = day.to_pandas().to_csv(index=False, float_format="%.5f").splitlines()
    with tempfile.TemporaryDirectory() as folder:
        with (path := Path(folder, "year.csv")).open("w") as file:
            file.write(f"time,{header}\n")
            for start in pd.date_range("2023-01-01 06:00", periods=365):
                times = pd.date_range(start, periods=MINUTES_PER_DAY, freq="min")
                file.writelines(f"{t},{line}\n" for t, line in zip(times, lines, strict=True))
        began = time.perf_counter()
        memory = peak_mib([*ATMOCORR, "indices", path, "--device=cdte", "--by=month"])
        yield Figure(
            f"indices of {365 * MINUTES_PER_DAY:,} spectra ({path.stat().st_size / 1e9:.1f} GB)",
            f"{memory:.0f} MiB; {time.perf_counter() - began:.0f} s",
            target="under 1 GiB",
            met=memory < 1024,
        )
