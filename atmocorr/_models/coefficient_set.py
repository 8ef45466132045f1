"""A coefficient set: a form with its numbers, its device, its range and its source.

The device that a coefficient set describes, and whether the set can stand for another.
"""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from atmocorr._conditions.clear_sky import CLEARSKY_INDEX, DEFINITION
from atmocorr._conditions.columns import Array
from atmocorr._conditions.planes import Plane, reference_of
from atmocorr._devices.device import Device
from atmocorr._devices.factors import Connection, Factors
from atmocorr._devices.power import POWER
from atmocorr._errors import InputError, warn
from atmocorr._files import PathLike, write_text
from atmocorr._models.bifacial_irradiance import BIFACIALITY
from atmocorr._models.cell_temperature import TemperatureGrid
from atmocorr._models.forms import extended
from atmocorr._models.forms.ann import Network
from atmocorr._models.forms.catalogue import FORMS
from atmocorr._models.forms.terms import CHUNK, Term, Values
from atmocorr._models.forms.validity import CEILING, Validity, bounded
from atmocorr._models.protocol import Capabilities, Caveats, check_sensor, fitted_to
from atmocorr._spectra.reference import reference_spectrum, standard_wavelength
from atmocorr._spectra.weights import trapezoid_weights

# A band edge that moves by 1 nm, as 3 K of warming does, shifts the mean by about half that.
_SAME_NM = 0.1


@dataclass(frozen=True)
class ModelledDevice:
    """What a set records of its device.

    ``fingerprint`` holds, per subcell, the mean and the standard deviation in nm of the wavelength
    of its reference current. A published set has none, and names a ``technology`` instead.
    """

    name: str
    connection: Connection
    fingerprint: tuple[tuple[float, float], ...] | None = None
    technology: str | None = None

    def is_device(self, device: Device, plane: str) -> bool:
        """Return whether a device has the recorded response and connection, whatever its name."""
        other = modelled_device(device, plane)
        return (
            self._is_wired_like(other)
            and np.allclose(self.connection.weights, other.connection.weights, rtol=1e-4, atol=0)
            and self.fingerprint is not None
            and np.allclose(self.fingerprint, np.array(other.fingerprint), rtol=0, atol=_SAME_NM)
        )

    def is_like(self, device: Device, plane: str) -> bool:
        """Return whether a device is of the same kind, as far as can be told."""
        return self._is_wired_like(modelled_device(device, plane)) and (
            None in (device.technology, self.technology) or device.technology == self.technology
        )

    def _is_wired_like(self, other: "ModelledDevice") -> bool:
        ours, theirs = self.connection, other.connection
        return (ours.series, len(ours.weights)) == (theirs.series, len(theirs.weights))


def modelled_device(device: Device, plane: str) -> ModelledDevice:
    """Return what a set fitted to a device records of it."""
    wavelength = standard_wavelength()
    light = reference_spectrum(reference_of(plane)) * trapezoid_weights(wavelength)
    shares = light[:, None] * device.response / device.reference_currents(plane)
    mean = wavelength @ shares
    deviation = np.sqrt(np.maximum(wavelength**2 @ shares - mean**2, 0.0))
    connection = device.connection(plane)
    scale = connection.weights[0] if connection.series else 1.0
    return ModelledDevice(
        device.name,
        Connection(connection.series, tuple(round(w / scale, 8) for w in connection.weights)),
        tuple(zip(mean.round(2).tolist(), deviation.round(2).tolist(), strict=True)),
        device.technology,
    )


WHOLE_DEVICE = "device"  # The name of an equation that stands for all subcells together.
ALONE = Connection(series=True, weights=(1.0,))


@dataclass(frozen=True)
class Equation:
    """One subcell's coefficients by term, or the whole device's. ``rmse`` is on held-out rows."""

    name: str
    coefficients: Mapping[str, float]
    standard_errors: Mapping[str, float] = field(default_factory=dict)
    # The form's terms that the data could not determine.
    dropped: tuple[str, ...] = ()
    rmse: float | None = None
    ceiling: float = CEILING


@dataclass(frozen=True, eq=False)
class CoefficientSet(Caveats):
    """A published or fitted model, as `atmocorr.fit` and `atmocorr.load_model` return it.

    Attributes
    ----------
    name, form, plane : str
    airmass : {"relative", "absolute"}
        The kind of air mass that ``AM`` stands for.
    subcells : tuple
        From the top down, each with a ``name``, ``coefficients`` and ``standard_errors`` by term,
        and a held-out ``rmse``. A set for the whole device has one, named ``device``.
    rmse : float or None
        The error of the device's spectral factor on rows held out of the fit.
    source : dict
        Where the set comes from: a DOI, or the data and the command that makes it again.
    basis : {"current", "power"}
        What it was fitted on: what ``rmse`` is of, and what a lone equation gives. Several
        equations always give their subcells' currents.
    """

    name: str
    form: str
    plane: Plane
    airmass: str
    subcells: tuple[Equation, ...] = field(repr=False)
    device: ModelledDevice = field(repr=False)
    validity: Validity = field(repr=False)
    source: Mapping[str, Any] = field(repr=False)
    rmse: float | None = None
    # The error of the engine that it was fitted to.
    reference_rmse: float | None = field(default=None, repr=False)
    # Said wherever the set is used.
    notes: tuple[str, ...] = field(default=(), repr=False)
    network: Network | None = field(default=None, repr=False)
    basis: str = "current"

    @property
    def clouds(self) -> bool:
        """Whether measured irradiance changes its answer."""
        return CLEARSKY_INDEX in self.validity.ranges

    @property
    def inputs(self) -> tuple[str, ...]:
        """The columns that it reads."""
        return tuple(dict.fromkeys([f"airmass_{self.airmass}", *self.validity.ranges]))

    @property
    def capabilities(self) -> Capabilities:
        simulated = "engine" in self.source
        return Capabilities(
            "published" if self.device.fingerprint is None else "stored",
            rear_face=BIFACIALITY in self.source,
            fixed_ground=str(self.source.get("ground", "grey")) if simulated else None,
        )

    def describe(self, plane: Plane) -> str:
        error = "is not known" if self.rmse is None else f"is {100 * self.rmse:.2f} % RMS"
        return (
            f"An equation of the {self.form} form ({FORMS[self.form].description})"
            f"{fitted_to(self.source)}. Its error on rows held out of that fit {error}."
        )

    @property
    def whole_device(self) -> bool:
        """Whether one equation stands for several subcells."""
        return len(self.subcells) < len(self.device.connection.weights)

    @property
    def sum_is(self) -> str:
        """What coefficient times term adds up to: ``SF``, or ``ln SF`` in a power law."""
        return "ln SF" if FORMS[self.form].logarithmic else "SF"

    @property
    def gives(self) -> str:
        """What its equations stand for: ``current`` or ``power``."""
        return self.basis if len(self.subcells) == 1 else "current"

    @property
    def variables(self) -> dict[str, str]:
        """What the symbols in the terms mean, beside ``AM`` and ``PW``."""
        terms = [term for position in range(len(self.subcells)) for term in self.terms(position)]
        meanings = {b.symbol: b.meaning for term in terms for b in term.variables if b.meaning}
        return meanings | ({CLEARSKY_INDEX: DEFINITION} if self.clouds else {})

    def terms(self, position: int) -> tuple[Term, ...]:
        """Return the terms that have a coefficient in one of `subcells`, in the form's order."""
        terms = FORMS[self.form].terms
        listed = terms(self.plane, position, len(self.subcells)) if terms else ()
        return tuple(term for term in listed if term.name in self.subcells[position].coefficients)

    def error(self, plane: str, *, cloudy: bool) -> float | None:
        """Return the held-out error joined with that of the engine, if it tells the whole story.

        It does not for a form that cannot see a site's clouds, aerosol or mounting. One that sees
        clouds was scored under them, on the usual mountings.
        """
        unknown = self.rmse is None or ("engine" in self.source and self.reference_rmse is None)
        needed = {"aod500", *(() if self.clouds else self.plane.inputs)}
        seen = needed <= {*self.validity.ranges, *self.validity.fixed}
        if unknown or (cloudy and not self.clouds) or not seen or "aod500" in self.validity.fixed:
            return None
        return float(np.hypot(self.rmse or 0.0, self.reference_rmse or 0.0))

    def check(self, device: Device, plane: Plane) -> None:
        """Tell what a user must know; raise `InputError` if it cannot stand for the device."""
        own = f"--model {self.form} gives this form for {device.name} on this plane"
        if plane != self.plane:
            raise InputError(f"{self.name} holds on the {self.plane} plane, not on {plane}; {own}")
        if self.gives == POWER and device.basis != POWER:
            raise InputError(
                f"{self.name} was fitted on power, and cannot give current: add --basis power "
                "(basis= in Python)"
            )
        names = tuple(equation.name for equation in self.subcells)
        if names != device.subcells and sorted(names) == sorted(device.subcells):
            raise InputError(
                f"{self.name} lists its subcells as {', '.join(names)}, but from the top down "
                f"those of {device.name} are {', '.join(device.subcells)}"
            )
        if self.device.fingerprint is not None:
            if not self.device.is_device(device, plane):
                raise InputError(
                    f"{self.name} was fitted to {self.device.name}, and the response or the "
                    f"connection of the device given, {device.name}, is another; {own}"
                )
        elif self.device.is_like(device, plane):
            described = f"describes its own device, {self.device.name}, not {device.name}"
            warn("assumed", "", f"{self.name} {described}")
        else:
            raise InputError(
                f"{self.name} describes {self.device.name}, and cannot stand for {device.name}, "
                f"which is another kind of device; {own}"
            )
        check_sensor(self.name, device, self.source.get("sensor"))
        for note in self.notes:
            warn("assumed", self.name, note)

    def evaluate(
        self, conditions: pd.DataFrame, devices: Sequence[Device], plane: str
    ) -> list[Factors]:
        """Return the factors of screened rows, for devices that `check` accepts."""
        inputs, outside = self.validity.apply(conditions)
        inputs["airmass"] = inputs[f"airmass_{self.airmass}"]
        values = FORMS[self.form].factors(self._unbounded(inputs))
        outside |= bounded(values, np.array([equation.ceiling for equation in self.subcells]))
        if self.whole_device:
            return [Factors((), values, ALONE, outside, basis=self.gives) for _ in devices]

        def of_subcells(cells: Sequence[Device]) -> list[Factors]:
            connection = self.device.connection
            return [
                Factors(d.subcells, values, connection, outside, basis=self.gives) for d in cells
            ]

        if self.device.fingerprint is None:  # Its current ratios are not the device's.
            return of_subcells(devices)
        grid = TemperatureGrid.of(conditions, devices)
        return grid.interpolate(of_subcells(grid.variants), plane)

    def _unbounded(self, inputs: Mapping[str, Array]) -> Array:
        own_terms = [self.terms(position) for position in range(len(self.subcells))]
        terms = list(dict.fromkeys(term for own in own_terms for term in own))
        coefficients = np.array(
            [[each.coefficients.get(term.name, 0.0) for term in terms] for each in self.subcells]
        )
        sums = np.empty((len(self.subcells), len(inputs["airmass"])))
        for start in range(0, sums.shape[1], CHUNK):
            rows = slice(start, start + CHUNK)
            values = Values(inputs, self.plane, rows)
            if self.network:
                features = values.design(extended.variables(self.plane))
                sums[:, rows] = self.network.predict(features).T
            else:
                np.matmul(coefficients, values.design(terms).T, out=sums[:, rows])
        return sums.T

    def to_dict(self) -> dict[str, Any]:
        """Return the set as it is stored."""
        from atmocorr._models.stored.coefficient_file import set_document  # Loads pydantic.

        return set_document(self)

    def summary(self) -> dict[str, Any]:
        """Return what ``fit --json`` prints: the stored set, short of a network's weights."""
        return {key: value for key, value in self.to_dict().items() if key != "network"}

    def to_json(self) -> str:
        """Return the text of the set's file."""
        text = json.dumps(self.to_dict(), indent=2, ensure_ascii=False, allow_nan=False)
        text = text.encode(errors="backslashreplace").decode()  # A file's name need not be UTF-8.
        # A list of numbers goes on one line. No string can match: JSON escapes its line breaks.
        return re.sub(r"\[\n\s*([-+\d.e,\s]+?)\n\s*\]", _on_one_line, text) + "\n"

    def save(self, path: PathLike) -> None:
        """Write the set as JSON, which `atmocorr.load_model` and ``--model`` read."""
        write_text(path, self.to_json())


def _on_one_line(numbers: re.Match[str]) -> str:
    return f"[{' '.join(numbers[1].split())}]"
