"""Random inputs and weights for layers."""

import numpy as np


def random(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape).astype(np.float32)


def stirred(layer, inputs):
    """Built, with every weight away from its first value."""
    layer(inputs)
    for seed, weight in enumerate(layer.weights):
        values = 0.5 * random(*weight.shape, seed=seed + 1)
        weight.assign(np.exp(values) if weight.name.endswith(("variance", "spread")) else values)
    return layer


def close(found, expected, tolerance=2e-4):
    np.testing.assert_allclose(np.asarray(found), expected, atol=tolerance, rtol=tolerance)
