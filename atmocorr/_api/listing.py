"""Sources that `export` can write only as a table: several sets, SMM-APE laws or a ranking."""

from collections.abc import Callable
from numbers import Integral
from typing import Any

from atmocorr._api.load_device import DeviceLike, load_device
from atmocorr._api.resolve import (
    LawLike,
    is_form_name,
    is_law,
    load_model,
    published_laws,
    resolve_law,
    resolve_mounting,
)
from atmocorr._api.sources.classification import Source, SourceKind
from atmocorr._errors import InputError
from atmocorr._export import TABLES
from atmocorr._export.contents import Listing
from atmocorr._export.tables.sheet import ALL_DIGITS
from atmocorr._models.ape import PUBLISHED_LAW_PREFIX, ApeLaw, check_global_plane
from atmocorr._models.coefficient_set import CoefficientSet


def check_digits(digits: int | None, format: str) -> None:
    """Raise `InputError` if ``digits`` is out of range or does not apply to the format."""
    if digits is None:
        return
    if format not in TABLES or format == "json":
        raise InputError(
            f"`digits=` does not apply to the {format} format, which keeps every digit",
            code="option-not-applicable",
        )
    if not isinstance(digits, Integral) or not 1 <= digits <= ALL_DIGITS:
        raise InputError(
            f"`digits=` must be a whole number from 1 to {ALL_DIGITS}, not {digits!r}",
            code="invalid-option",
        )


def check_standard_errors(standard_errors: bool, format: str) -> None:
    """Raise `InputError` if the format has no place for standard errors."""
    if standard_errors and format not in TABLES:
        raise InputError(
            f"`standard_errors=True` applies only to a table of coefficients, not to the {format} "
            "format",
            code="option-not-applicable",
        )


def build_listing(
    source: Source,
    device: DeviceLike | None,
    plane: str | None,
    resolve_set: Callable[[Any], CoefficientSet],
) -> Listing | None:
    """Return the table contents for a ranking or for models. Return None for a single set.

    ``resolve_set`` returns the coefficient set of a model.
    """
    if source.kind is SourceKind.RANKING:
        (ranking,) = source.items
        if ranking.empty or device is not None or plane is not None:
            raise InputError(
                "a ranking from compare can be exported only if it has at least one row, and "
                "only without `device=` and `plane=`",
                code="export-not-possible",
            )
        return Listing(ranking=ranking)
    models = [model for item in source.items for model in _load_models(item)]
    laws = [model for model in models if is_law(model)]
    if not laws:
        return Listing(tuple(map(resolve_set, models))) if len(models) > 1 else None
    if len(laws) < len(models):
        raise InputError(
            "SMM-APE laws and coefficient sets cannot share one table. Export them separately",
            code="export-not-possible",
        )
    return Listing(laws=tuple(_checked_law(model, device, plane) for model in laws))


def _load_models(item: Any) -> list[Any]:
    """Return the models that one source item names. The paper's name means all of its laws."""
    if item == PUBLISHED_LAW_PREFIX:
        return list(published_laws().values())
    return [item if is_form_name(item) else load_model(item)]


def _checked_law(requested: LawLike, device: DeviceLike | None, plane: str | None) -> ApeLaw:
    """Return an SMM-APE law, and issue the warnings about its validity."""
    if device is not None:
        loaded_device = load_device(device)
        device_plane = resolve_mounting(
            loaded_device, plane or getattr(requested, "plane", None)
        ).plane
        law = resolve_law(requested, loaded_device, device_plane)
        law.check(loaded_device, device_plane)
        return law
    if not isinstance(requested, ApeLaw):
        raise InputError(
            f"the {requested} law depends on the device. Give `device=`, or export "
            f"{PUBLISHED_LAW_PREFIX} to "
            "get all six published laws",
            code="missing-option",
        )
    check_global_plane(plane or "")
    requested.check_alone()
    return requested
