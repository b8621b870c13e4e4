from typing import Any

from keras import ops

from sleepnet.layers.base import Layer, Tensor, registered, uniform_by_fan_in


@registered
class SeparableConvolution(Layer):
    """A depthwise convolution that widens to `filters`, then a 1 × 1 one; both have biases.

    Input (batch, time, channels); output (batch, time, filters). Nothing lies between the two, so
    they run as one ordinary convolution, whose gradient is far faster than the depthwise one's.
    A batch norm that follows cancels the biases. With `before_batch_norm`, their gradient is
    exactly zero instead of rounding noise, which Adam would turn into whole steps.

    Example:
        SeparableConvolution(16, 15)(np.zeros((8, 1476, 4)))  # (8, 1476, 16)
    """

    def __init__(
        self, filters: int, width: int, before_batch_norm: bool = False, **kwargs: Any
    ) -> None:
        super().__init__(**kwargs)
        self.filters, self.width, self.before_batch_norm = filters, width, before_batch_norm

    def build(self, input_shape: tuple[int, ...]) -> None:
        def add(name: str, shape: tuple[int, ...], fan_in: int) -> Any:
            return self.add_weight(shape, uniform_by_fan_in(fan_in), name=name)

        channels, filters = input_shape[-1], self.filters
        if filters % channels:
            raise ValueError(f"Expected channels that divide the {filters} filters: {input_shape}")
        self.depthwise = add("depthwise", (self.width, channels, filters // channels), self.width)
        self.depthwise_bias = add("depthwise_bias", (1, filters), self.width)
        self.pointwise = add("pointwise", (filters, filters), filters)
        self.bias = add("bias", (filters,), filters)

    def call(self, signals: Tensor) -> Tensor:
        pointwise = ops.reshape(self.pointwise, [signals.shape[-1], -1, self.filters])
        kernel = ops.einsum("wcm,cmf->wcf", self.depthwise, pointwise)
        bias = ops.matmul(self.depthwise_bias, self.pointwise)[0] + self.bias
        if self.before_batch_norm:  # a gradient of zero, since Keras would warn of none at all
            bias = ops.stop_gradient(bias) + 0 * bias
        return ops.add(ops.conv(signals, kernel, padding="same"), bias)
