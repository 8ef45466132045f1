"""The 95 % interval of a site's average photon energy (APE)."""

from dataclasses import replace

import numpy as np

from atmocorr._conditions.columns import Array
from atmocorr._devices.device import Device
from atmocorr._engines import load_engine
from atmocorr._models.cell_temperature import TEMP_CELL
from atmocorr._models.simulated import SimulatedModel
from atmocorr._site.annual.ape import ape_weighting_curves
from atmocorr._site.timeline import Timeline
from atmocorr._site.uncertainty.estimate import Estimate, Sampling
from atmocorr._site.uncertainty.intervals import Budget
from atmocorr._site.uncertainty.periods import OBSERVED
from atmocorr._site.uncertainty.sensitivity import SensitivityAnalysis


def relative_ape_margins(timeline: Timeline, sampling: Sampling, readings: list[Array]) -> Array:
    """Return the half-width as a fraction of APE: for the year or period, then for each month.

    APE is the ratio of two sensors' readings, so it has the interval of a ratio of two devices.
    ``readings`` has the signal of each of `ape_weighting_curves`, per unit of irradiance.
    """
    conditions = timeline.conditions.drop(columns=TEMP_CELL, errors="ignore")
    timeline = replace(timeline, conditions=conditions)
    sensors = [
        Device("radiometer", ("cell",), curve[:, None]) for curve in ape_weighting_curves().T
    ]
    analysis = SensitivityAnalysis(
        timeline, SimulatedModel(load_engine()), sensors, with_power=False
    )
    factors = [
        reading / sensor.reference_responsivity(timeline.plane)
        for sensor, reading in zip(sensors, readings, strict=True)
    ]
    energy, photons = (
        Budget.of(Estimate(analysis, position, "current", timeline, sf, sampling))
        for position, sf in enumerate(factors)
    )
    ratio = energy.relative_to(photons)
    intervals = ratio.intervals(years=0)
    shown = [intervals.annual or intervals.period, *intervals.monthly]
    margins = [interval.margin if interval else np.nan for interval in shown]
    return margins / np.delete(ratio.means, OBSERVED)
