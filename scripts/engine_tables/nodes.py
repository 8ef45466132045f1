"""The few wavelengths from which all of G173's follow as weighted means, and their absorption.

Samples are transmittances, (cases x wavelengths), already scaled by how much each case matters.
"""

import numpy as np
from scipy.optimize import nnls

from atmocorr._conditions.columns import Array
from atmocorr._engines.builtin.tables import extraterrestrial_irradiance
from atmocorr._spectra.reference import reference_spectrum, standard_wavelength

# No wavelength draws on a node farther off than this in ln wavelength, so that an aerosol or a
# ground unlike those of the samples is still followed.
_REACH = 0.1
# Close where scattering and ozone bend the spectrum: errors there are all of one sign.
_START = np.r_[280, 295:325:5, 325:400:12.5, 400:700:20, np.geomspace(700, 4000, 20).round()]

_X = np.log(standard_wavelength())
_SUN = reference_spectrum("extraterrestrial")
ENERGY = extraterrestrial_irradiance()


def choose_nodes(samples: Array, count: int) -> Array:
    """Return positions among G173's wavelengths. Each new node goes where it removes most error."""
    nodes = np.searchsorted(standard_wavelength(), _START)
    errors = samples - samples[:, nodes] @ _mixing(nodes, samples[:, nodes], samples).T
    near = abs(_X - _X[:, None]) <= _REACH / 2
    while len(nodes) < count:
        size = np.sum(errors**2, axis=0)
        # A node removes its neighbours' error so far as that resembles its own.
        gain = ((errors.T @ errors) ** 2 * near) @ (ENERGY * _SUN**0.6) / (size + size.mean() / 1e3)
        gain[nodes] = 0
        nodes = np.union1d(nodes, [best := np.argmax(gain)])
        changed = np.flatnonzero(abs(_X - _X[best]) <= _REACH)
        mixing = _mixing(nodes, samples[:, nodes], samples, changed)
        errors[:, changed] = samples[:, changed] - samples[:, nodes] @ mixing.T
    return nodes


def fit_mixture(nodes: Array, samples: Array, gas_free: Array, terms: Array) -> tuple[Array, Array]:
    """Return the mixing matrix, and each node's coefficients of the gases' ``terms``.

    A node starts with the absorption of its own wavelength. Then it and the weights are refitted
    in turn, so that it comes to stand for all the wavelengths that draw on it.
    """

    def absorption_for(depth: Array, weight: Array) -> Array:
        return nnls(terms * weight[:, None], depth * weight, maxiter=5000)[0]

    gas_free = np.maximum(gas_free[:, nodes], 1e-30)
    passed = np.clip(samples[:, nodes] / gas_free, 1e-30, 1)
    # These weights make an error in depth count as the error in light that it causes.
    weights = gas_free * (passed + 1e-3 * passed**0.1)
    absorption = np.array(list(map(absorption_for, -np.log(passed).T, weights.T)))
    light = gas_free * np.exp(-terms @ absorption.T)
    # A device sums over a stretch of the spectrum, so errors of one sign there count again.
    nearness = np.exp(-(((_X - _X[:, None]) / 0.06) ** 2))
    share = ENERGY / np.sqrt(nearness @ ENERGY)
    metric = np.diag(ENERGY) + 3 * share[:, None] * nearness * share
    for _ in range(8):
        mixing = _mixing(nodes, light, samples)
        overlap, wanted = mixing.T @ (judged := metric @ mixing), samples @ judged
        for node in np.tile(np.arange(len(nodes)), 4):
            missing = (wanted[:, node] - light @ overlap[node]) / max(overlap[node, node], 1e-12)
            step = np.clip(missing / (light[:, node] + 1e-30), -0.5, 0.5)
            absorption[node] = absorption_for(terms @ absorption[node] - step, weights[:, node])
            light[:, node] = gas_free[:, node] * np.exp(-terms @ absorption[node])
    return mixing, absorption


def _mixing(nodes: Array, light: Array, samples: Array, wavelengths: Array | None = None) -> Array:
    """Return least-squares weights that are not negative and sum to 1 at most."""
    rows = []
    for i in range(len(_X)) if wavelengths is None else wavelengths:
        near = abs(_X[nodes] - _X[i]) <= _REACH
        scale = np.linalg.norm(light[:, near]) + 1e-12
        candidates, wanted = light[:, near] / scale, samples[:, i] / scale
        weights = nnls(candidates, wanted, maxiter=1000)[0]
        if weights.sum() > 1:
            tied = np.vstack([candidates, np.full(len(weights), 10.0)])
            weights = nnls(tied, np.append(wanted, 10.0), maxiter=1000)[0]
        rows.append(np.zeros(len(nodes)))
        rows[-1][near] = weights / max(weights.sum(), 1.0)
    return np.array(rows)
