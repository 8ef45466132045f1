"""Choose the node wavelengths and fit their gas absorption.

The transmittance at each G173 wavelength is a weighted mean of the transmittances at the nodes.

Samples are transmittances, (cases x wavelengths), already multiplied by each case's weight.
"""

import numpy as np
from scipy.optimize import nnls

from atmocorr._conditions.columns import Array
from atmocorr._engines.builtin.tables import extraterrestrial_irradiance
from atmocorr._spectra.reference import reference_spectrum, standard_wavelength

# A wavelength uses only nodes within this distance in ln(wavelength). The engine can then follow
# aerosol and ground spectra that differ from those of the samples.
_MAX_LOG_DISTANCE = 0.1
# The initial nodes are dense where scattering and ozone curve the spectrum, because the
# interpolation errors there all have the same sign.
_INITIAL_NODES = np.r_[
    280, 295:325:5, 325:400:12.5, 400:700:20, np.geomspace(700, 4000, 20).round()
]

_LOG_WAVELENGTH = np.log(standard_wavelength())
_SUN = reference_spectrum("extraterrestrial")
ENERGY = extraterrestrial_irradiance()


def choose_nodes(samples: Array, count: int) -> Array:
    """Return the nodes' indices in G173's wavelengths. Each new node removes the most error."""
    nodes = np.searchsorted(standard_wavelength(), _INITIAL_NODES)
    errors = samples - samples[:, nodes] @ _mixing(nodes, samples[:, nodes], samples).T
    near = abs(_LOG_WAVELENGTH - _LOG_WAVELENGTH[:, None]) <= _MAX_LOG_DISTANCE / 2
    while len(nodes) < count:
        size = np.sum(errors**2, axis=0)
        # A node removes the part of its neighbours' errors that correlates with its own error.
        gain = ((errors.T @ errors) ** 2 * near) @ (ENERGY * _SUN**0.6) / (size + size.mean() / 1e3)
        gain[nodes] = 0
        nodes = np.union1d(nodes, [best := np.argmax(gain)])
        changed = np.flatnonzero(abs(_LOG_WAVELENGTH - _LOG_WAVELENGTH[best]) <= _MAX_LOG_DISTANCE)
        mixing = _mixing(nodes, samples[:, nodes], samples, changed)
        errors[:, changed] = samples[:, changed] - samples[:, nodes] @ mixing.T
    return nodes


def fit_mixture(nodes: Array, samples: Array, gas_free: Array, terms: Array) -> tuple[Array, Array]:
    """Return the mixing matrix, and each node's coefficients of the gases' ``terms``.

    A node starts with the absorption of its own wavelength. Then it and the weights are refitted
    alternately, so that it represents all the wavelengths that use it.
    """

    def absorption_for(depth: Array, weight: Array) -> Array:
        return nnls(terms * weight[:, None], depth * weight, maxiter=5000)[0]

    gas_free = np.maximum(gas_free[:, nodes], 1e-30)
    transmittance = np.clip(samples[:, nodes] / gas_free, 1e-30, 1)
    # These weights convert an error in optical depth to the resulting error in irradiance.
    weights = gas_free * (transmittance + 1e-3 * transmittance**0.1)
    absorption = np.array(list(map(absorption_for, -np.log(transmittance).T, weights.T)))
    node_values = gas_free * np.exp(-terms @ absorption.T)
    # A device integrates over a band, so nearby errors of the same sign get an extra penalty.
    proximity = np.exp(-(((_LOG_WAVELENGTH - _LOG_WAVELENGTH[:, None]) / 0.06) ** 2))
    share = ENERGY / np.sqrt(proximity @ ENERGY)
    metric = np.diag(ENERGY) + 3 * share[:, None] * proximity * share
    for _ in range(8):
        mixing = _mixing(nodes, node_values, samples)
        overlap, target = mixing.T @ (weighted_mixing := metric @ mixing), samples @ weighted_mixing
        for node in np.tile(np.arange(len(nodes)), 4):
            missing = (target[:, node] - node_values @ overlap[node]) / max(
                overlap[node, node], 1e-12
            )
            step = np.clip(missing / (node_values[:, node] + 1e-30), -0.5, 0.5)
            absorption[node] = absorption_for(terms @ absorption[node] - step, weights[:, node])
            node_values[:, node] = gas_free[:, node] * np.exp(-terms @ absorption[node])
    return mixing, absorption


def _mixing(
    nodes: Array, node_values: Array, samples: Array, wavelengths: Array | None = None
) -> Array:
    """Return least-squares weights that are not negative and sum to 1 at most."""
    rows = []
    for i in range(len(_LOG_WAVELENGTH)) if wavelengths is None else wavelengths:
        near = abs(_LOG_WAVELENGTH[nodes] - _LOG_WAVELENGTH[i]) <= _MAX_LOG_DISTANCE
        scale = np.linalg.norm(node_values[:, near]) + 1e-12
        candidates, target = node_values[:, near] / scale, samples[:, i] / scale
        weights = nnls(candidates, target, maxiter=1000)[0]
        if weights.sum() > 1:
            constrained = np.vstack([candidates, np.full(len(weights), 10.0)])
            weights = nnls(constrained, np.append(target, 10.0), maxiter=1000)[0]
        rows.append(np.zeros(len(nodes)))
        rows[-1][near] = weights / max(weights.sum(), 1.0)
    return np.array(rows)
