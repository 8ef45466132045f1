"""Scattering by air and aerosol at a single wavelength, where no gas absorbs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from atmocorr._engines.builtin.air import Air
from atmocorr._engines.builtin.tables import Floats

# A lower limit for irradiance, which keeps the interpolation of its logarithm stable.
_MIN_IRRADIANCE = 1e-9
# Over white ground, non-absorbing aerosol raises the irradiance by at most this factor.
_MAX_REFLECTION_GAIN = 1.4


@dataclass(frozen=True)
class Scattering:
    """Scattering for vertical optical depths of shape (wavelengths x rows).

    Irradiance is relative to the extraterrestrial beam. Closed-form estimates give the trend of
    each result, even far outside the training range. Neural networks correct them to full radiative
    transfer.
    """

    air: Air
    rayleigh: Floats
    aerosol: Floats

    @cached_property
    def depth(self) -> Floats:
        return self.rayleigh + self.aerosol

    @cached_property
    def absorbed(self) -> Floats:
        return self.aerosol * (1 - self.air.ssa)

    @cached_property
    def backward(self) -> Floats:
        """The optical depth of isotropic scattering that would reflect the same amount of light."""
        return self.rayleigh + self.aerosol * (self.air.ssa * (1 - self.air.asymmetry))

    @cached_property
    def slant_depth(self) -> Floats:
        return self.rayleigh * self.air.mass + self.aerosol * self.air.aerosol_mass

    @cached_property
    def beam(self) -> Floats:
        return np.exp(-self.slant_depth)

    @cached_property
    def removed_from_beam(self) -> Floats:
        """The light scattered or absorbed from the beam, per unit of horizontal area."""
        return -np.expm1(-self.slant_depth) / self.air.mass

    @cached_property
    def state(self) -> tuple[Floats, ...]:
        """The inputs of the neural networks that describe the atmosphere and the sun."""
        air = self.air
        share = self.aerosol / self.depth
        return (
            np.log(self.depth + 0.002),
            share,
            np.log(self.rayleigh / self.depth + 0.02),
            share * (1 - air.ssa),
            share * air.asymmetry,
            self.beam,
            air.near_ground_share,
            air.cos_zenith,
            np.log(air.mass),
        )

    def estimates(self) -> tuple[Floats, Floats]:
        """Return two-stream estimates of the two quantities in `fluxes`, not as logarithms."""
        absorbed, backward = self.absorbed, self.backward
        scattered = self.depth - absorbed + _MIN_IRRADIANCE
        decay = np.sqrt(3 * absorbed * (absorbed + backward))
        escape = np.exp(-decay) / (1 + 0.75 * backward)
        sky = (
            self.removed_from_beam
            * scattered
            / self.depth
            * (1 - 0.5 * backward / scattered)
            * escape
        )
        return sky + _MIN_IRRADIANCE, backward / (1 + backward + 2 * decay)

    @cached_property
    def fluxes(self) -> tuple[Floats, Floats]:
        """The logarithms of the diffuse light over black ground, and of the sky's albedo."""
        sky, sky_albedo = map(np.log, self.estimates())
        corrections = self.air.tables.flux_network(*self.state)
        # The diffuse light cannot exceed the light removed from the beam.
        sky = np.minimum(sky + corrections[0], np.log(self.removed_from_beam + _MIN_IRRADIANCE))
        arriving = self.beam + np.exp(sky) * self.air.mass
        max_sky_albedo = np.log(np.minimum(1 - arriving / _MAX_REFLECTION_GAIN, 0.95))
        return sky, np.minimum(sky_albedo + corrections[1], max_sky_albedo)

    def sky_over(self, albedo: Floats) -> Floats:
        """Return the diffuse horizontal light over a ground of this albedo."""
        sky, sky_albedo = map(np.exp, self.fluxes)
        return sky + multiple_reflection(self.beam * self.air.cos_zenith + sky, sky_albedo, albedo)

    def tilt_network_inputs(self, albedo: Floats, plane: "Surface") -> tuple[Floats, ...]:
        """Return the inputs of the neural network for a tilted plane."""
        reflected_share = 1 - np.exp(self.fluxes[0]) / self.sky_over(albedo)
        return (*self.state, reflected_share, plane.cos_tilt, plane.sunward, plane.cos_incidence)

    def anisotropy(self, albedo: Floats, plane: "Surface") -> Floats:
        """Return the logarithm of the sky's light on a plane relative to an isotropic sky."""
        return (
            plane.half_tilt_sine
            * self.air.tables.tilt_network(*self.tilt_network_inputs(albedo, plane))[0]
        )


def multiple_reflection(first_arrival: Floats, sky_albedo: Floats, albedo: Floats) -> Floats:
    """Return the light that multiple reflection between the ground and the sky sends down again."""
    round_trip = sky_albedo * albedo
    round_trip /= 1 - round_trip
    round_trip *= first_arrival
    return round_trip


@dataclass(frozen=True)
class Surface:
    """The orientation of a plane relative to the sun and the sky."""

    cos_tilt: Floats
    sunward: Floats  # the normal's horizontal component towards the sun
    cos_incidence: Floats  # negative with the sun behind

    @classmethod
    def of(cls, zenith: Floats, tilt: Floats, azimuth: Floats) -> "Surface":
        """Return the plane at a tilt and an azimuth from the sun's. All three are in radians."""
        cos_tilt, sunward = np.cos(tilt), np.sin(tilt) * np.cos(azimuth)
        return cls(cos_tilt, sunward, cos_tilt * np.cos(zenith) + sunward * np.sin(zenith))

    @property
    def rear(self) -> "Surface":
        """The plane that faces the opposite way."""
        return Surface(-self.cos_tilt, -self.sunward, -self.cos_incidence)

    @property
    def sky_view(self) -> Floats:
        return (1 + self.cos_tilt) / 2

    @property
    def ground_view(self) -> Floats:
        return (1 - self.cos_tilt) / 2

    @property
    def half_tilt_sine(self) -> Floats:
        """The sine of half the tilt. As a factor, it makes a horizontal plane isotropic."""
        return np.sqrt(self.ground_view)
