from typing import Any

import keras
from keras import ops

from sleepnet.layers.base import Layer, Tensor, registered, uniform_by_fan_in
from sleepnet.stages import STAGES


def pytorch_dense(units: int, fan_in: int, **options: Any) -> keras.layers.Dense:
    return keras.layers.Dense(
        units,
        kernel_initializer=uniform_by_fan_in(fan_in),
        bias_initializer=uniform_by_fan_in(fan_in),
        **options,
    )


@registered
class StageConfusion(Layer):
    """Gate an epoch's features by its own stage probabilities: section 3.2 of the ICASSP paper.

        gated = f ⊙ σ(W softmax(logits) + b),  where  logits = W' f + b'

    Input (..., features); outputs the gated features and the logits (..., 5).

    Args:
        **kwargs: those of any Keras layer. Its sizes follow from its input.

    Example:
        >>> [output.shape for output in StageConfusion()(keras.Input((25, 224)))]
        [(None, 25, 224), (None, 25, 5)]
    """

    def build(self, input_shape: tuple[int, ...]) -> None:
        self.classify = pytorch_dense(len(STAGES), input_shape[-1], dtype=self.dtype_policy)
        self.gate = pytorch_dense(input_shape[-1], len(STAGES), dtype=self.dtype_policy)
        self.classify.build(input_shape)
        self.gate.build((*input_shape[:-1], len(STAGES)))

    def call(self, features: Tensor) -> tuple[Tensor, Tensor]:
        logits = self.classify(features)
        return features * ops.sigmoid(self.gate(ops.softmax(logits))), logits

    def compute_mask(self, inputs: Tensor, previous_mask: Tensor | None = None) -> Any:
        return previous_mask, previous_mask

    def compute_output_shape(self, input_shape: tuple[Any, ...]) -> tuple[Any, ...]:
        return tuple(input_shape), (*input_shape[:-1], len(STAGES))
