from typing import Any

import keras
from keras import ops

from sleepnet.layers.base import Layer, Tensor, registered
from sleepnet.stages import STAGES


@registered
class MultitaskSoftmax(Layer):
    """One dense head for each epoch of the output context, 2τ+1 in the TBME paper.

        P(stage of epoch n + k − τ) = softmax(x W(k) + b(k))

    Input (batch, features); output logits (batch, heads, 5). The softmax itself is left to the
    loss, which adds the heads' cross-entropies: equations (3) and (4). `sleepnet.evaluation.vote`
    joins the heads' probabilities.

    Args:
        heads: one for each epoch that is given a stage.
        glorot: whether the weights start as in the deep CNN, and not as in the 1-max CNN.

    Example:
        >>> MultitaskSoftmax(3)(keras.Input((300,))).shape
        (None, 3, 5)
    """

    def __init__(self, heads: int = 3, glorot: bool = False, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.heads, self.glorot = heads, glorot

    def build(self, input_shape: tuple[int, ...]) -> None:
        if len(input_shape) != 2:
            raise ValueError(f"Expected (batch, features), got {input_shape}")
        features, stages = input_shape[-1], len(STAGES)
        kernel, bias = (
            keras.initializers.TruncatedNormal(stddev=0.1),
            keras.initializers.Constant(0.1),
        )
        if self.glorot:  # by the size of one head
            limits = (6 / (features + stages)) ** 0.5, (3 / stages) ** 0.5
            kernel, bias = (keras.initializers.RandomUniform(-limit, limit) for limit in limits)
        self.kernel = self.add_weight((features, self.heads * stages), kernel, name="kernel")
        self.bias = self.add_weight((self.heads * stages,), bias, name="bias")

    def call(self, features: Tensor) -> Tensor:
        return ops.reshape(
            ops.matmul(features, self.kernel) + self.bias, [-1, self.heads, len(STAGES)]
        )

    def compute_mask(self, inputs: Tensor, previous_mask: Tensor | None = None) -> Tensor | None:
        if previous_mask is None:
            return None
        return ops.repeat(ops.expand_dims(previous_mask, 1), self.heads, axis=1)

    def compute_output_shape(self, input_shape: tuple[Any, ...]) -> tuple[Any, ...]:
        return input_shape[0], self.heads, len(STAGES)


def cross_entropy(labels: Tensor, logits: Tensor, class_weights: Tensor | None = None) -> Tensor:
    """For each output of each example. A negative label is unscored and costs nothing."""
    targets = ops.one_hot(labels, logits.shape[-1])
    if class_weights is not None:
        targets = targets * ops.cast(class_weights, "float32")
    return -ops.sum(targets * ops.log_softmax(ops.cast(logits, "float32")), axis=-1)
