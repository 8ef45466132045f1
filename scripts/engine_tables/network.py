"""Train the engine's small neural networks with the Levenberg-Marquardt method."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import numpy.typing as npt
import scipy.linalg

from atmocorr._conditions.columns import Array
from atmocorr._engines.builtin.tables import Network


def join_batches(*kinds: Sequence[npt.ArrayLike]) -> list[Array]:
    """Join batches of (quantities x wavelengths x cases) into (quantities x samples)."""
    joined = (np.concatenate(batches, axis=-1) for batches in kinds)
    return [values.reshape(len(values), -1) for values in joined]


def train(
    inputs: Array, targets: Array, weights: Array, hidden: Sequence[int], steps: int
) -> Network:
    """Return the network that minimises the weighted squared error. Samples are the last axis."""
    mean, spread = inputs.mean(axis=1), inputs.std(axis=1)
    scaled = ((inputs - mean[:, None]) / spread[:, None]).astype(np.float32)
    weights = (weights / np.sqrt(np.mean(weights**2))).astype(np.float32)
    shapes = [(n, m + 1) for m, n in pairwise([len(inputs), *hidden, len(targets)])]
    random = np.random.default_rng(0)
    vector = np.concatenate([random.normal(0, 0.6 / np.sqrt(m), n * m) for n, m in shapes])
    # A little weight decay keeps the network smooth between its samples.
    decay, damping = 1e-8 * weights.size, 100.0

    def unpack_layers(vector: Array) -> list[Array]:
        parts = np.split(vector.astype(np.float32), np.cumsum([n * m for n, m in shapes])[:-1])
        return [part.reshape(shape) for part, shape in zip(parts, shapes, strict=True)]

    def residuals(vector: Array) -> Array:
        return ((_forward(unpack_layers(vector), scaled)[-1] - targets) * weights).ravel()

    def loss(vector: Array) -> float:
        return np.sum(residuals(vector) ** 2) + decay * vector @ vector

    for _ in range(steps):
        jacobian = _jacobian(unpack_layers(vector), scaled, weights)
        curvature = (jacobian @ jacobian.T).astype(float)
        gradient = jacobian @ residuals(vector).astype(np.float32) + decay * vector
        current = loss(vector)
        while damping < 1e9:
            damped = curvature + (damping + decay) * np.eye(len(vector))
            try:
                trial = vector - scipy.linalg.cho_solve(scipy.linalg.cho_factor(damped), gradient)
            except np.linalg.LinAlgError:
                trial = vector
            if loss(trial) < current:
                vector, damping = trial, damping / 2
                break
            damping *= 3

    first, *rest = unpack_layers(vector)
    slopes = first[:, :-1] / spread
    first = np.column_stack([slopes, first[:, -1] - slopes @ mean])
    low, high, first = (
        a.astype(np.float32) for a in (inputs.min(axis=1), inputs.max(axis=1), first)
    )
    return Network(low, high, (first, *rest))


def _forward(layers: list[Array], values: Array) -> list[Array]:
    """Return the input of each layer, with a row of ones for the bias, and then the output."""
    stages = []
    for layer in layers:
        stages.append(np.vstack([values, np.ones_like(values[:1])]))
        output = layer @ stages[-1]
        values = np.tanh(output)
    return [*stages, output]


def _jacobian(layers: list[Array], inputs: Array, weights: Array) -> Array:
    """Return the weighted outputs' derivatives, (parameters x outputs and samples)."""
    stages = _forward(layers, inputs)[:-1]
    jacobian = np.empty((sum(layer.size for layer in layers), *weights.shape), np.float32)
    end = len(jacobian)
    # The derivative of each output by each unit's summed input, (units x outputs x samples).
    sensitivity = np.eye(len(weights), dtype=np.float32)[:, :, None] * weights
    for layer, stage in zip(layers[::-1], stages[::-1], strict=True):
        block = jacobian[end - layer.size : end].reshape(*layer.shape, *weights.shape)
        np.multiply(sensitivity[:, None], stage[:, None], out=block)
        end -= layer.size
        sensitivity = np.tensordot(layer[:, :-1].T, sensitivity, 1) * (1 - stage[:-1, None] ** 2)
    return jacobian.reshape(len(jacobian), -1)
