"""Pair the devices and the models that a call to `predict` names."""

import math
import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any, TypeVar, cast

from atmocorr._api.options import (
    ModuleOptions,
    check_rear_of_thin_films,
    resolve_module,
    row_geometry,
)
from atmocorr._api.resolve import (
    ModelLike,
    is_form_name,
    is_law,
    load_named_model,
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
from atmocorr._site.annual.circumsolar import with_acceptance
from atmocorr._site.annual.study import Pair, Study
from atmocorr._site.geometry.installation import Installation

_Item = TypeVar("_Item")

_DEFAULT_FLAT_PLATES = ("mono-si", "cdte")
DEFAULT_DEVICES = (*_DEFAULT_FLAT_PLATES, "gainp-gainas-ge")


def plan_study(
    devices: Sequence[Device | PathLike],
    models: Sequence[ModelLike | None],
    plane: str | None,
    options: ModuleOptions,
    smarts: PathLike | None = None,
    versus: Device | PathLike | None = None,
    annual_yield: float | None = None,
    acceptance: float | None = None,
) -> Study:
    """Pair every device with every model that applies to it.

    It is an error if a model applies to no device, or if a device has no model. If no devices are
    given, each of `DEFAULT_DEVICES` that has a model is used. The ``versus`` device is added if it
    is absent.
    """
    requested_devices = _without_duplicates(devices or _default_devices(options))
    _check_annual_yield(annual_yield, versus)
    if versus is not None and _position(versus, requested_devices) is None:
        requested_devices.append(versus)
    reference = _position(versus, requested_devices)
    modules = [resolve_module(requested, plane, options) for requested in requested_devices]
    loaded_devices = _with_distinct_names([device for device, _ in modules], requested_devices)
    check_rear_of_thin_films(loaded_devices, options)
    installations = _in_shared_rows([installation for _, installation in modules])
    installations = with_acceptance(installations, acceptance)
    for installation in installations:
        installation.mounting.check_for_site()  # Reported once, not at every site.
    requested_models = _without_duplicates(models) or [None]
    loaded_models = [_load_shared_model(model, smarts) for model in requested_models]

    pairs: dict[tuple[int | None, int], Pair] = {}
    errors = {}
    for i, (device, installation) in enumerate(zip(loaded_devices, installations, strict=True)):
        for j, model in enumerate(loaded_models):
            try:
                pairs[i, j] = Pair(
                    device,
                    installation,
                    _model_for_device(model, device, installation),
                )
            except InputError as error:
                errors[i, j] = error
    for (i, j), pair_error in errors.items():
        if all(j != paired_model for _, paired_model in pairs) or (
            (devices or i == reference) and all(i != paired_device for paired_device, _ in pairs)
        ):
            raise pair_error
    if devices or versus is not None:
        for pair_error in errors.values():
            warn(
                "model-skipped", "", f"a combination of device and model was skipped: {pair_error}"
            )
    numbers = {key: number for number, key in enumerate(pairs)}
    compared = {numbers[i, j]: numbers[reference, j] for i, j in pairs if (reference, j) in pairs}
    if compared:
        _check_power_is_available(pairs.values())
    return Study(tuple(pairs.values()), versus=compared, annual_yield=annual_yield)


def _position(device: object, devices: Sequence[Device | PathLike]) -> int | None:
    """Return the index of the first device with the same name or path, or of the same object."""

    def identity(item: object) -> object:
        return Path(item).absolute() if isinstance(item, str | os.PathLike) else id(item)

    return next((i for i, other in enumerate(devices) if identity(other) == identity(device)), None)


def _check_annual_yield(annual_yield: object, versus: object) -> None:
    if annual_yield is None:
        return
    if versus is None:
        raise InputError(
            "`annual_yield=` converts the difference between two devices to MWh. Add `versus=`",
            code="missing-option",
        )
    is_number = isinstance(annual_yield, Real) and not isinstance(annual_yield, bool)
    if not (is_number and 0 < cast(float, annual_yield) < math.inf):
        raise InputError(
            f"`annual_yield=` must be a positive number of MWh per year, not {annual_yield!r}",
            code="invalid-option",
        )


def _check_power_is_available(pairs: Iterable[Pair]) -> None:
    for law in (pair.model for pair in pairs if isinstance(pair.model, ApeLaw)):
        raise InputError(
            f"`versus=` compares gains in maximum power, but the APE law {law.name} gives only "
            "the gain in short-circuit current. Use another model",
            code="option-not-applicable",
        )


def _with_distinct_names(devices: list[Device], requested: Sequence[object]) -> list[Device]:
    """Add the bifaciality, or else the file, to a name that several devices have."""
    devices = [
        replace(device, name=f"{device.name} (bifaciality {device.bifaciality:g})")
        if device.bifaciality
        and any(
            other.name == device.name and other.bifaciality != device.bifaciality
            for other in devices
        )
        else device
        for device in devices
    ]
    names = [device.name for device in devices]
    return [
        replace(device, name=f"{device.name} ({source})")
        if names.count(device.name) > 1 and not is_library_device(device)
        else device
        for device, source in zip(devices, requested, strict=True)
    ]


def _default_devices(options: ModuleOptions) -> Sequence[str]:
    """Return the default devices, without the concentrator if the options need rows."""
    bifaciality = options.get("bifaciality")
    needs_rows = bool(row_geometry(options)) if bifaciality is None else bifaciality != 0
    return _DEFAULT_FLAT_PLATES if needs_rows else DEFAULT_DEVICES


def _in_shared_rows(installations: list[Installation]) -> list[Installation]:
    """Put the monofacial modules in rows too, if a bifacial module of the run is in rows.

    Options for the rows apply to every device already, so these rows have the default geometry.
    """
    if not any(installation.mounting.rows for installation in installations):
        return installations
    return [
        replace(installation, mounting=installation.mounting.in_rows(0.0, {}, from_file=False))
        if installation.plane is Plane.TILTED and not installation.mounting.rows
        else installation
        for installation in installations
    ]


def _without_duplicates(items: Sequence[_Item]) -> list[_Item]:
    return list({item if isinstance(item, str) else id(item): item for item in items}.values())


def _load_shared_model(model: Any, smarts: PathLike | None) -> ModelLike:
    """Load a model once for all devices. A form's name is kept, to fit it per device."""
    if is_form_name(model):
        return model
    return load_named_model(DEFAULT_ENGINE if model is None else model, smarts)


def _model_for_device(model: Any, device: Device, installation: Installation) -> Model | ApeLaw:
    """Return the model or law for one device. Raise `InputError` if it does not apply."""
    resolved: Model | ApeLaw
    plane, sun = installation.plane, installation.sun
    if is_law(model):
        resolved = resolve_law(model, device, plane, sun)
    else:
        resolved = resolve_model(model, device, plane, grounds=installation.grounds, sun=sun)
    with collect_warnings():  # Only errors matter here. Each result gets the warnings later.
        resolved.check(device, plane)
    return resolved
