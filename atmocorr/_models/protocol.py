"""The interface shared by engines, coefficient sets and pvlib's models, and what each can do."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, Protocol, runtime_checkable

import pandas as pd

from atmocorr._conditions.planes import Plane, plane_of
from atmocorr._devices.device import Device
from atmocorr._devices.factors import Factors
from atmocorr._engines.protocol import Engine
from atmocorr._errors import InputError, collect_warnings, warn
from atmocorr._models.bifacial_irradiance import BIFACIALITY
from atmocorr._spectra.grounds import describe_grounds, generic_description, with_grey_ground
from atmocorr._spectra.suns import SUNS


@dataclass(frozen=True)
class Capabilities:
    """What a model accounts for. Callers read these fields and never test a model's class."""

    # The word for the model in the `kind` column of a comparison.
    kind: Literal["engine", "stored", "published", "monthly law"]
    # The engine that simulates the model's spectra. None for an equation.
    engine: Engine | None = None
    # Whether the model includes the irradiance on the rear of a bifacial module.
    rear_face: bool = False
    # Whether the model uses the ground spectrum of each row.
    variable_ground: bool = False
    # The only ground for which the model is valid, if that is known.
    fixed_ground: str | None = None
    # The extraterrestrial spectra that the model can represent. Empty if it has its own.
    suns: tuple[str, ...] = ()

    def sun(self, requested: str) -> str | None:
        """Return the sun that the model's result is for, when the conditions name ``requested``."""
        return requested if requested in self.suns else next(iter(self.suns), None)


@runtime_checkable
class Model(Protocol):
    """Anything that turns conditions into a spectral factor per subcell.

    Models are public objects, so ``plane`` may be a `Plane` or its name.
    """

    @property
    def name(self) -> str: ...

    @property
    def inputs(self) -> tuple[str, ...]:
        """The columns of the conditions that the model reads."""

    @property
    def clouds(self) -> bool:
        """Whether measured irradiance in the conditions changes the model's result."""

    @property
    def capabilities(self) -> Capabilities: ...

    def describe(self, plane: Plane) -> str:
        """Return a few sentences for a report: what the model is, and how it was validated."""

    def error(self, plane: str, *, cloudy: bool) -> float | None:
        """Return the model's energy-weighted RMS error in units of SF, or None if unknown."""

    def check(self, device: Device, plane: Plane) -> None:
        """Warn of the model's assumptions. Raise `InputError` if it cannot represent the device."""

    def caveats(self, device: Device, plane: str) -> list[str]:
        """Return the warnings of `check` as a list."""

    def evaluate(
        self, conditions: pd.DataFrame, devices: Sequence[Device], plane: str
    ) -> list[Factors]:
        """Return each device's factors for valid rows. The devices share any simulated spectra."""


class Caveats:
    """Adds the public ``caveats`` method to a model."""

    def caveats(self: Any, device: Device, plane: str) -> list[str]:
        """Return the warnings that apply when the model is used for a device.

        Parameters
        ----------
        device : Device
            The device to represent.
        plane : str
            The plane or mounting.

        Returns
        -------
        list of str
            The model's assumptions and limitations.

        Raises
        ------
        InputError
            If the model cannot represent the device on that plane.
        """
        with collect_warnings() as diagnostics:
            self.check(device, plane_of(plane))
        return [str(diagnostic) for diagnostic in diagnostics]


def required_columns(model: Model, plane: Plane) -> tuple[str, ...]:
    """Return the columns that a model needs. An engine also needs the plane's orientation."""
    return (*model.inputs, *plane.inputs) if model.capabilities.engine else model.inputs


def conditions_for(model: Model, conditions: pd.DataFrame) -> pd.DataFrame:
    """Return the conditions, with a grey ground if the model cannot use a ground spectrum."""
    return conditions if model.capabilities.variable_ground else with_grey_ground(conditions)


def check_ground(model: Model, conditions: pd.DataFrame, plane: Plane) -> None:
    """Warn if the conditions have a ground for which the model is not valid."""
    if model.capabilities.variable_ground or plane.beam_only or conditions.empty:
        return
    valid_ground, requested_ground = model.capabilities.fixed_ground, describe_grounds(conditions)
    accepted = [generic_description(valid_ground)] if valid_ground else ["auto", "grey"]
    if generic_description(requested_ground) not in accepted:
        instead = f". It is valid for this ground: {valid_ground}" if valid_ground else ""
        warn(
            "ground-ignored",
            "",
            f"{model.name} cannot use the spectrum of the ground ({requested_ground}){instead}",
        )


def check_sun(name: str, capabilities: Capabilities, requested: str | None) -> None:
    """Warn if the user chose a sun that the model cannot use. A default gives no warning."""
    if requested is not None and (used := capabilities.sun(requested)) != requested:
        cause = f"always uses that of {SUNS[used]}" if used else "has its own"
        warn(
            "option-unused",
            "",
            f"`sun={requested!r}` does not change the extraterrestrial spectrum of {name}, which "
            f"{cause}",
        )


def check_rear(name: str, capabilities: Capabilities, conditions: pd.DataFrame) -> None:
    """Warn if the conditions have a rear face that the model does not include."""
    if BIFACIALITY in conditions and not capabilities.rear_face:
        warn(
            "rear-face-ignored",
            "",
            f"{name} does not model the rear of a bifacial module. The gain of the front is used "
            "for both faces",
        )


def check_sensor(name: str, device: Device, fitted_against: str | None = None) -> None:
    """Raise `InputError` if the device has a reference cell that the equation was not fitted to."""
    if device.sensor and device.sensor.name != fitted_against:
        raise InputError(
            f"{name} cannot give the gain relative to a {device.sensor.name} reference cell. With "
            "`sensor=`, use an engine, a form, or a coefficient set that was fitted with that "
            "sensor",
            code="model-not-applicable",
        )


def fitted_data_clause(source: Any) -> str:
    """Return the end of a sentence that names the data of a fit, or nothing if none is recorded."""
    origin = "; ".join(str(source[key]) for key in ("data", "doi") if key in source)
    return f", fitted to {origin}" if origin else ""
