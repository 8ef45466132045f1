"""Find the program and the data folders of SMARTS, which may be in different places."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from atmocorr._errors import InputError
from atmocorr._files import PathLike

_DATA_FOLDERS = ("Albedo", "CIE_data", "Gases", "Solar")
# In the order to try. The Linux and macOS packages' wrapper scripts come after the binaries.
_PROGRAMS = (
    "smarts295bat.exe",
    "smarts295",
    "smarts295bat",
    "smarts295.exe",
    "smarts295_cmd",
    "smarts-exe.py",
)
# These launchers and example scripts cannot be run directly, so their folder is searched instead.
_NOT_PROGRAMS = ("smarts295.command", "smarts295script.csh", "smarts295cli.csh")
_PROGRAM_PLACES = ("Source_code", "bin", "Scripts", "[Ss][Mm][Aa][Rr][Tt][Ss]*")
_DATA_PLACES = (
    "[Ss][Mm][Aa][Rr][Tt][Ss]*",
    "data",
    "data/smarts",
    "share/smarts*",
    "lib/python3*/site-packages/*/data/smarts",
    "Lib/site-packages/*/data/smarts",
)
_HOW_TO_GET_IT = (
    "SMARTS 2.9.5 is free of charge for non-commercial use, from NREL: "
    "https://www.nrel.gov/grid/solar-resource/smarts.html. Name its folder or program with "
    "`smarts=` or the SMARTS_PATH variable. The builtin engine needs no installation"
)


@dataclass(frozen=True)
class Installation:
    """A SMARTS program, with the folders and files to link into its working directory."""

    program: Path
    links: dict[str, Path]


def configured_path(path: PathLike | None) -> PathLike | None:
    """Return the given path to SMARTS, or else the one in the environment, or None."""
    return path or os.environ.get("SMARTS_PATH") or os.environ.get("SMARTSPATH")


def installations(path: PathLike | None, data: PathLike | None) -> list[Installation]:
    """Return the programs at a path, or at SMARTS_PATH. The most likely to work is first."""
    if not (named := configured_path(path)):
        raise InputError(f"SMARTS is not set up. {_HOW_TO_GET_IT}", code="engine-unavailable")
    try:
        place = Path(named).expanduser().absolute()
        programs = _programs_at(place)
        if not programs:
            cause = "holds no SMARTS program" if place.exists() else "does not exist"
            raise InputError(
                f"{named}: this path {cause}. {_HOW_TO_GET_IT}", code="engine-unavailable"
            )
        links = _data_folders(data or os.environ.get("SMARTS_DATA"), place, programs[0])
    except (OSError, RuntimeError) as error:
        raise InputError(
            f"{named}: this path cannot be searched for SMARTS: {error}", code="engine-unavailable"
        ) from error
    # A wrapper script calls ./smarts295.
    binary = programs[0].with_name("smarts295")
    if binary.is_file():
        links[binary.name] = binary
    return [Installation(program, links) for program in programs]


def _programs_at(place: Path) -> list[Path]:
    if place.is_dir():
        folders = _with_subfolders([place], _PROGRAM_PLACES)
        # The data folder inside a Python environment leads to that environment's program.
        if "site-packages" in place.parts:
            folders += _with_subfolders(place.parents, ["bin", "Scripts"])
        return _programs_in(folders)
    if not place.is_file():
        return []
    if place.name.lower() in _NOT_PROGRAMS:
        return _programs_at(place.parent)
    if place.name == "smarts295bat":  # The official one is a csh script, which often cannot run.
        return list(dict.fromkeys([place, *_programs_in([place.parent])]))
    return [place]


def _programs_in(folders: Iterable[Path]) -> list[Path]:
    paths = [entries.get(name) for entries in map(_folder_contents, folders) for name in _PROGRAMS]
    return list(dict.fromkeys(path for path in paths if path and path.is_file()))


def _data_folders(data: PathLike | None, place: Path, program: Path) -> dict[str, Path]:
    """Return the four data folders of SMARTS, from the given folder or near the program."""
    if data:
        roots = [Path(data).expanduser().absolute()]
    else:
        roots = [*program.parents[:2], *program.resolve().parents[:2], place, *program.parents[2:3]]
    for folder in [*roots, *_with_subfolders(roots, _DATA_PLACES)]:
        entries = _folder_contents(folder)
        if all(name.lower() in entries for name in _DATA_FOLDERS):
            return {name: entries[name.lower()] for name in _DATA_FOLDERS}
    raise InputError(
        f"SMARTS's data folders ({', '.join(_DATA_FOLDERS)}) are not "
        f"{f'in {data}' if data else f'near {program}'}. Name the folder that holds them with "
        "`smarts_data=` or the SMARTS_DATA variable",
        code="engine-unavailable",
    )


def _with_subfolders(roots: Iterable[Path], patterns: Iterable[str]) -> list[Path]:
    """Return each root folder, followed by its subfolders that match a pattern."""
    paths = []
    for root in roots:
        paths += [root, *(match for pattern in patterns for match in sorted(root.glob(pattern)))]
    return paths


def _folder_contents(folder: Path) -> dict[str, Path]:
    """Return a folder's contents by lower-case name. Copies from Windows vary in case."""
    try:
        return {entry.name.lower(): entry for entry in folder.iterdir()}
    except OSError:
        return {}
