"""The irradiance and photocurrents on each face of a module that stands in rows.

The conditions must have the view factors of the front. For a bifacial module they also have those
of the rear, and a ``bifaciality`` column. The view factors depend only on geometry.

The sky is the same as for a single module: the spectrum is the engine's for the face's plane, and
measured irradiance is transposed with the Hay-Davies model. The rows only add shade.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from atmocorr._conditions.columns import Array, column
from atmocorr._conditions.planes import Plane
from atmocorr._devices.device import Device
from atmocorr._devices.photocurrents import Photocurrents, currents_from_integrals, response_curves
from atmocorr._engines.protocol import LightParts, SeparatesLight

# The constants of pvlib's Hay-Davies model.
_SOLAR_CONSTANT = 1366.1  # W/m2
_MIN_COS_ZENITH = 0.01745


class Views(NamedTuple):
    """The irradiance on one face for a unit of each kind of light."""

    beam: Array  # Per unit of DNI.
    sky: Array  # Per unit of isotropic DHI.
    # Per unit of the direct and diffuse irradiance that unshaded ground would reflect.
    ground_beam: Array
    ground_sky: Array
    # The values of `beam` and `sky` without the other rows.
    unshaded_beam: Array
    unshaded_sky: Array


BIFACIALITY = "bifaciality"
FRONT_VIEWS = tuple(f"front_{name}" for name in Views._fields)
REAR_VIEWS = tuple(f"rear_{name}" for name in Views._fields)


def is_in_rows(conditions: pd.DataFrame) -> bool:
    """Return whether the conditions have the view factors of rows."""
    return FRONT_VIEWS[0] in conditions


def face_currents(
    engine: SeparatesLight, conditions: pd.DataFrame, devices: Sequence[Device]
) -> list[tuple[Photocurrents, ...]]:
    """Return each device's front currents and, if it is bifacial, its rear currents.

    The rear is multiplied by the bifaciality.
    """
    faces = _integrals_on_faces(engine, conditions, response_curves(devices))
    if BIFACIALITY in conditions:
        faces[1] *= conditions[[BIFACIALITY]].to_numpy()
    currents = (currents_from_integrals(face, devices, Plane.TILTED) for face in faces)
    return list(zip(*currents, strict=True))


def face_irradiance(engine: SeparatesLight, conditions: pd.DataFrame) -> list[Array]:
    """Return the broadband irradiance on the front and on any rear face, in W/m2 at 1 AU."""
    return [face[:, 0] for face in _integrals_on_faces(engine, conditions, response_curves([]))]


def _integrals_on_faces(
    engine: SeparatesLight, conditions: pd.DataFrame, curves: Array
) -> list[Array]:
    is_bifacial = BIFACIALITY in conditions
    parts = engine.integrate_parts(conditions, curves, rear=is_bifacial)
    faces = [FRONT_VIEWS, REAR_VIEWS] if is_bifacial else [FRONT_VIEWS]
    return [
        _integrals_on_face(
            parts, sky, Views(*(conditions[[name]].to_numpy() for name in names)), conditions
        )
        for names, sky in zip(faces, parts.sky_on_faces, strict=True)
    ]


def _integrals_on_face(
    parts: LightParts, unshaded_sky: Array, views: Views, conditions: pd.DataFrame
) -> Array:
    """Return the spectral integrals on one face. The first column is the broadband irradiance.

    The Hay-Davies model says how much of the sky's light is circumsolar. The rows shade that part
    like the beam, and the rest like an isotropic sky.
    """
    dni, dhi = parts.beam[:, :1], parts.sky[:, :1]
    cos_zenith = np.cos(np.radians(column(conditions, "apparent_zenith")))[:, None]
    # Both are fractions of the DHI. The circumsolar light is normal to the sun.
    circumsolar = np.minimum(dni / _SOLAR_CONSTANT, 1.0) / np.maximum(cos_zenith, _MIN_COS_ZENITH)
    isotropic = 1 - circumsolar * cos_zenith
    sky_view = circumsolar * views.beam + isotropic * views.sky
    unshaded_sky_view = circumsolar * views.unshaded_beam + isotropic * views.unshaded_sky
    ground_sky_view = (1 - isotropic) * views.ground_beam + isotropic * views.ground_sky
    integrals = (
        views.beam * parts.beam
        + _divide_or_zero(sky_view, unshaded_sky_view) * unshaded_sky
        + views.ground_beam * parts.reflected_beam
        + ground_sky_view * parts.reflected_sky
    )
    if "ghi" not in conditions:
        return integrals
    # With measured irradiance, the spectrum is scaled to the total of pvlib's infinite sheds model.
    # That model uses the measured GHI, and one albedo for direct and diffuse irradiance.
    ghi = column(conditions, "ghi")[:, None]
    reflected = parts.reflected_beam[:, :1] + parts.reflected_sky[:, :1]
    albedo = _divide_or_zero(reflected, dni * cos_zenith + dhi)
    on_ground = np.maximum(views.ground_beam * (ghi - dhi) + ground_sky_view * dhi, 0.0)
    total = views.beam * dni + sky_view * dhi + albedo * on_ground
    return integrals * np.where(np.isnan(ghi), 1.0, _divide_or_zero(total, integrals[:, :1]))


def _divide_or_zero(numerator: Array, denominator: Array) -> Array:
    return np.divide(numerator, denominator, out=np.zeros_like(numerator), where=denominator > 0)
