"""Turn the names and paths in a call into models, laws, planes and lists of input files.

The readers of stored files import pydantic, which is slow, so they are imported only when needed.
"""

import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, TypeGuard

from atmocorr._conditions.planes import Plane
from atmocorr._devices.device import Device
from atmocorr._devices.library import LIBRARY, is_library_device
from atmocorr._engines import DEFAULT_ENGINE, ENGINES, load_engine
from atmocorr._errors import InputError, unknown_name
from atmocorr._files import PathLike, check_output, packaged_folder
from atmocorr._io.ground import SURFACE_NAMES, ground_file
from atmocorr._io.options import option_as_numbers
from atmocorr._models.ape import (
    PUBLISHED_LAW_PREFIX,
    ApeLaw,
    check_global_plane,
    monthly_only_error,
    nearest_law,
)
from atmocorr._models.coefficient_set import CoefficientSet
from atmocorr._models.fitting.ape_law import fitted_law
from atmocorr._models.fitting.generic_sets import generic_set, shipped_path
from atmocorr._models.forms.catalogue import FORMS
from atmocorr._models.protocol import Model
from atmocorr._models.pvlib_models import PVLIB_MODELS, PvlibModel
from atmocorr._models.simulated import SimulatedModel
from atmocorr._site.annual.ape import generic_monthly_ape_table
from atmocorr._site.geometry.mountings import Mounting, parse_mounting
from atmocorr._spectra.grounds import NO_GROUNDS, Grounds
from atmocorr._spectra.suns import SITE_SUN

ModelLike = PathLike | Model | ApeLaw
LawLike = PathLike | ApeLaw

# The forms that `fit` accepts. Used as a model, each name means the device's generic set.
FITTABLE_FORMS = {
    **{name: form.description for name, form in FORMS.items()},
    ApeLaw.form: "a straight line from monthly or annual APE to SMM (Sevillano-Bendezu 2023)",
}


def is_form_name(model: object) -> bool:
    """Return True for the name of a form, whose coefficients depend on the device and the plane."""
    return isinstance(model, str) and model in FITTABLE_FORMS


def is_law(model: object) -> TypeGuard[LawLike]:
    """Return True for an SMM-APE law, or for the form name ``ape``.

    A law gives only monthly and annual values, so it is not a `Model`.
    """
    return isinstance(model, ApeLaw) or (isinstance(model, str) and model == ApeLaw.form)


def load_model(model: PathLike | Model) -> Model | ApeLaw:
    """Return a model from its file or its name.

    Parameters
    ----------
    model : path or str
        A file that `fit` wrote, a stored coefficient set such as ``theristis-2016``, a pvlib model
        such as ``pvlib-first-solar:cdte``, a published SMM-APE law, or an engine. The command
        ``atmocorr list models`` lists the names.

    Returns
    -------
    CoefficientSet, ApeLaw or another model
        A value for the ``model`` argument of `spectral_factor` and `predict`, or for the ``models``
        argument of `compare`.

    Raises
    ------
    InputError
        If the name is unknown, if it is the name of a form, or if the file is invalid.

    References
    ----------
    M. Theristis et al. 2016, for ``theristis-2016``. :doi:`10.1109/JPHOTOV.2016.2606702`

    Examples
    --------
    >>> import atmocorr
    >>> model = atmocorr.load_model("theristis-2016")
    >>> model.form, len(model.subcells)
    ('theristis', 3)
    """
    return load_named_model(model)


def load_named_model(model: ModelLike, smarts: PathLike | None = None) -> Model | ApeLaw:
    """Return the model or law for a name, file or object that does not depend on the device."""
    if isinstance(model, Model | ApeLaw):
        return model
    if not isinstance(model, str | os.PathLike):
        raise InputError(
            "a model must be a name, a file path or a fitted coefficient set, not "
            f"{type(model).__name__}",
            code="invalid-option",
        )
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
                f"{model} is a form (a model equation), and its coefficients depend on the device "
                "and the plane. Give it as `model=` together with a device, or fit it with "
                "`atmocorr.fit()`",
                code="missing-option",
            )
    if str(model).startswith(PUBLISHED_LAW_PREFIX) and str(model).lower() in published_laws():
        return load_law(model)
    if isinstance(model, str) and not _looks_like_path(model):
        raise unknown_name("model", model, model_catalogue())
    stored = _read_model(model)
    if isinstance(stored, ApeLaw):
        return stored
    # A set is named after its file, unless the user named it in `fit`. It never takes the name of a
    # shipped model, because the two could be confused.
    has_user_name = stored.source.get("name") == stored.name and not _is_reserved_name(stored.name)
    return stored if has_user_name else replace(stored, name=os.fspath(model))


def _is_reserved_name(name: str) -> bool:
    return name.partition(":")[0] in model_catalogue()


def check_set_name(name: object, form: str) -> None:
    """Raise `InputError` if the user cannot give this name to a fitted set."""
    if is_law(form):
        raise InputError(
            "`name=` applies only to a coefficient set. An SMM-APE law is named after its device",
            code="option-not-applicable",
        )
    if not isinstance(name, str) or not name.strip() or not name.isprintable():
        raise InputError(f"`name=` must be one line of text, not {name!r}", code="invalid-option")
    if _is_reserved_name(name):
        raise InputError(
            f"{name} is the name of a model that comes with atmocorr. Choose another `name=`",
            code="invalid-option",
        )


def resolve_model(
    model: ModelLike | None,
    device: Device,
    plane: Plane,
    *,
    smarts: PathLike | None = None,
    grounds: Grounds = NO_GROUNDS,
    sun: str = SITE_SUN,
) -> Model:
    """Return the model that gives a device's SF at each time step. None means the default."""
    if is_law(model):
        raise monthly_only_error(getattr(model, "name", str(model)))
    if isinstance(model, str) and model in FORMS:
        return _generic_set_for_device(model, device, plane, grounds, sun)
    resolved = load_named_model(DEFAULT_ENGINE if model is None else model, smarts)
    if isinstance(resolved, ApeLaw):
        raise monthly_only_error(resolved.name)
    return resolved


@lru_cache(maxsize=64)
def _generic_set_for_device(
    form: str, device: Device, plane: Plane, grounds: Grounds, sun: str
) -> CoefficientSet:
    """Return a form's generic coefficient set for a device. Fit one now if none is shipped."""
    path = shipped_path(form, device.name, plane, sun)
    is_shipped = is_library_device(device) and device.sensor is None and path.is_file()
    if is_shipped and (plane.beam_only or grounds.is_default):
        stored = _read_set(path)
        if device.basis == stored.basis or not stored.whole_device:
            return stored
    fitted = generic_set(form, device, plane, load_engine(), grounds, sun)
    if is_shipped:  # No note is needed: the user asked for another ground or basis.
        return fitted
    note = (
        f"atmocorr has no stored coefficient set for {device.name} on the {plane} plane, so a set "
        f"was fitted to simulations by the {DEFAULT_ENGINE} engine (held-out RMSE "
        f"{fitted.rmse:.2g})"
    )
    return replace(fitted, notes=(note, *fitted.notes))


def load_law(law: LawLike) -> ApeLaw:
    """Return an SMM-APE law from its file or its name. The name may omit the paper's prefix."""
    if isinstance(law, ApeLaw):
        return law
    laws = published_laws()
    for name in (str(law).lower(), f"{PUBLISHED_LAW_PREFIX}-{str(law).lower()}"):
        if name in laws:
            return laws[name]
    if not _looks_like_path(law):
        raise unknown_name("law", str(law), laws)
    return _read_law(law)


def resolve_law(model: LawLike, device: Device, plane: Plane, sun: str = SITE_SUN) -> ApeLaw:
    """Return the SMM-APE law for a device.

    The name ``ape`` means the published law that is closest to the device. If no published law is
    close enough, a law is fitted to simulated months.
    """
    check_global_plane(plane)
    if model != ApeLaw.form:
        return load_law(model)
    if published := nearest_law(published_laws().values(), device):
        return published
    engine = load_engine()
    months = generic_monthly_ape_table(engine, device, plane, sun)
    law = fitted_law(
        months, device, plane, {"data": "generic clear years", "engine": engine.name, "sun": sun}
    )
    note = (
        f"no published SMM-APE law applies to {device.name}, so {law.name} was fitted to "
        f"{len(months)} simulated clear-sky months in generic climates"
    )
    return replace(law, notes=(note,))


@cache
def stored_sets() -> dict[str, Path]:
    """Return the file of each shipped coefficient set that can be selected by name."""
    folders = [packaged_folder("coefficients") / name for name in ("published", "smarts")]
    return {
        path.stem: path
        for folder in folders
        for path in sorted(folder.glob("*.json"), key=lambda path: path.stem)
    }


def engine_model(name: str, smarts: PathLike | None) -> SimulatedModel:
    """Return a model that calculates SF from the named engine's simulated spectra."""
    return SimulatedModel(load_engine(name, **({"path": smarts} if name == "smarts" else {})))


@cache
def published_laws() -> dict[str, ApeLaw]:
    """Return the shipped SMM-APE laws by name, in order of decreasing bandgap."""
    laws = map(_read_law, (packaged_folder("coefficients") / "ape").glob("*.json"))
    return {law.name: law for law in sorted(laws, key=lambda law: law.bandgaps, reverse=True)}


def _looks_like_path(name: PathLike) -> bool:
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
        raise monthly_only_error(str(path))
    return stored


def _read_law(path: PathLike) -> ApeLaw:
    if not isinstance(stored := _read_model(path), ApeLaw):
        raise InputError(
            f"{path}: the file contains a coefficient set of the form {stored.form!r}, not an "
            "SMM-APE law",
            code="wrong-file-type",
        )
    return stored


def model_catalogue() -> dict[str, str]:
    """Return every name that the ``model`` argument accepts, with its description."""
    stored = {name: _read_set(path) for name, path in stored_sets().items()}
    return {
        **{name: f"engine: {description}" for name, description in ENGINES.items()},
        **{name: f"form: {description}" for name, description in FITTABLE_FORMS.items()},
        **{
            name: f"set: the {model.form} form for {model.device.name}, from {model.source['data']}"
            for name, model in stored.items()
        },
        **{name: f"pvlib: {model.description}" for name, model in PVLIB_MODELS.items()},
        **{
            name: (
                f"law: SMM from monthly or annual APE, for {law.device} "
                f"({law.bandgaps[0]} eV); published"
            )
            for name, law in published_laws().items()
        },
    }


def list_catalogue(kind: str) -> list[dict[str, str]]:
    """Return the name and description of each device, model, form or engine."""
    if kind == "devices":
        return [
            {"name": name, "plane": entry.plane, "description": entry.description}
            for name, entry in LIBRARY.items()
        ]
    if kind == "models":
        descriptions = model_catalogue()
    elif kind == "forms":
        descriptions = FITTABLE_FORMS
    elif kind == "engines":
        descriptions = ENGINES
    else:
        raise unknown_name("list", kind, ["devices", "models", "forms", "engines"])
    return [{"name": name, "description": text} for name, text in descriptions.items()]


def resolve_mounting(device: Device, plane: str | None) -> Mounting:
    """Return the requested plane or mounting. If ``plane`` is None, return the device's own."""
    mounting = device.plane if plane is None else plane
    if mounting is None:
        raise InputError(
            f"{device.name} has {len(device.subcells)} subcells, so it could be a concentrator "
            "cell or a flat-plate tandem. These are rated under different reference spectra. "
            "Give `plane=`: direct for a concentrator, or fixed, single-axis, two-axis or "
            "horizontal for a flat-plate module",
            code="missing-option",
        )
    return parse_mounting(mounting)


def device_files(*devices: object) -> list[PathLike]:
    """Return the files that the devices are read from, including those named in a device file."""
    paths: list[object] = list(devices)
    for device in devices:
        if isinstance(device, str | os.PathLike) and Path(device).suffix.lower() == ".toml":
            from atmocorr._io.stored.device_file import read_device_file

            tables, keys = read_device_file(device)
            paths += [*([] if isinstance(tables, str) else tables), keys.get("optics")]
    return [path for path in paths if isinstance(path, str | os.PathLike) and path not in LIBRARY]


def path_arguments(*arguments: object) -> list[str]:
    """Return the strings and paths among the arguments, including those inside lists."""
    items = [
        item
        for value in arguments
        for item in (value if isinstance(value, list | tuple) else [value])
    ]
    return [os.fspath(item) for item in items if isinstance(item, str | os.PathLike)]


def _option_files(options: Mapping[str, Any]) -> Iterator[object]:
    """Yield the files among the options that also accept numbers or names."""
    for option in ("aod", "alpha", "water", "albedo"):
        value = options.get(option)
        if not isinstance(value, str) or (
            (option, value) != ("alpha", "rural") and option_as_numbers(option, value) is None
        ):
            yield value
    for option in SURFACE_NAMES:
        value = options.get(option)
        for item in value if isinstance(value, list | tuple) else [value]:
            if isinstance(item, str | os.PathLike):
                yield ground_file(item, option)


def files_to_read(
    source: object, device: object, options: Mapping[str, Any], models: object = ()
) -> list[str]:
    """Return every file and folder that a call may read."""
    others = [options.get("weather"), options.get("atmosphere"), *_option_files(options)]
    devices = device if isinstance(device, list | tuple) else [device]
    stored = [name for name in path_arguments(models) if Path(name).suffix]
    return path_arguments(source, *others, device_files(*devices, options.get("sensor")), stored)


def check_output_against_inputs(output: PathLike, *inputs: Any) -> None:
    """Raise `InputError` if the output cannot be written, or would overwrite an input file.

    ``inputs`` are the arguments of `files_to_read`.
    """
    check_output(output, inputs=files_to_read(*inputs))


def check_outputs(outputs: Mapping[str, PathLike | None], *inputs: Any) -> None:
    """Check that the outputs are different files, are writable and overwrite no input.

    ``outputs`` maps each argument's name to its path.
    """
    paths = {option: path for option, path in outputs.items() if path is not None}
    if len({Path(path).absolute() for path in paths.values()}) < len(paths):
        options = " and ".join(f"`{option}=`" for option in paths)
        raise InputError(f"{options} must name different files", code="conflicting-options")
    for path in paths.values():
        check_output_against_inputs(path, *inputs)
