"""Clear-sky spectra at the node wavelengths, relative to the extraterrestrial spectrum.

Arrays are (nodes x rows).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from atmocorr._engines.builtin.air import Air, gas_transmittance, path_terms
from atmocorr._engines.builtin.scattering import Scattering, Surface, multiple_reflection
from atmocorr._engines.builtin.tables import Floats

# The positions of the anchors at 610 nm, and at 1050 nm between the water vapour bands.
VISIBLE, NEAR_INFRARED = 4, 6
# The largest optical depths whose transmittance does not underflow in single and double precision.
_MAX_DEPTH_SINGLE, _MAX_DEPTH_DOUBLE = 75.0, 600.0
_MAX_EXPONENT = 40.0


@dataclass(frozen=True)
class ClearSky:
    air: Air

    @cached_property
    def _slant_aerosol(self) -> tuple[Floats, Floats]:
        """The aerosol's slant optical depth, and its approximate minimum over the nodes.

        The minimum is factored out, so that a very weak beam keeps its spectral shape without
        underflow.
        """
        depth = self.air.slant_aerosol_depth(self.air.tables.nodes)
        return depth, np.minimum(depth[::12].min(axis=0), depth[-1])

    @cached_property
    def beam_colour(self) -> Floats:
        """The spectral shape of the beam: `beam` divided by `beam_level`."""
        air, (aerosol, grey) = self.air, self._slant_aerosol
        tables, rayleigh = air.tables, air.tables.node_rayleigh
        # For speed, one matrix product gives every term except the aerosol's.
        by_node = -np.hstack([tables.absorption, rayleigh, np.ones_like(rayleigh)])
        paths = [path_terms(air, air.gas_masses), air.pressure * air.mass, -grey]
        exponent = by_node @ np.vstack(paths)
        exponent -= aerosol
        return np.exp(
            np.clip(exponent, -_MAX_DEPTH_SINGLE, _MAX_EXPONENT, out=exponent), out=exponent
        )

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
        air, scattering = self.air, self.scattering
        sky = self.at_nodes(np.log(scattering.sky_over(air.albedo_at(VISIBLE))))
        if len(air.albedo) > 1:
            # A ground spectrum has sharp edges that fall between the anchors.
            black, sky_albedo = map(self.at_nodes, scattering.fluxes)
            arriving = -air.tables.node_rayleigh * (air.pressure * air.mass)
            arriving -= self._slant_aerosol[0]
            np.exp(arriving, out=arriving)
            arriving *= air.cos_zenith
            arriving += black
            coloured = multiple_reflection(arriving, sky_albedo, air.albedo)
            grey = multiple_reflection(arriving, sky_albedo, air.albedo_at(VISIBLE))
            sky *= np.add(coloured, black, out=coloured)
            sky /= np.add(grey, black, out=grey)
        return sky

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
        sky = gas_transmittance(air, masses)
        sky *= self.gas_free_sky()
        return sky

    def sky_on(self, plane: Surface) -> Floats:
        """Return the sky diffuse light on a tilted plane."""
        sky = self.at_nodes(self.scattering.anisotropy(self.air.anchor_albedo, plane))
        sky *= self.sky
        sky *= plane.sky_view
        return sky

    def at_nodes(self, logarithm: Floats) -> Floats:
        """Interpolate a quantity to the nodes, from its logarithm at the anchors."""
        values = self.air.tables.spline @ logarithm
        # In very thick haze, the spline would overshoot without this limit.
        np.minimum(values, logarithm.max(axis=0) + 0.04, out=values)
        return np.exp(values, out=values)
