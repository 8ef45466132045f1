"""A site's conditions and spectra for export, at the actual Earth-Sun distance."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pvlib

from atmocorr._conditions.columns import IRRADIANCE, SUN_DISTANCE, WATER, Array, column
from atmocorr._engines import load_engine
from atmocorr._engines.cases import usable_cases
from atmocorr._engines.driver import Rows, run_engine
from atmocorr._engines.protocol import Engine, Spectra
from atmocorr._errors import collect_warnings, warn
from atmocorr._models.simulated import sensor_factor
from atmocorr._site.geometry.bifacial import irradiance_on_faces
from atmocorr._site.timeline import Timeline
from atmocorr._spectra.weights import trapezoid_weights

_STEPS_PER_PIECE = 2048  # The spectra of this many time steps take 66 MB.
_STEPS_IN_MEAN_SPECTRUM = 400


def at_actual_sun_distance(conditions: pd.DataFrame) -> pd.DataFrame:
    """Add the Earth-Sun distance, and scale the irradiance from 1 AU back to its measured value."""
    earth_sun_distance_factor = pvlib.irradiance.get_extra_radiation(
        conditions.index, solar_constant=1.0
    ).to_numpy()
    measured = {
        name: (conditions[name] * earth_sun_distance_factor).round(9)
        for name in IRRADIANCE
        if name in conditions
    }
    return conditions.assign(**measured, **{SUN_DISTANCE: earth_sun_distance_factor**-0.5})


@dataclass(frozen=True, eq=False)
class SiteSpectraSource:
    """A site's time steps, and the engine that can simulate their spectra."""

    timeline: Timeline
    engine: Engine

    def pieces(self) -> Iterator[tuple[Rows, pd.DataFrame, Spectra]]:
        """Yield the observed time steps in chunks: their positions, conditions and spectra.

        The plane-of-array spectrum has the engine's spectral shape. It is scaled to the irradiance
        that weights the site's result. With weather data, that irradiance comes from pvlib's
        transposition model.
        """
        timeline, plane = self.timeline, self.timeline.plane
        if timeline.mounting.rows:
            warn(
                "model-assumption",
                "",
                "the spectra have the shape of those on a single unshaded module. They are scaled "
                "to the irradiance on the front of the rows",
            )
        if timeline.mounting.has_rear_face:
            warn(
                "rear-face-ignored",
                "",
                "the spectra are for the front face only. They do not include the rear irradiance",
            )
        # The result already has the warnings about inputs that the engine cannot use.
        with collect_warnings():
            cases = usable_cases(
                at_actual_sun_distance(timeline.conditions[timeline.observed]),
                self.engine,
                plane,
                timeline.site.name,
            )
        positions = timeline.conditions.index[timeline.observed].get_indexer(cases.index)
        broadband = self._broadband()[timeline.observed][positions]
        widths = trapezoid_weights(np.asarray(self.engine.wavelength))
        for start in range(0, len(cases), _STEPS_PER_PIECE):
            rows = slice(start, start + _STEPS_PER_PIECE)
            spectra = run_engine(self.engine, cases.iloc[rows], plane)
            if (spectrum := spectra.components.get(plane.component)) is not None:
                total = spectrum @ widths
                spectrum *= np.divide(
                    broadband[rows], total, np.zeros_like(total), where=total > 0
                )[:, None]
            yield positions[rows], cases.iloc[rows], spectra

    def mean_spectrum(self) -> pd.Series | None:
        """Return the energy-weighted mean spectrum on the plane, scaled to a total of 1 W/m2.

        It is for figures, so the built-in engine simulates only a sample of the time steps. Each
        sampled step represents an equal share of the energy, in order of air mass. Return None if
        the precipitable water is unknown.
        """
        timeline, engine = self.timeline, load_engine()
        if timeline.origins[WATER].steps("unknown").any():
            return None
        order = np.argsort(column(timeline.conditions, "airmass_relative"))
        energy = np.cumsum(timeline.weight[order])
        shares = (np.arange(_STEPS_IN_MEAN_SPECTRUM) + 0.5) / _STEPS_IN_MEAN_SPECTRUM
        sample = timeline.conditions.iloc[order[np.searchsorted(energy, shares * energy[-1])]]
        with collect_warnings():  # The result already has the warnings about these inputs.
            cases = usable_cases(sample, engine, timeline.plane, timeline.site.name)
            spectra = run_engine(engine, cases, timeline.plane).components[timeline.plane.component]
        wavelength = np.asarray(engine.wavelength)
        totals = spectra @ trapezoid_weights(wavelength)
        return pd.Series((spectra[totals > 0] / totals[totals > 0, None]).mean(axis=0), wavelength)

    def _broadband(self) -> Array:
        """Return the broadband irradiance on the plane in W/m2 (the front face, if bifacial)."""
        timeline, sensor = self.timeline, self.timeline.installation.sensor
        if timeline.mounting.rows:
            return irradiance_on_faces(timeline.conditions)[0]
        if sensor:
            ratio = sensor_factor(load_engine(), timeline.conditions, sensor, timeline.plane)
            return timeline.irradiance / ratio
        return timeline.irradiance
