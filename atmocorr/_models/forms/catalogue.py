"""The forms (equations without coefficients) that can be fitted. Each is one entry of `FORMS`.

Terms are in the order of Table II of Theristis 2016, so the term at position i has the coefficient
a_i of that table. The table starts at the fourth power of air mass, which is the reverse of
equation 1 in the same paper. Coefficients are stored by term name, so their order does not matter.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from atmocorr._conditions.clear_sky import CLEARSKY_INDEX
from atmocorr._conditions.columns import REFERENCE_AOD500, REFERENCE_WATER, Array
from atmocorr._conditions.planes import Plane
from atmocorr._models.forms import extended
from atmocorr._models.forms.terms import AM, ONE, Term, variable


@dataclass(frozen=True)
class Form:
    """An equation for the spectral factor, without its coefficients."""

    description: str
    # The input columns for a plane. `airmass` means the coefficient set's type of air mass.
    inputs: Callable[[Plane], tuple[str, ...]]
    # The terms for (plane, subcell position, number of subcells). None for the neural network.
    terms: Callable[[Plane, int, int], tuple[Term, ...]] | None
    airmass: str = "relative"
    # Whether it is one equation for the device, rather than one per subcell.
    whole_device: bool = False
    # Whether the form is meant for all skies. It is then weighted by irradiance, if that is known.
    general: bool = False
    # The inputs that enter linearly and may be extrapolated. The others are clipped to their range.
    extends: tuple[str, ...] = ()
    # The limits to which the definition of the form clips an input.
    limits: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    # Whether its terms add up to ln SF, as a power law's do.
    logarithmic: bool = False

    @property
    def clouds(self) -> bool:
        """Whether the form uses the clear-sky index, which restricts it to flat-plate modules."""
        return CLEARSKY_INDEX in self.inputs(Plane.HORIZONTAL)

    def is_valid_on(self, plane: Plane) -> bool:
        return not (self.clouds and plane.beam_only)

    def factors(self, sums: Array) -> Array:
        """Return the spectral factors from the sums of coefficient times term."""
        return np.exp(sums) if self.logarithmic else sums

    def columns(self, plane: Plane, airmass: str) -> tuple[str, ...]:
        """Return the column names of `inputs`, for relative or absolute air mass."""
        return tuple(f"airmass_{airmass}" if n == "airmass" else n for n in self.inputs(plane))


def _difference_from_reference(symbol: str, name: str, reference: float) -> Term:
    latex = rf"\Delta\mathrm{{{symbol}}}"
    meaning = f"{name} - {reference}"
    return variable(f"d{symbol}", latex, lambda values: values[name] - reference, meaning)


LN_AM = variable("ln(AM)", r"\ln(\mathrm{AM})", lambda values: np.log(values["airmass"]))
SQRT_AM = variable("sqrt(AM)", r"\sqrt{\mathrm{AM}}", lambda values: np.sqrt(values["airmass"]))
PW = variable("PW", r"\mathrm{PW}", lambda values: values["precipitable_water"])
SQRT_PW = variable(
    "sqrt(PW)", r"\sqrt{\mathrm{PW}}", lambda values: np.sqrt(values["precipitable_water"])
)
D_AOD = _difference_from_reference("AOD", "aod500", REFERENCE_AOD500)
D_PW = _difference_from_reference("PW", "precipitable_water", REFERENCE_WATER)
_CABALLERO_D_PW = _difference_from_reference(
    "PW", "precipitable_water", 1.4164
)  # The value that pvlib uses.
AOD = variable("AOD", r"\mathrm{AOD}", lambda values: values["aod500"], "aod500")
_WATER_PATH = variable(
    "W",
    "W",
    lambda values: np.log1p(np.sqrt(values["airmass"] * values["precipitable_water"])),
    "ln(1 + sqrt(AM*PW))",
)
_CLOUDINESS = variable("K", "K", lambda values: 1 - values[CLEARSKY_INDEX], f"1 - {CLEARSKY_INDEX}")
_SNOW_ALBEDO_EXCESS = variable(
    "N", "N", lambda values: np.maximum(values["albedo"] - 0.4, 0.0), "max(albedo - 0.4, 0)"
)
_LN_CLEARSKY_INDEX = variable(
    "ln(kc)", r"\ln k_c", lambda values: np.log(values[CLEARSKY_INDEX]), f"ln({CLEARSKY_INDEX})"
)

QUARTIC = (ONE, AM**4, AM**3, AM**2, AM)
_TOP_AND_BOTTOM_TERMS = (*QUARTIC, LN_AM * D_AOD, D_AOD, LN_AM * D_PW, D_PW)
_MIDDLE_SUBCELL_TERMS = (*QUARTIC, AM**2 * D_AOD, AM * D_AOD, D_AOD, AM * D_PW, D_PW)
_CABALLERO_TERMS = (
    *QUARTIC,
    AM**2 * D_AOD,
    AM * D_AOD,
    D_AOD,
    LN_AM * _CABALLERO_D_PW,
    _CABALLERO_D_PW,
)
_FIRST_SOLAR_TERMS = (ONE, AM, PW, SQRT_AM, SQRT_PW)
_ALL_SKY_TERMS = (
    *(ONE, AM, SQRT_AM, _WATER_PATH),
    *(AOD, AM * AOD, AM**2 * AOD),
    *(_CLOUDINESS, _CLOUDINESS**3, _CLOUDINESS * _WATER_PATH),
    *(_SNOW_ALBEDO_EXCESS, _SNOW_ALBEDO_EXCESS * _CLOUDINESS, _SNOW_ALBEDO_EXCESS * _CLOUDINESS**3),
)
_PVLIB_FIRST_SOLAR_LIMITS = {"airmass_absolute": (0.58, 10.0), "precipitable_water": (0.1, 8.0)}
PVSPEC_CLEARSKY_INDEX_RANGE = (
    0.05,
    1.5,
)  # The range of the clear-sky index. The power law is singular at 0.
_AEROSOL_AND_WATER = ("aod500", "precipitable_water")


def _theristis_terms(plane: Plane, position: int, count: int) -> tuple[Term, ...]:
    """Return a subcell's terms. Theristis 2016 has a separate equation for middle subcells."""
    return _MIDDLE_SUBCELL_TERMS if 0 < position < count - 1 else _TOP_AND_BOTTOM_TERMS


FORMS = {
    "theristis": Form(
        "Theristis 2016: air mass, AOD and precipitable water, for each subcell",
        lambda _: ("airmass", *_AEROSOL_AND_WATER),
        _theristis_terms,
        extends=_AEROSOL_AND_WATER,
    ),
    "sapm": Form(
        "Sandia's fourth-order polynomial in air mass, for the whole device",
        lambda _: ("airmass",),
        lambda *_: QUARTIC,
        airmass="absolute",
        whole_device=True,
    ),
    "first-solar": Form(
        "First Solar 2016: air mass and precipitable water, as in pvlib, SAM and PlantPredict",
        lambda _: ("airmass", "precipitable_water"),
        lambda *_: (*_FIRST_SOLAR_TERMS, AM / SQRT_PW),
        airmass="absolute",
        whole_device=True,
        limits=_PVLIB_FIRST_SOLAR_LIMITS,
    ),
    "first-solar-2015": Form(
        "First Solar 2015: air mass and precipitable water, with AM/PW, as in Theristis 2016",
        lambda _: ("airmass", "precipitable_water"),
        lambda *_: (*_FIRST_SOLAR_TERMS, AM / PW),
        airmass="absolute",
        whole_device=True,
        limits=_PVLIB_FIRST_SOLAR_LIMITS,
    ),
    "caballero": Form(
        "Caballero 2018: air mass, AOD and precipitable water, as in pvlib",
        lambda _: ("airmass", *_AEROSOL_AND_WATER),
        lambda *_: _CABALLERO_TERMS,
        airmass="absolute",
        extends=_AEROSOL_AND_WATER,
    ),
    "pvspec": Form(
        "Pelland 2020: a power law in the clear-sky index and air mass, as in pvlib and SAM",
        lambda _: ("airmass", CLEARSKY_INDEX),
        lambda *_: (ONE, _LN_CLEARSKY_INDEX, LN_AM),
        airmass="absolute",
        whole_device=True,
        general=True,
        limits={CLEARSKY_INDEX: PVSPEC_CLEARSKY_INDEX_RANGE},
        logarithmic=True,
    ),
    "all-sky": Form(
        "atmocorr's short equation: air mass, precipitable water, AOD, clear-sky index and snow",
        lambda _: ("airmass", *_AEROSOL_AND_WATER, CLEARSKY_INDEX, "albedo"),
        lambda *_: _ALL_SKY_TERMS,
        airmass="absolute",
        general=True,
        limits={"airmass_absolute": (0.25, 10.0), CLEARSKY_INDEX: (0.05, 1.2)},
    ),
    "extended": Form(
        "atmocorr's detailed equation: adds aerosol properties, pressure, ozone and diffuse light",
        extended.inputs,
        lambda plane, *_: extended.terms(plane),
        general=True,
    ),
    "ann": Form(
        "a small neural network on the inputs of the extended form",
        extended.inputs,
        None,
        general=True,
    ),
}
CLOSED_FORMS = tuple(name for name, form in FORMS.items() if form.terms)
