"""The built-in engine, which is fitted to libRadtran's radiative transfer. See docs/engine.md."""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, field
from functools import cache

import numpy as np
import numpy.typing as npt
import pandas as pd

from atmocorr._conditions.aerosol import SCATTERING
from atmocorr._conditions.columns import (
    AEROSOL_DETAIL,
    BASIC_ATMOSPHERE,
    GROUND,
    IRRADIANCE,
    SUN_DISTANCE,
    SURROUNDINGS,
    Array,
    Mask,
    column,
)
from atmocorr._conditions.planes import Plane
from atmocorr._engines.builtin.air import Air
from atmocorr._engines.builtin.clear import ClearSky
from atmocorr._engines.builtin.clouds import MeasuredSky
from atmocorr._engines.builtin.ground import GroundCover
from atmocorr._engines.builtin.scattering import Surface
from atmocorr._engines.builtin.tables import (
    Floats,
    Tables,
    extraterrestrial_irradiance,
    shipped_tables,
    tables_for_sun,
)
from atmocorr._engines.protocol import LightParts, Spectra
from atmocorr._spectra.reference import reference_spectrum, standard_wavelength
from atmocorr._spectra.suns import SUNS, sun_of
from atmocorr._threads import limit_threads, map_in_threads

# The irradiance-weighted RMS error of SF against libRadtran, for the worst library device.
# Cloud does not change the spectral shape of the beam, so it does not change the beam's error.
CLEAR_RMSE = {"direct": 0.001, "horizontal": 0.001, "two-axis": 0.0012, "tilted": 0.0012}
CLOUDY_RMSE = {"direct": 0.001, "horizontal": 0.007, "two-axis": 0.009, "tilted": 0.009}


# The conditions over which the tables were fitted and checked.
CHECKED_RANGE = {
    "aod500": (0.0, 5.0),
    "precipitable_water": (0.02, 8.0),
    "alpha": (-0.3, 2.5),
    "pressure": (50000.0, 108000.0),
    "ozone": (0.15, 0.55),
    "ssa": (0.7, 1.0),
    "asymmetry": (0.5, 0.85),
}

# Larger chunks do not fit in the processor's cache. With smaller ones, threads wait for the GIL.
_ROWS_PER_CHUNK = 4096
# The threads wait for each other at the end of a block.
_ROWS_PER_BLOCK = 32 * _ROWS_PER_CHUNK

_Columns = dict[str, Floats]
_Covers = dict[str, GroundCover]  # The ground and the surroundings. A grey one is left out.


@dataclass(frozen=True, eq=False)
class Builtin:
    """The built-in engine. It simulates clear and cloudy skies over any ground."""

    tables: Tables = field(repr=False)
    name: str = "builtin"
    clouds: bool = True
    grounds: bool = True
    suns: tuple[str, ...] = tuple(SUNS)

    @property
    def wavelength(self) -> Array:
        return standard_wavelength()

    def settings(self) -> dict[str, str]:
        return {"version": f"tables {self.tables.digest}"}

    def error(self, plane: Plane, *, cloudy: bool) -> float:
        return (CLOUDY_RMSE if cloudy else CLEAR_RMSE)[plane]

    def outside(self, conditions: pd.DataFrame) -> dict[str, Mask]:
        beyond = {}
        for name, (low, high) in CHECKED_RANGE.items():
            if present := [
                n for n in (name, *SCATTERING.get(name, {}).values()) if n in conditions
            ]:
                values = np.stack([column(conditions, channel) for channel in present])
                label = f"{name} outside {low:g} to {high:g}, extrapolated"
                beyond[label] = np.logical_or.reduce((values < low) | (values > high))
        if given := [name for name in IRRADIANCE if name in conditions]:
            alone = conditions[given].notna().to_numpy().sum(axis=1) == 1
            beyond["only one of dni, dhi and ghi, so a clear sky is assumed"] = alone
        return beyond

    def spectra(self, conditions: pd.DataFrame, plane: Plane) -> Spectra:
        names = ["dni", "dhi", "ghi", *(["poa_global"] if plane.sloped else [])]
        spectra = {name: np.empty((len(conditions), len(self.wavelength))) for name in names}
        tables = tables_for_sun(self.tables, sun_of(conditions))
        from_nodes = tables.mixing.T * reference_spectrum("extraterrestrial")

        def fill(rows: slice, columns: _Columns, covers: _Covers) -> None:
            beam, sky = _beam(tables, columns), _sky(tables, columns, covers)
            light = {"dni": beam.beam, "dhi": sky.sky, "ghi": _on_horizontal(sky)}
            if plane.sloped:
                light["poa_global"] = _on_plane(sky, columns, covers)
            for name in names:
                spectra[name][rows] = light[name].T @ from_nodes

        _in_chunks(fill, tables, conditions, plane, np.float64)
        return Spectra(spectra)

    def integrate(self, conditions: pd.DataFrame, plane: Plane, curves: Array) -> Array:
        tables = tables_for_sun(self.tables, sun_of(conditions))
        weights = _node_weights(tables, curves)
        integrals = np.empty((curves.shape[1], len(conditions)))

        def fill(rows: slice, columns: _Columns, covers: _Covers) -> None:
            if plane.beam_only:
                beam = _beam(tables, columns)
                integrals[:, rows] = _integrals(weights, beam.beam_colour) * beam.beam_level
                return
            sky = _sky(tables, columns, covers)
            light = _on_plane(sky, columns, covers) if plane.sloped else _on_horizontal(sky)
            integrals[:, rows] = _integrals(weights, light)

        _in_chunks(fill, tables, conditions, plane, np.float32)
        return integrals.T

    def integrate_parts(self, conditions: pd.DataFrame, curves: Array, *, rear: bool) -> LightParts:
        tables = tables_for_sun(self.tables, sun_of(conditions))
        weights = _node_weights(tables, curves)
        parts = np.empty((6 if rear else 5, len(conditions), curves.shape[1]))

        def fill(rows: slice, columns: _Columns, covers: _Covers) -> None:
            sky = _sky(tables, columns, covers)
            level = _on_horizontal(sky)
            ground = (
                covers[GROUND].reflected(level) if GROUND in covers else level * columns["albedo"]
            )
            reflected_sky = ground * np.divide(
                sky.sky, level, out=np.zeros_like(level), where=level > 0
            )
            front = _surface(sky, columns)
            faces = [front, front.rear] if rear else [front]
            lights = (
                sky.beam,
                sky.sky,
                ground - reflected_sky,
                reflected_sky,
                *map(sky.sky_on, faces),
            )
            parts[:, rows] = [_integrals(weights, light).T for light in lights]

        _in_chunks(fill, tables, conditions, Plane.TILTED, np.float32)
        beam, sky, reflected_beam, reflected_sky, *sky_on_faces = parts
        return LightParts(beam, sky, reflected_beam, reflected_sky, tuple(sky_on_faces))


def _node_weights(tables: Tables, curves: Array) -> Floats:
    """Return the weight of each node in each curve's integral, as (curves x nodes)."""
    return _integrals((curves.T * extraterrestrial_irradiance()).astype(np.float32), tables.mixing)


def _integrals(weights: Floats, values: Floats) -> Floats:
    """Return ``weights @ values``, with one product for each curve.

    The rounding of one large product would make a device's result depend on the other curves.
    """
    return np.matmul(np.ascontiguousarray(weights)[:, None], values)[:, 0]


def _beam(tables: Tables, columns: _Columns) -> ClearSky | MeasuredSky:
    """Return the sky for a concentrator. Its beam has the clear-sky spectral shape at any DNI."""
    clear = ClearSky(Air.of(tables, columns))
    return MeasuredSky(clear, columns["dni"], columns["dhi"]) if "dni" in columns else clear


def _sky(tables: Tables, columns: _Columns, covers: _Covers) -> ClearSky | MeasuredSky:
    region = covers.get(SURROUNDINGS)
    reflectances = None if region is None else (region.reflectance(), region.anchor_reflectance())
    air = Air.of(tables, columns, reflectances)
    if "dni" in columns:
        return MeasuredSky.of(air, columns["dni"], columns["dhi"])
    return ClearSky(air)


def _on_horizontal(sky: ClearSky | MeasuredSky) -> Floats:
    light = sky.beam * sky.air.cos_zenith
    light += sky.sky
    return light


def _surface(sky: ClearSky | MeasuredSky, columns: _Columns) -> Surface:
    return Surface.of(sky.air.zenith, np.radians(columns["tilt"]), np.radians(columns["azimuth"]))


def _on_plane(sky: ClearSky | MeasuredSky, columns: _Columns, covers: _Covers) -> Floats:
    plane = _surface(sky, columns)
    light = _on_horizontal(sky)
    if GROUND in covers:
        light = covers[GROUND].reflected(light)
        light *= plane.ground_view
    else:
        light *= columns["albedo"] * plane.ground_view
    light += sky.beam * np.maximum(plane.cos_incidence, 0)
    light += sky.sky_on(plane)
    return light


def _in_chunks(
    fill: Callable[[slice, _Columns, _Covers], None],
    tables: Tables,
    conditions: pd.DataFrame,
    plane: Plane,
    dtype: npt.DTypeLike,
) -> None:
    """Call ``fill`` for each chunk of rows, on several threads, with the engine's input columns."""
    _keep_freed_memory()
    size = _ROWS_PER_CHUNK
    # pandas is slow to slice, so columns are read in blocks. Whole columns would take much memory.
    for first in range(0, len(conditions), _ROWS_PER_BLOCK):
        block = conditions
        if len(conditions) > _ROWS_PER_BLOCK:
            block = conditions.iloc[first : first + _ROWS_PER_BLOCK]
        columns = {name: column(block, name) for name in ("apparent_zenith", *BASIC_ATMOSPHERE)}
        columns |= {name: column(block, name) for name in AEROSOL_DETAIL if name in block}
        if plane.sloped:
            columns["tilt"], columns["azimuth"] = plane.orientation(block)
        if sum(name in block for name in IRRADIANCE) > 1:
            columns["dni"], columns["dhi"] = _measured_dni_and_dhi(
                block, columns["apparent_zenith"]
            )
        cast = {name: values.astype(dtype) for name, values in columns.items()}
        covers = GroundCover.of(tables, block)
        chunks = [
            (
                slice(first + start, first + start + size),
                {name: values[start : start + size] for name, values in cast.items()},
                {which: cover[start : start + size] for which, cover in covers.items()},
            )
            for start in range(0, len(block), size)
        ]
        # The beam needs little arithmetic, so more threads would slow it down.
        with limit_threads(1) if plane.beam_only else nullcontext():
            map_in_threads(lambda chunk: fill(*chunk), chunks)


@cache
def _keep_freed_memory() -> None:
    """Stop glibc from returning each chunk's memory to the system. That costs a third of the time.

    glibc keeps twice the size of the largest block that was freed: see M_MMAP_THRESHOLD in
    mallopt(3). On other systems this has no effect.
    """
    np.empty(30 * 2**20, np.uint8)


def _measured_dni_and_dhi(conditions: pd.DataFrame, zenith: Array) -> tuple[Array, Array]:
    """Return DNI and DHI at 1 AU from any two of DNI, DHI and GHI. With fewer, both are NaN."""
    to_one_au = column(conditions, SUN_DISTANCE) ** 2
    dni, dhi, ghi = (
        column(conditions, name) * to_one_au if name in conditions else np.full(len(zenith), np.nan)
        for name in IRRADIANCE
    )
    cos_zenith = np.cos(np.radians(zenith))
    # When the sun is low, dividing by cos(zenith) magnifies any error in GHI - DHI.
    dni_from_closure = np.clip(
        (ghi - dhi) / np.maximum(cos_zenith, 0.02), 0, extraterrestrial_irradiance().sum()
    )
    dni = np.where(np.isnan(dni), dni_from_closure, dni)
    dhi = np.where(np.isnan(dhi), np.maximum(ghi - dni * cos_zenith, 0), dhi)
    return np.where(np.isnan(dhi), np.nan, dni), np.where(np.isnan(dni), np.nan, dhi)


def load() -> Builtin:
    return Builtin(shipped_tables())
