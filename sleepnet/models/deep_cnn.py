from typing import Any

from keras import layers, ops

from sleepnet.layers.base import Tensor, glorot, registered
from sleepnet.layers.dropout import Dropout
from sleepnet.layers.multitask_softmax import MultitaskSoftmax
from sleepnet.models.banked import BankedStager
from sleepnet.models.stager import chain, join_in_time


@registered
class DeepCNN(BankedStager):
    """The deep CNN baseline in Table II of Phan et al. (IEEE TBME 2019).

    The first pooling halves time as printed, or frequency as in the authors' code.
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
