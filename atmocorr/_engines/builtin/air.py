"""The atmosphere of a chunk of rows: air masses, aerosol optical depth and gas absorption."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from atmocorr._conditions.aerosol import (
    SCATTERING,
    basis,
    infrared_basis,
    interpolate_scattering,
    log_aod1640_ratio,
    modelled_aod_at_1640,
)
from atmocorr._conditions.columns import STANDARD_PRESSURE
from atmocorr._engines.builtin.tables import Floats, Tables

_MIN_AOD = 1e-20  # It has a logarithm, and no effect.


def airmass(cos_zenith: Floats, shape: Floats) -> Floats:
    """Return the relative air mass of an atmospheric layer around a spherical Earth.

    ``shape`` holds three fitted parameters (a, b, c). With a = 1, the result is the exact path
    through a thin shell whose height sets b. The other terms give the layer a thickness. The result
    is 1 when the sun is overhead.
    """
    a, b, c = shape

    def slope(cosine: Floats | float) -> Floats:
        return (1 - a) * np.sqrt(cosine**2 + c**2) + a * np.sqrt(cosine**2 + b**2)

    return slope(1.0) / slope(cos_zenith)


@dataclass(frozen=True)
class Air:
    """The atmosphere. Each field has one value per row, in the units of the conditions table."""

    tables: Tables
    zenith: Floats  # radians
    aod500: Floats
    spectral_shape: Floats  # alpha, its curvature and any infrared excess, (2 or 3 x rows)
    water: Floats
    pressure: Floats  # as a share of the standard pressure
    ozone: Floats
    ssa: Floats  # like the asymmetry, (anchors x rows) if it is given by wavelength
    asymmetry: Floats
    albedo: Floats  # (1 x rows), or (nodes x rows) for a spectrum
    anchor_albedo: Floats

    @classmethod
    def of(
        cls,
        tables: Tables,
        columns: Mapping[str, Floats],
        albedo: tuple[Floats, Floats] | None = None,
    ) -> "Air":
        """Return the atmosphere of some rows. ``albedo`` is the region's, at nodes and anchors."""
        ground, at_anchors = albedo or (columns["albedo"][None],) * 2
        return cls(
            tables,
            zenith=np.radians(columns["apparent_zenith"]),
            aod500=columns["aod500"],
            spectral_shape=_spectral_shape(columns),
            water=columns["precipitable_water"],
            pressure=columns["pressure"] / STANDARD_PRESSURE,
            ozone=columns["ozone"],
            ssa=_at_anchors(tables, columns, "ssa"),
            asymmetry=_at_anchors(tables, columns, "asymmetry"),
            albedo=ground,
            anchor_albedo=at_anchors,
        )

    def aerosol_depth(self, wavelength: Floats) -> Floats:
        """Return the aerosol's vertical optical depth, (wavelengths x rows)."""
        return _aod_by_wavelength(wavelength, self.aod500, self.spectral_shape)

    def slant_aerosol_depth(self, wavelength: Floats) -> Floats:
        """Return the aerosol optical depth along the path of the beam.

        Coarse particles are nearer the ground, so the aerosol's air mass rises a little with
        wavelength.
        """
        high, low = self._layer_masses[3:]
        shape = self.spectral_shape.copy()
        shape[0] -= self.tables.settling * (1 - high / low)
        return _aod_by_wavelength(wavelength, self.aod500 * self.aerosol_mass, shape)

    def scattering_at(self, anchor: int) -> tuple[Floats, ...]:
        """Return the aerosol's single-scattering albedo and its asymmetry at one anchor."""
        return tuple(v[anchor] if v.ndim > 1 else v for v in (self.ssa, self.asymmetry))

    def albedo_at(self, anchor: int) -> Floats:
        return self.anchor_albedo[anchor if len(self.anchor_albedo) > 1 else 0]

    @cached_property
    def cos_zenith(self) -> Floats:
        return np.maximum(np.cos(self.zenith), 0)

    @cached_property
    def near_ground_share(self) -> Floats:
        """The share of the aerosol that is near the ground. In clean air, most of it is high."""
        depth = self.aerosol_depth(np.array([550.0]))[0]
        return np.interp(depth, *self.tables.low_aerosol).astype(depth.dtype)

    @cached_property
    def _layer_masses(self) -> Floats:
        return airmass(self.cos_zenith, self.tables.airmass.T[..., None])

    @property
    def gas_masses(self) -> Floats:
        """The relative air mass of the well-mixed gases, of water and of ozone, (3 x rows)."""
        return self._layer_masses[:3]

    @property
    def mass(self) -> Floats:
        """The relative air mass of the well-mixed gases."""
        return self._layer_masses[0]

    @cached_property
    def aerosol_mass(self) -> Floats:
        """The relative air mass of the aerosol, at 500 nm."""
        high, low = self._layer_masses[3:]
        return high + self.near_ground_share * (low - high)


def _spectral_shape(columns: Mapping[str, Floats]) -> Floats:
    """Return the Angstrom exponent, its curvature and any infrared term, as (terms x rows)."""
    shape = [columns["alpha"], columns["alpha_curvature"]]
    if "aod1640" in columns:
        shape.append(
            log_aod1640_ratio(columns["aod1640"], modelled_aod_at_1640(columns["aod500"], *shape))
        )
    return np.stack(shape)


def _at_anchors(tables: Tables, columns: Mapping[str, Floats], name: str) -> Floats:
    """Return ssa or asymmetry at the anchor wavelengths, or one value per row if it is constant."""
    given = {nm: columns[channel] for nm, channel in SCATTERING[name].items() if channel in columns}
    return (
        interpolate_scattering(given | {500: columns[name]}, tables.anchors)
        if given
        else columns[name]
    )


def _aod_by_wavelength(wavelength: Floats, at_500: Floats, shape: Floats) -> Floats:
    """Return the AOD at each wavelength from the AOD at 500 nm, as (wavelengths x rows)."""
    # Adding ln(AOD) inside the product is faster than multiplying afterwards.
    logarithms = np.vstack([np.log(np.maximum(at_500, _MIN_AOD)), shape])
    depth = _aod_terms(np.asarray(wavelength, float).tobytes(), len(logarithms)) @ logarithms
    return np.exp(depth, out=depth)


@lru_cache(maxsize=16)
def _aod_terms(packed_wavelength: bytes, count: int) -> Floats:
    """Return the weights of ln(AOD500) and of the spectral shape, (wavelengths x terms)."""
    wavelength = np.frombuffer(packed_wavelength)
    terms = np.vstack([np.ones(len(wavelength)), basis(wavelength), infrared_basis(wavelength)])
    return terms[:count].T.astype(np.float32)


# The path lengths at which lines of different strengths begin to saturate, in cm of precipitable
# water and in standard atmospheres.
_WATER_SATURATION_PATHS = np.array([[0.02], [0.1], [0.5], [2.0], [8.0], [40.0]], dtype=np.float32)
_AIR_SATURATION_PATHS = np.array([[0.1], [1.0], [8.0]], dtype=np.float32)
# Each gas has a term for each of its saturation paths, and one that never saturates.
_LINE_TERMS = len(_WATER_SATURATION_PATHS) + len(_AIR_SATURATION_PATHS) + 2


def path_terms(air: Air, masses: Floats) -> Floats:
    """Return the terms of the gas optical depth, as (terms x rows).

    Each term is a curve of growth: it rises with the amount of gas in the path. A node represents a
    narrow band with many absorption lines. The line centres saturate first, so the optical depth
    grows more slowly than the amount. Higher pressure broadens the lines and increases it.
    """
    air_mass, water_mass, ozone_mass = masses
    water, mixed = air.water * water_mass, air.pressure * air_mass
    terms = np.empty((3 * _LINE_TERMS + 4, len(water)), water.dtype)
    lines, broadened, linear = terms[:-4].reshape(3, _LINE_TERMS, len(water))
    np.log(1 + water / _WATER_SATURATION_PATHS, out=lines[:6])
    np.log(1 + mixed / _AIR_SATURATION_PATHS, out=lines[7:10])
    lines[6], lines[10] = water, mixed
    np.multiply(lines, np.tanh(1.5 * air.pressure), out=broadened)
    np.multiply(lines, air.pressure, out=linear)
    self_broadened = water * air.water
    # In libRadtran, O2-O2 and NO2 absorption do not depend on pressure. O2-O2 is near the ground,
    # so it uses the air mass of water vapour.
    terms[-4:] = self_broadened, air_mass, water_mass, air.ozone * ozone_mass
    return terms


def gas_depth(air: Air, masses: Floats) -> Floats:
    """Return the optical depth of all absorbing gases, as (nodes x rows)."""
    return air.tables.absorption @ path_terms(air, masses)
