"""A ground as the user gives it: a name, a Series or a file of reflectance by wavelength."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from atmocorr._errors import InputError, unknown_name, warn
from atmocorr._files import PathLike
from atmocorr._io.formats.eqe import read_curves
from atmocorr._io.formats.eqe.curves import Ambiguity
from atmocorr._spectra.grounds import NAMES, Ground, Grounds, from_spectrum, named

GroundLike: TypeAlias = PathLike | pd.Series | None

_MOST_NOISE = 0.15  # Of a file's values.


def read_grounds(options: Mapping[str, Any]) -> Grounds:
    """Return the ``ground`` and the ``surroundings`` among a call's options."""
    return Grounds(*(read_ground(options.get(name), name) for name in ("ground", "surroundings")))


def read_ground(given: GroundLike, option: str = "ground") -> Ground | None:
    """Return the ground, or None if none is given."""
    if given is None:
        return None
    if isinstance(given, pd.Series):
        return from_spectrum(given, option)
    if not isinstance(given, str | os.PathLike):
        raise InputError(
            f"{option} must be a name, a file or a Series of reflectance by wavelength in nm, not "
            f"{type(given).__name__}; a number belongs in the albedo column"
        )
    if isinstance(given, str) and (name := given.lower().replace("gray", "grey")) in NAMES:
        return named(name)
    if not Path(given).suffix and not os.path.lexists(given):
        raise unknown_name(option, str(given), [*NAMES, "FILE.csv"])
    reflectance = _without_noise(_read_reflectance(given), str(given))
    return from_spectrum(
        reflectance, f"{given}: the reflectance", f"the spectrum in {Path(given).name}"
    )


def _read_reflectance(path: PathLike) -> pd.Series:
    try:
        curve, *others = read_curves(path)
    except Ambiguity:  # Unlike a cell's response, a ground's is never tabulated in eV.
        curve, *others = read_curves(path, "um")
    if curve.axis == "eV":
        raise InputError(f"{path}: title its first column as wavelength, in nm or um")
    if others:
        raise InputError(
            f"{path}: has {1 + len(others)} columns beside its wavelengths; a ground's file has "
            "one, of reflectance"
        )
    reflectance = pd.Series(curve.values, curve.wavelength)
    if "%" in curve.heading or reflectance.median() > 1:
        reflectance /= 100
        if "%" not in curve.heading:
            warn("assumed", str(path), "its reflectance is taken to be in percent")
    return reflectance


def _without_noise(reflectance: pd.Series, source: str) -> pd.Series:
    """Leave out a field spectrometer's few impossible values, where the sun gave it no light."""
    noisy = ~reflectance.between(0, 1)
    if not 0 < noisy.mean() <= _MOST_NOISE or noisy.loc[450:900].any():
        return reflectance
    where = f"the first at {noisy.idxmax():g} nm"
    warn("dropped", source, f"{noisy.sum():,} values outside 0 to 1 were left out, {where}")
    return reflectance[~noisy]
