"""The ``ann`` form: a small neural network, held as plain arrays."""

import warnings
from dataclasses import dataclass

import numpy as np

from atmocorr._conditions.columns import Array

_HIDDEN = (16,)
_MAX_ROWS = 3000
_ITERATIONS = 500


@dataclass(frozen=True, eq=False)
class Network:
    """Layers of (weights, biases), with tanh between them. The scaling is folded into them."""

    layers: tuple[tuple[Array, Array], ...]

    def predict(self, features: Array) -> Array:
        """Return (rows x outputs) for (rows x features)."""
        *hidden, (weights, biases) = self.layers
        for inner_weights, inner_biases in hidden:
            features = np.tanh(features @ inner_weights + inner_biases)
        return features @ weights + biases


def train(features: Array, targets: Array, weight: Array | None) -> Network:
    """Fit a network, the same one every time."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.neural_network import MLPRegressor

    random = np.random.default_rng(0)
    if weight is not None or len(features) > _MAX_ROWS:
        # Rows are drawn by their weight, since scikit-learn takes weights only from version 1.7.
        chance = None if weight is None else weight / weight.sum()
        size = min(_MAX_ROWS, 4 * len(features))
        rows = random.choice(len(features), size, replace=weight is not None, p=chance)
        features, targets = features[rows], targets[rows]
    (centre, scale), (level, spread) = _scaling(features), _scaling(targets)
    regressor = MLPRegressor(
        hidden_layer_sizes=_HIDDEN,
        activation="tanh",
        solver="lbfgs",
        max_iter=_ITERATIONS,
        tol=1e-9,
        random_state=0,
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # Held-out error judges the result.
        regressor.fit((features - centre) / scale, np.squeeze((targets - level) / spread))
    weights, biases = regressor.coefs_, regressor.intercepts_
    weights[0] = weights[0] / scale[:, None]
    biases[0] = biases[0] - centre @ weights[0]
    weights[-1], biases[-1] = weights[-1] * spread, biases[-1] * spread + level
    return Network(tuple(zip(weights, biases, strict=True)))


def _scaling(values: Array) -> tuple[Array, Array]:
    deviation = values.std(axis=0)
    return values.mean(axis=0), np.where(deviation > 1e-9, deviation, 1.0)
