"""The devices and models that a call names, paired."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

from atmocorr._api.options import ModuleOptions, resolve_module
from atmocorr._api.resolve import (
    ModelLike,
    is_form_name,
    is_law,
    named_model,
    resolve_law,
    resolve_model,
)
from atmocorr._conditions.planes import Plane
from atmocorr._devices.device import Device
from atmocorr._devices.library import is_library_device
from atmocorr._engines import DEFAULT_ENGINE
from atmocorr._errors import InputError, collect_warnings, warn
from atmocorr._files import PathLike
from atmocorr._models.ape import ApeLaw
from atmocorr._models.protocol import Model
from atmocorr._site.annual.study import Pair, Study
from atmocorr._spectra.grounds import Grounds

_Item = TypeVar("_Item")

_FLAT_PLATES = ("mono-si", "cdte")
USUAL_DEVICES = (*_FLAT_PLATES, "gainp-gainas-ge")


def plan_study(
    devices: Sequence[Device | PathLike],
    models: Sequence[ModelLike | None],
    plane: str | None,
    options: ModuleOptions,
    smarts: PathLike | None = None,
) -> Study:
    """Pair every device with every model that can stand for it.

    A model that serves no device, or a device that no model serves, is an error. Without
    devices, those of `USUAL_DEVICES` that the models serve are taken.
    """
    given = _once(devices or (_FLAT_PLATES if options.get("bifaciality") else USUAL_DEVICES))
    modules = [resolve_module(each, plane, options) for each in given]
    names = [cell.name for cell, _ in modules]
    cells = [
        replace(cell, name=f"{cell.name} ({each})")
        if names.count(cell.name) > 1 and not is_library_device(cell)
        else cell
        for (cell, _), each in zip(modules, given, strict=True)
    ]
    installations = [installation for _, installation in modules]
    for installation in installations:
        installation.mounting.check_for_site()  # Reported once, not at every site.
    asked = _once(models) or [None]
    loaded = [_shared(model, smarts) for model in asked]

    pairs, refusals = {}, {}
    for i, (cell, installation) in enumerate(zip(cells, installations, strict=True)):
        for j, model in enumerate(loaded):
            try:
                pairs[i, j] = Pair(
                    cell,
                    installation,
                    _for_device(model, cell, installation.plane, installation.grounds),
                )
            except InputError as error:
                refusals[i, j] = error
    for (i, j), refusal in refusals.items():
        if all(j != served for _, served in pairs) or (devices and all(i != k for k, _ in pairs)):
            raise refusal
    if devices:
        for refusal in refusals.values():
            warn("unused", "", f"left out: {refusal}")
    return Study(tuple(pairs.values()))


def _once(items: Sequence[_Item]) -> list[_Item]:
    return list({item if isinstance(item, str) else id(item): item for item in items}.values())


def _shared(model: Any, smarts: PathLike | None) -> ModelLike:
    """Load a model once for all devices. A form stays a name: it has a set for each device."""
    if is_form_name(model):
        return model
    return named_model(DEFAULT_ENGINE if model is None else model, smarts)


def _for_device(model: Any, device: Device, plane: Plane, grounds: Grounds) -> Model | ApeLaw:
    chosen: Model | ApeLaw
    if is_law(model):
        chosen = resolve_law(model, device, plane)
    else:
        chosen = resolve_model(model, device, plane, grounds=grounds)
    with collect_warnings():  # Here it only refuses; each result is told the rest.
        chosen.check(device, plane)
    return chosen
