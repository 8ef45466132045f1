"""Coefficient sets: the coefficients of an equation, with its device, valid range and source."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from atmocorr._conditions.clear_sky import CLEARSKY_INDEX, DEFINITION
from atmocorr._conditions.columns import Array
from atmocorr._conditions.planes import Plane, reference_spectrum_name
from atmocorr._devices.device import Device
from atmocorr._devices.factors import Connection, Factors
from atmocorr._devices.power import POWER
from atmocorr._engines import DEFAULT_ENGINE
from atmocorr._errors import InputError, warn
from atmocorr._files import PathLike, write_text
from atmocorr._models.bifacial_irradiance import BIFACIALITY
from atmocorr._models.cell_temperature import TemperatureGrid
from atmocorr._models.forms import extended
from atmocorr._models.forms.ann import Network
from atmocorr._models.forms.catalogue import FORMS
from atmocorr._models.forms.terms import CHUNK, Term, Values
from atmocorr._models.forms.validity import MAX_SPECTRAL_FACTOR, Validity, clip_factors
from atmocorr._models.protocol import Capabilities, Caveats, check_sensor, fitted_data_clause
from atmocorr._spectra.reference import reference_spectrum, standard_wavelength
from atmocorr._spectra.suns import G173, SUNS
from atmocorr._spectra.weights import trapezoid_weights

# A temperature rise of 3 K shifts a band edge by 1 nm, and the mean wavelength by about 0.5 nm.
_FINGERPRINT_TOLERANCE_NM = 0.1


@dataclass(frozen=True)
class ModelledDevice:
    """The description of a device that is stored in a coefficient set.

    ``fingerprint`` has the mean and the standard deviation of wavelength for each subcell, in nm,
    weighted by its current under the reference spectrum. A published set has no fingerprint, and
    names a ``technology`` instead.
    """

    name: str
    connection: Connection
    fingerprint: tuple[tuple[float, float], ...] | None = None
    technology: str | None = None

    def is_device(self, device: Device, plane: str) -> bool:
        """Return whether a device has the stored response and connection. Its name is ignored."""
        other = modelled_device(device, plane)
        return (
            self._has_same_connection(other)
            and np.allclose(self.connection.weights, other.connection.weights, rtol=1e-4, atol=0)
            and self.fingerprint is not None
            and np.allclose(
                self.fingerprint,
                np.array(other.fingerprint),
                rtol=0,
                atol=_FINGERPRINT_TOLERANCE_NM,
            )
        )

    def is_like(self, device: Device, plane: str) -> bool:
        """Return whether a device has the same connection and, if known, the same technology."""
        return self._has_same_connection(modelled_device(device, plane)) and (
            None in (device.technology, self.technology) or device.technology == self.technology
        )

    def _has_same_connection(self, other: "ModelledDevice") -> bool:
        stored, given = self.connection, other.connection
        return (stored.series, len(stored.weights)) == (given.series, len(given.weights))


def modelled_device(device: Device, plane: str) -> ModelledDevice:
    """Return the description of a device that a fitted coefficient set stores."""
    wavelength = standard_wavelength()
    reference_irradiance = reference_spectrum(reference_spectrum_name(plane)) * trapezoid_weights(
        wavelength
    )
    shares = reference_irradiance[:, None] * device.response / device.reference_currents(plane)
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


WHOLE_DEVICE = "device"  # The name of an equation that represents all subcells together.
SINGLE_EQUATION_CONNECTION = Connection(series=True, weights=(1.0,))


@dataclass(frozen=True)
class Equation:
    """The coefficients of one subcell or of the whole device. ``rmse`` is cross-validated."""

    name: str
    coefficients: Mapping[str, float]
    standard_errors: Mapping[str, float] = field(default_factory=dict)
    # The form's terms that the data could not determine.
    dropped: tuple[str, ...] = ()
    rmse: float | None = None
    ceiling: float = MAX_SPECTRAL_FACTOR


@dataclass(frozen=True, eq=False)
class CoefficientSet(Caveats):
    """A published or fitted equation for the spectral factor of one device.

    `atmocorr.fit` and `atmocorr.load_model` return it. To apply it to a table of conditions, pass
    it to `atmocorr.spectral_factor`.

    Attributes
    ----------
    name : str
        The name of the coefficient set.
    form : str
        The form of the equation, such as ``"theristis"`` or ``"sapm"``.
    plane : {"direct", "horizontal", "tilted", "two-axis"}
        The plane for which the coefficients are valid.
    airmass : {"relative", "absolute"}
        The type of air mass that the symbol ``AM`` represents.
    subcells : tuple
        One equation per subcell, from the top down. Each has a ``name``, ``coefficients`` and
        ``standard_errors`` by term, and a cross-validated ``rmse``. A set for the whole device has
        one equation, named ``device``.
    source : dict
        The origin of the set: a DOI, or the data and the command that reproduce it.
    rmse : float or None
        The RMS error of the device's spectral factor, on rows that were held out of the fit.
    basis : {"current", "power"}
        The quantity that was fitted, to which ``rmse`` refers. A set with one equation gives the
        factor for this quantity. A set with several always gives the subcells' current factors.
    """

    name: str
    form: str
    plane: Plane
    airmass: str
    subcells: tuple[Equation, ...] = field(repr=False)
    # The device's name and technology, and a summary of its spectral response.
    device: ModelledDevice = field(repr=False)
    # The inputs' valid ranges, and which inputs are clipped or were constant in the fit.
    validity: Validity = field(repr=False)
    source: Mapping[str, Any] = field(repr=False)
    rmse: float | None = None
    # The RMS error of the engine that simulated the fitted data, in units of SF.
    reference_rmse: float | None = field(default=None, repr=False)
    # Assumptions, which are given as warnings whenever the set is used.
    notes: tuple[str, ...] = field(default=(), repr=False)
    # The neural network of the "ann" form.
    network: Network | None = field(default=None, repr=False)
    basis: str = "current"

    @property
    def clouds(self) -> bool:
        """Whether the model uses measured irradiance to account for clouds."""
        return CLEARSKY_INDEX in self.validity.ranges

    @property
    def inputs(self) -> tuple[str, ...]:
        """The names of the columns of the conditions that the model reads."""
        return tuple(dict.fromkeys([f"airmass_{self.airmass}", *self.validity.ranges]))

    @property
    def capabilities(self) -> Capabilities:
        """The effects that the model includes, such as the rear face and the type of ground."""
        simulated = "engine" in self.source
        return Capabilities(
            "published" if self.device.fingerprint is None else "stored",
            rear_face=BIFACIALITY in self.source,
            fixed_ground=str(self.source.get("ground", "grey")) if simulated else None,
            suns=_fitted_suns(self.source),
        )

    def describe(self, plane: Plane) -> str:
        """Describe the model for a report.

        Parameters
        ----------
        plane : str
            The plane. It does not change the description of a coefficient set.

        Returns
        -------
        str
            Sentences that give the form, the fitted data and the cross-validated error.
        """
        error = "is not known" if self.rmse is None else f"is {100 * self.rmse:.2f} % RMS"
        return (
            f"The model is an equation of the {self.form} form ({FORMS[self.form].description})"
            f"{fitted_data_clause(self.source)}. Its cross-validated error {error}."
        )

    @property
    def whole_device(self) -> bool:
        """Whether one equation represents all subcells of a multijunction device."""
        return len(self.subcells) < len(self.device.connection.weights)

    @property
    def sum_is(self) -> str:
        """The quantity that the sum of the terms gives: ``SF``, or ``ln SF`` for a power law."""
        return "ln SF" if FORMS[self.form].logarithmic else "SF"

    @property
    def gives(self) -> str:
        """The quantity that the equations' factors refer to: ``current`` or ``power``."""
        return self.basis if len(self.subcells) == 1 else "current"

    @property
    def variables(self) -> dict[str, str]:
        """The definition of each symbol in the terms, except ``AM`` and ``PW``."""
        terms = [term for position in range(len(self.subcells)) for term in self.terms(position)]
        meanings = {b.symbol: b.meaning for term in terms for b in term.variables if b.meaning}
        return meanings | ({CLEARSKY_INDEX: DEFINITION} if self.clouds else {})

    def terms(self, position: int) -> tuple[Term, ...]:
        """Return the terms that have a coefficient in one equation.

        Parameters
        ----------
        position : int
            The index of the equation in `subcells`. The top subcell is 0.

        Returns
        -------
        tuple
            The terms, in the order of the form. Each has a ``name`` and a ``latex`` expression.
        """
        terms = FORMS[self.form].terms
        form_terms = terms(self.plane, position, len(self.subcells)) if terms else ()
        return tuple(
            term for term in form_terms if term.name in self.subcells[position].coefficients
        )

    def error(self, plane: str, *, cloudy: bool) -> float | None:
        """Return the cross-validated error, combined in quadrature with the engine's error.

        Parameters
        ----------
        plane : str
            The plane. It is not used, because a coefficient set is valid for one plane only.
        cloudy : bool
            Whether the conditions include clouds.

        Returns
        -------
        float or None
            The RMS error in units of SF. None if it is unknown, or if the form has no term for the
            site's clouds, aerosol or orientation. A form with cloud terms needs no orientation
            term, because it was scored under clouds on the usual mountings.
        """
        unknown = self.rmse is None or ("engine" in self.source and self.reference_rmse is None)
        needed = {"aod500", *(() if self.clouds else self.plane.inputs)}
        has_needed_inputs = needed <= {*self.validity.ranges, *self.validity.fixed}
        if (
            unknown
            or (cloudy and not self.clouds)
            or not has_needed_inputs
            or "aod500" in self.validity.fixed
        ):
            return None
        return float(np.hypot(self.rmse or 0.0, self.reference_rmse or 0.0))

    def check(self, device: Device, plane: Plane) -> None:
        """Warn of the assumptions made when the coefficient set is used for a device.

        Parameters
        ----------
        device : Device
            The device to represent.
        plane : str
            The plane of the irradiance.

        Raises
        ------
        InputError
            If the set is not valid for the device, its basis, its reference cell or the plane.
        """
        advice = f"Give `model={self.form!r}` to use the same form for {device.name} on this plane"
        if plane != self.plane:
            raise InputError(
                f"{self.name} is valid for the {self.plane} plane, not for the {plane} plane. "
                f"{advice}",
                code="model-not-applicable",
            )
        if self.gives == POWER and device.basis != POWER:
            raise InputError(
                f"{self.name} was fitted to maximum power, so it cannot give the gain in "
                "short-circuit current. Give `basis='power'`",
                code="model-not-applicable",
            )
        names = tuple(equation.name for equation in self.subcells)
        if names != device.subcells and sorted(names) == sorted(device.subcells):
            raise InputError(
                f"{self.name} lists its subcells in the order {', '.join(names)}, but the order "
                f"in {device.name}, from the top down, is {', '.join(device.subcells)}",
                code="model-not-applicable",
            )
        if self.device.fingerprint is not None:
            if not self.device.is_device(device, plane):
                raise InputError(
                    f"{self.name} was fitted to {self.device.name}. The device given, "
                    f"{device.name}, has a different spectral response or subcell connection. "
                    f"{advice}",
                    code="model-not-applicable",
                )
        elif self.device.is_like(device, plane):
            warn(
                "model-assumption",
                "",
                f"{self.name} was published for {self.device.name}. It does not use the spectral "
                f"response of {device.name}",
            )
        else:
            raise InputError(
                f"{self.name} describes {self.device.name}. It cannot represent {device.name}, "
                f"which is a different type of device. {advice}",
                code="model-not-applicable",
            )
        check_sensor(self.name, device, self.source.get("sensor"))
        for note in self.notes:
            warn("model-assumption", self.name, note)

    def evaluate(
        self, conditions: pd.DataFrame, devices: Sequence[Device], plane: str
    ) -> list[Factors]:
        """Evaluate the equations, without checking the inputs.

        `atmocorr.spectral_factor` checks the inputs first, and returns a table.

        Parameters
        ----------
        conditions : pandas.DataFrame
            Valid daylight rows with the columns in `inputs`.
        devices : sequence of Device
            Devices that `check` accepts.
        plane : str
            The plane of the irradiance.

        Returns
        -------
        list
            One result per device. Its ``sf`` is the device's spectral factor for each row, and its
            ``values`` are the factors of each equation, as (rows x equations).
        """
        inputs, outside = self.validity.apply(conditions)
        inputs["airmass"] = inputs[f"airmass_{self.airmass}"]
        values = FORMS[self.form].factors(self._unclipped_outputs(inputs))
        outside |= clip_factors(values, np.array([equation.ceiling for equation in self.subcells]))
        if self.whole_device:
            return [
                Factors((), values, SINGLE_EQUATION_CONNECTION, outside, basis=self.gives)
                for _ in devices
            ]

        def subcell_factors(cells: Sequence[Device]) -> list[Factors]:
            connection = self.device.connection
            return [
                Factors(d.subcells, values, connection, outside, basis=self.gives) for d in cells
            ]

        if self.device.fingerprint is None:  # A published set has its own current ratios.
            return subcell_factors(devices)
        grid = TemperatureGrid.of(conditions, devices)
        return grid.interpolate(subcell_factors(grid.variants), plane)

    def _unclipped_outputs(self, inputs: Mapping[str, Array]) -> Array:
        terms_by_subcell = [self.terms(position) for position in range(len(self.subcells))]
        terms = list(
            dict.fromkeys(term for subcell_terms in terms_by_subcell for term in subcell_terms)
        )
        coefficients = np.array(
            [
                [equation.coefficients.get(term.name, 0.0) for term in terms]
                for equation in self.subcells
            ]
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
        """Return the coefficient set in its stored format.

        Returns
        -------
        dict
            The content of the set's JSON file.
        """
        from atmocorr._models.stored.coefficient_file import set_document  # Loads pydantic.

        return set_document(self)

    def summary(self) -> dict[str, Any]:
        """Return the JSON output of the ``fit`` command.

        Returns
        -------
        dict
            The content of `to_dict`, without the weights of a neural network.
        """
        return {key: value for key, value in self.to_dict().items() if key != "network"}

    def to_json(self) -> str:
        """Return the text that `save` writes.

        Returns
        -------
        str
            The content of `to_dict` as JSON.
        """
        text = json.dumps(self.to_dict(), indent=2, ensure_ascii=False, allow_nan=False)
        text = text.encode(errors="backslashreplace").decode()  # A file's name need not be UTF-8.
        # Put each list of numbers on one line. The pattern cannot match inside a string, because
        # JSON escapes line breaks there.
        return re.sub(r"\[\n\s*([-+\d.e,\s]+?)\n\s*\]", _join_numbers_on_one_line, text) + "\n"

    def save(self, path: PathLike) -> None:
        """Write the coefficient set to a JSON file, which `atmocorr.load_model` can read.

        Parameters
        ----------
        path : str or path-like
            The file to write. An existing file is replaced.
        """
        write_text(path, self.to_json())


def _fitted_suns(source: Mapping[str, Any]) -> tuple[str, ...]:
    """Return the sun of the engine that a set was fitted to, if known. G173's is not recorded."""
    engine, sun = source.get("engine"), str(source.get("sun", G173))
    is_known = isinstance(engine, Mapping) and engine.get("name") in (DEFAULT_ENGINE, "smarts")
    return (sun,) if is_known and sun in SUNS else ()


def _join_numbers_on_one_line(numbers: re.Match[str]) -> str:
    return f"[{' '.join(numbers[1].split())}]"
