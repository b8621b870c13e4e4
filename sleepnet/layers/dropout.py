from typing import Any

import keras
from keras import ops

from sleepnet.layers import fast, runtime
from sleepnet.layers.base import Layer, Tensor, registered


@registered
class Dropout(Layer):
    """Ordinary dropout, whose choice of values other layers can ask for."""

    def __init__(self, rate: float, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.rate = rate
        self.seeds = keras.random.SeedGenerator()
        self.built = self.supports_masking = True

    def draw(self, shape: Any) -> Tensor | None:
        """Which values to keep; None for all."""
        if not self.rate:
            return None
        if runtime.on_tensorflow():
            return fast.dropout.drawn(shape, self.rate, self.seeds)
        if runtime.on_jax():
            return fast.for_jax.hashed(shape, self.rate, self.seeds)
        return keras.random.uniform(shape, seed=self.seeds) >= self.rate

    def call(self, values: Tensor, training: bool = False) -> Tensor:
        kept = self.draw(ops.shape(values)) if training else None
        if kept is None:
            return values
        return values * (ops.cast(kept, values.dtype) * (1 / (1 - self.rate)))

    def compute_output_shape(self, input_shape: tuple[Any, ...]) -> tuple[Any, ...]:
        return input_shape
