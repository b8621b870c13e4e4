"""Random inputs and weights for layers."""

import keras
import numpy as np

from sleepnet import backends


def random(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape).astype(np.float32)


def stirred(layer, inputs):
    """Built, with every weight away from its first value."""
    layer(inputs)
    for seed, weight in enumerate(layer.weights):
        values = 0.5 * random(*weight.shape, seed=seed + 1)
        weight.assign(np.exp(values) if weight.name.endswith(("variance", "spread")) else values)
    return layer


def as_array(values):
    is_plain = isinstance(values, list | np.ndarray | np.generic)
    return np.asarray(values) if is_plain else keras.ops.convert_to_numpy(values)


def close(found, expected, tolerance=2e-4):
    np.testing.assert_allclose(as_array(found), as_array(expected), atol=tolerance, rtol=tolerance)


def at_once(model, function, *arguments):
    """JAX would compile each operation of a plain call by itself, which takes far longer."""
    arguments = map(keras.ops.convert_to_tensor, arguments)
    if backends.running() == backends.JAX:
        return backends.current().once(model, function, *arguments)
    return function(*arguments)
