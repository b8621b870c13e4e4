from typing import Any

import tensorflow as tf

from sleepnet.layers.base import Layer, normal, registered


@registered
class AttentionPooling(Layer):
    """A weighted mean over time. Input (time, batch, features); output (batch, features).

    Without `hidden_units` it follows SeqSleepNet's equations (9) to (12): a linear projection,
    then a linear score. With them it follows the authors' code: no projection, and the score
    u · tanh(a W + b).

    Example:
        AttentionPooling(64)(np.zeros((29, 8, 128)))  # (8, 128)
    """

    def __init__(self, hidden_units: int | None = None, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.hidden_units = hidden_units

    def build(self, input_shape: tuple[int, ...]) -> None:
        features, released = input_shape[-1], bool(self.hidden_units)
        size = self.hidden_units or features
        kernel, bias = (normal(0.1), normal(0.1)) if released else ("glorot_uniform", "zeros")
        self.kernel = self.add_weight((features, size), kernel, name="kernel")
        self.bias = self.add_weight((size,), bias, name="bias")
        self.context = self.add_weight((size,), normal(0.1), name="context")

    def attention(self, states: tf.Tensor) -> tf.Tensor:
        """The weights, (time, batch)."""
        rows, context = tf.reshape(states, [-1, states.shape[-1]]), self.context[:, None]
        if self.hidden_units:
            scores = tf.tanh(tf.matmul(rows, self.kernel) + self.bias) @ context
        else:
            scores = rows @ tf.matmul(self.kernel, context)  # the bias cancels in the softmax
        return tf.nn.softmax(tf.reshape(scores, tf.shape(states)[:2]), axis=0)

    def call(self, states: tf.Tensor) -> tf.Tensor:
        pooled = tf.reduce_sum(states * self.attention(states)[..., None], axis=0)
        # The weights sum to 1, so projecting the mean equals the mean of the projections.
        return pooled if self.hidden_units else tf.matmul(pooled, self.kernel) + self.bias
