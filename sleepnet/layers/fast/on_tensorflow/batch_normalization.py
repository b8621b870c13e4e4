"""Batch normalisation and its ReLU in training."""

from collections.abc import Callable
from typing import Any

import tensorflow as tf

from sleepnet.layers import runtime
from sleepnet.layers.fast.on_tensorflow.compiling import fused, untracked


def normalised(
    values: tf.Tensor, *learned: tf.Tensor, epsilon: float, slope: float
) -> list[tf.Tensor]:
    form = _fused if runtime.path() == "cpu" else _by_cudnn
    return form(values, *map(tf.convert_to_tensor, learned), epsilon=epsilon, slope=slope)


def _by_cudnn(
    values: tf.Tensor, *learned: tf.Tensor, epsilon: float, slope: float
) -> list[tf.Tensor]:
    rows = tf.expand_dims(values, 1)
    normalised, mean, variance = tf.compat.v1.nn.fused_batch_norm(rows, *learned, epsilon=epsilon)
    return [tf.nn.leaky_relu(tf.squeeze(normalised, axis=1), slope), mean, variance]


def _mean(values: tf.Tensor) -> tf.Tensor:
    """Over the batch first: those rows are long, where a row of features may have only four."""
    return tf.reduce_mean(tf.reduce_mean(values, axis=0), axis=0)


@fused
def _forward(values: tf.Tensor, gamma: Any, beta: Any, epsilon: float, slope: float) -> Any:
    mean = _mean(values)
    variance = _mean(tf.square(values - mean))
    outputs = (values - mean) * (gamma * tf.math.rsqrt(variance + epsilon)) + beta
    return tf.maximum(outputs, slope * outputs), mean, variance


@fused
def _backward(to_outputs: tf.Tensor, saved: Any, epsilon: float, slope: float) -> Any:
    values, outputs, gamma, mean, variance = saved
    inverse, count = tf.math.rsqrt(variance + epsilon), tf.reduce_prod(tf.shape(values)[:2])
    unit = (values - mean) * inverse
    gradient = tf.where(outputs > 0, to_outputs, slope * to_outputs)
    to_beta, to_gamma, rows = _mean(gradient), _mean(gradient * unit), tf.cast(count, tf.float32)
    return (
        (gradient - to_beta - unit * to_gamma) * (gamma * inverse),
        rows * to_gamma,
        rows * to_beta,
    )


def _fused(values: tf.Tensor, *learned: tf.Tensor, epsilon: float, slope: float) -> list[tf.Tensor]:
    """The same result for a CPU, on which TensorFlow's own kernels make many slow passes."""

    @tf.custom_gradient
    def run(*tracked: tf.Tensor) -> tuple[list[tf.Tensor], Callable[..., Any]]:
        values, gamma, beta = untracked(*tracked)
        outputs, mean, variance = _forward(values, gamma, beta, epsilon, slope)
        saved, rows = (values, outputs, gamma, mean, variance), tf.size(values) / tf.size(mean)
        unbiased = variance * tf.cast(rows / tf.maximum(rows - 1, 1), tf.float32)
        return [outputs, mean, unbiased], lambda to, *_: _backward(to, saved, epsilon, slope)

    return run(values, *learned)
