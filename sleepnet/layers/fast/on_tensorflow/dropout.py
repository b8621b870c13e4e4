"""Which values dropout keeps. Drawing random bits is most of its cost on a CPU.

TensorFlow draws like this on the plain path too, so that both paths drop the same values.
"""

from collections.abc import Callable
from typing import Any

import keras
import tensorflow as tf

from sleepnet.layers import runtime
from sleepnet.layers.fast import HASH_ROUNDS
from sleepnet.layers.fast.on_tensorflow.compiling import fused, untracked


def _words(count: Any, seeds: keras.random.SeedGenerator) -> tf.Tensor:
    seed = tf.cast(seeds.next(), tf.int32)
    return tf.random.stateless_uniform([count], seed, None, None, tf.int32)


def drawn(shape: Any, rate: float, seeds: keras.random.SeedGenerator) -> tf.Tensor:
    """From 8 or 16 random bits for each value instead of 32. The rate is exact to 1 / 65,536."""
    kind = tf.uint8 if (rate * 256).is_integer() else tf.uint16
    count = tf.reduce_prod(shape)
    words = _words(count * kind.size // 4 + 1, seeds)
    bits = tf.reshape(tf.reshape(tf.bitcast(words, kind), [-1])[:count], shape)
    return bits >= tf.constant(round(rate * (kind.max + 1)), kind)


def hashed(shape: Any, rate: float, seeds: keras.random.SeedGenerator) -> tf.Tensor:
    """From a hash of each value's place, which can be fused with the steps around it."""
    draw = _compiled_hash if runtime.is_tuned_for_tensorflow() else _hashed
    return draw(shape, rate, _words(2, seeds))


def _hashed(shape: Any, rate: float, keys: tf.Tensor) -> tf.Tensor:
    bits = tf.cast(tf.reshape(tf.range(tf.reduce_prod(shape)), shape), tf.uint32)
    for key, (shift, factor) in zip(
        tf.unstack(tf.bitcast(keys, tf.uint32)), HASH_ROUNDS, strict=True
    ):
        bits ^= key
        bits ^= tf.bitwise.right_shift(bits, tf.constant(shift, tf.uint32))
        bits *= tf.constant(factor, tf.uint32)
    return bits >= tf.constant(round(rate * 2**32), tf.uint32)


_compiled_hash = fused(_hashed)


@fused
def _forward(values: tf.Tensor, bias: tf.Tensor, keys: tf.Tensor, rate: float) -> tf.Tensor:
    kept = _hashed(tf.shape(values), rate, keys)
    return tf.nn.relu(values + bias) * (tf.cast(kept, values.dtype) * (1 / (1 - rate)))


@fused
def _backward(gradient: tf.Tensor, outputs: tf.Tensor, rate: float) -> tuple[tf.Tensor, tf.Tensor]:
    gradient *= tf.cast(outputs > 0, gradient.dtype) * (1 / (1 - rate))
    return gradient, tf.reduce_sum(gradient, axis=0)


def relu_dropout(
    values: tf.Tensor, bias: tf.Tensor, rate: float, seeds: keras.random.SeedGenerator
) -> tf.Tensor:
    """A bias, ReLU and dropout in one pass."""
    keys = _words(2, seeds)

    @tf.custom_gradient
    def run(*tracked: tf.Tensor) -> tuple[tf.Tensor, Callable[..., Any]]:
        outputs = _forward(*untracked(*tracked), keys, rate)
        return outputs, lambda gradient: _backward(gradient, outputs, rate)

    return run(values, bias)
