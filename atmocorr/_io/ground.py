"""Read a ground reflectance from a name, a Series, or a file of reflectance by wavelength."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from atmocorr._errors import InputError, unknown_name, warn
from atmocorr._files import PathLike
from atmocorr._io.formats.eqe import read_curves
from atmocorr._io.formats.eqe.curves import AmbiguousTableError
from atmocorr._spectra.grounds import (
    GROUND_NAMES,
    Ground,
    Grounds,
    ground_by_name,
    ground_from_spectrum,
)

GroundLike: TypeAlias = PathLike | pd.Series | None

_MAX_NOISY_FRACTION = 0.15  # At most this fraction of a file's values may be dropped as noise.


def read_grounds(options: Mapping[str, Any]) -> Grounds:
    """Return the reflectances for the ``ground`` and ``surroundings`` options of a call."""
    return Grounds(*(read_ground(options.get(name), name) for name in ("ground", "surroundings")))


def read_ground(given: GroundLike, option: str = "ground") -> Ground | None:
    """Return the ground, or None if none is given."""
    if given is None:
        return None
    if isinstance(given, pd.Series):
        return ground_from_spectrum(given, option)
    if not isinstance(given, str | os.PathLike):
        raise InputError(
            f"`{option}=` must be a ground name, a file path, or a Series of reflectance by "
            f"wavelength in nm, not {type(given).__name__}. To give a single number, use the "
            "albedo column",
            code="invalid-option",
        )
    if isinstance(given, str) and (name := given.lower().replace("gray", "grey")) in GROUND_NAMES:
        return ground_by_name(name)
    if not Path(given).suffix and not os.path.lexists(given):
        raise unknown_name(option, str(given), [*GROUND_NAMES, "FILE.csv"])
    reflectance = _drop_noisy_reflectance(_read_reflectance(given), str(given))
    return ground_from_spectrum(
        reflectance, f"{given}: the reflectance", f"the spectrum in {Path(given).name}"
    )


def _read_reflectance(path: PathLike) -> pd.Series:
    try:
        curve, *others = read_curves(path)
    # The axis must be in um, because a ground reflectance is never tabulated in eV.
    except AmbiguousTableError:
        curve, *others = read_curves(path, "um")
    if curve.axis == "eV":
        raise InputError(
            f"{path}: the first column seems to be photon energy in eV. Give wavelengths, and put "
            "the unit (nm or um) in the column name",
            code="wrong-unit",
        )
    if others:
        raise InputError(
            f"{path}: the file has {1 + len(others)} columns in addition to the wavelength. A "
            "ground file must have exactly one, the reflectance",
            code="ambiguous-column",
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
        f"{noisy.sum():,} reflectance values outside the range 0 to 1 were dropped. {location}",
    )
    return reflectance[~noisy]
