"""The ``ann`` form: a small neural network, stored as NumPy arrays."""

import warnings
from dataclasses import dataclass

import numpy as np

from atmocorr._conditions.columns import Array

_HIDDEN_LAYER_SIZES = (16,)
_MAX_TRAINING_ROWS = 3000
_MAX_TRAINING_ITERATIONS = 500


@dataclass(frozen=True, eq=False)
class Network:
    """Layers of (weights, biases), with tanh between them. They include the data scaling."""

    layers: tuple[tuple[Array, Array], ...]

    def predict(self, features: Array) -> Array:
        """Return the (rows x outputs) predictions for (rows x features) inputs."""
        *hidden, (weights, biases) = self.layers
        for inner_weights, inner_biases in hidden:
            features = np.tanh(features @ inner_weights + inner_biases)
        return features @ weights + biases


def train(features: Array, targets: Array, weight: Array | None) -> Network:
    """Train a network. The random seeds are fixed, so the result is reproducible."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.neural_network import MLPRegressor

    random = np.random.default_rng(0)
    if weight is not None or len(features) > _MAX_TRAINING_ROWS:
        # Sample rows by weight, because scikit-learn accepts sample weights only from version 1.7.
        probability = None if weight is None else weight / weight.sum()
        size = min(_MAX_TRAINING_ROWS, 4 * len(features))
        rows = random.choice(len(features), size, replace=weight is not None, p=probability)
        features, targets = features[rows], targets[rows]
    (centre, scale), (target_mean, target_scale) = (
        _mean_and_standard_deviation(features),
        _mean_and_standard_deviation(targets),
    )
    regressor = MLPRegressor(
        hidden_layer_sizes=_HIDDEN_LAYER_SIZES,
        activation="tanh",
        solver="lbfgs",
        max_iter=_MAX_TRAINING_ITERATIONS,
        tol=1e-9,
        random_state=0,
    )
    with warnings.catch_warnings():
        # Cross-validation measures the quality of the fit, so this warning adds nothing.
        warnings.simplefilter("ignore", ConvergenceWarning)
        regressor.fit(
            (features - centre) / scale, np.squeeze((targets - target_mean) / target_scale)
        )
    weights, biases = regressor.coefs_, regressor.intercepts_
    weights[0] = weights[0] / scale[:, None]
    biases[0] = biases[0] - centre @ weights[0]
    weights[-1], biases[-1] = weights[-1] * target_scale, biases[-1] * target_scale + target_mean
    return Network(tuple(zip(weights, biases, strict=True)))


def _mean_and_standard_deviation(values: Array) -> tuple[Array, Array]:
    deviation = values.std(axis=0)
    return values.mean(axis=0), np.where(deviation > 1e-9, deviation, 1.0)
