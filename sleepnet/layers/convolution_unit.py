from typing import Any

from keras import ops

from sleepnet.layers import fast, runtime
from sleepnet.layers.base import Layer, Tensor, registered
from sleepnet.layers.batch_normalization import BatchNormalization

EPSILON = 1e-3


@registered
class ConvolutionUnit(Layer):
    """U-Sleep's unit: a convolution that keeps the length, ELU, and then batch normalisation.

    Input (batch, time, channels); output (batch, time, filters).

    Example:
        ConvolutionUnit(6, 9, 0.99)(np.zeros((8, 3840, 2)))  # (8, 3840, 6)
    """

    def __init__(self, filters: int, width: int, momentum: float, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.filters, self.width, self.momentum = filters, width, momentum
        self.norm = BatchNormalization(momentum, EPSILON, dtype=self.dtype_policy)

    def build(self, input_shape: tuple[Any, ...]) -> None:
        shape = (self.width, input_shape[-1], self.filters)
        self.kernel = self.add_weight(shape, "glorot_uniform", name="kernel")
        self.bias = self.add_weight((self.filters,), "zeros", name="bias")
        self.norm.build((*input_shape[:-1], self.filters))

    def call(self, signals: Tensor, training: bool = False) -> Tensor:
        sums = self.convolved(signals)
        if not (training and runtime.path() == "cpu" and self.compute_dtype == "float32"):
            return self.norm(ops.elu(sums + self.bias), training=training)
        learned = self.bias.value, self.norm.gamma.value, self.norm.beta.value
        outputs, *moments = fast.on_tensorflow.convolution_unit.activated_and_normalised(
            sums, *learned, epsilon=EPSILON
        )
        self.norm.remember(*moments)
        return outputs

    def convolved(self, signals: Tensor) -> Tensor:
        return ops.conv(signals, self.kernel, padding="same")

    def compute_output_shape(self, input_shape: tuple[Any, ...]) -> tuple[Any, ...]:
        return (*input_shape[:-1], self.filters)


@registered
class UpsamplingUnit(ConvolutionUnit):
    """The unit of width 2, on an input whose every sample is repeated.

    Input (batch, time, channels); output (batch, 2 × time, filters).
    """

    def __init__(self, filters: int, momentum: float, width: int = 2, **kwargs: Any) -> None:
        super().__init__(filters, width, momentum, **kwargs)

    def convolved(self, signals: Tensor) -> Tensor:
        """Without making the copies: an even output reads one sample twice, and an odd one two."""
        first, second = ops.unstack(self.kernel)
        even, odd = ops.stack([first + second, 0 * second]), ops.stack([first, second])
        pairs = ops.conv(signals, ops.concatenate([even, odd], axis=2), padding="same")
        return ops.reshape(pairs, [-1, 2 * signals.shape[1], self.filters])

    def compute_output_shape(self, input_shape: tuple[Any, ...]) -> tuple[Any, ...]:
        return input_shape[0], input_shape[1] and 2 * input_shape[1], self.filters
