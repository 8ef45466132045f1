"""The forms that can be fitted. Each is one entry of `FORMS`.

Terms stand in the order of Table II of Theristis 2016, so the term at position i has that table's
coefficient a_i. The table runs from the fourth power of air mass down, against the paper's own
equation 1; here every coefficient is stored under its term's name, and order never matters.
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
    """An equation for the spectral factor, short of its coefficients."""

    description: str
    # The columns that it reads on a plane. `airmass` stands for the set's own kind.
    inputs: Callable[[Plane], tuple[str, ...]]
    # The terms for (plane, subcell's position, number of subcells); None where there are none.
    terms: Callable[[Plane, int, int], tuple[Term, ...]] | None
    airmass: str = "relative"
    # Whether it is one equation for the device, rather than one per subcell.
    whole_device: bool = False
    # Whether it is meant for all skies, and so is always fitted by irradiance, where that is known.
    general: bool = False
    # Inputs that enter linearly, and so may go on beyond the range. The others are held.
    extends: tuple[str, ...] = ()
    # Where the form's own definition holds an input.
    limits: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    # Whether its terms add up to ln SF, as a power law's do.
    logarithmic: bool = False

    @property
    def clouds(self) -> bool:
        """Whether it reads the clear-sky index, and so is for flat plates alone."""
        return CLEARSKY_INDEX in self.inputs(Plane.HORIZONTAL)

    def serves(self, plane: Plane) -> bool:
        return not (self.clouds and plane.beam_only)

    def factors(self, sums: Array) -> Array:
        """Return the spectral factors from the sums of coefficient times term."""
        return np.exp(sums) if self.logarithmic else sums

    def columns(self, plane: Plane, airmass: str) -> tuple[str, ...]:
        """Return `inputs` as the conditions name them, for a kind of air mass."""
        return tuple(f"airmass_{airmass}" if n == "airmass" else n for n in self.inputs(plane))


def _departure(symbol: str, name: str, reference: float) -> Term:
    latex = rf"\Delta\mathrm{{{symbol}}}"
    meaning = f"{name} - {reference}"
    return variable(f"d{symbol}", latex, lambda values: values[name] - reference, meaning)


LN_AM = variable("ln(AM)", r"\ln(\mathrm{AM})", lambda values: np.log(values["airmass"]))
SQRT_AM = variable("sqrt(AM)", r"\sqrt{\mathrm{AM}}", lambda values: np.sqrt(values["airmass"]))
PW = variable("PW", r"\mathrm{PW}", lambda values: values["precipitable_water"])
SQRT_PW = variable(
    "sqrt(PW)", r"\sqrt{\mathrm{PW}}", lambda values: np.sqrt(values["precipitable_water"])
)
D_AOD = _departure("AOD", "aod500", REFERENCE_AOD500)
D_PW = _departure("PW", "precipitable_water", REFERENCE_WATER)
_CABALLERO_D_PW = _departure("PW", "precipitable_water", 1.4164)  # As pvlib has it.
AOD = variable("AOD", r"\mathrm{AOD}", lambda values: values["aod500"], "aod500")
_WATER_PATH = variable(
    "W",
    "W",
    lambda values: np.log1p(np.sqrt(values["airmass"] * values["precipitable_water"])),
    "ln(1 + sqrt(AM*PW))",
)
_CLOUD = variable("K", "K", lambda values: 1 - values[CLEARSKY_INDEX], f"1 - {CLEARSKY_INDEX}")
_SNOW = variable(
    "N", "N", lambda values: np.maximum(values["albedo"] - 0.4, 0.0), "max(albedo - 0.4, 0)"
)
_LN_INDEX = variable(
    "ln(kc)", r"\ln k_c", lambda values: np.log(values[CLEARSKY_INDEX]), f"ln({CLEARSKY_INDEX})"
)

QUARTIC = (ONE, AM**4, AM**3, AM**2, AM)
_OUTER = (*QUARTIC, LN_AM * D_AOD, D_AOD, LN_AM * D_PW, D_PW)
_INNER = (*QUARTIC, AM**2 * D_AOD, AM * D_AOD, D_AOD, AM * D_PW, D_PW)
_CABALLERO = (*QUARTIC, AM**2 * D_AOD, AM * D_AOD, D_AOD, LN_AM * _CABALLERO_D_PW, _CABALLERO_D_PW)
_FIRST_SOLAR = (ONE, AM, PW, SQRT_AM, SQRT_PW)
_ALL_SKY = (
    *(ONE, AM, SQRT_AM, _WATER_PATH),
    *(AOD, AM * AOD, AM**2 * AOD),
    *(_CLOUD, _CLOUD**3, _CLOUD * _WATER_PATH),
    *(_SNOW, _SNOW * _CLOUD, _SNOW * _CLOUD**3),
)
_PVLIB_FIRST_SOLAR_LIMITS = {"airmass_absolute": (0.58, 10.0), "precipitable_water": (0.1, 8.0)}
PVSPEC_INDEX = (0.05, 1.5)  # Its power law has a pole at 0.
_AEROSOL_AND_WATER = ("aod500", "precipitable_water")


def _theristis(plane: Plane, position: int, count: int) -> tuple[Term, ...]:
    """The first and last subcells take the paper's outer equation; any between, its middle one."""
    return _INNER if 0 < position < count - 1 else _OUTER


FORMS = {
    "theristis": Form(
        "Theristis 2016: air mass, AOD and water, per subcell",
        lambda _: ("airmass", *_AEROSOL_AND_WATER),
        _theristis,
        extends=_AEROSOL_AND_WATER,
    ),
    "sapm": Form(
        "Sandia's quartic in air mass, for the whole device",
        lambda _: ("airmass",),
        lambda *_: QUARTIC,
        airmass="absolute",
        whole_device=True,
    ),
    "first-solar": Form(
        "First Solar 2016: air mass and water, as in pvlib, SAM and PlantPredict",
        lambda _: ("airmass", "precipitable_water"),
        lambda *_: (*_FIRST_SOLAR, AM / SQRT_PW),
        airmass="absolute",
        whole_device=True,
        limits=_PVLIB_FIRST_SOLAR_LIMITS,
    ),
    "first-solar-2015": Form(
        "First Solar 2015: air mass and water, ending in AM/PW, as in Theristis 2016",
        lambda _: ("airmass", "precipitable_water"),
        lambda *_: (*_FIRST_SOLAR, AM / PW),
        airmass="absolute",
        whole_device=True,
        limits=_PVLIB_FIRST_SOLAR_LIMITS,
    ),
    "caballero": Form(
        "Caballero 2018: air mass, AOD and water, as in pvlib",
        lambda _: ("airmass", *_AEROSOL_AND_WATER),
        lambda *_: _CABALLERO,
        airmass="absolute",
        extends=_AEROSOL_AND_WATER,
    ),
    "pvspec": Form(
        "Pelland 2020: a power law in the clear-sky index and air mass, as in pvlib and SAM",
        lambda _: ("airmass", CLEARSKY_INDEX),
        lambda *_: (ONE, _LN_INDEX, LN_AM),
        airmass="absolute",
        whole_device=True,
        general=True,
        limits={CLEARSKY_INDEX: PVSPEC_INDEX},
        logarithmic=True,
    ),
    "all-sky": Form(
        "atmocorr's short form for real skies: air mass, water, AOD, clear-sky index and snow",
        lambda _: ("airmass", *_AEROSOL_AND_WATER, CLEARSKY_INDEX, "albedo"),
        lambda *_: _ALL_SKY,
        airmass="absolute",
        general=True,
        limits={"airmass_absolute": (0.25, 10.0), CLEARSKY_INDEX: (0.05, 1.2)},
    ),
    "extended": Form(
        "atmocorr's closed form: also the aerosol's spectrum, pressure, ozone and the sky's light",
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
