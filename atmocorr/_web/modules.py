"""Turn a module card of the form into a device: a library name, or the path of a file."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from atmocorr._api.load_device import load_device
from atmocorr._api.resolve import device_files, list_catalogue
from atmocorr._errors import InputError, unknown_name
from atmocorr._web.errors import errors_beside
from atmocorr._web.uploads import Uploads

MODULE_NUMBERS = (1, 2, 3, 4)
FROM_FILE = "file"  # The choice in a card's list that is not a library device.


@dataclass(frozen=True)
class Module:
    """A card's device. ``device_file`` is set if the page wrote a file to hold its bifaciality."""

    field: str
    device: str | Path
    name: str
    is_series_stack: bool
    device_file: Path | None = None


def library() -> dict[str, dict[str, str]]:
    """Return the entry of each library device, by name."""
    return {entry["name"]: entry for entry in list_catalogue("devices")}


def read_modules(form: Mapping[str, str], uploads: Uploads) -> list[Module]:
    """Return the module of each card that is in use."""
    numbers = [number for number in MODULE_NUMBERS if f"module{number}" in form] or [1]
    modules: list[Module] = []
    for module in (read_module(form, uploads, number) for number in numbers):
        if any(module.name == other.name for other in modules):
            with errors_beside(module.field):
                raise InputError(
                    f"another module is also named {module.name}. Choose a different module or "
                    "bifaciality, rename the file, or remove this module",
                    code="conflicting-options",
                )
        modules.append(module)
    return modules


def read_module(form: Mapping[str, str], uploads: Uploads, number: int) -> Module:
    """Return one card's module, after loading it once to check it."""
    field = f"module{number}"
    with errors_beside(field):
        device = _choose_device(form.get(field, ""), form.get(f"{field}_file", ""), uploads)
        loaded = load_device(device)
    if not (text := form.get(f"{field}_bifaciality", "").strip()):
        return Module(field, device, loaded.name, loaded.is_series_stack)
    with errors_beside(f"{field}_bifaciality"):
        bifaciality = _parse_bifaciality(text)
        name = f"{loaded.name} (bifaciality {bifaciality:g})"
        path = _write_device_file(device, name, bifaciality, uploads.folder)
    return Module(field, path, name, loaded.is_series_stack, path)


def _choose_device(choice: str, token: str, uploads: Uploads) -> str | Path:
    if choice != FROM_FILE:
        if choice not in library():
            raise unknown_name("device", choice, library())
        return choice
    if not token:
        raise InputError("choose a PAN file or an EQE table", code="missing-option")
    paths = uploads.paths(token)
    candidates: Sequence[Path] = [path for path in paths if _is_device_file(path)] or paths
    if len(candidates) > 1:
        raise InputError(
            "a module needs one PAN file, one EQE table, or one device file (.toml) together with "
            "the tables that it names",
            code="conflicting-options",
        )
    # The paths are compared as text. Even a test for existence could contact a network share.
    for named in device_files(candidates[0]):
        if Path(named) not in paths:
            raise InputError(
                f"{candidates[0]}: the device file names a table that was not uploaded with it. "
                "Write each table's name without a folder, and choose all the files together",
                code="file-not-found",
            )
    return candidates[0]


def _is_device_file(device: str | Path) -> bool:
    return Path(device).suffix.lower() == ".toml"


def _parse_bifaciality(text: str) -> float:
    try:
        if 0 <= (value := float(text)) <= 1:
            return value
    except ValueError:
        pass
    raise InputError(
        f"`bifaciality=` must be a number from 0 to 1, not {text!r}", code="invalid-option"
    )


def _write_device_file(device: str | Path, name: str, bifaciality: float, folder: Path) -> Path:
    """Write the device file with which the command line gives one device its own bifaciality."""
    if _is_device_file(device):
        raise InputError(
            "this module has a device file. Set the key bifaciality in that file, and leave "
            "`bifaciality=` empty",
            code="conflicting-options",
        )
    if isinstance(device, Path):
        folder, keys = device.parent, {"table": device.name}
    else:
        keys = {"library": device}
    path = folder / f"{Path(device).stem}-bifaciality-{bifaciality}.toml"
    if not path.exists():  # A report has no checksum for a file that was written again.
        folder.mkdir(exist_ok=True)
        entries = {**keys, "name": name, "bifaciality": bifaciality}.items()
        lines = (f"{key} = {json.dumps(value, ensure_ascii=False)}\n" for key, value in entries)
        path.write_text("".join(lines), encoding="utf-8")
    return path
