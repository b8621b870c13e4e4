from typing import Any

import tensorflow as tf

from sleepnet.layers.base import Layer, registered


# Keras stores a layer's weights under its class's name, so older model files need this spelling.
@registered
class BatchNormalization(Layer):
    """Batch normalisation over the last axis, as in PyTorch and in TensorFlow 1's fused kernel.

    Unlike Keras's layer, it stores the variance with the divisor n − 1.
    Input and output are (batch, time, features).

    Example:
        BatchNormalization(0.9, 1e-5)(np.zeros((8, 1476, 4)), training=True)
    """

    def __init__(self, momentum: float, epsilon: float, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.momentum, self.epsilon = momentum, epsilon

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
            return values * tf.cast(gain, values.dtype) + tf.cast(shift, values.dtype)
        rows = tf.cast(values[:, None], tf.float32)
        normalised, mean, variance = tf.compat.v1.nn.fused_batch_norm(
            rows, self.gamma.value, self.beta.value, epsilon=self.epsilon
        )
        for stored, measured in ((self.moving_mean, mean), (self.moving_variance, variance)):
            stored.assign(self.momentum * stored + (1 - self.momentum) * measured)
        return tf.cast(tf.squeeze(normalised, axis=1), values.dtype)

    def compute_output_shape(self, input_shape: tuple[Any, ...]) -> tuple[Any, ...]:
        return input_shape
