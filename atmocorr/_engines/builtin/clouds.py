"""A cloudy sky, from the clear one and the measured DNI and DHI.

Cloud takes the same share of the beam and of the blue sky. What the measured DHI holds beyond the
sky that is left has come through cloud, and how much that is tells how thick the cloud is.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from atmocorr._engines.builtin.air import Air, gas_transmittance
from atmocorr._engines.builtin.clear import ClearSky
from atmocorr._engines.builtin.ground_cloud_reflection import Echo
from atmocorr._engines.builtin.scattering import Scattering, Surface
from atmocorr._engines.builtin.tables import Floats

# A reading of 0 keeps this share of the clear sky's light, so that it still has a spectrum. The
# beam's is the smaller, which makes darkness the limit of thick cloud.
_LEAST_BEAM, _LEAST_SKY = 1e-12, 1e-9
# The least that a cloud of the training set let through.
_DARKEST = 0.03


@dataclass(frozen=True)
class Cloud:
    """A water cloud that passes on, diffused, a share of the clear-sky GHI that it takes."""

    clear: ClearSky
    passed: Floats
    grey: Floats | None = None  # The albedo of the ground under it, if not the clear sky's.

    @property
    def _albedo(self) -> Floats:
        return self.clear.air.albedo[0] if self.grey is None else self.grey

    @cached_property
    def _odds(self) -> Floats:
        """The cloud's reflectance over its transmittance, which grows as its optical depth."""
        ground = np.minimum(self._albedo, 0.85)
        return (1 / np.clip(self.passed, _DARKEST, 1) - 1) / (1 - ground)

    @property
    def reflectance(self) -> Floats:
        return self._odds / (1 + self._odds)

    def path_features(self) -> Floats:
        """Return what decides the length of the light's paths through gases, air and haze."""
        air, opaque = self.clear.air, self.reflectance
        low_sun, thick = np.log(air.mass), np.log1p(np.minimum(self._odds, 30))
        echo = opaque * self._albedo
        return np.stack([np.ones_like(thick), opaque, thick, echo, low_sun, low_sun * opaque])

    def colour_features(self) -> Floats:
        """Return what decides the cloud's own colour: its droplets absorb in the infrared."""
        paths = self.path_features()
        thick, echo = paths[2:4]
        return np.vstack([paths, thick**2, echo * thick])

    def untinted(self) -> Floats:
        """Return the cloud's light, but for its own colour and its level.

        It starts as the clear sky's global light, whose paths the cloud then changes.
        """
        air, scattering = self.clear.air, self.clear.scattering
        paths = air.tables.cloud_paths @ self.path_features()
        light = gas_transmittance(air, air.gas_masses * np.exp(paths[:3]))
        clear = np.log(scattering.beam * air.cos_zenith + scattering.sky_over(self._albedo))
        absorbed, backward = np.log1p(scattering.absorbed), np.log1p(scattering.backward)
        gas_free = clear + paths[3] * np.maximum(clear + np.log(air.mass), -3)
        light *= self.clear.at_nodes(gas_free - paths[4] * absorbed - paths[5] * backward)
        light /= 1 - self._albedo * self.reflectance
        return light

    def light(self) -> Floats:
        """Return the cloud's diffuse light, per W/m2 of it."""
        tables = self.clear.air.tables
        light = self.untinted() * np.exp(tables.cloud_colour @ self.colour_features())
        return light / (tables.energy @ light)

    def tilt_state(self, haze: Scattering, sunshine: Floats, plane: Surface) -> tuple[Floats, ...]:
        """What the network for the cloud's anisotropy is told.

        A cloud has a bright aureole only if it is thin, and the air and haze around it blur that.
        """
        air = self.clear.air
        least_depth = -np.log(sunshine + 0.002) / air.mass
        cloud = self.reflectance, sunshine, least_depth, air.anchor_albedo
        geometry = air.cos_zenith, plane.cos_tilt, plane.sunward, plane.cos_incidence
        return (haze.beam, haze.backward / (1 + haze.backward), *cloud, *geometry)

    def share_on(self, sunshine: Floats, plane: Surface) -> Floats:
        """Return the cloud's light on a plane over that on the horizontal."""
        state = self.tilt_state(self.clear.scattering, sunshine, plane)
        anisotropy = plane.lean * self.clear.air.tables.cloud_network(*state)[0]
        return self.clear.at_nodes(anisotropy) * plane.sky_view


@dataclass(frozen=True)
class MeasuredSky:
    """The light of `ClearSky`, brought to the measured W/m2. Rows with NaN stay clear."""

    clear: ClearSky
    measured_dni: Floats
    measured_dhi: Floats

    @classmethod
    def of(cls, air: Air, dni: Floats, dhi: Floats) -> "MeasuredSky":
        """Return the sky, with its aerosol thinned wherever the beam is brighter than it allows.

        Otherwise that beam would be a dim, red one scaled up, beside too little blue sky.
        """
        clear = ClearSky(air)
        if (brighter := dni > clear.dni).any():
            clean = ClearSky(replace(air, aod500=np.zeros_like(air.aod500))).dni
            with np.errstate(divide="ignore", invalid="ignore"):
                left = np.where(dni < clean, np.log(clean / dni) / np.log(clean / clear.dni), 0)
            aod500 = air.aod500 * np.where(brighter, left, 1).astype(air.aod500.dtype)
            clear = ClearSky(replace(air, aod500=aod500))
        return cls(clear, dni, dhi)

    @property
    def air(self) -> Air:
        return self.clear.air

    @cached_property
    def _beam_ratio(self) -> Floats:
        return _ratio(self.measured_dni, self.clear.dni, _LEAST_BEAM)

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
    def _sunshine(self) -> Floats:
        return np.minimum(self._beam_ratio, 1).astype(self.beam_colour.dtype)

    @cached_property
    def _parts(self) -> tuple[Floats, Cloud, Floats]:
        """The share of the clear sky that is left, the cloud, and the cloud's light."""
        clear = self.clear
        sky_ratio = _ratio(self.measured_dhi, clear.dhi, _LEAST_SKY)
        blue = np.minimum(self._sunshine, sky_ratio)
        white = (sky_ratio - blue) * clear.dhi
        taken = (1 - self._sunshine) * (clear.dni * self.air.cos_zenith + clear.dhi)
        # More than was taken, as from bright cloud beside the sun, has the thinnest cloud's colour.
        cloud = Cloud(clear, (white / (np.maximum(taken, white) + 1e-30)).astype(white.dtype))
        if len(self.air.albedo) == 1:
            return blue, cloud, cloud.light() * white
        echo = Echo(clear, 1 / np.maximum(cloud.passed, _DARKEST) - 1, self._sunshine)
        cloud = Cloud(clear, echo.passed_over_grey, echo.grey)
        light = cloud.light() * echo.colour()
        return blue, cloud, light * (white / (self.air.tables.energy @ light))

    @cached_property
    def sky(self) -> Floats:
        blue, _, cloud_light = self._parts
        return self.clear.sky * blue + cloud_light

    def sky_on(self, plane: Surface) -> Floats:
        blue, cloud, cloud_light = self._parts
        return self.clear.sky_on(plane) * blue + cloud_light * cloud.share_on(self._sunshine, plane)


def _ratio(measured: Floats, clear: Floats, least: float) -> Floats:
    return np.where(np.isnan(measured), 1, np.maximum(measured / clear, least))
