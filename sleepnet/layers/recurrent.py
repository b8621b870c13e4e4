from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar

import keras
import numpy as np
import tensorflow as tf

from sleepnet.layers import runtime
from sleepnet.layers.base import Layer, fused_both_ways

EPSILON = 1e-5  # the authors' stored variances are so small that any other value changes stages
MOMENTUM = 0.95

Tensors = Mapping[str, tf.Tensor]
Normalise = Callable[[str, tf.Tensor], tf.Tensor]


class Recurrent(Layer):
    """One direction of a recurrent layer, with batch normalisation for each step if `steps` is set.

    Input (time, batch, features); output (time, batch, units). The state starts at zero, and the
    input is projected for all steps at once, outside the loop. A subclass supplies the cell.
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
        self, state: list[tf.Tensor], projected: tf.Tensor, weights: Tensors, normalise: Normalise
    ) -> list[tf.Tensor]:
        """The next state, whose first part is the output."""
        raise NotImplementedError

    def add_matrix(self, name: str, rows: int, groups: Sequence[int]) -> None:
        """`groups` counts the blocks of each matrix that TensorFlow 1's cell holds apart. It draws
        the input's and the state's rows of one group together, which sets Glorot's limit."""
        shape = rows, sum(groups) * self.units
        if self.steps:
            self.learned[name] = self.add_weight(shape, "orthogonal", name=name)
        else:
            fans = [self._features + (1 + blocks) * self.units for blocks in groups]
            limits = np.repeat(np.sqrt(6 / np.array(fans)), np.array(groups) * self.units)
            self.add_uniform(name, shape, limits)

    def add_uniform(self, name: str, shape: tuple[int, ...], limit: Any) -> None:
        weight = self.add_weight(shape, keras.initializers.RandomUniform(-1, 1), name=name)
        with tf.init_scope():
            weight.assign(weight * np.float32(limit))
        self.learned[name] = weight

    def add_vector(self, name: str, start: np.ndarray) -> None:
        self.learned[name] = self.add_weight(start.shape, "zeros", name=name)
        with tf.init_scope():
            self.learned[name].assign(start)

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

    def tensors(self) -> dict[str, tf.Tensor]:
        return {name: tf.cast(value, self.compute_dtype) for name, value in self.learned.items()}

    def call(self, inputs: tf.Tensor, training: bool = False) -> tf.Tensor:
        if training and runtime.path() == "gpu":
            outputs, *moments = self._compiled_loop(inputs, *self.tensors().values())
            measured: Tensors = dict(zip(self.moments, moments, strict=True))
        else:
            outputs, measured = self.run(inputs, self.tensors(), batch_moments=training)
        self.remember(measured, MOMENTUM)
        return outputs

    @cached_property
    def _compiled_loop(self) -> Callable[..., list[tf.Tensor]]:
        def loop(inputs: tf.Tensor, *values: tf.Tensor) -> list[tf.Tensor]:
            named = dict(zip(self.learned, values, strict=True))
            outputs, measured = self.run(inputs, named, batch_moments=True)
            return [outputs, *(measured[name] for name in self.moments)]

        return fused_both_ways(loop)

    def remember(self, measured: Tensors, momentum: float) -> None:
        for name, value in measured.items():
            stored = self.moments[name]
            stored.assign(momentum * stored + (1 - momentum) * tf.cast(value, stored.dtype))

    def run(
        self, inputs: tf.Tensor, weights: Tensors, *, batch_moments: bool
    ) -> tuple[tf.Tensor, Tensors]:
        """The outputs and, with `batch_moments`, the moments that were measured at each step."""
        steps, batch, kind = inputs.shape[0], tf.shape(inputs)[1], inputs.dtype
        measuring = bool(self.steps) and batch_moments
        stored = {} if measuring else {n: tf.cast(m, kind) for n, m in self.moments.items()}

        def normaliser(moments: dict[str, tf.Tensor]) -> Normalise:
            def normalise(place: str, values: tf.Tensor) -> tf.Tensor:
                if self.steps:
                    mean, variance = f"{place}_mean", f"{place}_variance"
                    if measuring:
                        moments[mean] = tf.reduce_mean(values, axis=-2)
                    values -= moments[mean][..., None, :]
                    if measuring:
                        moments[variance] = tf.reduce_mean(tf.square(values), axis=-2)
                    gain = weights[f"{place}_scale"] * tf.math.rsqrt(moments[variance] + EPSILON)
                    values *= gain[..., None, :]
                return values if place == "input" else values + weights[f"{place}_offset"]

            return normalise

        def advance(carried: Any, current: Any) -> Any:
            moments = dict(current[1])
            state = self.step(carried[0], current[0], weights, normaliser(moments))
            return state, moments if measuring else {}

        projected = tf.reshape(inputs, [-1, inputs.shape[-1]]) @ weights["kernel"]
        projected = tf.reshape(projected, [steps, batch, self.blocks * self.units])
        outside = dict(stored)
        projected = normaliser(outside)("input", projected)
        inside = {n: m for n, m in self.moments.items() if measuring and not n.startswith("input")}
        start = (
            [tf.zeros([batch, self.units], kind)] * self.states,
            {name: tf.zeros(moment.shape[1], kind) for name, moment in inside.items()},
        )
        states, measured = _scan(advance, (projected, stored), start)
        outputs = tf.ensure_shape(states[0], [steps, inputs.shape[1], self.units])
        return outputs, {**outside, **measured} if measuring else {}


def _scan(advance: Callable[[Any, Any], Any], sequences: Any, start: Any) -> Any:
    """`tf.scan`, whose bookkeeping outside a graph costs more than the steps themselves."""
    if not (tf.executing_eagerly() or runtime.is_unrolled.get()):
        return tf.scan(advance, sequences, start)
    carried, results = start, []
    for current in zip(*map(tf.unstack, tf.nest.flatten(sequences)), strict=True):
        carried = advance(carried, tf.nest.pack_sequence_as(sequences, current))
        results.append(carried)
    return tf.nest.map_structure(lambda *steps: tf.stack(steps), *results)
