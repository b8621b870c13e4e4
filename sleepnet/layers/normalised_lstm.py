from collections.abc import Mapping

import numpy as np
from keras import ops

from sleepnet.layers.base import Tensor, registered
from sleepnet.layers.recurrent import Normalise, Recurrent, Tensors


@registered
class NormalisedLSTM(Recurrent):
    """The batch-normalised LSTM of the authors' SeqSleepNet code and checkpoints.

    Blocks lie in the order forget, input, output, candidate, which is not Keras's.

    Example:
        NormalisedLSTM(64, steps=29)(np.zeros((29, 8, 32)))  # (29, 8, 64)
    """

    groups, states = (4,), 2

    def offsets(self) -> Mapping[str, np.ndarray]:
        return {"gates": np.repeat([1.0, 0, 0, 0], self.units), "memory": np.zeros(self.units)}

    def build(self, input_shape: tuple[int, ...]) -> None:
        super().build(input_shape)
        self.add_matrix("gates_kernel", self.units, self.groups)

    def step(
        self, state: list[Tensor], projected: Tensor, weights: Tensors, normalise: Normalise
    ) -> list[Tensor]:
        previous, memory = state
        gates = projected + normalise("gates", previous @ weights["gates_kernel"])
        forget, admit, emit, candidate = ops.split(gates, 4, axis=1)
        memory = ops.sigmoid(forget) * memory + ops.sigmoid(admit) * ops.tanh(candidate)
        return [ops.sigmoid(emit) * ops.tanh(normalise("memory", memory)), memory]
