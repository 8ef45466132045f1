"""Regenerate the engine's tables: ``python -m scripts.engine_tables PREFIX CACHE``.

PREFIX is an installation of libRadtran 2.0.6. To create one, run:

    micromamba create -p PREFIX -c conda-forge rubin-libradtran

The runs take about 40 core-minutes and are stored in CACHE. The fits take about 4 core-minutes.
"""

import argparse
import os
from dataclasses import fields
from pathlib import Path

import numpy as np

from atmocorr._engines.builtin.tables import Network, Tables
from scripts.engine_tables import clear_fit, cloud_fit
from scripts.engine_tables.held_out import write_held_out
from scripts.engine_tables.libradtran import LibRadtran
from scripts.engine_tables.runs import Runs

ROOT = Path(__file__).parents[2]
STEPS = (
    clear_fit.fit_airmass,
    clear_fit.fit_gases,
    clear_fit.fit_fluxes,
    clear_fit.fit_tilt,
    clear_fit.fit_sky_paths,
    cloud_fit.fit_cloud_light,
    cloud_fit.fit_cloud_tilt,
)


def save(tables: Tables) -> None:
    """Write the tables in the format that `shipped_tables` reads."""
    arrays = {}
    for field in fields(Tables):
        value = getattr(tables, field.name)
        if isinstance(value, Network):
            parts = (value.low, value.high, *value.layers)
            arrays |= {f"{field.name}_{index}": part for index, part in enumerate(parts)}
        elif isinstance(value, np.ndarray):
            arrays[field.name] = value.astype(np.float32)
    np.savez_compressed(ROOT / "atmocorr" / "_engines" / "builtin" / "tables.npz", **arrays)


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("prefix", type=Path)
    parser.add_argument("cache", type=Path)
    parser.add_argument("--devices", type=Path, help="EQE tables to add to the test tables")
    arguments = parser.parse_args()
    runs = Runs(LibRadtran(arguments.prefix.resolve(), arguments.cache), os.cpu_count() or 1)
    tables = Tables(**dict.fromkeys(field.name for field in fields(Tables)))
    for step in STEPS:
        print(step.__name__, flush=True)
        tables = step(tables, runs)
    save(tables)
    write_held_out(runs, ROOT / "tests" / "engines" / "libradtran", arguments.devices)


if __name__ == "__main__":
    main()
