"""An engine used as a model: simulate each spectrum and integrate it over the device's response.

Every simulated spectral factor comes from `simulated_factors`. Add a per-step effect there.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
import pandas as pd

from atmocorr._conditions.columns import Array
from atmocorr._conditions.planes import Plane
from atmocorr._devices.device import Device
from atmocorr._devices.factors import Factors
from atmocorr._devices.photocurrents import (
    Photocurrents,
    combine_bifacial_currents,
    currents_from_integrals,
    currents_from_spectra,
    response_curves,
    spectral_factors,
)
from atmocorr._engines import DEFAULT_ENGINE, ENGINES
from atmocorr._engines.protocol import ENGINE_INPUTS, Engine, SeparatesLight
from atmocorr._models import validation
from atmocorr._models.ape import ApeLaw
from atmocorr._models.bifacial_irradiance import BIFACIALITY, face_currents, is_in_rows
from atmocorr._models.cell_temperature import TemperatureGrid
from atmocorr._models.protocol import Capabilities, Caveats, Model

_OUTDOOR_VALIDATION = (
    "The model was compared with outdoor measurements of modules, sensors and spectra, without "
    f"fitting. {validation.LIMITS}"
)


def simulated_factors(photocurrents: Photocurrents, conditions: pd.DataFrame) -> Factors:
    """Return a device's spectral factors from its simulated currents, one row per condition.

    This is the only step from simulated currents to a spectral factor. Its result reaches
    `predict`, `spectral_factor`, `spectral_model`, `fit`, `compare`, `export`, the APE laws that
    are fitted to a site, and both faces of a bifacial module.
    """
    return spectral_factors(photocurrents)


@dataclass(frozen=True, eq=False)
class Simulation:
    """The result of one run of an engine. Each list has one item per device or radiometer."""

    factors: list[Factors]
    # W/m2 at one astronomical unit, as a pyranometer or the device's reference cell reads it.
    irradiance: list[Array]
    # The integral of the spectrum times each radiometer's response, over the broadband irradiance.
    readings: list[Array]


@dataclass(frozen=True, eq=False)
class Face:
    """One face of a bifacial module. The rear's irradiance is multiplied by the bifaciality."""

    sf: Array
    irradiance: Array


@dataclass(frozen=True)
class SimulatedModel(Caveats):
    """An engine as a model, for any device and plane. Dark rows and failed rows are NaN."""

    engine: Engine
    inputs: tuple[str, ...] = ENGINE_INPUTS

    @property
    def name(self) -> str:
        return self.engine.name

    @property
    def clouds(self) -> bool:
        return self.engine.clouds

    @property
    def capabilities(self) -> Capabilities:
        return Capabilities(
            "engine",
            self.engine,
            rear_face=isinstance(self.engine, SeparatesLight),
            variable_ground=self.engine.grounds,
            fixed_ground="grey",
            suns=self.engine.suns,
        )

    def describe(self, plane: Plane) -> str:
        errors = [f"{100 * self.error(plane, cloudy=False):.2f} % RMS under clear skies"]
        if self.clouds and not plane.beam_only:
            errors.append(f"{100 * self.error(plane, cloudy=True):.1f} % under cloud")
        summary = ENGINES.get(self.name, self.name).partition(";")[0]
        text = (
            f"The model simulates the spectrum at each time step ({summary}). Compared with "
            f"libRadtran on the {plane} plane, the error of its spectral factor is "
            f"{' and '.join(errors)}."
        )
        return f"{text} {_OUTDOOR_VALIDATION}" if self.name == DEFAULT_ENGINE else text

    def error(self, plane: str, *, cloudy: bool) -> float:
        return self.engine.error(Plane(plane), cloudy=cloudy)

    def check(self, device: Device, plane: Plane) -> None:
        """An engine can represent any device."""

    def evaluate(
        self, conditions: pd.DataFrame, devices: Sequence[Device], plane: str
    ) -> list[Factors]:
        factors = simulate(self.engine, conditions, devices, Plane(plane)).factors
        return _mark_rows_outside_range(self.engine, conditions, factors)


def uses_default_engine(model: Model | ApeLaw) -> bool:
    """Return whether a model simulates its spectra with the built-in engine."""
    engine = model.capabilities.engine
    return engine is not None and engine.name == DEFAULT_ENGINE


def simulate(
    engine: Engine,
    conditions: pd.DataFrame,
    devices: Sequence[Device],
    plane: Plane,
    radiometers: Sequence[Array] = (),
) -> Simulation:
    """Run the engine once for all devices, at each row's cell temperature.

    ``radiometers`` are extra response curves on the standard wavelengths. They receive the same
    light as the devices, on both faces of a bifacial module.
    """
    grid = TemperatureGrid.of(conditions, devices)
    meters = [Device("radiometer", ("cell",), curve[:, None]) for curve in radiometers]
    currents = simulated_currents(engine, conditions, [*grid.variants, *meters], plane)
    variant_currents, radiometer_currents = (
        currents[: len(grid.variants)],
        currents[len(grid.variants) :],
    )
    return Simulation(
        grid.interpolate(
            [simulated_factors(photocurrents, conditions) for photocurrents in variant_currents],
            plane,
        ),
        [device_currents[0].irradiance for device_currents in grid.by_device(variant_currents)],
        [
            photocurrents.currents[:, 0]
            / np.where(photocurrents.irradiance > 0, photocurrents.irradiance, np.nan)
            for photocurrents in radiometer_currents
        ],
    )


def factors_from_currents(
    engine: Engine, conditions: pd.DataFrame, device_currents: Sequence[Photocurrents]
) -> list[Factors]:
    """Return the same factors as `SimulatedModel.evaluate`, from currents already simulated."""
    return _mark_rows_outside_range(
        engine,
        conditions,
        [simulated_factors(currents, conditions) for currents in device_currents],
    )


def factors_of_stored_spectra(
    conditions: pd.DataFrame,
    wavelength: Array,
    spectra: Iterable[Array],
    device: Device,
    plane: Plane,
) -> tuple[Factors, Array]:
    """Return a device's factors, and the irradiance, under the spectra of a simulation set."""
    (photocurrents,) = currents_from_spectra(wavelength, spectra, [device], plane)
    return simulated_factors(photocurrents, conditions), photocurrents.irradiance


def simulate_faces(
    model: Model, conditions: pd.DataFrame, devices: Sequence[Device]
) -> list[tuple[Face, Face]]:
    """Return each device's front and rear. The list is empty if they cannot be separated."""
    engine = model.capabilities.engine
    if BIFACIALITY not in conditions or not isinstance(engine, SeparatesLight):
        return []
    faces = []
    for front, rear in face_currents(engine, conditions, devices):
        # The bottom subcell absorbs the rear light of all subcells, so their currents add up.
        rated_currents = rear.device.reference_currents(rear.plane)
        rear_sf = np.average(simulated_factors(rear, conditions).values, 1, rated_currents)
        front_sf = simulated_factors(front, conditions).sf
        faces.append((Face(front_sf, front.irradiance), Face(rear_sf, rear.irradiance)))
    return faces


def _mark_rows_outside_range(
    engine: Engine, conditions: pd.DataFrame, factors: Sequence[Factors]
) -> list[Factors]:
    """Mark the rows that are outside the range over which the engine was validated."""
    outside = engine.outside(conditions)
    return [replace(device_factors, outside=outside) for device_factors in factors]


def simulated_currents(
    engine: Engine, conditions: pd.DataFrame, devices: Sequence[Device], plane: Plane
) -> list[Photocurrents]:
    """Return each device's currents at one astronomical unit, from one run of the engine."""
    if is_in_rows(conditions) and isinstance(engine, SeparatesLight):
        return [
            reduce(combine_bifacial_currents, faces)
            for faces in face_currents(engine, conditions, devices)
        ]
    integrals = engine.integrate(conditions, plane, response_curves(devices))
    return currents_from_integrals(integrals, devices, plane)


def sensor_factor(engine: Engine, conditions: pd.DataFrame, sensor: Device, plane: Plane) -> Array:
    """Return a reference cell's reading divided by a pyranometer's. It is 1 without light."""
    pair = [replace(sensor, sensor=sensor), sensor]
    sensor_reading, broadband = (
        currents.irradiance for currents in simulated_currents(engine, conditions, pair, plane)
    )
    return np.divide(sensor_reading, broadband, out=np.ones_like(broadband), where=broadband > 0)


def irradiance(engine: Engine, conditions: pd.DataFrame, plane: Plane) -> Array:
    """Return the broadband irradiance on a plane, in W/m2 at one astronomical unit."""
    return engine.integrate(conditions, plane, response_curves([]))[:, 0]
