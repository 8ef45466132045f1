"""Validation of stored documents with pydantic. An error names the file and the key."""

import math
from collections.abc import Collection, Mapping
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, StrictFloat, StrictStr, TypeAdapter, ValidationError

from atmocorr._errors import InputError
from atmocorr._files import PathLike

# Pydantic's kinds of error in the words of someone who edits a file. Others keep pydantic's text.
_CAUSES = {
    "value_error": "{error}",
    "float_type": "must be a number",
    "string_type": "must be text",
    "tuple_type": "must be a list",
    "dict_type": "must be an object",
    "model_type": "must be an object",
}

_Valid = TypeVar("_Valid")


def between(low: float, high: float = 1e30) -> AfterValidator:
    """Return the check that a number is finite and within a range."""

    def check(value: float) -> float:
        if not math.isfinite(value):
            raise ValueError("must be finite")
        if not low <= value <= high:
            raise ValueError(f"must be from {low:g} to {high:g}")
        return value

    return AfterValidator(check)


def one_of(choices: Collection[str]) -> AfterValidator:
    """Return the check that a text is one of some names."""

    def check(value: str) -> str:
        if value not in choices:
            raise ValueError(f"is {value!r}, but must be one of: {', '.join(choices)}")
        return value

    return AfterValidator(check)


def _filled(value: Collection[Any]) -> Collection[Any]:
    if not value:
        raise ValueError("is empty")
    return value


def _two(values: tuple[float, ...]) -> tuple[float, ...]:
    if len(values) != 2:
        raise ValueError("must be a list of 2")
    return values


def _rising(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] > ends[1]:
        raise ValueError("must give its lower end first")
    return ends


NOT_EMPTY, TWO, RISING = AfterValidator(_filled), AfterValidator(_two), AfterValidator(_rising)

# Not `min_length`, which refuses the lone surrogates of a file name that was not UTF-8.
Text = Annotated[StrictStr, NOT_EMPTY]
Number = Annotated[StrictFloat, between(-1e30)]
NotNegative = Annotated[StrictFloat, between(0)]


def check_keys(keys: Collection[str], known: Collection[str], place: str = "the document") -> None:
    """Within a validator, refuse a key that is not known."""
    for key in keys:
        if key not in known:
            raise ValueError(f"{place} has {key!r}, which is not one of: {', '.join(known)}")


def validated(schema: TypeAdapter[_Valid], document: object, source: PathLike) -> _Valid:
    """Return a document as its schema has it, or raise `InputError` for its first fault."""
    try:
        return schema.validate_python(document)
    except ValidationError as faults:
        fault = faults.errors()[0]
    steps = fault["loc"]
    if fault["type"] == "missing":
        steps, cause = steps[:-1], f"has no {steps[-1]!r}"
    elif fault["type"] in _CAUSES:
        cause = _CAUSES[fault["type"]].format(**fault.get("ctx", {}))
    else:
        cause = f"is not valid: {fault['msg']}"
    place = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in steps)
    raise InputError(f"{source}: " + f"{place.removeprefix('.')} {cause}".lstrip())


def check_version(document: Mapping[str, Any], newest: int, path: PathLike) -> None:
    """Refuse a file of a later format, before its new keys are taken for faults."""
    version = document.get("format_version", 1)
    if type(version) not in (int, float) or not version >= 1:
        raise InputError(f"{path}: format_version must be a number from 1 up, not {version!r}")
    if version > newest:
        raise InputError(
            f"{path}: has format version {version}, newer than the {newest} that this atmocorr "
            "reads. Upgrade atmocorr"
        )
