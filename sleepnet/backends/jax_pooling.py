"""Max-pooling whose gradient has no scatter, which a deterministic GPU would run value by value."""

from collections.abc import Sequence

import jax
import jax.numpy as jnp
from jax import lax


def max_pool(
    inputs: jax.Array,
    pool_size: int | Sequence[int],
    strides: int | Sequence[int] | None = None,
    padding: str = "valid",
    data_format: str | None = None,
) -> jax.Array:
    """As `keras.ops.max_pool`. The first of several equal maxima gets the whole gradient."""
    values = jnp.asarray(inputs)
    axes = range(2, values.ndim) if data_format == "channels_first" else range(1, values.ndim - 1)
    sizes, steps = (
        [given] * len(axes) if isinstance(given, int) else given
        for given in (pool_size, strides or pool_size)
    )
    # The last axis comes first, so that a tie goes to the first row that has the maximum.
    for axis, size, stride in reversed(list(zip(axes, sizes, steps, strict=True))):
        values = _along(values, axis, size, stride, padding)
    return values


def _along(values: jax.Array, axis: int, size: int, stride: int, padding: str) -> jax.Array:
    """Each window is a few neighbouring blocks of one stride, so slices are enough."""
    length, shape = values.shape[axis], values.shape
    ((before, after),) = lax.padtype_to_pads([length], [size], [stride], padding.upper())
    count, span = (before + length + after - size) // stride + 1, -(-size // stride)
    margins = [(0, 0, 0)] * values.ndim
    margins[axis] = before, (count + span - 1) * stride - before - length, 0
    padded = lax.pad(values, jnp.array(-jnp.inf, values.dtype), margins)
    blocks = padded.reshape(*shape[:axis], count + span - 1, stride, *shape[axis + 1 :])
    parts = [lax.slice_in_dim(blocks, first, first + count, axis=axis) for first in range(span)]
    windows = lax.slice_in_dim(jnp.concatenate(parts, axis + 1), 0, size, axis=axis + 1)
    places = lax.broadcasted_iota(jnp.int32, windows.shape, axis + 1)
    is_best = places == windows.argmax(axis + 1, keepdims=True)
    return jnp.where(is_best, windows, 0).sum(axis + 1)
