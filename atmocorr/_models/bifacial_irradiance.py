"""The light on both faces of a bifacial module, from conditions that say what each face sees.

Such conditions have a ``bifaciality`` and, for each face, four shares that geometry alone decides:
of the DNI, of the DHI, and of what open ground would reflect of the beam and of the sky's light.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from atmocorr._conditions.columns import Array, column
from atmocorr._conditions.planes import Plane
from atmocorr._devices.device import Device
from atmocorr._devices.photocurrents import Photocurrents, currents_of_integrals, response_curves
from atmocorr._engines.protocol import LightParts, SeparatesLight

BIFACIALITY = "bifaciality"
FRONT_VIEWS = ("front_beam", "front_sky", "front_ground_beam", "front_ground_sky")
REAR_VIEWS = ("rear_beam", "rear_sky", "rear_ground_beam", "rear_ground_sky")


def face_currents(
    engine: SeparatesLight, conditions: pd.DataFrame, devices: Sequence[Device]
) -> list[tuple[Photocurrents, Photocurrents]]:
    """Return each device in the front's light, and in the rear's times the bifaciality."""
    parts = engine.integrate_parts(conditions, response_curves(devices))
    front = _on_face(parts, conditions, FRONT_VIEWS)
    rear = _on_face(parts, conditions, REAR_VIEWS) * conditions[[BIFACIALITY]].to_numpy()
    faces = (currents_of_integrals(face, devices, Plane.TILTED) for face in (front, rear))
    return list(zip(*faces, strict=True))


def face_irradiance(engine: SeparatesLight, conditions: pd.DataFrame) -> tuple[Array, Array]:
    """Return the broadband light on the front and on the rear, at one astronomical unit."""
    parts = engine.integrate_parts(conditions, response_curves([]))
    front, rear = (_on_face(parts, conditions, views)[:, 0] for views in (FRONT_VIEWS, REAR_VIEWS))
    return front, rear


def _on_face(parts: LightParts, conditions: pd.DataFrame, views: Sequence[str]) -> Array:
    """Return a face's integrals, of which the first is the broadband light.

    The ground's light has the engine's colour at pvlib's level, which takes one albedo for beam
    and sky (what an albedometer would read), and the measured GHI where there is one.
    """
    beam, sky, ground_beam, ground_sky = (conditions[[name]].to_numpy() for name in views)
    dni, dhi = parts.beam[:, 0], parts.sky[:, 0]
    level_beam = dni * np.cos(np.radians(column(conditions, "apparent_zenith")))
    albedo = _ratio(parts.reflected_beam[:, 0] + parts.reflected_sky[:, 0], level_beam + dhi)
    if "ghi" in conditions:
        measured = column(conditions, "ghi") - dhi
        level_beam = np.where(np.isnan(measured), level_beam, measured)
    arriving = np.maximum(ground_beam[:, 0] * level_beam + ground_sky[:, 0] * dhi, 0.0)
    ground = ground_beam * parts.reflected_beam + ground_sky * parts.reflected_sky
    scale = _ratio(albedo * arriving, ground[:, 0])
    return beam * parts.beam + sky * parts.sky + ground * scale[:, None]


def _ratio(part: Array, whole: Array) -> Array:
    return np.divide(part, whole, out=np.zeros_like(part), where=whole > 0)
