"""A form's set for general use: the conditions that it is fitted on, and where shipped ones are."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from atmocorr._conditions.columns import REFERENCE_AOD500, REFERENCE_WATER
from atmocorr._conditions.planes import Plane
from atmocorr._devices.device import Device
from atmocorr._devices.power import POWER, tell_difference, with_basis
from atmocorr._engines.grids import named_grid
from atmocorr._engines.protocol import Engine
from atmocorr._errors import collect_warnings
from atmocorr._files import shipped
from atmocorr._models.coefficient_set import CoefficientSet
from atmocorr._models.fitting import climates
from atmocorr._models.fitting.fit import fit_form
from atmocorr._models.forms.catalogue import FORMS
from atmocorr._models.reference_cases import simulated_cases
from atmocorr._spectra.grounds import NO_GROUNDS, Grounds

_CASES = 2**14

# Each input's value by its quantile: most cases where most energy is made, and ends that reach
# whatever a site may record.
Quantiles = dict[str, dict[float, float]]
_WATER = {0: 0.02, 0.02: 0.15, 0.12: 0.5, 0.5: 1.8, 0.85: 4.0, 0.98: 6.0, 1: 8.0}
_ANY_SKY: Quantiles = {
    "aod500": {0: 0.0, 0.2: 0.05, 0.58: 0.2, 0.85: 0.5, 0.965: 1.0, 0.995: 2.0, 1: 5.0},
    "precipitable_water": _WATER,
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
# A tenth of the cases lie high enough to reach the lowest absolute air mass that pvlib takes.
_MOSTLY_SEA_LEVEL = {0: 55000.0, 0.02: 80000.0, 0.1: 101325.0, 1: 101325.0}
_CLEAN: Quantiles = {
    "aod500": {0: REFERENCE_AOD500, 1: REFERENCE_AOD500},
    "precipitable_water": _WATER,
    "pressure": _MOSTLY_SEA_LEVEL,
}
_ATMOSPHERES: dict[str, Quantiles] = {
    "sapm": {**_CLEAN, "precipitable_water": {0: REFERENCE_WATER, 1: REFERENCE_WATER}},
    "first-solar": _CLEAN,
    "first-solar-2015": _CLEAN,
    "caballero": {**_CLEAN, "aod500": {0: 0.0, 0.6: 0.2, 1: 0.6}},
}


def shipped_path(form: str, device: str, plane: Plane) -> Path:
    """Return where the set for a library device is, if one is shipped."""
    return shipped("coefficients") / "library" / device / f"{form}_{plane}.json"


def generic_set(
    form: str, device: Device, plane: Plane, engine: Engine, grounds: Grounds = NO_GROUNDS
) -> CoefficientSet:
    """Fit a form to an engine's skies, for use at any site."""
    if form == "theristis":
        conditions, data = grid_conditions(form, plane), "the grid of Theristis 2016, simulated"
    elif FORMS[form].clouds:
        # Half a step in, lest a quantile of 0 stand for an endless tail.
        points = _points(climates.DIMENSIONS) + 0.5 / _CASES
        conditions, data = climates.climate_conditions(points, plane, engine), climates.DATA
    else:
        conditions = generic_conditions(form, plane)
        data = "clear skies from sunrise to sunset at latitudes of 0 to 60 degrees, simulated"
    cases = simulated_cases(engine, grounds.at_site(conditions, plane), device, plane, data)
    cases = replace(cases.take(cases.lit), by_energy=form != "theristis")
    with collect_warnings():  # What matters is in the set's notes, which are told where it is used.
        return fit_form(form, cases, device).model


def tell_general_difference(device: Device, plane: Plane, engine: Engine) -> None:
    """Warn of how far a series stack's power is from its current, over clear skies in general."""
    conditions = NO_GROUNDS.at_site(generic_conditions("caballero", plane).iloc[:1024], plane)
    with collect_warnings():
        cases = simulated_cases(engine, conditions, device, plane, "")
    cases = cases.take(cases.lit)
    both = cases, cases.on_basis(with_basis(device, POWER))
    in_current, in_power = (np.average(each.reference.sf, weights=each.weight) for each in both)
    tell_difference(device, in_current, in_power, " under clear skies in general")


def grid_conditions(name: str, plane: Plane) -> pd.DataFrame:
    """Return a named grid. A tilted plane is that of G173: 37 degrees, facing the sun."""
    grid = named_grid(name)
    return grid.assign(surface_tilt=37.0, relative_azimuth=0.0) if plane is Plane.TILTED else grid


def generic_conditions(form: str, plane: Plane) -> pd.DataFrame:
    """Return daylight instants spread over the year and the globe, with the form's atmospheres.

    Unless the form knows the plane's orientation, a tilted one faces the equator at latitude tilt.
    """
    atmosphere = _ATMOSPHERES.get(form, _ANY_SKY)
    points = _points(3 + len(atmosphere))  # Stretched, they reach both ends of each range.
    place, season, time, *quantiles = (points / points.max(axis=0)).T
    conditions = climates.sun_at(np.radians(60 * place), 1 + 364 * season, time)
    for quantile, (name, knots) in zip(quantiles, atmosphere.items(), strict=True):
        conditions[name] = np.interp(quantile, list(knots), list(knots.values()))
    return conditions if plane is Plane.TILTED else conditions.drop(columns=[*Plane.TILTED.inputs])


def _points(dimensions: int) -> np.ndarray:
    """Return evenly spread points. Unscrambled, they are the same in every SciPy."""
    from scipy.stats import qmc

    return qmc.Sobol(dimensions, scramble=False).random(_CASES)
