"""Published annual gains and average photon energy (APE), which come from measured spectra.

This evidence is weak. The planes are assumed, a typical year represents the measured years, and
library devices represent the papers' modules.
"""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

import atmocorr
from atmocorr._conditions.site import Site
from atmocorr._spectra.grounds import LandCover
from atmocorr._spectra.land_cover import cell_at
from atmocorr._spectra.reference import standard_wavelength
from benchmarks.measuring import Figure
from benchmarks.outdoor.scoring import NONE, OLD, OURS, model_figure, rms

# The latitude and longitude of the measurements, the nearest weather file, and the plane.
SITES = {
    "freiburg": (48.01, 7.83, "mannheim.epw", "fixed:30,180"),
    "saopaulo": (-23.56, -46.73, "saopaulo.epw", "horizontal"),
    "jaen": (37.79, -3.78, "granada.epw", "fixed:30,180"),
    "florianopolis": (-27.43, -48.44, "florianopolis.epw", "fixed:27,0"),
    "lima": (-12.07, -77.08, "lima.epw", "fixed:20,0"),
}
OLD_OPTIONS = {"sun": "g173", "ground": "auto", "alpha": "rural"}
PEERS = ("pvlib-first-solar", "pvlib-pvspec")


def _predict(folder: Path, site: str, device: str, **options: Any) -> atmocorr.Prediction:
    """Return a prediction. Without options, it has the land cover of the measuring site.

    The weather file's own position is kept, because its irradiance must match the sun's position.
    """
    latitude, longitude, file, plane = SITES[site]
    cover = LandCover(cell=cell_at(Site(site, latitude, longitude, 0)))
    options = options or {"surroundings": pd.Series(cover.reflectance, standard_wavelength())}
    return atmocorr.predict(folder / "outdoor/published" / file, device, plane=plane, **options)


def _published(folder: Path, quantity: str) -> pd.DataFrame:
    table = pd.read_csv(folder / "outdoor/published/figures.csv")
    return table[table["quantity"] == quantity]


def gains(folder: Path) -> Iterator[Figure]:
    """Yield each annual gain in %, and then the errors of groups of them in percentage points."""
    measured = _published(folder, "gain").set_index(["site", "device"])["value"]
    runs = {OURS: {}, OLD: OLD_OPTIONS, **{model: {"model": model} for model in PEERS}}
    rows, covered = [], []
    for (site, device), value in measured.items():
        annual = {name: _predict(folder, site, device, **run).annual for name, run in runs.items()}
        rows.append({name: result["gain_percent"] for name, result in annual.items()})
        low, high = (annual[OURS]["interval"][key] for key in ("low_percent", "high_percent"))
        covered.append(low <= value <= high)
        figure = model_figure(f"{site}, {device}: annual gain (measured {value:+.1f})", rows[-1])
        outside = "" if covered[-1] else ", outside"
        yield replace(figure, ours=f"{figure.ours} ±{(high - low) / 2:.1f}{outside}")
    errors = pd.DataFrame(rows, measured.index).assign(**{NONE: 0.0}).sub(measured, axis=0)
    inside, sites = pd.Series(covered, measured.index), measured.index.get_level_values("site")
    for group, kept in {
        "Freiburg": sites == "freiburg",
        "all sites but Florianopolis": sites != "florianopolis",
        "all sites": sites.notna(),
    }.items():
        name = f"{kept.sum()} annual gains at {group}"
        scores = pd.DataFrame([rms(errors[kept]), errors[kept].mean()])
        count = Figure(f"{name}: inside the interval", str(inside[kept].sum()))
        has_target = group == "Freiburg"
        max_error = 0.5 if has_target else None
        yield model_figure(f"{name}: RMS / mean error in pp", scores, ".2f", max_error)
        yield replace(count, target="all", met=inside[kept].all()) if has_target else count


def lima(folder: Path) -> Iterator[Figure]:
    """Yield the error of the annual APE over 350-1050 nm. pvlib's models give no spectrum."""
    (measured,) = _published(folder, "ape")["value"]
    errors = {
        name: _predict(folder, "lima", "mono-si", **run).indices["ape"] - measured
        for name, run in {OURS: {}, OLD: OLD_OPTIONS}.items()
    }
    yield model_figure(
        f"Lima, annual APE (measured {measured} eV): error in eV", errors, "+.3f", 0.01
    )
