from typing import Any

import keras
from keras import layers, ops

from sleepnet.layers.base import Tensor, glorot, registered
from sleepnet.layers.batch_normalization import BatchNormalization
from sleepnet.layers.bidirectional import Bidirectional
from sleepnet.layers.dropout import Dropout
from sleepnet.models.stager import Stager, chain
from sleepnet.stages import STAGES

# Width and stride of the first convolution, first pooling, later widths, last pooling.
_FINE, _COARSE = (50, 6, 8, 8, 4), (400, 50, 4, 6, 2)


class TwoBranchEncoder(Stager):
    """DeepSleepNet's fine and coarse convolutional branches (Supratak et al. 2017)."""

    view = "signal"

    def __init__(
        self, filters: int = 64, dropout: float = 0.5, momentum: float = 0.999, **kwargs: Any
    ) -> None:
        super().__init__(**kwargs)
        self.filters, self.dropout, self.momentum = filters, dropout, momentum
        self.fine, self.coarse = self._branch(*_FINE), self._branch(*_COARSE)
        self.drop = Dropout(dropout)

    def convolution(self, filters: int, width: int, stride: int) -> list[keras.Layer]:
        raise NotImplementedError

    def _branch(
        self, width: int, stride: int, pool: int, later: int, last: int
    ) -> list[keras.Layer]:
        branch = self.convolution(self.filters, width, stride)
        branch += [layers.MaxPooling1D(pool, padding="same"), Dropout(self.dropout)]
        for _ in range(3):
            branch += self.convolution(2 * self.filters, later, 1)
        return [*branch, layers.MaxPooling1D(last, padding="same"), layers.Flatten()]

    def encode(self, epochs: Tensor, training: bool = False) -> Tensor:
        signals = ops.squeeze(epochs, axis=-1)
        return ops.concatenate(
            [chain(b, signals, training) for b in (self.fine, self.coarse)], axis=1
        )


@registered
class DeepSleepNet1(TwoBranchEncoder):
    """DeepSleepNet's CNN alone, a baseline of Phan et al.'s multitask paper.

    A. Supratak, H. Dong, C. Wu and Y. Guo, "DeepSleepNet: A Model for Automatic Sleep Stage
    Scoring Based on Raw Single-Channel EEG", IEEE Transactions on Neural Systems and
    Rehabilitation Engineering 25(11), 2017, pages 1998-2008.

    Phan et al.'s version was not released, so this one follows Supratak et al.'s own code.

    Args:
        filters: those of each branch's first convolution.
        dropout: the rate after each branch's first pooling, and after the branches.
        momentum: that of batch normalisation.
        **kwargs: those of `Stager`.
    """

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.head = layers.Dense(len(STAGES))

    def convolution(self, filters: int, width: int, stride: int) -> list[keras.Layer]:
        return [
            layers.Conv1D(
                filters, width, stride, "same", use_bias=False, kernel_initializer="he_normal"
            ),
            layers.BatchNormalization(momentum=self.momentum, epsilon=1e-5),
            layers.ReLU(),
        ]

    def decode(self, encoded: Tensor, training: bool = False) -> Tensor:
        return self.head(self.drop(encoded, training=training))

    def released_l2_weights(self) -> list[keras.Variable]:
        return self.fine[0].trainable_weights


@registered
class EndToEndDeepSleepNet(TwoBranchEncoder):
    """E2E-DeepSleepNet, after its authors' later code. It is Figure 3b of:

    H. Phan, F. Andreotti, N. Cooray, O. Y. Chén and M. De Vos, "SeqSleepNet: End-to-End
    Hierarchical Recurrent Neural Network for Sequence-to-Sequence Automatic Sleep Staging", IEEE
    Transactions on Neural Systems and Rehabilitation Engineering 27(3), 2019, pages 400-410.

    Args:
        units: of each direction of its LSTM layers.
        filters: those of each branch's first convolution.
        dropout: the rate after each branch's first pooling, and after the branches.
        momentum: that of batch normalisation.
        **kwargs: those of `Stager`.
    """

    input_offsets = output_offsets = tuple(range(20))

    def __init__(self, units: int = 512, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.units = units
        self.shortcut = [
            Dropout(self.dropout),
            layers.Dense(2 * units, **glorot()),
            BatchNormalization(self.momentum, epsilon=1e-3, slope=0.0),
        ]
        self.rnn = Bidirectional("peephole-lstm", units, 2, self.dropout)
        self.head = layers.Dense(len(STAGES), **glorot())

    def convolution(self, filters: int, width: int, stride: int) -> list[keras.Layer]:
        # The authors' first kernels have two more columns, which meet only padding but narrow
        # Glorot's draw.
        kernel = keras.initializers.VarianceScaling(
            1 / 3 if stride > 1 else 1, "fan_avg", "uniform"
        )
        starts = glorot() | {"kernel_initializer": kernel}
        return [
            layers.Conv1D(filters, width, stride, "same", **starts),
            BatchNormalization(self.momentum, epsilon=1e-3, slope=0.0),
        ]

    def decode(self, encoded: Tensor, training: bool = False) -> Tensor:
        states = self.rnn(ops.transpose(encoded, [1, 0, 2]), training=training)
        joined = ops.transpose(states, [1, 0, 2]) + chain(self.shortcut, encoded, training)
        return self.head(self.drop(joined, training=training))
