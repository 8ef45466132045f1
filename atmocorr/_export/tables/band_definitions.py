"""The definitions of the ``extended`` form's variables, written out for a table's notes."""

from atmocorr._conditions.planes import Plane
from atmocorr._export.tables.sheet import format_decimal
from atmocorr._models.coefficient_set import CoefficientSet
from atmocorr._models.forms.extended import BANDS, O3, R, W
from atmocorr._spectra.grounds import AUTO_SHARES_BY_ALBEDO

_CONSTANT_NAMES = ("nm", "weight", "rayleigh", "bend", "kw", "ko", "kr")
_BEAM = (
    "a = AOD*(nm/500)^(-alpha)*exp(bend*alpha_curvature)",
    "r = rayleigh*pressure/101325",
    "t = a + r",
    "B = exp(-AM*t)",
    "g = weight*exp(-kw*W - ko*O - kr*R^2)",
)
_ANGLE_COSINES = {
    Plane.HORIZONTAL: ("c = 1", "i = z"),
    Plane.TWO_AXIS: ("c = z", "i = 1"),
    Plane.TILTED: (
        "c = cos(surface_tilt)",
        "i = max(c*z + sin(surface_tilt)*sqrt(1 - z^2)*cos(relative_azimuth), 0)",
    ),
}
_SKY_AND_GROUND = (
    "u = a*(1 - ssa)",
    "b = r + a*ssa*(1 - asymmetry)",
    "H0 = (1 - B)/AM*(1 - (u + b/2)/t)*exp(-1.5*u)/(1 + 0.4*AM*b)",
    "H = H0 + (H0 + B/AM)*albedo*b/(1.5 + b*(1 - albedo))",
    "K = H*max((1 + c)/2 + (0.8*r*exp(-5*t)*sqrt(1 - c^2) + 1.2*a*exp(-0.7*t)*(i - c*z))/t, 0)",
    "F = albedo*(H + B/AM)*(1 - c)/2",
    "E = B*i + K + F",
    "Sn = g*E/sum(g*E)",
    "Dn = g*K/sum(g*E)",
    "D = sum(Dn)",
)
_GROUND_COVER = (
    "Gn = g*(F + (H - H0)*(1 + c)/2)/sum(g*E)",
    "GV = sum(Gn*(nm < 700))",
    "GI = sum(Gn*(nm > 700))",
)


def band_notes(model: CoefficientSet) -> list[str]:
    """Return notes from which a reader can calculate every band fraction of the set."""
    constants = (
        f"{name} = {_format_list(values)}"
        for name, values in zip(_CONSTANT_NAMES, BANDS.T.tolist(), strict=True)
    )
    # The band equations use W, O and R even if no fitted term does.
    paths = (variable for term in (W, O3, R) for variable in term.variables)
    equations = [f"{v.symbol} = {v.meaning}" for v in paths if v.symbol not in model.variables]
    equations += _BEAM
    if model.plane.beam_only:
        equations.append("Sn = g*B/sum(g*B)")
    else:
        equations += ["z = 1/max(AM, 1)", *_ANGLE_COSINES[model.plane], *_SKY_AND_GROUND]
    meanings = [
        "sum() adds the six bands",
        "S410 is Sn for the 410 nm band, and the other band fractions are named likewise",
        "alpha is the Angstrom exponent, and alpha_curvature is the coefficient of ln(nm)^2 in "
        "ln(AOD), or 0 if it is unknown",
        "pressure is in Pa, ozone in atm-cm, and angles in degrees",
    ]
    if model.variables.keys() & {"GV", "GI"}:
        equations += _GROUND_COVER
        equations += [
            f"{name} = interp(albedo, {_format_list(albedos)}, {_format_list(shares)})"
            for name, (albedos, shares) in AUTO_SHARES_BY_ALBEDO.items()
        ]
        meanings.append("interp() is linear between its points, and constant beyond them")
    return [
        f"Constants of the six bands: {'; '.join(constants)}.",
        f"Equations for each band: {'; '.join(equations)}.",
        f"In those equations, {'; '.join(meanings)}.",
    ]


def _format_list(values: tuple[float, ...] | list[float]) -> str:
    return f"[{', '.join(map(format_decimal, values))}]"
