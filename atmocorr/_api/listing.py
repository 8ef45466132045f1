"""What `export` can write as a table alone: several sets, SMM-APE laws, or `compare`'s errors."""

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
    usual_mounting,
)
from atmocorr._api.sources.classification import Source, SourceKind
from atmocorr._errors import InputError
from atmocorr._export import TABLES
from atmocorr._export.contents import Listing
from atmocorr._export.tables.sheet import ALL_DIGITS
from atmocorr._models.ape import PAPER, ApeLaw, check_global
from atmocorr._models.coefficient_set import CoefficientSet


def check_digits(digits: int | None, format: str) -> None:
    if digits is None:
        return
    if format not in TABLES or format == "json":
        raise InputError(f"--digits does not apply to {format}, which keeps every digit")
    if not isinstance(digits, Integral) or not 1 <= digits <= ALL_DIGITS:
        raise InputError(f"--digits must be a whole number from 1 to {ALL_DIGITS}, not {digits!r}")


def listing_of(
    source: Source,
    device: DeviceLike | None,
    plane: str | None,
    set_of: Callable[[Any], CoefficientSet],
) -> Listing | None:
    """Return the listing of a ranking or of models, or None for a single coefficient set.

    ``set_of`` resolves a model to its coefficient set.
    """
    if source.kind is SourceKind.RANKING:
        (ranking,) = source.items
        if ranking.empty or device is not None or plane is not None:
            raise InputError("a table from compare needs a row, and takes no device or plane")
        return Listing(ranking=ranking)
    models = [model for each in source.items for model in _loaded(each)]
    laws = [each for each in models if is_law(each)]
    if not laws:
        return Listing(tuple(map(set_of, models))) if len(models) > 1 else None
    if len(laws) < len(models):
        raise InputError(
            "SMM-APE laws and coefficient sets make different tables: export each kind"
        )
    return Listing(laws=tuple(_law(each, device, plane) for each in laws))


def _loaded(item: Any) -> list[Any]:
    if item == PAPER:
        return list(published_laws().values())
    return [item if is_form_name(item) else load_model(item)]


def _law(given: LawLike, device: DeviceLike | None, plane: str | None) -> ApeLaw:
    """Return a law, having told what must be known of it."""
    if device is not None:
        chosen = load_device(device)
        on = usual_mounting(chosen, plane or getattr(given, "plane", None)).plane
        law = resolve_law(given, chosen, on)
        law.check(chosen, on)
        return law
    if not isinstance(given, ApeLaw):
        raise InputError(
            f"{given} depends on the device: add --device, or give {PAPER} for all six"
        )
    check_global(plane or "")
    given.check_alone()
    return given
