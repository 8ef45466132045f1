"""Generic coefficient sets, which are fitted to simulated conditions for use at any site."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from atmocorr._conditions.columns import REFERENCE_AOD500, REFERENCE_WATER
from atmocorr._conditions.planes import Plane
from atmocorr._devices.device import Device
from atmocorr._devices.power import POWER, warn_current_not_power, with_basis
from atmocorr._engines.grids import named_grid
from atmocorr._engines.protocol import Engine
from atmocorr._errors import collect_warnings
from atmocorr._files import packaged_folder
from atmocorr._models.coefficient_set import CoefficientSet
from atmocorr._models.fitting import climates
from atmocorr._models.fitting.fit import fit_form
from atmocorr._models.forms.catalogue import FORMS
from atmocorr._models.reference_cases import simulated_cases
from atmocorr._spectra.grounds import NO_GROUNDS, Grounds, generic_description
from atmocorr._spectra.suns import G173, SITE_SUN, with_sun

_CASE_COUNT = 2**14

# The distribution of each input, as {quantile: value}. Most cases lie where most energy is
# produced, and the extremes cover any value that a site may record.
Quantiles = dict[str, dict[float, float]]
_WATER_QUANTILES = {0: 0.02, 0.02: 0.15, 0.12: 0.5, 0.5: 1.8, 0.85: 4.0, 0.98: 6.0, 1: 8.0}
_WIDE_RANGE_ATMOSPHERE: Quantiles = {
    "aod500": {0: 0.0, 0.2: 0.05, 0.58: 0.2, 0.85: 0.5, 0.965: 1.0, 0.995: 2.0, 1: 5.0},
    "precipitable_water": _WATER_QUANTILES,
    "alpha": {0: -0.3, 0.03: 0.1, 0.35: 1.0, 0.9: 1.8, 0.99: 2.2, 1: 2.6},
    "alpha_curvature": {0: -1.5, 0.03: -0.8, 0.3: -0.3, 0.75: 0.1, 0.97: 0.6, 1: 1.5},
    "pressure": {0: 50000.0, 0.04: 70000.0, 0.25: 88000.0, 0.96: 102000.0, 1: 107000.0},
    "ozone": {0: 0.15, 0.03: 0.24, 0.9: 0.37, 1: 0.55},
    "ssa": {0: 0.7, 0.05: 0.85, 0.9: 0.98, 1: 1.0},
    "asymmetry": {0: 0.5, 0.05: 0.6, 0.95: 0.74, 1: 0.85},
    "albedo": {0: 0.0, 0.05: 0.1, 0.85: 0.3, 1: 0.9},
    "surface_tilt": {0: 0.0, 0.6: 40.0, 0.87: 60.0, 1: 90.0},
    "relative_azimuth": {0: 0.0, 0.55: 45.0, 0.85: 95.0, 1: 180.0},
}
# A tenth of the cases are above sea level, to reach the lowest absolute air mass that pvlib
# accepts.
_PRESSURE_QUANTILES = {0: 55000.0, 0.02: 80000.0, 0.1: 101325.0, 1: 101325.0}
_REFERENCE_AOD_ATMOSPHERE: Quantiles = {
    "aod500": {0: REFERENCE_AOD500, 1: REFERENCE_AOD500},
    "precipitable_water": _WATER_QUANTILES,
    "pressure": _PRESSURE_QUANTILES,
}
_ATMOSPHERE_BY_FORM: dict[str, Quantiles] = {
    "sapm": {
        **_REFERENCE_AOD_ATMOSPHERE,
        "precipitable_water": {0: REFERENCE_WATER, 1: REFERENCE_WATER},
    },
    "first-solar": _REFERENCE_AOD_ATMOSPHERE,
    "first-solar-2015": _REFERENCE_AOD_ATMOSPHERE,
    "caballero": {**_REFERENCE_AOD_ATMOSPHERE, "aod500": {0: 0.0, 0.6: 0.2, 1: 0.6}},
}


def generic_sun(form: str, sun: str) -> str:
    """Return the sun of a form's generic set. The paper's grid always has G173's."""
    return G173 if form == "theristis" else sun


def shipped_path(form: str, device: str, plane: Plane, sun: str = SITE_SUN) -> Path:
    """Return the path of the shipped coefficient set for a library device. It may not exist."""
    folder = packaged_folder("coefficients") / "library" / device
    if generic_sun(form, sun) != generic_sun(form, SITE_SUN):
        folder /= sun
    return folder / f"{form}_{plane}.json"


def generic_set(
    form: str,
    device: Device,
    plane: Plane,
    engine: Engine,
    grounds: Grounds = NO_GROUNDS,
    sun: str = SITE_SUN,
) -> CoefficientSet:
    """Fit a form to a wide range of simulated conditions, for use at any site."""
    if form == "theristis":
        conditions = grounds.apply_to_site(grid_conditions(form, plane), plane)
        data = "the simulated grid of conditions from Theristis 2016"
    elif FORMS[form].clouds:
        # Shift the points by half a step, because quantile 0 of a normal distribution is infinite.
        points = _sobol_points(climates.SAMPLE_DIMENSIONS) + 0.5 / _CASE_COUNT
        # The sets under G173's sun keep the values of release 0.2, which had no land cover.
        land_cover = grounds.is_default and sun != G173
        conditions = climates.climate_conditions(
            points, plane, engine, grounds, land_cover=land_cover
        )
        data = climates.DATA_DESCRIPTION
    else:
        conditions = grounds.apply_to_site(generic_conditions(form, plane), plane)
        data = "simulated clear skies from sunrise to sunset, at latitudes of 0 to 60 degrees"
    conditions = with_sun(conditions, generic_sun(form, sun))
    cases = simulated_cases(engine, conditions, device, plane, data)
    if ground := cases.source.get("ground"):
        cases = replace(cases, source={**cases.source, "ground": generic_description(ground)})
    cases = replace(cases.take(cases.lit), by_energy=form != "theristis")
    with collect_warnings():  # The set's notes repeat the relevant warnings whenever it is used.
        return fit_form(form, cases, device).model


def warn_generic_current_not_power(device: Device, plane: Plane, engine: Engine) -> None:
    """Warn of the difference between the gains in power and current, under generic clear skies."""
    conditions = NO_GROUNDS.apply_to_site(generic_conditions("caballero", plane).iloc[:1024], plane)
    with collect_warnings():
        cases = simulated_cases(engine, conditions, device, plane, "")
    cases = cases.take(cases.lit)
    both = cases, cases.on_basis(with_basis(device, POWER))
    current_sf, power_sf = (
        np.average(basis_cases.reference.sf, weights=basis_cases.weight) for basis_cases in both
    )
    warn_current_not_power(device, current_sf, power_sf, " under typical clear skies")


def grid_conditions(name: str, plane: Plane) -> pd.DataFrame:
    """Return a named grid of conditions. A tilted plane faces the sun at 37 degrees, as in G173."""
    grid = named_grid(name)
    return grid.assign(surface_tilt=37.0, relative_azimuth=0.0) if plane is Plane.TILTED else grid


def generic_conditions(form: str, plane: Plane) -> pd.DataFrame:
    """Return daylight conditions for all seasons and latitudes up to 60 degrees, to fit a form.

    If the form has no orientation inputs, a tilted plane faces the equator at latitude tilt.
    """
    atmosphere = _ATMOSPHERE_BY_FORM.get(form, _WIDE_RANGE_ATMOSPHERE)
    points = _sobol_points(3 + len(atmosphere))
    # Rescale the points so that they reach both ends of each range.
    latitude_fraction, season, time, *quantiles = (points / points.max(axis=0)).T
    conditions = climates.solar_geometry(np.radians(60 * latitude_fraction), 1 + 364 * season, time)
    for quantile, (name, knots) in zip(quantiles, atmosphere.items(), strict=True):
        conditions[name] = np.interp(quantile, list(knots), list(knots.values()))
    return conditions if plane is Plane.TILTED else conditions.drop(columns=[*Plane.TILTED.inputs])


def _sobol_points(dimensions: int) -> np.ndarray:
    """Return Sobol points. They are not scrambled, so every SciPy version gives the same ones."""
    from scipy.stats import qmc

    return qmc.Sobol(dimensions, scramble=False).random(_CASE_COUNT)
