from typing import Any

import numpy as np
import tensorflow as tf

from sleepnet.layers import runtime
from sleepnet.layers.base import Layer, normal, registered

_BLOCK = 25


@registered
class LongConvolution(Layer):
    """A convolution of stride 1 with a wide kernel over few channels, then bias and ReLU.

    Input (batch, time, channels); output (batch, time', filters). A CPU is slow at that shape, so
    there the signal is folded into blocks and the kernel into the matching banded matrix.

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

    def call(self, signals: tf.Tensor) -> tf.Tensor:
        if self.keep_length:
            signals = tf.pad(signals, [[0, 0], [(self.width - 1) // 2, self.width // 2], [0, 0]])
        if runtime.path() != "cpu":
            return tf.nn.relu(tf.nn.conv1d(signals, self.kernel, 1, "VALID") + self.bias)
        length, channels = signals.shape[1] - self.width + 1, signals.shape[2]
        blocks, span = -(-length // _BLOCK), -(-(self.width - 1) // _BLOCK) + 1
        padding = (blocks + span - 1) * _BLOCK - signals.shape[1]
        padded = tf.pad(signals, [[0, 0], [0, padding], [0, 0]])
        folded = tf.reshape(padded, [-1, blocks + span - 1, _BLOCK * channels])
        lags = np.arange(span * _BLOCK)[:, None] - np.arange(_BLOCK)
        taps = np.where((lags >= 0) & (lags < self.width), lags, self.width)
        banded = tf.gather(tf.pad(self.kernel, [[0, 1], [0, 0], [0, 0]]), taps)
        banded = tf.reshape(tf.transpose(banded, [0, 2, 1, 3]), [span, _BLOCK * channels, -1])
        outputs = tf.nn.conv1d(folded, banded, 1, "VALID") + tf.tile(self.bias, [_BLOCK])
        return tf.reshape(tf.nn.relu(outputs), [-1, blocks * _BLOCK, self.filters])[:, :length]
