"""What the names and paths in a call stand for: models, laws, planes and input files.

The readers of stored files load pydantic, so they are imported where such a file is read.
"""

import os
from collections.abc import Mapping
from dataclasses import replace
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, TypeGuard

from atmocorr._conditions.planes import Plane
from atmocorr._devices.device import Device
from atmocorr._devices.library import LIBRARY, is_library_device
from atmocorr._engines import DEFAULT_ENGINE, ENGINES, load_engine
from atmocorr._errors import InputError, unknown_name
from atmocorr._files import PathLike, check_output, shipped
from atmocorr._models.ape import (
    PAPER,
    ApeLaw,
    check_global,
    fitted_law,
    nearest_law,
    not_for_instants,
)
from atmocorr._models.coefficient_set import CoefficientSet
from atmocorr._models.fitting.generic_sets import generic_set, shipped_path
from atmocorr._models.forms.catalogue import FORMS
from atmocorr._models.protocol import Model
from atmocorr._models.pvlib_models import PVLIB_MODELS, PvlibModel
from atmocorr._models.simulated import SimulatedModel
from atmocorr._site.annual.ape import generic_months
from atmocorr._site.geometry.mountings import Mounting, parse_mounting
from atmocorr._spectra.grounds import NO_GROUNDS, Grounds

ModelLike = PathLike | Model | ApeLaw
LawLike = PathLike | ApeLaw

# What `fit` can fit. As a model, each name means the version that suits the device.
FITTABLE = {
    **{name: form.description for name, form in FORMS.items()},
    ApeLaw.form: "a straight line from monthly or annual APE to SMM (Sevillano-Bendezu 2023)",
}


def is_form_name(model: object) -> bool:
    """Return whether a model is a name whose coefficients depend on the device and the plane."""
    return isinstance(model, str) and model in FITTABLE


def is_law(model: object) -> TypeGuard[LawLike]:
    """Return whether a loaded model or a form's name means an SMM-APE law.

    A law gives monthly and annual values only, so it is not a `Model`.
    """
    return isinstance(model, ApeLaw) or (isinstance(model, str) and model == ApeLaw.form)


def load_model(model: PathLike | Model) -> Model | ApeLaw:
    """Return a model from its file or its name.

    Parameters
    ----------
    model : path or str
        A file that ``fit`` wrote, a stored set such as ``theristis-2016``
        (:doi:`10.1109/JPHOTOV.2016.2606702`), one of pvlib's such as ``pvlib-first-solar:cdte``,
        or an engine. ``atmocorr list models`` gives the names.

    Returns
    -------
    model
        For the ``model`` argument of `spectral_factor`, `predict` and `compare`.
    """
    return named_model(model)


def named_model(model: ModelLike, smarts: PathLike | None = None) -> Model | ApeLaw:
    """Return the model or law that a name, file or object stands for whatever the device."""
    if isinstance(model, Model | ApeLaw):
        return model
    if not isinstance(model, str | os.PathLike):
        raise InputError(f"a model is a name, a file or a fitted set, not {type(model).__name__}")
    if isinstance(model, str):
        family, _, module = model.partition(":")
        if family in PVLIB_MODELS:
            return PvlibModel(family, module or None)
        if model in ENGINES:
            return engine_model(model, smarts)
        if model in stored_sets():
            return _read_set(stored_sets()[model])
        if is_form_name(model):
            raise InputError(
                f"{model} is a form, whose coefficients depend on the device and the plane: give "
                "it as the model beside a device, or fit it"
            )
    if str(model).startswith(PAPER) and str(model).lower() in published_laws():
        return load_law(model)
    if isinstance(model, str) and not _may_be_file(model):
        raise unknown_name("model", model, model_catalogue())
    stored = _read_model(model)
    if isinstance(stored, ApeLaw):
        return stored
    # Unless its maker named it, a file goes by its own name. None can pass for a shipped set.
    named = stored.source.get("name") == stored.name and not _is_taken(stored.name)
    return stored if named else replace(stored, name=os.fspath(model))


def _is_taken(name: str) -> bool:
    return name.partition(":")[0] in model_catalogue()


def check_own_name(name: object, form: str) -> None:
    """Refuse a name that a user's set cannot have."""
    if is_law(form):
        raise InputError("--name is for a set of coefficients; a law is named after its device")
    if not isinstance(name, str) or not name.strip() or not name.isprintable():
        raise InputError(f"a set's name must be a line of text, not {name!r}")
    if _is_taken(name):
        raise InputError(f"{name} is one of atmocorr's own models: choose another name")


def resolve_model(
    model: ModelLike | None,
    device: Device,
    plane: Plane,
    *,
    smarts: PathLike | None = None,
    grounds: Grounds = NO_GROUNDS,
) -> Model:
    """Return the model of instants that is meant for a device; None is the default."""
    if is_law(model):
        raise not_for_instants(getattr(model, "name", str(model)))
    if isinstance(model, str) and model in FORMS:
        return _of_form(model, device, plane, grounds)
    found = named_model(DEFAULT_ENGINE if model is None else model, smarts)
    if isinstance(found, ApeLaw):
        raise not_for_instants(found.name)
    return found


@lru_cache(maxsize=64)
def _of_form(form: str, device: Device, plane: Plane, grounds: Grounds) -> CoefficientSet:
    path = shipped_path(form, device.name, plane)
    is_shipped = is_library_device(device) and device.sensor is None and path.is_file()
    if is_shipped and (plane.beam_only or grounds.is_default):
        stored = _read_set(path)
        if device.basis == stored.basis or not stored.whole_device:
            return stored
    fitted = generic_set(form, device, plane, load_engine(), grounds)
    if is_shipped:  # It is the shipped set but for the ground or the basis, which was asked for.
        return fitted
    note = (
        f"no set is shipped for {device.name} on the {plane} plane, so one was fitted on the spot "
        f"to the {DEFAULT_ENGINE} engine (held-out RMSE {fitted.rmse:.2g})"
    )
    return replace(fitted, notes=(note, *fitted.notes))


def load_law(law: LawLike) -> ApeLaw:
    """Return a law by its name, which may lack the paper's prefix, or from its file."""
    if isinstance(law, ApeLaw):
        return law
    laws = published_laws()
    for name in (str(law).lower(), f"{PAPER}-{str(law).lower()}"):
        if name in laws:
            return laws[name]
    if not _may_be_file(law):
        raise unknown_name("law", str(law), laws)
    return _read_law(law)


def resolve_law(model: LawLike, device: Device, plane: Plane) -> ApeLaw:
    """Return a law. ``ape`` is the published one nearest the device, or else one fitted now."""
    check_global(plane)
    if model != ApeLaw.form:
        return load_law(model)
    if published := nearest_law(published_laws().values(), device):
        return published
    engine = load_engine()
    months = generic_months(engine, device, plane)
    law = fitted_law(months, device, plane, {"data": "generic clear years", "engine": engine.name})
    note = (
        f"no published law fits {device.name}, so {law.name} was fitted on the spot to "
        f"{len(months)} simulated clear months of generic climates"
    )
    return replace(law, notes=(note,))


@cache
def stored_sets() -> dict[str, Path]:
    """Return the shipped sets that have a name of their own."""
    folders = [shipped("coefficients") / name for name in ("published", "smarts")]
    return {
        path.stem: path
        for folder in folders
        for path in sorted(folder.glob("*.json"), key=lambda path: path.stem)
    }


def engine_model(name: str, smarts: PathLike | None) -> SimulatedModel:
    """Return an engine as a model."""
    return SimulatedModel(load_engine(name, **({"path": smarts} if name == "smarts" else {})))


@cache
def published_laws() -> dict[str, ApeLaw]:
    """Return the shipped laws by name, from the widest bandgap down."""
    laws = map(_read_law, (shipped("coefficients") / "ape").glob("*.json"))
    return {law.name: law for law in sorted(laws, key=lambda law: law.bandgaps, reverse=True)}


def _may_be_file(name: PathLike) -> bool:
    return os.path.lexists(name) or Path(name).stem != os.fspath(name)


def _read_model(path: PathLike) -> CoefficientSet | ApeLaw:
    from atmocorr._io.stored.documents import read_json
    from atmocorr._models.stored.coefficient_file import coefficient_set
    from atmocorr._models.stored.law_file import ape_law

    document = read_json(path)
    if document.get("form") == ApeLaw.form:
        return ape_law(document, path)
    return coefficient_set(document, path)


def _read_set(path: PathLike) -> CoefficientSet:
    if isinstance(stored := _read_model(path), ApeLaw):
        raise not_for_instants(str(path))
    return stored


def _read_law(path: PathLike) -> ApeLaw:
    if not isinstance(stored := _read_model(path), ApeLaw):
        raise InputError(f"{path}: is a set of the form {stored.form!r}, not an SMM-APE law")
    return stored


def model_catalogue() -> dict[str, str]:
    """Return every name that ``--model`` takes, with what it is."""
    stored = {name: _read_set(path) for name, path in stored_sets().items()}
    return {
        **{name: f"engine: {description}" for name, description in ENGINES.items()},
        **{name: f"form: {description}" for name, description in FITTABLE.items()},
        **{
            name: f"set: the {each.form} form for {each.device.name}, from {each.source['data']}"
            for name, each in stored.items()
        },
        **{name: f"pvlib: {each.description}" for name, each in PVLIB_MODELS.items()},
        **{
            name: (
                f"law: SMM from monthly or annual APE, for {law.device} "
                f"({law.bandgaps[0]} eV); published"
            )
            for name, law in published_laws().items()
        },
    }


def catalogue(kind: str) -> list[dict[str, str]]:
    """Return the name and description of each device, model, form or engine."""
    if kind == "devices":
        return [
            {"name": name, "plane": entry.plane, "description": entry.description}
            for name, entry in LIBRARY.items()
        ]
    if kind == "models":
        described = model_catalogue()
    elif kind == "forms":
        described = FITTABLE
    elif kind == "engines":
        described = ENGINES
    else:
        raise unknown_name("list", kind, ["devices", "models", "forms", "engines"])
    return [{"name": name, "description": text} for name, text in described.items()]


def usual_mounting(device: Device, plane: str | None) -> Mounting:
    """Return the plane or mounting that was asked for, or else the device's usual one."""
    mounting = device.plane if plane is None else plane
    if mounting is None:
        raise InputError(
            f"{device.name} has {len(device.subcells)} subcells, so it could be a concentrator "
            "cell or a flat-plate tandem, which are rated under different spectra. Give --plane "
            "(plane= in Python): direct for a concentrator; fixed, single-axis, two-axis or "
            "horizontal for a flat plate"
        )
    return parse_mounting(mounting)


def device_files(*devices: object) -> list[PathLike]:
    """Return the files that these devices are read from, with those that a device file names."""
    found: list[object] = list(devices)
    for device in devices:
        if isinstance(device, str | os.PathLike) and Path(device).suffix.lower() == ".toml":
            from atmocorr._io.stored.device_file import read_device_file

            tables, keys = read_device_file(device)
            found += [*([] if isinstance(tables, str) else tables), keys.get("optics")]
    return [each for each in found if isinstance(each, str | os.PathLike) and each not in LIBRARY]


def input_files(*arguments: object) -> list[str]:
    """Return whichever arguments, or items of them, may name a file."""
    items = [i for each in arguments for i in (each if isinstance(each, list | tuple) else [each])]
    return [os.fspath(item) for item in items if isinstance(item, str | os.PathLike)]


def files_named(
    source: object, device: object, options: Mapping[str, Any], models: object = ()
) -> list[str]:
    """Return every file and folder that a call may read."""
    keys = ("weather", "atmosphere", "aod", "alpha", "water", "ground", "surroundings")
    others = map(options.get, keys)
    devices = device if isinstance(device, list | tuple) else [device]
    stored = [name for name in input_files(models) if Path(name).suffix]
    return input_files(source, *others, device_files(*devices, options.get("sensor")), stored)


def check_spares_inputs(output: PathLike, *inputs: Any) -> None:
    """Refuse an output that cannot be written, or would replace any of `files_named`."""
    check_output(output, inputs=files_named(*inputs))


def check_outputs(outputs: Mapping[str, PathLike | None], *inputs: Any) -> None:
    """Check each output, by its option's name, as `check_spares_inputs` does. No two may be one."""
    named = {option: path for option, path in outputs.items() if path is not None}
    if len({Path(path).absolute() for path in named.values()}) < len(named):
        raise InputError(f"{' and '.join(named)} must name different files")
    for path in named.values():
        check_spares_inputs(path, *inputs)
