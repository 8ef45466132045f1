"""Parse units of spectral irradiance from file headers and from the ``unit`` option."""

import re
import unicodedata
from dataclasses import dataclass

from scipy import constants

from atmocorr._conditions.columns import Array
from atmocorr._errors import InputError
from atmocorr._spectra.weights import EV_NM

COMMON_UNITS = "W/m2/nm, W/m2/um, mW/m2/nm, mW/cm2/nm, uW/cm2/nm, umol/m2/s/nm or photons/m2/s/nm"

_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e-3, "u": 1e-6, "micro": 1e-6, "milli": 1e-3, "n": 1e-9}
_PER_NM = {"nm": 1.0, "um": 1e-3, "micron": 1e-3}
_SEPARATOR = r"(?:[\W_]|per){0,6}"
_DENOMINATOR = (
    rf"{_SEPARATOR}(?:(?P<area>c?m){_SEPARATOR}2|sq{_SEPARATOR}(?P<square>c?m)"
    rf"|(?P<width>nm|um|micron)(?:{_SEPARATOR}1)?|s(?:ec)?(?:{_SEPARATOR}1)?)"
)
_UNIT = re.compile(
    rf"(?<![a-z])(?P<prefix>micro|milli|[kmun]?)(?P<of>watts?|w|mol(?: photons)?|photons?|quanta)"
    rf"(?:{_DENOMINATOR}){{2,3}}"
)
# An einstein is one mole of photons.
_EINSTEIN = re.compile(r"(?<![a-z])(u|micro)(?:einsteins?|e)(?![a-ln-z])")
_LI_COR_PHOTONS = "(qntm)"


@dataclass(frozen=True)
class Unit:
    """A unit of spectral irradiance or spectral photon flux.

    ``scale`` converts a value to W/m2/nm or, if ``photons`` is true, to photons/s/m2/nm.
    """

    name: str
    scale: float
    photons: bool = False

    def factor(self, wavelength: Array) -> Array | float:
        """Return the factor that converts values to W/m2/nm at these wavelengths, given in nm."""
        return self.scale * EV_NM * constants.e / wavelength if self.photons else self.scale


WATTS_PER_NM = Unit("W/m2/nm", 1.0)
WATTS_PER_UM = Unit("W/m2/um", 1e-3)


def stated_unit(text: str) -> Unit | None:
    """Return the unit of spectral irradiance that appears in the text, or None."""
    text = unicodedata.normalize("NFKC", text[:500]).lower().replace("\u03bc", "u")
    text = _EINSTEIN.sub(r"\1mol", text)
    if _LI_COR_PHOTONS in text:
        text = "umol/m2/s/nm"
    for match in _UNIT.finditer(text):
        area, width = match["area"] or match["square"], match["width"]
        if not (area and width):
            continue
        scale = _PREFIXES[match["prefix"]] * _PER_NM[width] * (1e4 if area == "cm" else 1.0)
        if match["of"].startswith("w"):
            return Unit(f"{match['prefix']}W/{area}2/{width}", scale)
        quantity = "mol" if match["of"].startswith("mol") else "photons"
        scale *= constants.Avogadro if quantity == "mol" else 1.0
        return Unit(f"{match['prefix']}{quantity}/{area}2/s/{width}", scale, photons=True)
    return None


def parse_unit_option(name: str) -> Unit:
    """Return the unit that the user named, or raise an error if it is unknown."""
    if (unit := stated_unit(name)) is None:
        raise InputError(
            f"unknown unit {name!r}. Give a unit such as {COMMON_UNITS}", code="unknown-name"
        )
    return unit
