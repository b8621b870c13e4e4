from collections.abc import Mapping

import numpy as np
import tensorflow as tf

from sleepnet.layers import runtime
from sleepnet.layers.base import fused_both_ways, registered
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
        self, state: list[tf.Tensor], projected: tf.Tensor, weights: Tensors, normalise: Normalise
    ) -> list[tf.Tensor]:
        previous, memory = state
        gates = projected + normalise("gates", previous @ weights["gates_kernel"])
        # Uncompiled, the memory's three gradients add up in an order that the threads decide.
        update = _fused_update if runtime.path() == "cpu" else _update
        return update(gates, memory, weights["peepholes"])


def _update(gates: tf.Tensor, memory: tf.Tensor, peepholes: tf.Tensor) -> list[tf.Tensor]:
    forget, admit, emit, candidate = tf.split(gates, 4, axis=1)
    to_forget, to_admit, to_emit = tf.unstack(peepholes)
    kept = tf.sigmoid(forget + 1 + to_forget * memory) * memory
    memory = kept + tf.sigmoid(admit + to_admit * memory) * tf.tanh(candidate)
    return [tf.sigmoid(emit + to_emit * memory) * tf.tanh(memory), memory]


_fused_update = fused_both_ways(_update)
