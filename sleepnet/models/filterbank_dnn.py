from collections.abc import Sequence
from typing import Any

import keras
from keras import ops

from sleepnet.features.spectrogram import BINS
from sleepnet.layers.base import ConfigFromArguments, Tensor, normal, registered
from sleepnet.layers.dropout import Dropout, ReluDropout
from sleepnet.layers.filterbank import Filterbank
from sleepnet.layers.multitask_softmax import cross_entropy
from sleepnet.models.banked import BANK_FILTERS
from sleepnet.stages import STAGES


@registered
class FilterbankDNN(ConfigFromArguments, keras.Model):
    """The network that learns a filter bank. It is no `Stager`. See section II-C of:

    H. Phan, F. Andreotti, N. Cooray, O. Y. Chén and M. De Vos, "DNN Filter Bank Improves 1-Max
    Pooling CNN for Single-Channel EEG Automatic Sleep Stage Classification", Proceedings of EMBC,
    2018, pages 453-456.

    It takes one frame in dB, (batch, 1, 129), to logits (batch, 5).

    Args:
        hidden_units: the widths of the dense layers after the bank.
        dropout: the rate in those layers.
        drop_weights: whether dropout acts on the weights, as printed, and not on the activations,
            as in the authors' code.
    """

    def __init__(
        self,
        hidden_units: Sequence[int] = (512, 256, 512),
        dropout: float = 0.2,
        drop_weights: bool = False,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.hidden_units, self.dropout = tuple(hidden_units), dropout
        self.drop_weights = drop_weights
        self.filterbank = Filterbank(BANK_FILTERS, "unit-area")
        self.dense = [
            keras.layers.Dense(
                units, kernel_initializer=normal(0.1), bias_initializer=normal(1, mean)
            )
            for units, mean in [*((units, 1) for units in hidden_units), (len(STAGES), 0)]
        ]
        self.drop = Dropout(dropout) if drop_weights else ReluDropout(dropout)

    def build(self, input_shape: Any = None) -> None:
        self.filterbank.build((None, 1, BINS))
        for layer, inputs in zip(self.dense, (BANK_FILTERS, *self.hidden_units), strict=True):
            layer.build((None, inputs))

    def call(self, frames: Tensor, training: bool = False) -> Tensor:
        values = self.filterbank(frames)
        for layer in self.dense[:-1]:
            kernel, bias = (ops.cast(part, values.dtype) for part in (layer.kernel, layer.bias))
            if self.drop_weights:
                values = ops.relu(ops.matmul(values, self.drop(kernel, training=training)) + bias)
            else:
                values = self.drop(ops.matmul(values, kernel), bias, training=training)
        return self.dense[-1](values)

    def objective(self, frames: Tensor, labels: Tensor, training: bool = True) -> Tensor:
        return ops.mean(cross_entropy(labels, self(frames, training=training)))
