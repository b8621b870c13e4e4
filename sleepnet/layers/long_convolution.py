from typing import Any

from keras import ops

from sleepnet.layers import fast, runtime
from sleepnet.layers.base import Layer, Tensor, normal, registered


@registered
class LongConvolution(Layer):
    """A convolution of stride 1 with a wide kernel over few channels, then bias and ReLU.

    Input (batch, time, channels); output (batch, time', filters).

    Example:
        LongConvolution(20, 200)(np.zeros((8, 15000, 1)))  # (8, 14801, 20)
    """

    def __init__(
        self,
        filters: int,
        width: int,
        keep_length: bool = False,
        deviation: float | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.filters, self.width = filters, width
        self.keep_length, self.deviation = keep_length, deviation

    def build(self, input_shape: tuple[int, ...]) -> None:
        kernel, bias = "glorot_uniform", "zeros"
        if self.deviation:
            kernel, bias = normal(self.deviation), normal(self.deviation)
        shape = (self.width, input_shape[-1], self.filters)
        self.kernel = self.add_weight(shape, kernel, name="kernel")
        self.bias = self.add_weight((self.filters,), bias, name="bias")

    def call(self, signals: Tensor) -> Tensor:
        if self.keep_length:
            signals = ops.pad(signals, [[0, 0], [(self.width - 1) // 2, self.width // 2], [0, 0]])
        if runtime.path() == "cpu":
            return fast.on_tensorflow.convolutions.convolved(signals, self.kernel, self.bias)
        return ops.relu(ops.conv(signals, self.kernel) + self.bias)
