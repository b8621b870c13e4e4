from typing import Any

import tensorflow as tf

from sleepnet.layers.base import Layer, registered
from sleepnet.layers.bidirectional import Bidirectional
from sleepnet.layers.dropout import Dropout
from sleepnet.layers.gru import GRU


@registered
class BatchNormGRU(Layer):
    """SeqSleepNet's GRU, equations (5) to (8), with batch normalisation at each time step.

        [r, z] = σ(BN(x W) + BN(h U))
        g = tanh(BN(x W') + BN((r ⊙ h) U'))
        h ← z ⊙ h + (1 − z) ⊙ g

    Input (batch, time, features); output (batch, time, units), or 2 × units if `bidirectional`.
    Each step keeps statistics of its own, so the length of the time axis must be fixed.
    `dropout` acts on the input and on the output.

    Example:
        >>> BatchNormGRU(64, bidirectional=True)(keras.Input((29, 96))).shape
        (None, 29, 128)
    """

    def __init__(
        self, units: int, bidirectional: bool = False, dropout: float = 0.0, **kwargs: Any
    ) -> None:
        super().__init__(**kwargs)
        self.units, self.bidirectional, self.dropout = units, bidirectional, dropout
        self.drop = Dropout(0.0 if bidirectional else dropout)

    def build(self, input_shape: tuple[Any, ...]) -> None:
        if len(input_shape) != 3 or input_shape[1] is None:
            raise ValueError(f"Expected (batch, time, features), time fixed; got {input_shape}")
        batch, steps, features = input_shape
        if self.bidirectional:
            self.cells = Bidirectional("normalised-gru", self.units, dropout=self.dropout)
        else:
            self.cells = GRU(self.units, steps)
        self.cells.build((steps, batch, features))

    def call(self, inputs: tf.Tensor, training: bool = False) -> tf.Tensor:
        by_time = self.drop(tf.transpose(inputs, [1, 0, 2]), training=training)
        states = self.drop(self.cells(by_time, training=training), training=training)
        return tf.transpose(states, [1, 0, 2])

    def compute_output_shape(self, input_shape: tuple[Any, ...]) -> tuple[Any, ...]:
        return (*input_shape[:2], self.units * (2 if self.bidirectional else 1))
