"""Clear-sky spectra at the node wavelengths, relative to the extraterrestrial spectrum.

Arrays are (nodes x rows).
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from atmocorr._engines.builtin.air import Air, gas_depth, path_terms
from atmocorr._engines.builtin.scattering import Scattering, Surface
from atmocorr._engines.builtin.tables import Floats

# The positions of the anchors at 610 nm, and at 1050 nm between the water vapour bands.
VISIBLE, NEAR_INFRARED = 4, 6
# The largest optical depths whose transmittance does not underflow in single and double precision.
_MAX_DEPTH_SINGLE, _MAX_DEPTH_DOUBLE = 75.0, 600.0
_MAX_EXPONENT, _MIN_FACTORED_DEPTH = 40.0, 10.0


@dataclass(frozen=True)
class ClearSky:
    air: Air
    # The value of `_molecular_exponent`, if it is known from the same air with another AOD.
    known_exponent: Floats | None = None

    def with_aod(self, aod500: Floats) -> "ClearSky":
        """Return the sky with another AOD at 500 nm."""
        return ClearSky(replace(self.air, aod500=aod500), self._molecular_exponent)

    @cached_property
    def _molecular_exponent(self) -> Floats:
        """The logarithm of the beam's transmittance without aerosol."""
        if self.known_exponent is not None:
            return self.known_exponent
        air, tables = self.air, self.air.tables
        paths = np.vstack([path_terms(air, air.gas_masses), air.pressure * air.mass])
        return -np.hstack([tables.absorption, tables.node_rayleigh]) @ paths

    @cached_property
    def _slant_aerosol(self) -> tuple[Floats, Floats]:
        """The aerosol's slant optical depth, and its approximate minimum over the nodes.

        A large minimum is factored out, so that a very weak beam keeps its spectral shape without
        underflow. A small one is returned as 0.
        """
        depth = self.air.slant_aerosol_depth(self.air.tables.nodes)
        grey = np.minimum(depth[::12].min(axis=0), depth[-1])
        return depth, np.where(grey > _MIN_FACTORED_DEPTH, grey, 0)

    @cached_property
    def beam_colour(self) -> Floats:
        """The spectral shape of the beam: `beam` divided by `beam_level`."""
        aerosol, grey = self._slant_aerosol
        exponent = self._molecular_exponent - aerosol
        weak = np.flatnonzero(grey)
        exponent[:, weak] = self._molecular_exponent[:, weak] - (aerosol[:, weak] - grey[weak])
        return _exp_without_underflow(exponent)

    @cached_property
    def beam_level(self) -> Floats:
        return np.exp(-np.minimum(self._slant_aerosol[1], _MAX_DEPTH_DOUBLE), dtype=np.float64)

    @cached_property
    def beam(self) -> Floats:
        """The transmittance of the direct beam."""
        return self.beam_colour * self.beam_level.astype(self.beam_colour.dtype)

    @cached_property
    def dni(self) -> Floats:
        """The DNI in W/m2, in double precision."""
        return self.air.tables.energy @ self.beam_colour * self.beam_level

    @property
    def dni_without_aerosol(self) -> Floats:
        return self.air.tables.energy @ _exp_without_underflow(self._molecular_exponent.copy())

    @cached_property
    def dhi(self) -> Floats:
        return self.air.tables.energy @ self.sky

    @cached_property
    def scattering(self) -> Scattering:
        air, tables = self.air, self.air.tables
        rayleigh = tables.anchor_rayleigh * air.pressure
        return Scattering(air, rayleigh, air.aerosol_depth(tables.anchors))

    def gas_free_sky(self) -> Floats:
        """Return the diffuse horizontal light without absorption by gases."""
        return self._sky_through(0.0)

    def _sky_through(self, depth: Floats | float) -> Floats:
        """Return the diffuse horizontal light after absorption by gases of this optical depth."""
        sky = self.log_at_nodes(np.log(self.scattering.sky_over(self.air.albedo_at(VISIBLE))))
        sky -= depth
        np.exp(sky, out=sky)
        if len(self.air.albedo) > 1:
            # A ground spectrum has sharp edges that fall between the anchors.
            sky *= self._ground_over_grey()
        return sky

    def _ground_over_grey(self) -> Floats:
        """Return the diffuse light over the ground's spectrum, relative to that over a grey ground.

        Over a ground of reflectance A, it is proportional to (1/S + R A) / (1/S - A). S is the
        sky's albedo. R is the horizontal beam divided by the diffuse light over black ground.
        """
        air, (log_black, log_sky_albedo) = self.air, self.scattering.fluxes
        inverse = self.log_at_nodes(log_sky_albedo)
        np.exp(np.negative(inverse, out=inverse), out=inverse)
        beam_ratio = -air.tables.node_rayleigh * (air.pressure * air.mass)
        beam_ratio -= self._slant_aerosol[0]
        beam_ratio -= self.log_at_nodes(log_black)
        np.exp(beam_ratio, out=beam_ratio)
        grey = air.albedo_at(VISIBLE)
        over_grey = beam_ratio * (air.cos_zenith * grey)
        over_grey += inverse
        ratio = np.multiply(beam_ratio, air.cos_zenith, out=beam_ratio)
        ratio *= air.albedo
        ratio += inverse
        ratio /= over_grey
        ratio *= np.subtract(inverse, grey, out=over_grey)
        ratio /= np.subtract(inverse, air.albedo, out=inverse)
        return ratio

    def path_features(self) -> Floats:
        """Return the predictors of the path length of diffuse light through the gases."""
        air, scattering = self.air, self.scattering
        depth = scattering.depth[NEAR_INFRARED]
        rayleigh_share = scattering.rayleigh[NEAR_INFRARED] / depth
        thick, low_sun = depth / (1 + depth), np.log(air.mass)
        water = air.water * air.mass
        ssa, asymmetry = air.scattering_at(NEAR_INFRARED)
        state = np.stack(
            np.broadcast_arrays(
                np.float32(1),
                rayleigh_share,
                thick,
                1 - scattering.beam[NEAR_INFRARED],
                (1 - rayleigh_share) * air.near_ground_share,
                (1 - rayleigh_share) * (np.clip(asymmetry, 0.5, 0.85) - 0.67),
                thick * (1 - np.maximum(ssa, 0.7)),
                air.albedo_at(NEAR_INFRARED) * air.cos_zenith,
                water / (water + 3),
            )
        )
        return np.vstack(
            [state, state * low_sun, state * thick, state[:5] * low_sun**2, air.cos_zenith]
        )

    @cached_property
    def sky(self) -> Floats:
        """The diffuse light on the horizontal."""
        air = self.air
        masses = air.gas_masses * np.exp(air.tables.sky_paths @ self.path_features())
        return self._sky_through(gas_depth(air, masses))

    def sky_on(self, plane: Surface, share: Floats | float = 1.0) -> Floats:
        """Return the sky diffuse light on a tilted plane, multiplied by ``share``."""
        sky = self.at_nodes(self.scattering.anisotropy(self.air.anchor_albedo, plane))
        sky *= self.sky
        sky *= plane.sky_view * share
        return sky

    def at_nodes(self, logarithm: Floats) -> Floats:
        """Interpolate a quantity to the nodes, from its logarithm at the anchors."""
        values = self.log_at_nodes(logarithm)
        return np.exp(values, out=values)

    def log_at_nodes(self, logarithm: Floats) -> Floats:
        """Interpolate a logarithm from the anchors to the nodes."""
        values = self.air.tables.spline @ logarithm
        # In very thick haze, the spline would overshoot without this limit.
        return np.minimum(values, logarithm.max(axis=0) + 0.04, out=values)


def _exp_without_underflow(exponent: Floats) -> Floats:
    """Overwrite an array with its exponential, within the range of single precision."""
    return np.exp(np.clip(exponent, -_MAX_DEPTH_SINGLE, _MAX_EXPONENT, out=exponent), out=exponent)
