"""Validation of stored documents with pydantic. An error names the file and the key."""

import math
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, StrictFloat, StrictStr, TypeAdapter, ValidationError

from atmocorr._errors import InputError
from atmocorr._files import PathLike

# Plain wording for pydantic's error types. Other types keep pydantic's own message.
_MESSAGE_BY_ERROR_TYPE = {
    "value_error": "{error}",
    "float_type": "must be a number",
    "string_type": "must be text",
    "tuple_type": "must be a list",
    "dict_type": "must be an object",
    "model_type": "must be an object",
}

_Valid = TypeVar("_Valid")


def between(low: float, high: float = 1e30) -> AfterValidator:
    """Return a validator that requires a finite number from ``low`` to ``high``."""

    def check(value: float) -> float:
        if not math.isfinite(value):
            raise ValueError("must be finite")
        if not low <= value <= high:
            raise ValueError(f"must be from {low:g} to {high:g}")
        return value

    return AfterValidator(check)


def one_of(choices: Collection[str]) -> AfterValidator:
    """Return a validator that requires one of the names in ``choices``."""

    def check(value: str) -> str:
        if value not in choices:
            raise ValueError(f"is {value!r}, but must be one of: {', '.join(choices)}")
        return value

    return AfterValidator(check)


def _check_not_empty(value: Collection[Any]) -> Collection[Any]:
    if not value:
        raise ValueError("is empty")
    return value


def _check_two_values(values: tuple[float, ...]) -> tuple[float, ...]:
    if len(values) != 2:
        raise ValueError("must be a list of 2 values")
    return values


def _check_lower_limit_first(limits: tuple[float, float]) -> tuple[float, float]:
    if limits[0] > limits[1]:
        raise ValueError("must list the lower limit first")
    return limits


NOT_EMPTY, TWO_VALUES, LOWER_LIMIT_FIRST = (
    AfterValidator(_check_not_empty),
    AfterValidator(_check_two_values),
    AfterValidator(_check_lower_limit_first),
)

# `min_length` is not used, because it rejects the surrogate characters of a non-UTF-8 file name.
Text = Annotated[StrictStr, NOT_EMPTY]
Number = Annotated[StrictFloat, between(-1e30)]
NotNegative = Annotated[StrictFloat, between(0)]


def check_keys(keys: Collection[str], known: Collection[str], place: str = "the document") -> None:
    """Raise `ValueError` for an unknown key. Call this inside a pydantic validator."""
    for key in keys:
        if key not in known:
            raise ValueError(f"{place} has {key!r}, which is not one of: {', '.join(known)}")


def validate_document(schema: TypeAdapter[_Valid], document: object, source: PathLike) -> _Valid:
    """Validate a document and return the parsed value. Raise `InputError` for its first error."""
    with schema_errors(source):
        return schema.validate_python(document)


def validate_arguments(schema: TypeAdapter[_Valid], arguments: object) -> _Valid:
    """Validate keyword arguments. An error names the argument as the caller wrote it."""
    try:
        return schema.validate_python(arguments)
    except ValidationError as error:
        place, cause = _first_fault(error)
    name, bracket, item = place.partition("[")
    subject = f"`{name}=`" + (f" item {bracket}{item}" if bracket else "")
    raise InputError(f"{subject} {cause}", code="invalid-option")


@contextmanager
def schema_errors(source: PathLike) -> Iterator[None]:
    """Turn a validation error in the block into an `InputError` that names the key."""
    try:
        yield
    except ValidationError as error:
        fault = " ".join(_first_fault(error)).lstrip()
        raise InputError(f"{source}: {fault}", code="invalid-document") from None


def _first_fault(validation_error: ValidationError) -> tuple[str, str]:
    """Return the place of the first error, such as ``subcells[0].rmse``, and its cause."""
    error = validation_error.errors()[0]
    keys = error["loc"]
    if error["type"] == "missing":
        keys, cause = keys[:-1], f"has no {keys[-1]!r}"
    elif error["type"] in _MESSAGE_BY_ERROR_TYPE:
        cause = _MESSAGE_BY_ERROR_TYPE[error["type"]].format(**error.get("ctx", {}))
    else:
        cause = f"is not valid: {error['msg']}"
    place = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in keys)
    if not place and error["type"] != "value_error":  # A validator's message has its own subject.
        place = "the document"
    return place.removeprefix("."), cause


def check_version(document: Mapping[str, Any], newest: int, path: PathLike) -> None:
    """Raise an error if a file has a newer format version.

    Call this before validation, which would report the newer keys as mistakes.
    """
    version = document.get("format_version", 1)
    if type(version) not in (int, float) or not version >= 1:
        raise InputError(
            f"{path}: format_version must be a number of at least 1, not {version!r}",
            code="invalid-document",
        )
    if version > newest:
        raise InputError(
            f"{path}: the file has format version {version}, but this release of atmocorr reads "
            f"only up to version {newest}. Upgrade atmocorr",
            code="newer-format",
        )
