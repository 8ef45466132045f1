"""Read a grid file: a TOML file of axes. Each combination of their values is one case."""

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
from atmocorr._schema import NOT_EMPTY, between, check_version, validate_document

FORMAT_VERSION = 1

_Number = Annotated[StrictFloat, between(-1e300, 1e300)]


class _AxisRange(BaseModel, extra="forbid"):
    start: _Number
    stop: _Number
    step: _Number | None = None
    count: _Number | None = None

    @model_validator(mode="after")
    def _check_step_or_count(self) -> Self:
        if (self.step is None) == (self.count is None):
            raise ValueError("must have either step or count")
        return self

    def values(self, place: str) -> Array:
        span = self.stop - self.start
        if self.step is not None:
            if self.step <= 0 or span < 0:
                raise InputError(
                    f"{place}: step must be greater than 0, and stop must not be less than start",
                    code="invalid-document",
                )
            # The stop value is included, even if rounding puts it slightly beyond the last step.
            count, step = math.floor(min(span / self.step, 1e18) + 1e-9) + 1, self.step
        elif self.count is not None and self.count >= 2 and self.count.is_integer():
            count, step = int(self.count), span / (self.count - 1)
        else:
            raise InputError(
                f"{place}: count must be an integer of at least 2", code="invalid-document"
            )
        check_size(count, place)
        return np.round(self.start + step * np.arange(count, dtype=float), 10)


def _validate_axis(value: Any, validate: ValidatorFunctionWrapHandler) -> Any:
    """Validate an axis. Report one error, not one for each permitted way to write an axis."""
    try:
        return validate(value)
    except ValidationError:
        raise ValueError(
            "must be a number, a list of numbers, or {start = 1, stop = 5, step = 0.25} with step "
            "or count"
        ) from None


_Axis = _Number | Annotated[list[_Number], NOT_EMPTY] | _AxisRange
_SCHEMA = TypeAdapter(dict[str, Annotated[_Axis, WrapValidator(_validate_axis)]])


def read_grid(path: PathLike) -> pd.DataFrame:
    """Return the conditions of a grid file. The axes are top-level keys, or are in ``[axes]``."""
    document = read_toml(path, "grid file")
    check_version(document, FORMAT_VERSION, path)
    document.pop("format_version", None)
    if list(document) == ["axes"] and isinstance(document["axes"], dict):
        document = document["axes"]
    if not document:
        raise InputError(
            f"{path}: the grid file has no axes. Add a line such as aod500 = [0.05, 0.1, 0.2]",
            code="invalid-document",
        )
    if all(name in document for name in SUN):
        raise InputError(
            f"{path}: the grid has both {' and '.join(SUN)}. Give only one, because each "
            "determines the other",
            code="conflicting-options",
        )
    if unknown := [name for name in document if name not in QUANTITIES]:
        raise InputError(
            f"{path}: {unknown_name('axis', unknown[0], QUANTITIES)}", code="unknown-name"
        )
    axes = validate_document(_SCHEMA, document, path)
    return combinations(
        {name: _axis_values(name, axis, path) for name, axis in axes.items()}, str(path)
    )


def _axis_values(name: str, axis: _Axis, path: PathLike) -> Array:
    place = f"{path}: {name}"
    values = axis.values(place) if isinstance(axis, _AxisRange) else np.array(axis, float, ndmin=1)
    quantity = QUANTITIES[name]
    if len(impossible := values[(values < quantity.low) | (values > quantity.high)]):
        unit = "" if quantity.unit == "1" else f" {quantity.unit}"
        raise InputError(
            f"{place} must be from {quantity.low:g} to {quantity.high:g}{unit}, not "
            f"{impossible[0]:g}",
            code="invalid-value",
        )
    if len(np.unique(values)) < len(values):
        # Decimal commas also cause repeated values: [0,1, 0,2] is read as 0, 1, 0, 2.
        raise InputError(
            f"{place} has a repeated value. Remove it, and check that decimals are written with a "
            "point, not a comma",
            code="invalid-value",
        )
    return values
