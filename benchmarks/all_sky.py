"""Compare the shipped all-sky coefficient sets with the engine, on held-out NSRDB years."""

import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd

import atmocorr
from benchmarks.measuring import Figure, reference_data

TRACKER = "single-axis:max_angle=60,gcr=0.35"
# The largest allowed weighted RMS error (%) and annual error (percentage points).
TARGETS = {"cdte": (1.0, 0.5), "mono-si": (0.6, 0.3)}
# ":stock" is a form's general coefficient set. The other three models are fitted to the site. First
# Solar's general set was fitted to clear skies only, so the fit to the site is the fairer
# comparison.
MODELS = ("all-sky:stock", "pvspec:stock", "first-solar:stock", "all-sky", "pvspec", "first-solar")


def figures() -> Iterator[Figure]:
    years = [*sorted(reference_data().glob("weather/nsrdb_*.csv"))]
    years.append(reference_data() / "measured/weather/nsrdb_psm4_2023.csv")
    for device, (max_rms, max_bias) in TARGETS.items():
        with warnings.catch_warnings(action="ignore"):
            tables = [atmocorr.compare(y, device, models=MODELS, plane=TRACKER) for y in years]
            pooled = atmocorr.compare(years, device, models=MODELS[3:], plane=TRACKER)
        errors = 100 * pd.concat(tables)[["rmse", "mbe"]].abs().groupby(level=0).max()
        texts = {name: f"{row.rmse:.2f} / {row.mbe:.2f}" for name, row in errors.iterrows()}
        yield Figure(
            f"{device}, the worst of {len(years)} sites: weighted RMS / annual error",
            texts["all-sky:stock"],
            "; ".join(f"{name}: {texts[name]}" for name in MODELS[1:]),
            f"{max_rms} / {max_bias}",
            bool(np.all(errors.loc["all-sky:stock"] <= (max_rms, max_bias))),
        )
        for year, table in zip(years, tables, strict=True):
            rmse, mbe = 100 * table.loc["all-sky:stock", ["rmse", "mbe"]]
            yield Figure(f"{device}, {year.stem}", f"{rmse:.2f} / {mbe:+.2f}")
        sites = pd.DataFrame(pooled.attrs["sites"])
        worst = 100 * sites[["rmse", "mbe"]].abs().groupby(sites["model"]).max()
        ours, *peers = (f"{worst.rmse[name]:.2f} / {worst.mbe[name]:.2f}" for name in MODELS[3:])
        name = f"{device}, each site predicted by a fit to the other sites"
        yield Figure(name, ours, f"pvspec: {peers[0]}; first-solar: {peers[1]}")
