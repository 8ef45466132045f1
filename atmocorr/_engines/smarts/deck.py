"""Write the input file of SMARTS, which is called a deck. Each of its lines is a card.

Only numbers are written, so no text from a user can reach a deck.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from atmocorr._conditions.aerosol import FIRST_CHANNEL, LAST_CHANNEL, SCATTERING_CHANNELS, basis
from atmocorr._conditions.columns import BASIC_ATMOSPHERE, Array, column
from atmocorr._conditions.planes import Plane

# The number by which a deck requests each output spectrum.
CODES = {"dni": 2, "dhi": 3, "ghi": 4, "poa_global": 8}
# Circumsolar light moves from the diffuse to the direct spectrum, so their sum does not change.
CIRCUMSOLAR_CODES = CODES | {"dni": 9, "dhi": 10}
# The values used for ASTM G173.
APERTURE_DEGREES = 2.9
CO2_PPMV = 370

_SOUTH = 180.0
_TRACKING = -999.0
# SMARTS returns NaN for the diffuse light at zenith angles between 0 and 0.3 degrees.
_OVERHEAD_DEGREES = 0.4
_OVERHEAD_AIRMASS = 1.00003


def shared_cards(conditions: pd.DataFrame, plane: Plane) -> pd.DataFrame:
    """Return each row's values that a deck states only once. Equal rows can share a deck."""
    cards = pd.DataFrame({name: column(conditions, name) for name in BASIC_ATMOSPHERE})
    aerosol_columns = ("alpha", "alpha_curvature", "ssa", "asymmetry", *SCATTERING_CHANNELS)
    given = [name for name in aerosol_columns if name in conditions]
    cards["own_aerosol"] = conditions[given].notna().any(axis=1).to_numpy(dtype=bool)
    if plane is Plane.TWO_AXIS:
        cards["tilt"] = cards["azimuth"] = _TRACKING
    elif plane is Plane.TILTED:
        cards["tilt"] = column(conditions, "surface_tilt")
        # With an air mass, SMARTS puts the sun due south, so the plane is rotated. With a zenith
        # angle, the plane faces south and the sun is rotated.
        cards["azimuth"] = (
            _SOUTH if "apparent_zenith" in conditions else _rotated_azimuth(conditions)
        )
    return cards


def write_deck(conditions: pd.DataFrame, plane: Plane, codes: Sequence[int]) -> str:
    """Return the text of the deck for rows that have equal `shared_cards`."""
    shared = shared_cards(conditions.iloc[:1], plane).iloc[0]
    albedo = shared["albedo"]
    tilt = [[1], [-1, shared["tilt"], shared["azimuth"]], [albedo]] if "tilt" in shared else [[0]]
    circumsolar = not set(codes) <= set(CODES.values())
    cards: list[Sequence[object]] = [
        ["'atmocorr'"],
        *([0], [shared["pressure"] / 100]),
        *([1], ["'USSA'"]),
        *([0], [shared["precipitable_water"]]),
        *([0], [0, shared["ozone"]]),
        [1],  # The other gases are those of the US Standard Atmosphere.
        *([CO2_PPMV], [1]),  # The solar spectrum of ASTM G173.
        *_aerosol_cards(shared),
        *([0], [shared["aod500"]]),
        *([-1], [albedo]),
        *tilt,
        [280, 4000, 1, 1367],
        *([2], [280, 4000, 0.5], [len(codes)], codes),
        *([[1], [0, APERTURE_DEGREES, 0]] if circumsolar else [[0]]),
        *([0], [0], [0]),  # No smoothing, illuminance or ultraviolet tables.
        *_geometry_cards(conditions, plane),
    ]
    return "".join(" ".join(map(_format_value, card)) + "\n" for card in cards)


def _format_value(value: object) -> str:
    return value if isinstance(value, str) else f"{value:.8g}"


def _aerosol_cards(shared: pd.Series) -> list[list[object]]:
    if not shared["own_aerosol"]:
        return [["'S&F_RURAL'"]]
    shape = np.array([shared["alpha"], shared["alpha_curvature"]], dtype=float)
    exponents = [_fitted_exponent(shape, FIRST_CHANNEL), _fitted_exponent(shape, LAST_CHANNEL)]
    return [["'USER'"], [*exponents, shared["ssa"], shared["asymmetry"]]]


def _fitted_exponent(shape: Array, end: float) -> float:
    """Return the constant Angstrom exponent that best fits the AOD from 500 nm to ``end``."""
    wavelength = np.geomspace(500.0, end, 20)
    x = np.log(wavelength / 500.0)
    return float(-(shape @ basis(wavelength)) @ x / (x @ x))


def _geometry_cards(conditions: pd.DataFrame, plane: Plane) -> list[list[float]]:
    if "apparent_zenith" not in conditions:
        airmass = column(conditions, "airmass_relative")
        return [[2], *([value] for value in np.where(airmass < _OVERHEAD_AIRMASS, 1.0, airmass))]
    zenith = column(conditions, "apparent_zenith")
    azimuth = (
        _rotated_azimuth(conditions) if plane is Plane.TILTED else np.full(len(zenith), _SOUTH)
    )
    zenith = np.where(zenith < _OVERHEAD_DEGREES, 0.0, zenith)
    return [[0], *np.column_stack([zenith, azimuth]).tolist()]


def _rotated_azimuth(conditions: pd.DataFrame) -> Array:
    """Return the azimuth, in degrees, that lies ``relative_azimuth`` clockwise from south."""
    return (_SOUTH + column(conditions, "relative_azimuth")) % 360
