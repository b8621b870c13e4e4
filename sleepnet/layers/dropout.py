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
            return fast.on_tensorflow.dropout.drawn(shape, self.rate, self.seeds)
        if runtime.on_jax():
            return fast.on_jax.hashed(shape, self.rate, self.seeds)
        return keras.random.uniform(shape, seed=self.seeds) >= self.rate

    def call(self, values: Tensor, training: bool = False) -> Tensor:
        kept = self.draw(ops.shape(values)) if training else None
        if kept is None:
            return values
        return values * (ops.cast(kept, values.dtype) * (1 / (1 - self.rate)))

    def compute_output_shape(self, input_shape: tuple[Any, ...]) -> tuple[Any, ...]:
        return input_shape


@registered
class HashedDropout(Dropout):
    """Its draw is cheap inside a compiled step, where TensorFlow's random bits are not."""

    def draw(self, shape: Any) -> Tensor | None:
        if self.rate and runtime.on_tensorflow():
            return fast.on_tensorflow.dropout.hashed(shape, self.rate, self.seeds)
        return super().draw(shape)


@registered
class ReluDropout(HashedDropout):
    """A bias, ReLU and dropout. The inputs are the values (batch, units) and the bias (units,)."""

    def call(self, values: Tensor, bias: Tensor, training: bool = False) -> Tensor:  # type: ignore[override]
        if training and self.rate and runtime.is_tuned_for_tensorflow():
            return fast.on_tensorflow.dropout.relu_dropout(values, bias, self.rate, self.seeds)
        return super().call(ops.relu(ops.add(values, bias)), training)

    def compute_output_shape(self, values_shape: tuple[Any, ...]) -> tuple[Any, ...]:
        return values_shape
