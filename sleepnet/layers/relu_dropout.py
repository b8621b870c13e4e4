from typing import Any

from keras import ops

from sleepnet.layers import fast, runtime
from sleepnet.layers.base import Tensor, registered
from sleepnet.layers.dropout import Dropout


@registered
class ReluDropout(Dropout):
    """A bias, ReLU and dropout. The inputs are the values (batch, units) and the bias (units,)."""

    def draw(self, shape: Any) -> Tensor | None:
        if self.rate and runtime.on_tensorflow():
            return fast.dropout.hashed(shape, self.rate, self.seeds)
        return super().draw(shape)

    def call(self, values: Tensor, bias: Tensor, training: bool = False) -> Tensor:  # type: ignore[override]
        if training and self.rate and runtime.is_tuned_for_tensorflow():
            return fast.dropout.relu_dropout(values, bias, self.rate, self.seeds)
        return super().call(ops.relu(ops.add(values, bias)), training)

    def compute_output_shape(self, values_shape: tuple[Any, ...]) -> tuple[Any, ...]:
        return values_shape
