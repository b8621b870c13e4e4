from typing import Any

from keras import ops

from sleepnet.layers.base import Layer, Tensor, registered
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
    A masked step leaves the state as it is, and stays out of the statistics.
    Its output is the state, or zero if `bidirectional`, as in Keras.

    Args:
        units: the size of the state.
        bidirectional: whether a second GRU reads the sequence backward.
        dropout: the rate on the input and on the output.

    Example:
        >>> BatchNormGRU(64, bidirectional=True)(keras.Input((29, 96))).shape
        (None, 29, 128)
    """

    def __init__(
        self, units: int, bidirectional: bool = False, dropout: float = 0.0, **kwargs: Any
    ) -> None:
        super().__init__(**kwargs)
        self.units, self.bidirectional, self.dropout = units, bidirectional, dropout
        self.drop = Dropout(0.0 if bidirectional else dropout, dtype=self.dtype_policy)
        self.supports_masking = True

    def build(self, input_shape: tuple[Any, ...]) -> None:
        if len(input_shape) != 3 or input_shape[1] is None:
            raise ValueError(f"Expected (batch, time, features), time fixed; got {input_shape}")
        batch, steps, features = input_shape
        if self.bidirectional:
            self.cells = Bidirectional(
                "normalised-gru", self.units, dropout=self.dropout, dtype=self.dtype_policy
            )
        else:
            self.cells = GRU(self.units, steps, dtype=self.dtype_policy)
        self.cells.build((steps, batch, features))

    def call(self, inputs: Tensor, mask: Tensor | None = None, training: bool = False) -> Tensor:
        by_time = self.drop(ops.transpose(inputs, [1, 0, 2]), training=training)
        present = None if mask is None else ops.transpose(ops.cast(mask, "bool"))
        states = self.cells(by_time, present=present, training=training)
        return ops.transpose(self.drop(states, training=training), [1, 0, 2])

    def compute_output_shape(self, input_shape: tuple[Any, ...]) -> tuple[Any, ...]:
        return (*input_shape[:2], self.units * (2 if self.bidirectional else 1))
