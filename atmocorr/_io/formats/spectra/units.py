"""Units of spectral irradiance, as headers and options spell them."""

import re
import unicodedata
from dataclasses import dataclass

from scipy import constants

from atmocorr._conditions.columns import Array
from atmocorr._errors import InputError
from atmocorr._spectra.weights import EV_NM

USUAL = "W/m2/nm, W/m2/um, mW/m2/nm, mW/cm2/nm, uW/cm2/nm, umol/m2/s/nm or photons/m2/s/nm"

_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e-3, "u": 1e-6, "micro": 1e-6, "milli": 1e-3, "n": 1e-9}
_PER_NM = {"nm": 1.0, "um": 1e-3, "micron": 1e-3}
_GAP = r"(?:[\W_]|per){0,6}"
_PART = (
    rf"{_GAP}(?:(?P<area>c?m){_GAP}2|sq{_GAP}(?P<square>c?m)"
    rf"|(?P<width>nm|um|micron)(?:{_GAP}1)?|s(?:ec)?(?:{_GAP}1)?)"
)
_UNIT = re.compile(
    rf"(?<![a-z])(?P<prefix>micro|milli|[kmun]?)(?P<of>watts?|w|mol(?: photons)?|photons?|quanta)"
    rf"(?:{_PART}){{2,3}}"
)
_EINSTEIN = re.compile(r"(?<![a-z])(u|micro)(?:einsteins?|e)(?![a-ln-z])")  # A mole of photons.
_LI_COR_PHOTONS = "(qntm)"


@dataclass(frozen=True)
class Unit:
    """``scale`` turns a value into watts, or else photons a second, per m2 and nm."""

    name: str
    scale: float
    photons: bool = False

    def factor(self, wavelength: Array) -> Array | float:
        """Return what turns values at these wavelengths, in nm, into W/m2/nm."""
        return self.scale * EV_NM * constants.e / wavelength if self.photons else self.scale


WATTS_PER_NM = Unit("W/m2/nm", 1.0)
WATTS_PER_UM = Unit("W/m2/um", 1e-3)


def stated_unit(text: str) -> Unit | None:
    """Return the unit of spectral irradiance that some text holds, if it does."""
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


def named_unit(name: str) -> Unit:
    """Return the unit that an option names."""
    if (unit := stated_unit(name)) is None:
        raise InputError(f"unknown unit {name!r}. Give one such as {USUAL}")
    return unit
