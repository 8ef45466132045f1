"""Grid files: a TOML file of axes, whose every combination is a case."""

import math
from typing import Annotated, Any, Self

import numpy as np
import pandas as pd
from pydantic import (
    BaseModel,
    StrictFloat,
    TypeAdapter,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from atmocorr._conditions.columns import QUANTITIES, SUN, Array
from atmocorr._engines.grids import check_size, combinations
from atmocorr._errors import InputError, unknown_name
from atmocorr._files import PathLike
from atmocorr._io.stored.documents import read_toml
from atmocorr._schema import NOT_EMPTY, between, check_version, validated

FORMAT_VERSION = 1

_Number = Annotated[StrictFloat, between(-1e300, 1e300)]


class _Range(BaseModel, extra="forbid"):
    start: _Number
    stop: _Number
    step: _Number | None = None
    count: _Number | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.step is None) == (self.count is None):
            raise ValueError("must have either step or count")
        return self

    def values(self, place: str) -> Array:
        span = self.stop - self.start
        if self.step is not None:
            if self.step <= 0 or span < 0:
                raise InputError(f"{place}: step must be above 0, and stop no less than start")
            # The stop is included, even where rounding leaves it a hair beyond the last step.
            count, step = math.floor(min(span / self.step, 1e18) + 1e-9) + 1, self.step
        elif self.count is not None and self.count >= 2 and self.count.is_integer():
            count, step = int(self.count), span / (self.count - 1)
        else:
            raise InputError(f"{place}: count must be a whole number from 2 up")
        check_size(count, place)
        return np.round(self.start + step * np.arange(count, dtype=float), 10)


def _any_kind(value: Any, validate: ValidatorFunctionWrapHandler) -> Any:
    """Report one fault for an axis, in place of one for each way to write it."""
    try:
        return validate(value)
    except ValidationError:
        raise ValueError(
            "must be a number, a list of numbers, or {start = 1, stop = 5, step = 0.25} with step "
            "or count"
        ) from None


_Axis = _Number | Annotated[list[_Number], NOT_EMPTY] | _Range
_SCHEMA = TypeAdapter(dict[str, Annotated[_Axis, WrapValidator(_any_kind)]])


def read_grid(path: PathLike) -> pd.DataFrame:
    """Return the conditions of a grid file. Its axes stand at the top or under ``[axes]``."""
    document = read_toml(path, "grid file")
    check_version(document, FORMAT_VERSION, path)
    document.pop("format_version", None)
    if list(document) == ["axes"] and isinstance(document["axes"], dict):
        document = document["axes"]
    if not document:
        raise InputError(f"{path}: has no axes, such as aod500 = [0.05, 0.1, 0.2]")
    if all(name in document for name in SUN):
        raise InputError(f"{path}: give {' or '.join(SUN)}, not both: one decides the other")
    if unknown := [name for name in document if name not in QUANTITIES]:
        raise InputError(f"{path}: {unknown_name('axis', unknown[0], QUANTITIES)}")
    axes = validated(_SCHEMA, document, path)
    return combinations({name: _values(name, axis, path) for name, axis in axes.items()}, str(path))


def _values(name: str, axis: _Axis, path: PathLike) -> Array:
    place = f"{path}: {name}"
    values = axis.values(place) if isinstance(axis, _Range) else np.array(axis, float, ndmin=1)
    quantity = QUANTITIES[name]
    if len(impossible := values[(values < quantity.low) | (values > quantity.high)]):
        unit = "" if quantity.unit == "1" else f" {quantity.unit}"
        raise InputError(
            f"{place} must be from {quantity.low:g} to {quantity.high:g}{unit}, "
            f"not {impossible[0]:g}"
        )
    if len(np.unique(values)) < len(values):
        # Also what decimal commas look like: [0,1, 0,2].
        raise InputError(f"{place} repeats a value; write decimals with a point")
    return values
