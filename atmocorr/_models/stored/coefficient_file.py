"""Coefficient files. docs/coefficient-files.md describes the format."""

import json
from collections.abc import Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BaseModel, StrictFloat, TypeAdapter, field_validator, model_validator

from atmocorr._conditions.clear_sky import CLEARSKY_INDEX
from atmocorr._conditions.columns import QUANTITIES, Quantity
from atmocorr._conditions.planes import Plane
from atmocorr._devices.factors import Connection
from atmocorr._devices.power import BASES, POWER
from atmocorr._errors import counted
from atmocorr._files import PathLike
from atmocorr._models.coefficient_set import WHOLE_DEVICE, CoefficientSet, Equation, ModelledDevice
from atmocorr._models.forms import extended
from atmocorr._models.forms.ann import Network
from atmocorr._models.forms.catalogue import CLOSED_FORMS, FORMS
from atmocorr._models.forms.extended import terms_for_source
from atmocorr._models.forms.validity import MAX_SPECTRAL_FACTOR, Validity
from atmocorr._schema import (
    LOWER_LIMIT_FIRST,
    NOT_EMPTY,
    TWO_VALUES,
    NotNegative,
    Number,
    Text,
    between,
    check_keys,
    check_version,
    one_of,
    schema_errors,
    validate_document,
)

# Version 2 is written only for a set fitted to power, which version 1 cannot record.
FORMAT_VERSION = 2

_ALWAYS_WRITTEN_KEYS = ("coefficients", "range", "held", "source")  # Even when they are empty.
_PHYSICAL_RANGES = {
    **QUANTITIES,
    "airmass_absolute": Quantity("1", 0.25, 43.0),
    CLEARSKY_INDEX: Quantity("1", 0.0, 5.0),
}

_SubcellWeights = Annotated[tuple[Annotated[StrictFloat, between(1e-9, 1e9)], ...], NOT_EMPTY]
_Fingerprint = Annotated[tuple[Annotated[StrictFloat, between(0, 4000)], ...], TWO_VALUES]


class _StoredDevice(BaseModel):
    name: Text
    technology: Text | None = None
    currents: _SubcellWeights | None = None
    shares: _SubcellWeights | None = None
    fingerprint: tuple[_Fingerprint, ...] | None = None

    @property
    def weights(self) -> tuple[float, ...]:
        return self.currents or self.shares or ()

    @model_validator(mode="after")
    def _check_connection_and_fingerprint(self) -> Self:
        if (self.currents is None) == (self.shares is None):
            raise ValueError(
                "must have either 'currents' (subcells in series) or 'shares' (independent "
                "subcells)"
            )
        if self.fingerprint is not None and len(self.fingerprint) != len(self.weights):
            raise ValueError("must have one fingerprint for each subcell")
        return self

    @classmethod
    def of(cls, device: ModelledDevice) -> Self:
        series, weights = device.connection.series, device.connection.weights
        return cls(
            name=device.name,
            technology=device.technology,
            currents=weights if series else None,
            shares=None if series else weights,
            fingerprint=device.fingerprint,
        )

    def build(self) -> ModelledDevice:
        connection = Connection(series=self.shares is None, weights=self.weights)
        fingerprint = tuple((mean, deviation) for mean, deviation in self.fingerprint or ())
        return ModelledDevice(self.name, connection, fingerprint or None, self.technology)


class _StoredSubcell(BaseModel):
    name: Text
    coefficients: dict[str, Number]
    standard_errors: dict[str, NotNegative] | None = None
    dropped: tuple[Text, ...] | None = None
    rmse: NotNegative | None = None
    ceiling: Annotated[StrictFloat, between(0, MAX_SPECTRAL_FACTOR)] | None = None

    def check_terms(self, terms: list[str], place: str) -> None:
        for key in ("coefficients", "standard_errors", "dropped"):
            check_keys(getattr(self, key) or (), terms, f"{place}.{key}")
        # A line that was deleted by accident must not be mistaken for a term that the fit dropped.
        for term in terms:
            if (term in self.coefficients) == (term in (self.dropped or ())):
                raise ValueError(
                    f"{place} must have the term {term!r} in either 'coefficients' or 'dropped'"
                )

    def build(self, terms: list[str]) -> Equation:
        """Return the equation, with its terms in the order of the form."""
        coefficients, errors = (
            {term: given[term] for term in terms if term in given}
            for given in (self.coefficients, self.standard_errors or {})
        )
        ceiling = MAX_SPECTRAL_FACTOR if self.ceiling is None else self.ceiling
        return Equation(self.name, coefficients, errors, self.dropped or (), self.rmse, ceiling)


class _StoredNetworkLayer(BaseModel):
    weights: tuple[tuple[Number, ...], ...]
    biases: Annotated[tuple[Number, ...], NOT_EMPTY]


class _StoredCoefficientSet(BaseModel):
    format_version: int | float = 1
    basis: Annotated[Text, one_of(BASES)] = "current"
    name: Text
    form: Annotated[Text, one_of([*CLOSED_FORMS, "ann"])]
    plane: Annotated[Text, one_of(list(Plane))]
    airmass: Annotated[Text, one_of(("relative", "absolute"))]
    device: _StoredDevice
    source: dict[str, Any]
    notes: tuple[Text, ...] | None = None
    range: dict[str, Annotated[tuple[Number, ...], TWO_VALUES, LOWER_LIMIT_FIRST]]
    held: tuple[Text, ...]
    fixed: dict[str, Number] | None = None
    variables: Any = None  # Written for people to read. The form defines them.
    rmse: NotNegative | None = None
    reference_rmse: NotNegative | None = None
    subcells: tuple[_StoredSubcell, ...]
    network: tuple[_StoredNetworkLayer, ...] | None = None

    def terms(self, position: int) -> list[str]:
        terms = FORMS[self.form].terms
        count = len(self.subcells)
        form_terms = terms(Plane(self.plane), position, count) if terms else ()
        return [term.name for term in terms_for_source(form_terms, self.source)]

    @field_validator("source")
    @classmethod
    def _check_source(cls, source: dict[str, Any]) -> dict[str, Any]:
        try:
            json.dumps(source, allow_nan=False)
        except ValueError:
            raise ValueError("contains a number that is NaN or infinite") from None
        return source

    @model_validator(mode="after")
    def _check_inputs(self) -> Self:
        form, fixed = FORMS[self.form], self.fixed or {}
        if form.general and self.airmass != form.airmass:
            raise ValueError(f"'airmass' must be {form.airmass!r} for the {self.form} form")
        inputs = form.columns(Plane(self.plane), self.airmass)
        check_keys(self.range, inputs, "range")
        check_keys(fixed, inputs, "fixed")
        for name in inputs:
            if (name in self.range) == (name in fixed):
                raise ValueError(f"the file must list {name} in exactly one of 'range' and 'fixed'")
            key, ends = ("fixed", [fixed[name]]) if name in fixed else ("range", self.range[name])
            low, high = _PHYSICAL_RANGES[name].low, _PHYSICAL_RANGES[name].high
            if ends[0] < low or ends[-1] > high:
                raise ValueError(f"{key}.{name} must be from {low:g} to {high:g}")
            if name in form.limits and ends[0] <= 0:
                raise ValueError(f"{key}.{name} must be above 0, because the form divides by it")
            if name in self.range and name not in (*self.held, *form.extends):
                raise ValueError(
                    f"'held' must list {name}, because the equation diverges outside the range of "
                    "that input"
                )
        check_keys(self.held, self.range, "held")
        return self

    @model_validator(mode="after")
    def _check_subcells(self) -> Self:
        # If an edit leaves only one subcell's equation, it must not be used for the whole device.
        is_whole_device = [subcell.name for subcell in self.subcells] == [WHOLE_DEVICE]
        if not is_whole_device and len(self.subcells) != len(self.device.weights):
            raise ValueError(
                "'subcells' must have one entry for each subcell, or a single entry named "
                f"{WHOLE_DEVICE!r} for the whole device"
            )
        for position, subcell in enumerate(self.subcells):
            subcell.check_terms(self.terms(position), f"subcells[{position}]")
        return self

    @model_validator(mode="after")
    def _check_network(self) -> Self:
        if self.form != "ann":
            return self
        width = len(extended.variables(Plane(self.plane)))
        for position, layer in enumerate(self.network or ()):
            if [len(row) for row in layer.weights] != [len(layer.biases)] * width:
                raise ValueError(
                    f"network[{position}].weights must have {width} lists of {len(layer.biases)} "
                    "numbers each"
                )
            width = len(layer.biases)
        if not self.network or width != len(self.subcells):
            raise ValueError(
                f"'network' must end in a layer with {counted(len(self.subcells), 'output')}, one "
                "per subcell"
            )
        return self


_SCHEMA = TypeAdapter(_StoredCoefficientSet)


def coefficient_set(document: Mapping[str, Any], path: PathLike) -> CoefficientSet:
    """Validate the content of a coefficient file, and return its coefficient set."""
    check_version(document, FORMAT_VERSION, path)
    stored = validate_document(_SCHEMA, document, path)
    ranges = {name: (low, high) for name, (low, high) in stored.range.items()}
    layers = tuple(
        (np.array(layer.weights), np.array(layer.biases)) for layer in stored.network or ()
    )
    return CoefficientSet(
        name=stored.name,
        form=stored.form,
        plane=Plane(stored.plane),
        airmass=stored.airmass,
        subcells=tuple(subcell.build(stored.terms(i)) for i, subcell in enumerate(stored.subcells)),
        device=stored.device.build(),
        validity=Validity(ranges, stored.held, stored.fixed or {}),
        source=stored.source,
        basis=stored.basis,
        rmse=stored.rmse,
        reference_rmse=stored.reference_rmse,
        notes=stored.notes or (),
        network=Network(layers) if stored.form == "ann" else None,
    )


def set_document(model: CoefficientSet) -> dict[str, Any]:
    """Return the content of a coefficient file. The schema guarantees that it can be read again."""
    with schema_errors(f"{model.name} cannot be saved"):
        stored = _stored_set(model)
    omitted = set() if model.basis == POWER else {"basis"}
    return _without_empty_values(stored.model_dump(exclude=omitted))


def _stored_set(model: CoefficientSet) -> _StoredCoefficientSet:
    return _StoredCoefficientSet(
        format_version=FORMAT_VERSION if model.basis == POWER else 1,
        basis=model.basis,
        name=model.name,
        form=model.form,
        plane=model.plane.value,
        airmass=model.airmass,
        device=_StoredDevice.of(model.device),
        source=json.loads(json.dumps(dict(model.source))),
        notes=model.notes,
        range=dict(model.validity.ranges),
        held=model.validity.held,
        fixed=dict(model.validity.fixed),
        variables=model.variables,
        rmse=model.rmse,
        reference_rmse=model.reference_rmse,
        subcells=tuple(_StoredSubcell(**vars(equation)) for equation in model.subcells),
        network=tuple(
            _StoredNetworkLayer(weights=weights.tolist(), biases=biases.tolist())
            for weights, biases in (model.network.layers if model.network else ())
        ),
    )


def _without_empty_values(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_without_empty_values(item) for item in value]
    if not isinstance(value, dict):
        return value
    return {
        key: _without_empty_values(item)
        for key, item in value.items()
        if item not in (None, (), [], {}) or key in _ALWAYS_WRITTEN_KEYS
    }
