from collections.abc import Sequence
from typing import Any

import keras
from keras import ops

from sleepnet.layers import runtime
from sleepnet.layers.base import Tensor, registered
from sleepnet.layers.dropout import Dropout
from sleepnet.layers.multitask_softmax import MultitaskSoftmax
from sleepnet.layers.one_max import OneMaxConvolution
from sleepnet.models.banked import BankedStager
from sleepnet.models.stager import join_in_time

_MATCHES_AT_ONCE = 7_000_000  # 28 MB; the system maps a larger block afresh for each batch


@registered
class OneMaxCNN(BankedStager):
    """The 1-max CNN. Its offsets make it one-to-one, many-to-one or one-to-many.

    H. Phan, F. Andreotti, N. Cooray, O. Y. Chén and M. De Vos, "DNN Filter Bank Improves 1-Max
    Pooling CNN for Single-Channel EEG Automatic Sleep Stage Classification", Proceedings of EMBC,
    2018, pages 453-456.

    H. Phan, F. Andreotti, N. Cooray, O. Y. Chén and M. De Vos, "Joint Classification and
    Prediction CNN Framework for Automatic Sleep Stage Classification", IEEE Transactions on
    Biomedical Engineering, 2019. doi:10.1109/TBME.2018.2872652

    Departure: the filter outputs are standardised, as in the authors' code.

    Args:
        filters_per_width: the filters of each width (Q).
        widths: the filters' widths, in frames.
        dropout: the rate after the pooling.
        **kwargs: those of `Stager`.
    """

    def __init__(
        self,
        filters_per_width: int = 1000,
        widths: Sequence[int] = (3, 5, 7),
        dropout: float = 0.2,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.filters_per_width, self.dropout = filters_per_width, dropout
        self.widths = tuple(widths)
        self.convolution = OneMaxConvolution(self.widths, filters_per_width)
        self.drop = Dropout(dropout)
        self.heads = MultitaskSoftmax(len(self.output_offsets))

    @property
    def windows_at_once(self) -> int | None:
        matches = len(self.input_offsets) * self.epoch_shape[0] * self.filters_per_width
        return None if runtime.has_gpu() else max(1, _MATCHES_AT_ONCE // matches)

    def decode(self, encoded: Tensor, training: bool = False) -> Tensor:
        images = join_in_time(encoded)
        images = ops.reshape(images, [-1, images.shape[1], images.shape[2] * images.shape[3]])
        features = self.convolution(images, training=training)
        return self.heads(self.drop(features, training=training))

    def released_l2_weights(self) -> list[keras.Variable]:
        return self.heads.trainable_weights
