"""The irradiance and photocurrents on both faces of a bifacial module.

The conditions must have a ``bifaciality`` column and four view factors for each face. The view
factors depend only on geometry. They multiply the DNI, the DHI, and the direct and diffuse
irradiance that unshaded ground would reflect.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from atmocorr._conditions.columns import Array, column
from atmocorr._conditions.planes import Plane
from atmocorr._devices.device import Device
from atmocorr._devices.photocurrents import Photocurrents, currents_from_integrals, response_curves
from atmocorr._engines.protocol import LightParts, SeparatesLight

BIFACIALITY = "bifaciality"
FRONT_VIEWS = ("front_beam", "front_sky", "front_ground_beam", "front_ground_sky")
REAR_VIEWS = ("rear_beam", "rear_sky", "rear_ground_beam", "rear_ground_sky")


def face_currents(
    engine: SeparatesLight, conditions: pd.DataFrame, devices: Sequence[Device]
) -> list[tuple[Photocurrents, Photocurrents]]:
    """Return each device's front and rear currents. The rear is multiplied by the bifaciality."""
    parts = engine.integrate_parts(conditions, response_curves(devices))
    front = _integrals_on_face(parts, conditions, FRONT_VIEWS)
    rear = _integrals_on_face(parts, conditions, REAR_VIEWS) * conditions[[BIFACIALITY]].to_numpy()
    faces = (currents_from_integrals(face, devices, Plane.TILTED) for face in (front, rear))
    return list(zip(*faces, strict=True))


def face_irradiance(engine: SeparatesLight, conditions: pd.DataFrame) -> tuple[Array, Array]:
    """Return the broadband front and rear irradiance, in W/m2 at one astronomical unit."""
    parts = engine.integrate_parts(conditions, response_curves([]))
    front, rear = (
        _integrals_on_face(parts, conditions, views)[:, 0] for views in (FRONT_VIEWS, REAR_VIEWS)
    )
    return front, rear


def _integrals_on_face(parts: LightParts, conditions: pd.DataFrame, views: Sequence[str]) -> Array:
    """Return the spectral integrals on one face. The first column is the broadband irradiance.

    The ground-reflected irradiance has the engine's spectrum, scaled to the magnitude in pvlib's
    model. That model uses one albedo for direct and diffuse irradiance, as an albedometer measures
    it, and uses the measured GHI if there is one.
    """
    beam, sky, ground_beam, ground_sky = (conditions[[name]].to_numpy() for name in views)
    dni, dhi = parts.beam[:, 0], parts.sky[:, 0]
    horizontal_beam = dni * np.cos(np.radians(column(conditions, "apparent_zenith")))
    albedo = _divide_or_zero(
        parts.reflected_beam[:, 0] + parts.reflected_sky[:, 0], horizontal_beam + dhi
    )
    if "ghi" in conditions:
        measured = column(conditions, "ghi") - dhi
        horizontal_beam = np.where(np.isnan(measured), horizontal_beam, measured)
    ground_irradiance = np.maximum(
        ground_beam[:, 0] * horizontal_beam + ground_sky[:, 0] * dhi, 0.0
    )
    ground = ground_beam * parts.reflected_beam + ground_sky * parts.reflected_sky
    scale = _divide_or_zero(albedo * ground_irradiance, ground[:, 0])
    return beam * parts.beam + sky * parts.sky + ground * scale[:, None]


def _divide_or_zero(numerator: Array, denominator: Array) -> Array:
    return np.divide(numerator, denominator, out=np.zeros_like(numerator), where=denominator > 0)
