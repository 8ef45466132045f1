"""Measure the start-up time, and the run time of complete ``predict`` commands."""

import sys
from collections.abc import Iterator
from functools import partial

from atmocorr._devices.library import LIBRARY
from benchmarks.measuring import ATMOCORR, Figure, peak_mib, reference_data, run, seconds

PREDICT = (*ATMOCORR, "predict")


def figures() -> Iterator[Figure]:
    import_pvlib = partial(run, sys.executable, "-c", "import pvlib")
    ours, python = seconds(
        partial(run, *ATMOCORR, "--help"), partial(run, sys.executable, "-c", "pass"), repeats=7
    )
    yield Figure("--help", f"{ours:.2f} s", f"Python alone {python:.2f} s", "< 0.3 s", ours < 0.3)

    aeronet = reference_data() / "aeronet"
    year = aeronet / "v3_allpoints_Cachoeira_Paulista_2019.lev15"
    ours, peer = seconds(partial(run, *PREDICT, year), import_pvlib)
    yield Figure(
        "a year of all-points data (7,037 rows), three devices",
        f"{ours:.2f} s: {ours / peer:.1f} times as long",
        f"import pvlib {peer:.2f} s",
        "1.6 times",
        ours <= 1.6 * peer,
    )

    decades = (*PREDICT, aeronet / "v3_daily_CEILAP-BA_1999-2024.lev15", "--json")
    (ours, peer), memory = seconds(partial(run, *decades), import_pvlib), peak_mib(decades)
    yield Figure(
        "25 years of daily rows, three devices, with --json",
        f"{ours:.1f} s: {ours / peer:.1f} times as long; {memory:.0f} MiB",
        f"import pvlib {peer:.2f} s",
        "3.5 times; 300 MiB",
        ours <= 3.5 * peer and memory < 300,
    )

    weather = (*PREDICT, reference_data() / "measured/weather/nsrdb_psm4_2023.csv")
    devices = [f"--device={name}" for name in list(LIBRARY)[:10]]
    ten, one = seconds(partial(run, *weather, *devices), partial(run, *weather, devices[0]))
    yield Figure(
        "a half-hourly weather year, ten devices, with intervals",
        f"{ten:.1f} s",
        f"one device {one:.1f} s",
    )
