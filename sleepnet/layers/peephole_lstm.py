from collections.abc import Mapping

import numpy as np
from keras import ops

from sleepnet.layers import fast, runtime
from sleepnet.layers.base import Tensor, registered
from sleepnet.layers.recurrent import Normalise, Recurrent, Tensors


@registered
class PeepholeLSTM(Recurrent):
    """DeepSleepNet's LSTM: the gates see the memory, and 1 is added to the forget gate.

    Example:
        PeepholeLSTM(512)(np.zeros((20, 8, 3072)))  # (20, 8, 512)
    """

    groups, states = (4,), 2

    def offsets(self) -> Mapping[str, np.ndarray]:
        return {"gates": np.zeros(4 * self.units)}

    def build(self, input_shape: tuple[int, ...]) -> None:
        super().build(input_shape)
        self.add_matrix("gates_kernel", self.units, self.groups)
        self.add_uniform("peepholes", (3, self.units), (3 / self.units) ** 0.5)

    def step(
        self, state: list[Tensor], projected: Tensor, weights: Tensors, normalise: Normalise
    ) -> list[Tensor]:
        previous, memory = state
        gates = projected + normalise("gates", previous @ weights["gates_kernel"])
        form = fast.on_tensorflow.recurrence.peephole_update if runtime.path() == "cpu" else update
        return form(gates, memory, weights["peepholes"])


def update(gates: Tensor, memory: Tensor, peepholes: Tensor) -> list[Tensor]:
    forget, admit, emit, candidate = ops.split(gates, 4, axis=1)
    to_forget, to_admit, to_emit = ops.unstack(peepholes)
    kept = ops.sigmoid(forget + 1 + to_forget * memory) * memory
    memory = kept + ops.sigmoid(admit + to_admit * memory) * ops.tanh(candidate)
    return [ops.sigmoid(emit + to_emit * memory) * ops.tanh(memory), memory]
