"""A bifacial module at a site: the light on its faces, and each face's own gain."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pvlib

from atmocorr._conditions.columns import Array
from atmocorr._conditions.planes import Plane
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
from atmocorr._site.geometry.mountings import Rows

_LONE_ROW = Rows(bifaciality=1.0, gcr=0.01, height=1.5, pitch=200.0)
_SAMPLED_STEPS = 2000


@dataclass(frozen=True)
class FaceGains:
    """Each face's SF of current, weighted by its own light.

    ``rear_share`` is the rear's light times the bifaciality, over that and the front's.
    """

    front: float
    rear: float
    rear_share: float


def broadband_faces(conditions: pd.DataFrame) -> tuple[Array, Array]:
    """Return the W/m2 on the front and on the rear in timed steps, as `infinite_sheds` has them."""
    nearness = pvlib.irradiance.get_extra_radiation(conditions.index, solar_constant=1.0).to_numpy()
    front, rear = face_irradiance(load(), conditions)
    return front * nearness, rear * nearness


def with_faces(conditions: pd.DataFrame) -> pd.DataFrame:
    """Return the conditions as a series shows them: each face's light in place of its views."""
    if BIFACIALITY not in conditions:
        return conditions
    front, rear = broadband_faces(conditions)
    shown = conditions.drop(columns=[*FRONT_VIEWS, *REAR_VIEWS])
    return shown.assign(poa_front=front, poa_back=rear)


def face_gains(
    model: Model, conditions: pd.DataFrame, weight: Array, devices: Sequence[Device]
) -> Sequence[FaceGains | None]:
    """Return each device's gains, where it has two faces and the model tells them apart."""
    lit = weight > 0
    if BIFACIALITY in conditions and (faces := simulate_faces(model, conditions[lit], devices)):
        return [_gains(front, rear, weight[lit]) for front, rear in faces]
    return [None] * len(devices)


def _gains(front: Face, rear: Face, weight: Array) -> FaceGains:
    on_rear = weight * rear.irradiance / (front.irradiance + rear.irradiance)
    on_front = weight - on_rear
    return FaceGains(
        float(np.nansum(front.sf * on_front) / np.nansum(on_front)),
        float(np.nansum(rear.sf * on_rear) / np.nansum(on_rear)),
        float(np.nansum(on_rear) / weight.sum()),
    )


def even_sky_error(model: Model, conditions: pd.DataFrame, weight: Array, device: Device) -> float:
    """Return what pvlib's evenly bright sky does to the gain of a lone front, in units of SF.

    The engine's own sky, which is brighter near the sun and the horizon, is the measure of it.
    """
    if BIFACIALITY not in conditions or model.capabilities.engine is None:
        return 0.0
    lit = np.flatnonzero(weight > 0)
    steps = np.sort(np.random.default_rng(0).permutation(lit)[:_SAMPLED_STEPS])
    plain = conditions.iloc[steps].drop(columns=BIFACIALITY)
    ((even, _),) = simulate_faces(model, _LONE_ROW.with_views(plain), [device])
    (real,) = model.evaluate(plain, [device], Plane.TILTED)
    change = np.nansum((real.sf - even.sf) * weight[steps])
    return float(abs(change) / weight[steps].sum())


def check_module(device: Device, rows: Rows | None) -> None:
    """Say where a bifaciality came from, and what a stack makes of light from behind."""
    if rows is None:
        if device.bifaciality:
            text = "only fixed rows and single-axis trackers have a rear face: this is the front's"
            warn("unused", device.name, f"its file's bifaciality is not used, since {text} gain")
        return
    if rows.from_file:
        warn(
            "assumed",
            device.name,
            f"by its file it is {rows.description}; --bifaciality 0 gives the front alone",
        )
    if len(device.subcells) > 1:
        warn(
            "assumed",
            device.name,
            "rear light reaches the bottom subcell alone, so the module's gain includes what the "
            "other subcells miss of it. It is no mean of the faces' gains, and the causes count "
            "that loss with the air mass",
        )
