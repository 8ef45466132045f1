"""Fit an SMM-APE law to monthly averages, and score a law against them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from atmocorr._conditions.columns import Array
from atmocorr._devices.bandgap import bandgaps
from atmocorr._devices.device import Device
from atmocorr._errors import InputError
from atmocorr._models.ape import (
    MIN_LAW_MONTHS,
    PLAUSIBLE_INDEX_RANGES,
    RELATIONS,
    ApeLaw,
    Line,
    check_global_plane,
)


def law_errors(months: pd.DataFrame) -> dict[str, float]:
    """Return the errors of ``predicted`` against ``smm``, and the energy-weighted APE and SMM."""
    error = months["predicted"] - months["smm"]
    variance = months["smm"].var(ddof=0)
    energy = months["energy"].fillna(1.0) if "energy" in months else None
    return {
        "rmse": float(np.sqrt(np.mean(error**2))),
        "mbe": float(error.mean()),
        "max_error": float(error.abs().max()),
        "r2": float(1 - np.mean(error**2) / variance) if variance > 0 else np.nan,
        "ape": float(np.average(months["ape"], weights=energy)),
        "smm": float(np.average(months["predicted"], weights=energy)),
    }


def fitted_law(
    months: pd.DataFrame, device: Device, plane: str, source: Mapping[str, Any]
) -> ApeLaw:
    """Return a law fitted to monthly averages, with each of `RELATIONS` that has enough data."""
    check_global_plane(plane)
    months = months.dropna(subset=list(RELATIONS[0]))
    if len(months) < MIN_LAW_MONTHS:
        raise InputError(
            f"an SMM-APE law needs the averages of at least {MIN_LAW_MONTHS} months, but the data "
            f"have {len(months)}. Daily or instantaneous values cannot be used",
            code="too-little-data",
        )
    lines = tuple(
        _fit_regression_line(pairs[index], pairs[against])
        for index, against in RELATIONS
        if len(pairs := months.reindex(columns=[index, against]).dropna()) >= MIN_LAW_MONTHS
    )
    gaps = tuple(round(gap, 3) for gap in bandgaps(device))
    origin = {**source, "months": len(months)}
    name, points = f"ape-{device.name}", _monthly_index_table(months)
    return ApeLaw(name, device.name, lines, gaps, device.technology, plane, origin, months=points)


def _monthly_index_table(months: pd.DataFrame) -> pd.DataFrame:
    """Return the spectral indices of each month, with ``site`` and ``month`` columns if known."""
    index = months.index
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        index = index.strftime("%Y-%m").rename("month")
    labels = index.to_frame(index=False).filter(["site", "month"])
    values = months.filter(list(PLAUSIBLE_INDEX_RANGES)).reset_index(drop=True)
    return pd.concat([labels.map(str), values], axis="columns")


def _fit_regression_line(index: pd.Series, against: pd.Series) -> Line:
    from statsmodels.regression.linear_model import OLS

    x: Array = against.to_numpy(dtype=float)
    if np.ptp(x) < 1e-5:
        raise InputError(
            f"{against.name} has the same value in every month, so a slope cannot be fitted",
            code="too-little-data",
        )
    fit = OLS(index.to_numpy(dtype=float), np.vander(x, 2)).fit()
    lower, upper = fit.get_prediction([[x.mean(), 1.0]]).conf_int(obs=True, alpha=0.05)[0]
    slope, intercept = fit.params.tolist()
    return Line(
        str(index.name),
        str(against.name),
        slope,
        intercept,
        half_interval=float(upper - lower) / 2,
        rse=float(np.sqrt(fit.scale)),
        r=float(np.corrcoef(x, index)[0, 1]) if index.nunique() > 1 else 0.0,
        range=(float(x.min()), float(x.max())),
        centre=float(x.mean()),
        spread=float(np.sqrt(x.var() * (len(x) + 1))),
    )


def law_score(law: ApeLaw, months: pd.DataFrame) -> dict[str, Any]:
    """Return a law's name, the errors of its monthly SMM, and the mean APE and predicted SMM."""
    ape = months["ape"].to_numpy()
    law.check_range(ape)
    predicted = law.predict(ape).rename(columns={"smm": "predicted"}).set_axis(months.index)
    table = months.assign(**predicted[["predicted", "lower", "upper"]])
    return {"name": law.name, **law_errors(table)}
