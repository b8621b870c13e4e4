from typing import Any

import numpy as np

from sleepnet.layers.base import Layer, Tensor, registered


@registered
class Standardise(Layer):
    """Subtract a fixed centre and divide by a fixed spread, each of the given trailing shape."""

    def __init__(self, shape: tuple[int, ...], **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.shape = tuple(shape)
        self.centre = self.add_weight(self.shape, "zeros", trainable=False, name="centre")
        self.spread = self.add_weight(self.shape, "ones", trainable=False, name="spread")
        self.built = True

    def set_scale(self, centre: np.ndarray, spread: np.ndarray) -> None:
        self.centre.assign(np.broadcast_to(centre, self.shape))
        self.spread.assign(np.broadcast_to(spread, self.shape))

    def call(self, values: Tensor) -> Tensor:
        return (values - self.centre) * (1 / self.spread)

    def compute_output_shape(self, input_shape: tuple[Any, ...]) -> tuple[Any, ...]:
        return input_shape
