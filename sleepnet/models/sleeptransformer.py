from typing import Any

import keras
from keras import ops

from sleepnet.errors import SleepnetError
from sleepnet.features.spectrogram import BINS
from sleepnet.layers.attention import AttentionPooling
from sleepnet.layers.base import Tensor, glorot, registered
from sleepnet.layers.dropout import HashedDropout
from sleepnet.layers.standardise import Standardise
from sleepnet.layers.transformer import TransformerEncoder
from sleepnet.models.stager import Stager
from sleepnet.stages import STAGES


@registered
class SleepTransformer(Stager):
    """One transformer over the frames of each epoch, and one over the epochs of a sequence:

    H. Phan, K. Mikkelsen, O. Y. Chén, P. Koch, A. Mertins and M. De Vos, "SleepTransformer:
    Automatic Sleep Staging With Interpretability and Uncertainty Quantification", IEEE Transactions
    on Biomedical Engineering 69(8), 2022, pages 2456-2467.

    It follows the authors' code, pquochuy/SleepTransformer. Departures: the band-pass comes after
    resampling, a pass is drawn with replacement, and the validation reads every sequence.

    Args:
        depth: the blocks of each transformer.
        heads: those of each block's attention.
        hidden_units: those of each block's feed-forward part.
        attention_units: those of the attention that joins an epoch's frames.
        dense_units: those of each of the two layers before the softmax.
        features: the size to which a learned matrix first reduces each frame. The authors have
            none, so a frame has 128 features for each channel.
        dropout: the rate everywhere.
        **kwargs: those of `Stager`.
    """

    has_attention, view = True, "band-passed-spectrogram"
    input_offsets = output_offsets = tuple(range(21))

    def __init__(
        self,
        depth: int = 4,
        heads: int = 8,
        hidden_units: int = 1024,
        attention_units: int = 64,
        dense_units: int = 1024,
        features: int | None = None,
        dropout: float = 0.1,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.depth, self.heads, self.hidden_units = depth, heads, hidden_units
        self.attention_units, self.dense_units = attention_units, dense_units
        self.features, self.dropout = features, dropout
        if (size := features or (BINS - 1) * len(self.channels)) % heads:
            raise SleepnetError(
                f"sleeptransformer: {heads} heads do not divide a frame's {size} features. Choose "
                "another number of heads."
            )
        self.scaler = Standardise(self.epoch_shape[1:])
        shape = (BINS * len(self.channels), features)
        self.reduction = self.add_weight(shape, "glorot_uniform") if features else None
        self.over_frames, self.over_epochs = (
            TransformerEncoder(depth, heads, hidden_units, dropout) for _ in range(2)
        )
        self.pooling, self.drop = AttentionPooling(attention_units), HashedDropout(dropout)
        self.dense = [keras.layers.Dense(dense_units, "relu", **glorot()) for _ in range(2)]
        self.head = keras.layers.Dense(len(STAGES), **glorot())

    def _frames(self, epochs: Tensor, training: bool) -> Tensor:
        frames = self._interleaved(epochs) if self.reduction is None else self._reduced(epochs)
        return self.over_frames(frames, training=training)

    def _interleaved(self, epochs: Tensor) -> Tensor:
        """The first bin is dropped, and the channels take turns among the features."""
        scaled = ops.swapaxes(super().encode(epochs)[..., 1:], 2, 3)
        return ops.reshape(scaled, [-1, scaled.shape[1], scaled.shape[2] * scaled.shape[3]])

    def _reduced(self, epochs: Tensor) -> Tensor:
        """The scaler is folded into the matrix, which saves a pass over the spectrograms."""
        assert self.scaler is not None and self.features
        centre, spread = (
            ops.cast(ops.reshape(own, [1, -1]), epochs.dtype) for own in self.scaler.weights
        )
        # The transformer multiplies by that root again.
        matrix = self.reduction / ops.transpose(spread) * self.features**-0.5
        frames = ops.reshape(epochs, [-1, matrix.shape[0]]) @ matrix - centre @ matrix
        return ops.reshape(frames, [-1, epochs.shape[1], self.features])

    def encode(self, epochs: Tensor, training: bool = False) -> Tensor:
        return self.pooling(self._frames(epochs, training))

    def attention(self, epochs: Tensor) -> Tensor:
        """The weight of each frame, (epochs, 29)."""
        return self.pooling.attention(self._frames(epochs, False))

    def decode(self, encoded: Tensor, training: bool = False) -> Tensor:
        states = self.over_epochs(encoded, training=training)
        rows = ops.reshape(states, [-1, states.shape[2]])
        for layer in self.dense:
            rows = self.drop(layer(rows), training=training)
        return ops.reshape(self.head(rows), [-1, states.shape[1], len(STAGES)])
