"""The orientation of a single-axis tracker whose rotation angle was measured."""

from dataclasses import asdict

import numpy as np
import pvlib

from atmocorr._conditions.columns import Array
from atmocorr._site.geometry.mountings import Mounting, Tracker


def with_pvlib_sign(rotation: Array, tracker: Tracker, zenith: Array, azimuth: Array) -> Array:
    """Return measured angles with the sign of pvlib's ``tracker_theta``.

    Loggers differ in which direction is positive. The right sign turns the tracker towards the sun.
    """
    ideal = pvlib.tracking.singleaxis(zenith, azimuth, **asdict(tracker))["tracker_theta"]
    return -rotation if np.nansum(ideal * rotation) < 0 else rotation


def measured_orientation(
    mounting: Mounting, zenith: Array, azimuth: Array, rotation: Array | None
) -> tuple[Array, Array]:
    """Return the surface tilt and azimuth in degrees, from ``rotation`` where it is known."""
    tilt, surface_azimuth = mounting.orientation(zenith, azimuth)
    if rotation is None or mounting.tracker is None:
        return tilt, surface_azimuth
    tracker, known = mounting.tracker, ~np.isnan(rotation)
    measured = pvlib.tracking.calc_surface_orientation(
        rotation, tracker.axis_tilt, tracker.axis_azimuth
    )
    return (
        np.where(known, measured["surface_tilt"], tilt),
        np.where(known, measured["surface_azimuth"], surface_azimuth),
    )
