from typing import Any

from keras import ops

from sleepnet.layers import fast, runtime
from sleepnet.layers.base import Layer, Tensor, registered
from sleepnet.layers.dropout import Dropout
from sleepnet.layers.gru import GRU
from sleepnet.layers.normalised_lstm import NormalisedLSTM
from sleepnet.layers.peephole_lstm import PeepholeLSTM
from sleepnet.layers.recurrent import Recurrent

# Each cell, and whether it is batch-normalised.
CELLS = {
    "gru": (GRU, False),
    "normalised-gru": (GRU, True),
    "normalised-lstm": (NormalisedLSTM, True),
    "peephole-lstm": (PeepholeLSTM, False),
}
# Model files hold the cells under these names, and an attribute `forward` would hide the method
# by which PyTorch calls a layer. The slash keeps it apart, and vanishes from the file's paths.
_STACKS = ("forward/", "backward")


@registered
class Bidirectional(Layer):
    """A forward and a backward stack of cells, each with dropout on its input and its output.

    Input (time, batch, features); output (time, batch, 2 × units), forward first. `present`
    (time, batch) is false at masked steps.

    Example:
        Bidirectional("normalised-gru", 64)(np.zeros((29, 8, 96)))  # (29, 8, 128)
    """

    def __init__(
        self, cell: str, units: int, depth: int = 1, dropout: float = 0.0, **kwargs: Any
    ) -> None:
        super().__init__(**kwargs)
        self.cell, self.units, self.depth, self.dropout = cell, units, depth, dropout
        self.drop = Dropout(dropout, dtype=self.dtype_policy)

    def build(self, input_shape: tuple[int, ...]) -> None:
        kind, normalised = CELLS[self.cell]
        steps = input_shape[0] if normalised else None
        for name in _STACKS:
            cells = [kind(self.units, steps, dtype=self.dtype_policy) for _ in range(self.depth)]
            setattr(self, name, cells)
        for stack in self.stacks():
            for level, layer in enumerate(stack):
                layer.build((*input_shape[:2], self.units if level else input_shape[-1]))

    def stacks(self) -> list[list[Recurrent]]:
        """The forward cells and the backward ones."""
        return [getattr(self, name) for name in _STACKS]

    def call(self, inputs: Tensor, present: Tensor | None = None, training: bool = False) -> Tensor:
        forward, backward = self.stacks()
        is_tuned = training and present is None and self.compute_dtype == "float32"
        if (
            is_tuned
            and runtime.path() == "cpu"
            and self.cell in fast.on_tensorflow.cells.FUSED_STEPS
        ):
            directions = [
                fast.on_tensorflow.recurrence.through_stack(
                    self.cell, stack, self.drop, inputs, stack is backward
                )
                for stack in (forward, backward)
            ]
            return ops.concatenate(directions, axis=2)
        onward = self._through(forward, inputs, present, training)
        back = self._through(backward, _reversed(inputs), _reversed(present), training)
        states = ops.concatenate([onward, _reversed(back)], axis=2)
        return states if present is None else ops.where(present[..., None], states, 0)

    def compute_output_shape(self, input_shape: tuple[Any, ...]) -> tuple[Any, ...]:
        return (*input_shape[:2], 2 * self.units)

    def _through(
        self, stack: list[Recurrent], values: Tensor, present: Tensor | None, training: bool
    ) -> Tensor:
        values = self.drop(values, training=training)
        for layer in stack:
            values = layer(values, present=present, training=training)
        return self.drop(values, training=training)

    def adopt_moments(self, inputs: Tensor) -> None:
        """Replace the stored batch-norm statistics with those of `inputs`."""
        for stack, values in zip(self.stacks(), (inputs, _reversed(inputs)), strict=True):
            for layer in stack:
                values, measured = layer.run(values, layer.tensors(), batch_moments=True)
                layer.remember(measured, momentum=0.0)


def _reversed(values: Tensor | None) -> Tensor | None:
    return None if values is None else ops.flip(values, axis=0)
