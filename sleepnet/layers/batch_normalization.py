from collections.abc import Callable
from typing import Any

import tensorflow as tf

from sleepnet.layers import runtime
from sleepnet.layers.base import Layer, fused, registered, untracked


# Keras stores a layer's weights under its class's name, so older model files need this spelling.
@registered
class BatchNormalization(Layer):
    """Batch normalisation over the last axis, as in PyTorch and in TensorFlow 1's fused kernel.

    Unlike Keras's layer, it stores the variance with the divisor n − 1. A ReLU follows, whose
    `slope` below zero is 0 for a plain one and 1 for none. Input and output are
    (batch, time, features).

    Example:
        BatchNormalization(0.9, 1e-5, slope=0.01)(np.zeros((8, 1476, 4)), training=True)
    """

    def __init__(self, momentum: float, epsilon: float, slope: float = 1.0, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.momentum, self.epsilon, self.slope = momentum, epsilon, slope

    def build(self, input_shape: tuple[int, ...]) -> None:
        self.gamma, self.beta, self.moving_mean, self.moving_variance = (
            self.add_weight(input_shape[-1:], first, trainable=learned, autocast=False, name=name)
            for name, first, learned in (
                ("gamma", "ones", True),
                ("beta", "zeros", True),
                ("moving_mean", "zeros", False),
                ("moving_variance", "ones", False),
            )
        )

    def call(self, values: tf.Tensor, training: bool = False) -> tf.Tensor:
        if not training:
            gain = self.gamma * tf.math.rsqrt(self.moving_variance + self.epsilon)
            shift = self.beta - gain * self.moving_mean
            outputs = values * tf.cast(gain, values.dtype) + tf.cast(shift, values.dtype)
            return tf.maximum(outputs, self.slope * outputs)
        normalise = _fused if runtime.path() == "cpu" else _plain
        learned = map(tf.convert_to_tensor, (self.gamma.value, self.beta.value))
        outputs, mean, variance = normalise(
            tf.cast(values, tf.float32), *learned, epsilon=self.epsilon, slope=self.slope
        )
        for stored, measured in ((self.moving_mean, mean), (self.moving_variance, variance)):
            stored.assign(self.momentum * stored + (1 - self.momentum) * measured)
        return tf.cast(outputs, values.dtype)

    def compute_output_shape(self, input_shape: tuple[Any, ...]) -> tuple[Any, ...]:
        return input_shape


def _plain(values: tf.Tensor, *learned: tf.Tensor, epsilon: float, slope: float) -> list[tf.Tensor]:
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
