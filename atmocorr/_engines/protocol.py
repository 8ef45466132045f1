"""The interface of an engine: it takes conditions and returns spectra or their integrals."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol, runtime_checkable

import pandas as pd

from atmocorr._conditions.aerosol import SCATTERING_CHANNELS
from atmocorr._conditions.columns import Array, Mask
from atmocorr._conditions.planes import Plane
from atmocorr._errors import warn

ENGINE_INPUTS = ("apparent_zenith", "aod500", "precipitable_water")


def warn_of_ignored_aerosol_channels(engine: str, conditions: pd.DataFrame) -> None:
    """Warn that an engine ignores the aerosol properties that are given by wavelength."""
    if any(name in conditions for name in SCATTERING_CHANNELS):
        warn(
            "model-assumption",
            "",
            f"{engine} uses the aerosol's ssa and asymmetry at 500 nm for all wavelengths",
        )
    if "aod1640" in conditions:
        warn("column-unused", "", f"{engine} does not use the AOD at 1640 nm")


@dataclass(frozen=True)
class Spectra:
    """Spectra in W/m2/nm at one astronomical unit. Each component is (rows x wavelengths).

    A row that failed is all NaN. ``failures`` maps its position to the reason.
    """

    components: Mapping[str, Array]
    failures: Mapping[int, str] = field(default_factory=dict)


@dataclass(frozen=True)
class LightParts:
    """Integrals of the beam, sky and ground-reflected spectra, each (rows x curves)."""

    beam: Array  # Normal to the sun.
    sky: Array  # On the horizontal.
    # The parts of the beam and of the sky light that unshaded ground reflects.
    reflected_beam: Array
    reflected_sky: Array
    # The sky light on the front of an unshaded tilted plane and, if requested, on its rear.
    sky_on_faces: tuple[Array, ...]


@runtime_checkable
class SeparatesLight(Protocol):
    """An engine that gives beam, sky and ground light separately, as a module in rows needs."""

    def integrate_parts(self, conditions: pd.DataFrame, curves: Array, *, rear: bool) -> LightParts:
        """Return the integrals of `Engine.integrate` for the beam, sky and ground separately."""


class Engine(Protocol):
    """A model of solar spectra. It receives valid rows only, and reads them with `column`."""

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
        """Whether the engine uses each row's ground spectrum. If not, the ground is grey."""

    @property
    def suns(self) -> tuple[str, ...]:
        """The extraterrestrial spectra that the engine can use. Empty if it has its own."""

    def settings(self) -> dict[str, str]:
        """Return the engine's ``version`` and any other setting that affects its results."""

    def error(self, plane: Plane, *, cloudy: bool) -> float:
        """Return the energy-weighted RMS error of SF against libRadtran, for the worst device."""

    def outside(self, conditions: pd.DataFrame) -> dict[str, Mask]:
        """Return the rows outside the engine's validated range, keyed by a description."""

    def spectra(self, conditions: pd.DataFrame, plane: Plane) -> Spectra:
        """Return ``dni``, ``dhi``, ``ghi`` and, on ``tilted`` and ``two-axis``, ``poa_global``."""

    def integrate(self, conditions: pd.DataFrame, plane: Plane, curves: Array) -> Array:
        """Return the integral of the plane's spectrum times each curve, (rows x k).

        ``curves`` is (standard wavelengths x k). Memory does not grow with the rows, and a row
        that failed is NaN.
        """
