from collections.abc import Callable
from typing import Any

import keras
import tensorflow as tf

from sleepnet.layers import runtime
from sleepnet.layers.base import Layer, fused, registered, untracked

# A bijective mix of 32 bits: each round shifts, and multiplies by an odd number.
_ROUNDS = ((16, 0x7FEB352D), (15, 0x846CA68B))


@registered
class ReluDropout(Layer):
    """A bias, ReLU and dropout in one pass. A hash of each value's place replaces a random draw,
    which would cost as much as the dense layer in front.

    The inputs are the values (batch, units) and the bias (units,).
    """

    def __init__(self, rate: float, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.rate = rate
        self.seeds = keras.random.SeedGenerator()
        self.built = True

    def call(self, values: tf.Tensor, bias: tf.Tensor, training: bool = False) -> tf.Tensor:
        if not (training and self.rate):
            return tf.nn.relu(tf.nn.bias_add(values, bias))
        seed = tf.cast(self.seeds.next(), tf.int32)
        keys = tf.random.stateless_uniform([2], seed, None, None, tf.int32)
        if runtime.path() == "plain":
            return _dropped(values, bias, keys, self.rate)

        @tf.custom_gradient
        def run(*tracked: tf.Tensor) -> tuple[tf.Tensor, Callable[..., Any]]:
            outputs = _forward(*untracked(*tracked), keys, self.rate)
            return outputs, lambda gradient: _backward(gradient, outputs, self.rate)

        return run(values, bias)


def _dropped(values: tf.Tensor, bias: tf.Tensor, keys: tf.Tensor, rate: float) -> tf.Tensor:
    bits = tf.cast(tf.reshape(tf.range(tf.size(values)), tf.shape(values)), tf.uint32)
    for key, (shift, factor) in zip(tf.unstack(tf.bitcast(keys, tf.uint32)), _ROUNDS, strict=True):
        bits ^= key
        bits ^= tf.bitwise.right_shift(bits, tf.constant(shift, tf.uint32))
        bits *= tf.constant(factor, tf.uint32)
    kept = bits >= tf.constant(round(rate * 2**32), tf.uint32)
    return tf.nn.relu(values + bias) * (tf.cast(kept, values.dtype) * (1 / (1 - rate)))


_forward = fused(_dropped)


@fused
def _backward(gradient: tf.Tensor, outputs: tf.Tensor, rate: float) -> tuple[tf.Tensor, tf.Tensor]:
    gradient *= tf.cast(outputs > 0, gradient.dtype) * (1 / (1 - rate))
    return gradient, tf.reduce_sum(gradient, axis=0)
