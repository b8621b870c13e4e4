"""The places at which JAX gains from a form of its own."""

import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import keras
import numpy as np

from sleepnet.layers.fast import HASH_ROUNDS


def hashed(shape: Any, rate: float, seeds: keras.random.SeedGenerator) -> jax.Array:
    """Which values dropout keeps, from a hash of their places. JAX's own generator would take a
    quarter of SeqSleepNet's step. The plain path draws like this too, to drop the same values."""
    keys = jax.random.bits(seeds.next(), (len(HASH_ROUNDS),), np.uint32)
    bits = jnp.arange(math.prod(shape), dtype=np.uint32).reshape(shape)
    for key, (shift, factor) in zip(keys, HASH_ROUNDS, strict=True):
        bits ^= key
        bits ^= bits >> shift
        bits *= np.uint32(factor)
    return bits >= np.uint32(round(rate * 2**32))


def scan(advance: Callable[[Any, Any], Any], sequences: Any, start: Any) -> Any:
    """The gradient computes each step again, which is cheaper than keeping all its values."""
    again = jax.checkpoint(advance, prevent_cse=False)
    return jax.lax.scan(lambda *step: (again(*step),) * 2, start, sequences)[1]


@jax.custom_vjp
def best_match(images: jax.Array, kernel: jax.Array) -> jax.Array:
    """The 1-max convolution for a CPU, with a gradient that visits only the best matches."""
    return _with_places(images, kernel)[0]


def _with_places(images: jax.Array, kernel: jax.Array) -> tuple[jax.Array, Any]:
    matches = keras.ops.conv(images, kernel)
    best, times = matches.max(axis=1), jnp.arange(matches.shape[1], dtype=np.float32)
    places = jnp.where(matches == best[:, None], times[:, None], 0).max(axis=1)  # argmax is slower
    return best, (images, kernel, places.astype(np.int32))


def _from_places(saved: Any, gradient: jax.Array) -> tuple[jax.Array, jax.Array]:
    images, kernel, places = saved
    times = images.shape[1] - len(kernel) + 1
    patches = jnp.concatenate([images[:, lag : lag + times] for lag in range(len(kernel))], axis=2)

    def add_example(total: jax.Array, example: Any) -> tuple[jax.Array, None]:
        rows, chosen, weights = example
        return total + weights[:, None] * rows.at[chosen].get(mode="promise_in_bounds"), None

    zeros = jnp.zeros((kernel.shape[2], patches.shape[2]), np.float32)
    to_kernel, _ = jax.lax.scan(add_example, zeros, (patches, places, gradient))
    # Behind a frozen filter bank nothing needs this one, and the compiler drops it.
    spread = jnp.where(jnp.arange(times)[:, None] == places[:, None], gradient[:, None], 0)
    (to_images,) = jax.vjp(lambda values: keras.ops.conv(values, kernel), images)[1](spread)
    return to_images, to_kernel.T.reshape(kernel.shape).astype(kernel.dtype)


best_match.defvjp(_with_places, _from_places)
