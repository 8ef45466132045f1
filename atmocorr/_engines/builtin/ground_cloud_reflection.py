"""The light that goes back and forth between a cloud and a coloured ground.

The cloud's own colour was fitted over grey. Another ground multiplies that light by
(1 - grey S) / (1 - A S) at each wavelength, where S is the cloudy sky's albedo from below.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from atmocorr._engines.builtin.air import gas_transmittance
from atmocorr._engines.builtin.clear import ClearSky
from atmocorr._engines.builtin.tables import Floats

# The grey over which the cloud's colour is best known.
_USUAL_ALBEDO = 0.2
# Over snow a thicker cloud takes little more of the light, but never less than this share.
_LEAST_LOSS = 0.05


@dataclass(frozen=True)
class Echo:
    """``odds`` are what the cloud holds back of the light that it takes, over what it passes."""

    clear: ClearSky
    odds: Floats
    sunshine: Floats

    @cached_property
    def grey(self) -> Floats:
        """The grey that stands in for the ground: for a flat spectrum, that same one."""
        albedo = self.clear.air.anchor_albedo
        return np.clip(_USUAL_ALBEDO, albedo.min(axis=0), albedo.max(axis=0))

    @property
    def passed_over_grey(self) -> Floats:
        """The share of the light that this cloud would pass over `grey`."""
        odds, loss = self._solution
        return 1 / (1 + self.odds + odds * (1 - loss))

    def colour(self) -> Floats:
        """Return the light over the ground, per unit of that over `grey`, at the nodes."""
        air, (odds, _) = self.clear.air, self._solution
        masses = np.outer([*air.tables.echo.gas_masses, 0], np.ones_like(odds)).astype(odds.dtype)
        sky_albedo = self.clear.at_nodes(np.log(self._sky_albedo(odds)))
        sky_albedo *= gas_transmittance(air, masses)
        return (1 - self.grey * sky_albedo) / (1 - air.albedo * sky_albedo)

    @cached_property
    def _solution(self) -> tuple[Floats, Floats]:
        """The cloud's odds over `grey`, and the share of them that shows over the ground."""
        air = self.clear.air
        # A cloud is at least as thick as it takes to dim the beam so.
        depth = np.maximum(-np.log(self.sunshine + 0.002), 0) * air.cos_zenith
        least = 0.001 + air.tables.echo.odds_per_depth * depth
        odds, cloudless = self.odds + least, self._gain(self._clear_albedo)
        for _ in range(2):
            gain = self._gain(self._sky_albedo(odds)) / cloudless
            loss = np.maximum(((1 + odds) / gain - 1) / odds, _LEAST_LOSS)
            odds = np.maximum(self.odds / loss, least)
        return odds, loss

    def _gain(self, sky_albedo: Floats) -> Floats:
        """Return the broadband light over the ground, per unit of that over `grey`."""
        air = self.clear.air
        gain = (1 - self.grey * sky_albedo) / (1 - air.anchor_albedo * sky_albedo)
        return air.tables.anchor_shares @ gain

    @cached_property
    def _clear_albedo(self) -> Floats:
        return np.exp(self.clear.scattering.fluxes[1])

    def _sky_albedo(self, odds: Floats) -> Floats:
        """Return the albedo from below of air, haze and cloud, at the anchors, without gases."""
        air, fit = self.clear.air, self.clear.air.tables.echo
        # From below the light is diffuse, so the sun's height is taken out of the odds.
        power, base, high_sun, thin, both = fit.thickness
        sun = base + high_sun * air.cos_zenith + (thin + both * air.cos_zenith) / (1 + odds)
        cloud = odds**power * np.exp(sun)
        opaque = cloud / (1 + cloud)
        droplets = np.interp(air.tables.anchors, (780, 1050, 1700, 4000), (0, *fit.droplets, 3))
        absorbed = fit.haze * self.clear.scattering.absorbed * opaque
        absorbed += droplets.astype(odds.dtype)[:, None] * opaque**2
        total = cloud + self._clear_albedo / (1 - self._clear_albedo)
        return total / (1 + total) * np.exp(-np.minimum(absorbed, 20))
