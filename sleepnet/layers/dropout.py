from typing import Any

import keras
import tensorflow as tf

from sleepnet.layers.base import Layer, registered


@registered
class Dropout(Layer):
    """Ordinary dropout that draws 8 or 16 random bits for each value instead of 32.

    Drawing the bits is most of dropout's cost on a CPU. The rate is exact to 1 / 65,536.
    """

    def __init__(self, rate: float, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.rate = rate
        self.seeds = keras.random.SeedGenerator()
        self.built = True

    def draw(self, shape: tf.Tensor) -> tf.Tensor | None:
        """Which values to keep; None for all."""
        if not self.rate:
            return None
        kind = tf.uint8 if (self.rate * 256).is_integer() else tf.uint16
        count = tf.reduce_prod(shape)
        words = tf.random.stateless_uniform(
            [count * kind.size // 4 + 1], tf.cast(self.seeds.next(), tf.int32), None, None, tf.int32
        )
        bits = tf.reshape(tf.reshape(tf.bitcast(words, kind), [-1])[:count], shape)
        return bits >= tf.constant(round(self.rate * (kind.max + 1)), kind)

    def call(self, values: tf.Tensor, training: bool = False) -> tf.Tensor:
        kept = self.draw(tf.shape(values)) if training else None
        if kept is None:
            return values
        return values * (tf.cast(kept, values.dtype) * (1 / (1 - self.rate)))

    def compute_output_shape(self, input_shape: tuple[Any, ...]) -> tuple[Any, ...]:
        return input_shape
