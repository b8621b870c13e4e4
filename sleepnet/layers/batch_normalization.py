from typing import Any

from keras import ops

from sleepnet.layers import fast, runtime
from sleepnet.layers.base import Layer, Tensor, registered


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

    def call(self, values: Tensor, training: bool = False) -> Tensor:
        if not training:
            gain = self.gamma * ops.rsqrt(self.moving_variance + self.epsilon)
            shift = self.beta - gain * self.moving_mean
            outputs = values * ops.cast(gain, values.dtype) + ops.cast(shift, values.dtype)
            return ops.maximum(outputs, self.slope * outputs)
        is_tuned = runtime.is_tuned_for_tensorflow()
        form = fast.on_tensorflow.batch_normalization.normalised if is_tuned else normalised
        learned = self.gamma.value, self.beta.value
        outputs, mean, variance = form(
            ops.cast(values, "float32"), *learned, epsilon=self.epsilon, slope=self.slope
        )
        self.remember(mean, variance)
        return ops.cast(outputs, values.dtype)

    def remember(self, mean: Tensor, variance: Tensor) -> None:
        for stored, measured in ((self.moving_mean, mean), (self.moving_variance, variance)):
            stored.assign(self.momentum * stored + (1 - self.momentum) * measured)

    def compute_output_shape(self, input_shape: tuple[Any, ...]) -> tuple[Any, ...]:
        return input_shape


def normalised(
    values: Tensor, gamma: Tensor, beta: Tensor, epsilon: float, slope: float
) -> list[Tensor]:
    """The outputs, and the batch's mean and unbiased variance."""
    mean = ops.mean(values, axis=(0, 1))
    variance = ops.mean(ops.square(values - mean), axis=(0, 1))
    outputs = (values - mean) * (gamma * ops.rsqrt(variance + epsilon)) + beta
    rows = ops.cast(ops.shape(values)[0] * ops.shape(values)[1], "float32")
    return [ops.leaky_relu(outputs, slope), mean, variance * rows / ops.maximum(rows - 1, 1)]
