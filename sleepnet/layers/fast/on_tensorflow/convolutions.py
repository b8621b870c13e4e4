"""The 1-max convolution in training, and a wide kernel over few channels, for a CPU."""

from collections.abc import Callable
from typing import Any

import numpy as np
import tensorflow as tf

from sleepnet.layers.fast.on_tensorflow.compiling import fused, untracked

_BLOCK = 25


@fused
def _maximum_and_place(matches: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
    def within(first: int, stop: int) -> tuple[tf.Tensor, Any]:
        if stop - first == 1:
            return matches[first], first
        middle = (first + stop) // 2
        (early, early_place), (late, late_place) = within(first, middle), within(middle, stop)
        return tf.maximum(early, late), tf.where(late > early, late_place, early_place)

    best, place = within(0, matches.shape[0])
    return best, tf.broadcast_to(place, tf.shape(best))


@fused
def _sparse_entries(place: tf.Tensor, gradient: tf.Tensor, times: int) -> tuple[tf.Tensor, ...]:
    """Indices and values of the gradient as a sparse matrix, (filters, batch × times)."""
    batch, filters = tf.shape(place)[0], place.shape[1]
    columns = tf.transpose(place) + times * tf.range(batch)
    indices = tf.where([True, False], tf.range(filters)[:, None, None], columns[..., None])
    values = tf.cast(tf.reshape(tf.transpose(gradient), [-1]), tf.float32)
    return tf.cast(tf.reshape(indices, [-1, 2]), tf.int64), values


def best_match(images: tf.Tensor, kernel: tf.Tensor) -> tf.Tensor:
    """The same result as a dense product, with a gradient that visits only the best matches."""
    width, features, filters = kernel.shape
    times, size = images.shape[1] - width + 1, width * features
    patches = tf.concat([images[:, lag : lag + times] for lag in range(width)], axis=2)

    @tf.custom_gradient
    def run(patches: tf.Tensor, matrix: tf.Tensor) -> tuple[tf.Tensor, Callable[..., Any]]:
        patches, matrix = untracked(patches, matrix)
        by_time = tf.reshape(tf.transpose(patches, [1, 0, 2]), [-1, size])
        best, place = _maximum_and_place(tf.reshape(by_time @ matrix, [times, -1, filters]))

        def backward(gradient: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
            rows = tf.reshape(patches, [-1, size])
            indices, values = _sparse_entries(place, gradient, times)
            chosen = tf.raw_ops.SparseTensorToCSRSparseMatrix(
                indices=indices,
                values=values,
                dense_shape=tf.cast([filters, tf.shape(rows)[0]], tf.int64),
            )
            to_matrix = tf.raw_ops.SparseMatrixMatMul(a=chosen, b=tf.cast(rows, tf.float32))
            # Behind a frozen filter bank nothing needs this one, and the graph drops it.
            spread = tf.one_hot(place, times, axis=1, dtype=gradient.dtype) * gradient[:, None]
            to_patches = tf.einsum("btq,sq->bts", spread, matrix)
            return to_patches, tf.cast(tf.transpose(to_matrix), matrix.dtype)

        return best, backward

    return run(patches, tf.reshape(kernel, [size, filters]))


def convolved(signals: tf.Tensor, kernel: tf.Tensor, bias: tf.Tensor) -> tf.Tensor:
    """A CPU is slow at this shape, so the signal is folded into blocks and the kernel to match."""
    width, channels, filters = kernel.shape
    length = signals.shape[1] - width + 1
    blocks, span = -(-length // _BLOCK), -(-(width - 1) // _BLOCK) + 1
    padding = (blocks + span - 1) * _BLOCK - signals.shape[1]
    padded = tf.pad(signals, [[0, 0], [0, padding], [0, 0]])
    folded = tf.reshape(padded, [-1, blocks + span - 1, _BLOCK * channels])
    lags = np.arange(span * _BLOCK)[:, None] - np.arange(_BLOCK)
    taps = np.where((lags >= 0) & (lags < width), lags, width)
    banded = tf.gather(tf.pad(kernel, [[0, 1], [0, 0], [0, 0]]), taps)
    banded = tf.reshape(tf.transpose(banded, [0, 2, 1, 3]), [span, _BLOCK * channels, -1])
    outputs = tf.nn.conv1d(folded, banded, 1, "VALID") + tf.tile(bias, [_BLOCK])
    return tf.reshape(tf.nn.relu(outputs), [-1, blocks * _BLOCK, filters])[:, :length]
