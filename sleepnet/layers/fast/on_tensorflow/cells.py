"""One training step of each batch-normalised cell, with its gradient written out."""

from typing import Any

import tensorflow as tf

from sleepnet.layers.recurrent import EPSILON, Tensors

_KERNELS = {"input": "kernel", "gates": "gates_kernel", "candidate": "candidate_kernel"}


class Step:
    """`kept` holds, for each normalised place, its centred values, mean and variance. The forward
    pass fills it. The backward pass recomputes all else from it, which is cheaper than fetching."""

    states = 1

    def __init__(self, inputs: tf.Tensor, state: Any, weights: Tensors, kept: Any) -> None:
        self.inputs, self.state, self.weights, self.kept = inputs, state, weights, dict(kept)
        self.found: dict[str, tf.Tensor] = {}  # the gradient of each weight

    def forward(self) -> list[tf.Tensor]:
        """The next state, whose first part is the output."""
        raise NotImplementedError

    def backward(self, to_after: list[tf.Tensor]) -> tuple[tf.Tensor, list[tf.Tensor]]:
        """After `forward`: the gradients of the input and of the state before."""
        raise NotImplementedError

    def normalised(self, place: str, source: tf.Tensor) -> tf.Tensor:
        """The source, times the place's kernel if it has one, normalised over the batch."""
        if place not in self.kept:
            # The product of a centred source is centred, and the source is the narrower.
            mean = tf.reduce_mean(source, 0, keepdims=True)
            centred = source - mean
            if place in _KERNELS:
                centred, mean = (part @ self.weights[_KERNELS[place]] for part in (centred, mean))
            self.kept[place] = centred, mean[0], tf.reduce_mean(tf.square(centred), 0)
        centred, _, variance = self.kept[place]
        scaled = centred * (self.weights[f"{place}_scale"] * tf.math.rsqrt(variance + EPSILON))
        return scaled if place == "input" else scaled + self.weights[f"{place}_offset"]

    def through(self, place: str, source: tf.Tensor, gradient: tf.Tensor) -> tf.Tensor:
        """Back through `normalised`, to its source."""
        centred, _, variance = self.kept[place]
        inverse, batch = tf.math.rsqrt(variance + EPSILON), tf.cast(tf.shape(source)[0], tf.float32)
        to_offset = tf.reduce_sum(gradient, axis=0)
        to_scale = tf.reduce_sum(gradient * centred, axis=0) * inverse
        self.found |= {f"{place}_offset": to_offset, f"{place}_scale": to_scale}
        to_centred = gradient - to_offset / batch - centred * (to_scale * inverse / batch)
        to_centred *= self.weights[f"{place}_scale"] * inverse
        if place not in _KERNELS:
            return to_centred
        self.found[_KERNELS[place]] = tf.matmul(source, to_centred, transpose_a=True)
        return tf.matmul(to_centred, self.weights[_KERNELS[place]], transpose_b=True)


class GRUStep(Step):
    def forward(self) -> list[tf.Tensor]:
        (previous,) = self.state
        units, projected = previous.shape[1], self.normalised("input", self.inputs)
        self.gates = tf.sigmoid(projected[:, : 2 * units] + self.normalised("gates", previous))
        recalled = self.normalised("candidate", self.gates[:, :units] * previous)
        self.candidate = tf.tanh(projected[:, 2 * units :] + recalled)
        return [self.candidate + self.gates[:, units:] * (previous - self.candidate)]

    def backward(self, to_after: list[tf.Tensor]) -> tuple[tf.Tensor, list[tf.Tensor]]:
        (previous,), (to_output,), candidate = self.state, to_after, self.candidate
        reset, update = tf.split(self.gates, 2, axis=1)
        to_candidate = to_output * (1 - update) * (1 - tf.square(candidate))
        to_recalled = self.through("candidate", reset * previous, to_candidate)
        to_gates = tf.concat([to_recalled * previous, to_output * (previous - candidate)], axis=1)
        to_gates *= self.gates * (1 - self.gates)
        to_state = self.through("gates", previous, to_gates) + to_output * update
        to_inputs = self.through("input", self.inputs, tf.concat([to_gates, to_candidate], axis=1))
        return to_inputs, [to_state + to_recalled * reset]


class LSTMStep(Step):
    states = 2

    def forward(self) -> list[tf.Tensor]:
        previous, memory = self.state
        sums = self.normalised("input", self.inputs) + self.normalised("gates", previous)
        *gates, candidate = tf.split(sums, 4, axis=1)
        self.gates, self.candidate = [tf.sigmoid(gate) for gate in gates], tf.tanh(candidate)
        forget, admit, emit = self.gates
        self.memory = forget * memory + admit * self.candidate
        self.shown = tf.tanh(self.normalised("memory", self.memory))
        return [emit * self.shown, self.memory]

    def backward(self, to_after: list[tf.Tensor]) -> tuple[tf.Tensor, list[tf.Tensor]]:
        (previous, memory), (to_output, to_memory) = self.state, to_after
        (forget, admit, emit), candidate, shown = self.gates, self.candidate, self.shown
        to_memory += self.through("memory", self.memory, to_output * emit * (1 - tf.square(shown)))
        parts = [
            to_memory * memory * forget * (1 - forget),
            to_memory * candidate * admit * (1 - admit),
            to_output * shown * emit * (1 - emit),
            to_memory * admit * (1 - tf.square(candidate)),
        ]
        to_sums = tf.concat(parts, axis=1)
        to_state = [self.through("gates", previous, to_sums), to_memory * forget]
        return self.through("input", self.inputs, to_sums), to_state


FUSED_STEPS: dict[str, type[Step]] = {"normalised-gru": GRUStep, "normalised-lstm": LSTMStep}
