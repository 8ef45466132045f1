"""Read a ground reflectance from a name, a Series, or a file of reflectance by wavelength."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from atmocorr._errors import InputError, counted, plural, unknown_name, warn
from atmocorr._files import PathLike
from atmocorr._io.formats.eqe import read_curves
from atmocorr._io.formats.eqe.curves import AmbiguousTableError
from atmocorr._io.table.numbers import is_number
from atmocorr._spectra.grounds import (
    GROUND_NAMES,
    LAND_COVER,
    Ground,
    GroundChoice,
    Grounds,
    ground_by_name,
    ground_from_spectrum,
)

GroundLike: TypeAlias = PathLike | pd.Series | Sequence[str] | None

# The values of an option that are names, and not file paths.
SURFACE_NAMES = {"ground": GROUND_NAMES, "surroundings": (LAND_COVER.name, *GROUND_NAMES)}
_MAX_NOISY_FRACTION = 0.15  # At most this fraction of a file's values may be dropped as noise.


def read_grounds(options: Mapping[str, Any]) -> Grounds:
    """Return the reflectances for the ``ground`` and ``surroundings`` options of a call."""
    return Grounds(*(read_ground(options.get(name), name) for name in ("ground", "surroundings")))


def read_ground(given: GroundLike, option: str = "ground") -> GroundChoice:
    """Return the ground, 12 monthly grounds, or None if none is given."""
    if given is None:
        return None
    if isinstance(given, str) and not os.path.lexists(given) and not Path(given).suffix:
        words = re.findall(r"[^,;\s]+", given)
        given = words if len(words) > 1 and not any(map(is_number, words)) else given
    if not (isinstance(given, list | tuple) and all(isinstance(name, str) for name in given)):
        return _read_one_ground(given, option)
    if len(given) != 12:
        raise InputError(
            f"`{option}=` expects one name, 12 monthly names or a file path, but "
            f"{counted(len(given), 'name was', 'names were')} given",
            code="invalid-option",
        )
    by_name = {name: _read_one_ground(name, option) for name in dict.fromkeys(given)}
    return tuple(by_name[name] for name in given) if len(by_name) > 1 else by_name[given[0]]


def ground_file(given: PathLike, option: str) -> PathLike | None:
    """Return the file that a value of the option refers to, or None if it is a surface's name."""
    return None if _surface_name(given, option) else _file_and_column(given)[0]


def _surface_name(given: PathLike, option: str) -> str | None:
    name = given.lower().replace("gray", "grey") if isinstance(given, str) else None
    return name if name in SURFACE_NAMES[option] else None


def _file_and_column(path: PathLike) -> tuple[PathLike, int | None]:
    """Split ``FILE#3``, which selects the file's third column."""
    if not os.path.lexists(path) and (match := re.fullmatch(r"(.+)#([0-9]{1,4})", str(path))):
        return match[1], int(match[2])
    return path, None


def _read_one_ground(given: object, option: str) -> Ground:
    if isinstance(given, pd.Series):
        return ground_from_spectrum(given, option)
    if not isinstance(given, str | os.PathLike) or (
        is_number(str(given)) and not os.path.lexists(given)
    ):
        raise InputError(
            f"`{option}=` must be a ground name, 12 names, a file path, or a Series of reflectance "
            f"by wavelength in nm, not {given if isinstance(given, str) else type(given).__name__}."
            " To give a number, use `albedo=` for a site, or the albedo column of a table",
            code="invalid-option",
        )
    if name := _surface_name(given, option):
        return LAND_COVER if name == LAND_COVER.name else ground_by_name(name)
    if not Path(given).suffix and not os.path.lexists(given):
        raise unknown_name(option, str(given), [*SURFACE_NAMES[option], "FILE.csv"])
    reflectance = _drop_noisy_reflectance(_read_reflectance(given), str(given))
    return ground_from_spectrum(
        reflectance, f"{given}: the reflectance", f"the spectrum in {Path(given).name}"
    )


def _read_reflectance(path: PathLike) -> pd.Series:
    path, number = _file_and_column(path)
    try:
        curves = read_curves(path)
    # The axis must be in um, because a ground reflectance is never tabulated in eV.
    except AmbiguousTableError:
        curves = read_curves(path, "um")
    chosen = [curve for curve in curves if number in (None, curve.number)]
    if len(chosen) != 1:
        listed = ", ".join(f"#{curve.number} ({curve.label})" for curve in curves[:12])
        raise InputError(
            f"{path}: choose the column that holds the reflectance, from {listed}. Add its number "
            f"to the file name, as in {Path(path).name}#{curves[-1].number}",
            code="ambiguous-column",
        )
    (curve,) = chosen
    if curve.axis == "eV":
        raise InputError(
            f"{path}: the first column seems to be photon energy in eV. Give wavelengths, and put "
            "the unit (nm or um) in the column name",
            code="wrong-unit",
        )
    reflectance = pd.Series(curve.values, curve.wavelength)
    if "%" in curve.heading or reflectance.median() > 1:
        reflectance /= 100
        if "%" not in curve.heading:
            warn("unit-assumed", str(path), "the reflectance was assumed to be in percent")
    return reflectance


def _drop_noisy_reflectance(reflectance: pd.Series, source: str) -> pd.Series:
    """Drop a few reflectance values outside 0 to 1, unless any is between 450 and 900 nm.

    A field spectrometer gives such noise at wavelengths where there is almost no sunlight.
    """
    noisy = ~reflectance.between(0, 1)
    if not 0 < noisy.mean() <= _MAX_NOISY_FRACTION or noisy.loc[450:900].any():
        return reflectance
    location = f"The first is at {noisy.idxmax():g} nm"
    warn(
        "values-dropped",
        source,
        f"{counted(noisy.sum(), 'reflectance value')} outside the range 0 to 1 "
        f"{plural(noisy.sum(), 'was', 'were')} dropped. {location}",
    )
    return reflectance[~noisy]
