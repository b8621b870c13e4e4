"""What follows the convolution of U-Sleep's unit, in training on a CPU: bias, ELU and batch
normalisation as one compiled call, and their gradient as another."""

import math
from collections.abc import Callable
from typing import Any

import tensorflow as tf

from sleepnet.layers.fast.on_tensorflow.compiling import fused, untracked

_SAMPLES_IN_A_ROW = 16  # six filters alone would fill no vector register


def _rows(values: tf.Tensor) -> tf.Tensor:
    _, time, filters = values.shape
    return tf.reshape(values, [-1, math.gcd(time, _SAMPLES_IN_A_ROW) * filters])


def _along(rows: tf.Tensor, by_filter: tf.Tensor) -> tf.Tensor:
    return tf.tile(by_filter, [rows.shape[1] // by_filter.shape[0]])


def _mean(rows: tf.Tensor, filters: int) -> tf.Tensor:
    return tf.reduce_mean(tf.reshape(tf.reduce_mean(rows, 0), [-1, filters]), 0)


@fused
def _forward(sums: tf.Tensor, bias: Any, gamma: Any, beta: Any, epsilon: float) -> Any:
    rows, filters = _rows(sums), sums.shape[2]
    rows += _along(rows, bias)
    active = tf.where(rows > 0, rows, tf.exp(rows) - 1)
    mean = _mean(active, filters)
    centred = active - _along(rows, mean)
    variance = _mean(tf.square(centred), filters)
    outputs = centred * _along(rows, gamma * tf.math.rsqrt(variance + epsilon)) + _along(rows, beta)
    return tf.reshape(outputs, tf.shape(sums)), active, mean, variance


@fused
def _backward(to_outputs: tf.Tensor, saved: Any, epsilon: float) -> Any:
    active, gamma, mean, variance = saved
    filters, rows = gamma.shape[0], tf.reshape(to_outputs, tf.shape(active))
    inverse, centred = tf.math.rsqrt(variance + epsilon), active - _along(active, mean)
    to_beta, to_gamma = _mean(rows, filters), _mean(rows * centred, filters) * inverse
    to_active = rows - _along(active, to_beta) - centred * _along(active, to_gamma * inverse)
    to_sums = to_active * _along(active, gamma * inverse) * tf.minimum(active + 1, 1.0)
    count = tf.cast(tf.size(active) // filters, tf.float32)
    to_weights = (count * own for own in (_mean(to_sums, filters), to_gamma, to_beta))
    return tf.reshape(to_sums, tf.shape(to_outputs)), *to_weights


def activated_and_normalised(sums: tf.Tensor, *learned: Any, epsilon: float) -> list[tf.Tensor]:
    """The outputs, and the batch's mean and unbiased variance. `learned` has bias, γ and β."""

    @tf.custom_gradient
    def run(*tracked: tf.Tensor) -> tuple[list[tf.Tensor], Callable[..., Any]]:
        sums, bias, gamma, beta = untracked(*tracked)
        outputs, active, mean, variance = _forward(sums, bias, gamma, beta, epsilon)
        saved, count = (active, gamma, mean, variance), tf.size(sums) / tf.size(mean)
        unbiased = variance * tf.cast(count / tf.maximum(count - 1, 1), tf.float32)
        return [outputs, mean, unbiased], lambda to, *_: _backward(to, saved, epsilon)

    return run(sums, *map(tf.convert_to_tensor, learned))
