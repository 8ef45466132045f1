"""A site's average photon energy (APE), and the monthly averages used to fit an APE law.

An APE law is a linear relation between APE and spectral mismatch (SMM).
"""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pvlib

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
from atmocorr._spectra.extension import sevillano_curves
from atmocorr._spectra.reference import reference_spectrum, standard_wavelength
from atmocorr._spectra.weights import (
    APE_BAND,
    BLUE_EDGE,
    BROADBAND,
    EV_NM,
    band_curve,
    trapezoid_weights,
)
from atmocorr.indices._bandgap import useful_band
from atmocorr.indices._shape import MIN_IRRADIANCE, TILTED_AOI_LIMIT, quality_rejection_masks

_LATITUDES = (10.0, 35.0, 50.0)
# Pairs of AOD at 500 nm and precipitable water in cm: a dry, a humid and a hazy atmosphere.
_ATMOSPHERES = ((0.06, 0.8), (0.1, 3.5), (0.4, 1.8))


def ape_weighting_curves() -> Array:
    """Return two weighting curves that give the energy and the photon count in the APE band."""
    in_band = band_curve(APE_BAND)
    return np.column_stack([in_band, in_band * standard_wavelength() / EV_NM])


def site_ape(timeline: Timeline, engine: Engine) -> Averages:
    """Return the site's energy-weighted averages of APE over 350-1050 nm, in eV."""
    energy, photons = engine.integrate(
        timeline.conditions, timeline.plane, ape_weighting_curves()
    ).T
    return average(timeline, ratio(energy, photons))


def monthly_ape_tables(
    timeline: Timeline, engine: Engine, devices: list[Device], *, as_sevillano: bool = False
) -> list[pd.DataFrame]:
    """Return a table for each device, with energy-weighted indices for each observed month.

    With ``as_sevillano``, the spectra are cut, extended and filtered as that paper did.
    """
    bands = [(APE_BAND[0], BLUE_EDGE), *map(useful_band, devices)]
    curves = np.column_stack(
        [band_curve(BROADBAND), ape_weighting_curves(), *map(band_curve, bands)]
    )
    cells = devices
    if as_sevillano:
        curves = sevillano_curves(curves)
        cells = [
            replace(device, cell_response=sevillano_curves(device.response), optics=None)
            for device in devices
        ]
    # An APE law describes the device at a single cell temperature.
    conditions = timeline.conditions.drop(columns=TEMP_CELL, errors="ignore")
    simulation = simulate(engine, conditions, cells, timeline.plane, list(curves.T))
    # `broadband` is the irradiance of the processed spectrum divided by that of the whole one.
    broadband, energy, photons, blue, *useful = simulation.readings
    if as_sevillano:
        timeline = _filtered_as_sevillano(timeline, timeline.irradiance * np.nan_to_num(broadband))
    reference = reference_spectrum("global") * trapezoid_weights(standard_wavelength())
    tables = []
    for device, factors, fraction in zip(devices, simulation.factors, useful, strict=True):
        reference_fraction = reference @ band_curve(useful_band(device)) / reference.sum()
        steps = {
            "ape": ratio(energy, photons),
            "blue_fraction": ratio(blue, energy),
            "smm": ratio(factors.sf, broadband),
            "useful_fraction_ratio": ratio(fraction, broadband) / reference_fraction,
        }
        months = pd.DataFrame(
            {name: average(timeline, values).monthly for name, values in steps.items()},
            index=pd.RangeIndex(1, 13, name="month"),
        )
        tables.append(months.assign(energy=monthly_energy(timeline))[timeline.days > 0].dropna())
    return tables


def _filtered_as_sevillano(timeline: Timeline, irradiance: Array) -> Timeline:
    """Return the timeline with ``irradiance``, set to 0 where the paper's filters reject it."""
    tilt, azimuth = timeline.plane.orientation(timeline.conditions)
    aoi = pvlib.irradiance.aoi(tilt, azimuth, timeline.conditions["apparent_zenith"].to_numpy(), 0)
    limit = TILTED_AOI_LIMIT if timeline.plane is Plane.TILTED else 90.0
    rejected = quality_rejection_masks(irradiance, aoi, limit, MIN_IRRADIANCE)
    return replace(timeline, irradiance=irradiance * ~np.any(list(rejected.values()), axis=0))


def generic_monthly_ape_table(
    engine: Engine, device: Device, plane: Plane, sun: str
) -> pd.DataFrame:
    """Return monthly indices for clear-sky years at three latitudes and three atmospheres."""
    days = pd.date_range("2021-01-01", periods=12, freq="MS", tz="UTC") + pd.Timedelta(days=14.5)
    mounting = parse_mounting("fixed" if plane is Plane.TILTED else plane)
    tables = []
    for latitude, (aod, water) in product(_LATITUDES, _ATMOSPHERES):
        data = pd.DataFrame({"aod500": aod, "precipitable_water": water}, index=days)
        site = Site("generic", latitude, 0.0, 0.0)
        record = SiteData(site, data, "daily", RowCount(len(days)))
        timeline = site_timeline(Resource(site, record), Installation(mounting, requested_sun=sun))
        tables += monthly_ape_tables(timeline, engine, [device])
    return pd.concat(tables, ignore_index=True)
