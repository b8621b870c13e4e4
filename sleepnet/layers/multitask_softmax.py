from typing import Any

import keras
import tensorflow as tf

from sleepnet.layers.base import Layer, registered
from sleepnet.stages import STAGES


@registered
class MultitaskSoftmax(Layer):
    """One dense head for each epoch of the output context, 2τ+1 in the TBME paper.

        P(stage of epoch n + k − τ) = softmax(x W(k) + b(k))

    Input (batch, features); output logits (batch, heads, 5). The softmax itself is left to the
    loss, which adds the heads' cross-entropies: equations (3) and (4). `sleepnet.evaluation.vote`
    joins the heads' probabilities.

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

    def call(self, features: tf.Tensor) -> tf.Tensor:
        return tf.reshape(
            tf.matmul(features, self.kernel) + self.bias, [-1, self.heads, len(STAGES)]
        )

    def compute_output_shape(self, input_shape: tuple[Any, ...]) -> tuple[Any, ...]:
        return input_shape[0], self.heads, len(STAGES)


def cross_entropy(
    labels: tf.Tensor, logits: tf.Tensor, class_weights: tf.Tensor | None = None
) -> tf.Tensor:
    """For each output of each example. A negative label is unscored and costs nothing."""
    targets = tf.one_hot(labels, logits.shape[-1])
    if class_weights is not None:
        targets *= tf.cast(class_weights, tf.float32)
    return -tf.reduce_sum(targets * tf.nn.log_softmax(tf.cast(logits, tf.float32)), axis=-1)
