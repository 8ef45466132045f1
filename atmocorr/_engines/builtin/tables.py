"""The engine's fitted parameters. ``scripts/engine_tables`` makes them from libRadtran runs."""

import hashlib
import io
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache
from importlib.resources import files
from typing import Any, SupportsIndex

import numpy as np
import numpy.typing as npt

from atmocorr._spectra.reference import reference_spectrum, standard_wavelength
from atmocorr._spectra.suns import G173, solar_spectrum
from atmocorr._spectra.weights import trapezoid_weights

# Single precision in the hot path, double in `spectra`. Rows are always the last axis.
Floats = npt.NDArray[np.floating[Any]]


@dataclass(frozen=True)
class CloudAlbedoFit:
    """Parameters of a cloudy sky's albedo seen from below.

    ``scripts/engine_tables/over_grounds.py`` fits and prints them.
    """

    thickness: tuple[float, ...] = (1.166, -0.129, 0.159, -0.945, 1.967)
    droplets: tuple[float, ...] = (0.098, 0.43)  # absorption by droplets at 1050 and 1700 nm
    gas_masses: tuple[float, ...] = (0.625, 0.607)  # of the well-mixed gases, and of water
    haze: float = 3.484  # the path length through the absorbing aerosol
    odds_per_depth: float = 0.074


@dataclass(frozen=True, eq=False)
class Tables:
    """The fitted parameters, and the two sets of wavelengths that the engine uses.

    Transmittance is computed at the nodes, which are a subset of G173's wavelengths. Scattering is
    computed at the anchors, which are fewer. At any other wavelength, the transmittance is a fixed
    weighted mean of nearby nodes. The nodes include both the windows and the deepest absorption
    lines of each band.
    """

    nodes: Floats  # nm
    mixing: Floats  # (G173's wavelengths x nodes); no weight is negative, and no row exceeds 1
    anchors: Floats  # nm
    spline: Floats  # (nodes x anchors): cubic interpolation in ln wavelength
    node_rayleigh: Floats  # optical depth at standard pressure, (nodes x 1)
    anchor_rayleigh: Floats
    airmass: Floats  # the parameters of `air.airmass` for each of five layers
    low_aerosol: Floats  # AOD at 550 nm, and the share of it that lies near the ground
    settling: Floats  # see `Air.slant_aerosol_depth`
    absorption: Floats  # (nodes x `air.path_terms`), never negative
    sky_paths: Floats  # (3 gases x `ClearSky.path_features`)
    cloud_paths: Floats  # (3 gases and 3 scattering terms x `Cloud.path_features`)
    cloud_colour: Floats  # (nodes x `Cloud.colour_features`)
    flux_network: "Network"
    tilt_network: "Network"
    cloud_network: "Network"
    digest: str  # of the stored file
    cloud_albedo: CloudAlbedoFit = CloudAlbedoFit()

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        # A worker process has the shipped tables, so they need not be sent with each task.
        return (shipped_tables, ()) if self is shipped_tables() else super().__reduce_ex__(protocol)

    @cached_property
    def energy(self) -> Floats:
        """The extraterrestrial irradiance that each node represents, in W/m2."""
        return (extraterrestrial_irradiance() @ self.mixing).astype(np.float32)

    @cached_property
    def to_anchors(self) -> Floats:
        """Linear interpolation from the nodes, (anchors x nodes)."""
        columns = [np.interp(self.anchors, self.nodes, node) for node in np.eye(len(self.nodes))]
        return np.array(columns, dtype=np.float32).T

    @cached_property
    def anchor_shares(self) -> Floats:
        """The share of G173's global irradiance that each anchor represents."""
        wavelength, anchors = np.log(standard_wavelength()), np.log(self.anchors)
        light = reference_spectrum("global") * trapezoid_weights(standard_wavelength())
        shares = [np.interp(wavelength, anchors, anchor) @ light for anchor in np.eye(len(anchors))]
        return (np.array(shares) / light.sum()).astype(np.float32)


@lru_cache(maxsize=4)
def tables_for_sun(tables: Tables, sun: str) -> Tables:
    """Return the tables for another extraterrestrial spectrum.

    The fitted parameters are per unit of sunlight, so they hold for any sun. ``mixing`` is always
    multiplied by G173's spectrum. Scaling its rows therefore replaces that spectrum everywhere.
    """
    if sun == G173:
        return tables
    ratio = solar_spectrum(sun) / solar_spectrum(G173)
    return replace(tables, mixing=(tables.mixing * ratio[:, None]).astype(tables.mixing.dtype))


@cache
def extraterrestrial_irradiance() -> Floats:
    """Return G173's extraterrestrial irradiance in the band of each wavelength, in W/m2."""
    return reference_spectrum("extraterrestrial") * trapezoid_weights(standard_wavelength())


@dataclass(frozen=True, eq=False)
class Network:
    """A small tanh perceptron. Each layer is a matrix whose last column is the bias."""

    low: Floats
    high: Floats
    layers: tuple[Floats, ...]

    def __call__(self, *inputs: Floats) -> Floats:
        """Return the outputs, stacked, for inputs that broadcast to the first one's shape."""
        shape, dtype = inputs[0].shape, inputs[0].dtype
        values = np.empty((len(inputs) + 1, *shape), dtype)
        values[-1] = 1
        for row, value, low, high in zip(values, inputs, self.low, self.high, strict=False):
            # Outside its training range, a network's output is meaningless.
            np.clip(value, low, high, out=row)
        values = values.reshape(len(values), -1)
        for layer in self.layers[:-1]:
            hidden = np.empty((len(layer) + 1, values.shape[1]), dtype)
            np.tanh(np.matmul(layer, values, out=hidden[:-1]), out=hidden[:-1])
            hidden[-1] = 1
            values = hidden
        return (self.layers[-1] @ values).reshape(-1, *shape)


@cache
def shipped_tables() -> Tables:
    """Return the tables that come with the package."""
    stored = (files(__package__) / "tables.npz").read_bytes()
    arrays: dict[str, Any] = dict(np.load(io.BytesIO(stored)))
    for name in ("flux_network", "tilt_network", "cloud_network"):
        low, high, *layers = (arrays.pop(key) for key in sorted(arrays) if key.startswith(name))
        arrays[name] = Network(low, high, tuple(layers))
    return Tables(**arrays, digest=hashlib.sha256(stored).hexdigest()[:12])
