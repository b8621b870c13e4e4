from collections.abc import Callable, Sequence
from typing import Any

import keras
import tensorflow as tf

from sleepnet.layers import runtime
from sleepnet.layers.base import Layer, fused, registered, untracked


@registered
class OneMaxConvolution(Layer):
    """Convolutions over time, ReLU, and each filter's maximum: equations (1) to (4) of EMBC.

        output = max over t of ReLU(w ∗ x(t) + b)

    Input (batch, time, features); output (batch, widths × filters_per_width). The papers call
    `filters_per_width` Q.

    Example:
        >>> OneMaxConvolution((3, 5, 7), 100)(keras.Input((29, 40))).shape
        (None, 300)
    """

    def __init__(
        self, widths: Sequence[int] = (3, 5, 7), filters_per_width: int = 1000, **kwargs: Any
    ) -> None:
        super().__init__(**kwargs)
        self.widths, self.filters_per_width = tuple(widths), filters_per_width

    def build(self, input_shape: tuple[int, ...]) -> None:
        if len(input_shape) != 3 or (input_shape[1] or max(self.widths)) < max(self.widths):
            raise ValueError(
                f"Expected (batch, time ≥ {max(self.widths)}, features): {input_shape}"
            )
        self.kernels = [
            self.add_weight(
                (width, input_shape[-1], self.filters_per_width),
                keras.initializers.TruncatedNormal(stddev=0.1),
                name=f"kernel_{width}",
            )
            for width in self.widths
        ]
        outputs = len(self.widths) * self.filters_per_width
        self.bias = self.add_weight((outputs,), keras.initializers.Constant(0.1), name="bias")

    def call(self, images: tf.Tensor, training: bool = False) -> tf.Tensor:
        is_fast = training and images.shape[1] and runtime.path() == "cpu"
        best_match = _as_matrix_products if is_fast else _plain
        matches = [best_match(images, tf.convert_to_tensor(kernel)) for kernel in self.kernels]
        # Bias and ReLU keep order, so they can wait until only the maximum is left.
        return tf.nn.relu(tf.concat(matches, axis=1) + self.bias)

    def compute_output_shape(self, input_shape: tuple[Any, ...]) -> tuple[Any, ...]:
        return input_shape[0], len(self.widths) * self.filters_per_width


def _plain(images: tf.Tensor, kernel: tf.Tensor) -> tf.Tensor:
    return tf.reduce_max(tf.nn.conv1d(images, kernel, 1, "VALID"), axis=1)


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


def _as_matrix_products(images: tf.Tensor, kernel: tf.Tensor) -> tf.Tensor:
    """The same result as a dense product, with a gradient that visits only the best matches."""
    width, features, filters = kernel.shape
    times, size = images.shape[1] - width + 1, width * features
    patches = tf.concat([images[:, lag : lag + times] for lag in range(width)], axis=2)

    @tf.custom_gradient
    def best_match(patches: tf.Tensor, matrix: tf.Tensor) -> tuple[tf.Tensor, Callable[..., Any]]:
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

    return best_match(patches, tf.reshape(kernel, [size, filters]))
