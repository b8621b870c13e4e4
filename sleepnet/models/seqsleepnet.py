from typing import Any

import keras
from keras import ops

from sleepnet.layers.base import Tensor, glorot, registered
from sleepnet.layers.bidirectional import Bidirectional
from sleepnet.models.attention_rnn import AttentionEncoder
from sleepnet.stages import STAGES


@registered
class SeqSleepNet(AttentionEncoder):
    """SeqSleepNet. The number of offsets is L, and the defaults follow the paper:

    H. Phan, F. Andreotti, N. Cooray, O. Y. Chén and M. De Vos, "SeqSleepNet: End-to-End
    Hierarchical Recurrent Neural Network for Sequence-to-Sequence Automatic Sleep Staging", IEEE
    Transactions on Neural Systems and Rehabilitation Engineering 27(3), 2019, pages 400-410.

    Departures: the bins are standardised, as in the authors' code; and the paper does not give its
    batch-normalised GRU, so ours is built like the authors' LSTM.

    Args:
        head_per_position: whether each position has its own softmax layer, as in the authors' code.
        cell: "normalised-gru" as in the paper, or "normalised-lstm" as in the authors' code.
        filters: those of each channel's filter bank (M).
        units: of each direction of a recurrent layer.
        attention_units: the size of the attention layer. Giving one also drops the projections of
            equations 9 and 13, as the authors' code does.
        depth: the recurrent layers at each level.
        dropout: the rate within the recurrent layers.
        **kwargs: those of `Stager`.
    """

    input_offsets = output_offsets = tuple(range(20))

    def __init__(self, head_per_position: bool = False, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.head_per_position = head_per_position
        self.epoch_rnn = Bidirectional(self.cell, self.units, self.depth, self.dropout)
        self.projection = None if self.attention_units else keras.layers.Dense(2 * self.units)
        count = len(self.output_offsets) if head_per_position else 1
        self.heads = [keras.layers.Dense(len(STAGES), **glorot()) for _ in range(count)]

    def build(self, input_shape: Any = None) -> None:
        """By shapes, because a trial run through the recurrent layers slows every `score`."""
        time, channels, _ = self.epoch_shape
        states = (len(self.input_offsets), 1, 2 * self.units)
        self.filterbank.build(self.epoch_shape)
        self.frame_rnn.build((time, 1, channels * self.filters))
        for layer in (self.pooling, self.epoch_rnn, self.projection, *self.heads):
            if layer is not None:
                layer.build(states)

    def decode(self, encoded: Tensor, training: bool = False) -> Tensor:
        states = self.epoch_rnn(ops.transpose(encoded, [1, 0, 2]), training=training)
        if self.projection is not None:
            states = self.projection(states)
        if self.head_per_position:
            positions = zip(self.heads, ops.unstack(states), strict=True)
            return ops.stack([head(state) for head, state in positions], axis=1)
        return ops.transpose(self.heads[0](states), [1, 0, 2])
