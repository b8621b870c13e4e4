import keras
import tensorflow as tf

from sleepnet.layers.base import Layer, registered, uniform_by_fan_in
from sleepnet.stages import STAGES


def pytorch_dense(units: int, fan_in: int) -> keras.layers.Dense:
    return keras.layers.Dense(
        units,
        kernel_initializer=uniform_by_fan_in(fan_in),
        bias_initializer=uniform_by_fan_in(fan_in),
    )


@registered
class StageConfusion(Layer):
    """Gate an epoch's features by its own stage probabilities: section 3.2 of the ICASSP paper.

        gated = f ⊙ σ(W softmax(logits) + b),  where  logits = W' f + b'

    Input (..., features); outputs the gated features and the logits (..., 5).

    Example:
        >>> [output.shape for output in StageConfusion()(keras.Input((25, 224)))]
        [(None, 25, 224), (None, 25, 5)]
    """

    def build(self, input_shape: tuple[int, ...]) -> None:
        self.classify = pytorch_dense(len(STAGES), input_shape[-1])
        self.gate = pytorch_dense(input_shape[-1], len(STAGES))
        self.classify.build(input_shape)
        self.gate.build((*input_shape[:-1], len(STAGES)))

    def call(self, features: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
        logits = self.classify(features)
        return features * tf.sigmoid(self.gate(tf.nn.softmax(logits))), logits
