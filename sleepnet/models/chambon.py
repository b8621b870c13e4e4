from typing import Any

import keras
from keras import ops

from sleepnet.layers.base import Tensor, normal, registered
from sleepnet.layers.dropout import Dropout
from sleepnet.layers.long_convolution import LongConvolution
from sleepnet.layers.standardise import Standardise
from sleepnet.models.stager import Stager, chain, flatten
from sleepnet.stages import STAGES, role_of


def _dense(units: int) -> keras.Layer:
    return keras.layers.Dense(units, kernel_initializer=normal(0.1), bias_initializer=normal(0.1))


@registered
class Chambon(Stager):
    """Chambon et al.'s network, as Phan et al. built it for a baseline.

    S. Chambon, M. N. Galtier, P. J. Arnal, G. Wainrib and A. Gramfort, "A Deep Learning
    Architecture for Temporal Sleep Stage Classification Using Multivariate and Multimodal Time
    Series", IEEE Transactions on Neural Systems and Rehabilitation Engineering 26(4), 2018, pages
    758-769.

    One encoder serves three epochs. It has a branch for EEG and EOG, and another for EMG.

    Args:
        filters: those of each convolution over time.
        standardise: whether the signal is scaled by the training data.
        **kwargs: those of `Stager`.
    """

    view, input_offsets = "signal", (-1, 0, 1)

    def __init__(self, filters: int = 8, standardise: bool = False, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.filters, self.standardise = filters, standardise
        self.scaler = Standardise((len(self.channels), 1)) if standardise else None
        muscle = [role_of(own) == "emg" for own in self.channels]
        self._groups = [
            [index for index, is_emg in enumerate(muscle) if is_emg == kind]
            for kind in sorted(set(muscle))
        ]
        self.mixers = [_dense(len(group)) for group in self._groups]
        self.branches = [[*self._block(), *self._block()] for _ in self._groups]
        self.drop = Dropout(0.5)
        self.head = _dense(len(STAGES))

    def _block(self) -> list[keras.Layer]:
        convolution = LongConvolution(self.filters, 50, keep_length=True, deviation=0.1)
        return [convolution, keras.layers.MaxPooling1D(14, padding="same")]

    def encode(self, epochs: Tensor, training: bool = False) -> Tensor:
        signals = ops.unstack(ops.squeeze(super().encode(epochs), axis=-1), axis=2)
        features = []
        for group, mixer, branch in zip(self._groups, self.mixers, self.branches, strict=True):
            mixed = mixer(ops.stack([signals[index] for index in group], axis=2))
            apart = ops.reshape(ops.transpose(mixed, [0, 2, 1]), [-1, mixed.shape[1], 1])
            maps = flatten(chain(branch, apart, training))
            features.append(ops.reshape(maps, [-1, len(group) * maps.shape[1]]))
        return ops.concatenate(features, axis=1)

    def decode(self, encoded: Tensor, training: bool = False) -> Tensor:
        return self.head(self.drop(flatten(encoded), training=training))[:, None]
