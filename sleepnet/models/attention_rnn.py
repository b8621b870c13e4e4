from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import keras
import numpy as np
from keras import ops

from sleepnet.features.spectrogram import BINS
from sleepnet.layers.attention import AttentionPooling
from sleepnet.layers.base import Tensor, registered
from sleepnet.layers.bidirectional import Bidirectional
from sleepnet.layers.filterbank import Filterbank
from sleepnet.layers.multitask_softmax import MultitaskSoftmax
from sleepnet.layers.standardise import Standardise
from sleepnet.models.stager import Stager


class AttentionEncoder(Stager):
    """SeqSleepNet's epoch encoder: filter banks, a recurrent layer over frames, and attention."""

    has_attention = True

    def __init__(
        self,
        cell: str = "normalised-gru",
        filters: int = 32,
        units: int = 64,
        attention_units: int | None = None,
        depth: int = 1,
        dropout: float = 0.25,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.cell, self.filters, self.units, self.depth = cell, filters, units, depth
        self.attention_units, self.dropout = attention_units, dropout
        self.scaler = Standardise((len(self.channels), BINS))
        self.filterbank = Filterbank(filters, "whole-bin")
        self.frame_rnn = Bidirectional(cell, units, depth, dropout)
        self.pooling = AttentionPooling(attention_units, time_major=True)

    def frames(self, epochs: Tensor) -> Tensor:
        """Filter outputs as (29, epochs, features)."""
        return ops.transpose(self.filterbank(epochs, scaler=self.scaler), [1, 0, 2])

    def encode(self, epochs: Tensor, training: bool = False) -> Tensor:
        return self.pooling(self.frame_rnn(self.frames(epochs), training=training))

    def attention(self, epochs: Tensor) -> Tensor:
        """The weight of each frame, (epochs, 29)."""
        return ops.transpose(self.pooling.attention(self.frame_rnn(self.frames(epochs))))

    @contextmanager
    def adapted_to(self, epochs: np.ndarray) -> Iterator[None]:
        """Inside the block, the frame layer normalises by the statistics of these epochs."""
        stored = self.frame_rnn.get_weights()
        try:
            self.frame_rnn.adopt_moments(self.frames(ops.convert_to_tensor(epochs)))
            yield
        finally:
            self.frame_rnn.set_weights(stored)

    def released_l2_weights(self) -> list[keras.Variable]:
        return [weight for weight in self.trainable_weights if weight is not self.filterbank.gain]


@registered
class AttentionRNN(AttentionEncoder):
    """E2E-ARNN, or with several output offsets its multitask form. See section V-C of:

    H. Phan, F. Andreotti, N. Cooray, O. Y. Chén and M. De Vos, "SeqSleepNet: End-to-End
    Hierarchical Recurrent Neural Network for Sequence-to-Sequence Automatic Sleep Staging", IEEE
    Transactions on Neural Systems and Rehabilitation Engineering 27(3), 2019, pages 400-410.

    Departure from the authors' code: a night's first and last epoch are inputs like any other.

    Args:
        cell: "normalised-gru" as in the paper, or "normalised-lstm" as in the authors' code.
        filters: those of each channel's filter bank (M).
        units: of each direction of a recurrent layer.
        attention_units: the size of the attention layer. Giving one also drops the projections of
            equations 9 and 13, as the authors' code does.
        depth: the recurrent layers at each level.
        dropout: the rate within the recurrent layers.
        **kwargs: those of `Stager`.
    """

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.heads = MultitaskSoftmax(len(self.output_offsets), glorot=True)

    def decode(self, encoded: Tensor, training: bool = False) -> Tensor:
        return self.heads(encoded[:, 0])
