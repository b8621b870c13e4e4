from collections.abc import Sequence
from functools import partial
from typing import Any

import keras
from keras import ops

from sleepnet.layers import fast, runtime
from sleepnet.layers.base import Layer, Tensor, registered


@registered
class OneMaxConvolution(Layer):
    """Convolutions over time, ReLU, and each filter's maximum: equations (1) to (4) of EMBC.

        output = max over t of ReLU(w ∗ x(t) + b)

    Input (batch, time, features); output (batch, widths × filters_per_width).
    With a mask (batch, time), a filter is tried only where it covers no masked step.

    Args:
        widths: those of the filters, in steps of time.
        filters_per_width: Q in the papers.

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

    def call(self, images: Tensor, mask: Tensor | None = None, training: bool = False) -> Tensor:
        kernels = [ops.cast(kernel, self.compute_dtype) for kernel in self.kernels]
        form = partial(best_match, mask=mask)
        is_usual = images.shape[1] and self.compute_dtype in ("float32", "bfloat16")
        if training and is_usual and mask is None and not runtime.has_gpu():
            if runtime.path() == "cpu":
                form = fast.on_tensorflow.convolutions.best_match
            elif runtime.path() == "jax":
                form = fast.on_jax.best_match
        matches = [form(images, kernel) for kernel in kernels]
        # Bias and ReLU keep order, so they can wait until only the maximum is left.
        return ops.relu(ops.concatenate(matches, axis=1) + self.bias)

    def compute_mask(self, inputs: Tensor, previous_mask: Tensor | None = None) -> None:
        return None

    def compute_output_shape(self, input_shape: tuple[Any, ...]) -> tuple[Any, ...]:
        return input_shape[0], len(self.widths) * self.filters_per_width


def best_match(images: Tensor, kernel: Tensor, mask: Tensor | None = None) -> Tensor:
    if mask is None:
        return ops.max(ops.conv(images, kernel), axis=1)
    gaps = ops.cast(ops.logical_not(mask), "float32")[..., None]
    is_whole = ops.max_pool(gaps, kernel.shape[0], strides=1) == 0
    return ops.max(ops.where(is_whole, ops.conv(images, kernel), float("-inf")), axis=1)
