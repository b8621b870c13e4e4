from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar

import keras
import numpy as np
from keras import ops, tree

from sleepnet.layers import fast, runtime
from sleepnet.layers.base import Layer, Tensor

EPSILON = 1e-5  # the authors' stored variances are so small that any other value changes stages
MOMENTUM = 0.95

Tensors = Mapping[str, Tensor]
Normalise = Callable[[str, Tensor], Tensor]
Advance = Callable[[Any, Any], Any]  # a state and the next slices, to the next state


class Recurrent(Layer):
    """One direction of a recurrent layer, with batch normalisation for each step if `steps` is set.

    Input (time, batch, features); output (time, batch, units). The state starts at zero, and the
    input is projected for all steps at once, outside the loop. A subclass supplies the cell.
    `present` (time, batch) is false at masked steps.
    """

    groups: ClassVar[tuple[int, ...]]
    states: ClassVar[int] = 1

    def __init__(self, units: int, steps: int | None = None, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.units, self.steps = units, steps
        self.learned: dict[str, keras.Variable] = {}
        self.moments: dict[str, keras.Variable] = {}

    @property
    def blocks(self) -> int:
        return sum(self.groups)

    def offsets(self) -> Mapping[str, np.ndarray]:
        """The first value of the offset, or bias, of each place that the cell normalises."""
        raise NotImplementedError

    def step(
        self, state: list[Tensor], projected: Tensor, weights: Tensors, normalise: Normalise
    ) -> list[Tensor]:
        """The next state, whose first part is the output."""
        raise NotImplementedError

    def add_matrix(self, name: str, rows: int, groups: Sequence[int]) -> None:
        """`groups` counts the blocks of each matrix that TensorFlow 1's cell holds apart. It draws
        the input's and the state's rows of one group together, which sets Glorot's limit."""
        shape = rows, sum(groups) * self.units
        if self.steps:
            self._add_drawn(name, shape, keras.initializers.Orthogonal())
        else:
            fans = [self._features + (1 + blocks) * self.units for blocks in groups]
            limits = np.repeat(np.sqrt(6 / np.array(fans)), np.array(groups) * self.units)
            self.add_uniform(name, shape, limits)

    def add_uniform(self, name: str, shape: tuple[int, ...], limit: Any) -> None:
        self._add_drawn(name, shape, keras.initializers.RandomUniform(-1, 1), limit)

    def _add_drawn(
        self, name: str, shape: tuple[int, ...], draw: keras.Initializer, factor: Any = 1
    ) -> None:
        def start(shape: tuple[int, ...], dtype: str) -> Tensor:
            drawn = draw(shape, "float32")  # no backend finds an orthogonal matrix in 16 bits
            return ops.cast(drawn * ops.convert_to_tensor(factor, "float32"), dtype)

        self.learned[name] = self.add_weight(shape, start, name=name)

    def add_vector(self, name: str, start: np.ndarray) -> None:
        self.learned[name] = self.add_weight(
            start.shape, lambda _, dtype: ops.convert_to_tensor(start, dtype), name=name
        )

    def build(self, input_shape: tuple[int, ...]) -> None:
        self._features = input_shape[-1]
        self.add_matrix("kernel", self._features, self.groups)
        sizes = {"input": self.blocks * self.units}
        for place, start in self.offsets().items():
            self.add_vector(f"{place}_offset", start)
            sizes[place] = len(start)
        for place, size in sizes.items() if self.steps else ():
            self.add_vector(f"{place}_scale", np.full(size, 0.1))
            for name, first in ((f"{place}_mean", "zeros"), (f"{place}_variance", "ones")):
                self.moments[name] = self.add_weight(
                    (self.steps, size), first, trainable=False, autocast=False, name=name
                )

    def tensors(self) -> dict[str, Tensor]:
        return {name: ops.cast(value, self.compute_dtype) for name, value in self.learned.items()}

    def call(self, inputs: Tensor, present: Tensor | None = None, training: bool = False) -> Tensor:
        if training and present is None and runtime.path() == "gpu":
            outputs, *moments = self._compiled_loop(inputs, *self.tensors().values())
            measured: Tensors = dict(zip(self.moments, moments, strict=True))
        else:
            outputs, measured = self.run(inputs, self.tensors(), present, batch_moments=training)
        self.remember(measured, MOMENTUM)
        return outputs

    @cached_property
    def _compiled_loop(self) -> Callable[..., list[Tensor]]:
        def loop(inputs: Tensor, *values: Tensor) -> list[Tensor]:
            named = dict(zip(self.learned, values, strict=True))
            outputs, measured = self.run(inputs, named, batch_moments=True)
            return [outputs, *(measured[name] for name in self.moments)]

        return fast.on_tensorflow.compiling.fused_both_ways(loop)

    def remember(self, measured: Tensors, momentum: float) -> None:
        for name, value in measured.items():
            stored = self.moments[name]
            stored.assign(momentum * stored + (1 - momentum) * ops.cast(value, stored.dtype))

    def run(
        self,
        inputs: Tensor,
        weights: Tensors,
        present: Tensor | None = None,
        *,
        batch_moments: bool,
    ) -> tuple[Tensor, Tensors]:
        """The outputs and, with `batch_moments`, the moments that were measured at each step."""
        steps, batch, kind = inputs.shape[0], ops.shape(inputs)[1], inputs.dtype
        measuring = bool(self.steps) and batch_moments
        stored = {n: ops.cast(m, kind) for n, m in self.moments.items() if not measuring}
        masks = [] if present is None else [present[..., None]]

        def normaliser(moments: dict[str, Tensor], masks: list[Tensor]) -> Normalise:
            def normalise(place: str, values: Tensor) -> Tensor:
                if self.steps:
                    mean, variance = f"{place}_mean", f"{place}_variance"
                    if measuring:
                        moments[mean] = _batch_mean(values, *masks)
                    values = values - moments[mean][..., None, :]
                    if measuring:
                        moments[variance] = _batch_mean(ops.square(values), *masks)
                    gain = weights[f"{place}_scale"] * ops.rsqrt(moments[variance] + EPSILON)
                    values = values * gain[..., None, :]
                return values if place == "input" else values + weights[f"{place}_offset"]

            return normalise

        def advance(carried: Any, current: Any) -> Any:
            before, (projected, moments, masks) = carried[0], current
            moments = dict(moments)
            state = self.step(before, projected, weights, normaliser(moments, masks))
            if masks:
                state = [ops.where(masks[0], *pair) for pair in zip(state, before, strict=True)]
            return state, moments if measuring else {}

        projected = ops.matmul(ops.reshape(inputs, [-1, inputs.shape[-1]]), weights["kernel"])
        projected = ops.reshape(projected, [steps, batch, self.blocks * self.units])
        outside = dict(stored)
        projected = normaliser(outside, masks)("input", projected)
        inside = {n: m for n, m in self.moments.items() if measuring and not n.startswith("input")}
        start = (
            [ops.zeros([batch, self.units], kind)] * self.states,
            {name: ops.zeros(moment.shape[1:], kind) for name, moment in inside.items()},
        )
        states, measured = scan(advance, (projected, stored, masks), start)
        outputs = ops.reshape(states[0], [steps, batch, self.units])
        measured = {**outside, **measured} if measuring else {}
        if masks:  # a step that the whole batch lacks has measured nothing
            seen = ops.any(masks[0], axis=1)
            measured = {n: ops.where(seen, m, self.moments[n].value) for n, m in measured.items()}
        return outputs, measured


def _batch_mean(values: Tensor, present: Tensor | None = None) -> Tensor:
    if present is None:
        return ops.mean(values, axis=-2)
    count = ops.sum(ops.cast(present, values.dtype), axis=-2)
    return ops.sum(ops.where(present, values, 0), axis=-2) / ops.maximum(count, 1)


def scan(advance: Advance, sequences: Any, start: Any) -> Any:
    """Run a step over the first axis of some tensors, and stack each state that it gives."""
    if runtime.is_unrolled.get():
        return unrolled_scan(advance, sequences, start)
    if runtime.is_tuned_for_tensorflow():
        return fast.on_tensorflow.recurrence.scan(advance, sequences, start)
    if runtime.path() == "jax":
        return fast.on_jax.scan(advance, sequences, start)
    return ops.scan(lambda *step: (advance(*step),) * 2, start, sequences)[1]


def unrolled_scan(advance: Advance, sequences: Any, start: Any) -> Any:
    state, states = start, []
    for current in zip(*map(ops.unstack, tree.flatten(sequences)), strict=True):
        state = advance(state, tree.pack_sequence_as(sequences, current))
        states.append(state)
    return tree.map_structure(lambda *steps: ops.stack(steps), *states)
