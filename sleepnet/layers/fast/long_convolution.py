"""A wide kernel over few channels. A CPU is slow at that shape, so the signal is folded into
blocks and the kernel into the matching banded matrix."""

import numpy as np
import tensorflow as tf

_BLOCK = 25


def convolved(signals: tf.Tensor, kernel: tf.Tensor, bias: tf.Tensor) -> tf.Tensor:
    width, channels, filters = kernel.shape
    length = signals.shape[1] - width + 1
    blocks, span = -(-length // _BLOCK), -(-(width - 1) // _BLOCK) + 1
    padding = (blocks + span - 1) * _BLOCK - signals.shape[1]
    padded = tf.pad(signals, [[0, 0], [0, padding], [0, 0]])
    folded = tf.reshape(padded, [-1, blocks + span - 1, _BLOCK * channels])
    lags = np.arange(span * _BLOCK)[:, None] - np.arange(_BLOCK)
    taps = np.where((lags >= 0) & (lags < width), lags, width)
    banded = tf.gather(tf.pad(kernel, [[0, 1], [0, 0], [0, 0]]), taps)
    banded = tf.reshape(tf.transpose(banded, [0, 2, 1, 3]), [span, _BLOCK * channels, -1])
    outputs = tf.nn.conv1d(folded, banded, 1, "VALID") + tf.tile(bias, [_BLOCK])
    return tf.reshape(tf.nn.relu(outputs), [-1, blocks * _BLOCK, filters])[:, :length]
