"""A site's steps as other tools take them: at the true distance of the sun, with their spectra."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pvlib

from atmocorr._conditions.columns import IRRADIANCE, SUN_DISTANCE, Array
from atmocorr._engines import load_engine
from atmocorr._engines.cases import usable_cases
from atmocorr._engines.driver import Rows, run_engine
from atmocorr._engines.protocol import Engine, Spectra
from atmocorr._errors import collect_warnings, warn
from atmocorr._models.simulated import sensor_factor
from atmocorr._site.geometry.bifacial import broadband_faces
from atmocorr._site.timeline import Timeline
from atmocorr._spectra.weights import trapezoid_weights

_STEPS_PER_PIECE = 2048  # 66 MB of spectra.


def as_observed(conditions: pd.DataFrame) -> pd.DataFrame:
    """Return a timeline's conditions with the sun's distance, and the irradiance as measured."""
    nearness = pvlib.irradiance.get_extra_radiation(conditions.index, solar_constant=1.0).to_numpy()
    measured = {n: (conditions[n] * nearness).round(9) for n in IRRADIANCE if n in conditions}
    return conditions.assign(**measured, **{SUN_DISTANCE: nearness**-0.5})


@dataclass(frozen=True, eq=False)
class SiteLight:
    """A site's steps, and the engine that gives their spectra."""

    timeline: Timeline
    engine: Engine

    def pieces(self) -> Iterator[tuple[Rows, pd.DataFrame, Spectra]]:
        """Yield the observed steps' places among them all, their conditions and their spectra.

        The plane's spectrum has the engine's colour at the level by which the site is weighted.
        Under weather that is pvlib's transposition, not the engine's.
        """
        timeline, plane = self.timeline, self.timeline.plane
        if timeline.mounting.rows:
            warn("unused", "", "the spectra are the front's alone, without the rear's light")
        with collect_warnings():  # The result has told what the engine cannot follow.
            cases = usable_cases(
                as_observed(timeline.conditions[timeline.observed]),
                self.engine,
                plane,
                timeline.site.name,
            )
        places = timeline.conditions.index[timeline.observed].get_indexer(cases.index)
        level = self._broadband()[timeline.observed][places]
        widths = trapezoid_weights(np.asarray(self.engine.wavelength))
        for start in range(0, len(cases), _STEPS_PER_PIECE):
            rows = slice(start, start + _STEPS_PER_PIECE)
            spectra = run_engine(self.engine, cases.iloc[rows], plane)
            if (light := spectra.components.get(plane.component)) is not None:
                total = light @ widths
                light *= np.divide(level[rows], total, np.zeros_like(total), where=total > 0)[
                    :, None
                ]
            yield places[rows], cases.iloc[rows], spectra

    def _broadband(self) -> Array:
        """Return what a pyranometer reads on the plane, or on the front of two faces."""
        timeline, sensor = self.timeline, self.timeline.installation.sensor
        if timeline.mounting.rows:
            return broadband_faces(timeline.conditions)[0]
        if sensor:
            ratio = sensor_factor(load_engine(), timeline.conditions, sensor, timeline.plane)
            return timeline.irradiance / ratio
        return timeline.irradiance
