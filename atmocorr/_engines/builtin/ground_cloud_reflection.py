"""Multiple reflection between a cloud and a ground that is not grey.

The spectrum under cloud was fitted over a grey ground. A ground of reflectance A multiplies that
spectrum by (1 - grey S) / (1 - A S), where S is the albedo of the cloudy sky seen from below.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from atmocorr._engines.builtin.air import gas_depth
from atmocorr._engines.builtin.clear import ClearSky
from atmocorr._engines.builtin.tables import Floats

# The grey albedo at which the spectrum under cloud is most accurate.
_REFERENCE_ALBEDO = 0.2
# Over snow, a thicker cloud hardly reduces the irradiance. This limit keeps the solution finite.
_MIN_LOSS_SHARE = 0.05


@dataclass(frozen=True)
class GroundCloudReflection:
    """The multiple reflection of some rows. ``odds`` is blocked over transmitted light."""

    clear: ClearSky
    odds: Floats
    sunshine: Floats

    @cached_property
    def grey(self) -> Floats:
        """The albedo of the grey reference ground. For a flat ground spectrum, it is that value."""
        albedo = self.clear.air.anchor_albedo
        return np.clip(_REFERENCE_ALBEDO, albedo.min(axis=0), albedo.max(axis=0))

    @property
    def transmittance_over_grey(self) -> Floats:
        """The cloud's transmittance if the ground were `grey`."""
        odds, loss = self._odds_and_loss
        return 1 / (1 + self.odds + odds * (1 - loss))

    def colour(self) -> Floats:
        """Return the spectrum over the real ground divided by that over `grey`, at the nodes."""
        air, (odds, _) = self.clear.air, self._odds_and_loss
        masses = np.outer([*air.tables.cloud_albedo.gas_masses, 0], np.ones_like(odds)).astype(
            odds.dtype
        )
        sky_albedo = self.clear.log_at_nodes(np.log(self._sky_albedo(odds)))
        sky_albedo -= gas_depth(air, masses)
        np.exp(sky_albedo, out=sky_albedo)
        over_grey = sky_albedo * -self.grey
        over_grey += 1
        sky_albedo *= air.albedo
        over_grey /= np.subtract(1, sky_albedo, out=sky_albedo)
        return over_grey

    @cached_property
    def _odds_and_loss(self) -> tuple[Floats, Floats]:
        """The cloud's odds over `grey`, and the share of them that remains over the real ground."""
        air = self.clear.air
        # The attenuation of the beam gives a lower limit for the cloud's optical depth.
        depth = np.maximum(-np.log(self.sunshine + 0.002), 0) * air.cos_zenith
        least = 0.001 + air.tables.cloud_albedo.odds_per_depth * depth
        odds, cloudless = self.odds + least, self._broadband_ratio(self._clear_albedo)
        for _ in range(2):
            gain = self._broadband_ratio(self._sky_albedo(odds)) / cloudless
            loss = np.maximum(((1 + odds) / gain - 1) / odds, _MIN_LOSS_SHARE)
            odds = np.maximum(self.odds / loss, least)
        return odds, loss

    def _broadband_ratio(self, sky_albedo: Floats) -> Floats:
        """Return the broadband irradiance over the real ground divided by that over `grey`."""
        air = self.clear.air
        gain = (1 - self.grey * sky_albedo) / (1 - air.anchor_albedo * sky_albedo)
        return air.tables.anchor_shares @ gain

    @cached_property
    def _clear_albedo(self) -> Floats:
        return np.exp(self.clear.scattering.fluxes[1])

    def _sky_albedo(self, odds: Floats) -> Floats:
        """Return the albedo of air, aerosol and cloud seen from below, at the anchors."""
        air, fit = self.clear.air, self.clear.air.tables.cloud_albedo
        # Light from below is diffuse, so the effect of the sun's elevation is removed.
        power, base, high_sun, thin, both = fit.thickness
        sun = base + high_sun * air.cos_zenith + (thin + both * air.cos_zenith) / (1 + odds)
        cloud = odds**power * np.exp(sun)
        opaque = cloud / (1 + cloud)
        droplets = np.interp(air.tables.anchors, (780, 1050, 1700, 4000), (0, *fit.droplets, 3))
        absorbed = fit.haze * self.clear.scattering.absorbed * opaque
        absorbed += droplets.astype(odds.dtype)[:, None] * opaque**2
        total = cloud + self._clear_albedo / (1 - self._clear_albedo)
        return total / (1 + total) * np.exp(-np.minimum(absorbed, 20))
