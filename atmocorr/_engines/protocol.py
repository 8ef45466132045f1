"""What every engine offers: conditions in, spectra or their integrals out."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol, runtime_checkable

import pandas as pd

from atmocorr._conditions.aerosol import SCATTERING_CHANNELS
from atmocorr._conditions.columns import Array, Mask
from atmocorr._conditions.planes import Plane
from atmocorr._errors import warn

ENGINE_INPUTS = ("apparent_zenith", "aod500", "precipitable_water")


def tell_basic_aerosol(engine: str, conditions: pd.DataFrame) -> None:
    """Say what an engine makes of the aerosol by wavelength, which it cannot follow."""
    if any(name in conditions for name in SCATTERING_CHANNELS):
        warn("assumed", "", f"{engine} takes ssa and asymmetry at 500 nm for all wavelengths")
    if "aod1640" in conditions:
        warn("unused", "", f"{engine} does not use the AOD at 1640 nm")


@dataclass(frozen=True)
class Spectra:
    """Spectra in W/m2/nm at one astronomical unit, each component (rows x wavelengths).

    A row that failed is NaN throughout, and ``failures`` gives the reason by its position.
    """

    components: Mapping[str, Array]
    failures: Mapping[int, str] = field(default_factory=dict)


@dataclass(frozen=True)
class LightParts:
    """Integrals of the light by where it comes from, each (rows x curves)."""

    beam: Array  # Normal to the sun.
    sky: Array  # On the horizontal.
    # What open ground reflects of each.
    reflected_beam: Array
    reflected_sky: Array


@runtime_checkable
class SeparatesLight(Protocol):
    """An engine that can light a rear face, which sees little but the ground's colour."""

    def integrate_parts(self, conditions: pd.DataFrame, curves: Array) -> LightParts:
        """Return what `Engine.integrate` does, for beam, sky and ground apart."""


class Engine(Protocol):
    """A source of spectra. It is given screened rows only, and reads them with `column`."""

    @property
    def name(self) -> str: ...

    @property
    def wavelength(self) -> Array:
        """The wavelengths of `spectra`, in nm."""

    @property
    def clouds(self) -> bool:
        """Whether measured ``dni`` and ``dhi`` in the conditions give a cloudy spectrum."""

    @property
    def grounds(self) -> bool:
        """Whether it follows the colour of the rows' grounds. If not, it takes them for grey."""

    def settings(self) -> dict[str, str]:
        """Return the engine's ``version`` and whatever else decides its results."""

    def error(self, plane: Plane, *, cloudy: bool) -> float:
        """Return its energy-weighted RMS error of SF against libRadtran, for the worst device."""

    def outside(self, conditions: pd.DataFrame) -> dict[str, Mask]:
        """Return, by input, the rows beyond the range over which the engine was checked."""

    def spectra(self, conditions: pd.DataFrame, plane: Plane) -> Spectra:
        """Return ``dni``, ``dhi``, ``ghi`` and, on ``tilted`` and ``two-axis``, ``poa_global``."""

    def integrate(self, conditions: pd.DataFrame, plane: Plane, curves: Array) -> Array:
        """Return the integral of the plane's spectrum times each curve, (rows x k).

        ``curves`` is (standard wavelengths x k). Memory does not grow with the rows, and a row
        that failed is NaN.
        """
