"""Measure the width of the intervals, and check ``versus`` against a Monte Carlo run."""

import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import atmocorr
from benchmarks.measuring import Figure, reference_data, seconds
from benchmarks.missing_inputs import NSRDB

# A site has little snow if less than this share of its energy comes with an albedo above 0.5.
LITTLE_SNOW = 0.02
MONTE_CARLO_STEPS = 400


def margin(period: dict[str, Any]) -> float:
    """Return the half-width of a period's interval, in percentage points."""
    return period["interval"]["high_percent"] - period["gain_percent"]


def monte_carlo_margin(predictions: Sequence[atmocorr.Prediction], draws: int) -> float:
    """Return the 95 % half-width of the ratio of two annual factors, in percentage points.

    Each draw has lasting errors of a weather file's AOD, Angstrom exponent and precipitable water.
    The ratio is in maximum power. The modules must not be in rows.
    """
    errors = stats.norm.ppf(stats.qmc.Sobol(3, seed=0).random(draws))
    means = []
    for prediction in predictions:
        series = prediction.series.query("weight > 0")
        series = series.sample(min(len(series), MONTE_CARLO_STEPS), random_state=0)
        aod, alpha, water = np.repeat(errors, len(series), axis=0).T
        table = pd.concat([series] * draws, ignore_index=True)
        table["aod500"] = (table["aod500"] + aod * (0.025 + 0.1 * table["aod500"])).clip(lower=0)
        table["alpha"] += 0.15 * alpha
        table["precipitable_water"] *= 1 + 0.1 * water
        plane = "direct" if prediction.device.plane == "direct" else "tilted"
        sf = atmocorr.spectral_factor(table, prediction.device, plane=plane, basis="power")["sf"]
        means.append(np.average(sf.to_numpy().reshape(draws, -1), 1, series["weight"]))
    return float(196 * np.std(means[0] / means[1]))


def figures() -> Iterator[Figure]:
    with warnings.catch_warnings(action="ignore"):
        for path in (reference_data() / name for name in NSRDB):
            silicon, cdte, perc, topcon = atmocorr.predict_sites(
                path, ["mono-si", "cdte", "perc"], versus="topcon"
            )
            yield from _widths(path.stem, silicon, cdte, perc)
            found = cdte.versus["annual"]["interval"]["parts_percent"]["photometer"]
            expected = monte_carlo_margin([cdte, topcon], draws=128)
            yield Figure(
                f"{path.stem}: cdte versus topcon, the atmosphere's half-width in pp",
                f"{found:.2f}",
                f"Monte Carlo: {expected:.2f}",
                "within 15 %",
                abs(found / expected - 1) <= 0.15,
            )
        yield _time_of_versus()


def _widths(name: str, silicon: Any, cdte: Any, perc: Any) -> Iterator[Figure]:
    series = cdte.series
    snow = np.average(series["albedo"] > 0.5, weights=series["weight"])
    for prediction, limit in ((silicon, 0.75), (cdte, 1.0 if snow < LITTLE_SNOW else None)):
        interval = prediction.annual["interval"]
        in_power = interval["power_high_percent"] - prediction.annual["power_gain_percent"]
        parts = ", ".join(f"{key} {part:.2f}" for key, part in interval["parts_percent"].items())
        yield Figure(
            f"{name}: {prediction.device.name}, 95 % half-width in pp (snow for {snow:.0%})",
            f"{margin(prediction.annual):.2f} ({parts})",
            f"in power: {in_power:.2f}; unknown response: {interval['response_percent']:.2f}",
            f"at most {limit}" if limit else "",
            margin(prediction.annual) <= limit if limit else None,
        )
    similar = margin(perc.versus["annual"])
    yield Figure(
        f"{name}: cdte, perc versus topcon, 95 % half-width in pp",
        f"{margin(cdte.versus['annual']):.2f}, {similar:.2f}",
        target="perc under 0.3",
        met=similar < 0.3,
    )


def _time_of_versus() -> Figure:
    path, devices = reference_data() / NSRDB[1], ["cdte", "topcon"]
    without, with_versus, alone = seconds(
        lambda: atmocorr.predict_sites(path, devices),
        lambda: atmocorr.predict_sites(path, devices, versus="topcon"),
        lambda: atmocorr.predict_sites(path, "cdte"),
        repeats=5,
    )
    return Figure(
        "Time with versus, over that of the same two devices without it",
        f"{with_versus / without:.2f}",
        f"over that of one device: {with_versus / alone:.2f}",
        "under 1.10",
        with_versus / without < 1.1,
    )
