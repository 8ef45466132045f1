"""Bird and Riordan's simple spectral model (1986), as pvlib implements it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pvlib

from atmocorr._conditions import aerosol
from atmocorr._conditions.columns import Array, Mask, column
from atmocorr._conditions.planes import Plane
from atmocorr._engines.protocol import Spectra, warn_of_ignored_aerosol_channels
from atmocorr._spectra.weights import curve_weights

_ROWS_PER_CHUNK = 2000
_DAY_OF_YEAR = 94  # Any day works, because the result is scaled back to one astronomical unit.
# Above this value, the model's forward-scattering polynomial gives negative diffuse irradiance.
_MAX_ASYMMETRY = 0.9


@dataclass(frozen=True)
class Spectrl2:
    """The spectrl2 engine. Its spectra have 122 wavelengths from 300 to 4000 nm."""

    name: str = "spectrl2"
    clouds: bool = False
    grounds: bool = False
    suns: tuple[str, ...] = ()

    @cached_property
    def wavelength(self) -> Array:
        any_sky = pvlib.spectrum.spectrl2(0, 0, 0, 0, 1e5, 1, 1, 0.3, 0.1, dayofyear=_DAY_OF_YEAR)
        return np.array(any_sky["wavelength"], dtype=float)

    def settings(self) -> dict[str, str]:
        return {"version": f"pvlib {pvlib.__version__}", "wavelength_variation_factor": "0"}

    def error(self, plane: Plane, *, cloudy: bool) -> float:
        # From docs/validation.md.
        return {Plane.DIRECT: 0.011, Plane.HORIZONTAL: 0.015}.get(plane, 0.024)

    def outside(self, conditions: pd.DataFrame) -> dict[str, Mask]:
        warn_of_ignored_aerosol_channels(self.name, conditions)
        beyond = column(conditions, "asymmetry") > _MAX_ASYMMETRY
        return {f"asymmetry above {_MAX_ASYMMETRY}, limited to that value": beyond}

    def spectra(self, conditions: pd.DataFrame, plane: Plane) -> Spectra:
        tilt, azimuth = (plane if plane.sloped else Plane.HORIZONTAL).orientation(conditions)
        zenith = column(conditions, "apparent_zenith")
        result = pvlib.spectrum.spectrl2(
            apparent_zenith=zenith,
            aoi=pvlib.irradiance.aoi(tilt, azimuth, zenith, 0.0),
            surface_tilt=tilt,
            ground_albedo=column(conditions, "albedo"),
            surface_pressure=column(conditions, "pressure"),
            relative_airmass=column(conditions, "airmass_relative"),
            precipitable_water=column(conditions, "precipitable_water"),
            ozone=column(conditions, "ozone"),
            aerosol_turbidity_500nm=column(conditions, "aod500"),
            dayofyear=_DAY_OF_YEAR,
            scattering_albedo_400nm=column(conditions, "ssa"),
            alpha=self._exponents(conditions),
            wavelength_variation_factor=0.0,  # The same `ssa` is used at every wavelength.
            aerosol_asymmetry_factor=np.minimum(column(conditions, "asymmetry"), _MAX_ASYMMETRY),
        )
        earth_sun_distance_factor = pvlib.irradiance.get_extra_radiation(
            _DAY_OF_YEAR, solar_constant=1.0
        )
        result["ghi"] = result["dni"] * np.cos(np.radians(zenith)) + result["dhi"]
        names = ["dni", "dhi", "ghi", *(["poa_global"] if plane.sloped else [])]
        return Spectra({name: result[name].T / earth_sun_distance_factor for name in names})

    def integrate(self, conditions: pd.DataFrame, plane: Plane, curves: Array) -> Array:
        weights = curve_weights(self.wavelength, curves)
        integrals = np.empty((len(conditions), curves.shape[1]))
        for start in range(0, len(conditions), _ROWS_PER_CHUNK):
            rows = slice(start, start + _ROWS_PER_CHUNK)
            spectra = self.spectra(conditions.iloc[rows], plane)
            integrals[rows] = spectra.components[plane.component] @ weights
        return integrals

    def _exponents(self, conditions: pd.DataFrame) -> Array:
        """Return the Angstrom exponent from 500 nm to each wavelength, including the curvature."""
        slope, bend = aerosol.basis(self.wavelength)
        per_curvature = np.divide(bend, slope, out=np.zeros_like(bend), where=slope != 0)
        curvature = column(conditions, "alpha_curvature")
        return column(conditions, "alpha") + per_curvature[:, None] * curvature


def load() -> Spectrl2:
    return Spectrl2()
