"""Convert between horizontal irradiance and plane-of-array (POA) irradiance, in both directions."""

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np
import pandas as pd
import pvlib

from atmocorr._conditions.columns import Array, Mask, pressure_at
from atmocorr._conditions.planes import Plane
from atmocorr._conditions.site import Site, solar_position
from atmocorr._site.geometry.mountings import Mounting
from atmocorr._site.geometry.tracker_angles import measured_orientation

# The clearness indices at which the POA irradiance is tabulated. Clouds can raise it above 1.
_CLEARNESS_NODES = np.concatenate([np.arange(0.0, 0.89, 0.04), [1.0, 1.25]])
_MIN_COS_ZENITH = 0.065  # pvlib's clearness index has the same limit.
# A reading is impossible if it exceeds the brightest sky's POA by this factor plus this offset.
_MAX_EXCESS, _MAX_EXCESS_OFFSET = 1.5, 100.0


@dataclass(frozen=True, eq=False)
class Geometry:
    """The position of the sun and the orientation of a surface at each time step, in degrees."""

    zenith: Array
    azimuth: Array
    day_of_year: Array
    surface_tilt: Array
    surface_azimuth: Array

    @classmethod
    def horizontal(cls, times: pd.DatetimeIndex, site: Site) -> "Geometry":
        sun, flat = solar_position(times, site), np.zeros(len(times))
        days = times.day_of_year.to_numpy(float)
        return cls(sun["apparent_zenith"].to_numpy(), sun["azimuth"].to_numpy(), days, flat, flat)

    @cached_property
    def dni_extra(self) -> Array:
        return pvlib.irradiance.get_extra_radiation(self.day_of_year)

    def on(self, mounting: Mounting, rotation: Array | None = None) -> "Geometry":
        """Return the geometry of a mounting. ``rotation`` is a tracker's measured angle."""
        if mounting.plane is Plane.TILTED:
            zenith = np.minimum(self.zenith, 89.9)
            tilt, azimuth = measured_orientation(mounting, zenith, self.azimuth, rotation)
        else:
            tilt, azimuth = self.zenith * mounting.plane.sloped, self.azimuth
        return replace(self, surface_tilt=tilt, surface_azimuth=azimuth)

    def take(self, rows: Mask) -> "Geometry":
        return Geometry(*(getattr(self, field.name)[rows] for field in fields(self)))

    def split(self, ghi: Array, pressure: float) -> tuple[Array, Array]:
        """Return DNI and DHI in W/m2 from the DISC model, as for a file that has only GHI."""
        dni = pvlib.irradiance.disc(ghi, self.zenith, self.day_of_year, pressure)["dni"]
        return dni, np.maximum(ghi - dni * np.cos(np.radians(self.zenith)), 0.0)

    def poa(self, dni: Array, dhi: Array, ghi: Array, albedo: Array) -> Array:
        """Return the POA irradiance in W/m2, from the continuous form of Perez's sky model."""
        total = pvlib.irradiance.get_total_irradiance(
            self.surface_tilt,
            self.surface_azimuth,
            self.zenith,
            self.azimuth,
            dni,
            ghi,
            dhi,
            self.dni_extra,
            albedo=albedo,
            model="perez-driesse",
        )
        return np.where(self.zenith < 90.0, total["poa_global"], 0.0)


def components_from_poa(
    poa: Array, geometry: Geometry, albedo: Array, site: Site
) -> dict[str, Array]:
    """Return the DNI, DHI and GHI in W/m2 that give this POA irradiance, or NaN if none can.

    This is the reverse transposition of `pvlib.irradiance.ghi_from_poa_driesse_2023`, with DISC.
    pvlib's version solves one row at a time. Here all rows are tabulated together and interpolated.
    If the sun is near or behind the plane, several values of GHI can fit. The lowest is used.
    """
    pressure = pressure_at(site.elevation)
    ghi = _solve_for_ghi(poa, geometry, albedo, pressure)
    dni, dhi = geometry.split(ghi, pressure)
    return {"dni": dni, "dhi": dhi, "ghi": ghi}


def _solve_for_ghi(poa: Array, geometry: Geometry, albedo: Array, pressure: float) -> Array:
    ghi = np.where(np.isnan(poa), np.nan, 0.0)
    lit = (geometry.zenith < 90.0) & (poa > 0.0)
    if not lit.any():
        return ghi
    geometry, poa, albedo = geometry.take(lit), poa[lit], albedo[lit]
    ghi_extra = geometry.dni_extra * np.maximum(
        np.cos(np.radians(geometry.zenith)), _MIN_COS_ZENITH
    )
    table = np.zeros((len(_CLEARNESS_NODES), len(poa)))
    unsolved = np.ones(len(poa), dtype=bool)
    for node, clearness in enumerate(_CLEARNESS_NODES[1:], 1):
        part, trial = geometry.take(unsolved), clearness * ghi_extra[unsolved]
        table[node, unsolved] = part.poa(*part.split(trial, pressure), trial, albedo[unsolved])
        unsolved &= ~(table[node] >= poa)
        if not unsolved.any():
            break
    brightest, rows = table.max(axis=0), np.arange(len(poa))
    target = np.minimum(poa, brightest)
    above = np.argmax(table >= target, axis=0)
    low, high = table[above - 1, rows], table[above, rows]
    position = above - (high - target) / (high - low)
    solved = np.interp(position, np.arange(len(table)), _CLEARNESS_NODES) * ghi_extra
    ghi[lit] = np.where(poa > _MAX_EXCESS * brightest + _MAX_EXCESS_OFFSET, np.nan, solved)
    return ghi
