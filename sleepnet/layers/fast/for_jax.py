"""The two places at which JAX gains from a form of its own."""

import math
from collections.abc import Callable
from typing import Any

import jax
import keras
import numpy as np

from sleepnet.layers.fast import HASH_ROUNDS


def hashed(shape: Any, rate: float, seeds: keras.random.SeedGenerator) -> jax.Array:
    """Which values dropout keeps, from a hash of their places. JAX's own generator would take a
    quarter of SeqSleepNet's step. The plain path draws like this too, to drop the same values."""
    keys = jax.random.bits(seeds.next(), (len(HASH_ROUNDS),), np.uint32)
    bits = jax.numpy.arange(math.prod(shape), dtype=np.uint32).reshape(shape)
    for key, (shift, factor) in zip(keys, HASH_ROUNDS, strict=True):
        bits ^= key
        bits ^= bits >> shift
        bits *= np.uint32(factor)
    return bits >= np.uint32(round(rate * 2**32))


def scan(advance: Callable[[Any, Any], Any], sequences: Any, start: Any) -> Any:
    """The gradient computes each step again, which is cheaper than keeping all its values."""
    again = jax.checkpoint(advance, prevent_cse=False)
    return jax.lax.scan(lambda *step: (again(*step),) * 2, start, sequences)[1]
