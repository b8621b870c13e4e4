import math
from typing import Any

import keras
import numpy as np
from keras import ops

from sleepnet.layers import runtime
from sleepnet.layers.base import Layer, Tensor, registered

DEVIATION = 0.01
SHARES = (0.001, 0.33)  # of a window, between which a stretch's length is log-uniform


@registered
class Disturbance(Layer):
    """U-Sleep's two augmentations, which replace some of a training window by faint noise.

    With the given chance, a stretch of all channels becomes noise about the window's mean. It
    starts anywhere, and wraps round the end. Then, with the same chance, one whole channel becomes
    noise about its own mean, unless it is the only one. The windows of a batch share one draw of
    the noise. Input and output are (batch, time, channels).

    Example:
        Disturbance(0.1)(np.zeros((8, 3840, 2)), training=True)
    """

    def __init__(self, chance: float, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.chance, self.seeds = chance, keras.random.SeedGenerator()
        self.built = True

    def call(self, signals: Tensor, training: bool = False) -> Tensor:
        if not (training and self.chance):
            return signals
        draws = keras.random.uniform([5, ops.shape(signals)[0], 1, 1], seed=self.seeds)
        noise = keras.random.normal(signals.shape[1:], 0.0, DEVIATION, signals.dtype, self.seeds)
        return _disturbed(signals, noise, draws[:2] / self.chance, draws[2:], training=True)[0]

    def compute_output_shape(self, input_shape: tuple[Any, ...]) -> tuple[Any, ...]:
        return input_shape


@runtime.fused_on_a_cpu
def _disturbed(signals: Tensor, noise: Tensor, odds: Tensor, draws: Tensor) -> list[Tensor]:
    """An augmentation happens where its `odds` are below 1. The `draws` lie between 0 and 1."""
    (time, channels), (length, start, channel) = signals.shape[1:], ops.unstack(draws)
    length = time * SHARES[0] * ops.exp(length * math.log(SHARES[1] / SHARES[0]))
    length = ops.where(odds[0] < 1, ops.floor(length), 0.0)
    since = ops.arange(time, dtype="float32")[:, None] - ops.floor(start * time)
    inside = ops.where(since < 0, since + time, since) < length
    signals = ops.where(inside, ops.mean(signals, (1, 2), keepdims=True) + noise, signals)
    if channels == 1:
        return [signals]
    chosen = ops.floor(channel * channels) == np.arange(channels, dtype=np.float32)
    lost = ops.logical_and(odds[1] < 1, chosen)
    return [ops.where(lost, ops.mean(signals, 1, keepdims=True) + noise, signals)]
