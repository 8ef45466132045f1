"""The ``extended`` form: six bands of sunlight, and what a subcell makes of each.

A spectral factor is the mean of a subcell's relative response over the spectrum, weighted by the
light. Cut the spectrum into bands, and it is a sum: each band's share of the light, times a
coefficient. Simple laws give the shares from the atmosphere, the same for every device, and a few
more terms take up what the gases do within a band. Shares lie between 0 and 1 in any sky, so the
sum cannot run away as a polynomial in AOD does.

Stored sets depend on every number here, so none may change. They were tuned on the built-in
engine's clear skies and rounded. docs/models.md gives the equations.
"""

from collections.abc import Iterable, Mapping

import numpy as np

from atmocorr._conditions.columns import STANDARD_PRESSURE, Array
from atmocorr._conditions.planes import Plane
from atmocorr._models.forms.terms import Term, Values, variable
from atmocorr._spectra.grounds import auto_shares

# Each band's wavelength in nm and weight; its Rayleigh depth at sea level; the change of its ln AOD
# per unit of `alpha_curvature`; and its depth per unit of `W`, of `O` and of absolute air mass.
_BANDS = np.array(
    [
        [410, 0.17, 0.3256, 0.124, 0.00, 0.04, 0.000],
        [520, 0.16, 0.1244, -0.015, 0.00, 0.07, 0.000],
        [630, 0.27, 0.0572, -0.045, 0.00, 0.07, 0.000],
        [800, 0.18, 0.0217, 0.021, 0.12, 0.00, 0.000],
        [1020, 0.11, 0.0081, 0.205, 0.58, 0.00, 0.000],
        [1600, 0.28, 0.0013, 0.563, 0.42, 0.00, 0.011],
    ]
)
_NM, _WEIGHT, _RAYLEIGH, _BEND, _WATER, _OZONE, _MIXED = _BANDS.T[..., None]

_BEAM_INPUTS = ("aod500", "precipitable_water", "alpha", "alpha_curvature", "pressure", "ozone")


def inputs(plane: Plane) -> tuple[str, ...]:
    """Return the columns that the form reads on a plane."""
    sky = () if plane.beam_only else ("ssa", "asymmetry", "albedo")
    return ("airmass", *_BEAM_INPUTS, *sky, *plane.inputs)


def _pressure(values: Values) -> Array:
    return values["pressure"] / STANDARD_PRESSURE


def _water(values: Values) -> Array:
    # Water's lines saturate along the path, and narrow as the pressure falls.
    path = values["airmass"] * values["precipitable_water"] * _pressure(values) ** 0.7
    return np.log1p(np.sqrt(path))


def _ozone(values: Values) -> Array:
    # The layer is so high that the path through it levels off at the horizon.
    return values["ozone"] * values["airmass"] / np.sqrt(1 + 0.005 * values["airmass"] ** 2)


def _air(values: Values) -> Array:
    return np.sqrt(values["airmass"] * _pressure(values))


def _shares(values: Values) -> Array:
    """Return each band's share of the light on the plane, then the parts that `_on_plane` has."""
    airmass = values["airmass"]
    rayleigh = _RAYLEIGH * _pressure(values)
    shape = _BEND * values["alpha_curvature"] - np.log(_NM / 500) * values["alpha"]
    aerosol = values["aod500"] * np.exp(shape)
    gases = _WATER * values.once(_water) + _OZONE * values.once(_ozone)
    gases += _MIXED * values.once(_air) ** 2
    if values.plane.beam_only:
        depth = airmass * (rayleigh + aerosol) + gases
        light = _WEIGHT * np.exp(depth.min(axis=0) - depth)  # So that thick smoke keeps its colour.
        return light / light.sum(axis=0)
    parts = _on_plane(values, rayleigh, aerosol) * (_WEIGHT * np.exp(-gases))
    return np.vstack(parts / np.maximum(parts[0].sum(axis=0), 1e-300))


def _on_plane(values: Values, rayleigh: Array, aerosol: Array) -> Array:
    """Return the light on the plane per unit of sunlight, without the gases.

    All of it, the sky's, and what has met the ground, whether reflected or by way of the sky.
    """
    airmass, ssa, albedo = values["airmass"], values["ssa"], values["albedo"]
    depth = rayleigh + aerosol
    absorbed = aerosol * (1 - ssa)
    backward = rayleigh + aerosol * ssa * (1 - values["asymmetry"])
    beam = np.exp(-airmass * depth)
    # What the beam loses and is neither absorbed nor sent back, less what fails to get down.
    sky = (1 - beam) / airmass * (1 - (absorbed + backward / 2) / depth)
    sky *= np.exp(-1.5 * absorbed) / (1 + 0.4 * airmass * backward)
    echo = (sky + beam / airmass) * albedo * backward / (1.5 + backward * (1 - albedo))
    sky += echo
    ground = albedo * (sky + beam / airmass)

    cos_zenith, cos_tilt, cos_incidence = _geometry(values)
    horizon = 0.8 * rayleigh * np.exp(-5 * depth) * np.sqrt(1 - cos_tilt**2)
    aureole = 1.2 * aerosol * np.exp(-0.7 * depth) * (cos_incidence - cos_tilt * cos_zenith)
    sky *= np.maximum((1 + cos_tilt) / 2 + (horizon + aureole) / depth, 0.0)
    reflected = ground * (1 - cos_tilt) / 2
    return np.stack(
        [beam * cos_incidence + sky + reflected, sky, reflected + echo * (1 + cos_tilt) / 2]
    )


def _geometry(values: Values) -> tuple[Array, Array, Array]:
    """Return the cosines of the zenith, the tilt and the incidence, which is 0 from behind."""
    cos_zenith = 1 / np.maximum(values["airmass"], 1.0)
    if values.plane is Plane.HORIZONTAL:
        return cos_zenith, np.ones(1), cos_zenith
    if values.plane is Plane.TWO_AXIS:
        return cos_zenith, cos_zenith, np.ones(1)
    tilt, azimuth = np.radians(values["surface_tilt"]), np.radians(values["relative_azimuth"])
    sideways = np.sin(tilt) * np.sqrt(1 - cos_zenith**2) * np.cos(azimuth)
    return cos_zenith, np.cos(tilt), np.maximum(np.cos(tilt) * cos_zenith + sideways, 0.0)


def _share(letter: str, row: int, meaning: str) -> Term:
    nm = f"{_BANDS[row % len(_BANDS), 0]:.0f}"
    return variable(
        f"{letter}{nm}",
        f"{letter}_{{{nm}}}",
        lambda values: values.once(_shares)[row],
        f"{meaning} around {nm} nm",
    )


SHARES = tuple(_share("S", band, "share of the light") for band in range(len(_BANDS)))
SKY_SHARES = tuple(
    _share("D", len(_BANDS) + band, "skylight's share") for band in range(len(_BANDS))
)
SKY = variable(
    "D", "D", lambda v: v.once(_shares)[len(_BANDS) : -len(_BANDS)].sum(axis=0), "skylight's share"
)
W = variable(
    "W", "W", _water, "ln(1 + sqrt(AM PW (pressure / 101325)^0.7))", of="precipitable_water"
)
R = variable("R", "R", _air, "sqrt(AM pressure / 101325)")
O3 = variable("O", "O", _ozone, "ozone AM / sqrt(1 + 0.005 AM^2)", of="ozone")


def _cover(name: str) -> Term:
    meaning = f"the share of {name} that the albedo tells"
    return variable(name, rf"\mathrm{{{name}}}", lambda v: auto_shares(v["albedo"])[name], meaning)


def _from_ground(letter: str, bands: slice, where: str) -> Term:
    def share(values: Values) -> Array:
        return values.once(_shares)[-len(_BANDS) :][bands].sum(axis=0)

    return variable(
        letter, letter, share, f"the share of the light that has met the ground, {where}"
    )


_COVERS = tuple(map(_cover, ("land", "soil", "snow")))
_GROUND = tuple(
    cover * light
    for light in (
        _from_ground("GV", slice(3), "below 700 nm"),
        _from_ground("GI", slice(3, None), "beyond 700 nm"),
    )
    for cover in _COVERS
)

_NEAR_INFRARED = SHARES[3]  # It holds oxygen's strongest band.
_BEAM = (*SHARES, *(s * W for s in SHARES), W**2, W**3, R, R**2, R**3, _NEAR_INFRARED * R, O3)
_SKY = (*SKY_SHARES, *(share * R for share in SKY_SHARES), SKY * R**2)


def terms(plane: Plane) -> tuple[Term, ...]:
    """Return the form's terms on a plane. The shares add up to 1, so there is no constant."""
    return _BEAM if plane.beam_only else (*_BEAM, *_SKY, *_GROUND)


def for_source(terms: Iterable[Term], source: Mapping[str, object]) -> tuple[Term, ...]:
    """Return a form's terms without the ground's, unless the data are over a coloured ground."""
    return tuple(term for term in terms if "ground" in source or term not in _GROUND)


def variables(plane: Plane) -> tuple[Term, ...]:
    """Return what the terms are made of: the inputs of the ``ann`` form, in order."""
    return (*SHARES, W, R, O3, *(() if plane.beam_only else SKY_SHARES))
