"""The irradiance and the spectral gain of each face of a bifacial module."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pvlib

from atmocorr._conditions.columns import Array
from atmocorr._devices.device import Device
from atmocorr._engines.builtin import load
from atmocorr._errors import warn
from atmocorr._models.bifacial_irradiance import (
    BIFACIALITY,
    FRONT_VIEWS,
    REAR_VIEWS,
    face_irradiance,
)
from atmocorr._models.protocol import Model
from atmocorr._models.simulated import Face, simulate_faces
from atmocorr._site.geometry.mountings import ModuleRows


@dataclass(frozen=True)
class FaceGains:
    """Each face's spectral factor for short-circuit current, weighted by that face's irradiance.

    ``rear_share`` = bifaciality x rear irradiation / (front irradiation + bifaciality x rear
    irradiation).
    """

    front: float
    rear: float
    rear_share: float


def irradiance_on_faces(conditions: pd.DataFrame) -> list[Array]:
    """Return the irradiance in W/m2 on the front of a module in rows, and on any rear face."""
    earth_sun_distance_factor = pvlib.irradiance.get_extra_radiation(
        conditions.index, solar_constant=1.0
    ).to_numpy()
    return [face * earth_sun_distance_factor for face in face_irradiance(load(), conditions)]


def irradiance_in_rows(conditions: pd.DataFrame) -> Array:
    """Return the front irradiance plus the bifaciality times any rear irradiance, in W/m2."""
    front, *rear = irradiance_on_faces(conditions)
    return front + conditions[BIFACIALITY].to_numpy() * rear[0] if rear else front


def with_face_irradiance(conditions: pd.DataFrame) -> pd.DataFrame:
    """Drop the view factors for a time series, and add the irradiance on a bifacial module."""
    shown = conditions.drop(columns=[*FRONT_VIEWS, *REAR_VIEWS], errors="ignore")
    if BIFACIALITY not in conditions:
        return shown
    front, rear = irradiance_on_faces(conditions)
    return shown.assign(poa_front=front, poa_back=rear)


def face_gains(
    model: Model, conditions: pd.DataFrame, weight: Array, devices: Sequence[Device]
) -> Sequence[FaceGains | None]:
    """Return each device's front and rear gains, or None if there is no result for each face."""
    illuminated = weight > 0
    if BIFACIALITY in conditions and (
        faces := simulate_faces(model, conditions[illuminated], devices)
    ):
        return [_weighted_face_gains(front, rear, weight[illuminated]) for front, rear in faces]
    return [None] * len(devices)


def _weighted_face_gains(front: Face, rear: Face, weight: Array) -> FaceGains:
    rear_weight = weight * rear.irradiance / (front.irradiance + rear.irradiance)
    front_weight = weight - rear_weight
    return FaceGains(
        float(np.nansum(front.sf * front_weight) / np.nansum(front_weight)),
        float(np.nansum(rear.sf * rear_weight) / np.nansum(rear_weight)),
        float(np.nansum(rear_weight) / weight.sum()),
    )


def check_bifacial_module(device: Device, rows: ModuleRows | None) -> None:
    """Warn about a bifaciality read from a PAN file, and about bifacial multijunction cells."""
    if rows is None:
        if device.bifaciality:
            warn(
                "rear-face-ignored",
                device.name,
                "the device's bifaciality was ignored, because the rear face is "
                "modelled only for fixed rows and single-axis trackers. The gain is for the "
                "front face",
            )
        return
    if not rows.bifaciality:
        return
    if device.bifaciality_from_pan:
        warn(
            "bifacial-assumption",
            device.name,
            "the device file gives a bifaciality, so the module was modelled as "
            f"{rows.description}. To model the front face only, set `bifaciality=` to 0",
        )
    if len(device.subcells) > 1:
        warn(
            "bifacial-assumption",
            device.name,
            "rear irradiance reaches only the bottom subcell, so the module's gain includes a "
            "loss because the other subcells do not receive it. The module's gain is therefore "
            "not the mean of the front and rear gains. The breakdown by cause lists this loss "
            "under air mass",
        )
