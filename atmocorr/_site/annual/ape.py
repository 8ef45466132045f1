"""A site's monthly and annual APE, and the other averages that the SMM-APE laws relate."""

from itertools import product

import numpy as np
import pandas as pd

from atmocorr._conditions.columns import Array
from atmocorr._conditions.planes import Plane
from atmocorr._conditions.screening import RowCount
from atmocorr._conditions.site import Site
from atmocorr._conditions.site_data import SiteData
from atmocorr._devices.device import Device
from atmocorr._engines.protocol import Engine
from atmocorr._models.cell_temperature import TEMP_CELL
from atmocorr._models.simulated import simulate
from atmocorr._site.averages import Averages, average, monthly_energy, ratio
from atmocorr._site.geometry.installation import Installation
from atmocorr._site.geometry.mountings import parse_mounting
from atmocorr._site.timeline import Timeline, site_timeline
from atmocorr._site.weather.resource import Resource
from atmocorr._spectra.reference import reference_spectrum, standard_wavelength
from atmocorr._spectra.weights import APE_BAND, BLUE_EDGE, EV_NM, band_curve, trapezoid_weights
from atmocorr.indices._useful import useful_band

_LATITUDES = (10.0, 35.0, 50.0)
_ATMOSPHERES = ((0.06, 0.8), (0.1, 3.5), (0.4, 1.8))  # AOD500 and water: dry, humid, hazy.


def ape_curves() -> Array:
    """Return the curves whose integrals are the APE's energy and its photons."""
    inside = band_curve(APE_BAND)
    return np.column_stack([inside, inside * standard_wavelength() / EV_NM])


def site_ape(timeline: Timeline, engine: Engine) -> Averages:
    """Return the APE of each step over 350-1050 nm, averaged by broadband energy."""
    energy, photons = engine.integrate(timeline.conditions, timeline.plane, ape_curves()).T
    return average(timeline, ratio(energy, photons))


def site_months(timeline: Timeline, engine: Engine, devices: list[Device]) -> list[pd.DataFrame]:
    """Return, for each device, a row of weighted averages per observed calendar month."""
    bands = [(APE_BAND[0], BLUE_EDGE), *map(useful_band, devices)]
    radiometers = [*ape_curves().T, *map(band_curve, bands)]
    # An APE law is for the device at one temperature.
    conditions = timeline.conditions.drop(columns=TEMP_CELL, errors="ignore")
    simulation = simulate(engine, conditions, devices, timeline.plane, radiometers)
    energy, photons, blue, *useful = simulation.readings
    reference = reference_spectrum("global") * trapezoid_weights(standard_wavelength())
    tables = []
    for device, factors, fraction in zip(devices, simulation.factors, useful, strict=True):
        rated = reference @ band_curve(useful_band(device)) / reference.sum()
        steps = {
            "ape": ratio(energy, photons),
            "blue_fraction": ratio(blue, energy),
            "smm": factors.sf,
            "useful_fraction_ratio": fraction / rated,
        }
        months = pd.DataFrame(
            {name: average(timeline, values).monthly for name, values in steps.items()},
            index=pd.RangeIndex(1, 13, name="month"),
        )
        tables.append(months.assign(energy=monthly_energy(timeline))[timeline.days > 0].dropna())
    return tables


def generic_months(engine: Engine, device: Device, plane: Plane) -> pd.DataFrame:
    """Return `site_months` for clear years at three latitudes under three atmospheres."""
    days = pd.date_range("2021-01-01", periods=12, freq="MS", tz="UTC") + pd.Timedelta(days=14.5)
    mounting = parse_mounting("fixed" if plane is Plane.TILTED else plane)
    tables = []
    for latitude, (aod, water) in product(_LATITUDES, _ATMOSPHERES):
        data = pd.DataFrame({"aod500": aod, "precipitable_water": water}, index=days)
        site = Site("generic", latitude, 0.0, 0.0)
        record = SiteData(site, data, "daily", RowCount(len(days)))
        timeline = site_timeline(Resource(site, record), Installation(mounting))
        tables += site_months(timeline, engine, [device])
    return pd.concat(tables, ignore_index=True)
