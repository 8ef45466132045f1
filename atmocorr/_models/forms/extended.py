"""The ``extended`` form, which divides the solar spectrum into six wavelength bands.

A spectral factor is the irradiance-weighted mean of a subcell's relative response. With the
spectrum divided into bands, it becomes a sum: each band's fraction of the irradiance times a
coefficient. Simple expressions give these fractions from the atmosphere, and are the same for every
device. A few more terms describe gas absorption within a band. The fractions are always between 0
and 1, so the sum cannot diverge as a polynomial in AOD does.

Stored coefficient sets depend on every number here, so none may change. The numbers were tuned to
the built-in engine's clear skies, and then rounded. docs/models.md gives the equations.
"""

from collections.abc import Iterable, Mapping

import numpy as np

from atmocorr._conditions.columns import STANDARD_PRESSURE, Array
from atmocorr._conditions.planes import Plane
from atmocorr._models.forms.terms import Term, Values, variable
from atmocorr._spectra.grounds import auto_shares

# The columns are: the band's wavelength in nm; its weight; its Rayleigh optical depth at sea level;
# the change of its ln AOD per unit of `alpha_curvature`; and its optical depth per unit of `W`, of
# `O` and of absolute air mass.
BANDS = np.array(
    [
        [410, 0.17, 0.3256, 0.124, 0.00, 0.04, 0.000],
        [520, 0.16, 0.1244, -0.015, 0.00, 0.07, 0.000],
        [630, 0.27, 0.0572, -0.045, 0.00, 0.07, 0.000],
        [800, 0.18, 0.0217, 0.021, 0.12, 0.00, 0.000],
        [1020, 0.11, 0.0081, 0.205, 0.58, 0.00, 0.000],
        [1600, 0.28, 0.0013, 0.563, 0.42, 0.00, 0.011],
    ]
)
(
    _BAND_WAVELENGTH,
    _BAND_WEIGHT,
    _RAYLEIGH_DEPTH,
    _AOD_CURVATURE,
    _WATER_DEPTH,
    _OZONE_DEPTH,
    _MIXED_GAS_DEPTH,
) = BANDS.T[..., None]

_BEAM_INPUTS = ("aod500", "precipitable_water", "alpha", "alpha_curvature", "pressure", "ozone")


def inputs(plane: Plane) -> tuple[str, ...]:
    """Return the columns that the form reads on a plane."""
    sky = () if plane.beam_only else ("ssa", "asymmetry", "albedo")
    return ("airmass", *_BEAM_INPUTS, *sky, *plane.inputs)


def _relative_pressure(values: Values) -> Array:
    return values["pressure"] / STANDARD_PRESSURE


def _water_path(values: Values) -> Array:
    # Water vapour absorption lines saturate along the path, and narrow as the pressure falls.
    path = values["airmass"] * values["precipitable_water"] * _relative_pressure(values) ** 0.7
    return np.log1p(np.sqrt(path))


def _ozone_path(values: Values) -> Array:
    # The ozone layer is high, so the path length through it levels off near the horizon.
    return values["ozone"] * values["airmass"] / np.sqrt(1 + 0.005 * values["airmass"] ** 2)


def _sqrt_absolute_airmass(values: Values) -> Array:
    return np.sqrt(values["airmass"] * _relative_pressure(values))


def _band_fractions(values: Values) -> Array:
    """Return each band's fraction of the irradiance: total, sky diffuse and ground-reflected."""
    airmass = values["airmass"]
    rayleigh = _RAYLEIGH_DEPTH * _relative_pressure(values)
    shape = (
        _AOD_CURVATURE * values["alpha_curvature"]
        - np.log(_BAND_WAVELENGTH / 500) * values["alpha"]
    )
    aerosol = values["aod500"] * np.exp(shape)
    gases = _WATER_DEPTH * values.once(_water_path) + _OZONE_DEPTH * values.once(_ozone_path)
    gases += _MIXED_GAS_DEPTH * values.once(_sqrt_absolute_airmass) ** 2
    if values.plane.beam_only:
        depth = airmass * (rayleigh + aerosol) + gases
        # Subtract the smallest optical depth, so that the bands do not underflow in thick smoke.
        band_irradiance = _BAND_WEIGHT * np.exp(depth.min(axis=0) - depth)
        return band_irradiance / band_irradiance.sum(axis=0)
    parts = _irradiance_components(values, rayleigh, aerosol) * (_BAND_WEIGHT * np.exp(-gases))
    return np.vstack(parts / np.maximum(parts[0].sum(axis=0), 1e-300))


def _irradiance_components(values: Values, rayleigh: Array, aerosol: Array) -> Array:
    """Return the plane-of-array irradiance per unit of extraterrestrial irradiance, by band.

    The three components are the total, the sky diffuse, and the ground-reflected irradiance. The
    last includes light that the sky scatters back down. Gas absorption is not included.
    """
    airmass, ssa, albedo = values["airmass"], values["ssa"], values["albedo"]
    depth = rayleigh + aerosol
    absorbed = aerosol * (1 - ssa)
    backscatter = rayleigh + aerosol * ssa * (1 - values["asymmetry"])
    beam = np.exp(-airmass * depth)
    # The diffuse light is what the beam loses, minus absorption, backscatter and further losses on
    # the way down.
    sky = (1 - beam) / airmass * (1 - (absorbed + backscatter / 2) / depth)
    sky *= np.exp(-1.5 * absorbed) / (1 + 0.4 * airmass * backscatter)
    ground_sky_reflection = (
        (sky + beam / airmass) * albedo * backscatter / (1.5 + backscatter * (1 - albedo))
    )
    sky += ground_sky_reflection
    ground = albedo * (sky + beam / airmass)

    cos_zenith, cos_tilt, cos_incidence = _angle_cosines(values)
    horizon = 0.8 * rayleigh * np.exp(-5 * depth) * np.sqrt(1 - cos_tilt**2)
    circumsolar = 1.2 * aerosol * np.exp(-0.7 * depth) * (cos_incidence - cos_tilt * cos_zenith)
    sky *= np.maximum((1 + cos_tilt) / 2 + (horizon + circumsolar) / depth, 0.0)
    reflected = ground * (1 - cos_tilt) / 2
    return np.stack(
        [
            beam * cos_incidence + sky + reflected,
            sky,
            reflected + ground_sky_reflection * (1 + cos_tilt) / 2,
        ]
    )


def _angle_cosines(values: Values) -> tuple[Array, Array, Array]:
    """Return the cosines of the zenith, the tilt and the angle of incidence (0 from behind)."""
    cos_zenith = 1 / np.maximum(values["airmass"], 1.0)
    if values.plane is Plane.HORIZONTAL:
        return cos_zenith, np.ones(1), cos_zenith
    if values.plane is Plane.TWO_AXIS:
        return cos_zenith, cos_zenith, np.ones(1)
    tilt, azimuth = np.radians(values["surface_tilt"]), np.radians(values["relative_azimuth"])
    sideways = np.sin(tilt) * np.sqrt(1 - cos_zenith**2) * np.cos(azimuth)
    return cos_zenith, np.cos(tilt), np.maximum(np.cos(tilt) * cos_zenith + sideways, 0.0)


def _band_fraction_term(letter: str, row: int, meaning: str) -> Term:
    nm = f"{BANDS[row % len(BANDS), 0]:.0f}"
    return variable(
        f"{letter}{nm}",
        f"{letter}_{{{nm}}}",
        lambda values: values.once(_band_fractions)[row],
        f"{meaning} around {nm} nm",
    )


SHARES = tuple(
    _band_fraction_term("S", band, "fraction of the irradiance in the band")
    for band in range(len(BANDS))
)
SKY_SHARES = tuple(
    _band_fraction_term(
        "D", len(BANDS) + band, "fraction of the irradiance that is sky diffuse and in the band"
    )
    for band in range(len(BANDS))
)
SKY = variable(
    "D",
    "D",
    lambda v: v.once(_band_fractions)[len(BANDS) : -len(BANDS)].sum(axis=0),
    "fraction of the irradiance that is sky diffuse",
)
W = variable(
    "W", "W", _water_path, "ln(1 + sqrt(AM PW (pressure / 101325)^0.7))", of="precipitable_water"
)
R = variable("R", "R", _sqrt_absolute_airmass, "sqrt(AM pressure / 101325)")
O3 = variable("O", "O", _ozone_path, "ozone AM / sqrt(1 + 0.005 AM^2)", of="ozone")


def _ground_cover_term(name: str) -> Term:
    meaning = f"fraction of {name} in the ground cover, estimated from the albedo"
    return variable(name, rf"\mathrm{{{name}}}", lambda v: auto_shares(v["albedo"])[name], meaning)


def _ground_reflected_term(letter: str, bands: slice, where: str) -> Term:
    def share(values: Values) -> Array:
        return values.once(_band_fractions)[-len(BANDS) :][bands].sum(axis=0)

    return variable(
        letter, letter, share, f"fraction of the irradiance that is ground-reflected and {where}"
    )


_GROUND_COVER_TERMS = tuple(map(_ground_cover_term, ("land", "soil", "snow")))
_GROUND_TERMS = tuple(
    cover * band_irradiance
    for band_irradiance in (
        _ground_reflected_term("GV", slice(3), "below 700 nm"),
        _ground_reflected_term("GI", slice(3, None), "above 700 nm"),
    )
    for cover in _GROUND_COVER_TERMS
)

_NEAR_INFRARED = SHARES[3]  # This band contains the strongest oxygen absorption.
_BEAM_TERMS = (*SHARES, *(s * W for s in SHARES), W**2, W**3, R, R**2, R**3, _NEAR_INFRARED * R, O3)
_SKY_DIFFUSE_TERMS = (*SKY_SHARES, *(share * R for share in SKY_SHARES), SKY * R**2)


def terms(plane: Plane) -> tuple[Term, ...]:
    """Return the form's terms for a plane. The fractions sum to 1, so there is no constant term."""
    return _BEAM_TERMS if plane.beam_only else (*_BEAM_TERMS, *_SKY_DIFFUSE_TERMS, *_GROUND_TERMS)


def terms_for_source(terms: Iterable[Term], source: Mapping[str, object]) -> tuple[Term, ...]:
    """Return the terms, without the ground terms unless the data have a ground spectrum."""
    return tuple(term for term in terms if "ground" in source or term not in _GROUND_TERMS)


def variables(plane: Plane) -> tuple[Term, ...]:
    """Return the variables in the terms, which are also the inputs of the ``ann`` form."""
    return (*SHARES, W, R, O3, *(() if plane.beam_only else SKY_SHARES))
