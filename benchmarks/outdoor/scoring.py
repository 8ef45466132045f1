"""Read the outdoor logs, run each model on them, and format the errors."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pvlib

from atmocorr._api.compare import run_comparison
from atmocorr._conditions.columns import IRRADIANCE
from atmocorr._conditions.planes import Plane
from atmocorr._engines import load_engine
from atmocorr._models.simulated import SimulatedModel, irradiance
from atmocorr._spectra.grounds import assign_grounds, ground_by_name
from atmocorr._spectra.suns import G173, with_sun
from benchmarks.measuring import Figure

OURS, GREY, NONE = "builtin", "grey ground", "no correction"
OLD = "0.2's defaults"  # G173's sun, and surroundings like the ground under the array.
GOLDEN = (39.742, -105.18, 1829)


def read_in_utc(path: Path, time: str, hours: int = 0, **options: Any) -> pd.DataFrame:
    """Read a table whose timestamps are ``hours`` ahead of UTC, and index it in UTC."""
    table = pd.read_csv(path, **options)
    times = pd.to_datetime(table.pop(time), utc=True, format="mixed") - pd.Timedelta(hours=hours)
    return table.set_axis(pd.DatetimeIndex(times))


def water_from_humidity(temp_air: pd.Series, humidity: pd.Series) -> pd.Series:
    return pvlib.atmosphere.gueymard94_pw(temp_air, humidity.clip(upper=100))


def sf_ratios(
    log: pd.DataFrame, device: str, peers: Sequence[str], **options: Any
) -> tuple[pd.DataFrame, pd.Series]:
    """Return each model's ratio of predicted to measured SF, and the clear-sky index.

    Only rows with a zenith angle below 70 degrees are returned.
    """
    result = run_comparison(log, device, models=[OURS, *peers], **options)
    assert not result.skipped, result.skipped
    cases, cell = result.cases, result.device
    scored = {model_result.name: model_result.predicted.sf for model_result in result.models}
    grey = assign_grounds(cases.conditions, ground_by_name("grey"))
    old = with_sun(assign_grounds(cases.conditions, ground_by_name("auto")), G173)
    for name, conditions in {OLD: old, GREY: grey}.items():
        scored[name] = SimulatedModel(load_engine()).evaluate(conditions, [cell], cases.plane)[0].sf
    table = pd.DataFrame(scored, cases.conditions.index).assign(**{NONE: 1.0})
    ratios = table[[OURS, OLD, GREY, *peers, NONE]].div(cases.reference.sf, axis=0)
    cloudless = grey.drop(columns=list(IRRADIANCE))
    index = grey["ghi"] / irradiance(load_engine(), cloudless, Plane.HORIZONTAL)
    high = grey["apparent_zenith"] < 70
    return ratios[high], index[high]


def model_figure(
    name: str, values: Any, form: str = "+.1f", max_error: float | None = None
) -> Figure:
    """Return a result that shows one or more values for each model.

    ``max_error`` is the target for the absolute size of the built-in engine's first value.
    """
    texts = {m: " / ".join(f"{v:{form}}" for v in np.ravel(values[m])) for m in values.keys()}  # noqa: SIM118
    ours = texts.pop(OURS)
    peers = "; ".join(f"{model}: {text}" for model, text in texts.items())
    if max_error is None:
        return Figure(name, ours, peers)
    return Figure(
        name, ours, peers, f"within {max_error:.2g}", abs(np.ravel(values[OURS])[0]) <= max_error
    )


def rms(errors: pd.DataFrame) -> pd.Series:
    return np.sqrt((errors**2).mean())
