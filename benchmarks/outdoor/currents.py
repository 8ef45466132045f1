"""The measured short-circuit currents of modules and component cells."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import atmocorr
from atmocorr._api.compare import run_comparison
from atmocorr._conditions.columns import IRRADIANCE
from atmocorr._spectra.suns import G173, SITE_SUN
from benchmarks.measuring import Figure
from benchmarks.outdoor.scoring import (
    GREY,
    NONE,
    OLD,
    OURS,
    model_figure,
    read_in_utc,
    sf_ratios,
    water_from_humidity,
)

# For each library device: a pattern for the names of its mPERT modules.
MPERT = {"cdte": "CdTe", "cigs": "CIGS", "mono-si": "[mx]Si", "a-si": "aSi"}


def eugene(folder: Path) -> Iterator[Figure]:
    """Yield the errors of a heterojunction module's short-circuit current per unit POA."""
    log = read_in_utc(folder / "outdoor/eugene_module_current.csv", "time_pst", -8)
    log = log[["poa_global", *IRRADIANCE]].assign(
        i_sc=log["i_sc"] / log["soil"],
        temp_cell=log["temp_module"],
        pressure=100 * log["pressure"],
        aod500=0.08,
        precipitable_water=water_from_humidity(log["temp_air"], log["relative_humidity"]),
    )
    peers = ("spectrl2", "pvlib-first-solar", "pvlib-pvspec", "pvlib-caballero", "pvlib-sapm")
    module = {"plane": "fixed:44,180", "rated_current": 5.456, "current_coefficient": 0.035}
    errors = 100 * (
        sf_ratios(log, "hjt", peers, latitude=44.05, longitude=-123.07, **module)[0] - 1
    )
    name = f"Eugene, {len(errors)} module currents: standard deviation / mean of the error"
    # With 12 days as independent samples, a standard deviation is uncertain by 20 %.
    max_error = 1.2 * errors[GREY].std()
    yield model_figure(name, pd.DataFrame([errors.std(), errors.mean()]), ".2f", max_error)


def madrid(folder: Path) -> Iterator[Figure]:
    """Yield the errors of component-cell currents per unit DNI, during steady DNI.

    The AOD was not measured.
    """
    folder, cell = folder / "measured/weather", atmocorr.load_device("gainp-gainas-ge")
    summer = read_in_utc(
        folder / "ies_upm_InsolightMay2019.csv", "Date Time", 2, encoding="latin-1"
    )
    summer = summer.iloc[:, :3].astype(float).set_axis(["dni", "i_sc_1", "i_sc_2"], axis=1)
    day = read_in_utc(folder / "ies_upm_meteo2020_03_04.txt", "yyyy/mm/dd hh:mm", 1, sep="\t")
    cells = day.filter(like="Celula").set_axis(["i_sc_1", "i_sc_2", "i_sc_3"], axis=1)
    spring = (cells - cells.iloc[:240].median()).assign(  # Subtract the night-time offsets.
        dni=day["Bn"], precipitable_water=water_from_humidity(day["Temp. Ai 1"], day["Hum. Rel"])
    )
    pair = replace(
        cell, name="two cells", subcells=cell.subcells[:2], cell_response=cell.cell_response[:, :2]
    )
    sets = {
        "12 days of 2019": (summer.assign(precipitable_water=1.42), pair),
        "a day of 2020": (spring, cell),
    }
    for label, (log, device) in sets.items():
        result = run_comparison(
            log[log["dni"] > 300].assign(aod500=0.084),
            device,
            models=[OURS, "spectrl2"],
            steady_dni=True,
            remove_offset=True,
            latitude=40.45,
            longitude=-3.73,
            elevation=695,
        )
        measured = result.cases.reference.values
        scored = {
            model_result.name: model_result.predicted.values for model_result in result.models
        }
        scored[NONE] = np.median(measured[result.cases.calibration_rows], axis=0)
        errors = {m: 100 * np.median(np.abs(v - measured), axis=0) for m, v in scored.items()}
        name = f"Madrid, {len(measured)} minutes in {label}: median absolute error, top cell first"
        yield model_figure(name, errors, ".1f")


def mpert(folder: Path) -> Iterator[Figure]:
    """Yield the change in current from absolute air mass 1.5 to 3, on a two-axis tracker.

    The measured values are Sandia's outdoor polynomials. The atmosphere is assumed.
    """
    polynomials = pd.read_csv(folder / "outdoor/mpert_airmass.csv", index_col=0)
    airmass, pressure = np.array([1.5, 3.0]), 83000.0
    sky = pd.DataFrame({"airmass_relative": airmass * 101325 / pressure}).assign(
        aod500=0.05, precipitable_water=1.0, pressure=pressure
    )
    runs: dict[str, dict[str, Any]] = {
        OURS: {"ground": "auto", "sun": SITE_SUN},
        OLD: {"ground": "auto", "sun": G173},
        **{model: {"model": model} for model in ("pvlib-first-solar", "pvlib-pvspec")},
    }
    for device, pattern in MPERT.items():
        modules = polynomials[polynomials.index.str.match(pattern)]
        high, low = np.polynomial.polynomial.polyval(airmass, modules.to_numpy().T).T
        measured, changes = 100 * (low / high - 1), {}
        for model, options in runs.items():
            sf = atmocorr.spectral_factor(sky, device, plane="two-axis", **options)["sf"]
            changes[model] = 100 * (sf[1] / sf[0] - 1)
        name = (
            f"mPERT, {device}: change in current from air mass 1.5 to 3 ({len(modules)} modules "
            f"measure {measured.mean():+.1f}, from {measured.min():+.1f} to {measured.max():+.1f})"
        )
        yield model_figure(name, changes)
