from typing import Any

from keras import layers, ops

from sleepnet.layers.base import Tensor, glorot, registered
from sleepnet.layers.dropout import Dropout
from sleepnet.layers.multitask_softmax import MultitaskSoftmax
from sleepnet.models.banked import BankedStager
from sleepnet.models.stager import chain, join_in_time


@registered
class DeepCNN(BankedStager):
    """The deep CNN baseline in Table II of:

    H. Phan, F. Andreotti, N. Cooray, O. Y. Chén and M. De Vos, "Joint Classification and
    Prediction CNN Framework for Automatic Sleep Stage Classification", IEEE Transactions on
    Biomedical Engineering, 2019. doi:10.1109/TBME.2018.2872652

    Args:
        maps: the feature maps of each convolution.
        dense_units: the width of each dense layer.
        pool_frequency: whether the first pooling halves frequency, as in the authors' code, and
            not time, as printed.
        dropout: the rate of dropout.
        **kwargs: those of `Stager`.
    """

    def __init__(
        self,
        maps: int = 96,
        dense_units: int = 1024,
        pool_frequency: bool = False,
        dropout: float = 0.2,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.maps, self.dense_units, self.pool_frequency = maps, dense_units, pool_frequency
        self.dropout = dropout
        self.body = [
            layers.Conv2D(maps, 3, activation="relu", **glorot()),
            layers.MaxPooling2D((1, 2) if pool_frequency else (2, 1)),
            Dropout(dropout),
            layers.Conv2D(maps, 3, activation="relu", **glorot()),
            layers.MaxPooling2D(2, padding="same"),
            Dropout(dropout),
            layers.Flatten(),
            layers.Dense(dense_units, activation="relu", **glorot()),
            Dropout(dropout),
            layers.Dense(dense_units, activation="relu", **glorot()),
            Dropout(dropout),
        ]
        self.heads = MultitaskSoftmax(len(self.output_offsets), glorot=True)

    def decode(self, encoded: Tensor, training: bool = False) -> Tensor:
        images = ops.transpose(join_in_time(encoded), [0, 1, 3, 2])
        return self.heads(chain(self.body, images, training))
