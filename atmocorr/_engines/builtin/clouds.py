"""Cloudy-sky spectra, from the clear-sky spectra and the measured DNI and DHI.

Cloud blocks the same share of the beam and of the clear-sky diffuse light. The rest of the measured
DHI has passed through cloud. Its amount gives the thickness of the cloud.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from atmocorr._engines.builtin.air import Air, gas_depth
from atmocorr._engines.builtin.clear import ClearSky
from atmocorr._engines.builtin.ground_cloud_reflection import GroundCloudReflection
from atmocorr._engines.builtin.scattering import Scattering, Surface
from atmocorr._engines.builtin.tables import Floats

# A measured value of 0 keeps this share of the clear-sky light, so that it still has a spectrum.
# The beam's share is smaller, so that darkness is treated as very thick cloud.
_MIN_BEAM_SHARE, _MIN_SKY_SHARE = 1e-12, 1e-9
# The lowest cloud transmittance in the training data.
_MIN_TRANSMITTANCE = 0.03


@dataclass(frozen=True)
class Cloud:
    """A water cloud. It diffuses and transmits a share of the clear-sky GHI that it blocks."""

    clear: ClearSky
    transmittance: Floats
    grey: Floats | None = None  # A grey albedo to use in place of the clear sky's albedo.

    @property
    def _albedo(self) -> Floats:
        return self.clear.air.albedo[0] if self.grey is None else self.grey

    @cached_property
    def _odds(self) -> Floats:
        """The cloud's reflectance divided by its transmittance. It is proportional to optical
        depth.
        """
        ground = np.minimum(self._albedo, 0.85)
        return (1 / np.clip(self.transmittance, _MIN_TRANSMITTANCE, 1) - 1) / (1 - ground)

    @property
    def reflectance(self) -> Floats:
        return self._odds / (1 + self._odds)

    def path_features(self) -> Floats:
        """Return the predictors of the path length of light through gases, air and aerosol."""
        air, opaque = self.clear.air, self.reflectance
        low_sun, thick = np.log(air.mass), np.log1p(np.minimum(self._odds, 30))
        reflection = opaque * self._albedo
        return np.stack([np.ones_like(thick), opaque, thick, reflection, low_sun, low_sun * opaque])

    def colour_features(self) -> Floats:
        """Return the predictors of the cloud's spectral absorption, mostly in the infrared."""
        paths = self.path_features()
        thick, reflection = paths[2:4]
        return np.vstack([paths, thick**2, reflection * thick])

    def without_droplet_absorption(self) -> Floats:
        """Return the unscaled spectrum under the cloud, without absorption by its droplets.

        It is the clear-sky global spectrum, corrected for the path lengths under cloud.
        """
        return np.exp(self._log_without_droplets()) / (1 - self._albedo * self.reflectance)

    def _log_without_droplets(self) -> Floats:
        air, scattering = self.clear.air, self.clear.scattering
        paths = air.tables.cloud_paths @ self.path_features()
        clear = np.log(scattering.beam * air.cos_zenith + scattering.sky_over(self._albedo))
        absorbed, backward = np.log1p(scattering.absorbed), np.log1p(scattering.backward)
        gas_free = clear + paths[3] * np.maximum(clear + np.log(air.mass), -3)
        light = self.clear.log_at_nodes(gas_free - paths[4] * absorbed - paths[5] * backward)
        light -= gas_depth(air, air.gas_masses * np.exp(paths[:3]))
        return light

    def spectral_shape(self) -> Floats:
        """Return the spectrum of the light under the cloud, on an arbitrary scale."""
        light = self._log_without_droplets()
        light += self.clear.air.tables.cloud_colour @ self.colour_features()
        return np.exp(light, out=light)

    def tilt_network_inputs(
        self, haze: Scattering, sunshine: Floats, plane: Surface
    ) -> tuple[Floats, ...]:
        """Return the inputs of the neural network for the anisotropy of light under cloud.

        Only a thin cloud is bright around the sun, and scattering by air and aerosol weakens that.
        """
        air = self.clear.air
        least_depth = -np.log(sunshine + 0.002) / air.mass
        cloud = self.reflectance, sunshine, least_depth, air.anchor_albedo
        geometry = air.cos_zenith, plane.cos_tilt, plane.sunward, plane.cos_incidence
        return (haze.beam, haze.backward / (1 + haze.backward), *cloud, *geometry)

    def share_on(self, sunshine: Floats, plane: Surface) -> Floats:
        """Return the ratio of the cloud's diffuse light on a plane to that on the horizontal."""
        state = self.tilt_network_inputs(self.clear.scattering, sunshine, plane)
        anisotropy = plane.half_tilt_sine * self.clear.air.tables.cloud_network(*state)[0]
        share = self.clear.at_nodes(anisotropy)
        share *= plane.sky_view
        return share


@dataclass(frozen=True)
class MeasuredSky:
    """A sky scaled to the measured DNI and DHI. A row where they are NaN stays clear."""

    clear: ClearSky
    measured_dni: Floats
    measured_dhi: Floats

    @classmethod
    def of(cls, air: Air, dni: Floats, dhi: Floats) -> "MeasuredSky":
        """Return the sky. The AOD is reduced wherever the measured DNI exceeds the clear-sky DNI.

        Without that, a dim and red beam would be scaled up, and there would be too little blue sky
        light.
        """
        clear = ClearSky(air)
        if (brighter := dni > clear.dni).any():
            clean = clear.dni_without_aerosol
            with np.errstate(divide="ignore", invalid="ignore"):
                aod_scale = np.where(
                    dni < clean, np.log(clean / dni) / np.log(clean / clear.dni), 0
                )
            aod500 = air.aod500 * np.where(brighter, aod_scale, 1).astype(air.aod500.dtype)
            clear = clear.with_aod(aod500)
        return cls(clear, dni, dhi)

    @property
    def air(self) -> Air:
        return self.clear.air

    @cached_property
    def _beam_ratio(self) -> Floats:
        return _ratio_to_clear_sky(self.measured_dni, self.clear.dni, _MIN_BEAM_SHARE)

    @property
    def beam_colour(self) -> Floats:
        return self.clear.beam_colour

    @property
    def beam_level(self) -> Floats:
        return self.clear.beam_level * self._beam_ratio

    @cached_property
    def beam(self) -> Floats:
        return self.beam_colour * self.beam_level.astype(self.beam_colour.dtype)

    @cached_property
    def _beam_transmittance(self) -> Floats:
        return np.minimum(self._beam_ratio, 1).astype(self.beam_colour.dtype)

    @cached_property
    def _diffuse_parts(self) -> tuple[Floats, Cloud, Floats]:
        """The unblocked share of the clear-sky diffuse light, the cloud, and the cloud's light."""
        clear = self.clear
        sky_ratio = _ratio_to_clear_sky(self.measured_dhi, clear.dhi, _MIN_SKY_SHARE)
        clear_share = np.minimum(self._beam_transmittance, sky_ratio)
        cloud_dhi = (sky_ratio - clear_share) * clear.dhi
        taken = (1 - self._beam_transmittance) * (clear.dni * self.air.cos_zenith + clear.dhi)
        # Bright cloud near the sun can give more light than it blocks. That light gets the spectrum
        # of the thinnest cloud.
        cloud = Cloud(
            clear, (cloud_dhi / (np.maximum(taken, cloud_dhi) + 1e-30)).astype(cloud_dhi.dtype)
        )
        if len(self.air.albedo) == 1:
            light = cloud.spectral_shape()
        else:
            odds = 1 / np.maximum(cloud.transmittance, _MIN_TRANSMITTANCE) - 1
            reflection = GroundCloudReflection(clear, odds, self._beam_transmittance)
            cloud = Cloud(clear, reflection.transmittance_over_grey, reflection.grey)
            light = cloud.spectral_shape()
            light *= reflection.colour()
        light *= cloud_dhi / (self.air.tables.energy @ light)
        return clear_share, cloud, light

    @cached_property
    def sky(self) -> Floats:
        clear_share, _, cloud_light = self._diffuse_parts
        light = self.clear.sky * clear_share
        light += cloud_light
        return light

    def sky_on(self, plane: Surface) -> Floats:
        clear_share, cloud, cloud_light = self._diffuse_parts
        light = cloud.share_on(self._beam_transmittance, plane)
        light *= cloud_light
        light += self.clear.sky_on(plane, clear_share)
        return light


def _ratio_to_clear_sky(measured: Floats, clear: Floats, least: float) -> Floats:
    """Return measured over clear-sky irradiance, at least ``least``. It is 1 where not measured."""
    return np.where(np.isnan(measured), 1, np.maximum(measured / clear, least))
