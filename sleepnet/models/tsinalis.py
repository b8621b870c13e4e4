from typing import Any

from keras import layers, ops

from sleepnet.layers.base import Tensor, registered
from sleepnet.layers.long_convolution import LongConvolution
from sleepnet.layers.standardise import Standardise
from sleepnet.models.stager import Stager, chain, join_in_time
from sleepnet.stages import STAGES


@registered
class Tsinalis(Stager):
    """Tsinalis et al.'s CNN over five epochs, a baseline of Phan et al.'s multitask paper.

    O. Tsinalis, P. M. Matthews, Y. Guo and S. Zafeiriou, "Automatic Sleep Stage Scoring with
    Single-Channel EEG Using Convolutional Neural Networks", arXiv:1610.01683, 2016.

    Phan et al.'s version was not released. Our choices: the first convolution spans all channels,
    the signal is standardised, and there is no dropout.

    Args:
        filters, second_filters: those of the first and of the second convolution.
        dense_units: the width of each dense layer.
        **kwargs: those of `Stager`.
    """

    view, input_offsets = "signal", (-2, -1, 0, 1, 2)

    def __init__(
        self, filters: int = 20, second_filters: int = 400, dense_units: int = 500, **kwargs: Any
    ) -> None:
        super().__init__(**kwargs)
        self.filters, self.second_filters, self.dense_units = filters, second_filters, dense_units
        self.scaler = Standardise((len(self.channels), 1))
        self.body = [
            LongConvolution(filters, 200),
            layers.MaxPooling1D(20, 10),
            LongConvolution(second_filters, 30),
            layers.MaxPooling1D(10, 2),
            layers.Flatten(),
            layers.Dense(dense_units, activation="relu"),
            layers.Dense(dense_units, activation="relu"),
            layers.Dense(len(STAGES)),
        ]

    def decode(self, encoded: Tensor, training: bool = False) -> Tensor:
        return chain(self.body, ops.squeeze(join_in_time(encoded), axis=-1), training)[:, None]
