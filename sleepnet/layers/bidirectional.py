from typing import Any

import tensorflow as tf

from sleepnet.layers import runtime
from sleepnet.layers.base import Layer, registered
from sleepnet.layers.dropout import Dropout
from sleepnet.layers.fused_cells import FUSED_STEPS
from sleepnet.layers.fused_recurrence import fused_recurrence
from sleepnet.layers.gru import GRU
from sleepnet.layers.normalised_lstm import NormalisedLSTM
from sleepnet.layers.peephole_lstm import PeepholeLSTM
from sleepnet.layers.recurrent import MOMENTUM, Recurrent

# Each cell, and whether it is batch-normalised.
CELLS = {
    "gru": (GRU, False),
    "normalised-gru": (GRU, True),
    "normalised-lstm": (NormalisedLSTM, True),
    "peephole-lstm": (PeepholeLSTM, False),
}


@registered
class Bidirectional(Layer):
    """A forward and a backward stack of cells, each with dropout on its input and its output.

    Input (time, batch, features); output (time, batch, 2 × units), forward first.

    Example:
        Bidirectional("normalised-gru", 64)(np.zeros((29, 8, 96)))  # (29, 8, 128)
    """

    def __init__(
        self, cell: str, units: int, depth: int = 1, dropout: float = 0.0, **kwargs: Any
    ) -> None:
        super().__init__(**kwargs)
        self.cell, self.units, self.depth, self.dropout = cell, units, depth, dropout
        self.drop = Dropout(dropout)

    def build(self, input_shape: tuple[int, ...]) -> None:
        kind, normalised = CELLS[self.cell]
        steps = input_shape[0] if normalised else None
        self.forward = [kind(self.units, steps) for _ in range(self.depth)]
        self.backward = [kind(self.units, steps) for _ in range(self.depth)]
        for stack in (self.forward, self.backward):
            for level, layer in enumerate(stack):
                layer.build((*input_shape[:2], self.units if level else input_shape[-1]))

    def call(self, inputs: tf.Tensor, training: bool = False) -> tf.Tensor:
        fusable = self.cell in FUSED_STEPS and self.compute_dtype == "float32"
        if training and fusable and runtime.path() == "cpu":
            directions = [self._fused(inputs, self.forward), self._fused(inputs, self.backward)]
            return tf.concat(directions, axis=2)
        outputs = []
        for stack, values in ((self.forward, inputs), (self.backward, tf.reverse(inputs, [0]))):
            values = self.drop(values, training=training)
            for layer in stack:
                values = layer(values, training=training)
            outputs.append(self.drop(values, training=training))
        return tf.concat([outputs[0], tf.reverse(outputs[1], [0])], axis=2)

    def compute_output_shape(self, input_shape: tuple[Any, ...]) -> tuple[Any, ...]:
        return (*input_shape[:2], 2 * self.units)

    def _fused(self, values: tf.Tensor, stack: list[Recurrent]) -> tf.Tensor:
        for layer in stack:
            shape = tf.shape(values)
            kept_in = self.drop.draw(shape) if layer is stack[0] else None
            kept_out = (
                self.drop.draw([shape[0], shape[1], self.units]) if layer is stack[-1] else None
            )
            values, measured = fused_recurrence(
                self.cell,
                values,
                layer.tensors(),
                (kept_in, kept_out),
                self.dropout,
                stack is self.backward,
            )
            layer.remember(measured, MOMENTUM)
        return values

    def adopt_moments(self, inputs: tf.Tensor) -> None:
        """Replace the stored batch-norm statistics with those of `inputs`."""
        for stack, values in ((self.forward, inputs), (self.backward, tf.reverse(inputs, [0]))):
            for layer in stack:
                values, measured = layer.run(values, layer.tensors(), batch_moments=True)
                layer.remember(measured, momentum=0.0)
