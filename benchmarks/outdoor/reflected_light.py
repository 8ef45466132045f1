"""The spectral factor of ground-reflected irradiance, which a bifacial module's rear receives."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pvlib

from atmocorr._api.compare import run_comparison
from atmocorr._conditions.columns import IRRADIANCE
from atmocorr._conditions.site import POSITION
from atmocorr._engines import load_engine
from atmocorr._models.simulated import SimulatedModel, simulate_faces
from benchmarks.measuring import Figure
from benchmarks.outdoor.scoring import GOLDEN, OLD, OURS, model_figure, read_in_utc

MISSING = 0.99
RUNS: dict[str, dict[str, Any]] = {
    OURS: {},
    OLD: {"sun": "g173", "ground": "auto"},
    "grass": {"ground": "grass"},
    "dry-grass": {"ground": "dry-grass"},
}


def golden(folder: Path) -> Iterator[Figure]:
    """Yield silicon's gain in reflected irradiance, relative to its gain in GHI.

    The measurement is the albedo from two silicon cells divided by that from two thermopiles. The
    model is the rear divided by the front of a level row of bifacial modules with no close
    neighbours.
    """
    log = read_in_utc(folder / "outdoor/golden_best_albedo.csv", "time").dropna(subset="ghi")
    albedo, silicon = (
        log[name].mask(log[name] == MISSING) for name in ("albedo_cm22", "albedo_si")
    )
    zenith = pvlib.solarposition.get_solarposition(log.index, *GOLDEN)["apparent_zenith"]
    # The cells' glass reflects some of the light. The lower cell receives only diffuse light.
    beam = log["dni"] * np.cos(np.radians(zenith))
    beam_over_diffuse = pvlib.iam.physical(zenith) / pvlib.iam.marion_diffuse("physical", 0)["sky"]
    ratio = silicon / albedo * (beam * beam_over_diffuse + log["dhi"]) / (beam + log["dhi"])
    table = pd.DataFrame({"measured": ratio[(zenith < 66) & (log["ghi"] > 100)]})
    weather = log[[*IRRADIANCE, "temp_air"]].assign(albedo=albedo)
    for name, options in RUNS.items():
        table[name] = _rear_over_front(weather, options)
    table = table.dropna()
    albedo, month = albedo[table.index], table.index.month
    weight = albedo * log.loc[table.index, "ghi"]
    for period, rows in {
        "the year": albedo.notna(),
        "March and April without snow": month.isin([3, 4]) & (albedo < 0.3),
        "June and July": month.isin([6, 7]),
        "snow": albedo > 0.5,
    }.items():
        gains = 100 * (table[rows].apply(np.average, weights=weight[rows]) - 1)
        name = f"Golden, silicon's gain in reflected irradiance over {period}, {rows.sum()} hours"
        yield model_figure(name, gains)


def _rear_over_front(weather: pd.DataFrame, options: dict[str, Any]) -> pd.Series:
    """Return the ratio of the two faces' spectral factors. AOD and water are estimated."""
    rows = {"plane": "fixed:0,180", "bifaciality": 1.0, "gcr": 0.05}
    place = dict(zip(POSITION, GOLDEN, strict=True))
    result = run_comparison(weather, "mono-si", models=[OURS], **rows, **place, **options)
    conditions = result.cases.conditions
    ((front, rear),) = simulate_faces(SimulatedModel(load_engine()), conditions, [result.device])
    return pd.Series(rear.sf / front.sf, conditions.index)
