from collections.abc import Mapping

import numpy as np
from keras import ops

from sleepnet.layers.base import Tensor, registered
from sleepnet.layers.recurrent import Normalise, Recurrent, Tensors


@registered
class GRU(Recurrent):
    """SeqSleepNet's equations (5) to (8): the reset gate acts before the matrix product.

    Blocks lie in the order reset, update, candidate. With `steps`, the input's and the state's
    projections are batch-normalised apart, as in the authors' LSTM.

    Example:
        GRU(64, steps=29)(np.zeros((29, 8, 96)))  # (29, 8, 64)
    """

    groups = (2, 1)

    def offsets(self) -> Mapping[str, np.ndarray]:
        return {"gates": np.ones(2 * self.units), "candidate": np.zeros(self.units)}

    def build(self, input_shape: tuple[int, ...]) -> None:
        super().build(input_shape)
        self.add_matrix("gates_kernel", self.units, [2])
        self.add_matrix("candidate_kernel", self.units, [1])

    def step(
        self, state: list[Tensor], projected: Tensor, weights: Tensors, normalise: Normalise
    ) -> list[Tensor]:
        (previous,) = state
        for_gates, for_candidate = ops.split(projected, [2 * self.units], axis=1)
        gates = ops.sigmoid(for_gates + normalise("gates", previous @ weights["gates_kernel"]))
        reset, update = ops.split(gates, 2, axis=1)
        recalled = normalise("candidate", (reset * previous) @ weights["candidate_kernel"])
        candidate = ops.tanh(for_candidate + recalled)
        return [candidate + update * (previous - candidate)]
