"""The `Device` class: the spectral response of each subcell, and any optics in front of them."""

from dataclasses import dataclass, field
from functools import cache

import pandas as pd

from atmocorr._conditions.columns import Array
from atmocorr._conditions.planes import reference_spectrum_name
from atmocorr._devices.circuit import Circuit
from atmocorr._devices.factors import Connection
from atmocorr._spectra.reference import reference_spectrum, standard_wavelength
from atmocorr._spectra.weights import trapezoid_weights

RATED_TEMPERATURE = 25.0


@dataclass(frozen=True, eq=False)
class Device:
    """A PV cell or module. Create one with `atmocorr.load_device`.

    Attributes
    ----------
    name : str
        The name used in results and messages.
    subcells : tuple of str
        The names of the subcells, from the top down. A single junction has one.
    spectral_response : pandas.DataFrame
        The spectral response of each subcell in A/W, by wavelength, including the optics.
    plane : str or None
        The default plane or mounting. None if it is unknown.
    temperature : float
        The cell temperature in degrees C.
    description : str
        A one-line description.
    notes : tuple of str
        How the device file was read, what was assumed, and each subcell's current density.
    bifaciality : float
        The response of the rear divided by that of the front. It is 0 for a monofacial module.
    """

    name: str
    subcells: tuple[str, ...]
    # In A/W without the optics, as (wavelengths of `spectral_response` x subcells).
    cell_response: Array = field(repr=False)
    # The transmittance of the optics, from 0 to 1, at the same wavelengths.
    optics: Array | None = field(default=None, repr=False)
    # Each independent subcell's fraction of the power. None if the subcells are in series.
    shares: tuple[float, ...] | None = None
    plane: str | None = None
    # The cell technology, such as "mono-si". It selects published coefficients.
    technology: str | None = None
    # Each subcell's absorber, which determines how its bandgap changes with temperature.
    materials: tuple[str, ...] | None = None
    temperature: float = RATED_TEMPERATURE
    description: str = ""
    notes: tuple[str, ...] = ()
    bifaciality: float = 0.0
    # The equivalent circuit. If None, its parameters are estimated from the bandgaps.
    circuit: Circuit | None = field(default=None, repr=False)
    # Whether the spectral factor refers to short-circuit "current" or to maximum "power".
    basis: str = field(default="current", repr=False)
    # The reference cell that measures the irradiance. None means a pyranometer.
    sensor: "Device | None" = field(default=None, repr=False)
    # Whether the response, and so each current density, is in arbitrary units.
    is_relative: bool = field(default=False, repr=False)
    # The library device or PAN module that a generic response represents. None if it is measured.
    generic_module: str | None = field(default=None, repr=False)
    # Whether the bifaciality was read from a PAN file, and not given by the user.
    bifaciality_from_pan: bool = field(default=False, repr=False)
    # Whether `shares` were calculated from the circuit, and not given by the user.
    shares_from_circuit: bool = field(default=False, repr=False)

    def __post_init__(self) -> None:
        # Library devices are cached and shared between callers, so their arrays must not change.
        for curve in (self.cell_response, self.optics):
            if curve is not None:
                curve.flags.writeable = False

    @property
    def has_generic_response(self) -> bool:
        """Whether the response comes from the library, and not from a measurement."""
        return self.generic_module is not None

    @property
    def is_series_stack(self) -> bool:
        """Whether the device has two or more subcells connected in series."""
        return len(self.subcells) > 1 and self.shares is None

    @property
    def response(self) -> Array:
        """The values of `spectral_response` in A/W, as an array of (wavelengths x subcells)."""
        if self.optics is None:
            return self.cell_response
        return self.cell_response * self.optics[:, None]

    @property
    def spectral_response(self) -> pd.DataFrame:
        """The spectral response of each subcell in A/W, including the optics.

        Returns
        -------
        pandas.DataFrame
            One column per subcell, from the top down. The index, ``wavelength``, has the
            wavelengths of ASTM G173 in nm, from 280 to 4000. The table is a copy, so editing it
            does not change the device.

        Examples
        --------
        >>> import atmocorr
        >>> response = atmocorr.load_device("perovskite-si").spectral_response
        >>> response.loc[600.0].round(3).to_dict()
        {'top': 0.416, 'bottom': 0.0}
        """
        wavelength = pd.Index(standard_wavelength(), name="wavelength", copy=True)
        return pd.DataFrame(self.response, wavelength, list(self.subcells), copy=True)

    def reference_currents(self, plane: str) -> Array:
        """Return each subcell's current density under the reference spectrum.

        Parameters
        ----------
        plane : {"direct", "horizontal", "tilted", "two-axis"}
            ``"direct"`` selects the ASTM G173 direct spectrum. The others select the global one.

        Returns
        -------
        numpy.ndarray
            The short-circuit current densities in A/m2, from the top subcell down.
        """
        return _reference_irradiance_per_bin(plane) @ self.response

    def reference_responsivity(self, plane: str) -> Array:
        """Return each subcell's current per watt of the reference spectrum.

        This is the denominator of the subcell's spectral factor.

        Parameters
        ----------
        plane : {"direct", "horizontal", "tilted", "two-axis"}
            The plane, which selects the reference spectrum as in `reference_currents`.

        Returns
        -------
        numpy.ndarray
            The responsivities in A/W, from the top subcell down.
        """
        return self.reference_currents(plane) / _reference_irradiance_per_bin(plane).sum()

    def connection(self, plane: str) -> Connection:
        """Return how the subcells' spectral factors combine into that of the device.

        Parameters
        ----------
        plane : {"direct", "horizontal", "tilted", "two-axis"}
            The plane, which selects the reference spectrum as in `reference_currents`.

        Returns
        -------
        object
            Its ``series`` attribute is True for subcells in series. Its ``weights`` are then the
            reference currents in A/m2. Otherwise they are the subcells' fractions of the power.
        """
        if self.shares is not None:
            return Connection(series=False, weights=self.shares)
        return Connection(series=True, weights=tuple(self.reference_currents(plane).tolist()))


def subcell_names(count: int) -> tuple[str, ...]:
    """Return the default names for ``count`` subcells, from the top down."""
    if count == 1:
        return ("cell",)
    middle = ["middle"] if count == 3 else [f"middle{i}" for i in range(1, count - 1)]
    return ("top", *middle, "bottom")


@cache
def _reference_irradiance_per_bin(plane: str) -> Array:
    return reference_spectrum(reference_spectrum_name(plane)) * trapezoid_weights(
        standard_wavelength()
    )
